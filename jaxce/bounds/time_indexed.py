"""Ever better bounds where sites close, on ever finer grids of time slots (docs/bounds.md)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxce.bounds.slot_prices import Market
from jaxce.engine.calendar import Pauses
from jaxce.model.cycle.step import Cycle
from jaxce.model.step import NO_ROUTE, Network, Sites


class Stage(NamedTuple):
    """Blur makes prices easier to tune, but they settle further from the best."""

    fineness: int  # slots in a mean trip
    blur: float  # as a share of a load's worth
    momentum: float
    checks: int


_STAGES = (
    Stage(24, 0.02, 0.85, 2),
    Stage(32, 0.008, 0.93, 3),
    Stage(64, 0.004, 0.96, 6),
    Stage(128, 0.002, 0.97, 12),
    Stage(256, 0.0015, 0.97, 24),
    Stage(512, 0.0007, 0.98, 64),
)
_AMPLE = _STAGES[3]  # with too little work for this stage, the problem is cut down
_STEPS_PER_CHECK = 8
_MOST_BYTES = 2**28
_PATIENCE = 16  # checks in a row that prove nothing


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


def scarce_part(network: Network, worth: np.ndarray) -> Network:
    """Without the trains that can serve only silos of no `worth`, or the duty to empty those."""
    dear = worth > 1e-6 * worth.max()
    kept = (network.outbound[..., dear] != NO_ROUTE).any(axis=(1, 2))[network.kind]
    if kept.all() or not kept.any():
        return network
    if (outages := network.outages) and outages.closures:
        outages = outages._replace(closures=Pauses(*(rows[:, kept] for rows in outages.closures)))
    return network._replace(
        kind=network.kind[kept],
        home=network.home[kept],
        available=network.available[kept],
        outages=outages,
        takes=network.takes * dear,  # the others stay, as ways from one port to another
    )


def slot_bounds(
    network: Network, known: int, work: float, worth: np.ndarray | None = None
) -> Iterator[tuple[int, float]]:
    """The best bound so far and the work of each short step, for at most `work` in all.

    `known` is a bound to begin from: on the tonnes, in units of mass, if the network has an
    `until`, and otherwise on the span, in ticks. `worth` is as for a `Market`.
    """
    market, left = Market(network, worth), work
    horizon = int(network.until) if market.by_tonnes else known
    width = idle_checks = 0
    left_at_last_gain = left

    def affords(width: int, checks: int) -> bool:
        size, price = market.size(horizon, width)
        return size <= _MOST_BYTES and price * checks * (_STEPS_PER_CHECK + 1) <= left

    if worth is not None and not affords(
        max(1, round(market.trip / _AMPLE.fineness)), _AMPLE.checks
    ):
        market = Market(scarce_part(network, worth), worth)
    for stage in _STAGES if market.trip else ():
        finer = max(1, round(market.trip / stage.fineness))
        width = finer if affords(finer, min(stage.checks, 4)) else width
        for _ in range(stage.checks):
            stalled = idle_checks >= _PATIENCE or left_at_last_gain - left > work / 2
            if stalled or not (width and affords(width, 1) and market.move_to(horizon, width)):
                return
            before, price = known, market.size(horizon, width)[1]
            for _ in range(_STEPS_PER_CHECK):
                market.tune(stage.blur, stage.momentum)
                yield known, price
            if market.by_tonnes:
                known = min(known, market.most_tonnes())
            elif (short := market.shortfall()) > 0:
                known = horizon + 1
                horizon = known + int(0.8 * min(short, 0.25) * known)
            else:
                horizon = (known + horizon) // 2
            yield known, price
            left -= price * (_STEPS_PER_CHECK + 1)
            idle_checks += 1
            if known != before:
                idle_checks, left_at_last_gain = 0, left
