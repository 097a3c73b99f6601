"""A problem as the arrays that the simulator's kernels take. Nothing here needs JAX."""

import math
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array, each_array
from jaxce.environment.queues import Queues, queues_of
from jaxce.errors import warn
from jaxce.model import mask
from jaxce.model.mask import Claims
from jaxce.model.past.positions import begun
from jaxce.model.step import NO_ROUTE, Network, Sites, State
from jaxce.model.ticks import NetworkTicks, to_network
from jaxce.objective import objective_of
from jaxce.problem import Problem, Silo, check_problem
from jaxce.validation import exact
from jaxce.values import cargo, derived, limits

_DAYS_HELD = 366  # a hold may be this late, even where no plan without holds takes so long


class Dues(NamedTuple):
    """Unless lateness is the objective, a due date may lie between two ticks."""

    ticks: Array  # [silos], rounded down; `never` for a silo that has none
    rest: Array  # [silos], the part of a tick that this has lost


class Piles(NamedTuple):
    """Silos and products count from 1 here, as they do in an encoded plan."""

    silo: Array  # [piles]
    product: Array  # [piles], 0 where the config names none
    # [silos, products + 1], the pile, or -1. Product 0 stands for a silo's only one.
    number: Array


class Opening(NamedTuple):
    """What the trains that are under way at time 0 bring to every plan."""

    trips: Array  # []
    queueing: Array  # [], in ticks, of the calls that they have already made


class Tables(NamedTuple):
    """As in the step, each of the `silos` is a pile: one product at one silo."""

    network: Network
    origin: State  # of one run, with no batch axis
    claims: Claims  # at the origin
    dues: Dues | None
    hauled: Array | None  # [], the mass of every whole plan; None if they differ in it
    tick: Array  # [], in the problem's unit
    mass: Array  # [], one unit of mass in tonnes
    silo_time: Array  # [kinds, silos], the ticks from one load to the next, with all bays at work
    port_time: Array  # [kinds, ports], likewise
    per_load: Array  # [silos], the mean loads in a unit of stock
    relieves: Array  # [kinds, trains], 1 if the train can take any load that the kind can
    piles: Piles | None  # None unless an encoded plan has a column for the product
    queues: Queues | None  # None without ships
    money: Array | None  # [], what one unit of it is worth; None without ships
    # Only the public simulator has these.
    opening: Opening | None = None
    latest_hold: Array | None = None  # [], in ticks; None unless an encoded plan has holds


@lru_cache(maxsize=64)
def most_trips(problem: Problem) -> int:
    """The rows of an encoded plan. By `until`, each train may begin a trip that ends too late."""
    if objective_of(problem).clears:
        return limits.most_in_all(problem)
    in_time = map(partial(_most_loads, problem), problem.silos, problem.trips)
    return sum(in_time) + len(derived.fleet(problem))


def _most_loads(problem: Problem, silo: Silo, trips: int) -> int:
    """No more than `trips`, nor than its bays could load by `until` for the quickest kind."""
    kinds = [derived.kinds_of(problem)[kind] for kind in derived.admitted(problem, silo)]
    by_kind = (derived.work_times(problem, kind, silo) for kind in kinds)
    quickest = [min(times) for times in zip(*by_kind, strict=True)]  # in each bay, or in all
    if not quickest or not all(quickest):
        return trips
    loads = sum(exact(problem.until or 0) // time for time in quickest)
    return min(trips, loads * silo.bays // len(quickest))


def set_up(problem: Problem) -> tuple[Tables, int]:
    """Its tables, on a grid with room for any encoded plan, and its `most_trips`."""
    check_problem(problem)
    return _set_up(problem)


def tick_of(problem: Problem) -> Fraction:
    """Exactly, that of `set_up`."""
    return _grid(problem)[0].size


@lru_cache(maxsize=64)
def _set_up(problem: Problem) -> tuple[Tables, int]:
    ticks, latest_hold = _grid(problem)
    if not ticks.exact:
        fix = "give times and tonnes fewer digits, or confirm a score with evaluate"
        warn(f"this problem is rounded to fit 32 bits, so its scores are approximate; {fix}")
    # Whichever scores are tallied later, the origin has what they need.
    network = ticks.network
    until = network.never if network.until is None and not network.stem else network.until
    tallied = network._replace(due=np.zeros_like(network.stock), until=until)
    rows, origin = begun(problem, ticks._replace(network=tallied))
    calls = ("arrive_silo", "load_start"), ("arrive_port", "unload_start")
    waits = (row[start] - row[arrive] for row in rows for arrive, start in calls if start in row)
    opening = Opening(np.array(len(rows), np.int32), np.array(sum(waits), np.float32))
    tables = tables_on(problem, ticks, origin)._replace(opening=opening, latest_hold=latest_hold)
    if problem.hold and not tables.piles:  # so that holds are always in the same column
        tables = tables._replace(piles=_piles(problem))
    return tables, most_trips(problem)


@lru_cache(maxsize=64)
def _grid(problem: Problem) -> tuple[NetworkTicks, np.ndarray | None]:
    """Also gives the latest tick until which a train may be held.

    If 32 bits allow it, a hold may end at any whole second of a year.
    """
    trips = problem.trips
    # Only a plan that must empty the silos is sure to share its trips out among them.
    if not objective_of(problem).clears:
        trips = (most_trips(problem),) * len(trips)
    if not problem.hold:
        return to_network(problem, 32, None, trips), None
    day, usual = derived.day_length(problem), math.ceil(limits.horizon(problem, trips))
    second, latest = float(day / 86400), max(usual, math.ceil(_DAYS_HELD * day))
    for holds in (second, latest), (second, usual), (usual,):
        if (ticks := to_network(problem, 32, None, trips, holds)).exact:
            break
    return ticks, np.array(holds[-1] // ticks.size, np.int32)


def tables_on(problem: Problem, ticks: NetworkTicks, origin: State) -> Tables:
    """For runs that begin at `origin` [..., 1]."""
    network = ticks.network
    admitted = (network.outbound != NO_ROUTE).any(axis=1)  # [kinds, silos]
    relieves = (admitted[network.kind] | ~admitted[:, None]).all(axis=2)
    if (least := network.min_load) is not None:
        relieves &= (least[network.kind] <= least[:, None]).all(axis=2)
    origin, claims = (
        each_array(lambda part: part[..., 0], nest)
        for nest in (origin, mask.claims_in(network, origin))
    )
    return Tables(
        network=network,
        origin=origin,
        claims=claims,
        dues=_dues(problem, ticks),
        hauled=None if derived.has_begun(problem) else _hauled(ticks),
        tick=np.array(float(ticks.size)),
        mass=np.array(float(ticks.mass)),
        silo_time=_time_between_loads(network.silos),
        port_time=_time_between_loads(network.ports),
        per_load=(1 / mask.stocks(network)[1][network.kind].mean(axis=0)).astype(np.float32),
        relieves=relieves.astype(np.int32),
        piles=_piles(problem) if cargo.products(problem) else None,
        queues=queues_of(problem, ticks),
        money=np.array(float(ticks.money)) if problem.ships else None,
    )


def _piles(problem: Problem) -> Piles:
    names, piles = cargo.products(problem), cargo.piles(problem)
    silo = np.array([pile.silo for pile in piles], np.int32)
    product = np.array([(None, *names).index(pile.product) for pile in piles], np.int32)
    number = np.full((len(problem.silos), len(names) + 1), -1, np.int32)
    number[silo, product] = np.arange(len(piles))
    number[:, 0] = np.where(np.bincount(silo) == 1, number.max(axis=1), -1)
    return Piles(silo + 1, product, number)


def _dues(problem: Problem, ticks: NetworkTicks) -> Dues | None:
    if all(silo.due is None for silo in problem.silos):
        return None
    never = Fraction(int(ticks.network.never))
    times = [
        never if silo.due is None else min(exact(silo.due) / ticks.size, never)
        for silo in (problem.silos[pile.silo] for pile in cargo.piles(problem))
    ]
    whole, rest = zip(*(divmod(time, 1) for time in times), strict=True)
    return Dues(np.array(whole, np.int32), np.array(rest, np.float32))


def _hauled(ticks: NetworkTicks) -> np.ndarray | None:
    network = ticks.network
    capacities = set(network.capacity[network.kind].tolist())
    if network.stem or network.min_load is not None or not network.objective.clears:
        return None
    if len(capacities) > 1 and not ticks.weighed.all():
        return None
    return np.where(ticks.weighed, network.stock, network.stock * max(capacities)).sum(
        dtype=np.int32
    )


def _time_between_loads(sites: Sites) -> np.ndarray:
    rates = (sites.vacant == 0) / np.maximum(sites.work, 1e-9)
    return np.rint(1 / rates.sum(axis=1)).astype(np.int32)
