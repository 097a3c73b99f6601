"""Draw and simulate tiles of candidates. Candidates lie on the last axis."""

from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine.arrays import Array, copies, once, trip_loop
from jaxce.engine.draw import deduct, draw
from jaxce.engine.random import uniform
from jaxce.model.cycle import step, tiles
from jaxce.model.cycle.step import Cycle, State
from jaxce.model.cycle.tiles import Tile
from jaxce.runtime.devices import Layout

_FOLDED = 512  # lanes; a CPU's tile has no more
INFEASIBLE = np.int32(2**31 - 1)  # the span of a sequence that makes the wrong trips


def finish(cycle: Cycle, state: State) -> Array:
    """The span, once the trains that are still out have been unloaded."""

    def serve(port_free: Array, arrive: Array) -> tuple[Array, None]:
        return step.unload(cycle, port_free, arrive)[0], None

    return lax.scan(serve, state.port_free, state.arrivals)[0][-1]


def state_after(cycle: Cycle, sequence: Array, count: Array) -> tuple[State, Array]:
    """One candidate's state after the first `count` trips of `sequence`, and its trips left."""

    def advance(trip: Array, both: tuple[State, Array]) -> tuple[State, Array]:
        silo = sequence[trip]
        return step.send(cycle, both[0], trip, silo)[0], deduct(both[1], silo)

    return lax.fori_loop(np.int32(0), count, advance, (step.begin(cycle), cycle.trips))


def spans(cycle: Cycle, layout: Layout, sequences: Array) -> Array:
    """The spans [tile] of `sequences` [trips, tile], whose silos count from 0."""

    def send(tile: Tile, row: tuple[Array, Array]) -> tuple[Tile, None]:
        return tiles.send(cycle, layout, tile, *row), None

    rows = jnp.arange(len(sequences), dtype=jnp.int32), sequences
    start = tiles.from_state(cycle, layout, step.begin(cycle, sequences.shape[1:]))
    with trip_loop(sequences, len(sequences)):
        end = lax.scan(send, start, rows)[0]
    return finish(cycle, tiles.to_state(end))


def _unroll(cycle: Cycle, layout: Layout) -> int:
    """A GPU fuses unrolled trips into fewer launches. Calendars would make that slow to compile."""
    return 1 if layout.broadcast or cycle.port_calendar or cycle.silo_calendar else 4


def silo_type(cycle: Cycle) -> Any:
    """The integers in which drawn sequences are stored."""
    return np.int8 if len(cycle.trips) < 2**7 else np.int16


def _scan_draws(
    cycle: Cycle, layout: Layout, matrix: Array, streams: Array, relaxed: bool, start: Tile | None
) -> tuple[Array, Any, Array]:
    """Draw a sequence per stream [tile] from `matrix` [trips, silos], and send `start` on it.

    Returns the trips left over [silos, tile], where `start` ends, and the sequences [trips, tile].
    """

    def advance(both: tuple[Array, Any], row: tuple[Array, Array]) -> tuple[Any, Array]:
        (left, tile), (trip, weights) = both, row

        def choose(left: Array, stream: Array) -> tuple[Array, Array]:
            silo = once(
                cycle.never,
                lambda: draw(weights, left, uniform(stream, trip), relaxed).astype(np.int16),
            )
            return deduct(left, silo), silo

        left, silos = layout.lift(choose)(left, streams)
        tile = tile and tiles.send(cycle, layout, tile, trip, silos)
        return (left, tile), silos.astype(silo_type(cycle))

    left = copies(cycle.trips.astype(np.int16 if len(matrix) < 2**15 else np.int32), len(streams))
    trips = jnp.arange(len(matrix), dtype=jnp.int32)
    with trip_loop(matrix, len(matrix)):
        (left, end), sequences = lax.scan(
            advance, (left, start), (trips, matrix), unroll=_unroll(cycle, layout)
        )
    return left, end, sequences


def sample(
    cycle: Cycle, layout: Layout, matrix: Array, streams: Array, relaxed: bool = False
) -> Array:
    """The sequences [trips, tile] of `streams`."""
    return _scan_draws(cycle, layout, matrix, streams, relaxed, None)[2]


def sample_with_spans(
    cycle: Cycle, layout: Layout, matrix: Array, streams: Array, relaxed: bool
) -> tuple[Array, Array]:
    """The sequences [trips, tile] of `streams`, which cost nothing if unused, and their spans."""
    start = tiles.from_state(cycle, layout, step.begin(cycle, streams.shape))
    left, end, sequences = _scan_draws(cycle, layout, matrix, streams, relaxed, start)
    span = finish(cycle, tiles.to_state(end))
    return sequences, jnp.where((left == 0).all(axis=0), span, INFEASIBLE) if relaxed else span


def tally(cycle: Cycle, layout: Layout, sequences: Array, counted: Array) -> Array:
    """How often the `counted` [tile] of `sequences` send each trip to each silo: [trips, silos]."""
    ignored = jnp.where(counted, 0, -1).astype(sequences.dtype)
    silos = jnp.arange(len(cycle.trips), dtype=sequences.dtype)

    def count(row: Array) -> Array:
        hits = silos[:, None] == (row | ignored)[None]
        if len(counted) > _FOLDED:
            return lane_sum(hits.astype(np.int32))
        return lane_sum(hits.astype(np.uint8), np.uint8 if len(counted) < 2**8 else np.uint16)

    counts = lax.map(count, sequences) if layout.broadcast else jax.vmap(count)(sequences)
    return counts.astype(np.int32)


def lane_sum(values: Array, dtype: Any = None) -> Array:
    """The sum over a tile. XLA's CPU backend vectorises a reduction of up to 32 values only.

    A 32nd of the sum must fit the integers of `values`, and the whole of it `dtype`.
    """
    if 32 < values.shape[-1] <= _FOLDED:
        values = reduce(jnp.add, jnp.split(values, values.shape[-1] // 32, axis=-1))
    return values.sum(axis=-1, dtype=dtype or values.dtype)
