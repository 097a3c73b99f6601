"""The pieces for a loop of your own. Each works under `jax.jit` and `jax.vmap`.

The problem is a constant: close over it, or mark it static. Silos count from 1, and spans are
floats in the problem's unit. They come from 32-bit ticks, so use `evaluate` for an exact figure.
A bad value raises `InputError`. A traced one cannot, so it spoils the answer beyond mistake.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from numbers import Real
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxce.engine import random
from jaxce.engine.arrays import Array
from jaxce.engine.draw import deduct
from jaxce.errors import InputError
from jaxce.model.cycle import population
from jaxce.model.cycle.step import Cycle
from jaxce.model.cycle.ticks import Ticks, to_ticks
from jaxce.problem import Problem
from jaxce.runtime.devices import Layout, choose_layout
from jaxce.search.cycle.ce import iteration as ce
from jaxce.search.cycle.ce.sizing import population_of
from jaxce.settings import Search
from jaxce.solver import check_cycle


class CEState(NamedTuple):
    """What the cross entropy method carries from one iteration to the next."""

    probabilities: jax.Array  # [trips, silos]
    key: jax.Array  # [2], uint32
    iteration: jax.Array  # []
    threshold: jax.Array  # [], the latest gamma
    best_span: jax.Array  # [], infinite until a feasible sequence is drawn
    best_sequence: jax.Array  # [trips]


def batch_spans(problem: Problem, sequences: Array) -> jax.Array:
    """The spans [...] of `sequences` [..., trips]; infinite for one with the wrong trips."""
    ticks = _ticks(problem)
    if not isinstance(sequences, jax.Array):  # which is left on its device
        sequences = _numbers(sequences, "sequences")
    if sequences.shape[-1:] != (ticks.length,) or sequences.dtype.kind not in "iu":
        raise InputError(f"expected integers of shape [..., {ticks.length}]", ("sequences",))
    if sequences.dtype.itemsize > 4:  # or else 2^32 + 1 would wrap round to silo 1
        sequences = sequences.clip(0, len(problem.silos) + 1)
    flat = sequences.reshape(-1, ticks.length)
    spans = _spans(ticks.cycle, choose_layout(jax.default_backend(), len(flat)), flat)
    return _in_unit(ticks, spans).reshape(sequences.shape[:-1])


def sample(
    problem: Problem, key: Array, probabilities: Array, samples: int, *, sampler: str = "feasible"
) -> jax.Array:
    """`samples` sequences [samples, trips], drawn from `probabilities` [trips, silos].

    Each row counts in proportion to its sum. Traced probabilities that are negative or not finite
    give sequences of zeros, whose spans are infinite.
    """
    ticks, search = _ticks(problem), Search(samples=_fixed(samples), sampler=sampler)
    samples = population_of(problem.replace(search=search)).samples
    layout = choose_layout(jax.default_backend(), samples)
    matrix, relaxed = _matrix(ticks, probabilities), search.sampler == "relaxed"
    return _sample(ticks.cycle, layout, matrix, _words(key), samples, relaxed)


def ce_init(problem: Problem, key: Array) -> CEState:
    """The state before the first iteration, given a JAX random key."""
    start, infinite = ce.init(_ticks(problem).cycle.trips), jnp.full((), jnp.inf, float)
    matrix, sequence = jnp.asarray(start.probabilities), jnp.asarray(start.best_sequence)
    return CEState(matrix, _words(key), jnp.int32(0), infinite, infinite, sequence)


def ce_step(
    problem: Problem,
    state: CEState,
    *,
    samples: int | None = None,
    elite: Array | None = None,
    smoothing: Array | Sequence[float] | Callable[[Array], Array] | None = None,
    sampler: str | None = None,
) -> CEState:
    """One iteration of the paper's method. Settings default to `problem.search`.

    P becomes alpha Q + (1 - alpha) P, where Q[i, j] is the share of the elites that send trip i
    to silo j. `elite` (rho) and `smoothing` (alpha, one alpha for each iteration, or an Optax
    schedule) may be traced. A traced value out of range makes the spans and probabilities NaN.
    """
    ticks = _ticks(problem)
    state = _checked(ticks, state)
    given = {"samples": _fixed(samples), "sampler": sampler}
    given |= {} if _is_traced(elite) else {"elite": elite}
    search = problem.search.replace(**{key: x for key, x in given.items() if x is not None})
    samples, share = population_of(problem.replace(search=search))
    rho = _scalar(elite, "elite") if _is_traced(elite) else np.float32(share)
    alpha = _alpha(search.smoothing if smoothing is None else smoothing, state.iteration)
    tiling = ce.choose_tiling(jax.default_backend(), samples, 1, search.sampler == "relaxed")
    settings = ce.Settings(state.key, np.int32(samples), rho, np.int32(search.patience))
    start = ce.init(ticks.cycle.trips)._replace(
        probabilities=state.probabilities, iteration=state.iteration
    )
    after, blight = _step(ticks.cycle, tiling, settings, start, alpha)
    span = _in_unit(ticks, after.best_span) + blight
    return CEState(
        probabilities=after.probabilities,
        key=state.key,
        iteration=after.iteration,
        threshold=_in_unit(ticks, after.threshold) + blight,
        best_span=jnp.minimum(span, state.best_span),
        best_sequence=jnp.where(
            span < state.best_span, after.best_sequence + 1, state.best_sequence
        ),
    )


_cached_ticks = lru_cache(maxsize=64)(to_ticks)


def _ticks(problem: Problem) -> Ticks:
    check_cycle(problem, "a loop of your own")
    return _cached_ticks(problem)


def _is_traced(value: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def _numbers(value: Any, name: str) -> Array:
    """An array: NumPy's if the values are known, so that they can be checked even under `jit`."""
    try:
        array = jnp.asarray(value) if _is_traced(value) else np.asarray(value)
    except (TypeError, ValueError):
        raise InputError("expected an array of numbers, with rows of one length", (name,)) from None
    if not any(jnp.issubdtype(array.dtype, kind) for kind in (jnp.integer, jnp.floating, bool)):
        raise InputError(f"expected real numbers, not {array.dtype.name}", (name,))
    return array


def _scalar(value: Any, name: str) -> Array:
    if (number := _numbers(value, name)).shape:
        detail = f"expected one number, not shape {number.shape}; use jax.vmap to try several"
        raise InputError(detail, (name,))
    return number.astype(np.float32)


def _fixed(samples: Any) -> Any:
    if _is_traced(samples):
        detail = "this sets the shapes, so it cannot be traced; close over it, or mark it static"
        raise InputError(detail, ("samples",))
    return samples


def _alpha(smoothing: Any, iteration: Array) -> Array:
    """The weight of this iteration's update."""
    if callable(smoothing):
        smoothing = _scalar(smoothing(iteration), "smoothing")[None]
    if not _is_traced(smoothing):
        # As a list, an array's value may be 0, which is where a schedule may end.
        is_array = isinstance(smoothing, np.ndarray | jax.Array)
        listed = np.atleast_1d(smoothing).tolist() if is_array else smoothing
        smoothing = Search(smoothing=listed).smoothing
    alphas = jnp.atleast_1d(jnp.asarray(smoothing, jnp.float32))
    if alphas.ndim > 1 or not alphas.size:
        detail = f"expected one number, or one for each iteration, not shape {alphas.shape}"
        raise InputError(detail, ("smoothing",))
    return alphas.take(iteration, mode="clip")


def _words(key: Array) -> Array:
    if isinstance(key, Real):
        raise InputError(f"expected a JAX key; pass jax.random.key({key})", ("key",))
    try:
        words = jax.random.key_data(key)
    except (TypeError, ValueError):
        raise InputError("expected a JAX key; pass jax.random.key(seed)", ("key",)) from None
    if words.ndim > 1:
        raise InputError("expected one key; use jax.vmap for several", ("key",))
    return words if len(words) == 2 else jax.random.bits(key, (2,), jnp.uint32)


def _checked(ticks: Ticks, state: CEState) -> CEState:
    if not isinstance(state, CEState):
        raise InputError("expected a CEState; start with ce_init(problem, key)", ("state",))
    matrix, iteration = _matrix(ticks, state.probabilities), _numbers(state.iteration, "iteration")
    is_whole = not iteration.shape and iteration.dtype.kind in "iu"
    if not is_whole or (not _is_traced(iteration) and iteration < 0):
        raise InputError("expected one whole number, from 0", ("iteration",))
    if np.shape(state.best_span) or np.shape(state.best_sequence) != (ticks.length,):
        detail = f"expected one best span, and a best sequence of {ticks.length} trips"
        raise InputError(detail, ("state",))
    return state._replace(probabilities=matrix, key=_words(state.key))


def _matrix(ticks: Ticks, probabilities: Array) -> Array:
    """Rows that sum to 1, or to 0 for an even draw. A bad traced value becomes NaN."""
    matrix, shape = _numbers(probabilities, "probabilities"), (ticks.length, len(ticks.cycle.trips))
    if matrix.shape != shape:
        raise InputError(f"expected shape {shape}, not {matrix.shape}", ("probabilities",))
    arrays: Any = jnp if _is_traced(matrix) else np
    matrix = matrix.astype(float)
    sound = (matrix >= 0) & (matrix < np.inf)
    if arrays is np and not sound.all():
        trip, silo = np.argwhere(~sound)[0]
        found = f"trip {trip + 1} has {matrix[trip, silo]:g} for silo {silo + 1}"
        fix = "give finite numbers from 0, and pass logits through jax.nn.softmax first"
        raise InputError(f"{found}; {fix}", ("probabilities",))
    sums = matrix.sum(axis=1, keepdims=True)
    # A row that is right but for rounding is left alone, so that the draws are those of `solve`.
    matrix = matrix / arrays.where((sums > 0) & (abs(sums - 1) > 1e-3), sums, 1)
    return arrays.where(sound, matrix, np.nan).astype(np.float32)


def _in_unit(ticks: Ticks, spans: Array) -> Array:
    return jnp.where(
        spans < population.INFEASIBLE, spans.astype(float) * float(ticks.size), jnp.inf
    )


@partial(jax.jit, static_argnums=1)
def _step(
    cycle: Cycle, tiling: ce.Tiling, settings: ce.Settings, state: ce.State, alpha: Array
) -> tuple[ce.State, Array]:
    """The next state, and what to add to its spans: 0, or NaN if a traced value was bad."""
    sound = (settings.elite > 0) & (settings.elite <= 1) & (alpha >= 0) & (alpha <= 1)
    blight = jnp.where(sound & ~jnp.isnan(state.probabilities).any(), 0, np.float32(np.nan))
    after = ce.step(cycle, tiling, settings, state, alpha)
    return after._replace(probabilities=after.probabilities + blight), blight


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
        streams = random.streams(random.fold(key, 0), candidates)
        return population.sample(cycle, layout, matrix, streams, relaxed).T.astype(jnp.int32) + 1

    candidates = jnp.arange(samples + -samples % layout.tile).reshape(-1, layout.tile)
    drawn = jax.lax.map(one_tile, candidates).reshape(-1, len(matrix))[:samples]
    return jnp.where(jnp.isnan(matrix).any(), 0, drawn)
