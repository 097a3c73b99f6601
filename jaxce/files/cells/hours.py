"""Read a site's opening hours: a pair of hours for one daily span, or else weekly text."""

import re
from datetime import date
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.cells.spans import (
    clock,
    ends_too_early,
    is_hour,
    may_be_afternoon,
    read_hour,
    read_span,
    warn_of_small_hours,
)
from jaxce.files.cells.times import Times
from jaxce.files.cells.weekly import read_week
from jaxce.files.cells.weekly.tokens import recurs

_NEVER = ("closed", "shut", "never")
_ALWAYS = ("24/7", "24x7", "24", "24h", "24 h", "24 hours", "always", "all day", "00:00-00:00")


def read_hours(times: Times, value: Any) -> Any:
    """Hours of the day, whatever the time unit: `6-18`, `6am-6pm` or `Mon-Fri 6-12, 13-18`."""
    if isinstance(value, dict):
        value = "; ".join(f"{days} {_as_text(hours)}" for days, hours in value.items())
    if isinstance(value, list):
        if not any(isinstance(part, list) or _is_words(part) for part in value):
            if all(type(hour) is int and 0 <= hour <= 12 for hour in value) and value[1:]:
                _warn_of_overnight(str(value[0]), str(value[1]), times.source)
            return [read_hour(hour) for hour in value]
        value = ("; " if recurs(str(value)) else ", ").join(map(_as_text, value))
    if isinstance(value, date):
        fix = "a spreadsheet may have made it from the hours; type them as 06:00-18:00"
        raise InputError(f"{shown(value)} is a date; {fix}")
    if not isinstance(value, str):
        return value
    if plain(value) in _ALWAYS:
        return None
    if hours := _one_span(value, times.source):
        return hours
    strict = "" if plain(value) in _NEVER else read_week(value, times.source)
    if strict is None:
        raise InputError(
            f"cannot read {shown(value)} as opening hours; write them as in 06:00-18:00 or "
            "Mon-Fri 06:00-12:00, 13:00-18:00; Sat 07:00-12:00, and put any dates in closed"
        )
    if not strict:
        fix = "give the hours that are worked, or leave out a silo that is not used"
        raise InputError(f"{shown(value)} leaves no hours open; {fix}")
    return None if strict == "00:00-24:00" else _one_span(strict, times.source) or strict


def _is_words(part: Any) -> bool:
    return isinstance(part, str) and not is_hour(part)


def _as_text(part: Any) -> str:
    """An item of a list or table of hours, which may itself be a from and a to, or several."""
    if not isinstance(part, list):
        return str(part)
    if any(isinstance(span, list) or _is_words(span) for span in part):
        return ", ".join(map(_as_text, part))
    hours = [read_hour(hour) for hour in part]
    if len(hours) != 2 or not all(type(hour) in (int, float) and 0 <= hour <= 24 for hour in hours):
        raise InputError("each span needs two hours from 0 to 24, as in [[6, 12], [13, 18]]")
    return "-".join(clock(round(hour * 3600)) for hour in hours)


def _one_span(text: str, source: str) -> list[float] | None:
    ends = re.split("-|to", plain(text))
    if len(ends) != 2 or not all(map(is_hour, ends)):
        return None
    _warn_of_overnight(ends[0], ends[1], source)
    warn_of_small_hours(ends[0], ends[1], source)
    return read_span(*ends)


def _warn_of_overnight(begins: str, ends: str, source: str) -> None:
    opens, shuts = read_span(begins, ends)
    if ends_too_early(opens, shuts) and may_be_afternoon(ends):
        meant = (clock(round(hour * 3600)) for hour in (opens, shuts + 12))
        fix = f"if it closes in the afternoon, write {'-'.join(meant)}"
        warn(f"'{begins}-{ends}' was read as open overnight; {fix}", source)
