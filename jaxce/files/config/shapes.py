"""Explain a table or a key that is in the wrong brackets or the wrong place."""

from collections.abc import Mapping
from typing import Any

from jaxce.errors import InputError, Place
from jaxce.files.cells.rates import is_rate
from jaxce.problem import Outage, Port, Problem, Ship, Silo
from jaxce.validation import Value

_FIXES: dict[tuple[type[Value], str], str] = {
    (Silo, "port"): "name a silo's ports in its times, as in inbound = { West = 7.9 }",
    (Silo, "ports"): "name a silo's ports in its times, as in inbound = { West = 7.9 }",
    (Outage, "trains"): "an outage is of one train; write train = 3, and add an outage for each",
    (Ship, "eta"): "write arrives",
    **{
        (model, key): f"give products with their tonnes, as in {amount} = {{ APW = 19100 }}"
        for model, amount in ((Silo, "tonnes"), (Port, "stock"), (Ship, "cargo"))
        for key in ("product", "products", "grade", "commodity", "tonnes")
        if key not in model.model_fields
    },
    **{
        (Outage, key): "give both ends together, as in period = [72, 120]"
        for key in ("from", "to", "start", "end", "until")
    },
}


def check_sections(fields: Mapping[str, Any]) -> None:
    """Each section is one table, a list of tables or a file's name, as it should be."""
    for key in "silos", "ports", "trains", "outages", "ships", "positions":
        value, noun = fields.get(key), "kind of train" if key == "trains" else key[:-1]
        is_nested = isinstance(value, dict) and value and all(map(_is_table, value.values()))
        if is_nested or (isinstance(value, dict) and key != "trains"):
            named = (
                f', and name it below, as name = "{next(iter(value or ()))}"' if is_nested else ""
            )
            raise InputError(f"start each {noun} with [[{key}]], in double brackets{named}", (key,))
        if key == "trains" and type(value) is int:
            raise InputError(
                f"this is a table; write [trains], and below it count = {value}", (key,)
            )
        if isinstance(value, list) and any(isinstance(one, str) for one in value):
            raise InputError(f"names are not enough; give each {noun} a [[{key}]] table", (key,))
    if isinstance(fields.get("port"), list):
        raise InputError("start each port with [[ports]], or write [port] for just one", ("port",))
    if isinstance(name := fields.get("port"), str) and "." in name:
        raise InputError(f'to name a table, write ports = "{name}"', ("port",))
    if "words" in fields and not _is_table(fields["words"]):
        raise InputError('write it as in { train = "truck", silo = "shovel" }', ("words",))
    if "delays" in fields and not (fields["delays"] is None or _is_table(fields["delays"])):
        raise InputError('write [delays] once, and below it travel = "15%"', ("delays",))


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping | Value)


def check_key(model: type[Value], key: str, value: Any, place: Place) -> None:
    """A key of one table belongs there, and holds the right sort of thing."""
    place = (*place, key)
    names_file = isinstance(value, str) and value.lower().endswith((".csv", ".xlsx", ".ods"))
    if (model, key) in _FIXES and not names_file:
        raise InputError(f"unknown key; {_FIXES[model, key]}", place)
    is_own = key in ("name", "port") or (key in model.model_fields and not names_file)
    if key in Problem.model_fields and not is_own:
        fix = "move it to the top of the file, above the first [table]"
        if key in ("start", "time_unit"):
            own = "use available or open" if key == "start" else 'write "384 min"'
            fix += f", if it is for the whole problem; for this table alone, {own}"
        raise InputError(f"this key belongs to no table; {fix}", place)
    if model is Silo and key == "trains" and type(value) in (int, float):
        fix = f"for trainloads write trips = {value}, and for trains at once bays = {value}"
        raise InputError(f'this names the kinds that it admits, as in ["Short"]; {fix}', place)
    if key in ("load", "unload") and key in model.model_fields and is_rate(value):
        raise InputError(f'this is a rate, not a time; write rate = "{value}"', place)
