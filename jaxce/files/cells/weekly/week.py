"""Apply clauses to a week: shifts add up, exceptions replace them, and closings cut them."""

from dataclasses import dataclass

from jaxce.errors import warn
from jaxce.files.cells.numerals import shown
from jaxce.files.cells.weekly.strict import DAY, Span, is_strict, written
from jaxce.files.cells.weekly.tokens import EVERY_DAY
from jaxce.values.hours import merged

WHOLE_DAY = (0, DAY)


@dataclass(frozen=True)
class Clause:
    days: frozenset[int]
    spans: list[Span]
    shuts: bool = False
    replaces: bool = False  # the other hours of its days


@dataclass(frozen=True)
class _Day:
    spans: list[Span]
    overlaps: bool = False  # hours for fewer days met the usual ones
    rival: list[Span] | None = None  # another reading, where there is doubt


def all_spans(clauses: list[Clause], day: int) -> list[Span]:
    return [span for clause in clauses if day in clause.days for span in clause.spans]


def open_seconds(spans: list[Span]) -> int:
    return sum(ends - begins for begins, ends in merged(spans))


def with_exceptions(
    added: list[list[Span]], given: list[Clause], typed: str, source: str
) -> list[list[Span]]:
    """The week of opening hours. Its shifts have been `added` up, but some may replace others."""
    days = [_day_with_exceptions(given, day) for day in range(7)]
    week = [day.spans for day in days]
    if is_strict(typed):
        if list(map(merged, week)) != list(map(merged, added)):
            fix = f"if one group is an exception to another, write {written(week)!r}"
            warn(f"a day with two sets of hours is open for both; {fix}", source)
    elif any(day.rival for day in days):
        other = written([day.rival or day.spans for day in days])
        detail = f"the hours in {shown(typed)} overlap, and were read as {written(week)!r}"
        warn(f"{detail}; write that to confirm, or else {other!r}", source)
    has_both = len({clause.days == EVERY_DAY for clause in given}) == 2
    if has_both and not any(day.overlaps for day in days):
        fix = "if they are for some days only, put those days before them"
        warn(f"in {shown(typed)}, the hours with no days were read as on every day; {fix}", source)
    return week


def _day_with_exceptions(given: list[Clause], day: int) -> _Day:
    """Shifts add up, unless one for fewer days lies mostly within the usual hours.

    So in "6-18, Sat 7-12" Saturday is a short day, and in "6-14, Sat 13-22" a long one.
    """
    found = _Day([])
    for count in range(7, 0, -1):
        clauses = [clause for clause in given if len(clause.days) == count and day in clause.days]
        usual, own = found.spans, all_spans(clauses, day)
        both = usual + own
        shared = open_seconds(usual) + open_seconds(own) - open_seconds(both)
        if any(clause.replaces for clause in clauses):
            found = _Day(own, overlaps=True)
        elif not shared:
            found = _Day(both, found.overlaps, found.rival and found.rival + own)
        elif shared in (
            open_seconds(own),
            open_seconds(usual),
        ):  # adding one to the other would say nothing
            found = _Day(own, overlaps=True)
        elif 2 * shared > open_seconds(own):
            found = _Day(own, overlaps=True, rival=both)
        else:
            found = _Day(both, overlaps=True, rival=own)
    return found


def without(spans: list[Span], day: int, shut: Clause) -> list[Span]:
    """What is left of one day's spans. A day off takes away the whole shift that begins on it."""
    if shut.spans == [WHOLE_DAY]:
        return [] if day in shut.days else spans
    for shift in (-1, 0, 1):
        for begins, ends in shut.spans if (day + shift) % 7 in shut.days else ():
            cuts = [
                cut
                for first, last in spans
                for cut in (
                    (first, min(last, begins + shift * DAY)),
                    (max(first, ends + shift * DAY), last),
                )
            ]
            spans = [(first, last) for first, last in cuts if first < last]
    return spans
