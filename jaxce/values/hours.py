"""Hours that recur every day or every week, and the strict text that states them.

The text is groups parted by semicolons, each with some days, some spans or both:
`Mon-Fri 06:00-12:00, 13:00-18:00; Sat 07:00-12:00`. A span may run into the next day.
"""

import re
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from jaxce.errors import InputError
from jaxce.validation import exact

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
MAX_SPANS = 128
_CLOCK = r"(\d\d?):([0-5]\d)(?::([0-5]\d))?"
_EXAMPLE = "Mon-Fri 06:00-12:00, 13:00-18:00; Sat 07:00-12:00"


class Routine(NamedTuple):
    """Spans of time that repeat. They ascend from 0 to `period`, and none touches the next."""

    period: Any
    spans: tuple[tuple[Any, Any], ...]

    @classmethod
    def of(cls, period: Any, spans: Iterable[tuple[Any, Any]]) -> "Routine":
        """From spans that may overlap, and may lie in any period."""
        wrapped = []
        for begins, ends in spans:
            first, last = begins % period, begins % period + min(ends - begins, period)
            wrapped += [(first, min(last, period)), (0, last - period)]
        return cls(period, tuple((begins, ends) for begins, ends in merged(wrapped)))

    @property
    def length(self) -> Any:
        return sum(ends - begins for begins, ends in self.spans)

    def over(self, period: Any) -> "Routine":
        """The same spans, over a multiple of the period."""
        turns = [turn * self.period for turn in range(period // self.period)]
        return self.of(period, ((at + a, at + b) for at in turns for a, b in self.spans))

    def gaps(self) -> "Routine":
        edges = [0, *(edge for span in self.spans for edge in span), self.period]
        return self.of(self.period, zip(edges[::2], edges[1::2], strict=True))


def merged(periods: Iterable[Iterable[Any]]) -> list[list[Any]]:
    """The same stretches of time, in order, with none empty and none that touch."""
    found: list[list[Any]] = []
    for begins, ends in sorted(map(tuple, periods)):
        if found and begins <= found[-1][1]:
            found[-1][1] = max(found[-1][1], ends)
        elif begins < ends:
            found.append([begins, ends])
    return found


@lru_cache(2**12)
def open_hours(open: tuple[float, float] | str | None, closed: tuple[str, ...]) -> Routine | None:
    """When a site works, in hours from a midnight or from Monday's; None if it always does."""
    if isinstance(open, tuple):
        opens, shuts = map(exact, open)
        hours = Routine.of(24, [(opens, shuts if shuts > opens else shuts + 24)])
    else:
        hours = read_routine(open) if open else Routine(24, ((0, 24),))
    shut = [hours.gaps(), *map(read_routine, closed)]
    period = max(routine.period for routine in shut)
    gaps = Routine.of(period, (span for routine in shut for span in routine.over(period).spans))
    if len(gaps.spans) > MAX_SPANS:
        raise InputError(f"these hours have over {MAX_SPANS} breaks, which is the limit; join some")
    return gaps.gaps() if gaps.spans else None


def read_routine(text: str) -> Routine:
    """The hours that `text` states. Their period is a day, unless it names some days only."""
    spans, weekly = [], False
    for group in text.lower().split(";"):
        named, times = re.split(r"(?=\d)|$", group, maxsplit=1)
        days = _days(named, text) if named.strip() or not times else set(range(7))
        weekly |= len(days) < 7
        for opens, shuts in [_span(one, text) for one in times.split(",")] if times else [(0, 24)]:
            spans += [(24 * day + opens, 24 * day + shuts) for day in days]
    return Routine.of(168 if weekly else 24, spans)


def _days(named: str, text: str) -> set[int]:
    days: set[int] = set()
    for part in named.split(","):
        ends = [_day(word.strip().removesuffix("s"), text) for word in part.split("-", 1)]
        days |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return days


def _day(word: str, text: str) -> int:
    for number, day in enumerate(DAYS):
        if len(word) >= 3 and day.startswith(word):
            return number
    raise _unreadable(text)


def _span(span: str, text: str) -> tuple[Any, Any]:
    if not (found := re.fullmatch(rf"\s*{_CLOCK}\s*-\s*{_CLOCK}\s*", span)):
        raise _unreadable(text)
    parts = [int(part or 0) for part in found.groups()]
    opens, shuts = (Fraction(3600 * h + 60 * m + s, 3600) for h, m, s in (parts[:3], parts[3:]))
    is_whole_day = (opens, shuts) == (0, 24)
    if max(opens, shuts) > 24 or (opens % 24 == shuts % 24 and not is_whole_day):
        raise InputError(f"{span.strip()} is no span of hours; a whole day is 00:00-24:00")
    return opens, shuts if shuts > opens else shuts + 24


def _unreadable(text: str) -> InputError:
    return InputError(f"cannot read {text[:60]!r} as hours; write them as in {_EXAMPLE}")
