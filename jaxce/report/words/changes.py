"""What a re-plan has changed, and for whom."""

from typing import NamedTuple

from jaxce.errors import some_of
from jaxce.objective import objective_of
from jaxce.report.words import text
from jaxce.result import Result, Trip
from jaxce.values.derived import fleet, port_names

_MOST_NAMED = 6


class Change(NamedTuple):
    """One train's trips that had not ended at the time of the re-plan."""

    train: int
    before: list[Trip]
    after: list[Trip]

    @property
    def rerouted(self) -> bool:
        return [(x.silo, x.port) for x in self.before] != [(x.silo, x.port) for x in self.after]


def changes(result: Result) -> list[Change]:
    """The trains whose trips or times are not what they were."""
    if result.now is None:
        return []
    every = [Change(train, [], []) for train in range(1, len(fleet(result.problem)) + 1)]
    for trip in result.earlier:
        every[trip.train - 1].before.append(trip)
    for trip in result.timetable:
        if trip.unload_end >= result.now:
            every[trip.train - 1].after.append(trip)

    def times(trips: list[Trip]) -> list[tuple[float, float]]:
        return [(trip.depart, trip.unload_end) for trip in trips]

    return [one for one in every if one.rerouted or times(one.before) != times(one.after)]


def route(result: Result, trips: list[Trip]) -> str:
    """Where some trips go, and when they are over."""
    silos, ports = result.problem.silo_names, port_names(result.problem)
    stops = [silos[x.silo - 1] + f" to {ports[x.port - 1]}" * (len(ports) > 1) for x in trips]
    if not trips:
        return "No more trips"
    return f"{', '.join(stops)}; done {text.moment(result.problem, trips[-1].unload_end)}"


def finding(result: Result) -> str | None:
    if result.now is None:
        return None
    kept, found = sum(trip.depart < result.now for trip in result.timetable), changes(result)
    when = text.moment(result.problem, result.now)
    words = [f"Kept {text.counted(kept, 'trip')} that left before {when}."]

    def to_begin(trips: list[Trip]) -> int:
        return sum(trip.depart >= (result.now or 0) for trip in trips)

    rerouted = [
        f"{one.train} ({text.counted(to_begin(one.after), 'trip')} left, "
        f"was {to_begin(one.before)})"
        for one in found
        if one.rerouted
    ]
    retimed = [str(one.train) for one in found if not one.rerouted]
    for trains, what in (rerouted, "New trips"), (retimed, "Only new times"):
        if trains:
            noun = "trains" if len(trains) > 1 else "train"
            words.append(f"{what} for {noun} {some_of(trains, _MOST_NAMED)}.")
    if result.initial_span is None:
        words.append("Carrying on with the old plan would not do the work.")
    if result.earlier_span not in (None, result.span) and objective_of(result).clears:
        words.append(f"The old finish was {text.moment(result.problem, result.earlier_span or 0)}.")
    if len(words) == 1:
        words.append("The trips after that are unchanged.")
    return " ".join(words)
