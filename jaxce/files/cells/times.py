"""Read durations and moments as planners type them."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.cells.dates import NO_START, WEEKDAY, WEEKDAYS, from_half_day, read_date
from jaxce.files.cells.numerals import Numerals, plain, shown
from jaxce.keys import MAX_TIME
from jaxce.values.derived import SECONDS_IN

# "h:mm" and "m:ss" also say how to read 6:24.
UNITS = {
    word: unit
    for unit, words in {
        "s": "s sec secs second seconds",
        "min": "m min mins minute minutes",
        "h": "h hr hrs hour hours std",
        "d": "d day days",
        "h:mm": "h:mm hh:mm h:mm:ss hh:mm:ss h:m h:min h.mm hh.mm [h]:mm hr:min hrs:mins",
        "m:ss": "m:ss mm:ss min:s min:sec",
    }.items()
    for word in words.split()
}

_SECONDS_IN = SECONDS_IN | {"h:mm": 3600, "m:ss": 60}
CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m|h)?")
_AMOUNT = re.compile(r"(\d[\d.,' ]*?) ?([a-z]+)\.? ?")
# A time cell of a day or more comes as a date, counted from the workbook's day 0.
_EPOCHS = {
    1899: datetime(1899, 12, 30),
    1900: datetime(1899, 12, 31),
    1904: datetime(1904, 1, 1),
}
_DURATION_FIX = "give the time that it takes, with its unit, as in 6.4 h or 6 h 24 min"
_MOMENT_FIX = "write a date, as in 2027-01-15 06:00, or the time after start, as in 96 h"


@dataclass(frozen=True)
class Times:
    """Converts the times of one place in a file to `time_unit`, counted from `start`.

    Values that are not text, dates or times pass through, for the problem model to judge.
    """

    time_unit: str
    start: datetime | None
    numerals: Numerals = field(default_factory=Numerals)
    unit: str | None = None  # what a column's heading says
    day_first: bool | None = None  # in dates such as 03/02/2027, if the file shows it
    source: str = ""  # for warnings
    allows_past: bool = False  # whether a moment may lie before time 0, as a ship's arrival may
    currencies: list[str] = field(default_factory=list)  # named so far; copies share the list

    def duration(self, value: Any, is_moment: bool = False) -> Any:
        if isinstance(value, str):
            seconds = self._typed_seconds(value, is_moment)
        elif isinstance(value, time | timedelta | date):
            seconds = self._cell_seconds(value)
        elif self.unit and type(value) in (int, float) and 0 <= value <= 10**15:
            seconds = Fraction(repr(value)) * _SECONDS_IN[self.unit]
        else:
            return value
        return self._in_unit(seconds)

    def days(self, number: float) -> float:
        """How many days a plain number is here."""
        return number * _SECONDS_IN[self.unit or self.time_unit] / 86400

    def moment(self, value: Any, earliest: float | None = None) -> Any:
        """A date, or else a duration from time 0. A date before `start` becomes `earliest`."""
        if self.allows_past and (ago := _time_ago(value)) is not None:
            return 0.0 - self.duration(ago, is_moment=True) if earliest is None else earliest
        when = self.as_date(value) or self._as_loose_date(value)
        if when is None:
            self._check_offset(value)
            return self.duration(value, is_moment=True)
        if self.start is None:
            raise InputError(f"{shown(value)} is a date, and {NO_START}")
        when = when if isinstance(when, datetime) else datetime.combine(when, time())
        if when.tzinfo and not self.start.tzinfo:
            fix = "give start its zone too, as in start = 2027-01-11T00:00:00+10:00"
            raise InputError(f"{shown(value)} has a time zone and start has none; {fix}")
        if when.tzinfo and when.utcoffset() != self.start.utcoffset():
            self._warn_of_zone(value, when, self.start)
        elapsed = when.replace(tzinfo=when.tzinfo or self.start.tzinfo) - self.start
        if elapsed >= timedelta(0):
            return self._in_unit(_seconds(elapsed))
        if earliest is None and self.allows_past:
            return -self._in_unit(_seconds(-elapsed))
        if earliest is None:
            raise InputError(f"{shown(value)} is before start ({self.start}); check the date")
        return earliest

    def _warn_of_zone(self, value: Any, when: datetime, start: datetime) -> None:
        try:
            local = when.astimezone(start.tzinfo).isoformat()
        except OverflowError:
            raise InputError(f"{shown(value)} is out of range; check the year") from None
        detail = (
            f"{shown(value)} has another UTC offset than start, and was read as {local}. Opening "
            "hours and the timetable stay on the clock of start, with no daylight saving"
        )
        fix = "write that to confirm, or leave out the offset for that hour on the clock of start"
        warn(f"{detail}; {fix}", self.source)

    def moments(self, value: Any) -> Any:
        """One moment, or a list of them. A train that was ready before `start` is ready at 0."""
        if isinstance(value, str):
            is_list = re.fullmatch(r"\[?[\d.:]+(?:, [\d.:]+|(?:, ?[\d.:]+){2,})\]?", value)
            items = re.split("," if is_list and not self.as_date(value) else ";", value.strip("[]"))
            value = [item.strip() for item in items if item.strip()] if items[1:] else value
        if isinstance(value, list):
            return [self.moment(item, earliest=0) for item in value]
        return self.moment(value, earliest=0)

    def as_date(self, value: Any) -> date | None:
        """The date that `value` is or spells out, if any."""
        if isinstance(value, str):
            return read_date(value, self.day_first, self.start, self.source)
        return value if isinstance(value, date) and value.year not in _EPOCHS else None

    def _as_loose_date(self, value: Any) -> date | None:
        """Forms that are a date as a moment, but something else in a period: 15-01, Fri 18:00."""
        if type(value) in (int, float) and value < 10**7:  # too few digits for 20270115
            return None
        text = re.sub("^(?:by|on) ", "", plain(str(value)))
        if found := re.fullmatch(rf"({WEEKDAY})\.?,?( .+)?", text):
            if self.start is None:
                raise InputError(f"{shown(value)} is a weekday, and {NO_START}")
            ahead = (WEEKDAYS.index(found[1][:3].title()) - self.start.weekday()) % 7
            day = self.start.date() + timedelta(days=ahead)
            if when := self.as_date(f"{day}{found[2] or ''}"):
                warn(f"{shown(value)} was read as {when}; for another, give its date", self.source)
            return when
        if self.start and re.fullmatch(rf"{self.start.year // 10}\d[01]\d[0-3]\d", text):
            return None if self._is_fine else self.as_date(f"{text} 00:00")
        text = re.sub(r"^(\d\d?)-(0\d|1[0-2])(?= |$)", r"\1/\2", text)
        return self.as_date(text) if isinstance(value, str) else None

    def _in_unit(self, seconds: Fraction) -> float:
        if seconds > MAX_TIME * SECONDS_IN[self.time_unit]:
            raise InputError(f"the time is too long; the limit is {MAX_TIME:,} {self.time_unit}")
        return float(seconds / SECONDS_IN[self.time_unit])

    @property
    def _is_fine(self) -> bool:
        """Whether a plain number here is in minutes or seconds."""
        return (self.unit or self.time_unit) in ("s", "min")

    def _typed_seconds(self, value: str, is_moment: bool) -> Fraction:
        text = plain(value) if len(value) <= 40 else ""
        if clock := CLOCK.fullmatch(text):
            days, hours, minutes, seconds, suffix = clock.groups()
            if seconds is None and not (days or suffix):
                if self.unit == "m:ss":
                    return Fraction(int(hours) * 60 + int(minutes))
                if self._is_fine:
                    as_minutes = f"{int(hours) // 60}:{int(hours) % 60:02}:{minutes}"
                    raise InputError(
                        f"{text!r} could be hours or minutes; write {text}:00 for hours and "
                        f"{as_minutes} for minutes, or end a column's heading in (h:mm) or (m:ss)"
                    )
            hours = int(days or 0) * 24 + from_half_day(int(hours), suffix)
            return hours * 3600 + int(minutes) * 60 + Fraction((seconds or "0").replace(",", "."))
        text = re.sub(r"^(\d+ ?h(?:rs?)? ?[0-5]\d)$", r"\1min", text)
        text = re.sub(r"(?<=[a-z])(?:,| and) ", " ", text)
        amounts = _AMOUNT.findall(text)
        if amounts and not _AMOUNT.sub("", text) and all(word in UNITS for _, word in amounts):
            parts = (
                self.numerals.read(number, is_moment) * _SECONDS_IN[UNITS[word]]
                for number, word in amounts
            )
            return sum(parts, Fraction())
        fix = _MOMENT_FIX if is_moment else _DURATION_FIX
        if ":" in text and not text.startswith("-"):
            raise InputError(f"cannot read {shown(value)} as a time; {fix}")
        amount = self.numerals.read(value, is_moment or self._is_fine, fix)
        return amount * _SECONDS_IN[self.unit or self.time_unit]

    def _cell_seconds(self, value: time | timedelta | date) -> Fraction:
        length = cell_length(value)
        if length is None:
            fix = "format the cell as a number or a time, and type the value again"
            raise InputError(f"{shown(value)} is a date, not a duration; {fix}")
        seconds = _seconds(length)
        if (self._is_fine or self.unit == "m:ss") and seconds >= 3600 and seconds % 60 == 0:
            fix = "if it means minutes and seconds, type it as in 0:06:24"
            warn(f"{length} was read as {seconds // 60} minutes; {fix}", self.source)
        return seconds

    def _check_offset(self, value: Any) -> None:
        """Refuse what is more likely a date or a time of day than a time since `start`."""
        if self.start is None:
            return
        is_clock = isinstance(value, time) or re.match(r"(2[0-3]|[01]?\d):\d\d", str(value))
        if is_clock and not isinstance(value, timedelta) and self.start.time() != time():
            fix = "put the date before it, or give the time after start with a unit, as in 18 h"
            raise InputError(f"{shown(value)} could be a time of day or a time after start; {fix}")
        serial = re.fullmatch(r"(\d{5})([.,]\d+)?", str(value))
        today = (self.start.date() - date(1899, 12, 30)).days
        if serial and not self._is_fine and 0 <= int(serial[1]) - today < 1000:
            fix = "format it as a date, or else add its unit"
            raise InputError(f"{shown(value)} looks like a spreadsheet's code for a date; {fix}")


def _time_ago(value: Any) -> Any:
    """A negative time without its sign; None for any other value."""
    if isinstance(value, str):
        found = re.fullmatch(r"- ?([\d.].*)", plain(value))
        return found and found[1]
    return -value if type(value) in (int, float) and value < 0 else None


def cell_length(cell: Any) -> timedelta | None:
    """The duration in a workbook's time cell; None for any other cell."""
    if isinstance(cell, time):
        return datetime.combine(date.min, cell.replace(tzinfo=None)) - datetime.min
    if isinstance(cell, date) and cell.year in _EPOCHS:
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        # Excel counts a 29 February 1900 that never was.
        leap = timedelta(days=date(1900, 3, 1) <= moment.date() < date(1901, 1, 1))
        return moment.replace(tzinfo=None) - _EPOCHS[cell.year] + leap
    return cell if isinstance(cell, timedelta) else None


def _seconds(length: timedelta) -> Fraction:
    return Fraction(length // timedelta(microseconds=1), 10**6)
