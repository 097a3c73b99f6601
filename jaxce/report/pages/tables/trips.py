"""The tables of trips: the timetable, each train's roster, and what a re-plan changes."""

from collections import Counter, defaultdict
from typing import NamedTuple

from jaxce.files.store.tables import origins
from jaxce.report.pages.tables import Cell, Row, Times, filled, name, train_cells
from jaxce.report.words import changes, names, text
from jaxce.report.words.running import waits
from jaxce.result import Result, Trip
from jaxce.values import derived

# In the order in which a driver meets them.
_ROSTER = (
    "Trip", "Leaves port", "From", "Silo", "Product", "Reaches silo", "Loading starts",
    "Loading ends", "Tonnes", "To", "Reaches port", "Unloading ends", "Held for",
)  # fmt: skip


class Roster(NamedTuple):
    train: int
    title: str
    kind: str  # empty if there is only one
    trips: int
    rows: list[Row]  # which may be only the first of its trips
    outages: list[str]


def timetable(result: Result, most: int) -> list[Row]:
    """The first `most` trips."""
    return filled(result, _rows(result, most, weekdays=False))


def rosters(result: Result, most: int) -> list[Roster]:
    """For each train that works, its share of the first `most` trips, as its driver needs them."""
    problem, times = result.problem, Times(result)
    rows: dict[int, list[Row]] = defaultdict(list)
    for trip, row in zip(result.timetable, _rows(result, most, weekdays=True), strict=False):
        rows[trip.train].append({heading: row[heading] for heading in _ROSTER})
    outages: dict[int, list[str]] = defaultdict(list)
    for outage in sorted(problem.outages, key=lambda outage: outage.period):
        outages[int(outage.train)].append(times.period(outage.period))
    kinds, fleet, titles = (
        derived.kind_names(problem),
        derived.fleet(problem),
        names.titles(problem),
    )
    return [
        Roster(
            train=train,
            title=titles[train - 1],
            kind=kinds[fleet[train - 1].kind] if len(kinds) > 1 else "",
            trips=trips,
            rows=filled(result, rows[train]),
            outages=outages[train],
        )
        for train, trips in sorted(Counter(trip.train for trip in result.timetable).items())
    ]


def turnover(result: Result) -> list[Row]:
    """Each trip that is cancelled or added, train by train."""
    problem, found = result.problem, changes.turnover(result)
    times, trains = Times(result), train_cells(result)
    listed = [(trip, Cell("Cancelled", "label late")) for trip in found.cancelled]
    listed += [(trip, Cell("Added", "label")) for trip in found.added]
    rows: list[Row] = [
        {
            "Train": trains[trip.train],
            "Change": change,
            "Leaves port": times.moment(trip.depart),
            "Trip": name(names.route(problem, trip), "wide"),
        }
        for trip, change in sorted(listed, key=lambda each: (each[0].train, each[0].depart))
    ]
    return filled(result, rows)


def changes_by_train(result: Result) -> list[Row]:
    trains = train_cells(result)
    rows: list[Row] = [
        {
            "Train": trains[change.train],
            "Was to do": name(changes.route(result, change.before, changes.knows_old_ends(result))),
            "Now does": name(changes.route(result, change.after)),
        }
        for change in changes.changes(result)
    ]
    return filled(result, rows)


def _rows(result: Result, most: int, weekdays: bool) -> list[Row]:
    """Work starts when the train has a bay and the site is open."""
    problem, times, trains = result.problem, Times(result), train_cells(result)
    silos, ports, holds = problem.silo_names, derived.port_names(problem), waits.holds(result)

    def port(number: int | None) -> Cell:
        return name(ports[number - 1] if number and len(ports) > 1 else "")

    def row(trip: Trip, origin: int) -> Row:
        def when(moment: str) -> str:
            # What a train that is under way has already done is clipped to time 0.
            time = getattr(trip, moment)
            return "" if trip.under_way and not time else times.moment(time, weekdays)

        queued = waits.for_bays(trip)
        free, leaves = holds.get(trip.trip, (0, 0))
        return {
            "Trip": str(trip.trip),
            "Train": trains[trip.train],
            "From": port(None if trip.under_way else origin),
            "Silo": name(text.one_line(silos[trip.silo - 1], 60)),
            "Product": name(trip.product),
            "To": port(trip.port),
            "Leaves port": "Under way" if trip.under_way else when("depart"),
            "Reaches silo": when("arrive_silo"),
            "Loading starts": when("load_begins"),
            "Loading ends": when("load_end"),
            "Reaches port": when("arrive_port"),
            "Unloading starts": when("unload_begins"),
            "Unloading ends": when("unload_end"),
            "Queueing": times.length(queued, queued > 0),
            "Waiting for room": times.length(trip.wait_for_room, trip.wait_for_room > 0),
            "Tonnes": "" if trip.tonnes is None else text.roughly(trip.tonnes),
            "Held for": Cell(text.duration(problem, leaves - free), "whole") if leaves else "",
            "Counted": Cell("No: too late", "late") if trip.after_until else "",
        }

    return list(map(row, result.timetable[:most], origins(result)))
