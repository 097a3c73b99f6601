"""How a delayed plan still fills every ship (docs/delays.md).

Served first come, first served, a delayed plan may fail: one train takes the grain that was meant
for another's ship, or an early load fills the store before a ship's cargo is in. So a scenario
keeps to the plan in two ways. Each train loads its planned tonnes. And a train waits outside its
port while its load would take room that is needed for the loads planned for an earlier ship.

No scenario can jam. The store always has room for what is planned for each unfilled ship, so the
load that the plan brings first, of those that are left, is never refused.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxce.engine.arrays import (
    Array,
    add,
    column,
    each_array,
    least,
    lift,
    lookup,
    once,
    pick,
    positions,
    total,
)
from jaxce.model import step
from jaxce.model.plan import from_timetable
from jaxce.model.ships import Stem, Stores
from jaxce.model.single import Terminals
from jaxce.model.step import Call, Network, State
from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem
from jaxce.result import Trip
from jaxce.validation import exact
from jaxce.values import derived


class Reservations(NamedTuple):
    """A load is *planned for* the first ship that is unfilled when the plan brings it to port."""

    ship: Array  # [places], that each load is planned for; past its port's last if there is none
    room: Array  # [ships], for the loads that are planned for each, or for one before it
    line_bin: Array  # [lines], of the stem
    line_rest: Array  # [lines], what the later lines of its bin want


class CargoPlan(NamedTuple):
    mass: Array  # [places]
    reservations: Reservations | None  # None if no store has a limit


class Control(NamedTuple):
    """What a scenario remembers in order to keep to its `CargoPlan`."""

    reserved: Array  # [ships, *batch], the `room` for loads that have yet to come in
    outside: Array  # [trains, *batch], 1 for those that wait outside a port
    kept_back: Array  # [*batch], loads that would have been other than planned
    refusals: Array  # [*batch], times that a train had to wait outside


def to_cargo_plan(
    problem: Problem, ticks: NetworkTicks, stores: Stores, trips: Mapping[int, Trip], places: int
) -> CargoPlan:
    """`trips`, by their places in a script, are those that the `stores` have yet to receive."""
    stem, mass = ticks.network.stem, np.zeros(places, np.int32)
    assert stem
    for place, trip in trips.items():
        mass[place] = math.ceil(exact(trip.tonnes or 0) / ticks.mass)
    if all(port.storage is None for port in derived.ports_of(problem)):
        return CargoPlan(mass, None)
    terminals = Terminals(stem, each_array(lambda field: field.tolist(), stores))
    # By port, one pile of each product that is wanted there.
    samples = [np.unique(bins, return_index=True)[1].tolist() for bins in stem.bin.T]
    ship, room = np.zeros(places, np.int32), np.zeros(len(stem.port), np.int32)
    arrivals = sorted(trips, key=lambda at: (trips[at].arrive_port, trips[at].train, at))
    loads = from_timetable(problem, [trips[place] for place in arrivals])
    for place, load in zip(arrivals, loads, strict=True):
        beyond = stem.first_ship[load.port + 1]
        lacking = (terminals.lacking(pile, load.port) for pile in samples[load.port])
        ship[place] = min((each for each in lacking if each is not None), default=beyond)
        room[ship[place] : beyond] += mass[place]
        terminals.receive(load.pile, load.port, int(mass[place]), 0)
    line_bin = np.searchsorted(stem.bin_ends, stem.line_ends).astype(np.int32)
    line_rest = stem.bin_ends[line_bin] - stem.line_ends
    return CargoPlan(mass, Reservations(ship, room, line_bin, line_rest))


def begin(network: Network, cargo: CargoPlan) -> Control:
    """Of one lane, without its batch axis."""
    zero = jnp.zeros((), np.int32)
    if not cargo.reservations:
        return Control(None, None, zero, zero)
    return Control(cargo.reservations.room, jnp.zeros_like(network.kind), zero, zero)


def enforce(
    network: Network,
    cargo: CargoPlan,
    control: Control,
    before: State,
    after: State,
    call: Call,
    place: Array,
) -> tuple[State, Control, Array]:
    """Correct the step from `before` to `after`, whose `call` is on the trip at `place`.

    Also returns [*batch] whether the call was refused, and so undone.
    """
    loads = call.stage == step.TO_SILO
    mass = once(network.never, lambda: lookup(cargo.mass, place))
    change = once(network.never, lambda: jnp.where(loads, mass - pick(after.aboard, call.train), 0))
    after = after._replace(aboard=add(after.aboard, call.train, change))
    control = control._replace(kept_back=control.kept_back + (change != 0))
    if not (network.stem and cargo.reservations):
        return after, control, jnp.zeros_like(loads)

    stem, reservations, unloads = network.stem, cargo.reservations, call.stage == step.TO_PORT
    ships = positions(len(stem.port), place)
    own = once(network.never, lambda: lookup(reservations.ship, place))
    is_here = column(stem.port, place) == call.port

    def refuses() -> Array:
        assert after.stores
        is_overtaken = is_here & (ships < own) & (control.reserved > 0)
        is_unfilled = ships >= _first_unfilled(stem, reservations, after.stores, call.port)
        level = pick(after.stores.level, call.port) + control.reserved
        is_crowded = is_overtaken & is_unfilled & (level > column(stem.cargo_edges[:-1], place))
        # A load that fills a ship must itself fit before that ship can make room.
        jams = (after.faults > before.faults) & (total(is_overtaken) > 0)
        return (unloads & (jams | (total(is_crowded) > 0))).astype(np.int32)

    is_refused = once(network.never, refuses) > 0
    enters = unloads & ~is_refused
    state = jax.tree.map(partial(jnp.where, is_refused), before, after)
    # Each load that comes in may let others follow, so those that wait outside then ask again.
    when = lift(state.when, jnp.where(is_refused, call.train, -1), network.never)
    when = jnp.where(enters & (control.outside > 0), call.arrive, when)
    control = control._replace(
        reserved=control.reserved - jnp.where(enters & is_here & (ships >= own), mass, 0),
        outside=add(control.outside * ~enters, call.train, is_refused.astype(np.int32)),
        refusals=control.refusals + is_refused,
    )
    return state._replace(when=when), control, is_refused


def _first_unfilled(stem: Stem, reservations: Reservations, stores: Stores, port: Array) -> Array:
    """[*batch]: the first ship at `port` that lacks cargo, or the number of ships if none does."""
    is_short = stores.wanted[reservations.line_bin] > column(reservations.line_rest, port)
    is_here = column(stem.port[stem.line_ship], port) == port
    ships = column(stem.line_ship, port)
    return least(jnp.where(is_short & is_here, ships, np.int32(len(stem.port))))
