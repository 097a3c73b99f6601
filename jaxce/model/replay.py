"""The exact timetable of one plan, and its scores."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from jaxce.derived import kinds_of
from jaxce.model import step
from jaxce.model.single import Dispatcher, Simulation
from jaxce.model.step import Network, State
from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem
from jaxce.result import Trip
from jaxce.validation import exact

Routes = Sequence[Sequence[int]]  # each train's trips, as `step.trip_of` numbers them


class Replay(NamedTuple):
    rows: list[dict[str, Any]]  # the keys of `Trip` but `trip`, from 0 and in integers
    state: State  # the last


def along(routes: Routes) -> Dispatcher:
    """Each train keeps to its route."""
    left = [iter(route) for route in routes]
    return lambda call: next(left[call.train], step.STOP)


def at_times(departures: Iterable[tuple[Any, int]]) -> Dispatcher:
    """As in a cycle: whichever train is free at each (time, silo) takes that trip."""
    waiting: dict[int, list[int]] = defaultdict(list)
    for time, silo in departures:
        waiting[time].insert(0, step.trip_of(silo, 0))
    return lambda call: waiting[call.depart].pop() if waiting[call.depart] else step.STOP


def replay(
    network: Network,
    choose: Dispatcher,
    begun: Replay | None = None,
    pause: int | None = None,
    turn: Callable[[int, list[dict[str, Any]]], float] | None = None,
) -> Replay:
    """Every trip in order of departure, carrying on from a replay that has `begun`."""
    state = begun.state if begun else step.begin(network, (1,))
    rows = [dict(row) for row in begun.rows] if begun else []
    under_way, simulation = {row["train"]: row for row in rows}, Simulation(network, state)
    ranked = (lambda train: turn(train, rows)) if turn else None
    for call, trip in simulation.calls(choose, pause, ranked):
        row = under_way.get(call.train, {})
        if call.stage == step.TO_SILO:
            row.update(arrive_silo=call.arrive, load_start=call.start, load_end=call.end)
            row["tonnes"] = simulation.loaded
        elif call.stage == step.TO_PORT:
            row.update(arrive_port=call.arrive, unload_start=call.start, unload_end=call.end)
        if trip >= 0:
            silo, port = step.silo_and_port(trip)
            rows.append({"train": call.train, "silo": silo, "port": port, "depart": call.depart})
            under_way[call.train] = rows[-1]
    return Replay(sorted(rows, key=lambda row: (row["depart"], row["train"])), simulation.state())


def timetable(
    problem: Problem, ticks: NetworkTicks, rows: list[dict[str, Any]]
) -> tuple[Trip, ...]:
    """The `rows` of a replay in the problem's units, counting from 1."""
    weighed = [kind.capacity is not None for kind in kinds_of(problem)]
    numerator, denominator = ticks.size.as_integer_ratio()
    trips = []
    for trip, row in enumerate(rows, 1):
        fields = {name: value * numerator / denominator for name, value in row.items()}
        fields |= {name: row[name] + 1 for name in ("train", "silo", "port")}
        known = weighed[ticks.network.kind[row["train"]]]
        fields["tonnes"] = float(row["tonnes"] * ticks.mass) if known else None
        trips.append(Trip.model_construct(trip=trip, **fields))
    return tuple(trips)


def scores(
    problem: Problem, ticks: NetworkTicks, rows: list[dict[str, Any]]
) -> dict[str, Fraction]:
    """The exact span, lateness, queueing, delivery and tonnes of the `rows` of a replay."""
    cleared: dict[int, int] = {}
    for row in rows:
        cleared[row["silo"]] = max(cleared.get(row["silo"], 0), row["unload_end"])
    dues = ((problem.silos[silo].due, end) for silo, end in cleared.items())
    overdue = (end * ticks.size - exact(due) for due, end in dues if due is not None)
    waits = (
        x["load_start"] - x["arrive_silo"] + x["unload_start"] - x["arrive_port"] for x in rows
    )
    until = ticks.network.until
    in_time = (row["tonnes"] for row in rows if until is None or row["unload_end"] <= until)
    return {
        "span": max(cleared.values(), default=0) * ticks.size,
        "lateness": sum((late for late in overdue if late > 0), Fraction(0)),
        "queueing": sum(waits) * ticks.size,
        "delivery": sum(row["unload_end"] for row in rows) * ticks.size / max(1, len(rows)),
        "tonnes": sum(in_time) * ticks.mass,
    }
