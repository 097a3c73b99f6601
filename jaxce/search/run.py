"""What every method works on: a problem, a clock, and the best answer so far."""

import math
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from jaxce.problem import Problem
from jaxce.result import Iteration, Snapshot
from jaxce.search.clock import Clock

# Called with the share of the work that is done, followed by the best answer's `standing`.
Progress = Callable[..., None]

# An `Incumbent` or a `Front`. Its `offer` keeps an answer if it is an improvement, and says
# whether it was. Its `standing` is a tuple of figures, the main one first.
Kept = TypeVar("Kept", bound=Any)


class Run(Generic[Kept]):
    """The record of one search."""

    def __init__(
        self, problem: Problem, best: Kept, clock: Clock, progress: Progress | None = None
    ) -> None:
        self.problem, self.best, self.clock, self.progress = problem, best, clock, progress
        self.iterations = 0
        self.device = "cpu"
        self.portable = False  # whether its settings must not depend on the devices
        self.history: list[Iteration] = []
        self.snapshots: list[Snapshot] = []
        self.chores: list[Callable[[], None]] = []  # done whenever progress is reported
        self._done = 0.0
        self._part_plan = 0.0  # of an evaluation, not yet counted
        clock.tick = self.report

    @property
    def evaluations(self) -> int:
        """The plans that have been scored. The clock keeps the count, as it may be limited."""
        return self.clock.evaluations

    @evaluations.setter
    def evaluations(self, count: int) -> None:
        self.clock.evaluations = count

    def count_trips(self, tried: int, length: int) -> None:
        """Count trips `tried` on partial plans: an evaluation for each `length` of a whole one."""
        whole, self._part_plan = divmod(self._part_plan + tried / length, 1)
        self.evaluations += int(whole)

    def offer(self, *answer: Any) -> None:
        """Keep `answer` if it is an improvement, and add that to the convergence curve."""
        if self.best.offer(*answer):
            self.record()

    def record(self, threshold: float | None = None) -> None:
        """Add the best value so far to the convergence curve."""
        best = self.best.standing[0] if math.isfinite(self.best.standing[0]) else None
        point = {"iteration": len(self.history) + 1, "evaluations": self.evaluations}
        seconds = self.clock.elapsed
        self.history.append(Iteration(**point, best=best, threshold=threshold, seconds=seconds))

    def report(self, done: float = 0.0) -> None:
        """Show progress: the share of the work `done`, or of the clock if that is further on."""
        for chore in self.chores:
            chore()
        if self.progress:
            self._done = max(self._done, done, self.clock.share_used)
            self.progress(min(1.0, self._done), *self.best.standing)
