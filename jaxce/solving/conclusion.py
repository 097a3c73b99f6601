"""Build the result of a run."""

import platform
import sys
from functools import cache
from importlib import metadata
from typing import Any

from jaxce.problem import Problem
from jaxce.result import Result, StopReason
from jaxce.search.cycle.ce.sizing import population_of
from jaxce.search.run import Run
from jaxce.settings import Search
from jaxce.solving.start import Given, Replan, facts


def of_the_start(run: Run[Any], initial: Given | Replan | None) -> dict[str, Any]:
    """The fields of a `Result` that say what it began from. Call this before the search."""
    problem, found = run.problem, dict[str, Any]()
    if isinstance(initial, Replan):
        past = run.best.past
        ahead = tuple(trip for trip in (*past.kept, *past.rest) if trip.unload_end >= initial.now)
        found = {"replanned": past.times, "earlier": ahead, "earlier_span": initial.earlier.span}
    if run.best.given if isinstance(initial, Replan) else initial is not None:
        before = facts(run.standby or run.best)
        found |= {"initial": before["sequence"], "initial_span": before["span"]}
        if any(silo.due is not None for silo in problem.silos):
            found["initial_lateness"] = before["lateness"]
        if problem.objective != "span":
            found["initial_value"] = before["value"]
    return found


def conclude(run: Run[Any], method: str, reason: StopReason, **extra: Any) -> Result:
    """Score the run's best plan exactly, and wrap it up."""
    problem, found = run.problem, (facts(best) for best in (run.best, run.standby) if best)
    return Result(
        **min(found, key=lambda plan: (plan["value"], plan["span"])),
        objective=problem.objective,
        settings=settings_used(problem),
        history=tuple(run.history),
        snapshots=tuple(run.snapshots),
        **provenance(run, method, reason),
        **extra,
    )


def provenance(run: Run[Any], method: str, reason: StopReason) -> dict[str, Any]:
    """What a result and a front both say of the run that found them."""
    return {
        "method": method,
        "stop_reason": reason,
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
