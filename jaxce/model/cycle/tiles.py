"""The step for a tile of candidates, in 16-bit integers where they are proven to be enough.

Half the bits give a CPU twice the lanes. Times are then counted from an origin that follows each
candidate's earliest arrival. The rules only add and compare, so they cannot tell.

The way out is also moved to after the loading, which saves looking it up. All trips to one silo
then reach it that much sooner, so they queue just as they did.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxce.engine.arrays import Array, column, once
from jaxce.model.cycle import step
from jaxce.model.cycle.step import Cycle, State
from jaxce.runtime.devices import Layout

_TIMES = "outbound", "load", "inbound", "unload", "available"


class Tile(NamedTuple):
    state: State  # with times counted from `origin`
    origin: Array | None  # [tile], or None if the times are the true ones


def from_state(cycle: Cycle, layout: Layout, state: State) -> Tile:
    if cycle.short_never is None or not layout.broadcast:
        return Tile(state, None)
    origin = _earliest(state)
    state = state._replace(silo_free=state.silo_free - column(cycle.outbound, origin)[None])
    arrivals, *free = (times - jnp.broadcast_to(origin, times.shape) for times in state)
    state = State(arrivals, *(jnp.maximum(times, 0) for times in free))
    return Tile(State(*(times.astype(np.int16) for times in state)), origin)


def to_state(tile: Tile) -> State:
    """The state for the unloading of the last trains. Its silos' times may not be the true ones."""
    state, origin = tile
    if origin is None:
        return state
    return State(*(x.astype(origin.dtype) + jnp.broadcast_to(origin, x.shape) for x in state))


def send(cycle: Cycle, layout: Layout, tile: Tile, trip: Array, silos: Array) -> Tile:
    """`step.send` for each candidate."""
    if tile.origin is None:
        if silos.dtype != np.int32:  # widened in every row, they would be compared in 64 bits
            silos = once(cycle.never, partial(silos.astype, np.int32))
        one = layout.lift(lambda state, silo: step.send(cycle, state, trip, silo)[0])
        return Tile(one(tile.state, silos), None)
    cycle = cycle._replace(outbound=jnp.zeros(1, np.int16), inbound=cycle.outbound + cycle.inbound)
    times = {name: getattr(cycle, name).astype(np.int16) for name in _TIMES}
    short = cycle._replace(never=cycle.short_never, **times)
    state = step.send(short, tile.state, trip, silos.astype(np.int16))[0]

    def ahead_of_the_rest() -> tuple[Array, Array]:
        # The port reads the old arrivals. Were it updated after them, they would be copied.
        return _earliest(state), _since(_earliest(state), state).port_free

    gone, port_free = once(cycle.never, ahead_of_the_rest)
    state = _since(gone, state)._replace(port_free=port_free)
    return Tile(state, tile.origin + gone.astype(tile.origin.dtype))


def _earliest(state: State) -> Array:
    """No later trip depends on a time before this. It is 0 until every train has started."""
    return jnp.maximum(state.arrivals[0], 0)


def _since(origin: Array, state: State) -> State:
    def after(times: Array) -> Array:
        """Unsigned, this is one saturating subtraction."""
        gone = jnp.broadcast_to(origin, times.shape).astype(np.uint16)
        return (jnp.maximum(times.astype(np.uint16), gone) - gone).astype(np.int16)

    return State(state.arrivals - origin[None], after(state.silo_free), after(state.port_free))
