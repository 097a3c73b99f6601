"""Start and conclude CE runs without doing the same work twice.

Bounding a problem and scoring a sequence exactly take longer than a small run's whole search,
and a sweep meets the same problems and the same best sequences again and again.
"""

from collections.abc import Hashable
from copy import copy
from functools import lru_cache

from jaxce.problem import Problem
from jaxce.result import Result, StopReason
from jaxce.search.cycle.orders import Orders
from jaxce.search.run import Run
from jaxce.solving import conclusion, start
from jaxce.sweeps.grid import without_search

_MOST_KEPT = 512


class Repeats:
    """`start.start_run` and `conclusion.conclude`, with a memory."""

    def __init__(self) -> None:
        self._fresh = lru_cache(_MOST_KEPT)(start.start_run)
        self._results: dict[Hashable, Result] = {}

    def start_run(self, problem: Problem) -> Run[Orders]:
        best = copy(self._fresh(without_search(problem)).best)
        return Run(problem, best, start.clock_for(problem.search))

    def conclude(self, run: Run[Orders], reason: StopReason) -> Result:
        problem = run.problem
        key = without_search(problem), tuple(run.best.sequence), run.best.span_bound
        if key not in self._results:
            if len(self._results) == _MOST_KEPT:
                self._results.clear()
            self._results[key] = conclusion.conclude(run, "ce", reason)
            return self._results[key]
        own = {
            "settings": conclusion.settings_used(problem),
            "history": tuple(run.history),
            "snapshots": tuple(run.snapshots),
        }
        return self._results[key].model_copy(update=own | conclusion.provenance(run, "ce", reason))
