"""How soon each load could be delivered if trains were never short: the ground of the bounds."""

from typing import NamedTuple

import numpy as np

from jaxce.engine.calendar import work_ends
from jaxce.model.cycle.step import Cycle


class Loads(NamedTuple):
    """Every load of a problem. Each silo's loads are listed in the order of loading."""

    silo: np.ndarray  # [trips]
    turn: np.ndarray  # [trips], how many loads of its silo must end before it starts
    round_trip: np.ndarray  # [trips], its round trip with no wait, unloading included
    arrival: np.ndarray  # [trips], the earliest that it can reach the port


def widen(cycle: Cycle) -> Cycle:
    """The same cycle, in integers that can hold a sum of times over all trains."""
    fits = int(cycle.never) * (len(cycle.available) + 8) < 2**62
    times = ("outbound", "load", "inbound", "unload", "available")
    return cycle._replace(
        **{name: getattr(cycle, name).astype(np.int64 if fits else object) for name in times}
    )


def silo_bays(cycle: Cycle) -> np.ndarray:
    """How many bays each silo has."""
    return 1 + (~cycle.last_bay).sum(axis=0, dtype=np.int32)


def round_trips(cycle: Cycle) -> np.ndarray:
    """Each silo's round trip with no wait, unloading included."""
    return cycle.outbound + cycle.load + cycle.inbound + cycle.unload


def staggers(cycle: Cycle, count: int) -> np.ndarray:
    """How long before the very last unloading the last `count` of them must end, at least."""
    return np.arange(count) // len(cycle.port_bays) * cycle.unload[None]


def back_at_port(
    cycle: Cycle, silo: np.ndarray, depart: np.ndarray, loads: np.ndarray | int = 1
) -> np.ndarray:
    """When the last of `loads` in a row is back, if the first train leaves at `depart`."""
    arrive, work = depart + cycle.outbound[silo], cycle.load[silo] * loads
    site = np.array(silo, ndmin=arrive.ndim)
    return work_ends(cycle.silo_calendar, site, arrive, work) + cycle.inbound[silo]


def unloaded(cycle: Cycle, begin: np.ndarray, loads: np.ndarray | int = 1) -> np.ndarray:
    """When one bay of the port, starting at `begin`, has unloaded `loads` trains."""
    return port_work_ends(cycle, begin, cycle.unload[None] * loads)


def port_work_ends(cycle: Cycle, begin: np.ndarray, work: np.ndarray) -> np.ndarray:
    return work_ends(cycle.port_calendar, None, begin, work)


def list_loads(cycle: Cycle) -> Loads:
    silo = np.repeat(np.arange(len(cycle.trips)), cycle.trips)
    place = np.arange(len(silo)) - (cycle.trips.cumsum() - cycle.trips)[silo]
    turn = place // silo_bays(cycle)[silo]
    arrival = back_at_port(cycle, silo, cycle.available[:1], turn + 1)
    return Loads(silo, turn, round_trips(cycle)[silo], arrival)


def earliest_ends(cycle: Cycle, loads: Loads) -> np.ndarray:
    """For each count of loads, the earliest that so many can have been unloaded."""
    # The nth load to arrive is also no sooner than the nth departure allows.
    first = cycle.available[0] + (loads.round_trip.min() - cycle.unload)
    departs = np.pad(cycle.available, (0, len(loads.silo) - len(cycle.available)), "edge")
    departs = np.minimum(departs, unloaded(cycle, np.array([first], departs.dtype)))
    arrivals = np.maximum(np.sort(loads.arrival), departs + first - cycle.available[0])
    # Each pass doubles the length of queue that is accounted for.
    ends, bays, turns = unloaded(cycle, arrivals), len(cycle.port_bays), 1
    while (ahead := turns * bays) < len(ends):
        ends[ahead:] = np.maximum(ends[ahead:], unloaded(cycle, ends[:-ahead], turns))
        turns *= 2
    return ends
