"""Follow encoded plans through the step, and say how they did in the problem's units."""

from collections.abc import Callable
from functools import partial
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
from jaxce.environment import batches, plans, runs
from jaxce.environment.tables import Tables, set_up
from jaxce.errors import InputError
from jaxce.model import scores, ships, step
from jaxce.model.plan import STOP, train_and_trip, trip_of
from jaxce.model.step import NO_ROUTE, Call, Network, State
from jaxce.problem import Problem
from jaxce.runtime.devices import CPU_TILE, Layout

# With more trains and silos than this, a full tile would not fit in the first-level cache.
_FEW_ROWS, _NARROW_TILE = 20, 32


class Scores(NamedTuple):
    """Each has the batch's shape. If a plan is not `feasible`, each figure is infinitely bad."""

    value: Array  # the objective's own score, which is one of the others
    span: Array
    lateness: Array
    queueing: Array
    tonnes: Array  # unloaded by `until`, if the problem has one
    feasible: Array
    missed: Array  # loads left behind and trips that cannot be made, to rank infeasible plans by
    cost: Array = None  # with ships, the next two together; like them, None without
    demurrage: Array = None
    haulage: Array = None
    shortfall: Array = None  # with targets, the tonnes by which they are missed; it ranks first


def batch_scores(problem: Problem, plans: Array) -> Scores:
    """The `Scores` [...] of encoded `plans` [..., trips, columns].

    A plain call uses every device, a slice of the plans at a time. Under `jit`, `vmap` or
    `shard_map` it stays on the caller's device.
    """
    return score_batch(*set_up(problem), plans)


def score_batch(tables: Tables, length: int, given: Array) -> Scores:
    encoded, width = batches.numbers(given, "plans"), plans.columns(tables)
    # Plans that come out of a stack of problems may have more rows than their own problem's.
    is_shaped = encoded.ndim >= 2 and encoded.shape[-2] >= length and encoded.shape[-1] == width
    if not is_shaped or encoded.dtype.kind not in "iu":
        expected = f"expected integers of shape [..., {length}, {width}]"
        raise InputError(f"{expected}; make them with jaxce.encode", ("plans",))
    length = encoded.shape[-2]
    rows = len(tables.network.kind) + len(tables.network.stock)
    tile = _NARROW_TILE if rows > _FEW_ROWS else CPU_TILE
    # With ships, an encoded plan has so many rows that too few fit on a card at once.
    suits_gpu = tables.network.stem is None
    return batches.apply(score_tile, tables, length, encoded, 2, tile, suits_gpu)


def tallying(tables: Tables) -> Network:
    """The network whose step tallies every score, and not only the objective's."""
    network, until = tables.network, tables.network.until
    if until is None and tables.hauled is None and not network.stem:
        until = network.never
    return network._replace(due=tables.dues.ticks if tables.dues else None, until=until)


def waited(call: Call) -> Array:
    """A float, since the whole fleet's waits could overflow a sum of ticks."""
    return as_float(call.start - call.arrive)


def scores_of(tables: Tables, state: State, queueing: Array, is_whole: Array) -> Scores:
    """Of runs on the `tallying` network. `is_whole` says that one has made trips, and ended."""
    network, missed = tables.network, scores.standing(tables.network, state).missed
    feasible = is_whole & (missed == 0)
    found = {"span": state.span * tables.tick, "queueing": queueing * tables.tick}
    late, hauled = jnp.zeros_like(queueing), tables.hauled
    if tables.dues:
        due, rest = (column(part, state.span) for part in tables.dues)
        late = total(jnp.maximum(as_float(scores.cleared(network, state) - due) - rest, 0))
    if (stem := network.stem) and (stores := state.stores):
        late = total(as_float(ships.late(stem, stores)))
        hauled = total(stores.level - column(stem.level, state.span))
        found["demurrage"] = ships.demurrage(stem, stores) * tables.money
        found["haulage"] = stores.haulage * tables.money
        found["cost"] = ships.cost(stem, stores) * tables.money
    if network.targets:
        found["shortfall"] = scores.shortfall(network, state) * tables.mass
    found["lateness"] = late * tables.tick
    found = {name: jnp.where(feasible, figure, np.inf) for name, figure in found.items()}
    hauled = state.tonnes if hauled is None else hauled
    found["tonnes"] = jnp.where(feasible, hauled * tables.mass, -np.inf)
    return Scores(value=found[network.objective.name], feasible=feasible, missed=missed, **found)


def score_tile(tables: Tables, layout: Layout, length: int, encoded: Array) -> Scores:
    """Of `encoded` [tile, length, columns]."""
    network, tile = step.for_a_loop(_with_endless_ways(tallying(tables))), layout.tile
    picks = once(network.never, lambda: plans.to_picks(tables, encoded))
    picks = once(network.never, lambda: picks.T)
    trips, unknown, used = _survey(picks)
    # A GPU would wait for the host on every turn of a loop whose length is not fixed.
    rows, most = (used.max(), trips.max()) if layout.broadcast else (np.int32(length),) * 2
    bits = _trip_bits(network, length)
    first, links = _link(network, picks, rows, bits)
    following = once(network.never, links.ravel)
    lanes = batches.varying(jnp.arange(tile, dtype=np.int32), picks)
    if (holds := plans.holds_of(tables, encoded)) is not None:
        holds = once(network.never, holds.T.ravel)

    def advance(_: Array, carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, upcoming, queueing = carry
        state, call = step.serve(network, state)
        link = once(network.never, lambda: jnp.where(call.frees, pick(upcoming, call.train), 0))

        def follow() -> tuple[Array, Array, Array]:
            row = lax.shift_right_logical(link, np.int32(bits)) - 1
            place = jnp.maximum(row, 0) * tile + lanes
            after = lookup(following, place)
            trip = link & (2**bits - 1) if bits else train_and_trip(lookup(picks.ravel(), place))[1]
            hold = None if holds is None else lookup(holds, place)
            return jnp.where(link == 0, STOP, trip), jnp.where(link == 0, 0, after - link), hold

        trip, change, hold = once(network.never, follow)
        if hold is not None:
            call = once(network.never, partial(step.held, network, call, hold))
        state = step.send(network, state, call, trip)
        return state, add(upcoming, call.train, change), queueing + waited(call)

    assert tables.opening
    origin = runs.begin(tables._replace(network=tallying(tables)), (tile,)).state
    start = origin, first, jnp.full(tile, tables.opening.queueing)
    # A train that is under way may take one step more than one that is free.
    spare = len(network.kind) + (tables.opening.trips if layout.broadcast else len(network.kind))
    with trip_loop(picks, length):
        state, _, queueing = _repeat(2 * most + spare, advance, start)
    is_lost = state.span >= tables.network.never
    state = state._replace(faults=state.faults + unknown + is_lost)
    return scores_of(tables, state, queueing, trips + tables.opening.trips > 0)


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


def _trip_bits(network: Network, length: int) -> int:
    """Those that a link spares for its trip; 0 if the rows of a plan leave too few."""
    bits = (trip_of(len(network.stock), 0) - 1).bit_length()
    return bits if bits + length.bit_length() <= 32 else 0


def _link(network: Network, picks: Array, rows: Array, bits: int) -> tuple[Array, Array]:
    """Links to each train's first trip [trains, tile], and from each row to that train's next.

    A link is a row, from 1, and then its trip in so many `bits`, which saves a gather. 0 leads to
    no trip.
    """

    def prepend(done: Array, both: tuple[Array, Array]) -> tuple[Array, Array]:
        (first, links), row = both, rows - 1 - done
        train, trip = once(network.never, lambda: train_and_trip(picks[row]))
        after = once(network.never, lambda: pick(first, jnp.maximum(train, 0)))
        change = once(network.never, lambda: ((row + 1) << bits | (trip if bits else 0)) - after)
        return add(first, train, change), put(links, row, after)

    start = jnp.zeros((len(network.kind), picks.shape[1]), np.int32), jnp.zeros_like(picks)
    return _repeat(rows, prepend, start)
