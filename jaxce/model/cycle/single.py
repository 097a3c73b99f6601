"""One sequence in Python's integers, where the array step would take fifty times as long.

It is the cycle's searches' own judge of an order. The tests hold it equal to the step.
"""

from collections import deque
from collections.abc import Sequence
from functools import cache
from heapq import heappop, heappush

import numpy as np

from jaxce.engine.plain import worker
from jaxce.model.cycle.step import IDLE, Cycle, State


class Simulation:
    """The trips of `sequence` (silos from 0), up to the last departure."""

    def __init__(self, cycle: Cycle, sequence: Sequence[int]) -> None:
        self.cycle = cycle
        self.trips: list[list[int]] = []  # each one's `Journey`, and then its unloading's times
        self._out: list[tuple[int, int]] = []  # a heap of arrivals at the port, with their trips
        # When each bay is free. A new time pushes out the earliest.
        bays = (1 + (~cycle.last_bay).sum(axis=0)).tolist()
        self._port = deque([0] * len(cycle.port_bays), len(cycle.port_bays))
        self._bays = [deque([0] * count, count) for count in bays]
        self._unloaded = worker(cycle.port_calendar, int(cycle.unload), 0)
        self._loader = cache(lambda silo: worker(cycle.silo_calendar, int(cycle.load[silo]), silo))
        self._outbound, self._inbound = cycle.outbound.tolist(), cycle.inbound.tolist()
        self._fresh = cycle.available.tolist()[::-1]
        for silo in np.asarray(sequence).tolist():
            self.book(silo, self.travel(silo, self.ready()))

    def ready(self) -> int:
        """Free the train that takes the next trip, and say when it departs."""
        if self._fresh and not (self._out and self._next_call()[1] < self._fresh[-1]):
            return self._fresh.pop()
        return self._unload()

    def travel(self, silo: int, depart: int) -> list[int]:
        """The `Journey` that it would make to `silo`."""
        arrive = depart + self._outbound[silo]
        start = max(arrive, self._bays[silo][0])
        end = self._loader(silo)(start)
        return [depart, arrive, start, end, end + self._inbound[silo]]

    def book(self, silo: int, journey: list[int]) -> None:
        self._bays[silo].append(journey[3])
        heappush(self._out, (journey[4], len(self.trips)))
        self.trips.append(journey)

    def _next_call(self) -> tuple[int, int]:
        start = max(self._out[0][0], self._port[0])
        return start, self._unloaded(start)

    def _unload(self) -> int:
        call = self._next_call()
        self.trips[heappop(self._out)[1]] += call
        self._port.append(call[1])
        return call[1]

    def finish(self) -> list[list[int]]:
        """Unload the trains that are still out, and give the times of every trip."""
        while self._out:
            self._unload()
        return self.trips

    def state(self) -> State:
        """What the step would have reached."""
        cycle, arrivals = self.cycle, sorted(arrive for arrive, _ in self._out)
        idle = [IDLE] * (len(cycle.available) - len(arrivals))
        rows = range(len(cycle.last_bay))
        free = [[bays[min(row, len(bays) - 1)] for bays in self._bays] for row in rows]
        return State(*(np.array(x, cycle.load.dtype) for x in (idle + arrivals, free, self._port)))
