"""The network's step, against SimPy, against a case worked on paper and against the cycle's."""

from random import Random

import pytest

import jaxce
from jaxce import InputError, Problem
from tests.array_step import check_array_step
from tests.simpy_network import check_result, planned_networks
from tests.strategies import random_problem


def two_ports(**changes):
    fields = {
        "ports": [{"name": "West", "rate": 10}, {"name": "South", "unload": 1}],
        "trains": [
            {"name": "Long", "count": 1, "capacity": 30, "pace": 2},
            {"name": "Short", "count": 1, "capacity": 10, "available": 1},
        ],
        "silos": [
            {"name": "Hill", "outbound": {"West": 2}, "inbound": 3, "rate": [10, 5], "tonnes": 45},
            {"outbound": 1, "load": 1, "inbound": {"West": 1}, "trips": 0, "trains": ["Short"]},
        ],
        "outages": [{"train": 2, "period": [8, 9]}],
    }
    return Problem(**fields | changes)


def test_a_case_worked_on_paper():
    # The short train overtakes, so the long one finds the fast bay free just as it arrives.
    result = jaxce.evaluate(two_ports(), plan=[(1, "Hill", "South"), (2, 1, 1), (2, 1, 2)])
    assert [list(trip.model_dump().values()) for trip in result.timetable] == [
        [1, 1, 1, 0, 4, 4, 7, 13, 13, 14, 2, 30, 1, 1, 4, 13],
        [2, 2, 1, 1, 3, 3, 4, 7, 7, 8, 1, 10, 1, 1, 3, 7],
        [3, 2, 1, 9, 11, 11, 12, 15, 15, 16, 2, 5, 1, 1, 11, 15],
    ]
    check_result(result)


def test_random_plans_get_the_timetable_of_simpy():
    cases = list(planned_networks(range(120)))
    assert len(cases) > 100
    for problem, plan in cases:
        check_result(jaxce.evaluate(problem, plan=plan))


def test_a_cycle_keeps_its_span_as_routes_and_when_written_as_a_network():
    for random in map(Random, range(30)):
        problem = random_problem(random, 10)
        sequence = [at for at, count in enumerate(problem.trips, 1) for _ in range(count)]
        random.shuffle(sequence)
        cycle = jaxce.evaluate(problem, sequence)
        assert jaxce.evaluate(problem, plan=cycle).timetable == cycle.timetable
        trains = [problem.trains.replace(capacity=1)]
        listed = problem.replace(port=None, ports=[problem.port], trains=trains)
        routes = jaxce.evaluate(listed, sequence)
        assert routes.span == cycle.span
        check_result(routes)


def test_a_rate_that_sets_one_time_keeps_a_cycle_and_its_proof():
    silo = {"outbound": 1, "load": 0.5, "rate": 7, "inbound": 1, "tonnes": 25}
    problem = Problem(port={"rate": 20}, trains={"count": 1, "capacity": 10}, silos=[silo])
    result = jaxce.solve(problem, method="exact")
    assert (result.status, result.span) == ("optimal", 3 * (3 * 3600 + 5143) / 3600)
    assert [trip.tonnes for trip in result.timetable] == [10, 10, 5]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([(1, 1, 2), (1, 1, 1)], "trip 2: train 1 is at 'South', which has no outbound time"),
        ([(1, 2, 1)], "trip 1: train 1 is of the kind 'Long', which 'Silo 2' does not admit"),
        ([(2, 2, 2)], "no inbound time from 'Silo 2' to 'South'"),
        ([(1, 1, 1)], "the plan leaves 15 t at 'Hill'"),
        ([(1, 1, 1)] * 3, "trip 3: train 1 finds 'Hill' empty"),
        ([(3, 1, 1)], "trip 1: there is no train 3; use 1 to 2"),
        ([(1, "Hil", 1)], "did you mean 'Hill'"),
        ([(1, 1)], "expected a train, a silo and a port"),
        ([], "no trips"),
    ],
)
def test_a_bad_plan_is_refused_with_its_trip(plan, message):
    with pytest.raises(InputError, match=message):
        jaxce.evaluate(two_ports(), plan=plan)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda problem: jaxce.evaluate(problem, [1, 1]), "a network needs a plan"),
        (lambda problem: jaxce.solve(problem, method="exact"), "exact proves only.*use auto"),
        (lambda problem: jaxce.batch_spans(problem, [1, 1]), "for cycles.*use batch_scores"),
        (lambda problem: jaxce.solve(problem, method="ce", sampler="relaxed"), "always masked"),
    ],
)
def test_what_is_for_cycles_says_so(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt(two_ports())


def test_the_array_step_makes_the_same_calls_as_the_timetables():
    for problem, plan in planned_networks(range(80)):
        check_array_step(problem, plan)
