"""A best so far that weighs each change to a published plan against what it gains."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from jaxce.model.past import Past, steadiness
from jaxce.model.past.steadiness import Departure
from jaxce.model.plan import Plan, from_timetable
from jaxce.model.replay import Along, Replay, Row
from jaxce.model.ticks import NetworkTicks
from jaxce.objective import Cost, Objective
from jaxce.problem import Problem
from jaxce.result import Scope, Trip
from jaxce.search.holding.waits import just_in_time
from jaxce.search.incumbent import NO_PLAN, Incumbent
from jaxce.validation import exact

# By default, changing every trip must gain this share of a score, and so 15% of them must gain 3%.
_WHOLE_PLAN = Fraction(21, 100)
_PATIENCE = 4  # coolings that find nothing steadier, once the objective is settled


class Published(NamedTuple):
    """The trips that should stay as they are, none of which has left."""

    trips: tuple[Trip, ...]
    span: float | None  # of the whole plan that they were part of; None if no ends were given


class Price(NamedTuple):
    """What a changed trip adds to each part of a cost: a `fixed` amount, and a `share` of it."""

    fixed: tuple[Fraction, Fraction]
    share: Fraction

    @classmethod
    def of(cls, objective: Objective, change_cost: float | None, trips: int) -> "Price":
        """The default is a share, so that it suits any unit, and a tie where nothing is late."""
        if change_cost is None:
            return cls((Fraction(0), Fraction(0)), _WHOLE_PLAN / max(trips, 1))
        ranked = "shortfall" if objective.has_targets else objective.name, objective.tie
        first, second = (exact(change_cost) * (score == objective.name) for score in ranked)
        return cls((first, second), Fraction(0))

    def added_to(self, cost: Cost, changes: int) -> Cost:
        parts = zip(cost, self.fixed, strict=True)
        return tuple(part + changes * (fixed + self.share * abs(part)) for part, fixed in parts)


def as_published(best: Incumbent, run: Replay) -> list[Row]:
    """The rows of the trips that are not kept, with the holds that a result would give them."""
    kept = len(best.begun.rows)
    return just_in_time(best.ticks, run.rows, kept) if best.problem.hold else run.rows[kept:]


class Steady(Incumbent):
    """It keeps the plan of least `rank`. Its `cost` and bounds are still the objective's own."""

    def __init__(
        self,
        problem: Problem,
        made: Iterable[int],
        past: Past | None,
        holds: Sequence[float],
        published: Published,
        change_cost: float | None,
    ) -> None:
        super().__init__(problem, made, past, holds)
        self.published = published
        self.price = Price.of(self.objective, change_cost, len(published.trips))
        self.leeway = steadiness.leeway_around(problem, published.trips, published.span)
        self.rank, self.changes = NO_PLAN, 0
        self.fruitless = 0  # coolings since the plan was last replaced
        self._cheapest = NO_PLAN  # of all that were offered, whether or not they were kept
        self._ceiling = NO_PLAN  # the cost of the user's plan, which no steadier one may exceed
        planned = zip(from_timetable(problem, published.trips), published.trips, strict=True)
        self._old: list[Departure] = [(trip[:3], exact(was.depart)) for trip, was in planned]

    def consider(self, run: Replay) -> bool:
        cost = self.cost_of(run)
        self._cheapest = min(self._cheapest, cost)
        if self.given and self._ceiling == NO_PLAN:
            self._ceiling = self.cost_of(self.given)
        if cost >= self.rank or cost > self._ceiling:
            return False
        as_it_is = run.rows[len(self.begun.rows) :]
        changes = min(self._changes_in(as_published(self, run)), self._changes_in(as_it_is))
        if (rank := self.price.added_to(cost, changes)) >= self.rank:
            return False
        self.rank, self.changes, self.fruitless = rank, changes, 0
        self.cost, self._dispatcher, self._rows = cost, None, run.rows
        return True

    def _changes_in(self, rows: list[Row]) -> int:
        new: list[Departure] = [
            ((row["train"], row["pile"], row["port"]), row["depart"] * self.ticks.size)
            for row in rows
        ]
        return len(self._old) - len(steadiness.matches(self._old, new, self.leeway))

    def _hold_back(self, rows: list[Row]) -> None:
        """A published trip is not moved just to spare it a wait."""
        if self._changes_in(rows) <= self._changes_in(self.fresh_rows):
            super()._hold_back(rows)

    def offer(self, plan: Plan, ticks: NetworkTicks, value: int, tie: int) -> bool:
        """Only its replay shows what a plan changes."""
        may_win = self.cost_on(ticks, value, tie) < self.rank
        return may_win and self.consider(self.replay(Along(plan)))

    @property
    def proven(self) -> bool:
        """No proof says which plan is the steadiest, so annealing has a few more tries at that."""
        is_beyond_doubt = not self.changes and self.cost == self._cheapest
        return super().proven and (is_beyond_doubt or self.fruitless >= _PATIENCE)

    def note_proof(self, scope: Scope) -> None:
        """It is of the cheapest plan, which may have changed too much to be kept."""
        kept, self.cost = self.cost, min(self._cheapest, self.cost)
        super().note_proof(scope)
        self.cost = kept
