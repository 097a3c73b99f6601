"""The cross entropy method of Wadhawan et al. (2010), as pure functions that stay on the device.

A CPU keeps the sequences of a population that is small enough. Otherwise only spans are kept, and
the elites are drawn a second time, so memory does not grow with the population times the trips.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine import random
from jaxce.engine.arrays import Array, namespace, once, put
from jaxce.model.cycle import objectives, population
from jaxce.model.cycle.population import INFEASIBLE
from jaxce.model.cycle.step import Cycle
from jaxce.runtime.devices import AXIS, Layout, choose_layout, is_short_of_memory, next_power
from jaxce.search.cycle.ce.kept import Plain, Planes

CHUNK = 64  # the most iterations between two reports to the host
_MOST_KEPT, _MOST_KEPT_ON_GPU = 2**25, 2**30  # candidates times trips, on one device


class Tiling(NamedTuple):
    """What fixes the shape of an iteration. Runs with equal plans share a compilation."""

    layout: Layout
    tiles: int  # room on each device; only the tiles that hold samples are simulated
    devices: int  # above 1, the functions here must run inside a `shard_map`
    relaxed: bool
    keeps: bool = True  # whether sequences may be stored until the elites are known


class Settings(NamedTuple):
    """The traced settings."""

    key: Array  # [2], uint32
    samples: Array  # [], N
    elite: Array  # [], rho
    patience: Array  # []
    dated: objectives.Model | None = None  # if the least lateness comes first


class State(NamedTuple):
    probabilities: Array  # [trips, silos], the paper's P
    iteration: Array  # [], updates made so far
    best_span: Array  # [], ticks; INFEASIBLE until a sequence is found
    best_sequence: Array  # [trips], silos from 0
    threshold: Array  # [], the latest gamma
    best_threshold: Array  # []
    stale: Array  # [], iterations since the threshold last improved
    # [3], if it comes first: the lateness that goes with the best span and with the two thresholds
    lateness: Array | None = None


def choose_tiling(
    platform: str, samples: int, devices: int = 1, relaxed: bool = False, rows: int | None = None
) -> Tiling:
    share = -(-samples // devices)
    layout = choose_layout(platform, share, rows)
    tiles = next_power(-(-max(share, 2048) // layout.tile))
    # Smaller tiles would save little memory if the sequences of them all were still stored.
    keeps = share <= layout.tile or not is_short_of_memory(platform)
    return Tiling(layout, tiles, devices, relaxed, keeps)


def init(trips: np.ndarray, by_lateness: bool = False) -> State:
    """Each trip goes to each silo with that silo's share of the trips."""
    length, zero = int(trips.sum()), np.int32(0)
    matrix = np.tile((trips / length).astype(np.float32), (length, 1))
    sequence, lateness = np.zeros(length, np.int32), np.full(3, INFEASIBLE) if by_lateness else None
    return State(matrix, zero, INFEASIBLE, sequence, INFEASIBLE, INFEASIBLE, zero, lateness)


def elite_rank(samples: Array, elite: Array) -> Array:
    """The place of the last elite, from 1."""
    xp = namespace(samples)
    # The factor keeps a product such as 0.03 * 1000 from being rounded up to 31.
    rank = xp.ceil(elite * samples.astype(np.float32) * np.float32(1 - 3e-7))
    return xp.maximum(rank, 1).astype(np.int32)


def kth_smallest(spans: Array, rank: Array) -> Array:
    """The `rank`-th smallest (from 1) of the feasible `spans` [rows, tile], or else the largest.

    Spans lie close together, so bisecting on their value takes a dozen passes and no sort.
    """

    def halve(bounds: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = bounds
        middle = low + (high - low) // 2
        enough = (spans <= middle).sum(dtype=jnp.int32) >= rank
        return jnp.where(enough, low, middle + 1), jnp.where(enough, middle, high)

    bounds = spans.min(), jnp.where(spans < INFEASIBLE, spans, 0).max()
    return lax.while_loop(lambda bounds: bounds[0] < bounds[1], halve, bounds)[0]


def update(probabilities: Array, counts: Array, smoothing: Array) -> Array:
    """Equation 3 on the elites' `counts` [trips, silos], then smoothing. No elite, no change."""
    return smooth(probabilities, counts, counts[0].sum(dtype=jnp.int32), smoothing)


def smooth(probabilities: Array, counts: Array, elites: Array, smoothing: Array) -> Array:
    """`update`, given the sum of each row of the counts."""
    alpha = jnp.float32(smoothing)
    proportions = counts.astype(jnp.float32) / jnp.maximum(elites, 1).astype(jnp.float32)
    # Stored apart, or the compiler would choose which product to fuse with the sum, and so how
    # the result rounds, differently from one layout to the next.
    retained = once(jnp.max(elites) + 1, lambda: (1 - alpha) * probabilities)
    return jnp.where(elites > 0, alpha * proportions + retained, probabilities)


def step(cycle: Cycle, tiling: Tiling, settings: Settings, state: State, smoothing: Array) -> State:
    """One iteration: draw, simulate, select the elites, update."""
    layout, tile, matrix = tiling.layout, tiling.layout.tile, state.probabilities
    key = random.fold(settings.key, state.iteration)
    device = lax.axis_index(AXIS) if tiling.devices > 1 else 0
    share = -(-settings.samples // tiling.devices)
    first = device * share
    mine = jnp.clip(settings.samples - first, 0, share)
    lanes = jnp.arange(tile, dtype=jnp.int32)

    def simulate(row: Array, tables: list[Array]) -> tuple[Array, list[Array]]:
        places = row * tile + lanes
        drawn, scores = _draw(cycle, tiling, settings, matrix, random.streams(key, first + places))
        return drawn, [
            put(table, row, jnp.where(places < mine, score, INFEASIBLE))
            for table, score in zip(tables, scores, strict=True)
        ]

    def gathered(table: Array) -> Array:
        return lax.all_gather(table, AXIS, tiled=True) if tiling.devices > 1 else table

    tables = [jnp.full((tiling.tiles, tile), INFEASIBLE)] * (2 if settings.dated else 1)
    store, most = (Planes, _MOST_KEPT) if layout.broadcast else (Plain, _MOST_KEPT_ON_GPU)
    rows = -(-mine // tile)
    kept: Planes | Plain | None = None
    if tiling.keeps and tables[0].size * len(matrix) <= most:
        kept, tables = store.empty(cycle, tiling.tiles, len(matrix), tile).fill(
            rows, simulate, tables
        )
    else:
        tables = lax.fori_loop(np.int32(0), rows, lambda *row: simulate(*row)[1], tables)
    *lateness, spans = tables
    rank = elite_rank(settings.samples, settings.elite)
    everyone = contenders = gathered(spans)
    if lateness:
        # Spans only decide among those that tie in lateness, for the elite and for the best.
        late = gathered(lateness[0])
        least, cut = late.min(), kth_smallest(late, rank)
        contenders = jnp.where(late == least, everyone, INFEASIBLE)
        everyone = jnp.where(late == cut, everyone, INFEASIBLE)
        rank -= (late < cut).sum(dtype=jnp.int32)
        spans = jnp.where(lateness[0] < cut, 0, jnp.where(lateness[0] == cut, spans, INFEASIBLE))
    threshold, best_span = kth_smallest(everyone, rank), contenders.min()
    best_place = _first(contenders == best_span) - device * spans.size

    elite = (spans <= threshold) & (spans < INFEASIBLE)
    if kept is None:
        counts, sequence = count_redrawn(cycle, tiling, matrix, key, first, elite, best_place)
    else:
        counts = kept.tally(cycle, layout, elite)
        sequence = kept.sequence(*divmod(best_place, tile))
        sequence = jnp.where((best_place >= 0) & (best_place < elite.size), sequence, 0)
    if tiling.devices > 1:
        counts, sequence = lax.psum((counts, sequence), AXIS)
    better, lower, marks = best_span < state.best_span, threshold < state.best_threshold, None
    if state.lateness is not None:
        better = (least < state.lateness[0]) | ((least == state.lateness[0]) & better)
        lower = (cut < state.lateness[2]) | ((cut == state.lateness[2]) & lower)
        marks = jnp.minimum(jnp.stack([least, cut, cut]), state.lateness).at[1].set(cut)
    return State(
        probabilities=update(matrix, counts, smoothing),
        iteration=state.iteration + 1,
        best_span=jnp.where(better, best_span, state.best_span),
        best_sequence=jnp.where(better, sequence, state.best_sequence),
        threshold=threshold,
        best_threshold=jnp.where(lower, threshold, state.best_threshold),
        stale=jnp.where(lower, 0, state.stale + 1),
        lateness=marks,
    )


def _draw(
    cycle: Cycle, tiling: Tiling, settings: Settings, matrix: Array, streams: Array
) -> tuple[Array, list[Array]]:
    """A tile's sequences, and their scores: the lateness if that counts, and the span."""
    if not settings.dated:
        drawn, span = population.sample_with_spans(
            cycle, tiling.layout, matrix, streams, tiling.relaxed
        )
        return drawn, [span]
    drawn = population.sample(cycle, tiling.layout, matrix, streams, tiling.relaxed)
    scores = objectives.score(settings.dated, ("lateness", "span"), drawn, tiling.layout.lift)
    if tiling.relaxed:
        made = (drawn[..., None] == jnp.arange(len(cycle.trips))).sum(axis=0)
        scores = jnp.where((made == cycle.trips).all(axis=1), scores, INFEASIBLE)
    return drawn, list(scores)


def _first(chosen: Array) -> Array:
    """The first flat place at which `chosen` [rows, tile] holds. `argmax` would not vectorise."""
    places = jnp.arange(chosen.size, dtype=jnp.int32).reshape(chosen.shape)
    return jnp.where(chosen, places, chosen.size).min(axis=0).min()


def count_redrawn(
    cycle: Cycle, tiling: Tiling, matrix: Array, key: Array, first: Array, elite: Array, best: Array
) -> tuple[Array, Array]:
    """This device's part of equation 3's numerators, and the sequence at place `best`, or zeros."""
    tile = tiling.layout.tile
    chosen, elites = compact(elite)
    chosen = chosen.reshape(-1, tile)

    def count(row: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        places = chosen[row]
        streams, counted = random.streams(key, first + places), places >= 0
        drawn = population.sample(cycle, tiling.layout, matrix, streams, tiling.relaxed)
        marked = counted & (places == best)
        sequence = jnp.where(marked.any(), drawn[:, jnp.argmax(marked)].astype(jnp.int32), 0)
        return sums[0] + population.tally(cycle, tiling.layout, drawn, counted), sums[1] + sequence

    zeros = jnp.zeros(matrix.shape, jnp.int32), jnp.zeros(len(matrix), jnp.int32)
    return lax.fori_loop(np.int32(0), -(-elites // tile), count, zeros)


def compact(chosen: Array) -> tuple[Array, Array]:
    """The flat places at which `chosen` [rows, tile] holds, padded with -1, and their number."""

    # Counting down the lanes vectorises, unlike one running sum, and any order will do.
    def count(above: Array, row: Array) -> tuple[Array, Array]:
        return above + row, above

    totals, above = lax.scan(count, jnp.zeros(chosen.shape[1], jnp.int32), chosen)
    ends = jnp.cumsum(totals, dtype=jnp.int32)
    ranks = jnp.where(chosen, above + (ends - totals), chosen.size).ravel()
    places = jnp.arange(chosen.size, dtype=jnp.int32)
    return jnp.full_like(places, -1).at[ranks].set(places, mode="drop"), ends[-1]


def advance(
    cycle: Cycle, tiling: Tiling, settings: Settings, state: State, smoothing: Array, count: Array
) -> tuple[State, Array]:
    """Up to `count` iterations, or fewer if patience runs out, with `smoothing` [CHUNK] in turn.

    Also returns each iteration's best value so far and threshold [CHUNK, 2].
    """

    def unfinished(carry: tuple[State, Array, Array]) -> Array:
        return (carry[2] < count) & (carry[0].stale < settings.patience)

    def iterate(carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, history, done = carry
        state = step(cycle, tiling, settings, state, smoothing[done])
        spans = jnp.stack([state.best_span, state.threshold])
        values = spans if state.lateness is None else state.lateness[:2]
        return state, history.at[done].set(values), done + 1

    start = state, jnp.zeros((CHUNK, 2), jnp.int32), np.int32(0)
    return lax.while_loop(unfinished, iterate, start)[:2]
