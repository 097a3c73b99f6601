"""A lower bound on a cycle's total lateness. docs/bounds.md says why it is valid."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from jaxce.bounds.cycle.earliest import earliest_ends, list_loads, round_trips, unloaded, widen
from jaxce.bounds.cycle.idle_time import fleet_time
from jaxce.bounds.cycle.span import silos_alone
from jaxce.model.cycle.step import Cycle

_ORDERED_SILOS = 5  # every order of clearing so many is weighed


def lateness_bound(cycle: Cycle, dues: Mapping[int, Fraction], span: int) -> Fraction:
    """In ticks, given the `dues` of silos (from 0) that need trips, and a bound on the `span`."""
    cycle, silos = widen(cycle), np.array(list(dues), int)
    if not dues:
        return Fraction(0)
    alone = dict(zip(dues, silos_alone(cycle, silos, cycle.available[:1]).tolist(), strict=True))
    pressed = sorted(dues, key=lambda silo: dues[silo] - alone[silo])
    others = sum(max(alone[silo] - dues[silo], 0) for silo in pressed[_ORDERED_SILOS:])

    @cache
    def least(cleared: frozenset[int]) -> Fraction:
        """The least lateness of these silos: one of them is the last to be cleared."""
        if not cleared:
            return Fraction(0)
        end = max(_clearing_time(cycle, list(cleared)), *(alone[silo] for silo in cleared))
        end = max(end, span) if len(cleared) == np.count_nonzero(cycle.trips) else end
        return min(least(cleared - {last}) + max(end - dues[last], 0) for last in cleared)

    ends = map(max, sorted(alone.values()), _lightest_first(cycle, silos))
    paired = sum(max(end - due, 0) for end, due in zip(ends, sorted(dues.values()), strict=True))
    return Fraction(max(least(frozenset(pressed[:_ORDERED_SILOS])) + others, paired))


def _clearing_time(cycle: Cycle, silos: Sequence[int]) -> int:
    """The soonest that the fleet and the port could clear `silos`, if they did nothing else."""
    trips = np.where(np.isin(np.arange(len(cycle.trips)), silos), cycle.trips, 0)
    part = cycle._replace(trips=trips, available=cycle.available[: trips.sum()])
    loads = list_loads(part)
    by_port = int(earliest_ends(part, loads)[-1])
    return max(by_port, fleet_time(part.available, loads.round_trip.sum()))


def _lightest_first(cycle: Cycle, silos: np.ndarray) -> list[int]:
    """The soonest that any one, any two and so on of `silos` could be cleared."""
    trips, away = cycle.trips[silos], round_trips(cycle)[silos]
    turns = -(-np.sort(trips).cumsum() // len(cycle.port_bays))
    by_port = unloaded(cycle, cycle.available[:1] + away.min() - cycle.unload, turns).tolist()
    by_fleet = (fleet_time(cycle.available, work) for work in np.sort(trips * away).cumsum())
    return list(map(max, by_port, by_fleet))
