"""Begin a run: its clock, and a best so far that holds what the user gave."""

from contextlib import suppress
from typing import Any, NamedTuple

from jaxce.errors import InputError, warn
from jaxce.model import given
from jaxce.model.given import Given, Reading
from jaxce.model.matching import Matching
from jaxce.model.past import past_of, time_of
from jaxce.model.plan import from_timetable
from jaxce.model.replay import InOrder
from jaxce.problem import Problem
from jaxce.result import Result, keeps_sequence
from jaxce.search.clock import Clock
from jaxce.search.cycle.orders import Orders
from jaxce.search.incumbent import Incumbent
from jaxce.search.run import Progress, Run
from jaxce.settings import DEFAULT_SECONDS, Search, seconds_allowed, work_allowed
from jaxce.values.derived import cache_key, is_cycle


class Replan(NamedTuple):
    earlier: Result
    now: float


def starting_point(problem: Problem, initial: Any, keep: Any, now: Any) -> Given | Replan | None:
    """What `solve` starts from, given these arguments."""
    if keep is None and now is None:
        return initial
    if not isinstance(keep, Result):
        raise InputError("a re-plan needs the earlier result; give that too", ("keep",))
    if now is None:
        raise InputError("a re-plan needs the time from which to plan afresh; give it", ("now",))
    if initial is not None:
        raise InputError("a re-plan starts from the kept result; leave this out", ("initial",))
    return Replan(keep, time_of(problem, now))


def clock_for(search: Search, started: float | None = None) -> Clock:
    return Clock(seconds_allowed(search), started, work_allowed(search), search.evaluations)


def start_run(
    problem: Problem,
    started: float | None = None,
    progress: Progress | None = None,
    initial: Given | Replan | None = None,
) -> Run[Any]:
    """A run with its clock started, its first bounds, and the `initial` plan as its best."""
    clock = clock_for(problem.search, started)
    if isinstance(initial, Replan):
        best = _carrying_on(problem, *initial)
    else:
        best = _holding(problem, None if initial is None else given.read(problem, initial))
        if isinstance(initial, Result) and initial.now is not None and not problem.hold:
            _warn_of_lost_waiting(best, initial)
    best.find_bounds()
    return Run(problem, best, clock, progress)


def _warn_of_lost_waiting(best: Incumbent, replan: Result) -> None:
    """Only a re-plan can hold a train until its time, and that may be why it did so well."""
    objective = best.objective
    is_unchanged = cache_key(replan.problem) == cache_key(best.problem)
    if is_unchanged and objective.gain(replan.value, float(best.value)) < 0:
        unit = objective.unit(best.problem.time_unit)
        fault = (
            f"in a new plan no train waits for a re-plan's time, and its trips give "
            f"{float(best.value):g} {unit}, not {replan.value:g}"
        )
        fix = "to keep the waiting, give it as keep, with a time from which to plan"
        warn(f"{fault}; {fix}", "the result")


def scoring_run(problem: Problem, trips: Given, as_plan: bool) -> Run[Any]:
    """A run whose best is just these `trips`."""
    best = None
    if isinstance(trips, Result) and trips.now is not None:
        with suppress(InputError):
            best = _carrying_on(problem, trips, trips.now, or_in_order=False)
        if not (best and best.given):
            fix = "to keep its past, give the config that it was made with"
            fault = "this re-plan was scored as a new plan, in which no train waits for its time"
            warn(f"{fault}; {fix}")
    if not (best and best.given):
        best = _holding(problem, given.read(problem, trips, as_plan or isinstance(trips, Result)))
    best.find_bounds(DEFAULT_SECONDS)
    return Run(problem, best, Clock())


def _holding(problem: Problem, reading: Reading | None) -> Incumbent:
    """A best so far that holds what was read, which must be a whole plan."""
    kind = Orders if is_cycle(problem) else Incumbent
    best = kind(problem, reading.sequence, holds=reading.holds) if reading else kind(problem)
    if reading:
        plan = reading.plan or ()
        given.check_routes(problem, best.ticks, plan)
        best.given = best.replay(reading.dispatcher(best.ticks.size))
        if not best.consider(best.given):
            raise given.shortfall(problem, best.ticks, plan, best.given)
        given.warn_of_times(problem, best.ticks, reading, best.given)
    return best


def _carrying_on(
    problem: Problem, earlier: Result, now: float, or_in_order: bool = True
) -> Incumbent:
    """A best so far that keeps what left before `now`, and holds the rest if that can be done."""
    past = past_of(problem, earlier, now)
    best = Incumbent(problem, (trip.silo - 1 for trip in (*past.kept, *past.rest)), past)
    Matching(earlier.problem, problem).warn_of_differences(now)
    rest = from_timetable(problem, past.rest)
    try:
        given.check_routes(problem, best.ticks, [*from_timetable(problem, past.kept), *rest])
    except InputError:  # the old routes are gone
        return best
    if best.consider(run := best.follow(rest)):
        best.given = run
    # A cycle may also carry on in its order, whichever trains are then ready first. That is still
    # the old plan, if the old plan was an order.
    if or_in_order and is_cycle(problem):
        run = best.replay(InOrder(trip.pile for trip in rest))
        if best.consider(run) and keeps_sequence(earlier):
            best.given = run
    return best
