"""One pass of the exact search: every partial schedule worth keeping, a trip at a time."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from jaxce.model.cycle.ticks import Ticks
from jaxce.search.cycle.exact.partial_schedules import Partials, extend, prospects, root, unbeaten
from jaxce.search.cycle.orders import Orders, completed, offer_order
from jaxce.search.effort import layer_effort
from jaxce.search.run import Run

MEMORY = 2**29  # bytes, for a layer and for the trail that leads back from it
_LARGEST_STATE = 0.25  # work; a search of larger states would not get past the first trips
_CHUNK_WORK = 0.01  # few enough states at once to stay in cache and to mind the clock

Trail = list[tuple[np.ndarray, np.ndarray]]  # for each layer, its states' parents and silos


class Pass:
    """A layered search that keeps at most `width` states after each trip.

    It offers its best schedule to the run and raises the run's bound. If it never has to drop
    a state for lack of width, the two meet.
    """

    def __init__(
        self, run: Run[Orders], ticks: Ticks, width: float = math.inf, pull: float = 0
    ) -> None:
        self.run, self.ticks, self.width, self.pull = run, ticks, width, pull
        cycle = ticks.cycle
        self.trip = 0
        self.partials = root(cycle)
        self.layer_work = 0.0  # what the last whole layer cost, less its overhead
        self.out_of_memory = False
        self._dropped: float = math.inf  # the least bound of a state that was dropped
        self._effort = layer_effort(cycle)
        cell_bytes = 48 if cycle.load.dtype == object else cycle.load.itemsize
        cells = sum(field.size for field in self.partials)
        self._state_bytes = cell_bytes * cells + 16 * len(cycle.trips)  # with its moves' indices
        # States with equal trips left get equal keys, which sorting then brings together.
        self._key_weights = np.random.default_rng(0).integers(2**40, size=len(cycle.trips))

    def steps(self) -> Iterator[float]:
        """Search, pausing often to yield the work done since the last pause."""
        trail: Trail = []
        room = MEMORY
        if self._effort.chunk + self._effort.state > _LARGEST_STATE:
            self.out_of_memory = True
            return
        while self.trip < self.ticks.length:
            parts, layer_work = [], -self._effort.chunk
            room -= 8 * len(self.partials.parent)
            space = room // 3 // self._state_bytes - len(self.partials.parent)
            for parent, silo in self._moves():
                part, work = self._advance(parent, silo)
                parts.append(part)
                layer_work += work
                if self.run.clock.remaining() <= 0 and trail:
                    self._cut_off(trail)
                yield work
                space -= len(part[1])
                if space < 0:
                    self.out_of_memory = True
                    return
            batches, bounds, guides = zip(*parts, strict=True)
            bound = np.concatenate(bounds)
            if not len(bound):
                break
            self._raise_bound(bound.min())
            self.partials = Partials(*(np.concatenate(f, -1) for f in zip(*batches, strict=True)))
            self.trip += 1
            self.layer_work = layer_work
            if self.trip == self.ticks.length:
                self._offer(trail, int(bound.argmin()), bound.min())
            elif len(bound) > self.width:
                self._narrow(bound, np.concatenate(guides))
            trail.append((self.partials.parent, self.partials.silo))
        self._raise_bound(math.inf)

    def _moves(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each state with each silo that it may serve, in chunks that keep rivals together."""
        left = self.partials.left
        silo, parent = (index.astype(np.int32) for index in np.nonzero(left))
        keys = (self._key_weights @ left)[parent] - self._key_weights[silo]
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        size = math.ceil(max(_CHUNK_WORK, self._effort.chunk) / self._effort.state)
        for begin, end in pairwise([*np.unique(np.searchsorted(keys, keys[::size])), len(keys)]):
            for chunk in np.array_split(order[begin:end], -(-(end - begin) // (4 * size))):
                yield parent[chunk], silo[chunk]

    def _advance(
        self, parent: np.ndarray, silo: np.ndarray
    ) -> tuple[tuple[Partials, np.ndarray, np.ndarray], float]:
        """The moves' surviving states, their bounds and their guides; and the work done."""
        cycle, trips_left = self.ticks.cycle, self.ticks.length - self.trip - 1
        states = extend(cycle, self.partials, self.trip, parent, silo)
        bound, effort, times = prospects(cycle, states, trips_left)
        self.run.count_trips(len(bound), self.ticks.length)
        keep, visited = np.flatnonzero(bound < self._incumbent()), 0
        if len(keep) > 1:
            best, visited = unbeaten(states.take(keep), times.take(keep, axis=1))
            keep = keep[best]
        states, bound = states.take(keep), bound[keep]
        guide = bound if not self.pull else self._guide(states.left, bound, effort[keep])
        rates = self._effort
        return (states, bound, guide), rates.chunk + rates.state * len(silo) + rates.visit * visited

    def _guide(self, left: np.ndarray, bound: np.ndarray, effort: np.ndarray) -> np.ndarray:
        """Lower is more promising: time lost so far, plus drift from each silo's even share."""
        cycle, length = self.ticks.cycle, self.ticks.length
        trains, trips = len(cycle.available), cycle.trips[:, None]
        share = 1 - (self.trip + 1) / length
        drift = ((left - share * trips) ** 2 / np.maximum(trips, 1)).sum(axis=0)
        scale = max(1, int(self.run.best.span_bound / self.ticks.size))
        lost = ((bound * trains + effort) / scale).astype(float)
        # The trips that remain can absorb the drift, so it weighs less the more there are.
        return lost + self.pull * drift / (share * length + trains)

    def _narrow(self, bound: np.ndarray, guide: np.ndarray) -> None:
        order = np.argsort(guide, kind="stable")
        width = int(self.width)
        self._dropped = min(self._dropped, int(bound[order[width:]].min()))
        self.partials = self.partials.take(np.sort(order[:width]))

    def _incumbent(self) -> int:
        """The span to beat, in ticks."""
        best = self.run.best
        return int(best.span / self.ticks.size if best.sequence else self.ticks.cycle.never)

    def _raise_bound(self, layer: float) -> None:
        # Every schedule is no better than the incumbent, a dropped state or a state of the layer.
        self.run.best.raise_span_bound(
            self.ticks, int(min(layer, self._dropped, self._incumbent()))
        )

    def _offer(self, trail: Trail, state: int, span: int) -> None:
        last = self.partials.parent, self.partials.silo
        offer_order(self.run, _retrace([*trail, last], state), self.ticks, span)

    def _cut_off(self, trail: Trail) -> None:
        """Offer the state whose trains are back soonest, with the other trips spread evenly."""
        state = int(self.partials.arrivals.sum(axis=0).argmin())
        offer_order(self.run, completed(self.ticks.cycle.trips, _retrace(trail, state)))


def _retrace(trail: Trail, state: int) -> list[int]:
    sequence = []
    for parent, silo in reversed(trail):
        sequence.append(int(silo[state]))
        state = parent[state]
    return sequence[::-1]
