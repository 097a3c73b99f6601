"""A problem as the arrays that the simulator's kernels take. Nothing here needs JAX."""

from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array, each_array
from jaxce.errors import warn
from jaxce.model import mask, step
from jaxce.model.mask import Claims
from jaxce.model.step import NO_ROUTE, Network, Sites, State
from jaxce.model.ticks import NetworkTicks, to_network
from jaxce.objective import objective_of
from jaxce.problem import Problem, Silo, check_problem
from jaxce.validation import exact
from jaxce.values import derived


class Dues(NamedTuple):
    """Unless lateness is the objective, a due date may lie between two ticks."""

    ticks: Array  # [silos], rounded down; `never` for a silo that has none
    rest: Array  # [silos], the part of a tick that this has lost


class Tables(NamedTuple):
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
    relieves: Array  # [kinds, trains], 1 if the train is admitted wherever the kind is


@lru_cache(maxsize=64)
def most_trips(problem: Problem) -> int:
    """The rows of an encoded plan. By `until`, each train may begin a trip that ends too late."""
    if objective_of(problem).clears:
        return sum(problem.trips)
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


@lru_cache(maxsize=64)
def _set_up(problem: Problem) -> tuple[Tables, int]:
    length = most_trips(problem)
    # Only a plan that must empty the silos is sure to share its trips out among them.
    trips = problem.trips if objective_of(problem).clears else (length,) * len(problem.silos)
    ticks = to_network(problem, 32, None, trips)
    if not ticks.exact:
        fix = "give times and tonnes fewer digits, or confirm a score with evaluate"
        warn(f"this problem is rounded to fit 32 bits, so its scores are approximate; {fix}")
    return tables_on(problem, ticks, step.begin(ticks.network, (1,))), length


def tables_on(problem: Problem, ticks: NetworkTicks, origin: State) -> Tables:
    """For runs that begin at `origin` [..., 1]."""
    network = ticks.network
    admitted = (network.outbound != NO_ROUTE).any(axis=1)  # [kinds, silos]
    relieves = (admitted[network.kind] | ~admitted[:, None]).all(axis=2)
    origin, claims = (
        each_array(lambda part: part[..., 0], nest)
        for nest in (origin, mask.claims_in(network, origin))
    )
    return Tables(
        network=network,
        origin=origin,
        claims=claims,
        dues=_dues(problem, ticks),
        hauled=_hauled(ticks),
        tick=np.array(float(ticks.size)),
        mass=np.array(float(ticks.mass)),
        silo_time=_time_between_loads(network.silos),
        port_time=_time_between_loads(network.ports),
        per_load=(1 / mask.stocks(network)[1][network.kind].mean(axis=0)).astype(np.float32),
        relieves=relieves.astype(np.int32),
    )


def _dues(problem: Problem, ticks: NetworkTicks) -> Dues | None:
    if all(silo.due is None for silo in problem.silos):
        return None
    never = Fraction(int(ticks.network.never))
    times = [
        never if silo.due is None else min(exact(silo.due) / ticks.size, never)
        for silo in problem.silos
    ]
    whole, rest = zip(*(divmod(time, 1) for time in times), strict=True)
    return Dues(np.array(whole, np.int32), np.array(rest, np.float32))


def _hauled(ticks: NetworkTicks) -> np.ndarray | None:
    network = ticks.network
    capacities = set(network.capacity[network.kind].tolist())
    if not network.objective.clears or (len(capacities) > 1 and not ticks.weighed.all()):
        return None
    return np.where(ticks.weighed, network.stock, network.stock * max(capacities)).sum(
        dtype=np.int32
    )


def _time_between_loads(sites: Sites) -> np.ndarray:
    rates = (sites.vacant == 0) / np.maximum(sites.work, 1e-9)
    return np.rint(1 / rates.sum(axis=1)).astype(np.int32)
