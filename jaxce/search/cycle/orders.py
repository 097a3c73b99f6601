"""The best sequence so far, and the bound that no sequence can beat."""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from jaxce.bounds.cycle import bottleneck, lower_bound
from jaxce.bounds.lateness import lateness_bound
from jaxce.model.cycle.ticks import Ticks
from jaxce.model.cycle.timetable import exact_ticks, objectives, replay, timetable
from jaxce.problem import Problem
from jaxce.search.run import Run
from jaxce.validation import exact

Cost = tuple[Any, ...]  # the lateness, or 0 if it does not count; and the span
Times = dict[str, list[int]]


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


class Orders:
    """Its figures are exact, in the problem's unit. `bound` is the span's."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.ticks = problem, exact_ticks(problem)
        self.by_lateness = problem.objective == "lateness"
        self.sequence: list[int] = []  # silos from 0; empty before the first offer
        self.span: Fraction | float = math.inf
        self.lateness: Fraction | float = math.inf if self.by_lateness else 0  # if it counts
        self.bound = self.lateness_bound = Fraction(0)
        self.offered: Cost = ()  # the cost of the latest offer, kept or not
        self._times: Times | None = None  # of the sequence, once it has been replayed

    @property
    def cost(self) -> Cost:
        return self.lateness, self.span

    @property
    def only_span_is_left(self) -> bool:
        return self.lateness <= self.lateness_bound

    @property
    def proven(self) -> bool:
        """Whether there is nothing left to search for, not even an earlier end to break a tie."""
        return self.only_span_is_left and self.span <= self.bound

    @property
    def standing(self) -> tuple[float, float]:
        if self.by_lateness:
            return float(self.lateness), float(self.lateness_bound)
        return float(self.span), float(self.bound)

    def offer(self, sequence: Sequence[int], ticks: Ticks | None = None, span: int = 0) -> bool:
        """Passing the `span` on the grid `ticks` may save simulating the sequence again."""
        value, lateness, times = int(span) * ticks.size if ticks else Fraction(0), Fraction(0), None
        if self.by_lateness or (value < self.span and not (ticks and ticks.exact)):
            times = replay(self.ticks.cycle, sequence)
            scores = objectives(self.problem, self.ticks.size, sequence, times)
            value, lateness = scores.span, scores.lateness * self.by_lateness
        self.offered = lateness, value
        if better := self.offered < self.cost:
            kept = np.asarray(sequence).tolist(), lateness, value, times
            self.sequence, self.lateness, self.span, self._times = kept
        return better

    def find_bounds(self) -> None:
        """Work out the bounds that cost little."""
        cycle, size, _ = self.ticks
        self.raise_bound(self.ticks, span := lower_bound(cycle))
        if self.by_lateness:
            self.lateness_bound = size * lateness_bound(cycle, self.dues, span)

    @property
    def dues(self) -> dict[int, Fraction]:
        """The due dates, in ticks, of the silos (from 0) that need trips."""
        return {
            at: exact(silo.due) / self.ticks.size
            for at, silo in enumerate(self.problem.silos)
            if silo.due is not None and self.ticks.cycle.trips[at]
        }

    def raise_bound(self, ticks: Ticks, bound: int) -> None:
        """Note that no sequence ends before `bound` on the grid `ticks`."""
        self.bound = max(self.bound, int(bound) * ticks.size)

    def facts(self) -> dict[str, Any]:
        """The fields of a `Result` that describe the plan, scored exactly."""
        problem, (cycle, size, _) = self.problem, self.ticks
        sequence = self.sequence or even_sequence(cycle.trips)
        assert Counter(sequence) == +Counter(dict(enumerate(problem.trips))), "a search lost a trip"
        times = self._times or replay(cycle, sequence)
        scores = objectives(problem, size, sequence, times)
        value = scores.lateness if self.by_lateness else scores.span
        bound = self.lateness_bound if self.by_lateness else self.bound
        return {
            "value": float(value),
            "bound": float(bound),
            **{name: float(value) for name, value in scores._asdict().items()},
            "lower_bound": float(self.bound),
            "status": "optimal" if value <= bound else "feasible",
            "bottleneck": bottleneck(cycle),
            "sequence": tuple(at + 1 for at in sequence),
            "timetable": timetable(problem, size, sequence, times),
        }


def offer_even_spread(run: Run[Orders]) -> None:
    """Give the search something to beat, if there is time to score it."""
    clock = run.clock
    if clock.remaining() > clock.reserve:
        began = clock.elapsed
        run.evaluations += 1
        run.offer(even_sequence(run.best.ticks.cycle.trips))
        clock.reserve += 1.5 * (clock.elapsed - began)
