"""One run in Python's integers, where the array step would take thirty times as long.

It scores answers and writes timetables. The tests hold it equal to the step, call by call.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from functools import cache
from heapq import heapreplace
from typing import Any

import numpy as np

from jaxce.engine.arrays import each_array
from jaxce.engine.plain import first_open, worker
from jaxce.model import step
from jaxce.model.plan import STOP, WAIT, silo_and_port
from jaxce.model.ships import Stem, Stores
from jaxce.model.step import TO_PORT, TO_SILO, Call, Network, State


class Dispatcher:
    """Tells each train that is free what to do. This one stops them all."""

    def choose(self, call: Call) -> int:
        """The next trip of the train that `call` has freed, or STOP or WAIT."""
        return STOP

    def not_before(self, train: int) -> int:
        """The tick until which a train is held, before its next trip."""
        return 0


class Simulation:
    """Carries on from `state` [..., 1]."""

    def __init__(self, network: Network, state: State) -> None:
        self.network, self._like, self._last = network, state, int(network.never) - 1
        self._now: Any = each_array(lambda field: field[..., 0].T.tolist(), state)
        if network.first_pile is not None:  # a silo's piles have one list of bays between them
            self._now.silo_free[:] = [self._now.silo_free[at] for at in network.first_pile]
        self.stores = network.stem and Terminals(network.stem, self._now.stores)
        self.faults, self.span, self.tonnes = self._now.faults, self._now.span, self._now.tonnes
        self._kind, self._capacity = network.kind.tolist(), network.capacity.tolist()
        self._outbound, self._inbound = network.outbound.tolist(), network.inbound.tolist()
        self._takes, self._worker = network.takes.tolist(), cache(self._worker_at)
        self._in_service = first_open(network.outages)
        self._min_load, self._dregs, self._targets = (
            each_array(lambda table: table.tolist(), tables)
            for tables in (network.min_load, network.dregs, network.targets)
        )
        self.bay = 0  # that the latest call took
        self.loaded = 0  # the mass that the latest loading took
        self.wait_for_room = 0  # that of the latest unloading
        self.held = 0  # the tick until which the latest train to be freed was held, if it was

    def calls(
        self,
        dispatcher: Dispatcher,
        pause: int | None = None,
        turn: Callable[[int], float] | None = None,
    ) -> Iterator[tuple[Call, int]]:
        """Each call and its trip, but none from `pause` on. `turn` overrules the rule for ties."""
        when, set_out = self._now.when, self._now.set_out
        pause = self._last + 1 if pause is None else pause

        def place(train: int) -> tuple[int, float, int, int]:
            return when[train], turn(train) if turn else 0, set_out[train] if set_out else 0, train

        heap = sorted(map(place, range(len(when))))
        while heap[0][0] < pause:
            call = self._serve(train := heap[0][-1], dispatcher)
            trip = STOP if call.stage == TO_SILO else dispatcher.choose(call)
            self._send(call, trip)
            yield call, trip
            heapreplace(heap, place(train))

    def _serve(self, train: int, dispatcher: Dispatcher) -> Call:
        now, kind = self._now, self._kind[train]
        stage, silo, port = step.parts_of(now.job[train])
        arrive = start = end = now.when[train]
        if stage == TO_SILO:
            start, end = self._take_bay(stage, kind, silo, now.silo_free[silo], arrive)
            self._load(train, kind, silo)
            return Call(train, kind, stage, silo, port, arrive, start, end, end)
        if stage == TO_PORT:
            room = self.stores.room(silo, port, now.aboard[train]) if self.stores else arrive
            if room is None:
                self.faults, room = self.faults + 1, arrive
            room = min(max(room, arrive), self._last)
            self.wait_for_room = room - arrive
            start, end = self._take_bay(stage, kind, port, now.port_free[port], room)
            self._unload(train, silo, port, end)
        depart, self.held = self._in_service(train, end), 0
        if (not_before := dispatcher.not_before(train)) > depart:
            depart, self.held = self._in_service(train, not_before), not_before
        return Call(train, kind, stage, silo, port, arrive, start, end, depart)

    def _take_bay(
        self, stage: int, kind: int, site: int, free: list[int], arrive: int
    ) -> tuple[int, int]:
        """The start and the end, in the first of the bays that can start soonest."""
        start, bay = max(arrive, min(free)), 0
        while free[bay] > start:
            bay += 1
        free[bay] = end = min(self._worker(stage, kind, bay, site)(start), self._last)
        self.bay = bay
        return start, end

    def _worker_at(self, stage: int, kind: int, bay: int, site: int) -> Callable[[int], int]:
        sites = self.network.silos if stage == TO_SILO else self.network.ports
        return worker(sites.calendar, int(sites.work[kind, bay, site]), site)

    def _load(self, train: int, kind: int, silo: int) -> None:
        left, take = self._now.stock[silo], self._takes[kind][silo]
        there = left + self._dregs[silo] if self._dregs else left
        mass = self._capacity[kind] - max(take - there, 0)
        self._now.stock[silo] = max(left - take, 0)
        self.faults += left < (self._min_load[kind][silo] if self._min_load else 1)
        self.loaded = mass if left else 0
        if self._now.aboard:
            self._now.aboard[train] = mass

    def _unload(self, train: int, silo: int, port: int, end: int) -> None:
        now, self.span = self._now, max(self.span, end)
        if now.cleared:
            now.cleared[silo] = max(now.cleared[silo], end)
        if self.stores:
            self.stores.receive(silo, port, now.aboard[train], end)
        elif now.aboard and end <= int(self.network.until):
            self.tonnes += now.aboard[train]
            if self._targets:
                for row in {self._targets.of_silo[silo], self._targets.of_port[port]} - {-1}:
                    now.short[row] -= now.aboard[train]
        if now.aboard:
            now.aboard[train] = 0

    def _send(self, call: Call, trip: int) -> None:
        now, train = self._now, call.train
        if now.set_out and call.stage != TO_SILO:
            now.set_out[train] = call.depart
        if call.stage == TO_SILO:
            time = call.end + self._inbound[call.kind][call.silo][call.port]
            now.job[train] += TO_PORT - TO_SILO
        elif trip == WAIT:
            time, now.job[train] = call.depart, step.ready_at(call.port)
        elif trip != STOP:
            time = call.depart + self._outbound[call.kind][call.port][silo_and_port(trip)[0]]
            now.job[train] = step.bound_for(trip)
        else:
            now.when[train] = self._last + 1
            return
        now.when[train] = min(time, self._last)
        if self.stores:
            self.stores.travel(call.kind, max(now.when[train] - call.depart, 0))

    def state(self) -> State:
        """What the step would have reached."""
        now = self._now._replace(faults=self.faults, span=self.span, tonnes=self.tonnes)
        if self.stores:
            now = now._replace(stores=self.stores.state())
        return _as_arrays(now, self._like)


def _as_arrays(lists: Any, like: Any) -> Any:
    if isinstance(like, tuple):
        return type(like)(*map(_as_arrays, lists, like))
    return like if like is None else np.array(lists, like.dtype).T[..., None]


class Terminals:
    """The rules of `ships`, on a `Stores` of lists."""

    def __init__(self, stem: Stem, stores: Stores) -> None:
        self.stem: Any = each_array(lambda table: table.tolist(), stem)
        self.now, self.haulage = stores, stores.haulage

    def lacking(self, pile: int, port: int) -> int | None:
        """The first ship at `port` that still wants the product of `pile`."""
        stem, bin = self.stem, self.stem.bin[pile][port]
        if not self.now.wanted[bin]:
            return None
        return stem.line_ship[
            bisect_right(stem.line_ends, stem.bin_ends[bin] - self.now.wanted[bin])
        ]

    def room(self, pile: int, port: int, mass: int) -> int | None:
        """When the store has room for a load that has arrived; None if it is jammed."""
        stem, level = self.stem, self.now.level[port] + mass
        maker = bisect_left(stem.cargo_edges, level) - 1
        if not mass or maker < stem.first_ship[port]:
            return 0
        lacking = self.lacking(pile, port)
        if maker >= (stem.first_ship[port + 1] if lacking is None else lacking):
            return None
        steps, masses = (row[port] for row in stem.slowness)
        taken = -(-(level - stem.cargo_edges[maker]) * steps // masses)
        return self.now.starts[maker] + taken * stem.step

    def receive(self, pile: int, port: int, mass: int, end: int) -> None:
        stem, now = self.stem, self.now
        now.level[port] += mass
        now.in_store[port] = start = max(now.in_store[port], end)
        if not mass or (lacking := self.lacking(pile, port)) is None:
            return
        bin = stem.bin[pile][port]
        now.wanted[bin] = max(now.wanted[bin] - mass, 0)
        for ship in range(lacking, stem.first_ship[port + 1]):
            if now.starts[ship] >= start:  # and so the ships behind it are not held back either
                break
            now.starts[ship], start = start, start + stem.loading[ship]

    def travel(self, kind: int, ticks: int) -> None:
        self.haulage += self.stem.fare[kind] * ticks

    def state(self) -> Stores:
        return self.now._replace(haulage=self.haulage)
