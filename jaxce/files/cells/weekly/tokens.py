"""Cut typed hours into tokens, each with a letter for its kind, and read the days in one."""

import re

from jaxce.files.cells.dates import WEEKDAY, WEEKDAYS
from jaxce.files.cells.numerals import plain
from jaxce.files.cells.spans import (
    HOUR,
    TO,
)

Token = tuple[str, re.Match[str]]

EVERY_DAY = frozenset(range(7))
_INITIALS = [name[:2].lower() for name in WEEKDAYS]
_NAME = rf"(?:{WEEKDAY}s?|{'|'.join(_INITIALS)})(?![a-z])\.?"
DAILY = r"daily|nightly|(?:every|each) ?(?:day|night)|nights?|overnight|all week|7 days(?: a week)?"
_SETS = {
    r"week ?days?|work(?:ing)? ?days?|business days?|m-f": frozenset(range(5)),
    r"week-? ?ends?": frozenset({5, 6}),
    DAILY: EVERY_DAY,
}
_DAY_RANGE = rf"{_NAME}(?:{TO}{_NAME})?|(?:{'|'.join(_SETS)})(?![a-z])"
DAYS = rf"(?:{_DAY_RANGE})(?: ?(?:and|[&/+]) ?(?!{DAILY})(?:{_DAY_RANGE}))*"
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


def read_tokens(text: str, closure: bool) -> list[Token]:
    """Nothing, if some of `text` is no token."""
    tokens: list[Token] = []
    at = 0
    while at < len(text):
        matches = ((kind, re.compile(form).match(text, at)) for kind, form in _TOKENS.items())
        kind, found = next((match for match in matches if match[1]), ("", None))
        if not found:
            return []
        before = "".join(token[0] for token in tokens[-2:])
        if re.fullmatch(DAILY, found[0]):
            kind = "N"
        elif closure and kind == "X":
            # All of a closure is closed. But in "Sundays, lunch 12-13", lunch may be daily.
            kind = "N" if before == "D," else ""
        is_second_comma = kind in ("&", ",") and before.endswith(("&", ","))
        if kind and not is_second_comma:
            tokens.append((kind, found))
        at = found.end()
    return tokens
