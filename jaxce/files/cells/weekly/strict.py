"""The strict text that a site holds: tell it from typed text, and write a week in it."""

import re

from jaxce.files.cells.dates import WEEKDAYS
from jaxce.files.cells.spans import (
    clock,
)

DAY = 86400
Span = tuple[int, int]  # seconds past midnight; one that runs into the next day ends after DAY

_TIME = r"(?:[01]\d|2[0-4]):[0-5]\d(?::[0-5]\d)?"
_STRICT_SPANS = rf"{_TIME}-{_TIME}(?:, {_TIME}-{_TIME})*"
_STRICT_DAYS = "{0}(?:[-,]{0})*".format(f"(?:{'|'.join(WEEKDAYS)})")
_STRICT_GROUP = rf"(?:{_STRICT_DAYS}(?: {_STRICT_SPANS})?|{_STRICT_SPANS})"
_STRICT = re.compile(rf"{_STRICT_GROUP}(?:; {_STRICT_GROUP})*")


def is_strict(text: str) -> bool:
    return bool(_STRICT.fullmatch(text))


def written(week: list[list[Span]]) -> str:
    by_day: list[set[Span]] = [set() for _ in WEEKDAYS]
    for day, spans in enumerate(week):
        for begins, ends in spans:
            later = begins // DAY  # a break may leave the end of a night shift on the next day
            by_day[(day + later) % 7].add((begins - later * DAY, ends - later * DAY))
    groups: dict[str, list[int]] = {}
    for day, kept in enumerate(by_day):
        texts = (f"{clock(a)}-{clock(b - DAY * (b > DAY))}" for a, b in sorted(kept))
        groups.setdefault(", ".join(texts), []).append(day)
    if len(groups) == 1:
        return next(iter(groups))
    groups.pop("", None)
    return "; ".join(
        _named(days) if text == "00:00-24:00" else f"{_named(days)} {text}"
        for text, days in groups.items()
    )


def _named(days: list[int]) -> str:
    marks = "".join("x" if day in days else " " for day in range(7))
    runs = ((run.start(), run.end() - 1) for run in re.finditer("x+", marks))
    return ",".join(WEEKDAYS[a] if a == b else f"{WEEKDAYS[a]}-{WEEKDAYS[b]}" for a, b in runs)
