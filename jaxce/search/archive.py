"""The best trade-offs so far: a sequence or plan for each distinct point that nothing beats."""

import math
from functools import reduce

import numpy as np

_BLOCK = 512  # candidates compared with each other at once
_CELLS = 2**16  # pairs compared at once, so that the candidates thin out as they are tested


def covers(points: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """[points, candidates]: whether the point is no worse in any objective (the first axis)."""
    pairs = zip(points, scores, strict=True)
    return reduce(np.logical_and, (ours[:, None] <= theirs for ours, theirs in pairs))


def escaping(points: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The columns of `scores` [objectives, candidates] that none of `points` covers."""
    places = np.arange(scores.shape[1])
    # Neighbours on a front cover the same candidates, so take the points in golden-ratio order.
    points = points[:, np.argsort(np.arange(1, points.shape[1] + 1) * 0.618034 % 1)]
    while points.size and len(places):
        count = 1 + _CELLS // len(places)
        alive = np.flatnonzero(~covers(points[:, :count], scores).any(axis=0))
        points, places, scores = points[:, count:], places[alive], scores.take(alive, axis=1)
    return places


def unbeaten(scores: np.ndarray) -> np.ndarray:
    """The columns that no other dominates, in dictionary order. Of equal ones, the first."""
    # In that order, a column can only be covered by an earlier one.
    rest, kept = np.lexsort(scores[::-1]), [np.zeros(0, int)]
    while len(rest):
        head, rest = np.split(rest, [_BLOCK])
        block = scores.take(head, axis=1)
        alive = ~np.triu(covers(block, block), 1).any(axis=0)
        kept.append(head[alive])
        rest = rest[escaping(block[:, alive], scores.take(rest, axis=1))]
    return np.concatenate(kept)


def spread_out(scores: np.ndarray, count: int) -> np.ndarray:
    """At most `count` columns, ascending: each objective's best, then the farthest from those."""
    if scores.shape[1] <= count:
        return np.arange(scores.shape[1])
    scaled = (scores - scores.min(axis=1, keepdims=True)).astype(float)
    scaled /= np.maximum(scaled.max(axis=1, keepdims=True), 1e-300)
    chosen, ends = [], list(dict.fromkeys(scores.argmin(axis=1)))
    distance = np.full(scores.shape[1], np.inf)
    for turn in range(count):
        chosen.append(at := ends[turn] if turn < len(ends) else distance.argmax())
        distance = np.minimum(distance, ((scaled - scaled[:, at, None]) ** 2).sum(axis=0))
        distance[at] = -1
    return np.sort(chosen)


class Archive:
    """Distinct unbeaten points. Beyond `capacity`, the most crowded ones are dropped."""

    def __init__(
        self, scores: np.ndarray, sequences: np.ndarray, capacity: float = math.inf
    ) -> None:
        """Start from `scores` [objectives, candidates] of `sequences` [candidates, trips]."""
        self.capacity = capacity
        self._keep(scores, sequences)

    def __len__(self) -> int:
        return len(self.points[1])

    def newcomers(self, scores: np.ndarray) -> np.ndarray:
        """The columns of `scores` that would enter, so that only their sequences are fetched."""
        places = escaping(self.points[0], scores)
        return places[unbeaten(scores.take(places, axis=1))]

    @property
    def standing(self) -> tuple[int]:
        return (len(self),)

    def offer(self, scores: np.ndarray, sequences: np.ndarray) -> bool:
        """Merge `newcomers` in. A point that is here already keeps its sequence."""
        ours = self.points
        self._keep(np.concatenate([ours[0], scores], axis=1), np.concatenate([ours[1], sequences]))
        return len(sequences) > 0

    def _keep(self, scores: np.ndarray, sequences: np.ndarray) -> None:
        kept = unbeaten(scores)
        if len(kept) > self.capacity:  # leave some room, as thinning is slow
            kept = kept[spread_out(scores.take(kept, axis=1), int(self.capacity * 0.875))]
        # In order of the first objective. One assignment, so Ctrl-C cannot part the two.
        self.points: tuple[np.ndarray, np.ndarray] = scores.take(kept, axis=1), sequences[kept]
