"""A network on a grid of time slots, and the most that its trains can earn there, each alone.

A train waits at a site, takes a bay from one slot up to another, and travels on. Every time is
rounded down to its slot. So any true plan is a path for each train, and no two of its calls at a
bay share a slot.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxce.engine.calendar import open_time, work_ends
from jaxce.model.step import NO_ROUTE, Network, Sites

_DEAD_END = -1e12  # the earnings of a train that cannot finish; finite, so that it can be smoothed
_MOST_BAYS = 4  # that are told apart at a site
_MOST_OUT_OF_SERVICE = 4  # trains whose outages are heeded


class Fleet(NamedTuple):
    """The trains, in groups that can do the same."""

    group: np.ndarray  # [trains]
    kind: np.ndarray  # [groups]
    alone: list[int]  # the first groups are these trains, which have outages


class Bays(NamedTuple):
    """The bays of the silos or of the ports, in pools of equal speed."""

    work: np.ndarray  # [kinds, pools, sites]
    number: np.ndarray  # [pools, sites]


class Calls(NamedTuple):
    """Every call that can begin at the silos, or at the ports."""

    rows: slice  # of the table of places, which has a row for each group and site
    end: np.ndarray  # [pools, groups, sites, slots], the first slot that it leaves free
    onward: np.ndarray  # [ways, pools, groups * sites, slots], the flat place to which it leads
    lag: int  # the fewest slots from its beginning to the next arrival


def group_trains(network: Network) -> Fleet:
    pauses = network.outages and network.outages.closures
    lost = pauses.lost[-1] if pauses else 0 * network.kind
    longest = np.argsort(-lost, kind="stable")[:_MOST_OUT_OF_SERVICE]
    alone = [int(train) for train in longest if lost[train] > 0]
    label = network.kind.copy()
    label[alone] = np.arange(-len(alone), 0)
    _, first, group = np.unique(label, return_index=True, return_inverse=True)
    return Fleet(group, network.kind[first], alone)


def pool_bays(sites: Sites) -> Bays:
    """Where there are too many to tell apart, all are taken to be as fast as the fastest."""
    present, fastest = sites.vacant == 0, sites.work.min(axis=1, keepdims=True)
    if len(present) > _MOST_BAYS or (sites.work == fastest).all():
        return Bays(fastest, present.sum(axis=0, keepdims=True))
    return Bays(sites.work, present.astype(int))


class Slots:
    """The paths that are over by the tick `horizon`, on slots of `width` ticks.

    A place is a group's being at a site in a slot. The table of places has a last column for
    arriving too late, and a last row for having stopped.
    """

    def __init__(self, network: Network, horizon: int, width: int) -> None:
        self.network, self.horizon, self.width = network, horizon, width
        self.count = horizon // width + 1
        self.fleet = fleet = group_trains(network)
        self.bays = pool_bays(network.silos), pool_bays(network.ports)
        groups, (_, ports, silos) = len(fleet.kind), network.outbound.shape
        self.shape = groups * (silos + ports) + 1, self.count + 1
        self._stopped = (self.shape[0] - 1) * self.shape[1]
        self._silo_rows = np.arange(groups * silos).reshape(groups, silos).T
        port_rows = groups * silos + np.arange(groups * ports).reshape(groups, ports).T
        outbound = np.where(network.stock > 0, network.outbound, NO_ROUTE)

        loaded, unloaded = map(self._work_ends, (network.silos, network.ports), self.bays)
        leaves, first = unloaded.copy(), network.available.copy()
        for group, train in enumerate(fleet.alone):
            leaves[:, group] = self._in_service(train, leaves[:, group])
            first[[train]] = self._in_service(train, first[[train]])
        ways_in, ways_out = (
            np.moveaxis(way[fleet.kind], 2, 0)[:, None, ..., None]
            for way in (network.inbound, outbound)
        )
        to_ports = self._arrivals(loaded, ways_in, port_rows[:, None, :, None, None])
        to_silos = self._arrivals(leaves, ways_out, self._silo_rows[:, None, :, None, None])
        stops = np.where(unloaded <= horizon, self._stopped, self.count)
        self.calls = (
            self._calls(0, loaded, to_ports),
            self._calls(groups * silos, unloaded, to_silos, stops[None]),
        )
        first_ways = outbound[network.kind, network.home].T
        sets_out = self._arrivals(first, first_ways, self._silo_rows[:, fleet.group])
        self._starts = np.vstack([sets_out, np.full(len(first), self._stopped)])  # [ways, trains]

    def _work_ends(self, sites: Sites, bays: Bays) -> np.ndarray:
        """[pools, groups, sites, slots], in ticks; past the horizon in a bay that is lacking."""
        begins = np.arange(self.count).astype(self.network.never.dtype) * self.width
        work = bays.work[self.fleet.kind].swapaxes(0, 1)[..., None]
        site = np.arange(work.shape[2])[:, None]
        ends = work_ends(sites.calendar, site, begins + 0 * site, work)
        ends[np.broadcast_to(bays.number[:, None] == 0, ends.shape[:3])] = self.count * self.width
        return ends

    def shares_of_a_call(self, side: int) -> np.ndarray:
        """[pools, sites, slots]: about what part of a call's work is done in each slot."""
        calendar = (self.network.silos, self.network.ports)[side].calendar
        work = self.bays[side].work[self.fleet.kind].max(axis=0)[..., None]
        edges = np.arange(self.count + 1).astype(self.network.never.dtype) * self.width
        site = np.arange(work.shape[1])[:, None]
        worked = np.diff(open_time(calendar, site, edges + 0 * site))
        return (worked / np.maximum(work, self.width)).astype(float)

    def _in_service(self, train: int, ready: np.ndarray) -> np.ndarray:
        return work_ends(self.network.outages, np.int32(train), ready, np.ones_like(ready)) - 1

    def _slot(self, ticks: np.ndarray) -> np.ndarray:
        return np.minimum(ticks // self.width, self.count).astype(np.intp)

    def _arrivals(self, leaves: np.ndarray, way: np.ndarray, row: np.ndarray) -> np.ndarray:
        slot = np.where(way == NO_ROUTE, self.count, self._slot(leaves + way))
        return row * self.shape[1] + slot

    def _calls(self, row: int, ends: np.ndarray, arrivals: np.ndarray, *stops: np.ndarray) -> Calls:
        soonest = (arrivals % self.shape[1]).reshape(-1, self.count).min(axis=0)
        lag = (soonest - np.arange(self.count))[soonest < self.count].min(initial=self.count)
        onward = np.concatenate([arrivals, *stops])
        onward = onward.reshape(*onward.shape[:2], -1, self.count)
        return Calls(slice(row, row + onward.shape[2]), self._slot(ends), onward, int(lag))

    @property
    def stride(self) -> int:
        """The slots that can be worked out at once. If 0, a trip may take no time: do not ask."""
        return sum(calls.lag for calls in self.calls)

    def _windows(self) -> Iterator[tuple[int, int, int]]:
        """Silos (0) or ports (1) and a range of slots, each leading only to those before it."""
        lag = self.calls[0].lag
        for top in range(self.count + lag, 0, -self.stride):
            for side, high in ((1, top), (0, top - lag)):
                if (low := max(high - self.stride, 0)) < min(high, self.count):
                    yield side, low, min(high, self.count)

    def _gains(self, worth: np.ndarray, prices: Sequence[np.ndarray]) -> list[np.ndarray]:
        """[pools, groups * sites, slots] for each side: what each call earns, less its slots."""
        gains = []
        for calls, price, earns in zip(
            self.calls, prices, (worth[..., None], np.zeros(1)), strict=True
        ):
            paid = np.zeros((len(price), 1, price.shape[1], self.count + 1))
            price.cumsum(axis=-1, out=paid[:, 0, :, 1:])
            gain = earns + paid[..., :-1] - np.take_along_axis(paid, calls.end, axis=-1)
            gains.append(gain.reshape(calls.onward.shape[1:]))
        return gains

    def _table(self) -> np.ndarray:
        ahead = np.full(self.shape, _DEAD_END)
        ahead[-1] = 0
        return ahead

    def most_earned(self, worth: np.ndarray, prices: Sequence[np.ndarray]) -> float:
        """By all the trains. It is exact if the arguments are whole numbers.

        A load earns its `worth` [groups, silos]. `prices` are [pools, sites, slots] for each side.
        """
        gains, ahead = self._gains(worth, prices), self._table()
        for side, low, high in self._windows():
            calls = self.calls[side]
            after = ahead.take(calls.onward[..., low:high]).max(axis=0)
            ahead[calls.rows, low:high] = (after + gains[side][..., low:high]).max(axis=0)
            waits = ahead[calls.rows, low : high + 1][:, ::-1]
            np.maximum.accumulate(waits, axis=1, out=waits)
        return ahead.take(self._starts).max(axis=0).sum()

    def traffic(
        self, worth: np.ndarray, prices: Sequence[np.ndarray]
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The mean loads and trains in each slot, shaped as the arguments are.

        Each train takes each path with a chance in proportion to exp(earnings).
        """
        gains, ahead, choices = self._gains(worth, prices), self._table(), []
        for side, low, high in self._windows():
            calls = self.calls[side]
            onward = np.ascontiguousarray(calls.onward[..., low:high])
            odds = ahead.take(onward) + gains[side][..., low:high]
            best = odds.max(axis=(0, 1))
            odds = _exp(odds - best)
            ahead[calls.rows, low:high] = best + np.log(odds.sum(axis=(0, 1)))
            waits = ahead[calls.rows, low : high + 1][:, ::-1]
            np.logaddexp.accumulate(waits, axis=1, out=waits)
            choices.append((side, low, high, onward, odds, best))

        # `waiting` is the log of the arrivals so far, each over the odds of all its ways on.
        arrivals, waiting = np.zeros(self.shape), np.full(self.shape, _DEAD_END)
        odds = ahead.take(self._starts)
        odds = _exp(odds - odds.max(axis=0))
        np.add.at(arrivals.ravel(), self._starts, odds / odds.sum(axis=0))
        begun = [np.zeros(gain.shape) for gain in gains]
        for side, low, high, onward, odds, best in reversed(choices):
            here = self.calls[side].rows, slice(low, high)
            waits = waiting[here[0], low : high + 1]
            waits[:, 1:] = np.log(arrivals[here] + 1e-30) - ahead[here]
            np.logaddexp.accumulate(waits, axis=1, out=waits)
            odds *= _exp(waits[:, 1:] + best)
            np.add.at(arrivals.ravel(), onward.ravel(), odds.ravel())
            begun[side][..., low:high] = odds.sum(axis=0)
        loads = begun[0].sum(axis=(0, 2)).reshape(worth.shape)
        return loads, list(map(self._occupied, self.calls, begun))

    def _occupied(self, calls: Calls, begun: np.ndarray) -> np.ndarray:
        pools, _, sites, _ = calls.end.shape
        rows = np.arange(pools * sites).reshape(pools, 1, sites, 1) * self.shape[1]
        ended = np.bincount((rows + calls.end).ravel(), begun.ravel(), rows.size * self.shape[1])
        change = begun.reshape(calls.end.shape).sum(axis=1)
        return (change - ended.reshape(pools, sites, -1)[..., :-1]).cumsum(axis=-1)


def _exp(logs: np.ndarray) -> np.ndarray:
    """Underflow is many times slower, so it is kept away."""
    return np.exp(np.maximum(logs, -60.0))
