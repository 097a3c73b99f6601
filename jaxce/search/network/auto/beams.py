"""Tune a dispatch rule by cross entropy, and then steer it by beams.

A beam runs the rule with noise in every lane, and keeps the lanes that have wasted least. Beams
from the start find new plans, and beams from a point on the best plan mend the rest of its routes.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from jaxce.bounds.flow import Flows
from jaxce.bounds.programme import Aim, best_flow
from jaxce.model.past import remainder
from jaxce.model.plan import Plan, pick_of
from jaxce.model.replay import Along
from jaxce.model.single import Simulation
from jaxce.model.ticks import NetworkTicks
from jaxce.objective import Cost
from jaxce.search import effort
from jaxce.search.incumbent import NO_PLAN, Incumbent
from jaxce.search.network import start
from jaxce.search.network.auto import lanes, passes
from jaxce.search.network.auto.batches import STEPS, OnDevices, OnHost, Shape, to_rows
from jaxce.search.network.auto.opening import tolled_plans
from jaxce.search.network.auto.passes import Finish, Leg
from jaxce.search.network.auto.rule import Rule
from jaxce.search.network.auto.tariff import Tariff, to_tariff
from jaxce.search.network.auto.weights import RuleWeights
from jaxce.search.run import Run
from jaxce.search.sideline import GpuTask

SHARES = {"tune": 0.2, "build": 0.35, "mend": 0.45}
_TUNINGS_FIRST = 4
_GROWTH = {"build": 0.25, "mend": 0.07}  # a beam's work, relative to all the work before it
_LANES = 512  # the least, so that the number of devices does not matter under a budget
_CHILDREN = 8
_SHORTFALL = 6  # what a tonne short of a target costs in the tariff's flow, in tonnes
_PLANS = 8  # single ones, before the rule in NumPy
PLANS_TO_TUNING = 30  # that take as long as one of its iterations
_MOST_CELLS = 2**25  # of the lanes of one beam
_GPU_ROWS, _GPU_CELLS = 2**11, 2**30  # the lanes that the host sees, and the state of them all

Engine = OnHost | OnDevices


class Beams:
    """Chooses and runs each pass. Work is in seconds of two reference cores."""

    def __init__(self, run: Run[Incumbent], ticks: NetworkTicks) -> None:
        self.run, self.ticks, self.network = run, ticks, ticks.network
        self.rng = np.random.default_rng(run.problem.search.seed)
        self.tariff = self._tariff()
        self.weights = RuleWeights(self.network, self.rng)
        self.engine: Engine = OnHost(Rule, self.network)
        self._compiled: OnDevices | None = None
        self.root = passes.root(self.network, run.best.origin(ticks))
        self.spent, self.tunings = dict.fromkeys(SHARES, 0.0), 0
        self.built_on_gpu = False
        self.trains = len(self.network.kind)
        self.length = 2 * max(len(run.best.plan), int(self.tariff.loads.sum())) + self.trains
        self.effort, self.drain_effort = effort.lane_effort(self.network)
        self.leader: Finish | None = None  # the plan to mend, with its states kept
        self.own_cost = NO_PLAN  # the best of the passes that began from nothing
        self._news: Plan | None = None  # a better leader of its own, until that is taken

    def compile(self, found: Sequence[Any], spare: Callable[[], None] = lambda: None) -> None:
        """For these cores. `spare` is called once one of them is no longer needed for that."""
        size = self.weights.size
        self._compiled = OnDevices(Rule, self.network, found, self.tariff, size, Shape(), spare)

    @property
    def is_compiled(self) -> bool:
        return self._compiled is not None

    @property
    def has_built(self) -> bool:
        """Whether it has shown what it can do, or has found that it has no time to."""
        return self.spent["build"] + self.spent["mend"] > 0

    @property
    def leading_cost(self) -> Cost:
        return self._cost(self.leader) if self.leader else NO_PLAN

    def _cost(self, finish: Finish) -> Cost:
        missed, value, tie = finish.cost
        return NO_PLAN if missed else self.run.best.cost_on(self.ticks, value, tie)

    def take_news(self) -> Plan | None:
        news, self._news = self._news, None
        return news

    def _tariff(self) -> Tariff:
        best = self.run.best
        origin = best.origin(self.ticks)
        flows, owed = Flows(remainder(self.network, origin)), lanes.owed_in(self.network, origin)
        owed = None if owed is None else np.maximum(owed[:, 0], 0).astype(float)
        by_tonnes, until = best.objective.is_mass, self.network.until
        end = int(until) if by_tonnes else 1 + best.span_bound // self.ticks.size
        # Trains must queue to keep bays busy, so their time has a worth even if some are spare.
        loads = float(-best.bound / self.ticks.mass) / self.network.capacity.max()
        hire = (0.4 * max(loads, 1) if by_tonnes else 1) / len(self.network.kind)
        aim = None if owed is None else Aim(owed, penalty=_SHORTFALL)
        flow = best_flow(flows, end, start.programme_seconds(self.run), hire, aim)
        return to_tariff(flows, flow, end, owed)

    def follow(self) -> None:
        """Let the run's best plan lead, as legs from which a beam can set out."""
        best, leg, picks = self.run.best, self.root, []
        simulation = Simulation(self.network, best.origin(self.ticks))
        for call, trip in simulation.calls(Along(best.plan)):
            picks.append(pick_of(call.train, trip))
            if len(picks) == STEPS // 2:
                row = to_rows(lanes.start(self.network, simulation.state()))[0]
                leg, picks = Leg(leg, np.array(picks, np.int32), row), []
        units = best.cost_on(self.ticks, 1, 1)
        cost = 0, *(int(part / unit) for part, unit in zip(best.cost, units, strict=True))
        self.leader = Finish(cost, Leg(leg, np.array(picks, np.int32), None))

    @property
    def target(self) -> float:
        """The end to plan for, in ticks."""
        best = self.run.best
        known = best.span if best.has_plan else Fraction(5, 4) * best.span_bound
        return (
            float(known / self.ticks.size if best.objective.clears else self.network.until) + 1e-3
        )

    def step(self, affordable: float, outpaced: bool = False) -> float:
        """Run one pass, which tries to be `affordable`, and return its work.

        Cores that are `outpaced` by a GPU leave the beams from the start to that.
        """
        self.engine = self._compiled or self.engine
        narrowest, kinds = self._narrowest(self.engine), []
        if not self.tunings or narrowest * (3 if self.leader else 2) < affordable:
            kinds.append("tune")
        if not kinds or self.tunings >= _TUNINGS_FIRST:
            builds = narrowest < affordable and not (outpaced and self.built_on_gpu)
            if builds or not self.leader:
                kinds.append("build")
            if self.leader:
                kinds.append("mend")
        if "build" in kinds and self.tunings >= _TUNINGS_FIRST and not self.spent["build"]:
            kinds = ["build"]
        kind = min(kinds, key=lambda kind: self.spent[kind] / SHARES[kind])
        if kind == "tune":
            work = sum(self._tune())
        else:
            wanted = min(_GROWTH[kind] * sum(self.spent.values()), affordable)
            work, hand_in = self._beam(kind, wanted, self.engine)(self._going)
            hand_in()
        self.spent[kind] += work
        return work

    def for_gpus(self, found: Sequence[Any], lanes: int) -> OnDevices:
        """An engine in which each of the host's lanes stands for many."""
        # A network's step takes several times the launches of a cycle's.
        lanes = min(4 * lanes, _GPU_CELLS // (len(self.root.row) + self.weights.size))
        shape = Shape(
            _GPU_ROWS, _GPU_ROWS, max(2, lanes // _GPU_ROWS), (self._stride, 2 * self.trains)
        )
        return OnDevices(Rule, self.network, found, self.tariff, self.weights.size, shape)

    def gpu_task(self, engine: OnDevices, work: float) -> GpuTask:
        """A beam from the start if that is not much more than `work`, and else part of one."""
        whole = self._narrowest(engine) < 4 * work and self.rng.random() < 0.7
        self.built_on_gpu |= whole
        return self._beam("build" if whole or not self.leader else "mend", work, engine)

    def keep_tuning(self) -> Iterator[float]:
        """Work that needs no compilation: single plans, and then the rule in NumPy."""
        tick = float(self.ticks.size / self.run.best.ticks.size)
        for made, seconds in enumerate(tolled_plans(self.run, self.tariff, tick, self.rng), 1):
            yield seconds
            if made >= _PLANS and self.run.clock.remaining() > PLANS_TO_TUNING * seconds:
                break
        while True:
            yield from self._tune()

    def _tune(self) -> Iterator[float]:
        """One iteration of cross entropy over the weights, with a whole run in each lane."""
        engine = self.engine
        count = engine.width if isinstance(engine, OnHost) else max(_LANES, engine.width)
        points = self.weights.draw(count)
        run = self._prepare(engine, self.weights.numbers(points, self.target))()
        for finish in passes.rollouts(run, self.root, count):
            self._going()
            if finish:
                self._keep(finish, count, self.root)
                self.weights.learn(points[passes.ranking(finish.outcomes)])
                self.tunings += count >= _LANES
            yield count * STEPS * self.effort

    def _beam_effort(self, engine: Engine) -> float:
        """The work of one step of one of the host's lanes."""
        return (self.effort + self.drain_effort * 2 * self.trains / self._stride) * engine.copies

    def _narrowest(self, engine: Engine) -> float:
        return self.length * max(_LANES, engine.width) * self._beam_effort(engine)

    @property
    def _stride(self) -> int:
        """The steps between selections: about half a round of the fleet."""
        return min(STEPS, max(6, self.trains))

    def _beam(self, kind: str, work: float, engine: Engine) -> GpuTask:
        root, steps, each = self.root, float(self.length), self._beam_effort(engine)
        block = max(_LANES, engine.width)
        if kind == "mend" and self.leader:
            # From a round of the fleet before the end, evenly on a log scale, back to the start.
            legs = self.leader.leg.history()[:-1]
            most = min(len(legs), max(1, work / (block * each * self._stride)))
            least = min(most, max(1, 2 * self.trains / self._stride))
            back = min(len(legs), round(least * (most / least) ** self.rng.random()))
            root, steps = legs[-back], back * self._stride
        blocks = min(work / (steps * each), _MOST_CELLS / len(self.root.row)) // block
        count = block * max(1, int(blocks))
        prepare = self._prepare(engine, self.weights.for_beam(count, self.target))

        def task(going: Callable[[], bool]) -> tuple[float, Callable[[], None]]:
            shape = self._stride, 2 * self.trains, _CHILDREN
            stages = passes.beam(prepare(), root, count, *shape, self.network.objective.clears)
            taken, finish = 0, None
            for finish in stages:  # noqa: B007 (the last is the result)
                taken += self._stride
                if not going():
                    break
            return taken * count * each, partial(self._lead, finish, count * engine.copies, root)

        return task

    def _prepare(self, engine: Engine, numbers: np.ndarray) -> Callable[[], Any]:
        streams = self.rng.integers(2**32, size=len(numbers), dtype=np.uint32)
        return partial(engine.prepare, self.tariff, numbers, streams)

    def _going(self) -> bool:
        self.run.report()
        if self.run.clock.remaining() <= 0:
            raise TimeoutError
        return True

    def _lead(self, finish: Finish | None, count: int, root: Leg) -> None:
        if not finish:
            return
        self._keep(finish, count, root)
        if self._cost(finish) < self.leading_cost:
            self._news = finish.leg.plan()
        if not self.leader or finish.cost <= self.leader.cost:
            self.leader = finish

    def _keep(self, finish: Finish, count: int, root: Leg) -> None:
        self.run.evaluations += count
        if root is self.root:
            self.own_cost = min(self.own_cost, self._cost(finish))
        if finish.cost[0] == 0:
            self.run.offer(finish.leg.plan(), self.ticks, *finish.cost[1:])
