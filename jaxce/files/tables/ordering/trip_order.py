"""Put the rows of a user's plan in order of departure, and say so."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.cells.numerals import Numerals, plain, shown
from jaxce.files.tables.ordering.departures import Departures, Trip, read_departures, whole_days
from jaxce.files.tables.sheets import MAX_COLUMNS, Sheet
from jaxce.problem import Problem
from jaxce.values.derived import is_cycle

_NUMBERED = r"(?: ?(?:number|num|no|nr|id|#))?"
# For each role, the headings that may have it, the likeliest first.
_HEADINGS = {
    "trip": [
        rf"(?:trip|order){_NUMBERED}",
        rf"(?:(?:trip|departure|dispatch|running) )?(?:order|seq|sequence){_NUMBERED}",
        rf"(?:run|step|position|rank|journey|departure(?= ?(?:n|#))){_NUMBERED}",
        r"#|no|nr|number|n",
    ],
    "published": [r"published(?: (?:departure|time|at))?"],  # which tells no order
    "day": [r"(?!.*(?:arriv|due|end|return|load)).*\b(?:date|day|weekday)"],
    "week": [rf"(?:week|wk){_NUMBERED}"],
    "time": [
        r"(?!.*(?:silo|date$|day$)).*\b(?:depart\w*|dep|leaves?|leaving|d[ie]spatch\w*|etd)\b.*",
        r"(?:(?:start|starts|out|sent)(?: time| at)?|time(?: of day| out)?|date ?(?:and )?time)",
        r"when|hour|timestamp",
    ],
    "train": [rf"(?:train|loco|locomotive|consist|rake|truck|vehicle)(?: name)?{_NUMBERED}"],
}
_GAPS = "some trips have no departure"
_ADD_DEPARTURES = "add a column headed Departs, with dates and times"


def in_trip_order(
    sheet: Sheet, header: int, silos: dict[int, int], silo_column: int, problem: Problem
) -> list[int]:
    """The rows of `silos`, which holds each one's silo number, in the order that trains leave."""
    plan, rows = PlanTable(sheet, header, silos, silo_column, problem), list(silos)
    order, remark = _ordered(plan)
    if plan.has_routes and not plan.faults and order != rows:
        train = dict(zip(rows, plan.names, strict=True)).__getitem__
        remark = remark if sorted(order, key=train) != sorted(rows, key=train) else ""
    if remark:
        warn(remark, sheet.source)
    return order


def train_column(sheet: Sheet, header: int) -> int | None:
    """The column that says which train makes each trip."""
    headings = enumerate(map(_words, sheet.rows[header][:MAX_COLUMNS]))
    return next((at for at, text in headings if re.fullmatch(_HEADINGS["train"][0], text)), None)


def _ordered(plan: "PlanTable") -> tuple[list[int], str]:
    """The rows in order, and a warning if one is due."""
    rows, numbers, departures = list(plan.silos), plan.numbers(), plan.departures()
    is_counted = numbers is not None and len(set(numbers)) == len(rows)
    by_number = _sorted(rows, numbers) if numbers else rows
    if departures and numbers and is_counted:
        agrees = _sorted(rows, departures.times, numbers) == by_number
        # A timetable of jaxce's own is edited by its trip numbers, which leaves its times stale.
        if agrees or departures.guess or plan.is_own:
            departures = None
    own_numbers = set(zip(plan.names, numbers or (), strict=False))
    counts_routes = plan.has_routes and len(own_numbers) == len(rows)
    if departures and not (counts_routes and (departures.guess or departures.by_day)):
        return plan.by_departure(departures, numbers, is_counted)
    if numbers and not (is_counted or counts_routes) and plan.has_trains:
        detail = "trip numbers repeat, so every train's first trip was put first, and so on"
        return _sorted(
            rows, numbers, plan.trains
        ), f"{detail}; for the true order, {_ADD_DEPARTURES}"
    if numbers and not (is_counted or counts_routes) and by_number != rows:
        detail = f"the numbers in {plan.named('trip')} repeat, so the rows were taken as they stand"
        return rows, f"{detail}; for another order, number the trips from first to last"
    if by_number != rows:
        fix = f"to use the order of the rows, delete {plan.named('trip', 'day', 'time')}"
        return by_number, f"the rows were put in the order of their trip numbers; {fix}"
    doubt = plan.doubt(is_counted or counts_routes)
    return rows, doubt and f"the trips were taken in the order of the rows, but {doubt}"


def _sorted(rows: list[int], *keys: Sequence[Any]) -> list[int]:
    return [rows[at] for at in sorted(range(len(rows)), key=lambda at: [key[at] for key in keys])]


def _restart(numbers: list[float] | None, days: Sequence[Any]) -> bool:
    """Whether the trips of each day are numbered from 1."""
    pairs = sorted(zip(days, numbers or (), strict=False))
    each_day = (trips for _, trips in groupby(pairs, lambda pair: pair[0]))
    return bool(pairs) and all(n == at for day in each_day for at, (_, n) in enumerate(day, 1))


def _words(cell: Any) -> str:
    """A heading without its unit and its punctuation."""
    return " ".join(re.findall(r"[^\W_]+|#", re.sub(r"[(\[].*", "", plain(str(cell)[:100]))))


class PlanTable:
    """A table of trips, with the roles of the columns that tell their order."""

    def __init__(
        self, sheet: Sheet, header: int, silos: dict[int, int], silo_column: int, problem: Problem
    ) -> None:
        self.sheet, self.header, self.silos, self.problem = sheet, header, silos, problem
        self.headings = [_words(cell) for cell in sheet.rows[header][:MAX_COLUMNS]]
        self.silo_column = silo_column
        self.is_own = "unload end" in self.headings or "unload end at" in self.headings
        self.columns: dict[str, int] = {}
        self.spare = [
            column
            for column in range(len(self.headings))
            if column != silo_column and any(sheet.cell(row, column) != "" for row in silos)
        ]
        for role, patterns in _HEADINGS.items():
            matches = (c for p in patterns for c in self.spare if re.fullmatch(p, self.headings[c]))
            if (column := next(matches, None)) is not None:
                self.columns[role] = column
                self.spare.remove(column)
        self.has_trains = "train" in self.columns
        self.has_dates = "day" in self.columns and "date" in self.headings[self.columns["day"]]
        # In a network, only the order of each train's own trips counts.
        self.has_routes = self.has_trains and not is_cycle(problem)
        self.names = [str(cell) for cell in self._cells("train", fill=True)]
        self.trains = [re.sub(r"\d+", lambda found: found[0].zfill(9), x) for x in self.names]
        self.faults: list[str] = []

    def only(self, rows: list[int]) -> "PlanTable":
        silos = {row: self.silos[row] for row in rows}
        return PlanTable(self.sheet, self.header, silos, self.silo_column, self.problem)

    def named(self, *roles: str) -> str:
        return " and ".join(self.title(self.columns[x]) for x in roles if x in self.columns)

    def title(self, column: int) -> str:
        return shown(self.sheet.cell(self.header, column))

    def _cells(self, role: str, fill: bool = False) -> list[Any]:
        """A column. With `fill`, a blank repeats the cell above it, as under a merged cell."""
        cells: list[Any] = []
        for row in self.silos:
            cell = self.sheet.cell(row, self.columns[role]) if role in self.columns else ""
            cells.append(cells[-1] if fill and cells and cell == "" else cell)
        return cells

    def numbers(self) -> list[float] | None:
        """Each row's trip number, which may be typed as in `Trip 3`, or 2.5 for one slipped in."""
        if "trip" not in self.columns:
            return None
        cells = self._cells("trip")
        found = [re.fullmatch(r"[^\d-]*-?(\d{1,9}(?:[.,]\d+)?)\D{0,2}", str(x)) for x in cells]
        if None in found:
            cell = shown(cells[found.index(None)])
            self.faults.append(f"{cell} in {self.named('trip')} is no trip number; number them all")
            return None
        return [float(number[1].replace(",", ".")) for number in found if number]

    def departures(self) -> Departures | None:
        days, times = self._cells("day", fill=True), self._cells("time")
        days = whole_days(days, self._cells("week", fill=True), self.has_dates)
        choices = {("time",): [times], ("day", "time"): [days, times], ("day",): [days]}
        fault = None
        for roles, columns in choices.items():
            if not self.columns.keys() >= set(roles):
                continue
            try:
                departures = self._read(columns)
            except InputError as error:
                fault = error
                continue
            if roles == ("day",) and departures.kind == "number":
                return departures._replace(by_day=True)
            # Beside a day, the other column is a time of day, unless it holds the date itself.
            if roles != ("time",) or "day" not in self.columns or departures.kind == "date":
                return departures
        # Where trains may be held, a departure is given to those that are to be.
        if fault and not (self.problem.hold and self.has_routes and fault.detail == _GAPS):
            fix = "give each departure as in 2027-01-15 06:00"
            self.faults.append(f"{self.named('day', 'time')} went unused: {fault}; {fix}")
        return None

    def _read(self, columns: list[list[Any]]) -> Departures:
        rows = zip(zip(*columns, strict=True), self.names, self.silos.values(), strict=True)
        trips = [Trip(list(cells), train, silo) for cells, train, silo in rows]
        if any("" in trip.cells for trip in trips):
            raise InputError(_GAPS)
        numerals = Numerals.learn(columns[-1], self.sheet.separator)
        return read_departures(trips, self.problem, numerals)

    def by_departure(
        self, found: Departures, numbers: list[float] | None, is_counted: bool
    ) -> tuple[list[int], str]:
        rows = list(self.silos)
        ranks = numbers or rows
        # Of trains that are ready together, the lowest number leaves first.
        by_train = not (is_counted or found.by_day or found.times == sorted(found.times))
        is_ranked = is_counted or (found.by_day and _restart(numbers, found.times))
        order = _sorted(
            rows, found.times, self.trains if by_train else ranks if is_ranked else rows
        )
        is_rough = found.by_day and not is_ranked and len(set(found.times)) < len(rows)
        if order != rows or is_counted:
            detail = f"the rows were put in order of departure, by {self.named('day', 'time')}"
            detail += f" and {self.named('trip')}" if is_ranked and not is_counted else ""
            detail += f", taken as {found.guess}" if found.guess else ""
            detail += f", and not by {self.named('trip')}, which disagrees" if is_counted else ""
            detail += ", keeping their order within a day" if is_rough else ""
            fix = (
                f"for the order of the {'numbers' if is_counted else 'rows'}, delete the departures"
            )
            fix = "if that is wrong, give dates and times" if found.guess or is_rough else fix
            return order, f"{detail}; {fix}"
        return order, ""

    def doubt(self, is_counted: bool) -> str:
        """Why the rows may not be in order of departure."""
        runs = len(list(groupby(self.names)))
        if not self.has_routes and 1 < runs == len(set(self.names)) < len(self.names):
            return self.faults[0] if self.faults else f"they are listed by train; {_ADD_DEPARTURES}"
        if is_counted or self.faults:
            return "" if is_counted else self.faults[0]
        for column in self.spare:
            cells = [self.sheet.cell(row, column) for row in self.silos]
            ranks, counted = list(map(str, cells)), [str(at + 1) for at in range(len(cells))]
            is_named = re.search("silo|site|port|bay", self.headings[column])
            if ranks != counted and sorted(ranks) == sorted(counted) and not is_named:
                fix = "if it gives the order, head it Trip"
                return f"{self.title(column)} numbers them otherwise; {fix}"
            if all(re.search(r"\d[-/.]\d+[-/.]\d|\d:\d\d", str(cell)) for cell in cells):
                try:
                    times = self._read([cells]).times
                except InputError:
                    continue
                if times != sorted(times):
                    fix = "if it holds the departures, head it Departs"
                    return f"{self.title(column)} is in another order; {fix}"
        return ""
