"""Try every choice of every train, in exact integers, but drop the runs that cannot win."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxce.bounds.unfinished import Hopes
from jaxce.engine.arrays import each_array
from jaxce.errors import InputError
from jaxce.model import mask, scores, step
from jaxce.model.plan import STOP, from_picks, pick_of, trip_of
from jaxce.model.ships import loads_wanted
from jaxce.model.step import Call, Network, State
from jaxce.result import StopReason
from jaxce.search import effort
from jaxce.search.incumbent import Incumbent
from jaxce.search.network import start
from jaxce.search.run import Run
from jaxce.values import limits

# Of the number of plans: the most to take on when asked, and the most to try a proof on.
_MOST_DIGITS, _HOPELESS_DIGITS = 10, 17
BATCH = 2**11
_PROBE = 0.25  # the work after which a proof's outlook is believed


def search(run: Run[Incumbent], device: str) -> StopReason:
    check_size(run.best)
    start.begin(run)
    proof = Proof(run)
    while not proof.is_over and run.clock.remaining() > 0:
        proof.advance()
    return "proof" if proof.is_over else "time_limit"


def check_size(best: Incumbent) -> None:
    if (digits := log10_plans(best)) > _MOST_DIGITS:
        raise InputError(
            f"about 10^{digits:.0f} plans are too many to enumerate; use the method auto"
        )


def log10_plans(best: Incumbent) -> float:
    """Roughly how many plans there are."""
    flows = best.relaxation.flows
    network = flows.network
    if not best.relaxation.has_work:
        return 0.0
    kept = np.bincount([row["pile"] for row in best.begun.rows], minlength=len(network.stock))
    trips = np.maximum(limits.by_pile(best.problem) - kept, 0) * (network.stock > 0)
    ports = np.maximum(np.isfinite(flows.inbound).sum(axis=2).max(axis=0), 1)
    count, trains = float(trips.sum()), len(network.kind)
    orders = math.lgamma(count + 1) - sum(map(math.lgamma, trips + 1)) + trips @ np.log(ports)
    if network.stem and (stores := best.begun.state.stores):
        # The silos may hold far more than the ships need, but needless trips are soon pruned.
        loads = np.ceil(loads_wanted(stores, network.capacity)[:, 0])
        sources = np.bincount(network.stem.bin[network.stock > 0].ravel(), minlength=len(loads))
        count = float(loads.sum())
        orders = math.lgamma(count + 1) - sum(map(math.lgamma, loads + 1))
        orders += loads @ np.log(np.maximum(sources, 1))
    if not best.objective.clears:
        there = flows.outbound.min(axis=(0, 1)) + flows.load.min(axis=(0, 1))
        each = math.ceil(int(network.until) / max((there + flows.tail).min(), 1))
        count = min(count + trains, trains * each)
        orders = min(orders + count, count * math.log(ports.sum()))
    stops = math.lgamma(count + trains) - math.lgamma(count + 1) - math.lgamma(trains)
    return (orders + stops) / math.log(10)


class Runs(NamedTuple):
    """Each field ends with the axis [runs]."""

    state: State
    picks: np.ndarray  # [steps, runs]
    share: np.ndarray  # of the whole tree that lies below each, if every branch were as large


class Proof:
    """A search depth first, a batch at a time, which the run's latest plan prunes."""

    def __init__(self, run: Run[Incumbent]) -> None:
        self.run, self.network = run, run.best.ticks.network
        self.is_over = False
        self._is_hopeless = log10_plans(run.best) > _HOPELESS_DIGITS
        if not self._is_hopeless:
            self._hopes, self._effort = Hopes(self.network), effort.proof_effort(self.network)
            self._stack = [iter([self.root()])]
        self._left = 1.0  # the share of the tree
        # The best cost when the pace was last measured afresh, and the share and the work since.
        self._pruned_by, self._left_then, self._work = run.best.cost, 1.0, 0.0

    def root(self) -> Runs:
        best = self.run.best
        return Runs(best.origin(best.ticks), np.zeros((0, 1), np.int32), np.ones(1))

    @property
    def is_needed(self) -> bool:
        return not self.run.best.proven

    def pursue(self, share: float) -> None:
        """Go on for as long as it looks likely to end within a `share` of the work that is left."""
        best, clock = self.run.best, self.run.clock
        if best.cost < self._pruned_by and self._work > _PROBE:  # it may go faster now
            self._left_then, self._work = self._left, _PROBE / 2
        while self.is_needed and not (self._is_hopeless or self.is_over) and clock.left > 0:
            done = max(self._left_then - self._left, 1e-12)
            if self._work > _PROBE and self._work * self._left / done > share * clock.left:
                break
            self.advance()
        self._pruned_by = best.cost

    def advance(self) -> None:
        if runs := next(self._stack[-1], None):
            self.charge(self._effort * (len(runs.share) + 400))
            self._stack.append(self._branch(runs))
            self.run.report()
            return
        self._stack.pop()
        self.is_over = not self._stack
        if self.is_over and not self.run.best.has_plan:
            self.run.best.has_none = not self.run.problem.hold  # which may save a store from a jam
        elif self.is_over:
            self.conclude()

    def charge(self, work: float) -> None:
        self._work += work
        self.run.clock.spent += work

    def conclude(self) -> None:
        self.run.best.note_proof("unheld")

    def _branch(self, runs: Runs) -> Iterator[Runs]:
        """Offer the runs that have ended, and yield what one more step makes of the rest."""
        network = self.network
        over = runs.state.when.min(axis=0) == network.never
        self.offer(take(runs, np.flatnonzero(over)))
        hope = scores.standing(network, self._hopes.hoped_for(runs.state))
        going = np.flatnonzero(~over & (runs.state.faults == 0) & self.could_win(hope))
        self.run.evaluations += len(over) - len(going)
        self._left -= runs.share.sum() - runs.share[going].sum()
        if not len(going):
            return
        # The most hopeful first, so that a good plan soon prunes the rest.
        yield from self.children(
            take(runs, going[np.lexsort((hope.tie[going], hope.value[going]))])
        )

    def children(self, runs: Runs) -> Iterator[Runs]:
        network = self.network
        state, call = step.serve(network, runs.state)
        parents, trips = choices(network, state, call)
        shares = runs.share / np.bincount(parents)
        for first in range(0, len(parents), BATCH):
            some, trip = parents[first : first + BATCH], trips[first : first + BATCH]
            after = step.send(network, take(state, some), take(call, some), trip)
            picks = np.vstack([runs.picks[:, some], pick_of(call.train[some], trip)])
            yield Runs(after, picks, shares[some])

    def could_win(self, hope: scores.Standing) -> np.ndarray:
        best = self.run.best
        if not best.has_plan:
            return np.ones(len(hope.value), bool)
        value, tie = (
            int(part / unit)
            for part, unit in zip(best.cost, best.cost_on(best.ticks, 1, 1), strict=True)
        )
        breaks_tie = (hope.tie < tie) & best.objective.pursues_tie
        return (hope.value < value) | ((hope.value == value) & breaks_tie)

    def offer(self, ended: Runs) -> None:
        best, standing = self.run.best, scores.standing(self.network, ended.state)
        has_trips = (ended.picks >= 0).any(axis=0) | bool(best.begun.rows)
        if len(whole := np.flatnonzero(has_trips & (standing.missed == 0))):
            first = whole[scores.ranking(take(standing, whole))[0]]
            plan = from_picks(ended.picks[:, first])
            self.run.offer(plan, best.ticks, int(standing.value[first]), int(standing.tie[first]))


def choices(network: Network, state: State, call: Call) -> tuple[np.ndarray, np.ndarray]:
    """Each run, in order, with each trip that its train could make and then with STOP."""
    # A train that overtakes finds more than is unclaimed, so only the step judges its `min_load`.
    claims = mask.loosest_claims(network, state)
    allowed = mask.silos(network._replace(min_load=None), claims, call).allowed & call.frees
    silo, parents = np.nonzero(allowed)
    port, place = np.nonzero(mask.ports(network, call.kind[parents], silo))
    stops = np.arange(len(call.kind))
    parents = np.concatenate([parents[place], stops])
    trips = np.concatenate([trip_of(silo[place], port), np.full_like(stops, STOP)])
    order = np.argsort(parents, kind="stable")
    return parents[order], trips[order].astype(np.int32)


def take(fields: Any, runs: np.ndarray | slice) -> Any:
    return each_array(lambda field: field[..., runs], fields)
