"""A plan as the tables that every scenario follows."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array, each_array
from jaxce.forecast import cargo_plan
from jaxce.forecast.cargo_plan import CargoPlan
from jaxce.model import step
from jaxce.model.plan import STOP, from_timetable, trip_of
from jaxce.model.step import Network, State
from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem
from jaxce.result import Result, Trip, keeps_sequence
from jaxce.validation import exact

_PLACES = 2**17  # room for the lists of trips, so that plans of any length share a kernel


class Ahead(NamedTuple):
    """The part of a timetable that delays can still change."""

    under_way: Sequence[Trip] = ()  # those that have left, and have yet to reach their port
    to_leave: Sequence[Trip] = ()
    is_sequence: bool = False  # whether the first train that is ready takes the next trip

    @classmethod
    def of(cls, result: Result, network: Network, origin: State) -> "Ahead":
        latest, to_leave = dict[int, Trip](), []
        for trip in result.timetable:
            if trip.under_way or trip.depart < (result.now or 0):
                latest[trip.train - 1] = trip
            else:
                to_leave.append(trip)
        under_way = [latest[train] for train, *_ in step.under_way(network, origin)]
        return cls(under_way, to_leave, keeps_sequence(result))


class Script(NamedTuple):
    """Each train has a list of places, which ends with STOP.

    The place before its first stands for the trip that it is on at the origin, if any.
    """

    origin: State  # of one lane, without its batch axis
    trips: Array  # [places]
    first: Array  # [trains], where each train's list begins
    shared: Array  # [], 1 if they all follow the first list, which is then a sequence
    steps: Array  # [], that are enough unless a train has to wait outside a port
    excess: Array  # [3, quantiles], of travel, loading and unloading
    not_before: Array  # [places], None unless trains may be held
    cargo: CargoPlan | None  # None without ships


def to_script(
    problem: Problem, ticks: NetworkTicks, origin: State, ahead: Ahead, excess: np.ndarray
) -> Script:
    """`origin` is of one lane [..., 1]."""
    network, trains = ticks.network, len(ticks.network.kind)
    lists: list[list[Trip]] = [[] for _ in range(trains)]
    for trip in ahead.to_leave:
        lists[0 if ahead.is_sequence else trip.train - 1].append(trip)
    *first, end = accumulate((len(own) + 1 for own in lists), initial=1)
    placed = {first[at] + nth: trip for at, own in enumerate(lists) for nth, trip in enumerate(own)}
    trips = np.full(max(_PLACES, end), STOP, np.int32)
    not_before = np.zeros_like(trips)
    for (place, trip), planned in zip(
        placed.items(), from_timetable(problem, placed.values()), strict=True
    ):
        trips[place] = trip_of(planned.pile, planned.port)
        not_before[place] = exact(trip.not_before or 0) // ticks.size
    origin, cargo = each_array(lambda part: part[..., 0], origin), None
    if origin.stores:
        placed |= {first[trip.train - 1] - 1: trip for trip in ahead.under_way}
        cargo = cargo_plan.to_cargo_plan(problem, ticks, origin.stores, placed, len(trips))
    else:
        origin = origin._replace(cleared=np.zeros_like(network.stock))
    return Script(
        origin=origin,
        trips=trips,
        first=np.array(first, np.int32),
        shared=np.int32(ahead.is_sequence),
        steps=np.int32((3 if ahead.is_sequence else 2) * len(ahead.to_leave) + 3 * trains),
        excess=excess,
        not_before=not_before if problem.hold or not_before.any() else None,
        cargo=cargo,
    )
