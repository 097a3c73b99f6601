"""The soonest that each ship could start, and the least haulage, for a batch of unfinished runs.

Everything is in the network's exact integers, with the runs on the last axis.
"""

from typing import NamedTuple

import numpy as np

from jaxce.bounds.detours import or_never
from jaxce.engine.arrays import Array
from jaxce.engine.calendar import work_ends
from jaxce.model import step
from jaxce.model.ships import Stem, Stores
from jaxce.model.step import Network, State


class Prospects(NamedTuple):
    """The soonest that the trains could do things. What they cannot do is at `never`, or about."""

    ready: Array  # [trains, runs], to set out again
    at_port: Array  # [trains, runs], with the load of a trip that is under way
    fresh: Array  # [kinds, piles, ports, runs], at a port with the load of a new trip


class Loads(NamedTuple):
    """Those of the trips that are under way. Each field is [trains, runs]."""

    bin: Array
    mass: Array  # the most that it can be; 0 if there is none


def bin_of_lines(stem: Stem) -> Array:
    """[lines]"""
    return np.searchsorted(stem.bin_ends, stem.line_ends)


def needs(stem: Stem, stores: Stores) -> np.ndarray:
    """[lines, runs]: what must yet arrive of each line's product before its ship can start."""
    reached = (stem.bin_ends[:, None] - stores.wanted)[bin_of_lines(stem)]
    return np.maximum(stem.line_ends[:, None] - reached, 0)


def by_line(stem: Stem, totals: np.ndarray) -> np.ndarray:
    """[lines, runs]: each line's own part of `totals`, which run on through the lines of a bin."""
    follows = np.diff(bin_of_lines(stem), prepend=-1) == 0
    return totals - np.where(follows[:, None], np.roll(totals, 1, axis=0), 0)


def loads_under_way(network: Network, state: State) -> Loads:
    assert network.stem
    stage, pile, port = step.parts_of(state.job)
    # Another train may overtake any of them, so each is taken to be the first at its pile.
    left = np.take_along_axis(state.stock, pile, axis=0)
    to_load = np.minimum(network.capacity[network.kind, None], left)
    mass = np.where(stage == step.TO_SILO, to_load, state.aboard)
    return Loads(network.stem.bin[pile, port], np.where(state.when < network.never, mass, 0))


def fares_owed(network: Network, state: State) -> np.ndarray:
    """[runs]: for the way back, by the trains that are on their way out."""
    assert network.stem
    kind, (stage, pile, port) = network.kind[:, None], step.parts_of(state.job)
    is_outbound = (stage == step.TO_SILO) & (state.when < network.never)
    back = np.where(is_outbound, network.inbound[kind, pile, port], 0)
    return (back * network.stem.fare[kind]).sum(axis=0)


def fleet_end(ready: np.ndarray, work: np.ndarray) -> np.ndarray:
    """When trains that are `ready` [trains, runs] could have shared out `work` [..., runs]."""
    # However many trains take part, they are at best the first to be ready.
    waited = np.sort(ready, axis=0).cumsum(axis=0)
    ends = (work[..., None, :] + waited) // np.arange(1, len(ready) + 1)[:, None]
    return np.where(work > 0, ends.min(axis=-2), 0)


class Soonest:
    """The tables for one stem."""

    def __init__(self, network: Network) -> None:
        assert network.stem
        self.network, self.stem, never = network, network.stem, network.never
        # Times are multiplied by numbers of loads, and added up over bins and trains.
        self.wide = np.int64 if int(never) < 2**38 and never.dtype != object else object
        ways = network.outbound, network.inbound
        out, back = (or_never(network, way).astype(self.wide) for way in ways)
        load, self.unload = (each.work.min(axis=1) for each in (network.silos, network.ports))
        self.bays = (network.ports.vacant == 0).sum(axis=0)
        self.line_bin, self.line_port = bin_of_lines(self.stem), self.stem.port[self.stem.line_ship]
        travel = out.min(axis=1)[..., None] + back  # [kinds, piles, ports]
        has_trains = np.isin(np.arange(len(travel)), network.kind)[:, None, None]
        is_possible = (out.min(axis=1) < never)[..., None] & (back < never) & has_trains
        travel = np.where(is_possible & (network.stock > 0)[:, None], travel, never)
        trips = np.minimum(travel + load[..., None] + self.unload[:, None], never)
        # [kinds, bins]: the least travel and the least time of a trip.
        self.travel, self.trip = (
            self._least_by_bin(np.moveaxis(table, 0, -1)).T for table in (travel, trips)
        )
        self.serves = self.travel < never

    def _least_by_bin(self, times: np.ndarray) -> np.ndarray:
        """[bins, ...], from [piles, ports, ...]."""
        shape = len(self.stem.wanted), *times.shape[2:]
        least = np.full(shape, int(self.network.never), times.dtype)
        np.minimum.at(least, self.stem.bin, times)
        return least

    def _least_for(self, mass: np.ndarray, each: np.ndarray, serves: np.ndarray) -> np.ndarray:
        """The least that whole loads spend on a `mass` [places, runs].

        A load spends `each` [kinds, places], if its kind `serves` [kinds, places] there.
        """
        mass, capacity = np.maximum(mass, 0), self.network.capacity[:, None]
        dearest = each.max(axis=0)
        largest = np.maximum((capacity * serves).max(axis=0), 1)[:, None]
        cheapest = np.where(serves, each, dearest).min(axis=0)[:, None]
        by_count = (-(-mass // largest)).astype(self.wide) * cheapest
        # No mix of kinds does better than the best one alone, but for a part load.
        by_kind = (mass // capacity[..., None]).astype(self.wide) * each[..., None]
        by_mass = np.where(serves[..., None], by_kind, by_kind.max(axis=0)).min(axis=0)
        return np.maximum(by_count, by_mass)

    def hoped_for(self, state: State, prospects: Prospects) -> Stores:
        """The stores, with starts and a haulage that no way of going on can beat."""
        assert state.stores
        loads = loads_under_way(self.network, state)
        runs = np.arange(loads.bin.shape[1])
        coming = np.zeros_like(state.stores.wanted)
        np.add.at(coming, (loads.bin, runs), loads.mass)
        fares = self.stem.fare[:, None] * self.travel
        fresh = self._least_for(state.stores.wanted - coming, fares, self.serves).sum(axis=0)
        return state.stores._replace(
            starts=self._starts(state, prospects, loads, coming),
            haulage=state.stores.haulage + fares_owed(self.network, state) + fresh,
        )

    def _starts(
        self, state: State, prospects: Prospects, loads: Loads, coming: np.ndarray
    ) -> np.ndarray:
        """[ships, runs]"""
        assert state.stores
        stem, bins, ports = self.stem, self.line_bin, self.line_port
        need = needs(stem, state.stores)
        to_fetch = np.maximum(need - coming[bins], 0)
        fresh = self._least_by_bin(prospects.fresh.min(axis=0))
        first, runs = fresh.copy(), np.arange(need.shape[1])
        at_port = np.where(loads.mass > 0, prospects.at_port, self.network.never)
        np.minimum.at(first, (loads.bin, runs), at_port)

        # Each line's own loads must be unloaded, and so must all that its ship waits for.
        by_lines = np.maximum(
            self._in_store(state, ports, first[bins], need),
            self._in_store(state, ports, fresh[bins], to_fetch),
        )
        first_at_port = np.full(state.stores.level.shape, self.network.never)
        np.minimum.at(first_at_port, ports, np.where(need > 0, first[bins], self.network.never))
        unloading = self._by_ship(self._unloading(ports, need))
        trips = self._least_for(to_fetch, self.trip[:, bins], self.serves[:, bins])
        by_port = self._unloaded(state, stem.port, first_at_port[stem.port], unloading)
        by_fleet = fleet_end(prospects.ready.astype(self.wide), self._by_ship(trips))
        ready = np.maximum(np.where(unloading > 0, by_port, 0), by_fleet)
        ready = np.minimum(ready, self.network.never - 1).astype(state.stores.starts.dtype)
        np.maximum.at(ready, stem.line_ship, by_lines)
        return self._in_turn(state, np.maximum(ready, state.stores.starts), self._by_ship(need))

    def _by_ship(self, totals: np.ndarray) -> np.ndarray:
        """[ships, runs]: `totals` [lines, runs] over all bins, up to each ship at its port."""
        own = np.zeros((len(self.stem.port) + 1, totals.shape[1]), totals.dtype)
        np.add.at(own, self.stem.line_ship + 1, by_line(self.stem, totals))
        running = own.cumsum(axis=0)
        return running[1:] - running[self.stem.first_ship[self.stem.port]]

    def _unloading(self, ports: np.ndarray, mass: np.ndarray) -> np.ndarray:
        """The least work of unloading a `mass` [places, runs] at `ports` [places]."""
        unload = self.unload[:, ports]
        return self._least_for(mass, unload, np.ones(unload.shape, bool))

    def _in_store(
        self, state: State, ports: np.ndarray, begin: np.ndarray, mass: np.ndarray
    ) -> np.ndarray:
        """When a `mass` [places, runs] could be unloaded at `ports` [places]; 0 if it is none."""
        ends = self._unloaded(state, ports, begin, self._unloading(ports, mass))
        return np.where(mass > 0, ends, 0)

    def _unloaded(
        self, state: State, ports: np.ndarray, begin: np.ndarray, work: np.ndarray
    ) -> np.ndarray:
        """When the bays of `ports` [places] could end `work` [places, runs]."""
        last = self.network.never - 1
        begin = np.minimum(np.maximum(begin, state.port_free.min(axis=0)[ports]), last)
        share = np.minimum(-(-work // self.bays[ports, None]), last).astype(begin.dtype)
        ends = work_ends(self.network.ports.calendar, ports[:, None], begin, share)
        return np.minimum(ends, last)

    def _in_turn(self, state: State, starts: np.ndarray, need: np.ndarray) -> np.ndarray:
        """A ship also waits for the one before, and for what did not fit the store before that."""
        assert state.stores
        stem = self.stem
        room = np.maximum(stem.cargo_edges[:-1, None] - state.stores.level[stem.port], 0)
        for ship, port in enumerate(stem.port.tolist()):
            if ship == stem.first_ship[port]:
                continue
            starts[ship] = np.maximum(starts[ship], starts[ship - 1] + stem.loading[ship - 1])
            earlier = np.arange(stem.first_ship[port], ship)
            earlier = earlier[(need[ship] > room[earlier]).any(axis=1)]
            if len(earlier):
                rest = need[ship] - room[earlier]
                ends = self._in_store(state, stem.port[earlier], starts[earlier], rest)
                starts[ship] = np.maximum(starts[ship], ends.max(axis=0))
        return starts
