"""A batch's scores in every criterion of a front, for NumPy and JAX alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array, namespace
from jaxce.front import CRITERIA
from jaxce.model import scores, step
from jaxce.model.step import Call, Network, State
from jaxce.model.ticks import NetworkTicks


class Tally(NamedTuple):
    """What the step's state does not keep. Each is [*batch], in a type that cannot overflow."""

    waited: Array
    ends: Array  # the sum of the times at which loads were unloaded
    loads: Array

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
    found = {
        "span": lambda: state.span,
        "lateness": lambda: scores.lateness(network, state),
        "tonnes": lambda: state.tonnes,
        "queueing": lambda: tally.waited,
        "delivery": lambda: tally.ends / xp.maximum(tally.loads, 1),
    }
    kind = tally.waited.dtype
    return xp.stack([CRITERIA[name].sense * found[name]().astype(kind) for name in names])


def is_whole(network: Network, standing: scores.Standing, tally: Tally) -> Array:
    """[*batch]: whether a run that has ended made a plan that may join a front."""
    # Times stop just short of `never`, where a grid is too short for them.
    latest = network.never - 2 if network.until is None else network.until
    return (standing.missed == 0) & (tally.loads > 0) & (standing.tie <= latest)


def units(ticks: NetworkTicks, names: Sequence[str]) -> np.ndarray:
    """[criteria, 1]: what a cost of 1 on this grid means."""
    return np.array([[ticks.mass if CRITERIA[name].is_mass else ticks.size] for name in names])
