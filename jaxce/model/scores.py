"""How each run of a batch stands in its objective, in the network's integers."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array, as_float, column, namespace, total
from jaxce.model.step import Network, State


class Standing(NamedTuple):
    """Runs rank by these fields in turn, and less is better. Each is [*batch]."""

    missed: Array  # the loads that are left behind or find their silo empty; 0 for a whole plan
    value: Array  # the objective's score, times its sense
    span: Array


def standing(network: Network, state: State) -> Standing:
    """Of runs in which no more trips are made."""
    objective, missed = network.objective, state.faults
    if objective.clears:
        missed = missed + total(namespace(missed).ceil(loads_left(network, state)).astype(np.int32))
    value = _SCORES[objective.name](network, state)
    return Standing(missed, objective.sense * value, state.span)


def loads_left(network: Network, state: State) -> Array:
    """[silos, *batch], as floats: what each still holds, in loads of the largest train."""
    largest = namespace(state.span).maximum(network.takes.max(axis=0), 1)
    return as_float(state.stock) / as_float(column(largest, state.span))


def lateness(network: Network, state: State) -> Array:
    xp = namespace(state.span)
    late = xp.maximum(state.cleared - column(network.due, state.span), 0)
    if late.dtype != np.int32:
        return late.astype(object).sum(axis=0)
    return reduce(lambda one, other: xp.minimum(one + other, ceiling(network)), late)


def ceiling(network: Network) -> Array:
    """Where a sum of 32-bit times stops, lest it overflow."""
    return 2 * network.never


def ranking(standings: Standing) -> np.ndarray:
    """The places of some runs in NumPy, best first."""
    return np.lexsort(standings[::-1])


_SCORES = {
    "span": lambda network, state: state.span,
    "lateness": lateness,
    "tonnes": lambda network, state: state.tonnes,
}
