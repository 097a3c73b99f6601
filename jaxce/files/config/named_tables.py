"""Read the tables that a config names. A workbook that is named once gives all that it holds."""

import os
from pathlib import Path
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.cells.times import Times
from jaxce.files.config.syntax import BACKSLASHES
from jaxce.files.tables.book import Book
from jaxce.files.tables.lookup import TrainLookup
from jaxce.files.tables.records.found import Found
from jaxce.files.tables.records.outages import OUTAGES, read_outages
from jaxce.files.tables.records.ports import read_ports, warn_of_odd_ports
from jaxce.files.tables.records.positions import POSITIONS, read_positions
from jaxce.files.tables.records.ships import SHIPS, read_ships
from jaxce.files.tables.records.silos import read_silos
from jaxce.files.tables.records.trains import read_trains
from jaxce.problem import Silo, Trains
from jaxce.values.derived import called
from jaxce.values.parts import silo_name

SECTIONS = ("silos", "ports", "trains", "outages", "ships", "positions")
# A sheet of one of these names may hold something else, which is no reason to stop.
_OPTIONAL = {
    "outages": (OUTAGES, "for outages of trains, give it Train, From and To"),
    "ships": (SHIPS, "for ships or orders, give it Name, Arrives and Tonnes"),
    "positions": (POSITIONS, "for where the trains are at time 0, give it Train and Stage"),
}


def read_tables(fields: dict[str, Any], config: Path | None, times: Times) -> dict[str, Found]:
    """Put each table's values among `fields`, whose other ports, trains and silos are checked."""
    books, found = _books(fields, config), {}
    has_ships = "ships" in books or bool(fields.get("ships"))
    is_shift = fields.get("objective") == "tonnes"
    if "ports" in books:
        found["ports"] = read_ports(books["ports"], times, has_ships, is_shift)
        fields["ports"] = found["ports"].values
    sites = fields.get("ports") or _listed(fields.get("port"))
    ports, rows = called("Port", sites), None
    if "trains" in books:
        rows = read_trains(books["trains"], times, ports or ["Port"], has_ships)
    kinds: list[Trains] = list(rows.trains.values()) if rows else _listed(fields.get("trains"))
    capacities = {kind.capacity for kind in kinds if kind.count and kind.capacity}
    if "ports" in found:
        warn_of_odd_ports(found["ports"], capacities)
    if "silos" in books:
        # One unnamed kind has no name to be admitted by.
        is_plain = len(kinds) == 1 and not kinds[0].name
        names = rows.names if rows else () if is_plain else called("Kind", kinds)
        needs_products = has_ships or "positions" in books or bool(fields.get("positions"))
        found["silos"] = read_silos(
            books["silos"], times, capacities, ports, names, not is_shift, needs_products
        )
        fields["silos"] = found["silos"].values
    if rows:
        silos = _listed(fields.get("silos"))
        fleet = rows.fleet({name for silo in silos for name in silo.trains or ()})
        found["trains"], kinds = fleet.kinds, fleet.kinds.values
        fields["trains"] = kinds if len(kinds) > 1 else kinds[0]
        if silos:
            fields["silos"] = [_admitting(silo, fleet.kinds_called) for silo in silos]
    if "outages" in books:
        found["outages"] = read_outages(books["outages"], times, TrainLookup(kinds))
    if "ships" in books:
        are_named = len(sites) > 1 or any(site.name for site in sites)
        found["ships"] = read_ships(books["ships"], times, ports or ["Port"], are_named, capacities)
    if "positions" in books:
        names = [silo_name(x.name, at) for at, x in enumerate(_listed(fields.get("silos")), 1)]
        fleet_names = TrainLookup(kinds)
        found["positions"] = read_positions(books["positions"], times, fleet_names, names, ports)
    fields |= {key: found[key].values for key in _OPTIONAL if key in found}
    for book in dict.fromkeys(books.values()):
        book.note_other_sheets()
    return found


def _listed(values: Any) -> list[Any]:
    return list(values) if isinstance(values, list | tuple) else [values] if values else []


def _admitting(silo: Silo, kinds_called: dict[str, list[str]]) -> Silo:
    """A name in the table of trains may stand for several kinds."""
    kinds = [kind for name in silo.trains or () for kind in kinds_called.get(name, [name])]
    return silo.replace(trains=list(dict.fromkeys(kinds))) if kinds else silo


def _books(fields: dict[str, Any], config: Path | None) -> dict[str, Book]:
    """The file that each section is to be read from."""
    paths = {k: _path(k, fields[k], config) for k in SECTIONS if isinstance(fields.get(k), str)}
    opened = {
        path: Book(path, dict(fields.get("words") or {})) for path in dict.fromkeys(paths.values())
    }
    books = {key: opened[path] for key, path in paths.items()}
    for key in SECTIONS:
        for book in opened.values():
            if books.get(key) is book or not (sheet := book.sheet_for(key[:-1])):
                continue
            if key in books or key in fields or (key == "ports" and "port" in fields):
                fault = f"{key} are given elsewhere; to use it, set {key} to this workbook instead"
            elif key in _OPTIONAL and not book.holds(sheet, _OPTIONAL[key][0]):
                fault = f"it lacks a column; {_OPTIONAL[key][1]}"
            elif key == "ships" and not book.has_rows(sheet, SHIPS):
                fault = "it has no rows below its header"
            else:
                books[key] = book
                continue
            warn(f"this sheet was ignored, as {fault}", sheet.source)
            book.settle(sheet)
    for key, keys in ("port", {"port", "ports"}), ("trains", {"trains"}):
        if keys.isdisjoint([*fields, *books]) and any(book.is_workbook for book in opened.values()):
            fix = f"add it, or give the workbook a sheet called {max(keys).title()}"
            raise InputError(f"this is required; {fix}", (key,))
    return books


def _path(key: str, name: str, config: Path | None) -> Path:
    # In "data\\new.csv" written with one backslash, TOML sees a line break.
    if any(letter < " " for letter in name):
        raise InputError(BACKSLASHES, (key,))
    if not name.strip():
        raise InputError(f'name the table, as in {key} = "{key}.csv"', (key,))
    name = os.path.expanduser(name.strip().replace("\\", "/"))  # noqa: PTH111 (never raises)
    return config.parent / name if config else Path(name)
