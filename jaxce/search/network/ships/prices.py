"""What stock, cargo and time are worth, by a programme over flows of trips in a few periods.

It is a guide and no bound: it counts the waiting that trains can expect, and prices a late tonne.
"""

from typing import NamedTuple

import numpy as np

from jaxce.bounds.programme import Programme, Row
from jaxce.search.network.ships.job import Job

_MOST_PERIODS, _COLUMNS = 6, 3000  # the periods are fewer where they would make more columns
_WAITING = 0.8  # the share of the mean wait for opening hours that well-chosen trips still meet
_BUSIEST = 0.9  # the share of its hours for which a bay can be kept at work
_STRANDED = 5.0  # what it costs to leave a train where it can do no more
_WORK_OF_A_COLUMN = 5e-5


class Prices(NamedTuple):
    """In the job's units."""

    trains: np.ndarray  # [periods, kinds], of their time; the periods divide the job's time evenly
    silos: np.ndarray  # [piles], of a bay's time
    ports: np.ndarray  # [ports], likewise
    stock: np.ndarray  # [piles]
    cargo: np.ndarray  # [lines]
    standing: np.ndarray  # [kinds, ports], of a train's being there
    trips: np.ndarray | None  # [kinds, piles, ports], that the best flow makes


def plain_prices(job: Job) -> Prices:
    """With no programme: cargo is worth what its cheapest trip costs, and all else is free."""
    kinds, piles, ports = job.inbound.shape
    travel = job.outbound.min(axis=1)[..., None] + job.inbound
    costs = np.where(job.is_useful, travel * (job.fare / job.capacity)[:, None, None], np.inf)
    cargo = np.full(len(job.wanted), np.inf)
    np.minimum.at(cargo, job.stem.bin, costs.min(axis=0))
    cargo = np.where(np.isfinite(cargo), cargo, 0)[job.line_bin]
    trains, silos, at_ports, stock = map(np.zeros, ((1, kinds), piles, ports, piles))
    # A port counts the journey on from it, and most of all one that leads nowhere.
    onward = np.where(job.is_useful.any(axis=2)[:, None], job.outbound, np.inf).min(axis=2)
    standing = -np.minimum(job.fare[:, None] * onward, _STRANDED)
    return Prices(trains, silos, at_ports, stock, cargo, standing, None)


def work_of(job: Job) -> float:
    """About what `flow_prices` takes."""
    return _WORK_OF_A_COLUMN * _columns_of_a_period(job) * (_periods(job) + 1)


def _columns_of_a_period(job: Job) -> int:
    is_first = job.silo == np.arange(len(job.silo))
    return int(job.is_useful.sum() + np.isfinite(job.outbound[..., is_first]).sum()) + 1


def _periods(job: Job) -> int:
    by_length, by_size = (job.end - job.begin) / 3, _COLUMNS / _columns_of_a_period(job) - 1
    return int(max(1, min(_MOST_PERIODS, by_length, by_size)))


def flow_prices(job: Job, seconds: float) -> Prices | None:
    """None if no flow fills the ships, or if the time runs out."""
    flow = _Flow(job)
    solved = flow.programme.solve(seconds)
    return flow.prices(*solved) if solved else None


class _Flow:
    """A last period follows the last ship's date. It is as long as need be, but too late."""

    def __init__(self, job: Job) -> None:
        self.job, self.programme = job, Programme("silo", "delivered")
        self.last = _periods(job)
        self.edges = np.linspace(job.begin, job.end, self.last + 1)
        self.loaded: list[tuple[tuple[int, int, int], int]] = []  # each trip, and its column
        for period in range(self.last + 1):
            self._add_loaded_legs(period)
            self._add_empty_legs(period)
        self._add_limits()
        self._add_ships()

    def _add_loaded_legs(self, period: int) -> None:
        job = self.job
        for kind, pile, port in np.argwhere(job.is_useful).tolist():
            silo, back = int(job.silo[pile]), job.inbound[kind, pile, port]
            entries: dict[Row, float] = {
                ("silo", period, kind, silo): 1,
                ("standing", kind, port): -1,
                ("stock", pile): job.capacity[kind],
                ("delivered", period, int(job.stem.bin[pile, port])): -job.capacity[kind],
            }
            if period < self.last:
                load, unload = job.load[kind, pile], job.unload[kind, port]
                wait = _WAITING * (job.silo_wait[kind, pile] + job.port_wait[kind, port])
                entries["trains", period, kind] = back + load + unload + wait
                entries["silos", period, silo], entries["ports", period, port] = load, unload
            column = self.programme.add(entries, job.fare[kind] * back)
            self.loaded.append(((kind, pile, port), column))

    def _add_empty_legs(self, period: int) -> None:
        job = self.job
        is_first = job.silo == np.arange(len(job.silo))
        for kind, port, silo in np.argwhere(np.isfinite(job.outbound) & is_first).tolist():
            out = job.outbound[kind, port, silo]
            entries: dict[Row, float] = {("silo", period, kind, silo): -1}
            entries["standing", kind, port] = 1
            if period < self.last:
                entries["trains", period, kind] = out
            self.programme.add(entries, job.fare[kind] * out)

    def _add_limits(self) -> None:
        job, network, limits = self.job, self.job.network, self.programme.limits
        in_service = np.diff(job.open_until(network.outages, len(job.ready), self.edges), axis=0)
        begun = np.clip((self.edges[1:, None] - job.ready) / np.diff(self.edges)[:, None], 0, 1)
        for period, times in enumerate(in_service * begun):
            for kind, time in enumerate(np.bincount(network.kind, times)):
                limits["trains", period, kind] = time
        for name, sites in ("silos", network.silos), ("ports", network.ports):
            bays = (sites.vacant == 0).sum(axis=0)
            hours = np.diff(job.open_until(sites.calendar, len(bays), self.edges), axis=0)
            for place, time in np.ndenumerate(hours * bays):
                limits[name, *place] = _BUSIEST * time
        for kind, port in zip(network.kind.tolist(), job.homes.tolist(), strict=True):
            limits["standing", kind, port] += 1
        for pile, stock in enumerate(job.stock):
            limits["stock", pile] = stock

    def _add_ships(self) -> None:
        """A bin's column for a period is all that it has got by that period's end."""
        job, limits, ships = self.job, self.programme.limits, self.job.stem.line_ship
        # A load that is late holds up its ship for as long as its port takes to get another.
        by_port = np.bincount(job.bin_port, job.wanted, job.inbound.shape[2])
        lateness = job.demurrage * ((job.end - job.begin) / np.maximum(by_port, 1))[job.stem.port]
        places = np.interp(job.deadline - 0.5, self.edges, np.arange(self.last + 1))
        for bin in np.flatnonzero(job.wanted).tolist():
            totals: list[dict[Row, float]] = []
            for period in range(self.last):
                totals.append({("delivered", period, bin): 1, ("delivered", period + 1, bin): -1})
            totals.append({("delivered", self.last, bin): 1, ("cargo", bin): -1})
            limits["cargo", bin] = -job.wanted[bin]
            for line in np.flatnonzero((job.line_bin == bin) & (job.line_left > 0)).tolist():
                period, share = divmod(places[ships[line]], 1)
                totals[int(period)]["line", line] = -share
                if period:
                    totals[int(period) - 1]["line", line] = share - 1
                limits["line", line] = -job.line_total[line]
                self.programme.add({("line", line): -1}, lateness[ships[line]])
            for entries in totals:
                self.programme.add(entries)

    def prices(self, amounts: np.ndarray, by_row: dict[Row, float]) -> Prices:
        job, (kinds, piles, ports) = self.job, self.job.inbound.shape

        def table(name: str, *shape: int) -> np.ndarray:
            return np.reshape([by_row[name, *place] for place in np.ndindex(shape)], shape)

        trips = np.zeros(job.inbound.shape)
        for place, column in self.loaded:
            trips[place] += amounts[column]
        # A load helps every later ship that takes its product, too.
        onward = np.append(table("line", len(job.line_bin))[::-1].cumsum()[::-1], 0)
        beyond = np.searchsorted(job.line_bin, job.line_bin, "right")
        return Prices(
            table("trains", self.last, kinds),
            table("silos", self.last, piles).mean(axis=0)[job.silo],
            table("ports", self.last, ports).mean(axis=0),
            table("stock", piles),
            onward[:-1] - onward[beyond] + table("cargo", len(job.wanted))[job.line_bin],
            table("standing", kinds, ports),
            trips,
        )
