"""One version of the problem: its searches, and the plans that it borrows from the others."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

from jaxce.errors import InputError
from jaxce.model.given import check_routes
from jaxce.model.plan import Plan, from_timetable
from jaxce.model.replay import Along, InOrder, plan_in
from jaxce.model.single import Dispatcher
from jaxce.objective import Cost, objective_of
from jaxce.problem import Problem
from jaxce.result import Result
from jaxce.search.incumbent import Incumbent
from jaxce.solving.rows import Rows, rows_of
from jaxce.sweeps.whatif.changes import Idea
from jaxce.values import derived

_AMPLE_PLANS = 20_000  # for searches to part ways, however long a plan is


def ranked_scores(problem: Problem) -> tuple[str, str]:
    """The names of the two parts of a cost."""
    objective = objective_of(problem)
    if objective.has_targets:
        return "shortfall", objective.name
    return objective.name, objective.tie


def cost_of(result: Result) -> Cost:
    scores = {"span": result.span, "cost": result.cost, "shortfall": result.shortfall}
    return objective_of(result).cost(scores | {result.objective: result.value})


def is_starved(result: Result) -> bool:
    """Whether a search ended before it had tried as many plans as there are ways to move a trip."""
    enough = min(len(result.timetable) ** 2, _AMPLE_PLANS)
    return not is_settled(result) and result.evaluations < enough


def is_settled(result: Result) -> bool:
    """Whether no search could do better, not even in the score that breaks ties."""
    may_break_tie = objective_of(result).pursues_tie and cost_of(result)[1] > _tie_bound(result)
    return result.status == "optimal" and (result.stop_reason == "proof" or not may_break_tie)


def _tie_bound(result: Result) -> float:
    """On the second part of the cost, among the plans that are as good in the first."""
    objective = objective_of(result)
    if objective.has_targets:
        return objective.sense * result.bound
    return (result.cost_bound or 0.0) if objective.tie == "cost" else result.lower_bound


class Variant:
    """The problem under an `idea`."""

    def __init__(self, idea: Idea, problem: Problem) -> None:
        self.idea, self.problem = idea, problem
        self.searches: list[Result] = []  # none of which started from another's plan
        self.sequels: list[Result] = []  # runs that started from the best plan of all
        self.failure = "interrupted"  # why it has no plan, if it has none
        self._replayed: set[tuple[object, ...]] = set()

    @property
    def results(self) -> list[Result]:
        return [*self.searches, *self.sequels]

    @property
    def best(self) -> Result:
        return min(self.results, key=cost_of)

    @property
    def is_settled(self) -> bool:
        return any(is_settled(one) and cost_of(one) == cost_of(self.best) for one in self.results)

    @property
    def floor(self) -> Cost:
        """The highest bounds on each part of the cost."""
        if self.is_settled:
            return cost_of(self.best)
        objective, tie = objective_of(self.problem), max(map(_tie_bound, self.results))
        if objective.has_targets:  # a result has no bound on its shortfall
            return 0.0, tie
        sense, value = objective.sense, cost_of(self.best)[0]
        bounds = [sense * one.bound for one in self.results]
        # A bound on a cycle's orders may be beaten by a borrowed plan that leaves a train idle.
        highest = max((bound for bound in bounds if bound <= value), default=0.0)
        return highest, tie

    def borrow(self, found: Iterable[Result]) -> Rows | None:
        """The best of the plans that were `found` for any variant, if that beats its own."""
        borrowed = self._borrowed
        for result in found:
            for dispatcher in self._ways_to_run(result):
                borrowed.consider(borrowed.replay(dispatcher))
        if not borrowed.has_plan:
            return None
        if self.results and tuple(map(float, borrowed.cost)) >= cost_of(self.best):
            return None
        return rows_of(self.problem, plan_in(borrowed.fresh_rows, borrowed.ticks.size))

    @property
    def best_rows(self) -> Rows:
        return rows_of(self.problem, _plan_of(self.best))

    @cached_property
    def _borrowed(self) -> Incumbent:
        # A larger fleet's plan may have more trips than this one could make in time.
        spare = [silo for silo, trips in enumerate(self.problem.trips) for _ in range(trips)]
        return Incumbent(self.problem, spare)

    def _ways_to_run(self, result: Result) -> Iterator[Dispatcher]:
        """Those that have not been replayed yet."""
        if derived.is_cycle(self.problem) and self._is_new(result.sequence):
            yield InOrder(silo - 1 for silo in result.sequence)
        plan = _reassigned(result, self.problem) or ()
        try:
            check_routes(self.problem, self._borrowed.ticks, plan)
        except InputError:  # a train that steps in may start from another port
            return
        # A hold that suited one variant may waste another's longer hours.
        for each in plan, [trip._replace(not_before=0.0) for trip in plan]:
            if each and self._is_new(tuple(each)):
                yield Along(each, self._borrowed.ticks.size)

    def _is_new(self, trips: tuple[object, ...]) -> bool:
        is_new = trips not in self._replayed
        self._replayed.add(trips)
        return is_new


def _plan_of(result: Result) -> Plan:
    return from_timetable(result.problem, [trip for trip in result.timetable if not trip.under_way])


def _reassigned(result: Result, problem: Problem) -> Plan | None:
    """The plan of `result` for the trains of `problem`; None if a kind has too few for it.

    Each route stays with its train, unless trains have gone and the idle ones must step in.
    """
    plan, numbers = _plan_of(result), dict[int, int]()
    busy, now = {trip.train for trip in plan}, _trains_by_kind(problem)
    for kind, trains in _trains_by_kind(result.problem).items():
        needed = trains
        if busy.intersection(trains[len(now[kind]) :]):
            needed = [train for train in trains if train in busy]
        numbers.update(zip(needed, now[kind], strict=False))
    if busy - numbers.keys():
        return None
    return [trip._replace(train=numbers[trip.train]) for trip in plan]


def _trains_by_kind(problem: Problem) -> dict[int, list[int]]:
    trains = defaultdict(list)
    for number, train in enumerate(derived.fleet(problem)):
        trains[train.kind].append(number)
    return trains
