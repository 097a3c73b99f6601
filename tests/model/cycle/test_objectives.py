"""The batched objectives are exact, as judged by the independent SimPy model."""

import random

import jax
import numpy as np
import pytest
from hypothesis import assume, given

from jaxce import Port, Problem, Silo, Trains
from jaxce.front import OBJECTIVES
from jaxce.model.cycle.objectives import exact_scoring, score, to_scoring
from jaxce.runtime.devices import Layout
from jaxce.validation import exact
from tests.simpy_model import simulate, typed
from tests.strategies import examples, scheduled_problems


def typed_scores(scoring, counts):
    return tuple(int(count) * unit for count, unit in zip(counts, scoring.units, strict=True))


def shuffles(problem, count):
    trips = np.repeat(np.arange(len(problem.silos)), problem.trips)
    return np.random.default_rng(0).permuted(np.tile(trips, (count, 1)), axis=1).T


def reads_as_decimals(value):
    """False if jaxce takes a 16-digit number for a fraction, such as 19/3; the model never does."""
    if isinstance(value, dict | tuple):
        return all(map(reads_as_decimals, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, float) or exact(value) == typed(value)


@examples(150)
@given(scheduled_problems(max_trips=14, max_silos=4, max_trains=6))
def test_exact_scoring_gives_the_objectives_of_simpy(case):
    problem, sequence = case
    assume(reads_as_decimals(problem.model_dump()))
    scoring = exact_scoring(problem, OBJECTIVES)
    scores = score(scoring.model, OBJECTIVES, np.array(sequence)[:, None] - 1)
    assert typed_scores(scoring, scores[:, 0]) == simulate(*case)[1:]


@pytest.mark.parametrize("broadcast, x64", [(True, False), (False, True)])
def test_jax_gives_the_objectives_of_simpy_with_ties_and_every_feature(broadcast, x64):
    # Whole hours make many trains reach the port together, where the earlier trip goes first.
    problem = Problem(
        port=Port(unload=3, bays=2, closed=[(20, 26)]),
        trains=Trains(count=5, available=[0, 0, 0, 1, 30]),
        silos=[
            Silo(outbound=1, load=2, inbound=2, trips=5, bays=2, due=20.25),
            Silo(outbound=2, load=1, inbound=2, trips=4, due=10),
            Silo(outbound=3, load=3, inbound=4, trips=3, open=(6, 18), due=33),
        ],
    )
    scoring, sequences = to_scoring(problem, OBJECTIVES), shuffles(problem, 64)
    lift = Layout(64, broadcast).lift
    with jax.enable_x64(x64):
        scores = jax.jit(lambda model, tile: score(model, OBJECTIVES, tile, lift))(
            scoring.model, sequences
        )
    assert scoring.exact and scores.dtype == np.int32
    for counts, sequence in zip(np.asarray(scores).T, sequences.T, strict=True):
        assert typed_scores(scoring, counts) == simulate(problem, (sequence + 1).tolist())[1:]


def test_sums_too_large_for_32_bits_lose_low_bits_and_do_not_overflow():
    draw = random.Random(0)
    silos = [
        Silo(outbound=0, load=round(draw.uniform(20, 50), 5), inbound=0, trips=1, due=0)
        for _ in range(100)
    ]
    problem = Problem(port=Port(unload=10), trains=Trains(count=60), silos=silos)
    coarse, sequence = to_scoring(problem, OBJECTIVES), shuffles(problem, 1)
    assert not coarse.exact
    found = typed_scores(coarse, score(coarse.model, OBJECTIVES, sequence)[:, 0])
    expected = simulate(problem, (sequence[:, 0] + 1).tolist())[1:]
    assert list(map(float, found)) == pytest.approx(list(map(float, expected)), rel=1e-5)
