"""Advance a batch of runs by some steps, as pure array code for NumPy and JAX alike.

A *policy* chooses each trip, among options that send no train where it would find nothing.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from jaxce.engine.arrays import (
    Array,
    as_float,
    by_platform,
    cell,
    column,
    copies,
    least,
    lookup,
    namespace,
    once,
    pick,
    positions,
    repeat,
    total,
    trip_loop,
)
from jaxce.model import step
from jaxce.model.step import NO_ROUTE, STOP, Call, Network, State

TRAIN_SHIFT = 16  # a pick is a train's number, followed by its trip


class Lane(NamedTuple):
    """A run, and what the dispatcher remembers of it."""

    state: State
    unclaimed: Array  # [silos, *batch], the stock that no train is on its way to
    latest: Array  # [silos, *batch], the last arrival of those that are
    booked: Array  # [bays, silos, *batch], when each bay will have served them
    backlog: Array  # [ports, *batch], the unloading that is on its way to each
    sent: Array  # [*batch], trips so far


class Options(NamedTuple):
    """The trips that a train could make from where it is. Each is [silos, *batch]."""

    allowed: Array
    arrive: Array


class Outcome(NamedTuple):
    """Where each lane stands if no more trips are made. Lower is better. Each is [*batch]."""

    missed: Array  # the loads that are left behind or find their silo empty
    value: Array  # the span, the lateness, or minus the tonnes
    span: Array
    over: Array  # whether that is how it must end


# Given the lane, the call, the options and the step's number: the trip or STOP, and `booked`.
Policy = Callable[[Lane, Call, Options, Array], tuple[Array, Array]]


def claims_of(network: Network) -> tuple[Array, Array]:
    """`stock` and `takes`, with a stock of many trips where there is no limit."""
    endless = network.takes[0] == 0
    return network.stock + endless * np.int32(2**20), network.takes + endless


def start(network: Network, state: State | None = None) -> Lane:
    """One lane [..., 1] in NumPy. The trains that are on their way in `state` have their claims."""
    state = state or step.begin(network, (1,))
    stock, takes = claims_of(network)
    unclaimed = np.where(network.takes[0] > 0, state.stock[:, 0], stock)
    latest, backlog = -np.ones_like(stock), np.zeros_like(network.ports.vacant[0])
    for train, stage, silo, port in step.under_way(network, state):
        backlog[port] += network.ports.work[network.kind[train], 0, port]
        if stage == step.TO_SILO:
            unclaimed[silo] = max(0, unclaimed[silo] - takes[network.kind[train], silo])
            latest[silo] = max(latest[silo], state.when[train, 0])
    books = (copies(table, 1) for table in (unclaimed, latest))
    return Lane._make([state, *books, state.silo_free, copies(backlog, 1), np.zeros(1, np.int32)])


def patience(network: Network) -> Array:
    """A train that leaves later than this after it arrives claims no load until then."""
    return 2 * network.outbound.max() + network.ports.work.max()


def options(network: Network, lane: Lane, call: Call) -> Options:
    out, takes = row_of(network.outbound, call.kind, call.port), claims_of(network)[1]
    arrive = call.depart + out
    # A train that takes the last of the stock must not get in ahead of one that has a claim.
    safe = lane.unclaimed + column(takes.min(axis=0), call.kind) > row_of(takes, call.kind)
    allowed = (out != NO_ROUTE) & (lane.unclaimed > 0) & (safe | (arrive > lane.latest))
    return Options(allowed, arrive)


def row_of(table: Array, *indices: Array) -> Array:
    """Each lane's `table[indices]`, as [columns, *batch]."""
    if namespace(indices[0]) is np:
        return table[indices].T
    if table.size > 32 * table.shape[-1]:
        return gathered(table, *indices, positions(table.shape[-1], indices[0]))
    row = indices[0] if len(indices) == 1 else indices[0] * table.shape[1] + indices[1]
    return pick(column(table.reshape(-1, table.shape[-1]), row), row[None])


def gathered(table: Array, *indices: Array) -> Array:
    """`cell`, for indices that broadcast. XLA would work out each one again by division."""
    xp = namespace(indices[0])
    if xp is np:
        return table[indices]
    place = reduce(
        lambda place, axis: place * axis[0] + axis[1], zip(table.shape, indices, strict=True), 0
    )
    from jax import lax

    look = partial(lookup, table.ravel())
    return by_platform(lambda: lax.map(look, place), lambda: look(place))


def advance(network: Network, policy: Policy, lane: Lane, number: Array) -> tuple[Lane, Array]:
    """Step `number`. Also returns its pick, which is negative if no train has left."""
    xp, unloading = namespace(lane.sent), network.ports.work[:, 0]
    state, call = step.serve(network, lane.state)
    done = xp.where(call.stage == step.TO_PORT, call.port, -1)
    backlog = step.add(lane.backlog, done, -cell(unloading, call.kind, call.port))
    lane = lane._replace(state=state, backlog=backlog)
    choices = once(network.never, lambda: options(network, lane, call))
    waits = call.frees & (call.depart - call.arrive > patience(network))
    trip, booked = policy(
        lane, call._replace(stage=xp.where(waits, -1, call.stage)), choices, number
    )

    def claim() -> tuple[Array, ...]:
        silo, port = step.silo_and_port(xp.maximum(trip, 0))
        amounts = cell(claims_of(network)[1], call.kind, silo), cell(unloading, call.kind, port)
        return xp.where(trip != STOP, silo, -1), xp.where(trip != STOP, port, -1), *amounts

    silo, port, take, work = once(network.never, claim)
    chosen = positions(len(lane.latest), silo) == silo
    lane = Lane(
        state=step.send(network, state, call, xp.where(waits, step.WAIT, trip)),
        unclaimed=xp.maximum(step.add(lane.unclaimed, silo, -take), 0),
        latest=xp.maximum(lane.latest, xp.where(chosen, choices.arrive, -1)),
        booked=booked,
        backlog=step.add(backlog, port, work),
        sent=lane.sent + (trip != STOP),
    )
    return lane, xp.where(trip != STOP, call.train << TRAIN_SHIFT | trip, -1)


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


def outcome(network: Network, lane: Lane, drained: State) -> Outcome:
    xp, never = namespace(lane.sent), network.never
    all_claimed = (total(lane.unclaimed > 0) == 0) & (least(drained.when) == never)
    over = all_claimed | (least(lane.state.when) == never)
    if network.until is not None:
        return Outcome(drained.faults, -drained.tonnes, drained.span, over)
    loads = as_float(drained.stock) / as_float(column(network.takes.max(axis=0), lane.sent))
    missed = drained.faults + total(xp.ceil(loads).astype(np.int32))
    if network.due is None:
        return Outcome(missed, drained.span, drained.span, over)
    late = xp.maximum(drained.cleared - column(network.due, lane.sent), 0)
    # The sum stops at a ceiling, lest it overflow.
    value = reduce(lambda one, other: xp.minimum(one + other, 2 * never), late)
    return Outcome(missed, value, drained.span, over)
