"""Share a run's time between the dispatch rule and annealing, by what each is gaining.

The rule builds long plans well, and annealing finds the arrangement of short ones, or of a long
one's ending. Work is in seconds of two reference cores.
"""

from concurrent.futures import Future
from dataclasses import dataclass, field
from operator import sub

from jaxce.objective import Cost
from jaxce.search.clock import Pace
from jaxce.search.incumbent import Incumbent
from jaxce.search.network import start
from jaxce.search.network.auto.beams import Beams
from jaxce.search.network.auto.coolings import LEAST_DEPTH, Coolings
from jaxce.search.network.ships.tuning import Tuning
from jaxce.search.run import Run
from jaxce.search.sideline import Sideline

_SHALLOW = 8  # a whole plan that can be annealed no deeper is better left to the rule
_DEEP = 50  # and one that can be annealed deeper gains next to nothing from the rule
_ENDINGS = 0.25  # their share in any case, where the rule's is at most 1
_EARNED = 2.0  # the shares that go by gains
_SLOW_GAIN = 0.012  # for a unit of work; a search that gains only this much earns half of those
_RULE_LAG = 0.06  # how far behind the best the rule's own plans are when its share has halved
_FOLLOWED = 0.006  # how far ahead annealing must be for the beams to mend its plan instead


@dataclass
class _Account:
    """Of one way to search. Later work counts for more, since anything gains at first."""

    spent: float = 0.0
    gains: float = 0.0
    weighed_work: float = 1e-9
    pace: Pace = field(default_factory=lambda: Pace(1.0, weight=0.5))

    @property
    def rate(self) -> float:
        return self.gains / self.weighed_work


class Portfolio:
    def __init__(self, run: Run[Incumbent]) -> None:
        self.run, ticks = run, start.search_ticks(run.best)
        self.rule = (Tuning if run.problem.ships else Beams)(run, ticks)
        self.coolings = Coolings(run, ticks, self.rule.length // 2)
        self.compiling = Future[None]()  # of the kernels that come second
        self.accounts = {name: _Account() for name in ("rule", "whole", "ending")}
        # The rule for ships does most of the work on plans of any length.
        depth = 0 if run.problem.ships else self._depth_in_reach()
        self.suits_annealing, self.needs_both = depth >= _SHALLOW, _SHALLOW <= depth < _DEEP

    def step(self, gpu: Sideline) -> None:
        """Do one task of whichever has had the least of its share."""
        if self.compiling.done():
            self.compiling.result()  # raises any failure
        clock, shares = self.run.clock, self._shares()
        name = min(shares, key=lambda name: self.accounts[name].spent / shares[name])
        if "rule" in shares and not self.rule.has_built:
            name = "rule"
        account, before, began = self.accounts[name], self.run.best.cost, clock.elapsed
        account.pace.start()
        work = self._do(name, clock.left / (1 if clock.budget else account.pace.seconds), gpu)
        account.pace.note(work)
        clock.spent += work
        if not clock.budget:  # seconds are the truer measure, where the run need not repeat
            work = clock.elapsed - began
        account.spent += work
        account.weighed_work += self._spent**2 * work
        account.gains += self._spent**2 * self._lag(before)

    def _do(self, name: str, affordable: float, gpu: Sideline) -> float:
        account = self.accounts[name]
        if name == "whole":
            return self.coolings.whole(account.spent, 0.95 * affordable)
        if name == "ending":
            # A beam leaves awkward trips for last, so its new plan is worth mending.
            plan = self.rule.take_news() or self.run.best.plan
            return self.coolings.ending(plan, 0.08 * self._spent, account.spent, 0.95 * affordable)
        # Mending drifts among plans that are about as good, which a polished one would stop.
        if self._lag(self.rule.leading_cost) > _FOLLOWED:
            self.rule.follow()
        is_outpaced = not self.suits_annealing and gpu.outpaces(account.pace.seconds)
        return self.rule.step(0.8 * affordable, is_outpaced)

    @property
    def _spent(self) -> float:
        return sum(account.spent for account in self.accounts.values())

    def _shares(self) -> dict[str, float]:
        """Of those whose kernels are ready."""
        shares, coolings = {}, self.coolings
        if self.rule.is_compiled:
            shares["rule"] = max(1 / (1 + (self._lag(self.rule.own_cost) / _RULE_LAG) ** 2), 0.05)
        if coolings.annealer:
            depth = self._depth_in_reach()
            if coolings.trips <= coolings.annealer.most_trips and depth >= LEAST_DEPTH:
                shares["whole"] = min((depth / (2 * _SHALLOW)) ** 2, 3)
            if coolings.trips > 2 * coolings.trains or "whole" not in shares:
                shares["ending"] = _ENDINGS
        total = sum(self.accounts[name].rate for name in shares) + _SLOW_GAIN
        return {name: shares[name] + _EARNED * self.accounts[name].rate / total for name in shares}

    def _lag(self, cost: Cost) -> float:
        """How far a cost is behind the best, as a share; at most 1. A time counts in spans."""
        best = self.run.best
        if cost <= best.cost:
            return 0.0
        objective, (first, second) = best.objective, map(sub, cost, best.cost)
        if objective.has_targets:
            behind, whole = first or second, best.value
        elif objective.measure != "time":
            behind, whole = first, best.value
        elif objective.tie == "cost":
            behind, whole = (first, best.span) if first else (second, best.cost[1])
        else:
            behind, whole = max(first, second), best.span
        return min(float(behind) / (float(whole) or 1), 1)

    def _depth_in_reach(self) -> float:
        """Of the whole plan, in a good part of the run."""
        clock = self.run.clock
        whole_run = min(clock.budget or clock.seconds, self._spent + max(clock.left, 0) + 5)
        return self.coolings.depth_for(0.35 * whole_run)
