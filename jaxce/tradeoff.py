"""`pareto`: pick the method, keep the clock and score the front exactly."""

import math
import time
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from jaxce.errors import InputError, suggest, warn
from jaxce.front import ParetoResult, Point, choose_objectives, format_for
from jaxce.model.cycle.objectives import Scoring, exact_scoring, score, to_scoring
from jaxce.model.replay import InOrder, exact_scores, replay
from jaxce.model.ticks import exact_network
from jaxce.problem import Problem, check_problem
from jaxce.result import StopReason
from jaxce.runtime.display import following
from jaxce.search.archive import Archive
from jaxce.search.clock import Clock
from jaxce.search.cycle.exact import enumeration
from jaxce.search.cycle.fronts.start import Front
from jaxce.search.incumbent import no_plan_found
from jaxce.search.network.fronts.front import PlanFront
from jaxce.search.run import Progress, Run
from jaxce.search.sideline import surviving
from jaxce.settings import DEFAULT_SECONDS, Search
from jaxce.solver import carry_out, check_device
from jaxce.solving import network_front
from jaxce.solving.conclusion import provenance
from jaxce.solving.rows import rows_of
from jaxce.values.derived import is_cycle, ties_go_to_earlier_trip

ARCHIVE_POINTS = 256  # the most that CE keeps; an exact front is never cut
PLAN_POINTS = 64  # likewise for a network, each of whose plans is replayed at the end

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

    `evaluate(problem, plan=point.plan)` gives the timetable of any point of a network's `front`,
    and `evaluate(problem, point.sequence)` that of a cycle's.

    Args:
        problem: What to schedule. Its `search` field gives the default settings.
        objectives: Two or three of "span", "lateness", "queueing" and "delivery". By default
            span and lateness, or span and queueing if there are no due dates. For the objective
            tonnes, "tonnes" and one or two others, by default "shortfall" if there are targets
            and else queueing. With ships, they are among "demurrage" and "haulage" (the default),
            "cost", "lateness" and "queueing".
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
    check_problem(problem)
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
    if problem.hold:
        fix = "to add holds to a point, give its plan to solve as the initial one"
        warn(f"a front's plans hold no train, so this is not used; {fix}", "hold")
    clock = Clock(_seconds(problem.search), started, most_evaluations=problem.search.evaluations)
    of_its_kind = _of_a_cycle if is_cycle(problem) else _of_a_network
    return of_its_kind(problem, names, clock, device, progress)


def _seconds(search: Search) -> float:
    """The time limit. A run that is limited by its work has no default clock."""
    by_work = search.iterations or search.evaluations or search.method == "enumerate"
    return search.time_limit or (math.inf if by_work else DEFAULT_SECONDS)


def _of_a_cycle(
    problem: Problem, names: tuple[str, ...], clock: Clock, device: str, progress: Progress | None
) -> ParetoResult:
    exact = exact_scoring(problem, names)
    method, began = _choose_method(problem.search, exact), clock.elapsed
    if method == "enumerate":
        front, search = Front(problem, exact), enumeration.search_front
    else:
        front = Front(problem, to_scoring(problem, names), ARCHIVE_POINTS)
        if not front.scoring.exact:  # scoring it again takes about as long as scoring the start
            clock.reserve = min(clock.elapsed - began, clock.seconds / 2)
        # Imported on demand, so that a small enumeration does not wait for JAX.
        search = import_module("jaxce.search.cycle.fronts.steering").search
    run = Run(problem, front, clock, progress)
    run.evaluations = front.starts

    def conclude(reason: StopReason) -> ParetoResult:
        result = _conclude(run, names, _orders(front, exact), method, reason)
        if "lateness" in names and not ties_go_to_earlier_trip(problem):
            return _under_its_own_ties(result)
        return result

    return carry_out(partial(surviving, run, device, partial(search, run)), conclude)


def _under_its_own_ties(result: ParetoResult) -> ParetoResult:
    """A cycle's kernels give a tie to the earlier trip, and the other rule may change lateness."""
    problem, points = result.problem, []
    ticks = exact_network(problem)
    for point in result.front:
        rows = replay(ticks.network, InOrder(silo - 1 for silo in point.sequence)).rows
        lateness = float(exact_scores(problem, ticks, rows)["lateness"])
        points.append(point.replace(lateness=lateness))
    scores = np.array(result.model_copy(update={"front": points}).scores).T
    kept = Archive(scores, np.arange(len(points))[:, None]).points[1]
    front = tuple(points[int(at)] for at in kept[:, 0])
    return result.model_copy(update={"front": front, "status": "approximate"})


def _choose_method(search: Search, exact: Scoring) -> str:
    if search.method == "enumerate":
        enumeration.check_size(exact, "auto")
        return "enumerate"
    # A config that asks `solve` for the exact method gets a proof here too, where there can be one.
    small = enumeration.fits(exact, search.time_limit or DEFAULT_SECONDS, search.evaluations)
    return "enumerate" if small and search.method != "ce" else "ce"


def _orders(front: Front, exact: Scoring) -> list[Point]:
    scores, sequences = front.points
    if not front.scoring.exact:
        scores, sequences = Archive(score(exact.model, exact.names, sequences.T), sequences).points
    points = []
    for row, sequence in zip(scores.T.tolist(), sequences.astype(int), strict=True):
        values = zip(exact.names, row, exact.units, strict=True)
        named = {name: float(count * unit) for name, count, unit in values}
        points.append(Point(**named, sequence=(sequence + 1).tolist()))
    return points


def _of_a_network(
    problem: Problem, names: tuple[str, ...], clock: Clock, device: str, progress: Progress | None
) -> ParetoResult:
    front = PlanFront(problem, names)
    network_front.check_choice(front)
    method = network_front.choose_method(front, problem.search)
    if method != "enumerate":
        front.capacity = PLAN_POINTS
    run = Run(problem, front, clock, progress)
    return carry_out(
        partial(network_front.search, run, method, device),
        lambda reason: _conclude(run, names, _plans(front), method, reason),
    )


def _plans(front: PlanFront) -> list[Point]:
    costs, plans = front.exactly()
    if not plans:
        raise no_plan_found()
    points = []
    for column, plan in zip(costs.T.tolist(), plans, strict=True):
        rows = rows_of(front.judge.problem, plan)
        scores = dict(zip(front.names, map(abs, column), strict=True))
        points.append(Point(**scores, sequence=[row[1] for row in rows], plan=rows))
    return points


def _conclude(
    run: Run[Any], names: tuple[str, ...], points: list[Point], method: str, reason: StopReason
) -> ParetoResult:
    return ParetoResult(
        format=format_for(run.problem),
        objectives=names,
        status="exact" if reason == "exhausted" else "approximate",
        front=tuple(points),
        iterations=run.iterations,
        settings=run.problem.search,
        **provenance(run, method, reason),
    )
