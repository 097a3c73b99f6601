"""A text file or a workbook as grids of cells."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from jaxce.errors import InputError
from jaxce.files.cells.numerals import plain
from jaxce.files.tables.decoding import MAX_BYTES, decode, read_bytes

MAX_COLUMNS = 500
HEADER_ROWS = 100  # how far down a header is looked for
UNCALCULATED = "#UNCALCULATED"

_NOTHING = ("", "-", "--", "n/a", "na", "none", "null", "(blank)")
_PENDING = re.compile(
    r"t\.?b\.?[acdn]\.?(?: ?\d{1,2})?|to be (?:advised|confirmed|nominated)|\(blank\)"
)
_DITTO = re.compile(
    r"""(?i)-? ?(?:["\u201c-\u201f\u2033\u3003]{1,2}|''|\u2019\u2019|,,) ?-?|-do-|do\.|"""
    r"ditto\.?|(?:same )?as above"
)
_INVISIBLE = str.maketrans("", "", "\u200b\u200e\u200f\u2060\ufeff")
_END = "\ud800"  # no decoded text holds this


@dataclass(frozen=True)
class Sheet:
    """Rows of cells: trimmed text ("" if blank), or a workbook's numbers, dates and times."""

    source: str
    rows: list[list[Any]]
    separator: str | None = None  # None in a workbook
    name: str = ""
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    struck: frozenset[tuple[int, int]] = frozenset()
    partly_struck: frozenset[tuple[int, int]] = frozenset()
    worded: frozenset[tuple[int, int]] = frozenset()  # numbers that their format makes text of
    lines: dict[tuple[int, int], list[str]] = field(default_factory=dict)  # of cells with several
    # Each cell of a merged range, to the first one.
    merged: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)

    def cell(self, row: int, column: int) -> Any:
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def where(self, row: int, column: int | None = None, heading: str = "") -> str:
        """A row or a cell, counted from 0, as a spreadsheet program would label it."""
        if column is None:
            return f"{self.source}, row {row + 1}"
        return f"{self.where(row)}, column {letters(column)}" + (f" ({heading})" if heading else "")


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def is_blank(cell: Any) -> bool:
    """Whether a cell is empty, or says that it is."""
    return isinstance(cell, str) and (not cell or (plain(cell) in _NOTHING and not is_ditto(cell)))


def is_ditto(cell: Any) -> bool:
    """Whether a cell says that it is the same as the one above."""
    return isinstance(cell, str) and bool(_DITTO.fullmatch(cell))


def is_pending(cell: Any) -> bool:
    """Whether a cell says that its value is not known yet, as a shipping stem's TBA does."""
    return isinstance(cell, str) and bool(_PENDING.fullmatch(plain(cell[:40])))


def tidy(text: str) -> str:
    """`text` on one line, without the spaces and invisible marks that pasting leaves."""
    return " ".join((text if text.isascii() else text.translate(_INVISIBLE)).split())


def lines_in(row: int, cells: list[Any]) -> dict[tuple[int, int], list[str]]:
    """The lines of each cell of a row that has several."""
    return {
        (row, column): list(filter(None, map(tidy, cell.splitlines())))
        for column, cell in enumerate(cells)
        if isinstance(cell, str) and "\n" in cell.strip()
    }


def is_workbook(content: bytes) -> bool:
    """Whether `content` is a zip archive, or in the container of .xls and encrypted files."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_text_or_bytes(path: Path, most: int = MAX_BYTES) -> str | bytes:
    """A workbook's bytes, or any other file's text. The content decides, not the suffix."""
    content = read_bytes(path, most)
    return content if is_workbook(content) else decode(content, path)


def split_text(
    text: str, source: str, is_heading: Callable[[str], object], most_rows: int
) -> Sheet:
    """Delimited text, split at the separator that brings out the most headings in one row."""

    def headings(separator: str) -> int:
        rows = islice(_records(text[:100_000], separator, source), HEADER_ROWS)
        return max(sum(bool(is_heading(cell)) for cell in row[:MAX_COLUMNS]) for row in rows)

    # Excel hides a first line that declares the separator, so it does not count as a row.
    if declared := re.match(r'"?sep=([,;\t|])"?[,;\t ]*\n', text, re.IGNORECASE):
        text = text[declared.end() :]
    # Excel may save a million empty rows below the last value.
    last_line = text.find("\n", len(text.rstrip(',;\t|" \n')))
    text = text if last_line < 0 else text[:last_line]
    if text.count("\n") > most_rows:
        detail = f"there are over {most_rows:,} rows; check that this is the right file"
        raise InputError(detail, source=source)
    separator = max((declared[1] if declared else "") + ",;\t|", key=headings)
    sheet = Sheet(source, [], separator)
    for row in _records(text, separator, source):
        if row == [_END]:
            break
        if any(_swallows_rows(cell, separator) for cell in row if "\n" in cell):
            detail = 'a quote (") opens and does not close; remove it, or close it'
            raise InputError(detail, source=sheet.where(len(sheet.rows)))
        sheet.lines.update(lines_in(len(sheet.rows), row))
        sheet.rows.append([cell and tidy(cell) for cell in row])
    return sheet


def _records(text: str, separator: str, source: str) -> Iterator[list[str]]:
    lines = (f"{line}\n" for line in f"{text}\n{_END}".split("\n"))
    try:
        yield from csv.reader(lines, delimiter=separator, skipinitialspace=True)
    except csv.Error:
        detail = "a cell is too long; look for a quote that opens and does not close"
        raise InputError(detail, source=source) from None


def _swallows_rows(cell: str, separator: str) -> bool:
    """A stray quote makes one cell of the rows below it, up to the next quote or the end."""
    later_lines = cell.partition("\n")[2]
    numbers = rf"(?:[{separator}] *\d[\d.,:]{{0,20}} *){{3}}"
    return _END in cell or bool(re.search(numbers, later_lines))
