"""The movement rules, as one step that sends one train on one trip.

Every function takes one candidate, or a batch of them on trailing axes, as NumPy or JAX arrays.
Trains are identical, so the state keeps their port arrivals sorted and forgets who is who.
"""

from collections.abc import Callable
from typing import NamedTuple

from jaxce.engine.arrays import Array, T, column, least, lookup, namespace, once, pick, positions
from jaxce.engine.calendar import Calendar, work_ends

IDLE = -1  # the arrival of a train that is not out on a trip


class Cycle(NamedTuple):
    """A problem in integer ticks. A feature that the problem does not use is None."""

    outbound: Array  # [silos]
    load: Array  # [silos]
    inbound: Array  # [silos]
    trips: Array  # [silos]
    unload: Array  # []
    available: Array  # [trains], ascending
    never: Array  # [], later than any event
    late: Array | None  # [trains], descending `available`, if a train can return before one starts
    port_bays: Array  # [port bays], zeros
    last_bay: Array  # [silo bays, silos], true from each silo's last bay on
    port_calendar: Calendar | None
    silo_calendar: Calendar | None
    short_never: Array | None  # [], int16: `never` for times counted from the earliest arrival


class State(NamedTuple):
    """Everything about the trips so far that can affect later ones."""

    arrivals: Array  # [trains, *batch], ascending: when each train reaches the port, or IDLE
    silo_free: Array  # [silo bays, silos, *batch], ascending: when each bay is free
    port_free: Array  # [port bays, *batch], ascending


class Unloading(NamedTuple):
    """A train's call at the port. Calls are made in order of arrival."""

    made: Array  # [*batch], false if there was no train to unload
    arrive: Array  # [*batch]
    start: Array  # [*batch]
    end: Array  # [*batch]


class Journey(NamedTuple):
    """One trip, up to the moment when it is back at the port."""

    depart: Array  # [*batch]
    arrive_silo: Array  # [*batch]
    load_start: Array  # [*batch]
    load_end: Array  # [*batch]
    arrive_port: Array  # [*batch]


def begin(cycle: Cycle, batch: tuple[int, ...] = ()) -> State:
    """The state before the first trip."""
    xp, dtype = namespace(cycle.load), cycle.load.dtype
    return State(
        xp.full(cycle.available.shape + batch, IDLE, dtype),
        xp.zeros(cycle.last_bay.shape + batch, dtype),
        xp.zeros(cycle.port_bays.shape + batch, dtype),
    )


def _unloading(cycle: Cycle, port_free: Array, arrive: Array) -> Unloading:
    start = namespace(port_free).maximum(arrive, port_free[0])
    end = work_ends(cycle.port_calendar, None, start, cycle.unload)
    return Unloading(arrive != IDLE, arrive, start, end)


def _occupy(port_free: Array, call: Unloading) -> Array:
    # Equal jobs end in the order in which they start, so the bays form a plain queue.
    xp = namespace(port_free)
    return _raise(port_free, call.made, xp.concatenate([port_free[1:], call.end[None]]))


def _raise(free: Array, chosen: Array, later: Array) -> Array:
    """`where(chosen, later, free)` for times that only rise, without a slow masked store."""
    xp = namespace(free)
    return xp.maximum(free, xp.where(chosen, later, 0))


def unload(cycle: Cycle, port_free: Array, arrive: Array) -> tuple[Array, Unloading]:
    """Serve the next train at the port, unless `arrive` is IDLE."""
    call = _unloading(cycle, port_free, arrive)
    return _occupy(port_free, call), call


def ready(cycle: Cycle, state: State, trip: Array) -> tuple[State, Array, Unloading]:
    """Free the train that takes `trip` (from 0): the state without it, and when it departs.

    The first row of the new arrivals is that train's, and its value no longer matters.
    """
    arrivals, silo_free, port_free = state
    xp = namespace(arrivals)

    def in_turn() -> tuple[Array, Unloading]:
        call = _unloading(cycle, port_free, arrivals[0])
        fresh = cycle.available[xp.minimum(trip, len(arrivals) - 1)]
        return xp.where(call.made, call.end, fresh), call

    def first_of_each() -> tuple[Array, Array]:
        fresh = xp.where(arrivals == IDLE, column(cycle.late, arrivals[0]), cycle.never)
        return least(fresh), least(xp.where(arrivals > IDLE, arrivals, cycle.never))

    if cycle.late is None:
        depart, call = in_turn()
    else:
        # A late train may leave first and overtake the train in front, so that one's unloading
        # is only booked when it ends before the late train is available.
        fresh, arrive = _once(cycle, arrivals[0], first_of_each)
        call = _once(cycle, arrive, lambda: _unloading(cycle, port_free, arrive))
        depart, call = xp.minimum(call.end, fresh), call._replace(made=call.end < fresh)
        # The train that was unloaded is the first that is not idle.
        ahead = xp.concatenate([arrivals[:1], arrivals[:-1]])
        arrivals = xp.where(call.made & (ahead == IDLE), IDLE, arrivals)
    return State(arrivals, silo_free, _occupy(port_free, call)), depart, call


def _once(cycle: Cycle, like: Array, compute: Callable[[], T]) -> T:
    """`arrays.once` for a batch shaped like `like`. One candidate has nothing to gain."""
    return once(cycle.never, compute) if like.ndim else compute()


def travel(cycle: Cycle, silo: Array, depart: Array, bay_free: Array) -> Journey:
    """The trip to `silo`, whose first free bay is free from `bay_free`."""
    arrive = depart + lookup(cycle.outbound, silo)
    start = namespace(arrive).maximum(arrive, bay_free)
    end = work_ends(cycle.silo_calendar, silo, start, lookup(cycle.load, silo))
    return Journey(depart, arrive, start, end, end + lookup(cycle.inbound, silo))


def book(cycle: Cycle, state: State, silo: Array, load_end: Array, arrive: Array) -> State:
    """Record a journey by the train that `ready` freed."""
    arrivals, silo_free, port_free = state
    xp = namespace(arrivals)
    # A sorted insertion by min and max alone, which needs no search and no scatter.
    below = xp.where(positions(len(arrivals), silo) == 0, IDLE, arrivals)
    above = xp.concatenate([arrivals[1:], xp.full_like(arrivals[:1], cycle.never)])
    arrivals = xp.minimum(xp.maximum(below, arrive), above)
    queue = load_end[None, None]
    if len(silo_free) > 1:
        queue = xp.where(
            column(cycle.last_bay, silo), queue, xp.concatenate([silo_free[1:], silo_free[-1:]])
        )
    chosen = positions(silo_free.shape[1], silo) == silo
    return State(arrivals, _raise(silo_free, chosen[None], queue), port_free)


def send(
    cycle: Cycle, state: State, trip: Array, silo: Array
) -> tuple[State, tuple[Journey, Unloading]]:
    """Send the earliest ready train to `silo` (from 0), on trip number `trip` (from 0)."""
    state, depart, call = ready(cycle, state, trip)

    journey = _once(
        cycle, silo, lambda: travel(cycle, silo, depart, pick(state.silo_free[0], silo))
    )
    return book(cycle, state, silo, journey.load_end, journey.arrive_port), (journey, call)
