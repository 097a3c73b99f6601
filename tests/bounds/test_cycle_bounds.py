"""No bound is above the optimum, and each is exact on a case that it was made for."""

from itertools import islice, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxce import Port, Problem, Silo, Trains
from jaxce.bounds.cycle.earliest import unloaded
from jaxce.bounds.cycle.idle_time import _most_work
from jaxce.bounds.cycle.lone_trains import lone_train_bounds
from jaxce.bounds.cycle.span import bottleneck, each_bound
from jaxce.engine.calendar import work_ends
from jaxce.model.cycle.exact import exact_ticks
from jaxce.model.cycle.ticks import to_ticks
from jaxce.result import Bottleneck
from tests.brute_force import least_span
from tests.simpy_model import optimum
from tests.strategies import examples, problems


def railway(trains, unload, *silos, available=0, port=None, **site):
    """A problem whose silos are given as outbound, load, inbound and trips."""
    keys = ("outbound", "load", "inbound", "trips")
    return Problem(
        port=Port(unload=unload, **(port or {})),
        trains=Trains(count=trains, available=available),
        silos=[Silo(**dict(zip(keys, silo, strict=True)), **site) for silo in silos],
    )


def every_bound(cycle):
    bounds = each_bound(cycle)
    lone = lone_train_bounds(cycle, max(bounds.values()))
    return {**bounds, "lone trains": max(islice(lone, 2))}


def too_high(cycle):
    best = least_span(cycle)
    return {name: (bound, best) for name, bound in every_bound(cycle).items() if bound > best}


@examples(120)
@given(problems(max_trips=8, max_silos=4, max_trains=7))
def test_no_bound_is_above_the_optimum_of_a_short_problem(problem):
    assert not too_high(exact_ticks(problem).cycle)


@examples(80)
@given(problems(max_trips=15, max_silos=2, max_trains=4))
def test_no_bound_is_above_the_optimum_over_many_rounds_on_32_bit_ticks(problem):
    assert not too_high(to_ticks(problem, bits=32).cycle)


def stalling_problem(random):
    """A few trains on many short trips, with a port that closes while they are at work."""
    begins = [random.randint(5, 70) for _ in range(random.randint(1, 3))]
    port = {
        "bays": random.choice([1, 1, 2, 3]),
        "closed": [(at, at + random.randint(1, 30)) for at in begins],
        "open": random.choice([None, None, random.sample(range(24), 2)]),
    }
    silos = [
        (random.randint(1, 6), random.randint(0, 2), random.randint(0, 3), trips)
        for trips in (random.randint(10, 30), random.randint(0, 2))
    ]
    trains, spread = random.randint(1, 5), random.choice([0, 0, 4, 40])
    available = [random.randint(0, spread) for _ in range(trains)]
    return railway(trains, random.randint(1, 3), *silos, available=available, port=port)


@examples(100)
@given(st.randoms(use_true_random=True).map(stalling_problem))
def test_no_bound_is_above_the_optimum_when_the_port_closes_in_mid_schedule(problem):
    cycle = exact_ticks(problem).cycle
    assert max(each_bound(cycle).values()) <= least_span(cycle)


SHARP = {
    "fleet": ("fleet", railway(2, 1, (3, 1, 3, 4), available=[0, 1])),
    "a train too late to help": ("fleet", railway(2, 1, (3, 1, 3, 3), available=[0, 25])),
    "an odd trip out": ("rounds", railway(2, 0, (3, 0, 4, 5))),
    "a busy port": ("port", railway(4, 5, (1, 1, 1, 3), (2, 1, 2, 2))),
    "two silos finish together": ("port", railway(6, 1, (1, 9, 1, 3), (1, 9, 1, 3))),
    "two port bays": ("port", railway(5, 5, (1, 0, 1, 5), port={"bays": 2})),
    "silo nights": ("port", railway(3, 1, (1, 9, 1, 3), open=(6, 18))),
    "one silo must wait": (
        "first trains",
        railway(4, 0, (9, 9, 9, 2), (9, 9, 9, 2), available=[0, 4, 4, 4]),
    ),
    "a queue in the first round": ("ramps", railway(3, 1, (10, 3, 10, 12))),
    "a shutdown": (
        "ramps",
        railway(2, 2, (4, 0, 4, 10), available=[0, 2], port={"closed": [(22, 100)]}),
    ),
    "a night on every trip": ("lone trains", railway(2, 1, (7, 1, 7, 6), bays=2, open=(7, 9))),
}


@pytest.mark.parametrize(("name", "problem"), SHARP.values(), ids=SHARP)
def test_a_bound_meets_the_optimum(name, problem):
    ticks = exact_ticks(problem)
    bounds = every_bound(ticks.cycle)
    assert bounds[name] == max(bounds.values())
    assert bounds[name] * ticks.size == optimum(problem)


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (railway(2, 1, (9, 1, 9, 10), (5, 1, 5, 10)), Bottleneck(resource="fleet")),
        (railway(9, 5, (9, 1, 9, 10), (5, 1, 5, 10)), Bottleneck(resource="port")),
        (railway(9, 1, (9, 1, 9, 10), (5, 8, 5, 10)), Bottleneck(resource="silo", silo=2)),
        (railway(9, 1, (99, 99, 99, 0), (5, 8, 5, 10)), Bottleneck(resource="silo", silo=2)),
        (railway(9, 1, (5, 1, 5, 20), port={"open": (6, 8)}), Bottleneck(resource="port")),
    ],
)
def test_the_bottleneck_is_the_busiest_resource(problem, expected):
    assert bottleneck(exact_ticks(problem).cycle) == expected


@pytest.mark.parametrize("seed", range(10))
def test_the_most_work_in_a_ramp_is_that_of_the_best_matching(seed):
    random = np.random.default_rng(seed)
    begins, round_trip = random.integers(12, size=5), random.integers(1, 20, size=5)
    turns, times = np.sort(random.integers(5, 40, size=5)), np.arange(0, 30, 3)
    orders = turns[list(permutations(range(5)))]
    work = np.clip(times[:, None, None] - np.maximum(begins, orders - round_trip), 0, round_trip)
    assert list(_most_work(times, begins, round_trip, round_trip, turns)) == list(
        work.sum(2).max(1)
    )


def test_many_loads_and_closures_are_timed_in_pieces_with_the_same_result():
    closed = [(5 * at, 5 * at + 2) for at in range(600)]
    cycle = exact_ticks(railway(2, 1, (1, 1, 1, 2000), port={"closed": closed})).cycle
    begin = np.arange(2000).reshape(2, -1)
    expected = work_ends(cycle.port_calendar, None, begin, cycle.unload)
    assert (unloaded(cycle, begin) == expected).all()
