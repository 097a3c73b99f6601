"""Follow encoded plans through the step, and say how they did in the problem's units."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine.arrays import (
    Array,
    T,
    add,
    as_float,
    column,
    lift,
    lookup,
    once,
    pick,
    put,
    total,
    trip_loop,
)
from jaxce.environment import batches, plans
from jaxce.environment.tables import Tables, set_up
from jaxce.errors import InputError
from jaxce.model import mask, step
from jaxce.model.plan import STOP, train_and_trip
from jaxce.model.scores import standing
from jaxce.model.step import Call, Network, State
from jaxce.problem import Problem
from jaxce.runtime.devices import Layout


class Scores(NamedTuple):
    """Each has the batch's shape. If a plan is not `feasible`, each figure is infinitely bad."""

    value: Array  # the objective's own score, which is one of the next four
    span: Array
    lateness: Array
    queueing: Array
    tonnes: Array  # unloaded by `until`, if the problem has one
    feasible: Array
    missed: Array  # loads left behind and trips that cannot be made, to rank infeasible plans by


def batch_scores(problem: Problem, plans: Array) -> Scores:
    """The `Scores` [...] of encoded `plans` [..., trips, 3].

    A plain call uses every device, a slice of the plans at a time. Under `jit`, `vmap` or
    `shard_map` it stays on the caller's device.
    """
    tables, length = set_up(problem)
    return batches.apply(score_tile, tables, length, checked(plans, length), axes=2)


def checked(given: Array, length: int) -> Array:
    encoded, shape = batches.numbers(given, "plans"), (length, plans.COLUMNS)
    if encoded.shape[-2:] != shape or encoded.dtype.kind not in "iu":
        expected = f"expected integers of shape [..., {length}, {plans.COLUMNS}]"
        raise InputError(f"{expected}; make them with jaxce.encode", ("plans",))
    return encoded


def tallying(tables: Tables) -> Network:
    """The network whose step tallies every score, and not only the objective's."""
    network = tables.network
    until = network.never if network.until is None else network.until
    return network._replace(due=tables.dues.ticks if tables.dues else None, until=until)


def has_route(network: Network, call: Call, trip: Array) -> Array:
    """The mask, without its foresight: a user's plan is judged by what then happens."""
    plenty = mask.Claims(jnp.ones((1, *trip.shape), np.int32), None)
    return mask.allows(network._replace(until=None), plenty, call, jnp.maximum(trip, 0))


def waited(call: Call) -> Array:
    """A float, since the whole fleet's waits could overflow a sum of ticks."""
    return as_float(call.start - call.arrive)


def scores_of(tables: Tables, state: State, queueing: Array, is_whole: Array) -> Scores:
    """Of runs on the `tallying` network. `is_whole` says that one has made trips, and ended."""
    objective, missed = tables.network.objective, standing(tables.network, state).missed
    feasible = is_whole & (missed == 0)
    late = jnp.zeros_like(queueing)
    if tables.dues:
        due, rest = (column(part, state.span) for part in tables.dues)
        late = total(jnp.maximum(as_float(state.cleared - due) - rest, 0))
    times = {"span": state.span, "lateness": late, "queueing": queueing}
    found = {name: jnp.where(feasible, time * tables.tick, np.inf) for name, time in times.items()}
    found["tonnes"] = jnp.where(feasible, state.tonnes * tables.mass, -np.inf)
    return Scores(value=found[objective.name], feasible=feasible, missed=missed, **found)


def score_tile(tables: Tables, layout: Layout, length: int, encoded: Array) -> Scores:
    """Of `encoded` [tile, length, 3]."""
    network, never, tile = tallying(tables), tables.network.never, layout.tile
    picks = once(never, lambda: plans.to_picks(network, encoded))
    picks = once(never, lambda: picks.T)
    trips, unknown, used = _survey(picks)
    # A GPU would wait for the host on every turn of a loop whose length is not fixed.
    rows, most = (used.max(), trips.max()) if layout.broadcast else (np.int32(length),) * 2
    first, links = _link(network, picks, rows)
    flat_picks, flat_links = picks.ravel(), links.ravel()
    lanes = batches.varying(jnp.arange(tile, dtype=np.int32), picks)

    def advance(_: Array, carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, upcoming, queueing = carry
        state, call = step.serve(network, state)
        mark = once(never, lambda: jnp.where(call.frees, pick(upcoming, call.train), 0))

        def read() -> tuple[Array, Array]:
            place = (length - jnp.maximum(mark, 1)) * tile + lanes
            return lookup(flat_picks, place), lookup(flat_links, place)

        def choose() -> tuple[Array, Array, Array]:
            goes = (mark > 0) & has_route(network, call, listed)
            fault = ((mark > 0) & ~goes).astype(np.int32)
            return jnp.where(goes, listed, STOP), fault, jnp.where(mark > 0, link - mark, 0)

        chosen, link = once(never, read)
        listed = train_and_trip(chosen)[1] * (chosen >= 0)
        trip, fault, change = once(never, choose)
        state = step.send(network, state._replace(faults=state.faults + fault), call, trip)
        return state, add(upcoming, call.train, change), queueing + waited(call)

    state = step.begin(network, (tile,))._replace(faults=unknown)
    start = state, first, jnp.zeros(tile, np.float32)
    with trip_loop(picks, length):
        steps = 2 * most + len(network.kind)
        state, _, queueing = _repeat(steps, advance, start)
    return scores_of(tables, state, queueing, trips > 0)


def _repeat(count: Array, body: Callable[[Array, T], T], start: T) -> T:
    # The counter begins at `0 * count`, so that in a `shard_map` it has the type of `count`.
    return lax.fori_loop(0 * count, count, body, batches.varying(start))


def _survey(picks: Array) -> tuple[Array, Array, Array]:
    """Each plan's trips, its unknown rows, and the rows up to its last trip."""

    def count(row: Array, sums: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        (trips, unknown, used), chosen = sums, picks[row]
        used = jnp.maximum(used, jnp.where(chosen >= 0, row + 1, 0))
        return trips + (chosen >= 0), unknown + (chosen == plans.UNKNOWN), used

    return _repeat(np.int32(len(picks)), count, (jnp.zeros_like(picks[0]),) * 3)


def _link(network: Network, picks: Array, rows: Array) -> tuple[Array, Array]:
    """Each train's first trip [trains, tile], and for each row, that train's next [length, tile].

    A trip is known by its *mark*: its row, counted back from 1 at the end. 0 is no trip.
    """

    def prepend(done: Array, both: tuple[Array, Array]) -> tuple[Array, Array]:
        (first, links), row = both, rows - 1 - done
        train = once(network.never, lambda: train_and_trip(picks[row])[0])
        link = once(network.never, lambda: pick(first, jnp.maximum(train, 0)))
        return lift(first, train, len(picks) - row), put(links, row, link)

    start = jnp.zeros((len(network.kind), picks.shape[1]), np.int32), jnp.zeros_like(picks)
    return _repeat(rows, prepend, start)
