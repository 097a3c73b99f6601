"""Bounds for a network, from prices on the time of its trains and bays (docs/bounds.md).

A linear programme over flows of trips only suggests the prices. Any prices give a valid bound, and
that is worked out here afresh, with a margin for rounding, so nothing rests on the solver.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from jaxce.engine.calendar import open_time
from jaxce.model.step import NO_ROUTE, Network, Sites

_MARGIN = 1e-11  # far above the rounding of any sum here
_COVER_CELLS = 512
_URGENT_SETS = 32  # of the silos that are due first, that are weighed for lateness


class Prices(NamedTuple):
    """What a tick of each resource is worth. None is negative."""

    trains: np.ndarray  # [kinds]
    silos: np.ndarray  # [bays, silos]. Of a silo's piles, only the first one's counts
    ports: np.ndarray  # [bays, ports]
    standing: np.ndarray  # [kinds, ports], the worth of a train's being at each port


class Flows:
    """An exact network's times as floats, which are infinite where no plan can go."""

    def __init__(self, network: Network) -> None:
        self.network, piles = network, np.arange(len(network.stock))
        self.first_pile = piles if network.first_pile is None else network.first_pile
        self.is_first = self.first_pile == piles
        self.outbound, self.inbound = (
            np.where(way == NO_ROUTE, np.inf, way.astype(float))
            for way in (network.outbound, network.inbound)
        )
        self.load, self.unload = (
            np.where(sites.vacant == 0, sites.work.astype(float), np.inf)
            for sites in (network.silos, network.ports)
        )
        self.stock, self.takes = network.stock.astype(float), network.takes.astype(float)
        self.outbound[..., self.stock == 0] = np.inf
        load, unload = self.load.min(axis=1), self.unload.min(axis=1)

        # The earliest times, with no queue and no closure: [kinds, ports] and [kinds, silos].
        ready = np.full(unload.shape, np.inf)
        np.minimum.at(ready, (network.kind, network.home), network.available.astype(float))
        for _ in range(ready.shape[1] + 1):
            at_silo = (ready[..., None] + self.outbound).min(axis=1)
            at_port = ((at_silo + load)[..., None] + self.inbound).min(axis=1)
            ready = np.minimum(ready, at_port + unload)
        self.outbound[np.isinf(ready)] = self.inbound[np.isinf(at_silo)] = np.inf
        tails = (self.inbound + unload[:, None]).min(axis=2)
        self.first_load = self.least_by_silo(at_silo.min(axis=0))
        self.first_unload = at_port.min(axis=0)
        # [silos], from the end of loading to that of unloading.
        self.tail = self.least_by_silo(tails.min(axis=0))
        self.first_delivery = (at_silo + load + tails).min(axis=0)  # [silos]
        slowest = [
            _finite(times).max() for times in (self.outbound, self.load, self.inbound, self.unload)
        ]
        self.longest_trip = sum(slowest)
        self.supply = lru_cache(2**11)(self._supply)

    def fleet_prices(self) -> Prices:
        """Those under which only the trains' time counts."""
        trains, *others = self.supply(0)
        return Prices(np.ones_like(trains), *(0 * table for table in others))

    def least_by_silo(self, values: np.ndarray) -> np.ndarray:
        """[silos]: for each pile, the least of `values` over the piles of its silo."""
        least = values.copy()
        np.minimum.at(least, self.first_pile, values)
        return least[self.first_pile]

    def total_by_silo(self, values: np.ndarray) -> np.ndarray:
        """[silos]: the sum of `values` over each silo's piles, in the place of the first."""
        return np.bincount(self.first_pile, values, len(values))

    def train_time(self, end: int) -> np.ndarray:
        """[kinds]: the ticks for which the trains can work until `end`."""
        network = self.network
        # These stay whole numbers, since a difference of floats has no relative precision.
        trains = np.maximum(end - network.available, 0)
        if network.outages and (pauses := network.outages.closures):
            # A trip under way is finished, so an outage may overlap one trip's work.
            begins, ends = pauses.begins[1:], (pauses.reading + pauses.lost)[1:]
            overlaps = np.minimum(ends, end) - np.maximum(begins, network.available)
            trip = min(math.ceil(self.longest_trip * (1 + _MARGIN)), end)
            spared = (begins > network.available).astype(trains.dtype) * trip
            trains = trains - np.maximum(overlaps - spared, 0).sum(axis=0)
        return np.bincount(network.kind, trains.astype(float), len(self.load))

    def _supply(self, end: int) -> Prices:
        """The ticks of each resource that trips which are over by `end` can use."""
        network, until = self.network, np.full(len(self.first_unload), float(end))
        return Prices(
            self.train_time(end),
            self._open(network.silos, self.first_load, end - self.tail) * self.is_first,
            self._open(network.ports, self.first_unload, until),
            np.zeros(self.unload.shape[::2]),
        )

    def _open(self, sites: Sites, begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        never, dtype = float(self.network.never - 1), self.network.never.dtype
        edges = np.clip(
            [begins * (1 - _MARGIN / 1e3), ends + _MARGIN / 1e3 * _finite(abs(ends))], 0, never
        )
        ticks = np.array([[*map(round, edge)] for edge in edges.tolist()], dtype)
        first, last = open_time(sites.calendar, np.arange(len(begins)), ticks)
        return np.maximum(last - first, 0).astype(float) * (sites.vacant == 0)

    def worth(self, prices: Prices, end: int) -> float:
        """The worth of all that is on hand until `end`, rounded up."""
        network = self.network
        total = sum(
            (price * ticks).sum() for price, ticks in zip(prices, self.supply(end), strict=True)
        )
        return (total + prices.standing[network.kind, network.home].sum()) * (1 + _MARGIN)

    def leg_costs(self, prices: Prices) -> tuple[np.ndarray, np.ndarray]:
        """The cost of each leg: going out and loading, and coming in and unloading."""
        train, standing = prices.trains[:, None, None], prices.standing
        load = _priced(self.load, train + prices.silos[:, self.first_pile]).min(axis=1)
        unload = _priced(self.unload, train + prices.ports).min(axis=1)
        out = _priced(self.outbound, train) + standing[..., None] + load[:, None]
        return out, _priced(self.inbound, train) + (unload - standing)[:, None]

    def trip_costs(self, prices: Prices) -> np.ndarray:
        """[kinds, silos]: the least that a trip can cost, rounded down."""
        return self._trip_costs_by_port(prices).min(axis=2)

    def _trip_costs_by_port(self, prices: Prices) -> np.ndarray:
        out, back = self.leg_costs(prices)
        return (out.min(axis=1)[..., None] + back) * (1 - _MARGIN) - _MARGIN * prices.standing.max()

    def clearing_costs(self, prices: Prices) -> np.ndarray:
        """[silos]: the least that it can cost to empty each, in whole loads."""
        costs, stock, takes = self.trip_costs(prices), self.stock, self.takes
        most = -(-self.network.stock // np.maximum(self.network.takes.min(axis=0), 1))
        refunds = np.minimum(costs.min(axis=0), 0) * most.astype(float)
        costs = np.maximum(costs, 0)
        # Loads that are rounded up to a coarser unit need be no more.
        units = np.maximum(np.gcd.reduce(self.network.takes).astype(float), stock / _COVER_CELLS)
        cells = np.ceil(stock / units * (1 - _MARGIN)).astype(int)
        covers = cover_costs(costs, np.ceil(takes / units), cells.max() + 1)
        whole = covers[cells, range(len(cells))]
        fewest = np.ceil(stock / np.where(np.isinf(costs), 1, takes).max(axis=0) * (1 - _MARGIN))
        parts = _priced((costs / takes).min(axis=0), stock), _priced(costs.min(axis=0), fewest)
        return np.where(stock > 0, np.max([whole, *parts], axis=0) * (1 - _MARGIN) + refunds, 0)

    def affordable_by(self, prices: Prices, most: int, digits: int) -> Callable[[float], int]:
        """For a cost: the first time, up to `most`, by which the resources are worth so much.

        It is rounded down to so many binary `digits`.
        """
        grain = 1 + (most >> digits)

        @cache
        def worth_after(steps: int) -> float:
            return self.worth(prices, steps * grain)

        def first_time(cost: float) -> int:
            steps = bisect_left(range(most // grain), cost, key=worth_after)
            return max(0, (steps - 1) * grain + 1)

        return first_time

    def span_bound(self, prices: Prices) -> int:
        soonest = self.first_delivery[self.stock > 0].max() * (1 - _MARGIN / 1e3)
        by = self.affordable_by(prices, int(self.network.never), digits=40)
        return max(math.ceil(soonest), by(self.clearing_costs(prices).sum()))

    def tonnes_bound(self, prices: Prices, trips: np.ndarray) -> int:
        """In units of mass, given that each silo gets at most `trips` [silos]."""
        return math.floor(self.most_worth(prices, trips, 1.0))

    def most_worth(self, prices: Prices, trips: np.ndarray, worth: np.ndarray | float) -> float:
        """Of the loads by `until`, if a unit of mass has this `worth` [silos, ports]."""
        by_port = self._trip_costs_by_port(prices)
        full = self.network.capacity.astype(float)[:, None, None] * worth
        costs, gains = by_port.min(axis=2), np.maximum(full - by_port, 0).max(axis=2)
        per_unit = (gains / np.maximum(self.takes, 1)).max(axis=0)
        # A trip may cost less than nothing, and a silo's one part load is refunded in full.
        refund = np.maximum(-costs.min(axis=0), 0)
        by_stock = np.where(self.takes[0] > 0, self.stock * per_unit + refund, np.inf)
        gained = np.minimum(trips * gains.max(axis=0), by_stock).sum() * (1 + _MARGIN)
        return gained + self.worth(prices, int(self.network.until))

    def lateness_bound(self, prices: Prices, span: int, digits: int = 11) -> int:
        """Each silo needs its own bays, and the nth of any set to be cleared needs n silos' work.

        Times are rounded down to so many binary `digits`.
        """
        dated = np.flatnonzero(self.total_by_silo(self.stock) > 0)
        dated = dated[np.argsort(self.network.due[dated], kind="stable")]
        dues, most = self.network.due[dated].tolist(), span + span // 2 + 1
        costs, by = self.clearing_costs(prices), self.affordable_by(prices, most, digits)
        spare, costs = np.minimum(costs, 0).sum(), self.total_by_silo(np.maximum(costs, 0))
        soonest = -self.least_by_silo(-np.where(self.stock > 0, self.first_delivery, 0))
        by_own_bays = self._cleared_by_own_bays(dated, dues[0] if dues else 0, most, digits)
        alone = [
            max(math.ceil(soonest[silo] * (1 - _MARGIN / 1e3)), by(costs[silo] + spare))
            for silo in dated
        ]
        alone = list(map(max, alone, by_own_bays))

        def with_first(count: int) -> int:
            """The `count` silos that are due first share the resources; each other counts alone."""
            shared = (by(work + spare) for work in np.sort(costs[dated[:count]]).cumsum())
            ends = [*map(max, sorted(alone[:count]), shared), *alone[count:]]
            return sum(max(end - due, 0) for end, due in zip(ends, dues, strict=True))

        counts = np.linspace(0, len(dated), _URGENT_SETS + 1).round().astype(int)
        return max(map(with_first, set(counts.tolist())))

    def _cleared_by_own_bays(
        self, silos: np.ndarray, earliest: int, most: int, digits: int
    ) -> Iterator[int]:
        """The soonest for each of `silos`; or 0 if that is by `earliest`, and so cannot matter."""
        zero = Prices(*(np.zeros_like(table) for table in self.fleet_prices()))
        # With these prices, a load costs about the same in any bay.
        speeds = 1 / np.maximum(self.load.min(axis=0), 1)
        costs = self.total_by_silo(self.clearing_costs(zero._replace(silos=speeds)))
        on_hand = (speeds * self.supply(min(earliest, most)).silos).sum(axis=0)
        for silo in silos:
            if on_hand[silo] >= costs[silo]:
                yield 0
            else:
                prices = zero._replace(silos=speeds * (np.arange(len(costs)) == silo))
                yield self.affordable_by(prices, most, digits)(costs[silo])


def cover_costs(costs: np.ndarray, takes: np.ndarray, cells: int) -> np.ndarray:
    """[cells, silos]: the least cost of taking so much. The arguments are [kinds, silos]."""
    table, silos = np.zeros((cells, costs.shape[1])), np.arange(costs.shape[1])
    takes = np.clip(takes, 1, cells).astype(int)
    for left in range(1, cells):
        table[left] = (costs + table[np.maximum(left - takes, 0), silos]).min(axis=0)
    return table


def _priced(ticks: np.ndarray, price: np.ndarray) -> np.ndarray:
    """What is impossible stays so, even if it is free."""
    return np.where(np.isinf(ticks), np.inf, _finite(ticks) * price)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(values), 0, values)
