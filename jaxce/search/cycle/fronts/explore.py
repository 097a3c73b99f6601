"""One iteration of the multi-objective search, on the device.

Each tile has its own probability matrix and a walker in each lane. In each turn every lane
proposes a sequence, first drawn from the matrix and later a small change to the walker's own, and
keeps it if it suits the lane's aim. Every proposal is returned, for the archive to choose from.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh

from jaxce.engine import random
from jaxce.engine.arrays import Array, once
from jaxce.model.cycle import population
from jaxce.model.cycle.objectives import Model, score
from jaxce.model.cycle.step import Cycle
from jaxce.runtime import devices, kernels
from jaxce.search.aims import cost

_SWAPS, _BLOCKS = 0.55, 0.1  # shares of the moves; the others move one trip
_NEARBY = 0.35  # the share of moves that stay within one round of the fleet


class Tile(NamedTuple):
    """What a tile starts from. The kernel takes these stacked on a first axis."""

    key: Array  # [2], uint32
    matrix: Array  # [trips, silos]
    sequences: Array  # [trips, lanes], where the walkers stand
    scores: Array  # [objectives, lanes]
    weights: Array  # [objectives, lanes], each lane's aim
    heat: Array  # [lanes], the mean rise in cost that a walker accepts


def move(cycle: Cycle, sequences: Array, streams: Array) -> Array:
    """`sequences` [trips, lanes], each with two trips swapped, or a trip or a block moved."""
    length, trains = len(sequences), len(cycle.available)

    def choose() -> tuple[Array, Array, Array, Array]:
        place, reach, far, kind, turn = (random.uniform(streams, use) for use in range(5))
        most = jnp.where(reach < _NEARBY, min(trains, length - 1), np.int32(length - 1))
        distance = jnp.minimum(1 + (far * most).astype(jnp.int32), most)
        first = (place * (length - distance)).astype(jnp.int32)
        by_one = jnp.where(turn < 0.5, 1, distance)
        by = jnp.where(kind > 1 - _BLOCKS, 1 + (turn * distance).astype(jnp.int32), by_one)
        return first, first + distance, by, kind < _SWAPS

    first, last, by, swap = once(cycle.never, choose)
    trip = jnp.arange(length, dtype=jnp.int32)[:, None]
    turned = jnp.where(trip + by > last, trip + by - (last - first + 1), trip + by)
    turned = jnp.where((first <= trip) & (trip <= last), turned, trip)
    swapped = jnp.where(trip == first, last, jnp.where(trip == last, first, trip))
    return jnp.take_along_axis(sequences, jnp.where(swap, swapped, turned), axis=0, mode="clip")


def explore(
    model: Model,
    names: tuple[str, ...],
    layout: devices.Layout,
    turns: int,
    origin: Array,
    draws: Array,
    tile: Tile,
) -> tuple[Array, Array]:
    """All proposals [turns, trips, lanes] and their scores [turns, objectives, lanes].

    The first `draws` turns are drawn from the matrix.
    """
    cycle, lanes = model.cycle, jnp.arange(layout.tile, dtype=jnp.int32)

    def walk(walkers: tuple[Array, Array], turn: Array) -> tuple[Any, Any]:
        sequences, costs = walkers
        streams = random.streams(tile.key, turn * layout.tile + lanes)

        def draw() -> Array:
            return population.sample(cycle, layout, tile.matrix, streams).astype(sequences.dtype)

        proposals = lax.cond(turn < draws, draw, lambda: move(cycle, sequences, streams))
        scores = score(model, names, proposals, layout.lift)
        offered = cost(scores, tile.weights, origin)
        allowed = -tile.heat * jnp.log1p(-random.uniform(streams, np.uint32(2**31)))
        accept = once(cycle.never, lambda: offered <= costs + allowed)
        walkers = jnp.where(accept, proposals, sequences), jnp.where(accept, offered, costs)
        return walkers, (proposals, scores)

    start = tile.sequences, cost(tile.scores, tile.weights, origin)
    return lax.scan(walk, start, jnp.arange(turns, dtype=jnp.int32))[1]


@kernels.cached
def kernel(mesh: Mesh, layout: devices.Layout, names: tuple[str, ...], turns: int) -> Any:
    """`explore` for a stack of tiles, which is split over the devices of `mesh`."""

    def stack(model: Model, origin: Array, draws: Array, tiles: Tile) -> tuple[Array, Array]:
        def one(tile: Tile) -> tuple[Array, Array]:
            return explore(model, names, layout, turns, origin, draws, tile)

        return lax.map(one, tiles) if layout.broadcast else jax.vmap(one)(tiles)

    specs = devices.SHARED, devices.SHARED, devices.SHARED, devices.SPLIT
    return devices.spread(mesh, stack, specs)
