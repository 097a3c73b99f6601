"""A problem's times as integers."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from jaxce.engine.calendar import to_calendar
from jaxce.engine.grid import choose_grid
from jaxce.model.cycle.step import Cycle
from jaxce.problem import Problem
from jaxce.validation import exact
from jaxce.values.derived import ports_of, ready_times, trip_times
from jaxce.values.limits import horizon


class Ticks(NamedTuple):
    """A problem on an integer grid.

    When the grid is not `exact`, every time is rounded in the trains' favour. The model is
    monotone, so each span on the grid is then a lower bound on the true one.
    """

    cycle: Cycle  # NumPy arrays
    size: Fraction  # one tick, in the problem's unit
    exact: bool

    @property
    def length(self) -> int:
        """The number of trips."""
        return int(self.cycle.trips.sum())


def to_ticks(problem: Problem, bits: int | None = 32) -> Ticks:
    """The coarsest exact grid, or the finest that fits in `bits` (up to 64, or None for any)."""
    end = horizon(problem)
    # Trains beyond one per trip never leave, and nor do those that come after the last trip.
    starts = sorted(map(exact, ready_times(problem)))[: sum(problem.trips)]
    starts = [start for start in starts if start <= end]
    (port,), silos = ports_of(problem), problem.silos
    trips = np.array(problem.trips, np.int32)
    times = np.array([trip_times(problem, silo) for silo in silos], object)
    times[trips == 0, :3] = Fraction(0)
    grid = choose_grid(problem, [port, *silos], [*starts, *times.ravel()], end, bits)
    outbound, load, inbound, unloads = grid.ticks(times).T.copy()
    unload, available = unloads[:1].reshape(()), grid.ticks(starts)
    first_return = available[0] + (outbound + load + inbound)[trips > 0].min() + unload
    bays = np.minimum([silo.bays for silo in problem.silos], np.clip(trips, 1, len(starts)))
    cycle = Cycle(
        outbound=outbound,
        load=load,
        inbound=inbound,
        trips=trips,
        unload=unload,
        available=available,
        never=grid.never,
        late=available[::-1].copy() if available[-1] > first_return else None,
        port_bays=np.zeros(min(port.bays, len(starts)), grid.never.dtype),
        last_bay=np.arange(1, bays.max() + 1)[:, None] >= bays,
        port_calendar=to_calendar(problem, [port], grid.size, end, grid.never),
        silo_calendar=to_calendar(problem, silos, grid.size, end, grid.never),
        short_never=None,
    )
    return Ticks(cycle._replace(short_never=_short_never(cycle)), grid.size, grid.exact)


def _short_never(cycle: Cycle) -> np.ndarray | None:
    """The greatest int16, if no time in a step can lie that far beyond the earliest arrival.

    Let the step unload the train that arrives at t. Any booked work that ends after t is for a
    train that has not been back since, so each train has at most one unloading and one loading of
    it. Every train has thus left the port after a fleet's unloadings. It is back after its silo's
    way out and in, and a loading for each train, or for each trip there if those are fewer. Until
    all have started, t is 0, and the last start is added. Calendars and late trains need the true
    time. A sequence that makes the wrong trips may overflow, but its span is never used.
    """
    if cycle.late is not None or cycle.port_calendar or cycle.silo_calendar:
        return None
    trains, times = len(cycle.available), (cycle.outbound, cycle.load, cycle.inbound, cycle.trips)
    away = max(
        out + min(trains, trips) * load + back
        for out, load, back, trips in zip(*(each.tolist() for each in times), strict=True)
    )
    never = np.iinfo(np.int16).max
    fits = int(cycle.available[-1]) + trains * int(cycle.unload) + away < never
    return np.array(never, np.int16) if fits else None
