"""A text file or a workbook that tables are read from. A workbook may hold several."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from jaxce.errors import nearest, warn
from jaxce.files.account import note
from jaxce.files.cells.numerals import plain
from jaxce.files.cells.times import Times
from jaxce.files.tables.header import OUTDATED, choose_table, find_header
from jaxce.files.tables.layout import MINE_WORDS, Layout, in_our_words
from jaxce.files.tables.rows import MAX_ROWS, Table
from jaxce.files.tables.sheets import HEADER_ROWS, Sheet, read_text_or_bytes, split_text
from jaxce.files.tables.workbook import read_workbook

# By kind of table: what its sheet may be called, besides its noun.
_OTHER_NAMES = {
    "silo": (),
    "port": (),
    "train": ("fleet",),
    "outage": (),
    "ship": ("orders", "vessels", "stem", "shipping stem"),
    "position": ("train positions",),
}
_NO_INPUT = re.compile(
    r"\b(?:notes?|read ?me|help|about|instructions|plan|timetable|sequence|roster)\b"
)


class Book:
    def __init__(self, path: Path, words: Mapping[str, str] | None = None) -> None:
        """`words` has the user's nouns for a train, a silo and a port."""
        self.path = path
        own = ((plain(theirs), ours) for ours, theirs in (words or {}).items() if theirs != ours)
        self._synonyms = (*own, *MINE_WORDS)
        content = read_text_or_bytes(path)
        self._text = content if isinstance(content, str) else None
        self._sheets = [] if isinstance(content, str) else read_workbook(content, path)
        self.is_workbook = self._text is None
        self._settled: set[str] = set()

    def table(
        self,
        layout: Layout,
        times: Times,
        capacity: float | None = None,
        trim: Callable[[Table], None] | None = None,
    ) -> Table:
        """The table of this `layout`. A sheet that is named after another is the last resort.

        `trim` may take out columns, which then count as ignored.
        """
        layout = self._worded(layout)
        if self._text is not None:
            sheets = [split_text(self._text, str(self.path), layout.read, MAX_ROWS)]
        else:
            others = [self.sheet_for(noun) for noun in _OTHER_NAMES if noun != layout.noun]
            free = [sheet for sheet in self._sheets if sheet.name not in self._settled]
            sheets = [s for s in free if s.rows and not any(s is other for other in others)] or free
            if own := self.sheet_for(layout.noun):
                sheets = [own] if find_header(own, layout).found else sheets
        table = Table(choose_table(sheets, layout, self.path), layout, times, capacity)
        if trim:
            trim(table)
        table.give_account()
        self.settle(table.sheet)
        return table

    def sheet_for(self, noun: str) -> Sheet | None:
        """The sheet that is named after this kind of table, unless it is empty or was read."""
        names = (noun, f"{noun}s", *_OTHER_NAMES[noun])
        free = (sheet for sheet in self._sheets if sheet.rows and sheet.name not in self._settled)
        found = sorted(free, key=lambda sheet: plain(sheet.name) != f"{noun}s")
        return next((sheet for sheet in found if self._title(sheet) in names), None)

    def holds(self, sheet: Sheet, layout: Layout) -> bool:
        """Whether `sheet` has the columns that such a table needs."""
        return find_header(sheet, self._worded(layout)).found == len(layout.required)

    def has_rows(self, sheet: Sheet, layout: Layout) -> bool:
        return any(map(any, sheet.rows[find_header(sheet, self._worded(layout)).first :]))

    def _worded(self, layout: Layout) -> Layout:
        is_usual = layout.synonyms == self._synonyms
        return layout if is_usual else replace(layout, synonyms=self._synonyms)

    def _title(self, sheet: Sheet) -> str:
        return in_our_words(plain(sheet.name), self._synonyms)

    def settle(self, sheet: Sheet) -> None:
        """Record that `sheet` has been spoken of."""
        self._settled.add(sheet.name)

    def note_other_sheets(self) -> None:
        """Name the sheets that were not read, with a warning for each that may be meant to be."""
        titles = [f"{noun.title()}s" for noun in _OTHER_NAMES]
        names = []
        for sheet in self._sheets:
            if not sheet.rows or sheet.name in self._settled:
                continue
            title = self._title(sheet)
            if OUTDATED.search(title) or _NO_INPUT.search(title) or not _looks_like_data(sheet):
                names.append(repr(sheet.name))
                continue
            # In "Train outages", it is the last word that tells.
            within = (x for word in title.split()[::-1] for x in titles if x.lower()[:-1] in word)
            meant = next(within, None) or nearest(title, titles, 0.7)
            fix = f"if it gives the {meant.lower()}, call it {meant}" if meant else ""
            fix = fix or f"the sheets that are read are {', '.join(titles)}"
            warn(f"this sheet looks like data, but was not read; {fix}", sheet.source)
        if names:
            note(f"other sheets were not read: {', '.join(names)}", self.path)


def _looks_like_data(sheet: Sheet) -> bool:
    """Whether it has a row of headings, and below that a row with a figure or a date."""
    rows = ([cell for cell in row if cell != ""] for row in sheet.rows[:HEADER_ROWS])
    wide = [row for row in rows if len(row) > 1]
    return any(re.match(r"\d", str(cell)) for row in wide[1:] for cell in row)
