"""Build a problem from the keys of a config, where times may be typed and tables be files."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxce.errors import InputError, Place, dotted
from jaxce.files.cells.amounts import read_factor, read_tonnes
from jaxce.files.cells.dates import read_date
from jaxce.files.cells.hours import read_hours
from jaxce.files.cells.periods import read_period, read_periods
from jaxce.files.cells.rates import read_rate
from jaxce.files.cells.times import Times
from jaxce.files.config.shapes import check_key, check_sections
from jaxce.files.tables.lookup import Lookup, TrainLookup
from jaxce.keys import MAX_OUTAGES, MAX_SILOS
from jaxce.problem import Delays, Outage, Port, Problem, Silo, Trains
from jaxce.settings import Search
from jaxce.validation import Value, validated
from jaxce.values.derived import called

TABLES: dict[str, type[Value]] = {
    "port": Port,
    "trains": Trains,
    "delays": Delays,
    "search": Search,
}
# The lists of tables, each with its word for one member. Any may be the name of a file instead.
LISTS: dict[str, tuple[type[Value], str]] = {
    "silos": (Silo, "silo"),
    "ports": (Port, "port"),
    "trains": (Trains, "kind"),
    "outages": (Outage, "outage"),
}


def _journey(times: Times, value: Any) -> Any:
    if not isinstance(value, dict):
        return times.duration(value)
    return {port: _at((port,), times.duration, time) for port, time in value.items()}


def _if_text(read: Callable[[Times, Any], Any]) -> Callable[[Times, Any], Any]:
    return lambda times, value: read(times, value) if isinstance(value, str) else value


_READERS: dict[str, Callable[[Times, Any], Any]] = {
    **dict.fromkeys(("outbound", "inbound"), _journey),
    **dict.fromkeys(("load", "unload"), Times.duration),
    **dict.fromkeys(("due", "until"), Times.moment),
    **dict.fromkeys(("tonnes", "capacity"), _if_text(read_tonnes)),
    "open": read_hours,
    "closed": read_periods,
    "period": read_period,
    "available": Times.moments,
    "rate": read_rate,
    "pace": _if_text(read_factor),
}
_STAND_INS: dict[str, Any] = {
    "port": {"unload": 0},
    "ports": (),
    "outages": (),
    "objective": "span",
    "until": None,
    "delays": None,
    "search": {},
    "trains": {"count": 1},
    "silos": [{"outbound": 0, "load": 0, "inbound": 0, "trips": 1}],
}


def build_problem(fields: Mapping[str, Any], config: Path | None = None) -> Problem:
    """The problem that `fields` describe. Tables are looked for beside `config`."""
    fields = dict(fields)
    if isinstance(start := fields.get("start"), str):
        has_year = re.search(r"\d{4}|\d\d?([-/. ])\w+\1\d\d(?![:\d])", start)
        fields["start"] = (has_year and _at(("start",), read_date, start)) or start
    # The unit and the start are checked first, as every other time depends on them.
    clock = Problem(**{**fields, **_STAND_INS})
    times = Times(clock.time_unit, clock.start, source=f"{config}: " if config else "")
    check_sections(fields)
    if "until" in fields:
        fields["until"] = read_value("until", fields["until"], times, ("until",))
    for key in "port", "ports", "trains", "silos", "delays", "search":
        _check_section(key, fields, times)
    found = {}
    if any(isinstance(fields.get(key), str) for key in LISTS):
        from jaxce.files.config.named_tables import read_tables

        found = read_tables(fields, config, times)
    _check_section("outages", fields, times)
    try:
        return Problem(**fields)
    except InputError as error:
        if not error.place or (key := str(error.place[0])) not in found:
            raise
        if key == "trains" and not isinstance(fields[key], list):
            error = InputError(error.detail, (key, 0, *error.place[1:]))
        raise found[key].at_cell(error) from None


def unused_until(problem: Problem) -> str:
    """A warning, if the problem has an `until` that its objective ignores."""
    if problem.until is None or problem.objective == "tonnes":
        return ""
    fix = 'to move the most by then, set objective = "tonnes", and for a deadline give silos `due`'
    return f"this is ignored, as the objective is {problem.objective}; {fix}"


def clock_of(fields: Mapping[str, Any]) -> Times:
    """How the times among `fields` are read."""
    clock = build_problem(
        {key: fields[key] for key in fields.keys() & {"time_unit", "start"}} | _STAND_INS
    )
    return Times(clock.time_unit, clock.start)


def read_value(key: str, value: Any, times: Times, place: Place = ()) -> Any:
    """The value of `key` as a problem holds it, however it was typed."""
    if key not in _READERS or value is None or isinstance(value, float | tuple):
        return value
    return _at(place, _READERS[key], replace(times, source=times.source + dotted(place)), value)


def _at(place: Place, read: Callable[..., Any], *args: Any, **keys: Any) -> Any:
    try:
        return read(*args, **keys)
    except InputError as error:
        raise InputError(error.detail, place + error.place) from None


def _check_section(key: str, fields: dict[str, Any], times: Times) -> None:
    """Make values of the tables under `key`, unless a file is to give them."""
    given = fields.get(key)
    if key in LISTS and isinstance(given, list | tuple):
        if len(given) > (most := MAX_OUTAGES if key == "outages" else MAX_SILOS):
            raise InputError(f"{len(given):,} {key} are too many; the limit is {most:,}", (key,))
        kinds = _kinds(fields) if key in ("silos", "outages") else []
        model = LISTS[key][0]
        fields[key] = [_value(model, one, (key, at), times, kinds) for at, one in enumerate(given)]
    elif given is not None and not (key in LISTS and isinstance(given, str)):
        if key not in TABLES:
            raise InputError("give a list of tables, or the name of a file", (key,))
        fields[key] = _value(TABLES[key], given, (key,), times, [])


def _kinds(fields: Mapping[str, Any]) -> list[Trains]:
    trains = fields.get("trains")
    return trains if isinstance(trains, list) else [trains] if isinstance(trains, Trains) else []


def _value(model: type[Value], table: Any, place: Place, times: Times, kinds: list[Trains]) -> Any:
    if not isinstance(table, dict):
        return validated(model, table, place)
    converted = dict(table)
    for key, value in table.items():
        check_key(model, key, value, place)
        if kinds and key == "trains" and isinstance(value, str):
            known = Lookup("kind of train", called("Kind", kinds))
            converted[key] = _at((*place, key), known.several, value)
        elif kinds and key == "train" and isinstance(value, str):
            converted[key] = _at((*place, key), TrainLookup(kinds).find, value)
        elif key in model.model_fields and model is not Delays:
            converted[key] = read_value(key, value, times, (*place, key))
    return validated(model, converted, place)
