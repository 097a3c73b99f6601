"""Tables that open cleanly in a spreadsheet and in a script: timetables, rosters and fronts."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from jaxce.files.cells.clock import clock_time
from jaxce.front import ParetoResult
from jaxce.result import TIMES, Result, Trip, is_an_order
from jaxce.values import derived

_FORMULA_STARTS = ("=", "+", "-", "@")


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
    """The port (from 1) that each trip leaves from."""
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
    return _chosen(columns, [*first, *last, "after_until"], range(len(result.timetable)))


def roster_csv(result: Result) -> bytes:
    """The trips train by train, as a driver meets them. Times are dates if there is a `start`."""
    columns, trips = _trip_columns(result), result.timetable
    order = [
        "train", "kind", "trip", "origin", "depart", "silo_name", "arrive_silo", "load_end",
        "tonnes", "port_name", "arrive_port", "unload_end",
    ]  # fmt: skip
    names = [f"{name}_at" if f"{name}_at" in columns else name for name in order]
    return _chosen(columns, names, sorted(range(len(trips)), key=lambda at: trips[at].train))


def _trip_columns(result: Result) -> dict[str, Sequence[object]]:
    """Every column that means something for this problem."""
    problem, trips = result.problem, result.timetable
    silos, ports = problem.silo_names, derived.port_names(problem)
    columns: dict[str, Sequence[object]] = {
        name: [getattr(trip, name) for trip in trips] for name in Trip.model_fields
    }
    columns["silo_name"] = [silos[trip.silo - 1] for trip in trips]
    columns["port_name"] = [ports[trip.port - 1] for trip in trips]
    columns["origin"] = [ports[port - 1] for port in origins(result)]
    for name in TIMES if problem.start else ():
        columns[f"{name}_at"] = [clock_time(problem, getattr(trip, name)) for trip in trips]
    if all(trip.tonnes is None for trip in trips):
        del columns["tonnes"]
    if not any(columns["after_until"]):
        del columns["after_until"]
    if len(kinds := derived.kind_names(problem)) > 1:
        fleet = derived.fleet(problem)
        columns["kind"] = [kinds[fleet[trip.train - 1].kind] for trip in trips]
    return columns


def _chosen(
    columns: Mapping[str, Sequence[object]], names: Iterable[str], rows: Iterable[int]
) -> bytes:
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


def plan_text(plan: Iterable[Iterable[int]]) -> str:
    """Each trip's train, silo and port, as `--plan` takes them."""
    return ";".join(",".join(map(str, trip)) for trip in plan)
