"""Check a plan that a user gives, and turn it into routes."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from jaxce import derived
from jaxce.errors import InputError, suggest
from jaxce.model import step
from jaxce.model.matching import Matching
from jaxce.model.past import past_of, routes_in
from jaxce.model.replay import Replay, along, at_times
from jaxce.problem import Problem, as_index
from jaxce.result import Result, Trip
from jaxce.search.incumbent import Incumbent
from jaxce.validation import exact

Plan = list[tuple[int, int, int]]  # the train, silo and port of each trip, from 0
_FIELDS = ("train", "silo", "port")


def is_plan(given: Sequence[Any]) -> bool:
    """Whether these are whole trips, and not the silos of a sequence."""
    return any(
        isinstance(x, Mapping | tuple | list) or hasattr(x, "train") or getattr(x, "ndim", 0)
        for x in given[:1]
    )


def listed(problem: Problem, given: Result | Iterable[Any]) -> list[Any]:
    """A result's trips follow their trains, silos and ports into `problem`."""
    if not isinstance(given, Result):
        return list(given)
    return Matching(given.problem, problem).plan(
        [(x.train, x.silo, x.port) for x in given.timetable]
    )


def plan_indices(problem: Problem, rows: Sequence[Any]) -> Plan:
    """Each row is a trip of a timetable, a mapping with its keys, or a train, a silo and a port."""
    known = [None] * len(derived.fleet(problem)), problem.silo_names, derived.port_names(problem)
    plan = []
    for trip, row in enumerate(rows, 1):
        row = dict(row) if hasattr(row, "train") else row
        cells = [row[key] for key in _FIELDS if key in row] if isinstance(row, Mapping) else row
        cells = list(cells) if is_plan([cells]) else []
        cells += [1] * (len(cells) == 2 and len(known[2]) == 1)
        if len(cells) != 3:
            raise InputError(f"trip {trip}: expected a train, a silo and a port, as in (1, 2, 1)")
        train, silo, port = (
            _index(trip, *each) for each in zip(_FIELDS, cells, known, strict=True)
        )
        plan.append((train, silo, port))
    if not plan:
        raise InputError("the plan has no trips; give a train, a silo and a port for each")
    return plan


def _index(trip: int, thing: str, given: Any, names: Sequence[Any]) -> int:
    if isinstance(given, str) and names[0] is not None:
        if given not in names:
            raise InputError(
                f"trip {trip}: no {thing} is called {given!r}; {suggest(given, names)}"
            )
        return names.index(given)
    if as_index(given) not in range(len(names)):
        raise InputError(f"trip {trip}: there is no {thing} {given}; use 1 to {len(names)}")
    return as_index(given)


def routes_of(problem: Problem, plan: Plan) -> list[list[int]]:
    """Each train's trips, unless one of them has no route."""
    trains, silos, ports = derived.fleet(problem), problem.silo_names, derived.port_names(problem)
    routes: list[list[int]] = [[] for _ in trains]
    at = [train.port for train in trains]
    for trip, (train, silo, port) in enumerate(plan, 1):
        kind, site = trains[train].kind, problem.silos[silo]
        out, back = (
            derived.legs(problem, derived.kinds_of(problem)[kind], way) for way in site.journeys
        )
        if kind not in derived.admitted(problem, site):
            name = derived.kind_names(problem)[kind]
            fault = f"is of the kind {name!r}, which {silos[silo]!r} does not admit"
        elif at[train] not in out:
            fault = f"is at {ports[at[train]]!r}, which has no outbound time to {silos[silo]!r}"
        elif port not in back:
            fault = f"has no inbound time from {silos[silo]!r} to {ports[port]!r}"
        else:
            routes[train].append(step.trip_of(silo, port))
            at[train] = port
            continue
        raise InputError(f"trip {trip}: train {train + 1} {fault}; change the trip or the config")
    return routes


def starting_from(problem: Problem, plan: Plan) -> Incumbent:
    """A best so far that holds `plan`, which must be a whole one."""
    routes, best = routes_of(problem, plan), Incumbent(problem, (silo for _, silo, _ in plan))
    run = best.replay(along(routes))
    if not best.consider(run):
        raise InputError(_shortfall(best, plan, run))
    best.given = True
    return best


def carrying_on(
    problem: Problem, earlier: Result, now: float, by_routes_alone: bool = False
) -> Incumbent:
    """A best so far that keeps what left before `now`, and holds the rest if that can be done."""
    past = past_of(problem, earlier, now)

    def plan(trips: Iterable[Trip]) -> Plan:
        return [(trip.train - 1, trip.silo - 1, trip.port - 1) for trip in trips]

    try:
        routes_of(problem, plan(past.kept))
    except InputError as error:
        detail = error.detail.replace("change the trip or the config", "put that back")
        raise InputError(f"the config changes the past: {detail}") from None
    best = Incumbent(problem, (trip.silo - 1 for trip in (*past.kept, *past.rest)), past)
    Matching(earlier.problem, problem).warn_of_differences(now)
    with suppress(InputError):  # the old routes may be gone
        routes_of(problem, plan((*past.kept, *past.rest)))
        ways = [along(routes_in(past.rest, len(derived.fleet(problem))))]
        # A cycle may also carry on in its order, whichever trains are then ready first.
        if derived.is_cycle(problem) and not by_routes_alone:
            ticks = (round(exact(trip.depart) / best.ticks.size) for trip in past.rest)
            ways.append(at_times(zip(ticks, (trip.silo - 1 for trip in past.rest), strict=True)))
        for way in ways:
            best.given |= best.consider(best.replay(way))
    return best


def _shortfall(best: Incumbent, plan: Plan, run: Replay) -> str:
    problem, names = best.problem, best.problem.silo_names
    made: Counter[int] = Counter()
    for row in run.rows:
        made[train := row["train"]] += 1
        if not row["tonnes"]:
            trip = [at for at, each in enumerate(plan, 1) if each[0] == train][made[train] - 1]
            name = names[row["silo"]]
            return f"trip {trip}: train {train + 1} finds {name!r} empty; drop a trip to it"
    short = [
        f"{float(left * best.ticks.mass):,.10g} t at {name!r}"
        if silo.trips is None
        else f"{left} of the {silo.trips} trips to {name!r}"
        for name, silo, left in zip(
            names, problem.silos, run.state.stock[:, 0].tolist(), strict=True
        )
        if left
    ]
    more = f", and more at {len(short) - 3} other silos" if len(short) > 3 else ""
    return f"the plan leaves {', '.join(short[:3])}{more}; add trips, or use the objective tonnes"
