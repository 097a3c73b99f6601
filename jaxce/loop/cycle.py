"""Cross entropy's pieces for a cycle, where P[i, j] is the chance that trip i goes to silo j."""

from functools import lru_cache, partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxce.engine import random
from jaxce.engine.arrays import Array
from jaxce.engine.draw import deduct
from jaxce.environment import batches, runs
from jaxce.environment.tables import set_up
from jaxce.model.cycle import objectives, population
from jaxce.model.cycle.step import Cycle
from jaxce.model.cycle.ticks import Ticks, to_ticks
from jaxce.problem import Problem
from jaxce.runtime.devices import Layout, choose_layout
from jaxce.search.cycle.ce import iteration as ce
from jaxce.settings import Search

AXES = "trip", "silo"
_BY_LATENESS = "lateness", "span"

ticks_of = lru_cache(maxsize=64)(to_ticks)
_scoring_of = lru_cache(maxsize=64)(objectives.to_scoring)


def begin(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The first matrix, and a blank for the best."""
    start = ce.init(ticks_of(problem).cycle.trips)
    return start.probabilities, start.best_sequence


def ask(problem: Problem, search: Search, matrix: Array, key: Array, samples: int) -> Array:
    sequences = sample(ticks_of(problem), search, matrix, key, samples)
    return batches.apply(runs.in_order_tile, *set_up(problem), sequences, axes=1)


def counts(problem: Problem, search: Search, matrix: Array, key: Array, elite: Array) -> Array:
    """How often the `elite` [samples] take each cell of the matrix."""
    tiling = ce.choose_tiling(jax.default_backend(), len(elite), 1, search.sampler == "relaxed")
    return _counts(ticks_of(problem).cycle, tiling, matrix, key, elite)


def step(
    problem: Problem,
    search: Search,
    settings: ce.Settings,
    matrix: Array,
    done: Array,
    alpha: Array,
) -> tuple[Array, Array, Array, Array]:
    """The next matrix and the threshold; and the span and the sequence of the iteration's best."""
    ticks, by_lateness = ticks_of(problem), problem.objective == "lateness"
    scoring = _scoring_of(problem, _BY_LATENESS) if by_lateness else None
    relaxed, samples = search.sampler == "relaxed", int(settings.samples)
    tiling = ce.choose_tiling(jax.default_backend(), samples, 1, relaxed)
    start = ce.init(ticks.cycle.trips, by_lateness)._replace(probabilities=matrix, iteration=done)
    dated = settings._replace(dated=scoring.model if scoring else None)
    after = _step(ticks.cycle, tiling, dated, start, alpha)
    if scoring:
        threshold = _in_unit(after.lateness[1], float(scoring.units[0]))
    else:
        threshold = _in_unit(after.threshold, float(ticks.size))
    span = _in_unit(after.best_span, float(ticks.size))
    return after.probabilities, threshold, span, after.best_sequence + 1


def costs(problem: Problem, sequences: Array) -> tuple[Array, ...]:
    """The lateness [2] of two `sequences`, which comes before their spans."""
    model = _scoring_of(problem, _BY_LATENESS).model
    return (_lateness(model, sequences),)


def spans(ticks: Ticks, sequences: Array) -> Array:
    layout = choose_layout(jax.default_backend(), len(sequences))
    return _in_unit(_spans(ticks.cycle, layout, sequences), float(ticks.size))


def sample(ticks: Ticks, search: Search, matrix: Array, key: Array, samples: int) -> Array:
    layout = choose_layout(jax.default_backend(), samples)
    return _sample(ticks.cycle, layout, matrix, key, samples, search.sampler == "relaxed")


def _in_unit(scores: Array, unit: float) -> Array:
    return jnp.where(scores < population.INFEASIBLE, scores.astype(float) * unit, jnp.inf)


_step = jax.jit(ce.step, static_argnums=1)


@jax.jit
def _lateness(model: objectives.Model, sequences: Array) -> Array:
    return objectives.score(model, _BY_LATENESS, jnp.maximum(sequences.T - 1, 0))[0]


@partial(jax.jit, static_argnums=1)
def _counts(cycle: Cycle, tiling: ce.Tiling, matrix: Array, key: Array, elite: Array) -> Array:
    tile = tiling.layout.tile
    tiles = jnp.pad(elite, (0, -len(elite) % tile)).reshape(-1, tile)
    return ce.count_redrawn(cycle, tiling, matrix, key, np.int32(0), tiles, np.int32(-1))[0]


@partial(jax.jit, static_argnums=1)
def _spans(cycle: Cycle, layout: Layout, sequences: Array) -> Array:
    def one_tile(tile: Array) -> Array:
        rows = tile.T.astype(jnp.int32) - 1
        left = jnp.broadcast_to(cycle.trips[:, None], (len(cycle.trips), layout.tile))
        left, _ = jax.lax.scan(lambda left, silos: (deduct(left, silos), None), left, rows)
        spans = population.spans(cycle, layout, rows)
        return jnp.where((left == 0).all(axis=0), spans, population.INFEASIBLE)

    count, length = sequences.shape
    padded = jnp.pad(sequences, ((0, -count % layout.tile), (0, 0)))
    return jax.lax.map(one_tile, padded.reshape(-1, layout.tile, length)).ravel()[:count]


@partial(jax.jit, static_argnums=(1, 4, 5))
def _sample(
    cycle: Cycle, layout: Layout, matrix: Array, key: Array, samples: int, relaxed: bool
) -> Array:
    def one_tile(candidates: Array) -> Array:
        streams = random.streams(key, candidates)
        return population.sample(cycle, layout, matrix, streams, relaxed).T.astype(jnp.int32) + 1

    candidates = jnp.arange(samples + -samples % layout.tile).reshape(-1, layout.tile)
    drawn = jax.lax.map(one_tile, candidates).reshape(-1, len(matrix))[:samples]
    return jnp.where(jnp.isnan(matrix).any(), 0, drawn)
