"""Leave out, with a row that is skipped, the rows below it that give its further products."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from jaxce.errors import warn
from jaxce.files.cells.labels import folded
from jaxce.files.cells.numerals import shown
from jaxce.files.tables.columns import Piece
from jaxce.files.tables.sheets import Sheet, is_blank


def tell_left_out(sheet: Sheet, row: int, owner: int, name: str) -> None:
    detail = f"this row was skipped too, as a further product of {shown(name)} in row {owner + 1}"
    warn(f"{detail}; to have it read, write its own name beside it", sheet.where(row))


@dataclass(frozen=True)
class FurtherRows:
    """Tells whose product a row gives, before any of its cells is read as a value."""

    sheet: Sheet
    columns: Mapping[str, list[Piece]]

    def kept(self, rows: Sequence[int], skipped: Collection[int]) -> list[int]:
        """The `rows` that are neither `skipped`, nor further products of one that is."""
        if not (skipped and self.columns.keys() >= {"name", "product"}):
            return [row for row in rows if row not in skipped]
        kept: list[int] = []
        above = gone = remark = None  # the last named row that is read, that is not, and a note
        for row in rows:
            if row in skipped:
                if self._is_remark(row):
                    remark = row
                elif self._name(row):
                    gone = None if above is not None and self._repeats(row, above) else row
            elif gone is not None and self._goes_with(row, gone):
                tell_left_out(self.sheet, row, gone, self._name(gone))
            else:
                kept.append(row)
                if self._texts(row, "name"):
                    above, gone = row, None
                elif above is not None and remark is not None and self._texts(row, "product"):
                    name = shown(self._name(above))
                    detail = f"this was read as a product of {name}, past the note in row"
                    fix = "write the name beside it to confirm"
                    warn(f"{detail} {remark + 1}; {fix}", self.sheet.where(row))
                remark = None
        return kept

    def _name_cell(self, row: int) -> tuple[int, int]:
        return row, self.columns["name"][0][0].at

    def _name(self, row: int) -> str:
        """What is typed in this very row, without the mark of a comment."""
        return str(self.sheet.cell(*self._name_cell(row))).lstrip("#/ ")

    def _texts(self, row: int, *keys: str) -> list[str]:
        """The filled cells of these keys, as the sheet shows them."""
        columns = (one for key in keys for piece in self.columns.get(key, ()) for one in piece)
        places = ((row, column.at) for column in columns)
        cells = (self.sheet.cell(*self.sheet.merged.get(place, place)) for place in places)
        return [str(cell) for cell in cells if not is_blank(cell)]

    def _is_remark(self, row: int) -> bool:
        is_alone = sum(cell != "" for cell in self.sheet.rows[row]) == 1
        return is_alone and self._name_cell(row) not in self.sheet.struck

    def _is_ship(self) -> bool:
        return "cargo" in self.columns

    def _repeats(self, row: int, other: int) -> bool:
        """Whether `row` only gives another product of `other`. A vessel may call twice."""
        for key in ("port", "arrives", "due") if self._is_ship() else ():
            if self._texts(row, key) not in ([], self._texts(other, key)):
                return False
        return folded(self._name(row)) == folded(self._name(other))

    def _goes_with(self, row: int, gone: int) -> bool:
        name_cell = self._name_cell(gone)
        if self.sheet.merged.get(self._name_cell(row)) == name_cell:
            # The name stands for both rows, and holds unless it is what was marked.
            is_comment = str(self.sheet.cell(*name_cell)).startswith(("#", "//"))
            return is_comment or name_cell in self.sheet.struck
        if not self._texts(row, "product"):
            return False
        is_nameless = not self._texts(row, "name")
        if not self._is_ship():
            return is_nameless
        key = "arrives" if "arrives" in self.columns else "due"
        if is_nameless:
            return self._texts(row, key) in ([], self._texts(gone, key))
        return not self._texts(row, key) and self._repeats(row, gone)
