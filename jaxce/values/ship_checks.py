"""Check a problem's products, stores and ships against the rest of it."""

from collections import Counter
from collections.abc import Mapping
from difflib import get_close_matches
from fractions import Fraction
from itertools import combinations
from typing import Any

from jaxce.errors import InputError, Place, some_of, suggest
from jaxce.keys import MAX_PRODUCTS
from jaxce.validation import exact
from jaxce.values import cargo, derived, limits, positions
from jaxce.values.cargo import Berthing, Product
from jaxce.values.parts import Description

_FEW_PORTS = 8  # of which every group can be looked at


def check_keys(problem: Description) -> None:
    """What ships need of the other keys, and the keys that need ships."""
    _check_products(problem)
    if not problem.ships:
        if problem.objective == "cost":
            fix = "add [[ships]], or use span, lateness or tonnes"
            raise InputError(f"the cost is that of filling ships; {fix}", ("objective",))
        for at, port in enumerate(derived.ports_of(problem)):
            if port.storage is not None:
                fault = "no ship would ever make room in this store; add [[ships]], or leave it out"
                raise InputError(fault, (*_port_place(problem, at), "storage"))
        return
    if problem.objective not in ("cost", "lateness"):
        fault = f"{problem.objective} does not apply to ships; use cost or lateness"
        raise InputError(fault, ("objective",))
    for at, silo in enumerate(problem.silos):
        if silo.tonnes is None:
            key = "tonnes" if silo.trips is None else "trips"
            fault = "with ships, a silo says what it holds; give its tonnes"
            raise InputError(fault + ("" if key == "tonnes" else " instead"), ("silos", at, key))
        if silo.due is not None:
            fault = "with ships, only they have dates; leave this out, or give it to a ship"
            raise InputError(fault, ("silos", at, "due"))
    ports = derived.port_names(problem)
    for at, ship in enumerate(problem.ships):
        if not ship.port and len(ports) > 1:
            raise InputError(f"this is required; use {_listed(ports)}", ("ships", at, "port"))
        if ship.port and ship.port not in ports:
            fault = f"no port is called {ship.port!r}; {suggest(ship.port, ports)}"
            raise InputError(fault, ("ships", at, "port"))
        if not derived.tonnes_in(ship.cargo):
            fault = "the ship takes nothing; give its tonnes, or leave the ship out"
            raise InputError(fault, ("ships", at, "cargo"))


def _port_place(problem: Description, port: int) -> Place:
    return ("port",) if problem.port else ("ports", port)


def _listed(names: Any) -> str:
    return some_of([repr(name) for name in names], 4, ", and {} more")


def _check_products(problem: Description) -> None:
    names = cargo.products(problem)
    if len(names) > MAX_PRODUCTS:
        raise InputError(f"{len(names):,} products are too many; the limit is {MAX_PRODUCTS}")
    held: list[tuple[Place, Any]] = [
        (("silos", at, "tonnes"), silo.tonnes) for at, silo in enumerate(problem.silos)
    ]
    for at, port in enumerate(derived.ports_of(problem)):
        held.append(((*_port_place(problem, at), "stock"), port.stock))
    taken: list[tuple[Place, Any]] = [
        (("ships", at, "cargo"), ship.cargo) for at, ship in enumerate(problem.ships)
    ]
    known = [name for _, amount in held if isinstance(amount, Mapping) for name in amount]
    for (place, amount), ship in zip(taken, cargo.ship_names(problem), strict=True):
        for name in amount if isinstance(amount, Mapping) and known else ():
            if name not in known and amount[name]:
                fault = f"{ship!r} takes {name!r}, which no silo or port holds"
                raise InputError(f"{fault}; {suggest(name, dict.fromkeys(known))}", (*place, name))
    for place, amount in (*held, *taken):
        if len(names) > 1 and amount and not isinstance(amount, Mapping):
            fix = f'say which this is, as in {{ "{names[0]}" = {amount:.15g} }}'
            raise InputError(f"there are several products ({_listed(names)}); {fix}", place)


def check_cargo(problem: Description) -> None:
    """That each ship fits its store and can be filled, and that there is work for the trains."""
    for port, queue in enumerate(cargo.queues(problem)):
        _check_store(problem, port, queue)
    wanted = cargo.wanted(problem)
    if not wanted:
        fault = "there is nothing to schedule, as the ports' stocks fill every ship"
        raise InputError(f"{fault}; add the next ships", ("ships",))
    aboard = positions.aboard(problem)
    wanted = {place: x - aboard[place] for place, x in wanted.items() if x > aboard[place]}
    for product in dict.fromkeys(product for _, product in wanted):
        _check_supply(
            problem, product, {at: x for (at, one), x in wanted.items() if one == product}
        )


def _check_store(problem: Description, port: int, queue: tuple[Berthing, ...]) -> None:
    if (storage := derived.ports_of(problem)[port].storage) is None:
        return
    name, left = derived.port_names(problem)[port], cargo.stocks(problem)[port]
    if left.total() > exact(storage):
        fault = f"the stock is {_tonnes(left.total())}, and the store holds {_tonnes(storage)}"
        raise InputError(f"{fault}; correct one of them", (*_port_place(problem, port), "stock"))
    for ship in queue:
        left -= Counter(ship.cargo)  # which stops at nothing
        if (needed := ship.tonnes + left.total()) > exact(storage):
            beside = f", beside {_tonnes(left.total())} of other stock" if left else ""
            fault = (
                f"{cargo.ship_names(problem)[ship.ship]!r} needs {_tonnes(ship.tonnes)} in store "
                f"at once{beside}, and {name!r} holds {_tonnes(storage)}"
            )
            # Trains bring whole loads, so each product may have nearly one too many.
            products = {product for each in queue for product in each.cargo}
            load = max(exact(kind.capacity or 0) for kind in derived.kinds_of(problem))
            fix = (
                f"raise its storage to {_tonnes(needed + len(products) * load)}, which allows for "
                "whole trainloads, or enter the cargo as two ships"
            )
            raise InputError(f"{fault}; {fix}", ("ships", ship.ship, "cargo"))


def _check_supply(problem: Description, product: Product, wanted: dict[int, Fraction]) -> None:
    """Each group of ports must be able to get what it has `wanted` from the silos that reach it."""
    names, served = derived.port_names(problem), derived.served(problem)
    supplies = [
        (derived.linked(problem.silos[pile.silo].inbound, names), limits.most_taken(problem, pile))
        for pile in cargo.piles(problem)
        if pile.product == product and pile.silo in served
    ]
    sizes = range(1, len(wanted) + 1) if len(wanted) <= _FEW_PORTS else (1, 2, len(wanted))
    for group in (set(group) for size in sizes for group in combinations(wanted, size)):
        supply = sum((tonnes for ports, tonnes in supplies if ports & group), Fraction(0))
        if supply < (needed := sum(wanted[port] for port in group)):
            raise _unfilled(problem, product, group, supply, needed - supply)


def _unfilled(
    problem: Description, product: Product, ports: set[int], supply: Fraction, short: Fraction
) -> InputError:
    """Names the first ship, at any of these `ports`, for which the `supply` is not enough."""
    stocks, aboard = cargo.stocks(problem), positions.aboard(problem)
    in_store = {port: stocks[port][product] + aboard[port, product] for port in ports}
    ships = (ship for port in ports for ship in cargo.queues(problem)[port])
    for ship in sorted(ships, key=lambda ship: (ship.arrives, ship.ship)):
        tonnes = ship.cargo.get(product, Fraction(0))
        supply -= max(tonnes - in_store[ship.port], Fraction(0))
        in_store[ship.port] = max(in_store[ship.port] - tonnes, Fraction(0))
        if supply < 0:
            break
    where = _listed(derived.port_names(problem)[port] for port in sorted(ports))
    what = "" if product is None else f" of {product!r}"
    fault = (
        f"{cargo.ship_names(problem)[ship.ship]!r} cannot be filled, as the ships at {where} take "
        f"{_tonnes(short)} more{what} than their stores and the silos that reach them hold"
    )
    fix = "add tonnes or a route to a silo, or lower the cargo"
    if any(kind.min_load for kind in derived.kinds_of(problem)):
        fix += " or min_load"
    others = [name for name in cargo.products(problem) if name != product]
    for alike in get_close_matches(product or "", others, 1, 0.8):
        fix = f"if {alike!r} is the same product, spell them alike; or else {fix}"
    return InputError(f"{fault}; {fix}", ("ships", ship.ship, "cargo"))


def _tonnes(amount: Fraction | float) -> str:
    return f"{float(amount):,.12g} t"
