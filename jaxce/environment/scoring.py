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
from jaxce.model import step
from jaxce.model.plan import STOP, train_and_trip, trip_of
from jaxce.model.scores import standing
from jaxce.model.step import NO_ROUTE, Call, Network, State
from jaxce.problem import Problem
from jaxce.runtime.devices import CPU_TILE, Layout

# With more trains and silos than this, a full tile would not fit in the first-level cache.
_FEW_ROWS, _NARROW_TILE = 20, 32
_TRIP_BITS = 15  # of a link, which leaves enough for the most rows that a plan can have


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
    return score_batch(*set_up(problem), plans)


def score_batch(tables: Tables, length: int, given: Array) -> Scores:
    encoded, shape = batches.numbers(given, "plans"), (length, plans.COLUMNS)
    if encoded.shape[-2:] != shape or encoded.dtype.kind not in "iu":
        expected = f"expected integers of shape [..., {length}, {plans.COLUMNS}]"
        raise InputError(f"{expected}; make them with jaxce.encode", ("plans",))
    rows = len(tables.network.kind) + len(tables.network.stock)
    tile = _NARROW_TILE if rows > _FEW_ROWS else CPU_TILE
    return batches.apply(score_tile, tables, length, encoded, axes=2, cpu_tile=tile, suits_gpu=True)


def tallying(tables: Tables) -> Network:
    """The network whose step tallies every score, and not only the objective's."""
    network, until = tables.network, tables.network.until
    if until is None and tables.hauled is None:
        until = network.never
    return network._replace(due=tables.dues.ticks if tables.dues else None, until=until)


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
    hauled = state.tonnes if tables.hauled is None else tables.hauled
    found["tonnes"] = jnp.where(feasible, hauled * tables.mass, -np.inf)
    return Scores(value=found[objective.name], feasible=feasible, missed=missed, **found)


def score_tile(tables: Tables, layout: Layout, length: int, encoded: Array) -> Scores:
    """Of `encoded` [tile, length, 3]."""
    network, tile = step.for_a_loop(_with_endless_ways(tallying(tables))), layout.tile
    picks = once(network.never, lambda: plans.to_picks(network, encoded))
    picks = once(network.never, lambda: picks.T)
    trips, unknown, used = _survey(picks)
    # A GPU would wait for the host on every turn of a loop whose length is not fixed.
    rows, most = (used.max(), trips.max()) if layout.broadcast else (np.int32(length),) * 2
    first, links = _link(network, picks, rows)
    following = once(network.never, links.ravel)
    lanes = batches.varying(jnp.arange(tile, dtype=np.int32), picks)

    def advance(_: Array, carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, upcoming, queueing = carry
        state, call = step.serve(network, state)
        link = once(network.never, lambda: jnp.where(call.frees, pick(upcoming, call.train), 0))

        def follow() -> tuple[Array, Array]:
            row, trip = _row_and_trip(link)
            after = lookup(following, jnp.maximum(row, 0) * tile + lanes)
            return jnp.where(link == 0, STOP, trip), jnp.where(link == 0, 0, after - link)

        trip, change = once(network.never, follow)
        state = step.send(network, state, call, trip)
        return state, add(upcoming, call.train, change), queueing + waited(call)

    start = step.begin(network, (tile,)), first, jnp.zeros(tile, np.float32)
    with trip_loop(picks, length):
        state, _, queueing = _repeat(2 * most + len(network.kind), advance, start)
    is_lost = state.span >= tables.network.never
    state = state._replace(faults=state.faults + unknown + is_lost)
    return scores_of(tables, state, queueing, trips > 0)


def _with_endless_ways(network: Network) -> Network:
    """A train with no route arrives a tick after any true plan has ended, and so gives itself away.

    Checking each trip would take a fifth of the time.
    """
    never = network.never + 1
    outbound, inbound = (
        jnp.where(ways == NO_ROUTE, never, ways) for ways in (network.outbound, network.inbound)
    )
    return once(never, lambda: network._replace(outbound=outbound, inbound=inbound, never=never))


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
    """Links to each train's first trip [trains, tile], and from each row to that train's next.

    A link is a row, from 1, and its trip as one word, which saves a gather. 0 leads to no trip.
    """

    def prepend(done: Array, both: tuple[Array, Array]) -> tuple[Array, Array]:
        (first, links), row = both, rows - 1 - done
        train, trip = once(network.never, lambda: train_and_trip(picks[row]))
        after = once(network.never, lambda: pick(first, jnp.maximum(train, 0)))
        change = once(network.never, lambda: ((row + 1) << _TRIP_BITS | trip) - after)
        return add(first, train, change), put(links, row, after)

    assert trip_of(len(network.stock), 0) <= 2**_TRIP_BITS and len(picks) < 2 ** (32 - _TRIP_BITS)
    start = jnp.zeros((len(network.kind), picks.shape[1]), np.int32), jnp.zeros_like(picks)
    return _repeat(rows, prepend, start)


def _row_and_trip(link: Array) -> tuple[Array, Array]:
    return lax.shift_right_logical(link, np.int32(_TRIP_BITS)) - 1, link & (2**_TRIP_BITS - 1)
