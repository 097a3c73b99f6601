"""The search of `auto`: guided beams, tuned by cross entropy, and annealing of the elites."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from jaxce.model.cycle.objectives import to_scoring
from jaxce.model.cycle.ticks import Ticks
from jaxce.objective import Cost
from jaxce.search.cycle.auto import anneal, beam
from jaxce.search.cycle.auto.chains import Chains
from jaxce.search.cycle.auto.task_runner import TaskRunner
from jaxce.search.cycle.auto.weight_learner import WeightLearner
from jaxce.search.cycle.orders import Orders, aims, completed, even_sequence, offer_order
from jaxce.search.run import Run
from jaxce.search.sideline import GpuTask

# Each kind of task's share of the work. scripts/benchmark_parts.py measures what each adds.
SHARES = {
    "tune": 0.35,  # narrow beams, from which CE learns the guide's weights
    "build": 0.35,  # wide beams, with what it has learnt
    "anneal": 0.3,  # annealing of an elite's last trips
}
# A task's work, relative to all the work before it. Growth makes any moment a good one to stop.
_GROWTH = {"tune": 0.005, "build": 0.3, "anneal": 0.05}
_LEAST_WORK = 0.012  # a smaller task would mostly be overhead
_LONGEST_CALL = 2.0
_POLISH_ROUNDS = 2.5
_ELITES = 8
_LATE_ANNEALING = 4  # times its share, as only annealing sees lateness
_OUTPACED = 0.3  # times its share, where a GPU does the endings faster
_MOST_GPU_MOVES = 2**11
_SHAKEN_MOVES = 0.5  # for each trip, to settle an elite that has been shaken
_URGENCY = 10  # the most energy of a tick of lateness; one of span has 1
_HOT, _WARM, _COLD = 0.3, 0.04, 0.01  # temperatures, in unloadings


class Portfolio:
    """Improves a run's schedule, `batch` tasks at a time."""

    def __init__(
        self,
        run: Run[Orders],
        ticks: Ticks,
        runner: TaskRunner,
        batch: int,
        shares: Mapping[str, float] = SHARES,
    ) -> None:
        self.run, self.ticks, self.runner, self.batch, self.shares = (
            run,
            ticks,
            runner,
            batch,
            shares,
        )
        cycle = ticks.cycle
        self.length, self.trains = ticks.length, len(cycle.available)
        self.rng = np.random.default_rng(run.problem.search.seed)
        self.learner = WeightLearner(cycle, run.best, self.rng)
        self.outpaced = False
        self.spent = dict.fromkeys(shares, 0.0)
        self.elites: list[tuple[Cost, np.ndarray]] = []  # with their sequences, best first
        away = (cycle.outbound + cycle.load + cycle.inbound) @ (cycle.trips / self.length)
        self.unit = max(cycle.unload / len(cycle.port_bays), away / (4 * self.trains), 1)

    def step(self, affordable: float) -> float:
        """Run one batch of tasks. Returns the work of each, which tries to be `affordable`."""
        if not self.elites:
            start = self.run.best.sequence or even_sequence(self.ticks.cycle.trips)
            self._cool([self.runner.pad(start)], 1, 0, _COLD)
        kinds = list(self.shares)
        if any(self.spent.values()) and self.length * self.runner.beam_effort > affordable / 2:
            kinds = [kind for kind in kinds if kind == "anneal"] or kinds
        boost = {"anneal": _LATE_ANNEALING if self._is_late else _OUTPACED if self.outpaced else 1}
        kind = min(kinds, key=lambda x: self.spent[x] / self.shares[x] / boost.get(x, 1))
        work = min(max(_LEAST_WORK, _GROWTH[kind] * sum(self.spent.values())), affordable / 2)
        done = self._anneal(work) if kind == "anneal" else self._build(kind, work, affordable)
        self.spent[kind] += done
        return done

    def _build(self, kind: str, work: float, affordable: float) -> float:
        """Choose the trips by a beam; then anneal the last rounds."""
        runner, tile = self.runner, self.runner.layout.tile
        tiles = 2 ** round(math.log2(max(1, work / (self.length * runner.beam_effort))))
        # A member of a beam tries every silo for each trip, which counts as so many evaluations.
        silos = len(self.ticks.cycle.trips)
        countable = self.run.clock.evaluations_left / (silos * self.batch)
        while tiles > 1 and tiles * tile > min(runner.slots, runner.room / self.length, countable):
            tiles //= 2
        each, width = tiles * runner.beam_effort, tiles * tile
        stride = max(1, min(int(_LONGEST_CALL / each), runner.room // width))
        # A beam too dear for all the trips chooses the last ones of an elite.
        first = self.length - min(self.length, max(1, int(affordable / each)))
        points = [self.learner.draw(0.5 if kind == "build" else 1) for _ in range(self.batch)]
        sequences = [self._parent() if first else runner.pad([]) for _ in points]
        for begin in range(first, self.length, stride):
            extent = np.int32(begin), np.int32(min(self.length, begin + stride)), np.int32(width)
            tasks = [
                beam.BeamTask(sequence, *extent, self.learner.weights(point), self._key())
                for sequence, point in zip(sequences, points, strict=True)
            ]
            try:
                sequences = runner.beam(tasks)
            except TimeoutError:
                offer_order(
                    self.run, completed(self.ticks.cycle.trips, sequences[0][:begin].tolist())
                )
                raise
            tried = int(extent[1] - begin) * width * silos * self.batch
            self.run.count_trips(tried, self.length)
        # The guide cannot plan an ending, and annealing mends one cheaply.
        polish = min(work / 2, math.sqrt(work * _LEAST_WORK)) * ("anneal" in self.shares)
        window, hot = int(_POLISH_ROUNDS * self.trains) + 2, _WARM
        if self._is_late:  # nor does it see lateness
            window, hot, polish = self.length, _HOT, 4 * polish
        costs = self._cool(sequences, window, polish, hot)
        if kind == "tune" and not first:
            self.learner.learn(points, costs)
        return (self.length - first) * each + polish

    def _anneal(self, work: float) -> float:
        work = min(work, _LONGEST_CALL)
        # From two rounds of the fleet, evenly on a log scale, up to a window in which each trip
        # gets one move. What goes beyond the length goes to the whole sequence.
        least = 2 * self.trains
        most = max(least, min(math.sqrt(work / self.runner.anneal_effort), 1.3 * self.length))
        window = round(least * (most / least) ** self.rng.random())
        hot = _WARM * (_HOT / _WARM) ** self.rng.random()
        if self.runner.model.dues and self.rng.random() < (0.97 if self._is_late else 0.3):
            # Lateness is settled early on, in hollows that no single move leads out of.
            work = min(work, _SHAKEN_MOVES * self.length**2 * self.runner.anneal_effort)
            self._cool([self._shaken() for _ in range(self.batch)], self.length, work, hot)
        else:
            self._cool([self._parent() for _ in range(self.batch)], window, work, hot)
        return work

    def _cool(
        self, sequences: list[np.ndarray], window: int, work: float, hot: float
    ) -> list[Cost]:
        """Anneal the last `window` trips of each sequence, keep the elites, and give the costs."""
        window = min(window, self.length)
        moves = max(1, int(work / self.runner.anneal_effort / (window + self.trains / 4 + 4)))
        moves = self.run.clock.batches(moves, self.runner.layout.tile * len(sequences))
        extent = np.int32(self.length - window), np.int32(moves)
        heat = np.float32(hot * self.unit), np.float32(max(_COLD, hot / 30) * self.unit)
        # A lower urgency lets a chain trade its way past a rise in lateness.
        urgency = np.float32(_URGENCY ** self.rng.uniform(0.2, 1) * self.runner.lateness_ticks)
        tasks = [anneal.AnnealTask(x, *extent, *heat, self._key(), urgency) for x in sequences]
        found = self.runner.anneal(tasks)
        self._keep(found, moves * self.runner.layout.tile * len(sequences))
        return [cost for cost, _ in found]

    def for_gpus(self, found: Sequence[Any], lanes: int) -> Chains:
        return Chains(to_scoring(self.run.problem, aims(self.run.problem)).model, found, lanes)

    def gpu_task(self, chains: Chains, work: float) -> GpuTask:
        """Thousands of chains on the ending of the best sequence. Work is as on one core."""
        each = chains.count * self.runner.anneal_effort * (chains.ending + self.trains / 4 + 4)
        moves = int(np.clip(work / each, 4, _MOST_GPU_MOVES))
        start = self.run.best.sequence or even_sequence(self.ticks.cycle.trips)
        task = chains.task(start, moves, _COLD * self.unit, _URGENCY * self.runner.lateness_ticks)
        hot = self.unit * _COLD * (_HOT / _COLD) ** self.rng.random(chains.count)
        keys = self.rng.integers(2**32, size=(chains.count, 2), dtype=np.uint32)

        def anneal_all(_: Callable[[], bool]) -> tuple[float, Callable[[], None]]:
            cost, sequence = chains.anneal(task, hot.astype(np.float32), keys)
            found = [(cost, self.runner.pad(sequence))]
            return moves * each, partial(self._keep, found, moves * chains.lanes)

        return anneal_all

    def _keep(self, found: list[tuple[Cost, np.ndarray]], evaluations: int) -> None:
        run = self.run
        run.evaluations += evaluations
        cost, sequence = min(found, key=lambda pair: pair[0])
        if not self.elites or cost < self.elites[0][0]:
            offer_order(run, sequence[: self.length].tolist(), self.ticks, cost[1])
        # One sequence for each cost, so that the elites differ; the newest, so that they drift.
        elites = sorted(dict(self.elites + found).items())
        if self._is_late:  # or one lateness, with its many spans, would crowd out the others
            elites = [next(alike) for _, alike in groupby(elites, lambda elite: elite[0][0])]
        self.elites = elites[:_ELITES]

    @property
    def _is_late(self) -> bool:
        return not self.run.best.only_span_is_left

    def _parent(self, choosiness: int = 3) -> np.ndarray:
        return self.elites[int(len(self.elites) * self.rng.random() ** choosiness)][1]

    def _shaken(self) -> np.ndarray:
        """An elite, with a stretch of its trips shuffled."""
        sequence, first = self._parent(1).copy(), int(self.length * self.rng.random() ** 3)
        last = min(self.length, first + int(4 * (2 * self.trains) ** self.rng.random()))
        self.rng.shuffle(sequence[first:last])
        return sequence

    def _key(self) -> np.ndarray:
        return self.rng.integers(2**32, size=2, dtype=np.uint32)
