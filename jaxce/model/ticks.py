"""A network's times and masses as integers."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxce.engine.calendar import to_calendar, with_diary
from jaxce.engine.grid import Grid, choose_grid, common_divisor
from jaxce.model import ship_ticks
from jaxce.model.step import NO_ROUTE, Network, Sites, Targets
from jaxce.objective import Objective, objective_of
from jaxce.problem import Port, Problem, Silo, Site
from jaxce.validation import exact
from jaxce.values import cargo, derived, limits


class NetworkTicks(NamedTuple):
    """A network on an integer grid. Unless that is `exact`, its plans must be replayed."""

    network: Network  # NumPy arrays
    size: Fraction  # one tick, in the problem's unit
    mass: Fraction  # one unit of mass, in tonnes
    exact: bool
    weighed: np.ndarray  # [piles], whether its stock is a mass
    money: Fraction = Fraction(1)  # one unit of it

    def unit(self, objective: Objective) -> Fraction:
        """What 1 stands for in an objective's own score."""
        return {"time": self.size, "mass": self.mass, "money": self.money}[objective.measure]


def exact_network(
    problem: Problem, trips: tuple[int, ...] | None = None, holds: Sequence[float] = ()
) -> NetworkTicks:
    """A grid that loses nothing, for plans of up to so many `trips` to each silo."""
    ticks = to_network(problem, 64, None, trips, holds)
    return ticks if ticks.exact else to_network(problem, None, None, trips, holds)


def to_network(
    problem: Problem,
    bits: int | None = 32,
    reach: Fraction | None = None,
    trips: tuple[int, ...] | None = None,
    holds: Sequence[float] = (),
    stretch: int = 1,
) -> NetworkTicks:
    """The network in integers of `bits`. Times beyond `reach` need not be told apart.

    `holds` are times until which trains may be held back, as in a re-plan. Journeys and work
    may vary, up to `stretch` times their length.
    """
    kinds, silos, ports = derived.kinds_of(problem), problem.silos, derived.ports_of(problem)
    trains, piles = derived.fleet(problem), cargo.piles(problem)
    silo_of = [pile.silo for pile in piles]
    ways = np.full((2, len(kinds), len(silos), len(ports)), None)
    for at, silo in enumerate(silos):
        for kind in derived.admitted(problem, silo):
            for way, typed in zip(ways, silo.journeys, strict=True):
                for port, time in derived.legs(problem, kinds[kind], typed).items():
                    way[kind, at, port] = time
    linked = np.not_equal(ways, np.array(None))
    linked[0] &= linked[1].any(axis=-1, keepdims=True)
    ways[~linked] = Fraction(0)
    loads, unloads = (_work(problem, each) for each in (silos, ports))
    sites: list[Port | Silo] = [*silos, *ports]
    # An outage is a closure of one train.
    periods: list[list[Any]] = [[] for _ in trains]
    for outage in problem.outages:
        periods[outage.train - 1].append(outage.period)
    stops = [Site.model_construct(closed=tuple(closed)) for closed in periods]

    trips = trips or problem.trips
    end = limits.horizon(problem, trips, max(holds, default=0)) + exact(problem.until or 0)
    if reach is not None:
        # One more call must fit, so that nothing overflows.
        calls = (limits.longest_call(problem, site) for site in sites)
        needed = reach + stretch * (ways.max() + max(calls))
        end = needed if stretch > 1 else min(end, needed)
    end += ship_ticks.reach(problem)
    available = [exact(train.available) for train in trains]
    dues = [exact(silo.due) if silo.due is not None else 2 * end + 1 for silo in silos]
    # Only what the objective needs is tallied, since each tally slows the step.
    is_dated = problem.objective == "lateness" and not problem.ships
    is_timed = not objective_of(problem).clears
    until = exact(problem.until or 0)
    dates = dues if is_dated else [until] if is_timed else []
    times = [
        *ways.ravel(),
        *(time for kind in (*loads, *unloads) for site in kind for time in site),
    ]
    times += [time for time in (*available, *dates, *map(exact, holds)) if time <= end]
    times += ship_ticks.times(problem, end) if problem.ships else []
    grid = choose_grid(problem, [*sites, *stops], times, end, bits, fine=stretch > 1)
    available, dues = ([min(time, end) for time in each] for each in (available, dues))
    outbound, inbound = np.where(linked, grid.ticks(ways), NO_ROUTE).astype(grid.never.dtype)
    outbound, inbound = outbound[:, silo_of], inbound[:, silo_of]
    mass, fits, *amounts = _masses(problem, limits.by_pile(problem, trips), bits)
    capacity, stock, takes = (np.array(table, grid.never.dtype) for table in amounts)
    min_load, dregs, stock = _least_loads(problem, mass, stock)
    kinds_at, homes = np.array([train[:2] for train in trains], np.int32).T.copy()
    stem, money = None, Fraction(1)
    if problem.ships:
        stem, money, is_stem_exact = ship_ticks.to_stem(problem, grid, mass)
        fits = fits and is_stem_exact
    loads = [[times[at] for at in silo_of] for times in loads]
    is_shared = len(piles) > len(silos)
    network = Network(
        kinds_at,
        homes,
        grid.ticks(available),
        outbound.swapaxes(1, 2).copy(),
        inbound.copy(),
        _sites(problem, [silos[at] for at in silo_of], loads, len(trains), grid, end),
        _sites(problem, ports, unloads, len(trains), grid, end),
        to_calendar(problem, stops, grid.size, end, grid.never),
        capacity,
        stock,
        takes,
        due=grid.ticks(dues)[silo_of] if is_dated else None,
        until=grid.ticks(until) if is_timed else None,
        never=grid.never,
        earlier_first=np.array(1, np.int32) if derived.ties_go_to_earlier_trip(problem) else None,
        first_pile=np.searchsorted(silo_of, silo_of).astype(np.int32) if is_shared else None,
        stem=stem,
        min_load=min_load,
        dregs=dregs,
        targets=_targets(problem, mass, grid.never.dtype),
    )
    return NetworkTicks(
        network,
        grid.size,
        mass,
        grid.exact and fits,
        np.array([pile.tonnes is not None for pile in piles]),
        money,
    )


def _work(problem: Problem, sites: Sequence[Port | Silo]) -> list[list[list[Fraction]]]:
    """By kind and by site, the time in each bay, or one time for all."""
    kinds = derived.kinds_of(problem)
    return [[derived.work_times(problem, kind, site) for site in sites] for kind in kinds]


def _sites(
    problem: Problem,
    sites: Sequence[Site],
    work: list[list[list[Fraction]]],
    trains: int,
    grid: Grid,
    end: Fraction,
) -> Sites:
    bays = np.arange(min(max(site.bays for site in sites), trains))
    # A site's last bay stands in for those that it lacks.
    table = [[grid.ticks(times).take(bays, mode="clip") for times in kind] for kind in work]
    lacking = bays[:, None] >= [site.bays for site in sites]
    vacant = (lacking.astype(object) * int(grid.never)).astype(grid.never.dtype)
    calendar = to_calendar(problem, sites, grid.size, end, grid.never)
    return Sites(np.array(table, grid.never.dtype).swapaxes(1, 2).copy(), vacant, calendar)


def _masses(
    problem: Problem, trips: tuple[int, ...], bits: int | None
) -> tuple[Fraction, bool, list[int], list[int], list[list[int]]]:
    """The unit of mass, whether it is exact, and the `capacity`, `stock` and `takes` in it.

    `trips` are the most to each pile.
    """
    loads = [exact(kind.capacity or 1) for kind in derived.kinds_of(problem)]
    # A stock that the trips cannot use up is as good as none, and may be too large to hold.
    most = [(count + 1) * max(loads) for count in trips]
    piles, of_ships = cargo.piles(problem), ship_ticks.masses(problem)
    stocks = [
        None if pile.tonnes is None else min(pile.tonnes, limit)
        for pile, limit in zip(piles, most, strict=True)
    ]
    targets = [target.tonnes for target in derived.targets(problem)]
    aboard = [exact(position.tonnes or 0) for position in problem.positions]
    unit = common_divisor([*loads, *filter(None, stocks), *of_ships, *targets, *aboard])
    cargoes = sum(derived.tonnes_in(ship.cargo) for ship in problem.ships)
    cargoes += len(aboard) * max(loads)
    finest = (sum(most) + cargoes + sum(targets)) / 2 ** (bits - 2) if bits else Fraction(0)
    fits, unit = unit >= finest, max(unit, finest)
    # Rounded so that a stock of just so many loads still takes no more.
    capacity = [math.ceil(load / unit) for load in loads]
    stock, takes = [], []
    for pile, tonnes in zip(piles, stocks, strict=True):
        silo = problem.silos[pile.silo]
        if tonnes is None:
            stock.append(1 if silo.trips is None else silo.trips)
            takes.append([int(silo.trips is not None)] * len(loads))
        else:
            stock.append(max(tonnes // unit, tonnes > 0))
            takes.append(capacity)
    return unit, fits, capacity, stock, [list(row) for row in zip(*takes, strict=True)]


def _least_loads(
    problem: Problem, unit: Fraction, stock: np.ndarray
) -> tuple[np.ndarray | None, np.ndarray | None, np.ndarray]:
    """A network's `min_load` and `dregs`, and the `stock` that goes with them."""
    kinds, piles = derived.kinds_of(problem), cargo.piles(problem)
    if not any(kind.min_load for kind in kinds):
        return None, None, stock

    def units(loads: Sequence[Fraction]) -> np.ndarray:
        return np.array([max(math.ceil(load / unit), 1) for load in loads], stock.dtype)

    is_weighed = np.array([pile.tonnes is not None for pile in piles])
    needs = np.where(is_weighed, units([exact(kind.min_load) for kind in kinds])[:, None], 1)
    least = units([derived.least_load(problem, silo) for silo in problem.silos])
    dregs = np.where(is_weighed, least[[pile.silo for pile in piles]] - 1, 0)
    if problem.ships or not objective_of(problem).clears:
        return needs, None, np.where(stock > dregs, stock, 0)
    return np.maximum(needs - dregs, 1), dregs, np.maximum(stock - dregs, 0)


def _targets(problem: Problem, unit: Fraction, dtype: Any) -> Targets | None:
    if not (targets := derived.targets(problem)):
        return None
    silos = {target.silo: row for row, target in enumerate(targets)}
    ports = {target.port: row for row, target in enumerate(targets)}
    return Targets(
        np.array([math.ceil(target.tonnes / unit) for target in targets], dtype),
        np.array([silos.get(pile.silo, -1) for pile in cargo.piles(problem)], np.int32),
        np.array([ports.get(at, -1) for at in range(len(derived.ports_of(problem)))], np.int32),
    )


def with_diaries(ticks: NetworkTicks) -> NetworkTicks:
    """The same 32-bit grid, with calendars that take longer to make and less time to read."""
    network = ticks.network
    silos, ports = (
        sites._replace(calendar=with_diary(sites.calendar, network.never))
        for sites in (network.silos, network.ports)
    )
    return ticks._replace(network=network._replace(silos=silos, ports=ports))
