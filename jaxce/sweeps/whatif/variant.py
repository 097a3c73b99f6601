"""One version of the problem: its searches, and the plans that it borrows from the others."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

from jaxce.model.plan import Plan, from_timetable
from jaxce.model.replay import Along, InOrder
from jaxce.model.single import Dispatcher
from jaxce.objective import Cost, objective_of
from jaxce.problem import Problem
from jaxce.result import Result
from jaxce.search.incumbent import Incumbent
from jaxce.sweeps.whatif.changes import Idea
from jaxce.values import derived

Rows = list[tuple[int, int, int]]  # each trip's train, silo and port, from 1

_AMPLE_PLANS = 20_000  # for searches to part ways, however long a plan is


def cost_of(result: Result) -> Cost:
    objective = objective_of(result)
    return objective.sense * result.value, result.span


def is_starved(result: Result) -> bool:
    """Whether a search ended before it had tried as many plans as there are ways to move a trip."""
    enough = min(len(result.timetable) ** 2, _AMPLE_PLANS)
    return not is_settled(result) and result.evaluations < enough


def is_settled(result: Result) -> bool:
    """Whether no search could do better, not even by ending sooner to break a tie."""
    may_end_sooner = objective_of(result).pursues_span and result.span > result.lower_bound
    return result.status == "optimal" and (result.stop_reason == "proof" or not may_end_sooner)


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
        sense, value = objective_of(self.problem).sense, cost_of(self.best)[0]
        bounds = [sense * one.bound for one in self.results]
        # A bound on a cycle's orders may be beaten by a borrowed plan that leaves a train idle.
        highest = max((bound for bound in bounds if bound <= value), default=0.0)
        return highest, max(one.lower_bound for one in self.results)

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
        return [(trip.train + 1, trip.pile + 1, trip.port + 1) for trip in borrowed.plan]

    @cached_property
    def _borrowed(self) -> Incumbent:
        # A larger fleet's plan may have more trips than this one could make in time.
        spare = [silo for silo, trips in enumerate(self.problem.trips) for _ in range(trips)]
        return Incumbent(self.problem, spare)

    def _ways_to_run(self, result: Result) -> Iterator[Dispatcher]:
        """Those that have not been replayed yet."""
        if derived.is_cycle(self.problem) and self._is_new(result.sequence):
            yield InOrder(silo - 1 for silo in result.sequence)
        if (plan := _reassigned(result, self.problem)) and self._is_new(tuple(plan)):
            yield Along(plan)

    def _is_new(self, trips: tuple[object, ...]) -> bool:
        is_new = trips not in self._replayed
        self._replayed.add(trips)
        return is_new


def _reassigned(result: Result, problem: Problem) -> Plan | None:
    """The plan of `result` for the trains of `problem`; None if a kind has too few for it.

    Each route stays with its train, unless trains have gone and the idle ones must step in.
    """
    plan, numbers = from_timetable(result.problem, result.timetable), dict[int, int]()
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
