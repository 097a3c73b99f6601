"""`solve` and `evaluate`: check what is asked, and take a run through its stages."""

import math
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from importlib import import_module
from typing import Any

from jaxce.errors import InputError
from jaxce.forecast.outlook import Outlook
from jaxce.model.given import Given
from jaxce.objective import objective_of
from jaxce.problem import Problem, check_problem
from jaxce.result import Result, StopReason
from jaxce.runtime.display import following
from jaxce.search.run import Progress
from jaxce.solving.conclusion import conclude, of_the_start
from jaxce.solving.methods import search
from jaxce.solving.start import Initial, Replan, scoring_run, start_run, starting_point


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a search. `result` holds the best that had been found."""

    # Unpickling calls this with no argument, and then restores `result`.
    def __init__(self, result: Any = None) -> None:
        super().__init__()
        self.result = result


def solve(
    problem: Problem,
    *,
    initial: Given | None = None,
    keep: Result | None = None,
    now: float | datetime | None = None,
    change_cost: float | None = None,
    device: str = "auto",
    progress: Progress | bool | None = None,
    **settings: Any,
) -> Result:
    """Find the best plan for the problem's objective.

    Args:
        problem: What to schedule. Its `search` field gives the default settings.
        initial: A sequence or a plan, as `evaluate` takes them. The result is never worse. Of
            a plan that does not do the whole job, as much as can be is kept, with a warning.
        keep: An earlier result, whose trips that leave before `now` are kept.
        now: The time from which to plan afresh, in the problem's unit or as a date.
        change_cost: What each changed trip of `keep` or `initial` must gain, in the objective's
            unit. By default it is small with `keep`, and 0 with `initial`.
        device: "auto", "cpu" or "gpu".
        progress: True for a bar; or a function, which is called now and then with the share done,
            the best value and the bound.
        **settings: Any field of `Search`. `smoothing` may also be an Optax schedule.

    Raises:
        InputError: For bad settings or a bad sequence.
        KeyboardInterrupt: On Ctrl-C, with the best schedule so far as its `result`.
    """
    check_problem(problem)
    started = time.monotonic()
    start = starting_point(problem, initial, keep, now, change_cost)
    with following(progress, lambda done, *found: (done, remark(problem, *found))) as report:
        return solve_from(started, problem, start, device, settings, report)


def remark(problem: Problem, value: float, bound: float) -> str:
    """How a search stands, for a progress bar."""
    best = f"best {value:g}, " if math.isfinite(value) else ""
    return f"{best}bound {bound:g} {objective_of(problem).unit(problem.time_unit)}"


def solve_from(
    started: float,
    problem: Problem,
    initial: Initial | Replan | None,
    device: str,
    settings: dict[str, Any],
    progress: Progress | None,
) -> Result:
    """`solve`, with a time limit that counts from the monotonic time `started`."""
    options: dict[str, Callable[[int], Any]] = {}
    if callable(settings.get("smoothing")):
        options["schedule"] = settings.pop("smoothing")
    problem = problem.replace(search=problem.search.replace(**settings))
    method = problem.search.method
    if options and method != "ce":
        raise InputError("a schedule is for the paper's method; add method='ce'", ("smoothing",))
    check_device(device)
    run = start_run(problem, started, progress, initial)
    extra = of_the_start(run.best)
    outlook = Outlook(run, device)

    def work() -> StopReason:
        outlook.prepare()
        return search(run, device, **options)

    return carry_out(work, partial(conclude, run, method, **extra), outlook.add_to)


def evaluate(
    problem: Problem, sequence: Given | None = None, *, plan: Given | None = None
) -> Result:
    """The timetable and the scores of a `sequence` of silos for a cycle, or else of a `plan`.

    A plan is a `Result`, or a (train, silo, port) for each trip. Silos and ports are numbers (from
    1) or names.
    """
    check_problem(problem)
    if (sequence is None) == (plan is None):
        raise InputError("give a sequence or a plan, but not both")
    trips: Any = sequence if plan is None else plan
    run = scoring_run(problem, trips, plan is not None)
    run.evaluations = 1
    extra = of_the_start(run.best) if run.best.past else {}
    result = conclude(run, "evaluate", "evaluated", **extra)
    return carry_out(lambda: "evaluated", lambda _: result, Outlook(run, "auto").add_to)


def carry_out(
    search: Callable[[], StopReason],
    conclude: Callable[[StopReason], Any],
    add_to: Callable[[Any], Any] = lambda answer: answer,
) -> Any:
    """Search, conclude and add to the answer. Ctrl-C raises `Interrupted`, with the best so far."""
    try:
        answer, interrupted = conclude(search()), False
    except KeyboardInterrupt:
        try:
            answer, interrupted = conclude("interrupted"), True
        except KeyboardInterrupt:  # a supervisor may signal both the process and its group
            answer, interrupted = conclude("interrupted"), True
    try:
        answer = add_to(answer)
    except KeyboardInterrupt:
        interrupted = True
    if interrupted:
        raise Interrupted(answer)
    return answer


def check_device(device: str) -> None:
    """Refuse a device that is unknown or absent, before any work is done."""
    if device not in ("auto", "cpu", "gpu"):
        raise InputError(f"{device!r} is unknown; use auto, cpu or gpu", ("device",))
    if device == "gpu":
        import_module("jaxce.runtime.devices").find_devices(device)
