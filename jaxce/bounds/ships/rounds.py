"""Bounds on a stem: some at once, and then better ones from ever finer programmes."""

import math
import time
from bisect import bisect_left
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from jaxce.bounds.ships.berths import Berths, add_shortage, candidates_for_each
from jaxce.bounds.ships.demand import Demand
from jaxce.bounds.ships.intervals import Intervals
from jaxce.model import scores
from jaxce.model.step import Network, State
from jaxce.result import Bottleneck

# The work of a programme, in seconds of a reference core.
_WORK_PER_ROUND, _WORK_PER_COLUMN, _WORK_PER_CELL = 0.005, 4e-6, 2e-8
_MOST_WORK = 10.0  # of one round, which nothing can interrupt
_MOST_EDGES = 2**10
_FIRST_WORK = 0.2  # for the first bounds, however much time there is, since the search is waiting
_SLOWNESS = 4  # of a machine, which the first bounds allow for
_FIRST_EDGES, _GROWTH = 8, 3
_OVERRUNS = 1.2, 1.6, 2.5, 5.0  # times the last ship's earliest start, which get edges at first
_LEAST_GAIN = 1e-3  # as a share of the bound


class Rates(NamedTuple):
    """What a tick costs."""

    travel: np.ndarray  # [kinds]
    lateness: np.ndarray  # [ships]


class Unfillable(Exception):
    """No plan fills the ship with this place in the stem, as well as those that come before it."""

    def __init__(self, ship: int) -> None:
        self.ship = ship


class Rounds:
    """The best bound so far on one score, which is `fixed` plus what its `rates` come to."""

    def __init__(self, demand: Demand, rates: Rates, fixed: int, known: int) -> None:
        self.demand, self.rates, self.fixed, self.bound = demand, rates, fixed, known
        self.bottleneck: Bottleneck | None = None
        self.edges: np.ndarray | None = None  # of the last round
        self._starts, self._is_over = demand.earliest, not demand.lines.any()

    def work(self, edges: int) -> float:
        """Of a round with so many."""
        demand = self.demand
        kinds, ports, _ = demand.network.outbound.shape
        ships, silos = len(demand.earliest), len(np.unique(demand.flows.first_pile))
        columns = (demand.count + kinds * ports**2) * (edges + 1)
        columns += ships * min(3 * edges + 1, candidates_for_each(ships))
        rows = (silos + (kinds + 2) * ports + len(demand.stem.wanted)) * (edges + 1) + 3 * ships
        return _WORK_PER_ROUND + columns * (_WORK_PER_COLUMN + _WORK_PER_CELL * rows)

    def next_size(self, work: float) -> int | None:
        """The edges of the next round, given the `work` that is left; None if there is none."""
        work = min(work, _MOST_WORK)
        if self._is_over or self.work(0) > work:
            return None
        if self.edges is None:
            return 0
        done = len(self.edges)
        most = bisect_left(range(_MOST_EDGES), work, key=self.work) - 1
        wanted = max(_FIRST_EDGES, _GROWTH * done)
        # A round that would leave no room for another takes it all.
        size = most if most < 1.5 * wanted else wanted
        return size if size > 1.3 * done else None

    def solve(self, size: int, seconds: float) -> bool:
        """One round, with up to so many edges. False if the solver gave no answer."""
        deadline, before = time.monotonic() + seconds, self.bound
        self.edges = self._edges(size)
        programme = Intervals(self.demand, self.edges, self.rates.travel)
        berths = Berths(programme, self.rates.lateness)
        if not (answer := programme.blocks.solve(deadline - time.monotonic())):
            self._is_over = True
            return False
        self.bound = max(self.bound, self.fixed + math.ceil(answer.bound))
        self._starts = berths.mean_starts(answer)
        self.bottleneck = programme.bottleneck(answer) if size else None
        is_fine = size >= len(self._starts)
        self._is_over = is_fine and self.bound - before <= _LEAST_GAIN * self.bound
        return True

    def _edges(self, size: int) -> np.ndarray:
        """At the ships' starts in the last round, and any others halving the longest gaps.

        Where ships are late, it is not known at first how long the work will take.
        """
        if self.edges is None or not size:
            return np.zeros(0)
        earliest = self.demand.earliest
        if len(self.edges):
            later = self.edges[self.edges > self._starts.max()]
            is_late = self._starts.max() > earliest.max() + self.demand.flows.longest_trip
            overruns = [*later[:1]] if is_late else []
        else:
            overruns = [earliest.max() * ratio for ratio in _OVERRUNS[: size // 2]]
        dates = np.unique(np.floor(self._starts))
        count = size - len(overruns)
        places = np.unique(np.ceil(np.arange(1, count + 1) * len(dates) / count)).astype(int) - 1
        edges = np.union1d(dates[places], overruns)
        while len(edges) < size:
            gaps = np.diff(edges, prepend=0)
            edges = np.insert(edges, gaps.argmax(), edges[gaps.argmax()] - gaps.max() / 2)
        last = np.nextafter(float(self.demand.network.never), 0)  # as far as calendars reach
        return np.unique(np.floor(np.minimum(edges, last)))


class StemBounds:
    """For the plans that carry on from one run's `state`, in the integers of an exact network."""

    def __init__(self, network: Network, state: State) -> None:
        self.demand = demand = Demand(network, state)
        fares, demurrage = demand.stem.fare.astype(float), demand.stem.demurrage.astype(float)
        cost, lateness = scores.cost(network, demand.hoped), scores.lateness(network, demand.hoped)
        self.cost = Rounds(demand, Rates(fares, demurrage), demand.spent, int(cost[0]))
        lateness_only = Rates(0 * fares, np.ones_like(demurrage))
        self.lateness = Rounds(demand, lateness_only, 0, int(lateness[0]))
        self._wanted = [self.cost]
        if network.objective.name == "lateness":  # without demurrage, time cannot raise the cost
            self._wanted = [self.lateness, self.cost] if demurrage.any() else [self.lateness]

    def find(self, seconds: float) -> None:
        """The first rounds, within so many `seconds`."""
        deadline = time.monotonic() + seconds

        def remaining() -> float:
            return deadline - time.monotonic()

        if self.cost.edges is None and self.cost.next_size(seconds) == 0:
            if not self.cost.solve(0, seconds):
                self._blame(remaining)
            self.lateness.edges = self.cost.edges  # without time, no ship is any later
        for _ in self.closer(min(seconds / _SLOWNESS, _FIRST_WORK), remaining):
            pass

    def closer(self, work: float, remaining: Callable[[], float]) -> Iterator[float]:
        """More rounds and the work of each, for at most `work` in all, while seconds remain."""
        for place, rounds in enumerate(self._wanted):
            left = work / (len(self._wanted) - place)
            while (size := rounds.next_size(left)) is not None:
                if (done := rounds.work(size)) > remaining():
                    return
                rounds.solve(size, remaining())
                left, work = left - done, work - done
                yield done

    def _blame(self, remaining: Callable[[], float]) -> None:
        """Raise `Unfillable` for the first ship that is proven so, if any is."""
        demand = self.demand
        order = np.argsort(demand.stem.soonest, kind="stable")

        def is_too_many(last: int) -> bool:
            programme = Intervals(demand, np.zeros(0), 0 * self.cost.rates.travel)
            add_shortage(programme, order[: last + 1])
            answer = programme.blocks.solve(remaining())
            return answer is not None and answer.bound > 0

        if is_too_many(len(order) - 1):
            raise Unfillable(int(order[bisect_left(range(len(order) - 1), True, key=is_too_many)]))

    def bottleneck(self) -> Bottleneck:
        found = (rounds.bottleneck for rounds in self._wanted)
        return next(filter(None, found), Bottleneck(resource="fleet"))
