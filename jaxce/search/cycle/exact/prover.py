"""The exact method: a dominance search that ends in a proof, or else in a schedule and a bound."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import cycle, islice

import numpy as np

from jaxce.bounds.cycle.lone_trains import lone_train_bounds
from jaxce.bounds.time_indexed import as_network, slot_bounds
from jaxce.model.cycle.ticks import Ticks, to_ticks
from jaxce.result import StopReason
from jaxce.search.cycle.exact.layers import Pass
from jaxce.search.cycle.orders import Orders, offer_even_spread
from jaxce.search.effort import TIGHTENING, layer_effort
from jaxce.search.run import Run

_TRIAL = 0.15  # work before an outlook is believed; some proofs die out within the first round
_TURN = 0.4  # work before the proof and the narrow passes swap
_LONE_TRAINS = 1.0  # the most work for that bound
_SMALL = 10**5  # mixes of trips left, up to which a proof is the likely outcome
_PULLS = (1.0, 0.3, 3.0)


def search(run: Run[Orders], device: str) -> StopReason:
    """Prove the best sequence, or leave in `run` the best that was found and a bound.

    It runs on one CPU core, whatever the `device`.
    """
    clock, prover = run.clock, Prover(run)
    offer_even_spread(run)
    narrow = narrow_passes(run, prover.ticks, clock.left)
    while not run.best.proven:
        if min(clock.left, clock.remaining()) <= 0:
            return clock.limit
        before = prover.spent
        prover.advance(min(4 * _TURN, clock.left), clock.left)
        if not prover.stopped and clock.left > 0:
            # Even a promising proof gains from a better schedule to prune by.
            prover.spend(narrow, min(_TURN, clock.left))
            if prover.spent == before:
                return "memory"
    return "proof"


class Prover:
    """A proof that can be advanced a little at a time, pruned by the run's latest schedule."""

    def __init__(self, run: Run[Orders]) -> None:
        self.run = run
        self.ticks = _narrowest_ticks(run)
        self.spent = 0.0
        self._tightening = _tighten(run)
        self._restart()

    def advance(self, work: float, affordable: float = 100.0) -> float:
        """Do about `work` more, and return the `outlook`.

        It stops sooner on a proof or at the time limit. Once the outlook is beyond `affordable`,
        it tries the dearer bounds instead, and after that it returns at once.
        """
        run = self.run
        if 2 * (run.best.span - run.best.span_bound) < self._gap and self.outlook > affordable:
            self._restart()  # a far smaller gap may prune enough
        until = self.spent + work
        while self.spent < until and not self.stopped:
            if not (self._prove_on(affordable) or self.spend(self._tightening, 0)):
                break
        return self.outlook

    @property
    def stopped(self) -> bool:
        """Whether there is a proof, or no time left."""
        return self.run.best.proven or self.run.clock.remaining() <= 0

    @property
    def outlook(self) -> float:
        """A rough estimate of the work that the proof still needs: 0 if done, inf if hopeless."""
        full, length = self._pass, self.ticks.length
        if self.run.best.proven:
            return 0.0
        if full.out_of_memory or self._mixes is None:
            return math.inf
        rates = layer_effort(self.ticks.cycle)
        per_mix = rates.state
        if full.trip:
            # The states of each mix multiply until about half way.
            growth = max(1, length / 2 / full.trip) ** 1.5
            per_mix = growth * full.layer_work / self._mixes[full.trip]
        return float(per_mix * self._mixes[full.trip :].sum() + rates.chunk * (length - full.trip))

    def spend(self, steps: Iterator[float], work: float) -> bool:
        """Take at least one of `steps`, and go on for `work`. False once they have run out."""
        run, until = self.run, self.spent + work
        for done in steps:
            self.spent += done
            run.clock.spent += done
            run.report()
            if self.spent >= until or self.stopped:
                return True
        return False

    def _prove_on(self, affordable: float) -> bool:
        """Take a step of the proof, if it is worth taking."""
        if not (self.run.best.sequence or self.is_small):
            return False
        if self._tried >= _TRIAL and self.outlook > affordable:
            return False
        before = self.spent
        stepped = self.spend(self._steps, 0)
        self._tried += self.spent - before
        return stepped

    def _restart(self) -> None:
        self._pass = Pass(self.run, self.ticks)
        self._steps = self._prove(self._pass)
        self._tried = 0.0
        self._gap = 0.0  # between span and bound when the full pass began

    def _prove(self, full: Pass) -> Iterator[float]:
        if self.is_small:
            yield from Pass(self.run, self.ticks, 128, _PULLS[0]).steps()
        self._gap = float(self.run.best.span - self.run.best.span_bound)
        yield from full.steps()

    @property
    def is_small(self) -> bool:
        return self._mixes is not None and self._mixes.sum() <= _SMALL

    @cached_property
    def _mixes(self) -> np.ndarray | None:
        """For each number of trips made, the ways to share them among the silos, unless vast."""
        trips = self.ticks.cycle.trips
        if np.log10(trips + 1).sum() > 12:
            return None
        mixes = np.ones(1, np.int64)
        for count in trips:
            total = np.pad(mixes, (0, count)).cumsum()
            mixes = total - np.pad(total, (count + 1, 0))[: len(total)]
        return mixes


def _tighten(run: Run[Orders]) -> Iterator[float]:
    """Raise the bound by lone trains and then by time slots, which pay only where sites close."""
    cycle = run.best.grid.cycle
    if cycle.port_calendar is None and cycle.silo_calendar is None:
        return
    steps = 2.5 * run.best.grid.length / len(cycle.available) + 4
    work = steps * (4e-4 + 150 * layer_effort(cycle).state)
    bounds = lone_train_bounds(cycle, int(run.best.span_bound / run.best.grid.size))
    for bound in islice(bounds, int(_LONE_TRAINS / work) if work < _TURN else 0):
        run.best.raise_span_bound(run.best.grid, bound)
        yield work
    known, allowed = int(run.best.span_bound / run.best.grid.size), run.clock.allowance(TIGHTENING)
    if run.problem.objective == "span":
        for bound, work in slot_bounds(as_network(cycle), known, allowed):
            run.best.raise_span_bound(run.best.grid, bound)
            yield work


def narrow_passes(run: Run[Orders], ticks: Ticks, affordable: float) -> Iterator[float]:
    """Ever wider passes, until memory runs out. The first is narrow enough to be affordable."""
    per_width = ticks.length * len(ticks.cycle.trips) * layer_effort(ticks.cycle).state
    width = max(1, int(min(64, affordable / 20 / per_width)))
    for pull in cycle(_PULLS):
        narrow = Pass(run, ticks, width, pull)
        yield from narrow.steps()
        if narrow.out_of_memory:
            return
        width *= 3


def _narrowest_ticks(run: Run[Orders]) -> Ticks:
    """The exact grid, in the fastest integers that can hold a sum of times over all rows."""
    cycle = run.best.grid.cycle
    rows = 2 * len(cycle.available) + cycle.last_bay.size
    if int(cycle.never) * rows < 2**29:
        return to_ticks(run.problem, 32)
    return run.best.grid if int(cycle.never) * rows < 2**61 else to_ticks(run.problem, None)
