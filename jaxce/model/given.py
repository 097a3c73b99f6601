"""Read and check what a user gives as a plan: a result, rows of trips, or a sequence of silos."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from typing import Any, NamedTuple

from jaxce.errors import InputError, some_of, suggest, warn
from jaxce.keys import MAX_TIME
from jaxce.model import mask, voyages
from jaxce.model.matching import Matching, followed
from jaxce.model.plan import Plan, PlannedTrip, holds_in, trip_of
from jaxce.model.replay import Along, InOrder, Replay, Row
from jaxce.model.single import Dispatcher
from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem, as_index, silo_indices
from jaxce.result import Result, Trip, is_an_order
from jaxce.validation import check_number, exact
from jaxce.values import cargo, derived
from jaxce.values.clock import time_at, time_label

Given = Result | Iterable[Any]

_FIELDS = ("train", "silo", "port")
_TIMES = ("not_before", "depart")  # the first that a row has is its hold
_PUBLISHED = ("published", "depart", "not_before")  # and of these, when crews expect it to leave
_NO_MATTER = 60  # seconds; a user's times may have been rounded


class Reading(NamedTuple):
    """What was given, counting from 0."""

    sequence: list[int]  # the silo of each trip
    plan: Plan | None  # None if only the sequence was given
    # When each trip of the plan was to leave, where that was given. Only with `hold` is it obeyed.
    times: Sequence[float | None] = ()
    published: Sequence[float | None] = ()  # likewise, but only to measure changes from

    @property
    def holds(self) -> tuple[float, ...]:
        return holds_in(self.plan or ())

    def dispatcher(self, tick: Fraction | None = None) -> Dispatcher:
        """It keeps to the holds if it has the `tick` of a grid that was made for them."""
        return InOrder(self.sequence) if self.plan is None else Along(self.plan, tick)


def read(problem: Problem, given: Given, as_plan: bool = False) -> Reading:
    """Unless it must be read `as_plan`, a sequence will do wherever the problem has sequences."""
    if isinstance(given, Result):
        return _of_result(problem, given, as_plan or not derived.is_cycle(problem))
    if hasattr(given, "columns") and hasattr(given, "to_dict"):  # a data frame
        given = given.to_dict("records")
    if not isinstance(given, Iterable):
        raise InputError("expected a result, a row for each trip, or a sequence of silos")
    rows: list[Any] = list(given)
    if as_plan or (_is_row(rows[0]) if rows else derived.has_begun(problem)):
        return _plan_of(problem, rows)
    if not derived.is_cycle(problem):
        fix = "give each trip's train, silo and port"
        raise InputError(f"a network needs a plan, not a sequence; {fix}")
    return Reading(silo_indices(problem, rows), None)


def _of_result(problem: Problem, result: Result, as_plan: bool) -> Reading:
    """Its trips follow their trains, silos and ports into `problem`."""
    is_held = any(trip.not_before for trip in result.timetable)
    is_unchanged = derived.cache_key(result.problem) == derived.cache_key(problem)
    unit = Fraction(*(derived.SECONDS_IN[each.time_unit] for each in (result.problem, problem)))

    def hold(trip: Trip) -> float | None:
        # In its own problem, a trip that was not held leaves when it did without being told to.
        is_needed = problem.hold and (result.replanned or not is_unchanged)
        time = trip.not_before or (trip.depart if is_needed else None)
        if time is None:
            return None
        return float(exact(time) * unit + _time_between(problem, result.problem))

    if as_plan or is_held or not is_an_order(result):
        try:
            planned = [trip for trip in result.timetable if not trip.under_way]
            trips = [(trip.train, trip.silo, trip.port) for trip in planned]
            moved = Matching(result.problem, problem).plan(trips)
            rows = [
                (*row, trip.product, hold(trip)) for row, trip in zip(moved, planned, strict=True)
            ]
            return read(problem, rows, as_plan=True)
        except InputError as error:
            if as_plan:
                raise
            warn_of_order_alone(error, "the result")
    names = result.problem.silo_names, problem.silo_names
    return read(problem, followed("silo", result.sequence, *names))


def _time_between(problem: Problem, other: Problem) -> Fraction:
    """The `other`'s time 0, as a time of `problem`."""
    if not (problem.start and other.start):
        return Fraction(0)
    return time_at(problem, other.start)


def warn_of_order_alone(reason: InputError, source: object) -> None:
    warn(f"only its order of silos is used, as {reason.detail.partition(';')[0]}", source)


def _is_row(given: Any) -> bool:
    """Whether it is a whole trip, and not one silo."""
    is_array = getattr(given, "ndim", 0) > 0
    return isinstance(given, Mapping | tuple | list) or hasattr(given, "train") or is_array


def _plan_of(problem: Problem, rows: Sequence[Any]) -> Reading:
    """Each row is a trip of a timetable, a mapping with its keys, or a train, a silo and a port.

    A product follows those, where the silo has several, and then any time before which the train
    does not leave. Those times are also returned apart, since only `hold` puts them in the plan.
    """
    trains, ports = derived.train_names(problem), derived.port_names(problem)
    known, plan, times = (trains, problem.silo_names, ports), [], []
    piles, published = _Piles(problem), []
    for trip, row in enumerate(rows, 1):
        if _is_under_way(row):  # the problem's positions hold that trip
            continue
        cells, product, time = _cells(row)
        if len(cells) == 3 and all(map(_is_zero, cells)):  # it only fills up an encoded plan
            continue
        if len(cells) == 2 and len(ports) == 1:
            cells.append(1)
        if len(cells) != 3:
            raise InputError(f"trip {trip}: expected a train, a silo and a port, as in (1, 2, 1)")
        train, silo, port = (
            _index(trip, *each) for each in zip(_FIELDS, cells, known, strict=True)
        )
        times.append(_departure(problem, trip, time))
        published.append(_departure(problem, trip, _first(row, _PUBLISHED, time)))
        hold = max(times[-1] or 0.0, 0.0) if problem.hold else 0.0
        plan.append(PlannedTrip(train, piles.number(trip, silo, product), port, hold))
    if not (plan or derived.has_begun(problem)):
        raise InputError("the plan has no trips; give a train, a silo and a port for each")
    silos = [pile.silo for pile in cargo.piles(problem)]
    return Reading([silos[trip.pile] for trip in plan], plan, times, published)


def _first(row: Any, keys: Iterable[str], default: Any = None) -> Any:
    """The first of these keys, or attributes, that a row has filled in."""
    cells = (row.get(key) if isinstance(row, Mapping) else getattr(row, key, None) for key in keys)
    return next((cell for cell in cells if not _is_blank(cell)), default)


def _departure(problem: Problem, trip: int, time: Any) -> float | None:
    if _is_blank(time):
        return None
    try:
        if isinstance(time, datetime) and problem.start:
            time = float(time_at(problem, time))
        return float(check_number(time, -MAX_TIME, MAX_TIME))
    except InputError:
        if not problem.hold:  # it is ignored whatever it means, and that will be said
            return float(MAX_TIME)
        fix = f"give a number of {problem.time_unit} from time 0, up to {MAX_TIME:,}"
        fix += ", or a datetime" if problem.start else ""
        raise InputError(f"trip {trip}: {time!r} is no time to leave at; {fix}") from None


def _is_blank(cell: Any) -> bool:
    """pandas has several ways to say so, of which one cannot even be compared."""
    if cell is None or isinstance(cell, str):
        return not cell
    return type(cell).__name__ == "NAType" or bool(cell != cell)


def _is_under_way(row: Any) -> bool:
    return bool(_first(row, ["under_way"]) == 1)


def _is_zero(cell: Any) -> bool:
    return not isinstance(cell, str) and getattr(cell, "ndim", 0) == 0 and bool(cell == 0)


def _cells(row: Any) -> tuple[list[Any], Any, Any]:
    """Its train, silo and port, as far as it has them; and its product and its time, or None."""
    if hasattr(row, "train") and not isinstance(row, Mapping):
        keys = (*_FIELDS, "product", *_TIMES)
        row = {key: getattr(row, key) for key in keys if hasattr(row, key)}
    if isinstance(row, Mapping):
        return [row[key] for key in _FIELDS if key in row], row.get("product"), _first(row, _TIMES)
    cells = list(row) if _is_row(row) else []
    if len(cells) not in (4, 5):
        return cells, None, None
    # An array has no blank but 0.
    return cells[:3], cells[3], cells[4] if cells[4:] and not _is_zero(cells[4]) else None


class _Piles:
    def __init__(self, problem: Problem) -> None:
        self.silos, self.products = problem.silo_names, cargo.products(problem)
        self.at: list[dict[Any, int]] = [{} for _ in problem.silos]
        for (silo, product), pile in cargo.pile_numbers(problem).items():
            self.at[silo][product] = pile

    def number(self, trip: int, silo: int, product: Any) -> int:
        """`product` is a name, or a number from 1. A silo that has only one needs none."""
        own, name = self.at[silo], self.silos[silo]
        is_blank = _is_blank(product) or _is_zero(product)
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
    if isinstance(given, str) and any(names):
        if not given or given not in names:
            fix = suggest(given, filter(None, names))
            raise InputError(f"trip {trip}: no {thing} is called {given!r}; {fix}")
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
            train = derived.train_label(problem, trip.train)
            raise InputError(f"trip {number}: {train} {fault}; {fix}")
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


def _rows_of(plan: Plan, run: Replay) -> list[Row]:
    """The row of each trip of a `plan`."""
    routes = defaultdict[int, deque[Row]](deque)
    for row in run.rows:
        if "under_way" not in row:
            routes[row["train"]].append(row)
    return [routes[trip.train].popleft() for trip in plan]


def warn_of_times(problem: Problem, ticks: NetworkTicks, reading: Reading, run: Replay) -> None:
    """Say if the `run` of a plan does not keep to the times that were given for it to leave."""
    if not (reading.plan and any(time is not None for time in reading.times)):
        return
    margin, off = _NO_MATTER / derived.SECONDS_IN[problem.time_unit], []
    for at, row in enumerate(_rows_of(reading.plan, run)):
        time, depart = reading.times[at], float(row["depart"] * ticks.size)
        if time is not None and (depart - time if problem.hold else time - depart) > margin:
            off.append((at + 1, derived.train_label(problem, row["train"]), time, depart))
    if not off:
        return
    trip, train, time, depart = off[0]
    leaves = time_label(problem, depart)
    others = f"; so it is with {len(off):,} trips in all" if len(off) > 1 else ""
    if problem.hold:
        fault = f"{train} cannot leave until {leaves}, and was given {time_label(problem, time)}"
        warn(f"trip {trip}: {fault}{others}")
    else:
        fault = f"its time of departure is ignored, and {train} leaves at {leaves}"
        warn(f"trip {trip}: {fault}{others}; to keep to the plan's times, set hold = true")


def shortfall(problem: Problem, ticks: NetworkTicks, plan: Plan, run: Replay) -> InputError:
    """Why the `run` of a `plan` is not a whole one."""

    def number(row: Row) -> str:
        """Its place in the plan."""
        places = (f"trip {at}" for at, each in enumerate(_rows_of(plan, run), 1) if each is row)
        return next(places, "a trip that is under way")

    if found := _first_light_load(problem, ticks, run.rows):
        return InputError(f"{number(found[0])}: {found[1]}")
    if problem.ships:
        return _fails_ships(problem, ticks, run.rows, number)
    short, dregs = [], ticks.network.dregs
    for at, (pile, left) in enumerate(
        zip(cargo.piles(problem), run.state.stock[:, 0], strict=True)
    ):
        name, trips = cargo.pile_name(problem, at), problem.silos[pile.silo].trips
        if left and trips is None:
            where = "at" if pile.product is None else "of"
            tonnes = int(left if dregs is None else left + dregs[at]) * ticks.mass
            short.append(f"{float(tonnes):,.10g} t {where} {name}")
        elif left:
            short.append(f"{left} of the {trips} trips to {name}")
    listed = some_of(short, 3, ", and more at {} other silos")
    return InputError(f"the plan leaves {listed}; add trips, or use the objective tonnes")


def _first_light_load(
    problem: Problem, ticks: NetworkTicks, rows: list[Row]
) -> tuple[Row, str] | None:
    """The first trip to find too little at its silo, with the fault and the fix."""
    kinds, left = derived.kinds_of(problem), [pile.tonnes for pile in cargo.piles(problem)]
    loaded = {position.train - 1 for position in problem.positions if position.has_load}
    rows = [row for row in rows if not ("under_way" in row and row["train"] in loaded)]
    for row in sorted(rows, key=lambda row: (row["arrive_silo"], -row["tonnes"])):
        least = kinds[ticks.network.kind[row["train"]]].min_load
        tonnes, there = row["tonnes"] * ticks.mass, left[row["pile"]]
        if not tonnes or tonnes < exact(least):
            train = derived.train_label(problem, row["train"])
            pile = cargo.pile_name(problem, row["pile"])
            if not (found := tonnes or there):
                return row, f"{train} finds {pile} empty; drop a trip to it"
            where = "at" if cargo.piles(problem)[row["pile"]].product is None else "of"
            fault = f"{train} finds only {float(found):,.10g} t {where} {pile}"
            fix = "drop a trip to it, or lower min_load"
            return row, f"{fault}, and its min_load is {least:,.10g} t; {fix}"
        left[row["pile"]] = there and there - tonnes
    return None


def _fails_ships(
    problem: Problem, ticks: NetworkTicks, rows: list[Row], number: Callable[[Row], str]
) -> InputError:
    ports = derived.port_names(problem)

    def short(lack: voyages.Lack) -> str:
        what = "" if lack.product is None else f" of {lack.product!r}"
        name = cargo.ship_names(problem)[lack.ship.ship]
        return f"{name!r} is {float(lack.tonnes):,.10g} t{what} short"

    if jam := voyages.first_jam(problem, ticks, rows):
        row, lack = jam
        train = derived.train_label(problem, row["train"])
        fault = f"{train} jams the store at {ports[row['port']]!r}, which is full"
        why, fix = "with no ship left to load", "drop the trip, or send it to another port"
        if lack:
            why, fix = f"while {short(lack)}", "bring that ship's cargo first, or add storage"
        return InputError(f"{number(row)}: {fault} {why}; {fix}")
    lack = voyages.first_lack(problem, ticks, rows)
    assert lack, "a plan that fills every ship was taken for one that does not"
    return InputError(f"{short(lack)}; add trips to {ports[lack.ship.port]!r}")
