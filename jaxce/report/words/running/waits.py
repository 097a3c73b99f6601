"""Where trains stand still: in queues, at silos that are shut, and held at their ports."""

from jaxce.report.words import names, text
from jaxce.report.words.calls import calls_of
from jaxce.result import Result, Trip
from jaxce.values.derived import day_length, ready_times


def for_bays(trip: Trip) -> float:
    """How long a trip queues for its two bays, once the store has room for it."""
    at_port = trip.unload_start - trip.arrive_port - trip.wait_for_room
    # What is left of the subtraction may be rounding error alone.
    return trip.load_start - trip.arrive_silo + (at_port if at_port > 1e-9 * trip.unload_end else 0)


def queueing(result: Result) -> str:
    problem = result.problem
    total = text.duration(problem, result.queueing)
    if not (for_room := sum(trip.wait_for_room for trip in result.timetable)):
        return f"{total} in all, waiting for a bay."
    for_a_bay = text.duration(problem, sum(map(for_bays, result.timetable)))
    room = text.duration(problem, for_room)
    return f"{total} in all: {room} waiting for room in a store, and {for_a_bay} for a bay."


def holds(result: Result) -> dict[int, tuple[float, float]]:
    """By the number of each held trip, when its train is free and when it may leave."""
    free, found = dict(enumerate(ready_times(result.problem), 1)), {}
    for trip in result.timetable:
        if trip.not_before is not None and trip.not_before > free[trip.train]:
            found[trip.trip] = free[trip.train], trip.not_before
        free[trip.train] = trip.unload_end
    return found


def held(result: Result) -> str | None:
    problem = result.problem
    lengths = {trip: ends - begins for trip, (begins, ends) in holds(result).items()}
    if not lengths:
        return None
    say, trip = names.wording(problem), result.timetable[max(lengths, key=lengths.__getitem__) - 1]
    longest = say(
        "train {} waits {} at the port, until {}",
        names.trains(problem)[trip.train - 1],
        text.duration(problem, lengths[trip.trip]),
        text.moment(problem, trip.not_before or 0),
    )
    if len(lengths) == 1:
        return f"Before trip {trip.trip}, {longest}."
    total = text.duration(problem, sum(lengths.values()))
    return (
        f"{len(lengths):,} trips are held back, for {total} in all. "
        f"The longest is trip {trip.trip}: {longest}."
    )


def long_stands(result: Result) -> str | None:
    """Without `hold`, the long waits before loading, which could have been spent at a port."""
    problem = result.problem
    if problem.hold:
        return None
    calls, hour = calls_of(result), float(day_length(problem)) / 24
    busy = (calls.arrive - calls.leave + calls.work).reshape(2, -1).sum(axis=0)
    # Six hours is long anywhere. Where trips are shorter, so is a wait that outlasts one.
    limits = busy.clip(hour / 2, 6 * hour).tolist()
    stands = [
        (wait, trip)
        for trip, limit in zip(result.timetable, limits, strict=True)
        if (wait := trip.load_begins - trip.arrive_silo) >= limit
        and trip.depart >= (result.now or 0)
        and not trip.under_way
    ]
    if not stands:
        return None
    say, (wait, trip) = names.wording(problem), max(stands, key=lambda stand: stand[0])
    longest = say(
        "train {} stands {} at {} before it loads",
        names.trains(problem)[trip.train - 1],
        text.duration(problem, wait),
        text.one_line(problem.silo_names[trip.silo - 1], 40),
    )
    words = f"On trip {trip.trip}, {longest}."
    if len(stands) > 1:
        total = text.duration(problem, sum(wait for wait, _ in stands))
        words = say(f"{len(stands):,} trips stand long at a silo, for {total} in all. ") + words
    return words + say(" With hold = true, solve would keep trains at the port instead.")
