"""Tune the rule by cross entropy, and settle a plan piece by piece.

A *round* first tunes weights on whole plans. Then it fixes the first trips of its best plan, tunes
on for the rest, fixes some more, and so on to the end. The best of many rollouts is partly lucky,
and this keeps the luck of each piece. Work is in seconds of two reference cores.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxce.engine.arrays import each_array
from jaxce.model import mask
from jaxce.model.plan import Plan, from_picks
from jaxce.model.ticks import NetworkTicks
from jaxce.objective import Cost
from jaxce.search import effort
from jaxce.search.incumbent import NO_PLAN, Incumbent
from jaxce.search.network import start
from jaxce.search.network.ships import guide, opening, prices
from jaxce.search.network.ships.books import open_books
from jaxce.search.network.ships.job import Job
from jaxce.search.run import Run
from jaxce.values import limits

_LANES = 128  # of a tile
_ELITE = 0.125
_SMOOTHING, _NARROWING = 0.15, 0.99  # of the spreads, in each generation
_LEAST_SPREAD, _LATER_SPREAD = 0.1, 0.8  # the second is the first of a later round
_WHOLE = 0.55  # the share of a round's work that goes on whole plans
_LONGEST_ROUND = 120  # in generations of whole plans; beyond this, a fresh start gains more
_TASK = 0.1  # the work of one step


class _Leader(NamedTuple):
    """A round's best: from the round's present start, its vector makes its picks."""

    standing: tuple[int, int, int]
    vector: np.ndarray  # [dimension]
    picks: np.ndarray  # [steps]


class _Round:
    def __init__(self, root: Any, mean: np.ndarray, spread: float, work: float) -> None:
        self.start, self.work, self.spent = root, work, 0.0
        self.fixed = np.zeros(0, np.int32)  # [steps], the picks that lead to the start
        self.mean, self.spread = mean, np.full_like(mean, spread)
        self.leader: _Leader | None = None

    def steps_due(self) -> int:
        """How many more should be fixed by now, for each piece to get as many generations."""
        assert self.leader
        later = np.clip((self.spent / self.work - _WHOLE) / (1 - _WHOLE), 0, 1)
        steps = len(self.fixed) + len(self.leader.picks)
        return int(steps * (1 - np.sqrt(1 - later))) - len(self.fixed)


class Tuning:
    """To the portfolio, this is what `Beams` are on other networks."""

    def __init__(self, run: Run[Incumbent], ticks: NetworkTicks) -> None:
        self.run, self.ticks, best = run, ticks, run.best
        self.rng = np.random.default_rng(run.problem.search.seed)
        self.job = job = Job(best.ticks.network, best.origin(best.ticks))
        seconds = start.programme_seconds(run)
        found = prices.flow_prices(job, seconds) if prices.work_of(job) < seconds else None
        self.prices = found or prices.plain_prices(job)
        self.guide = guide.guide_for(job, self.prices)
        self.trains = len(ticks.network.kind)
        trips = len(best.plan) or int(job.wanted.sum() / job.capacity.mean())
        self.length = 2 * trips + self.trains  # the steps of a plan
        self.own_cost = NO_PLAN  # the best that the rule has found
        self.has_built = False  # whether it has shown what it can do
        self._mean = np.zeros(sum(guide.sizes(job)))  # of the best round
        self._news: Plan | None = None
        self._round: _Round | None = None
        self._kernel: Any = None

    @property
    def is_compiled(self) -> bool:
        return self._kernel is not None

    @property
    def leading_cost(self) -> Cost:
        return self.own_cost

    def follow(self) -> None:
        """A rule cannot take up another search's plan."""

    def take_news(self) -> Plan | None:
        """A round's plan, once it is settled."""
        news, self._news = self._news, None
        return news

    def keep_tuning(self) -> Iterator[float]:
        """Without a kernel: make a single plan at each turn, and give its seconds."""
        for seconds, vector in opening.plans(self.run, self.job, self.prices, self.guide, self.rng):
            self._mean = vector
            yield seconds

    def compile(self, found: Sequence[Any], spare: Callable[[], None] = lambda: None) -> None:
        """For these cores. `spare` is called once one of them is no longer needed for that."""
        from jaxce.runtime import devices
        from jaxce.search.network.ships import rollouts

        best, network, self._mesh = self.run.best, self.ticks.network, devices.mesh_of(found)
        # Under a budget, the number of devices must not matter.
        self._lanes = _LANES * (2 if self.run.clock.budget else len(found))
        shared = guide.on_grid(
            self.guide, self.job, network, float(self.ticks.size / best.ticks.size)
        )
        origin = best.origin(self.ticks)
        books = open_books(self.job, self.guide, mask.claims_in(network, origin))
        root = each_array(lambda field: field[..., 0], rollouts.Partial(origin, books))
        self._tables, self._root = devices.share(self._mesh, ((network, shared), root))
        # A train may wait for an outage before any trip.
        self._room = 256 * (3 * (limits.trips_needed(best.problem) + self.trains) // 256 + 1)
        self._step_effort = effort.rollout_effort(network, len(self.guide.pile))
        vectors = np.zeros((len(self._mean), self._lanes))
        arguments = self._arguments(self._root, self._room, vectors)
        finish = rollouts.kernel(self._mesh, self._room).trace(*arguments)
        spare()
        self._kernel = finish()

    def _arguments(self, start: Any, steps: int, vectors: np.ndarray) -> tuple[Any, ...]:
        from jaxce.runtime import devices

        def tiled(field: np.ndarray) -> np.ndarray:
            return np.moveaxis(field.reshape(*field.shape[:-1], -1, _LANES), -2, 0)

        weights = each_array(tiled, guide.weights_of(self.job, self.prices, vectors))
        start, most = devices.share(self._mesh, (start, np.int32(steps)))
        return *self._tables, start, most, devices.split(self._mesh, weights)

    def _work(self, steps: int) -> float:
        return effort.GENERATION + steps * _LANES * self._step_effort

    def step(self, affordable: float, outpaced: bool = False) -> float:
        """Carry the round on, or begin one that is `affordable`. Returns the work."""
        if not self._round:
            work = min(affordable, _LONGEST_ROUND * self._work(self.length))
            if work > 0.6 * affordable:  # what would be left over is too little for another
                work = affordable
            spread = _LATER_SPREAD if self.has_built else 1.0
            self._round = _Round(self._root, self._mean, spread, max(work, 1e-3))
        round, before = self._round, self._round.spent
        # The pace may turn out slower than it seemed.
        round.work = max(min(round.work, round.spent + 1.1 * affordable), 1e-3)
        while self._round and round.spent < before + _TASK and self.run.clock.remaining() > 0:
            self._generation(round)
            self._settle(round)
            self.run.report()
        return max(round.spent - before, 1e-6)

    def _roll_out(self, round: _Round, steps: int, vectors: np.ndarray) -> Any:
        """None if the time limit comes first."""
        import jax

        arguments = self._arguments(round.start, steps, vectors)
        found = self.run.clock.call(lambda: jax.device_get(self._kernel(*arguments)))
        if found:
            round.spent += self._work(int(found.steps.max()))
            self.run.count_trips(self._lanes * int(found.steps.max()), self.length)
        return found

    def _generation(self, round: _Round) -> None:
        half = self.rng.standard_normal((len(round.mean), self._lanes // 2))
        vectors = round.mean[:, None] + round.spread[:, None] * np.hstack([half, -half])
        if not (found := self._roll_out(round, self._room, vectors)):
            return
        standings = np.reshape(found.standing, (3, self._lanes))
        order = np.lexsort(standings[::-1])
        elite = vectors[:, order[: int(_ELITE * self._lanes)]]
        shares = np.log(elite.shape[1] + 0.5) - np.log(np.arange(elite.shape[1]) + 1)
        shares /= shares.sum()
        variance = (elite - round.mean[:, None]) ** 2 @ shares
        variance = round.spread**2 + _SMOOTHING * (variance - round.spread**2)
        round.mean, round.spread = (
            elite @ shares,
            np.maximum(_NARROWING * variance**0.5, _LEAST_SPREAD),
        )
        missed, value, tie = standings[:, order[0]].tolist()
        if not round.leader or (missed, value, tie) < round.leader.standing:
            tile, lane = divmod(order[0], _LANES)
            picks = found.picks[tile, : found.steps[tile], lane]
            round.leader = _Leader((missed, value, tie), vectors[:, order[0]], picks)
            if not missed:
                self.run.offer(self._plan(round), self.ticks, value, tie)

    def _plan(self, round: _Round) -> Plan:
        assert round.leader
        return from_picks(np.concatenate([round.fixed, round.leader.picks]))

    def _settle(self, round: _Round) -> None:
        """Fix as much of the leader's plan as is due, and end the round when its work is spent."""
        from jaxce.search.network.ships.rollouts import BLOCK

        if not (leader := round.leader):
            return
        missed, *standing = leader.standing
        cost = NO_PLAN if missed else self.run.best.cost_on(self.ticks, *standing)
        if not len(round.fixed) and cost <= self.own_cost:
            self._mean = round.mean
        self.own_cost = min(self.own_cost, cost)
        if round.spent >= round.work:
            self._news = None if missed else self._plan(round)
            self._round, self.has_built = None, True
            return
        steps = min(round.steps_due(), len(leader.picks) - 2 * BLOCK) // BLOCK * BLOCK
        if missed or steps < max(BLOCK, self.length / 32):
            return
        if found := self._roll_out(round, steps, leader.vector[:, None].repeat(self._lanes, 1)):
            round.start = each_array(lambda field: field[0], found.first)
            round.fixed = np.concatenate([round.fixed, leader.picks[:steps]])
            round.leader = leader._replace(picks=leader.picks[steps:])
