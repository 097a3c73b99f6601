"""The train time that is lost while work ramps up at the start and winds down at the end.

Only so much work fits before an early time, or after a late one, because the silos and the port
take trains one by one. The fleet has to do all the rest in between.

Count each trip's work as one unbroken cycle that ends when its unloading ends. That stretch lies
within the trip, so a train's stretches never overlap. It cannot begin before its silo's earlier
loads allow, nor more than a cycle before its turn at the port. The most work that fits before a
chosen time is therefore a best matching of loads to turns, which a dynamic programme finds. All
other train time before then is lost. Any choice of time is valid, and a grid search picks one.

The end is the mirror image, with each stretch beginning at the trip's departure. The two losses
are added only when they lie at least the longest cycle apart, so that no wait counts twice.

No unloading ends while the port is closed. Trains stop in turns before a closure and start in
turns after it, and each can do at most one cycle in between. That loss is added for each closure
that every schedule must work past.
"""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from jaxce.bounds.cycle.earliest import Loads, port_work_ends, staggers, unloaded
from jaxce.engine.calendar import Pauses, from_routine
from jaxce.model.cycle.step import Cycle

_POINTS = 12  # window edges tried at once
_MOST_PAIRS = 10**5  # of a load and a turn at the port, beyond which they are not matched


class Ramp(NamedTuple):
    length: int
    lost: int  # train time within it that cannot be work


class Stall(NamedTuple):
    """A stretch around a closure of the port."""

    begin: int
    end: int
    lost: int


def idle_time_bound(cycle: Cycle, loads: Loads, ends: np.ndarray, known: int) -> int:
    """Improve on the lower bound `known`. `ends` are the loads' `earliest_ends`."""
    starts = cycle.available[cycle.available <= known]
    trains, longest, work = len(starts), int(loads.round_trip.max()), int(loads.round_trip.sum())
    begins = unloaded(cycle, loads.arrival) - loads.round_trip
    margins, turns = loads.turn * cycle.load[loads.silo], staggers(cycle, len(ends))

    def lost_before(times: np.ndarray) -> np.ndarray:
        ready = np.maximum(times[:, None] - cycle.available, 0).sum(axis=1)
        return ready - _most_work(times, begins, loads.round_trip, loads.round_trip, ends)

    def lost_after(times: np.ndarray) -> np.ndarray:
        return trains * times - _most_work(times, margins, loads.round_trip, 0 * margins, turns)

    def bound(head: Ramp, tail: Ramp) -> int:
        between = work + head.lost + tail.lost - trains * tail.length
        return tail.length + fleet_time(cycle.available, between) if between > 0 else 0

    # By these times every train could be at work, with a round trip to spare.
    busy = max(np.sort(begins)[trains - 1], ends[trains - 1] - longest) + longest
    calm = max(np.sort(margins)[trains - 1], turns[trains - 1]) + longest
    tail = _worst(lost_after, 0, min(calm, known), ends.dtype)
    last_round = Ramp(int(turns[trains - 1]), int(turns[:trains].sum()))
    best = max(known, bound(Ramp(0, 0), tail))
    head = _worst(lost_before, starts[0], min(busy, best - last_round.length), ends.dtype)
    for stall in chain([Stall(head.length, head.length, 0)], _stalls(cycle, turns, longest)):
        if stall.end + last_round.length > best:
            break
        if stall.begin >= head.length:
            head = Ramp(stall.end, head.lost + stall.lost)
            best = max(best, bound(head, last_round))
            # The two ramps count waits differently, so they add only if no trip can be in both.
            if head.length + longest + tail.length <= best:
                best = max(best, bound(head, tail))
    return best


def fleet_time(starts: np.ndarray, work: int) -> int:
    """When trains that begin at the ascending `starts` can have shared out `work`."""
    return int((-(-(starts.cumsum() + work) // np.arange(1, len(starts) + 1))).min())


def _stalls(cycle: Cycle, turns: np.ndarray, longest: int) -> Iterator[Stall]:
    """In order of time, the port's nights and closures that the fleet cannot work through."""
    calendar = cycle.port_calendar
    if calendar is None or cycle.unload == 0:
        return
    # Where each pause begins, on the clock that the recurring hours leave.
    stops = [_real(calendar.closures, "begins", cycle.never).astype(turns.dtype)]
    if calendar.period is not None:
        periods = np.arange(min(int(cycle.never // calendar.period), 4 * len(turns)))
        within = [*_real(calendar.breaks, "reading", calendar.window[0]), calendar.window[0]]
        stops += [periods.astype(turns.dtype) * calendar.window[0] + stop for stop in within]
    shuts = np.unique(from_routine(calendar, None, np.concatenate(stops)))
    shuts = shuts[shuts >= 0]
    opens = port_work_ends(cycle, shuts, np.ones_like(shuts)) - 1
    # At one bay, the unloadings on either side of the closure are a turn apart too, though
    # that turn may fall before the closure, after it or across it.
    across = int(cycle.unload) if len(cycle.port_bays) == 1 else 0
    spread = int(turns[len(cycle.available) - 1]) + across
    counts = np.searchsorted(cycle.available, shuts - spread, side="right")
    # Trains stop one turn apart before the closure, and start one turn apart after it.
    staggered = 2 * np.concatenate([[0], turns[: len(cycle.available)].cumsum()])[counts]
    lost = counts * (opens - shuts + across - longest) + staggered
    for at in np.flatnonzero(lost > 0):
        edge = turns[counts[at] - 1] + across
        yield Stall(int(shuts[at] - edge), int(opens[at] + edge - longest), int(lost[at]))


def _real(pauses: Pauses | None, field: str, below: np.ndarray) -> np.ndarray:
    """A field of the port's `pauses`, without the padding."""
    values = np.zeros(0, int) if pauses is None else getattr(pauses, field)[1:, 0]
    return values[values < below]


def _worst(lost: Callable[[np.ndarray], np.ndarray], low: int, high: int, dtype: np.dtype) -> Ramp:
    """The length from `low` to `high` that loses most, as far as two grids can tell."""
    ramp, low, high = Ramp(0, 0), int(low), int(high)
    for _ in range(2 if low < high else 0):
        lengths = [low + (high - low) * point // _POINTS for point in range(_POINTS + 1)]
        losses = lost(np.array(lengths, dtype))
        at = int(losses.argmax())
        if losses[at] > ramp.lost:
            ramp = Ramp(lengths[at], int(losses[at]))
        low, high = lengths[max(at - 1, 0)], lengths[min(at + 1, _POINTS)]
    return ramp


def _most_work(
    times: np.ndarray,
    begins: np.ndarray,
    round_trip: np.ndarray,
    lead: np.ndarray,
    turns: np.ndarray,
) -> np.ndarray:
    """The most work that can be done by each of `times`.

    A trip lasts its `round_trip`. It cannot begin before its time in `begins`, nor more than its
    `lead` before the turn that it takes at the port, which is one of the ascending `turns`.
    """
    early = begins < times.max()
    if not early.any():
        return 0 * times
    begins, round_trip, lead = begins[early], round_trip[early], lead[early]
    turns = turns[turns - lead.max() < times.max()][: len(begins)]
    alone = np.clip(times[:, None] - begins, 0, round_trip)  # [times, trips], never queueing
    reach = times[:, None] + lead
    if len(begins) * len(turns) > _MOST_PAIRS:
        by_port = np.clip(reach.max(axis=1)[:, None] - turns, 0, round_trip.max())
        return np.minimum(alone.sum(axis=1), by_port.sum(axis=1))
    # A trip loses work at a steady rate once its turn is past a due time, so some best matching
    # takes its trips in order of due time, and a dynamic programme over the turns finds it.
    order = np.argsort(reach - alone, axis=1)
    alone, reach = (np.take_along_axis(table, order, axis=1).T for table in (alone, reach))
    most = np.zeros((len(begins) + 1, len(times)), alone.dtype)  # by the trips considered
    for turn in turns:
        matched = most[:-1] + np.minimum(alone, reach - turn)
        most[1:] = np.maximum(most[1:], np.maximum.accumulate(matched))
    return most[-1]
