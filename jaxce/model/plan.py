"""A plan, and the integers in which the step and the searches hold its trips."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array
from jaxce.problem import Problem
from jaxce.result import Trip
from jaxce.values import cargo

STOP, WAIT = -1, -2  # in place of a trip; a train that waits is asked again when it can leave
NO_PICK = -1

_PORT_BITS, _TRIP_BITS = 5, 16


class PlannedTrip(NamedTuple):
    """Everything counts from 0."""

    train: int
    pile: int  # one product at one silo. Where no silo has two, this is the silo's own number
    port: int  # where it unloads
    not_before: float = 0.0  # the train does not leave sooner, in the problem's unit


# Each train makes its own trips in the order in which they are listed: its *route*.
Plan = Sequence[PlannedTrip]


def trip_of(silo: Array, port: Array) -> Array:
    """To the step, a trip is one number."""
    return silo << _PORT_BITS | port


def silo_and_port(trip: Array) -> tuple[Array, Array]:
    return trip >> _PORT_BITS, trip & (2**_PORT_BITS - 1)


def pick_of(train: Array, trip: Array) -> Array:
    """A *pick* is a train and its trip as one number. It is negative if that is STOP or WAIT."""
    return train << _TRIP_BITS | trip


def train_and_trip(pick: Array) -> tuple[Array, Array]:
    return pick >> _TRIP_BITS, pick & (2**_TRIP_BITS - 1)


def from_picks(picks: Array) -> Plan:
    """The plan in `picks` [steps]. Negative ones are no trips."""
    picks = np.asarray(picks)
    train, trip = train_and_trip(picks[picks >= 0])
    return list(map(PlannedTrip, *(part.tolist() for part in (train, *silo_and_port(trip)))))


def from_timetable(problem: Problem, trips: Iterable[Trip], holds: Sequence[float] = ()) -> Plan:
    """Each trip is held until the last of the times in `holds` that it did not leave before.

    It keeps its own hold if the problem allows those, or if it has left by the last of the times.
    """
    piles, now = cargo.pile_numbers(problem), max(holds, default=0)

    def not_before(trip: Trip) -> float:
        own = trip.not_before if problem.hold or trip.depart < now else None
        return max([own or 0.0, *(time for time in holds if time <= trip.depart)])

    return [
        PlannedTrip(
            trip.train - 1, piles[trip.silo - 1, trip.product], trip.port - 1, not_before(trip)
        )
        for trip in trips
    ]


def holds_in(plan: Plan) -> tuple[float, ...]:
    """The times that a grid needs for its holds."""
    return tuple(sorted({trip.not_before for trip in plan} - {0.0}))


def routes_of(plan: Plan, trains: int) -> list[list[int]]:
    """Each train's trips, as `trip_of` numbers them."""
    routes: list[list[int]] = [[] for _ in range(trains)]
    for trip in plan:
        routes[trip.train].append(trip_of(trip.pile, trip.port))
    return routes
