"""Read a table of ships or orders, which may be a stem as a port publishes it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from jaxce.errors import InputError, nearest, some_of, warn
from jaxce.files.account import note, note_once
from jaxce.files.cells.labels import is_total_label
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.cells.times import Times
from jaxce.files.tables.book import Book
from jaxce.files.tables.layout import Field, Layout
from jaxce.files.tables.lookup import Lookup
from jaxce.files.tables.records import products, totals
from jaxce.files.tables.records.found import Found, in_row
from jaxce.files.tables.records.statuses import read_completion, read_status
from jaxce.files.tables.rows import Fields, Table
from jaxce.files.tables.sheets import is_pending
from jaxce.keys import MAX_SHIPS
from jaxce.problem import Ship

SHIPS = Layout(
    "ship",
    (
        Field(
            "name",
            "name",
            "ship name,name of ship,vessel name,name of vessel,ship,vessel,ships,vessels,name,"
            "order,order name,order number,order no,order id,customer,buyer,mill",
        ),
        Field("port", "text", "port,load port,loading port,port name,terminal,port terminal"),
        Field(
            "arrives",
            "moment",
            "arrives,arrival,arrival date,eta,eta of ship,ship eta,vessel eta,eta of vessel,"
            "eta from,eta of ship from,estimated arrival,expected arrival,arrive,arriving",
            "date,laycan start,laycan from",
        ),
        products.PRODUCT,
        Field(
            "cargo",
            "tonnes",
            "cargo,cargo tonnes,cargo size,tonnes,tons,tonnage,total tonnes,quantity,qty,total,"
            "volume,weight,amount",
        ),
        Field(
            "due",
            "moment",
            "due,due date,due by,deadline,sail by,sails by,must sail,must sail by,"
            "deliver by,delivery date,required by,needed by,required date",
        ),
        Field("demurrage", "money", "demurrage,demurrage rate,demurrage cost,late penalty,penalty"),
        Field("not_before", "moment", "not before,load not before"),
        Field("status", "text", "status,loading status,load status,vessel status"),
        Field("completed", "text", "date loading completed,loading completed"),
    ),
    required=(("arrives", "due"), ("cargo",)),
    rereadings=(("cargo", "product"),),
    advice=((r"\bet[dsc]\b", "if the ship must sail by then, head it Due"),),
    unlisted=("not_before", "status", "completed"),
)
_ESSENTIAL = ("name", "port", "arrives", "product", "cargo")
_PROGRESS = {"status": read_status, "completed": read_completion}
_SUBTOTAL = re.compile(r"^(?:sub ?)?total\b|\b(?:sub ?)?total\W*$")
_ORDERS = re.compile(r"\b(?:orders?|customer|buyer|mill)\b")
_SHORTEST_VOYAGE = 7  # days between two calls of one vessel at a port
_SLIP = 0.8  # the likeness from which an unknown port is a known one, misspelt
_MOST_NAMED = 30


def read_ships(
    book: Book, times: Times, ports: Sequence[str], are_named: bool, capacities: Collection[float]
) -> Found:
    """`ports` are their names, which `are_named` unless there is one with no name of its own."""
    table = book.table(SHIPS, replace(times, allows_past=True), min(capacities, default=None))
    stem = _Stem(table, ports, are_named)
    for row in table.rows:
        stem.take(row)
    stem.give_account()
    if not stem.calls:
        detail = "there are no ships to load below the header; add a row for each"
        raise InputError(detail, source=table.sheet.source)
    products.check_number_of_products(table, stem.kept)
    ships, joins = [], []
    for rows in stem.calls.values():
        _tell_of_repeats(table, rows)
        joins.append(joined := products.join(table, rows, "cargo", may_repeat=True))
        with in_row(table, joined.row):
            ships.append(Ship(**joined.fields))
    products.warn_of_twins(table, joins, ("port", "arrives"))
    found = Found.of(table, ships, joins)
    _check_calls(found)
    return found


class _Call(NamedTuple):
    """What tells one ship's stay from another's. A further row may leave out the last two."""

    name: str | int  # or else its row
    port: str | None
    arrives: float | None


class _Stem:
    """Sorts the rows into calls, each of one ship at one port, and those that are left out."""

    def __init__(self, table: Table, ports: Sequence[str], are_named: bool) -> None:
        self.table, self.ports, self.are_named = table, Lookup("port", ports), are_named
        self.calls: dict[_Call, dict[int, Fields]] = {}
        self.kept: dict[int, Fields] = {}
        self.left_out: dict[str, list[str]] = {}  # by the reason and its fix
        self._unclear: dict[str, list[str]] = {}  # by the status
        self._owners: dict[int, str] = {}  # of the rows with no name
        self._totals = {row for row in table.rows if self._is_total(row)}
        self._port_totals = {
            plain(str(cell)) for row in self._totals for _, cell in table.typed(row, ("port",))
        }
        self._calls_of: dict[str | int, list[_Call]] = {}
        self._spellings: dict[str, str] = {}
        self._above: _Call | str = ""  # the ship above: its call, or else why it was left out
        self._name_above = self._port_above = self._only_port = ""

    def take(self, row: int) -> None:
        table = self.table
        if row in self._totals:
            note_once("rows of totals were skipped", table.where(row))
            self._above = self._port_above = ""
            return
        texts = self._texts(row)
        is_further = self._is_further(row, texts)
        reason = self._above if is_further and isinstance(self._above, str) else ""
        reason = reason or self._reason_to_leave_out(row, texts)
        if not is_further:
            self._above, self._name_above = reason, texts.get("name", "")
        label = f"{shown(self._name_above)} in " * bool(self._name_above) + f"row {row + 1}"
        if reason:
            self.left_out.setdefault(reason, []).append(label)
            return
        fields = self._fields(row, texts)
        if fields.keys() == {"cargo"} and totals.adds_up(fields, [*self.kept.values()], ("cargo",)):
            warn("this row was skipped as a total of the ships above it", table.where(row))
            return
        if is_further and "name" not in texts:
            self._owners[row] = self._name_above
        for key, read in _PROGRESS.items():
            if key in texts and read(texts[key]) == "unclear":
                self._unclear.setdefault(texts[key], []).append(label)
        products.respell_name(table, row, fields, self._spellings)
        if isinstance(self._above, str):
            self._above = self._call_of(row, fields)
        self.calls.setdefault(self._above, {})[row] = self.kept[row] = fields
        if len(self.calls) > MAX_SHIPS:
            raise InputError(f"too many ships; the limit is {MAX_SHIPS:,}", source=table.where(row))

    def _is_total(self, row: int) -> bool:
        """A pivot table puts a label such as "Geelong Total" in any of its first columns."""
        product = self.table.fields(row, ("product",)).get("product")
        if product and not is_total_label(product):
            return False
        if self.table.gives(row, ("arrives", "due")) and not product:
            if is_total := is_total_label(label := self.table.label(row)):
                fix = "if it is a ship, rename it"
                warn(f"{shown(label)} was skipped as a total; {fix}", self.table.where(row))
            return is_total
        labels = (cell for cell in self.table.sheet.rows[row] if isinstance(cell, str))
        return any(is_total_label(text) or _SUBTOTAL.search(plain(text)) for text in labels)

    def _texts(self, row: int) -> Fields:
        """The cells that tell whether the row is wanted. Its others may be unreadable if not."""
        texts = self.table.fields(row, ("name", "port", "product", "status", "completed"))
        # In a pivot table, a port stands only in the first of the rows above its total.
        if "port" not in texts and f"{plain(self._port_above)} total" in self._port_totals:
            note_once("a blank port was read as the one above", self.table.where(row, "port"))
            texts["port"] = self._port_above
        self._port_above = texts.get("port", "")
        return texts

    def _is_further(self, row: int, texts: Fields) -> bool:
        """Whether the row has no arrival of its own, and only adds a product to the ship above."""
        dates = ("arrives",) if "arrives" in self.table.columns else ("due",)
        if not self._above or self.table.gives(row, dates) or self._undecided(row, dates):
            return False
        is_repeated = "product" in texts and texts.get("name") == self._name_above
        return is_repeated or products.continues(self.table, texts)

    def _undecided(self, row: int, keys: Sequence[str]) -> str:
        """The first heading of these `keys` under which the row has a word such as TBA."""
        for column, cell in self.table.typed(row, keys):
            if is_pending(cell):
                return f"{column.label} is {cell}"
        return ""

    def _reason_to_leave_out(self, row: int, texts: Fields) -> str:
        port = texts.get("port", "")
        if port and not is_pending(port) and not self._port(row, port):
            meant = nearest(port, self.ports.names, 0.7)
            fix = f"if that is {meant!r}, write it so" if meant else "to plan for it, add that port"
            return f"the problem has no port {shown(port)}; {fix}"
        if read_status(texts.get("status", "")) == "over":
            return f"the status is {shown(texts['status'])}; to have a row read, clear that"
        if read_completion(texts.get("completed", "")) == "over":
            return "loading has been completed; to have a row read, clear that cell"
        essential = _ESSENTIAL if "arrives" in self.table.columns else (*_ESSENTIAL, "due")
        if undecided := self._undecided(row, essential):
            return f"{undecided}; to have a row read, fill that in"
        return ""

    def _port(self, row: int, typed: str) -> str:
        """The name of the port that is meant, or "" if that is not one of the problem's."""
        where = self.table.where(row, "port")
        if not self.are_named:
            self._only_port = self._only_port or typed
            if plain(typed) != plain(self._only_port):
                fault = f"the ships are at several ports, such as {shown(self._only_port)} and this"
                raise InputError(f"{fault}; give the config's port its name", source=where)
            return self.ports.names[0]
        if number := self.ports.named(typed) or self.ports.numbered(typed):
            return self.ports.names[number - 1]
        if meant := next((name for name in self.ports.names if _is_slip(typed, name)), None):
            fix = f"did you mean {meant!r}?"
            raise InputError(f"no port is called {shown(typed)}; {fix}", source=where)
        return ""

    def _fields(self, row: int, texts: Fields) -> Fields:
        keys = {"name", "arrives", "product", "cargo"}
        for key in "due", "demurrage", "not_before":
            if not (undecided := self._undecided(row, (key,))):
                keys.add(key)
            elif self.table.gives(row, (key,)):
                where = self.table.where(row, key)
                warn(f"{undecided}, so it was read as blank; fill it in", where)
        fields = self.table.fields(row, tuple(keys))
        if "port" in texts and self.are_named:
            fields["port"] = self._port(row, texts["port"])
        if "not_before" in fields:
            fields["not_before"] = max(fields["not_before"], 0)
        if "arrives" not in self.table.columns and "due" in fields:
            detail = "with no column of arrivals, each cargo is taken from the store when it is due"
            note_once(detail, self.table.sheet.source)
            fields["arrives"] = fields["due"]
        return fields

    def _call_of(self, row: int, fields: Fields) -> _Call:
        """Rows with one name are one call, unless their ports or their arrivals differ."""
        call = _Call(fields.get("name", row), fields.get("port"), fields.get("arrives"))
        own = self._calls_of.setdefault(call.name, [])
        for earlier in reversed(own):
            if call.port in (None, earlier.port) and call.arrives in (None, earlier.arrives):
                return earlier
        own.append(call)
        return call

    def give_account(self) -> None:
        products.note_owners(self.table, self._owners)
        for status, rows in self._unclear.items():
            doubt = f"{shown(status)} does not say clearly whether loading is still to come"
            fix = "write Completed or Cancelled to leave a row out, or lower its tonnes"
            detail = f"kept {some_of(rows, _MOST_NAMED)} in full, as {doubt}; {fix}"
            warn(detail, self.table.sheet.source)
        for reason, rows in self.left_out.items():
            listed = some_of(rows, _MOST_NAMED)
            warn(f"left out {listed}, as {reason}", self.table.sheet.source)


def _is_slip(typed: str, name: str) -> bool:
    """Whether `typed` is more likely `name` misspelt, or spelt in full, than another port."""
    words, others = (set(re.findall(r"\w+", plain(text))) - {"port"} for text in (typed, name))
    is_part = bool(words and others) and (words <= others or others <= words)
    is_jumbled = sorted(plain(typed)) == sorted(plain(name))
    return is_part or is_jumbled or bool(nearest(typed, [name], _SLIP))


def _tell_of_repeats(table: Table, rows: dict[int, Fields]) -> None:
    """A stem has a row for each exporter's share of a cargo, but a row may also be pasted twice."""
    seen: dict[str, int] = {}
    for row, fields in rows.items():
        first = seen.setdefault(fields.get("product", ""), row)
        if first != row and table.sheet.rows[first] == table.sheet.rows[row]:
            detail = f"this repeats row {first + 1}, and their tonnes were added up"
            warn(f"{detail}; if it is a copy, delete it", table.where(row))
        elif first != row:
            note(f"its tonnes were added to those of row {first + 1}", table.where(row))


def _check_calls(found: Found) -> None:
    """A vessel cannot be back at a port within days, but a mill may order every day."""
    table = found.table
    headings = [column.label for column, _ in table.typed(found.rows[0], ("name",))]
    if _ORDERS.search(plain(" ".join([table.sheet.name, *headings]))):
        return
    earlier: dict[str, list[tuple[Ship, int]]] = {}
    for ship, row in zip(found.values, found.rows, strict=True):
        calls = earlier.setdefault(ship.name, []) if ship.name else []
        for other, other_row in calls:
            days = table.times.days(abs(ship.arrives - other.arrives))
            if other.port == ship.port and days < _SHORTEST_VOYAGE:
                fault = f"{ship.name!r} arrives at this port at another time in row {other_row + 1}"
                fix = "make the two times alike, or if they are two calls, give each its own name"
                raise InputError(f"{fault}; {fix}", source=table.where(row, "arrives"))
        if calls:
            detail = f"{ship.name!r} calls in row {calls[-1][1] + 1} too"
            note(f"{detail}; each call is planned as a ship of its own", table.where(row))
        calls.append((ship, row))
