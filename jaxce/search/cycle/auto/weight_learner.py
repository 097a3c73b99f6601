"""Cross entropy over the weights of the beam's guide, with a Gaussian for each weight."""

from collections.abc import Sequence

import numpy as np

from jaxce.model.cycle.step import Cycle
from jaxce.objective import Cost
from jaxce.search.cycle.auto.weights import Weights
from jaxce.search.cycle.orders import Orders

# The mean and deviation at the start: the logarithms of pull, gaps, softness and grain, then a
# penalty that favours long or short trips. A penalty for each silo follows.
_START = [(-1.0, 1.4), (-1.0, 0.6), (-1.3, 0.8), (-0.4, 0.7), (0.1, 0.4)]
_AT_NIGHT = (2.0, 0.0, 0.6, 0.0)  # where silos close, waits are longer, and so are useful penalties
_PENALTY_DEVIATION = 0.1
_RUSH_DEVIATION = 0.2
_ELITE = 0.2
_SMOOTHING = 0.3
_NARROWEST = 0.4  # of the first deviation, so that passes keep differing


class WeightLearner:
    """A point is a vector: the weights of `_START`, the silos' penalties, and any rush."""

    def __init__(self, cycle: Cycle, best: Orders, rng: np.random.Generator) -> None:
        silos = len(cycle.trips)
        own = [(0.0, _PENALTY_DEVIATION * min(1, 8 / silos))] * silos
        # A silo that is due half way through needs twice its share of the trips until then.
        dues, span = best.dues, float(best.span_bound / best.grid.size) + 1
        rush = [(-np.log(max(float(due) / span, 0.05)), _RUSH_DEVIATION) for due in dues.values()]
        self.dated, self.silos = list(dues), silos
        self.mean, self.deviation = np.array(_START + own + rush).T
        if cycle.silo_calendar is not None and cycle.silo_calendar.period is not None:
            self.mean[:4] += _AT_NIGHT
        self.narrowest = _NARROWEST * self.deviation
        away = cycle.outbound + cycle.load + cycle.inbound
        self.shortness = 1 - away / max(1, away @ (cycle.trips / cycle.trips.sum()))
        self.rng = rng
        self.seen: list[tuple[Cost, np.ndarray]] = []

    def draw(self, boldness: float) -> np.ndarray:
        return self.rng.normal(self.mean, boldness * self.deviation)

    def weights(self, point: np.ndarray) -> Weights:
        penalties, rush = point[4] * self.shortness + point[5 : 5 + self.silos], np.ones(self.silos)
        rush[self.dated] = np.exp(np.maximum(point[5 + self.silos :], 0))
        return Weights._make(np.float32(weight) for weight in (*np.exp(point[:4]), penalties, rush))

    def learn(self, points: Sequence[np.ndarray], costs: Sequence[Cost]) -> None:
        """Move towards the elite of all passes so far."""
        self.seen = sorted([*self.seen, *zip(costs, points, strict=True)], key=lambda x: x[0])
        elite = np.array([point for _, point in self.seen[: 1 + int(_ELITE * len(self.seen))]])
        self.mean = self.mean + _SMOOTHING * (elite.mean(axis=0) - self.mean)
        if len(elite) > 2:
            deviation = self.deviation + _SMOOTHING * (elite.std(axis=0) - self.deviation)
            self.deviation = np.maximum(deviation, self.narrowest)
