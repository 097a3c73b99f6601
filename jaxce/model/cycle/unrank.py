"""Number all sequences in dictionary order, and turn numbers back into sequences."""

import math
from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array, lookup, namespace, once, trip_loop

MAX_RANKS = 2**31 - 2**24  # 32 bits, less room for the tiles that overshoot the last rank


class Ranking(NamedTuple):
    """A table over every combination of trips left, each coded as one mixed-radix number."""

    before: Array  # [used silos, codes], the completions that begin with an earlier silo
    strides: Array  # [used silos], what one trip adds to a code
    silos: Array  # [used silos], those that need trips, from 0


def log10_sequences(trips: np.ndarray) -> float:
    """The base-10 logarithm of the number of sequences, which is quick at any size."""
    return (math.lgamma(trips.sum() + 1) - sum(map(math.lgamma, trips + 1))) / math.log(10)


def count_sequences(trips: np.ndarray) -> int:
    return math.prod(map(math.comb, trips.cumsum().tolist(), trips.tolist()))


def ranking(trips: np.ndarray) -> Ranking:
    """The table for `trips` [silos], which must give at most `MAX_RANKS` sequences."""
    silos = np.flatnonzero(trips)
    radix = trips[silos] + 1
    left = np.indices(radix).reshape(len(silos), -1)
    counts = np.array([count_sequences(column) for column in left.T], np.int64)
    beginning_with = counts * left // np.maximum(left.sum(axis=0), 1)
    before = beginning_with.cumsum(axis=0) - beginning_with
    strides = radix.prod() // radix.cumprod()
    return Ranking(*(table.astype(np.int32) for table in (before, strides, silos)))


def unrank(table: Ranking, length: int, ranks: Array) -> Array:
    """The sequences [length, *batch] with these `ranks` [*batch]."""
    xp = namespace(ranks)

    def choose(code: Array, rank: Array) -> tuple[Array, Array]:
        """The first silo of completion number `rank`, and the rank of the rest."""
        place, skipped = xp.zeros_like(rank), xp.zeros_like(rank)
        for row in table.before[1:]:
            start = row[code]
            place, skipped = place + (start <= rank), xp.where(start <= rank, start, skipped)
        return place, rank - skipped

    def advance(carry: tuple[Array, Array], _: None = None) -> tuple[tuple[Array, Array], Array]:
        place, rank = once(table.strides[0], lambda: choose(*carry))
        return (carry[0] - lookup(table.strides, place), rank), lookup(table.silos, place)

    carry = xp.full_like(ranks, table.before.shape[1] - 1), ranks
    if xp is not np:
        from jax import lax

        with trip_loop(ranks, length):
            return lax.scan(advance, carry, length=length)[1]
    rows = []
    for _ in range(length):
        carry, silo = advance(carry)
        rows.append(silo)
    return np.stack(rows)
