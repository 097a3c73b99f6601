"""Where loads and cargoes come from. A store gives out each product first in, first out."""

from collections import defaultdict, deque
from fractions import Fraction

from jaxce.result import Result, Trip
from jaxce.validation import exact
from jaxce.values import cargo
from jaxce.values.cargo import Product

OPENING_STOCK = "Opening stock"

Source = int | None  # a silo's number, or None for the port's opening stock
Cargo = dict[
    Product, dict[Source, Fraction]
]  # tonnes, in the order in which sources are first used


def fetching(result: Result) -> list[Trip]:
    """The trips that draw on their silos' stocks, as a load that is aboard at time 0 does not."""
    loaded = {position.train for position in result.problem.positions if position.has_load}
    return [trip for trip in result.timetable if not (trip.under_way and trip.train in loaded)]


def cargoes(result: Result) -> list[Cargo]:
    """Each ship's, in the problem's order."""
    problem = result.problem
    lots: dict[tuple[int, Product], deque[tuple[Source, Fraction]]] = defaultdict(deque)
    for port, stock in enumerate(cargo.stocks(problem)):
        for product, tonnes in stock.items():
            lots[port, product].append((None, Fraction(tonnes)))
    for trip in sorted(result.timetable, key=lambda trip: (trip.arrive_port, trip.train)):
        if trip.tonnes:
            lots[trip.port - 1, trip.product].append((trip.silo, exact(trip.tonnes)))
    found: list[Cargo] = [{} for _ in problem.ships]
    for queue in cargo.queues(problem):
        for ship in queue:
            for product, wanted in ship.cargo.items():
                found[ship.ship][product] = _take(lots[ship.port, product], wanted)
    return found


def _take(lots: deque[tuple[Source, Fraction]], wanted: Fraction) -> dict[Source, Fraction]:
    taken: dict[Source, Fraction] = {}
    while wanted and lots:
        source, tonnes = lots.popleft()
        if tonnes > wanted:
            lots.appendleft((source, tonnes - wanted))
        taken[source] = taken.get(source, Fraction(0)) + min(tonnes, wanted)
        wanted -= min(tonnes, wanted)
    return taken
