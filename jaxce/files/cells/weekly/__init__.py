"""Turn typed weekly or split hours into the strict text that a site holds.

The text is cut into `tokens`, among which patterns find the `clauses`. These are applied in turn
to a `week`, which is then written in the `strict` form.
"""

import re

from jaxce.files.account import note_once
from jaxce.files.cells.numerals import plain
from jaxce.files.cells.weekly.clauses import read_clauses
from jaxce.files.cells.weekly.strict import is_strict, written
from jaxce.files.cells.weekly.tokens import EVERY_DAY, read_tokens
from jaxce.files.cells.weekly.week import WHOLE_DAY, Clause, all_spans, with_exceptions, without


def read_week(typed: str, source: str, closure: bool = False) -> str | None:
    """`typed` in the strict form, which is "" if it leaves no hours; None if it is not hours.

    In a `closure` the hours named are the closed ones, so the word "closed" adds nothing.
    """
    if closure and re.search(r"\bopen", plain(typed)):
        return None
    if re.search(r"night(?!ly)", plain(typed)) and not re.search(r"\d|noon|mid", plain(typed)):
        return None  # a night has no hours of its own
    tokens = read_tokens(plain(typed), closure) if len(typed) <= 1000 else []
    if not (clauses := read_clauses(tokens, typed, closure, source)):
        return None
    given = [clause for clause in clauses if not clause.shuts]
    given = given or [Clause(EVERY_DAY, [WHOLE_DAY])]
    week = [all_spans(given, day) for day in range(7)]
    if not closure:
        week = with_exceptions(week, given, typed, source)
    if is_strict(typed):
        return typed
    for clause in clauses:
        if clause.shuts:
            week = [without(week[day], day, clause) for day in range(7)]
    if strict := written(week):
        every_day = " on every day" if strict[0].isdigit() else ""
        note_once(f"{typed!r} was read as {strict}{every_day}", source)
    return strict
