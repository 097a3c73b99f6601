"""Begin a run: its clock, and a best so far of the right kind that holds what the user gave."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from jaxce.bounds.cycle import bottleneck
from jaxce.derived import SECONDS_IN, is_cycle
from jaxce.errors import InputError, warn
from jaxce.keys import MAX_TIME
from jaxce.model import given
from jaxce.model.cycle.timetable import replay
from jaxce.model.matching import followed
from jaxce.model.replay import at_times
from jaxce.problem import Problem, silo_indices
from jaxce.result import Result, Trip, is_an_order
from jaxce.search import effort
from jaxce.search.clock import Clock
from jaxce.search.cycle.orders import Orders, even_sequence
from jaxce.search.incumbent import Incumbent
from jaxce.search.run import Progress, Run
from jaxce.settings import DEFAULT_SECONDS, seconds_allowed
from jaxce.validation import check_number

Given = Result | Iterable[Any]  # a sequence of silos, or a plan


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
    try:
        if isinstance(now, datetime) and problem.start:
            gone = now.replace(tzinfo=now.tzinfo or problem.start.tzinfo) - problem.start
            now = gone / timedelta(seconds=SECONDS_IN[problem.time_unit])
        return Replan(keep, float(check_number(now, 0, MAX_TIME)))
    except TypeError:
        raise InputError("it has a time zone and start has none; leave it out", ("now",)) from None
    except InputError as error:
        raise InputError(error.detail, ("now",)) from None


def by_sequence(problem: Problem) -> bool:
    """Whether the plan is a sequence, which the cycle's searches choose."""
    # Who wins a tie at the port changes lateness, so a network's rules need a network's search.
    return is_cycle(problem) and (problem.objective == "span" or not _written_as_network(problem))


def _written_as_network(problem: Problem) -> bool:
    return bool(problem.ports) or isinstance(problem.trains, tuple)


def start_run(
    problem: Problem,
    started: float | None = None,
    progress: Progress | None = None,
    initial: Given | Replan | None = None,
) -> Run[Any]:
    """A run with its clock started, its first bound, and the `initial` plan as its best."""
    search = problem.search
    budget = search.budget if search.method in ("auto", "exact") else None
    clock = Clock(seconds_allowed(search), started, budget)
    if isinstance(initial, Replan):
        run = Run[Any](problem, given.carrying_on(problem, *initial), clock, progress)
        run.standby = _carried_on_as_a_cycle(run.best)
        return run
    if isinstance(initial, Result) and by_sequence(problem):
        initial = _for_a_cycle(problem, initial)
    rows = None if initial is None else given.listed(problem, initial)
    run = Run(problem, _first_best(problem, rows), clock, progress)
    if isinstance(run.best, Orders):
        clock.reserve = run.best.ticks.length * effort.SCORING
        if rows and given.is_plan(rows):
            run.standby = _as_planned(problem, rows)
    return run


def _for_a_cycle(problem: Problem, earlier: Result) -> list[Any]:
    """Its plan if that says more than its sequence and can be run; or else its sequence."""
    if not is_an_order(earlier):
        try:
            _as_planned(problem, rows := given.listed(problem, earlier))
            return rows
        except InputError as error:
            warn(
                f"only its order of silos is used, as {error.detail.partition(';')[0]}",
                "the result",
            )
    return followed("silo", earlier.sequence, earlier.problem.silo_names, problem.silo_names)


def scoring_run(problem: Problem, trips: Any, is_plan: bool) -> tuple[Run[Any], Replan | None]:
    """A run whose best is just these `trips`, and the re-plan that they came from, if any."""
    if isinstance(trips, Result) and trips.now is not None:
        with suppress(InputError):
            routes = given.carrying_on(problem, trips, trips.now, by_routes_alone=True)
            if routes.given:
                routes.tighten(DEFAULT_SECONDS)
                run, cycle = Run[Any](problem, routes, Clock()), _carried_on_as_a_cycle(routes)
                if cycle and _calls(cycle.facts()["timetable"]) == _calls(trips.timetable):
                    run.standby = cycle
                return run, Replan(trips, trips.now)
        fix = "to keep its past, give the config that it was made with"
        warn(f"this re-plan was scored as a new plan, in which no train waits for its time; {fix}")
    rows = given.listed(problem, trips)
    best = (_as_planned if is_plan or given.is_plan(rows) else _first_best)(problem, rows)
    if isinstance(best, Incumbent):
        best.tighten(DEFAULT_SECONDS)
    return Run(problem, best, Clock()), None


def _calls(trips: Iterable[Trip]) -> list[tuple[int, int]]:
    return [(trip.train, trip.silo) for trip in trips]


def _as_planned(problem: Problem, rows: list[Any]) -> Orders | Incumbent:
    """A best so far in which each train makes just the trips that `rows` give it."""
    plan = given.plan_indices(problem, rows)
    routes = given.starting_from(problem, plan)
    if not by_sequence(problem):
        return routes
    # The rules differ in who wins a tie, so a cycle's own timetable keeps the cycle's.
    cycle = _first_best(problem, rows)
    made = _calls(facts(cycle)["timetable"])
    _share_bounds(cycle, routes)
    return cycle if made == [(train + 1, silo + 1) for train, silo, _ in plan] else routes


def _carried_on_as_a_cycle(routes: Incumbent) -> Orders | None:
    """The old order under a cycle's rule for ties, if that keeps the past and is less late."""
    problem, past = routes.problem, routes.past
    if not (past and routes.given and by_sequence(problem) and problem.objective == "lateness"):
        return None
    try:
        cycle = _sequence_best(problem, [trip.silo for trip in (*past.kept, *past.rest)])
    except InputError:
        return None
    is_less_late = cycle.cost < routes.cost
    return cycle if is_less_late and past.is_kept_by(cycle.facts()["timetable"]) else None


def _first_best(problem: Problem, rows: list[Any] | None) -> Orders | Incumbent:
    """The best so far for this kind of problem. `rows` are a sequence's silos or a plan's trips."""
    plan = given.plan_indices(problem, rows) if rows and given.is_plan(rows) else None
    if not by_sequence(problem):
        if rows is not None and not plan and is_cycle(problem):
            return _as_routes(_sequence_best(problem, rows))
        if rows is not None and not plan:
            raise InputError(
                "a network needs a plan, not a sequence; give each trip's train, silo and port"
            )
        return given.starting_from(problem, plan) if plan else Incumbent(problem)
    return _sequence_best(problem, [silo + 1 for _, silo, _ in plan] if plan else rows)


def _sequence_best(problem: Problem, sequence: list[Any] | None) -> Orders:
    best = Orders(problem)
    best.find_bounds()
    if sequence is not None:
        best.offer(silo_indices(problem, sequence))
    return best


def _as_routes(cycle: Orders) -> Incumbent:
    """The same departures under a network's rules, which differ only in who wins a tie."""
    best, sequence = (
        Incumbent(cycle.problem),
        cycle.sequence or even_sequence(cycle.ticks.cycle.trips),
    )
    scale = cycle.ticks.size / best.ticks.size
    departures = (time * scale for time in replay(cycle.ticks.cycle, sequence)["depart"])
    best.given = best.consider(best.replay(at_times(zip(departures, sequence, strict=True))))
    _share_bounds(cycle, best)
    return best


def _share_bounds(cycle: Any, routes: Incumbent) -> None:
    routes.span_bound = cycle.bound
    routes.bound = max(routes.bound, cycle.lateness_bound) if cycle.by_lateness else cycle.bound


def facts(best: Orders | Incumbent) -> dict[str, Any]:
    """`best.facts()`, by the rules of the kind of problem that the user wrote."""
    problem = best.problem
    if isinstance(best, Orders) and _written_as_network(problem):
        # Written as a network, so its timetable keeps to a network's rules.
        return _as_routes(best).facts() | {"bottleneck": bottleneck(best.ticks.cycle)}
    return best.facts()
