"""How each run of a batch stands in its objective, in the network's integers."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array, as_float, column, namespace, total
from jaxce.keys import MAX_PRODUCTS
from jaxce.model import ships
from jaxce.model.ship_ticks import MOST_MONEY
from jaxce.model.step import Network, State


class Standing(NamedTuple):
    """Runs rank by these fields in turn, and less is better. Each is [*batch]."""

    # The loads that are left undone, find too little or jam a store; 0 for a whole plan.
    missed: Array
    value: Array  # the objective's score, times its sense; or the shortfall, if there are targets
    tie: Array  # the score that breaks ties; with targets, the tonnes times their sense


def standing(network: Network, state: State) -> Standing:
    """Of runs in which no more trips are made."""
    objective, missed = network.objective, state.faults
    if objective.clears:
        missed = missed + total(namespace(missed).ceil(loads_left(network, state)).astype(np.int32))
    signed = objective.sense * value(network, state)
    if objective.has_targets:
        return Standing(missed, shortfall(network, state), signed)
    return Standing(missed, signed, _SCORES[objective.tie](network, state))


def value(network: Network, state: State) -> Array:
    """The objective's own score."""
    return _SCORES[network.objective.name](network, state)


def shortfall(network: Network, state: State) -> Array:
    """The mass by which all targets together are missed."""
    return total(namespace(state.span).maximum(state.short, 0))


def loads_left(network: Network, state: State) -> Array:
    """[silos, *batch], as floats: what each still holds, in loads of the largest train.

    With ships, it is [bins, *batch]: what they still want.
    """
    if state.stores:
        return ships.loads_wanted(state.stores, network.capacity)
    largest = namespace(state.span).maximum(network.takes.max(axis=0), 1)
    return as_float(state.stock) / as_float(column(largest, state.span))


def lateness(network: Network, state: State) -> Array:
    xp = namespace(state.span)
    if network.stem and state.stores:
        late = ships.late(network.stem, state.stores)
        late = xp.minimum(late, network.never) if late.dtype == np.int32 else late
    else:
        late = xp.maximum(cleared(network, state) - column(network.due, state.span), 0)
    if late.dtype != np.int32:
        return late.astype(object).sum(axis=0)
    return reduce(lambda one, other: xp.minimum(one + other, ceiling(network)), late)


def cleared(network: Network, state: State) -> Array:
    """[silos, *batch]: each silo's last unloading, in the row of its first pile."""
    if (first := network.first_pile) is None:
        return state.cleared
    xp, ends = namespace(state.span), state.cleared
    for bit in range((min(len(first), MAX_PRODUCTS) - 1).bit_length()):
        is_same = column(xp.roll(first, -(2**bit)) == first, state.span)
        ends = xp.maximum(ends, xp.where(is_same, xp.roll(ends, -(2**bit), axis=0), 0))
    return xp.where(column(first == np.arange(len(first)), state.span), ends, 0)


def cost(network: Network, state: State) -> Array:
    """In whole units of money. On a grid of 32 bits it is rounded, so plans must be replayed."""
    assert network.stem and state.stores
    money = ships.cost(network.stem, state.stores)
    if money.dtype.hasobject:
        return money
    return namespace(money).minimum(money, MOST_MONEY).round().astype(np.int32)


def ceiling(network: Network) -> Array:
    """Where a sum of 32-bit times stops, lest it overflow."""
    return 2 * network.never


def ranking(standings: Standing) -> np.ndarray:
    """The places of some runs in NumPy, best first."""
    return np.lexsort(standings[::-1])


_SCORES = {
    "span": lambda network, state: state.span,
    "lateness": lateness,
    "cost": cost,
    "tonnes": lambda network, state: state.tonnes,
}
