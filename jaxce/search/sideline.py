"""A GPU's work beside the cores', and a search that outlives a GPU's failure.

The cores search just as they would alone. The GPU has a thread of its own, so that nothing waits
for it, and what it finds is added on the main thread.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, Self

from jaxce.result import StopReason
from jaxce.runtime.recovery import explain_failure, is_from_a_device, recovering
from jaxce.search.clock import in_background
from jaxce.search.run import Run

_FIRST_WORK = 0.2
_WORTH_COMPILING = 2.0  # seconds left

# Runs for as long as its argument says so. Returns its work, and what hands in its finds.
GpuTask = Callable[[Callable[[], bool]], tuple[float, Callable[[], None]]]


class Sideline:
    """A context within which every report of the run's progress also tends the GPUs, if any.

    `build(gpus, lanes)` compiles an engine, and `plan(engine, work)` makes a task for it. Work is
    in the cores' units. A run with a budget must repeat anywhere, so it leaves the GPUs idle.
    """

    def __init__(
        self,
        run: Run[Any],
        device: str,
        build: Callable[[Sequence[Any], int], Any],
        plan: Callable[[Any, float], GpuTask],
    ) -> None:
        self.run, self.clock, self._build, self._plan = run, run.clock, build, plan
        self.work = self.seconds = 0.0  # of the tasks that have ended
        self._engine, self._halvings, self._open = None, 0, True
        self._job: Future[Any] | None = None
        self._found: Sequence[Any] = []
        if not self.clock.budget and self.clock.remaining() > _WORTH_COMPILING:
            from jaxce.runtime.devices import gpus

            self._found = gpus(device)

    def __enter__(self) -> Self:
        if self._found:
            self._compile()
            self.run.chores.append(self.tend)
        return self

    def __exit__(self, *_: object) -> None:
        """Take what is ready, and leave the rest behind."""
        self._open = False
        if self._found:
            self.run.chores.remove(self.tend)
            self.tend()

    def _compile(self) -> None:
        from jaxce.runtime.devices import GPU_TILE

        self._engine = None
        self._job = in_background(partial(self._build, self._found, GPU_TILE >> self._halvings))

    def outpaces(self, seconds_for_a_unit: float) -> bool:
        """Whether it is at work, and was measured to be faster than the cores at this pace."""
        return bool(self._job and self.work) and self.seconds < seconds_for_a_unit * self.work

    def tend(self) -> None:
        """If the GPU has finished, take what it found and give it more. This never waits."""
        if not (self._job and self._job.done()):
            return
        job, self._job = self._job, None
        if failure := job.exception():
            self._recover(failure)
            return
        try:
            self._follow(job)
        except Exception as error:  # planning a task, or handing it in, may use the GPU too
            if not is_from_a_device(error):
                raise
            self._recover(error)

    def _recover(self, failure: BaseException) -> None:
        self._halvings += 1
        if explain_failure(failure, self._halvings) and self._open:
            self._compile()

    def _follow(self, job: Future[Any]) -> None:
        if self._engine is None:
            self._engine = job.result()
        else:
            self._take(*job.result())
        if self._open:
            # Tasks grow, but one that the limit would cut off gives nothing.
            affordable = self.clock.remaining() / 2 * self.work / max(self.seconds, 1e-9)
            work = min(self.work / 2, affordable) if self.work else _FIRST_WORK
            self._job = in_background(partial(self._timed, self._plan(self._engine, work)))

    def _timed(self, task: GpuTask) -> tuple[float, float, Callable[[], None]]:
        began = self.clock.elapsed
        work, hand_in = task(lambda: self._open)
        return work, self.clock.elapsed - began, hand_in

    def _take(self, work: float, seconds: float, hand_in: Callable[[], None]) -> None:
        from jaxce.runtime.devices import describe

        if not self.work:
            self.run.device += f" and {describe(self._found)}"
        self.work, self.seconds = self.work + work, self.seconds + seconds
        hand_in()


def surviving(run: Run[Any], device: str, search: Callable[[str], StopReason]) -> StopReason:
    """`search(device)`, begun again with fewer lanes or on the CPU if a GPU fails under it.

    The best plan is kept. The rest is put back, including settings that were chosen for the GPU.
    """
    before = run.problem, run.device, run.evaluations, run.iterations
    history, snapshots = list(run.history), list(run.snapshots)

    def afresh(device: str) -> StopReason:
        run.problem, run.device, run.evaluations, run.iterations = before
        run.history, run.snapshots = list(history), list(snapshots)
        return search(device)

    return recovering(afresh, device)
