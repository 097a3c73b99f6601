"""Products, exactly: the piles that silos hold, and the queue of ships at each port."""

from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from jaxce.validation import exact
from jaxce.values.derived import cache_key, called, port_names, ports_of, to_second
from jaxce.values.parts import Description

Amount = float | Mapping[str, float]
Product = str | None  # None if the problem names no products


class Pile(NamedTuple):
    """One product at one silo. Every silo has at least one pile."""

    silo: int  # from 0
    product: Product
    tonnes: Fraction | None  # None if the silo gives none


class Berthing(NamedTuple):
    """A ship in its port's queue."""

    ship: int  # from 0
    port: int
    arrives: Fraction  # or its `not_before`, if that is later
    cargo: dict[Product, Fraction]  # without the products of which it takes none
    loading: Fraction
    due: Fraction

    @property
    def tonnes(self) -> Fraction:
        return sum(self.cargo.values(), Fraction(0))


def ship_names(problem: Description) -> tuple[str, ...]:
    return called("Ship", problem.ships)


def products(problem: Description) -> tuple[str, ...]:
    """Their names, in the order in which they first appear."""
    amounts = [
        *(silo.tonnes for silo in problem.silos),
        *(port.stock for port in ports_of(problem)),
        *(ship.cargo for ship in problem.ships),
    ]
    tables = (amount for amount in amounts if isinstance(amount, Mapping))
    return tuple(dict.fromkeys(name for table in tables for name in table))


def _by_product(amount: Amount, names: tuple[str, ...]) -> dict[Product, Fraction]:
    if isinstance(amount, Mapping):
        return {name: exact(tonnes) for name, tonnes in amount.items()}
    return {names[0] if len(names) == 1 else None: exact(amount)}


def piles(problem: Description) -> tuple[Pile, ...]:
    """Silo by silo. Where no silo has two products, a pile's number is that of its silo."""
    return _piles(cache_key(problem))


@lru_cache(16)
def _piles(problem: Description) -> tuple[Pile, ...]:
    names, found = products(problem), []
    for at, silo in enumerate(problem.silos):
        if silo.tonnes is None:
            found.append(Pile(at, None, None))
        else:
            found += [Pile(at, *each) for each in _by_product(silo.tonnes, names).items()]
    return tuple(found)


def pile_numbers(problem: Description) -> dict[tuple[int, Product], int]:
    """By silo (from 0) and product."""
    return {(pile.silo, pile.product): at for at, pile in enumerate(piles(problem))}


def pile_name(problem: Description, pile: int) -> str:
    """For a message: `'Calleen'`, or `'Barley' at 'Calleen'`."""
    silo, product, _ = piles(problem)[pile]
    name = repr(problem.silo_names[silo])
    return name if product is None else f"{product!r} at {name}"


def stocks(problem: Description) -> list[Counter[Product]]:
    """What each port has in store at time 0."""
    names = products(problem)
    return [_counter(_by_product(port.stock, names)) for port in ports_of(problem)]


def _counter(amounts: Mapping[Product, Fraction]) -> Counter[Product]:
    return +Counter(amounts)  # which drops the zeros


def queues(problem: Description) -> tuple[tuple[Berthing, ...], ...]:
    """By port, its ships in the order in which they load."""
    return _queues(cache_key(problem))


@lru_cache(16)
def _queues(problem: Description) -> tuple[tuple[Berthing, ...], ...]:
    names, ports = products(problem), port_names(problem)
    found: list[list[Berthing]] = [[] for _ in ports]
    for at, ship in sorted(enumerate(problem.ships), key=lambda each: each[1].arrives):
        port, arrives = ports.index(ship.port) if ship.port else 0, exact(ship.arrives)
        cargo = {name: tonnes for name, tonnes in _by_product(ship.cargo, names).items() if tonnes}
        loading = loading_time(problem, port, sum(cargo.values(), Fraction(0)))
        due = arrives + loading if ship.due is None else exact(ship.due)
        if ship.not_before:
            arrives = max(arrives, exact(ship.not_before))
        found[port].append(Berthing(at, port, arrives, cargo, loading, due))
    return tuple(map(tuple, found))


def loading_time(problem: Description, port: int, tonnes: Fraction) -> Fraction:
    """How long a port (from 0) takes to put so many tonnes on a ship."""
    rate = ports_of(problem)[port].ship_rate
    return Fraction(0) if rate is None else to_second(tonnes / exact(rate), problem.time_unit)


def wanted(problem: Description) -> dict[tuple[int, Product], Fraction]:
    """By port (from 0) and product, the tonnes that trains must bring, if any."""
    found: dict[tuple[int, Product], Fraction] = {}
    for port, (queue, stock) in enumerate(zip(queues(problem), stocks(problem), strict=True)):
        for ship in queue:
            for product, tonnes in ship.cargo.items():
                found[port, product] = (
                    found.get((port, product), -Fraction(stock[product])) + tonnes
                )
    return {place: tonnes for place, tonnes in found.items() if tonnes > 0}
