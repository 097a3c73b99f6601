"""Share a run's time between the dispatch rule and annealing, by what each is gaining.

The rule builds long plans well, and annealing finds the arrangement of short ones, or of a long
one's ending. Work is in seconds of two reference cores.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxce.model.plan import Plan
from jaxce.objective import Cost
from jaxce.search import effort
from jaxce.search.clock import Pace
from jaxce.search.incumbent import Incumbent
from jaxce.search.network import start
from jaxce.search.network.auto.beams import Beams
from jaxce.search.run import Run
from jaxce.search.sideline import GpuTask, Sideline

if TYPE_CHECKING:
    from jaxce.search.network.annealing.annealer import Annealer, Found

# Annealing's *depth* is its turns for each trip that may change. The deeper, the hotter it can be.
_HEAT = 0.0025, 0.012  # the range of the first temperature, for each unit of depth
_COOLEST, _HOTTEST, _COLD = 0.006, 0.5, 0.005
_DEEP = 35  # beyond this, a fresh start gains more than a slower cooling
_LEAST_DEPTH = 4
_SHALLOW = 8  # a whole plan that can be annealed no deeper is better left to the rule

_LANES = 128
_MOST_STEPS = 2**11
_GPU_TURNS, _GPU_CELLS = 8, 2**28  # of a stage; and steps x lanes
_LEAST_WORK = 0.06
_EARNED = 2.0  # the shares that go by gains, beside those that each has in any case
_SLOW_GAIN = 0.012  # for a unit of work; a search that gains only this much earns half of those
_RULE_LAG = 0.06  # how far behind the best the rule's own plans are when its share has halved
_FOLLOWED = 0.006  # how far ahead annealing must be for the beams to mend its plan instead
_TAILS = 0.25


@dataclass
class _Account:
    """Of one way to search. Later work counts for more, since anything gains at first."""

    spent: float = 0.0
    gains: float = 0.0
    weighed_work: float = 1e-9
    pace: Pace = field(default_factory=lambda: Pace(1.0, weight=0.5))


class Portfolio:
    def __init__(self, run: Run[Incumbent]) -> None:
        self.run, self.ticks = run, start.search_ticks(run.best)
        self.rng = np.random.default_rng([run.problem.search.seed, 1])
        self.beams = Beams(run, self.ticks)
        self.annealer: Annealer | None = None
        self.compiling = Future[None]()  # of the kernels that come second
        self.accounts = {name: _Account() for name in ("rule", "whole", "tail")}
        self.trains = len(self.ticks.network.kind)
        self._step_effort = effort.annealing_effort(self.ticks.network)
        self._is_fresh = True  # whether the best plan is new enough to gain from mending
        self._first_trips = self._trips
        self.suits_annealing = self._depth_in_reach() >= _SHALLOW

    def trace_annealer(self, found: Sequence[Any]) -> Callable[[], None]:
        """The part of compiling that needs the interpreter. Call what it returns for the rest."""
        from jaxce.search.network.annealing.annealer import Annealer
        from jaxce.search.network.annealing.chains import Shape

        # Under a budget, the number of devices must not matter.
        populations = 2 if self.run.clock.budget else len(found)
        shape = Shape(self._room(sum(self.run.problem.trips)), _LANES)
        origin = self.run.best.origin(self.ticks)
        annealer = Annealer(self.ticks.network, origin, found, populations, shape)
        compile = annealer.trace()

        def finish() -> None:
            compile()
            self.annealer = annealer

        return finish

    def _room(self, trips: float) -> int:
        """The steps for plans of so many trips, rounded so that like problems share a kernel."""
        steps = min(2.2 * trips, _MOST_STEPS) + 2 * self.trains + 16
        return 64 * int(steps // 64 + 1)

    def step(self, gpu: Sideline) -> None:
        """Do one task of whichever has had the least of its share."""
        if self.compiling.done():
            self.compiling.result()  # raises any failure
        clock, shares = self.run.clock, self._shares()
        name = min(shares, key=lambda name: self.accounts[name].spent / shares[name])
        if "rule" in shares and not self.beams.has_built:
            name = "rule"
        account, before = self.accounts[name], self.run.best.cost
        affordable = clock.left / (1 if clock.budget else account.pace.seconds)
        account.pace.start()
        began = clock.elapsed
        if name == "rule":
            is_outpaced = not self.suits_annealing and gpu.outpaces(account.pace.seconds)
            # Mending drifts among plans that are about as good, which a polished one would stop.
            if self._lag(self.beams.leading_cost) > _FOLLOWED:
                self.beams.follow()
            work = self.beams.step(0.8 * affordable, is_outpaced)
        else:
            work = self._anneal(name, 0.95 * affordable)
        account.pace.note(work)
        if name == "whole" or self.run.best.cost < before:
            self._is_fresh = self._lag(before) > 0.002
        clock.spent += work
        if not clock.budget:  # seconds are the truer measure, where the run need not repeat
            work = clock.elapsed - began
        account.spent += work
        weight = self._spent**2
        account.weighed_work += weight * work
        account.gains += weight * max(self._lag(before), 0)

    @property
    def _spent(self) -> float:
        return sum(account.spent for account in self.accounts.values())

    @property
    def _trips(self) -> int:
        best = self.run.best
        return max(len(best.plan) if best.has_plan else self.beams.length // 2, 1)

    def _shares(self) -> dict[str, float]:
        """Of those whose kernels are ready."""
        shares = {}
        if self.beams.is_compiled:
            shares["rule"] = max(1 / (1 + (self._lag(self.beams.own_cost) / _RULE_LAG) ** 2), 0.05)
        if self.annealer:
            depth = self._depth_in_reach()
            if self._trips <= self.annealer.most_trips and depth >= _LEAST_DEPTH:
                shares["whole"] = min((depth / (2 * _SHALLOW)) ** 2, 3)
            if self._trips > 2 * self.trains or "whole" not in shares:
                shares["tail"] = _TAILS
        rates = {
            name: self.accounts[name].gains / self.accounts[name].weighed_work for name in shares
        }
        total = sum(rates.values()) + _SLOW_GAIN
        return {name: share + _EARNED * rates[name] / total for name, share in shares.items()}

    def _lag(self, cost: Cost) -> float:
        """How far a cost is behind the best, as a share of the span or of the tonnes; at most 1."""
        best = self.run.best
        if cost <= best.cost:
            return 0.0
        if best.objective.is_mass:
            return min(float(cost[0] - best.cost[0]) / (float(best.value) or 1), 1)
        behind = max(cost[0] - best.cost[0], cost[1] - best.cost[1])
        return min(float(behind) / (float(best.span) or 1), 1)

    def _turn_effort(self, trips: int, lanes: int = _LANES) -> float:
        return (2 * trips + self.trains + 20) * lanes * self._step_effort

    def _depth_in_reach(self) -> float:
        """Of the whole plan, in a good part of the run."""
        clock = self.run.clock
        work = 0.35 * min(clock.budget or clock.seconds, self._spent + max(clock.left, 0) + 5)
        return work / self._turn_effort(self._trips) / self._trips

    def _anneal(self, name: str, affordable: float) -> float:
        """Tasks grow, so that there is an answer early and a deep one late."""
        assert self.annealer
        plan, trips, spent = self.run.best.plan, self._trips, self.accounts[name].spent
        if name == "tail":
            # A beam leaves awkward trips for last, so its new plan is worth mending.
            plan = self.beams.take_news() or plan
            work = max(0.08 * self._spent, _LEAST_WORK)
            at_some_depth = np.sqrt(work / (2 * _LANES * self._step_effort) / _LEAST_DEPTH)
            most = min(at_some_depth, trips, self.annealer.most_trips)
            least = min(1.5 * self.trains, most / 2)
            trips = max(1, round(least * (most / least) ** self.rng.random()))
        else:
            work = max(1.2 * spent, 2 * _LEAST_WORK)
        work = min(work, max(_DEEP * trips * self._turn_effort(trips), spent / 8, _LEAST_WORK / 4))
        if work > 0.6 * affordable:  # what would be left over is too little for another
            work = affordable
        task = self._cooling(self.annealer, plan, trips, work)
        work, hand_in = task(self._going)
        hand_in()
        return work

    def _cooling(self, annealer: "Annealer", plan: Plan, trips: int, work: float) -> GpuTask:
        from jaxce.search.network.annealing.annealer import Cooling, between

        each = self._turn_effort(trips, annealer.shape.lanes)
        evaluations = annealer.lanes * trips / self._trips  # of a turn
        turns = max(2, self.run.clock.batches(round(work / each), evaluations))
        depth, count = turns / trips, annealer.populations
        hot = np.clip(between(self.rng, _HEAT, count) * depth, _COOLEST, _HOTTEST)
        if depth < _DEEP * 0.7 or self._is_fresh:
            # Half of the populations keep most of the plan, and only mend it.
            cool = between(self.rng, (_COOLEST, max(_HEAT[0] * depth, _COOLEST)), count)
            hot = np.where((np.arange(count) + self.rng.integers(2)) % 2, hot, cool)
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
        self.run.count_trips(trips_tried, self._trips)
        if found:
            self.run.offer(found.plan, self.ticks, found.value, found.span)

    def for_gpus(self, found: Sequence[Any], lanes: int) -> Any:
        """The engine of whichever search suits the problem, with up to so many `lanes`."""
        if not self.suits_annealing:
            return self.beams.for_gpus(found, lanes)
        from jaxce.search.network.annealing.annealer import Annealer
        from jaxce.search.network.annealing.chains import Shape

        steps = self._room(self._first_trips)
        shape = Shape(steps, min(lanes, _GPU_CELLS // steps // _LANES * _LANES), _GPU_TURNS)
        origin = self.run.best.origin(self.ticks)
        annealer = Annealer(self.ticks.network, origin, found, len(found), shape)
        annealer.trace()()
        return annealer

    def gpu_task(self, engine: Any, work: float) -> GpuTask:
        if not self.suits_annealing:
            return self.beams.gpu_task(engine, work)
        return self._cooling(engine, self.run.best.plan, min(self._trips, engine.most_trips), work)
