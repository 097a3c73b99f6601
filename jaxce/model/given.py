"""Read and check what a user gives as a plan: a result, rows of trips, or a sequence of silos."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxce.errors import InputError, some_of, suggest, warn
from jaxce.model import mask, voyages
from jaxce.model.matching import Matching, followed
from jaxce.model.plan import Plan, PlannedTrip, trip_of
from jaxce.model.replay import Along, InOrder, Replay, Row
from jaxce.model.single import Dispatcher
from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem, as_index, silo_indices
from jaxce.result import Result, is_an_order
from jaxce.values import cargo, derived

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
        piles = cargo.piles(problem)
        return Reading([piles[trip.pile].silo for trip in plan], plan)
    if not derived.is_cycle(problem):
        fix = "give each trip's train, silo and port"
        raise InputError(f"a network needs a plan, not a sequence; {fix}")
    return Reading(silo_indices(problem, rows), None)


def _of_result(problem: Problem, result: Result, as_plan: bool) -> Reading:
    """Its trips follow their trains, silos and ports into `problem`."""
    if as_plan or not is_an_order(result):
        try:
            trips = [(trip.train, trip.silo, trip.port) for trip in result.timetable]
            moved = Matching(result.problem, problem).plan(trips)
            rows = [(*row, trip.product) for row, trip in zip(moved, result.timetable, strict=True)]
            return read(problem, rows, as_plan=True)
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
    """Each row is a trip of a timetable, a mapping with its keys, or a train, a silo and a port.

    A product follows those, where the silo has several.
    """
    trains, ports = [None] * len(derived.fleet(problem)), derived.port_names(problem)
    known, plan = (trains, problem.silo_names, ports), []
    piles = _Piles(problem)
    for trip, row in enumerate(rows, 1):
        cells, product = _cells(row)
        if len(cells) == 3 and all(map(_is_zero, cells)):  # it only fills up an encoded plan
            continue
        if len(cells) == 2 and len(ports) == 1:
            cells.append(1)
        if len(cells) != 3:
            raise InputError(f"trip {trip}: expected a train, a silo and a port, as in (1, 2, 1)")
        train, silo, port = (
            _index(trip, *each) for each in zip(_FIELDS, cells, known, strict=True)
        )
        plan.append(PlannedTrip(train, piles.number(trip, silo, product), port))
    if not plan:
        raise InputError("the plan has no trips; give a train, a silo and a port for each")
    return plan


def _is_zero(cell: Any) -> bool:
    return not isinstance(cell, str) and getattr(cell, "ndim", 0) == 0 and bool(cell == 0)


def _cells(row: Any) -> tuple[list[Any], Any]:
    """Its train, silo and port, as far as it has them; and its product, or None."""
    if isinstance(row, Mapping):
        return [row[key] for key in _FIELDS if key in row], row.get("product")
    if hasattr(row, "train"):
        cells = [getattr(row, key) for key in _FIELDS if hasattr(row, key)]
        return cells, getattr(row, "product", None)
    cells = list(row) if _is_row(row) else []
    return (cells[:3], cells[3]) if len(cells) == 4 else (cells, None)


class _Piles:
    def __init__(self, problem: Problem) -> None:
        self.silos, self.products = problem.silo_names, cargo.products(problem)
        self.at: list[dict[Any, int]] = [{} for _ in problem.silos]
        for (silo, product), pile in cargo.pile_numbers(problem).items():
            self.at[silo][product] = pile

    def number(self, trip: int, silo: int, product: Any) -> int:
        """`product` is a name, or a number from 1. A silo that has only one needs none."""
        own, name = self.at[silo], self.silos[silo]
        is_blank = product is None or product != product or product == "" or _is_zero(product)
        held = some_of([repr(each) for each in own], 4, ", and {} more")
        if is_blank and len(own) == 1:
            return next(iter(own.values()))
        if is_blank:
            raise InputError(f"trip {trip}: {name!r} holds {held}; give the trip its product")
        if None in own:
            fix = "leave the product out, or give the silo's tonnes by product"
            raise InputError(f"trip {trip}: the config names no product at {name!r}; {fix}")
        product = self.products[_index(trip, "product", product, self.products)]
        if product not in own:
            raise InputError(f"trip {trip}: {name!r} holds no {product!r}; use {held}")
        return own[product]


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
        if way := mask.lacking(ticks.network, kind, origin, trip_of(trip.pile, trip.port)):
            fault = _no_route(problem, kind, origin, trip, way)
            raise InputError(f"trip {number}: train {trip.train + 1} {fault}; {fix}")
        standing[trip.train] = trip.port


def _no_route(problem: Problem, kind: int, origin: int, trip: PlannedTrip, way: str) -> str:
    at = cargo.piles(problem)[trip.pile].silo
    site, silo = problem.silos[at], problem.silo_names[at]
    ports = derived.port_names(problem)
    if kind not in derived.admitted(problem, site):
        name = derived.kind_names(problem)[kind]
        return f"is of the kind {name!r}, which {silo!r} does not admit"
    if way == "outbound" and site.inbound != {}:
        return f"is at {ports[origin]!r}, which has no outbound time to {silo!r}"
    return f"has no inbound time from {silo!r} to {ports[trip.port]!r}"


def shortfall(problem: Problem, ticks: NetworkTicks, plan: Plan, run: Replay) -> InputError:
    """Why the `run` of a `plan` is not a whole one."""

    def number(row: Row) -> int:
        """Its place in the plan."""
        own = [at for at, trip in enumerate(plan, 1) if trip.train == row["train"]]
        made = [each for each in run.rows if each["train"] == row["train"]]
        return own[next(at for at, each in enumerate(made) if each is row)]

    for row in run.rows:
        if not row["tonnes"]:
            fault = f"train {row['train'] + 1} finds {cargo.pile_name(problem, row['pile'])} empty"
            return InputError(f"trip {number(row)}: {fault}; drop a trip to it")
    if problem.ships:
        return _fails_ships(problem, ticks, run.rows, number)
    short = []
    for at, (pile, left) in enumerate(
        zip(cargo.piles(problem), run.state.stock[:, 0], strict=True)
    ):
        name, trips = cargo.pile_name(problem, at), problem.silos[pile.silo].trips
        if left and trips is None:
            where = "at" if pile.product is None else "of"
            short.append(f"{float(int(left) * ticks.mass):,.10g} t {where} {name}")
        elif left:
            short.append(f"{left} of the {trips} trips to {name}")
    listed = some_of(short, 3, ", and more at {} other silos")
    return InputError(f"the plan leaves {listed}; add trips, or use the objective tonnes")


def _fails_ships(
    problem: Problem, ticks: NetworkTicks, rows: list[Row], number: Callable[[Row], int]
) -> InputError:
    ports = derived.port_names(problem)

    def short(lack: voyages.Lack) -> str:
        what = "" if lack.product is None else f" of {lack.product!r}"
        name = cargo.ship_names(problem)[lack.ship.ship]
        return f"{name!r} is {float(lack.tonnes):,.10g} t{what} short"

    if jam := voyages.first_jam(problem, ticks, rows):
        row, lack = jam
        fault = f"train {row['train'] + 1} jams the store at {ports[row['port']]!r}, which is full"
        why, fix = "with no ship left to load", "drop the trip, or send it to another port"
        if lack:
            why, fix = f"while {short(lack)}", "bring that ship's cargo first, or add storage"
        return InputError(f"trip {number(row)}: {fault} {why}; {fix}")
    lack = voyages.first_lack(problem, ticks, rows)
    assert lack, "a plan that fills every ship was taken for one that does not"
    return InputError(f"{short(lack)}; add trips to {ports[lack.ship.port]!r}")
