"""Read a table of any layout as the keys and values of each row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.account import note
from jaxce.files.cells import doubts
from jaxce.files.cells.dates import WHOLE_DATE, is_day_first, settle_day_first
from jaxce.files.cells.labels import is_remark, is_total_label
from jaxce.files.cells.numerals import Numerals, plain, shown
from jaxce.files.cells.periods import from_lines
from jaxce.files.cells.rates import is_rate, read_rate
from jaxce.files.cells.times import Times
from jaxce.files.tables.columns import Column, describe, read_columns, warn_of_ignored
from jaxce.files.tables.further import FurtherRows
from jaxce.files.tables.header import Header, stated_unit, unread_rules
from jaxce.files.tables.layout import AMOUNTS, Kind, Layout, base_key
from jaxce.files.tables.sheets import is_blank
from jaxce.files.tables.values import check_cell, read_value

MAX_ROWS = 10_000

_UNDIVIDED = (*AMOUNTS, "trips", "count", "target")

Fields = dict[str, Any]


def _example(column: Column) -> str:
    """A date in the order that a heading such as Due (dd/mm/yyyy) gives."""
    order = re.match(r"dd?[-/.]m|mm?[-/.]d", column.heading.remark)
    return "" if not order else "31/12" if order[0][0] == "d" else "12/31"


class Table:
    """The rows below a header, without blank rows, notes and what is struck out."""

    def __init__(
        self, header: Header, layout: Layout, times: Times, capacity: float | None
    ) -> None:
        self.layout, self.sheet = layout, header.sheet
        self.header = self._with_stated_unit(header, times)
        self.columns = read_columns(self.header, layout)
        rows = [
            row
            for row, cells in enumerate(self.sheet.rows[header.first :], header.first)
            if any(cell != "" for cell in cells) and cells != self.sheet.rows[header.row]
        ]
        if len(rows) > MAX_ROWS:
            detail = f"there are over {MAX_ROWS:,} rows; check that this is the right file"
            raise InputError(detail, source=self.sheet.source)
        rows = [row for row in rows if any(self.sheet.cell(row, c.at) != "" for c in self._used())]
        skipped = {row for row in rows if self._is_struck(row) or self._is_note(row)}
        self.rows = FurtherRows(self.sheet, self.columns).kept(rows, skipped)
        for row in self.rows:
            self._check_alignment(row)
        self._cells = {column.at: self._filled(column) for column in self._used()}
        numeric = self._used("duration", "count", "tonnes", "rate", "money", "factor")
        dated = self._used("moment", "periods")
        self.times = replace(
            times,
            numerals=Numerals.learn(self._cells_of(numeric), self.sheet.separator),
            day_first=self._is_day_first(dated, times),
        )
        self._settle_doubts(capacity)
        self._drop_misfits()

    def _is_day_first(self, dated: list[Column], times: Times) -> bool | None:
        """The columns that are read decide. Failing that, so do the dates in the others."""
        texts = [*map(str, self._cells_of(dated)), *map(_example, dated)]
        if (order := is_day_first(texts)) is not None or not dated:
            return order
        cells = (cell for row in self.rows for cell in self.sheet.rows[row])
        dates = [cell for cell in cells if isinstance(cell, str) and WHOLE_DATE.match(cell)]
        if (order := is_day_first(texts + dates)) is not None:
            return order
        return settle_day_first(texts, times.start, self.sheet.source)

    def where(self, row: int, key: str | None = None) -> str:
        keys = [key] if key in self.columns else [k for k in self.columns if base_key(k) == key]
        columns = [column for one in keys for piece in self.columns[one] for column in piece]
        if not columns:
            return self.sheet.where(row)
        column = next((column for column in columns if row in self._cells[column.at]), columns[0])
        return self.sheet.where(row, column.at, column.label)

    def label(self, row: int) -> str:
        """The row's name, or else its first cell."""
        names = [self._cells[column.at].get(row) for column in self._naming()]
        return str(next(cell for cell in (*names, *self.sheet.rows[row]) if cell not in ("", None)))

    def gives(self, row: int, keys: tuple[str, ...]) -> bool:
        """Whether `row` has a cell for any of these keys."""
        pieces = (piece for key in keys for piece in self.columns.get(key, ()))
        return any(row in self._cells[column.at] for piece in pieces for column in piece)

    def typed(self, row: int, keys: Sequence[str]) -> list[tuple[Column, Any]]:
        """The columns of these keys, each with its cell as the sheet shows it."""
        columns = (
            column for key in keys for piece in self.columns.get(key, ()) for column in piece
        )
        places = ((column, (row, column.at)) for column in columns)
        return [(column, self.sheet.cell(*self.sheet.merged.get(at, at))) for column, at in places]

    def fields(self, row: int, keys: tuple[str, ...] | None = None) -> Fields:
        """The values in `row`, of all keys or of those given. Blank cells are left out."""
        fields: Fields = {}
        for key, pieces in self.columns.items():
            cells = [[(c, self._cells[c.at].get(row)) for c in piece] for piece in pieces]
            given = [(c, cell) for piece in cells for c, cell in piece if cell is not None]
            if not given or (keys and key not in keys and base_key(key) not in keys):
                continue
            try:
                for column, cell in given:
                    where = self.sheet.where(row, column.at, column.label)
                    check_cell(cell)
                where = self.where(row, key)
                value_key, times = key, replace(self.times, source=where)
                if key in ("load", "unload") and is_rate(given[0][1]):
                    value_key, value = "rate", read_rate(times, given[0][1])
                else:
                    value = read_value(cells, times)
                if fields.setdefault(value_key, value) is not value:
                    raise InputError("this row gives two rates; clear one")
            except InputError as error:
                detail = error.detail
                if any((row, column.at) in self.sheet.worded for column, _ in given):
                    detail += ", and set the cell's number format to General"
                if given[0][0].heading.port:
                    detail += ", or clear the cell for no route"
                raise InputError(detail, error.place, error.source or where) from None
        return fields

    def check_row(self, row: int, fields: Fields) -> None:
        """Refuse a row that lacks a value, and warn if it was read though it is out of sight."""
        for group in (("name",), *self.layout.required):
            keys = [key for wanted in group for key in self.columns if base_key(key) == wanted]
            if (
                keys
                and set(map(base_key, fields)).isdisjoint(group)
                and group != self.layout.waived
            ):
                fix = f"fill it in, or delete the row if it is no {self.layout.noun}"
                fix = fix if group == ("name",) else self.layout.if_missing or fix
                if len(keys) > 1 and "." in keys[0]:
                    way = "reach" if group == ("outbound",) else "leave"
                    detail = f"no train can {way} {shown(self.label(row))}; give a time to a port"
                    raise InputError(detail, source=self.where(row, keys[0]))
                raise InputError(f"the value is missing; {fix}", source=self.where(row, keys[0]))
        if row in self.sheet.hidden_rows:
            warn("this row is hidden but was read; delete it if unwanted", self.sheet.where(row))

    def give_account(self) -> None:
        remarks = warn_of_ignored(self.header, self.layout, self.columns)
        for row, text in unread_rules(self.header):
            fix = "if it is to hold, put it in the table's columns"
            warn(
                f"{shown(text)} stands above the table, and was skipped; {fix}",
                self.sheet.where(row),
            )
        used = sorted(self._used(), key=lambda column: column.at)
        for column in used:
            if column.at in self.sheet.hidden_columns and self._cells[column.at]:
                where = self.sheet.where(self.header.row, column.at, column.label)
                warn("this column is hidden but was read; delete it if unwanted", where)
        account = [f"read {', '.join(describe(column, self.times.time_unit) for column in used)}"]
        if remarks:
            account.append(f"ignored {', '.join(remarks)}")
        note("; ".join(account), self.sheet.source)

    def _used(self, *kinds: Kind) -> list[Column]:
        columns = (c for pieces in self.columns.values() for piece in pieces for c in piece)
        return [column for column in columns if not kinds or column.heading.field.kind in kinds]

    def _naming(self) -> list[Column]:
        """The column that says what a row is about."""
        return self._used("name") or [c for c in self._used() if c.heading.key in ("kind", "train")]

    def _cells_of(self, columns: list[Column]) -> Iterator[Any]:
        return (cell for column in columns for cell in self._cells[column.at].values())

    def _with_stated_unit(self, header: Header, times: Times) -> Header:
        """Give the durations that name no unit the one in a title, such as "Times in minutes"."""
        bare = [h for h in header.headings if h and h.field.kind == "duration" and not h.remark]
        stated = {key: stated_unit(header, key) for key in dict.fromkeys(h.field.key for h in bare)}
        units = {key: said for key, said in stated.items() if said and said[0] != times.time_unit}
        for said in dict.fromkeys(units.values()):
            keys = ", ".join(key for key in units if units[key] == said)
            fix = "if that is wrong, end each heading in its unit, as in Load (h)"
            warn(f"{said[1]} was taken as the unit of {keys}; {fix}", header.sheet.source)
        headings = [
            replace(h, remark=units[h.field.key][0])
            if h in bare and h and h.field.key in units
            else h
            for h in header.headings
        ]
        return replace(header, headings=headings)

    def _filled(self, column: Column) -> dict[int, Any]:
        """The cells of a column that count, by row."""
        cells, field = {}, column.heading.field
        is_needed = self.layout.needs(field.key)
        # The columns of one value, such as a from and a to, do not lend each other a cell.
        others = (x for pieces in self.columns.values() for x in pieces if column not in x)
        alike = {
            column.at,
            *(c.at for x in others for c in x if c.heading.field.kind == field.kind),
        }
        for row in self.rows:
            # A merged cell holds for all that it spans, but shared trips cannot be divided.
            top, left = self.sheet.merged.get((row, column.at), (row, column.at))
            is_shared = top >= self.header.first and left in alike
            if not is_shared or field.key in _UNDIVIDED:
                top, left = row, column.at
            cell = self.sheet.cell(top, left)
            if field.kind == "periods" and (top, left) in self.sheet.lines:
                cell = from_lines(self.sheet.lines[top, left])
            elif field.key in (*AMOUNTS, "names") and (top, left) in self.sheet.lines:
                cell = (
                    "; ".join(self.sheet.lines[top, left]) if re.search("[a-zA-Z]", cell) else cell
                )
            is_word = field.kind == "name" or (
                field.key == "trains" and str(cell).lower() == "none"
            )
            if cell == "" or (not is_word and is_blank(cell)):
                if cell and column.heading.days and field.kind == "hours":
                    cells[row] = "closed"
                continue
            if (top, left) in self.sheet.partly_struck:
                where = self.sheet.where(row, column.at, column.label)
                fix = "delete that part"
                warn(f"{shown(cell)} is partly struck out but was read whole; {fix}", where)
            elif (top, left) in self.sheet.struck:
                where = self.sheet.where(row, column.at, column.label)
                if not is_needed:
                    warn(f"{shown(cell)} is struck out, so it was ignored", where)
                    continue
                warn(f"{shown(cell)} is struck out but was read; type the value to use", where)
            cells[row] = cell
        return cells

    def _settle_doubts(self, capacity: float | None) -> None:
        def cells(column: Column) -> doubts.Cells:
            where = partial(self.sheet.where, column=column.at, heading=column.label)
            times = replace(self.times, unit=column.heading.unit)
            return doubts.Cells(self._cells[column.at], times, where)

        doubts.settle_durations([cells(column) for column in self._used("duration")])
        doubts.settle_hours([cells(column) for column in self._used("hours")])
        for column in self._used("moment", "periods"):
            if not (column.is_time or "daily" in column.heading.parts or column.heading.days):
                doubts.settle_moments(
                    cells(column), says_date=bool(re.search(r"date|\bday\b", plain(column.label)))
                )
        for column in self._used("tonnes", "count", "rate", "money"):
            is_tonnes = column.heading.field.kind == "tonnes"
            doubts.settle_thousands(cells(column), capacity if is_tonnes else None)

    def _drop_misfits(self) -> None:
        """Leave out an empty column of names, and one under a vague heading that does not fit."""
        for key, pieces in list(self.columns.items()):
            vague = [c for piece in pieces for c in piece if c.heading.is_vague]
            rows = [row for row in self.rows if any(row in self._cells[c.at] for c in vague)]
            if key == "name":
                names = list(self._cells[pieces[0][0].at].values())
                is_ambiguous = len(set(names)) < len(self.rows) and not self._products_differ()
                if not names or (vague and is_ambiguous):
                    del self.columns[key]
            elif rows and not (self.layout.needs(key) or any(self._can_read(r, key) for r in rows)):
                pieces = [[c for c in piece if c not in vague] for piece in pieces]
                self.columns[key] = list(filter(None, pieces))
        self.columns = {key: pieces for key, pieces in self.columns.items() if pieces}

    def _products_differ(self) -> bool:
        """Whether rows that share a name are told apart by their products."""
        keys = ("name", "product")
        pairs = {tuple(cell for _, cell in self.typed(row, keys)) for row in self.rows}
        return "product" in self.columns and len(pairs) == len(self.rows)

    def _can_read(self, row: int, key: str) -> bool:
        try:
            self.fields(row, (key,))
        except InputError:
            return False
        return True

    def _is_struck(self, row: int) -> bool:
        """Whether the row's name is struck out, or else all that it holds."""
        cells = [c.at for c in self._used() if self.sheet.cell(row, c.at) != ""]
        names = [c.at for c in self._naming() if c.at in cells]
        figures = [at for at in cells if at not in names]
        if not any(
            ats and all((row, at) in self.sheet.struck for at in ats) for ats in (names, figures)
        ):
            return False
        label = shown(self.sheet.cell(row, (names or cells)[0]))
        fix = "remove the strikethrough to have it read"
        warn(f"{label} is struck out, so its row was skipped; {fix}", self.sheet.where(row))
        return True

    def _is_note(self, row: int) -> bool:
        """A row with no numbers in it: a remark, a rule, or a line set apart by a blank row."""
        cells = [cell for cell in self.sheet.rows[row] if cell != ""]
        first = cells[0]
        if not isinstance(first, str) or is_total_label(first):
            return False
        read = [
            self.sheet.cell(row, c.at) for c in self._used() if self.sheet.cell(row, c.at) != ""
        ]
        if first not in read and len(read) > 1 and not re.match(r"#|//", first):
            return False  # the remark has a column of its own
        has_figures = len(read) > 2 and any(re.match(r"\d", str(cell)) for cell in read[1:])
        if has_figures and not re.match(r"#|//", first):
            return False
        if any(
            not isinstance(cell, str) or re.fullmatch(r"[\d.,: ]+[a-z]*", cell)
            for cell in cells[1:]
        ):
            if not re.match(r"(#|//) \D", first):
                return False
        elif not is_remark(first) and (len(cells) > 1 or any(self.sheet.rows[row - 1])):
            return False
        warn(f"{shown(first)} was skipped as a note", self.sheet.where(row))
        return True

    def _check_alignment(self, row: int) -> None:
        """An unquoted separator in a cell pushes the later cells into the wrong columns."""
        cells = self.sheet.rows[row]
        width = max(map(len, self.sheet.rows[self.header.row : self.header.first]))
        if self.sheet.separator is None or len(cells) <= width:
            return
        last = max(self._used(), key=lambda column: column.at)
        spilt = [cell for cell in cells[min(last.at + 1, width) :] if cell]
        is_cut = last.heading.field.kind in ("name", "hours", "periods") and last.at >= width - 1
        if spilt and (is_cut or last.at >= width or re.match(r"\d[\d.,: -]*$", spilt[0])):
            raise InputError(
                f"{len(cells)} cells under {width} headings; put quotes round any cell "
                f"that holds {self.sheet.separator!r}, and give every column a heading",
                source=self.sheet.where(row),
            )
