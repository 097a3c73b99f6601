"""The best that each of a batch of unfinished runs could still do, for pruning an enumeration.

Whatever is left is taken to meet no queue but those already booked, and the fastest way and bay.
Trains may be held back, and served in any order. Everything is in the network's exact integers,
with the runs on the last axis.
"""

import numpy as np

from jaxce.bounds.detours import or_never, quickest_ways
from jaxce.bounds.ships.soonest import Prospects, Soonest, fleet_end
from jaxce.engine.arrays import Array
from jaxce.engine.calendar import work_ends
from jaxce.keys import MAX_TRIPS
from jaxce.model import mask, step
from jaxce.model.step import Network, State


class Hopes:
    """The tables for one network."""

    def __init__(self, network: Network) -> None:
        self.network, never = network, network.never
        out, back = or_never(network, network.outbound), or_never(network, network.inbound)
        self.inbound = back
        self.load, self.unload = (each.work.min(axis=1) for each in (network.silos, network.ports))
        home = np.minimum(back + self.unload[:, None], never)  # [kinds, silos, ports]
        self.tail = home.min(axis=2)  # [kinds, silos]
        self.quickest = np.minimum(out.min(axis=1) + self.load + self.tail, never)  # [kinds, silos]
        self.outbound = quickest_ways(network, through=np.ones(len(network.stock), bool))
        self._soonest = network.stem and Soonest(network)

    def hoped_for(self, state: State) -> State:
        """`state`, with tallies of its objective that no way of going on can beat."""
        if self._soonest:
            return state._replace(stores=self._soonest.hoped_for(state, self.prospects(state)))
        network, never = self.network, self.network.never
        stage, silo, port = step.parts_of(state.job)
        is_out = (state.when < never) & (stage != step.READY)
        _, ready = self._trips_end(state)
        unclaimed = mask.unclaimed_in(network, state)
        if network.until is not None:
            tonnes = self._most_tonnes(state, ready, is_out)
            short = None if state.short is None else state.short - (tonnes - state.tonnes)
            return state._replace(tonnes=tonnes, short=short)

        cleared = self._cleared(state, ready, port, unclaimed)
        lanes = np.arange(ready.shape[1])
        for train, ends in enumerate(np.where(is_out, ready, 0)):
            cleared[silo[train], lanes] = np.maximum(cleared[silo[train], lanes], ends)
        work = (self._loads(unclaimed) * self.quickest.min(axis=0)[:, None]).sum(axis=0)
        span = np.maximum(cleared.max(axis=0), fleet_end(ready, work))
        state = state._replace(span=np.maximum(state.span, span))
        if state.cleared is None:
            return state
        return state._replace(cleared=np.maximum(state.cleared, cleared))

    def prospects(self, state: State) -> Prospects:
        network, never = self.network, self.network.never
        at_port, ready = self._trips_end(state)
        arrive = self._at_silos(ready, step.parts_of(state.job)[2])
        by_kind = np.full((len(self.load), *arrive.shape[1:]), never)
        np.minimum.at(by_kind, network.kind, arrive)
        start = np.minimum(np.maximum(by_kind, state.silo_free.min(axis=0)), never - 1)
        piles = np.arange(len(state.stock))[:, None]
        loaded = work_ends(network.silos.calendar, piles, start, self.load[..., None])
        leaves: Array = np.where(state.stock > 0, np.minimum(loaded, never), never)
        fresh = np.minimum(leaves[:, :, None] + self.inbound[..., None], never)
        return Prospects(ready, at_port, fresh)

    def _at_silos(self, ready: np.ndarray, port: np.ndarray) -> np.ndarray:
        """[trains, silos, runs]: the soonest that each could be there on a new trip."""
        return (ready[..., None] + self.outbound[self.network.kind[:, None], port]).swapaxes(1, 2)

    def _trips_end(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        """[trains, runs]: when each can reach its port, and next set out; `never` once it stops."""
        stage, silo, port = step.parts_of(state.job)
        network, kind, last = self.network, self.network.kind[:, None], self.network.never - 1
        lanes, now = np.arange(stage.shape[1]), np.minimum(state.when, last)
        start = np.maximum(now, state.silo_free.min(axis=0)[silo, lanes])
        loaded = work_ends(network.silos.calendar, silo, start, self.load[kind, silo])
        back = np.minimum(loaded, last) + self.inbound[kind, silo, port]
        arrive = np.minimum(np.where(stage == step.TO_SILO, back, now), last)
        start = np.maximum(arrive, state.port_free.min(axis=0)[port, lanes])
        unloaded = work_ends(network.ports.calendar, port, start, self.unload[kind, port])
        is_out = (state.when < network.never) & (stage != step.READY)
        return arrive, np.where(is_out, np.minimum(unloaded, last), state.when)

    def _loads(self, unclaimed: np.ndarray) -> np.ndarray:
        """[silos, runs]: the fewest trips that each still needs."""
        return -(-np.maximum(unclaimed, 0) // self.network.takes.max(axis=0)[:, None])

    def _cleared(
        self, state: State, ready: np.ndarray, port: np.ndarray, unclaimed: np.ndarray
    ) -> np.ndarray:
        """[silos, runs]: when the unclaimed stock could have been unloaded; 0 if there is none."""
        network, last = self.network, self.network.never - 1
        arrive = self._at_silos(ready, port).min(axis=0)
        start = np.minimum(np.maximum(arrive, state.silo_free.min(axis=0)), last)
        # Some bay must take at least its part of the loads.
        bays = (network.silos.vacant == 0).sum(axis=0)[:, None]
        loads = self._loads(unclaimed)
        if network.first_pile is not None:  # the last of a silo's piles waits for all their loads
            by_silo = np.zeros_like(loads)
            np.add.at(by_silo, network.first_pile, loads)
            loads = by_silo[network.first_pile]
        work = -(-loads // bays) * self.load.min(axis=0)[:, None]
        loaded = work_ends(
            network.silos.calendar, np.arange(len(start))[:, None] + 0 * bays, start, work
        )
        ends = np.minimum(loaded, last) + self.tail.min(axis=0)[:, None]
        return np.where(unclaimed > 0, ends, 0)

    def _most_tonnes(self, state: State, ready: np.ndarray, is_out: np.ndarray) -> np.ndarray:
        network = self.network
        capacity = network.capacity[network.kind][:, None]
        in_time, is_empty = is_out & (ready <= network.until), state.aboard == 0
        aboard = (state.aboard * in_time).sum(axis=0)
        quickest = self.quickest.min(axis=1)[network.kind][:, None]
        trips = np.where(
            quickest > 0, (network.until - ready) // np.maximum(quickest, 1), MAX_TRIPS
        )
        trips = np.where(ready <= network.until, trips, 0) + (in_time & is_empty)
        # A stock that is a number of trips gives a full load for each.
        per_unit = (-(-network.capacity[:, None] // np.maximum(network.takes, 1))).max(axis=0)
        by_trains = (trips * capacity).sum(axis=0)
        if (network.takes[0] == 0).any():  # a silo has no limit
            return state.tonnes + aboard + by_trains
        by_stock = (state.stock * per_unit[:, None]).sum(axis=0)
        return state.tonnes + aboard + np.minimum(by_trains, by_stock)
