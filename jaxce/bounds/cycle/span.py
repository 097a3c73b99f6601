"""Lower bounds on the span. docs/bounds.md says why each one is valid."""

import numpy as np

from jaxce.bounds.cycle.earliest import (
    back_at_port,
    earliest_ends,
    list_loads,
    round_trips,
    silo_bays,
    staggers,
    unloaded,
    widen,
)
from jaxce.bounds.cycle.idle_time import fleet_time, idle_time_bound
from jaxce.model.cycle.step import Cycle
from jaxce.result import Bottleneck

_FIRST_TRAINS = 8


def lower_bound(cycle: Cycle) -> int:
    """A time in ticks before which no sequence ends."""
    return max(each_bound(cycle).values())


def each_bound(cycle: Cycle) -> dict[str, int]:
    """Every bound, by its name in the docs."""
    cycle = widen(cycle)
    loads = list_loads(cycle)
    ends = earliest_ends(cycle, loads)
    starts = cycle.available + staggers(cycle, len(cycle.available))
    bounds = {
        "fleet": fleet_time(starts, loads.round_trip.sum()),
        "rounds": _rounds_bound(cycle),
        "port": int(ends[-1]),
        "first trains": _first_trains_bound(cycle),
    }
    return {**bounds, "ramps": idle_time_bound(cycle, loads, ends, max(bounds.values()))}


def bottleneck(cycle: Cycle) -> Bottleneck:
    """The resource whose work alone takes longest."""
    cycle = widen(cycle)
    used, first = np.flatnonzero(cycle.trips), cycle.available[:1]
    trips = int(cycle.trips.sum())
    fleet = max(
        fleet_time(cycle.available, (round_trips(cycle) * cycle.trips).sum()),
        _rounds_bound(cycle),
    )
    opening = back_at_port(cycle, used, first).min(keepdims=True)
    port = unloaded(cycle, opening, -(-trips // len(cycle.port_bays)))[0]
    silos = silos_alone(cycle, used, first)
    return max(
        (fleet, Bottleneck(resource="fleet")),
        (port, Bottleneck(resource="port")),
        (silos.max(), Bottleneck(resource="silo", silo=int(used[silos.argmax()]) + 1)),
        key=lambda limit: limit[0],
    )[1]


def _rounds_bound(cycle: Cycle) -> int:
    """Of the longest `turns * trains + 1` trips, some train makes `turns + 1`."""
    longest = np.sort(np.repeat(round_trips(cycle), cycle.trips))[::-1]
    totals = np.concatenate([[0], longest.cumsum()])
    trains = len(cycle.available)
    turns = np.arange(1, (len(longest) - 1) // trains + 1)
    shortest = totals[turns * trains + 1] - totals[turns * trains - turns]
    return int(cycle.available[0] + shortest.max(initial=0))


def _first_trains_bound(cycle: Cycle) -> int:
    """Of any n silos, one gets its first train from the nth departure or a later one."""
    used = np.flatnonzero(cycle.trips)
    first_return = cycle.available[0] + round_trips(cycle)[used].min()
    departs = np.minimum(cycle.available[: min(len(used), _FIRST_TRAINS)], first_return)
    ends = np.sort(silos_alone(cycle, used[:, None], departs), axis=0)[::-1]
    return int(ends.diagonal().max())


def silos_alone(cycle: Cycle, silo: np.ndarray, depart: np.ndarray) -> np.ndarray:
    """When a silo that never waits for a train, after one leaves at `depart`, is cleared."""
    turns = -(-cycle.trips[silo] // silo_bays(cycle)[silo])
    return unloaded(cycle, back_at_port(cycle, silo, depart, turns))
