"""The ships' part of the flow programme: when each starts, and what follows for cargo and room.

A ship's start is a weighted mean of some candidate times. Between two neighbours, all that depends
on the start is linear, so the mean loses nothing to rounding.
"""

from typing import NamedTuple

import numpy as np

from jaxce.bounds.blocks import NO_ROW, Answer
from jaxce.bounds.ships.intervals import ROUNDING, Intervals

# As a share of the horizon. Anything quicker counts as instant, so that rounding cannot matter.
_INSTANT = 1e-4
_CANDIDATES, _FEWEST_CANDIDATES = 3000, 24  # for all the ships, and for each one


class Candidates(NamedTuple):
    """Ship by ship, and in order of time. Each field is [candidates]."""

    ship: np.ndarray
    time: np.ndarray
    # Where candidates are left out, each that is kept makes room as soon as the one before it, and
    # needs its cargo as late as the one after. Elsewhere these are its own time.
    soonest: np.ndarray
    latest: np.ndarray


def candidates_for_each(ships: int) -> int:
    return max(_CANDIDATES // ships, _FEWEST_CANDIDATES)


class Berths:
    """Adds the ships to a programme of the railway. A tick of lateness costs `rates` [ships]."""

    def __init__(self, railway: Intervals, rates: np.ndarray) -> None:
        self.railway, self.demand, self.blocks = railway, railway.demand, railway.blocks
        stem = self.demand.stem
        self.horizon = max(railway.edges.max(initial=1), self.demand.earliest.max())
        self.cargo = np.diff(stem.cargo_edges).astype(float)
        self.on_time = (stem.due - stem.loading).astype(float)  # [ships], the last such start
        # The time that each ship takes to make its room, and the least to unload each line.
        steps, masses = stem.slowness.astype(float)[:, stem.port]
        self.emptying = self._unless_instant(self.cargo * steps / masses * float(stem.step))
        slowness = railway.port_slowness[stem.port[stem.line_ship]]
        self.filling = self._unless_instant(self.demand.lines * slowness)

        by_ship = map(self._candidates, range(len(self.cargo)))
        self.starts = starts = Candidates(*map(np.concatenate, zip(*by_ship, strict=True)))
        late = np.maximum(starts.time * (1 - ROUNDING) - self.on_time[starts.ship], 0)
        self.weights = self.blocks.columns(rates[starts.ship] * late, 1)
        for sign in 1, -1:  # each ship's weights add up to 1
            rows = self.blocks.rows(np.full(len(self.cargo), sign))
            self.blocks.enter(rows[starts.ship], self.weights, sign)
        self._make_room()
        self._need_cargo()
        self._keep_order()

    def _unless_instant(self, times: np.ndarray) -> np.ndarray:
        return np.where(times > _INSTANT * self.horizon, times, 0)

    def _candidates(self, ship: int) -> Candidates:
        demand, edges = self.demand, self.railway.edges
        earliest, on_time = demand.earliest[ship], self.on_time[ship]
        # A ship that is this late needs nothing by the last edge, so any later counts the same.
        last = earliest + max(edges.max(initial=0) + self.filling.max() - demand.earliest.min(), 0)
        shifts = [0, -self.emptying[ship], *self.filling[demand.stem.line_ship == ship]]
        bends = [earliest, *np.add.outer(shifts, edges).ravel(), on_time, last]
        times = np.unique(np.clip(bends, earliest, last))
        kept, most = np.arange(len(times)), candidates_for_each(len(self.cargo))
        if len(times) > most:  # the later, the further apart
            spread = np.geomspace(most // 2, len(times) + most // 2 - 1, most) - most // 2
            kept = np.union1d(spread.round().astype(int), kept[times == on_time])
        is_gap = np.diff(kept) > 1
        soonest = np.append(kept[0], np.where(is_gap, kept[:-1], kept[1:]))
        latest = np.append(np.where(is_gap, kept[1:], kept[:-1]), kept[-1])
        return Candidates(np.full(len(kept), ship), times[kept], times[soonest], times[latest])

    def _make_room(self) -> None:
        railway, ship = self.railway, self.starts.ship
        made = _share(railway.edges - self.starts.soonest[:, None], self.emptying[ship, None])
        room = np.diff(made, prepend=0) * self.cargo[ship, None] / railway.load
        rows = railway.stores[self.demand.stem.port[ship], :-1]
        self.blocks.enter(rows, self.weights[:, None], -room)

    def _need_cargo(self) -> None:
        """By each edge, a ship needs all its cargo but what could be unloaded before it starts."""
        railway, demand = self.railway, self.demand
        first = np.searchsorted(self.starts.ship, np.arange(len(self.cargo) + 1))
        by_line = [np.arange(first[ship], first[ship + 1]) for ship in demand.stem.line_ship]
        start = np.concatenate(by_line)
        line = np.repeat(np.arange(len(by_line)), [*map(len, by_line)])
        spared = _share(self.starts.latest[start, None] - railway.edges, self.filling[line, None])
        needed = np.diff(1 - spared, prepend=0, append=1) * demand.lines[line, None] / railway.load
        self.blocks.enter(railway.bins[demand.line_bin[line]], self.weights[start, None], needed)

    def _keep_order(self) -> None:
        """Row n keeps ship n + 1 behind ship n. Times count from each one's earliest start."""
        stem, earliest, unit = self.demand.stem, self.demand.earliest, self.railway.trip
        slack = np.diff(earliest) - stem.loading[:-1].astype(float) + ROUNDING * self.horizon
        rows = self.blocks.rows(np.where(np.diff(stem.port) == 0, slack / unit, np.inf))
        rows, ship = np.append(rows, NO_ROW), self.starts.ship
        delay = (self.starts.time - earliest[ship]) / unit
        self.blocks.enter(rows[ship], self.weights, delay)
        self.blocks.enter(rows[ship - 1], self.weights, -delay)

    def mean_starts(self, answer: Answer) -> np.ndarray:
        """[ships]"""
        return np.bincount(self.starts.ship, answer.amounts[self.weights] * self.starts.time)


def add_shortage(railway: Intervals, ships: np.ndarray) -> None:
    """In place of `Berths`: the cost is what these `ships` lack in the end."""
    demand, blocks = railway.demand, railway.blocks
    lines = demand.lines * np.isin(demand.stem.line_ship, ships) / railway.load
    filled, lacking = (blocks.columns(cost, lines) for cost in (0, 1))
    blocks.enter(blocks.rows(-lines), np.stack([filled, lacking]), -1)
    blocks.enter(railway.bins[demand.line_bin, -1], filled, 1)


def _share(time: np.ndarray, length: np.ndarray) -> np.ndarray:
    """What can be done in that `time`, of work that takes this `length`."""
    return np.where(time >= length, 1, np.maximum(time, 0) / np.where(length > 0, length, 1))
