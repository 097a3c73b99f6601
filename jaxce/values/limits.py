"""How large a plan can get: the most trips to each silo, and a time by which they are all over."""

import math
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import product

from jaxce.objective import objective_of
from jaxce.validation import exact
from jaxce.values import cargo
from jaxce.values.derived import (
    admitted,
    cache_key,
    dated_closures,
    day_length,
    is_cycle,
    kinds_of,
    least_load,
    legs,
    openings,
    paced,
    ports_of,
    reachable,
    ready_times,
    work_times,
)
from jaxce.values.parts import Description, Port, Silo, Trains

ENDLESS = 10**18  # in place of a number of trips


def most_trips(problem: Description) -> tuple[int, ...]:
    """The trips that each silo needs if the smallest trains make them, or can get by `until`."""
    return _all_most_trips(cache_key(problem))


@lru_cache(16)
def _all_most_trips(problem: Description) -> tuple[int, ...]:
    unloads = [
        min(min(work_times(problem, kind, port)) for port in ports_of(problem))
        for kind in kinds_of(problem)
    ]
    most = tuple(_most_trips(problem, silo, unloads) for silo in problem.silos)
    if not problem.ships:
        return most
    for_ships = _trips_for_ships(problem)
    return tuple(min(count, for_ships) for count in most)


def by_pile(problem: Description, trips: tuple[int, ...] | None = None) -> tuple[int, ...]:
    """The most trips to each pile, where its silo gets no more than its `trips`."""
    trips, piles = trips or most_trips(problem), cargo.piles(problem)
    if len(piles) == len(trips):
        return trips
    spare = [given - most for given, most in zip(trips, most_trips(problem), strict=True)]
    most = []
    for silo, _, tonnes in piles:
        kinds = (kinds_of(problem)[at] for at in admitted(problem, problem.silos[silo]))
        smallest = min((exact(kind.capacity or 1) for kind in kinds), default=1)
        least = least_load(problem, problem.silos[silo])
        loads = trips[silo] if tonnes is None else _loads_in(tonnes, Fraction(smallest), least)
        most.append(min(trips[silo], loads + max(spare[silo], 0)))
    return tuple(most)


def most_in_all(problem: Description) -> int:
    """The trips of a whole plan. Ships need only some of what the silos hold."""
    trips = sum(most_trips(problem))
    return min(trips, _trips_for_ships(problem)) if problem.ships else trips


def trips_needed(problem: Description) -> int:
    """The same, but for the trips that only take a train to another port."""
    trips = sum(most_trips(problem))
    return min(trips, _loads_for_ships(problem)) if problem.ships else trips


def _loads_for_ships(problem: Description) -> int:
    """If the smallest trains fetch them, and each pile ends in a part load."""
    smallest = min(exact(kind.capacity or 1) for kind in kinds_of(problem) if kind.count)
    loads = sum(math.ceil(tonnes / smallest) for tonnes in cargo.wanted(problem).values())
    return loads + len(cargo.piles(problem))


def _trips_for_ships(problem: Description) -> int:
    """Before each load, a train may have to work its way through every other port."""
    trains = sum(kind.count for kind in kinds_of(problem))
    return _loads_for_ships(problem) * len(ports_of(problem)) + trains


def most_taken(problem: Description, pile: cargo.Pile) -> Fraction:
    """No plan takes more of a pile that gives tonnes, since `min_load` may keep its last part."""
    silo, tonnes = problem.silos[pile.silo], pile.tonnes or Fraction(0)
    capacities = {exact(kinds_of(problem)[at].capacity or 1) for at in admitted(problem, silo)}
    # Trains of several sizes may share it out so that nothing is left, unless it is too small.
    last = tonnes % min(capacities) if len(capacities) == 1 else tonnes
    return tonnes - last if last < least_load(problem, silo) else tonnes


def _loads(problem: Description, silo: Silo, capacity: float | None) -> int:
    """That it takes to empty a silo that gives tonnes. A trip carries one product."""
    piles = silo.tonnes.values() if isinstance(silo.tonnes, Mapping) else [silo.tonnes or 0]
    least = least_load(problem, silo)
    return sum(_loads_in(exact(tonnes), exact(capacity or 1), least) for tonnes in piles)


def _loads_in(tonnes: Fraction, capacity: Fraction, least: Fraction) -> int:
    full, rest = divmod(tonnes, capacity)
    return full + (rest > 0 and rest >= least)


def _most_trips(problem: Description, silo: Silo, unloads: list[Fraction]) -> int:
    clears = objective_of(problem).clears
    if silo.trips is not None and clears:
        return silo.trips
    if not (kinds := [(kinds_of(problem)[at], unloads[at]) for at in admitted(problem, silo)]):
        return 0
    most: float = math.inf if silo.trips is None else silo.trips
    if silo.tonnes is not None:
        most = _loads(problem, silo, min(kind.capacity or 1 for kind, _ in kinds))
    if not clears:
        most = min(most, _trips_in_time(problem, silo, kinds) + len(problem.positions))
    return int(min(most, ENDLESS))


def _trips_in_time(problem: Description, silo: Silo, kinds: list[tuple[Trains, Fraction]]) -> float:
    """The most that some `kinds`, each with its quickest unloading, could make there by `until`."""
    until, by_trains, by_bays = exact(problem.until or 0), 0.0, 0.0
    for kind, unload in kinds:
        loads = work_times(problem, kind, silo)
        # The quickest of each part will do, unless that comes to nothing.
        ways = (_least_leg(problem, kind, way, until) for way in silo.journeys)
        if not (trip := sum(ways) + min(loads) + unload):
            out, back = _halves(problem, kind, silo)
            trip = min(out.values()) + min(back.values())
        if trip:
            by_trains += kind.count * (until // trip)
        else:
            by_trains += kind.count * _instant_trips(problem, kind, silo)
        each = [until // load if load else math.inf for load in loads]
        by_bays = max(by_bays, sum(each) * silo.bays / len(loads))
    return min(by_trains, by_bays * len(kinds))


def _least_leg(
    problem: Description, kind: Trains, times: float | Mapping[str, float], default: Fraction
) -> Fraction:
    typed = times.values() if isinstance(times, Mapping) else [times]
    return paced(min(typed), kind.pace, problem.time_unit) if typed else default


def _halves(
    problem: Description, kind: Trains, silo: Silo
) -> tuple[dict[int, Fraction], dict[int, Fraction]]:
    """By port, with no wait: the time to go out to `silo` and load, and to come in and unload."""
    load, ports = min(work_times(problem, kind, silo)), ports_of(problem)
    out, back = (legs(problem, kind, way) for way in silo.journeys)
    return (
        {at: time + load for at, time in out.items()},
        {at: time + min(work_times(problem, kind, ports[at])) for at, time in back.items()},
    )


def _instant_trips(problem: Description, kind: Trains, silo: Silo) -> float:
    """The most trips that one train could make by `until`, where one to `silo` takes no time.

    Between two calls there, it must get back to a port from which it can set out again. That takes
    time, or else uses up a load of some limited stock.
    """
    number, ports = kinds_of(problem).index(kind), range(len(ports_of(problem)))
    within_reach = [problem.silos[at] for at in reachable(problem, number)]
    if silo not in within_reach:
        return 0
    hops: dict[tuple[int, int], float | Fraction] = {(at, at): 0 for at in ports}
    limited = 0
    for other in within_reach:
        out, back = _halves(problem, kind, other)
        loads = other.trips
        if other.tonnes is not None:
            loads = _loads(problem, other, kind.capacity)
        limited += loads or 0
        for hop in product(out, back) if loads is None else ():
            hops[hop] = min(hops.get(hop, math.inf), out[hop[0]] + back[hop[1]])
    for via, begin, end in product(ports, repeat=3):
        detour = hops.get((begin, via), math.inf) + hops.get((via, end), math.inf)
        hops[begin, end] = min(hops.get((begin, end), math.inf), detour)
    out, back = _halves(problem, kind, silo)
    again = min(back[end] + hops[end, begin] + out[begin] for begin, end in product(out, back))
    if not again:
        return math.inf
    return 1 + limited + exact(problem.until or 0) // again


def longest_call(problem: Description, site: Port | Silo) -> Fraction:
    """The longest that a train can hold a bay, leaving aside the closures that happen once."""
    work = max(max(work_times(problem, kind, site)) for kind in kinds_of(problem))
    hours = openings(problem, site)
    return work + (math.ceil(work / hours.length) * (hours.period - hours.length) if hours else 0)


def horizon(
    problem: Description, trips: tuple[int, ...] | None = None, held: float = 0
) -> Fraction:
    """A time by which every plan has finished that makes at most these `trips` to each silo.

    Until then some train is travelling or at work, or waiting for a site to open or an outage to
    end. So this times the trips one after another, each meeting the hours at the worst moment. A
    cycle starts with its first train, since more trains never make a sequence finish later.
    """
    return _horizon(cache_key(problem), trips, held)


@lru_cache(16)
def _horizon(problem: Description, trips: tuple[int, ...] | None, held: float) -> Fraction:
    kinds, times = kinds_of(problem), ready_times(problem)
    unload = max(longest_call(problem, port) for port in ports_of(problem))
    end = exact(min(times) if is_cycle(problem) and not trips else max(*times, held))
    # A train may wait for room until the last ship has come, and for as long as any is loading.
    ships = [ship for queue in cargo.queues(problem) for ship in queue]
    end = max([end, *(ship.arrives for ship in ships)]) + sum(ship.loading for ship in ships)
    # Rounding to seconds can make a faster kind's journey the longer one, by a second each way.
    rounding = day_length(problem) / 43200 if len(kinds) > 1 else 0
    slowest = max(kinds, key=lambda kind: kind.pace)
    stops = [(period, unload) for port in ports_of(problem) for period in dated_closures(port)]
    stops += [(list(outage.period), Fraction(0)) for outage in problem.outages]
    begun = Counter(position.silo for position in problem.positions)
    counts = zip(trips or most_trips(problem), problem.silo_names, strict=True)
    each = []  # for each silo, the longest that a trip can take, and the most trips
    for silo, (count, name) in zip(problem.silos, counts, strict=True):
        load = longest_call(problem, silo)
        ways = (max(legs(problem, slowest, way).values(), default=0) for way in silo.journeys)
        each.append((sum(ways) + load + unload + rounding, count + begun[name]))
        stops += [(period, load) for period in dated_closures(silo)]
    # Ships cannot take the most from every silo at once.
    left = sum(count for _, count in each) - sum(most_trips(problem)) + most_in_all(problem)
    for time, count in sorted(each, reverse=True):
        end += time * (min(count, max(left, 0)) if problem.ships else count)
        left -= count
    stops.sort(key=lambda stop: stop[0])
    # In floats, rounded outwards, since there may be a million closures.
    reach, lost = float(end), 0.0
    for (begins, ends), restart in stops:
        if begins <= (reach + lost) * (1 + 1e-9):
            lost += (ends - begins + float(restart)) * (1 + 1e-9) + 1e-15 * ends
    return end + Fraction(lost)
