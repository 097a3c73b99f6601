"""The front so far of a network: a plan for each point, with the replay as the judge."""

import math
from collections.abc import Iterable

import numpy as np

from jaxce.front import CRITERIA
from jaxce.model.plan import Plan, from_picks, pick_of, trip_of
from jaxce.model.replay import Along, Replay, exact_scores, plan_in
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
        if problem.ships:
            problem = problem.replace(objective="cost")
        elif problem.objective != "tonnes":
            # The step tallies due dates only if they are the objective.
            problem = problem.replace(objective="lateness" if "lateness" in names else "span")
        self.judge = Incumbent(problem.replace(hold=False))
        self._added: list[Plan] = []
        self._replaying = Pace()
        super().__init__(np.zeros((len(names), 0)), np.zeros(0, object), capacity)

    def add(self, plan: Plan) -> None:
        """Offer a plan that is to be on the final front unless an exact score beats it."""
        self._replaying.start()
        self._added.append(plan)
        self.offer(*self._replayed([plan]))
        self._replaying.note(1)

    def offer(self, scores: np.ndarray, sequences: np.ndarray) -> bool:
        """Trains that are under way can make a whole plan of no trips, which is not a point."""
        has_trips = np.array([len(picks) > 0 for picks in sequences], bool)
        return super().offer(scores[:, has_trips], sequences[has_trips])

    def reaches_zero(self, name: str) -> bool:
        return bool((self.points[0][self.names.index(name)] == 0).any())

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
        for plan in plans:
            run, made = self._in_time(plan)
            if made and judge.cost_of(run) != NO_PLAN:
                found = exact_scores(judge.problem, judge.ticks, run.rows)
                columns.append([CRITERIA[name].sense * found[name] for name in self.names])
                train, silo, port = np.array([trip[:3] for trip in made], np.int32).T
                kept.append(pick_of(train, trip_of(silo, port)))
        return np.array(columns, float).reshape(-1, len(self.names)).T, boxed(kept)

    def _in_time(self, plan: Plan) -> tuple[Replay, Plan]:
        """The replay of as much of a `plan` as ends by `until`, and those trips."""
        judge, until = self.judge, self.judge.ticks.network.until
        while True:
            run = judge.replay(Along(plan))
            fresh = run.rows[len(judge.begun.rows) :]
            if until is None or run.state.span[0] <= until:
                return run, plan_in(fresh)
            plan = plan_in(row for row in fresh if row["unload_end"] <= until)
            if len(plan) == len(fresh):  # so a trip that is under way ends too late
                return run, []


def boxed(plans: Iterable[np.ndarray]) -> np.ndarray:
    """The picks of some plans, which may differ in length, as a front keeps them."""
    return np.fromiter((picks[picks >= 0] for picks in plans), object)
