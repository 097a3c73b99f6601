"""A batch's scores in every criterion of a front, for NumPy and JAX alike."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxce.engine.arrays import Array, namespace
from jaxce.front import CRITERIA
from jaxce.model import scores, ships, step
from jaxce.model.replay import Row
from jaxce.model.step import Call, Network, State
from jaxce.model.ticks import NetworkTicks


class Tally(NamedTuple):
    """What the step's state does not keep. Each is [*batch], in a type that cannot overflow."""

    waited: Array
    ends: Array  # the sum of the times at which loads were unloaded
    loads: Array

    @classmethod
    def of(cls, rows: Sequence[Row], ratio: float = 1) -> "Tally":
        """Of the calls that `rows` have made, in Python's numbers. Times are scaled by `ratio`."""
        waits = [row["load_start"] - row["arrive_silo"] for row in rows if "load_start" in row]
        ended = [row for row in rows if "unload_end" in row]
        waits += [row["unload_start"] - row["arrive_port"] for row in ended]
        return cls(ratio * sum(waits), ratio * sum(row["unload_end"] for row in ended), len(ended))

    def plus(self, call: Call) -> "Tally":
        xp, kind, unloads = namespace(call.end), self.waited.dtype, call.stage == step.TO_PORT
        return Tally(
            self.waited + (call.start - call.arrive).astype(kind),
            self.ends + xp.where(unloads, call.end, 0).astype(kind),
            self.loads + xp.where(unloads, 1, 0).astype(kind),
        )


def costs(network: Network, names: Sequence[str], state: State, tally: Tally) -> Array:
    """[criteria, *batch], on the grid, and signed so that less is better."""
    xp = namespace(state.span)
    stem: Any = network.stem
    stores: Any = state.stores
    found = {
        "span": lambda: state.span,
        "lateness": lambda: scores.lateness(network, state),
        "tonnes": lambda: state.tonnes,
        "shortfall": lambda: scores.shortfall(network, state),
        "cost": lambda: ships.cost(stem, stores),
        "demurrage": lambda: ships.demurrage(stem, stores),
        "haulage": lambda: stores.haulage,
        "queueing": lambda: tally.waited,
        "delivery": lambda: tally.ends / xp.maximum(tally.loads, 1),
    }
    kind = tally.waited.dtype
    return xp.stack([CRITERIA[name].sense * found[name]().astype(kind) for name in names])


def is_whole(network: Network, standing: scores.Standing, state: State, tally: Tally) -> Array:
    """[*batch]: whether a run that has ended made a plan that may join a front."""
    # Times stop just short of `never`, where a grid is too short for them.
    latest = network.never - 2 if network.until is None else network.until
    return (standing.missed == 0) & (tally.loads > 0) & (state.span <= latest)


def units(ticks: NetworkTicks, names: Sequence[str]) -> np.ndarray:
    """[criteria, 1]: what a cost of 1 on this grid means."""
    by_kind = {"time": ticks.size, "mass": ticks.mass, "money": ticks.money}
    return np.array([[by_kind[CRITERIA[name].kind]] for name in names])
