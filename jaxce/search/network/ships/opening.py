"""Single runs of the rule in NumPy, for a plan before anything has compiled."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import numpy as np

from jaxce.model import mask
from jaxce.model.plan import STOP, trip_of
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
_WASTE = 100  # mean trips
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
        call = self._as_a_batch(call)
        choice = rule.choose(self.network, self.guide, self.weights, self.books, call)
        if choice.trip >= 0:
            self.books = entered(self.network, self.guide, self.weights, self.books, call, choice)
        return int(choice.trip[0])

    def _as_a_batch(self, call: Call) -> Call:
        times = self.network.never.dtype
        return Call(*np.array(call[:5], np.int32)[:, None], *np.array(call[5:], times)[:, None])


class Ferrying(Priced):
    """A train with nothing to fetch from its port takes any load towards a port that has."""

    def __init__(self, job: Job, *arguments: Any) -> None:
        super().__init__(job, *arguments)
        self.job = job

    def choose(self, call: Call) -> int:
        if (trip := super().choose(call)) != STOP:
            return trip
        job, claims = self.job, self.books.claims
        out, back = job.outbound[call.kind], job.inbound[call.kind]
        out = np.where(claims.unclaimed[:, 0] > 0, out, np.inf)  # [ports, piles]
        is_wanted = (np.isfinite(back) & (self.books.wanted[job.stem.bin, 0] > 0)).any(axis=1)
        has_work: Any = np.isfinite(out[:, is_wanted]).any(axis=1)  # [ports]
        # [ports, piles, ports]. Grain that some ship wants is the last to be wasted.
        hops = out[..., None] + back + 1 + _WASTE * is_wanted[:, None]
        onward = np.where(has_work, 0, np.inf)
        for _ in onward:
            onward = np.minimum(onward, (hops + onward).min(axis=(1, 2)))
        if has_work[call.port] or np.isinf(onward[call.port]):
            return STOP
        pile, port = np.unravel_index((hops[call.port] + onward).argmin(), back.shape)
        trip, asked = trip_of(int(pile), int(port)), self._as_a_batch(call)
        if not mask.allows(self.network, claims._replace(wanted=None), asked, np.array([trip])):
            return STOP
        claims = mask.claimed(self.network, claims, asked, np.array([trip]))
        self.books = self.books._replace(claims=claims)
        return trip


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
        sender = Ferrying if attempt % 4 in (1, 2) else Priced
        if best.consider(best.replay(sender(job, guide, weights_of(job, prices, vector)))):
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
        sender = Ferrying if turn % 4 == 0 else Priced
        plan = best.replay(sender(job, guide, weights, lambda: run.clock.remaining() > 0))
        run.evaluations += 1
        if (cost := best.cost_of(plan)) < least:
            leader, least = vector, cost
            if best.consider(plan):
                run.record()
        run.report()
        yield run.clock.elapsed - began, leader
