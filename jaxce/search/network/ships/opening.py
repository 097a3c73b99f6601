"""Single runs of the rule in NumPy, for a plan before anything has compiled."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from jaxce.model import mask
from jaxce.model.single import Dispatcher
from jaxce.model.step import Call
from jaxce.search.incumbent import NO_PLAN, Incumbent
from jaxce.search.network.ships import rule
from jaxce.search.network.ships.books import entered, open_books
from jaxce.search.network.ships.guide import Factors, Guide, Weights, guide_for, sizes, weights_of
from jaxce.search.network.ships.job import Job
from jaxce.search.network.ships.prices import Prices, plain_prices
from jaxce.search.run import Run

_ATTEMPTS = 40
_STEP = 1.0  # of the factors that a new plan changes


class Priced(Dispatcher):
    """On the job's own grid, with the `weights` of one lane."""

    def __init__(
        self, job: Job, guide: Guide, weights: Weights, going: Callable[[], bool] = lambda: True
    ) -> None:
        self.network, self.guide, self.weights, self.going = job.network, guide, weights, going
        self.books = open_books(job, guide, mask.claims_in(job.network, job.origin))

    def choose(self, call: Call) -> int:
        if not self.going():
            raise TimeoutError
        times = self.network.never.dtype
        call = Call(*np.array(call[:5], np.int32)[:, None], *np.array(call[5:], times)[:, None])
        choice = rule.choose(self.network, self.guide, self.weights, self.books, call)
        if choice.trip >= 0:
            self.books = entered(self.network, self.guide, self.weights, self.books, call, choice)
        return int(choice.trip[0])


def first_plan(run: Run[Incumbent], seconds: float) -> None:
    """At plain prices. If that fails, other weights are tried for so many `seconds`."""
    best, began = run.best, run.clock.elapsed
    job = Job(best.ticks.network, best.origin(best.ticks))
    prices, rng = plain_prices(job), np.random.default_rng(run.problem.search.seed)
    guide = guide_for(job, prices)
    for attempt in range(_ATTEMPTS):
        vector = rng.normal(0, 0 if attempt < 2 else 3, (sum(sizes(job)), 1))
        vector[Factors._fields.index("margin")] += 3  # any plan will do, so play safe
        if attempt % 2:  # a train that might jam a store stops instead
            vector[Factors._fields.index("nerve")] = -6
            vector[Factors._fields.index("caution")] += 5
        run.evaluations += 1
        if best.consider(best.replay(Priced(job, guide, weights_of(job, prices, vector)))):
            run.record()
        if best.has_plan or (attempt and run.clock.elapsed > began + seconds):
            return


def plans(
    run: Run[Incumbent], job: Job, prices: Prices, guide: Guide, rng: np.random.Generator
) -> Iterator[tuple[float, np.ndarray]]:
    """Make a plan at each turn, with factors near the best so far. Gives its seconds, and those."""
    best, leader, least = run.best, np.zeros(sum(sizes(job))), NO_PLAN
    factors = len(Factors._fields)
    for turn in count():
        began, vector = run.clock.elapsed, leader.copy()
        if turn:
            vector[:factors] += rng.normal(0, _STEP, factors) * (rng.random(factors) < 0.3)
        weights = weights_of(job, prices, vector[:, None], retires=turn % 2 == 1)
        plan = best.replay(Priced(job, guide, weights, lambda: run.clock.remaining() > 0))
        run.evaluations += 1
        if (cost := best.cost_of(plan)) < least:
            leader, least = vector, cost
            if best.consider(plan):
                run.record()
        run.report()
        yield run.clock.elapsed - began, leader
