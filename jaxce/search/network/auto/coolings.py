"""Choose annealing's tasks: which trips to cool, for how long, and from what heat.

A task's *depth* is its turns for each trip that may change. The deeper it is, the hotter it can
begin and still settle. Work is in seconds of two reference cores.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxce.model.plan import Plan
from jaxce.model.replay import Along
from jaxce.model.ticks import NetworkTicks
from jaxce.search import effort
from jaxce.search.incumbent import Incumbent
from jaxce.search.run import Run
from jaxce.search.sideline import GpuTask
from jaxce.search.steady import Steady

if TYPE_CHECKING:
    from jaxce.search.network.annealing.annealer import Annealer, Found

LEAST_DEPTH = 4
_DEEP = 35  # beyond this, a fresh start gains more than a slower cooling
# The ranges of the first temperature, for each unit of depth.
_MELTING, _MENDING = (0.003, 0.012), (0.0008, 0.003)
_COOLEST, _HOTTEST = 0.006, 0.5  # first temperatures
_COLD = 0.005  # the last

_LANES = 128
_MOST_STEPS = 2**11
_GPU_TURNS, _GPU_CELLS = 8, 2**28  # of a stage; and steps x lanes
_LEAST_WORK = 0.06
_LITTLE_LEFT = 3.5  # work that is better spent on two coolings than on a ladder of them


class Coolings:
    """`expected` is about how many trips a plan has, for as long as the run has none."""

    def __init__(self, run: Run[Incumbent], ticks: NetworkTicks, expected: int) -> None:
        self.run, self.ticks, self._expected = run, ticks, expected
        self.rng = np.random.default_rng([run.problem.search.seed, 1])
        self.annealer: Annealer | None = None
        self.trains = len(ticks.network.kind)
        self._step_effort = effort.annealing_effort(ticks.network)
        self._first_trips = self.trips

    @property
    def trips(self) -> int:
        best = self.run.best
        return max(len(best.plan) if best.has_plan else self._expected, 1)

    def depth_for(self, work: float) -> float:
        """Of the whole plan."""
        return work / self._turn_effort(self.trips) / self.trips

    def _turn_effort(self, trips: int, lanes: int = _LANES) -> float:
        return (2 * trips + self.trains + 20) * lanes * self._step_effort

    def trace(self, found: Sequence[Any]) -> Callable[[], None]:
        """The part of compiling that needs the interpreter. Call what it returns for the rest."""
        # Under a budget, the number of devices must not matter.
        populations = 2 if self.run.clock.budget else len(found)
        annealer = self._annealer(
            found, populations, self._room(sum(self.run.problem.trips)), _LANES
        )
        compile = annealer.trace()

        def finish() -> None:
            compile()
            self.annealer = annealer

        return finish

    def for_gpus(self, found: Sequence[Any], lanes: int) -> "Annealer":
        steps = self._room(self._first_trips)
        lanes = min(lanes, _GPU_CELLS // steps // _LANES * _LANES)
        annealer = self._annealer(found, len(found), steps, lanes, _GPU_TURNS)
        annealer.trace()()
        return annealer

    def _annealer(self, found: Sequence[Any], populations: int, *shape: int) -> "Annealer":
        from jaxce.search.network.annealing.annealer import Annealer
        from jaxce.search.network.annealing.chains import Shape
        from jaxce.search.network.annealing.steadiness import Routes

        best, ticks = self.run.best, self.ticks
        published = Routes.of(best, ticks) if isinstance(best, Steady) else None
        origin = best.origin(ticks)
        return Annealer(ticks.network, origin, found, populations, Shape(*shape), published)

    def _room(self, trips: float) -> int:
        """The steps for plans of so many trips, rounded so that like problems share a kernel."""
        steps = min(2.2 * trips, _MOST_STEPS) + 2 * self.trains + 16
        return 64 * int(steps // 64 + 1)

    def whole(self, spent: float, affordable: float) -> float:
        """Cool the best plan, and return the work. Each task is as long as those `spent` so far."""
        work = max(1.2 * spent, 2 * _LEAST_WORK)
        if affordable < _LITTLE_LEFT:
            work = max(work, 0.4 * affordable)
        return self._cool(self.run.best.plan, self.trips, work, spent, affordable)

    def ending(self, plan: Plan, work: float, spent: float, affordable: float) -> float:
        """Cool the last trips of `plan`: from about a round of the fleet, to as many as can be."""
        assert self.annealer
        work = max(work, _LEAST_WORK)
        at_least_depth = np.sqrt(work / (2 * _LANES * self._step_effort) / LEAST_DEPTH)
        most = min(at_least_depth, self.trips, self.annealer.most_trips)
        least = min(1.5 * self.trains, most / 2)
        trips = max(1, round(least * (most / least) ** self.rng.random()))
        return self._cool(plan, trips, work, spent, affordable)

    def _cool(self, plan: Plan, trips: int, work: float, spent: float, affordable: float) -> float:
        assert self.annealer
        deep = _DEEP * trips * self._turn_effort(trips)
        work = min(work, max(deep, spent / 8, _LEAST_WORK / 4))
        if work > 0.6 * affordable:  # what would be left over is too little for another
            work = affordable
        work, hand_in = self._task(self.annealer, plan, trips, work)(self._going)
        hand_in()
        return work

    def gpu_task(self, annealer: "Annealer", work: float) -> GpuTask:
        return self._task(annealer, self.run.best.plan, min(self.trips, annealer.most_trips), work)

    def _task(self, annealer: "Annealer", plan: Plan, trips: int, work: float) -> GpuTask:
        from jaxce.search.network.annealing.annealer import Cooling, between

        each = self._turn_effort(trips, annealer.shape.lanes)
        evaluations = annealer.lanes * trips / self.trips  # of a turn
        turns = max(2, self.run.clock.batches(round(work / each), evaluations))
        depth, count = turns / trips, annealer.populations
        # Half of the populations melt the plan, and the others keep most of it and mend it.
        melts = (np.arange(count) + self.rng.integers(2)) % 2 == 0
        melting, mending = (between(self.rng, heats, count) for heats in (_MELTING, _MENDING))
        hot = np.clip(np.where(melts, melting, mending) * depth, _COOLEST, _HOTTEST)
        cooling = Cooling(plan, trips, turns, hot, np.minimum(hot / 5, _COLD))
        rng = self.rng.spawn(1)[0]

        def task(going: Callable[[], bool]) -> tuple[float, Callable[[], None]]:
            found, taken = annealer.cool(cooling, rng, going)
            return taken * each, lambda: self._keep(found, taken * annealer.lanes * trips)

        return task

    def _going(self) -> bool:
        self.run.report()
        return self.run.clock.remaining() > 0

    def _keep(self, found: "Found | None", trips_tried: int) -> None:
        self.run.count_trips(trips_tried, self.trips)
        if isinstance(best := self.run.best, Steady):
            best.fruitless += 1
            # The scores that were found include the kernel's rough price of the changes.
            if found and best.consider(best.replay(Along(found.plan))):
                self.run.record()
        elif found:
            self.run.offer(found.plan, self.ticks, found.value, found.span)
