"""Settle the cells that only their column can explain, and say which reading was taken.

Each function takes whole columns, and rewrites such cells in a form that has one reading.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from statistics import median
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.cells.amounts import TONNES_IN
from jaxce.files.cells.dates import next_date
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.cells.spans import clock
from jaxce.files.cells.times import UNITS, Times, cell_length

_POINTED = re.compile(r"(\d+)[.,](\d+)")
_DAY_AND_MONTH = re.compile(r"(?<![\d.,:])(\d\d?)\.(0[1-9]|1[0-2]?|[2-9])(?![\d.,:])")
_DAY = timedelta(days=1)
_SEASON = 120  # days from start in which 15.01 is more likely a date than a time


@dataclass
class Cells:
    """The filled cells of one column, by row."""

    values: dict[int, Any]
    times: Times  # with the column's unit
    where: Callable[[int], str]

    @property
    def unit(self) -> str:
        return self.times.unit or self.times.time_unit

    def reread(self, readings: dict[int, Any], detail: str) -> None:
        """Take `readings` for those cells, and warn at the first of them."""
        if readings:
            row = min(readings)
            others = f" (and {len(readings) - 1} more likewise)" if len(readings) > 1 else ""
            reading, _, fix = detail.format(readings[row]).partition("; ")
            cell = self.values[row]
            typed = shown(cell) if cell_length(cell) is None else "this cell"
            warn(f"{typed} was read as {reading}{others}; {fix}", self.where(row))
            self.values |= readings


def settle_durations(columns: list[Cells]) -> None:
    _numbers_in_time_cells(columns)
    for column in columns:
        _fractions_of_a_day(column)
        _missing_units(column)
    for unit in ("h:mm", "m:ss", "h"):
        _points_for_colons([column for column in columns if column.unit == unit], unit)


def _typed_number(cell: Any) -> float | None:
    """The number that, typed into a cell whose time format hides whole days, would give it.

    A cell that shows all its hours, as 30:00 does, is no date, and leaves no doubt.
    """
    length = cell_length(cell) if isinstance(cell, date) else None
    days = (length or timedelta()) / _DAY
    return round(days, 2) if days >= 1 and abs(days - round(days, 2)) < 1e-7 else None


def _numbers_in_time_cells(columns: list[Cells]) -> None:
    """A spreadsheet takes 9.5 in a time cell for nine and a half days, and shows 12:00."""
    others = []
    for column in columns:
        for cell in column.values.values():
            if length := cell_length(cell):
                others += [] if _typed_number(cell) else [length / _DAY]
            elif re.fullmatch(r"\d{1,9}(?:\.\d+)?", str(cell)):
                others.append(column.times.days(float(cell)))
    most = 4 * median(others) if others else 2
    for column in columns:
        numbers = {row: _typed_number(cell) for row, cell in column.values.items()}
        unit = column.unit.partition(":")[0]
        column.reread(
            {row: f"{days:g} {unit}" for row, days in numbers.items() if days and days > most},
            "{}, though its time format makes that a number of days; "
            "format it as a number to confirm, or as [h]:mm for the days",
        )


def _fractions_of_a_day(column: Cells) -> None:
    """A time cell that has lost its format shows 5:45 as 0.239583."""
    readings = {}
    for row, cell in column.values.items():
        if column.unit in ("h", "h:mm") and re.fullmatch(r"[01][.,]\d{5,}", str(cell)):
            number = float(str(cell).replace(",", "."))
            as_days, as_hours = (abs(n - round(n)) < 0.01 for n in (number * 1440, number * 60))
            if as_days and (not as_hours or column.unit == "h:mm"):
                readings[row] = clock(round(number * 1440) * 60)
    if column.unit == "h:mm":
        column.reread(readings, "{}, a spreadsheet's fraction of a day; type it so to confirm")
    elif readings:
        row = min(readings)
        fix = f"if it is a time that has lost its format, type {readings[row]}"
        warn(f"{shown(column.values[row])} was read as hours; {fix}", column.where(row))


def _missing_units(column: Cells) -> None:
    """Below 45 min and 30 min, a bare 20 is unlikely to be hours."""
    texts = {row: plain(str(cell)) for row, cell in column.values.items()}
    typed = [x for text in texts.values() if (x := re.fullmatch(r"([\d.]+) ?([a-z]+)", text))]
    units = {UNITS.get(found[2]) for found in typed}
    if len(units) != 1 or (unit := units.pop()) in (None, column.unit):
        return
    with suppress(ValueError):
        longest = replace(column.times, unit=unit).days(max(float(found[1]) for found in typed))
        bare = {row: float(text) for row, text in texts.items() if re.fullmatch(r"[\d.]+", text)}
        odd = (row for row, n in bare.items() if n >= 10 and column.times.days(n) > 8 * longest)
        column.reread(
            {row: column.values[row] for row in odd} if len(bare) <= len(typed) else {},
            f"{{}} {column.unit}, unlike the cells in {unit}; give it its unit",
        )


def _pointed(column: Cells) -> dict[int, re.Match[str]]:
    """The cells such as 5.45, by row."""
    cells = column.values.items()
    return {row: found for row, cell in cells if (found := _POINTED.fullmatch(str(cell)))}


def settle_hours(columns: list[Cells]) -> None:
    """17.25 is a quarter past five, unless a figure such as 6.40 shows that points are colons."""
    pointed = [*map(_pointed, columns)]
    decimals = {found[2] for cells in pointed for found in cells.values()}
    others = decimals - {"0", "00", "25", "50"}
    are_minutes = others and all(re.fullmatch(r"[0-5]\d|[1-4]", each) for each in others)
    for column, cells in zip(columns, pointed, strict=True):
        clocks = {
            row: f"{found[1]}:{found[2] if are_minutes else int(found[2]) * 60 // 100}"
            for row, found in cells.items()
            if found[2] in ("25", "50") and 0 < int(found[1]) < 24
        }
        column.reread(clocks, "{}; if that is wrong, type it with a colon")


def _points_for_colons(columns: list[Cells], unit: str) -> None:
    """Under (h:mm), 5.45 is 5:45, unless a figure such as 5.75 shows that they are decimals."""
    pointed = [*map(_pointed, columns)]
    decimals = {found[2] for cells in pointed for found in cells.values()} - {"0", "00"}
    are_minutes = decimals - {"5", "25"} and all(re.fullmatch(r"[0-5]\d?", d) for d in decimals)
    if unit == "h":
        are_minutes = decimals <= {"15", "3", "30", "45"} and decimals & {"15", "30", "45"}
    for column, cells in zip(columns, pointed, strict=True):
        cells = {row: found for row, found in cells.items() if int(found[2])}
        clocks = {row: f"{found[1]}:{found[2]:0<2}" for row, found in cells.items()}
        if unit != "h" and are_minutes:
            column.reread(clocks, f"{{}}; for decimals, end the heading in ({unit[0]})")
        elif unit != "h" or are_minutes:
            fix = "if the point stands for a colon, type a colon, as in 5:45 for 5.45"
            column.reread({row: column.values[row] for row in cells}, f"a decimal; {fix}")


def day_and_month(typed: str, start: date | None) -> date | None:
    """The date soon after `start` that a number such as 15.01 could be."""
    found = _DAY_AND_MONTH.fullmatch(typed)
    if not (found and start):
        return None
    for month in (found[2], found[2].ljust(2, "0")):  # a number drops the zero of 15.10
        day = next_date(int(month), int(found[1]), start)
        if day and day.toordinal() - start.toordinal() <= _SEASON:
            return day
    return None


def settle_moments(column: Cells, says_date: bool) -> None:
    """Read 15.01 as a date where the column bears that out, and 96 in a date cell as 96."""
    times = column.times
    numbers = {row: _typed_number(cell) for row, cell in column.values.items()}
    column.reread(
        {
            row: f"{number:g} {column.unit.partition(':')[0]}"
            for row, number in numbers.items()
            if number and number > 2
        },
        "{} after start, though it has a date or time format; make it a number or a date",
    )
    if times.unit:
        return
    texts = {row: plain(str(cell)) for row, cell in column.values.items()}
    if times.time_unit in ("h", "d") and _settle_clocks(column, texts):
        return
    if says_date and times.start:
        column.reread(
            {row: column.values[row] for row in texts if re.fullmatch(r"\d{1,4}", texts[row])},
            f"{{}} {times.time_unit} after start; for a date, add its month, as in 15 Jan",
        )
    typed = {row: _DAY_AND_MONTH.findall(text) for row, text in texts.items()}
    days = {
        pair: day_and_month(".".join(pair), times.start) for row in typed for pair in typed[row]
    }
    is_plain = says_date or times.numerals.marks == {","}
    is_padded = any(len(month) == 2 for _, month in days)
    rows = [row for row in texts if typed[row] and not re.search(r"\d ?[a-z]+$", texts[row])]
    if not (is_padded or (is_plain and all(days.values()))):
        return
    has_numbers = any(re.fullmatch(r"[\d.,]+", texts[row]) and not typed[row] for row in texts)
    if times.start and (is_plain or (all(days.values()) and not has_numbers)):

        def as_date(found: re.Match[str]) -> str:
            return str(days[found[1], found[2]] or f"{found[0]}.")

        dates = {row: _DAY_AND_MONTH.sub(as_date, texts[row]) for row in rows}
        column.reread(dates, f"the date {{}}; for a time after start, add {times.time_unit!r}")
    else:
        column.reread(
            {row: column.values[row] for row in rows if re.fullmatch(r"[\d. -]+", texts[row])},
            f"{times.time_unit} after time 0; for a date, add its year and give the config a start",
        )


def _settle_clocks(column: Cells, texts: dict[int, str]) -> bool:
    """0600 is a time of day, and so is 1400 beside it. Says whether the column held only such."""
    texts = {row: re.sub(r"^(\d{4}) ?hrs$", r"\1", text) for row, text in texts.items()}
    clocks = {row: re.fullmatch(r"([01]?\d|2[0-4])([0-5]\d)", text) for row, text in texts.items()}
    found = {row: f"{x[1]:0>2}:{x[2]}" for row, x in clocks.items() if x}
    if any(re.fullmatch(r"0\d{3}", texts[row]) for row in found):
        fix = f"for another day give its date, and for a time after start add {column.unit!r}"
        column.reread(found, f"{{}}; {fix}")
    elif len(found) == len(texts) and all(
        x >= "05" and x[3:] in ("00", "30") for x in found.values()
    ):
        fix = "for a time of day, type a colon, as in 18:00"
        column.reread(dict(column.values), f"{{}} {column.unit} after time 0; {fix}")
    else:
        return False
    return len(found) == len(texts)


def settle_thousands(column: Cells, capacity: float | None) -> None:
    """Where a point is the decimal mark, 6.600 is still more likely to be 6600 tonnes than 6.6."""
    if TONNES_IN.get(column.times.unit or "t", 1) > 1:
        return
    thousands, decimals = {}, {}
    for row, cell in column.values.items():
        found = re.fullmatch(r"(([1-9]\d{0,2})[.,](\d{3}))( ?[a-z]*)", plain(str(cell)))
        if not found or TONNES_IN.get(found[4].strip(), 1) != 1:
            continue
        amount = None  # if the table's other numbers leave it open
        with suppress(InputError):
            amount = column.times.numerals.read(found[1], large=True)
        if amount and amount >= 1000:
            continue
        if capacity and int(found[2]) < capacity:
            thousands[row] = found[2] + found[3] + found[4]
        elif amount:
            decimals[row] = cell
    column.reread(thousands, "{}; if it is a decimal, add a 0 at its end")
    column.reread(decimals, "a decimal; if it means thousands, leave out the mark")
