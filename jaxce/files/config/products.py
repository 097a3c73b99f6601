"""Find the names of products that are spelt in more than one way."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

from jaxce.errors import InputError, Place
from jaxce.files.cells.labels import folded, look_alike
from jaxce.keys import MAX_PRODUCTS
from jaxce.validation import Value, exact

# The sections that have tonnes by product, with their key. The first spelling is the one kept.
AMOUNT_KEYS = {"silos": "tonnes", "port": "stock", "ports": "stock", "ships": "cargo"}


def respell(fields: dict[str, Any]) -> list[InputError]:
    """Give one spelling to names that differ only in case or spacing. Returns the warnings.

    The silos, ports, ships and positions among `fields` have been checked, each on its own.
    """
    first: dict[str, str] = {}
    places: dict[str, Place] = {}  # by name as typed, where it first stands
    for place, part in list(_parts(fields)):
        key = AMOUNT_KEYS[str(place[0])]
        if not isinstance(typed := getattr(part, key), Mapping):
            continue
        amounts: dict[str, float] = {}
        for product, tonnes in typed.items():
            places.setdefault(product, (*place, key, product))
            name = first.setdefault(folded(product), product)
            amounts[name] = (
                float(exact(amounts[name]) + exact(tonnes)) if name in amounts else tonnes
            )
        if len(first) > MAX_PRODUCTS:
            raise InputError(f"too many products; the limit is {MAX_PRODUCTS}", (*place, key))
        if list(amounts) != list(typed):
            _put(fields, place, part.replace(**{key: amounts}))
    for at, position in enumerate(fields.get("positions") or ()):
        if (name := first.get(folded(position.product), position.product)) != position.product:
            places.setdefault(position.product, ("positions", at, "product"))
            _put(fields, ("positions", at), position.replace(product=name))
    warnings = [
        InputError(f"{typed!r} was read as {first[folded(typed)]!r}; spell them alike", place)
        for typed, place in places.items()
        if first[folded(typed)] != typed
    ]
    return warnings + list(_near_matches(fields, {name: places[name] for name in first.values()}))


def _near_matches(fields: dict[str, Any], places: dict[str, Place]) -> Iterator[InputError]:
    """A misspelt product lies unused at its silo. Two that ships take are two products."""
    cargoes = (ship.cargo for ship in fields.get("ships") or ())
    taken = {name for cargo in cargoes if isinstance(cargo, Mapping) for name in cargo}
    for pair in combinations(places, 2):
        if not taken.issuperset(pair) and look_alike(*pair):
            odd, other = pair if pair[1] in taken else pair[::-1]
            fault = f"{odd!r} and {other!r} were read as two products"
            yield InputError(f"{fault}; if they are one, spell them alike", places[odd])


def _parts(fields: dict[str, Any]) -> Iterator[tuple[Place, Value]]:
    for section in AMOUNT_KEYS:
        if isinstance(given := fields.get(section), Value):
            yield (section,), given
        elif given:
            yield from (((section, at), part) for at, part in enumerate(given))


def _put(fields: dict[str, Any], place: Place, part: Value) -> None:
    section, *index = place
    if index:
        parts = enumerate(fields[str(section)])
        fields[str(section)] = [part if at == index[0] else other for at, other in parts]
    else:
        fields[str(section)] = part
