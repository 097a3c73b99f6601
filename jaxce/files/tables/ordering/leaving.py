"""The times before which the trips of a user's plan do not leave, in the problem's unit."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.account import keeping_account, note_once
from jaxce.files.cells.dates import settle_day_first
from jaxce.files.cells.numerals import Numerals, plain
from jaxce.files.cells.times import UNITS, Times
from jaxce.files.tables.ordering.departures import Departures
from jaxce.files.tables.ordering.trip_order import PlanTable
from jaxce.files.tables.sheets import Sheet, is_blank
from jaxce.problem import Problem
from jaxce.values.clock import seconds_past_midnight
from jaxce.values.derived import SECONDS_IN

_HOLD = r"(?:not before|h[eo]ld (?:until|till|to))(?: at)?"
_ROUNDING = 60  # seconds, which a spreadsheet drops from the dates that it saves


def leaving_times(
    sheet: Sheet, header: int, silos: dict[int, int], silo_column: int, problem: Problem
) -> dict[int, dict[str, float]]:
    """By row, any `depart`, `not_before` and `published` that it has. `silos` are in trip order."""
    plan = PlanTable(sheet, header, silos, silo_column, problem)
    columns = [at for at, text in enumerate(plan.headings) if re.fullmatch(_HOLD, text)]
    holds = _in_columns(plan, columns)
    departs = _own_departures(plan) if plan.is_own else _departures(plan)
    times: dict[int, dict[str, float]] = {}
    for row in silos:
        given = {"depart": departs.get(row), "not_before": holds.get(row)}
        if own := {key: time for key, time in given.items() if time is not None}:
            times[row] = own
        if len(own) == 2 and _differ(problem, *own.values()):
            times[row] = {"depart": max(own.values())}
            tell = warn if own["depart"] < own["not_before"] else note_once
            detail = "the departure and the hold differ, and the later was used"
            tell(f"{detail}; for the earlier, clear the other", sheet.where(row))
    for row, time in _published(plan).items():
        times.setdefault(row, {})["published"] = time
    return times


def _published(plan: PlanTable) -> dict[int, float]:
    """The departures that hold no train, but from which a re-plan's changes are measured."""
    if "published" in plan.columns:
        return _moments(plan, plan.columns["published"])
    if plan.is_own and not plan.problem.hold:
        # Few runs use these, and one that finds them missing says so.
        with suppress(InputError), warnings.catch_warnings(action="ignore"), keeping_account():
            return _in_columns(plan, _own_columns(plan))
    return {}


def _own_columns(plan: PlanTable) -> list[int]:
    return [at for at, text in enumerate(plan.headings) if text in ("depart", "depart at")]


def _differ(problem: Problem, time: float, other: float) -> bool:
    return abs(time - other) * SECONDS_IN[problem.time_unit] > _ROUNDING


def _in_columns(plan: PlanTable, columns: list[int]) -> dict[int, float]:
    """The moments in a column. A timetable gives each twice, as a number and as a date."""
    found: dict[int, float] = {}
    for column in columns:
        for row, time in _moments(plan, column).items():
            if _differ(plan.problem, found.setdefault(row, time), time):
                fault = f"this is not the time under {plan.title(columns[0])}"
                fix = "correct one of the two, or delete one column"
                raise InputError(f"{fault}; {fix}", source=plan.sheet.where(row, column))
    return found


def _moments(plan: PlanTable, column: int) -> dict[int, float]:
    sheet, problem = plan.sheet, plan.problem
    cells = {row: sheet.cell(row, column) for row in plan.silos}
    cells = {row: cell for row, cell in cells.items() if not is_blank(cell)}
    unit = re.search(r"[(\[] ?(.+?) ?[)\]]", plain(str(sheet.cell(plan.header, column))))
    times = Times(
        problem.time_unit,
        problem.start,
        Numerals.learn(cells.values(), sheet.separator),
        UNITS.get(unit[1]) if unit else None,
        _is_day_first(plan),
    )
    where = {row: sheet.where(row, column) for row in cells}
    return {row: read_hold(replace(times, source=where[row]), cells[row]) for row in cells}


def _is_day_first(plan: PlanTable) -> bool | None:
    """A spreadsheet saves all of a table's dates in one way."""
    texts = [cell for row in plan.silos for cell in plan.sheet.rows[row] if isinstance(cell, str)]
    return settle_day_first(texts, plan.problem.start, plan.sheet.source)


def read_hold(times: Times, cell: Any) -> float:
    try:
        # A script writes three decimals as it does any others, and never marks thousands.
        is_decimal = re.fullmatch(r"\d+\.\d{3}", str(cell)) and times.numerals.separator == ","
        return times.moment(float(cell) if is_decimal else cell, earliest=0)
    except InputError as error:
        raise error.within(times.source) from None


def _own_departures(plan: PlanTable) -> dict[int, float]:
    """Those in a timetable of jaxce's own, which are the planner's wish only with `hold`."""
    where = plan.sheet.source
    if not plan.problem.hold:
        fix = "to keep a re-plan's waiting too, give its result.json"
        note_once(f"its times were worked out afresh; {fix}", where)
        return {}
    departs = _in_columns(plan, _own_columns(plan))
    if "depart" not in plan.headings:
        # A roster's dates are rounded to a second, which must not hold a train. An edited one is
        # on the minute.
        second = 1 / SECONDS_IN[plan.problem.time_unit]
        rounded = (row for row in departs if round(departs[row] / second) % 60)
        departs |= {row: departs[row] - second / 2 for row in rounded}
    last: dict[str, float] = {}
    for row, train in zip(plan.silos, plan.names, strict=True):
        if departs.get(row, last.get(train, 0)) < last.get(train, 0):
            fault = "this trip leaves before the train's last one, so the departures were ignored"
            warn(f"{fault}; correct them, or delete their columns", plan.sheet.where(row))
            return {}
        last[train] = departs.get(row, last.get(train, 0))
    fix = "to have them worked out afresh, delete the departures"
    note_once(f"as hold is set, no trip leaves before its time here; {fix}", where)
    return departs


def _departures(plan: PlanTable) -> dict[int, float]:
    """Those in a planner's own table, where some trips may have none."""
    problem, role = plan.problem, "time" if "time" in plan.columns else "day"
    if role not in plan.columns:
        return {}
    # Times of day with no date are understood by the order of their rows.
    cells = {row: plan.sheet.cell(row, plan.columns[role]) for row in sorted(plan.silos)}
    rows = [row for row, cell in cells.items() if role == "day" or not is_blank(cell)]
    timed = plan.only(rows)
    if not (found := timed.departures()):
        if problem.hold and timed.faults:
            raise InputError(timed.faults[0].replace("went unused", "cannot be read"))
        return {}
    if found.kind == "number" and not found.by_day:
        return _moments(timed, plan.columns[role])
    if found.kind == "date":  # they were read in silence, so say if the order was a guess
        _is_day_first(timed)
    zero = _time_0(found, problem, "week" not in plan.columns and not plan.has_dates)
    if zero is None:
        if problem.hold:
            fix = "give dates" if problem.start else "give the config a start"
            fault = f"{plan.named('day', 'time')} gave only the order of the trips"
            warn(f"{fault}; for trains to keep to the times, {fix}", plan.sheet.source)
        return {}
    if problem.hold and (found.guess or found.kind in ("day", "number")):
        guess = found.guess or "counting the day of time 0 as the first"
        fix = "if that is wrong, give dates and times"
        warn(f"the departures were taken as {guess}; {fix}", plan.sheet.source)
    hours = (24 * time if found.kind == "number" else time for time in found.times)
    seconds = (max(round((hour - zero) * 3600), 0) for hour in hours)
    return {
        row: time / SECONDS_IN[problem.time_unit] for row, time in zip(rows, seconds, strict=True)
    }


def _time_0(found: Departures, problem: Problem, counts_days: bool) -> float | None:
    """What time 0 is among the `found` times, in hours, if that can be told."""
    if found.zero is not None or found.kind not in ("day", "number") or not counts_days:
        return found.zero
    first_day = 0 if min(found.times) < (1 if found.kind == "number" else 24) else 1
    return 24 * first_day + seconds_past_midnight(problem) / 3600
