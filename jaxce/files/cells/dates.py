"""Read a typed date, without guessing between day and month."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

from jaxce.errors import InputError, warn
from jaxce.files.account import note_once
from jaxce.files.cells.numerals import plain, shown

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
WEEKDAY = r"(?:mon|tues?|wed(?:nes|s)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
NO_START = (
    "the config has no start; add the date of time 0 at its top, as in start = 2027-01-11T00:00:00"
)

# A spreadsheet program saves a month's name in the language of its computer.
_MONTHS = {
    stem: month
    for month, stems in enumerate(
        (
            *("jan ene", "feb fév fev", "mar mär mrz", "apr avr abr", "may mai", "jun juin"),
            *("jul juil", "aug aoû ago", "sep", "oct okt", "nov", "dec dez déc dic"),
        ),
        1,
    )
    for stem in stems.split()
}
MONTH = rf"(?:{'|'.join(_MONTHS)})[a-zé]*\.?"
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-zé]*\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"'?(?P<year>199\d|20\d\d|[3-9]\d{3}|\d\d)"  # 0600 and 1800 are times of day
_TIME = (
    r"(?:(?:t|,? (?:at |by |@ ?)?)(?P<hour>\d\d?)"
    r"(?:(?:[:.h]|(?<=\d\d))(?P<minute>[0-5]\d)(?::?(?P<second>[0-5]\d(?:\.\d+)?))?|(?= ?[aph]))"
    r" ?(?:(?P<half>[ap]m)|h|hrs?|hours)? ?(?P<zone>z|utc|gmt|[+-]\d\d:?\d\d)?)?"
)
_FORMS = [  # left as text, since compiling them would delay every command
    rf"(?:(?P<weekday>{WEEKDAY})\.?,? (?:the )?)?{form}{_TIME}"
    for form in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>20\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)(?=[t ])",
        r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)(?<! 0\d{3})(?<! 1[0-8]\d\d)",
        r"(?P<day>\d\d?)(?P<mark>[-/])(?P<month>\d\d?)(?P=mark)(?P<year>\d{4}|\d\d)",
        rf"{_DAY}(?:[-/ ]| of )?{_MONTH}(?:[-/ ]|, )?{_YEAR}",
        rf"{_MONTH}[- ]{_DAY}(?:,? |[-,](?=\d{{4}})){_YEAR}",
        rf"(?P<year>20\d\d)[- ]{_MONTH}[- ]{_DAY}",
        rf"{_DAY}(?:[-/ ]| of )?{_MONTH}",
        rf"{_MONTH}[- ]?{_DAY}",
        r"(?P<day>\d\d?)(?P<mark>/)(?P<month>\d\d?)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)(?:\.|(?= \d)|(?(weekday)|(?!)))",
    )
]
_REWRITES = {
    r"\b([ap])\.m\.?": r"\1m",
    r"(?:\b12 ?)?\b(?:noon|midday)\b": "12:00",
    r"\b(?:midnight|eod|end of day)\b": "24:00",
    rf"^(.+?),? \(?({WEEKDAY})\)?((?: .+)?)$": r"\2 \1\3",
    r"^((?:\w+ )?)(\d\d?:\d\d(?: ?[ap]m)?|\d\d? ?[ap]m),? (?:on )?(\w.{3,})$": r"\1\3 \2",
}
_NEAR = (14, 60)  # days; the second decides if the first does not
WHOLE_DATE = re.compile(r"\d\d?([-/])\d\d?\1(?:\d{4}|\d\d)(?: |$)")
_LOOK_BACK = timedelta(days=90)  # a date with no year may be this long before start


def is_day_first(texts: Iterable[str]) -> bool | None:
    """Whether dates such as 20/01/2027 put the day first; None if they do not show, or differ."""
    text = " ".join(texts)
    dates = re.findall(r"(?<![\d/-])(\d\d?)([-/])(\d\d?)\2(?:\d{4}|\d\d)(?!\d)", text)
    dates += re.findall(r"(?<![\d/:])(\d\d?)(/)(\d\d?)(?![\d/:-])", text)
    orders = {int(first) > 12 for first, _, second in dates if max(int(first), int(second)) > 12}
    return orders.pop() if len(orders) == 1 else None


def is_day_first_near(texts: Sequence[str], start: date) -> bool | None:
    """The order in which dates such as 05/02/2027 all lie near `start`, if only one does."""
    farthest = {}
    for order in True, False:
        with suppress(InputError):
            dates = filter(None, (read_date(text, order, start) for text in texts))
            days = (abs(day.toordinal() - start.toordinal()) for day in dates)
            farthest[order] = max(days, default=0)
    for near in _NEAR:
        if len(fitting := [order for order in farthest if farthest[order] <= near]) == 1:
            return fitting[0]
    return None


def settle_day_first(texts: Sequence[str], start: date | None, source: str) -> bool | None:
    """The order that these dates show, or else, with a warning, that puts them near `start`.

    A short table may have no day past the 12th, and a spreadsheet rewrites its dates at each save.
    """
    own = [text for text in texts if WHOLE_DATE.match(text)]
    if (order := is_day_first(texts)) is not None or not (start and own):
        return order
    if (order := is_day_first_near(own, start)) is not None:
        detail = f"dates such as {shown(own[0])} were read {'day' if order else 'month'} first"
        detail += ", as they then lie near start"
        warn(f"{detail}; if that is wrong, write them as in 2027-01-15", source)
    return order


def read_date(
    typed: str, day_first: bool | None = None, start: date | None = None, source: str = ""
) -> date | None:
    """The date in `typed`, as a datetime if it gives a time; None if it has no date's form."""
    text = plain(typed)
    if len(text) > 60 or not re.search(r"\d[-/.]\d+[-/. ]|\d/\d|\d{8}[t ]|[^\W\d]{3}", text):
        return None
    for pattern, replacement in _REWRITES.items():
        text = re.sub(pattern, replacement, text)
    found = next(filter(None, (re.fullmatch(form, text) for form in _FORMS)), None)
    # 06:00-18:00 after a date is a period, not a time and its zone.
    if not found or re.search(r"(?: \d\d?:\d\d:\d\d|[ t]\d\d?[:.h]?\d\d) ?-[\d:]+$", text):
        return None
    parts = found.groupdict()
    month, day = _MONTHS.get(parts["month"]) or int(parts["month"]), int(parts["day"])
    if "mark" in parts:
        if max(day, month) > 12 or day == month:
            month, day = sorted((day, month))
        elif day_first is None:
            year, clock = _year(parts, month, day, start, typed), text[found.end("month") :]
            clock = "".join(clock.partition(" ")[1:])
            raise InputError(
                f"{shown(typed)} could be day first or month first; "
                f"write {year}-{month:02}-{day:02}{clock} or {year}-{day:02}-{month:02}{clock}"
            )
        elif not day_first:
            month, day = day, month
    year = _year(parts, month, day, start, typed)
    try:
        midnight = date(year, month, day)
        when = _with_time(midnight, found)
    except (ValueError, OverflowError):
        fix = "write the year, month, day and time, as in 2027-01-15 06:00"
        raise InputError(f"{shown(typed)} is no date; {fix}") from None
    weekday = WEEKDAYS[midnight.weekday()]
    if parts["weekday"] and parts["weekday"][:3] != weekday.lower():
        detail = f"{shown(typed)} was read as {midnight}, which is a {weekday}"
        warn(f"{detail}; correct the date or the weekday", source)
    elif "year" not in parts:
        note_once(f"a date with no year was read as in {year}", source)
    return when


def from_half_day(hour: int, suffix: str | None) -> int:
    """The hour on a 24-hour clock, given any `am` or `pm` after it."""
    return hour % 12 + 12 * (suffix == "pm") if suffix in ("am", "pm") else hour


def next_date(month: int, day: int, earliest: date) -> date | None:
    """The first such day from `earliest` on, if one comes within a year."""
    for year in (earliest.year, earliest.year + 1):
        with suppress(ValueError):
            if date(year, month, day).toordinal() >= earliest.toordinal():
                return date(year, month, day)
    return None


def _year(parts: dict[str, str], month: int, day: int, start: date | None, typed: str) -> int:
    if year := parts.get("year"):
        return int(year) + (2000 if len(year) == 2 else 0)
    if start is None:
        raise InputError(f"{shown(typed)} is a date, and {NO_START}")
    earliest = date.fromordinal(max(start.toordinal() - _LOOK_BACK.days, 1))
    return (next_date(month, day, earliest) or start).year


def _with_time(day: date, found: re.Match[str]) -> date:
    if found["hour"] is None:
        return day
    clock = timedelta(
        hours=from_half_day(int(found["hour"]), found["half"]),
        minutes=int(found["minute"] or 0),
        seconds=float(found["second"] or 0),
    )
    if clock > timedelta(days=1):
        raise ValueError
    zone = "Z" if (found["zone"] or "").isalpha() else found["zone"] or ""
    return datetime.fromisoformat(f"{day}T00:00{zone}") + clock
