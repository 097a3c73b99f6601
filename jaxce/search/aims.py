"""An *aim* weights a front's objectives, so that a walker has one cost to lower."""

from functools import reduce

import numpy as np

from jaxce.engine.arrays import Array, namespace


def cost(scores: Array, weights: Array, origin: Array) -> Array:
    """The augmented Chebyshev distance of `scores` [objectives, ...] from `origin` [objectives].

    Unlike a weighted sum, it can favour a point in a hollow of the front.
    """
    xp = namespace(scores)
    terms = [
        (row.astype(np.float32) - least) * weight
        for row, weight, least in zip(scores, weights, origin, strict=True)
    ]
    return reduce(xp.maximum, terms) + np.float32(0.1) * reduce(xp.add, terms)


def draw_aims(random: np.random.Generator, objectives: int, count: int) -> np.ndarray:
    """Weights [objectives, count], many of them close to an end of the front."""
    return random.dirichlet([0.5] * objectives, count).T + 1e-3


def frame(scores: np.ndarray, grain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An origin a little beyond the best of `scores` [objectives, points], and each one's scale.

    `grain` [objectives] is what one move typically changes, which gives a lone point a scale too.
    """
    scale = np.ptp(scores, axis=1) + 3 * grain
    return (scores.min(axis=1) - scale / 10).astype(np.float32), scale
