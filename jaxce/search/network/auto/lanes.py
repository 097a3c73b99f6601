"""Advance a batch of runs by some steps, as pure array code for NumPy and JAX alike.

A *policy* chooses each trip, among options that send no train where it would find nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxce.engine.arrays import (
    Array,
    add,
    cell,
    copies,
    least,
    lookup,
    namespace,
    once,
    pick,
    repeat,
    total,
    trip_loop,
)
from jaxce.model import mask, step
from jaxce.model.mask import Claims, Options
from jaxce.model.plan import NO_PICK, STOP, WAIT, pick_of, silo_and_port
from jaxce.model.step import Call, Network, State


class Lane(NamedTuple):
    """A run, and what the dispatcher remembers of it."""

    state: State
    claims: Claims
    booked: Array  # [bays, silos, *batch], when each bay will have served the trains on their way
    backlog: Array  # [ports, *batch], the unloading that is on its way to each
    sent: Array  # [*batch], trips so far
    owed: Array = None  # [targets, *batch], what each lacks beyond the loads that are on their way


# Given the lane, the call, the options and the step's number: the trip or STOP, and `booked`.
Policy = Callable[[Lane, Call, Options, Array], tuple[Array, Array]]


def start(network: Network, state: State | None = None) -> Lane:
    """One lane [..., 1] in NumPy."""
    state, backlog = state or step.begin(network, (1,)), np.zeros_like(network.ports.vacant[0])
    for train, _, _, port in step.under_way(network, state):
        backlog[port] += network.ports.work[network.kind[train], 0, port]
    claims, sent = mask.claims_in(network, state), np.zeros(1, np.int32)
    return Lane(state, claims, state.silo_free, copies(backlog, 1), sent, owed_in(network, state))


def owed_in(network: Network, state: State) -> Array:
    """That of a `Lane`, for one NumPy run."""
    owed = state.short
    for train, _, silo, port in step.under_way(network, state) if network.targets else ():
        load = state.aboard[train] or network.capacity[network.kind[train]]
        owed = step.toward_targets(network, owed, np.array([silo]), np.array([port]), load)
    return owed


def advance(network: Network, policy: Policy, lane: Lane, number: Array) -> tuple[Lane, Array]:
    """Step `number`. Also returns its pick, which is negative if no train has left."""
    xp, unloading = namespace(lane.sent), network.ports.work[:, 0]
    state, call = step.serve(network, lane.state)
    done = xp.where(call.stage == step.TO_PORT, call.port, -1)
    backlog = add(lane.backlog, done, -cell(unloading, call.kind, call.port))
    lane = lane._replace(state=state, backlog=backlog)
    options = once(network.never, lambda: mask.silos(network, lane.claims, call))
    waits = mask.must_wait(network, call)
    asked = call._replace(stage=xp.where(waits, -1, call.stage))
    trip, booked = policy(lane, asked, options, number)

    def unloads() -> tuple[Array, Array]:
        port = silo_and_port(xp.maximum(trip, 0))[1]
        return xp.where(trip != STOP, port, -1), cell(unloading, call.kind, port)

    owed = lane.owed
    if network.targets:
        silo, port = silo_and_port(xp.maximum(trip, 0))
        load = lookup(network.capacity, call.kind)
        left = xp.where(
            cell(network.takes, call.kind, silo) == load, pick(lane.claims.unclaimed, silo), load
        )
        load = xp.where(trip != STOP, xp.minimum(load, left), 0)
        owed = step.toward_targets(network, owed, silo, port, load)
    lane = Lane(
        state=step.send(network, state, call, xp.where(waits, WAIT, trip)),
        claims=mask.claimed(network, lane.claims, call, trip),
        booked=booked,
        backlog=add(backlog, *once(network.never, unloads)),
        sent=lane.sent + (trip != STOP),
        owed=owed,
    )
    return lane, xp.where(trip != STOP, pick_of(call.train, trip), NO_PICK)


def drain(
    network: Network, state: State, steps: Array, tally: Callable[[Any, Call], Any], sums: Any
) -> tuple[State, Any]:
    """Finish the trips that are under way, in `steps`. `tally(sums, call)` sees each call."""

    def serve(_: Array, both: tuple[State, Any]) -> tuple[State, Any]:
        state, call = step.serve(network, both[0])
        stop = namespace(call.train).full_like(call.train, STOP)
        return step.send(network, state, call, stop), tally(both[1], call)

    with trip_loop(state.span, steps / 2 if isinstance(steps, int) else 0):
        return repeat(steps, serve, (state, sums), state.span)


def is_over(network: Network, lane: Lane, drained: State) -> Array:
    """Whether a lane must end as it does when it is `drained`."""
    all_claimed = (total(lane.claims.unclaimed > 0) == 0) & (least(drained.when) == network.never)
    return all_claimed | (least(lane.state.when) == network.never)
