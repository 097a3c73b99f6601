"""Read the trips that a user names on the command line: a result, a plan or a sequence."""

from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from jaxce.errors import InputError
from jaxce.files.store import checks
from jaxce.files.tables import plan, sequence
from jaxce.files.tables.lookup import SiloLookup
from jaxce.files.tables.ordering.trip_order import train_column
from jaxce.files.tables.sequence import Stored, TripTable
from jaxce.model.given import Given, warn_of_order_alone
from jaxce.model.matching import Matching, followed
from jaxce.problem import Problem
from jaxce.result import Result
from jaxce.values.derived import is_cycle
from jaxce.values.parts import silo_name


def read_plan(text: str, problem: Problem) -> Given:
    """The result, or else the train, silo and port of each trip, that `text` holds or names."""
    found = plan.read_plan(text, problem)
    if not isinstance(found, Stored):
        return found
    with found.explaining():
        return _whole(found) or _plan_in(found.keys, problem)


def read_sequence(text: str, problem: Problem) -> list[int]:
    """The silo of each trip, whatever else `text` says of them."""
    if not is_cycle(problem):
        detail = "a network needs each trip's train and port too; use --plan"
        raise InputError(detail, source="--sequence")
    found = sequence.read_sequence(text, problem)
    if not isinstance(found, Stored):
        return found
    with found.explaining():
        return _sequence_in(found.keys, problem)


def read_start(text: str, problem: Problem) -> Given:
    """As much as `text` says. Where the problem has sequences, that may be no more than one."""
    if not is_cycle(problem):
        return read_plan(text, problem)
    try:
        found = sequence.read_sequence(text, problem, _with_any_trains)
    except InputError:
        # A whole plan has more entries than a whole sequence, so no text can be both.
        if not _is_typed_plan(text):
            raise
        return read_plan(text, problem)
    if not isinstance(found, Stored):
        return found
    with found.explaining():
        return _whole(found) or _sequence_in(found.keys, problem)


def _is_typed_plan(text: str) -> bool:
    """Whether it is laid out as "1,Bend,Port; 2,Bend,Port"."""
    commas = {trip.count(",") for trip in text.strip("; ").split(";")}
    return ";" in text and commas in ({1}, {2}, {3})


def _with_any_trains(table: TripTable, silos: SiloLookup) -> list[Any]:
    if train_column(table.sheet, table.header) is None:
        return sequence.from_table(table, silos)
    try:
        return plan.from_table(table, silos)
    except InputError as error:
        order = sequence.from_table(table, silos)
        warn_of_order_alone(error, table.sheet.source)
        return order


def _whole(stored: Stored) -> Result | None:
    """None for a file that has only some of a result's keys, or that has been edited."""
    with suppress(InputError, ValidationError):
        checks.check_result(result := Result.model_validate(stored.keys))
        return result
    return None


def _plan_in(keys: dict[str, Any], problem: Problem) -> list[tuple[Any, ...]]:
    try:
        planned = [trip for trip in keys.get("timetable") or () if not trip.get("under_way")]
        trips = [(trip["train"], trip["silo"], trip.get("port", 1)) for trip in planned]
    except (LookupError, TypeError, AttributeError):
        trips = []
    if not trips or any(type(number) is not int for trip in trips for number in trip):
        raise InputError("there is no whole 'timetable' list; use a result.json")
    try:
        old = Problem.model_validate(keys.get("problem", problem))
    except ValidationError:
        raise InputError("its problem is damaged; use a whole result.json") from None
    moved = zip(Matching(old, problem).plan(trips), planned, strict=True)
    return [(*row, trip.get("product"), trip.get("not_before")) for row, trip in moved]


def _sequence_in(keys: dict[str, Any], problem: Problem) -> list[int]:
    if not isinstance(silos := keys.get("sequence"), list):
        raise InputError("there is no 'sequence' list; use a result.json")
    with suppress(LookupError, TypeError):  # without names, the numbers are all there is to go by
        named = enumerate(keys["problem"]["silos"], 1)
        then = [silo_name(silo["name"], number) for number, silo in named]
        silos = followed("silo", silos, then, problem.silo_names)
    return SiloLookup(problem).checked(silos)
