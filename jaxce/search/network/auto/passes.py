"""Take a batch of lanes from one state to the end, with or without selection on the way."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array
from jaxce.model import scores
from jaxce.model.plan import Plan, from_picks
from jaxce.model.step import Network, State
from jaxce.search.network.auto.batches import STEPS, Stage, to_rows
from jaxce.search.network.auto.lanes import start


class Leg(NamedTuple):
    """One stage of a run: its picks, the row that they led to, and the stage before."""

    before: "Leg | None"
    picks: np.ndarray  # [STEPS]
    row: Array  # [rows], None if it was not kept

    def history(self) -> list["Leg"]:
        legs = [self]
        while legs[-1].before:
            legs.append(legs[-1].before)
        return legs[::-1]

    def plan(self) -> Plan:
        return from_picks(np.concatenate([leg.picks for leg in self.history()]))


class Finish(NamedTuple):
    """How a pass ended."""

    cost: tuple[int, ...]  # the best lane's missed, value and tie
    leg: Leg  # its last stage
    outcomes: Array = None  # [lanes, 4], where every lane has run to its end
    picks: Array = None  # [lanes, steps], likewise


def root(network: Network, origin: State) -> Leg:
    return Leg(None, np.zeros(0, np.int32), to_rows(start(network, origin))[0])


def rollouts(run: Callable[..., Stage], root: Leg, lanes: int) -> Iterator[Finish | None]:
    """Every lane runs to its own end. Yields None after each stage but the last."""
    rows, picks = np.tile(root.row, (lanes, 1)), list[np.ndarray]()
    while True:
        stage = run(np.array([len(picks) * STEPS, STEPS, 0], np.int32), rows)
        rows, picks = stage.rows, [*picks, stage.picks]
        if stage.outcomes[:, 3].all():
            break
        yield None
    best = ranking(stage.outcomes)[0]
    joined = np.concatenate(picks, axis=1)
    cost = tuple(stage.outcomes[best, :3].tolist())
    yield Finish(cost, Leg(root, joined[best], None), stage.outcomes, joined)


def beam(
    run: Callable[..., Stage],
    root: Leg,
    lanes: int,
    steps: int,
    drain: int,
    children: int,
    only_worsens: bool,
) -> Iterator[Finish | None]:
    """After every so many `steps`, the lanes with the best forecasts each get some `children`.

    If a lane's value `only_worsens` as it goes on, those that have already lost are dropped.
    """
    parents, number, finish = [root], 0, None
    while parents:
        which = np.arange(lanes) % len(parents)
        rows = np.stack([parent.row for parent in parents])[which]
        stage = run(np.array([number := number + steps, steps, drain], np.int32), rows)
        over = stage.outcomes[:, 3] > 0
        leg = partial(_leg, parents, stage)
        if over.any():
            best = np.flatnonzero(over)[ranking(stage.outcomes[over])[0]]
            cost = tuple(stage.outcomes[best, :3].tolist())
            if not finish or cost < finish.cost:
                finish = Finish(cost, leg(best))
        hopeful = ~over
        if finish and finish.cost[0] == 0 and only_worsens:
            hopeful &= stage.outcomes[:, 1] <= finish.cost[1]
        # Lanes with one score are nearly always copies.
        distinct = np.unique(stage.scores[hopeful], return_index=True)[1]
        parents = [*map(leg, np.flatnonzero(hopeful)[distinct[: lanes // children]])]
        yield None if parents else finish


def _leg(parents: list[Leg], stage: Stage, lane: int) -> Leg:
    return Leg(parents[lane % len(parents)], stage.picks[lane].copy(), stage.rows[lane].copy())


def ranking(outcomes: np.ndarray) -> np.ndarray:
    """The lanes, best first."""
    return scores.ranking(scores.Standing(*outcomes.T[:3]))
