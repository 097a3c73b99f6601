"""The compiled simulator gives SimPy's spans, in every layout."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxce
from jaxce.engine import calendar
from jaxce.model.cycle import population
from jaxce.model.cycle.ticks import to_ticks
from jaxce.runtime.devices import Layout
from tests import simpy_model
from tests.common import every_feature, shipped
from tests.strategies import examples, problems

spans = jax.jit(population.spans, static_argnums=1)


def check(problem, layout, rng, count):
    ticks = to_ticks(problem)
    trips = np.repeat(np.arange(len(problem.silos), dtype=np.int32), problem.trips)
    sequences = np.stack([rng.permutation(trips) for _ in range(layout.tile)], axis=1)
    found = np.asarray(spans(ticks.cycle, layout, sequences))
    for lane in range(count):
        true = simpy_model.simulate(problem, (sequences[:, lane] + 1).tolist()).span
        assert ticks.exact
        assert int(found[lane]) * ticks.size == true


@examples(12)
@given(problems(many_digits=False), st.booleans())
def test_random_problems_match_simpy(problem, broadcast):
    check(problem, Layout(8, broadcast), np.random.default_rng(0), 8)


@pytest.mark.parametrize("broadcast", [True, False])
def test_every_feature_together_matches_simpy(broadcast):
    check(every_feature(), Layout(128, broadcast), np.random.default_rng(1), 60)


def test_more_silos_and_trains_than_are_unrolled_match_simpy():
    rng = np.random.default_rng(2)
    silos = [
        jaxce.Silo(outbound=out, load=load, inbound=back, trips=2)
        for out, load, back in rng.integers(0, 30, (70, 3))
    ]
    trains = jaxce.Trains(count=66, available=rng.integers(0, 90, 66))
    problem = jaxce.Problem(port=jaxce.Port(unload=1), trains=trains, silos=silos)
    check(problem, Layout(128, True), rng, 3)
    drawn = jaxce.sample(problem, jax.random.key(0), rng.random((140, 70)), 50)
    assert (np.sort(drawn) == np.repeat(np.arange(1, 71), 2)).all()


def test_new_times_do_not_compile_again():
    problem, rng = shipped("paper-10-10"), np.random.default_rng(3)
    check(problem, Layout(128, True), rng, 2)
    before = spans._cache_size()
    check(problem.replace(port=jaxce.Port(unload=2.125)), Layout(128, True), rng, 2)
    assert spans._cache_size() == before


def test_float_division_counts_days_exactly_up_to_the_horizon():
    rng = np.random.default_rng(4)
    day = rng.integers(1, 2 ** rng.integers(1, 29, 100_000))
    days = rng.integers(0, np.minimum(2**19, 2**30 // day))
    time = np.maximum(days * day + rng.integers(-1, 2, len(day)), 0)
    found = jax.jit(calendar._whole)(time.astype(np.int32), day.astype(np.int32))
    assert (found == time // day).all()


@pytest.mark.parametrize("broadcast", [True, False])
def test_calendars_too_long_to_unroll_match_simpy(broadcast):
    rng = np.random.default_rng(5)

    def closures(count):
        return np.sort(rng.choice(900, 2 * count, replace=False)).reshape(-1, 2).tolist()

    weekly = "Mon-Fri 06:00-12:00, 13:00-18:00; Sat 07:00-12:00"
    silos = [
        jaxce.Silo(outbound=3, load=5.5, inbound=4, trips=6, open=hours, closed=closures(count))
        for hours, count in [(weekly, 20), (None, 31), ((20, 9), 0)]
    ]
    problem = jaxce.Problem(
        start="2027-01-13T09:00:00",
        port=jaxce.Port(unload=2, closed=closures(70)),
        trains=jaxce.Trains(count=3),
        silos=silos,
    )
    check(problem, Layout(16, broadcast), rng, 16)
