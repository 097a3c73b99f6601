"""A beam search that stays on the device.

The beam is a table of slots, each holding a partial schedule. Every trip takes two passes over it,
a tile of slots at a time:

1. `_expand` extends each member by every silo. An extension's signature picks one slot of the
   next beam, and the best score in a slot wins it. That selects and removes near-duplicates in one
   pass, with no sort. Only a *tag* is stored: the parent's slot, followed by the silo.
2. `_breed` builds each slot's winner from its tag, and adds the tag to the trail.

After the last trip, `_retrace` follows the trail back from the best slot.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine.arrays import Array, copies, once, put
from jaxce.engine.draw import deduct
from jaxce.engine.random import fold
from jaxce.model.cycle import step
from jaxce.model.cycle.population import state_after
from jaxce.model.cycle.step import Cycle, State
from jaxce.runtime.devices import Layout
from jaxce.search.cycle.auto.guide import Guide
from jaxce.search.cycle.auto.weights import Weights

HEATS = 8  # the most extensions of one schedule that may compete for slots

_EMPTY = np.float32(np.inf)
_SILO_BITS = 10  # the low bits of a tag
_ZERO = np.int32(0)


class BeamTask(NamedTuple):
    """Keep the trips of `sequence` before `first`, and choose anew those up to `last`."""

    sequence: Array  # [at least trips]
    first: Array  # []
    last: Array  # []
    width: Array  # [], a power of two and at least a tile
    weights: Weights
    key: Array  # [2]


class Workspace(NamedTuple):
    """A device's buffers. They carry nothing between passes, and are reused to save clearing."""

    members: tuple[State, Array]  # [tiles, ..., tile], the beam's states and their trips left
    parents: tuple[State, Array, Array, Array]  # the same, flat, then each load's end and arrival
    scores: Array  # [slots], the best score offered to each
    tags: Array  # [slots], who offered it
    trail: Array  # [at least width * (last - first)], the tags of every step


def workspace(cycle: Cycle, tile: int, slots: int, room: int) -> Workspace:
    """Buffers for beams up to `slots` wide, and for a trail of `room` tags."""
    tiles = slots // tile
    state = State(*(np.zeros((tiles, *x.shape), np.int32) for x in step.begin(cycle, (tile,))))
    by_silo = np.zeros((tiles, len(cycle.trips), tile), np.int32)
    parents = jax.tree.map(np.ravel, (state, by_silo, by_silo, by_silo))
    tags, trail = np.zeros(slots, np.int32), np.zeros(room, np.int32)
    return Workspace((state, by_silo), parents, tags.astype(np.float32), tags, trail)


def search(
    cycle: Cycle, layout: Layout, task: BeamTask, space: Workspace
) -> tuple[Array, Workspace]:
    """The sequence with the best extension in place of its trips from `first` to `last`."""
    tile, guide = layout.tile, Guide(cycle, task.weights)
    tiles = task.width // tile

    def clear(row: Array, scores: Array) -> Array:
        return _write(scores, row, jnp.full(tile, _EMPTY))

    def extend(trip: Array, space: Workspace) -> Workspace:
        space = space._replace(scores=lax.fori_loop(_ZERO, tiles, clear, space.scores))
        expand = partial(_expand, guide, layout, task, trip, fold(task.key, trip))
        space = lax.fori_loop(_ZERO, jnp.where(trip == task.first, 1, tiles), expand, space)
        breed = partial(_breed, cycle, (trip - task.first) * tiles)
        return lax.fori_loop(_ZERO, tiles, breed, space)

    # An empty slot is one with no trips left.
    root = state_after(cycle, task.sequence, task.first)
    state, left = jax.tree.map(lambda values: copies(values, tile), root)
    members = _put(space.members, 0, (state, jnp.where(jnp.arange(tile) == 0, left, 0)))
    space = lax.fori_loop(task.first, task.last, extend, space._replace(members=members))
    return _retrace(task, space), space


def _expand(
    guide: Guide,
    layout: Layout,
    task: BeamTask,
    trip: Array,
    key: Array,
    row: Array,
    space: Workspace,
) -> Workspace:
    """Offer every extension of the members in tile `row`, and keep what their children need."""
    cycle, slots = guide.cycle, row * layout.tile + jnp.arange(layout.tile, dtype=jnp.int32)
    silos = jnp.arange(len(cycle.trips), dtype=jnp.int32)[:, None]

    def depart() -> tuple[State, Array, step.Journey]:
        state, left = _get(space.members, row)
        state, depart, _ = step.ready(cycle, state, trip)
        return state, left, step.travel(cycle, silos, depart, state.silo_free[0])

    state, left, journeys = parent = once(cycle.never, depart)
    scores, signatures = once(cycle.never, lambda: guide.appraise(key, trip, *parent))
    wanted = signatures.astype(jnp.int32) & (task.width - 1)
    offers = once(cycle.never, lambda: _heats(scores, wanted, slots << _SILO_BITS | silos))
    table = _compete(layout, (space.scores, space.tags), *(x.ravel() for x in offers))
    fresh = state, left, journeys.load_end, journeys.arrive_port
    parents = jax.tree.map(lambda old, new: _write(old, row, new), space.parents, fresh)
    return Workspace(space.members, parents, *table, space.trail)


def _breed(cycle: Cycle, trail_row: Array, row: Array, space: Workspace) -> Workspace:
    """Replace the members in tile `row` by the winners of their slots."""
    state, left = _get(space.members, row)
    start, size = (row * left.shape[1],), left.shape[1:]
    filled = lax.dynamic_slice(space.scores, start, size) < _EMPTY
    tags = once(
        cycle.never, lambda: jnp.where(filled, lax.dynamic_slice(space.tags, start, size), 0)
    )
    silo, (state, left, load_end, arrive) = _inherit(cycle, space, (state, left), tags)
    child = (
        step.book(cycle, state, silo, load_end, arrive),
        jnp.where(filled, deduct(left, silo), 0),
    )
    trail = _write(space.trail, trail_row + row, tags)
    return space._replace(members=_put(space.members, row, child), trail=trail)


def _retrace(task: BeamTask, space: Workspace) -> Array:
    def step_back(back: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (slot, sequence), trip = carry, task.last - 1 - back
        tag = space.trail[(trip - task.first) * task.width + slot]
        return tag >> _SILO_BITS, _put(sequence, trip, tag & (2**_SILO_BITS - 1))

    live = jnp.arange(len(space.scores), dtype=jnp.int32) < task.width
    best = lax.argmin(jnp.where(live, space.scores, _EMPTY), 0, jnp.int32)
    return lax.fori_loop(_ZERO, task.last - task.first, step_back, (best, task.sequence))[1]


def _heats(*offers: Array) -> tuple[Array, ...]:
    """Pair the rows off by score (the first array) until few enough are left."""
    while len(offers[0]) > HEATS:
        half = -(-len(offers[0]) // 2)
        better = offers[0][-half:] < offers[0][:half]
        offers = tuple(jnp.where(better, rows[-half:], rows[:half]) for rows in offers)
    return offers


def _compete(
    layout: Layout, table: tuple[Array, Array], scores: Array, slots: Array, tags: Array
) -> tuple[Array, Array]:
    """Give each slot of `table` (scores, tags) to the offer that beats its score by most."""
    if layout.broadcast:
        # A scatter would stop XLA from compiling the whole pass as one CPU kernel.
        def offer(at: Array, table: tuple[Array, Array]) -> tuple[Array, Array]:
            score, slot = _get((scores, slots), at)
            wins = score < _get(table[0], slot)
            return lax.cond(wins, lambda: _put(table, slot, (score, _get(tags, at))), lambda: table)

        return lax.fori_loop(_ZERO, np.int32(len(slots)), offer, table)
    best = table[0].at[slots].min(scores)
    won = jnp.where((scores == best[slots]) & (scores < table[0][slots]), slots, len(best))
    return best, table[1].at[won].set(0, mode="drop").at[won].max(tags, mode="drop")


def _inherit(
    cycle: Cycle, space: Workspace, like: tuple[State, Array], tags: Array
) -> tuple[Array, tuple[State, Array, Array, Array]]:
    """Each tag's silo, and its parent's state and trips left with that journey's two times."""
    tile, silo = len(tags), tags & (2**_SILO_BITS - 1)
    row, lane = tags >> (_SILO_BITS + tile.bit_length() - 1), (tags >> _SILO_BITS) & (tile - 1)

    def take(buffer: Array, rows: int, at: Array) -> Array:
        index = (row * rows + at) * tile + lane
        return buffer.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)

    def take_all(buffer: Array, like: Array) -> Array:
        rows = like.size // tile
        taken = lax.map(lambda at: take(buffer, rows, at), jnp.arange(rows, dtype=jnp.int32))
        return taken.reshape(like.shape)

    def gather() -> tuple[State, Array, Array, Array]:
        state, left = jax.tree.map(take_all, space.parents[:2], like)
        load_end, arrive = (take(buffer, len(left), silo) for buffer in space.parents[2:])
        return state, left, load_end, arrive

    return silo, once(cycle.never, gather)


def _get(buffers: Any, row: Array) -> Any:
    def get(buffer: Array) -> Array:
        return lax.dynamic_index_in_dim(buffer, row, 0, False, allow_negative_indices=False)

    return jax.tree.map(get, buffers)


def _put(buffers: Any, row: Array, values: Any) -> Any:
    return jax.tree.map(lambda buffer, value: put(buffer, row, value), buffers, values)


def _write(flat: Array, block: Array, values: Array) -> Array:
    start = (block * values.size,)
    return lax.dynamic_update_slice(flat, values.ravel(), start, allow_negative_indices=False)
