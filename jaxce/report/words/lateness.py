"""Which silos are late, and what can be done about it."""

from collections.abc import Sequence
from typing import Any

from jaxce.errors import some_of
from jaxce.model import given
from jaxce.model.replay import overdue, replay
from jaxce.model.ticks import exact_network
from jaxce.objective import objective_of
from jaxce.problem import Problem
from jaxce.report.words import names, text, usage
from jaxce.result import Result
from jaxce.values.derived import is_empty

ADVICE = "To put due dates first, solve with --objective lateness."


def has_due_dates(problem: Problem) -> bool:
    return any(silo.due is not None for silo in problem.silos)


def late_silos(result: Result) -> dict[str, float]:
    """How late each late silo is, by name."""
    return {site.name: site.lateness for site in usage.site_use(result) if site.lateness}


def late_in(problem: Problem, plans: Sequence[Sequence[Any]]) -> list[dict[str, float]]:
    """The same for each of some sequences or plans."""
    ticks, names, found = exact_network(problem), problem.silo_names, []
    for plan in plans:
        rows = replay(ticks.network, given.read(problem, plan).dispatcher()).rows
        found.append({names[at]: float(late) for at, late in overdue(problem, ticks, rows).items()})
    return found


def listed(problem: Problem, late: dict[str, float], most: int = 6) -> str:
    """As in "North (12 h), Hill (3 h)", the latest first."""
    worst = sorted(late, key=late.__getitem__, reverse=True)
    words = [f"{text.one_line(name, 40)} ({text.duration(problem, late[name])})" for name in worst]
    return some_of(words, most)


def at_start(result: Result) -> float | None:
    """The lateness of the plan that the search started from, which format 1 did not store."""
    problem = result.problem
    if result.format == 1 and result.initial and has_due_dates(problem):
        return sum(late_in(problem, [result.initial])[0].values())
    return result.initial_lateness


def finding(result: Result) -> str | None:
    """None unless a silo has a due date."""
    if not has_due_dates(result.problem):
        return None
    served, problem = {trip.silo for trip in result.timetable}, result.problem
    passed = [
        text.one_line(name, 40)
        for at, (name, silo) in enumerate(zip(problem.silo_names, problem.silos, strict=True), 1)
        if silo.due is not None and at not in served and not is_empty(silo)
    ]
    if not passed:
        return _of_loads(result)
    return (
        f"{_of_loads(result)} Nothing is fetched from {some_of(passed, 3)}, which is not counted."
    )


def _of_loads(result: Result) -> str:
    problem = result.problem
    if not (late := late_silos(result)):
        whole = objective_of(result).clears
        return "None: every due date is met." if whole else "None: no load is past its due date."
    worst = max(late, key=late.__getitem__)
    total, name = text.duration(problem, result.lateness), text.one_line(worst, 60)
    most = text.duration(problem, late[worst])
    say = names.wording(problem)
    words = say("{} over {} silos; the most is {}, for {}.", total, len(late), most, name)
    words = f"{total}, all of it for {name}." if len(late) == 1 else words
    return f"{words} {ADVICE}" if result.objective == "span" else words
