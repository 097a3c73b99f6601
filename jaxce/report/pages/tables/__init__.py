"""The tables of a page, as the `table` macro of `templates/parts.html` takes them.

This module has their cells, and each of the others has the tables of one subject.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from jaxce.report.plots.style import colour
from jaxce.report.words import names, text
from jaxce.report.words.ships.stock import end_of_work
from jaxce.result import Result
from jaxce.values.cargo import Product
from jaxce.values.clock import clock_time
from jaxce.values.derived import day_length


class Cell(NamedTuple):
    """A cell that is more than a number."""

    words: str = ""
    look: str = ""  # classes of style.css
    colour: str = ""  # of a swatch
    share: float | None = None  # shown as a meter


Row = dict[str, str | Cell]  # by heading


def filled(result: Result, rows: Sequence[Row]) -> list[Row]:
    """Without the columns that are empty throughout, and headed in the problem's own words."""
    used = {heading for row in rows for heading, cell in row.items() if not _is_empty(cell)}
    say = names.wording(result.problem)
    headings = {heading: say(heading) for heading in used}
    return [{headings[key]: cell for key, cell in row.items() if key in used} for row in rows]


def _is_empty(cell: str | Cell) -> bool:
    return not cell if isinstance(cell, str) else not cell.words and cell.share is None


def name(given: str | None, look: str = "") -> Cell:
    return Cell(text.one_line(given or ""), f"text {look}")


def lines(each: Iterable[str], look: str = "") -> Cell:
    return Cell("\n".join(map(text.one_line, each)), f"lines {look}")


def by_product(tonnes: Mapping[Product, Fraction | float]) -> Cell:
    """As in "APW 4,000, Barley 11,000"; empty if the problem names no products."""
    parts = (
        f"{product} {text.roughly(float(x))}" for product, x in tonnes.items() if product and x
    )
    return name(", ".join(parts), "wide")


def train_cells(result: Result) -> dict[int, Cell]:
    """By number, each train's name beside its colour."""
    called = enumerate(names.trains(result.problem), 1)
    return {
        number: Cell(own, "label" if " " in own else "label whole", colour(number - 1))
        for number, own in called
    }


class Times:
    """Writes a result's times and durations for a column. None is left empty."""

    def __init__(self, result: Result) -> None:
        self.problem, self.end = result.problem, end_of_work(result)
        self._year_in_doubt = 300 * float(day_length(self.problem))

    def moment(self, time: float | None, weekday: bool = True) -> str:
        """A date has its year only where there could be doubt. One day's plan needs no dates."""
        problem = self.problem
        if time is None:
            return ""
        if not problem.start:
            return text.in_column(problem, time)
        if max(abs(time), self.end) > self._year_in_doubt:
            return text.date_and_time(problem, time)
        written, clock = (
            text.date_and_time(problem, time, full=False),
            clock_time(problem, time, 60),
        )
        if clock.date() == problem.start.date() == clock_time(problem, self.end, 60).date():
            return written.rpartition(" ")[2]
        return f"{clock:%a} {written}" if weekday else written

    def period(self, period: str | Sequence[float]) -> str:
        return period if isinstance(period, str) else " to ".join(map(self.moment, period))

    def length(self, time: float, is_shown: bool = True) -> str:
        return text.in_column(self.problem, time) if is_shown else ""
