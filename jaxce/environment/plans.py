"""An *encoded plan* is an array [trips, 3], of one shape for each problem.

A row is a trip's train, silo and port, which count from 1, and a row of zeros is no trip. Each
train makes its own trips in the order in which they are listed. If the problem names products, a
fourth column has the product. With `hold`, there is always a fourth, and a fifth has the tick
before which the train does not leave.
"""

from typing import Any

import numpy as np

from jaxce.engine.arrays import Array, cell, lookup, namespace
from jaxce.environment.tables import Tables, set_up, tick_of
from jaxce.errors import InputError, warn
from jaxce.model import given
from jaxce.model.plan import NO_PICK, Plan, pick_of, silo_and_port, train_and_trip, trip_of
from jaxce.model.replay import plan_in, replay
from jaxce.model.ticks import exact_network
from jaxce.problem import Problem, check_problem
from jaxce.result import Result
from jaxce.validation import exact
from jaxce.values import cargo

UNKNOWN = -2  # in place of a pick, for a row that names something that the problem lacks


def columns(tables: Tables) -> int:
    return 3 + (tables.piles is not None) + (tables.latest_hold is not None)


def cell_type(tables: Tables) -> type:
    return np.int16 if tables.latest_hold is None else np.int32


def encode(problem: Problem, plan: given.Given) -> np.ndarray:
    """A `Result`, rows or a cycle's sequence, as integers [trips, 3] for `batch_scores`.

    A row holds a train, a silo and a port, from 1, and then its product if the problem names any.
    With `hold`, it has a product or 0, and then the hold, in units of `Environment.tick`. Rows of
    zeros fill the array up to the most trips that a plan of this problem can make.
    """
    tables, length = set_up(problem)
    reading = given.read(problem, plan, as_plan=isinstance(plan, Result))
    if isinstance(plan, Result) and plan.now is not None and not problem.hold:
        warn("this re-plan was encoded as a new plan, in which no train waits for its time")
    trips = reading.plan
    if trips is None:
        network = exact_network(problem, problem.trips).network
        trips = plan_in(replay(network, reading.dispatcher()).rows)
    encoded: np.ndarray = np.zeros((length, columns(tables)), cell_type(tables))
    if len(trips) > len(encoded):
        fault = f"it has {len(trips)} trips, and no more than {len(encoded)} can be of use"
        raise InputError(f"{fault}; drop some", ("plan",))
    picks = [pick_of(trip.train, trip_of(trip.pile, trip.port)) for trip in trips]
    encoded[: len(trips)] = to_rows(tables, np.array(picks, np.int32))
    if problem.hold:
        encoded[: len(trips), -1] = _in_ticks(problem, tables, trips)
    return encoded


def _in_ticks(problem: Problem, tables: Tables, trips: Plan) -> list[int]:
    """Each one's hold. One that the grid lacks is refused, since rounding would change the plan."""
    assert tables.latest_hold is not None
    size, unit, found = tick_of(problem), problem.time_unit, []
    for number, trip in enumerate(trips, 1):
        ticks, rest = divmod(exact(trip.not_before), size)
        fault = f"trip {number} is held until {trip.not_before:.12g} {unit}"
        if ticks > tables.latest_hold:
            latest = f"{float(int(tables.latest_hold) * size):,.12g} {unit}"
            raise InputError(f"{fault}, which is after {latest}; use evaluate", ("plan",))
        if rest:
            fix = f"use a multiple of {size} {unit}, or use evaluate"
            raise InputError(f"{fault}, between two of the simulator's ticks; {fix}", ("plan",))
        found.append(ticks)
    return found


def decode(problem: Problem, plan: Array) -> list[tuple[Any, ...]]:
    """One encoded plan, as the rows that `evaluate` takes.

    They have the columns of the encoded plan, but a hold is in the problem's unit.
    """
    check_problem(problem)
    width = 5 if problem.hold else 3 + bool(cargo.products(problem))
    try:
        encoded = np.asarray(plan)
    except (TypeError, ValueError):
        raise InputError("expected an array; decode outside jit and vmap", ("plan",)) from None
    # A plan that comes out of a stack of problems may have more rows than its own problem's.
    if encoded.shape[1:] != (width,) or encoded.dtype.kind not in "iu":
        expected = f"expected one encoded plan: integers of shape [trips, {width}]"
        raise InputError(expected, ("plan",))
    if not problem.hold:
        return trips_in(encoded)
    return [(*row, float(hold * tick_of(problem))) for *row, hold in trips_in(encoded)]


def trips_in(encoded: np.ndarray) -> list[tuple[int, ...]]:
    return [tuple(row) for row in encoded.tolist() if any(row[:3])]


def to_picks(tables: Tables, rows: Array) -> Array:
    """The picks [...] of `rows` [..., columns]: NO_PICK for no trip, and UNKNOWN for a bad one."""
    xp, network, piles = namespace(rows), tables.network, tables.piles
    train, silo, port = (rows[..., at].astype(np.int32) for at in range(3))
    is_blank = train | silo | port == 0
    _, ports, silos = network.outbound.shape
    known: Any = True
    if piles:
        product, (sites, products) = rows[..., 3].astype(np.int32), piles.number.shape
        known = (silo > 0) & (silo <= sites) & (product >= 0) & (product < products)
        silo = cell(piles.number, xp.where(known, silo - 1, 0), xp.where(known, product, 0)) + 1
    if (holds := holds_of(tables, rows)) is not None:
        known &= (holds >= 0) & (holds <= tables.latest_hold)
    for number, count in (train, len(network.kind)), (silo, silos), (port, ports):
        known &= (number > 0) & (number <= count)
    picks = xp.where(known, pick_of(train - 1, trip_of(silo - 1, port - 1)), UNKNOWN)
    return xp.where(is_blank, NO_PICK, picks)


def holds_of(tables: Tables, rows: Array) -> Array | None:
    return None if tables.latest_hold is None else rows[..., -1].astype(np.int32)


def to_rows(tables: Tables, picks: Array) -> Array:
    """The inverse of `to_picks`, in which no train is held."""
    xp = namespace(picks)
    train, trip = train_and_trip(picks)
    pile, port = silo_and_port(trip)
    cells = [train + 1, pile + 1, port + 1]
    if piles := tables.piles:
        pile = xp.where(picks >= 0, pile, 0)
        cells = [train + 1, lookup(piles.silo, pile), port + 1, lookup(piles.product, pile)]
    if tables.latest_hold is not None:
        cells.append(xp.zeros_like(port))
    blank = xp.where(picks == UNKNOWN, -1, 0)
    rows = xp.where(picks[..., None] >= 0, xp.stack(cells, axis=-1), blank[..., None])
    return rows.astype(cell_type(tables))
