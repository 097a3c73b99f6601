"""A problem's ships and stores as integers."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from jaxce.engine.grid import Grid, common_divisor
from jaxce.model.ships import Stem
from jaxce.problem import Problem
from jaxce.validation import exact
from jaxce.values import cargo, derived, positions
from jaxce.values.cargo import Berthing, Product

MOST_MONEY = 2**30  # on a grid of 32 bits


class StemTicks(NamedTuple):
    stem: Stem
    money: Fraction  # what one unit of it is worth
    exact: bool  # in its times and masses; money is exact unless the grid has 32 bits


def in_order(problem: Problem) -> list[Berthing]:
    """The ships as a `Stem` lists them."""
    return [ship for queue in cargo.queues(problem) for ship in queue]


def reach(problem: Problem) -> Fraction:
    """The time that a grid needs for the ships, beyond that of the trains."""
    ships = in_order(problem)
    furthest = max([Fraction(0), *(max(ship.arrives, -ship.due) for ship in ships)])
    return furthest + sum((ship.loading for ship in ships), Fraction(0))


def masses(problem: Problem) -> list[Fraction]:
    """Those that a unit of mass must divide."""
    if not problem.ships:
        return []
    stores = [exact(port.storage or 0) for port in derived.ports_of(problem)]
    stocks = [Fraction(tonnes) for stock in cargo.stocks(problem) for tonnes in stock.values()]
    return [*stores, *stocks, *(x for ship in in_order(problem) for x in ship.cargo.values())]


def times(problem: Problem, end: Fraction) -> list[Fraction]:
    """Those that a tick must divide, on a grid that reaches to `end`."""
    ships = in_order(problem)
    found = [time for ship in ships for time in (max(ship.arrives, Fraction(0)), ship.loading)]
    found += [ship.due for ship in ships if ship.due <= 2 * end]
    if any(port.storage and port.ship_rate for port in derived.ports_of(problem)):
        found.append(derived.day_length(problem) / 86400)  # room is made second by second
    return found


def to_stem(problem: Problem, grid: Grid, mass: Fraction) -> StemTicks:
    ships, dtype, never = in_order(problem), grid.never.dtype, int(grid.never)

    def units(tonnes: Fraction) -> int:
        return math.ceil(tonnes / mass)

    edges = [0, *accumulate(units(ship.tonnes) for ship in ships)]
    first_ship = [0, *accumulate(map(len, cargo.queues(problem)))]
    # Further below its ships than any plan could fill a store, and yet within range.
    bottomless = -(2**30) if dtype == np.int32 else -(2**62)
    if dtype.hasobject:
        bottomless = -sum(units(pile.tonnes or Fraction(0)) for pile in cargo.piles(problem))
        bottomless -= sum(map(units, positions.aboard(problem).values()))
    level = []
    for at, (port, stock) in enumerate(
        zip(derived.ports_of(problem), cargo.stocks(problem), strict=True)
    ):
        over = bottomless if port.storage is None else units(stock.total() - exact(port.storage))
        level.append(edges[first_ship[at]] + max(over, bottomless))
    loading = [ship.loading // grid.size for ship in ships]
    slowness, step, is_exact = _slowness(problem, grid, mass)
    money, fare, demurrage = _prices(problem, grid)
    stem = Stem(
        port=np.array([ship.port for ship in ships], np.int32),
        loading=np.array(loading, dtype),
        lead=np.array([0, *accumulate(loading[:-1])], dtype),
        soonest=grid.ticks(_soonest(problem)),
        due=np.array([min(ship.due // grid.size, 2 * never) for ship in ships], dtype),
        cargo_edges=np.array(edges, dtype),
        first_ship=np.array(first_ship, np.int32),
        level=np.array(level, dtype),
        slowness=np.array(slowness, dtype).T.copy(),
        step=np.array(step, dtype),
        **_lines(problem, mass, dtype),
        fare=fare,
        demurrage=demurrage,
        by_cost=np.array(1, np.int32) if problem.objective == "cost" else None,
    )
    return StemTicks(stem, money, is_exact)


def _soonest(problem: Problem) -> list[Fraction]:
    starts = []
    for queue in cargo.queues(problem):
        free = Fraction(0)
        for ship in queue:
            starts.append(max(free, ship.arrives))
            free = starts[-1] + ship.loading
    return starts


def _lines(problem: Problem, mass: Fraction, dtype: np.dtype) -> dict[str, np.ndarray]:
    """The fields of a `Stem` that say which ship wants what."""
    lines: dict[tuple[int, Product], list[tuple[int, int]]] = defaultdict(list)
    stocks = cargo.stocks(problem)
    for at, ship in enumerate(in_order(problem)):
        for product, tonnes in ship.cargo.items():
            in_stock = Fraction(stocks[ship.port][product])
            if tonnes > in_stock:
                lines[ship.port, product].append((at, math.ceil((tonnes - in_stock) / mass)))
        stocks[ship.port].subtract(ship.cargo)
        stocks[ship.port] = +stocks[ship.port]
    bins = {place: at for at, place in enumerate(lines, 1)}
    ports = range(len(stocks))
    by_pile = [
        [bins.get((port, pile.product), 0) for port in ports] for pile in cargo.piles(problem)
    ]
    wanted = [0, *(sum(amount for _, amount in own) for own in lines.values())]
    line_ship, amounts = zip(*(line for own in lines.values() for line in own), strict=True)
    return {
        "bin": np.array(by_pile, np.int32),
        "wanted": np.array(wanted, dtype),
        "bin_ends": np.array([*accumulate(wanted)], dtype),
        "line_ends": np.array([*accumulate(amounts)], dtype),
        "line_ship": np.array(line_ship, np.int32),
    }


def _slowness(
    problem: Problem, grid: Grid, mass: Fraction
) -> tuple[list[tuple[int, int]], int, bool]:
    """Those fields of a `Stem`, and whether they are exact."""
    step = max(derived.day_length(problem) / 86400 // grid.size, 1)
    largest = max(math.ceil(ship.tonnes / mass) for ship in in_order(problem))
    room = math.inf if grid.never.dtype.hasobject else np.iinfo(grid.never.dtype).max // 2
    found, is_exact = [], True
    for port, queue in zip(derived.ports_of(problem), cargo.queues(problem), strict=True):
        steps = Fraction(0)
        if port.storage and port.ship_rate and queue:
            steps = mass / exact(port.ship_rate) / (step * grid.size)
        if max(steps.numerator * largest, steps.denominator) > room:
            parts = max(1, int(room / max(float(steps * largest), 1.0)))
            steps, is_exact = Fraction(min(int(steps * parts), int(room) // largest), parts), False
        found.append(steps.as_integer_ratio())
    return found, step, is_exact


def _prices(problem: Problem, grid: Grid) -> tuple[Fraction, np.ndarray, np.ndarray]:
    """The unit of money, and in that the `fare` and the `demurrage` of a tick."""
    days = grid.size / derived.day_length(problem)
    fares = [exact(kind.cost) * 24 * days for kind in derived.kinds_of(problem)]
    rates = [exact(problem.ships[ship.ship].demurrage) * days for ship in in_order(problem)]
    if grid.never.dtype != np.int32:
        money = common_divisor([*fares, *rates])
        fare, demurrage = (np.array([x // money for x in each], object) for each in (fares, rates))
        return money, fare, demurrage
    dearest = int(grid.never) * (sum(rates) + max(fares) * len(derived.fleet(problem)))
    money = dearest / MOST_MONEY or Fraction(1)
    fare, demurrage = (np.array([x / money for x in each], np.float32) for each in (fares, rates))
    return money, fare, demurrage
