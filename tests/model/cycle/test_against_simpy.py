"""The engine follows the rules, as judged by the independent SimPy model."""

from fractions import Fraction

from hypothesis import given

import jaxce
from jaxce import Port, Problem, Silo, Trains
from jaxce.model.cycle.single import Simulation
from jaxce.model.cycle.ticks import to_ticks
from jaxce.result import TIMES
from jaxce.values.limits import horizon
from tests.simpy_model import simulate
from tests.strategies import examples, scheduled_problems


def test_the_simpy_model_matches_a_case_worked_on_paper():
    problem = Problem(
        port=Port(unload=2, closed=[(12, 13)]),
        trains=Trains(count=2, available=[1, 0]),
        silos=[Silo(outbound=3, load=4, inbound=1, trips=3, open=(6, 18), due=30)],
    )
    outcome = simulate(problem, [1, 1, 1])
    assert [list(row.values()) for row in outcome.timetable] == [
        [1, 2, 1, 0, 3, 3, 10, 11, 11, 14],
        [2, 1, 1, 1, 4, 10, 14, 15, 15, 17],
        [3, 2, 1, 14, 17, 17, 33, 34, 34, 36],
    ]
    assert outcome[1:] == (36, 6, 6, Fraction(67, 3))


@examples(150)
@given(scheduled_problems(max_trips=14, max_silos=4, max_trains=6))
def test_evaluate_gives_the_timetable_and_the_objectives_of_simpy(case):
    result, expected = jaxce.evaluate(*case), simulate(*case)
    assert [
        trip.model_dump(include={"trip", "train", "silo", *TIMES}) for trip in result.timetable
    ] == [{key: float(value) for key, value in row.items()} for row in expected.timetable]
    for objective in ("span", "lateness", "queueing", "delivery"):
        assert getattr(result, objective) == float(getattr(expected, objective))


@examples(60)
@given(scheduled_problems(max_trips=12))
def test_no_grid_gives_a_span_above_the_true_one_or_the_horizon(case):
    problem, sequence = case
    span = simulate(problem, sequence).span
    assert span <= horizon(problem)
    for bits in (32, 20, 10):
        ticks = to_ticks(problem, bits)
        ends = max(row[-1] for row in Simulation(ticks.cycle, [x - 1 for x in sequence]).finish())
        assert ends < ticks.cycle.never
        assert ends * ticks.size == span if ticks.exact else ends * ticks.size <= span
