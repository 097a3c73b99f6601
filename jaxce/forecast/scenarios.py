"""One plan under thousands of draws of its times, a scenario to a lane.

Delays let trains overtake anywhere, and the step serves whoever arrives first. Hours, closures and
outages hold as usual.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import gammaincinv

from jaxce.engine import random
from jaxce.engine.arrays import Array, add, copies, lookup, once, pick, trip_loop
from jaxce.model import step
from jaxce.model.plan import STOP, WAIT
from jaxce.model.step import Network, State
from jaxce.runtime import devices, kernels

_QUANTILE_BITS = 14
MOST_FACTOR = 11  # above the last quantile of the widest distribution
_NORMAL_SHAPE = 1e4  # beyond which a gamma distribution's skew is too small to matter


class Script(NamedTuple):
    """What every scenario follows."""

    origin: State  # of one lane, without its batch axis
    trips: Array  # [any], lists of trips, each ended by STOP
    first: Array  # [trains], where each train's list begins
    shared: Array  # [], 1 if they all follow the first list, which is then a sequence
    steps: Array  # []
    excess: Array  # [3, quantiles], of travel, loading and unloading


class Ends(NamedTuple):
    """How the scenarios ended."""

    span: Array  # [scenarios]
    tonnes: Array  # [scenarios], None without `until`
    faults: Array  # [scenarios], trips that found their silo empty
    cleared: Array  # [scenarios, silos]


@lru_cache(64)
def excesses(deviation: float) -> np.ndarray:
    """Equally likely values of a gamma factor of mean 1, less that 1.

    A draw is then one look-up, where sampling by rejection would cost more than the step. They are
    the distribution's quantiles, shifted and scaled to have just its mean and `deviation`.
    """
    count = 2**_QUANTILE_BITS
    if not deviation:
        return np.zeros(count, np.float32)
    shape = max(deviation, _NORMAL_SHAPE**-0.5) ** -2
    quantiles = gammaincinv(shape, (np.arange(count) + 0.5) / count)
    centred = (quantiles - quantiles.mean()) * (deviation / quantiles.std())
    return np.maximum(centred, -1).astype(np.float32)


def play(network: Network, script: Script, streams: Array) -> Ends:
    """A scenario for each random stream."""
    never, shared = network.never, script.shared > 0

    def advance(number: Array, carry: tuple[State, Array]) -> tuple[State, Array]:
        state, cursors = carry

        def draw() -> tuple[Array, ...]:
            # A step loads or unloads, but never both, so one draw serves the two.
            journey, work = (
                (random.bits(streams, 2 * number + at) >> 32 - _QUANTILE_BITS).astype(np.int32)
                for at in range(2)
            )
            return tuple(map(lookup, script.excess, (journey, work, work)))

        travel, load, unload = once(never, draw)
        state, call = step.serve(network, state, load, unload)
        # The first train to be served is not always the first to be ready, so a train that
        # follows a sequence waits until it has unloaded, and takes its trip in a step of its own.
        row = jnp.where(shared, 0, call.train)
        asks = jnp.where(shared, call.stage == step.READY, call.frees)
        trip = once(never, lambda: jnp.where(asks, lookup(script.trips, pick(cursors, row)), STOP))
        order = jnp.where(shared & (call.stage == step.TO_PORT), WAIT, trip)
        state = step.send(network, state, call, order, travel)
        return state, add(cursors, row, (trip != STOP).astype(np.int32))

    start = jax.tree.map(lambda one: copies(one, len(streams)), (script.origin, script.first))
    with trip_loop(streams, 0):
        state, _ = jax.lax.fori_loop(np.int32(0), script.steps, advance, start)
    return Ends(state.span, state.tonnes, state.faults, state.cleared.T)


@kernels.cached
def kernel(mesh: Any) -> Any:
    """Takes the streams as [tiles, tile], and gives `Ends` with the same two axes first."""

    def tiles(network: Network, script: Script, streams: Array) -> Ends:
        return jax.lax.map(lambda tile: play(network, script, tile), streams)

    return devices.spread(mesh, tiles, (devices.SHARED, devices.SHARED, devices.SPLIT))
