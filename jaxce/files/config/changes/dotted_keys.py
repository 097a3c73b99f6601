"""Find the tables of a config that a dotted key, such as `silos.North.load`, reaches."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxce.errors import InputError, Place, dotted, nearest, suggest
from jaxce.files.cells.amounts import read_names
from jaxce.files.cells.labels import folded, look_alike
from jaxce.files.config.fields import LISTS, TABLES, clock_of, read_value
from jaxce.files.config.products import AMOUNT_KEYS
from jaxce.problem import Problem, Silo, Trains
from jaxce.validation import Value

_ROUTE = re.compile(r"(silos\..+?\.(?:outbound|inbound))\.(.+)", re.DOTALL)
_PRODUCT = re.compile(
    r"(silos\..+?\.tonnes|ships\..+?\.cargo|ports?\.(?:.+?\.)?stock)\.(.+)", re.DOTALL
)
_KEYS = [
    *Problem.model_fields,
    *(f"{table}.{key}" for table, model in TABLES.items() for key in model.model_fields),
    *(f"{name}.*.{key}" for name, (model, _) in LISTS.items() for key in model.model_fields),
]


class Target(NamedTuple):
    """One value that a key reaches: `table[slot]`."""

    table: dict[str, Any]
    model: type[Value]
    place: Place

    @property
    def slot(self) -> str:
        """The key's name, or else that of a port, a product or a train within its value."""
        return str(self.place[-1])

    @property
    def name(self) -> str:
        return str(self.place[: self._depth][-1])

    @property
    def _depth(self) -> int:
        """How much of the place leads to the key."""
        return 3 if self.place[1:] and isinstance(self.place[1], int) else 2

    @property
    def is_part(self) -> bool:
        """Whether it is one port's time, one product's tonnes or one train's time."""
        return len(self.place) > self._depth

    @property
    def value(self) -> Any:
        field = self.model.model_fields[self.name]
        return self.table.get(
            self.slot, None if field.is_required() or self.is_part else field.default
        )


def targets_of(key: str, fields: dict[str, Any]) -> list[Target]:
    """What `key` sets among a config's `fields`."""
    if route := _ROUTE.fullmatch(key):
        return _routes(targets_of(route[1], fields), route[2], fields, key)
    if amount := _PRODUCT.fullmatch(key):
        return _products(targets_of(amount[1], fields), amount[2], fields, key)
    path, _, name = key.rpartition(".")
    section, _, choice = path.partition(".")
    if key in TABLES and key not in (*LISTS, "delays", "words"):
        raise table_error(key)
    section = "ports" if section == "port" else section
    if section in LISTS and (choice or section in ("ports", "trains")):
        model, word = LISTS[section]
        if name not in model.model_fields:
            fix = suggest(name, model.model_fields) if choice else _advice(key, fields)
            raise InputError(f"unknown key; {fix}", (key,))
        found, names = members(section, fields), names_in(section, fields)
        if section == "trains" and (own := _own_train(found, names, choice, name, key)):
            return [own]
        if choice.isdigit() and name == "available" and found[0][0] == ("trains",):
            raise InputError(f"unknown key; {_advice(key, fields)}", (key,))
        if not choice and len(found) > 1:
            fix = f"say which, as in '{section}.{names[0]}.{name}', or '{section}.*.{name}' for all"
            raise InputError(f"there are {len(found)} {word}s; {fix}", (key,))
        chosen = (found[at] for at in chosen_in(section, choice or "*", names, key))
        return [Target(table, model, (*place, name)) for place, table in chosen]
    if key not in _KEYS:
        raise InputError(f"unknown key; {_advice(key, fields)}", (key,))
    table = fields.setdefault(path, {}) if path else fields
    if not isinstance(table, dict):  # an earlier change gave it a value
        raise table_error(path)
    return [Target(table, TABLES.get(path, Problem), tuple(key.split(".")))]


def table_error(key: str) -> InputError:
    """The error for a value that is given to a whole table."""
    names = (name for name in TABLES[key].model_fields if name != "name")
    keys = ", ".join(f"{key}.{name}" for name in names)
    return InputError(f"this is a table; set one of its keys: {keys}", (key,))


def members(section: str, fields: dict[str, Any]) -> list[tuple[Place, dict[str, Any]]]:
    """Each table of a list with its place. `[port]` and `[trains]` count as lists of one."""
    key = "port" if section == "ports" and "port" in fields else section
    given = fields.get(key, [])
    if isinstance(given, str):
        return []
    if isinstance(given, Mapping | Value):
        fields[key] = given if isinstance(given, dict) else dict(given)
        return [((key,), fields[key])]
    if not isinstance(given, list | tuple) or not all(
        isinstance(x, Mapping | Value) for x in given
    ):
        raise InputError("give a list of tables, or the name of a file", (section,))
    if given:
        fields[key] = [one if isinstance(one, dict) else dict(one) for one in given]
    return [((key, at), one) for at, one in enumerate(fields.get(key, []))]


def names_in(section: str, fields: dict[str, Any]) -> list[str]:
    found, word = members(section, fields), LISTS[section][1].capitalize()
    is_lone_port = section == "ports" and len(found) == 1
    return [
        str(one.get("name") or (word if is_lone_port else f"{word} {at}"))
        for at, (_, one) in enumerate(found, 1)
    ]


def _routes(journeys: list[Target], choice: str, fields: dict[str, Any], key: str) -> list[Target]:
    """The times of one port among those of each journey."""
    ports = names_in("ports", fields)
    chosen = [ports[at] for at in chosen_in("ports", choice, ports, key)]
    for journey in journeys:
        times = journey.value
        by_port = dict.fromkeys(ports if times is not None else (), times)
        journey.table[journey.slot] = dict(times) if isinstance(times, Mapping) else by_port
    return [Target(one.value, Silo, (*one.place, port)) for one in journeys for port in chosen]


def products_in(fields: dict[str, Any]) -> list[str]:
    amounts = (
        table.get(key)
        for section, key in AMOUNT_KEYS.items()
        for _, table in members(section, fields)
    )
    tables = (amount for amount in amounts if isinstance(amount, Mapping))
    return list(dict.fromkeys(name for table in tables for name in table))


def _products(amounts: list[Target], typed: str, fields: dict[str, Any], key: str) -> list[Target]:
    """The tonnes of one product among those of each silo, store or ship. It may be a new one."""
    times, typed = clock_of(fields), typed.strip("\"'")
    for amount in amounts:
        if isinstance(amount.value, str):
            amount.table[amount.slot] = read_value(amount.name, amount.value, times, amount.place)
    known = products_in(fields)
    product = next((name for name in known if folded(name) == folded(typed)), typed)
    if product not in known and (alike := [name for name in known if look_alike(name, typed)]):
        raise InputError(f"there is no product {typed!r}; did you mean {alike[0]!r}?", (key,))
    for amount in amounts:
        if isinstance(tonnes := amount.value, Mapping) or not tonnes:
            amount.table[amount.slot] = dict(tonnes or {})
        elif len(known) == 1:
            amount.table[amount.slot] = {known[0]: tonnes}
        else:
            fix = f"set them all, as in {dotted(amount.place)}={{ {typed} = 33000 }}"
            raise InputError(f"its {amount.name} names no product; {fix}", (key,))
    return [Target(one.value, one.model, (*one.place, product)) for one in amounts]


def _own_train(
    kinds: list[tuple[Place, dict[str, Any]]],
    kind_names: list[str],
    train: str,
    name: str,
    key: str,
) -> Target | None:
    """The key called `name` of the `train` that has this for its own name, if one has."""
    is_number = train in map(str, range(1, len(kinds) + 1))
    if is_number or (train := train.strip("\"'")) in ("", *kind_names):
        return None
    for (place, kind), kind_name in zip(kinds, kind_names, strict=True):
        names = read_names(kind.get("names", ()))
        if not isinstance(names, list | tuple) or train not in names:
            continue
        if len(names) == 1:
            return Target(kind, Trains, (*place, name))
        if name != "available":
            fix = f"set it for them all, as in 'trains.{kind_name}.{name}'"
            raise InputError(f"{train!r} shares this with the others of its kind; {fix}", (key,))
        if not isinstance(times := kind.get(name, 0.0), dict):
            listed = times if isinstance(times, list | tuple) else [times] * len(names)
            labels = [own or str(number) for number, own in enumerate(names, 1)]
            kind[name] = dict(zip(labels, listed, strict=False))
        return Target(kind[name], Trains, (*place, name, train))
    return None


def chosen_in(section: str, choice: str, names: list[str], key: str) -> list[int]:
    """The members meant by `*`, a number or a name. In quotes, it is always a name."""
    if not names:
        raise InputError(f"there are no {section}; set {section} to a list of tables", (key,))
    numbers = [str(at) for at in range(1, len(names) + 1)]
    if choice == "*":
        return list(range(len(names)))
    for word, known in (choice, numbers), (choice, names), (choice.strip("\"'"), names):
        if section == "ships" and known.count(word) > 1:
            calls = " or ".join(str(at) for at, name in enumerate(names, 1) if name == word)
            raise InputError(f"several ships are called {word!r}; say which, by {calls}", (key,))
        if word in known:
            return [known.index(word)]
    alike = [at for at, name in enumerate(names) if name.casefold() == choice.casefold()]
    if section == "ships" and len(alike) == 1:  # a stem has its names in capitals
        return alike
    if choice.isdigit():
        fix = f"use 1 to {len(names)}" + ", since they count from 1" * (choice == "0")
    elif (meant := nearest(choice, names)) in numbers:
        fix = f'did you mean the name "{meant}", in quotes?'
    else:
        fix = suggest(choice, names)
    raise InputError(f"there is no {LISTS[section][1]} {choice!r}; {fix}", (key,))


def _advice(key: str, fields: dict[str, Any]) -> str:
    """A key that reaches what this one was aimed at, and no more."""
    table, _, name = key.rpartition(".")
    if re.fullmatch(r"trains?\W*\d+\W+available|trains\.available\W+\d+\W*", key):
        return "give every train's time, as in trains.available=[0, 4, 8]"
    # Of `port.bays` and `ports.*.bays`, only the one that suits the config is offered.
    unsuited = (
        r"ports\.\*" if "port" in fields else r"port\.",
        r"trains\.\w" if len(names_in("trains", fields)) > 1 else r"trains\.\*",
    )
    keys = [known for known in _KEYS if not re.match("|".join(unsuited), known)]
    for section, (model, word) in LISTS.items():
        names = names_in(section, fields)
        if table == section and (member := nearest(name, names, 0.8)):
            return f"add the {word}'s key, as in '{section}.{member}.KEY'"
        member = re.sub(rf"(?i)^(?:{word}|{section[:-1]})s?[.\[ ]|\]$", "", table)
        is_one = (member.isdigit() and (member != table or section == "silos")) or nearest(
            member, names, 0.8
        )
        if is_one and table not in TABLES and (field := nearest(name, model.model_fields)):
            return f"did you mean '{section}.{member}.{field}'?"
    namesakes = [known for known in keys if known.endswith(f".{name}")]
    if namesakes and not table:
        return "did you mean " + " or ".join(map(repr, namesakes)) + "?"
    if meant := nearest(key, namesakes, 0) or nearest(key, [k for k in keys if k != table], 0.75):
        return f"did you mean '{meant}'?"
    return suggest(name, TABLES.get(table, Problem).model_fields)
