"""Build the result of a run."""

import platform
import sys
from functools import cache
from importlib import metadata
from typing import Any

from jaxce.model.replay import exact_scores
from jaxce.problem import Problem
from jaxce.result import Result, StopReason, Trip
from jaxce.search.cycle.ce.sizing import population_of
from jaxce.search.incumbent import Incumbent
from jaxce.search.run import Run
from jaxce.search.steady import Steady
from jaxce.settings import Search
from jaxce.values import cargo


def conclude(run: Run[Any], method: str, reason: StopReason, **extra: Any) -> Result:
    """Score the run's best plan exactly, and wrap it up."""
    problem, facts = run.problem, run.best.facts()
    if isinstance(run.best, Steady) and reason == "proof" and not run.best.is_optimal:
        reason = "patience"  # what was proven best changes too much
    return Result(
        **facts,
        **_of_the_past(run.best, facts["timetable"]),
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


def _of_the_past(best: Incumbent, timetable: tuple[Trip, ...]) -> dict[str, Any]:
    """The fields that a report needs to say what has changed."""
    under_way = tuple(trip for trip in timetable if trip.under_way)
    if past := best.past:
        trips = (*(past.under_way or under_way), *past.kept, *past.rest)
        ahead = tuple(trip for trip in trips if trip.unload_end >= past.times[-1])
        return {"replanned": past.times, "earlier": ahead, "earlier_span": past.earlier_span}
    if isinstance(best, Steady):
        return {"earlier": under_way + best.published.trips, "earlier_span": best.published.span}
    return {}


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
