"""What follows, exactly, from a problem's keys, whichever form they were given in."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from jaxce.objective import objective_of
from jaxce.validation import exact
from jaxce.values.hours import Routine, merged
from jaxce.values.parts import Description, Port, Ship, Silo, Site, Trains, recurring_hours

SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "d": 86400}


class Train(NamedTuple):
    kind: int  # from 0
    # Where and when it starts, from 0. For one that is under way, these are the port that it is
    # bound for, and the next time that its position gives.
    port: int
    available: float


class Target(NamedTuple):
    """Tonnes that are wanted from a silo, or else at a port. Both count from 0."""

    silo: int | None
    port: int | None
    tonnes: Fraction


def called(word: str, things: Sequence[Port | Trains | Ship]) -> tuple[str, ...]:
    """Each one's name; an unnamed one is called after its number, unless it is the only port."""
    is_lone_port = word == "Port" and len(things) == 1
    return tuple(
        one.name or (word if is_lone_port else f"{word} {at}") for at, one in enumerate(things, 1)
    )


def ports_of(problem: Description) -> tuple[Port, ...]:
    return (problem.port,) if problem.port else problem.ports


def port_names(problem: Description) -> tuple[str, ...]:
    return called("Port", ports_of(problem))


def kinds_of(problem: Description) -> tuple[Trains, ...]:
    return problem.trains if isinstance(problem.trains, tuple) else (problem.trains,)


def kind_names(problem: Description) -> tuple[str, ...]:
    return called("Kind", kinds_of(problem))


def fleet(problem: Description) -> list[Train]:
    """Every train, in the order of its number."""
    trains, names = [], port_names(problem)
    for at, kind in enumerate(kinds_of(problem)):
        times = (
            kind.available if isinstance(kind.available, tuple) else [kind.available] * kind.count
        )
        trains += [Train(at, names.index(kind.port) if kind.port else 0, time) for time in times]
    for position in problem.positions:
        port, at = names.index(position.port) if position.port else 0, position.train - 1
        trains[at] = Train(trains[at].kind, port, max(position.time, 0.0))
    return trains


def has_begun(problem: Description) -> bool:
    """Whether some train is on a trip at time 0."""
    return any(position.is_under_way for position in problem.positions)


def train_names(problem: Description) -> tuple[str, ...]:
    """Each train's own name, or "" if it has none."""
    return tuple(name for kind in kinds_of(problem) for name in kind.names or [""] * kind.count)


def train_label(problem: Description, train: int) -> str:
    """For a message about a train (from 0): `train 3`, or `train 'Bob'`."""
    name = train_names(problem)[train]
    return f"train {name!r}" if name else f"train {train + 1}"


def ready_times(problem: Description) -> tuple[float, ...]:
    """When each train first becomes available."""
    return tuple(train.available for train in fleet(problem))


def is_cycle(problem: Description) -> bool:
    """Whether this is the paper's kind of problem: one port, and trains and bays all alike."""
    return _is_cycle_in_form(problem) and not has_begun(problem)


def _is_cycle_in_form(problem: Description) -> bool:
    sites = (*ports_of(problem), *problem.silos)
    alike = all(len(set(site.rate)) == 1 for site in sites if isinstance(site.rate, tuple))
    single = len(ports_of(problem)) == len(kinds_of(problem)) == 1
    has_products = any(isinstance(silo.tonnes, Mapping) for silo in problem.silos)
    is_plain = not (problem.outages or problem.ships or has_products)
    return single and alike and is_plain and objective_of(problem).clears


def tonnes_in(amount: float | Mapping[str, float] | None) -> Fraction:
    """Of all products together."""
    parts = amount.values() if isinstance(amount, Mapping) else [amount or 0]
    return sum(map(exact, parts), Fraction(0))


def is_empty(silo: Silo) -> bool:
    return silo.trips == 0 or (silo.tonnes is not None and not tonnes_in(silo.tonnes))


def ties_go_to_earlier_trip(problem: Description) -> bool:
    """The rule for trains that arrive together. The other is that the lower number goes first.

    It holds in a cycle, unless that is written as a network, with `[[ports]]` or `[[trains]]`.
    """
    is_listed = bool(problem.ports) or isinstance(problem.trains, tuple)
    return _is_cycle_in_form(problem) and not is_listed


def admitted(problem: Description, silo: Silo) -> list[int]:
    """The kinds (from 0) that `silo` admits, of those that have any trains."""
    named = enumerate(zip(kind_names(problem), kinds_of(problem), strict=True))
    return [at for at, (name, kind) in named if kind.count and name in (silo.trains or (name,))]


def least_load(problem: Description, silo: Silo) -> Fraction:
    """The least that any kind which `silo` admits will take. Less than that stays there."""
    kinds = kinds_of(problem)
    if not any(kind.min_load for kind in kinds):
        return Fraction(0)
    return min((exact(kinds[at].min_load) for at in admitted(problem, silo)), default=Fraction(0))


def targets(problem: Description) -> list[Target]:
    """Those of the silos, and then those of the ports."""
    sites: list[tuple[int | None, int | None, Site]] = [
        *((at, None, silo) for at, silo in enumerate(problem.silos)),
        *((None, at, port) for at, port in enumerate(ports_of(problem))),
    ]
    return [
        Target(silo, port, exact(site.target))
        for silo, port, site in sites
        if site.target is not None
    ]


def legs(
    problem: Description, kind: Trains, times: float | Mapping[str, float]
) -> dict[int, Fraction]:
    """The time between a silo and each port (from 0) that has a route, given the silo's `times`."""
    names = port_names(problem)
    typed = times if isinstance(times, Mapping) else dict.fromkeys(names, times)
    return {
        at: paced(typed[name], kind.pace, problem.time_unit)
        for at, name in enumerate(names)
        if name in typed
    }


@lru_cache(2**16)
def paced(time: float, pace: float, unit: str) -> Fraction:
    if pace == 1:
        return exact(time)
    # `to_second`, in integers: a large network has hundreds of thousands of these.
    (length, parts), (slower, than) = exact(time).as_integer_ratio(), exact(pace).as_integer_ratio()
    return Fraction(-(-length * slower * SECONDS_IN[unit] // (parts * than)), SECONDS_IN[unit])


def to_second(time: Fraction, unit: str) -> Fraction:
    return Fraction(math.ceil(time * SECONDS_IN[unit]), SECONDS_IN[unit])


def work_times(problem: Description, kind: Trains, site: Port | Silo) -> list[Fraction]:
    """How long each bay takes over one train; a single time if the site has a single rate."""
    return list(_work_times(site.work, site.rate, kind.capacity, problem.time_unit))


@lru_cache(2**14)
def _work_times(
    fixed: float, rate: float | tuple[float, ...] | None, capacity: float | None, unit: str
) -> tuple[Fraction, ...]:
    if rate is None:
        return (exact(fixed),)
    rates = rate if isinstance(rate, tuple) else (rate,)
    return tuple(
        exact(fixed) + to_second(exact(capacity or 0) / exact(each), unit) for each in rates
    )


def trip_times(problem: Description, silo: Silo) -> tuple[Fraction, Fraction, Fraction, Fraction]:
    """In a cycle: the outbound, load, inbound and unload times of a trip to `silo`."""
    (kind,), (port,) = kinds_of(problem), ports_of(problem)
    out, back = (legs(problem, kind, times).get(0, Fraction(0)) for times in silo.journeys)
    return out, work_times(problem, kind, silo)[0], back, work_times(problem, kind, port)[0]


def day_length(problem: Description) -> Fraction:
    return Fraction(86400, SECONDS_IN[problem.time_unit])


def openings(problem: Description, site: Site) -> Routine | None:
    """The same in the problem's unit, counted from time 0."""
    if not (hours := recurring_hours(site)):
        return None
    clock, hour = problem.start or datetime.min, day_length(problem) / 24
    seconds = clock.minute * 60 + clock.second + Fraction(clock.microsecond, 10**6)
    gone = clock.weekday() * 24 + clock.hour + seconds / 3600
    spans = (((opens - gone) * hour, (shuts - gone) * hour) for opens, shuts in hours.spans)
    return Routine.of(hours.period * hour, spans)


def dated_closures(site: Site) -> tuple[list[float], ...]:
    """The closed periods that happen once, sorted and merged."""
    return _dated(site.closed)


@lru_cache(2**11)
def _dated(closed: tuple[tuple[float, float] | str, ...]) -> tuple[list[float], ...]:
    return tuple(merged(period for period in closed if not isinstance(period, str)))


def linked(times: float | Mapping[str, float], names: Sequence[str]) -> set[int]:
    """The ports (from 0) that have a route."""
    return set(map(names.index, times) if isinstance(times, Mapping) else range(len(names)))


def cache_key(problem: Description) -> Description:
    """A key for what is dear to work out. A run checks its problem again for each new setting."""
    return problem.model_copy(update={"search": None})


def served(problem: Description) -> frozenset[int]:
    """The silos (from 0) that are `reachable` by any kind."""
    return _served(cache_key(problem))


@lru_cache(16)
def _served(problem: Description) -> frozenset[int]:
    kinds = range(len(kinds_of(problem)))
    return frozenset().union(*(reachable(problem, kind) for kind in kinds))


def reachable(problem: Description, kind: int) -> set[int]:
    """The silos (from 0) at which trains of a kind could load, and from which they could leave."""
    names = port_names(problem)
    routes = {
        at: [linked(way, names) for way in silo.journeys]
        for at, silo in enumerate(problem.silos)
        if kind in admitted(problem, silo) and not is_empty(silo)
    }
    trains = fleet(problem)
    ports = {train.port for train in trains if train.kind == kind}
    bound_for = {one.silo for one in problem.positions if trains[one.train - 1].kind == kind}
    silos = set[int]()
    while more := {at for at, (out, back) in routes.items() if back and ports & out} - silos:
        silos |= more
        ports |= {port for at in more for port in routes[at][1]}
    return silos | {at for at, name in enumerate(problem.silo_names) if name in bound_for}
