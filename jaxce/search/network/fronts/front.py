"""The front so far of a network: a plan for each point, with the replay as the judge."""

import math
from collections.abc import Iterable

import numpy as np

from jaxce.front import CRITERIA
from jaxce.model.plan import Plan, from_picks, pick_of, trip_of
from jaxce.model.replay import Along, exact_scores, plan_in
from jaxce.problem import Problem
from jaxce.search.archive import Archive
from jaxce.search.clock import Pace
from jaxce.search.incumbent import NO_PLAN, Incumbent


class PlanFront(Archive):
    """Its scores are floats in the problem's units, signed so that less is better.

    Its sequences are an array of objects, each the picks [trips] of a plan.
    """

    def __init__(
        self, problem: Problem, names: tuple[str, ...], capacity: float = math.inf
    ) -> None:
        self.names = names
        if problem.objective != "tonnes":
            # The step tallies due dates only if they are the objective.
            problem = problem.replace(objective="lateness" if "lateness" in names else "span")
        self.judge = Incumbent(problem)
        self._added: list[Plan] = []
        self._replaying = Pace()
        super().__init__(np.zeros((len(names), 0)), np.zeros(0, object), capacity)

    def add(self, plan: Plan) -> None:
        """Offer a plan that is to be on the final front unless an exact score beats it."""
        self._replaying.start()
        self._added.append(plan)
        self.offer(*self._replayed([plan]))
        self._replaying.note(1)

    @property
    def replay_seconds(self) -> float:
        """About how long `exactly` will take."""
        return (len(self) + len(self._added)) * self._replaying.seconds

    def exactly(self) -> tuple[np.ndarray, list[Plan]]:
        """The scores [criteria, points] and the plans that are unbeaten once all are replayed."""
        found = [*self._added, *map(from_picks, self.points[1])]
        scores, plans = Archive(*self._replayed(found)).points
        return scores, list(map(from_picks, plans))

    def _replayed(self, plans: Iterable[Plan]) -> tuple[np.ndarray, np.ndarray]:
        """Those of `plans` that do the work, without any trips that end after `until`."""
        judge, columns, kept = self.judge, [], []
        until = judge.ticks.network.until
        for plan in plans:
            run = judge.replay(Along(plan))
            while until is not None and run.state.span[0] > until:
                in_time = (row for row in run.rows if row["unload_end"] <= until)
                run = judge.replay(Along(plan_in(in_time)))
            if judge.cost_of(run) != NO_PLAN:
                found = exact_scores(judge.problem, judge.ticks, run.rows)
                columns.append([CRITERIA[name].sense * found[name] for name in self.names])
                train, silo, port = np.array([trip[:3] for trip in plan_in(run.rows)], np.int32).T
                kept.append(pick_of(train, trip_of(silo, port)))
        return np.array(columns, float).reshape(-1, len(self.names)).T, boxed(kept)


def boxed(plans: Iterable[np.ndarray]) -> np.ndarray:
    """The picks of some plans, which may differ in length, as a front keeps them."""
    return np.fromiter((picks[picks >= 0] for picks in plans), object)
