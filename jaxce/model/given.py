"""Read and check what a user gives as a plan: a result, rows of trips, or a sequence of silos."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxce.errors import InputError, some_of, suggest, warn
from jaxce.model import mask
from jaxce.model.matching import Matching, followed
from jaxce.model.plan import Plan, PlannedTrip, trip_of
from jaxce.model.replay import Along, InOrder, Replay
from jaxce.model.single import Dispatcher
from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem, as_index, silo_indices
from jaxce.result import Result, is_an_order
from jaxce.values import derived

Given = Result | Iterable[Any]

_FIELDS = ("train", "silo", "port")


class Reading(NamedTuple):
    """What was given, counting from 0."""

    sequence: list[int]  # the silo of each trip
    plan: Plan | None  # None if only the sequence was given

    def dispatcher(self) -> Dispatcher:
        return InOrder(self.sequence) if self.plan is None else Along(self.plan)


def read(problem: Problem, given: Given, as_plan: bool = False) -> Reading:
    """Unless it must be read `as_plan`, a sequence will do wherever the problem has sequences."""
    if isinstance(given, Result):
        return _of_result(problem, given, as_plan or not derived.is_cycle(problem))
    if hasattr(given, "columns") and hasattr(given, "to_dict"):  # a data frame
        given = given.to_dict("records")
    if not isinstance(given, Iterable):
        raise InputError("expected a result, a row for each trip, or a sequence of silos")
    rows: list[Any] = list(given)
    if as_plan or (rows and _is_row(rows[0])):
        plan = _plan_of(problem, rows)
        return Reading([trip.silo for trip in plan], plan)
    if not derived.is_cycle(problem):
        fix = "give each trip's train, silo and port"
        raise InputError(f"a network needs a plan, not a sequence; {fix}")
    return Reading(silo_indices(problem, rows), None)


def _of_result(problem: Problem, result: Result, as_plan: bool) -> Reading:
    """Its trips follow their trains, silos and ports into `problem`."""
    if as_plan or not is_an_order(result):
        try:
            trips = [(trip.train, trip.silo, trip.port) for trip in result.timetable]
            return read(problem, Matching(result.problem, problem).plan(trips), as_plan=True)
        except InputError as error:
            if as_plan:
                raise
            warn_of_order_alone(error, "the result")
    names = result.problem.silo_names, problem.silo_names
    return read(problem, followed("silo", result.sequence, *names))


def warn_of_order_alone(reason: InputError, source: object) -> None:
    warn(f"only its order of silos is used, as {reason.detail.partition(';')[0]}", source)


def _is_row(given: Any) -> bool:
    """Whether it is a whole trip, and not one silo."""
    is_array = getattr(given, "ndim", 0) > 0
    return isinstance(given, Mapping | tuple | list) or hasattr(given, "train") or is_array


def _plan_of(problem: Problem, rows: Sequence[Any]) -> Plan:
    """Each row is a trip of a timetable, a mapping with its keys, or a train, a silo and a port."""
    trains, ports = [None] * len(derived.fleet(problem)), derived.port_names(problem)
    known, plan = (trains, problem.silo_names, ports), []
    for trip, row in enumerate(rows, 1):
        cells = _cells(row)
        if len(cells) == 3 and all(map(_is_zero, cells)):  # it only fills up an encoded plan
            continue
        if len(cells) == 2 and len(ports) == 1:
            cells.append(1)
        if len(cells) != 3:
            raise InputError(f"trip {trip}: expected a train, a silo and a port, as in (1, 2, 1)")
        train, silo, port = (
            _index(trip, *each) for each in zip(_FIELDS, cells, known, strict=True)
        )
        plan.append(PlannedTrip(train, silo, port))
    if not plan:
        raise InputError("the plan has no trips; give a train, a silo and a port for each")
    return plan


def _is_zero(cell: Any) -> bool:
    return not isinstance(cell, str) and getattr(cell, "ndim", 0) == 0 and bool(cell == 0)


def _cells(row: Any) -> list[Any]:
    if isinstance(row, Mapping):
        return [row[key] for key in _FIELDS if key in row]
    if hasattr(row, "train"):
        return [getattr(row, key) for key in _FIELDS if hasattr(row, key)]
    return list(row) if _is_row(row) else []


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


def check_routes(
    problem: Problem, ticks: NetworkTicks, plan: Plan, fix: str = "change the trip or the config"
) -> None:
    """Refuse the first trip that has no route."""
    kinds, standing = ticks.network.kind.tolist(), ticks.network.home.tolist()
    for number, trip in enumerate(plan, 1):
        kind, origin = kinds[trip.train], standing[trip.train]
        if way := mask.lacking(ticks.network, kind, origin, trip_of(trip.silo, trip.port)):
            fault = _no_route(problem, kind, origin, trip, way)
            raise InputError(f"trip {number}: train {trip.train + 1} {fault}; {fix}")
        standing[trip.train] = trip.port


def _no_route(problem: Problem, kind: int, origin: int, trip: PlannedTrip, way: str) -> str:
    site, silo = problem.silos[trip.silo], problem.silo_names[trip.silo]
    ports = derived.port_names(problem)
    if kind not in derived.admitted(problem, site):
        name = derived.kind_names(problem)[kind]
        return f"is of the kind {name!r}, which {silo!r} does not admit"
    if way == "outbound" and site.inbound != {}:
        return f"is at {ports[origin]!r}, which has no outbound time to {silo!r}"
    return f"has no inbound time from {silo!r} to {ports[trip.port]!r}"


def shortfall(problem: Problem, ticks: NetworkTicks, plan: Plan, run: Replay) -> InputError:
    """Why the `run` of a `plan` is not a whole one."""
    names, made = problem.silo_names, Counter[int]()
    for row in run.rows:
        train = row["train"]
        if not row["tonnes"]:
            own = [number for number, trip in enumerate(plan, 1) if trip.train == train]
            fault = f"train {train + 1} finds {names[row['silo']]!r} empty"
            return InputError(f"trip {own[made[train]]}: {fault}; drop a trip to it")
        made[train] += 1
    short = []
    for name, silo, left in zip(names, problem.silos, run.state.stock[:, 0].tolist(), strict=True):
        if left and silo.trips is None:
            short.append(f"{float(left * ticks.mass):,.10g} t at {name!r}")
        elif left:
            short.append(f"{left} of the {silo.trips} trips to {name!r}")
    listed = some_of(short, 3, ", and more at {} other silos")
    return InputError(f"the plan leaves {listed}; add trips, or use the objective tonnes")
