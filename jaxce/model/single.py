"""One run in Python's integers, where the array step would take thirty times as long.

It scores answers and writes timetables. The tests hold it equal to the step, call by call.
"""

from collections.abc import Callable, Iterator
from functools import cache
from heapq import heapify, heappop, heappush
from typing import Any

import numpy as np

from jaxce.engine.plain import worker
from jaxce.model import step
from jaxce.model.step import READY, STOP, TO_PORT, TO_SILO, WAIT, Call, Network, State

# Gives the next trip of the train that a call has freed, or STOP or WAIT.
Dispatcher = Callable[[Call], int]


class Simulation:
    """Carries on from `state` [..., 1]."""

    def __init__(self, network: Network, state: State) -> None:
        self.network, self._like, self._last = network, state, int(network.never) - 1
        self._now: Any = State._make(x if x is None else x[..., 0].T.tolist() for x in state)
        self.faults, self.span, self.tonnes = self._now.faults, self._now.span, self._now.tonnes
        self._kind, self._capacity = network.kind.tolist(), network.capacity.tolist()
        self._outbound, self._inbound = network.outbound.tolist(), network.inbound.tolist()
        self._takes, self._worker = network.takes.tolist(), cache(self._worker_at)
        self.loaded = 0  # the mass that the latest loading took

    def calls(
        self,
        choose: Dispatcher,
        pause: int | None = None,
        turn: Callable[[int], float] | None = None,
    ) -> Iterator[tuple[Call, int]]:
        """Each call and its trip, but none from `pause` on. `turn` ranks trains that tie."""
        when, pause = self._now.when, self._last + 1 if pause is None else pause
        heap = [(time, turn(train) if turn else 0, train) for train, time in enumerate(when)]
        heapify(heap)
        while heap[0][0] < pause:
            call = self._serve(train := heappop(heap)[-1])
            trip = choose(call) if call.frees else STOP
            self._send(call, trip)
            yield call, trip
            heappush(heap, (when[train], turn(train) if turn else 0, train))

    def _serve(self, train: int) -> Call:
        now, kind = self._now, self._kind[train]
        stage, silo, port = step.parts_of(now.job[train])
        arrive = start = end = now.when[train]
        if stage != READY:
            site, free = (
                (silo, now.silo_free[silo]) if stage == TO_SILO else (port, now.port_free[port])
            )
            start = max(arrive, min(free))
            bay = next(bay for bay, time in enumerate(free) if time <= start)
            free[bay] = end = min(self._worker(stage, kind, bay, site)(start), self._last)
        if stage == TO_SILO:
            self._load(train, kind, silo)
        elif stage == TO_PORT:
            self._unload(train, silo, end)
        depart = self._worker(READY, 0, 0, train)(end) - 1 if self.network.outages else end
        return Call(train, kind, stage, silo, port, arrive, start, end, depart)

    def _worker_at(self, stage: int, kind: int, bay: int, site: int) -> Callable[[int], int]:
        if stage == READY:  # a train leaves a tick before a tick's work could end
            return worker(self.network.outages, np.ones_like(self.network.available), site)
        sites = self.network.silos if stage == TO_SILO else self.network.ports
        return worker(sites.calendar, sites.work[kind, bay], site)

    def _load(self, train: int, kind: int, silo: int) -> None:
        left, take = self._now.stock[silo], self._takes[kind][silo]
        mass = self._capacity[kind] - max(take - left, 0)
        self._now.stock[silo] = max(left - take, 0)
        self.faults, self.loaded = self.faults + (left == 0), mass if left else 0
        if self._now.aboard:
            self._now.aboard[train] = mass

    def _unload(self, train: int, silo: int, end: int) -> None:
        now, self.span = self._now, max(self.span, end)
        if now.cleared:
            now.cleared[silo] = max(now.cleared[silo], end)
        if now.aboard:
            self.tonnes += now.aboard[train] if end <= int(self.network.until) else 0
            now.aboard[train] = 0

    def _send(self, call: Call, trip: int) -> None:
        now, train = self._now, call.train
        if call.stage == TO_SILO:
            time = call.end + self._inbound[call.kind][call.silo][call.port]
            now.job[train] += TO_PORT - TO_SILO
        elif trip == WAIT:
            time, now.job[train] = call.depart, step.ready_at(call.port)
        elif trip != STOP:
            time = call.depart + self._outbound[call.kind][call.port][step.silo_and_port(trip)[0]]
            now.job[train] = step.bound_for(trip)
        else:
            now.when[train] = self._last + 1
            return
        now.when[train] = min(time, self._last)

    def state(self) -> State:
        """What the step would have reached."""
        now = self._now._replace(faults=self.faults, span=self.span, tonnes=self.tonnes)
        both = zip(now, self._like, strict=True)
        return State._make(
            like if like is None else np.array(x, like.dtype).T[..., None] for x, like in both
        )
