"""A proof over the plans that hold trains: enumerate every order of service as well.

A hold gains only by changing who is served first somewhere, or in which bay. So here a train may
also *step aside* on arrival until another has been served there, and may take any bay. No plan with
holds beats the run that has its routes, orders and bays, since that run does everything as soon as
it can. Some runs are better than any plan, as a train can be held only at its port. So each run
that would win is turned into holds and replayed, and one that fails leaves just a bound.
"""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from jaxce.engine.arrays import pick
from jaxce.model import scores, step
from jaxce.model.plan import NO_PICK, from_picks, pick_of, train_and_trip
from jaxce.model.replay import Row
from jaxce.model.step import TO_PORT, TO_SILO, Call, State
from jaxce.objective import Cost
from jaxce.search.effort import replay_effort
from jaxce.search.holding.turns import (
    ARRIVALS,
    TripKey,
    Turn,
    imposing,
    keyed,
    site_of,
)
from jaxce.search.holding.waits import has_like_bays
from jaxce.search.incumbent import NO_PLAN, Incumbent
from jaxce.search.network.enumeration import BATCH, Proof, choices, take
from jaxce.search.run import Run

_FREE, _COMMITTED = -1, -2  # a train that is not aside; the second left before it could be held
_SOONEST = -1  # in place of a bay
_HOLDS_FOR_A_TRIP = 4


class Runs(NamedTuple):
    """Each field ends with the axis [runs]."""

    state: State  # a train that is aside arrives, at best, with the next that is not
    picks: np.ndarray  # [steps, runs]
    share: np.ndarray
    served: np.ndarray  # [steps, runs], the train at a silo or a port, and its stage, as a pick
    aside: np.ndarray  # [trains, runs], until when each may stay so; or `_FREE` or `_COMMITTED`


class HeldProof(Proof):
    def __init__(self, run: Run[Incumbent]) -> None:
        super().__init__(run)
        self._floor: Cost = NO_PLAN  # of the runs that were dropped, or that no holds could match
        network = self.network
        self._silo = np.arange(len(network.stock))
        if network.first_pile is not None:
            self._silo = network.first_pile
        self._like_bays = [has_like_bays(each.work) for each in (network.silos, network.ports)]
        # Whether the order at a site decides only times. It may also decide which train gets a
        # part load, or which loads fit a store.
        is_same_for_all = (network.takes == network.takes[0]).all(axis=0)
        if network.min_load is not None:
            is_same_for_all &= (network.min_load == network.min_load[0]).all(axis=0)
        counts_loads = network.until is None and network.stem is None
        by_pile = ~run.best.ticks.weighed | (is_same_for_all & counts_loads)
        self._only_times = (
            self._like_bays[0] & ~np.isin(self._silo, self._silo[~by_pile]),
            self._like_bays[1] & (network.stem is None),
        )

    @property
    def is_needed(self) -> bool:
        return not self.run.best.is_unbeatable

    def root(self) -> Any:
        state, picks, share = super().root()
        is_out = (step.parts_of(state.job)[0] != step.READY) & (state.when < self.network.never)
        aside = np.where(is_out, _COMMITTED, _FREE).astype(state.when.dtype)
        return Runs(state, picks, share, picks, aside)

    def could_win(self, hope: scores.Standing) -> np.ndarray:
        self._floor = min(self._floor, self.run.best.cost)
        return super().could_win(hope)

    def conclude(self) -> None:
        best = self.run.best
        if self._floor >= best.cost:
            best.note_proof("all")
        elif best.objective.has_targets:
            best.shortfall_bound = max(best.shortfall_bound, self._floor[0])
            if self._floor[0] == best.cost[0]:
                best.raise_bounds(self._floor[1], Fraction(0))
        else:
            is_span = best.objective.name == "span"
            best.raise_bounds(self._floor[0], self._floor[0] if is_span else Fraction(0))

    def children(self, runs: Any) -> Iterator[Any]:
        call = step.serve(self.network, self._without_aside(runs))[1]
        parents, bays = self._bays(runs.state, call)
        can_yield = (call.stage != step.READY) & (pick(runs.aside, call.train) == _FREE)
        runs = runs._replace(share=runs.share / (np.bincount(parents) + can_yield))
        some = np.flatnonzero(can_yield)
        both = (
            self._served(take(runs, parents), bays),
            self._aside(take(runs, some), take(call, some)),
        )
        found = self._in_step(_joined(*both))
        for first in range(0, len(found.share), BATCH):
            yield take(found, slice(first, first + BATCH))

    def _without_aside(self, runs: Runs) -> State:
        when = np.where(runs.aside >= 0, self.network.never, runs.state.when)
        return runs.state._replace(when=when)

    def _at_site(self, call: Call, tables: Any) -> np.ndarray:
        """[runs]: what the silos' or the ports' table has for the site of each call."""
        return np.where(call.stage == TO_SILO, tables[0][call.silo], tables[1][call.port])

    def _bays(self, state: State, call: Call) -> tuple[np.ndarray, np.ndarray]:
        """Each run, with each bay that is worth trying."""
        has_choice = (call.stage != step.READY) & ~self._at_site(call, self._like_bays)
        parents = [np.flatnonzero(~has_choice)]
        bays = [np.full(len(parents[0]), _SOONEST)]
        for stage, free, site in (
            (TO_SILO, state.silo_free, call.silo),
            (TO_PORT, state.port_free, call.port),
        ):
            some = np.flatnonzero(has_choice & (call.stage == stage))
            there = free[:, site[some], some]
            # No train gets a bay while one that is listed before it has never been used.
            is_in_turn = np.vstack([np.ones((1, len(some)), bool), there[:-1] > 0])
            bay, place = np.nonzero(is_in_turn & (there < self.network.never))
            parents.append(some[place])
            bays.append(bay)
        return np.concatenate(parents), np.concatenate(bays)

    def _served(self, runs: Runs, bay: np.ndarray) -> Runs:
        """Serve each run's next train in its `bay`, and give it each trip that it could make."""
        network, never, before = self.network, self.network.never, runs.state
        state, call = step.serve(network, _only_in(bay, self._without_aside(runs), never, never))
        state = _only_in(bay, state, before.silo_free, before.port_free)._replace(when=before.when)
        stage, silo, port = step.parts_of(before.job)
        is_here = np.where(
            stage == TO_SILO, self._silo[silo] == self._silo[call.silo], port == call.port
        )
        is_back = (runs.aside >= 0) & (stage == call.stage) & is_here
        aside = np.where(is_back | _is_own(runs.aside, call), _FREE, runs.aside)

        parents, trips = choices(network, state, call)
        share = (runs.share / np.bincount(parents))[parents]
        state, call, runs = (take(x, parents) for x in (state, call, runs._replace(aside=aside)))
        return Runs(
            step.send(network, state, call, trips),
            np.vstack([runs.picks, pick_of(call.train, trips)]),
            share,
            np.vstack([runs.served, pick_of(call.train, call.stage)]),
            runs.aside,
        )

    def _aside(self, runs: Runs, call: Call) -> Runs:
        # If it could have been served by the time that the other arrives, it should have been.
        until = np.where(self._at_site(call, self._only_times), call.end, self.network.never)
        nothing = np.full(len(runs.share), NO_PICK, np.int32)
        return runs._replace(
            picks=np.vstack([runs.picks, nothing]),
            served=np.vstack([runs.served, nothing]),
            aside=np.where(_is_own(runs.aside, call), until, runs.aside),
        )

    def _in_step(self, runs: Runs) -> Runs:
        """Bring the trains that are aside up to the next arrival, and spoil hopeless runs."""
        state, is_aside = runs.state, runs.aside >= 0
        now = self._without_aside(runs).when.min(axis=0)
        is_in_vain = (is_aside & (runs.aside <= now)).any(axis=0)
        when = np.where(is_aside & ~is_in_vain, now, state.when)
        return runs._replace(state=state._replace(when=when, faults=state.faults + is_in_vain))

    def offer(self, ended: Any) -> None:
        best, standing = self.run.best, scores.standing(self.network, ended.state)
        has_trips = (ended.picks >= 0).any(axis=0) | bool(best.begun.rows)
        hopeful = np.flatnonzero(has_trips & (standing.missed == 0) & self.could_win(standing))
        for at in hopeful[scores.ranking(take(standing, hopeful))]:
            own = take(standing, at[None])
            if not self.could_win(own)[0]:
                return
            cost = best.cost_on(best.ticks, int(own.value[0]), int(own.tie[0]))
            self._floor = min(self._floor, cost)
            if self.run.clock.left > 0:
                self._match(ended.picks[:, at], ended.served[:, at], cost)

    def _match(self, picks: np.ndarray, served: np.ndarray, cost: Cost) -> None:
        """Look for the holds that give one run's orders of service."""
        best, plan = self.run.best, from_picks(picks)
        unheld = best.follow(plan)
        held = imposing(best, plan, unheld.rows, self._turns(unheld.rows, picks, served))
        for replay in chain([unheld], islice(held, _HOLDS_FOR_A_TRIP * len(plan))):
            self.charge(replay_effort(len(replay.rows)))
            if best.consider(replay):
                self.run.record()
            if best.cost <= cost:
                return

    def _turns(self, rows: list[Row], picks: np.ndarray, served: np.ndarray) -> list[Turn]:
        trips, turns = keyed(rows), []
        made = Counter(row["train"] for row in self.run.best.begun.rows)
        latest: dict[tuple[str, int], TripKey] = {}
        for made_pick, call in zip(picks.tolist(), served.tolist(), strict=True):
            train, stage = train_and_trip(call)
            if call >= 0 and stage != step.READY:
                key, arrival = (train, made[train] - 1), ARRIVALS[stage - TO_SILO]
                site = arrival, site_of(self.network, trips[key], arrival)
                if site in latest:
                    turns.append(Turn(latest[site], key, arrival))
                latest[site] = key
            made[train] += made_pick >= 0
        return turns


def _only_in(bay: np.ndarray, state: State, at_silos: np.ndarray, at_ports: np.ndarray) -> State:
    """`state`, with these times at which every bay is free but each run's own."""

    def changed(free: np.ndarray, others: np.ndarray) -> np.ndarray:
        is_other = (np.arange(len(free))[:, None, None] != bay) & (bay != _SOONEST)
        return np.where(is_other, others, free)

    return state._replace(
        silo_free=changed(state.silo_free, at_silos), port_free=changed(state.port_free, at_ports)
    )


def _is_own(by_train: np.ndarray, call: Call) -> np.ndarray:
    return np.arange(len(by_train))[:, None] == call.train


def _joined(one: Any, other: Any) -> Any:
    if isinstance(one, tuple):
        return type(one)(*map(_joined, one, other))
    return None if one is None else np.concatenate([one, other], axis=-1)
