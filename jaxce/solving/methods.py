"""Hand a run to the method that its problem asks for."""

from functools import partial
from importlib import import_module
from typing import Any

from jaxce.errors import InputError
from jaxce.result import StopReason
from jaxce.runtime.warming import Warming
from jaxce.search.incumbent import Incumbent
from jaxce.search.run import Run
from jaxce.search.sideline import surviving

# Each method's modules for a cycle and for a network. They are imported on demand, so that a run
# that needs no JAX does not wait for it.
_METHODS = {
    "auto": ("cycle.auto.driver", "network.auto.driver"),
    "ce": ("cycle.ce.driver", "network.ce"),
    "exact": ("cycle.exact.prover", None),
    "enumerate": ("cycle.exact.enumeration", "network.enumeration"),
}


def search(run: Run[Any], device: str, **options: Any) -> StopReason:
    for_routes = isinstance(run.best, Incumbent)
    method = run.problem.search.method
    if method == "exact" and (for_routes or run.problem.objective != "span"):
        fix = "use auto, or enumerate if it is tiny"
        cycle = "a whole cycle (one port, identical trains)"
        detail = f"exact proves only the least span of {cycle}; {fix}"
        raise InputError(detail, ("search", "method"))
    module = _METHODS[method][for_routes]
    unlimited = run.problem.search.replace(time_limit=None, seed=0)
    alike = run.problem.model_copy(update={"search": unlimited})
    run.clock.warming = Warming(lambda: (alike.model_dump_json(), device), (run.problem, device))
    method_search = import_module(f"jaxce.search.{module}").search
    reason = surviving(run, device, partial(method_search, run, **options))
    if for_routes:
        run.best.trim()
    return reason
