"""Values that were read from a table, which remember their rows."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self

from jaxce.errors import InputError, Place, dotted, warn
from jaxce.files.cells.labels import is_total_label
from jaxce.files.cells.numerals import shown
from jaxce.files.tables.layout import AMOUNTS
from jaxce.files.tables.records.products import Joined
from jaxce.files.tables.rows import Fields, Table


@dataclass(frozen=True)
class Found:
    table: Table
    values: list[Any]
    rows: list[int]  # [values]
    product_rows: list[dict[str, int]] = field(default_factory=list)  # [values], if they have any

    @classmethod
    def of(cls, table: Table, values: list[Any], joins: list[Joined]) -> Self:
        return cls(table, values, [one.row for one in joins], [one.product_rows for one in joins])

    def at_cell(self, error: InputError) -> InputError:
        """An error whose place is among these values, moved to its cell."""
        at, *place = error.place[1:] or ("",)
        if not isinstance(at, int):
            return InputError(error.detail, source=self.table.sheet.source)
        if place and place[0] in AMOUNTS and self.product_rows:
            return self._at_amount(at, error.detail, *map(str, place))
        return _at_cell(self.table, self.rows[at], error.detail, tuple(place))

    def _at_amount(self, at: int, detail: str, key: str, product: str = "") -> InputError:
        """The cell of a `product`'s name, or else that of the tonnes which `detail` speaks of."""
        rows, has_column = self.product_rows[at], "product" in self.table.columns
        # The model's advice is for a config.
        detail, is_unnamed = re.subn(r", as in \{.*\}$", " in a column headed Product", detail)
        if is_unnamed or product:
            row = rows.get(product, self.rows[at])
            return _at_cell(self.table, row, detail, ("product" if has_column else key,))
        named = (row for name, row in rows.items() if f" of {name!r}" in detail)
        return _at_cell(self.table, next(named, self.rows[at]), detail, (key,))


def _at_cell(table: Table, row: int, detail: str, place: Place) -> InputError:
    key = dotted(tuple(part for part in place if isinstance(part, str)))
    where = table.where(row, key)
    is_absent = key and where == table.where(row)
    return InputError(detail, (key,) if is_absent else (), where)


@contextmanager
def in_row(table: Table, row: int) -> Iterator[None]:
    """Move an error about a key to that key's cell."""
    try:
        yield
    except InputError as error:
        raise error if error.source else _at_cell(table, row, error.detail, error.place) from None


def plain_rows(
    table: Table, most: int, may_be_empty: bool = False, is_checked: bool = True
) -> dict[int, Fields]:
    """The fields of each row but the totals. A row that `is_checked` must be whole."""
    rows, noun = dict[int, Fields](), table.layout.noun
    for row in table.rows:
        if is_total_label(label := table.label(row)):
            if not label.lower().startswith(("total", "sum")):
                warn(
                    f"{shown(label)} was skipped as a total; rename it to have it read",
                    table.where(row),
                )
            continue
        if len(rows) == most:
            raise InputError(f"too many {noun}s; the limit is {most:,}", source=table.where(row))
        rows[row] = table.fields(row)
        if is_checked:
            table.check_row(row, rows[row])
    if not (rows or may_be_empty):
        detail = f"there are no {noun}s below the header; add a row each"
        raise InputError(detail, source=table.sheet.source)
    return rows
