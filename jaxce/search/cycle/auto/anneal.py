"""Annealing of a sequence's tail, with a tile of neighbours simulated for every move.

A change early in a sequence scrambles all that follows, so tails repay the effort best. A cool
chain rejects nearly every neighbour; weighing a whole tile at once loses little, and needs no
gather, as each neighbour reads the one shared sequence.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine import random
from jaxce.engine.arrays import Array, as_float, copies, once, trip_loop
from jaxce.model.cycle import objectives, step, tiles
from jaxce.model.cycle.objectives import Model
from jaxce.model.cycle.population import INFEASIBLE, state_after
from jaxce.model.cycle.step import Cycle, State
from jaxce.runtime.devices import Layout


class AnnealTask(NamedTuple):
    """Keep the trips of `sequence` before `first`, and anneal the rest."""

    sequence: Array  # [at least trips]
    first: Array  # []
    moves: Array  # []
    hot: Array  # [], the first temperature, in ticks
    cold: Array  # [], the last
    key: Array  # [2]
    urgency: Array = np.float32(0)  # [], the energy of a unit of lateness


class _Move(NamedTuple):
    low: Array  # [tile], the first trip that changes
    high: Array  # [tile], the last
    at_low: Array  # [tile], the silo that is there now
    at_high: Array  # [tile]
    shift: Array  # [tile]: 0 swaps the ends, 1 moves `low` to `high`, -1 moves `high` to `low`


def _moved(move: _Move, trip: Array, before: Array, here: Array, after: Array) -> Array:
    """The silo of `trip` after `move`, given the silos that are around it now."""
    inside = jnp.where(move.shift > 0, after, jnp.where(move.shift < 0, before, here))
    silo = jnp.where((trip >= move.low) & (trip <= move.high), inside, here)
    silo = jnp.where((trip == move.low) & (move.shift <= 0), move.at_high, silo)
    return jnp.where((trip == move.high) & (move.shift >= 0), move.at_low, silo)


def _propose(sequence: Array, first: Array, length: Array, trains: int, streams: Array) -> _Move:
    """Swaps and shifts, half of them within a fleet's length. The first lane changes nothing."""
    where, how_far, reach, kind = (random.uniform(streams, at) for at in range(4))
    window = as_float(length - first)
    one = first + (where * window).astype(jnp.int32)
    near = one + ((2 * how_far - 1) * (trains + 1)).astype(jnp.int32)
    other = jnp.where(reach < 0.5, near, first + (how_far * window).astype(jnp.int32))
    other = jnp.where(jnp.arange(len(streams)) == 0, one, jnp.clip(other, first, length - 1))
    low, high = jnp.minimum(one, other), jnp.maximum(one, other)
    shift = jnp.where(kind < 0.5, 0, jnp.where(kind < 0.75, 1, -1)).astype(jnp.int32)
    return _Move(low, high, sequence[low], sequence[high], shift)


def _energies(cycle: Cycle, state: State) -> tuple[Array, Array]:
    """The spans, and their mean with the trains' finishing times, which breaks up plateaus."""

    def serve(carry: tuple[Array, Array], arrive: Array) -> tuple[tuple[Array, Array], None]:
        port_free, call = step.unload(cycle, carry[0], arrive)
        return (port_free, carry[1] + as_float(jnp.where(call.made, call.end, 0))), None

    start = state.port_free, jnp.zeros(state.port_free.shape[1:], jnp.float32)
    (port_free, total), _ = lax.scan(serve, start, state.arrivals)
    return port_free[-1], (as_float(port_free[-1]) + total / len(state.arrivals)) / 2


def _kept(model: Model, task: AnnealTask) -> Any:
    """The state after the trips that are kept: with a ledger, if there are due dates."""

    def enter(trip: Array, both: Any) -> Any:
        return objectives.send(model, trip, both[0], both[1], task.sequence[trip])

    if model.dues:
        return lax.fori_loop(np.int32(0), task.first, enter, objectives.begin(model, (), ()))
    return state_after(model.cycle, task.sequence, task.first)[0]


def _send(model: Model, layout: Layout, tile: Any, trip: Array, silos: Array) -> Any:
    if model.dues:
        return layout.lift(lambda *one: objectives.send(model, trip, *one))(*tile, silos)
    return tiles.send(model.cycle, layout, tile, trip, silos)


def _weigh(model: Model, task: AnnealTask, tile: Any) -> tuple[Array, Array, Array]:
    """The least lateness [], the spans of the lanes that have it, and every lane's energy."""
    if not model.dues:
        return np.int32(0), *_energies(model.cycle, tiles.to_state(tile))
    spans, energies = _energies(model.cycle, tile[0])
    lateness = objectives.finish(model, *tile)["lateness"]
    least = lateness.min()
    energies += task.urgency * as_float(lateness - least)
    return least, jnp.where(lateness == least, spans, INFEASIBLE), energies


def search(
    model: Model, layout: Layout, task: AnnealTask, kept: Any = None, ending: int = 0
) -> tuple[Array, Array]:
    """The best lateness and span [2] that the chain sees, the start included; and its sequence.

    For a GPU, the `kept` state and the number of trips in the `ending` are given beforehand.
    """
    cycle = model.cycle
    start = jax.tree.map(lambda x: copies(x, layout.tile), kept or _kept(model, task))
    start = start if model.dues else tiles.from_state(cycle, layout, start)
    length, trains = cycle.trips.sum(dtype=jnp.int32), len(cycle.available)
    lanes = jnp.arange(layout.tile, dtype=jnp.int32)
    trips = jnp.arange(len(task.sequence), dtype=jnp.int32)

    def move(count: Array, carry: tuple[Array, Any, Array]) -> tuple[Array, Any, Array]:
        sequence, record, best = carry
        streams = random.streams(random.fold(task.key, count), lanes)
        moves = once(cycle.never, lambda: _propose(sequence, task.first, length, trains, streams))

        def advance(turn: Array, carry: tuple[Any, Array]) -> tuple[Any, Array]:
            trip = task.first + turn
            around = [lax.dynamic_index_in_dim(sequence, trip + at, 0, False) for at in (-1, 0, 1)]
            silos = once(cycle.never, lambda: _moved(moves, trip, *around))
            return _send(model, layout, carry[0], trip, silos), carry[1] | (silos ^ around[1])

        stay = (lanes == 0).astype(jnp.int32)
        with trip_loop(stay, ending):
            end, changed = lax.fori_loop(
                np.int32(0), ending or length - task.first, advance, (start, stay)
            )
        lateness, spans, energies = _weigh(model, task, end)
        heat = task.hot * (task.cold / task.hot) ** (as_float(count) / as_float(task.moves))
        # Gumbel noise makes the least energy a draw from the Boltzmann distribution.
        noise = heat * jnp.log(-jnp.log(random.uniform(streams, 4) + 1e-9))
        energies = once(cycle.never, lambda: jnp.where(changed != 0, energies + noise, np.inf))

        def apply(scores: Array) -> Array:
            lane = lax.argmin(scores, 0, jnp.int32)
            chosen = once(cycle.never, lambda: _Move(*(field[lane] for field in moves)))
            return _moved(chosen, trips, padded[:-2], sequence, padded[2:])

        padded = once(cycle.never, lambda: jnp.pad(sequence, 1))
        span = spans.min()
        better = (lateness < record[0]) | ((lateness == record[0]) & (span < record[1]))
        found = lax.cond(better, lambda: ((lateness, span), apply(spans)), lambda: (record, best))
        return apply(energies), *found

    carry = task.sequence, (INFEASIBLE, INFEASIBLE), task.sequence
    _, record, best = lax.fori_loop(np.int32(0), task.moves, move, carry)
    return jnp.stack(record), best
