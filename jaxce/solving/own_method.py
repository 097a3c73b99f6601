"""Run a method of the user's own. It is trusted with its count, and the replay judges its plan."""

import math
import traceback
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from jaxce.environment.plans import decode
from jaxce.errors import InputError, warn
from jaxce.forecast.outlook import Outlook
from jaxce.objective import objective_of
from jaxce.problem import Problem
from jaxce.result import Iteration, Result, StopReason
from jaxce.search.clock import Clock
from jaxce.search.run import Progress
from jaxce.solving.conclusion import conclude
from jaxce.solving.start import clock_for, scoring_run
from jaxce.validation import check_number

# Given the evaluations so far and a value that was reached, it says whether to go on.
Log = Callable[[int, float], bool]
Method = Callable[[Problem, int, Log], Any]

_ROUNDING = 1e-3  # the share by which 32-bit scores may flatter a plan


class OwnMethod(NamedTuple):
    name: str
    function: Method


class _Logbook:
    """What a method says of its own progress."""

    def __init__(self, problem: Problem, clock: Clock, progress: Progress | None) -> None:
        self.objective, self.clock, self.progress = objective_of(problem), clock, progress
        self.points: list[tuple[int, float, float]] = []  # evaluations, seconds and a better value
        self.reason: StopReason = "returned"

    def log(self, evaluations: int, value: float) -> bool:
        """Note the `evaluations` so far, in all, and a `value` reached. False means stop."""
        clock = self.clock
        try:
            clock.evaluations = int(check_number(evaluations, clock.evaluations, 10**18))
        except InputError as error:
            raise InputError(f"give the evaluations so far, in all ({error})", ("log",)) from None
        if getattr(value, "shape", ()) != () or not hasattr(value, "__float__"):
            raise InputError("give one number as the value, such as a batch's best", ("log",))
        self._note(float(value))
        if self.progress:
            self.progress(min(1.0, clock.share_used))
        self.reason = "returned" if clock.remaining() > 0 else "time_limit"
        return self.reason == "returned"

    def _note(self, value: float) -> None:
        improves = not self.points or self.objective.gain(self.points[-1][2], value) > 0
        if improves and math.isfinite(value):
            self.points.append((self.clock.evaluations, self.clock.elapsed, value))

    def close(self, value: float, name: str) -> list[Iteration]:
        """The history of a run whose plan has this exact `value`, which no point of it beats."""
        points = [point for point in self.points if self.objective.gain(value, point[2]) < 0]
        if reached := self.points[len(points) :]:
            claim = reached[-1][2]
            # With targets, a plan that has fewer tonnes may well be the better one.
            is_better = self.objective.gain(value, claim) > _ROUNDING * value
            if is_better and not self.objective.has_targets:
                fault = f"it logged {claim:g}, but its plan gives {value:g}, which is what counts"
                warn(f"{fault}; return the best plan, and log the objective's value", name)
            points.append((*reached[0][:2], value))
        else:
            points.append((self.clock.evaluations, self.clock.elapsed, value))
        return [
            Iteration(iteration=number, evaluations=evaluations, seconds=seconds, best=best)
            for number, (evaluations, seconds, best) in enumerate(points, 1)
        ]


def solve_with(
    method: OwnMethod, problem: Problem, device: str, progress: Progress | None = None
) -> Result:
    """The result of the plan that `method` gives. Its seconds are the method's alone."""
    # A budget is in the units of the built-in methods, and must not lift the default time limit.
    clock = clock_for(problem.search.replace(budget=None))
    logbook = _Logbook(problem, clock, progress)
    try:
        plan = method.function(problem, problem.search.seed, logbook.log)
    except InputError:
        raise
    except Exception as failure:  # a sweep keeps only the message, so that must give the place
        frame = traceback.extract_tb(failure.__traceback__)[-1]
        place = f"in {frame.name}, line {frame.lineno} of {frame.filename}"
        raise InputError(f"{type(failure).__name__}: {failure} ({place})") from failure
    seconds = clock.used()
    if not isinstance(plan, Iterable) or isinstance(plan, str):
        fix = "return a plan, or for a cycle a sequence, as `evaluate` takes them"
        raise InputError(f"it returned {type(plan).__name__}; {fix}", source=method.name)
    if getattr(plan, "ndim", 0) == 2:
        plan = decode(problem, plan)
    run = scoring_run(problem, plan, as_plan=False)
    clock.started += clock.elapsed - seconds.total
    run.clock, run.device = clock, "the method's own choice"
    run.history = logbook.close(float(run.best.value), method.name)
    return Outlook(run, device).add_to(conclude(run, method.name, logbook.reason))
