"""Find the clauses among the tokens, by patterns over their letters, and read their hours."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from jaxce.errors import InputError, warn
from jaxce.files.cells.numerals import shown
from jaxce.files.cells.spans import (
    clock,
    ends_too_early,
    may_be_afternoon,
    read_hour,
    read_span,
    warn_of_small_hours,
)
from jaxce.files.cells.weekly.strict import DAY, Span, is_strict
from jaxce.files.cells.weekly.tokens import DAILY, EVERY_DAY, Token, read_days
from jaxce.files.cells.weekly.week import (
    WHOLE_DAY,
    Clause,
    open_seconds,
)

_LONGEST_BREAK = 3 * 3600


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


def read_clauses(tokens: list[Token], typed: str, closure: bool, source: str) -> list[Clause]:
    """Nothing, if some of the `tokens` fit no form."""
    kinds = "".join(kind for kind, _ in tokens)
    clauses: list[Clause] = []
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
            is_as_typed = form.doubt == "every day" and re.fullmatch(DAILY, word[0])
            if not is_as_typed:
                warn(f"{word[0]!r} was read as on {form.doubt}; {_COMMA_FIX}", source)
        days = _days_within(tokens, found, "days")
        spans = list(_spans(_within(tokens, found, "spans", "S"), typed, source))
        replaces = kinds[:at].endswith("B") and not form.shuts
        # "Except Wed 12-13" takes an hour away, but "except Fri 7-15" gives Friday's own hours.
        has_hours = bool(clauses) and clauses[0].spans != [WHOLE_DAY]
        is_exception = has_hours and 0 < len(days) <= 2 and tokens[at][1][0].startswith("except")
        if is_exception and open_seconds(spans) > _LONGEST_BREAK:
            replaces = True
            fix = "if that is wrong, give their hours after a semicolon, as in 6-18; Fri 12-18"
            warn(
                f"in {shown(typed)}, those days were read as having their own hours; {fix}", source
            )
        days = (days or EVERY_DAY) - _days_within(tokens, found, "but")
        clauses.append(Clause(days, spans or [WHOLE_DAY], form.shuts and not replaces, replaces))
        at = found.end()
    return clauses


def _first_fit(
    forms: list[_Form], tokens: list[Token], kinds: str, at: int
) -> tuple[_Form, re.Match[str]] | None:
    for form in forms:
        found = re.compile(form.pattern).match(kinds, at)
        if found and len(_days_within(tokens, found, "few")) <= 2:
            return form, found
    return None


def _within(
    tokens: list[Token], clause: re.Match[str], group: str, kind: str
) -> list[re.Match[str]]:
    """The tokens of one `kind` in a `group` of a clause."""
    if group not in clause.groupdict():
        return []
    return [found for its_kind, found in tokens[slice(*clause.span(group))] if its_kind == kind]


def _days_within(tokens: list[Token], clause: re.Match[str], group: str) -> frozenset[int]:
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
            yield WHOLE_DAY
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


def _stretch(found: re.Match[str], shuts: bool) -> list[Clause]:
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
    return [Clause(frozenset(alike), [span], shuts) for span, alike in days.items()]
