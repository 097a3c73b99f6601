"""Batches of partial schedules: how to extend them, bound them and compare them."""

from typing import NamedTuple

import numpy as np

from jaxce.bounds.cycle.earliest import round_trips, silo_bays
from jaxce.engine.calendar import work_ends
from jaxce.model.cycle import step
from jaxce.model.cycle.step import IDLE, Cycle, State
from jaxce.search.cycle.exact.dominance import undominated


class Partials(NamedTuple):
    """Partial schedules that have all made the same number of trips."""

    arrivals: np.ndarray  # [trains, states], as in `State`
    silo_free: np.ndarray  # [silo bays, silos, states]
    port_free: np.ndarray  # [port bays, states]
    left: np.ndarray  # [silos, states], the trips still to make
    parent: np.ndarray  # [states], the place in the previous layer
    silo: np.ndarray  # [states], where the last trip went

    def take(self, index: np.ndarray) -> "Partials":
        return Partials(*(field.take(index, axis=-1) for field in self))


class Prospects(NamedTuple):
    """What is certain about the future of each state."""

    bound: np.ndarray  # [states], no completion ends sooner; the span once all trips are made
    effort: np.ndarray  # [states], the trains' ready times plus the work left for them
    times: np.ndarray  # [rows, states], all that matters to later trips; lower is better


def root(cycle: Cycle) -> Partials:
    """The one state before any trip."""
    nothing = np.zeros(1, np.int32)
    return Partials(*step.begin(cycle, (1,)), cycle.trips[:, None], nothing, nothing)


def extend(
    cycle: Cycle, partials: Partials, trip: int, parent: np.ndarray, silo: np.ndarray
) -> Partials:
    """Send the next train of each `parent` to the matching `silo`."""
    *state, left = (field.take(parent, axis=-1) for field in partials[:4])
    sent, _ = step.send(cycle, State(*state), np.asarray(trip), silo)
    return Partials(*sent, left - (np.arange(len(left))[:, None] == silo), parent, silo)


def prospects(cycle: Cycle, partials: Partials, trips_left: int) -> Prospects:
    """Bound each state, and reduce it to the times that can still matter (docs/bounds.md)."""
    arrivals, silo_free, port_free, left = partials[:4]
    dtype, port_bays = arrivals.dtype, len(port_free)
    ends = np.empty_like(arrivals)
    for train, arrive in enumerate(arrivals):
        port_free, call = step.unload(cycle, port_free, arrive)
        ends[train] = call.end
    bound = ends[-1]
    idle = arrivals == IDLE
    ready = ends
    if idle[0].any():
        ends = np.where(idle, cycle.never, ends)
        ready = np.sort(np.where(idle, cycle.available[::-1, None], ends), axis=0)

    effort = (round_trips(cycle)[:, None] * left).sum(axis=0, dtype=dtype)
    fleet = cycle.never
    for used, time in enumerate(ready, 1):
        effort = effort + time + (used - 1) // port_bays * cycle.unload
        fleet = np.minimum(fleet, -(-effort // used))
    if not trips_left:
        return Prospects(bound, effort, ready)

    # Each bay's next load, if the next train were sent to it.
    needed = left > 0
    arrive = ready[0] + cycle.outbound[:, None]
    loaded = np.stack([_load(cycle, np.maximum(arrive, free), 1) for free in silo_free])
    rounds = np.maximum(left - 1, 0) // silo_bays(cycle)[:, None]
    last_back = (_load(cycle, loaded[0], rounds) + cycle.inbound[:, None]) * needed
    first_back = np.where(needed, loaded[0] + cycle.inbound[:, None], cycle.never).min(axis=0)
    first_end = np.minimum(ends.min(axis=0), _unload(cycle, first_back, 1))
    calls = trips_left + (~idle).sum(axis=0, dtype=np.int32)
    for limit in (
        fleet,
        _unload(cycle, last_back.max(axis=0), 1),
        _unload(cycle, first_back, -(-trips_left // port_bays)),
        _unload(cycle, first_end, (calls - 1) // port_bays),
    ):
        bound = np.maximum(bound, limit)
    times = np.concatenate([np.where(idle, 0, ends), (loaded * needed).reshape(-1, len(bound))])
    return Prospects(bound, effort, times)


def unbeaten(partials: Partials, times: np.ndarray) -> tuple[np.ndarray, int]:
    """`undominated`, among neighbours with the same trips left and the same trains idle."""
    differs = (partials.left[:, 1:] != partials.left[:, :-1]).any(axis=0)
    group = np.concatenate([[0], differs.cumsum()])
    if (partials.arrivals[0] == IDLE).any():
        group = group * len(partials.arrivals) + (partials.arrivals == IDLE).sum(axis=0)
    return undominated(group, times)


def _load(cycle: Cycle, begin: np.ndarray, loads: np.ndarray | int) -> np.ndarray:
    silos = np.arange(len(begin))[:, None]
    return work_ends(cycle.silo_calendar, silos, begin, cycle.load[:, None] * loads)


def _unload(cycle: Cycle, begin: np.ndarray, loads: np.ndarray | int) -> np.ndarray:
    return work_ends(cycle.port_calendar, None, begin, cycle.unload[None] * loads)
