"""Build a problem from the keys of a config, where times may be typed and tables be files."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from jaxce.errors import InputError, Place, dotted, warn
from jaxce.files.account import note
from jaxce.files.cells.amounts import read_amount, read_factor, read_names, read_tonnes
from jaxce.files.cells.dates import read_date
from jaxce.files.cells.hours import read_hours
from jaxce.files.cells.labels import read_stage
from jaxce.files.cells.money import read_money
from jaxce.files.cells.periods import read_period, read_periods
from jaxce.files.cells.rates import read_rate, read_ship_rate
from jaxce.files.cells.times import Times
from jaxce.files.config.position_doubts import position_doubts
from jaxce.files.config.products import respell
from jaxce.files.config.shapes import check_key, check_sections
from jaxce.files.config.ship_doubts import ship_doubts, without_demurrage
from jaxce.files.tables.lookup import Lookup, TrainLookup
from jaxce.keys import MAX_OUTAGES, MAX_SHIPS, MAX_SILOS
from jaxce.problem import Delays, Outage, Port, Problem, Ship, Silo, Trains
from jaxce.settings import Search
from jaxce.validation import Value, validated
from jaxce.values.derived import called
from jaxce.values.parts import Description, Position, Words

TABLES: dict[str, type[Value]] = {
    "port": Port,
    "trains": Trains,
    "words": Words,
    "delays": Delays,
    "search": Search,
}
# The lists of tables, each with its word for one member. Any may be the name of a file instead.
LISTS: dict[str, tuple[type[Value], str]] = {
    "silos": (Silo, "silo"),
    "ports": (Port, "port"),
    "trains": (Trains, "kind"),
    "outages": (Outage, "outage"),
    "ships": (Ship, "ship"),
    "positions": (Position, "position"),
}
HAVE_PAST = (Ship, Position)  # their times may lie before time 0
_MOST = {"outages": MAX_OUTAGES, "ships": MAX_SHIPS}


def _journey(times: Times, value: Any) -> Any:
    if not isinstance(value, dict):
        return times.duration(value)
    return {port: _at((port,), times.duration, time) for port, time in value.items()}


def _available(times: Times, value: Any) -> Any:
    if not isinstance(value, dict):
        return times.moments(value)
    return {train: _at((train,), times.moment, time, earliest=0) for train, time in value.items()}


def _amount(times: Times, value: Any) -> Any:
    return read_amount(times, value) if isinstance(value, str | dict) else value


def _if_text(read: Callable[[Times, Any], Any]) -> Callable[[Times, Any], Any]:
    return lambda times, value: read(times, value) if isinstance(value, str) else value


_READERS: dict[str, Callable[[Times, Any], Any]] = {
    **dict.fromkeys(("outbound", "inbound"), _journey),
    **dict.fromkeys(("load", "unload"), Times.duration),
    **dict.fromkeys(("due", "until", "arrives", "time"), Times.moment),
    **dict.fromkeys(("capacity", "storage", "min_load", "target"), _if_text(read_tonnes)),
    **dict.fromkeys(("tonnes", "cargo", "stock"), _amount),
    **{key: _if_text(partial(read_money, key=key)) for key in ("demurrage", "cost")},
    "not_before": partial(Times.moment, earliest=0),
    "ship_rate": read_ship_rate,
    "names": lambda _, value: read_names(value),
    "stage": lambda _, value: read_stage(value),
    "open": read_hours,
    "closed": read_periods,
    "period": read_period,
    "available": _available,
    "rate": read_rate,
    "pace": _if_text(read_factor),
}
_STAND_INS: dict[str, Any] = {
    "port": {"unload": 0},
    "ports": (),
    "outages": (),
    "ships": (),
    "positions": (),
    "words": {},
    "objective": "span",
    "until": None,
    "delays": None,
    "search": {},
    "trains": {"count": 1},
    "silos": [{"outbound": 0, "load": 0, "inbound": 0, "trips": 1}],
}


class Draft(NamedTuple):
    """A job whose parts are each valid. If they disagree, a change may yet mend that."""

    job: Description  # a `Problem` if they agree
    fault: InputError | None = None  # at its key
    refusal: InputError | None = None  # the same, at its file or cell

    def checked(self) -> Problem:
        if self.refusal:
            raise self.refusal
        assert isinstance(self.job, Problem)
        return self.job

    def placed(self, error: InputError) -> InputError:
        """An error of the changed job, at its file or cell if the fault was there before."""
        return self.refusal if self.refusal and str(error) == str(self.fault) else error


def build_problem(fields: Mapping[str, Any], config: Path | None = None) -> Problem:
    """The problem that `fields` describe. Tables are looked for beside `config`."""
    return build_draft(fields, config).checked()


def build_draft(fields: Mapping[str, Any], config: Path | None = None) -> Draft:
    """The same, without refusing parts that only disagree with each other."""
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
    for key in "port", "ports", "trains", "silos", "ships", "words", "delays", "search":
        _check_section(key, fields, times)
    found: dict[str, Any] = {}
    if any(isinstance(fields.get(key), str) for key in LISTS):
        from jaxce.files.config.named_tables import read_tables

        found = read_tables(fields, config, times)
    for key in "outages", "positions":
        _check_section(key, fields, times)

    def located(fault: InputError) -> InputError:
        """At its cell, if it is about what a table gave."""
        if not fault.place or (key := str(fault.place[0])) not in found:
            return fault
        if key == "trains" and not isinstance(fields[key], list):
            fault = InputError(fault.detail, (key, 0, *fault.place[1:]))
        return found[key].at_cell(fault)

    def tell(doubts: Iterable[InputError]) -> None:
        # A change to a problem builds it again, and should not repeat what was said of its files.
        for doubt in doubts:
            if config or doubt.place[0] in found:
                warn(str(located(doubt).within(config)))

    try:
        tell(respell(fields))
        try:
            problem = Problem(**fields)
        except InputError as fault:
            return Draft(Description(**fields), fault, located(fault))
    except InputError as error:
        raise located(error) from None
    tell([*ship_doubts(problem), *position_doubts(problem)])
    if config and (detail := without_demurrage(problem)):
        note(detail, config)
    return Draft(problem)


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


def read_value(
    key: str, value: Any, times: Times, place: Place = (), model: type[Value] = Problem
) -> Any:
    """The value of a `model`'s `key` as a problem holds it, however it was typed."""
    if key not in _READERS or value is None or isinstance(value, float | tuple):
        return value
    times = replace(times, source=times.source + dotted(place), allows_past=model in HAVE_PAST)
    return _at(place, _READERS[key], times, value)


def _at(place: Place, read: Callable[..., Any], *args: Any, **keys: Any) -> Any:
    try:
        return read(*args, **keys)
    except InputError as error:
        raise InputError(error.detail, place + error.place) from None


def _check_section(key: str, fields: dict[str, Any], times: Times) -> None:
    """Make values of the tables under `key`, unless a file is to give them."""
    given = fields.get(key)
    if key in LISTS and isinstance(given, list | tuple):
        if len(given) > (most := _MOST.get(key, MAX_SILOS)):
            raise InputError(f"{len(given):,} {key} are too many; the limit is {most:,}", (key,))
        kinds = _kinds(fields) if key in ("silos", "outages", "positions") else []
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
        elif kinds and key == "train" and (isinstance(value, str) or _is_no_number(value, kinds)):
            where = times.source + dotted((*place, key))
            converted[key] = _at((*place, key), TrainLookup(kinds).find, str(value), where)
        elif key in model.model_fields and model is not Delays:
            converted[key] = read_value(key, value, times, (*place, key), model)
    if model is Trains and isinstance(converted.get("available"), dict):
        converted["available"] = _at((*place, "available"), available_in_order, converted)
    return validated(model, converted, place)


def _is_no_number(train: Any, kinds: list[Trains]) -> bool:
    """Whether it is a name such as 8101, given without quotes."""
    is_beyond = type(train) is int and train > sum(kind.count for kind in kinds)
    return is_beyond and any(str(train) in kind.names for kind in kinds)


def available_in_order(kind: Mapping[str, Any]) -> list[Any]:
    """A kind's times, which are given by the trains' names or numbers. One left out has 0."""
    names = read_names(kind.get("names", []))
    if not (names and isinstance(names, list | tuple)):
        raise InputError("times by name need the kind's `names`; add those, or write a list")
    known, times = Lookup("train", [str(name) for name in names]), [0.0] * len(names)
    for train, time in kind["available"].items():
        times[known.find(train) - 1] = time
    return times
