"""A network's front is brute force's where it is exact, and every point is SimPy's."""

import math
from random import Random

import pytest

import jaxce
from jaxce import InputError
from jaxce.values.derived import is_cycle
from tests.simpy_network import (
    cost_of,
    every_timetable,
    random_network,
    shortfall_of,
    simulate_plan,
    typed,
    value_of,
)


def costs_of(problem, names, rows):
    """From a timetable of SimPy's, signed so that less is better."""
    ends = [row["unload_end"] for row in rows]
    waits = (
        x["load_start"] - x["arrive_silo"] + x["unload_start"] - x["arrive_port"] for x in rows
    )
    found = {
        "span": max(ends),
        "queueing": sum(waits),
        "delivery": sum(ends) / len(ends),
        "tonnes": -sum(row["tonnes"] for row in rows),
        "lateness": value_of(problem.model_copy(update={"objective": "lateness"}), rows),
        "shortfall": shortfall_of(problem, rows),
    }
    if problem.ships:
        ships = zip(problem.ships, rows.ships, strict=True)
        day = {"h": 24, "min": 24 * 60}[problem.time_unit]
        found["demurrage"] = sum(typed(ship.demurrage) * late / day for ship, (*_, late) in ships)
        found["cost"] = cost_of(problem, rows)
        found["haulage"] = found["cost"] - found["demurrage"]
    return tuple(float(found[name]) for name in names)


def true_front(problem, names):
    until = typed(problem.until) if problem.objective == "tonnes" else math.inf
    in_time = (x for x in every_timetable(problem) if all(row["unload_end"] <= until for row in x))
    points = {costs_of(problem, names, rows) for rows in in_time}
    return sorted(x for x in points if not any(beats(other, x) for other in points))


def beats(one, other):
    return one != other and all(a <= b for a, b in zip(one, other, strict=True))


def check_points(result):
    for point, costs in zip(result.front, result.costs, strict=True):
        rows = simulate_plan(result.problem, point.plan)
        assert costs_of(result.problem, result.objectives, rows) == costs
        assert not any(beats(other, costs) for other in result.costs)


def tiny_cases(random, count):
    while count:
        problem = random_network(random, 3, 2, 3, 2, endless=False)
        names = random.sample(["span", "queueing", "delivery"], 2)
        if problem.objective != "span":
            names = [problem.objective, *names][: random.choice([2, 3])]
        if not is_cycle(problem):
            yield problem, names
            count -= 1


def test_an_exact_front_is_brute_forces():
    sizes = []
    for problem, names in tiny_cases(Random(0), 60):
        if not (wanted := true_front(problem, names)):
            with pytest.raises(InputError):
                jaxce.pareto(problem, names)
            continue
        result = jaxce.pareto(problem, names)
        assert (result.status, result.format, list(result.costs)) == ("exact", 3, wanted)
        check_points(result)
        sizes.append(len(wanted))
    assert sum(size > 1 for size in sizes) >= 5


def two_ports(**keys):
    """Five trips or so, with a choice of port, and trains of two sizes."""
    return jaxce.Problem(
        ports=[{"name": "West", "unload": 3}, {"name": "East", "unload": 2, "open": (6, 20)}],
        trains=[
            {"name": "Long", "count": 2, "capacity": 50},
            {"name": "Short", "count": 1, "capacity": 40},
        ],
        silos=[
            {"outbound": {"West": 2, "East": 5}, "inbound": {"West": 3, "East": 6}, "load": 4}
            | {"tonnes": 120, "due": 22},
            {"outbound": {"West": 6, "East": 1}, "inbound": {"West": 7, "East": 2}, "load": 3}
            | {"tonnes": 80, "due": 12},
        ],
        **keys,
    )


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ({}, "lateness,queueing,delivery"),
        ({"objective": "tonnes", "until": 26}, "tonnes,span,queueing"),
    ],
)
def test_annealing_finds_the_exact_front_of_a_small_network_and_repeats(keys, names):
    problem = two_ports(**keys)
    exact = jaxce.pareto(problem, names, method="enumerate")
    with pytest.warns(UserWarning, match="found by annealing"):
        found, again = (jaxce.pareto(problem, names, method="ce", iterations=8) for _ in range(2))
    assert (found.method, found.status, found.stop_reason) == (
        "anneal",
        "approximate",
        "iterations",
    )
    assert found.scores == exact.scores and len(exact.front) >= 3
    assert found.front == again.front
    check_points(found)


def test_a_front_that_is_cut_short_still_has_a_plan():
    for limit in (
        {"time_limit": 1e-3},
        {"evaluations": 1},
        {"method": "enumerate", "evaluations": 1},
    ):
        result = jaxce.pareto(two_ports(), **limit)
        assert (result.status, result.stop_reason) == ("approximate", list(limit)[-1])
        check_points(result)


def test_ctrl_c_gives_the_front_so_far():
    def interrupt(done, points):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        jaxce.pareto(two_ports(), evaluations=100, progress=interrupt)
    assert stop.value.result.stop_reason == "interrupted"
    check_points(stop.value.result)
