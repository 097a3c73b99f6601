"""An *encoded plan* is an array [trips, 3], of one shape for each problem.

A row is a trip's train, silo and port, which count from 1, and a row of zeros is no trip. Each
train makes its own trips in the order in which they are listed.
"""

from typing import Any

import numpy as np

from jaxce.engine.arrays import Array, namespace
from jaxce.environment.tables import most_trips
from jaxce.errors import InputError, warn
from jaxce.model import given
from jaxce.model.plan import NO_PICK, pick_of, silo_and_port, train_and_trip, trip_of
from jaxce.model.replay import plan_in, replay
from jaxce.model.step import Network
from jaxce.model.ticks import exact_network
from jaxce.problem import Problem, check_problem
from jaxce.result import Result

COLUMNS = 3
CELL = np.int16
UNKNOWN = -2  # in place of a pick, for a row that names something that the problem lacks


def encode(problem: Problem, plan: given.Given) -> np.ndarray:
    """A `Result`, rows or a cycle's sequence, as integers [trips, 3] for `batch_scores`.

    A row holds a train, a silo and a port, from 1. Rows of zeros fill the array up to the most
    trips that a plan of this problem can make.
    """
    check_problem(problem)
    reading = given.read(problem, plan, as_plan=isinstance(plan, Result))
    if isinstance(plan, Result) and plan.now is not None:
        warn("this re-plan was encoded as a new plan, in which no train waits for its time")
    trips = reading.plan
    if trips is None:
        network = exact_network(problem, problem.trips).network
        trips = plan_in(replay(network, reading.dispatcher()).rows)
    encoded = np.zeros((most_trips(problem), COLUMNS), CELL)
    if len(trips) > len(encoded):
        fault = f"it has {len(trips)} trips, and no more than {len(encoded)} can be of use"
        raise InputError(f"{fault}; drop some", ("plan",))
    encoded[: len(trips)] = [(trip.train + 1, trip.pile + 1, trip.port + 1) for trip in trips]
    return encoded


def decode(problem: Problem, plan: Array) -> list[tuple[int, ...]]:
    """One encoded plan, as the (train, silo, port) of each trip, which `evaluate` takes."""
    check_problem(problem)
    try:
        encoded = np.asarray(plan)
    except (TypeError, ValueError):
        raise InputError("expected an array; decode outside jit and vmap", ("plan",)) from None
    # A plan that comes out of a stack of problems may have more rows than its own problem's.
    if encoded.shape[1:] != (COLUMNS,) or encoded.dtype.kind not in "iu":
        expected = f"expected one encoded plan: integers of shape [trips, {COLUMNS}]"
        raise InputError(expected, ("plan",))
    return trips_in(encoded)


def trips_in(encoded: np.ndarray) -> list[tuple[int, ...]]:
    return [tuple(row) for row in encoded.tolist() if any(row)]


def to_picks(network: Network, rows: Array) -> Array:
    """The picks [...] of `rows` [..., 3]: NO_PICK for no trip, and UNKNOWN for a bad one."""
    xp = namespace(rows)
    train, silo, port = (rows[..., at].astype(np.int32) for at in range(COLUMNS))
    _, ports, silos = network.outbound.shape
    known: Any = True
    for number, count in (train, len(network.kind)), (silo, silos), (port, ports):
        known &= (number > 0) & (number <= count)
    picks = xp.where(known, pick_of(train - 1, trip_of(silo - 1, port - 1)), UNKNOWN)
    return xp.where(train | silo | port == 0, NO_PICK, picks)


def to_rows(picks: Array) -> Array:
    """The inverse of `to_picks`."""
    xp = namespace(picks)
    train, trip = train_and_trip(picks)
    rows = xp.stack([train, *silo_and_port(trip)], axis=-1) + 1
    blank = xp.where(picks == UNKNOWN, -1, 0)
    return xp.where(picks[..., None] >= 0, rows, blank[..., None]).astype(CELL)
