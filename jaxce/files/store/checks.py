"""Read a file that jaxce wrote, and refuse one that is damaged or in a newer format."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from jaxce.errors import InputError
from jaxce.front import ParetoResult, choose_objectives
from jaxce.model import given
from jaxce.objective import objective_of
from jaxce.problem import Problem, silo_indices
from jaxce.result import FORMAT, TIMES, Result, Trip
from jaxce.validation import explain
from jaxce.values.derived import fleet, is_cycle, ports_of, tonnes_in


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
    _check_objective(result)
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
    """Whether its bays exist, and its work begins while it has them."""
    silo, port = problem.silos[trip.silo - 1], ports_of(problem)[trip.port - 1]
    return (
        1 <= trip.silo_bay <= silo.bays
        and 1 <= trip.port_bay <= port.bays
        and trip.load_start <= trip.load_begins <= trip.load_end
        and trip.unload_start <= trip.unload_begins <= trip.unload_end
    )


def _check_loads(result: Result) -> None:
    """That the trips fetch what each silo holds, or no more where some may be left."""
    problem, trips = result.problem, Counter(result.sequence)
    tonnes = [0.0] * len(problem.silos)
    for trip in result.timetable:
        tonnes[trip.silo - 1] += trip.tonnes or 0
    for at, silo in enumerate(problem.silos):
        stock = None if silo.tonnes is None else float(tonnes_in(silo.tonnes))
        for held, fetched in (silo.trips, trips[at + 1]), (stock, tonnes[at]):
            if held is None or math.isclose(held, fetched):
                continue
            if fetched > held or (objective_of(problem).clears and not problem.ships):
                name = problem.silo_names[at]
                raise InputError(f"it does not fetch what {name!r} holds", ("timetable",))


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
    if not 0 <= (result.initial_value or 0) < math.inf:
        raise InputError("it is not an amount", ("initial_value",))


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
