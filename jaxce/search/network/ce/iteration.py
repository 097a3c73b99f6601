"""The parts of an iteration, as pure functions that stay on the device.

A candidate is known by its number. Only its costs are kept, and the elites' levels are drawn a
second time, so memory does not grow with the population times the trips.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine import random
from jaxce.engine.arrays import Array, as_float, once, put
from jaxce.engine.draw import draw
from jaxce.environment import dispatch, runs
from jaxce.environment.tables import Tables
from jaxce.errors import InputError
from jaxce.model.cycle.population import INFEASIBLE
from jaxce.model.scores import Standing, standing
from jaxce.runtime.devices import Layout
from jaxce.search.cycle.ce.iteration import compact, kth_smallest
from jaxce.settings import Search

_STEP = 0.5  # from one level to the next
LEVELS = _STEP * (np.arange(16) - 7.5)
_SPREAD = 1.0  # the deviation of each weight at the start

COSTS = len(Standing._fields)


class Best(NamedTuple):
    """The first of the best candidates."""

    rank: Array  # [COSTS + 1], its standing, and then its number
    picks: Array  # [steps]
    span: Array  # []


def check_sampler(search: Search) -> None:
    if search.sampler == "relaxed":
        raise InputError("a network's draws are always masked; use feasible", ("search", "sampler"))


def init(tables: Tables) -> np.ndarray:
    """P [weights, levels], in which every weight is roughly normal."""
    row = np.exp(-((LEVELS / _SPREAD) ** 2) / 2)
    return np.tile(row / row.sum(), (dispatch.dimension(tables), 1)).astype(np.float32)


def _chances(matrix: Array, key: Array, candidates: Array, turn: int) -> Array:
    counters = 2 * jnp.arange(len(matrix), dtype=np.int32)[:, None] + turn
    return random.uniform(random.streams(key, candidates), counters)


def levels(matrix: Array, key: Array, candidates: Array) -> Array:
    """[weights, lanes], for `candidates` [lanes]."""
    wheels = matrix.T[..., None]
    return draw(wheels, wheels, _chances(matrix, key, candidates, 0), relaxed=True)


def weights(matrix: Array, key: Array, candidates: Array) -> Array:
    """[weights, lanes]. Each falls anywhere within its level, so that rules never all agree."""
    within = _chances(matrix, key, candidates, 1) - np.float32(0.5)
    return (as_float(levels(matrix, key, candidates)) + within) * _STEP + np.float32(LEVELS[0])


def simulate(
    tables: Tables,
    layout: Layout,
    length: int,
    matrix: Array,
    key: Array,
    candidates: Array,
    samples: Array,
) -> tuple[Array, Best]:
    """The costs [tiles, COSTS, tile] of the ascending `candidates` [tiles, tile], and the best.

    Those from `samples` on are no part of the population, and cost INFEASIBLE.
    """
    network = tables.network

    def one_tile(row: Array, both: tuple[Array, Best]) -> tuple[Array, Best]:
        numbers, before = candidates[row], both[1]
        drawn = once(network.never, lambda: weights(matrix, key, numbers))
        state, picks = runs.play(tables, layout, length, dispatch.policy(tables, drawn))
        costs = jnp.where(numbers < samples, jnp.stack(standing(network, state)), INFEASIBLE)
        ranks = jnp.concatenate([costs, numbers[None]])
        # The best so far takes part as one more lane.
        winner = _least(jnp.concatenate([ranks, before.rank[:, None]], axis=1))
        best = (
            jnp.where(winner < layout.tile, lanes.take(winner, -1, mode="clip"), old)
            for lanes, old in zip((ranks, picks, state.span), before, strict=True)
        )
        return put(both[0], row, costs), Best(*best)

    steps = runs.most_steps(network, length)
    nobody = Best(
        jnp.full(COSTS + 1, INFEASIBLE), jnp.zeros(steps, np.int32), jnp.zeros((), np.int32)
    )
    start = jnp.full((len(candidates), COSTS, layout.tile), INFEASIBLE), nobody
    if len(candidates) == 1:
        return one_tile(np.int32(0), start)
    rows = (candidates[:, 0] < samples).sum(dtype=np.int32)
    return lax.fori_loop(np.int32(0), rows, one_tile, start)


def _least(ranks: Array) -> Array:
    """The lane of `ranks` [scores, lanes] that comes first, by each score in turn."""
    tied = jnp.ones(ranks.shape[1], bool)
    for score in ranks:
        tied &= score == jnp.where(tied, score, INFEASIBLE).min()
    return jnp.argmax(tied)


def select(found: Array, rank: Array) -> tuple[Array, Array]:
    """Who is among the best `rank`, or ties with the last of them; and that one's costs.

    Each of the costs in `found` [tiles, COSTS, tile] decides among those that tie in the earlier.
    """
    costs = jnp.unstack(found, axis=1)
    tied, ahead, threshold = costs[0] < INFEASIBLE, jnp.zeros(costs[0].shape, bool), []
    for cost in costs:
        contested = jnp.where(tied, cost, INFEASIBLE)
        threshold.append(kth_smallest(contested, rank - ahead.sum(dtype=np.int32)))
        ahead, tied = ahead | (contested < threshold[-1]), tied & (cost == threshold[-1])
    return ahead | tied, jnp.stack(threshold)


def counts(matrix: Array, key: Array, elite: Array) -> Array:
    """How often the `elite` [rows, tile] take each level: [weights, levels]."""
    chosen, elites = compact(elite)
    chosen = chosen.reshape(elite.shape)
    rows = jnp.arange(len(matrix), dtype=np.int32)[:, None]

    def count(at: Array, sums: Array) -> Array:
        numbers = chosen[at]
        return sums.at[rows, levels(matrix, key, numbers)].add((numbers >= 0).astype(np.int32))

    tiles = -(-elites // chosen.shape[1])
    return lax.fori_loop(np.int32(0), tiles, count, jnp.zeros(matrix.shape, np.int32))
