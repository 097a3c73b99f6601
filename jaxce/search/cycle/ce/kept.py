"""A device's sequences, kept from when they are drawn until the elites are known.

Each store has the same methods. A candidate is known by its row (its tile) and its lane.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine.arrays import Array, column, put
from jaxce.model.cycle import population
from jaxce.model.cycle.step import Cycle
from jaxce.runtime.devices import Layout

# Given a row and a carry, it returns that tile's sequences [trips, tile] and the next carry.
Draw = Callable[[Array, Any], tuple[Array, Any]]

_GROUP = 8  # tiles, one for each bit of a byte
_ZERO = np.int32(0)


class Plain(NamedTuple):
    """As they were drawn. For a GPU, whose population is mostly one tile."""

    sequences: Array  # [rows, trips, tile]

    @classmethod
    def empty(cls, cycle: Cycle, rows: int, trips: int, tile: int) -> Self:
        return cls(jnp.zeros((rows, trips, tile), population.silo_type(cycle)))

    def fill(self, rows: Array, draw: Draw, carry: Any) -> tuple["Plain", Any]:
        def add(row: Array, both: tuple[Array, Any]) -> tuple[Array, Any]:
            drawn, carry = draw(row, both[1])
            return put(both[0], row, drawn), carry

        sequences, carry = lax.fori_loop(_ZERO, rows, add, (self.sequences, carry))
        return Plain(sequences), carry

    def sequence(self, row: Array, lane: Array) -> Array:
        return self.sequences[row, :, lane].astype(np.int32)

    def tally(self, cycle: Cycle, layout: Layout, counted: Array) -> Array:
        """How often the `counted` [rows, tile] send each trip to each silo: [trips, silos]."""

        def count(row: Array) -> Array:
            return population.tally(cycle, layout, self.sequences[row], counted[row])

        return _summed(count, counted.astype(np.int32), (self.sequences.shape[1], len(cycle.trips)))


class Planes(NamedTuple):
    """A byte holds one bit of the silo, for the same trip and lane of eight tiles.

    A CPU then moves fewer bytes, and counts eight tiles at once with a few logical operations.
    """

    planes: Array  # [rows / 8, bits, trips, tile], uint8

    @classmethod
    def empty(cls, cycle: Cycle, rows: int, trips: int, tile: int) -> Self:
        bits = max(1, (len(cycle.trips) - 1).bit_length())
        return cls(jnp.zeros((-(-rows // _GROUP), bits, trips, tile), np.uint8))

    def fill(self, rows: Array, draw: Draw, carry: Any) -> tuple["Planes", Any]:
        def add_tile(row: Array, both: tuple[Array, Any]) -> tuple[Array, Any]:
            drawn, carry = draw(row, both[1])
            bits = column(1 << jnp.arange(len(both[0]), dtype=drawn.dtype), drawn)
            own = np.uint8(1) << (row & _GROUP - 1).astype(np.uint8)
            return both[0] | jnp.where(drawn & bits != 0, own, 0), carry

        def add_group(group: Array, both: tuple[Array, Any]) -> tuple[Array, Any]:
            first, start = group * _GROUP, (jnp.zeros_like(self.planes[0]), both[1])
            planes, carry = lax.fori_loop(first, jnp.minimum(first + _GROUP, rows), add_tile, start)
            return put(both[0], group, planes), carry

        planes, carry = lax.fori_loop(_ZERO, -(-rows // _GROUP), add_group, (self.planes, carry))
        return Planes(planes), carry

    def sequence(self, row: Array, lane: Array) -> Array:
        planes = self.planes[row // _GROUP, :, :, lane].astype(np.int32) >> row % _GROUP
        return reduce(jnp.add, ((plane & 1) << bit for bit, plane in enumerate(planes)))

    def tally(self, cycle: Cycle, layout: Layout, counted: Array) -> Array:
        (groups, bits, trips, tile), silos = self.planes.shape, len(cycle.trips)
        counted = jnp.pad(counted.astype(np.uint8), ((0, _GROUP * groups - len(counted)), (0, 0)))
        chosen = reduce(jnp.add, (counted[at::_GROUP] << at for at in range(_GROUP)))
        # With these, a plane shows the tiles that agree with each silo in its bit.
        flips = np.where(np.arange(silos) >> np.arange(bits)[:, None] & 1, 0, 255).astype(np.uint8)

        def count(group: Array) -> Array:
            def of_trip(trip: Array) -> Array:
                start, size = (group, _ZERO, trip, _ZERO), (1, bits, 1, tile)
                planes = lax.dynamic_slice(self.planes, start, size, allow_negative_indices=False)
                agree = (a ^ b[:, None] for a, b in zip(planes[0], flips, strict=True))
                hits = lax.population_count(reduce(jnp.bitwise_and, agree, mine))
                return population.lane_sum(hits, np.uint16)

            mine = chosen[group][None]
            return lax.map(of_trip, jnp.arange(trips, dtype=np.int32)).astype(np.int32)

        return _summed(count, chosen.astype(np.int32), (trips, silos))


def _summed(count: Callable[[Array], Array], chosen: Array, shape: tuple[int, int]) -> Array:
    """The sum of `count` over those rows of `chosen` that are not all zero."""

    def add(counts: Array, row: Array) -> tuple[Array, None]:
        wanted = population.lane_sum(chosen[row]) > 0
        return lax.cond(wanted, lambda: counts + count(row), lambda: counts), None

    return lax.scan(add, jnp.zeros(shape, np.int32), jnp.arange(len(chosen), dtype=np.int32))[0]
