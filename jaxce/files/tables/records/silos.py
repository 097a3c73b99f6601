"""Read a table of silos."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from jaxce.errors import InputError, warn
from jaxce.files.account import note_once
from jaxce.files.cells.labels import folded, is_total_label
from jaxce.files.cells.numerals import shown
from jaxce.files.cells.sizes import odd_sizes
from jaxce.files.cells.times import Times
from jaxce.files.tables.book import Book
from jaxce.files.tables.layout import JOURNEYS, Field, Layout, base_key
from jaxce.files.tables.lookup import Lookup
from jaxce.files.tables.records import products, totals
from jaxce.files.tables.records.found import Found, in_row
from jaxce.files.tables.records.totals import DEMANDS, DURATIONS
from jaxce.files.tables.rows import MAX_ROWS, Fields, Table
from jaxce.keys import MAX_SILOS
from jaxce.problem import Silo
from jaxce.validation import exact

SITE_FIELDS = (
    Field(
        "bays",
        "count",
        "bays,number of bays,no of bays,bay count,loading bays,unloading bays,"
        "number of loaders,no of loaders",
        "loaders,loading points,load points,spouts,chutes,berths,shovels",
    ),
    Field(
        "open",
        "hours",
        "open,open hours,opening hours,opening times,open times,opening,opening time,open time,"
        "operating hours,operating times,working hours,work hours,business hours,site hours,"
        "trading hours,hours of operation,hours open,opens:from,closes:to,closing time:to,"
        "close time:to,shuts:to,open days:days,days open:days,opening days:days,"
        "working days:days,work days:days,operating days:days",
        "hours,shift,shifts,shift hours,shift times,close:to,closing:to,days:days",
    ),
    Field(
        "closed",
        "periods",
        "closed,closures,closure,closed periods,closed period,closed days,days closed,"
        "closed dates,closure dates,shutdown,shutdowns,reopens:to,reopen:to,reopening:to,"
        "lunch:daily,lunch break:daily",
        "shut,outage,outages,maintenance,downtime,unavailable,holidays,days off,blackout,"
        "break:daily,breaks:daily",
    ),
)
TARGET = Field("target", "tonnes", "target,target tonnes,tonnes target,shift target,tonnes wanted")
NEEDS_TONNES = r"^target\b(?! date)", 'it is read only if the config has objective = "tonnes"'
SILOS = Layout(
    "silo",
    (
        Field(
            "name",
            "name",
            "name,silo name,silo,silos,site name,site",
            "location,elevator,station,siding,depot,origin,source,terminal,mine,silo id,site id",
        ),
        Field(
            "outbound",
            "duration",
            "outbound,outbound time,outbound travel,outbound travel time,outward,outward time,"
            "travel out,time out,to silo,time to silo,travel to silo,port to silo,empty run,"
            "outbound trip,outbound journey,outbound leg,from port,time from port",
            "out,out time,there,empty",
        ),
        Field(
            "load",
            "duration",
            "load,load time,loading time,loading,time to load,load duration,loading duration",
            "fill time,filling",
        ),
        Field(
            "inbound",
            "duration",
            "inbound,inbound time,inbound travel,inbound travel time,inward,inward time,"
            "travel back,travel in,time back,to port,time to port,travel to port,silo to port,"
            "loaded run,inbound trip,inbound journey,inbound leg",
            "return,return time,return travel,back,in,in time,loaded",
        ),
        Field(
            "trips",
            "count",
            "trips,number of trips,no of trips,trip count,trips needed,trips required",
            "trainloads,loads,number of loads,trains,number of trains,no of trains,runs",
        ),
        Field(
            "tonnes",
            "tonnes",
            "tonnes,tons,tonnage",
            "tonnes to move,to move,total tonnes,tonne,"
            "quantity,qty,amount,weight,volume,demand,stock",
        ),
        Field(
            "rate",
            "rate",
            "rate,rates,load rate,loading rate,outload rate,outloading rate",
            "throughput",
        ),
        *SITE_FIELDS,
        Field(
            "due",
            "moment",
            "due,due date,deadline,due by,date due,due time:time,ship date,shipping date,"
            "ship by,deliver by,delivery date,required by,needed by,need by,required date",
            "vessel date,vessel eta,ship eta,cut off,cut off date,target date",
        ),
    ),
    required=(("outbound",), ("load", "rate"), ("inbound",), DEMANDS),
    rereadings=(("trains", "trains"),),
    advice=(NEEDS_TONNES,),
)
_NO_SILO = re.compile(r"(?i)(?:min|max)(?:imum|\.)?|median|(?:example|sample|e\.g)\b.*")
_ADMITS = Field(
    "trains",
    "text",
    "admits,admitted,admitted kinds,kinds admitted,admitted trains,trains admitted,accepts,"
    "allowed trains,trains allowed,allowed kinds,kinds allowed,permitted trains,train kinds,"
    "train kind,train types,train type,truck types,kinds",
)


def read_silos(
    book: Book,
    times: Times,
    capacities: Collection[float] = (),
    ports: Sequence[str] = (),
    kinds: Sequence[str] = (),
    needs_demand: bool = True,
    needs_products: bool = False,
) -> Found:
    """`ports` and `kinds` are the names that the table may use. `capacities` are the trains'.

    Unless the problem `needs_products`, they are read only where they make a difference.
    """
    optional = {_ADMITS: bool(kinds), TARGET: not needs_demand, products.PRODUCT: True}
    layout = replace(
        SILOS,
        fields=(*SILOS.fields, *(field for field, is_read in optional.items() if is_read)),
        waived=() if needs_demand else DEMANDS,
        ports=tuple(ports),
        words=tuple(kinds),
        unlisted=() if needs_products else ("product",),
    )
    is_cycle = len(ports) <= 1 and len(capacities) <= 1 and needs_demand
    trim = None if needs_products else partial(_drop_mere_labels, is_cycle=is_cycle)
    table = book.table(layout, times, min(capacities, default=None), trim)
    if not (rows := _without_totals(table)):
        detail = "there are no silos below the header; add a row each"
        raise InputError(detail, source=table.sheet.source)
    groups = products.by_name(table, rows)
    if len(groups) > MAX_SILOS:
        where = table.where(min(groups[MAX_SILOS]))
        raise InputError(f"too many silos; the limit is {MAX_SILOS:,}", source=where)
    products.check_number_of_products(table, rows)
    _drop_trips_of_products(table, rows)
    joins = [products.join(table, group, "tonnes") for group in groups]
    products.warn_of_twins(table, joins, DURATIONS)
    silos = {one.row: _silo(table, one.row, one.fields, capacities) for one in joins}
    for at, key, detail in odd_sizes(list(silos.values()), times, capacities):
        warn(detail, table.where(list(silos)[at], key))
    for port in ports:
        if table.columns.keys().isdisjoint({"outbound", f"outbound.{port}"}):
            detail = f"no column gives the times from {port!r}, so no train can leave it"
            warn(f"{detail}; add one headed Outbound {port}", table.sheet.source)
    return Found.of(table, list(silos.values()), joins)


def _without_totals(table: Table) -> dict[int, Fields]:
    rows: dict[int, Fields] = {}
    kept: list[Fields] = []
    subtotalled = 0
    # With products, a silo may have several rows.
    most = MAX_ROWS if "product" in table.columns else MAX_SILOS
    for row in table.rows:
        if _is_total(table, row, kept, subtotalled):
            subtotalled = len(kept)
        elif len(rows) <= most:
            rows[row] = table.fields(row)
            kept.append(_summed(rows[row]))
    return rows


def _drop_mere_labels(table: Table, is_cycle: bool) -> None:
    """With no ships, products matter only if a silo has several, or as a network's labels."""
    rows = [row for row in table.rows if not is_total_label(table.label(row))]
    graded = [row for row in rows if table.gives(row, ("product",))]
    names = [folded(str(cell)) for row in graded for _, cell in table.typed(row, ("name",))]
    has_several = "" in names or len(set(names)) < len(names)
    is_complete = graded == rows and all(table.gives(row, ("tonnes",)) for row in rows)
    if not has_several and (is_cycle or not is_complete):
        table.columns.pop("product", None)


def _drop_trips_of_products(table: Table, rows: dict[int, Fields]) -> None:
    for row, fields in rows.items():
        if fields.keys() >= {"product", *DEMANDS}:
            note_once("trips beside the tonnes of a product were ignored", table.where(row))
            del fields["trips"]


def _summed(fields: Fields) -> Fields:
    """A row with one figure for each duration, to tell whether it is a total."""
    sums: Fields = {"load": 0} if "rate" in fields else {}
    for key, value in fields.items():
        if base_key(key) in DURATIONS and isinstance(value, int | float):
            sums[base_key(key)] = sums.get(base_key(key), 0) + value
    if isinstance(fields.get("tonnes"), dict):
        sums["tonnes"] = sum(fields["tonnes"].values())
    return fields | sums


def _is_total(table: Table, row: int, kept: list[Fields], since: int) -> bool:
    label = table.label(row)
    if is_total_label(label):
        _check_total(table, row, kept, since)
        _warn_of_common_values(table, row)
        return True
    product = table.fields(row, ("product",)).get("product")
    if product and not table.gives(row, tuple(_journey_keys(table))):
        return is_total_label(product)  # or else it is a further product of some silo
    fields = _summed(table.fields(row, (*DURATIONS, *DEMANDS, "rate", "name")))
    try:
        found = totals.is_total(fields, kept, since, "name" in table.columns, row == table.rows[-1])
    except InputError as error:
        raise error.within(table.where(row)) from None
    if found:
        warn("this row was skipped as a total of the silos above it", table.where(row))
    elif totals.may_be_total(fields, kept):
        detail = f"{shown(label)} was read as a silo; if it is a total, call it Total"
        warn(detail, table.where(row))
    elif _NO_SILO.fullmatch(label):
        warn(f"{shown(label)} was read as a silo; if it is none, delete its row", table.where(row))
    return found


def _journey_keys(table: Table) -> list[str]:
    return [key for key in table.columns if base_key(key) in JOURNEYS]


def _check_total(table: Table, row: int, kept: list[Fields], since: int) -> None:
    """A total that does not add up may be a silo, or show that a row was lost."""
    try:
        fields = table.fields(row, DEMANDS)
    except InputError:
        return
    if fields and not any(totals.adds_up(fields, part, DEMANDS) for part in (kept, kept[since:])):
        detail = "was skipped as a total, but is not the sum of the silos above"
        warn(f"{shown(table.label(row))} {detail}; if it is a silo, rename it", table.where(row))


def _warn_of_common_values(table: Table, row: int) -> None:
    """A row such as "All silos" may be meant to set something for each."""
    is_sum = table.gives(row, DEMANDS) or not table.label(row).lower().startswith("all")
    sums = (*DURATIONS, *DEMANDS, "rate", "bays") if is_sum else ()
    for key in table.columns:
        if base_key(key) not in ("name", *sums) and table.gives(row, (key,)):
            detail = f"{shown(table.label(row))} was skipped as a total, and this cell with it"
            warn(f"{detail}; to have it hold, copy it into each silo's row", table.where(row, key))


def _silo(table: Table, row: int, fields: Fields, capacities: Collection[float]) -> Silo:
    with in_row(table, row):
        for key in JOURNEYS:
            _join_journeys(table, key, fields)
        if admitted := fields.get("trains"):
            try:
                fields["trains"] = Lookup("kind of train", table.layout.words).several(admitted)
            except InputError as error:
                raise InputError(error.detail, ("trains",)) from None
        if fields.keys().isdisjoint(DEMANDS):
            note_once("a silo with no tonnes or trips never runs out", table.where(row))
        if not fields.keys() >= set(DEMANDS):
            return Silo(**fields)
        if isinstance(fields["tonnes"], dict):
            return Silo(**{**fields, "trips": None})
        if len(capacities) > 1:
            detail = "trips beside tonnes were ignored, as the trains differ in size"
            warn(f"{detail}; to use the trips, clear the tonnes", table.sheet.source)
            return Silo(**{**fields, "trips": None})
        return _with_one_demand(fields, min(capacities, default=None))


def _join_journeys(table: Table, key: str, fields: Fields) -> None:
    """Make one value of a journey's columns. One that names no port is for those that have none."""
    ports = table.layout.ports
    others = [port for port in ports if f"{key}.{port}" not in table.columns]
    times = {port: fields.pop(f"{key}.{port}") for port in ports if f"{key}.{port}" in fields}
    if times and key in fields and not others:
        raise InputError("times by port are given too; clear this, or those", (key,))
    if times or 0 < len(others) < len(ports):
        fields[key] = times | (dict.fromkeys(others, fields[key]) if key in fields else {})


def _with_one_demand(fields: Fields, capacity: float | None) -> Silo:
    """A sheet often works out trips from tonnes, so both may stand if they agree."""
    by_trips, by_tonnes = (Silo(**{**fields, other: None}) for other in ("tonnes", "trips"))
    if capacity is None:
        return by_trips
    needed = math.ceil(exact(by_tonnes.tonnes or 0) / exact(capacity))
    if needed != by_trips.trips:
        detail = f"the tonnes need {needed:,} trips, not {by_trips.trips:,}; clear the wrong one"
        raise InputError(detail, ("trips",))
    return by_tonnes
