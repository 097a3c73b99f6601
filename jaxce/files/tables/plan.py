"""Read a plan, typed inline or held in a file: each trip's train, silo, port and the rest."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from jaxce.errors import InputError, some_of, warn
from jaxce.files.account import note_once
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.cells.times import Times
from jaxce.files.tables.lookup import Entry, Lookup, SiloLookup, TrainLookup
from jaxce.files.tables.ordering.leaving import leaving_times, read_hold
from jaxce.files.tables.ordering.trip_order import in_trip_order, train_column
from jaxce.files.tables.sequence import (
    MAX_BYTES,
    MAX_LINES,
    Stored,
    TripTable,
    entry_in,
    file_named,
    is_silo_heading,
    squashed,
    trip_table,
    unstruck,
)
from jaxce.files.tables.sheets import (
    HEADER_ROWS,
    MAX_COLUMNS,
    Sheet,
    is_blank,
    read_text_or_bytes,
    split_text,
)
from jaxce.problem import Problem
from jaxce.values import cargo
from jaxce.values.derived import fleet, kind_names, kinds_of, port_names

# As `model.given` reads them: a train, a silo, a port and perhaps a product, or else a mapping.
Rows = list[tuple[Any, ...] | dict[str, Any]]

_PORT = (
    r"(?:to|unload(?:ing)?)?(?:port|terminal|dump)(?:number|no)?",
    r"(?:port|terminal|dump)name",
    r"to|destination|(?:unload|deliver)s?(?:at|to)",
)
_PRODUCT = r"product|productname|grade|commodity|material"
_TRUE = ("true", "yes", "y", "1", "wahr", "vrai")
_COLUMNS = "head the columns Train, Silo and Port"


def read_plan(text: str | os.PathLike[str], problem: Problem) -> Rows | Stored:
    """The train, silo and port (all from 1) of each trip in `text`, or in the file that it names.

    A trip also has its product's name and the time at which it leaves, where those are given.
    Each train's trips are in its order, and all are in order of departure where the file tells
    it. Whether the routes exist, and whether they fetch what they should, is not checked.
    """
    text = os.fspath(text)
    is_inline = re.search(r"[,;\n]", text) and not re.fullmatch(r".*\.[A-Za-z]{3,4}", text)
    # Unlike Path.exists, this is simply false for text that is too long to be a name.
    if is_inline and not os.path.exists(text):  # noqa: PTH110
        return _from_text(text if "\n" in text else text.replace(";", "\n"), "the plan", problem)
    path = file_named(text)
    try:
        content = read_text_or_bytes(path, MAX_BYTES)
        if isinstance(content, str):
            return _from_text(content, str(path), problem)
        from jaxce.files.tables.workbook import read_workbook

        return _from_sheets(read_workbook(content, path), problem)
    except InputError as error:
        raise error.within(path) from None


def _from_text(text: str, source: str, problem: Problem) -> Rows | Stored:
    if text.lstrip().startswith("{"):
        return Stored.parse(text, source)

    def is_heading(cell: str) -> bool:
        return is_silo_heading(cell) or plain(cell) == plain(problem.words.silo)

    has_header = any(map(is_heading, re.split('[,;\t|\n"]', text[:20_000])))
    sheet = split_text(text, source, is_heading if has_header else bool, MAX_LINES)
    return _from_sheets([sheet], problem)


def _from_sheets(sheets: list[Sheet], problem: Problem) -> Rows:
    silos, filled = SiloLookup(problem), [sheet for sheet in sheets if any(map(any, sheet.rows))]
    filled = [_with_our_words(sheet, problem) for sheet in filled]
    tables = [table for sheet in filled if (table := trip_table(sheet, silos))]
    if not tables and len(filled) == 1:
        _refuse_other_headings(filled[0], silos)
        return _from_bare_rows(filled[0], problem)
    named = [t for t in tables if plain(t.sheet.name) in ("plan", "timetable", "sequence")]
    with_trains = [t for t in tables if train_column(t.sheet, t.header) is not None]
    if len(tables := named or with_trains or tables) != 1:
        fault = "cannot tell which sheet to use; call it Plan, and" if filled else "it is empty;"
        raise InputError(f"{fault} {_COLUMNS}")
    return from_table(tables[0], silos)


def _with_our_words(sheet: Sheet, problem: Problem) -> Sheet:
    """With Train, Silo and Port for the problem's own `words`, in a row that has two of them."""
    words = {squashed(theirs): ours.title() for ours, theirs in problem.words}
    for row, cells in enumerate(sheet.rows[:HEADER_ROWS]):
        if len(words.keys() & set(map(squashed, cells))) > 1:
            headings = [words.get(squashed(cell), cell) for cell in cells]
            return replace(sheet, rows=[*sheet.rows[:row], headings, *sheet.rows[row + 1 :]])
    return sheet


def from_table(table: TripTable, silos: SiloLookup) -> Rows:
    sheet, problem, entries = table.sheet, silos.problem, unstruck(table)
    headings = [squashed(cell) for cell in sheet.rows[table.header][:MAX_COLUMNS]]
    if "underway" in headings:  # at time 0, so that the problem's positions give the trip
        marks = {row: plain(str(sheet.cell(row, headings.index("underway")))) for row in entries}
        entries = {row: entry for row, entry in entries.items() if marks[row] not in _TRUE}
    if not entries and problem.positions:  # `roll` may have found none left
        return []
    if not entries:
        raise InputError("there are no trips; add a row for each", source=sheet.source)
    columns = [at for p in _PORT for at, text in enumerate(headings) if re.fullmatch(p, text)]
    columns = [at for at in columns if at != table.column]
    ports = Lookup("port", port_names(problem))
    to = {
        row: entry_in(sheet, row, columns, ports) if columns else ("", sheet.where(row))
        for row in entries
    }
    by_row = _numbers(entries, silos, are_checked="siloname" in headings and "silo" in headings)
    trips = _trips(_trains(table, list(entries), problem), by_row, to, len(columns) > 1, problem)
    if "kind" in headings:
        _check_kinds(sheet, headings.index("kind"), trips, problem)
    named = [at for at, text in enumerate(headings) if re.fullmatch(_PRODUCT, text)]
    named.sort(key=lambda at: _PRODUCT.index(headings[at]))
    products = _products(sheet, named[0] if named else None, by_row, problem)
    order = in_trip_order(sheet, table.header, by_row, table.column, problem)
    ordered = {row: by_row[row] for row in order}
    times = leaving_times(sheet, table.header, ordered, table.column, problem)
    return [_row(trips[row], products.get(row), times.get(row)) for row in order]


def _row(trip: tuple[int, ...], product: str | None, times: dict[str, float] | None) -> Any:
    cells = (*trip, product) if product else trip
    if not times:
        return cells
    return dict(zip(("train", "silo", "port", "product"), cells, strict=False)) | times


def _products(
    sheet: Sheet, column: int | None, silos: dict[int, int], problem: Problem
) -> dict[int, str]:
    """By row, the product that it names. It need name none at a silo that has only one."""
    if not (names := cargo.products(problem)):
        return {}
    known, held = Lookup("product", names), defaultdict(list)
    for pile in cargo.piles(problem):
        held[pile.silo + 1].append(pile.product)
    products = {}
    for row, silo in silos.items():
        cell, where = "" if column is None else sheet.cell(row, column), sheet.where(row, column)
        name, own = problem.silo_names[silo - 1], some_of(list(map(repr, held[silo])), 4)
        is_none = is_blank(cell) or (str(cell) == "0" and not known.named("0"))
        if is_none and len(held[silo]) > 1:
            fix = "say which, in a column headed Product"
            raise InputError(
                f"the product is missing, and {name!r} holds {own}; {fix}", source=where
            )
        if not is_none and held[silo] != [None]:
            products[row] = names[known.find(str(cell), where) - 1]
            if products[row] not in held[silo]:
                raise InputError(f"{name!r} holds no {products[row]!r}; use {own}", source=where)
    return products


def _check_kinds(sheet: Sheet, column: int, trips: dict[int, Any], problem: Problem) -> None:
    """A number means another train once the fleet has changed."""
    kinds, trains = Lookup("kind", kind_names(problem)), fleet(problem)
    for row, (train, _, _) in trips.items():
        said, kind = kinds.named(str(sheet.cell(row, column))), trains[train - 1].kind
        if said and said != kind + 1:
            fault = f"train {train} is {kinds.names[kind]!r} in the config, not this kind"
            fix = "if the fleet has changed, give the result.json; or else mend the row"
            raise InputError(f"{fault}; {fix}", source=sheet.where(row, column))


def _refuse_other_headings(sheet: Sheet, silos: SiloLookup) -> None:
    """A table that has headings, but none for the silo, must not be read as bare rows."""
    kinds = Lookup("kind", kind_names(silos.problem))
    for row, cells in enumerate(sheet.rows[:HEADER_ROWS]):
        words = [str(cell) for cell in cells[:MAX_COLUMNS] if cell != ""]
        if any(re.search(r"\d", word) or silos.named(word) or kinds.named(word) for word in words):
            return
        if len(words) > 1 or train_column(sheet, row) is not None:
            raise InputError(f"there is no 'silo' column; {_COLUMNS}", source=sheet.where(row))


def _from_bare_rows(sheet: Sheet, problem: Problem) -> Rows:
    """With no header, a row has a train and a silo, and perhaps a port, a product and a hold."""
    rows = [row for row, cells in enumerate(sheet.rows) if any(cell != "" for cell in cells)]
    has_products = bool(cargo.products(problem))
    for row in rows:
        has_odd_product = sheet.cell(row, 3) not in ("", "0", 0) and not has_products
        if sheet.cell(row, 1) == "" or has_odd_product or any(sheet.rows[row][5:]):
            detail = f"this is not a train, a silo and a port; give a row a trip, and {_COLUMNS}"
            raise InputError(detail, source=sheet.where(row))
    trains, silos, ports = (
        {row: (str(sheet.cell(row, at)), sheet.where(row, at)) for row in rows} for at in range(3)
    )
    by_row = _numbers(silos, SiloLookup(problem))
    trips = _trips(_train_numbers(trains, problem), by_row, ports, False, problem)
    products, holds = _products(sheet, 3, by_row, problem), {}
    for row in rows:
        if not is_blank(cell := sheet.cell(row, 4)):
            times = Times(problem.time_unit, problem.start, source=sheet.where(row, 4))
            holds[row] = {"not_before": read_hold(times, cell)}
    return [_row(trips[row], products.get(row), holds.get(row)) for row in rows]


def _trains(table: TripTable, rows: list[int], problem: Problem) -> dict[int, int]:
    sheet, column = table.sheet, train_column(table.sheet, table.header)
    if column is None:
        if sum(kind.count for kind in kinds_of(problem)) == 1:
            return dict.fromkeys(rows, 1)
        raise InputError(
            f"there is no 'train' column; {_COLUMNS}", source=sheet.where(table.header)
        )
    headings = [squashed(cell) for cell in sheet.rows[table.header][:MAX_COLUMNS]]
    others = [at for at, text in enumerate(headings) if text == "trainname" and at != column]
    own, trains, word = TrainLookup(kinds_of(problem)).own, {}, ""
    for row in rows:
        cell, where = entry_in(sheet, row, [column, *others], own)
        if not (word := cell or word):
            raise InputError("the train is missing; fill it in", source=where)
        if not cell:
            note_once("a blank train was read as the one above", where)
        trains[row] = word, where
    # A timetable of jaxce's own gives numbers, even to trains whose names are other numbers.
    return _train_numbers(trains, problem, bool(others) or "unloadend" in headings)


def _train_numbers(
    trains: dict[int, Entry], problem: Problem, are_numbers: bool = False
) -> dict[int, int]:
    known, numbers = TrainLookup(kinds_of(problem)), dict[str, int]()
    for word, where in trains.values():
        if word not in numbers:
            number = known.own.numbered(word) if are_numbers else None
            numbers[word] = number or known.find(word, where)
    return {row: numbers[word] for row, (word, _) in trains.items()}


def _numbers(entries: dict[int, Entry], known: Lookup, are_checked: bool = False) -> dict[int, int]:
    """Where names are numbers too, a column gives names if it can and has none beside it."""
    first = dict(reversed(entries.values()))
    found = {word: known.find(word, first[word]) for word in reversed(first)}
    by_number = {word: known.numbered(word) or found[word] for word in found}
    if are_checked or not all(map(known.named, found)):
        found = by_number
    elif word := next((word for word in found if found[word] != by_number[word]), None):
        fix = f"to give numbers, add a column of names headed {known.noun}_name"
        warn(
            f"{shown(word)} was read as a name, not as a {known.noun}'s number; {fix}", first[word]
        )
    return {row: found[word] for row, (word, _) in entries.items()}


def _trips(
    trains: dict[int, int],
    silos: dict[int, int],
    ports: dict[int, Entry],
    are_checked: bool,
    problem: Problem,
) -> dict[int, tuple[int, int, int]]:
    names = port_names(problem)
    given = {row: entry for row, entry in ports.items() if not is_blank(entry[0])}
    to = _numbers(given, Lookup("port", names), are_checked)
    for row in trains:
        if row not in to:
            inbound = problem.silos[silos[row] - 1].inbound
            if len(choices := list(inbound if isinstance(inbound, Mapping) else names)) != 1:
                detail = f"{problem.silo_names[silos[row] - 1]!r} delivers to {len(choices)} ports"
                fix = "say which, in a column headed Port"
                raise InputError(f"the port is missing, and {detail}; {fix}", source=ports[row][1])
            to[row] = names.index(choices[0]) + 1
    return {row: (train, silos[row], to[row]) for row, train in trains.items()}
