"""The exact timetable of one plan, and its scores."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from jaxce.engine.plain import first_open
from jaxce.model import step, voyages
from jaxce.model.plan import STOP, WAIT, Plan, PlannedTrip, silo_and_port, trip_of
from jaxce.model.single import Dispatcher, Simulation
from jaxce.model.step import Call, Network, State
from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem
from jaxce.result import TIMES, Trip
from jaxce.validation import exact
from jaxce.values import cargo
from jaxce.values.derived import kinds_of, targets

# One trip so far, from 0 and in integers. It has the keys of `Trip`, but its `pile` stands for its
# silo and product. With ships, it also has when its load is `in_store`. Only a trip that was held
# has `not_before`.
Row = dict[str, Any]


class Replay(NamedTuple):
    rows: list[Row]  # in order of departure
    state: State  # the last

    @classmethod
    def unbegun(cls, network: Network) -> "Replay":
        return cls([], step.begin(network, (1,)))


class Along(Dispatcher):
    """Each train keeps to its route.

    Given the `tick` of a grid that has every `not_before` on it, each also keeps to its holds.
    """

    def __init__(self, plan: Plan, tick: Fraction | None = None) -> None:
        self.tick, self.routes = tick, defaultdict[int, deque[PlannedTrip]](deque)
        for trip in plan:
            self.routes[trip.train].append(trip)

    def not_before(self, train: int) -> int:
        route = self.routes[train]
        if not (self.tick and route and route[0].not_before):
            return 0
        return exact(route[0].not_before) // self.tick

    def choose(self, call: Call) -> int:
        if not (route := self.routes[call.train]):
            return STOP
        trip = route.popleft()
        return trip_of(trip.pile, trip.port)


class InOrder(Dispatcher):
    """The first train that is ready takes the next trip of a sequence of silos, to port 0."""

    def __init__(self, sequence: Iterable[int]) -> None:
        self.left = deque(sequence)

    def choose(self, call: Call) -> int:
        if not self.left:
            return STOP
        # The first train to get a bay is not always the first to be ready.
        return WAIT if call.stage == step.TO_PORT else trip_of(self.left.popleft(), 0)


def replay(
    network: Network,
    dispatcher: Dispatcher,
    begun: Replay | None = None,
    pause: int | None = None,
    turn: Callable[[Row], float] | None = None,
) -> Replay:
    """Carry on from a replay that has `begun`, but make no call from `pause` on.

    `turn` overrules the rule for ties: trains are ranked by what it gives for their present trips.
    """
    begun = begun or Replay.unbegun(network)
    rows, simulation = [dict(row) for row in begun.rows], Simulation(network, begun.state)
    latest = {row["train"]: row for row in rows}

    def turn_of(train: int) -> float:
        return turn(latest[train]) if turn and train in latest else 0

    for call, trip in simulation.calls(dispatcher, pause, turn_of if turn else None):
        if call.stage != step.READY:
            record(latest[call.train], call, simulation)
        if trip >= 0:
            pile, port = silo_and_port(trip)
            rows.append({"train": call.train, "pile": pile, "port": port, "depart": call.depart})
            latest[call.train] = rows[-1]
            if simulation.held:
                rows[-1]["not_before"] = simulation.held
    return Replay(sorted(rows, key=_in_order_of_departure), simulation.state())


def _in_order_of_departure(row: Row) -> tuple[int, int]:
    """The trips that were under way at time 0 come first, and keep their order."""
    return (-1, 0) if "under_way" in row else (row["depart"], row["train"])


def record(row: Row, call: Call, simulation: Simulation) -> None:
    """Enter the `call` that has just been made, at a silo or a port, in its trip's `row`."""
    if call.stage == step.TO_SILO:
        row.update(arrive_silo=call.arrive, load_start=call.start, load_end=call.end)
        row.update(silo_bay=simulation.bay, tonnes=simulation.loaded)
        return
    row.update(arrive_port=call.arrive, unload_start=call.start, unload_end=call.end)
    row["port_bay"] = simulation.bay
    if simulation.stores:
        row["in_store"] = simulation.stores.now.in_store[call.port]
        row["wait_for_room"] = simulation.wait_for_room


def plan_in(rows: Iterable[Row], tick: Fraction | None = None) -> Plan:
    """Without holds, unless the `tick` of their grid is given."""

    def hold(row: Row) -> float:
        return float(row["not_before"] * tick) if tick and "not_before" in row else 0.0

    return [PlannedTrip(row["train"], row["pile"], row["port"], hold(row)) for row in rows]


def timetable(
    problem: Problem, ticks: NetworkTicks, rows: list[Row], replanned: Sequence[float] = ()
) -> tuple[Trip, ...]:
    """The `rows` of a replay in the problem's units, counting from 1.

    A train that only waited for a time at which the job was `replanned` does not count as held.
    """
    network, (numerator, denominator) = ticks.network, ticks.size.as_integer_ratio()
    weighed = [kinds_of(problem)[kind].capacity is not None for kind in network.kind.tolist()]
    tonnes = cache(lambda mass: float(mass * ticks.mass))
    silo_opens, port_opens = (first_open(each.calendar) for each in (network.silos, network.ports))
    trips, piles = [], cargo.piles(problem)
    for trip, row in enumerate(rows, 1):
        times = {name: row[name] for name in TIMES}
        times["wait_for_room"] = row.get("wait_for_room", 0)
        # Work that takes no time does not wait for the site to open.
        times["load_begins"] = min(silo_opens(row["pile"], row["load_start"]), row["load_end"])
        times["unload_begins"] = min(
            port_opens(row["port"], row["unload_start"]), row["unload_end"]
        )
        fields = {name: time * numerator / denominator for name, time in times.items()}
        fields |= {name: row[name] + 1 for name in ("train", "port", "silo_bay", "port_bay")}
        fields |= {"silo": piles[row["pile"]].silo + 1, "product": piles[row["pile"]].product}
        fields["tonnes"] = tonnes(row["tonnes"]) if weighed[row["train"]] else None
        if "not_before" in row and (hold := float(row["not_before"] * ticks.size)) not in replanned:
            fields["not_before"] = hold
        fields["under_way"] = "under_way" in row
        trips.append(Trip.model_construct(trip=trip, **fields))
    return tuple(trips)


def overdue(problem: Problem, ticks: NetworkTicks, rows: list[Row]) -> dict[int, Fraction]:
    """How late each late silo (from 0) is."""
    cleared, piles = dict[int, int](), cargo.piles(problem)
    for row in rows:
        silo = piles[row["pile"]].silo
        cleared[silo] = max(cleared.get(silo, 0), row["unload_end"])
    late = {
        silo: end * ticks.size - exact(due)
        for silo, end in sorted(cleared.items())
        if (due := problem.silos[silo].due) is not None
    }
    return {silo: time for silo, time in late.items() if time > 0}


def exact_scores(problem: Problem, ticks: NetworkTicks, rows: list[Row]) -> dict[str, Fraction]:
    """The span, lateness, queueing, delivery and tonnes of the `rows` of a replay.

    With ships, which the rows must fill, there are the cost, the demurrage and the haulage too.
    With targets, there is the shortfall.
    """
    ends, until = [row["unload_end"] for row in rows], ticks.network.until
    waits = (
        row["load_start"] - row["arrive_silo"] + row["unload_start"] - row["arrive_port"]
        for row in rows
    )
    in_time = rows if until is None else [row for row in rows if row["unload_end"] <= until]
    found = {
        "span": max(ends, default=0) * ticks.size,
        "lateness": sum(overdue(problem, ticks, rows).values(), Fraction(0)),
        "queueing": sum(waits) * ticks.size,
        "delivery": sum(ends) * ticks.size / max(1, len(rows)),
        "tonnes": sum(row["tonnes"] for row in in_time) * ticks.mass,
    }
    if ticks.network.targets:
        found["shortfall"] = _shortfall(problem, ticks, in_time)
    return found | voyages.scores(problem, ticks, rows) if problem.ships else found


def _shortfall(problem: Problem, ticks: NetworkTicks, in_time: list[Row]) -> Fraction:
    piles, short = cargo.piles(problem), Fraction(0)
    for silo, port, wanted in targets(problem):
        own = (row for row in in_time if piles[row["pile"]].silo == silo or row["port"] == port)
        short += max(wanted - sum(row["tonnes"] for row in own) * ticks.mass, Fraction(0))
    return short
