"""Hand a run to the method that its problem asks for."""

from functools import partial
from importlib import import_module
from typing import Any

from jaxce.errors import InputError
from jaxce.result import StopReason
from jaxce.runtime.warming import Warming
from jaxce.search import effort
from jaxce.search.cycle.orders import Orders, suits_orders
from jaxce.search.run import Run
from jaxce.search.sideline import surviving
from jaxce.solving.holds import with_holds

# Each method's modules, which are imported on demand so that a run that needs no JAX does not wait
# for it. The general ones take any problem, and the others are faster where they apply.
_GENERAL = {"auto": "auto.driver", "ce": "ce.driver", "enumerate": "enumeration"}
_FOR_ORDERS = {
    "auto": "auto.driver",
    "ce": "ce.driver",
    "exact": "exact.prover",
    "enumerate": "exact.enumeration",
}


def search(run: Run[Any], device: str, **options: Any) -> StopReason:
    method, among_orders = run.problem.search.method, _settle_on_orders(run)
    if method == "exact" and not (among_orders and run.problem.objective == "span"):
        fix = "use auto, or enumerate if it is tiny"
        cycle = "a whole cycle (one port, identical trains)"
        detail = f"exact proves only the least span of {cycle}; {fix}"
        raise InputError(detail, ("search", "method"))
    module = f"cycle.{_FOR_ORDERS[method]}" if among_orders else f"network.{_GENERAL[method]}"
    unlimited = run.problem.search.replace(time_limit=None, seed=0)
    alike = run.problem.model_copy(update={"search": unlimited})
    run.clock.warming = Warming(lambda: (alike.model_dump_json(), device), (run.problem, device))
    method_search = import_module(f"jaxce.search.{module}").search
    unheld = partial(surviving, run, device, partial(method_search, run, **options))
    try:
        return with_holds(run, unheld) if run.problem.hold else unheld()
    finally:  # the best so far is an answer after Ctrl-C too
        run.best.tidy()


def _settle_on_orders(run: Run[Any]) -> bool:
    """Whether to search among orders. If so, the order of a given plan is the first to be tried."""
    best = run.best
    if not (isinstance(best, Orders) and suits_orders(run.problem)):
        return False
    if best.given:
        best.offer_order(best.sequence)
        # A plan that is less late than its own order shows that it pays to leave trains idle.
        if best.by_lateness and best.cost < best.offered and run.problem.search.method == "auto":
            return False
    run.clock.reserve = best.grid.length * effort.SCORING
    return True
