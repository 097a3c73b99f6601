"""Begin a run: its clock, and a best so far that holds what the user gave."""

from collections import defaultdict, deque
from contextlib import suppress
from typing import Any, NamedTuple

from jaxce.errors import InputError, warn
from jaxce.keys import MAX_TIME
from jaxce.model import given
from jaxce.model.given import Given, Reading
from jaxce.model.matching import Matching
from jaxce.model.past import AFTER_A_ROLL, may_be_rolled, past_of, time_of
from jaxce.model.plan import from_timetable
from jaxce.model.replay import InOrder, timetable
from jaxce.problem import Problem
from jaxce.result import TIMES, Result, Trip, keeps_sequence
from jaxce.search.clock import Clock
from jaxce.search.cycle.orders import Orders
from jaxce.search.incumbent import Incumbent
from jaxce.search.run import Progress, Run
from jaxce.search.steady import Published, Steady, as_published
from jaxce.settings import DEFAULT_SECONDS, Search, seconds_allowed, work_allowed
from jaxce.solving import mending
from jaxce.validation import check_number
from jaxce.values.derived import cache_key, has_begun, is_cycle


class Replan(NamedTuple):
    earlier: Result
    now: float
    change_cost: float | None = 0.0  # None for the default of `Price`


class Initial(NamedTuple):
    """A user's own plan, which is mended if it does not do the whole job."""

    trips: Given
    change_cost: float = 0.0


def starting_point(
    problem: Problem, initial: Any, keep: Any, now: Any, change_cost: Any = None
) -> Initial | Replan | None:
    """What `solve` starts from, given these arguments."""
    if change_cost is not None:
        try:
            change_cost = float(check_number(change_cost, 0, 10**15))
        except InputError as error:
            raise InputError(error.detail, ("change_cost",)) from None
    if keep is None and now is None:
        if initial is None and change_cost is not None:
            fix = "give the plan to keep steady, as keep or initial"
            raise InputError(f"there is nothing to change; {fix}", ("change_cost",))
        return None if initial is None else Initial(initial, change_cost or 0.0)
    if not isinstance(keep, Result):
        raise InputError("a re-plan needs the earlier result; give that too", ("keep",))
    if now is None:
        raise InputError("a re-plan needs the time from which to plan afresh; give it", ("now",))
    if initial is not None:
        raise InputError("a re-plan starts from the kept result; leave this out", ("initial",))
    return Replan(keep, time_of(problem, now), change_cost)


def clock_for(search: Search, started: float | None = None) -> Clock:
    return Clock(seconds_allowed(search), started, work_allowed(search), search.evaluations)


def start_run(
    problem: Problem,
    started: float | None = None,
    progress: Progress | None = None,
    initial: Given | Initial | Replan | None = None,
) -> Run[Any]:
    """A run with its clock started, its first bounds, and the `initial` plan as its best."""
    clock = clock_for(problem.search, started)
    if isinstance(initial, Replan):
        best = _carrying_on(problem, *initial)
    elif isinstance(initial, Initial):
        best = _starting_from(problem, *initial)
    else:
        best = _holding(problem, None if initial is None else given.read(problem, initial))
    _find_bounds(best)
    return Run(problem, best, clock, progress)


def _find_bounds(best: Incumbent, seconds: float = 0.0) -> None:
    best.find_bounds(seconds)
    if is_cycle(best.problem) and not isinstance(best, Orders):
        cycle = Orders(best.problem)  # whose bounds hold for every plan, and so for a re-plan
        cycle.find_bounds()
        best.raise_bounds(cycle.bound, cycle.tie_bound)


def _starting_from(problem: Problem, trips: Given, change_cost: float) -> Incumbent:
    if isinstance(trips, Result):
        _check_time_0(problem, trips.problem, change_cost)
    elif isinstance(trips, list) and not trips and problem.positions and not has_begun(problem):
        warn("it has no trips, so the search starts afresh", "the initial plan")
        return _holding(problem, None)  # as after a roll to when the old plan was over
    reading = given.read(problem, trips)
    best = _for_reading(problem, reading)
    if change_cost:
        published = _published(best, reading, trips)
        best = Steady(problem, reading.sequence, None, reading.holds, published, change_cost)
    try:
        _hold(best, reading)
    except InputError as error:
        plan = reading.plan or []
        said = "so none of it is kept"
        if kept := mending.mend(best, plan):
            said = (
                f"so the search starts from {kept:,} of its {len(plan):,} trips, and adds the rest"
            )
        warn(f"{error.detail.partition('; ')[0]}, {said}", "the initial plan")
    if isinstance(trips, Result) and trips.now is not None and best.given and not problem.hold:
        _warn_of_lost_waiting(best, trips)
    return best


def _check_time_0(problem: Problem, old: Problem, change_cost: float) -> None:
    """A result from before a roll has trips that have left since."""
    if not may_be_rolled(problem, old):
        return
    is_sure, source = bool(problem.start and old.start), "the initial result"
    fault = "it begins before the config" if is_sure else "it was made with other positions"
    if is_sure and change_cost:
        effect = "trips that have left would count as cancelled"
        raise InputError(f"{fault}, so {effect}; {AFTER_A_ROLL}", source=source)
    warn(f"{fault}, and all of its trips are taken as yet to leave; {AFTER_A_ROLL}", source)


def _published(best: Incumbent, reading: Reading, trips: Given) -> Published:
    """A result has its own times. A trip that is given none is timed as things now stand."""
    problem = best.problem
    if isinstance(trips, Result):
        old = trips.problem
        has_same_clock = (old.start, old.time_unit) == (problem.start, problem.time_unit)
        if has_same_clock and not may_be_rolled(problem, old):
            matching = Matching(old, problem)
            planned = (x for x in trips.timetable if not (x.under_way or matching.lacks(x)))
            return Published(tuple(map(matching.moved, planned)), trips.span)
    departures = defaultdict[int, deque[float | None]](deque)  # by train, from 1
    if reading.plan is not None:
        times = dict(zip(map(id, reading.plan), reading.published, strict=True))
        reading = reading._replace(plan=mending.routed(best, reading.plan))
        for trip in reading.plan or ():
            departures[trip.train + 1].append(times[id(trip)])
    run = best.replay(reading.dispatcher(best.ticks.size))
    timed, untimed = [], 0
    for replayed in timetable(problem, best.ticks, as_published(best, run)):
        time = departures[replayed.train].popleft() if departures else None
        if time is not None and 0 <= time < MAX_TIME:
            timed.append(_leaving_at(replayed, time))
        else:
            timed.append(replayed)
            untimed += 1
    if untimed:
        fault = f"it gives no departure for {untimed:,} of its {len(timed):,} trips"
        effect = "their changes are measured from when they would leave as things now stand"
        fix = "for the times that crews were given, add a column headed Published"
        warn(f"{fault}, so {effect}; {fix}", "the initial plan")
    return Published(tuple(timed), None)


def _leaving_at(trip: Trip, time: float) -> Trip:
    """The same trip, moved to the `time` that its plan gave it."""
    moments = (*TIMES, "load_begins", "unload_begins")
    moved = {name: time + (getattr(trip, name) - trip.depart) for name in moments}
    return trip.model_copy(update=moved)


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
            best = _as_it_was(problem, trips, trips.now)
        if not (best and best.given):
            fix = "to keep its past, give the config that it was made with"
            fault = "this re-plan was scored as a new plan, in which no train waits for its time"
            warn(f"{fault}; {fix}")
    if not (best and best.given):
        best = _holding(problem, given.read(problem, trips, as_plan or isinstance(trips, Result)))
    _find_bounds(best, DEFAULT_SECONDS)
    return Run(problem, best, Clock())


def _holding(problem: Problem, reading: Reading | None) -> Incumbent:
    """A best so far that holds what was read, which must be a whole plan."""
    best = _for_reading(problem, reading)
    if reading:
        _hold(best, reading)
    return best


def _for_reading(problem: Problem, reading: Reading | None) -> Incumbent:
    kind = Orders if is_cycle(problem) else Incumbent
    return kind(problem, reading.sequence, holds=reading.holds) if reading else kind(problem)


def _hold(best: Incumbent, reading: Reading) -> None:
    problem, plan = best.problem, reading.plan or ()
    given.check_routes(problem, best.ticks, plan)
    run = best.replay(reading.dispatcher(best.ticks.size))
    if not best.consider(run):
        raise given.shortfall(problem, best.ticks, plan, run)
    best.given = run
    given.warn_of_times(problem, best.ticks, reading, run)


def _carrying_on(problem: Problem, earlier: Result, now: float, cost: float | None) -> Incumbent:
    """A best so far that keeps what left before `now`, and as much of the rest as it can."""
    best = _as_it_was(problem, earlier, now, cost)
    assert best.past
    rest = from_timetable(problem, best.past.rest)
    # A cycle may also carry on in its order, whichever trains are then ready first. That is still
    # the old plan, if the old plan was an order.
    if is_cycle(problem):
        run = best.replay(InOrder(trip.pile for trip in rest))
        if best.consider(run) and keeps_sequence(earlier):
            best.given = run
    if not best.has_plan:
        mending.mend(best, rest)
    return best


def _as_it_was(problem: Problem, earlier: Result, now: float, cost: float | None = 0) -> Incumbent:
    """A best so far that keeps what left before `now`, and holds the rest if that does the job."""
    past = past_of(problem, earlier, now)
    made = [trip.silo - 1 for trip in (*past.kept, *past.rest)]
    if cost == 0 or not past.rest:
        best = Incumbent(problem, made, past)
    else:
        best = Steady(problem, made, past, (), Published(past.rest, past.earlier_span), cost)
    Matching(earlier.problem, problem).warn_of_differences(now)
    rest = from_timetable(problem, past.rest)
    if len(mending.routed(best, rest)) == len(rest) and best.consider(run := best.follow(rest)):
        best.given = run
    return best
