"""`pareto`: pick the method, keep the clock and score the front exactly."""

import math
import time
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from typing import Any

from jaxce.errors import InputError, suggest
from jaxce.front import ParetoResult, Point, choose_objectives, format_for
from jaxce.model.cycle.objectives import Scoring, exact_scoring, score, to_scoring
from jaxce.problem import Problem
from jaxce.result import StopReason
from jaxce.runtime.display import following
from jaxce.search.clock import Clock
from jaxce.search.cycle.exact import enumeration
from jaxce.search.cycle.fronts.archive import Archive
from jaxce.search.cycle.fronts.start import Front
from jaxce.search.run import Progress, Run
from jaxce.search.sideline import surviving
from jaxce.settings import DEFAULT_SECONDS, Search
from jaxce.solver import carry_out, check_cycle, check_device
from jaxce.solving.conclusion import provenance

ARCHIVE_POINTS = 256  # the most that CE keeps; an exact front is never cut

_SETTINGS = (
    "method", "time_limit", "evaluations", "seed", "iterations", "samples", "elite", "smoothing",
)  # fmt: skip


def pareto(
    problem: Problem,
    objectives: str | Iterable[str] | None = None,
    *,
    device: str = "auto",
    progress: Progress | bool | None = None,
    **settings: Any,
) -> ParetoResult:
    """Find the schedules that cannot be bettered in one objective without losing in another.

    `evaluate(problem, point.sequence)` gives the timetable of any point of the result's `front`.

    Args:
        problem: What to schedule. Its `search` field gives the default settings.
        objectives: Two or three of "span", "lateness", "queueing" and "delivery". By default
            span and lateness, or span and queueing if there are no due dates.
        device: "auto", "cpu" or "gpu".
        progress: True for a bar; or a function, which is called now and then with the share done
            and the number of points.
        **settings: `method` ("auto", "ce" or "enumerate"), `time_limit`, `evaluations`, `seed`,
            `iterations`, `samples`, `elite` (0.03) or `smoothing`. The samples are rounded up to
            whole matrices of 2,048, and unless work limits the run they grow to fill the devices.

    Raises:
        InputError: For bad objectives or settings.
        KeyboardInterrupt: On Ctrl-C, with the front so far as its `result`.
    """
    started = time.monotonic()
    check_cycle(problem, "pareto")
    for name in settings:
        if name not in _SETTINGS:
            raise InputError(f"pareto has no such setting; {suggest(name, _SETTINGS)}", (name,))
    problem = problem.replace(search=problem.search.replace(**settings))
    names = choose_objectives(problem, objectives)
    with following(progress, lambda done, points: (done, f"front of {points}")) as report:
        return pareto_from(started, problem, names, device, report)


def pareto_from(
    started: float,
    problem: Problem,
    names: tuple[str, ...],
    device: str,
    progress: Progress | None,
) -> ParetoResult:
    """`pareto`, with a time limit that counts from the monotonic time `started`."""
    check_device(device)
    exact = exact_scoring(problem, names)
    method, seconds = _plan(problem.search, exact)
    clock = Clock(seconds, started, most_evaluations=problem.search.evaluations)
    began = clock.elapsed
    if method == "enumerate":
        front, search = Front(problem, exact), enumeration.search_front
    else:
        front = Front(problem, to_scoring(problem, names), ARCHIVE_POINTS)
        if not front.scoring.exact:  # scoring it again takes about as long as scoring the start
            clock.reserve = min(clock.elapsed - began, seconds / 2)
        # Imported on demand, so that a small enumeration does not wait for JAX.
        search = import_module("jaxce.search.cycle.fronts.steering").search
    run = Run(problem, front, clock, progress)
    run.evaluations = front.starts
    return carry_out(
        partial(surviving, run, device, partial(search, run)),
        partial(_conclude, run, exact, method),
    )


def _plan(search: Search, exact: Scoring) -> tuple[str, float]:
    """The method, and the time limit. A run that is limited by its work has no default clock."""
    if search.method == "enumerate":
        enumeration.check_size(exact, "auto")
        return "enumerate", search.time_limit or math.inf
    by_work = search.iterations or search.evaluations
    seconds = search.time_limit or (math.inf if by_work else DEFAULT_SECONDS)
    # A config that asks `solve` for the exact method gets a proof here too, where there can be one.
    small = enumeration.fits(exact, search.time_limit or DEFAULT_SECONDS, search.evaluations)
    return "enumerate" if small and search.method != "ce" else "ce", seconds


def _conclude(run: Run[Front], exact: Scoring, method: str, reason: StopReason) -> ParetoResult:
    scores, sequences = run.best.points
    if not run.best.scoring.exact:
        scores, sequences = Archive(score(exact.model, exact.names, sequences.T), sequences).points
    front = []
    for row, sequence in zip(scores.T.tolist(), sequences.astype(int), strict=True):
        values = zip(exact.names, row, exact.units, strict=True)
        named = {name: float(count * unit) for name, count, unit in values}
        front.append(Point(**named, sequence=(sequence + 1).tolist()))
    return ParetoResult(
        format=format_for(run.problem),
        objectives=exact.names,
        status="exact" if reason == "exhausted" else "approximate",
        front=tuple(front),
        iterations=run.iterations,
        settings=run.problem.search,
        **provenance(run, method, reason),
    )
