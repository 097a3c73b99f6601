"""Read the periods in which a site is closed, once or again and again."""

import re
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.cells.dates import MONTH, WEEKDAY, is_day_first
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.cells.spans import HOUR, TO, ends_too_early, may_be_afternoon, read_hour, read_span
from jaxce.files.cells.times import CLOCK, Times
from jaxce.files.cells.weekly import read_week
from jaxce.files.cells.weekly.strict import is_strict
from jaxce.files.cells.weekly.tokens import recurs

_RANGE = r"[\d.]+ ?(?:-|to) ?[\d.]+"
_TO = re.compile(r" to | until | till? | through | - |\.\.+|/|-")
_DATED = rf"\b{MONTH}|\d/\d|\d[-.]\d\d?[-.]\d"
_NEVER = ("never", "no", "none", "nil")
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
# Two ends that share a month or a unit, written out in full.
_SHARED = {
    rf"([\d.]+){TO}([\d.]+)( ?(?:d|days|h|hours|min|minutes))": r"\1\3 to \2\3",
    rf"({_DAY}){TO}({_DAY})( ?{MONTH}(?:,? \d{{4}})?)": r"\1\3 to \2\3",
    rf"({MONTH} )({_DAY}){TO}({_DAY})(,? \d{{4}}|)": r"\1\2\4 to \1\3\4",
    rf"(\d\d?)\.?{TO}(\d\d?)(\.\d\d?\.\d*|/\d\d?(?:/\d+)?)": r"\1\3 to \2\3",
}


def read_periods(times: Times, value: Any) -> Any:
    """Closures: text such as `100-124; Sundays`, a whole day, or a list of these.

    Each becomes a from and a to or, if it recurs, strict text.
    """
    if isinstance(value, str | date):
        value = [value]
    elif isinstance(value, list) and [type(day) for day in value] == [date, date]:
        fix = "for one period from the first to the second, use double brackets"
        warn(f"read as two separate days; {fix}", times.source)
    if not isinstance(value, list):
        return value
    if times.day_first is None:
        times = replace(times, day_first=is_day_first(str(x) for x in value if not _is_plain(x)))
    periods = []
    for item in value:
        if _is_plain(item):  # there may be a hundred thousand
            periods.append([times.moment(end, earliest=0) for end in item])
            continue
        if isinstance(item, list) and len(item) == 2 and all(recurs(str(end)) for end in item):
            item = _recurring(times, f"{item[0]} to {item[1]}") or item
        periods += _from_text(times, item) if isinstance(item, str) else [_period(times, item)]
    return periods


def from_lines(lines: list[str]) -> str:
    """The lines of a cell as one text. Two that each name their days are two closures."""
    text = lines[0]
    for pair in pairwise(lines):
        last, line = map(plain, pair)
        runs_on = (
            not all(recurs(one) or re.search(_DATED, one) for one in (last, line))
            or re.search(r"(?:[-,;&:]|\b(?:to|from|until|till?|and))$", last)
            or re.match(r"[-(&]|(?:to|until|till?|and|except)\b", line)
            or (re.fullmatch(WEEKDAY, last) and re.search(_DATED, line) and not recurs(line))
        )
        # Lunch may be on every day or on those above, which a comma leaves open.
        is_doubtful = re.match(r"lunch|meal|tea|break|daily|night|overnight", line)
        text += (" " if runs_on else ", " if is_doubtful else "; ") + pair[1]
    return text


def _is_plain(period: Any) -> bool:
    """Whether it is a from and a to, as numbers."""
    return type(period) is list and len(period) == 2 and {*map(type, period)} <= {int, float}


def read_period(times: Times, value: Any) -> Any:
    """One period that happens once: a from and a to, text such as `72-120`, or a whole day."""
    is_pair = isinstance(value, list) and not any(isinstance(end, list) for end in value)
    periods = read_periods(times, [value] if is_pair and len(value) == 2 else value)
    if not isinstance(periods, list):
        return periods
    if len(periods) != 1:
        raise InputError("an outage has one from and one to, as in [72, 120]; add one for each")
    return check_once(periods[0])


def check_once(period: Any) -> Any:
    if isinstance(period, str):
        raise InputError(f"an outage cannot recur, as {shown(period)} does; give the dates of each")
    return period


def _from_text(times: Times, typed: str) -> list[Any]:
    text = plain(typed)
    if text in _NEVER:
        return []
    if is_strict(typed) and all(recurs(group) or "," in group for group in typed.split(";")):
        return [typed]
    if text.startswith("["):
        pairs = re.findall(r"\[([^][,]+),([^][,]+)\]", text)
        if not pairs or re.search(r"\w", re.sub(r"\[[^][,]+,[^][,]+\]", "", text)):
            raise _unreadable(typed)
        return [_period(times, [first.strip(), last.strip()]) for first, last in pairs]
    # A comma may be a decimal mark or part of a date, so it parts only what is plainly whole.
    if re.fullmatch(rf"{_RANGE}(?:[, ]+{_RANGE})+", text):
        text = ";".join(re.findall(_RANGE, text))
    parts = (part.strip() for part in re.split(r"[;|\n]", text))
    return [period for part in parts if part for period in _from_list(times, part)]


def _from_list(times: Times, text: str) -> list[Any]:
    """Closures parted by commas or "and". These occur within one too, so the longest is taken."""
    pieces = re.split(r"(,|&| and )", text)
    periods = []
    while pieces:
        for count in range(min(len(pieces), 31), 0, -2):
            part = "".join(pieces[:count]).strip()
            if not part:
                break
            if period := _recurring(times, part) or _split_ends(times, part):
                periods.append(_period(times, period))
                break
        else:
            raise _unreadable(text)
        pieces = pieces[count + 1 :]
    return periods


def _recurring(times: Times, text: str) -> str | None:
    if not recurs(text):
        return None
    strict = read_week(text, times.source, closure=True)
    if strict == "00:00-24:00":
        raise InputError(f"{shown(text)} closes the site for good; add hours, as in daily 12-13")
    return strict


def _unreadable(text: str) -> InputError:
    return InputError(
        f"cannot read {shown(text)} as a period; write dates (2027-01-15 06:00 to "
        "2027-01-16 18:00), what recurs (Sundays; daily 12:00-13:00) or times after start (100-124)"
    )


def _split_ends(times: Times, period: str) -> list[Any] | None:
    """The from and the to of a period. Dashes also occur inside dates, so each one is tried."""
    text = re.sub(
        r"^(?:closed )?(?:from (?=.*(?:-| to | until | till? ))|on )?| all day$",
        "",
        period if len(period) <= 100 else "",
    )
    for pattern, replacement in _SHARED.items():
        if shared := re.fullmatch(pattern, text):
            text = shared.expand(replacement)
    if until := re.fullmatch("(?:until|till?) (.+)", text):
        return [0, until[1]] if times.as_date(until[1]) else None
    hours = re.fullmatch(rf"(.+?)(?<!-)(?<! to),? (?:from )?({HOUR}){TO}({HOUR})", text)
    if hours and type(day := times.as_date(hours[1])) is date:
        begins, ends = read_span(hours[2], hours[3])
        if ends_too_early(begins, ends) and may_be_afternoon(hours[3]):
            fix = "if it runs overnight, give the date of its end"
            warn(f"{shown(period)} was read as ending in the afternoon; {fix}", times.source)
            ends += 12
        if max(begins, ends) <= 24:
            midnight = datetime.combine(day, time())
            ends += 24 * (ends <= begins)
            return [midnight + timedelta(seconds=round(hour * 3600)) for hour in (begins, ends)]
    if day := times.as_date(text):
        return [day, day]
    for cut in _TO.finditer(text):
        first, last = text[: cut.start()].strip(), text[cut.end() :].strip()
        if cut[0] == "/" and not re.search(r"\d{4}", first):
            continue
        if (
            _is_end(times, first)
            and _is_end(times, last)
            and (cut[0] != "/" or times.as_date(first))
        ):
            return [first, last]
    return None


def _is_end(times: Times, text: str) -> bool:
    is_time = re.match(r"[\d.]|noon|mid", text) and not re.search(r"[-/&]|, | and ", text)
    return bool(times.as_date(text) or (is_time and not re.search(rf"\b{MONTH}", text)))


def _period(times: Times, period: Any) -> Any:
    if isinstance(period, date):
        period = [period, period]
    if not isinstance(period, list) or len(period) != 2:
        return period
    first, last = (times.as_date(end) for end in period)
    begins, ends = period
    typed = plain(str(ends)) if isinstance(ends, str | time) else ""
    ends_by_clock = CLOCK.fullmatch(typed) or re.fullmatch(r"[\d. ]+[ap]m|noon|midnight", typed)
    if any(day and day.year == date.max.year for day in (first, last)):
        raise InputError("the date is too far ahead; check the year")
    if isinstance(first, datetime) and ends_by_clock:
        midnight = datetime.combine(first.date(), time(), first.tzinfo)
        ends = midnight + timedelta(hours=read_hour(ends))
        if ends_too_early(read_hour(first.time()), read_hour(ends.time())) and "m" not in typed:
            later = ends + timedelta(hours=12)
            fix = f"for that afternoon write {later:%H:%M}, or else give its date"
            warn(f"the closure from {first} was read as ending next morning; {fix}", times.source)
        ends += timedelta(days=ends <= first)
    elif type(last) is date and first and last.toordinal() == first.toordinal():
        ends = last + timedelta(days=1)
    elif type(last) is date and times.start:
        fix = f"write {last} 24:00 to include that day, or {last} 00:00 to confirm"
        warn(f"the closure ends as {last} begins; {fix}", times.source)
    elif isinstance(first, datetime) and first == last:
        raise InputError(f"the closure at {first} has no length; write it as in {first} to 18:00")
    elif first is None and last is None and _may_be_daily(times, begins, ends):
        daily = f"daily {begins}-{ends}"
        if (
            not all(re.fullmatch(r"[\d.,:]+", str(end)) for end in period)
            or (ends_by_clock and times.start and times.start.time() != time())
            or times.moment(ends, earliest=0) < times.moment(begins, earliest=0)
        ):
            raise InputError(f"which day is meant? Write {daily!r}, or put a date before the hours")
        fix = f"for another day give its date, and to close a site every day write {daily!r}"
        warn(f"{begins}-{ends} is counted once, from time 0; {fix}", times.source)
    span = [times.moment(begins, earliest=0), times.moment(ends, earliest=0)]
    if last and span == [0, 0]:
        warn(f"the closure until {last} is over before start; check the date", times.source)
    return span


def _may_be_daily(times: Times, *ends: Any) -> bool:
    """Whether both ends of a period could be hours of the day."""
    hour = r"(?:[01]?\d|2[0-4])"
    forms = rf"{hour}:\d\d(?::\d\d)?|[\d.: ]+[ap]m|noon|midnight"
    texts = [plain(str(end)) for end in ends if isinstance(end, str | time)]
    if any(re.fullmatch(forms, text) for text in texts):
        return True
    are_hours = len(texts) == 2 and (times.unit or times.time_unit) == "h"
    return are_hours and all(re.fullmatch(hour, text) for text in texts)
