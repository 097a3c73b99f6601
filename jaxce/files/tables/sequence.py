"""Read a sequence of trips: silo numbers or names, typed inline or held in a file."""

import csv
import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from jaxce.errors import InputError, warn
from jaxce.files.account import note
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.tables.decoding import MEGABYTE
from jaxce.files.tables.lookup import NUMBER, Entry, Lookup, SiloLookup
from jaxce.files.tables.ordering.trip_order import PlanTable, in_trip_order
from jaxce.files.tables.sheets import (
    HEADER_ROWS,
    MAX_COLUMNS,
    Sheet,
    read_text_or_bytes,
    split_text,
    tidy,
)
from jaxce.keys import MAX_TRIPS
from jaxce.problem import Problem
from jaxce.result import FORMAT

# A timetable of the most trips has about 400 bytes for each, as CSV or as JSON.
MAX_BYTES = 64 * MEGABYTE
MAX_LINES = 3 * MAX_TRIPS

_TOO_LONG = f"the sequence is too long; the limit is {MAX_TRIPS:,} trips"
_SILO_HEADINGS = (
    "silo",
    "silonumber",
    "silono",
    "siloname",
    "silos",
    "site",
    "shovel",
    "shovelname",
    "destination",
    "name",
    "sequence",
)


class TripTable(NamedTuple):
    """A sheet with a row for each trip, and the column that gives its silo."""

    sheet: Sheet
    header: int
    column: int
    entries: dict[int, Entry]  # by row


class Stored(NamedTuple):
    """What a JSON file holds, which should be a result."""

    keys: dict[str, Any]
    source: str

    @classmethod
    def parse(cls, text: str, source: str) -> "Stored":
        try:
            keys = json.loads(text)
        except (ValueError, RecursionError) as failure:
            raise InputError(f"this JSON is damaged ({failure}); use a whole result.json") from None
        if keys.get("format", 1) not in range(1, FORMAT + 1):
            raise InputError(
                f"format {keys['format']} is newer than this jaxce reads; upgrade jaxce"
            )
        return cls(keys, source)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Name the file in any error."""
        try:
            yield
        except InputError as error:
            raise error.within(self.source) from None


TableReader = Callable[[TripTable, SiloLookup], list[Any]]


def file_named(text: str) -> Path:
    """A folder stands for the result that it holds."""
    return Path(text, "result.json") if os.path.isfile(Path(text, "result.json")) else Path(text)


def read_sequence(
    text: str, problem: Problem, read_table: TableReader | None = None
) -> list[Any] | Stored:
    """The checked silo numbers (from 1) in `text`, or in the file that it names.

    A table goes to `read_table`, if that is given, which may make more of it.
    """
    silos = SiloLookup(problem)
    try:
        return silos.resolve(_listed(text, silos, None))
    except InputError:
        looks_like_path = re.fullmatch(r"[^,;\n]*(\.[A-Za-z]{2,4}|[/\\][^,;\n]*)", text[:5000])
        # Unlike Path.exists, this is simply false for text that is too long to be a name.
        if not os.path.exists(text) and (not looks_like_path or silos.named(text)):  # noqa: PTH110
            raise
    try:
        return _from_file(file_named(text), silos, read_table or from_table)
    except InputError as error:
        raise error.within(text) from None


def _from_file(path: Path, silos: SiloLookup, read_table: TableReader) -> list[Any] | Stored:
    content = read_text_or_bytes(path, MAX_BYTES)
    if isinstance(content, bytes):
        from jaxce.files.tables.workbook import read_workbook

        return _from_workbook(read_workbook(content, path), silos, read_table)
    if content.lstrip().startswith("{") and not silos.named(content.lstrip().partition("\n")[0]):
        return Stored.parse(content, str(path))
    if content.count("\n") > MAX_LINES:
        raise InputError(_TOO_LONG)
    if any(is_silo_heading(word) for word in re.split('[,;\t|\n"]', content[:20_000])):
        sheet = split_text(content, str(path), is_silo_heading, MAX_LINES)
        if table := trip_table(sheet, silos):
            return read_table(table, silos)
    return _from_list(_listed(content, silos, path), silos)


def _from_list(entries: list[Entry], silos: SiloLookup) -> list[int]:
    """Without its headings, a grid of trains would be read line by line, so it is refused."""
    for word, where in entries[:2]:
        if re.fullmatch(r"(?i)train(?: ?\d+)?", word) and not silos.named(word):
            fix = "give each trip a row, under the headings Train, Silo and Departs"
            raise InputError(f"this looks like a plan with no Silo column; {fix}", source=where)
    return silos.resolve(entries)


def _from_workbook(sheets: list[Sheet], silos: SiloLookup, read_table: TableReader) -> list[Any]:
    tables = [table for sheet in sheets if (table := trip_table(sheet, silos)) and table.entries]
    for table in tables:
        if len(tables) == 1 or plain(table.sheet.name) == "sequence":
            return read_table(table, silos)
    filled = [sheet for sheet in sheets if sheet.rows]
    if len(filled) != 1:
        raise InputError("cannot tell which sheet to use; call it Sequence, with a 'silo' column")
    entries = [
        (str(cell), filled[0].where(row, column))
        for row, cells in enumerate(filled[0].rows)
        for column, cell in enumerate(cells)
        if cell != ""
    ]
    return _from_list(entries, silos)


def squashed(cell: Any) -> str:
    return re.sub(r"[\W_]", "", plain(str(cell)[:100]))


def is_silo_heading(cell: str) -> bool:
    return squashed(cell) in _SILO_HEADINGS


def unstruck(table: TripTable) -> dict[int, Entry]:
    """The table's silos by row, without those that are struck out."""
    entries = dict(table.entries)
    for row in [row for row in entries if (row, table.column) in table.sheet.struck]:
        silo, where = entries.pop(row)
        fix = "remove the strikethrough to have it read"
        warn(f"{shown(silo)} is struck out, so its trip was skipped; {fix}", where)
    return entries


def from_table(table: TripTable, silos: SiloLookup) -> list[int]:
    entries = unstruck(table)
    by_row = dict(zip(entries, silos.resolve(list(entries.values())), strict=True))
    order = in_trip_order(table.sheet, table.header, by_row, table.column, silos.problem)
    plan = PlanTable(table.sheet, table.header, by_row, table.column, silos.problem)
    if "time" in plan.columns and not plan.is_own:
        fix = "for trains to keep to them, set hold = true, and give a plan with a Train column"
        tell = warn if silos.problem.hold else note
        tell(f"in a sequence, departures give only the order; {fix}", table.sheet.source)
    return [by_row[row] for row in order]


def trip_table(sheet: Sheet, silos: SiloLookup) -> TripTable | None:
    """The silo column of a table; None if there is no such column."""
    for header, cells in enumerate(sheet.rows[:HEADER_ROWS]):
        if any(silos.named(str(cell)) or silos.numbered(str(cell)) for cell in cells[:MAX_COLUMNS]):
            continue
        headings = [squashed(cell) for cell in cells[:MAX_COLUMNS]]
        if columns := [headings.index(word) for word in _SILO_HEADINGS if word in headings]:
            rows = [row for row in range(header + 1, len(sheet.rows)) if any(sheet.rows[row])]
            rows = [row for row in rows if sheet.rows[row] != cells]
            if len(headings) == 1 and any(len(sheet.rows[row]) > 1 for row in rows):
                return None
            # Beside another silo column, one headed Sequence numbers the trips.
            columns = [at for at in columns if headings[at] != "sequence"] or columns
            entries = {row: entry_in(sheet, row, columns, silos) for row in rows}
            entries = {row: entry for row, entry in entries.items() if entry[0] not in ("", "-")}
            return TripTable(sheet, header, columns[0], entries)
    return None


def entry_in(sheet: Sheet, row: int, columns: list[int], known: Lookup) -> Entry:
    """What a row gives in the first of `columns`. A name in the second must agree with it."""
    word, *others = (str(sheet.cell(row, column)) for column in columns)
    where = sheet.where(row, columns[0])
    number = known.numbered(word) if others else None
    if number and known.named(others[0]) not in (None, number):
        name = repr(known.names[number - 1]) if known.names[number - 1] else "another"
        detail = f"{known.noun} {word} is {name}, not {shown(others[0])}"
        raise InputError(f"{detail}; correct one of the two, or delete one column", source=where)
    return word or next(iter(others), ""), where


def _listed(text: str, silos: SiloLookup, path: Path | None) -> list[Entry]:
    """Silos parted by lines, commas, semicolons or tabs, and numbers by spaces too."""
    entries: list[Entry] = []
    for number, line in enumerate(_unbracketed(text, silos).split("\n"), 1):
        where = f"{path}, line {number}" if path else ""
        is_comment = line.lstrip().startswith("#") and not silos.named(re.split("[,;\t]", line)[0])
        if is_comment or (not entries and is_silo_heading(line) and not silos.named(line)):
            continue
        entries += [(word, where) for word in _words(line, silos)]
        if len(entries) > MAX_TRIPS:
            raise InputError(_TOO_LONG)
    if not entries:
        raise InputError("the sequence is empty; list the silo of each trip, as in 1,1,2")
    return entries


def _unbracketed(text: str, silos: SiloLookup) -> str:
    """A list as Python or JSON prints it, without its brackets."""
    inner = text.strip()
    if inner[:1] + inner[-1:] in ("[]", "()") and not silos.named(re.split("[,;\t\n]", inner)[0]):
        try:
            return "\n".join(map(str, json.loads(inner)))
        except (ValueError, RecursionError):
            return inner[1:-1]
    return text


def _words(line: str, silos: SiloLookup) -> list[str]:
    if len(line) > 100 * MAX_TRIPS:
        raise InputError(_TOO_LONG)
    if silos.named(line):
        return [line if line in silos.names else tidy(line)]
    unquoted = re.sub(r'"[^"]*"', "", line)
    if sum(map(unquoted.count, "\t;,")) > 2 * MAX_TRIPS:
        raise InputError(_TOO_LONG)
    separator = next((mark for mark in "\t;," if mark in unquoted), ",")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    words = []
    for cell in filter(None, map(tidy, cells)):
        parts = cell.replace(",", " ").split()
        known = all(silos.named(part) or NUMBER.fullmatch(part) for part in set(parts))
        words += parts if known and not silos.named(cell) else [cell]
    return words
