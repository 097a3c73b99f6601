"""The mixes of whole loads that empty each silo."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

_MOST_MIXES = 400  # of a silo; one with more has so many loads that parts of them hardly help


class Covers(NamedTuple):
    """Any plan takes from each silo at least some weighted mean of its `mixes`."""

    size: np.ndarray  # [kinds, silos], which of the silo's sizes of load each kind takes
    mixes: np.ndarray  # [silos, mixes, sizes], the loads of each size; the first is of the largest
    listed: np.ndarray  # [silos, mixes], False for padding, which repeats the first mix


def list_covers(stock: np.ndarray, takes: np.ndarray) -> Covers:
    """`takes` [kinds, silos] is 0 for a kind that does not serve the silo."""
    size, by_silo = np.zeros(takes.shape, int), []
    for silo, amount in enumerate(stock.tolist()):
        loads = [min(take, amount) for take in takes[:, silo].tolist()]
        sizes = sorted(set(loads) - {0}, reverse=True)
        size[:, silo] = [sizes.index(load) if load else 0 for load in loads]
        by_silo.append(_mixes(amount, tuple(sizes)) if sizes else np.zeros((1, 1)))
    counts = np.array([len(each) for each in by_silo])
    mixes = np.zeros((len(by_silo), counts.max(), size.max() + 1))
    for silo, each in enumerate(by_silo):
        mixes[silo, :, : each.shape[1]] = each[0]
        mixes[silo, : len(each), : each.shape[1]] = each
    return Covers(size, mixes, np.arange(counts.max()) < counts[:, None])


@lru_cache(2**8)
def _mixes(stock: int, sizes: tuple[int, ...]) -> np.ndarray:
    """[mixes, sizes]. The sizes descend, and the smallest takes what the others leave."""
    begun: list[tuple[tuple[int, ...], int]] = [((), stock)]  # the loads so far, and what is left
    for size in sizes[:-1]:
        if sum(-(-left // size) + 1 for _, left in begun) > _MOST_MIXES:
            # Whole loads add up to a multiple of their common divisor.
            unit = math.gcd(*sizes)
            return np.diag([-(-stock // unit) * unit / size for size in sizes])
        begun = [
            ((*loads, count), max(left - count * size, 0))
            for loads, left in begun
            for count in range(-(-left // size), -1, -1)
        ]
    return np.array([(*loads, -(-left // sizes[-1])) for loads, left in begun], float)
