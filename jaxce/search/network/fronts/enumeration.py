"""The exact front of a tiny network, from every plan in which no train is held."""

import math

import numpy as np

from jaxce.engine.arrays import each_array
from jaxce.model import step
from jaxce.model.plan import STOP, train_and_trip
from jaxce.model.scores import Standing, standing
from jaxce.result import StopReason
from jaxce.search.network import enumeration
from jaxce.search.network.fronts import tally
from jaxce.search.network.fronts.front import PlanFront, boxed
from jaxce.search.run import Run

_PLANS_A_SECOND = 3 * 10**4  # a third of the rate that was measured


def fits(front: PlanFront, seconds: float, evaluations: int | None) -> bool:
    """Whether every plan can be scored in about this time, and within any `evaluations`."""
    most = min(seconds * _PLANS_A_SECOND, evaluations or math.inf)
    return enumeration.log10_plans(front.judge) <= math.log10(most)


class _EveryPlan(enumeration.Proof):
    """A plan that cannot win in one objective may still be on a front, so none is dropped."""

    def __init__(self, run: Run[PlanFront]) -> None:
        self.front, judge = run.best, run.best.judge
        super().__init__(Run(judge.problem, judge, run.clock, lambda *_: run.report()))

    def could_win(self, hope: Standing) -> np.ndarray:
        return np.ones(len(hope.value), bool)

    def offer(self, ended: enumeration.Runs) -> None:
        has_trips = (ended.picks >= 0).any(axis=0)
        if len(
            whole := np.flatnonzero(has_trips & (standing(self.network, ended.state).missed == 0))
        ):
            _offer(self.front, ended.picks[:, whole])


def search(run: Run[PlanFront]) -> StopReason:
    plans = _EveryPlan(run)
    while not plans.is_over and run.clock.remaining() > 0:
        plans.advance()
    return "exhausted" if plans.is_over else "time_limit"


def _offer(front: PlanFront, picks: np.ndarray) -> None:
    """Run the whole plans in `picks` [steps, plans] again, now with every score tallied."""
    ticks, begun, count = front.judge.ticks, front.judge.begun, picks.shape[1]
    network = ticks.network
    # Python's integers where a float might not hold a sum exactly.
    is_small = int(network.never) * len(picks) < 2**53
    kind = float if is_small else object
    state = each_array(lambda field: field.repeat(count, axis=-1), begun.state)
    sums = tally.Tally(*(np.full(count, part, kind) for part in tally.Tally.of(begun.rows)))
    for made in picks:
        state, call = step.serve(network, state)
        state = step.send(network, state, call, np.where(made >= 0, train_and_trip(made)[1], STOP))
        sums = sums.plus(call)
    whole = np.flatnonzero(tally.is_whole(network, standing(network, state), state, sums))
    costs = tally.costs(network, front.names, state, sums)[:, whole]
    scores = costs.astype(float) * tally.units(ticks, front.names).astype(float)
    new = front.newcomers(scores)
    front.offer(scores[:, new], boxed(picks[:, whole[new]].T))
