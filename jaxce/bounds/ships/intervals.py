"""The railway's part of a stem's flow programme. Every true plan is one of its solutions.

A trip counts in the intervals of time in which it is unloaded, in proportion to that work. A part
load is a share of a full trip, and the rest of an empty one. Grain that no ship wants is left out,
which only frees room.
"""

import numpy as np

from jaxce.bounds.blocks import NO_ROW, Answer, Blocks
from jaxce.bounds.ships.demand import Demand
from jaxce.engine.calendar import Calendar, open_time
from jaxce.result import Bottleneck

ROUNDING = 1e-14  # above that of a time, as a share of it


class Intervals:
    """The `edges` are ascending ticks, each the end of an interval. A last interval has no end."""

    def __init__(self, demand: Demand, edges: np.ndarray, fares: np.ndarray) -> None:
        """A tick of travel costs `fares` [kinds]."""
        self.demand, self.edges, self.fares, self.blocks = demand, edges, fares, Blocks()
        network, flows = demand.network, demand.flows
        self.ticks = np.array([*map(int, edges)], network.never.dtype)
        # The units are the heaviest load and the longest trip.
        self.load, self.trip = float(network.capacity.max()), max(flows.longest_trip, 1.0)
        self.capacity = network.capacity.astype(float) / self.load
        self.wanted = demand.stores.wanted[:, 0].astype(float) / self.load
        self.loading, self.unloading = flows.load.min(axis=1), flows.unload.min(axis=1)
        self.port_speed = _speeds(flows.unload)
        # [ports], the fewest ticks for a unit of mass, with all bays at work.
        per_load = (self.unloading / self.capacity[:, None]).min(axis=0)
        self.port_slowness = per_load / self.load / self.port_speed
        self.most_trips = self.wanted.sum() / self.capacity.min() + len(network.kind)

        self.stock = self.blocks.rows(flows.stock / self.load)
        self.bins = self.blocks.rows(np.zeros((len(self.wanted), len(edges) + 1)))
        self.blocks.carry(self.bins, self.wanted[:, None])
        self.standing, self.trains = self._standing_rows(), self._train_rows()
        self.silos, self.ports = self._silo_rows(), self._port_rows()
        self.stores = self._store_rows()
        self._add_trips()
        self._add_empty_trips()
        self._add_loads_under_way()

    def _rows_by_interval(self, totals: np.ndarray) -> np.ndarray:
        """Given the `totals` [..., edges] on hand by each edge. The last interval has no limit."""
        return self.blocks.rows(np.diff(totals, prepend=0, append=np.inf))

    def _standing_rows(self) -> np.ndarray:
        """[kinds, ports, intervals]: no more trains leave a port than were there, or have come."""
        left = self.demand.flows.network
        at_first = np.zeros((*self.unloading.shape, len(self.edges) + 1))
        np.add.at(at_first, (left.kind, left.home, 0), 1)
        rows = self.blocks.rows(at_first)
        self.blocks.carry(rows, at_first.sum(axis=(1, 2), keepdims=True))
        return rows

    def _train_rows(self) -> np.ndarray:
        """[kinds, intervals]. At an edge, each train may have begun one trip that counts later."""
        flows, kinds = self.demand.flows, len(self.capacity)
        totals = np.reshape([flows.train_time(int(edge)) for edge in self.edges], (-1, kinds)).T
        rows = self._rows_by_interval(totals / self.trip)
        out = flows.outbound + self.loading[:, None]
        back = flows.inbound + self.unloading[:, None]
        longest = (_longest(out, axis=1) + _longest(back, axis=2)).max(axis=1)
        counts = np.bincount(flows.network.kind, minlength=kinds)
        self.blocks.carry(rows[:, :-1], (counts * longest / self.trip)[:, None])
        return rows

    def _silo_rows(self) -> np.ndarray:
        """[piles, intervals], which the piles of a silo share. Loads are made a journey sooner."""
        flows, network = self.demand.flows, self.demand.network
        silos, place = np.unique(flows.first_pile, return_inverse=True)
        journey = flows.least_by_silo(flows.inbound.min(axis=(0, 2)))[silos, None]
        begins = flows.first_load[silos, None]
        begins = np.maximum(begins, self.demand.state.silo_free[:, silos].min(axis=0).astype(float))
        ends = self.edges - journey + ROUNDING * self.edges
        opened = self._open(network.silos.calendar, silos, begins, ends)
        rows = self._rows_by_interval(opened * _speeds(flows.load)[silos, None] / self.trip)
        # What is loaded and does not count yet is aboard a train.
        serves = np.isfinite(flows.outbound).any(axis=1)
        longest = np.zeros(len(silos))
        np.maximum.at(longest, place, (self.loading * serves).max(axis=0) / self.trip)
        trains = len(network.kind)
        carried = self.blocks.carry(rows[:, :-1], trains * longest[:, None])
        aboard = self.blocks.rows(np.full(carried.shape[1], trains))
        self.blocks.enter(aboard, carried, (1 / np.where(longest > 0, longest, np.inf))[:, None])
        return rows[place]

    def _port_rows(self) -> np.ndarray:
        """[ports, intervals]"""
        ports = np.arange(len(self.port_speed))
        begins = self.demand.state.port_free.min(axis=0).astype(float)
        first = self.demand.first_arrival.min(axis=(0, 1))
        np.minimum.at(first, self.demand.under_way.port, self.demand.under_way.arrives)
        begins = np.maximum(begins, first[:, None])
        opened = self._open(self.demand.network.ports.calendar, ports, begins, self.edges[None])
        return self._rows_by_interval(opened * self.port_speed[:, None] / self.trip)

    def _open(
        self, calendar: Calendar | None, sites: np.ndarray, begins: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        """[sites, edges]: the open time from `begins` [sites, 1] to `ends`."""
        never = self.demand.network.never
        begins = np.minimum(begins * (1 - ROUNDING), float(never - 1))
        times = np.hstack([begins, np.maximum(ends, begins)])
        ticks = np.array([[*map(round, row)] for row in times.tolist()], never.dtype)
        clock = open_time(calendar, sites[:, None], ticks)
        return (clock[:, 1:] - clock[:, :1]).astype(float)

    def _store_rows(self) -> np.ndarray:
        """[ports, intervals]: what is unloaded must fit beside what the ships have not taken."""
        stem, stores = self.demand.stem, self.demand.stores
        room = (stem.cargo_edges[stem.first_ship[:-1]] - stores.level[:, 0]).astype(float)
        cargo = np.diff(stem.cargo_edges[stem.first_ship]).astype(float)
        # A load that has arrived may still be waiting for its room.
        is_waiting = self.ticks < stores.in_store
        totals = np.where(is_waiting, np.maximum(room, 0)[:, None], room[:, None]) / self.load
        limits = np.diff(totals, prepend=0, append=np.inf)
        limits[room >= cargo] = np.inf
        rows = self.blocks.rows(limits)
        limited = room < cargo
        self.blocks.carry(rows[limited, :-1], 2 * cargo[limited, None] / self.load)
        return rows

    def _in_time(self, arrives: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each of some loads, with each interval in which it could be unloaded."""
        return np.nonzero(arrives[:, None] <= np.append(self.edges, np.inf))

    def _unload(
        self,
        columns: np.ndarray,
        interval: np.ndarray,
        kind: np.ndarray,
        pile: np.ndarray,
        port: np.ndarray,
        mass: np.ndarray,
    ) -> None:
        blocks = self.blocks
        blocks.enter(self.bins[self.demand.stem.bin[pile, port], interval], columns, -mass)
        blocks.enter(self.stores[port, interval], columns, mass)
        blocks.enter(self.ports[port, interval], columns, self.unloading[kind, port] / self.trip)

    def _move(
        self,
        columns: np.ndarray,
        interval: np.ndarray,
        kind: np.ndarray,
        origin: np.ndarray,
        port: np.ndarray,
        ticks: np.ndarray,
    ) -> None:
        self.blocks.enter(self.trains[kind, interval], columns, ticks / self.trip)
        self.blocks.enter(self.standing[kind, origin, interval], columns, origin != port)
        self.blocks.enter(self.standing[kind, port, interval], columns, -1.0 * (origin != port))

    def _add_trips(self) -> None:
        flows, ways = self.demand.flows, self.demand.ways()
        way, interval = self._in_time(self.demand.first_arrival[ways.kind, ways.pile, ways.port])
        kind, origin, pile, port = (field[way] for field in ways)
        travel = flows.outbound[kind, origin, pile] + flows.inbound[kind, pile, port]
        mass, loading = self.capacity[kind], self.loading[kind, pile]
        most = self.wanted[self.demand.stem.bin[pile, port]] / mass
        columns = self.blocks.columns(self.fares[kind] * travel, most)
        ticks = travel + loading + self.unloading[kind, port]
        self._move(columns, interval, kind, origin, port, ticks)
        self._unload(columns, interval, kind, pile, port, mass)
        self.blocks.enter(self.stock[pile], columns, mass)
        self.blocks.enter(self.silos[pile, interval], columns, loading / self.trip)

    def _add_empty_trips(self) -> None:
        """Those that only take a train to another port. Each goes by way of some silo."""
        flows = self.demand.flows
        by_origin = np.moveaxis(flows.outbound, 1, 0)[..., None]
        travel = np.stack([(out + flows.inbound).min(axis=1) for out in by_origin], axis=1)
        is_move = np.isfinite(travel) & ~np.eye(travel.shape[1], dtype=bool)
        everywhen = np.ones(len(self.edges) + 1, bool)
        kind, origin, port, interval = np.nonzero(is_move[..., None] & everywhen)
        travel = travel[kind, origin, port]
        # More than one for each load and each train would be a round of empty trips, for nothing.
        columns = self.blocks.columns(self.fares[kind] * travel, 2 * self.most_trips)
        self._move(columns, interval, kind, origin, port, travel + self.unloading[kind, port])

    def _add_loads_under_way(self) -> None:
        loads = self.demand.under_way
        once = self.blocks.rows(loads.mass / self.load / self.capacity[loads.kind])
        load, interval = self._in_time(loads.arrives)
        kind, pile, port, _, is_aboard, _ = (field[load] for field in loads)
        columns, mass = self.blocks.columns(np.zeros(len(load)), 1), self.capacity[kind]
        self.blocks.enter(once[load], columns, 1)
        self.blocks.enter(np.where(is_aboard, NO_ROW, self.stock[pile]), columns, mass)
        self._unload(columns, interval, kind, pile, port, mass)

    def bottleneck(self, answer: Answer) -> Bottleneck:
        """The resource that is worth most at the prices; or the busiest, if none has a price."""
        piles, limits = np.unique(self.demand.flows.first_pile), self.blocks.limits
        silos = self.silos[piles]

        def total(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return np.where(rows == NO_ROW, 0, values[rows]).sum(axis=-1)

        resources = self.trains.reshape(1, -1), silos, self.ports
        fleet, by_silo, by_port = (total(answer.prices * limits, rows) for rows in resources)
        by_port = by_port + total(answer.prices * abs(limits), self.stores)
        if not (fleet.any() or by_silo.any() or by_port.any()):
            fleet, by_silo, by_port = (
                total(answer.used, rows) / np.maximum(total(limits, rows), ROUNDING)
                for rows in resources
            )
        if fleet[0] >= max(by_silo.max(), by_port.max()):
            return Bottleneck(resource="fleet")
        if by_silo.max() > by_port.max():
            return Bottleneck(resource="silo", silo=int(piles[by_silo.argmax()]) + 1)
        port = int(by_port.argmax()) + 1
        return Bottleneck(resource="port", port=port if len(by_port) > 1 else None)


def _speeds(work: np.ndarray) -> np.ndarray:
    """[sites]: how many of its fastest bay each is worth, given `work` [kinds, bays, sites]."""
    fastest = work.min(axis=1, keepdims=True)
    return np.where(work > 0, fastest / np.maximum(work, 1), 1).max(axis=0).sum(axis=0)


def _longest(times: np.ndarray, axis: int) -> np.ndarray:
    return np.where(np.isinf(times), 0, times).max(axis=axis)
