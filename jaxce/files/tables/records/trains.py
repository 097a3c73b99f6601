"""Read a table of trains, with a row for each kind or for each train."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from jaxce.errors import InputError, warn
from jaxce.files.account import note
from jaxce.files.cells.amounts import read_names
from jaxce.files.cells.numerals import plain
from jaxce.files.cells.times import Times
from jaxce.files.tables.book import Book
from jaxce.files.tables.layout import Field, Layout
from jaxce.files.tables.lookup import Lookup
from jaxce.files.tables.records.found import Found, in_row, plain_rows
from jaxce.files.tables.rows import Table
from jaxce.keys import MAX_TRAINS
from jaxce.problem import Trains

TRAINS = Layout(
    "train",
    (
        Field(
            "name",
            "name",
            "name,train name,train,train id,train no,train number,id,loco,locomotive,consist,rake,"
            "truck,truck id,truck no,vehicle",
        ),
        Field("kind", "text", "kind,kinds,type,train kind,train type,truck type,class,model"),
        Field(
            "count",
            "count",
            "count,number of trains,no of trains,train count,trains,number of trucks,"
            "no of trucks,how many,quantity,qty,fleet size,sets,train sets",
        ),
        Field(
            "capacity",
            "tonnes",
            "capacity,train capacity,payload,net tonnes,tonnes,tons,tonnage,load,size",
        ),
        Field("names", "text", "names,train names,locos,train ids"),
        Field("min_load", "tonnes", "min load,minimum load,least load,min tonnes,minimum tonnes"),
        Field("pace", "factor", "pace,pace factor,time factor,travel factor,travel time factor"),
        Field(
            "port",
            "text",
            "port,starting port,start port,starts at,home port,home,base,based at,depot,"
            "start location,starting location,location",
        ),
        Field(
            "available",
            "moment",
            "available,available from,first available,ready,ready from,available date,ready date,"
            "available time:time,ready time:time,start date,start time:time",
            "availability",
        ),
    ),
    required=(("count", "capacity", "name", "kind"),),
    rereadings=(("trains", "name"),),
    unlisted=("names",),
    advice=(
        (r"\bcosts?\b", "with ships, a column headed Cost gives that of an hour's travel"),
        (
            r"out of service|outage|unavailable|maintenance|downtime",
            "give it in a sheet called Outages, with the columns Train, From and To",
        ),
    ),
)
_COST = Field(
    "cost",
    "money",
    "cost,costs,travel cost,running cost,operating cost,haulage,haulage cost,haulage rate",
    "rate",
)
_COUNTED = r"(?i)^\d\d? ?[x\u00d7] |[ (][x\u00d7] ?\d\d?\)?$"  # 2 x Long
# What sets kinds apart, and how each is put in a name.
_TRAITS = {
    "port": "{}",
    "capacity": "{:g} t",
    "pace": "pace {:g}",
    "cost": "cost {:g}",
    "min_load": "least {:g} t",
}
_ODD_PACE = 3
_LEAST_TONNES = 10  # 3.200 typed for 3200 becomes 3.2


@dataclass(frozen=True)
class Fleet:
    """The kinds of train, and what the table's own names stand for."""

    kinds: Found
    kinds_called: dict[str, list[str]]


@dataclass(frozen=True)
class TrainRows:
    """The rows as they stand, before those that are alike are made one kind."""

    table: Table
    trains: dict[int, Trains]
    kinds: dict[int, str]  # what the column of kinds says

    @property
    def names(self) -> list[str]:
        """The names that a silo may admit trains by."""
        names = [*self.kinds.values(), *(trains.name for trains in self.trains.values())]
        return list(filter(None, dict.fromkeys(names)))

    def fleet(self, admitted: Collection[str]) -> Fleet:
        """Join the rows that are alike. A train that a silo names stays apart."""
        groups: dict[object, list[int]] = {}
        has_counts = "count" in self.table.columns
        for row, one in self.trains.items():
            stays = one.name in admitted or (has_counts and not self.kinds[row])
            label = (one.name if stays else "") or self.kinds[row]
            traits = tuple(getattr(one, key) for key in _TRAITS)
            groups.setdefault((label, *traits), []).append(row)
        members = list(groups.values())
        names = self._names(members, admitted)
        order = [row for rows in members for row in rows]
        own = self._own_names(order)
        kinds = [self._joined(*each, own) for each in zip(members, names, strict=True)]
        called: dict[str, list[str]] = {}
        for rows, name in zip(members, names, strict=True):
            for label in {
                text for row in rows for text in (self.kinds[row], self.trains[row].name)
            }:
                called.setdefault(label, []).append(name)
        self._say_numbers(kinds, members, is_moved=order != sorted(order))
        return Fleet(Found(self.table, kinds, [rows[0] for rows in members]), called)

    def _own_names(self, order: list[int]) -> dict[int, tuple[str, ...]]:
        """By row, the name of each of its trains, or "". `order` is that of their numbers."""
        uses = Counter(one.name for one in self.trains.values())
        own = {}
        for row in order:
            one = self.trains[row]
            # Beside a count, a name with no kind is that of a kind.
            is_kind = "count" in self.table.columns and not self.kinds[row]
            is_own = one.count == 1 and uses[one.name] == 1 and not is_kind
            own[row] = one.names or (one.name if is_own else "",) * one.count
        names = [name for row in order for name in own[row]]
        if names == [str(number) for number in range(1, len(names) + 1)]:
            return dict.fromkeys(order, ())
        return own

    def _names(self, members: list[list[int]], admitted: Collection[str]) -> list[str]:
        """A name for each kind. Where two would share one, each gets what sets it apart."""
        firsts, names = [self.trains[rows[0]] for rows in members], []
        for rows, one in zip(members, firsts, strict=True):
            is_shared = len({self.trains[row].name for row in rows}) == 1
            own = (
                one.name if is_shared and (one.name in admitted or not self.kinds[rows[0]]) else ""
            )
            by_size = f"{one.capacity:g} t" if one.capacity and len(members) > 1 else ""
            names.append(own or self.kinds[rows[0]] or by_size)
        for key, form in _TRAITS.items():
            values = [getattr(one, key) for one in firsts]
            variants = Counter(name for name, _ in set(zip(names, values, strict=True)))
            names = [
                f"{name} ({form.format(value)})" if name and value and variants[name] > 1 else name
                for name, value in zip(names, values, strict=True)
            ]
        return names

    def _joined(self, rows: list[int], name: str, own: dict[int, tuple[str, ...]]) -> Trains:
        times = [
            time
            for one in map(self.trains.__getitem__, rows)
            for time in (
                one.available if isinstance(one.available, tuple) else [one.available] * one.count
            )
        ]
        available = times if len(set(times)) > 1 else max(times, default=0)
        names = [each for row in rows for each in own[row]]
        with in_row(self.table, rows[-1]):
            # A blank cell stays a key that was not given, so that it can be questioned.
            first = self.trains[rows[0]]
            given = {key: getattr(first, key) for key in first.model_fields_set}
            given |= {"name": name, "count": len(times), "available": available}
            return Trains(**given | {"names": names if any(names) else ()})

    def _say_numbers(self, kinds: list[Trains], members: list[list[int]], is_moved: bool) -> None:
        parts, last = [], 0
        for kind, rows in zip(kinds, members, strict=True):
            first, last = last + 1, last + kind.count
            where = ", ".join(str(row + 1) for row in rows[:8]) + ", ..." * (len(rows) > 8)
            numbers = f"{first}-{last}" if last > first else str(last) if kind.count else "no"
            parts.append(f"{numbers} {kind.name or 'trains'} (row{'s' * (len(rows) > 1)} {where})")
        detail = f"trains are numbered kind by kind: {'; '.join(parts[:20])}"
        if is_moved:
            fix = "to number them in the order of the rows, put the rows of each kind together"
            warn(f"{detail}; {fix}", self.table.sheet.source)
        else:
            note(detail, self.table.sheet.source)


def read_trains(book: Book, times: Times, ports: Sequence[str], has_ships: bool) -> TrainRows:
    layout = replace(TRAINS, fields=(*TRAINS.fields, _COST)) if has_ships else TRAINS
    table, known = book.table(layout, times), Lookup("port", ports)
    trains, kinds, spelt = {}, {}, dict[str, str]()
    for row, fields in plain_rows(table, MAX_TRAINS).items():
        kind = fields.pop("kind", "")
        kinds[row] = spelt.setdefault(kind.casefold(), kind)
        with in_row(table, row):
            if "port" in fields:
                fields["port"] = ports[known.find(fields["port"], table.where(row, "port")) - 1]
            elif "port" in table.columns and len(ports) > 1:
                detail = f"this is blank, so they start at {ports[0]!r}; name the port to confirm"
                warn(detail, table.where(row, "port"))
            if "count" in table.columns and "count" not in fields:
                raise InputError("the value is missing; write how many there are", ("count",))
            if "names" in fields:
                fields["names"] = read_names(fields["names"])
            listed = fields.get("names", fields.get("available"))
            count = len(listed) if isinstance(listed, list) else 1
            trains[row] = Trains(**{"count": count, **fields})
        for key, detail in _doubts(table, row, trains[row]):
            warn(detail, table.where(row, key))
    _warn_of_counts(table, trains)
    return TrainRows(table, trains, kinds)


def _warn_of_counts(table: Table, trains: dict[int, Trains]) -> None:
    """Question a column of times that may hold counts, and a last row that may be a total."""
    has_counts = "count" in table.columns
    if "available" in table.columns:
        column = table.columns["available"][0][0]
        typed = {row: str(table.sheet.cell(row, column.at)) for row in trains}
        most = {
            row: one.count if has_counts or "name" in table.columns else 99
            for row, one in trains.items()
        }
        if (
            plain(column.label) in ("available", "availability")
            and set(typed.values()) != {"0"}
            and all(re.fullmatch(r"\d\d?", x) and int(x) <= most[row] for row, x in typed.items())
        ):
            fix = "if it is how many can run, put that under Count, or else head it Available from"
            where = table.sheet.where(table.header.row, column.at, column.label)
            warn(f"this was read as the time when they are first ready; {fix}", where)
    *above, last = trains.values()
    is_hinted = re.search(r"fleet|combined|total|\ball\b", plain(table.label(max(trains))))
    adds_up = last.count == sum(one.count for one in above) if has_counts else last.capacity
    if len(above) > 1 and adds_up and (has_counts or is_hinted or len(above) > 2):
        sizes = [(one.capacity or 0, (one.capacity or 0) * one.count) for one in above]
        if (last.capacity or 0) in [sum(column) for column in zip(*sizes, strict=True)]:
            detail = "this row sums those above it, but was read as trains"
            warn(f"{detail}; if it is a total, call it Total", table.where(max(trains)))


def _doubts(table: Table, row: int, trains: Trains) -> Iterator[tuple[str, str]]:
    if not 1 / _ODD_PACE <= trains.pace <= _ODD_PACE:
        fix = "write 1.1 for 10% longer than the times given, and 0.9 for 10% shorter"
        yield "pace", f"journeys take these trains {trains.pace:g} times as long; {fix}"
    if trains.capacity and trains.capacity < _LEAST_TONNES:
        fix = f"if it means thousands, write {trains.capacity * 1000:.0f}"
        yield "capacity", f"this was read as {trains.capacity:g} t; {fix}"
    if "count" not in table.columns and re.search(_COUNTED, table.label(row)):
        yield "name", "this row was read as one train; for several, add a column headed Count"
    if "available" in table.columns:
        typed = str(table.sheet.cell(row, table.columns["available"][0][0].at))
        if plain(typed) in ("n/a", "na", "none"):
            fix = "if they cannot run, delete the row"
            yield "available", f"{typed!r} was read as a blank, so as ready at time 0; {fix}"
        is_pair = trains.count == 2 and "," not in table.times.numerals.marks
        if is_pair and re.fullmatch(r"\d+,\d+", typed):
            fix = f"for one each, write {typed.replace(',', '; ')}"
            yield "available", f"{typed} was read as one time for all; {fix}"
