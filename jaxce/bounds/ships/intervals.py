"""The flow programme of a stem, over intervals of time. Every true plan is one of its solutions.

A trip counts in the intervals in which it is unloaded, in proportion to that work. A part load is a
share of a full trip, and the rest of an empty one. Grain that no ship wants is left out, which only
frees room. A ship's start is a weighted mean of some candidate times.
"""

from typing import NamedTuple

import numpy as np

from jaxce.bounds.blocks import NO_ROW, Answer, Blocks
from jaxce.bounds.ships.demand import Demand
from jaxce.engine.calendar import Calendar, open_time
from jaxce.result import Bottleneck

# As a share of the horizon. Anything quicker counts as instant, so that rounding cannot matter.
_INSTANT = 1e-4
_ROUNDING = 1e-14
_CANDIDATES, _FEWEST_CANDIDATES = 3000, 24  # for all the ships' starts, and for each one's


class Rates(NamedTuple):
    """What a tick costs."""

    travel: np.ndarray  # [kinds]
    lateness: np.ndarray  # [ships]


class Starts(NamedTuple):
    """Candidates for when the ships start. Each field is [candidates]."""

    ship: np.ndarray
    time: np.ndarray
    # Where candidates are left out, each that is kept makes room as soon as the one before it, and
    # needs its cargo as late as the one after. Elsewhere these are its own time.
    soonest: np.ndarray
    latest: np.ndarray


def candidates_for_each(ships: int) -> int:
    return max(_CANDIDATES // ships, _FEWEST_CANDIDATES)


class Intervals:
    """The `edges` are ascending ticks, each the end of an interval. A last interval has no end."""

    def __init__(self, demand: Demand, edges: np.ndarray, rates: Rates) -> None:
        self.demand, self.edges, self.rates, self.blocks = demand, edges, rates, Blocks()
        network, flows = demand.network, demand.flows
        self.ticks = np.array([*map(int, edges)], network.never.dtype)
        # The units are the heaviest load and the longest trip.
        self.load, self.trip = float(network.capacity.max()), max(flows.longest_trip, 1.0)
        self.capacity = network.capacity.astype(float) / self.load
        self.wanted = demand.stores.wanted[:, 0].astype(float) / self.load
        self.loading, self.unloading = flows.load.min(axis=1), flows.unload.min(axis=1)
        self.port_speed = _speeds(flows.unload)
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
        ends = self.edges - journey + _ROUNDING * self.edges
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
        begins = np.minimum(begins * (1 - _ROUNDING), float(never - 1))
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
        columns = self.blocks.columns(self.rates.travel[kind] * travel, most)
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
        columns = self.blocks.columns(self.rates.travel[kind] * travel, 2 * self.most_trips)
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

    def add_ships(self) -> None:
        """Each starts at some time, which says when its cargo is needed and its room is made."""
        demand, stem, blocks = self.demand, self.demand.stem, self.blocks
        horizon = max(self.edges.max(initial=1), demand.earliest.max())
        cargo = np.diff(stem.cargo_edges).astype(float)
        steps, masses = stem.slowness.astype(float)[:, stem.port]
        emptying = cargo * steps / masses * float(stem.step)  # [ships], of its room in the store
        # [lines]: a line takes at least this long to unload.
        slowness = (self.unloading / self.capacity[:, None]).min(axis=0) / self.port_speed
        filling = demand.lines / self.load * slowness[stem.port[stem.line_ship]]
        emptying, filling = (each * (each > _INSTANT * horizon) for each in (emptying, filling))
        on_time = (stem.due - stem.loading).astype(float)
        self.starts = starts = self._candidates(emptying, filling, on_time)
        late = starts.time - on_time[starts.ship] - _ROUNDING * starts.time
        self.chosen = blocks.columns(self.rates.lateness[starts.ship] * np.maximum(late, 0), 1)
        ones = np.ones(len(cargo))
        blocks.enter(blocks.rows(ones)[starts.ship], self.chosen, 1)
        blocks.enter(blocks.rows(-ones)[starts.ship], self.chosen, -1)

        made = _ramp(self.edges - starts.soonest[:, None], emptying[starts.ship, None])
        room = np.diff(made, prepend=0) * cargo[starts.ship, None] / self.load
        blocks.enter(self.stores[stem.port[starts.ship], :-1], self.chosen[:, None], -room)

        first = np.searchsorted(starts.ship, np.arange(len(cargo) + 1))
        counts = np.diff(first)[stem.line_ship]
        line = np.repeat(np.arange(len(counts)), counts)
        start = np.concatenate([np.arange(first[ship], first[ship + 1]) for ship in stem.line_ship])
        spared = _ramp(starts.latest[start, None] - self.edges, filling[line, None])
        needed = np.diff(1 - spared, prepend=0, append=1) * demand.lines[line, None] / self.load
        blocks.enter(self.bins[demand.line_bin[line]], self.chosen[start, None], needed)

        # Row n keeps ship n + 1 behind ship n. Times count from each one's earliest.
        slack = np.diff(demand.earliest) - stem.loading[:-1].astype(float) + _ROUNDING * horizon
        queue = blocks.rows(np.where(np.diff(stem.port) == 0, slack / self.trip, np.inf))
        queue, delay = np.append(queue, NO_ROW), starts.time - demand.earliest[starts.ship]
        blocks.enter(queue[starts.ship], self.chosen, delay / self.trip)
        blocks.enter(queue[starts.ship - 1], self.chosen, -delay / self.trip)

    def _candidates(self, emptying: np.ndarray, filling: np.ndarray, on_time: np.ndarray) -> Starts:
        """Between two neighbours, all that depends on a start is linear, so a mean is exact."""
        demand, found = self.demand, []
        most = candidates_for_each(len(demand.earliest))
        # A ship that is this late needs nothing by the last edge, so any later counts the same.
        longest = max(self.edges.max(initial=0) + filling.max() - demand.earliest.min(), 0)
        for ship, earliest in enumerate(demand.earliest):
            shifts = [0, -emptying[ship], *filling[demand.stem.line_ship == ship]]
            bends = [*np.add.outer(shifts, self.edges).ravel(), on_time[ship]]
            last = earliest + longest
            times = np.unique(np.clip([earliest, *bends, last], earliest, last))
            kept = np.arange(len(times))
            if len(times) > most:  # the later, the further apart
                spread = np.geomspace(most // 2, len(times) + most // 2 - 1, most) - most // 2
                kept = np.union1d(
                    spread.round().astype(int), np.flatnonzero(times == on_time[ship])
                )
            is_gap = np.diff(kept) > 1
            soonest = np.append(kept[0], np.where(is_gap, kept[:-1], kept[1:]))
            latest = np.append(np.where(is_gap, kept[1:], kept[:-1]), kept[-1])
            found.append((np.full(len(kept), ship), times[kept], times[soonest], times[latest]))
        return Starts(*map(np.concatenate, zip(*found, strict=True)))

    def add_shortage(self, ships: np.ndarray) -> None:
        """In place of `add_ships`: the cost is what these `ships` lack in the end."""
        demand, blocks = self.demand, self.blocks
        lines = demand.lines * np.isin(demand.stem.line_ship, ships) / self.load
        filled, lacking = (blocks.columns(cost, lines) for cost in (0, 1))
        blocks.enter(blocks.rows(-lines), np.stack([filled, lacking]), -1)
        blocks.enter(self.bins[demand.line_bin, -1], filled, 1)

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
                total(answer.used, rows) / np.maximum(total(limits, rows), _ROUNDING)
                for rows in resources
            )
        if fleet[0] >= max(by_silo.max(), by_port.max()):
            return Bottleneck(resource="fleet")
        if by_silo.max() > by_port.max():
            return Bottleneck(resource="silo", silo=int(piles[by_silo.argmax()]) + 1)
        port = int(by_port.argmax()) + 1
        return Bottleneck(resource="port", port=port if len(by_port) > 1 else None)

    def mean_starts(self, answer: Answer) -> np.ndarray:
        """[ships]"""
        return np.bincount(self.starts.ship, answer.amounts[self.chosen] * self.starts.time)


def _ramp(time: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The share that can be done, in that `time`, of what takes this `length`."""
    return np.where(time >= length, 1, np.maximum(time, 0) / np.where(length > 0, length, 1))


def _speeds(work: np.ndarray) -> np.ndarray:
    """[sites]: how many of its fastest bay each is worth, given `work` [kinds, bays, sites]."""
    fastest = work.min(axis=1, keepdims=True)
    return np.where(work > 0, fastest / np.maximum(work, 1), 1).max(axis=0).sum(axis=0)


def _longest(times: np.ndarray, axis: int) -> np.ndarray:
    return np.where(np.isinf(times), 0, times).max(axis=axis)
