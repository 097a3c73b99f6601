"""All that a run may spend: seconds, work and evaluations; and waiting that respects them.

Work is counted, not timed, so that a budget gives the same result on any machine. A unit is about
a second; `effort` says what each kind of step counts for.

Once the evaluations are spent, no time `remaining` and no work is `left`. So a method that minds
the clock obeys that limit too, as soon as the batch under way has ended.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from jaxce.result import Seconds, StopReason
from jaxce.runtime.warming import Warming

_LOADING = 1.2  # seconds that must be left, for kernels from the cache to be of use
_GRACE = 0.3  # of the first second
_AMPLE = 15.0  # with more left, a run does not wait for a helper, which yields to everything else
_HORIZON = 10.0  # the work to plan for at first, where only evaluations limit it
_LAST_TASK = 0.05  # work enough for any method to start on, while some evaluations are left


class Clock:
    """What a run may still spend. `started` is a monotonic time, by default now."""

    def __init__(
        self,
        seconds: float = math.inf,
        started: float | None = None,
        budget: float | None = None,
        most_evaluations: int | None = None,
    ) -> None:
        self.started = time.monotonic() if started is None else started
        self.seconds, self.budget = seconds, budget
        self.most_evaluations = most_evaluations or math.inf
        self.spent = 0.0  # work
        self.evaluations = 0
        self.reserve = 0.0  # seconds kept back for building the result
        self.compiling = 0.0  # seconds spent waiting for compilation
        self.charges_compilation = True
        self.has_cores = True  # or else only what another process leaves idle
        self.slowness = 1.0  # of this machine just now, beside the one that `effort` describes
        self.warming: Warming | None = None  # of the kernels that `prepare` waits for
        self.tick: Callable[[], None] = lambda: None  # called now and then while waiting

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def remaining(self) -> float:
        """Seconds left for the search."""
        seconds = self.seconds - self.reserve - self.elapsed
        return seconds if self.evaluations_left else min(seconds, 0.0)

    @property
    def evaluations_left(self) -> float:
        return max(self.most_evaluations - self.evaluations, 0)

    def batches(self, most: int, size: float) -> int:
        """Up to `most` batches of `size` evaluations: no more than it takes to reach the limit."""
        if most * size <= self.evaluations_left:
            return most
        return max(1, math.ceil(self.evaluations_left / size))

    @property
    def left(self) -> float:
        """The work that is left: of the budget if there is one, and else a unit for each second."""
        left = self.budget - self.spent if self.budget else self.remaining()
        return min(left, self._work_of_evaluations_left())

    def _work_of_evaluations_left(self) -> float:
        """At the rate so far. The first rate may be far out, so it looks only so far ahead."""
        if self.evaluations_left in (0, math.inf):
            return self.evaluations_left
        horizon = max(_HORIZON, self.spent)
        if not (self.spent and self.evaluations):
            return horizon
        return min(max(self.evaluations_left * self.spent / self.evaluations, _LAST_TASK), horizon)

    def allowance(self, share: float) -> float:
        """The work for a side job: a `share` of the whole, but at most half of what is left."""
        whole = self.spent + self.left if self.budget == math.inf else self.budget or self.seconds
        return min(share * whole, self.left / 2)

    @property
    def share_used(self) -> float:
        return max(
            self.elapsed / self.seconds,
            self.spent / (self.budget or math.inf),
            self.evaluations / self.most_evaluations,
        )

    @property
    def limit(self) -> StopReason:
        """What has ended a search that has nothing `left`."""
        return "budget" if self.budget and self.remaining() > 0 else "time_limit"

    def explain(self, reason: StopReason) -> StopReason:
        """A method cannot tell running out of evaluations from running out of time."""
        return "evaluations" if reason == "time_limit" and not self.evaluations_left else reason

    @contextmanager
    def grace(self) -> Iterator[float]:
        """Allow a slight overrun, for a first search when starting up has taken the whole limit."""
        self.seconds += (extra := _GRACE * min(self.seconds, 1))
        try:
            yield extra
        finally:
            self.seconds -= extra

    def used(self) -> Seconds:
        total = self.elapsed
        return Seconds(total=total, compile=self.compiling, search=total - self.compiling)

    def compile(self, kernel: Any, *arguments: Any) -> Any:
        """`kernel`, compiled for `arguments`; None if the time limit comes first."""
        return self.prepare(lambda: kernel.compile(*arguments))

    def prepare(
        self,
        work: Callable[[], Any],
        meanwhile: Callable[[], bool] = bool,
        needs: float = 0.0,
    ) -> Any:
        """The result of `work`, counted as compilation; None if the time limit comes first.

        `meanwhile` is called in place of waiting. It says whether it did anything. With less
        time left than `work` `needs` on a cold cache, it is not even begun, but handed over.
        """
        if self.hand_over(needs):
            loading = _LOADING * self.slowness
            while self.remaining() > 0 and (self.remaining() < loading or self.hand_over(needs)):
                self._pass_time(meanwhile, Future())
            if self.remaining() <= 0:
                return None
        began, job = self.elapsed, in_background(work)
        if not self.charges_compilation:
            wait_for_any([job])
            self.started += self.elapsed - began
        try:
            while not job.done() and self.remaining() > 0:
                self._pass_time(meanwhile, job)
        finally:  # `meanwhile` may raise at the time limit
            if not job.done() and self.remaining() <= 0:
                self.hand_over(math.inf)
        return job.result() if job.done() else None

    def hand_over(self, needs: float) -> bool:
        """Leave to a helper a compilation that `needs` too long. Says whether one is at it."""
        if not (self.warming and self.charges_compilation and math.isfinite(self.seconds)):
            return False
        if self.remaining() < needs * self.slowness:
            self.warming.start()
        return self.remaining() < _AMPLE and self.warming.is_under_way

    def _pass_time(self, meanwhile: Callable[[], bool], job: Future[Any]) -> None:
        if not meanwhile():
            began = self.elapsed
            self.wait(job, 0.05)
            self.compiling += self.elapsed - began

    def call(self, work: Callable[[], Any]) -> Any:
        """The result of `work`; None if the time limit comes first.

        A call to a device may block for as long as it runs, so it gets a thread of its own.
        """
        return job.result() if self.wait(job := in_background(work)) else None

    def wait(self, job: Future[Any], most: float = math.inf) -> bool:
        """Wait up to `most` seconds for `job`, or until the time limit. Says whether it is done."""
        until = self.elapsed + most
        while not job.done() and (seconds := min(self.remaining(), until - self.elapsed)) > 0:
            wait([job], timeout=min(0.1, seconds))
            self.tick()
        return job.done()


class Pace:
    """The seconds that a unit of some work takes. Each measurement moves it by `weight`."""

    def __init__(self, guess: float = 0.0, weight: float = 1.0) -> None:
        self.seconds, self.weight = guess, weight
        self.start()

    def start(self) -> None:
        self._began = time.monotonic()

    def note(self, units: float) -> None:
        """So many units have been done since `start`."""
        taken = max(time.monotonic() - self._began, 1e-6)
        self.seconds += self.weight * (taken / units - self.seconds)

    def fitting(self, seconds: float) -> int:
        """The whole units that fit into `seconds`, but at least one."""
        return max(1, int(seconds / self.seconds))


def in_background(work: Callable[[], Any]) -> Future[Any]:
    """Start `work` on its own thread. Compilation cannot be stopped, but it can be left behind."""
    pool = ThreadPoolExecutor(1)
    job = pool.submit(work)
    pool.shutdown(wait=False)
    return job


def wait_for_any(jobs: list[Future[Any]]) -> None:
    """Wait until one of `jobs` is done. On Windows, Ctrl-C is heard only between short waits."""
    while jobs and not any(job.done() for job in jobs):
        wait(jobs, timeout=0.1, return_when=FIRST_COMPLETED)


def compile_together(
    kernels: Iterable[tuple[Any, tuple[Any, ...]]], spare: Callable[[], None]
) -> list[Any]:
    """Compile kernels side by side, each for its arguments. `spare` is called once one is done."""
    jobs = [in_background(kernel.trace(*arguments)) for kernel, arguments in kernels]
    wait_for_any(jobs)
    spare()
    for job in jobs:
        wait_for_any([job])
    return [job.result() for job in jobs]
