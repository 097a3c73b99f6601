"""What calamine does not tell of a sheet: formats, errors, and what is hidden or struck out."""

from dataclasses import dataclass, field
from typing import Any

from jaxce.files.tables.markup.formats import as_formatted

MAX_CELLS = 2_000_000

Cell = tuple[int, int]  # row and column, from 0


@dataclass(frozen=True)
class Style:
    is_struck: bool = False
    format: str = ""  # of numbers, in Excel's code


@dataclass
class Survey:
    too_large: bool = False
    has_negatives: bool = False
    corrections: dict[Cell, Any] = field(default_factory=dict)
    worded: set[Cell] = field(default_factory=set)  # numbers that their format makes text of
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[Cell] = field(default_factory=set)
    partly_struck: set[Cell] = field(default_factory=set)
    merges: list[tuple[Cell, Cell]] = field(default_factory=list)  # first and last cells

    def add_number(self, cell: Cell, number: float, style: Style) -> None:
        """Correct a cell whose format adds to its meaning, or that calamine would misread."""
        value = as_formatted(number, style.format) if style.format else None
        if isinstance(value, str):
            self.worded.add(cell)
        if value is not None:
            self.corrections[cell] = value
        elif number < 0:  # as a time, it would be wrapped round the clock
            self.corrections[cell] = number
        self.has_negatives |= number < 0

    def add_strikes(self, cell: Cell, stretches: set[bool]) -> None:
        """`stretches` says whether each stretch of the cell's text is struck out."""
        if stretches == {True}:
            self.struck.add(cell)
        elif True in stretches:
            self.partly_struck.add(cell)


def local(name: str) -> str:
    """A tag or an attribute without its namespace."""
    return name.rpartition("}")[2]
