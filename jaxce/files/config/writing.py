"""Write a problem as a config, and as the tables that it names."""

import json
import re
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from jaxce.files.cells.spans import clock
from jaxce.files.store.tables import to_csv
from jaxce.validation import Value, exact
from jaxce.values import cargo, derived
from jaxce.values.parts import Description, Position, Ship, Trains

# The lists that may have a file of their own. A result's folder has a ships.csv already.
TABLES = {
    "positions": "positions.csv",
    "silos": "silos.csv",
    "ports": "ports.csv",
    "ships": "stem.csv",
}

_MOMENTS = {"until", "due", "arrives", "not_before", "time", "published", "closed", "period"}
_DURATIONS = ("outbound", "load", "inbound", "unload")
_AMOUNTS = ("tonnes", "stock", "cargo")
_HEADINGS = {"trains": "admits"}


def files(
    problem: Description, config: str, tables: Collection[str], dates: bool
) -> dict[str, bytes]:
    """By name, the `config` and a CSV file for each of the `tables`."""
    keys, found = _keys(problem, problem, dates), {}
    for key in tables:
        content = table(problem, keys[key]) if key in keys else _blank_stem(problem)
        found[TABLES[key]], keys[key] = content, TABLES[key]
    return {**found, config: _toml(keys).encode()}


def _blank_stem(problem: Description) -> bytes:
    """Headings for the next ships, when all have sailed."""
    ports = ["port"] if len(derived.ports_of(problem)) > 1 else []
    products = ["product"] if cargo.products(problem) else []
    return table(problem, [], ["name", *ports, "arrives", *products, "cargo", "demurrage"])


def cell(problem: Description, key: str, value: Any, dates: bool) -> Any:
    """A value as a planner would write it: a train by its name, and a moment as a date."""
    if isinstance(value, Value):
        return _keys(problem, value, dates)
    if isinstance(value, tuple):
        return [cell(problem, key, each, dates) for each in value]
    if isinstance(value, Mapping):
        return {name: cell(problem, key, each, dates) for name, each in value.items()}
    if key == "train" and isinstance(value, int):
        return derived.train_names(problem)[value - 1] or value
    if not isinstance(value, float):
        return value
    if dates and key in _MOMENTS and problem.start and not problem.start.microsecond:
        seconds = exact(value) * derived.SECONDS_IN[problem.time_unit]
        if seconds.denominator == 1 and abs(seconds) < 10**9 and problem.start.year > 1950:
            return (problem.start + timedelta(seconds=int(seconds))).replace(tzinfo=None)
    return int(value) if value.is_integer() else value


def _keys(problem: Description, part: Value, dates: bool) -> dict[str, Any]:
    """Those that are not at their defaults, with the name first."""
    needed = {"time_unit", "objective"} if part is problem else set()
    if isinstance(part, Position):
        needed = {"time"}
    if isinstance(part, Ship) and any(ship.demurrage for ship in problem.ships):
        needed = {"demurrage"}  # or it would be taken for a slip
    if isinstance(part, Trains) and any(kind.cost for kind in derived.kinds_of(problem)):
        needed = {"cost"}  # likewise
    found = {
        key: cell(problem, key, getattr(part, key), dates)
        for key, field in type(part).model_fields.items()
        if getattr(part, key) != field.default
        or key in needed
        or (key == "name" and part is problem)
    }
    return dict(sorted(found.items(), key=lambda each: _place(each[0])))


def _place(key: str) -> int:
    """What a planner corrects comes first, and a site's hours last."""
    return -1 if key == "name" else int(key in ("bays", "rate", "open", "closed", "target"))


def _toml(keys: Mapping[str, Any]) -> str:
    plain, sections = {}, []
    for key, value in keys.items():
        if isinstance(value, dict):
            sections.append(f"[{key}]\n{_lines(value)}")
        elif isinstance(value, list):
            sections += [f"[[{key}]]\n{_lines(each)}" for each in value]
        else:
            plain[key] = value
    return "\n".join([_lines(plain), *sections])


def _lines(keys: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {_literal(value)}\n" for key, value in keys.items())


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{_key(name)} = {_literal(each)}" for name, each in value.items())
        return f"{{ {', '.join(pairs)} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, datetime):
        return value.isoformat()
    # JSON's numbers, truths and texts are TOML's too. What cannot be seen is spelt out, since the
    # reader would take an odd space for a plain one.
    text = json.dumps(value, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in text)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _literal(name)


def table(
    problem: Description, parts: Sequence[Mapping[str, Any]], columns: Sequence[str] = ()
) -> bytes:
    """The keys of some `parts` as a CSV file, which has these `columns` even if it has no rows."""
    rows = [row for part in parts for row in _rows(part)]
    header = list(dict.fromkeys([*columns, *(key for row in rows for key in row)]))
    header.sort(key=lambda key: (_place(key), [key.startswith(x) for x in reversed(_DURATIONS)]))

    def heading(key: str) -> str:
        is_time = key.replace(" ", "_") in _MOMENTS or key.startswith(_DURATIONS)
        has_numbers = any(isinstance(row.get(key), int | float) for row in rows)
        unit = f" ({problem.time_unit})" if is_time and has_numbers else ""
        return key[0].upper() + key[1:] + unit

    return to_csv(map(heading, header), ([row.get(key) for key in header] for row in rows))


def _rows(part: Mapping[str, Any]) -> list[dict[str, Any]]:
    """A row for each product. Those after the first say only whose they are."""
    row, products = {}, [dict[str, Any]()]
    for key, value in part.items():
        if key in _AMOUNTS and isinstance(value, dict):
            products = [{"product": name, key: tonnes} for name, tonnes in value.items()]
            row.update(products[0])
        elif isinstance(value, dict):
            row.update({f"{key} {port}": time for port, time in value.items()})
        else:
            row[_HEADINGS.get(key, key).replace("_", " ")] = _text(key, value)
    own = {key: row[key] for key in ("name", "port", "arrives") if key in row}
    return [row, *({**own, **product} for product in products[1:])]


def _text(key: str, value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if key == "open":
        # A spreadsheet would make a date of 6-18.
        is_whole = all(round(hour * 3600) / 3600 == hour for hour in value)
        return "-".join(clock(round(hour * 3600)) if is_whole else str(hour) for hour in value)
    items = (" to ".join(map(str, one)) if isinstance(one, list) else str(one) for one in value)
    return "; ".join(items)
