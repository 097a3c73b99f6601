"""A network on a grid of time slots, and the most that its trains can earn there, each alone.

A train waits at a site, takes a bay from one slot up to another, and travels on. Every time is
rounded down to its slot. So any true plan is a path for each train, and no two of its calls at a
bay share a slot.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxce.engine.calendar import open_time, work_ends
from jaxce.model.step import NO_ROUTE, Network, Sites

SILOS, PORTS = range(2)  # the two sides
_DEAD_END = -1e12  # the earnings of a train that cannot finish; finite, so that it can be smoothed
_LEAST_LOG = -650.0  # of odds that a double holds with room to spare
PLAIN_RANGE = 1300  # the greatest worth of a load for which that is range enough
_TRICKLE = 1e-15  # trains in every call, so that no product underflows
_WIDE = 128  # columns
_MOST_BAYS = 4  # that are told apart at a site
_MOST_OUT_OF_SERVICE = 4  # trains whose outages are heeded


class Fleet(NamedTuple):
    """The trains, in groups that can do the same."""

    group: np.ndarray  # [trains]
    kind: np.ndarray  # [groups], that of one of its trains
    alone: list[int]  # the first groups are these trains, which have outages


class Bays(NamedTuple):
    """The bays of the silos or of the ports, in pools of equal speed."""

    work: np.ndarray  # [kinds, pools, sites]
    number: np.ndarray  # [pools, sites]


class Window(NamedTuple):
    """The calls that begin in some slots, at the silos or the ports. None leads to another."""

    side: int
    low: int
    high: int
    onward: np.ndarray  # [ways, pools, slots, groups * sites], flat places on the other side


def group_trains(network: Network, horizon: int) -> Fleet:
    """Kinds that differ only in name, or in where they start, are one group."""
    lost = np.zeros(len(network.kind), network.never.dtype)
    if network.outages:
        edges = np.array([[0], [horizon]], lost.dtype) + lost
        first, last = open_time(network.outages, np.arange(len(lost)), edges)
        lost = horizon - (last - first)
    longest = np.argsort(-lost, kind="stable")[:_MOST_OUT_OF_SERVICE]
    alone = [int(train) for train in longest if lost[train] > 0]
    tables = [network.outbound, network.inbound, network.silos.work, network.ports.work]
    tables += [network.capacity, network.takes]
    traits = np.hstack([table.reshape(len(table), -1) for table in tables])
    first_alike = (traits[:, None] == traits).all(axis=2).argmax(axis=1)
    label = first_alike[network.kind]
    label[alone] = np.arange(-len(alone), 0)
    _, first, group = np.unique(label, return_index=True, return_inverse=True)
    return Fleet(group, network.kind[first], alone)


def pool_bays(sites: Sites) -> Bays:
    """Where there are too many to tell apart, all are taken to be as fast as the fastest."""
    present, fastest = sites.vacant == 0, sites.work.min(axis=1, keepdims=True)
    if len(present) > _MOST_BAYS or (sites.work == fastest).all():
        return Bays(fastest, present.sum(axis=0, keepdims=True))
    return Bays(sites.work, present.astype(int))


def ways_on(journeys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each way leads and its ticks, [ways, groups, sites], from [groups, sites, onward].

    Most pairs of sites have no route, so there are only as many ways as the busiest site has.
    """
    missing = journeys == NO_ROUTE
    ways = max((~missing).sum(axis=2).max(), 1)
    sites = np.argsort(missing, axis=2, kind="stable")[..., :ways]
    return np.moveaxis(sites, 2, 0), np.moveaxis(np.take_along_axis(journeys, sites, 2), 2, 0)


class Slots:
    """The paths that are over by a horizon, of at most `reach` ticks, on slots of `width` ticks.

    A place is a group's being at a site in a slot. The silos and the ports each have a table of
    places, [slots + 2, groups * sites]. Its last rows are for arriving too late and for stopping.
    """

    def __init__(self, network: Network, reach: int, width: int) -> None:
        self.network, self.reach, self.width = network, reach, width
        self.count = reach // width + 1
        self.fleet = fleet = group_trains(network, reach)
        self.bays = pool_bays(network.silos), pool_bays(network.ports)
        groups, (_, ports, silos) = len(fleet.kind), network.outbound.shape
        self._columns = groups * silos, groups * ports
        self._too_late = self.count * self._columns[SILOS]  # flat places, in the silos' table
        self._stopped = self._too_late + self._columns[SILOS]

        loaded, self._unloaded = map(self._work_ends, (network.silos, network.ports), self.bays)
        leaves, first = self._unloaded.copy(), network.available.copy()
        for group, train in enumerate(fleet.alone):
            leaves[:, :, group] = self._in_service(train, leaves[:, :, group])
            first[[train]] = self._in_service(train, first[[train]])
        self._paid_to = [self._first_free(ends) for ends in (loaded, self._unloaded)]

        port, way_in = ways_on(network.inbound[fleet.kind])
        silo, way_out = ways_on(np.where(network.stock > 0, network.outbound, NO_ROUTE)[fleet.kind])
        way_in, way_out = (
            np.where(way == NO_ROUTE, self.count * width, way) for way in (way_in, way_out)
        )
        each_group = np.arange(groups)[:, None]
        to_port, to_silo = each_group * ports + port, each_group * silos + silo
        lags = self._lag(loaded, way_in), self._lag(leaves, way_out)
        # The slots that can be worked out at once. If 0, a trip may take no time: do not ask.
        self.stride = sum(lags)
        legs = (loaded, way_in, to_port), (leaves, way_out, to_silo)
        self._all_windows = [
            Window(side, low, high, self._onward(side, slice(low, high), *legs[side]))
            for side, low, high in self._cuts(lags[SILOS])
        ]

        at_home = slice(None), fleet.group, network.home
        sets_out = self._slot(first + way_out[at_home]) * self._columns[SILOS] + to_silo[at_home]
        self._starts = np.vstack([sets_out, np.full(len(first), self._stopped)])  # [ways, trains]
        self.end_at(reach)

    def end_at(self, horizon: int) -> None:
        """Let trains stop only after an unloading that is over by the tick `horizon`."""
        self.horizon, self.used = horizon, horizon // self.width + 1
        stops = np.where(self._unloaded <= horizon, self._stopped, self._too_late)
        stops = stops.reshape(len(stops), self.count, -1)
        self._windows = [window for window in self._all_windows if window.low < self.used]
        for side, low, high, onward in self._windows:
            if side == PORTS:
                onward[-1] = stops[:, low:high]

    def _work_ends(self, sites: Sites, bays: Bays) -> np.ndarray:
        """[pools, slots, groups, sites], in ticks; out of reach in a bay that is lacking."""
        begins = np.arange(self.count).astype(self.network.never.dtype) * self.width
        work = bays.work[self.fleet.kind].swapaxes(0, 1)[:, None]
        site = np.arange(work.shape[-1])
        ends = work_ends(sites.calendar, site, begins[:, None, None] + 0 * site, work)
        ends[np.broadcast_to(bays.number[:, None, None] == 0, ends.shape)] = self.count * self.width
        return ends

    def shares_of_a_call(self, side: int) -> np.ndarray:
        """[pools, slots, sites]: about what part of a call's work is done in each slot."""
        calendar = (self.network.silos, self.network.ports)[side].calendar
        work = self.bays[side].work[self.fleet.kind].max(axis=0)[:, None]
        edges = np.arange(self.count + 1).astype(self.network.never.dtype) * self.width
        site = np.arange(work.shape[-1])
        worked = np.diff(open_time(calendar, site, edges[:, None] + 0 * site), axis=0)
        return (worked / np.maximum(work, self.width)).astype(float)

    def _in_service(self, train: int, ready: np.ndarray) -> np.ndarray:
        return work_ends(self.network.outages, np.int32(train), ready, np.ones_like(ready)) - 1

    def _slot(self, ticks: np.ndarray) -> np.ndarray:
        slots = ticks // self.width
        return np.minimum(slots, self.count, out=slots).astype(np.intp, copy=False)

    def _first_free(self, ends: np.ndarray) -> np.ndarray:
        """The first slot that each call leaves free, flat in [pools, slots + 1, sites]."""
        pools, sites = len(ends), ends.shape[-1]
        pool = np.arange(pools).reshape(-1, 1, 1, 1)
        return (pool * (self.count + 1) + self._slot(ends)) * sites + np.arange(sites)

    def _lag(self, leaves: np.ndarray, ways: np.ndarray) -> int:
        """The fewest slots from the beginning of a call to the next arrival."""
        soonest = self._slot((leaves + ways.min(axis=0)).min(axis=(0, 2, 3)))
        return int((soonest - np.arange(self.count))[soonest < self.count].min(initial=self.count))

    def _cuts(self, lag: int) -> Iterator[tuple[int, int, int]]:
        """A side and a range of slots, each leading only to those that came before it."""
        for top in range(self.count + lag, 0, -self.stride) if self.stride else ():
            for side, high in ((PORTS, top), (SILOS, top - lag)):
                if (low := max(high - self.stride, 0)) < min(high, self.count):
                    yield side, low, min(high, self.count)

    def _onward(
        self, side: int, slots: slice, leaves: np.ndarray, ways: np.ndarray, column: np.ndarray
    ) -> np.ndarray:
        places = self._slot(leaves[:, slots] + ways[:, None, None])
        places *= self._columns[1 - side]
        places += column[:, None, None]
        if side == PORTS:  # one more way, which `end_at` fills in
            places = np.concatenate([places, places[:1]])
        return places.reshape(*places.shape[:3], -1)

    def _gains(
        self, worth: np.ndarray, prices: Sequence[np.ndarray], dtype: type
    ) -> list[np.ndarray]:
        """[pools, slots, groups * sites] for each side: what each call earns, less its slots."""
        gains = []
        for side, price in enumerate(prices):
            paid: np.ndarray = np.zeros((len(price), self.count + 1, price.shape[-1]), dtype)
            paid[:, 1:] = price.cumsum(axis=1)
            gain = paid[:, :-1, None] - paid.take(self._paid_to[side])
            if side == SILOS:
                gain += worth[self.fleet.kind].astype(dtype)
            gains.append(gain.reshape(len(gain), self.count, -1))
        return gains

    def _tables(self, fill: float, dtype: type) -> list[np.ndarray]:
        tables = [np.full((self.count + 2, columns), fill, dtype) for columns in self._columns]
        tables[SILOS][-1] = 0
        return tables

    def most_earned(self, worth: np.ndarray, prices: Sequence[np.ndarray]) -> float:
        """By all the trains. It is exact if the arguments are whole numbers.

        A load earns its `worth` [kinds, silos]. `prices` are [pools, slots, sites] for each side.
        """
        gains, ahead = self._gains(worth, prices, np.float64), self._tables(_DEAD_END, np.float64)
        for side, low, high, onward in self._windows:
            after = ahead[1 - side].take(onward).max(axis=0)
            ahead[side][low:high] = (after + gains[side][:, low:high]).max(axis=0)
            _accumulate(np.maximum, ahead[side][low : high + 1][::-1])
        return ahead[SILOS].take(self._starts).max(axis=0).sum()

    def traffic(
        self, worth: np.ndarray, prices: Sequence[np.ndarray]
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The mean loads and trains in each slot, shaped as the arguments are.

        Each train takes each path with a chance in proportion to exp(earnings).
        """
        gains, ahead = self._gains(worth, prices, np.float32), self._tables(_DEAD_END, np.float32)
        # Within a window, a train's prospects seldom differ by more than half a load.
        weigh = Waits if worth.max() < PLAIN_RANGE else WaitsInLogs
        choices = []
        for side, low, high, onward in self._windows:
            ways, logs = ahead[1 - side].take(onward), ahead[side][low : high + 1]
            ways += gains[side][:, low:high]
            ways -= np.maximum.reduce(ways, axis=(0, 1), out=logs[:-1])
            choices.append((_exp(ways), weigh(logs, np.add.reduce(ways, axis=(0, 1)))))

        arrivals = self._tables(0, np.float32)
        flat = [table.ravel() for table in arrivals]
        first_ways = ahead[SILOS].take(self._starts)
        first_ways = _exp(first_ways - first_ways.max(axis=0))
        np.add.at(flat[SILOS], self._starts, first_ways / first_ways.sum(axis=0))
        begun = [np.zeros_like(gain) for gain in gains]
        for side, low, high, onward in reversed(self._windows):
            trains, waits = choices.pop()
            by_best_way, still_waiting = waits.served(arrivals[side][low:high])
            arrivals[side][high] += still_waiting
            trains *= (by_best_way + _TRICKLE).astype(np.float32)
            np.add.at(flat[1 - side], onward.ravel(), trains.ravel())
            np.add.reduce(trains, axis=0, out=begun[side][:, low:high])
        loads = np.zeros(worth.shape)
        np.add.at(loads, self.fleet.kind, begun[SILOS].sum(axis=(0, 1)).reshape(-1, worth.shape[1]))
        return loads, list(map(self._occupied, self._paid_to, begun))

    def _occupied(self, first_free: np.ndarray, begun: np.ndarray) -> np.ndarray:
        ended = np.zeros((len(begun), self.count + 1, first_free.shape[-1]), begun.dtype)
        np.add.at(ended.ravel(), first_free.ravel(), begun.ravel())
        return (begun.reshape(first_free.shape).sum(axis=2) - ended[:, :-1]).cumsum(axis=1)


class Waits:
    """The odds of each slot of a window for a train that may wait, as plain numbers on one scale.

    What is more than a double's range below the best counts as a dead end.
    """

    def __init__(self, logs: np.ndarray, ways: np.ndarray) -> None:
        """Turn `logs` [slots + 1, columns] into those of the odds of all paths from each slot on.

        They come as those of each slot's best way, and lastly of waiting beyond the window. `ways`
        [slots, columns] is the odds of all a slot's ways, against its best.
        """
        scale = np.maximum.reduce(logs)
        self._best = np.exp(np.maximum(logs - scale, _LEAST_LOG), dtype=np.float64)
        odds = self._best.copy()
        odds[:-1] *= ways
        self._from_here = _accumulate(np.add, odds[::-1])[:0:-1]
        totals = np.log(self._from_here)
        totals[totals < _LEAST_LOG + 20] = _DEAD_END
        logs[:-1] = totals + scale

    def served(self, arrivals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The trains that take each slot's best way, and those that wait beyond the window."""
        waiting = _accumulate(np.add, arrivals / self._from_here)
        return waiting * self._best[:-1], waiting[-1] * self._best[-1]


class WaitsInLogs(Waits):
    """For odds of any range. Its sums take several times as long."""

    def __init__(self, logs: np.ndarray, ways: np.ndarray) -> None:
        self._best = logs.astype(np.float64)
        odds = self._best.copy()
        odds[:-1] += np.log(ways)
        logs[:-1] = self._from_here = _accumulate(np.logaddexp, odds[::-1])[:0:-1]

    def served(self, arrivals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        waiting = _accumulate(np.logaddexp, np.log(arrivals + _TRICKLE) - self._from_here)
        return _exp(waiting + self._best[:-1]), _exp(waiting[-1] + self._best[-1])


def _accumulate(combine: np.ufunc, table: np.ndarray) -> np.ndarray:
    """Down the rows, in place. NumPy's own goes a column at a time, which is slow if it is wide."""
    if table.shape[1] < _WIDE:
        return combine.accumulate(table, out=table)
    for above, row in pairwise(table):
        combine(above, row, out=row)
    return table


def _exp(logs: np.ndarray) -> np.ndarray:
    """In place. Underflow is many times slower, so it is kept away."""
    return np.exp(np.maximum(logs, -30.0, out=logs), out=logs)
