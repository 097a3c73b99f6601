"""Prices on the bays' time slots, and how they are tuned.

Any prices give a valid bound, and that is worked out in whole numbers. Floats only tune them.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from jaxce.bounds.slots import PLAIN_RANGE, PORTS, SILOS, Slots, group_trains, pool_bays, ways_on
from jaxce.model.step import NO_ROUTE, Network

WHOLE = 2**20  # a load's worth in whole numbers, all of whose sums a float holds exactly
_DEAREST = 2**14  # in loads; it keeps those sums in range, however the tuning goes
_WORTH_STEP, _PRICE_STEP = 0.6, 0.2
_BYTES_PER_ARC, _BYTES_PER_PLACE = 20, 100
_WORK_PER_ARC, _WORK_PER_PLACE, _WORK_PER_STRIDE = 5e-9, 4e-8, 7e-5
_WORK_PER_PLACE_IN_LOGS = 1e-7


class Market(ABC):
    """The worth of the silos' stocks and the price of each slot. The unit is about one load."""

    worth: np.ndarray
    trip: float  # the mean, in ticks

    def __init__(self, network: Network) -> None:
        self.network = network
        self._piles = network.first_pile  # of a silo, which share its bays and so their prices
        self.bays = pool_bays(network.silos), pool_bays(network.ports)
        self.trips = _quickest_trips(network)  # [kinds, silos]
        has_trains = np.isin(np.arange(len(self.trips)), network.kind)
        self.served = np.isfinite(self.trips) & (network.stock > 0) & has_trains[:, None]
        self._ways = [len(ways_on(way)[0]) for way in (network.inbound, network.outbound)]
        self.slots: Slots = None  # type: ignore[assignment]
        self.prices = [np.zeros(each.number[:, None].shape) for each in self.bays]
        self._drift = [0 * price for price in self.prices]
        self._worth_drift: np.ndarray | float = 0.0

    @abstractmethod
    def earnings(self, worth: np.ndarray) -> np.ndarray:
        """[kinds, silos]: what a load earns its train."""

    @abstractmethod
    def pressure(self, worth: np.ndarray, loads: np.ndarray, blur: float) -> np.ndarray:
        """How each `worth` should change, if the trains choose these `loads` [kinds, silos]."""

    def mean_trip(self, weights: np.ndarray) -> float:
        """In ticks, with `weights` [silos]."""
        total = np.where(self.served, self.trips, 0).sum(axis=0)
        by_silo = total / np.maximum(self.served.sum(axis=0), 1)
        return float(by_silo @ weights / max(weights.sum(), 1))

    def size(self, horizon: int, width: int, blur: float) -> tuple[int, float]:
        """The bytes of such a grid, and the work of a step on it with that `blur`."""
        rows = len(group_trains(self.network, horizon).kind) * (horizon // width + 1)
        at_silos, at_ports = (rows * each.number.size for each in self.bays)
        arcs = at_silos * self._ways[SILOS] + at_ports * (self._ways[PORTS] + 1)
        places = at_silos + at_ports
        quickest = self.trips[self.served].min(initial=math.inf)
        strides = 1 + horizon / max(quickest - width, width)
        per_place = _WORK_PER_PLACE if blur * PLAIN_RANGE > 2 else _WORK_PER_PLACE_IN_LOGS
        work = _WORK_PER_ARC * arcs + per_place * places + _WORK_PER_STRIDE * strides
        dearer = 2 if self.network.never.dtype == object else 1
        return dearer * (_BYTES_PER_ARC * arcs + _BYTES_PER_PLACE * places), dearer * float(work)

    def holds(self, horizon: int, width: int) -> bool:
        """Whether the present grid will do."""
        slots = self.slots
        if not slots or slots.network is not self.network:
            return False
        return slots.width == width and horizon <= slots.reach

    def move_to(self, horizon: int, width: int) -> bool:
        """Carry the prices over to another grid. False if that cannot hold the trips."""
        if horizon >= self.network.never:
            return False
        if not self.holds(horizon, width):
            # A horizon that moves has some room to, so that the grid is seldom built again.
            room = horizon // 16 if self.network.until is None else 0
            ratio = width / self.slots.width if self.slots else 0
            self.slots = None  # type: ignore[assignment]  # so that only one grid is ever held
            self.slots = Slots(
                self.network, min(horizon + room, int(self.network.never) - 1), width
            )
            self._shares = [self.slots.shares_of_a_call(side) for side in (SILOS, PORTS)]
            slot = ((np.arange(self.slots.count) + 0.5) * ratio).astype(int)
            self.prices, self._drift = (
                [ratio * table.take(slot, axis=1, mode="clip") for table in tables]
                for tables in (self.prices, self._drift)
            )
        self.slots.end_at(horizon)
        return self.slots.stride > 0

    def tune(self, blur: float, momentum: float) -> None:
        """One step, with momentum: what is used too much gets dearer."""
        worth = np.maximum(self.worth + momentum * self._worth_drift, 0)
        prices = [
            np.maximum(price + momentum * drift, 0)
            for price, drift in zip(self.prices, self._drift, strict=True)
        ]
        earns = self.earnings(worth)
        loads, busy = self.slots.traffic(earns / blur, [price / blur for price in prices])
        worth = np.maximum(worth + _WORTH_STEP * blur * self.pressure(worth, loads, blur), 0)
        self._worth_drift, self.worth = worth - self.worth, worth
        if self._piles is not None:
            by_silo = np.zeros_like(busy[SILOS])
            np.add.at(by_silo.T, self._piles, busy[SILOS].T)
            busy[SILOS] = by_silo[..., self._piles]
        for side, bays in enumerate(self.bays):
            crowding = excess(busy[side] / np.maximum(bays.number, 1)[:, None])
            price = np.maximum(prices[side] + _PRICE_STEP * blur * self._shares[side] * crowding, 0)
            self._drift[side], self.prices[side] = price - self.prices[side], price

    def rescale(self, unit: float) -> None:
        """Count everything in another unit."""
        self.worth, self._worth_drift = self.worth / unit, self._worth_drift / unit
        for table in (*self.prices, *self._drift):
            table /= unit

    def most_earned(self, earns: np.ndarray) -> int:
        """What no plan's loads can earn more than: the trains' profit, and all the slots' price.

        `earns` [kinds, silos] is in whole numbers, and so is the answer.
        """
        prices = [whole(price) for price in self.prices]
        numbers = [bays.number for bays in self.bays]
        if self._piles is not None:
            prices[SILOS] = prices[SILOS][..., self._piles]
            numbers[SILOS] = numbers[SILOS] * (self._piles == np.arange(len(self._piles)))
        rent = sum(
            int((price[:, : self.slots.used].sum(axis=1) * number).sum())
            for price, number in zip(prices, numbers, strict=True)
        )
        return rent + int(self.slots.most_earned(earns.astype(float), prices))


def _quickest_trips(network: Network) -> np.ndarray:
    """[kinds, silos], with no wait; infinite where there is no route."""
    out, back = (
        np.where(way == NO_ROUTE, np.inf, way.astype(float))
        for way in (network.outbound, network.inbound)
    )
    load, unload = (each.work.min(axis=1).astype(float) for each in (network.silos, network.ports))
    return out.min(axis=1) + load + (back + unload[:, None]).min(axis=2)


def excess(ratio: np.ndarray) -> np.ndarray:
    """Of use over supply, kept from growing so large that a step overshoots."""
    return np.minimum(ratio - 1, 3)


def whole(amounts: np.ndarray) -> np.ndarray:
    return np.rint(np.nan_to_num(amounts).clip(0, _DEAREST) * WHOLE).astype(np.int64)
