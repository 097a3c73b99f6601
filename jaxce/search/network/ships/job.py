"""The work that is left for the ships, as floats that are the same on any grid.

Time counts in mean trips, mass in the largest loads, and money in the dearest mean trip.
"""

import numpy as np

from jaxce.engine.calendar import Calendar, open_time, work_ends
from jaxce.model import mask, step
from jaxce.model.step import NO_ROUTE, Network, Sites, State

_SAMPLES = 97  # times of arrival, over which a wait for opening hours is averaged
_LONGEST = 10**4  # mean trips, until the last train or ship is there
_LATENESS_FIRST = 40.0  # a ship's hour, in a train's, where lateness is the objective
_LEAST_FARE = 1e-3  # in a ship's hour; even free travel should be short


class Job:
    """From `origin` [..., 1] on. A time is infinite where there is no route."""

    def __init__(self, network: Network, origin: State) -> None:
        assert network.stem and origin.stores
        self.network, self.origin, self.stem = network, origin, network.stem
        stem, claims = network.stem, mask.claims_in(network, origin)
        assert claims.wanted is not None
        self.units = float(network.capacity[network.kind].max())  # of mass, in a load
        self.capacity = network.capacity.astype(float) / self.units  # [kinds]
        self.stock = claims.unclaimed[:, 0].astype(float) / self.units  # [piles]
        self.wanted = claims.wanted[:, 0].astype(float) / self.units  # [bins]
        piles = np.arange(len(self.stock))
        self.silo = piles if network.first_pile is None else network.first_pile  # [piles]

        out, back = (
            np.where(way == NO_ROUTE, np.inf, way.astype(float))
            for way in (network.outbound, network.inbound)
        )
        load, unload = _mean_work(network.silos), _mean_work(network.ports)
        # [kinds, piles, ports]: whether a trip could be of use.
        self.is_useful = np.isfinite(back) & (self.wanted[stem.bin] > 0)
        self.is_useful &= (np.isfinite(out).any(axis=1) & (self.stock > 0))[..., None]
        self.is_useful &= np.isin(np.arange(len(self.capacity)), network.kind)[:, None, None]
        trips = ((out.min(axis=1) + load)[..., None] + back + unload[:, None])[self.is_useful]
        ready = np.minimum(origin.when[:, 0], network.never - 1)
        latest = float(max(ready.max(), origin.stores.starts.max()))
        # In a mean trip. Trips that take next to no time must not be lost in a float's rounding.
        self.ticks = max(float(trips.mean()) if len(trips) else 0.0, latest / _LONGEST, 1.0)
        self.outbound, self.inbound = out / self.ticks, back / self.ticks
        self.load, self.unload = load / self.ticks, unload / self.ticks  # [kinds, sites]
        self.fare, self.demurrage = self._money()

        self.ready = self.times(ready)  # [trains]
        self.homes = step.ports_ahead(origin)  # [trains]
        self.loading = self.times(stem.loading)  # [ships]
        self.starts = self.times(origin.stores.starts[:, 0])  # [ships], the soonest
        self.deadline = np.maximum(self.times(stem.due) - self.loading, self.starts)  # [ships]
        self.deadline = self.in_turn(self.deadline, self.loading)
        self.begin = float(self.ready.min())
        reach = float(network.never - 1) / self.ticks
        self.end = max(min(self.deadline.max(), reach), self.begin + 2)
        self.silo_wait = self._mean_delays(network.silos, self.load)  # [kinds, piles]
        self.port_wait = self._mean_delays(network.ports, self.unload)  # [kinds, ports]

        self.line_bin: np.ndarray = np.asarray(
            np.searchsorted(stem.bin_ends, stem.line_ends)
        )  # [lines]
        self.bin_port = np.zeros(len(self.wanted), np.int32)  # [bins]
        self.bin_port[self.line_bin] = stem.port[stem.line_ship]
        later = (stem.bin_ends[self.line_bin] - stem.line_ends).astype(float) / self.units
        # [lines]: what has yet to be sent for each, with the lines before it; and for itself.
        self.line_total = np.maximum(self.wanted[self.line_bin] - later, 0)
        sizes = np.diff(stem.line_ends, prepend=0).astype(float) / self.units
        self.line_left = np.minimum(self.line_total, sizes)
        self.lacking = np.bincount(stem.line_ship, self.line_left, len(stem.port))  # [ships]

    def _money(self) -> tuple[np.ndarray, np.ndarray]:
        """Each kind's fare and each ship's demurrage, for the time of a mean trip."""
        fare, demurrage = self.stem.fare.astype(float), self.stem.demurrage.astype(float)
        if self.stem.by_cost is None:
            demurrage = np.full_like(demurrage, _LATENESS_FIRST * (fare.max() or 1))
        fare = np.maximum(fare, _LEAST_FARE * (demurrage.max() or 1))
        return fare / fare.max(), demurrage / fare.max()

    def in_turn(self, dates: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        """`dates` [ships, ...], brought forward to leave `gaps` before each port's next ship."""
        found = np.empty_like(dates)
        for first, beyond in zip(self.stem.first_ship, self.stem.first_ship[1:], strict=False):
            before = np.cumsum(gaps[first:beyond], axis=0) - gaps[first:beyond]
            backwards = (dates[first:beyond] - before)[::-1]
            found[first:beyond] = np.minimum.accumulate(backwards, axis=0)[::-1] + before
        return found

    def times(self, ticks: np.ndarray) -> np.ndarray:
        return ticks.astype(float) / self.ticks

    def on_grid(self, times: np.ndarray) -> np.ndarray:
        """In ticks, within the grid's reach."""
        never = self.network.never
        ticks = np.clip(times * self.ticks, 0, float(never - 1) * (1 - 1e-12))
        if never.dtype.hasobject:
            return np.vectorize(int, [object])(ticks)
        return ticks.astype(never.dtype)

    def delays(
        self, sites: Sites, work: np.ndarray, times: np.ndarray, some: np.ndarray
    ) -> np.ndarray:
        """[kinds, some, times]: what the hours of `some` sites add to `work` [kinds, sites]."""
        work, ticks = self.on_grid(work[:, some, None]), self.on_grid(times)
        ends = work_ends(sites.calendar, some[:, None], ticks + 0 * work, work)
        return self.times(ends - ticks - work)

    def _mean_delays(self, sites: Sites, work: np.ndarray) -> np.ndarray:
        times = np.linspace(self.begin, self.end, _SAMPLES)
        delays = self.delays(sites, work, times, np.arange(work.shape[1]))
        return np.minimum(delays, 4).mean(axis=2)  # trains keep away from a long closure

    def open_until(self, calendar: Calendar | None, sites: int, times: np.ndarray) -> np.ndarray:
        """[times, sites]: for how long each has been open."""
        ticks = self.on_grid(times)[:, None].repeat(sites, axis=1)
        return self.times(open_time(calendar, np.arange(sites), ticks))


def _mean_work(sites: Sites) -> np.ndarray:
    """[kinds, sites], in ticks, over the bays that each has."""
    exists = sites.vacant == 0
    return (sites.work.astype(float) * exists).sum(axis=1) / exists.sum(axis=0)
