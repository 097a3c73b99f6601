"""Bounds where targets come first: on the shortfall, and on the tonnes that can go with it.

Give each target a weight. The weighted shortfall is at least what the targets want, less the most
that loads can be worth if each tonne is worth the weights of its silo and its port.
"""

import math
import time

import numpy as np

from jaxce.bounds.flow import Flows, Prices
from jaxce.bounds.network import plain_prices
from jaxce.bounds.programme import Aim, best_flow
from jaxce.model import step
from jaxce.model.past import remainder
from jaxce.model.step import Network, State

_MARGIN = 1e-11


class TargetBounds:
    """For the plans that carry on from one run's `state`, in the exact network's units of mass."""

    def __init__(self, network: Network, state: State, trips: tuple[int, ...]) -> None:
        """`trips` is the most that each silo can get."""
        assert network.targets
        self.targets, self.trips = network.targets, np.array(trips)
        # A stock that is claimed is still there for a train that overtakes.
        self.flows = Flows(remainder(network, state)._replace(stock=state.stock[:, 0]))
        short, self.carried = state.short, int(state.tonnes[0])
        for train, stage, silo, port in step.under_way(network, state):
            is_loaded = stage == step.TO_PORT
            mass = state.aboard[train, 0] if is_loaded else network.capacity[network.kind[train]]
            short = step.toward_targets(network, short, np.array([silo]), np.array([port]), mass)
            self.carried += int(mass)
        self.short = np.maximum(short[:, 0], 0).astype(float)
        self._lines: list[tuple[float, float]] = []  # the tonnes with no shortfall, and the slope
        self.shortfall = max(
            self._shortfall(prices, weights)
            for weights in self._plain_weights()
            for prices in plain_prices(self.flows)
        )

    def _plain_weights(self) -> list[np.ndarray]:
        """The silos' targets, the ports', and those of the silos that hold too little."""
        rows, network = np.arange(len(self.short)), self.flows.network
        per_unit = network.capacity.max() / np.maximum(network.takes.max(axis=0), 1)
        held = np.where(network.takes[0] > 0, self.flows.stock * per_unit, np.inf).astype(float)
        is_silo = np.isin(rows, self.targets.of_silo)
        by_target = np.bincount(self.targets.of_silo + 1, held, len(rows) + 1)[1:]
        chosen = is_silo, ~is_silo, is_silo & (by_target < self.short)
        return [(each & (self.short > 0)).astype(float) for each in chosen]

    def find(self, seconds: float) -> None:
        """Solve for the least shortfall, and then for the most tonnes with no more than that."""
        deadline, until = time.monotonic() + seconds, int(self.flows.network.until)
        aim = Aim(self.short, gain=0, penalty=1)
        if not (flow := best_flow(self.flows, until, seconds / 2, aim=aim)):
            return
        self.shortfall = max(self.shortfall, self._shortfall(flow.prices, flow.weights))
        aim = Aim(self.short, most=flow.shortfall)
        if flow := best_flow(self.flows, until, deadline - time.monotonic(), aim=aim):
            surplus = self._surplus(flow.prices, flow.weights, base=1)
            self._lines.append((surplus, float(flow.weights.max())))

    def _surplus(self, prices: Prices, weights: np.ndarray, base: float) -> float:
        """The most that new loads can be worth beyond the targets. Any tonne is worth `base`."""
        padded = np.append(weights, 0)  # for the sites that have no target
        worth = base + padded[self.targets.of_silo, None] + padded[self.targets.of_port]
        most = self.flows.most_worth(prices, self.trips, worth)
        return most * (1 + _MARGIN) - weights @ self.short * (1 - _MARGIN)

    def _shortfall(self, prices: Prices, weights: np.ndarray) -> int:
        return max(math.ceil(-self._surplus(prices, np.minimum(weights, 1), base=0)), 0)

    def most_tonnes(self, shortfall: int) -> int | None:
        """Of the plans that fall no further short; None if no programme has been solved."""
        found = (
            self.carried + math.floor(surplus + slope * shortfall * (1 + _MARGIN))
            for surplus, slope in self._lines
        )
        return min(found, default=None)
