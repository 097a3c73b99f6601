"""Turn typed weekly or split hours into the strict text that a site holds.

The text is cut into tokens, each with a letter for its kind. Patterns over those letters find
the clauses, and the clauses are applied in turn to a week.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from jaxce.errors import InputError, warn
from jaxce.files.account import note_once
from jaxce.files.cells.dates import WEEKDAY, WEEKDAYS
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.cells.spans import (
    HOUR,
    TO,
    clock,
    ends_too_early,
    may_be_afternoon,
    read_hour,
    read_span,
    warn_of_small_hours,
)
from jaxce.values.hours import merged

DAY = 86400
Span = tuple[int, int]  # seconds past midnight; one that runs into the next day ends after DAY

_Token = tuple[str, re.Match[str]]

_LONGEST_BREAK = 3 * 3600
_EVERY_DAY = frozenset(range(7))
_WHOLE_DAY = (0, DAY)
_INITIALS = [name[:2].lower() for name in WEEKDAYS]
_NAME = rf"(?:{WEEKDAY}s?|{'|'.join(_INITIALS)})(?![a-z])\.?"
_DAILY = (
    r"daily|nightly|(?:every|each) ?(?:day|night)|nights?|overnight|all week|7 days(?: a week)?"
)
_SETS = {
    r"week ?days?|work(?:ing)? ?days?|business days?|m-f": frozenset(range(5)),
    r"week-? ?ends?": frozenset({5, 6}),
    _DAILY: _EVERY_DAY,
}
_DAY_RANGE = rf"{_NAME}(?:{TO}{_NAME})?|(?:{'|'.join(_SETS)})(?![a-z])"
DAYS = rf"(?:{_DAY_RANGE})(?: ?(?:and|[&/+]) ?(?!{_DAILY})(?:{_DAY_RANGE}))*"
_BREAK = r"(?:lunch|meal|tea)(?: ?(?:break|time))?|breaks?"
_TOKENS = {
    "W": rf"({_NAME}) ?(?:at )?({HOUR}){TO}({_NAME}) ?(?:at )?({HOUR})",
    "D": DAYS,  # or N, if it is a word such as "daily"
    "S": rf"({HOUR}){TO}({HOUR})|24 ?[/x] ?7|24 ?(?:hours|hrs?|h)\b|all day|always",
    "X": rf"(?:closed?|shut|off|{_BREAK})(?: for (?:{_BREAK}))?(?: all day)?\b",
    "E": r"(?:except(?:ing)?|excl(?:uding)?|but not|not|no)\b\.?",
    "B": r"(?<=[;,] )but\b",
    "&": r"(?:[&+]|and\b)(?! ?open)",
    ",": r"[,&/+()]|and\b",
    ";": r"[;|\n]|\.(?= |$)",
    "": r"[ :=-]|(?:open|on|every|each|from|only|for|all|at)\b",
}


@dataclass(frozen=True)
class _Form:
    """A pattern over the kinds of token, and what a clause of that form means.

    The clause is in the groups `days`, `but` and `spans`. A group `few` fits two days at most.
    """

    pattern: str
    shuts: bool = False  # it takes hours away
    doubt: str = ""  # a warning, about the token in the group of that name


_AND = "[,&]"
_DAYS = f"[DN](?:{_AND}?[DN])*"
_SPANS = f"S(?:{_AND}?S)*"
_END = f"{_AND}?(?:;|$)"
_BARE_SPAN = "N?S(?:[;,&]|$)"  # with no days of its own
_SHUT_AFTER = f"X(?!{_DAYS}{_END})"  # "Sun closed", but not "Mon-Sat closed Sun"
# The first form that fits is taken.
_CLAUSES = [
    _Form(f"(?P<days>{_DAYS}){_AND}?E(?P<but>{_DAYS}){_AND}?(?P<spans>{_SPANS})"),
    _Form(f"(?P<days>{_DAYS}){_SHUT_AFTER}(?P<spans>{_SPANS})?", shuts=True),
    _Form(f"(?P<days>{_DAYS}){_AND}?(?P<spans>{_SPANS})"),
    _Form(f"[XE](?P<days>{_DAYS})(?=&{_BARE_SPAN})", shuts=True),
    _Form(f"[XE](?P<days>{_DAYS})(?!{_AND}?[DNS])", shuts=True),
    _Form(f"[XE](?P<days>[DN]+)(?P<spans>{_SPANS})?", shuts=True),
    _Form(f"[XE](?P<spans>{_SPANS})(?P<days>(?:N?DN?|N)(?![NSX]))?", shuts=True),
    _Form(f"(?P<spans>{_SPANS})(?P<days>{_DAYS})(?!N|{_SHUT_AFTER}|S{_END})"),
    _Form(f"(?P<spans>{_SPANS}){_AND}(?P<days>{_DAYS})(?={_END})"),
    _Form("(?P<spans>S)X(?![DNS])", shuts=True),
    _Form(f"(?P<spans>{_SPANS})(?!X(?![DNS]))"),
    _Form(f"(?<!S)(?P<days>{_DAYS})"),
]
# These come first after a clause that shuts: "closed Sundays and 12-13" shuts twice.
_FURTHER_CLOSINGS = [
    _Form(f"(?<=[DNS]&)(?={_BARE_SPAN})N?(?P<spans>{_SPANS})", shuts=True),
    _Form(f"(?<=S&)(?P<days>{_DAYS})(?=[;,&]|$)", shuts=True),
]
_COMMA_FIX = "put a semicolon before it for every day, or no comma for those days"
_NAMED_DAYS = f"N?D(?:N?{_AND}?D)*"
# These come first in a closure, where "and" parts two: "Sundays and 18-6".
_CLOSURES = [
    _Form(f"(?P<days>{_NAMED_DAYS}N?)(?=&N?S)"),
    _Form(f"(?P<spans>{_SPANS})(?=&[DN])"),
    _Form(f"(?P<spans>{_SPANS})N(?=&)"),
    # "Sundays, lunch 12-13" is two closures, but "Mon-Fri, lunch 12-13" is one.
    _Form(f"(?P<few>(?P<days>{_NAMED_DAYS}))(?=,(?P<doubt>N)S)", doubt="every day"),
    _Form(f"(?P<spans>{_SPANS})N(?=,(?P<few>{_NAMED_DAYS})(?!{_AND}?D))"),
    _Form(
        f"(?P<days>{_NAMED_DAYS}),(?P<doubt>N)(?P<spans>{_SPANS})", doubt="the days before it only"
    ),
]
_TIME = r"(?:[01]\d|2[0-4]):[0-5]\d(?::[0-5]\d)?"
_STRICT_SPANS = rf"{_TIME}-{_TIME}(?:, {_TIME}-{_TIME})*"
_STRICT_DAYS = "{0}(?:[-,]{0})*".format(f"(?:{'|'.join(WEEKDAYS)})")
_STRICT_GROUP = rf"(?:{_STRICT_DAYS}(?: {_STRICT_SPANS})?|{_STRICT_SPANS})"
_STRICT = re.compile(rf"{_STRICT_GROUP}(?:; {_STRICT_GROUP})*")


@dataclass(frozen=True)
class _Clause:
    days: frozenset[int]
    spans: list[Span]
    shuts: bool = False
    replaces: bool = False  # the other hours of its days


@dataclass(frozen=True)
class _Day:
    spans: list[Span]
    overlaps: bool = False  # hours for fewer days met the usual ones
    rival: list[Span] | None = None  # another reading, where there is doubt


def is_strict(text: str) -> bool:
    return bool(_STRICT.fullmatch(text))


def recurs(text: str) -> bool:
    """Whether `text` has a word that makes it hold for every day or every week."""
    return bool(re.search(rf"\b(?:{_DAY_RANGE}|{_BREAK})", plain(text)))


def read_days(text: str) -> frozenset[int]:
    """The days, from Monday as 0, in text that matches DAYS."""
    days: set[int] = set()
    for part in re.findall(_DAY_RANGE, text):
        if named := [group for words, group in _SETS.items() if re.fullmatch(words, part)]:
            days |= named[0]
        else:
            ends = [_INITIALS.index(name[:2]) for name in re.findall(rf"\b{_NAME}", part)]
            days |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    return frozenset(days)


def read_week(typed: str, source: str, closure: bool = False) -> str | None:
    """`typed` in the strict form, which is "" if it leaves no hours; None if it is not hours.

    In a `closure` the hours named are the closed ones, so the word "closed" adds nothing.
    """
    if closure and re.search(r"\bopen", plain(typed)):
        return None
    if re.search(r"night(?!ly)", plain(typed)) and not re.search(r"\d|noon|mid", plain(typed)):
        return None  # a night has no hours of its own
    tokens = _tokens(plain(typed), closure) if len(typed) <= 1000 else []
    if not (clauses := _clauses(tokens, typed, closure, source)):
        return None
    given = [clause for clause in clauses if not clause.shuts]
    given = given or [_Clause(_EVERY_DAY, [_WHOLE_DAY])]
    week = [_all_spans(given, day) for day in range(7)]
    if not closure:
        week = _with_exceptions(week, given, typed, source)
    if is_strict(typed):
        return typed
    for clause in clauses:
        if clause.shuts:
            week = [_without(week[day], day, clause) for day in range(7)]
    if strict := _written(week):
        every_day = " on every day" if strict[0].isdigit() else ""
        note_once(f"{typed!r} was read as {strict}{every_day}", source)
    return strict


def _all_spans(clauses: list[_Clause], day: int) -> list[Span]:
    return [span for clause in clauses if day in clause.days for span in clause.spans]


def _length(spans: list[Span]) -> int:
    return sum(ends - begins for begins, ends in merged(spans))


def _with_exceptions(
    added: list[list[Span]], given: list[_Clause], typed: str, source: str
) -> list[list[Span]]:
    """The week of opening hours. Its shifts have been `added` up, but some may replace others."""
    days = [_day_with_exceptions(given, day) for day in range(7)]
    week = [day.spans for day in days]
    if is_strict(typed):
        if list(map(merged, week)) != list(map(merged, added)):
            fix = f"if one group is an exception to another, write {_written(week)!r}"
            warn(f"a day with two sets of hours is open for both; {fix}", source)
    elif any(day.rival for day in days):
        other = _written([day.rival or day.spans for day in days])
        detail = f"the hours in {shown(typed)} overlap, and were read as {_written(week)!r}"
        warn(f"{detail}; write that to confirm, or else {other!r}", source)
    has_both = len({clause.days == _EVERY_DAY for clause in given}) == 2
    if has_both and not any(day.overlaps for day in days):
        fix = "if they are for some days only, put those days before them"
        warn(f"in {shown(typed)}, the hours with no days were read as on every day; {fix}", source)
    return week


def _day_with_exceptions(given: list[_Clause], day: int) -> _Day:
    """Shifts add up, unless one for fewer days lies mostly within the usual hours.

    So in "6-18, Sat 7-12" Saturday is a short day, and in "6-14, Sat 13-22" a long one.
    """
    found = _Day([])
    for count in range(7, 0, -1):
        clauses = [clause for clause in given if len(clause.days) == count and day in clause.days]
        usual, own = found.spans, _all_spans(clauses, day)
        both = usual + own
        shared = _length(usual) + _length(own) - _length(both)
        if any(clause.replaces for clause in clauses):
            found = _Day(own, overlaps=True)
        elif not shared:
            found = _Day(both, found.overlaps, found.rival and found.rival + own)
        elif shared in (_length(own), _length(usual)):  # adding one to the other would say nothing
            found = _Day(own, overlaps=True)
        elif 2 * shared > _length(own):
            found = _Day(own, overlaps=True, rival=both)
        else:
            found = _Day(both, overlaps=True, rival=own)
    return found


def _tokens(text: str, closure: bool) -> list[_Token]:
    """Nothing, if some of `text` is no token."""
    tokens: list[_Token] = []
    at = 0
    while at < len(text):
        matches = ((kind, re.compile(form).match(text, at)) for kind, form in _TOKENS.items())
        kind, found = next((match for match in matches if match[1]), ("", None))
        if not found:
            return []
        before = "".join(token[0] for token in tokens[-2:])
        if re.fullmatch(_DAILY, found[0]):
            kind = "N"
        elif closure and kind == "X":
            # All of a closure is closed. But in "Sundays, lunch 12-13", lunch may be daily.
            kind = "N" if before == "D," else ""
        is_second_comma = kind in ("&", ",") and before.endswith(("&", ","))
        if kind and not is_second_comma:
            tokens.append((kind, found))
        at = found.end()
    return tokens


def _clauses(tokens: list[_Token], typed: str, closure: bool, source: str) -> list[_Clause]:
    """Nothing, if some of the `tokens` fit no form."""
    kinds = "".join(kind for kind, _ in tokens)
    clauses: list[_Clause] = []
    at = 0
    while at < len(kinds):
        if re.match("[,&;B]|[XEN]W|EX", kinds[at:]):
            at += 1
            continue
        if kinds[at] == "W":
            clauses += _stretch(tokens[at][1], shuts=kinds[:at].endswith(("X", "E")))
            at += 1
            continue
        forms = _CLAUSES
        if closure:
            forms = _CLOSURES + _CLAUSES
        elif clauses and clauses[-1].shuts:
            forms = _FURTHER_CLOSINGS + _CLAUSES
        if not (fit := _first_fit(forms, tokens, kinds, at)):
            return []
        form, found = fit
        for word in _within(tokens, found, "doubt", "N"):
            is_as_typed = form.doubt == "every day" and re.fullmatch(_DAILY, word[0])
            if not is_as_typed:
                warn(f"{word[0]!r} was read as on {form.doubt}; {_COMMA_FIX}", source)
        days = _days_within(tokens, found, "days")
        spans = list(_spans(_within(tokens, found, "spans", "S"), typed, source))
        replaces = kinds[:at].endswith("B") and not form.shuts
        # "Except Wed 12-13" takes an hour away, but "except Fri 7-15" gives Friday's own hours.
        has_hours = bool(clauses) and clauses[0].spans != [_WHOLE_DAY]
        is_exception = has_hours and 0 < len(days) <= 2 and tokens[at][1][0].startswith("except")
        if is_exception and _length(spans) > _LONGEST_BREAK:
            replaces = True
            fix = "if that is wrong, give their hours after a semicolon, as in 6-18; Fri 12-18"
            warn(
                f"in {shown(typed)}, those days were read as having their own hours; {fix}", source
            )
        days = (days or _EVERY_DAY) - _days_within(tokens, found, "but")
        clauses.append(_Clause(days, spans or [_WHOLE_DAY], form.shuts and not replaces, replaces))
        at = found.end()
    return clauses


def _first_fit(
    forms: list[_Form], tokens: list[_Token], kinds: str, at: int
) -> tuple[_Form, re.Match[str]] | None:
    for form in forms:
        found = re.compile(form.pattern).match(kinds, at)
        if found and len(_days_within(tokens, found, "few")) <= 2:
            return form, found
    return None


def _within(
    tokens: list[_Token], clause: re.Match[str], group: str, kind: str
) -> list[re.Match[str]]:
    """The tokens of one `kind` in a `group` of a clause."""
    if group not in clause.groupdict():
        return []
    return [found for its_kind, found in tokens[slice(*clause.span(group))] if its_kind == kind]


def _days_within(tokens: list[_Token], clause: re.Match[str], group: str) -> frozenset[int]:
    """The days that are named. A word such as "nights" adds none: "Sunday nights" is Sunday."""
    return read_days(" ".join(found[0] for found in _within(tokens, clause, group, "D")))


def _seconds(hour: float, typed: str) -> int:
    if hour > 24:
        raise InputError(f"{shown(typed)} has an hour past 24; write hours as in 22:00-06:00")
    return round(hour * 3600)


def _spans(matches: list[re.Match[str]], typed: str, source: str) -> Iterator[Span]:
    before = 0, 0
    for found in matches:
        if not found[1]:
            yield _WHOLE_DAY
            continue
        hours = read_span(found[1], found[2])
        begins, ends = (_seconds(hour, typed) for hour in hours)
        if not is_strict(typed):
            meant = _by_the_half_day(found, hours, before)
            if meant == hours:
                warn_of_small_hours(found[1], found[2], source)
            else:
                begins, ends = (_seconds(hour, typed) for hour in meant)
                fix = "if that is wrong, write both hours with two digits, as in 08:00-05:00"
                warn(f"{found[0]!r} was read as {clock(begins)}-{clock(ends)}; {fix}", source)
        if begins == ends and begins % DAY:
            raise InputError(f"{found[0]!r} has no length; for the whole day, write 00:00-24:00")
        begins %= DAY
        before = begins, ends + DAY if ends <= begins else ends
        yield before


def _by_the_half_day(found: re.Match[str], hours: list[float], before: Span) -> list[float]:
    """The `hours` of a span, with those that seem to be on a 12-hour clock put after noon."""
    begins, ends = hours
    if may_be_afternoon(found[1]) and _begins_too_early(found, hours, before):
        is_later_too = may_be_afternoon(found[2]) and begins < ends <= 12
        return [begins + 12, ends + 12 if is_later_too else ends]
    has_no_length = 0 < begins == ends <= 12
    if may_be_afternoon(found[2]) and (ends_too_early(begins, ends) or has_no_length):
        return [begins, ends + 12]
    return hours


def _begins_too_early(found: re.Match[str], hours: list[float], before: Span) -> bool:
    """Whether a span is in the afternoon, as in "8-12, 1-5" and "lunch 1-2"."""
    begins, ends = hours
    first, last = (seconds / 3600 for seconds in before)
    if 12 < ends <= begins + 12:
        return False
    if 1 <= begins < 4 and re.search(r"lunch\D*$", found.string[: found.start()]):
        return True
    if begins >= 4 and "p" not in found[2]:
        finishes = ends + 12 if ends_too_early(begins, ends) else ends
        if ends > 12 or (first < begins and last < finishes):
            return False  # shifts that overlap: "6-14, 8-22" and "6-10, 9-12"
    return begins < min(last, 12) and last <= begins + 12


def _stretch(found: re.Match[str], shuts: bool) -> list[_Clause]:
    """The clauses of a stretch such as `Fri 18:00 to Mon 06:00`."""
    begins, ends = (
        min(read_days(day)) * DAY + _seconds(read_hour(hour), found[0])
        for day, hour in (found.group(1, 2), found.group(3, 4))
    )
    ends += 7 * DAY * (ends <= begins)
    days: dict[Span, set[int]] = {}
    for day in range(begins // DAY, -(-ends // DAY)):
        span = max(begins - day * DAY, 0), min(ends - day * DAY, DAY)
        days.setdefault(span, set()).add(day % 7)
    return [_Clause(frozenset(alike), [span], shuts) for span, alike in days.items()]


def _without(spans: list[Span], day: int, shut: _Clause) -> list[Span]:
    """What is left of one day's spans. A day off takes away the whole shift that begins on it."""
    if shut.spans == [_WHOLE_DAY]:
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


def _written(week: list[list[Span]]) -> str:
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
