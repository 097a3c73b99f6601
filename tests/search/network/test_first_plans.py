"""There is a first plan wherever there is any plan, however little time is allowed."""

from random import Random

import pytest

import jaxce
from jaxce import InputError
from jaxce.model.replay import plan_in
from jaxce.search.incumbent import NO_PLAN, Incumbent
from jaxce.search.network import start
from jaxce.search.network.auto.beams import Beams
from jaxce.search.network.auto.opening import Tolled
from jaxce.solving.conclusion import conclude
from jaxce.solving.start import start_run
from tests.simpy_network import best_value, check_result, planned_networks, simulate_plan, value_of

PORTS = [{"name": name, "unload": 1} for name in "ABC"]


def one_way_network(random):
    def way(most):
        return {
            name: random.randint(1, 5) for name in random.sample("ABC", random.randint(1, most))
        }

    silos = [
        {"outbound": way(2), "inbound": way(2), "load": 1, "tonnes": tonnes}
        for tonnes in random.choice([(10, 10, 10), (20, 10), (15, 5)])
    ]
    kinds = [{"count": 1, "capacity": 10, "port": "A"}, {"count": 1, "capacity": 30, "port": "B"}]
    return jaxce.Problem(ports=PORTS, trains=kinds[: random.randint(1, 2)], silos=silos)


def test_one_way_networks_are_planned_or_refused_as_brute_force_says():
    planned = refused = 0
    for random in map(Random, range(120)):
        try:
            problem = one_way_network(random)
        except InputError:
            continue
        try:
            check_result(jaxce.solve(problem, time_limit=1e-6))
            planned += 1
        except InputError as error:
            assert "cannot reach the rest of the work" in str(error)
            assert best_value(problem) is None
            refused += 1
    assert planned > 30 and refused > 5


def test_trains_keep_a_dead_end_for_last_and_share_the_rest():
    silos = [
        {"outbound": {"A": 1}, "inbound": {"B": 1}, "load": 1, "trips": 2},
        {"outbound": {"A": 2}, "inbound": {"A": 2}, "load": 1, "trips": 40},
    ]
    problem = jaxce.Problem(ports=PORTS, trains={"count": 2}, silos=silos)
    result = jaxce.solve(problem, time_limit=1e-6)
    for train in 1, 2:
        assert [trip.silo for trip in result.timetable if trip.train == train] == [2] * 20 + [1]


def shift(until, available=0):
    silo = {"outbound": {"A": 3}, "inbound": {"A": 9, "B": 1}, "load": 1}
    trains = {"count": 1, "capacity": 10, "available": available}
    return jaxce.Problem(objective="tonnes", until=until, ports=PORTS, trains=trains, silos=[silo])


def test_a_shifts_last_trip_goes_to_a_port_that_it_reaches_in_time():
    assert jaxce.solve(shift(6), time_limit=1e-6).value == 10


def test_a_shift_that_ends_before_a_late_train_could_unload_is_refused():
    with pytest.raises(InputError, match="until: no trip can end by then"):
        jaxce.solve(shift(6, available=1))


def tolled(problem, turns):
    run = start_run(problem.replace(search=jaxce.Search(budget=1)))
    start.begin(run)
    first, plans = run.best.value, Beams(run, start.search_ticks(run.best)).keep_tuning()
    for _ in range(turns):
        next(plans)
    return first, conclude(run, "auto", "budget")


def test_plans_with_tolls_keep_the_rules(monkeypatch):
    runs, replay = [], Incumbent.replay

    def noting(best, dispatcher):
        run = replay(best, dispatcher)
        if isinstance(dispatcher, Tolled) and best.cost_of(run) != NO_PLAN:
            runs.append((best.cost_of(run), plan_in(run.rows)))
        return run

    monkeypatch.setattr(Incumbent, "replay", noting)
    whole = 0
    for problem, plan in planned_networks(range(40)):
        if problem.objective == "tonnes" and not jaxce.evaluate(problem, plan=plan).value:
            continue  # the shift may be too short for any trip
        runs.clear()
        check_result(tolled(problem, 3)[1])
        for (value, _), trips in runs:
            rows = simulate_plan(problem, [(x.train + 1, x.pile + 1, x.port + 1) for x in trips])
            assert abs(value) == value_of(problem, rows)
        whole += len(runs)
    assert whole > 80


def test_tolls_beat_the_first_plan_where_small_trucks_would_crowd_the_near_silo():
    problem = jaxce.Problem(
        objective="tonnes",
        until=200,
        port={"unload": 0},
        trains=[{"count": 3, "capacity": 1}, {"count": 4, "capacity": 10}],
        silos=[
            {"outbound": 1, "load": 1, "inbound": 1},
            {"outbound": 3, "load": 0, "inbound": 3},
        ],
    )
    first, result = tolled(problem, 3)
    assert result.value > 1.15 * first
    check_result(result)
