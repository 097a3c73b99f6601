"""Read when the trips of a user's plan leave: as numbers, times of day, weekdays or dates."""

import math
import re
import warnings
from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from jaxce.errors import InputError
from jaxce.files.account import keeping_account
from jaxce.files.cells.dates import settle_day_first
from jaxce.files.cells.hours import read_hour
from jaxce.files.cells.numerals import Numerals, plain, shown
from jaxce.files.cells.times import Times
from jaxce.problem import Problem
from jaxce.values.clock import seconds_past_midnight
from jaxce.values.derived import SECONDS_IN, fleet, kinds_of, legs, ports_of, work_times

_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY = re.compile(rf"(?:({'|'.join(_DAYS)})[a-z]*\.?|d(?:ay)? ?(\d{{1,5}})\b),? ?(?:at )?(.*)")
_CLOCK = re.compile(r"([01]?\d|2[0-3])[:h][0-5]\d(:[0-5]\d)?( ?[ap]m)?|\d\d?(\.\d\d)? ?[ap]m")
_NUMBER = re.compile(r"\d{1,9}(?:\.\d+)?")
_WEEK = 168
_HALF_MONTH = 15


class Trip(NamedTuple):
    """A row of the plan."""

    cells: list[Any]  # the departure, or its day and then its time
    train: str
    silo: int  # from 1


class Departures(NamedTuple):
    times: list[float]  # [trips], comparable with each other only
    kind: str = ""  # "number", "day" or "date", where no guess is needed
    by_day: bool = False  # no time of day is given
    guess: str = ""  # what had to be assumed
    zero: float | None = None  # time 0 among these times, which are hours, if it is known


def read_departures(trips: list[Trip], problem: Problem, numerals: Numerals) -> Departures:
    """Raises `InputError` if the cells do not settle an order."""
    # 0800 is a time of day, and so then is 1600.
    texts = [str(trip.cells[0]) for trip in trips]
    if all(re.fullmatch(r"[0-2]\d[:.]?[0-5]\d", text) for text in texts) and min(texts) < "1":
        clocks = ([f"{text[:2]}:{text[-2:]}"] for text in texts)
        trips = [trip._replace(cells=clock) for trip, clock in zip(trips, clocks, strict=True)]
    times = Times("h", problem.start or datetime(2000, 1, 1), numerals)
    readings, fault = [], None
    # Only the order matters, so how each cell was read needs no remark.
    with warnings.catch_warnings(action="ignore"), keeping_account():
        settled = settle_day_first(texts, problem.start, "")
        for day_first in (True, False) if settled is None else (settled,):
            try:
                reader = replace(times, day_first=day_first)
                readings.append([_read(trip.cells, reader) for trip in trips])
            except InputError as error:
                fault = error
    if fault and not readings:
        raise fault
    # The wrong reading of 03/02 and 04/02 spreads days over months.
    reading = min(readings, key=lambda found: max(found)[1] - min(found)[1])
    kinds, hours = {kind for kind, _ in reading}, [hour for _, hour in reading]
    by_day = all(hour % 24 == 0 for hour in hours) and not kinds & {"number", "clock"}
    if kinds == {"number"}:  # a plain one is in the problem's unit, and any other now in hours
        unit = SECONDS_IN[problem.time_unit] / 3600
        hours = [
            hour if _NUMBER.fullmatch(plain(text)) else hour / unit
            for hour, text in zip(hours, texts, strict=True)
        ]
    if kinds == {"clock"}:
        return _from_clock(hours, trips, problem)._replace(zero=0)
    if kinds == {"weekday"}:
        zero = seconds_past_midnight(problem) / 3600 if problem.start else None
        return _from_weekdays(hours, trips, problem)._replace(by_day=by_day, zero=zero)
    if len(kinds) > 1 and kinds != {"number", "clock"}:
        raise InputError("the departures are written in several ways")
    zero = _hours_of(problem.start, problem.start) if kinds == {"date"} and problem.start else None
    return Departures(hours, max(kinds), by_day, zero=zero)


def whole_days(days: list[Any], weeks: list[Any], are_dates: bool) -> list[Any]:
    """A column of days, with what its heading and its week numbers add, so that it sorts."""
    texts = [plain(str(day)) for day in days]
    numbers = [re.fullmatch(r"\D*(\d{1,3})", str(week)) for week in weeks]
    named = [found if (found := _DAY.fullmatch(text)) and found[1] else None for text in texts]
    if all(numbers) and all(named):
        return [
            f"day {7 * int(week[1]) + _DAYS.index(day[1])} {day[3]}"
            for week, day in zip(numbers, named, strict=True)
            if week and day
        ]
    if not are_dates:
        return days
    if all(re.fullmatch(r"\d\d?\.(?:0?[1-9]|1[0-2])", text) for text in texts):
        # A number drops the zero of 15.10.
        is_padded = any(re.search(r"\.0", text) for text in texts)
        return [f"{text}{'0' * (is_padded and text.endswith('.1'))}." for text in texts]
    if all(re.fullmatch(r"[0-2]?\d|3[01]", text) for text in texts):
        for last, first in pairwise(sorted(map(int, texts))):
            if first - last > _HALF_MONTH:  # the plan runs into the next month
                return [day + 31 * (day < first) for day in map(int, texts)]
    return days


def _read(cells: list[Any], times: Times) -> tuple[str, float]:
    """The kind of a departure, and its hours from that kind's zero."""
    first, *rest = cells
    text = plain(str(first))
    if not rest and _NUMBER.fullmatch(text):
        return "number", float(text)
    if isinstance(first, time) or _CLOCK.fullmatch(text):
        return "clock", read_hour(first if isinstance(first, time) else text.replace(".", ":"))
    later = _hour(rest[0], times) if rest else 0
    if rest and _NUMBER.fullmatch(text):
        return "day", 24 * float(text) + later
    if (when := times.as_date(first)) is not None:
        return "date", _hours_of(when, times.start) + later
    if found := _DAY.fullmatch(text):
        later += _hour(found[3], times) if found[3] else 0
        if found[1]:
            return "weekday", 24 * _DAYS.index(found[1]) + later
        return "day", 24 * int(found[2]) + later
    try:
        return "number", float(times.duration(first, True))
    except (InputError, TypeError):
        raise InputError(f"{shown(first)} is no date or time") from None


def _hour(cell: Any, times: Times) -> float:
    """A time of day, which a workbook may hold as a duration."""
    if isinstance(cell, str | time):
        return read_hour(cell)
    hour = times.duration(cell)
    return hour if hour <= 24 else read_hour(f"{int(hour):04}")


def _hours_of(when: date, start: datetime | None) -> float:
    """On the clock of `start`."""
    if not isinstance(when, datetime):
        return 24 * when.toordinal()
    elapsed = when.replace(tzinfo=None) - datetime.min
    offset = when.utcoffset()
    if offset is not None:
        elapsed += ((start and start.utcoffset()) or timedelta()) - offset
    return 24 + elapsed.total_seconds() / 3600


def _from_clock(hours: list[float], trips: list[Trip], problem: Problem) -> Departures:
    # Times from 0:00 may count from time 0, and not from midnight.
    shifted = [(hour - seconds_past_midnight(problem) / 3600) % 24 for hour in hours]
    return _unwound(shifted if min(shifted) <= min(hours) else hours, 24, trips, problem)


def _from_weekdays(hours: list[float], trips: list[Trip], problem: Problem) -> Departures:
    if problem.start:
        first = 24 * problem.start.weekday()
    else:  # the day after the longest pause, or Monday if there is none
        days = sorted({hour // 24 * 24 for hour in hours})
        first = int(max(pairwise([days[-1] - _WEEK, *days]), key=lambda two: two[1] - two[0])[1])
    return _unwound([(hour - first) % _WEEK for hour in hours], _WEEK, trips, problem)


def _unwound(hours: list[float], period: int, trips: list[Trip], problem: Problem) -> Departures:
    """Times within a day or a week, of a plan that may last several."""
    unit = "day" if period == 24 else "week"
    least = {silo: _round_trip(problem, silo) for silo in {trip.silo for trip in trips}}
    rounds = [least[trip.silo] for trip in trips]
    by_train: dict[str, list[int]] = defaultdict(list)
    for at, trip in enumerate(trips):
        by_train[trip.train].append(at)
    is_by_train = all(own[-1] - own[0] < len(own) for own in by_train.values())
    falls = [at for at in range(1, len(hours)) if hours[at] < hours[at - 1]]
    if len(falls) == 1 and hours[-1] < hours[0] and ("" in by_train or not is_by_train):
        # The rows are in order, and pass midnight or the week's end.
        hours = [hour + period * (at >= falls[0]) for at, hour in enumerate(hours)]
    trains = len(fleet(problem))
    # Each train's last trip may end after the period. A plan's times are rough, hence the tenth.
    fits = 0.9 * sum(sorted(rounds)[:-trains]) / trains < period
    unsettled = InputError(f"the departures give no date, and the plan lasts over a {unit}")
    if "" in by_train:
        if fits or hours == sorted(hours):
            return Departures(hours, guess=f"all in one {unit}")
        raise unsettled
    rough = 24 if all(hour % 24 == 0 for hour in hours) else 0
    for own in by_train.values():
        pairs = pairwise(sorted(own, key=hours.__getitem__))
        fits &= all(hours[b] - hours[a] + rough >= 0.9 * rounds[a] for a, b in pairs)
    if fits:
        return Departures(hours, guess=f"all in one {unit}")
    times = list(hours)
    for own in by_train.values():
        for last, at in pairwise(own):
            back = times[last] + max(0.9 * rounds[last] - rough, 0)
            times[at] += period * max(0, math.ceil((back - hours[at]) / period))
    # Unless the rows go train by train, nothing says that each train's own are in order.
    if times != sorted(times) and not is_by_train:
        raise unsettled
    return Departures(times, guess=f"each in the first {unit} that its train could be back")


def _round_trip(problem: Problem, number: int) -> float:
    """The least hours that a trip to this silo takes."""
    silo = problem.silos[number - 1]
    least = min(
        sum(min(legs(problem, kind, way).values(), default=0) for way in silo.journeys)
        + min(work_times(problem, kind, silo))
        + min(min(work_times(problem, kind, port)) for port in ports_of(problem))
        for kind in kinds_of(problem)
    )
    return float(least) * SECONDS_IN[problem.time_unit] / 3600
