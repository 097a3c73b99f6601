"""The pieces of cross entropy, for a loop of your own. Each works under `jax.jit` and `jax.vmap`.

The problem is a constant: close over it, or mark it static. Silos count from 1, and spans are
floats in the problem's unit. They come from 32-bit ticks, so use `evaluate` for an exact figure.
A bad value raises `InputError`. A traced one cannot, so it spoils the answer beyond mistake.

`cycle` and `network` have what differs between the two, and `arguments` has the checks.
"""

from collections.abc import Callable, Sequence
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxce.engine import random
from jaxce.engine.arrays import Array
from jaxce.environment import batches
from jaxce.errors import InputError
from jaxce.loop import arguments, cycle, network
from jaxce.model.cycle.ticks import Ticks
from jaxce.problem import Problem, check_problem
from jaxce.search.cycle.ce.iteration import Settings, elite_rank, update
from jaxce.search.cycle.ce.sizing import population_of
from jaxce.settings import Search
from jaxce.values.derived import is_cycle

Smoothing = Array | Sequence[float] | Callable[[Array], Array]


class CEState(NamedTuple):
    """What the cross entropy method carries from one iteration to the next."""

    probabilities: jax.Array  # [trips, silos]; for a network, [a dispatch rule's weights, levels]
    key: jax.Array  # [2], uint32
    iteration: jax.Array  # []
    threshold: jax.Array  # [], the latest gamma, which is a value of the objective
    best_span: jax.Array  # [], that of the best by the objective; infinite until there is one
    best_sequence: jax.Array  # [trips]; for a network, the encoded plan [trips, columns]


def batch_spans(problem: Problem, sequences: Array) -> jax.Array:
    """The spans [...] of a cycle's `sequences` [..., trips]; infinite for the wrong trips."""
    ticks, sequences = _ticks(problem, "batch_scores"), batches.numbers(sequences, "sequences")
    if sequences.shape[-1:] != (ticks.length,) or sequences.dtype.kind not in "iu":
        raise InputError(f"expected integers of shape [..., {ticks.length}]", ("sequences",))
    flat = batches.narrowed(sequences).reshape(-1, ticks.length)
    return cycle.spans(ticks, flat).reshape(sequences.shape[:-1])


def sample(
    problem: Problem, key: Array, probabilities: Array, samples: int, *, sampler: str = "feasible"
) -> jax.Array:
    """`samples` sequences [samples, trips] of a cycle, drawn from `probabilities` [trips, silos].

    Each row counts in proportion to its sum. Traced probabilities that are negative or not finite
    give sequences of zeros, whose spans are infinite.
    """
    ticks = _ticks(problem, "ce_ask")
    search = Search(samples=arguments.fixed(samples), sampler=sampler)
    samples = population_of(problem.replace(search=search)).samples
    matrix = arguments.matrix_of(probabilities, (ticks.length, len(problem.silos)), cycle.AXES)
    return cycle.sample(ticks, search, matrix, _key_at(arguments.words(key), 0), samples)


def ce_init(problem: Problem, key: Array) -> CEState:
    """The state before the first iteration, given a JAX random key."""
    matrix, best = map(jnp.asarray, _pieces(problem).begin(problem))
    infinite = jnp.full((), jnp.inf, float)
    return CEState(matrix, arguments.words(key), jnp.int32(0), infinite, infinite, best)


def ce_step(
    problem: Problem,
    state: CEState,
    *,
    samples: int | None = None,
    elite: Array | None = None,
    smoothing: Smoothing | None = None,
    sampler: str | None = None,
) -> CEState:
    """One iteration of the paper's method, for the problem's objective.

    P becomes alpha Q + (1 - alpha) P, where Q[i, j] is the share of the elites that take column j
    in row i. Settings default to `problem.search`. `elite` (rho) and `smoothing` (alpha, one alpha
    for each iteration, or an Optax schedule) may be traced. A traced value out of range makes the
    spans and probabilities NaN.
    """
    state, pieces = _checked(problem, state), _pieces(problem)
    search, samples, rho = _settings(problem, samples, elite, sampler)
    alpha = arguments.alpha(search.smoothing if smoothing is None else smoothing, state.iteration)
    settings = Settings(state.key, np.int32(samples), rho, np.int32(search.patience))
    matrix, threshold, span, best = pieces.step(
        problem, search, settings, state.probabilities, state.iteration, alpha
    )
    is_better = span < state.best_span
    if problem.objective != "span":  # the state has no room for the value, so it is found again
        both_exist = (span < jnp.inf) & (state.best_span < jnp.inf)
        for new, old in reversed(pieces.costs(problem, jnp.stack([best, state.best_sequence]))):
            is_better = jnp.where(both_exist & (new != old), new < old, is_better)
    blight = _blight(state, rho, alpha)
    return state._replace(
        probabilities=matrix + blight,
        iteration=jnp.asarray(state.iteration, np.int32) + 1,
        threshold=threshold + blight,
        best_span=jnp.where(is_better, span, state.best_span) + blight,
        best_sequence=jnp.where(is_better, best, state.best_sequence),
    )


def ce_ask(problem: Problem, state: CEState, *, samples: int | None = None) -> jax.Array:
    """The population that `ce_step` would draw, as encoded plans [samples, trips, columns].

    In a cycle, `plans[..., 1]` are the sequences. The same state always gives the same plans.
    """
    state = _checked(problem, state)
    search, samples, _ = _settings(problem, samples)
    key = _key_at(state.key, state.iteration)
    return _pieces(problem).ask(problem, search, state.probabilities, key, samples)


def ce_tell(
    problem: Problem,
    state: CEState,
    costs: Array,
    *,
    elite: Array | None = None,
    smoothing: Smoothing | None = None,
) -> CEState:
    """The next state, given `costs` [samples] for the plans that `ce_ask` drew from this one.

    Less is better, and a cost that is not finite is never among the elite. The threshold becomes
    the last elite's cost. Only you know what the costs mean, so the best is left as it was.
    """
    state, costs = _checked(problem, state), batches.numbers(costs, "costs")
    if costs.ndim != 1 or not costs.size:
        detail = f"expected one for each plan that ce_ask gave, not shape {costs.shape}"
        raise InputError(detail, ("costs",))
    is_default = len(costs) == population_of(problem).samples
    search, samples, rho = _settings(problem, None if is_default else len(costs), elite)
    alpha = arguments.alpha(search.smoothing if smoothing is None else smoothing, state.iteration)
    chosen, threshold = _elite_of(costs, elite_rank(jnp.int32(samples), rho))
    matrix, key = state.probabilities, _key_at(state.key, state.iteration)
    counts = _pieces(problem).counts(problem, search, matrix, key, chosen)
    blight = _blight(state, rho, alpha)
    return state._replace(
        probabilities=_update(matrix, counts, alpha) + blight,
        iteration=jnp.asarray(state.iteration, np.int32) + 1,
        threshold=threshold + blight,
    )


_key_at, _update = jax.jit(random.fold), jax.jit(update)


def _elite_of(costs: Array, rank: Array) -> tuple[Array, Array]:
    """NumPy's costs are ranked as they are, since JAX's 32 bits could turn them into ties."""
    if not isinstance(costs, np.ndarray):
        return _select(costs.astype(float), rank)
    levels, places = np.unique(np.where(np.isfinite(costs), costs, np.inf), return_inverse=True)
    chosen, last = _select(np.where(np.isfinite(costs), places, np.inf), rank)
    return chosen, jnp.asarray(levels, float)[jnp.minimum(last, len(levels) - 1).astype(np.int32)]


@jax.jit
def _select(costs: Array, rank: Array) -> tuple[Array, Array]:
    """Who is among the elite, and the threshold."""
    is_finite = jnp.isfinite(costs)
    ranked = jnp.sort(jnp.where(is_finite, costs, jnp.inf))
    threshold = ranked[jnp.minimum(rank, is_finite.sum()) - 1]
    return is_finite & (costs <= threshold), threshold


def _blight(state: CEState, rho: Array, alpha: Array) -> Array:
    """What to add to the figures: 0, or NaN if a traced value was bad."""
    sound = (rho > 0) & (rho <= 1) & (alpha >= 0) & (alpha <= 1)
    return jnp.where(sound & ~jnp.isnan(state.probabilities).any(), 0, np.float32(np.nan))


def _pieces(problem: Problem) -> ModuleType:
    check_problem(problem)
    return cycle if is_cycle(problem) else network


def _ticks(problem: Problem, instead: str) -> Ticks:
    if _pieces(problem) is network:
        raise InputError(f"a sequence is for cycles, and this is a network; use {instead}")
    return cycle.ticks_of(problem)


def _settings(
    problem: Problem, samples: int | None, elite: Array = None, sampler: str | None = None
) -> tuple[Search, int, Array]:
    """The problem's settings with these in their place, and the paper's N and rho."""
    is_traced = batches.is_traced(elite)
    given = {"samples": arguments.fixed(samples), "sampler": sampler}
    given |= {} if is_traced else {"elite": elite}
    search = problem.search.replace(**{key: x for key, x in given.items() if x is not None})
    samples, share = population_of(problem.model_copy(update={"search": search}))
    return search, samples, arguments.scalar(elite, "elite") if is_traced else np.float32(share)


def _checked(problem: Problem, state: CEState) -> CEState:
    pieces = _pieces(problem)
    if not isinstance(state, CEState):
        raise InputError("expected a CEState; start with ce_init(problem, key)", ("state",))
    first, blank = pieces.begin(problem)
    matrix = arguments.matrix_of(state.probabilities, first.shape, pieces.AXES)
    iteration = arguments.numbers(state.iteration, "iteration")
    is_whole = not iteration.shape and iteration.dtype.kind in "iu"
    if not is_whole or (not batches.is_traced(iteration) and iteration < 0):
        raise InputError("expected one whole number, from 0", ("iteration",))
    if np.shape(state.best_span) or np.shape(state.best_sequence) != blank.shape:
        detail = f"expected one best span, and a best sequence of {len(blank)} trips"
        raise InputError(detail, ("state",))
    best = jnp.asarray(state.best_sequence)
    return state._replace(probabilities=matrix, key=arguments.words(state.key), best_sequence=best)
