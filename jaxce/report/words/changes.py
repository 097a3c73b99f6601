"""What a new plan has changed in the one before, and for whom."""

from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from jaxce.errors import some_of
from jaxce.model.past.steadiness import leeway_around, unchanged
from jaxce.objective import objective_of
from jaxce.report.words import names, text
from jaxce.result import Result, Trip
from jaxce.values.derived import SECONDS_IN, fleet

_MOST_NAMED = 6
_MOST_CANCELLED = 3
_ROUNDING = 60  # seconds, which a table of trips may have lost


class Change(NamedTuple):
    """One train's trips that had not ended at the time of the re-plan."""

    train: int
    before: list[Trip]
    after: list[Trip]

    @property
    def rerouted(self) -> bool:
        where = attrgetter("silo", "port", "product")
        return list(map(where, self.before)) != list(map(where, self.after))


class Turnover(NamedTuple):
    """The trips that had yet to leave. One that has moved far is both cancelled and added."""

    stay: int
    cancelled: list[Trip]
    added: list[Trip]


def has_earlier_plan(result: Result) -> bool:
    return bool(result.replanned or result.earlier)


def knows_old_ends(result: Result) -> bool:
    """A table of trips says at most when each was to leave."""
    return result.earlier_span is not None


def changes(result: Result) -> list[Change]:
    """The trains whose trips or times are not what they were."""
    if not has_earlier_plan(result):
        return []
    every = [Change(train, [], []) for train in range(1, len(fleet(result.problem)) + 1)]
    for trip in result.earlier:
        every[trip.train - 1].before.append(trip)
    for trip in result.timetable:
        if trip.unload_end >= (result.now or 0):
            every[trip.train - 1].after.append(trip)

    def has_moved(was: Trip, trip: Trip) -> bool:
        if knows_old_ends(result):
            return (was.depart, was.unload_end) != (trip.depart, trip.unload_end)
        return abs(was.depart - trip.depart) * SECONDS_IN[result.problem.time_unit] > _ROUNDING

    return [one for one in every if one.rerouted or any(map(has_moved, one.before, one.after))]


def turnover(result: Result) -> Turnover:
    pairs = unchanged(result)
    old, new = {was for was, _ in pairs}, {now for _, now in pairs}
    were, are = _to_leave(result, result.earlier), _to_leave(result, result.timetable)
    cancelled = sorted((trip for trip in were if trip not in old), key=lambda x: x.depart)
    return Turnover(len(were) - len(cancelled), cancelled, [x for x in are if x not in new])


def leeway_of(result: Result) -> str:
    """How far a trip may move, and be unchanged."""
    moves = leeway_around(result.problem, result.earlier, result.earlier_span)
    return text.duration(result.problem, float(moves))


def _to_leave(result: Result, trips: Iterable[Trip]) -> list[Trip]:
    return [trip for trip in trips if trip.depart >= (result.now or 0) and not trip.under_way]


def route(result: Result, trips: list[Trip], has_end: bool = True) -> str:
    """Where some trips go, and when they are over."""
    if not trips:
        return "No more trips"
    stops = ", ".join(names.route(result.problem, trip) for trip in trips)
    if not has_end:
        return stops
    return f"{stops}; done {text.moment(result.problem, trips[-1].unload_end)}"


def finding(result: Result) -> str | None:
    if not has_earlier_plan(result):
        return None
    problem, words = result.problem, _by_train(result)
    if result.initial_span is None:
        words.append("Carrying on with the old plan would not do the work.")
    has_finish = objective_of(result).clears and not result.ships
    if has_finish and result.earlier_span not in (None, result.span):
        words.append(f"The old finish was {text.moment(problem, result.earlier_span or 0)}.")
    if result.now is None:
        # A table of trips may have no times of its own, so nothing is claimed of those.
        return " ".join(words) or names.wording(problem)("Each train keeps the old plan's trips.")
    kept = text.counted(sum(trip.depart < result.now for trip in result.timetable), "trip")
    rest = " ".join(words) or "The trips after that are unchanged."
    return f"Kept {kept} that left before {text.moment(problem, result.now)}. {rest}"


def _by_train(result: Result) -> list[str]:
    found, called = changes(result), names.trains(result.problem)
    rerouted = [
        f"{called[one.train - 1]} ({text.counted(len(_to_leave(result, one.after)), 'trip')} left, "
        f"was {len(_to_leave(result, one.before))})"
        for one in found
        if one.rerouted
    ]
    retimed = [called[one.train - 1] for one in found if not one.rerouted]
    return [
        f"{what} for {names.some_trains(result.problem, trains, _MOST_NAMED)}."
        for trains, what in ((rerouted, "New trips"), (retimed, "Only new times"))
        if trains
    ]


def cancellations(result: Result) -> str | None:
    """None if every trip stays, and none is added."""
    if not has_earlier_plan(result):
        return None
    problem, (stay, cancelled, added) = result.problem, turnover(result)
    if not (cancelled or added):
        return None
    counts = (
        f"Of {text.counted(stay + len(cancelled), 'trip')} that had yet to leave: "
        f"{stay:,} unchanged, {len(cancelled):,} cancelled. Added: {len(added):,}."
    )
    titles = names.titles(problem)
    listed = [
        f"{titles[trip.train - 1]} at {text.moment(problem, trip.depart)} "
        f"({names.route(problem, trip)})"
        for trip in cancelled
    ]
    return f"{counts} Cancelled: {some_of(listed, _MOST_CANCELLED)}." if listed else counts
