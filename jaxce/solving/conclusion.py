"""Build the result of a run."""

import platform
import sys
from functools import cache
from importlib import metadata
from typing import Any

from jaxce.model.replay import exact_scores
from jaxce.problem import Problem
from jaxce.result import Result, StopReason
from jaxce.search.cycle.ce.sizing import population_of
from jaxce.search.incumbent import Incumbent
from jaxce.search.run import Run
from jaxce.settings import Search
from jaxce.values import cargo


def conclude(run: Run[Any], method: str, reason: StopReason, **extra: Any) -> Result:
    """Score the run's best plan exactly, and wrap it up."""
    problem = run.problem
    return Result(
        **run.best.facts(),
        **_of_the_past(run.best),
        objective=problem.objective,
        settings=settings_used(problem),
        history=tuple(run.history),
        snapshots=tuple(run.snapshots),
        **extra,
        **provenance(run, method, reason),
    )


def of_the_start(best: Incumbent) -> dict[str, Any]:
    """The fields of a `Result` that describe the plan that a search began with."""
    if not best.given:
        return {}
    problem, rows, piles = best.problem, best.given.rows, cargo.piles(best.problem)
    scores = exact_scores(problem, best.ticks, rows)
    found = {
        "initial": tuple(piles[row["pile"]].silo + 1 for row in rows),
        "initial_span": float(scores["span"]),
    }
    if problem.ships or any(silo.due is not None for silo in problem.silos):
        found["initial_lateness"] = float(scores["lateness"])
    if problem.objective != "span":
        found["initial_value"] = float(scores[problem.objective])
    return found


def _of_the_past(best: Incumbent) -> dict[str, Any]:
    if not (past := best.past):
        return {}
    ahead = tuple(trip for trip in (*past.kept, *past.rest) if trip.unload_end >= past.times[-1])
    return {"replanned": past.times, "earlier": ahead, "earlier_span": past.earlier_span}


def provenance(run: Run[Any], method: str, reason: StopReason) -> dict[str, Any]:
    """What a result and a front both say of the run that found them."""
    return {
        "method": method,
        "stop_reason": run.clock.explain(reason),
        "evaluations": run.evaluations,
        "seconds": run.clock.used(),
        "seed": run.problem.search.seed,
        "problem": run.problem,
        "versions": versions(),
        "device": run.device,
    }


def settings_used(problem: Problem) -> Search:
    """The problem's settings, with the population that CE chose."""
    search = problem.search
    return search.replace(**population_of(problem)._asdict()) if search.method == "ce" else search


@cache
def versions() -> dict[str, str]:
    """The software that can affect what a seed draws."""
    found = {"python": platform.python_version()}
    for name in ("jaxce", "jax", "jaxlib", "numpy", "optax"):
        found[name] = getattr(sys.modules.get(name), "__version__", None) or metadata.version(name)
    return found
