"""Runs in which trips are chosen as trains come free, and what the chooser can foresee.

Every function takes one run, or a batch of them on the last axis.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine.arrays import (
    Array,
    Flattened,
    as_float,
    cell,
    column,
    each_array,
    least,
    lift,
    lookup,
    once,
    pick,
    positions,
    put,
    row_of,
    total,
    trip_loop,
)
from jaxce.engine.calendar import work_ends
from jaxce.environment import batches, plans
from jaxce.environment.tables import Tables
from jaxce.model import mask, step
from jaxce.model.mask import Claims
from jaxce.model.plan import NO_PICK, STOP, WAIT, pick_of, silo_and_port, trip_of
from jaxce.model.step import Call, Network, State
from jaxce.runtime.devices import Layout

_BLOCK = 16  # steps between two looks at whether a tile has ended


class Run(NamedTuple):
    """The bookings are a forecast, which treats a site's bays as one. They bind no train."""

    state: State
    claims: Claims
    silo_booked: Array  # [silos, *batch], when each will have loaded the trains sent to it
    port_booked: Array  # [ports, *batch], likewise, if each train were there when it set out
    sent: Array  # [*batch], trips so far


# Gives the freed train's trip, or STOP or WAIT. What it gives for any other call is ignored.
Policy = Callable[[Run, Call], Array]


def begin(tables: Tables, batch: tuple[int, ...] = ()) -> Run:
    # The origin may tally more than this network does.
    fields = zip(tables.origin, step.begin(tables.network), strict=True)
    origin = State(*(None if blank is None else field for field, blank in fields))
    none = jnp.zeros(batch, np.int32)
    booked = origin.silo_free.min(axis=0), origin.port_free.min(axis=0)
    one = Run(origin, tables.claims, *booked, jnp.zeros((), np.int32))
    return each_array(lambda part: jnp.broadcast_to(column(part, none), part.shape + batch), one)


def for_a_loop(tables: Tables) -> Tables:
    never = tables.network.never
    return tables._replace(
        network=step.for_a_loop(tables.network),
        silo_time=Flattened(tables.silo_time, never),
        port_time=Flattened(tables.port_time, never),
    )


def may_wait(network: Network) -> bool:
    """Whether a train can be kept at a port for so long that it should choose its trip later."""
    return bool(network.outages or network.ports.calendar)


def must_wait(network: Network, call: Call) -> Array:
    return mask.must_wait(network, call) if may_wait(network) else jnp.zeros_like(call.frees)


def send(tables: Tables, run: Run, call: Call, trip: Array) -> tuple[Run, Array]:
    """`step.send`, entered in the claims and the bookings. Also gives the pick, or NO_PICK."""
    network, last = tables.network, tables.network.never - 1
    trip = once(network.never, lambda: jnp.where(call.frees, trip, NO_PICK))
    silo, port = silo_and_port(jnp.maximum(trip, 0))

    def times() -> tuple[Array, Array, Array]:
        return (
            call.depart + cell(network.outbound, call.kind, call.port, silo),
            cell(tables.silo_time, call.kind, silo),
            cell(tables.port_time, call.kind, port),
        )

    def bookings() -> tuple[Array, Array]:
        start = jnp.minimum(jnp.maximum(pick(run.silo_booked, silo), arrive), last)
        loaded = work_ends(network.silos.calendar, silo, start, loading)
        unloaded = jnp.maximum(pick(run.port_booked, port), call.depart) + unloading
        return (
            jnp.where(trip >= 0, jnp.minimum(loaded, last), 0),
            jnp.where(trip >= 0, jnp.minimum(unloaded, last), 0),
        )

    arrive, loading, unloading = once(network.never, times)
    loaded, unloaded = once(network.never, bookings)
    run = Run(
        state=step.send(network, run.state, call, trip),
        claims=mask.claimed(network, run.claims, call, trip),
        silo_booked=_booked(network, run.silo_booked, silo, loaded),
        port_booked=lift(run.port_booked, port, unloaded),
        sent=run.sent + (trip >= 0),
    )
    return run, jnp.where(trip >= 0, pick_of(call.train, trip), NO_PICK)


def _booked(network: Network, until: Array, pile: Array, end: Array) -> Array:
    if (first := network.first_pile) is None:
        return lift(until, pile, end)
    place = once(network.never, lambda: lookup(first, pile))
    return step.occupy(until[None], place, end, first)[0]


def silo_waits(tables: Tables, run: Run, call: Call, arrive: Array) -> Array:
    """[silos, *batch]: what the train would lose to queues and hours, if it were to `arrive`."""
    network, start = tables.network, jnp.maximum(run.silo_booked, arrive)
    if network.silos.calendar is None:
        return start - arrive

    def lost(piles: Array, arrive: Array, start: Array, work: Array) -> Array:
        end = work_ends(network.silos.calendar, piles, jnp.minimum(start, network.never - 1), work)
        return jnp.maximum(end - work - arrive, 0)

    work = row_of(tables.silo_time, call.kind)
    if network.first_pile is None:
        return lost(positions(len(start), call.kind), arrive, start, work)
    # A silo's piles all wait alike, and reading its hours is the dearest part of a choice.
    assert tables.piles
    one_of_each = tables.piles.number.max(axis=1)
    times = once(network.never, lambda: [x[one_of_each] for x in (arrive, start, work)])
    by_silo = once(network.never, lambda: lost(column(one_of_each, call.kind), *times))
    return by_silo[tables.piles.silo - 1]


def port_backlogs(run: Run, call: Call) -> Array:
    """[ports, *batch]: the time that each needs for the trains that have set out for it."""
    return jnp.maximum(run.port_booked - call.depart, 0)


def loads_left(tables: Tables, run: Run) -> Array:
    """[silos, *batch]: the stock that no train is on its way to, in loads of the mean train."""
    return as_float(run.claims.unclaimed) * column(tables.per_load, run.sent)


def loads_to_do(tables: Tables, run: Run) -> Array:
    """[*batch]: the loads of the mean train that the silos still hold, or that ships still want."""
    if run.claims.wanted is None:
        return total(loads_left(tables, run))
    network = tables.network
    return as_float(total(run.claims.wanted)) / as_float(network.capacity[network.kind]).mean()


def may_retire(tables: Tables, run: Run, call: Call, loads: Array) -> Array:
    """Whether the train may stop though it has a trip to make, with so many `loads` left in all.

    It may in the fleet's last round, if a train that could do its work is bound for its port.
    """
    network, state = tables.network, run.state
    if not network.objective.clears:
        return jnp.zeros_like(call.frees)
    beside = (state.when < network.never) & (step.parts_of(state.job)[2] == call.port)
    with_itself = total(jnp.where(beside, row_of(tables.relieves, call.kind), 0))
    return (with_itself > 1) & (loads <= len(network.kind))


def most_steps(network: Network, length: int, waits: bool = False) -> int:
    """Two for each trip, and for one that each train may have under way; and one for a WAIT."""
    steps = (3 if waits or may_wait(network) else 2) * (length + len(network.kind))
    return steps + -steps % _BLOCK


def play(
    tables: Tables, layout: Layout, length: int, policy: Policy, waits: bool = False
) -> tuple[State, Array]:
    """How a tile of runs of up to `length` trips ends, and its picks [steps, tile].

    `waits` says that the policy may answer WAIT, once before each trip.
    """
    tables = for_a_loop(tables)
    network, steps = tables.network, most_steps(tables.network, length, waits)

    def advance(number: Array, both: tuple[Run, Array]) -> tuple[Run, Array]:
        state, call = step.serve(network, both[0].state)
        run = both[0]._replace(state=state)
        trip = jnp.where(must_wait(network, call), WAIT, policy(run, call))
        run, chosen = send(tables, run, call, trip)
        return run, put(both[1], number, chosen)

    def is_running(carry: tuple[Array, tuple[Run, Array]]) -> Array:
        done, (run, _) = carry
        return (done < steps) & (least(run.state.when).min() < network.never)

    def block(carry: tuple[Array, tuple[Run, Array]]) -> tuple[Array, tuple[Run, Array]]:
        done, both = carry
        return done + _BLOCK, lax.fori_loop(done, done + _BLOCK, advance, both)

    start = begin(tables, (layout.tile,)), jnp.full((steps, layout.tile), NO_PICK, np.int32)
    none, start = batches.varying((np.int32(0), start))
    if layout.broadcast:
        run, picks = lax.while_loop(is_running, block, (none, start))[1]
    else:  # a GPU would wait for the host at each look
        with trip_loop(start[1], length):
            run, picks = lax.fori_loop(np.int32(0), np.int32(steps), advance, start)
    return run.state, picks


def in_order_tile(tables: Tables, layout: Layout, length: int, sequences: Array) -> Array:
    """The encoded plans that `replay.InOrder` makes of a cycle's `sequences` [tile, length]."""
    silos = once(tables.network.never, lambda: sequences.T - 1)

    def next_in_order(run: Run, call: Call) -> Array:
        silo = pick(silos, jnp.minimum(run.sent, length - 1))
        trip = jnp.where(call.stage == step.TO_PORT, WAIT, trip_of(silo, 0))
        return jnp.where((run.sent < length) & (silo >= 0), trip, STOP)

    return encoded(tables, play(tables, layout, length, next_in_order, waits=True)[1], length)


def encoded(tables: Tables, picks: Array, length: int) -> Array:
    """The encoded plans [tile, length, columns] in `picks` [steps, tile]."""

    def count(made: Array, row: Array) -> tuple[Array, Array]:
        return made + (row != NO_PICK), jnp.where(row != NO_PICK, made, length)

    lanes = jnp.arange(picks.shape[1], dtype=np.int32)
    made, places = lax.scan(count, jnp.zeros_like(picks[0]), picks)
    rows = jnp.full((len(lanes), length), NO_PICK, np.int32)
    rows = rows.at[lanes, places].set(picks, mode="drop", wrap_negative_indices=False)
    # A plan that was cut short must not pass for a whole one.
    return plans.to_rows(tables, jnp.where(made[:, None] > length, plans.UNKNOWN, rows))
