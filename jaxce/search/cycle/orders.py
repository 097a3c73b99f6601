"""Orders of silos, and what a cycle's searches add to the incumbent in order to offer them."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from jaxce.bounds.cycle.lateness import lateness_bound
from jaxce.bounds.cycle.span import bottleneck, lower_bound
from jaxce.model.cycle.exact import dues_of, exact_ticks, lateness_and_span
from jaxce.model.cycle.ticks import Ticks
from jaxce.model.replay import InOrder, Replay
from jaxce.objective import Cost
from jaxce.problem import Problem
from jaxce.result import Bottleneck
from jaxce.search.incumbent import Incumbent
from jaxce.search.run import Run
from jaxce.values.derived import ties_go_to_earlier_trip


def even_sequence(trips: np.ndarray, rush: Any = 1) -> list[int]:
    """Each silo's trips spread evenly through the sequence, or through 1 / `rush` [silos] of it.

    Silos count from 0.
    """
    due = np.concatenate([(np.arange(count) + 0.5) / max(count, 1) for count in trips])
    due /= np.repeat(np.broadcast_to(rush, trips.shape), trips)
    return np.repeat(np.arange(len(trips)), trips)[np.argsort(due, kind="stable")].tolist()


def completed(trips: np.ndarray, beginning: Sequence[int], rush: Any = 1) -> list[int]:
    """`beginning`, followed by the `even_sequence` of the trips that it still owes."""
    owed = trips - np.bincount(np.array(beginning, int), minlength=len(trips))
    return [*beginning, *even_sequence(owed, rush)]


def aims(problem: Problem) -> tuple[str, ...]:
    """The objectives of a cycle's search. A later one only breaks ties."""
    return ("lateness", "span") if problem.objective == "lateness" else ("span",)


def suits_orders(problem: Problem) -> bool:
    """Whether a cycle's kernels, which have only one rule for ties, score its objective rightly."""
    return problem.objective == "span" or ties_go_to_earlier_trip(problem)


class Orders(Incumbent):
    """The incumbent of a cycle, which also has the cycle's own grid and bounds."""

    def __init__(
        self, problem: Problem, made: Iterable[int] = (), holds: Sequence[float] = ()
    ) -> None:
        super().__init__(problem, made, holds=holds)
        self.grid, self.by_lateness = exact_ticks(problem), problem.objective == "lateness"
        self.dues = dues_of(problem, self.grid) if self.by_lateness else {}
        self.sequence: list[int] = []  # the plan's silos from 0, in order of departure
        self.offered: Cost = ()  # the latest order's lateness (0 unless it counts) and span
        self.raise_bounds(0, Fraction(0))

    @property
    def only_span_is_left(self) -> bool:
        return self.is_optimal or not self.by_lateness

    def consider(self, run: Replay) -> bool:
        if better := super().consider(run):
            self.sequence = [row["pile"] for row in run.rows]
        return better

    def offer_order(
        self, sequence: Sequence[int], ticks: Ticks | None = None, span: int = 0
    ) -> bool:
        """Passing the `span` on the grid `ticks` may save simulating the sequence again."""
        self.offered = 0, (int(span) * ticks.size if ticks else 0)
        sequence, is_exact = np.asarray(sequence).tolist(), ticks and ticks.exact
        if self.by_lateness or (self.offered[1] < self.span and not is_exact):
            self.offered = lateness_and_span(self.grid, self.dues, sequence)
        cost = self.objective.cost(dict(zip(("lateness", "span"), self.offered, strict=True)))
        if better := cost < self.cost:
            self._keep(cost, partial(InOrder, sequence))
            self.sequence = sequence
        return better

    def find_bounds(self, seconds: float = 0.0) -> None:
        """They hold for every plan, and not only for orders."""
        cycle, size, _ = self.grid
        span = lower_bound(cycle)
        value = lateness_bound(cycle, self.dues, span) if self.by_lateness else span
        self.raise_bounds(value * size, span * size)

    def raise_span_bound(self, ticks: Ticks, bound: int) -> None:
        """Note that no order ends before `bound` on the grid `ticks`.

        Nor does any plan, since its own order of departures would end no later.
        """
        span = int(bound) * ticks.size
        self.raise_bounds(0 if self.by_lateness else span, span)

    def bottleneck(self) -> Bottleneck:
        return bottleneck(self.grid.cycle)

    def tidy(self) -> None:
        if self.problem.hold:
            self._ensure_plan()
        super().tidy()

    def facts(self) -> dict[str, Any]:
        self._ensure_plan()
        return super().facts()

    def _ensure_plan(self) -> None:
        if not self.has_plan:
            self.consider(self.replay(InOrder(even_sequence(self.grid.cycle.trips))))


def offer_order(run: Run[Orders], *order: Any) -> None:
    """`Orders.offer_order`, entered in the run's convergence curve."""
    if run.best.offer_order(*order):
        run.record()


def offer_even_spread(run: Run[Orders]) -> None:
    """Give the search something to beat, if there is time to score it."""
    clock = run.clock
    if clock.remaining() > clock.reserve:
        began = clock.elapsed
        run.evaluations += 1
        offer_order(run, even_sequence(run.best.grid.cycle.trips))
        clock.reserve += 1.5 * (clock.elapsed - began)
