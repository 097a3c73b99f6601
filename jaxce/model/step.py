"""The rules of a network, as one step that serves the earliest arrival.

A step is `serve`, then a choice if that has freed a train, then `send`. A trip takes two steps, and
each train takes one more to set out. Every function takes a batch of candidates on the last axis,
as NumPy or JAX arrays. For a forecast, each candidate may stretch the step's times by its own
`excess` [*batch], a share of the time.

A silo with several products has a *pile* of each. To the step, each pile is a silo of its own, and
has its own row wherever an axis is of `silos`. The piles of one silo only share their bays.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import (
    Array,
    Flattened,
    add,
    as_float,
    cell,
    column,
    each_array,
    least,
    lift,
    lookup,
    namespace,
    once,
    pick,
    positions,
)
from jaxce.engine.calendar import Calendar, work_ends
from jaxce.model import ships
from jaxce.model.plan import STOP, WAIT, silo_and_port, trip_of
from jaxce.model.ships import Stem, Stores
from jaxce.objective import COST, LATE_SHIPS, LATENESS, SPAN, TARGETS, TONNES, Objective

NO_ROUTE = -1  # in place of a journey's time

_STAGE_BITS = 2  # a train's job is its trip, and then its stage
READY, TO_SILO, TO_PORT = range(3)


class Sites(NamedTuple):
    """The silos, or the ports."""

    work: Array  # [kinds, bays, sites]
    vacant: Array  # [bays, sites], 0, or `never` for a bay that the site lacks
    calendar: Calendar | None


class Targets(NamedTuple):
    """A load that is unloaded by `until` counts both for its silo and for its port."""

    wanted: Array  # [targets], a mass
    of_silo: Array  # [silos], its row of `wanted`, or -1
    of_port: Array  # [ports], likewise


class Network(NamedTuple):
    """A problem in integer ticks, and in integer units of mass."""

    kind: Array  # [trains]
    home: Array  # [trains], the port at which each starts
    available: Array  # [trains]
    outbound: Array  # [kinds, ports, silos], NO_ROUTE also where the kind is not admitted
    inbound: Array  # [kinds, silos, ports]
    silos: Sites
    ports: Sites
    outages: Calendar | None  # whose sites are the trains
    capacity: Array  # [kinds]
    stock: Array  # [silos], a mass or a number of trips
    takes: Array  # [kinds, silos], what a load takes of the stock: its capacity, one trip or none
    due: Array  # [silos], None unless lateness is the objective
    until: Array  # [], None unless tonnes are
    never: Array  # [], later than any event
    # The rule for trains that arrive together. If this is None, the lower number goes first. If it
    # is given [], the one that set out earlier does, and only then the lower number.
    earlier_first: Array = None
    first_pile: Array = None  # [silos], of the same silo; None unless some silo has several
    stem: Stem | None = None
    min_load: Array = None  # [kinds, silos], the least `stock` to load from; None if that is any
    # [silos], what may stay at each because no train takes so little. It is left out of `stock`,
    # which is thus 0 just when a silo needs no more trips. None unless silos must be cleared.
    dregs: Array = None
    targets: Targets | None = None

    @property
    def objective(self) -> Objective:
        """It follows from what is tallied, so that a kernel knows it when it is compiled."""
        if self.stem is not None:
            return LATE_SHIPS if self.stem.by_cost is None else COST
        if self.until is not None:
            return TARGETS if self.targets else TONNES
        return SPAN if self.due is None else LATENESS


class State(NamedTuple):
    """Everything about the steps so far that can affect later ones, or the objective."""

    when: Array  # [trains, *batch], each one's next arrival; `never` once it has stopped
    job: Array  # [trains, *batch]
    silo_free: Array  # [bays, silos, *batch]
    port_free: Array  # [bays, ports, *batch]
    stock: Array  # [silos, *batch]
    faults: Array  # [*batch], trips that found too little at their silo, or jammed a store
    span: Array  # [*batch]
    cleared: Array  # [silos, *batch], each one's last unloading; None without `due`
    aboard: Array  # [trains, *batch], the mass that each carries; None without `until` or ships
    tonnes: Array  # [*batch], unloaded by `until`, or None
    set_out: Array  # [trains, *batch], when each last left a port; None unless `earlier_first`
    stores: Stores | None = None  # None without ships
    short: Array = None  # [targets, *batch], what each lacks, which is negative once it is passed


class Call(NamedTuple):
    """One train's arrival. Every field is [*batch]."""

    train: Array
    kind: Array
    stage: Array  # that has now ended; negative if every train has stopped
    silo: Array
    port: Array
    arrive: Array
    start: Array
    end: Array
    depart: Array  # the end, or later if the train is then out of service

    @property
    def frees(self) -> Array:
        """Whether the train now needs another trip."""
        return (self.stage == READY) | (self.stage == TO_PORT)


def for_a_loop(network: Network) -> Network:
    """Within a kernel: the same network, with its tables laid out for a loop that follows."""

    def flat(table: Array) -> Array:
        return Flattened(table, network.never) if table.ndim > 1 else table

    def flat_sites(sites: Sites) -> Sites:
        return sites._replace(work=flat(sites.work), calendar=each_array(flat, sites.calendar))

    return network._replace(
        **{name: flat(getattr(network, name)) for name in ("outbound", "inbound", "takes")},
        silos=flat_sites(network.silos),
        ports=flat_sites(network.ports),
        min_load=each_array(flat, network.min_load),
        stem=network.stem and network.stem._replace(bin=flat(network.stem.bin)),
    )


def ready_at(port: Array) -> Array:
    """The job of a train that has yet to set out from `port`."""
    return trip_of(0, port) << _STAGE_BITS | READY


def bound_for(trip: Array) -> Array:
    """The job of a train that has just left on `trip`."""
    return trip << _STAGE_BITS | TO_SILO


def parts_of(job: Array) -> tuple[Array, Array, Array]:
    """Its stage, its silo and its port."""
    return job & (2**_STAGE_BITS - 1), *silo_and_port(job >> _STAGE_BITS)


def begin(network: Network, batch: tuple[int, ...] = ()) -> State:
    """The state before any train has left."""
    xp, by_tonnes = namespace(network.stock), network.until is not None
    zero = xp.zeros(batch, network.never.dtype)

    def each(table: Array) -> Array:
        return xp.broadcast_to(column(table, zero), table.shape + batch)

    return State(
        when=each(network.available),
        job=each(ready_at(network.home)),
        silo_free=each(network.silos.vacant),
        port_free=each(network.ports.vacant),
        stock=each(network.stock),
        faults=xp.zeros(batch, np.int32),
        span=zero,
        cleared=None if network.due is None else each(0 * network.due),
        aboard=each(0 * network.available) if by_tonnes or network.stem else None,
        tonnes=zero if by_tonnes else None,
        set_out=None if network.earlier_first is None else each(network.available),
        stores=network.stem and ships.begin(network.stem, zero),
        short=network.targets and each(network.targets.wanted),
    )


def serve(
    network: Network, state: State, load_excess: Array = None, unload_excess: Array = None
) -> tuple[State, Call]:
    """Serve the earliest arrival."""
    xp, never = namespace(state.when), network.never
    trains = positions(len(state.when), state.span)

    def first() -> tuple[Array, Array]:
        now = least(state.when)
        tied = state.when == now
        if state.set_out is not None:
            tied &= state.set_out == least(xp.where(tied, state.set_out, never))
        return now, least(xp.where(tied, trains, np.int32(len(trains))))

    now, train = once(never, first)
    job, kind = once(never, lambda: (pick(state.job, train), lookup(network.kind, train)))
    stage, silo, port = parts_of(job)
    stage = xp.where(now < never, stage, np.int32(-1))
    loads, unloads = stage == TO_SILO, stage == TO_PORT

    silo_bay, *loading = _take_bay(
        never, network.silos, state.silo_free, silo, kind, now, load_excess
    )
    room = now
    if network.stem and state.stores:
        mass = once(never, lambda: xp.where(unloads, pick(state.aboard, train), 0))
        delivery = ships.arrival(network.stem, state.stores, never, silo, port, mass)
        room = xp.maximum(now, delivery.room)
    port_bay, *unloading = _take_bay(
        never, network.ports, state.port_free, port, kind, room, unload_excess
    )

    def times() -> tuple[Array, Array, Call]:
        start, end = (
            xp.where(loads, at_silo, xp.where(unloads, at_port, now))
            for at_silo, at_port in zip(loading, unloading, strict=True)
        )
        # A search cuts its horizon short, and plans that reach it only have to stay in range.
        end = depart = xp.minimum(end, never - 1)
        if network.outages:
            depart = xp.where(loads, end, _in_service(network, train, end))
        call = Call(train, kind, stage, silo, port, now, start, end, depart)
        shared = 0 if network.first_pile is None else lookup(network.first_pile, silo) - silo
        return xp.where(loads, silo_bay + shared, -1), xp.where(unloads, port_bay, -1), call

    silo_bay, port_bay, call = once(never, times)
    state = state._replace(
        silo_free=occupy(state.silo_free, silo_bay, call.end, network.first_pile),
        port_free=occupy(state.port_free, port_bay, call.end),
    )
    if network.stem and state.stores:
        at = xp.where(unloads, port, -1)
        state = state._replace(
            stores=ships.unloaded(network.stem, state.stores, never, delivery, at, call.end),
            faults=state.faults + delivery.jams,
            aboard=add(state.aboard, train, -mass),
        )
    return _unloaded(network, _loaded(network, state, call), call), call


def held(network: Network, call: Call, not_before: Array) -> Call:
    """The `call`, where a train that it frees is not to leave before this tick."""
    xp = namespace(call.end)
    depart = xp.maximum(call.depart, xp.minimum(not_before, network.never - 1))
    if network.outages:
        depart = _in_service(network, call.train, depart)
    return call._replace(depart=xp.where(call.frees, depart, call.depart))


def _in_service(network: Network, train: Array, time: Array) -> Array:
    """A train leaves a tick before a tick's work could end."""
    return work_ends(network.outages, train, time, namespace(time).ones_like(time)) - 1


def send(network: Network, state: State, call: Call, trip: Array, excess: Array = None) -> State:
    """Move the train on: from a silo to its port, or from a port on `trip`, or not at all."""
    xp, never = namespace(state.when), network.never

    def onward() -> tuple[Array, Array]:
        silo = silo_and_port(xp.maximum(trip, 0))[0]
        out = call.depart + _stretched(cell(network.outbound, call.kind, call.port, silo), excess)
        back = call.end + _stretched(cell(network.inbound, call.kind, call.silo, call.port), excess)
        loaded = call.stage == TO_SILO
        when = xp.where(loaded, back, xp.where(trip == WAIT, call.depart, out))
        done = trip_of(call.silo, call.port) << _STAGE_BITS | xp.maximum(call.stage, 0)
        fresh = xp.where(trip == WAIT, ready_at(call.port), bound_for(trip))
        job = xp.where(loaded, done + (TO_PORT - TO_SILO), fresh)
        goes = loaded | (call.frees & (trip != STOP))
        return xp.where(goes, xp.minimum(when, never - 1), never), xp.where(goes, job - done, 0)

    when, change = once(never, onward)
    if network.stem and state.stores:
        travel = xp.where(when < never, xp.maximum(when - call.depart, 0), 0)
        state = state._replace(
            stores=ships.travelled(network.stem, state.stores, call.kind, travel)
        )
    if state.set_out is not None:
        leaving = xp.where(call.frees, call.train, -1)
        # Not a `lift`, since the trains that were under way at time 0 have negative times.
        later = call.depart - pick(state.set_out, call.train)
        state = state._replace(set_out=add(state.set_out, leaving, later))
    return state._replace(
        when=lift(state.when, call.train, when), job=add(state.job, call.train, change)
    )


def ports_ahead(state: State) -> Array:
    """[trains]: the port that each is at or bound for, in one NumPy candidate."""
    return parts_of(state.job[:, 0])[2]


def under_way(network: Network, state: State) -> Iterator[tuple[int, int, int, int]]:
    """The train, stage, silo and port of each trip that has not ended, in one NumPy candidate."""
    for train, job in enumerate(state.job[:, 0].tolist()):
        if state.when[train, 0] < network.never and parts_of(job)[0] != READY:
            yield train, *parts_of(job)


def _stretched(time: Array, excess: Array) -> Array:
    if excess is None:
        return time
    return time + namespace(excess).round(as_float(time) * excess).astype(time.dtype)


def _take_bay(
    never: Array, sites: Sites, free: Array, site: Array, kind: Array, arrive: Array, excess: Array
) -> tuple[Array, Array, Array]:
    """The bay that can start soonest, as a place in the flat `free`; and the start and the end."""
    xp = namespace(arrive)

    def soonest() -> tuple[Array, Array]:
        start = least(starts)
        return start, least(
            xp.where(starts == start, positions(len(starts), site), np.int32(len(starts)))
        )

    starts = once(never, lambda: xp.maximum(pick(free.swapaxes(0, 1), site[None]), arrive))
    start, bay = once(never, soonest) if len(free) > 1 else (starts[0], xp.zeros_like(site))
    end = work_ends(
        sites.calendar, site, start, _stretched(cell(sites.work, kind, bay, site), excess)
    )
    return bay * free.shape[1] + site, start, end


def occupy(free: Array, place: Array, end: Array, first_pile: Array = None) -> Array:
    """A silo's piles all get the same times, by way of the first one's `place`."""
    bays, sites = (np.arange(count, dtype=np.int32) for count in free.shape[:2])
    places = column(bays[:, None] * len(sites) + (sites if first_pile is None else first_pile), end)
    xp = namespace(free)
    return xp.maximum(free, xp.where(places == place, end, 0))


def _loaded(network: Network, state: State, call: Call) -> State:
    xp, loads = namespace(call.end), call.stage == TO_SILO

    def drawn() -> tuple[Array, Array]:
        return pick(state.stock, call.silo), cell(network.takes, call.kind, call.silo)

    left, take = once(network.never, drawn)
    is_too_little = left == 0
    if network.min_load is not None:
        is_too_little = left < cell(network.min_load, call.kind, call.silo)
    state = state._replace(
        stock=add(state.stock, xp.where(loads, call.silo, -1), -xp.minimum(left, take)),
        faults=state.faults + (loads & is_too_little),
    )
    if state.aboard is None:
        return state

    def taken_aboard() -> tuple[Array, Array]:
        # Only a stock that is a mass can fall short of what a load takes without being empty.
        there = left if network.dregs is None else left + lookup(network.dregs, call.silo)
        mass = lookup(network.capacity, call.kind) - xp.maximum(take - there, 0)
        return xp.where(loads, call.train, -1), mass

    return state._replace(aboard=lift(state.aboard, *once(network.never, taken_aboard)))


def _unloaded(network: Network, state: State, call: Call) -> State:
    xp, unloads = namespace(call.end), call.stage == TO_PORT
    state = state._replace(span=xp.maximum(state.span, xp.where(unloads, call.end, 0)))
    if state.cleared is not None:
        silo = xp.where(unloads, call.silo, -1)
        state = state._replace(cleared=lift(state.cleared, silo, call.end))
    if state.tonnes is not None:
        mass = once(network.never, lambda: xp.where(unloads, pick(state.aboard, call.train), 0))
        in_time = xp.where(call.end <= network.until, mass, 0)
        state = state._replace(
            aboard=add(state.aboard, call.train, -mass), tonnes=state.tonnes + in_time
        )
        if network.targets:
            short = toward_targets(network, state.short, call.silo, call.port, in_time)
            state = state._replace(short=short)
    return state


def toward_targets(network: Network, short: Array, silo: Array, port: Array, mass: Array) -> Array:
    """What the targets are `short` of [targets, *batch], after one more load."""
    assert network.targets
    _, of_silo, of_port = network.targets
    for row in once(network.never, lambda: (lookup(of_silo, silo), lookup(of_port, port))):
        short = add(short, row, -mass)
    return short
