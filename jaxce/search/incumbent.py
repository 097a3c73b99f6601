"""The best plan so far, and the bounds that no plan can beat."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from jaxce.errors import InputError
from jaxce.model import scores, step, voyages
from jaxce.model.past import Past, on_grid, relive
from jaxce.model.past.positions import begun
from jaxce.model.plan import Plan, from_timetable, holds_in
from jaxce.model.replay import Along, Replay, Row, exact_scores, plan_in, replay, timetable
from jaxce.model.single import Dispatcher
from jaxce.model.ticks import NetworkTicks, exact_network
from jaxce.objective import BY_NAME, Cost, objective_of
from jaxce.problem import Problem
from jaxce.result import Bottleneck, Scope
from jaxce.search.holding.waits import just_in_time
from jaxce.search.relaxation import Relaxation
from jaxce.values.derived import kinds_of

NO_PLAN: Cost = (math.inf, math.inf)


def no_plan_found(problem: Problem | None = None, is_proven: bool = False) -> InputError:
    fix = "check the routes between ports, the outages and `until`"
    if problem and problem.ships:
        fix = (
            "check that trains can reach each product and its port, give the stores more room "
            "than the largest cargo, any stock that no ship takes, and a few loads"
        )
    if problem and any(kind.min_load for kind in kinds_of(problem)):
        fix += ", lower min_load"
    if is_proven:
        return InputError(f"no plan does the work; {fix}")
    return InputError(f"no plan was found that does the work; {fix}, or allow more time")


class Incumbent:
    """Its figures are exact, and in the problem's units."""

    def __init__(
        self,
        problem: Problem,
        made: Iterable[int] = (),
        past: Past | None = None,
        holds: Sequence[float] = (),
    ) -> None:
        """The grid is for a plan with trips `made` to these silos and these `holds`, and a past."""
        self.problem, self.objective, self.past = problem, objective_of(problem), past
        if past:
            planned = from_timetable(problem, (*past.kept, *past.rest), past.times)
            holds = (*holds, *past.times, *holds_in(planned))
        counts, self.holds = Counter(made), tuple(holds)
        room = tuple(most + counts[at] for at, most in enumerate(problem.trips))
        self.ticks = exact_network(problem, room, self.holds)
        # What every plan begins with.
        self.begun = relive(problem, self.ticks, past) if past else begun(problem, self.ticks)
        self.cost = NO_PLAN
        self.bound: Fraction | float = -math.inf  # on the value, times its sense
        self.tie_bound = Fraction(0)  # on what breaks ties, among the plans as good as this one
        self.shortfall_bound = Fraction(0)  # with targets
        self.scope: Scope = "all"  # the plans that `bound` holds for
        self.given: Replay | None = None  # the user's plan that it began with
        self.has_none = False  # whether every plan has been tried, and none does the work
        self.exhausted: Scope | None = None  # the plans of which none has a lower cost
        self._dispatcher: Callable[[], Dispatcher] | None = None  # makes the plan
        self._rows: list[Row] | None = None  # of the plan, once it has been replayed

    @property
    def has_plan(self) -> bool:
        return self.cost != NO_PLAN

    @property
    def value(self) -> Fraction | float:
        return self.objective.value_in(self.cost)

    @property
    def span(self) -> Fraction | float:
        if self.objective.tie == "span" or not self.has_plan:
            return self.cost[1]
        return max(row["unload_end"] for row in self.rows) * self.ticks.size

    @property
    def span_bound(self) -> Fraction:
        return self.tie_bound if self.objective.tie == "span" else Fraction(0)

    @property
    def value_bound(self) -> Fraction | float:
        """The `bound`; or with targets, that for the plans which fall no further short."""
        if not (self.objective.has_targets and self.has_plan and self.bound > -math.inf):
            return self.bound
        return max(self.bound, -self.relaxation.most_tonnes(self.cost[0]))

    @property
    def is_optimal(self) -> bool:
        if self.objective.has_targets:
            return self.cost[0] <= self.shortfall_bound and self.cost[1] <= self.value_bound
        return self.cost[0] <= self.bound

    @property
    def proven(self) -> bool:
        """Whether a method has nothing left to search for."""
        return self.exhausted is not None or self.is_unbeatable

    @property
    def is_unbeatable(self) -> bool:
        """Whether no plan at all is better, not even by breaking a tie."""
        may_break_tie = self.objective.pursues_tie and self.cost[1] > self.tie_bound
        return self.exhausted == "all" or (self.is_optimal and not may_break_tie)

    @property
    def standing(self) -> tuple[float, float]:
        return float(self.value), float(self.objective.sense * self.value_bound)

    @property
    def rows(self) -> list[Row]:
        """Of the whole timetable, with any past."""
        if self._rows is None and self._dispatcher:
            run = self.replay(self._dispatcher())
            assert self.cost_of(run) != NO_PLAN, "a search lost a trip"
            self._rows = run.rows
        return self._rows or []

    @property
    def plan(self) -> Plan:
        """In order of departure, without the trips that are kept, and without holds."""
        return plan_in(self.fresh_rows)

    @property
    def fresh_rows(self) -> list[Row]:
        return self.rows[len(self.begun.rows) :]

    def origin(self, ticks: NetworkTicks) -> step.State:
        """Where every plan begins, on any grid."""
        if self.past:
            return on_grid(self.begun.state, self.ticks, ticks)
        return begun(self.problem, ticks).state

    def unit(self, ticks: NetworkTicks) -> Fraction:
        """What a value of 1 means on a grid."""
        return ticks.unit(self.objective)

    def cost_on(self, ticks: NetworkTicks, value: int, tie: int) -> Cost:
        """What a standing on a grid comes to."""
        return value * self.unit(ticks), tie * ticks.unit(BY_NAME[self.objective.tie])

    def replay(self, dispatcher: Dispatcher) -> Replay:
        return replay(self.ticks.network, dispatcher, self.begun)

    def follow(self, plan: Plan) -> Replay:
        """Replay a plan with its holds."""
        return self.replay(Along(plan, self.ticks.size))

    def cost_of(self, run: Replay) -> Cost:
        """Of a replay on the exact grid; `NO_PLAN` unless it is a whole plan."""
        missed, value, tie = scores.standing(self.ticks.network, run.state)
        if missed or not run.rows:
            return NO_PLAN
        return self.cost_on(self.ticks, int(value[0]), int(tie[0]))

    def consider(self, run: Replay) -> bool:
        """Keep a replay if it is a better plan."""
        if (cost := self.cost_of(run)) >= self.cost:
            return False
        self.cost, self._dispatcher, self._rows = cost, None, run.rows
        return True

    def offer(self, plan: Plan, ticks: NetworkTicks, value: int, tie: int) -> bool:
        """`plan` has this standing on the grid `ticks`. Unless that is exact, it is replayed."""
        cost, network = self.cost_on(ticks, value, tie), ticks.network
        if cost >= self.cost or not (plan or self.begun.rows):
            return False
        is_exact = ticks.exact and network.stem is None  # money is rounded
        if is_exact and tie < network.never - 1 and value < int(scores.ceiling(network)):
            self._keep(cost, partial(Along, plan))
            return True
        return self.consider(self.replay(Along(plan)))

    def _keep(self, cost: Cost, dispatcher: Callable[[], Dispatcher]) -> None:
        """Take a plan whose exact cost is known, and put off its replay."""
        self.cost, self._dispatcher, self._rows = cost, dispatcher, None

    def tidy(self) -> None:
        """Make the plan one that a railway would run, at no cost.

        Trips that end after `until` are left out. With `hold`, no train waits at a silo that could
        as well have waited at its port.
        """
        if (until := self.ticks.network.until) is not None:
            in_time = [row for row in self.fresh_rows if row["unload_end"] <= until]
            if len(in_time) < len(self.fresh_rows):
                self._take_unless_worse(in_time)
        if self.problem.hold and self.has_plan:
            self._hold_back(just_in_time(self.ticks, self.rows, len(self.begun.rows)))

    def _hold_back(self, rows: list[Row]) -> None:
        pairs = zip(rows, self.fresh_rows, strict=True)
        if any(new["depart"] > old["depart"] for new, old in pairs):
            self._take_unless_worse(rows)

    def _take_unless_worse(self, rows: list[Row]) -> None:
        run = self.follow(plan_in(rows, self.ticks.size))
        if (cost := self.cost_of(run)) <= self.cost:
            self.cost, self._dispatcher, self._rows = cost, None, run.rows

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self.problem, self.ticks, self.begun)

    def find_bounds(self, seconds: float = 0.0) -> None:
        """Work out the bounds that cost little, with so many seconds for a linear programme."""
        self.raise_bounds(*self.relaxation.bounds(seconds))

    def raise_bounds(self, cost: Fraction | float, tie: Fraction) -> None:
        """Note that no plan at all has a lower value (times its sense), or a lower `tie`."""
        if cost >= self.bound:
            self.bound, self.scope = cost, "all"
        self.tie_bound = max(self.tie_bound, tie)
        if self.objective.has_targets:
            self.shortfall_bound = max(self.shortfall_bound, self.relaxation.least_shortfall())

    def note_proof(self, scope: Scope) -> None:
        """Every plan of this `scope` has been ruled out, apart from those that are no better."""
        self.exhausted = scope
        if self.problem.hold and scope != "all":  # one that holds a train may yet be better
            return
        if not self.is_optimal:
            self.bound, self.scope = self.objective.sense * self.value, scope
        if self.objective.has_targets:
            self.shortfall_bound = self.cost[0]
        if self.objective.name == "span" or self.objective.tie == "cost":
            self.tie_bound = Fraction(self.cost[1])

    def bottleneck(self) -> Bottleneck:
        return self.relaxation.bottleneck()

    def facts(self) -> dict[str, Any]:
        """The fields of a `Result` that describe the plan."""
        if not self.has_plan:
            raise no_plan_found(self.problem, self.has_none)
        trips = timetable(self.problem, self.ticks, self.rows, self.past.times if self.past else ())
        found = exact_scores(self.problem, self.ticks, self.rows)
        assert self.objective.cost(found) == self.cost, "a search misjudged its plan"
        return {
            **{name: float(found[name]) for name in ("span", "lateness", "queueing", "delivery")},
            "value": float(self.value),
            "bound": float(self.objective.sense * self.value_bound),
            "lower_bound": float(self.span_bound),
            "status": "optimal" if self.is_optimal else "feasible",
            "scope": self.scope,
            "bottleneck": self.bottleneck(),
            "sequence": tuple(trip.silo for trip in trips),
            "timetable": trips,
            "shortfall": float(found["shortfall"]) if "shortfall" in found else None,
            **self._of_ships(found),
        }

    def _of_ships(self, found: dict[str, Fraction]) -> dict[str, Any]:
        if not self.problem.ships:
            return {}
        return {
            **{name: float(found[name]) for name in ("cost", "demurrage", "haulage")},
            "cost_bound": float(self.tie_bound if self.objective.tie == "cost" else self.bound),
            "ships": voyages.calls(self.problem, self.ticks, self.rows),
        }
