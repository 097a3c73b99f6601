"""Cross entropy over the weights of the dispatch rule, with a Gaussian for each."""

import numpy as np

from jaxce.model.step import Network
from jaxce.search.network.auto.rule import Weights

# The mean and deviation at the start. The target and deadline are shares beyond the best span.
_START = Weights(
    tariff=(0.4, 0.6), regret=(0.0, 0.7), wait=(0.3, 0.6), stay=(0.0, 0.5), pull=(-1.0, 1.0),
    backlog=(0.2, 0.3), overrun=(0.0, 1.0), noise=(-2.5, 0.7), drift=(0.0, 0.0),
    target=(0.01, 0.02), deadline=(0.05, 0.04),
)  # fmt: skip
_FOR_TONNES = {"overrun": (2.5, 1.0), "target": (0.0, 0.005), "deadline": (0.0, 0.0)}
_LOGARITHMS = [
    Weights._fields.index(name) for name in ("tariff", "regret", "wait", "pull", "overrun", "noise")
]
_BIAS = 0.1
_ELITE, _SMOOTHING = 0.08, 0.7
_NARROWEST = 0.15  # of the first deviation, so that runs keep differing


class RuleWeights:
    """A point is a vector: the fields of `Weights`, then each kind's bias at each site."""

    def __init__(self, network: Network, rng: np.random.Generator) -> None:
        kinds, ports, silos = network.outbound.shape
        self.rng, self.by_tonnes = rng, network.until is not None
        singles = np.array(_START._replace(**_FOR_TONNES) if self.by_tonnes else _START)
        biases = np.tile([0, _BIAS], (kinds, silos + ports, 1))
        if network.due is not None:  # the earliest due first, and the order is what matters most
            biases[:, :silos, 0] = 4 * np.searchsorted(np.sort(network.due), network.due) / silos
            biases[:, :silos, 1] = 10 * _BIAS
            singles[-1] = 0.2, 0.2
        self.mean, self.deviation = np.concatenate([singles, biases.reshape(-1, 2)]).T
        self.size, self.narrowest = len(self.mean), _NARROWEST * self.deviation

    def draw(self, count: int, boldness: float = 1.0) -> np.ndarray:
        """Points [count, size]."""
        chance = self.rng.standard_normal((count, self.size), np.float32)
        return (self.mean + boldness * self.deviation * chance).astype(np.float32)

    def learn(self, ranked: np.ndarray) -> None:
        """Move towards the elite of some points, which are given best first."""
        elite = ranked[: max(4, round(_ELITE * len(ranked)))]
        weight = _SMOOTHING * min(1, len(elite) / 16)
        self.mean = self.mean + weight * (elite.mean(axis=0) - self.mean)
        deviation = self.deviation + weight / 2 * (elite.std(axis=0) - self.deviation)
        self.deviation = np.maximum(deviation, self.narrowest)

    def numbers(self, points: np.ndarray, end: float) -> np.ndarray:
        """What the rule takes for `points`, for plans that are to finish by `end`."""
        numbers = points.copy()
        numbers[:, _LOGARITHMS] = np.exp(np.clip(points[:, _LOGARITHMS], -12, 12))
        for column in _columns(numbers)[-2:]:
            column[:] = end * np.maximum(1 + column, 0.5)
        return numbers

    def for_beam(self, count: int, end: float) -> np.ndarray:
        """Numbers with more noise. Those that the forecast uses are the same in every lane."""
        numbers, chance = self.numbers(self.draw(count, 0.3), end), self.rng.random(4)
        weights = _columns(numbers)
        weights.noise[:] = 0.15 * (3 if self.by_tonnes else 10) ** self.rng.random(count)
        weights.drift[:] = 0.02 * 15 ** chance[0]
        weights.overrun[:], weights.target[:] = weights.overrun.mean(), end
        if not self.by_tonnes:  # whose end is given
            weights.overrun[:] *= 8 ** chance[1]
            weights.target[:] *= 1 - 0.01 * chance[2]
            # Some lanes let trains stop early, and some never do.
            slack = weights.deadline.mean() / end - 1
            weights.deadline[:] = end * (1 + 2 * max(slack, 0.02) * self.rng.random(count) ** 2)
        return numbers


def _columns(numbers: np.ndarray) -> Weights:
    return Weights(*numbers.T[: len(Weights._fields)])
