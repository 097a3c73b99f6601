"""Prices on the bays' time slots, and what they prove.

Any prices give a valid bound, and that is worked out in whole numbers. Floats only tune them.
"""

import math

import numpy as np

from jaxce.bounds.slots import Slots, group_trains, pool_bays
from jaxce.model.step import NO_ROUTE, Network

_WORTH_STEP, _PRICE_STEP = 0.6, 0.35
_WHOLE = 2**20  # a load's worth in whole numbers, all of whose sums a float holds exactly
_BYTES_PER_ARC, _BYTES_PER_PLACE = 50, 120
_WORK_PER_ARC, _WORK_PER_PLACE, _WORK_PER_ROUND = 2.6e-8, 1.2e-7, 1.5e-4


class Market:
    """The worth of each silo's stock and the price of each slot. The unit is about one load.

    For the span, a load earns its share of its silo's worth. For tonnes, it earns its mass and
    pays that share.
    """

    def __init__(self, network: Network, worth: np.ndarray | None = None) -> None:
        """`worth` [silos] is a first guess at the cost of emptying each silo, in any unit."""
        self.network, self.by_tonnes = network, network.until is not None
        self.kind = group_trains(network).kind
        bays = pool_bays(network.silos), pool_bays(network.ports)
        self._pools = [len(each.number) for each in bays]
        trips = _quickest_trips(network)[self.kind]  # [groups, silos]
        served = np.isfinite(trips) & (network.stock > 0)
        self.stock = np.where(served.any(axis=0), network.stock, 0).astype(object)
        self.takes = np.where(served, network.takes[self.kind], 0).astype(object)
        if not self.by_tonnes:
            # Whole loads add up to a multiple of their common divisor.
            self.takes = np.minimum(self.takes, self.stock)
            unit = np.maximum(np.gcd.reduce(self.takes), 1)
            self.stock = -(-self.stock // unit) * unit
        self.shares = (self.takes / np.maximum(self.stock, 1)).astype(float)
        self.limited = self.shares.any(axis=0)
        self.loads = self.limited / np.where(self.limited, self.shares.max(axis=0), 1)
        trips = np.where(served, trips, 0).sum(axis=0) / np.maximum(served.sum(axis=0), 1)
        weights = served.any(axis=0) if self.by_tonnes else self.loads
        self.trip = float(trips @ weights / max(weights.sum(), 1))  # the mean, in ticks
        self._quickest = trips[served.any(axis=0)].min(initial=math.inf)
        if worth is None or not 0 < worth.sum() < math.inf:
            worth = self.loads * trips
        self.worth = 0 * trips if self.by_tonnes else self._scaled(worth)  # [silos]
        self.masses = (network.capacity[self.kind, None] / network.capacity.max()).astype(float)
        self.prices = [np.zeros((*each.number.shape, 1)) for each in bays]
        self._drift = [0 * each for each in (self.worth, *self.prices)]
        self.slots: Slots = None  # type: ignore[assignment]

    def _scaled(self, worth: np.ndarray) -> np.ndarray:
        """Only ratios matter for the span, so the mean load is kept at a worth of 1."""
        worth = np.maximum(worth, 1e-6 * self.loads) * self.limited
        return worth * self.loads.sum() / (worth.sum() or 1)

    def size(self, horizon: int, width: int) -> tuple[int, float]:
        """The bytes of such a grid, and the work of a step on it."""
        _, ports, silos = self.network.outbound.shape
        columns = len(self.kind) * (horizon // width + 1)
        arcs = columns * ports * (silos * self._pools[0] + (silos + 1) * self._pools[1])
        places = columns * (silos * self._pools[0] + ports * self._pools[1])
        rounds = 1 + horizon / max(self._quickest - width, width)
        work = _WORK_PER_ARC * arcs + _WORK_PER_PLACE * places + _WORK_PER_ROUND * rounds
        dearer = 2 if self.network.never.dtype == object else 1
        return dearer * (_BYTES_PER_ARC * arcs + _BYTES_PER_PLACE * places), dearer * float(work)

    def move_to(self, horizon: int, width: int) -> bool:
        """Carry the prices over to another grid. False if that cannot hold the trips."""
        if horizon >= self.network.never:
            return False
        old = self.slots
        if not old or (old.horizon, old.width) != (horizon, width):
            self.slots = Slots(self.network, horizon, width)
            self._steps = [_PRICE_STEP * self.slots.shares_of_a_call(side) for side in range(2)]
            ratio = width / old.width if old else 0
            slot = ((np.arange(self.slots.count) + 0.5) * ratio).astype(int)
            self.prices, self._drift[1:] = (
                [ratio * table.take(slot, axis=-1, mode="clip") for table in tables]
                for tables in (self.prices, self._drift[1:])
            )
        return self.slots.stride > 0

    def tune(self, blur: float, momentum: float) -> None:
        """One step, with momentum: what is used too much gets dearer."""
        now = self.worth, *self.prices
        worth, *prices = (
            np.maximum(table + momentum * drift, 0)
            for table, drift in zip(now, self._drift, strict=True)
        )
        earns = worth * self.shares
        if self.by_tonnes:
            earns = np.maximum(self.masses - earns, 0)
        loads, busy = self.slots.traffic(earns / blur, [price / blur for price in prices])
        if self.by_tonnes:
            taken = (loads * self.shares * (earns > 0)).sum(axis=0)
            worth = np.maximum(worth + _WORTH_STEP * blur * self.loads * _excess(taken), 0)
        else:
            taken = (loads * self.shares).sum(axis=0)
            mean = max(taken @ worth / worth.sum(), 1e-9)
            worth = self._scaled(worth - _WORTH_STEP * blur * self.loads * _excess(taken / mean))
        for side, bays in enumerate(self.slots.bays):
            excess = _excess(busy[side] / np.maximum(bays.number, 1)[..., None])
            prices[side] = np.maximum(prices[side] + blur * self._steps[side] * excess, 0)
        self._drift = [new - old for new, old in zip((worth, *prices), now, strict=True)]
        self.worth, self.prices = worth, prices

    def shortfall(self) -> float:
        """The share of the stocks' worth that no plan delivers by the horizon, if positive."""
        worth = _whole(self.worth).astype(object)
        earns = -(-worth * self.takes // np.maximum(self.stock, 1))
        return 1 - self._most(earns) / worth.sum()

    def most_tonnes(self) -> int:
        """In units of mass."""
        worth, capacity = _whole(self.worth).astype(object), self.network.capacity.astype(object)
        masses = -(-_WHOLE * capacity[self.kind, None] // capacity.max())
        # A part load earns less than a full one, or else less than nothing.
        earns = np.maximum(masses - worth * self.takes // np.maximum(self.stock, 1), 0)
        return (self._most(earns) + worth.sum()) * capacity.max() // _WHOLE

    def _most(self, earns: np.ndarray) -> int:
        """What no plan's loads can earn more than: the trains' profit, and all the slots' price."""
        prices = [_whole(price) for price in self.prices]
        rent = sum(
            int((price.sum(axis=-1) * bays.number).sum())
            for price, bays in zip(prices, self.slots.bays, strict=True)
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


def _excess(ratio: np.ndarray) -> np.ndarray:
    return np.minimum(ratio - 1, 3)


def _whole(amounts: np.ndarray) -> np.ndarray:
    return np.rint(amounts * _WHOLE).astype(np.int64)
