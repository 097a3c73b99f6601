"""Make a whole plan out of one that no longer does the job, keeping what can be kept."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator

from jaxce.errors import InputError
from jaxce.model import mask, voyages
from jaxce.model.past import on_grid, woken
from jaxce.model.plan import Plan, trip_of
from jaxce.model.replay import Along, Replay, Row, plan_in, replay
from jaxce.model.step import State, ports_ahead
from jaxce.model.ticks import NetworkTicks
from jaxce.search.clock import Clock
from jaxce.search.incumbent import NO_PLAN, Incumbent
from jaxce.search.run import Run
from jaxce.settings import work_allowed
from jaxce.validation import exact
from jaxce.values import cargo, derived

# Of the old trips, from the first on. A train that only has work added at the end may bring a
# ship's cargo too late for a full store, so less and less is kept until the plan is whole.
_SHARES = 0.9, 0.7, 0.4, 0.1
_ROUNDS = (
    40  # of dropping or redirecting trips, each of which changes the times of those that follow
)


def routed(best: Incumbent, plan: Plan) -> Plan:
    """The trips that have a route from where their trains would then be."""
    network, found = best.ticks.network, []
    kinds, standing = network.kind.tolist(), ports_ahead(best.begun.state).tolist()
    for trip in plan:
        way = trip_of(trip.pile, trip.port)
        if not mask.lacking(network, kinds[trip.train], standing[trip.train], way):
            found.append(trip)
            standing[trip.train] = trip.port
    return found


def mend(best: Incumbent, plan: Plan) -> int:
    """Give `best` a whole plan with as many of these trips as can be, and say how many that is."""
    for kept, run in _beginnings(best, plan):
        if (added := _completion(best, run)) is None:
            continue
        if best.consider(best.follow([*kept, *added])):
            old, new = (Counter(trip[:3] for trip in each) for each in (plan, kept))
            return (old & new).total()
    return 0


def _beginnings(best: Incumbent, plan: Plan) -> Iterator[tuple[Plan, Replay]]:
    """Ever shorter ones, in which every trip can be made, each with the replay to carry on from.

    All but the first pause where they end, so that what is added meets the sites as it really will.
    """
    trips = _possible(best, plan)
    if not trips:
        return
    yield trips, (whole := best.follow(trips))
    departures = [row["depart"] for row in whole.rows[len(best.begun.rows) :]]
    for pause in dict.fromkeys(departures[int(share * len(trips))] for share in _SHARES):
        if kept := trips[: bisect_left(departures, pause)]:
            dispatcher = Along(kept, best.ticks.size)
            yield kept, replay(best.ticks.network, dispatcher, best.begun, pause)


def _possible(best: Incumbent, plan: Plan) -> Plan:
    """In order of departure, with no trip that finds too little or jams a store."""
    problem, ticks = best.problem, best.ticks
    least = [exact(derived.kinds_of(problem)[kind].min_load) for kind in ticks.network.kind]
    for turn in range(_ROUNDS + len(plan) + 1):
        rows = best.follow(routed(best, plan)).rows
        fresh = rows[len(best.begun.rows) :]
        faulty = [
            x for x in fresh if not x["tonnes"] or x["tonnes"] * ticks.mass < least[x["train"]]
        ]
        if problem.ships and not faulty and (jam := voyages.first_jam(problem, ticks, rows)):
            if turn < _ROUNDS and _redirect(best, rows, *jam):
                plan = plan_in(fresh, ticks.size)
                continue
            faulty = [row for row in fresh if row is jam[0]]
        if not faulty:
            return plan_in(fresh, ticks.size)
        if turn >= _ROUNDS:
            del fresh[fresh.index(faulty[0]) :]
        dropped = set(map(id, faulty))
        plan = plan_in((row for row in fresh if id(row) not in dropped), ticks.size)
    return []


def _redirect(best: Incumbent, rows: list[Row], jammed: Row, lack: voyages.Lack | None) -> bool:
    """Make room for what a ship lacks: a load that it can do without becomes one of that.

    That load's row is changed in place. False if there is no such load.
    """
    if lack is None:
        return False
    problem, mass, port = best.problem, best.ticks.mass, jammed["port"]
    piles, spare = cargo.piles(problem), cargo.stocks(problem)[port]
    before = [x for x in rows if x["port"] == port and x["arrive_port"] < jammed["arrive_port"]]
    for row in before:
        spare[piles[row["pile"]].product] += row["tonnes"] * mass
    queue = cargo.queues(problem)[port]
    for ship in queue[: queue.index(lack.ship) + 1]:
        spare.subtract(ship.cargo)
    kept = set(map(id, rows[: len(best.begun.rows)]))
    for row in sorted(before, key=lambda row: -row["arrive_port"]):
        is_needless = spare[piles[row["pile"]].product] >= row["tonnes"] * mass
        if not is_needless or id(row) in kept:
            continue
        if (pile := _nearest(best, rows, row, lack.product)) is not None:
            row["pile"] = pile
            return True
    return False


def _nearest(best: Incumbent, rows: list[Row], row: Row, product: cargo.Product) -> int | None:
    """The pile of a `product` that the trip in `row` could soonest fetch a full load from."""
    network, train, taken = best.ticks.network, row["train"], Counter[int]()
    kind, origin = network.kind[train], network.home[train]
    for each in rows:
        taken[each["pile"]] += each["tonnes"]
        if each["train"] == train and each["depart"] < row["depart"]:
            origin = each["port"]
    journeys = {
        at: network.outbound[kind, origin, at] + network.inbound[kind, at, row["port"]]
        for at, pile in enumerate(cargo.piles(best.problem))
        if pile.product == product
        and network.stock[at] - taken[at] >= network.capacity[kind]
        and not mask.lacking(network, kind, origin, trip_of(at, row["port"]))
    }
    return min(journeys, key=journeys.__getitem__, default=None)


class _Afterwards(Incumbent):
    """For the plans that carry on from where the trains of a replay have stopped."""

    def __init__(self, best: Incumbent, run: Replay) -> None:
        super().__init__(best.problem, holds=best.holds)
        now = int(exact(best.past.times[-1]) / best.ticks.size) if best.past else 0
        self.ticks = best.ticks
        self.begun = run._replace(state=woken(best.ticks.network, run, now))

    def origin(self, ticks: NetworkTicks) -> State:
        return on_grid(self.begun.state, self.ticks, ticks)

    def consider(self, run: Replay) -> bool:
        """The new trips are not all later than the old, so they are told apart by their trains."""
        made = Counter(row["train"] for row in self.begun.rows)
        old, new = list[Row](), list[Row]()
        for row in run.rows:
            made[row["train"]] -= 1
            (new if made[row["train"]] < 0 else old).append(row)
        return super().consider(run._replace(rows=old + new))


def _completion(best: Incumbent, run: Replay) -> Plan | None:
    """The trips that a first plan would add to a `run`; None if it finds no way."""
    from jaxce.search.network import start

    if best.objective.clears and best.cost_of(run) != NO_PLAN:
        return []
    rest = _Afterwards(best, run)
    try:
        start.begin(Run(best.problem, rest, Clock(1e-9, None, work_allowed(best.problem.search))))
    except InputError:  # the trains have stopped where they can reach no more
        return None
    return rest.plan if rest.has_plan else None
