"""What the rows of a replay mean for the ships, exactly: their stays, the cost, and any fault."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem
from jaxce.result import ShipCall
from jaxce.validation import exact
from jaxce.values import cargo, derived
from jaxce.values.cargo import Berthing, Product

Rows = Sequence[dict[str, Any]]  # of a replay


class Stay(NamedTuple):
    ship: Berthing
    cargo_ready: Fraction
    load_start: Fraction
    late: Fraction
    demurrage: Fraction


class Lack(NamedTuple):
    """What a ship is short of."""

    ship: Berthing
    product: Product
    tonnes: Fraction


class _Store:
    """One port's loads, taken in the order in which they count."""

    def __init__(self, problem: Problem, ticks: NetworkTicks, port: int) -> None:
        self.piles, self.ticks = cargo.piles(problem), ticks
        self.queue, self.held = cargo.queues(problem)[port], cargo.stocks(problem)[port]
        self.ready: list[Fraction] = []  # when each ship that has its cargo got it
        self._fill_ships(Fraction(0))

    def receive(self, row: dict[str, Any]) -> None:
        self.held[self.piles[row["pile"]].product] += row["tonnes"] * self.ticks.mass
        self._fill_ships(row["in_store"] * self.ticks.size)

    def _fill_ships(self, now: Fraction) -> None:
        while len(self.ready) < len(self.queue) and not self.lack():
            self.held.subtract(self.queue[len(self.ready)].cargo)
            self.ready.append(now)

    def lack(self) -> Lack | None:
        """That of the first ship which is not filled."""
        for ship in self.queue[len(self.ready) :][:1]:
            for product, tonnes in ship.cargo.items():
                if self.held[product] < tonnes:
                    return Lack(ship, product, tonnes - self.held[product])
        return None


def _by_port(rows: Rows) -> dict[int, list[dict[str, Any]]]:
    """In the order in which they count, and then in that of their arrival."""
    found = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row["in_store"], row["arrive_port"], row["train"])):
        found[row["port"]].append(row)
    return found


def _stores(problem: Problem, ticks: NetworkTicks, rows: Rows) -> Iterator[_Store]:
    loads = _by_port(rows)
    for port in range(len(derived.ports_of(problem))):
        store = _Store(problem, ticks, port)
        for row in loads[port]:
            store.receive(row)
        yield store


def stays(problem: Problem, ticks: NetworkTicks, rows: Rows) -> list[Stay]:
    """In the problem's order, of the ships that the `rows` fill."""
    found, day = [], derived.day_length(problem)
    for store in _stores(problem, ticks, rows):
        free = Fraction(0)
        for ship, ready in zip(store.queue, store.ready, strict=False):
            start = max(ready, ship.arrives, free)
            free = start + ship.loading
            late = max(free - ship.due, Fraction(0))
            demurrage = late / day * exact(problem.ships[ship.ship].demurrage)
            found.append(Stay(ship, ready, start, late, demurrage))
    return sorted(found, key=lambda stay: stay.ship.ship)


def calls(problem: Problem, ticks: NetworkTicks, rows: Rows) -> tuple[ShipCall, ...]:
    return tuple(
        ShipCall(
            ship=stay.ship.ship + 1,
            name=name,
            port=stay.ship.port + 1,
            cargo_ready=float(stay.cargo_ready),
            load_start=float(stay.load_start),
            sails=float(stay.load_start + stay.ship.loading),
            due=float(stay.ship.due),
            late=float(stay.late),
            demurrage=float(stay.demurrage),
        )
        for name, stay in zip(cargo.ship_names(problem), stays(problem, ticks, rows), strict=True)
    )


def scores(problem: Problem, ticks: NetworkTicks, rows: Rows) -> dict[str, Fraction]:
    found, kinds = stays(problem, ticks, rows), derived.kinds_of(problem)
    travel, kind_of = Counter[int](), ticks.network.kind.tolist()
    for row in rows:
        out, back = row["arrive_silo"] - row["depart"], row["arrive_port"] - row["load_end"]
        travel[kind_of[row["train"]]] += out + back
    hours = 24 * ticks.size / derived.day_length(problem)
    haulage = hours * sum(exact(kinds[kind].cost) * time for kind, time in travel.items())
    demurrage = sum((stay.demurrage for stay in found), Fraction(0))
    return {
        "lateness": sum((stay.late for stay in found), Fraction(0)),
        "cost": demurrage + haulage,
        "demurrage": demurrage,
        "haulage": haulage,
    }


def first_lack(problem: Problem, ticks: NetworkTicks, rows: Rows) -> Lack | None:
    """That of the first ship to arrive, of those that the rows never fill."""
    lacks = filter(None, (store.lack() for store in _stores(problem, ticks, rows)))
    return min(lacks, key=lambda lack: lack.ship.arrives, default=None)


def first_jam(
    problem: Problem, ticks: NetworkTicks, rows: Rows
) -> tuple[dict[str, Any], Lack | None] | None:
    """The first load for which no room is ever made, and what the next ship there is short of."""
    jams = []
    for port, loads in _by_port(rows).items():
        store, storage = _Store(problem, ticks, port), derived.ports_of(problem)[port].storage
        for row in loads if storage else ():
            if store.held.total() + row["tonnes"] * ticks.mass > exact(storage):
                jams.append((row, store.lack()))
                break
            store.receive(row)
    return min(jams, key=lambda jam: jam[0]["arrive_port"], default=None)
