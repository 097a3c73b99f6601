"""A problem's times as dates, and dates as its times."""

from datetime import datetime, timedelta
from fractions import Fraction

from jaxce.values.derived import SECONDS_IN
from jaxce.values.parts import Description


def clock_time(problem: Description, time: float, step: int = 1) -> datetime:
    """The date and time of day at `time`, to the nearest `step` seconds.

    Like opening hours, it is read off the clock that `start` is given in, which never changes
    for daylight saving.
    """
    if problem.start is None:
        raise ValueError("the problem has no start")
    midnight = datetime.combine(problem.start, datetime.min.time())
    seconds = seconds_past_midnight(problem) + time * SECONDS_IN[problem.time_unit]
    # A closure or a due date may lie beyond the last date that there is.
    latest = (datetime.max - midnight).days * 86400
    earliest = (datetime.min - midnight).days * 86400
    return midnight + timedelta(0, min(max((seconds / step + 0.5) // 1 * step, earliest), latest))


def time_at(problem: Description, date: datetime) -> Fraction:
    """The time of a `date`. Unless both it and `start` have a zone, they are on one clock."""
    assert problem.start
    if not (date.tzinfo and problem.start.tzinfo):
        date = date.replace(tzinfo=problem.start.tzinfo)
    microseconds = (date - problem.start) // timedelta(microseconds=1)
    return Fraction(microseconds, 10**6 * SECONDS_IN[problem.time_unit])


def time_label(problem: Description, time: float) -> str:
    """For a message: `2027-02-03 06:00`, or with no `start`, `54 h`."""
    if problem.start:
        return clock_time(problem, time, 60).isoformat(" ", "minutes")
    return f"{time:g} {problem.time_unit}"


def seconds_past_midnight(problem: Description) -> float:
    """The time of day at time 0."""
    start = problem.start or datetime.min
    return start.hour * 3600 + start.minute * 60 + start.second + start.microsecond / 1e6
