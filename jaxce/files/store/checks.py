"""Read a file that jaxce wrote, and refuse one that is damaged or in a newer format."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from jaxce.errors import InputError
from jaxce.files.store.cargoes import cargoes, fetching
from jaxce.front import ParetoResult, choose_objectives
from jaxce.model import given
from jaxce.objective import objective_of
from jaxce.problem import Problem, silo_indices
from jaxce.result import FORMAT, TIMES, Result, Trip
from jaxce.validation import explain
from jaxce.values import cargo
from jaxce.values.derived import fleet, is_cycle, least_load, ports_of


def read_stored(file: Path, newest: int = FORMAT) -> dict[str, Any]:
    """The JSON object in a file that jaxce wrote, unless its format is above `newest`."""
    try:
        # Given bytes, json detects the UTF-16 that PowerShell's `>` writes.
        stored = json.loads(file.read_bytes())
    except OSError as error:
        detail = f"cannot be read ({error.strerror}); check the path"
        raise InputError(detail, source=file) from None
    except (ValueError, RecursionError):
        raise damaged(file, "it is not complete JSON") from None
    check_format(file, stored, newest)
    return stored


def check_format(file: Path, stored: Any, newest: int) -> None:
    version = stored.get("format") if isinstance(stored, dict) else None
    if type(version) is not int or version < 1:
        raise damaged(file, "it has no format number")
    if version > newest:
        detail = f"this is format {version}, and this jaxce reads up to {newest}; upgrade jaxce"
        raise InputError(detail, source=file)


def damaged(file: Path, fault: str) -> InputError:
    """The error for a stored file that cannot be used."""
    detail = f"damaged, or not written by jaxce ({fault}); restore a copy or run again"
    return InputError(detail, source=file)


@contextmanager
def checking_stored(file: Path) -> Iterator[None]:
    """Report a failed check as damage to `file`, without the fix that would suit a config."""
    try:
        yield
    except (ValidationError, InputError) as failure:
        error = failure if isinstance(failure, InputError) else explain(failure)
        raise damaged(file, str(InputError(error.detail.partition("; ")[0], error.place))) from None


def check_result(result: Result) -> None:
    """Check what the pictures rely on and the types alone do not promise."""
    problem = result.problem
    trains, ports = len(fleet(problem)), len(ports_of(problem))
    if not result.sequence or not all(0 < at <= len(problem.silos) for at in result.sequence):
        raise InputError("it is empty, or names a silo that there is not", ("sequence",))
    if tuple(trip.silo for trip in result.timetable) != result.sequence:
        raise InputError("the timetable does not follow the sequence")
    for at, trip in enumerate(result.timetable):
        times = [0, *(getattr(trip, name) for name in TIMES), result.span]
        in_order = all(map(math.isfinite, times)) and times == sorted(times)
        exists = 1 <= trip.train <= trains and 1 <= trip.port <= ports
        if not (
            in_order and exists and _fits(problem, trip) and 0 <= (trip.tonnes or 0) < math.inf
        ):
            raise InputError("this trip is impossible", ("timetable", at))
    if result.span != max(trip.unload_end for trip in result.timetable):
        raise InputError("it is not the timetable's", ("span",))
    if not 0 <= result.lower_bound <= result.span:
        raise InputError("it is not between 0 and the span", ("lower_bound",))
    for name in ("lateness", "queueing", "delivery", "initial_span", "initial_lateness"):
        if not 0 <= (getattr(result, name) or 0) < math.inf:
            raise InputError("it is not a time", (name,))
    _check_loads(result)
    _check_ships(result)
    _check_objective(result)
    _check_forecast(result)
    for at, trip in enumerate(result.earlier):
        if not (0 < trip.train <= trains and 0 < trip.port <= ports and _has_pile(problem, trip)):
            raise InputError("this trip is impossible", ("earlier", at))
    limit = result.bottleneck
    if limit.port not in (None, *range(1, ports + 1)):
        raise InputError("there is no such port", ("bottleneck",))
    if limit.resource == "silo" and limit.silo not in range(1, len(problem.silos) + 1):
        raise InputError("there is no such silo", ("bottleneck",))
    for at, snapshot in enumerate(result.snapshots):
        columns = len(snapshot.levels or problem.silos)
        if {len(row) for row in snapshot.probabilities} != {columns}:
            raise InputError("the matrix has the wrong shape", ("snapshots", at))


def _fits(problem: Problem, trip: Trip) -> bool:
    """Whether its bays and its product exist, and its hold, wait and work fit its times."""
    silo, port = problem.silos[trip.silo - 1], ports_of(problem)[trip.port - 1]
    return (
        1 <= trip.silo_bay <= silo.bays
        and 1 <= trip.port_bay <= port.bays
        and trip.load_start <= trip.load_begins <= trip.load_end
        and trip.unload_start <= trip.unload_begins <= trip.unload_end
        and 0 <= (trip.not_before or 0) <= trip.depart
        and 0 <= trip.wait_for_room <= trip.unload_start - trip.arrive_port + 1e-9 * trip.unload_end
        and _has_pile(problem, trip)
    )


def _has_pile(problem: Problem, trip: Trip) -> bool:
    if not 0 < trip.silo <= len(problem.silos):
        return False
    held = problem.silos[trip.silo - 1].tonnes
    if isinstance(held, Mapping):
        return trip.product in held
    return trip.product is None or trip.product in cargo.products(problem)


def _check_loads(result: Result) -> None:
    """That the trips fetch what each silo holds, or no more where some may be left."""
    problem, trips = result.problem, Counter(trip.silo for trip in fetching(result))
    tonnes: dict[tuple[int, cargo.Product], float] = defaultdict(float)
    for trip in fetching(result):
        tonnes[trip.silo - 1, trip.product] += trip.tonnes or 0
    clears = objective_of(problem).clears and not problem.ships
    for at, product, held in cargo.piles(problem):
        silo = problem.silos[at]
        if held is not None:
            stock, fetched = float(held), tonnes[at, product]
            may_stay = float(least_load(problem, silo))
        else:
            stock, fetched, may_stay = silo.trips or 0, trips[at + 1], 0
        if math.isclose(stock, fetched) or (held is None and silo.trips is None):
            continue
        if fetched > stock or (clears and stock - fetched >= may_stay):
            name = problem.silo_names[at]
            raise InputError(f"it does not fetch what {name!r} holds", ("timetable",))


def _check_ships(result: Result) -> None:
    """That each ship is the problem's and is filled, and that the money adds up."""
    problem = result.problem
    if len(result.ships) != len(problem.ships):
        raise InputError("they are not the problem's", ("ships",))
    for name in ("cost", "demurrage", "haulage", "cost_bound"):
        money = getattr(result, name)
        if (money is None) == bool(problem.ships) or not 0 <= (money or 0) < math.inf:
            raise InputError("it is missing, or is not an amount", (name,))
    if not problem.ships:
        return
    names, filled = cargo.ship_names(problem), cargoes(result)
    for ship in (ship for queue in cargo.queues(problem) for ship in queue):
        call, taken = result.ships[ship.ship], filled[ship.ship].values()
        times = [0, call.cargo_ready, call.load_start, call.sails]
        if not (
            (call.ship, call.name, call.port) == (ship.ship + 1, names[ship.ship], ship.port + 1)
            and all(map(math.isfinite, [*times, call.due, call.demurrage]))
            and times == sorted(times)
            and math.isclose(call.late, max(0, call.sails - call.due), abs_tol=1e-9 * call.sails)
            and math.isclose(sum(sum(lots.values()) for lots in taken), ship.tonnes)
        ):
            raise InputError("this stay is impossible", ("ships", ship.ship))
    sums = {
        "lateness": math.fsum(call.late for call in result.ships),
        "demurrage": math.fsum(call.demurrage for call in result.ships),
        "cost": (result.demurrage or 0) + (result.haulage or 0),
    }
    for name, total in sums.items():
        if not math.isclose(getattr(result, name), total):
            raise InputError("it is not the sum of its parts", (name,))
    if (result.cost_bound or 0) > (result.cost or 0):
        raise InputError("the cost beats it", ("cost_bound",))


def _check_forecast(result: Result) -> None:
    if not (forecast := result.forecast):
        return
    outlooks = forecast.ships
    chances = [*forecast.on_time.values(), *(outlook.on_time for outlook in outlooks)]
    amounts = [*forecast.percentiles, forecast.demurrage_p90 or 0, *(x.demurrage for x in outlooks)]
    if not (
        [(x.ship, x.name) for x in outlooks] == [(x.ship, x.name) for x in result.ships]
        and all(0 <= chance <= 1 for chance in chances)
        and all(0 <= amount < math.inf for amount in amounts)
    ):
        raise InputError("its ships, chances or amounts are impossible", ("forecast",))


def _check_objective(result: Result) -> None:
    problem = result.problem
    if result.objective != problem.objective:
        raise InputError("it is not the problem's", ("objective",))
    if result.objective == "tonnes":
        counted = (trip for trip in result.timetable if trip.unload_end <= (problem.until or 0))
        value = math.fsum(trip.tonnes or 0 for trip in counted)
        less, more = result.value, result.bound
    else:
        value, less, more = getattr(result, result.objective), result.bound, result.value
    if not math.isclose(value, result.value):
        raise InputError("it is not the timetable's", ("value",))
    if not 0 <= less <= more < math.inf:
        raise InputError("the value beats it", ("bound",))
    for name in ("initial_value", "shortfall"):
        if not 0 <= (getattr(result, name) or 0) < math.inf:
            raise InputError("it is not an amount", (name,))


def check_front(result: ParetoResult) -> None:
    choose_objectives(result.problem, result.objectives)
    if not result.front or any(None in scores for scores in result.scores):
        raise InputError("a point or a score is missing", ("front",))
    for point in result.front:
        if is_cycle(result.problem) and point.plan is None:
            silo_indices(result.problem, point.sequence)
            continue
        silos = given.read(result.problem, point.plan or (), as_plan=True).sequence
        if tuple(silo + 1 for silo in silos) != point.sequence:
            raise InputError("a plan does not follow its sequence", ("front",))
