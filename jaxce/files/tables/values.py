"""The value that a row gives for one key, from one cell or from several."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime, time
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.cells.amounts import read_amount, read_count, read_factor, read_tonnes
from jaxce.files.cells.hours import read_hours
from jaxce.files.cells.money import read_money
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.cells.periods import read_periods
from jaxce.files.cells.rates import read_rate, read_ship_rate
from jaxce.files.cells.spans import clock, is_hour, read_hour
from jaxce.files.cells.times import Times, cell_length
from jaxce.files.cells.weekly.tokens import read_days
from jaxce.files.tables.columns import Column
from jaxce.files.tables.layout import AMOUNTS
from jaxce.files.tables.sheets import UNCALCULATED, is_ditto
from jaxce.validation import exact

Filled = list[tuple[Column, Any]]  # the columns of one piece with their cells; None if blank

_FORMULA_ERROR = re.compile(r"#[A-Z/0_]+[!?]|#N/A|#NV|#{3,}|Err:\d+")
_YES = ("yes", "y", "true", "open", "\u2713", "\u2714")
_NO = ("no", "n", "false", "0", "closed", "shut", "off")


def check_cell(cell: Any) -> None:
    if cell == UNCALCULATED:
        raise InputError("the formula has no stored result; open the workbook and save it again")
    if isinstance(cell, str) and _FORMULA_ERROR.fullmatch(cell):
        raise InputError(f"the cell shows the error {cell}; mend its formula, or type a value")
    if is_ditto(cell):
        raise InputError("this is a ditto mark; copy the cell that it stands for in its place")


def read_value(pieces: list[Filled], times: Times) -> Any:
    """`pieces` hold at least one cell that is not blank."""
    column, cell = pieces[0][0]
    kind = column.heading.field.kind
    if kind in ("name", "text"):
        return str(cell)
    if kind == "hours":
        return _hours(pieces, times)
    if kind == "periods":
        return [period for piece in pieces for period in _periods(piece, times)]
    if kind == "duration":
        return _duration(pieces[0], times)
    if kind == "rate":
        rates = _rates(pieces, times)
        return rates if column.heading.key == "rate" else read_ship_rate(times, rates)
    times = replace(times, unit=column.heading.unit)
    if kind == "money":
        return read_money(times, cell, column.heading.key)
    if column.heading.key in AMOUNTS:
        return read_amount(times, cell)
    if kind == "factor":
        return read_factor(times, cell)
    if column.heading.key == "available":
        return times.moments(_moment(pieces[0], times))
    if kind == "moment":
        return times.moment(_moment(pieces[0], times))
    read: Callable[[Times, Any], Any] = read_tonnes if kind == "tonnes" else read_count
    return read(times, cell)


def _rates(pieces: list[Filled], times: Times) -> Any:
    """One column's rate, or the rates of the bays that have a column each."""
    given = [(column.heading, cell) for ((column, cell),) in pieces if cell is not None]
    by_bay = ["numbered" in heading.parts for heading, _ in given]
    if any(by_bay) and not all(by_bay):
        raise InputError("a rate for all bays is given beside one for each; clear one of them")
    if any(cell_length(cell) is not None or isinstance(cell, date) for _, cell in given):
        raise InputError("this is a time, not a rate; format the cell as a number, and retype it")
    rates = [read_rate(replace(times, unit=heading.unit), [cell]) for heading, cell in given]
    flat = [rate for listed in rates for rate in listed]
    return flat if len(flat) > 1 or by_bay[0] else flat[0]


def _duration(piece: Filled, times: Times) -> Any:
    parts = [
        replace(times, unit=column.heading.unit).duration(cell)
        for column, cell in piece
        if cell is not None
    ]
    return float(sum(map(exact, parts))) if len(parts) > 1 else parts[0]


def _time_of_day(cell: Any) -> str:
    """A cell that holds an hour of the day, as HH:MM."""
    if (length := cell_length(cell)) is not None:
        cell = length
    elif re.fullmatch(r"0\.(?!(?:15|30|45)$)\d+", str(cell)):  # a time cell without its format
        cell = float(cell) * 24
    elif found := re.fullmatch(r"(\d\d?)[.,]([0-5]\d|[0-4])", str(cell)):
        cell = f"{found[1]}:{found[2]:0<2}"
    else:
        cell = str(cell)
    hour = read_hour(cell)
    if hour > 24:
        raise InputError(f"{shown(cell)} is no time of day; type it as in 18:00")
    return clock(round(hour * 3600))


def _moment(piece: Filled, times: Times) -> Any:
    """One cell as it is, or a date and a time of day as one text."""
    given = [cell for column, cell in sorted(piece, key=lambda pair: pair[0].is_time)]
    if len(given) == 1 or given[1] is None:
        return given[0]
    day, hour = given[:2]
    if day is None:
        raise InputError(f"the time {shown(hour)} has no date; fill in the date")
    when = times.as_date(day)
    if isinstance(when, datetime):
        if when.time() != time() and f"{when:%H:%M}" != _time_of_day(hour)[:5]:
            raise InputError(f"{shown(day)} and {shown(hour)} give two times; keep one")
        when = when.date()
    return f"{when or day} {_time_of_day(hour)}"


def _periods(piece: Filled, times: Times) -> list[Any]:
    if all(cell is None for _, cell in piece):
        return []
    heading = piece[0][0].heading
    times = replace(times, unit=heading.unit)
    froms, tos = ([pair for pair in piece if (pair[0].end == "to") == to] for to in (False, True))
    # A break is daily unless its cell names days, and lunch is not at night.
    pause = "lunch" if "lunch" in plain(piece[0][0].label) else "break"
    days = heading.days or pause * ("daily" in heading.parts)
    if not tos:
        cells = [cell for _, cell in froms if cell is not None]
        if piece[0][0].end and not re.search(r" to | - |:\d\d-", str(cells[0])):
            raise InputError("the closure has no end; after this column, add one headed To")
        if len(cells) == 1 and isinstance(cells[0], date) and not days:
            return read_periods(times, cells[0])
        text = " ".join(map(str, cells))
        if heading.days and plain(text) in (*_YES, *_NO):
            return read_periods(times, days) if plain(text) in (*_YES[:3], "closed") else []
        return read_periods(times, f"{days} {text}".strip())
    begins = _moment(froms, times) if froms else 0
    if len(tos) == 2 and all(cell is None or column.is_time for column, cell in tos):
        tos = [pair for pair in tos if pair[0].is_time]  # it ends on the day that it begins
    ends = _moment(tos, times)
    if ends is None and type(times.as_date(begins)) is date:
        warn(f"{shown(begins)} has no end, so only that day is closed; fill it in", times.source)
        ends = begins
    if begins is None or ends is None:
        raise InputError("a closure needs both a from and a to; fill in the other")
    if days:
        return read_periods(times, f"{days} {_time_of_day(begins)}-{_time_of_day(ends)}")
    if len(froms) > len(tos) and not times.as_date(ends):
        ends = _time_of_day(ends)
    return read_periods(times, [[begins, ends]])


def _span(piece: Filled) -> Any:
    """The hours in one cell as they are, or a from and a to as one text."""
    cells = [cell for column, cell in sorted(piece, key=lambda pair: pair[0].end == "to")]
    if len(cells) == 1 or cells == [None, None]:
        return cells[0] if cells[0] is None or isinstance(cells[0], date) else str(cells[0])
    if isinstance(cells[0], str) and cells[1] in (None, cells[0]) and not is_hour(cells[0]):
        return cells[0]  # such as "closed" or "24/7"
    if None in cells:
        raise InputError("opening hours need both a from and a to; fill in the other")
    # Hours that were typed keep their form, which shows whether 5 may be in the afternoon.
    return "-".join(str(c) if re.fullmatch(r"\d\d?", str(c)) else _time_of_day(c) for c in cells)


def _hours(pieces: list[Filled], times: Times) -> Any:
    """Opening hours, from columns for the hours, for the days, or for each weekday."""
    usual, days = [], ""
    by_day: dict[str, list[str]] = {}
    for piece in pieces:
        heading, text = piece[0][0].heading, _span(piece)
        if isinstance(text, date):
            return read_hours(times, text)
        if heading.days:
            by_day.setdefault(heading.days, []).extend([text] if text else [])
        elif "days" in heading.parts:
            days = text or ""
        elif text:
            usual.append(text)
    groups = [f"{days} {', '.join(usual)}".strip()] if days or usual else []
    for day, texts in by_day.items():
        text = ", ".join(texts).replace(";", ",")
        if plain(text) in _YES:
            text = ", ".join(usual) or "all day"
        if text:
            text = "closed" if plain(text) in _NO else "all day" if text == "24" else text
            # A day's own column takes the place of the usual hours.
            groups.append(f"but {day} {text}" if days or usual else f"{day} {text}")
    if by_day and not (days or usual) and len(read_days(" ".join(by_day))) < 5:
        detail = "the days that have no column were read as shut; add a column for their hours"
        warn(detail, times.source)
    return read_hours(times, "; ".join(groups))
