"""Schedule trains between a port and its silos. `__all__` is the whole public API.

Names load on first use, so importing the package starts no JAX backend and changes no setting.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# For editors and type checkers, which take `name as name` to mean that the name is public.
# isort: off
if TYPE_CHECKING:
    from jaxce.environment.plans import decode as decode, encode as encode
    from jaxce.environment.scoring import batch_scores as batch_scores
    from jaxce.environment.stepwise import Environment as Environment, stack as stack
    from jaxce.errors import InputError as InputError
    from jaxce.files.config.rolled import roll as roll
    from jaxce.files.config.toml import load as load
    from jaxce.files.store.results import load_result as load_result
    from jaxce.front import ParetoResult as ParetoResult
    from jaxce.loop import (
        CEState as CEState,
        batch_spans as batch_spans,
        ce_ask as ce_ask,
        ce_init as ce_init,
        ce_step as ce_step,
        ce_tell as ce_tell,
        sample as sample,
    )
    from jaxce.problem import (
        Delays as Delays,
        Outage as Outage,
        Port as Port,
        Position as Position,
        Problem as Problem,
        Ship as Ship,
        Silo as Silo,
        Trains as Trains,
    )
    from jaxce.report.pages.answers import save as save
    from jaxce.report.plots.convergence import (
        plot_convergence as plot_convergence,
        plot_probabilities as plot_probabilities,
    )
    from jaxce.report.plots.front import plot_front as plot_front
    from jaxce.report.plots.gantt import plot_gantt as plot_gantt
    from jaxce.report.plots.stock import plot_stock as plot_stock
    from jaxce.report.plots.train_graph import plot_train_graph as plot_train_graph
    from jaxce.result import Result as Result
    from jaxce.runtime.tuning import tune as tune
    from jaxce.settings import Search as Search
    from jaxce.solver import evaluate as evaluate, solve as solve
    from jaxce.sweeps.runner import sweep as sweep
    from jaxce.sweeps.whatif import whatif as whatif
    from jaxce.tradeoff import pareto as pareto
# isort: on

__version__ = "1.0.0"

# No module here may share a name with a public function: importing it would hide the function.
_HOMES = {
    "runtime.tuning": ["tune"],
    "loop": ["CEState", "batch_spans", "ce_ask", "ce_init", "ce_step", "ce_tell", "sample"],
    "environment.plans": ["decode", "encode"],
    "environment.scoring": ["batch_scores"],
    "environment.stepwise": ["Environment", "stack"],
    "errors": ["InputError"],
    "files.config.rolled": ["roll"],
    "files.config.toml": ["load"],
    "files.store.results": ["load_result"],
    "front": ["ParetoResult"],
    "problem": ["Delays", "Outage", "Port", "Position", "Problem", "Ship", "Silo", "Trains"],
    "report.plots.convergence": ["plot_convergence", "plot_probabilities"],
    "report.plots.front": ["plot_front"],
    "report.plots.gantt": ["plot_gantt"],
    "report.pages.answers": ["save"],
    "report.plots.stock": ["plot_stock"],
    "report.plots.train_graph": ["plot_train_graph"],
    "result": ["Result"],
    "settings": ["Search"],
    "solver": ["evaluate", "solve"],
    "sweeps.runner": ["sweep"],
    "sweeps.whatif": ["whatif"],
    "tradeoff": ["pareto"],
}

# Hidden from type checkers, which cannot work out this list, and would take any name for valid.
if not TYPE_CHECKING:
    __all__ = sorted(name for names in _HOMES.values() for name in names)

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"jaxce.{module}"), name)
        raise AttributeError(f"module 'jaxce' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
