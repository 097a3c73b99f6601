"""The objectives of a tile of sequences, tallied from the events of the simulation step.

The same code runs on JAX for the searches, and on NumPy for exact scores at any precision.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from jaxce.engine.arrays import Array, column, namespace, once, total, trip_loop
from jaxce.model.cycle import step
from jaxce.model.cycle.step import Cycle, Journey, State, Unloading
from jaxce.model.cycle.ticks import to_ticks
from jaxce.problem import Problem
from jaxce.validation import exact


class Dues(NamedTuple):
    """The due dates that can be missed."""

    silos: Array  # [dated silos], from 0
    times: Array  # [dated silos], in parts of a tick
    parts: Array  # [], how many make a tick; above 1 if a due date lies between two ticks


class Model(NamedTuple):
    """A problem and its objectives, as arrays. An objective that is not asked for is absent."""

    cycle: Cycle
    dues: Dues | None
    # For each objective, the low bits [] that each term loses so that the sum cannot overflow.
    # Coarser ticks would serve too, but they would change who queues for whom.
    shifts: dict[str, Array]


class Scoring(NamedTuple):
    """A model, and what its integer scores mean."""

    model: Model  # NumPy arrays
    names: tuple[str, ...]
    units: tuple[Fraction, ...]  # [objectives], a score of 1 in the problem's unit
    exact: bool


class Ledger(NamedTuple):
    """What the trips so far have added up to.

    The step forgets which train came from where, so each dated silo's latest load is followed
    by its place in the order of arrival at the port.
    """

    sums: dict[str, Array]  # [*batch], for queueing and delivery
    ahead: Array | None  # [dated silos, *batch], trains to unload before it; negative once done
    time: Array | None  # [dated silos, *batch], its arrival and, once done, its unloading's end


def to_scoring(problem: Problem, names: Sequence[str], bits: int | None = 32) -> Scoring:
    """The objectives `names` on integers of `bits` (32, 64, or None for any size)."""
    cycle, size, on_grid = ticks = to_ticks(problem, bits)
    never, dtype = int(cycle.never), cycle.load.dtype
    room = 2 ** (bits - 1) if bits else math.inf
    dated = {
        at: exact(silo.due) / size
        for at, silo in enumerate(problem.silos)
        if "lateness" in names and silo.due is not None and cycle.trips[at]
        if exact(silo.due) < never * size
    }
    parts = math.lcm(*(due.denominator for due in dated.values()))
    if parts * never >= room:
        parts, on_grid = 1, False
    times = np.array([math.floor(due * parts) for due in dated.values()], dtype)
    dues = Dues(np.array(list(dated), np.int32), times, np.array(parts, dtype)) if dated else None

    # No sum exceeds this many times `never`. A train waits in one place at a time.
    terms = {
        "span": 1,
        "lateness": len(dated) * parts,
        "queueing": len(cycle.available),
        "delivery": ticks.length,
    }
    shifts = {
        name: (terms[name] * never // int(room)).bit_length() if bits else 0 for name in names
    }
    divisors = {"lateness": parts, "delivery": ticks.length}
    return Scoring(
        Model(cycle, dues, {name: np.array(shift, dtype) for name, shift in shifts.items()}),
        tuple(names),
        tuple(size * 2 ** shifts[name] / divisors.get(name, 1) for name in names),
        on_grid and not any(shifts.values()),
    )


def exact_scoring(problem: Problem, names: Sequence[str]) -> Scoring:
    """The narrowest integers that lose nothing."""
    scorings = (to_scoring(problem, names, bits) for bits in (32, 64, None))
    return next(scoring for scoring in scorings if scoring.exact)


def score(
    model: Model, names: Sequence[str], sequences: Array, lift: Callable[..., Any] = lambda one: one
) -> Array:
    """The scores [objectives, tile] of `sequences` [trips, tile], whose silos count from 0.

    `lift` is a layout's; by default the step is broadcast over the tile.
    """
    xp = namespace(sequences)

    def advance(both: tuple[State, Ledger], row: tuple[Array, Array]) -> tuple[State, Ledger]:
        return lift(lambda *one: send(model, row[0], *one))(*both, row[1].astype(np.int32))

    trips = xp.arange(len(sequences), dtype=np.int32)
    with trip_loop(sequences, len(sequences)):
        end = _fold(advance, begin(model, names, sequences.shape[1:]), (trips, sequences))
    scores = finish(model, *end)
    return xp.stack([scores[name] for name in names])


def begin(model: Model, names: Sequence[str], batch: tuple[int, ...]) -> tuple[State, Ledger]:
    """The state and the ledger before the first trip."""
    cycle, dues, _ = model
    xp, dtype = namespace(cycle.load), cycle.load.dtype
    return step.begin(cycle, batch), Ledger(
        {name: xp.zeros(batch, dtype) for name in ("queueing", "delivery") if name in names},
        dues and xp.full(dues.silos.shape + batch, -1, np.int32),
        dues and xp.zeros(dues.silos.shape + batch, dtype),
    )


def send(
    model: Model, trip: Array, state: State, ledger: Ledger, silo: Array
) -> tuple[State, Ledger]:
    """`step.send`, entered in the ledger."""
    state, (journey, call) = step.send(model.cycle, state, trip, silo)
    ledger = _unloaded(model, ledger, once(model.cycle.never, lambda: call))
    return state, _sent(model, ledger, state, silo, journey)


def finish(model: Model, state: State, ledger: Ledger) -> dict[str, Array]:
    """Each objective [tile], once the trains that are still out have been unloaded."""
    xp, (cycle, dues, shifts) = namespace(state.arrivals), model

    def serve(both: tuple[Array, Ledger], row: tuple[Array]) -> tuple[Array, Ledger]:
        port_free, call = step.unload(cycle, both[0], row[0])
        return port_free, _unloaded(model, both[1], call)

    port_free, ledger = _fold(serve, (state.port_free, ledger), (state.arrivals,))
    scores = {"span": port_free[-1], "lateness": xp.zeros_like(port_free[-1]), **ledger.sums}
    if dues:
        overdue = xp.maximum(ledger.time * dues.parts - dues.times[:, None], 0)
        scores["lateness"] = total(overdue >> shifts["lateness"])
    return scores


def _unloaded(model: Model, ledger: Ledger, call: Unloading) -> Ledger:
    xp, (sums, ahead, time) = namespace(call.end), ledger
    if ahead is not None:
        ahead, time = ahead - call.made, xp.where(call.made & (ahead == 0), call.end, time)
    terms = {"queueing": call.start - call.arrive, "delivery": call.end}
    sums = {
        name: before + xp.where(call.made, terms[name] >> model.shifts[name], 0)
        for name, before in sums.items()
    }
    return Ledger(sums, ahead, time)


def _sent(model: Model, ledger: Ledger, state: State, silo: Array, journey: Journey) -> Ledger:
    xp, (sums, ahead, time), arrive = namespace(silo), ledger, journey.arrive_port
    if "queueing" in sums:
        wait = (journey.load_start - journey.arrive_silo) >> model.shifts["queueing"]
        sums = {**sums, "queueing": sums["queueing"] + wait}
    if model.dues and ahead is not None:

        def place() -> Array:
            # Every other train that is out is on an earlier trip, so it wins a tie.
            out = (state.arrivals != step.IDLE) & (state.arrivals <= arrive)
            return total(out.astype(np.int32)) - 1

        chosen = column(model.dues.silos, silo) == silo
        overtaken = (ahead >= 0) & (arrive < time)
        ahead = xp.where(chosen, once(model.cycle.never, place), ahead + overtaken)
        time = xp.where(chosen, arrive, time)
    return Ledger(sums, ahead, time)


def _fold(advance: Callable[[Any, Any], Any], carry: Any, rows: tuple[Array, ...]) -> Any:
    if namespace(rows[0]) is np:
        return reduce(advance, zip(*rows, strict=True), carry)
    from jax import lax

    return lax.scan(lambda carry, row: (advance(carry, row), None), carry, rows)[0]
