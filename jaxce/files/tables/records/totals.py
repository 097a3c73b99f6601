"""Tell the silos in a table from its totals, subtotals and notes."""

import math
from typing import Any

from jaxce.errors import InputError
from jaxce.files.cells.labels import TOTAL_HINT
from jaxce.files.cells.numerals import plain

DURATIONS = ("outbound", "load", "inbound")
DEMANDS = ("trips", "tonnes")

Fields = dict[str, Any]


def adds_up(row: Fields, silos: list[Fields], keys: tuple[str, ...], over: int = 1) -> bool:
    """Whether, in each of `keys` that it gives, `row` is the sum of `silos`, divided by `over`."""
    given = [key for key in keys if isinstance(row.get(key), int | float)]
    # A CSV file holds times as they were displayed, which is rounded.
    slack = 0.01 if keys == DURATIONS else 1e-4
    return any(row[key] for key in given) and all(
        math.isclose(row[key] * over, sum(silo.get(key) or 0 for silo in silos), rel_tol=slack)
        for key in given
    )


def may_be_total(row: Fields, silos: list[Fields]) -> bool:
    """Whether a row that is no sum still looks like a total, perhaps one that is out of date."""
    demands = [sum(silo.get(key) or 0 for key in DEMANDS) for silo in (row, *silos)]
    return bool(TOTAL_HINT.search(plain(row.get("name", "")))) and demands[0] > max(
        demands[1:] or [math.inf]
    )


def is_total(row: Fields, silos: list[Fields], since: int, is_named: bool, is_last: bool) -> bool:
    """Whether a row with no plain label totals all `silos` above it, or those from `since` on."""
    name = plain(row.get("name", ""))
    hinted = bool(TOTAL_HINT.search(name)) or (is_named and not name)
    has_times = all(key in row for key in DURATIONS)
    groups = (silos, silos[since:])
    if hinted and any(adds_up(row, group, DEMANDS) for group in groups):
        # A real silo called "Total Grain" may happen to need as many trips as the one above.
        return not has_times or len(silos) > 1 or adds_up(row, silos, DURATIONS)
    if not has_times:
        return bool(name and hinted) or (not name and adds_up(row, silos, DEMANDS))
    if not (is_last and len(silos) > 1 and adds_up(row, silos, DEMANDS)):
        return False
    # The mean of identical silos tells nothing: the row may be one more of them.
    differ = any(silo.get(key) != row[key] for silo in silos for key in DURATIONS)
    if adds_up(row, silos, DURATIONS) or (differ and adds_up(row, silos, DURATIONS, len(silos))):
        raise InputError(
            "this row is the sum of those above it; "
            "call it Total, or move it up if it really is a silo"
        )
    return False
