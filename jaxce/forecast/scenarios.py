"""One plan under thousands of draws of its times, a scenario to a lane.

Delays let trains overtake anywhere, and the step serves whoever arrives first. Hours, closures and
outages hold as usual.
"""

from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import gammaincinv

from jaxce.engine import random
from jaxce.engine.arrays import Array, add, copies, lookup, once, pick, trip_loop
from jaxce.forecast import cargo_plan
from jaxce.forecast.cargo_plan import Control
from jaxce.forecast.script import Script
from jaxce.model import ships, step
from jaxce.model.plan import STOP, WAIT
from jaxce.model.step import Network, State
from jaxce.runtime import devices, kernels

_QUANTILE_BITS = 14
MOST_FACTOR = 11  # above the last quantile of the widest distribution
_NORMAL_SHAPE = 1e4  # beyond which a gamma distribution's skew is too small to matter
_MORE_STEPS = 32  # at a time, for trains that have had to wait outside a port


class Ends(NamedTuple):
    """How the scenarios ended. What does not apply to the problem is None."""

    span: Array  # [scenarios]
    tonnes: Array  # [scenarios]
    faults: Array = None  # [scenarios], trips that found their silo empty
    cleared: Array = None  # [scenarios, piles]
    late: Array = None  # [scenarios, ships], in the order in which they load
    haulage: Array = None  # [scenarios]
    kept_back: Array = None  # [scenarios], as in a `Control`
    refusals: Array = None  # [scenarios]


class _Scenario(NamedTuple):
    state: State
    cursors: Array  # [trains, *batch], the place of each one's next trip
    control: Control | None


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
    advance = partial(_advance, network, script, streams)
    control = script.cargo and cargo_plan.begin(network, script.cargo)
    start = _Scenario(script.origin, script.first, control)
    start = jax.tree.map(lambda one: copies(one, len(streams)), start)

    def is_unfinished(carry: tuple[Array, _Scenario]) -> Array:
        return jnp.any(carry[1].state.when < network.never)

    def go_on(carry: tuple[Array, _Scenario]) -> tuple[Array, _Scenario]:
        done, scenario = carry
        until = jnp.maximum(done + _MORE_STEPS, script.steps)
        with trip_loop(streams, 0):
            return until, jax.lax.fori_loop(done, until, advance, scenario)

    state, _, control = jax.lax.while_loop(is_unfinished, go_on, (np.int32(0), start))[1]
    if not (network.stem and state.stores and control):
        return Ends(state.span, state.tonnes, state.faults, state.cleared.T)
    return Ends(
        state.span,
        state.tonnes,
        late=ships.late(network.stem, state.stores).T,
        haulage=state.stores.haulage,
        kept_back=control.kept_back,
        refusals=control.refusals,
    )


def _advance(
    network: Network, script: Script, streams: Array, number: Array, scenario: _Scenario
) -> _Scenario:
    (before, cursors, control), never, shared = scenario, network.never, script.shared > 0

    def draw() -> tuple[Array, ...]:
        # A step loads or unloads, but never both, so one draw serves the two.
        journey, work = (
            (random.bits(streams, 2 * number + at) >> 32 - _QUANTILE_BITS).astype(np.int32)
            for at in range(2)
        )
        return tuple(map(lookup, script.excess, (journey, work, work)))

    travel, load, unload = once(never, draw)
    state, call = step.serve(network, before, load, unload)
    # The first train to be served is not always the first to be ready, so a train that
    # follows a sequence waits until it has unloaded, and takes its trip in a step of its own.
    row = jnp.where(shared, 0, call.train)
    asks = jnp.where(shared, call.stage == step.READY, call.frees)

    def next_trip() -> tuple[Array, Array]:
        place = pick(cursors, row)
        return place, jnp.where(asks, lookup(script.trips, place), STOP)

    place, trip = once(never, next_trip)
    if script.not_before is not None:
        call = step.held(network, call, jnp.where(asks, lookup(script.not_before, place), 0))
    order = jnp.where(shared & (call.stage == step.TO_PORT), WAIT, trip)
    state, leaves = step.send(network, state, call, order, travel), trip != STOP
    if script.cargo and control:
        state, control, is_refused = cargo_plan.enforce(
            network, script.cargo, control, before, state, call, place - 1
        )
        leaves &= ~is_refused
    return _Scenario(state, add(cursors, row, leaves.astype(np.int32)), control)


@kernels.cached
def kernel(mesh: Any) -> Any:
    """Takes the streams as [tiles, tile], and gives `Ends` with the same two axes first."""

    def tiles(network: Network, script: Script, streams: Array) -> Ends:
        return jax.lax.map(lambda tile: play(network, script, tile), streams)

    return devices.spread(mesh, tiles, (devices.SHARED, devices.SHARED, devices.SPLIT))
