"""Fronts with ships, targets, least loads, holds and positions, against brute force."""

import json
from random import Random

import pytest
from typer.testing import CliRunner

import jaxce
from jaxce import InputError
from jaxce.cli.app import app
from tests.search.network.test_network_fronts import check_points, true_front, two_ports
from tests.small_stems import tiny_shift, tiny_stem
from tests.sweeping import problem as small_cycle


def varied_stem(random):
    """The tiny stem with other times, prices and stores, and with grain to leave behind."""
    problem = tiny_stem(objective=random.choice(["cost", "lateness"]))
    (port,), (dodo, moa) = problem.ports, problem.ships
    port = port.replace(storage=random.choice([None, 8, 9]), bays=random.choice([1, 2]))
    moa = moa.replace(cargo={"APW": random.choice([3, 6.5, 8])}, arrives=random.randrange(12))
    return problem.replace(
        ports=[port.replace(ship_rate=random.choice([None, 0.7]))],
        trains=[kind.replace(cost=random.choice([1, 2.5, 9])) for kind in problem.trains],
        silos=[silo.replace(outbound=random.randrange(1, 5)) for silo in problem.silos],
        ships=[dodo.replace(due=random.randrange(15)), moa],
    )


def test_an_exact_front_is_brute_forces():
    random, sizes = Random(1), []
    for names in ["demurrage,haulage", "lateness,haulage", "cost,queueing,demurrage"] * 4:
        result = jaxce.pareto(problem := varied_stem(random), names)
        assert (result.status, list(result.costs)) == (
            "exact",
            true_front(problem, names.split(",")),
        )
        check_points(result)
        sizes.append(len(result.front))
    assert sum(size > 1 for size in sizes) >= 6


def test_the_search_finds_the_exact_front_of_a_small_stem():
    exact = jaxce.pareto(tiny_stem())
    with pytest.warns(UserWarning, match="found by annealing"):
        found = jaxce.pareto(tiny_stem(), method="ce", iterations=4)
    assert list(exact.costs) == true_front(tiny_stem(), exact.objectives)
    assert (found.method, found.scores) == ("anneal", exact.scores) and len(exact.front) >= 3
    check_points(found)


def test_a_stored_point_keeps_its_products(tmp_path):
    result = jaxce.pareto(tiny_stem())
    jaxce.save(result, tmp_path)
    assert jaxce.load_result(tmp_path) == result and result.format == 3
    done = CliRunner().invoke(app, ["pareto", str(tmp_path), "--point", "2", "--json"])
    point, opened = result.front[1], json.loads(done.stdout)
    assert (opened["demurrage"], opened["haulage"]) == (point.demurrage, point.haulage)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Late ships" in page and "costs least in all" in page


def test_with_targets_the_default_is_tonnes_against_shortfall():
    result = jaxce.pareto(tiny_shift(until=11))
    assert result.objectives == ("tonnes", "shortfall")
    assert (
        list(result.costs) == true_front(result.problem, result.objectives) == [(-12, 4), (-8, 0)]
    )


def test_least_loads_are_kept_to():
    problem = two_ports()
    silos = [problem.silos[0].replace(tonnes=55), problem.silos[1].replace(tonnes=45)]
    trains = [kind.replace(count=1, min_load=10) for kind in problem.trains]
    problem = problem.replace(silos=silos, trains=trains)
    result = jaxce.pareto(problem, "span,delivery")
    assert list(result.costs) == true_front(problem, result.objectives)


def test_holds_are_said_to_be_unused_and_take_the_newer_format():
    cycle = small_cycle((2, 1))
    with pytest.warns(UserWarning, match="hold no train"):
        result = jaxce.pareto(cycle.replace(hold=True))
    assert (result.scores, result.format) == (jaxce.pareto(cycle).scores, 3)


def test_a_front_starts_from_the_trains_positions():
    waiting = {"train": 1, "stage": "at port", "time": -1, "silo": "Near"}
    trains = [{"name": "Truck", "count": 2, "capacity": 4}]
    busy = {"train": 2, "stage": "unloading", "time": 2, "silo": "Far"}
    problem = tiny_shift(trains=trains, positions=[waiting, busy], until=7)
    result = jaxce.pareto(problem, "tonnes,queueing,delivery")
    routes = [[], [1], [2], [1, 1]]
    plans = [
        [(train, silo, 1) for train, route in ((1, one), (2, other)) for silo in route]
        for one in routes
        for other in routes
    ]
    tried = [jaxce.evaluate(problem, plan=plan) for plan in plans[1:-1]]
    points = {(-x.value, x.queueing, x.delivery) for x in tried if x.span <= 7}
    beaten = {x for x in points for y in points if x != y and all(map(float.__le__, y, x))}
    assert list(result.costs) == sorted(points - beaten) and len(result.front) > 1
    with pytest.raises(InputError, match="under way ends after this"):
        jaxce.pareto(problem.replace(until=2.5))


@pytest.mark.parametrize(
    ("problem", "names", "fault"),
    [
        (tiny_stem(), "span,haulage", "span does not apply to ships"),
        (tiny_stem(trains={"count": 1, "capacity": 4}), "cost,haulage", "add `cost`"),
        (two_ports(), "span,demurrage", "only with ships"),
        (two_ports(objective="tonnes", until=9), "tonnes,shortfall", "needs targets"),
    ],
)
def test_a_criterion_that_does_not_apply_is_refused(problem, names, fault):
    with pytest.raises(InputError, match=fault):
        jaxce.pareto(problem, names)
