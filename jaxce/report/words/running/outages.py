"""Trips that are still under way when their train's outage begins."""

from collections import defaultdict

from jaxce.errors import some_of
from jaxce.report.words import names, text
from jaxce.result import Result


def finding(result: Result) -> str | None:
    """An outage only keeps a train from leaving, which may not be what its planner meant."""
    problem, periods = result.problem, defaultdict(list)
    for outage in problem.outages:
        periods[outage.train].append(outage.period)
    overlaps, trains, say = [], names.trains(problem), names.wording(problem)
    for trip in result.timetable:
        if result.now is not None and trip.depart < result.now:
            continue  # nothing can be done about it now
        begins = [a for a, b in periods[trip.train] if trip.depart < a < min(b, trip.unload_end)]
        if begins:
            overlap = text.duration(problem, trip.unload_end - min(begins))
            ends = say("train {} ends trip {}", trains[trip.train - 1], trip.trip)
            overlaps.append(f"{ends} {overlap} after its outage begins")
    if not overlaps:
        return None
    fix = "if it must be back in time, begin the outage a trip earlier"
    return f"A trip that has begun goes on, so {some_of(overlaps, 3)}; {fix}."
