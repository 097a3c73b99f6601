"""What the silos' stocks are worth beside the slots' prices, and what the two prove together."""

import math

import numpy as np

from jaxce.bounds.covers import list_covers
from jaxce.bounds.slot_prices import WHOLE, Market, excess, whole
from jaxce.model.step import Network

_MARGIN = 1e-12  # far above the rounding of the cost of a mix
_MIX_BLUR = 0.5  # of the choice among a silo's mixes, for each load, against that of a train's


class SpanMarket(Market):
    """A load earns the `worth` [silos, sizes] of its size at its silo.

    Every plan earns at least that of the cheapest mix of loads that empties each silo.
    """

    def __init__(self, network: Network, costs: np.ndarray | None = None) -> None:
        """`costs` [kinds, silos] is a first guess at the cost of a load, in any unit."""
        super().__init__(network)
        self._paid = self.served & (network.takes > 0)  # [kinds, silos]
        self.covers = list_covers(network.stock, np.where(self._paid, network.takes, 0))
        self._cells = np.arange(len(network.stock)), self.covers.size
        fewest = self.covers.mixes[:, 0].sum(axis=1)
        self._loads, self.trip = np.maximum(fewest, 1), self.mean_trip(fewest)
        self.worth = self._by_size(self.trips if costs is None else costs)
        if not self._clearing_worth(self.worth).any():
            self.worth = self._by_size(self.trips)
        self.rescale(self._unit())
        self.delivered = 1.0  # the share of the worth that the trains took, in the last step

    def _by_size(self, costs: np.ndarray) -> np.ndarray:
        least = np.full((len(self._loads), self.covers.mixes.shape[2]), np.inf)
        np.minimum.at(least, self._cells, np.where(self._paid, costs, np.inf))
        return np.where(np.isinf(least), 0, np.maximum(least, 0))

    def _mix_worth(self, worth: np.ndarray) -> np.ndarray:
        """[silos, mixes]"""
        return (self.covers.mixes @ worth[..., None])[..., 0]

    def _clearing_worth(self, worth: np.ndarray) -> np.ndarray:
        """[silos]"""
        return self._mix_worth(worth).min(axis=1)

    def load_worth(self) -> np.ndarray:
        """[silos]: about that of one load."""
        return self._clearing_worth(self.worth) / self._loads

    def _unit(self) -> float:
        """Only ratios matter, so a typical load is kept at 1, among the silos that have a worth."""
        weights = self._clearing_worth(self.worth)
        return float(weights**2 @ (1 / self._loads) / weights.sum()) if weights.any() else 1.0

    def narrowed_to(self, part: Network) -> "SpanMarket":
        """The same prices, for some of the trains and some of the stocks."""
        market = SpanMarket(part, self.earnings(self.worth))
        market.prices, market._drift, market.slots = self.prices, self._drift, self.slots
        return market

    def earnings(self, worth: np.ndarray) -> np.ndarray:
        return worth[self._cells] * self._paid

    def pressure(self, worth: np.ndarray, loads: np.ndarray, blur: float) -> np.ndarray:
        taken = np.zeros(worth.shape)
        np.add.at(taken, self._cells, loads * self._paid)
        mixes, count = self._mix_worth(worth), self._loads[:, None]
        beyond = (mixes - mixes.min(axis=1, keepdims=True)) / (_MIX_BLUR * blur * count)
        odds = np.exp(-np.minimum(beyond, 30)) * self.covers.listed
        wanted = (odds[:, None] @ self.covers.mixes)[:, 0] / odds.sum(axis=1, keepdims=True)
        self.delivered = max((taken * worth).sum() / max((wanted * worth).sum(), 1e-9), 1e-9)
        # Each silo is measured against how all of them fare.
        return -excess(1 + (taken / self.delivered - wanted) / count)

    def tune(self, blur: float, momentum: float) -> None:
        super().tune(blur, momentum)
        self.rescale(self._unit())

    def shortfall(self) -> float:
        """The share of the stocks' worth that no plan delivers by the horizon, if positive."""
        worth = whole(self.worth)
        needed = math.floor(self._clearing_worth(worth).sum() * (1 - _MARGIN))
        if not needed:
            return 0.0
        return (needed - self.most_earned(self.earnings(worth))) / needed


class TonnesMarket(Market):
    """A load earns its mass, and pays for its share of its silo's `worth` [silos]."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self._capacity = network.capacity.astype(object)[:, None]
        self._stock = np.maximum(network.stock, 1).astype(object)
        self._takes = np.where(self.served, network.takes, 0).astype(object)
        self._masses = (self._capacity / self._capacity.max()).astype(float)
        self._parts = (self._takes / self._stock).astype(float)
        largest = self._parts.max(axis=0)
        self._loads = (largest > 0) / np.where(largest > 0, largest, 1)  # none, if it is endless
        self.worth, self.trip = np.zeros(len(largest)), self.mean_trip(self.served.any(axis=0))

    def earnings(self, worth: np.ndarray) -> np.ndarray:
        return np.maximum(self._masses - worth * self._parts, 0)

    def pressure(self, worth: np.ndarray, loads: np.ndarray, blur: float) -> np.ndarray:
        taken = (loads * self._parts * (self.earnings(worth) > 0)).sum(axis=0)
        return self._loads * excess(taken)

    def most_tonnes(self) -> int:
        """In units of mass."""
        worth, heaviest = whole(self.worth).astype(object), self._capacity.max()
        masses = -(-WHOLE * self._capacity // heaviest)
        # A part load earns less than a full one, or else less than nothing.
        earns = np.maximum(masses - worth * self._takes // self._stock, 0)
        return (self.most_earned(earns) + worth.sum()) * heaviest // WHOLE
