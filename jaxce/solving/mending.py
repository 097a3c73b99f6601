"""Make a whole plan out of one that no longer does the job, keeping what can be kept."""

from collections import Counter
from collections.abc import Iterator

from jaxce.errors import InputError
from jaxce.model import mask, voyages
from jaxce.model.past import on_grid, woken
from jaxce.model.plan import Plan, trip_of
from jaxce.model.replay import Replay, Row, plan_in
from jaxce.model.step import State, ports_ahead
from jaxce.model.ticks import NetworkTicks
from jaxce.search.clock import Clock
from jaxce.search.incumbent import NO_PLAN, Incumbent
from jaxce.search.run import Run
from jaxce.settings import work_allowed
from jaxce.validation import exact
from jaxce.values import derived

# Of the old trips, from the first on. A train that only has work added at the end may bring a
# ship's cargo too late for a full store, so less and less is kept until the plan is whole.
_SHARES = 1, 0.9, 0.75, 0.5, 0.25
_ROUNDS = 8  # of dropping trips, each of which changes the times of those that follow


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
    for kept in _beginnings(best, plan):
        if (added := _completion(best, best.follow(kept))) is None:
            continue
        if best.consider(best.follow([*kept, *added])):
            return len(kept)
    return 0


def _beginnings(best: Incumbent, plan: Plan) -> Iterator[Plan]:
    """Ever shorter ones, in which every trip can be made."""
    trips, tried = _possible(best, plan), set()
    for share in _SHARES:
        if (count := int(share * len(trips))) and count not in tried:
            tried.add(count)
            yield _possible(best, trips[:count])


def _possible(best: Incumbent, plan: Plan) -> Plan:
    """In order of departure, without the trips that find too little or jam a store."""
    for turn in range(_ROUNDS + len(plan)):
        run = best.follow(routed(best, plan))
        fresh = run.rows[len(best.begun.rows) :]
        faulty = _faulty(best, run.rows)
        places = [at for at, row in enumerate(fresh) if id(row) in faulty]
        if not places:
            return plan_in(fresh, best.ticks.size)
        if turn >= _ROUNDS:
            del fresh[places[0] :]
        plan = plan_in((row for row in fresh if id(row) not in faulty), best.ticks.size)
    return []


def _faulty(best: Incumbent, rows: list[Row]) -> set[int]:
    """The identities of those rows."""
    problem, ticks = best.problem, best.ticks
    least = [exact(derived.kinds_of(problem)[kind].min_load) for kind in ticks.network.kind]
    found = [x for x in rows if not x["tonnes"] or x["tonnes"] * ticks.mass < least[x["train"]]]
    if problem.ships and not found and (jam := voyages.first_jam(problem, ticks, rows)):
        found = [jam[0]]
    return set(map(id, found))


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
