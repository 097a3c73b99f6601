"""Which trips of a published plan a new one leaves unchanged."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Any

from jaxce.problem import Problem
from jaxce.result import Result, Trip
from jaxce.validation import exact
from jaxce.values.derived import day_length

Departure = tuple[Hashable, Any]  # a trip's train, silo, port and product; and when it leaves


def leeway(problem: Problem, span: float) -> Fraction:
    """How far a trip of a plan with this `span` may move: 12 hours, or a tenth of the span."""
    return min(day_length(problem) / 2, exact(span) / 10)


def leeway_around(problem: Problem, old: Iterable[Trip], span: float | None) -> Fraction:
    """That of the `old` trips. If their plan's `span` is not known, their own ends stand in."""
    if span is None:
        span = max((trip.unload_end for trip in old if not trip.under_way), default=0)
    return leeway(problem, span)


def matches(old: Sequence[Departure], new: Sequence[Departure], leeway: Any) -> dict[int, int]:
    """By its place in `old`, the place in `new` of each trip that is unchanged.

    Each list has a train's trips in order. Taking the earliest that will do gives the most matches.
    """
    waiting, found = defaultdict[Hashable, deque[int]](deque), {}
    for at, (trip, _) in enumerate(old):
        waiting[trip].append(at)
    for at, (trip, depart) in enumerate(new):
        alike = waiting[trip]
        while alike and old[alike[0]][1] < depart - leeway:
            alike.popleft()
        if alike and old[alike[0]][1] <= depart + leeway:
            found[alike.popleft()] = at
    return found


def unchanged(result: Result) -> list[tuple[Trip, Trip]]:
    """Each trip of `result.earlier` that is unchanged, with the one of its timetable that it is."""
    old, now = result.earlier, result.now or 0
    new = [trip for trip in result.timetable if trip.unload_end >= now]
    moves = leeway_around(result.problem, old, result.earlier_span)
    found = matches(_departures(old, now), _departures(new, now), moves)
    return [(old[was], new[at]) for was, at in sorted(found.items())]


def _departures(trips: Iterable[Trip], now: float) -> list[Departure]:
    """A trip that has left is like no other that has yet to."""
    return [
        ((x.train, x.silo, x.port, x.product, x.under_way or x.depart < now), exact(x.depart))
        for x in trips
    ]
