"""Tables that open cleanly in a spreadsheet and in a script: timetables, ships and fronts."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from fractions import Fraction
from typing import Any

from jaxce.files.store.cargoes import OPENING_STOCK, Cargo, cargoes
from jaxce.front import ParetoResult
from jaxce.problem import Problem
from jaxce.result import TIMES, Result, ShipCall, Trip, is_an_order
from jaxce.values import derived
from jaxce.values.clock import clock_time

Columns = dict[str, Sequence[Any]]  # by heading

_FORMULA_STARTS = ("=", "+", "-", "@")
_SHIP_COLUMNS = "ship", "name", "port", "port_name"  # the first of them
_STAGES = "outbound", "at silo", "loading", "inbound", "at port", "unloading"
# The stages at time 0 in which each of a roster's moments has passed, and so is not known.
_OVER_IN = {
    "depart": _STAGES, "weekday": _STAGES, "arrive_silo": _STAGES[1:], "load_end": _STAGES[3:],
    "arrive_port": _STAGES[4:],
}  # fmt: skip


def to_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> bytes:
    """Text stays text, None is empty, and numbers keep every digit."""
    table = io.StringIO()
    csv.writer(table).writerows(map(_cell, row) for row in (header, *rows))
    text = table.getvalue()
    # Excel needs the byte-order mark to read UTF-8, but it trips up scripts, so ASCII goes without.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _cell(value: object) -> object:
    if isinstance(value, datetime):
        return value.replace(tzinfo=None).isoformat(" ", "seconds")
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def origins(result: Result) -> list[int]:
    """The port (from 1) that each trip leaves from. For one that is under way, it is a guess."""
    standing = [train.port + 1 for train in derived.fleet(result.problem)]
    ports = []
    for trip in result.timetable:
        ports.append(standing[trip.train - 1])
        standing[trip.train - 1] = trip.port
    return ports


def timetable_csv(result: Result) -> bytes:
    """A row per trip: its times, then as dates if there is a `start`, then what else applies."""
    columns = _trip_columns(result)
    first = ["trip", "train", "silo", "silo_name", *TIMES, *(f"{name}_at" for name in TIMES)]
    # An order has one port, and scripts rely on the places of these columns.
    last = ["tonnes", "kind"] if is_an_order(result) else ["port", "port_name", "tonnes", "kind"]
    last += ["after_until", "product", "train_name", "not_before", "not_before_at"]
    last += ["wait_for_room", "under_way"]
    return _chosen(columns, [*first, *last], range(len(result.timetable)))


def roster_csv(result: Result) -> bytes:
    """The trips train by train, as a driver meets them. Times are dates if there is a `start`."""
    columns, trips = _trip_columns(result), result.timetable
    order = [
        "train", "train_name", "kind", "trip", "origin", "depart", "silo_name", "product",
        "arrive_silo", "load_end", "tonnes", "port_name", "arrive_port", "unload_end", "not_before",
        "under_way", "weekday",
    ]  # fmt: skip
    names = [f"{name}_at" if f"{name}_at" in columns else name for name in order]
    stages = {position.train: position.stage for position in result.problem.positions}
    for name in columns.keys() & names:
        if over := _OVER_IN.get(name.removesuffix("_at")):
            columns[name] = [
                None if trip.under_way and stages[trip.train] in over else cell
                for trip, cell in zip(trips, columns[name], strict=True)
            ]
    return _chosen(columns, names, sorted(range(len(trips)), key=lambda at: trips[at].train))


def _trip_columns(result: Result) -> Columns:
    """Every column that means something for this problem."""
    problem, trips = result.problem, result.timetable
    silos, ports = problem.silo_names, derived.port_names(problem)
    columns: Columns = {name: [getattr(trip, name) for trip in trips] for name in Trip.model_fields}
    columns["silo_name"] = [silos[trip.silo - 1] for trip in trips]
    columns["port_name"] = [ports[trip.port - 1] for trip in trips]
    columns["origin"] = [
        None if trip.under_way else ports[port - 1]
        for trip, port in zip(trips, origins(result), strict=True)
    ]
    own_names = derived.train_names(problem)
    columns["train_name"] = [own_names[trip.train - 1] or None for trip in trips]
    for name in ("tonnes", "product", "train_name", "not_before"):
        if all(cell is None for cell in columns[name]):
            del columns[name]
    for name in ("after_until", "wait_for_room", "under_way"):
        if not any(columns[name]):
            del columns[name]
    if problem.start:
        columns |= _as_dates(problem, columns, [*TIMES, "not_before"])
        columns["weekday"] = [f"{clock_time(problem, trip.depart):%a}" for trip in trips]
    if len(kinds := derived.kind_names(problem)) > 1:
        fleet = derived.fleet(problem)
        columns["kind"] = [kinds[fleet[trip.train - 1].kind] for trip in trips]
    return columns


def _as_dates(problem: Problem, columns: Columns, names: Iterable[str]) -> Columns:
    return {
        f"{name}_at": [
            None if time is None else clock_time(problem, time) for time in columns[name]
        ]
        for name in names
        if name in columns
    }


def ships_csv(result: Result) -> bytes | None:
    """A row per ship: its times, what it costs and what fills it. None if there are no ships."""
    if not result.ships:
        return None
    problem, ports, filled = result.problem, derived.port_names(result.problem), cargoes(result)
    columns: Columns = {
        name: [getattr(call, name) for call in result.ships] for name in ShipCall.model_fields
    }
    columns["port_name"] = [ports[call.port - 1] for call in result.ships]
    columns["arrives"] = [ship.arrives for ship in problem.ships]
    columns["tonnes"] = [float(derived.tonnes_in(ship.cargo)) for ship in problem.ships]
    columns["filled_from"] = [_filled_from(problem.silo_names, cargo) for cargo in filled]
    if result.forecast and (outlooks := result.forecast.ships):
        columns["chance_on_time"] = [outlook.on_time for outlook in outlooks]
        columns["mean_demurrage"] = [outlook.demurrage for outlook in outlooks]
    times = "arrives", "cargo_ready", "load_start", "sails", "due"
    dates = _as_dates(problem, columns, times) if problem.start else {}
    last = "late", "demurrage", "tonnes", "filled_from", "chance_on_time", "mean_demurrage"
    return _chosen(columns | dates, [*_SHIP_COLUMNS, *times, *dates, *last], range(len(filled)))


def is_ships_csv(content: bytes) -> bool:
    """Whether it is what `ships_csv` writes, even once a spreadsheet has saved it."""
    headings = re.findall(rb"[a-z_]+", content[:100])
    return tuple(heading.decode() for heading in headings[: len(_SHIP_COLUMNS)]) == _SHIP_COLUMNS


def _filled_from(silos: Sequence[str], cargo: Cargo) -> str:
    """As in "APW: Opening stock 4000, Hill 29000; Barley: Hill 22000"."""

    def lot(silo: int | None, tonnes: Fraction) -> str:
        return f"{silos[silo - 1] if silo else OPENING_STOCK} {float(tonnes):.15g}"

    parts = []
    for product, sources in cargo.items():
        lots = ", ".join(lot(*source) for source in sources.items())
        parts.append(lots if product is None else f"{product}: {lots}")
    return "; ".join(parts)


def _chosen(columns: Columns, names: Iterable[str], rows: Iterable[int]) -> bytes:
    header = [name for name in names if name in columns]
    return to_csv(header, ([columns[name][row] for name in header] for row in rows))


def front_csv(result: ParetoResult) -> bytes:
    """A row per `point`: each objective, `finish_at` if the span has a date, and the `sequence`.

    Spaces part the sequence, which a spreadsheet could take for a number. A network has its `plan`
    instead, as `--plan` takes it.
    """
    problem = result.problem
    dated = problem.start is not None and "span" in result.objectives
    rows = []
    for number, (point, scores) in enumerate(zip(result.front, result.scores, strict=True), 1):
        finish = [clock_time(problem, point.span or 0)] if dated else []
        trips = plan_text(point.plan) if point.plan else " ".join(map(str, point.sequence))
        rows.append([number, *scores, *finish, trips])
    last = "plan" if result.front[0].plan else "sequence"
    return to_csv(["point", *result.objectives, *["finish_at"] * dated, last], rows)


def plan_text(plan: Iterable[Iterable[int | str | None]]) -> str:
    """Each trip's train, silo, port and any product, as `--plan` takes them."""
    return ";".join(",".join(str(part) for part in trip if part is not None) for trip in plan)
