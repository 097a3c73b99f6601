"""Ever better bounds where sites close, on ever finer grids of time slots (docs/bounds.md)."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from jaxce.bounds.stock_worth import SpanMarket, TonnesMarket
from jaxce.engine.calendar import Pauses
from jaxce.model.cycle.step import Cycle
from jaxce.model.step import NO_ROUTE, Network, Sites


class Stage(NamedTuple):
    """Blur makes prices easier to tune, but they settle further from the best."""

    blur: float  # as a share of a load's worth
    momentum: float
    finest: int  # the most slots in a mean trip
    haste: float  # what it loses, as a share of the bound, if the work pays for only one round
    rounds: int  # at most
    share: float  # of all the work, by which it ends
    proves: bool = True  # or else it only finds about where the horizon should be


_STAGES = (
    Stage(0.05, 0.85, 24, 8, 2, 0.08, proves=False),
    Stage(0.02, 0.9, 32, 8, 3, 0.2, proves=False),
    Stage(0.008, 0.9, 64, 1, 3, 0.4),
    Stage(0.004, 0.93, 128, 0.3, 4, 0.65),
    Stage(0.002, 0.95, 256, 0.1, 12, 1),
    Stage(0.001, 0.97, 512, 0.1, 24, 1),
    Stage(0.0005, 0.98, 1024, 0.1, 64, 1),
)
_STEPS_PER_ROUND, _CHECKS_PER_ROUND = 8, 3
_BUILDING, _CHECKING = 2, 0.3  # the work of a new grid and of a check, in steps
_COARSEST = 12  # slots in a mean trip
_FEWEST_STEPS = 20  # with work for fewer, a grid proves nothing
_MOST_BYTES = 2**28
_WORTHLESS = 0.1  # of a typical load's worth
_LEAST_GAIN = 1e-3  # as a share of the bound
_SOME_PATIENCE, _MOST_PATIENCE = 6, 16  # rounds in a row that gain less


def has_closures(network: Network) -> bool:
    """Without any, the cheaper bounds are about as good."""
    return bool(network.silos.calendar or network.ports.calendar or network.outages)


def as_network(cycle: Cycle) -> Network:
    """A network among whose plans, if trains may wait, are all the cycle's schedules."""
    wide = object if cycle.never.dtype == object else np.int64
    outbound, load, inbound, unload, available, never, trips = (
        np.array(getattr(cycle, name), wide)
        for name in ("outbound", "load", "inbound", "unload", "available", "never", "trips")
    )
    lacking = np.vstack([np.zeros(len(trips), bool), cycle.last_bay[:-1]])
    zeros = np.zeros(len(available), np.int32)
    return Network(
        kind=zeros,
        home=zeros,
        available=available,
        outbound=outbound[None, None],
        inbound=inbound[None, :, None],
        silos=Sites(load[None, None], lacking.astype(wide) * never, cycle.silo_calendar),
        ports=Sites(unload.reshape(1, 1, 1), cycle.port_bays[:, None], cycle.port_calendar),
        outages=None,
        capacity=np.ones(1, wide),
        stock=trips,
        takes=np.ones((1, len(trips)), wide),
        due=None,
        until=None,
        never=never,
    )


def scarce_part(network: Network, dear: np.ndarray) -> Network:
    """Without the trains that can serve no `dear` silo, or the duty to empty their silos."""
    outbound, inbound = network.outbound != NO_ROUTE, network.inbound != NO_ROUTE
    serves = outbound.any(axis=1)[network.kind]  # [trains, silos]
    kept = serves[:, dear].any(axis=1)
    if kept.all() or not kept.any():
        return network
    if (outages := network.outages) and outages.closures:
        outages = outages._replace(closures=Pauses(*(rows[:, kept] for rows in outages.closures)))
    duty = ~serves[~kept].any(axis=0)
    # A silo without a duty may still be the quickest way from one port to another.
    joins_ports = (outbound.any(axis=0).T | inbound.any(axis=0)).sum(axis=1) > 1
    return network._replace(
        kind=network.kind[kept],
        home=network.home[kept],
        available=network.available[kept],
        outages=outages,
        takes=network.takes * duty,
        stock=network.stock * (duty | joins_ports),
    )


def slot_bounds(
    network: Network, known: int, work: float, costs: np.ndarray | None = None
) -> Iterator[tuple[int, float]]:
    """The best bound so far and the work of each short step, for at most `work` in all.

    `known` is a bound to begin from: on the tonnes, in units of mass, if the network has an
    `until`, and otherwise on the span, in ticks. `costs` are as for a `SpanMarket`.
    """
    market = SpanMarket(network, costs) if network.until is None else TonnesMarket(network)
    ascent = Ascent(market, known, work)
    for done in ascent.steps() if market.trip else ():
        ascent.left -= done
        yield ascent.known, done


class Ascent:
    """Tunes a market in rounds, and after each sees what its prices prove.

    The methods that take time yield its work, which the caller takes from `left`.
    """

    def __init__(self, market: SpanMarket | TonnesMarket, known: int, work: float) -> None:
        self.market, self.known, self.work, self.left = market, known, work, work
        until = market.network.until
        self.horizon = known if until is None else int(until)
        self.width, self.price = 0, 0.0  # of a slot, and of a step

    def steps(self) -> Iterator[float]:
        idle_rounds, last_bound, left_then = 0, self.known, self.left
        for stage in self._rounds():
            if not (yield from self._move(stage)):
                return
            if not self.market.slots.stride:
                continue  # a finer grid may yet hold the trips
            for _ in range(min(_STEPS_PER_ROUND, int(self.left / self.price) - 1)):
                self.market.tune(stage.blur, stage.momentum)
                yield self.price
            yield from self._conclude(stage)
            idle_rounds += 1
            if not stage.proves or abs(self.known - last_bound) > _LEAST_GAIN * self.known:
                idle_rounds, last_bound, left_then = 0, self.known, self.left
            costly = left_then - self.left > self.work / 4
            if idle_rounds >= (_SOME_PATIENCE if costly else _MOST_PATIENCE):
                return

    def _rounds(self) -> Iterator[Stage]:
        """The stage of each round."""
        for stage in _STAGES:
            for number in range(stage.rounds):
                if self.work - self.left >= stage.share * self.work:
                    break
                if number == 0:
                    self._refine(stage)
                yield stage

    def _refine(self, stage: Stage) -> None:
        """Choose the slots. Rounding to them loses about one a trip, but fine ones cost rounds."""
        losses = {}
        for fineness in np.geomspace(_COARSEST, stage.finest, 12):
            width = max(1, round(self.market.trip / fineness))
            size, price = self.market.size(self.horizon, width, stage.blur)
            rounds = self.work / (price * _STEPS_PER_ROUND)
            # The horizon may yet grow.
            if 1.2 * size <= _MOST_BYTES and price * _FEWEST_STEPS <= self.work:
                losses[width] = 1 / fineness + stage.haste / rounds
        best = min(losses, key=losses.__getitem__, default=self.width)
        if not self.width or best < self.width / 1.3:  # or a new grid is not worth building
            self.width = best

    def _move(self, stage: Stage) -> Generator[float, None, bool]:
        """To the horizon and the width. False if there is no room for that, a step and a check."""
        if not self.width or self.horizon >= self.market.network.never:
            return False
        size, self.price = self.market.size(self.horizon, self.width, stage.blur)
        building = 0 if self.market.holds(self.horizon, self.width) else _BUILDING
        if size > _MOST_BYTES or self.left < (building + 2) * self.price:
            return False
        self.market.move_to(self.horizon, self.width)
        if building:
            yield building * self.price
        return True

    def _conclude(self, stage: Stage) -> Iterator[float]:
        market = self.market
        if isinstance(market, TonnesMarket):
            self.known = min(self.known, market.most_tonnes())
            yield _CHECKING * self.price
            return
        if stage.proves:
            yield from self._rule_out_horizons(market)
            # Prices that are tuned for a later horizon serve an earlier one, but not the reverse.
            self.horizon = max(self.horizon, int(self.known * (1 + stage.blur)))
        else:
            enough = int(self.horizon / np.clip(market.delivered, 0.8, 1.25))
            self.horizon = max(enough, self.known)
        self.horizon = max(min(self.horizon, int(market.network.never) - 1), self.known)
        if stage is not _STAGES[0]:
            # Trains with nothing to earn would wander at random, and crowd the bays.
            part = scarce_part(market.network, market.load_worth() > _WORTHLESS)
            if part is not market.network:
                self.market = market.narrowed_to(part)

    def _rule_out_horizons(self, market: SpanMarket) -> Iterator[float]:
        """Move by the shortfall, and further each time, since a weekend can pass for nothing."""
        open_horizon = 2 * int(market.network.never)  # the earliest that was not ruled out
        for check in range(_CHECKS_PER_ROUND):
            market.move_to(self.horizon, self.width)
            short = market.shortfall()
            aim = self.horizon + int(np.clip(2**check * short, -0.25, 0.25) * self.horizon)
            if short > 0:
                self.known = self.horizon + 1
                self.horizon = min(aim + 1, (self.known + open_horizon) // 2)
            else:
                open_horizon, gap = self.horizon, self.horizon - self.known
                retreat = min(max(self.horizon - aim, gap // 4 + 1), (gap + 1) // 2)
                self.horizon -= retreat
            yield _CHECKING * self.price
            if self.known == open_horizon or not market.holds(self.horizon, self.width):
                return
