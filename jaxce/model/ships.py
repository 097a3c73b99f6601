"""The rules of ships and stores, for a batch of runs on the last axis.

A port's loads count in the order in which they arrive, so all that a load changes is known when it
arrives, and a ship needs no events of its own. Each load holds back the first ship that still lacks
its product, and through that one the ships behind it. Its start is final once it has its cargo.

Two *scales* turn the search for a ship into one look at a sorted table. Along one lie the ships'
whole cargoes, port by port. Along the other lie the *lines*: what each ship needs of one product
from the trains, bin by bin. A *bin* is one product that is wanted at one port.
"""

from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import (
    Array,
    add,
    as_float,
    cell,
    column,
    count_up_to,
    lift,
    lookup,
    namespace,
    once,
    pick,
    positions,
    total,
)


class Stem(NamedTuple):
    """The ships, port by port and in the order in which they load, in ticks and units of mass."""

    port: Array  # [ships]
    loading: Array  # [ships]
    lead: Array  # [ships], the loading time of all that are listed before each
    soonest: Array  # [ships], when each would start if all cargo were in store
    due: Array  # [ships]
    cargo_edges: Array  # [ships + 1], on the scale of cargoes
    first_ship: Array  # [ports + 1]
    level: Array  # [ports], that of `Stores` at time 0
    # A ship takes `mass * slowness[0] / slowness[1]` steps to load a mass, rounded up. A step is a
    # second, or a tick if that is longer.
    slowness: Array  # [2, ports]
    step: Array  # [], in ticks
    bin: Array  # [piles, ports]. Bin 0 stands for every product that a port does not want
    wanted: Array  # [bins]
    bin_ends: Array  # [bins], on the scale of lines
    line_ends: Array  # [lines]
    line_ship: Array  # [lines]
    # Money for a tick. On a grid of 32 bits these are floats, and else Python's integers.
    fare: Array  # [kinds]
    demurrage: Array  # [ships]
    by_cost: Array = None  # [], given if the cost is the objective, and None if lateness is


class Stores(NamedTuple):
    """The ports' part of a run's state."""

    wanted: Array  # [bins, *batch], what has yet to arrive
    # [ports, *batch], on the scale of cargoes: how far loading must have got for all that has
    # arrived to fit. Until a store has been full, this is before its first ship.
    level: Array
    in_store: Array  # [ports, *batch], when every load that has arrived has been unloaded
    starts: Array  # [ships, *batch], given the loads so far
    haulage: Array  # [*batch], the money spent on travel


class Delivery(NamedTuple):
    """What a load finds on its arrival. Each field is [*batch]."""

    bin: Array
    mass: Array
    useful: Array  # the part of it that some ship wants
    room: Array  # when the store has room for it
    ship: Array  # the first that lacks its product, or -1
    jams: Array  # 1 if no ship can ever make room for it, or for a load before it


def begin(stem: Stem, zero: Array) -> Stores:
    """`zero` is [*batch]."""
    xp = namespace(zero)

    def each(table: Array) -> Array:
        return xp.broadcast_to(column(table, zero), table.shape + zero.shape)

    haulage = xp.zeros(zero.shape, stem.fare.dtype)
    return Stores(
        each(stem.wanted), each(stem.level), each(0 * stem.level), each(stem.soonest), haulage
    )


def arrival(
    stem: Stem, stores: Stores, never: Array, pile: Array, port: Array, mass: Array
) -> Delivery:
    """Of a load of this `mass`, which may be nothing."""
    xp, last_ship = namespace(mass), len(stem.port) - 1
    bin = once(never, lambda: cell(stem.bin, pile, port))

    def places() -> tuple[Array, ...]:
        wanted, level = pick(stores.wanted, bin), pick(stores.level, port) + mass
        return wanted, lookup(stem.bin_ends, bin) - wanted, level

    wanted, reached, level = once(never, places)

    def counts() -> tuple[Array, Array]:
        line = xp.minimum(count_up_to(stem.line_ends, reached), len(stem.line_ends) - 1)
        return line, count_up_to(stem.cargo_edges, level - 1) - 1

    # The maker is the ship whose loading makes the room.
    line, maker = once(never, counts)
    place = xp.clip(maker, 0, last_ship)
    ship, edge = once(
        never, lambda: (lookup(stem.line_ship, line), lookup(stem.cargo_edges, place))
    )

    def loaded() -> Array:
        """The ticks that the maker takes to make the room."""
        cargo = xp.clip(level - edge, 0, (stem.cargo_edges[1:] - stem.cargo_edges[:-1]).max())
        steps, masses = (lookup(row, port) for row in stem.slowness)
        return (cargo * steps + masses - 1) // masses * stem.step

    into_loading = once(never, loaded)

    def found() -> Delivery:
        lacking = xp.where((wanted > 0) & (mass > 0), ship, np.int32(-1))
        is_full = (mass > 0) & (maker >= lookup(stem.first_ship, port))
        is_stuck = (maker >= lookup(stem.first_ship, port + 1)) | (
            (lacking >= 0) & (lacking <= maker)
        )
        room = xp.minimum(pick(stores.starts, place) + into_loading, never - 1)
        room = xp.where(is_full & ~is_stuck, room, 0)
        jams = (is_full & is_stuck).astype(np.int32)
        return Delivery(bin, mass, xp.minimum(wanted, mass), room, lacking, jams)

    return once(never, found)


def unloaded(
    stem: Stem, stores: Stores, never: Array, delivery: Delivery, port: Array, end: Array
) -> Stores:
    """Given when the unloading of a `delivery` will `end`. A `port` of -1 changes nothing."""
    xp = namespace(end)

    def held_back() -> tuple[Array, ...]:
        in_store = xp.maximum(pick(stores.in_store, xp.maximum(port, 0)), end)
        beyond = xp.where(delivery.ship >= 0, lookup(stem.first_ship, port + 1), 0)
        return in_store - lookup(stem.lead, xp.maximum(delivery.ship, 0)), beyond

    base, beyond = once(never, held_back)
    ships = positions(len(stem.port), end)
    is_behind = (ships >= delivery.ship) & (ships < beyond)
    return stores._replace(
        wanted=add(stores.wanted, delivery.bin, -delivery.useful),
        level=add(stores.level, port, delivery.mass),
        in_store=lift(stores.in_store, port, end),
        starts=xp.maximum(stores.starts, xp.where(is_behind, base + column(stem.lead, end), 0)),
    )


def travelled(stem: Stem, stores: Stores, kind: Array, ticks: Array) -> Stores:
    fare = lookup(stem.fare, kind)
    return stores._replace(haulage=stores.haulage + fare * ticks.astype(fare.dtype))


def late(stem: Stem, stores: Stores) -> Array:
    """[ships, *batch], in ticks. It is a lower bound for a ship that still lacks cargo."""
    sails = stores.starts + column(stem.loading, stores.haulage)
    return namespace(sails).maximum(sails - column(stem.due, stores.haulage), 0)


def demurrage(stem: Stem, stores: Stores) -> Array:
    """[*batch], in the stem's money."""
    rates = column(stem.demurrage, stores.haulage)
    return total(late(stem, stores).astype(rates.dtype) * rates)


def cost(stem: Stem, stores: Stores) -> Array:
    """[*batch], in the stem's money."""
    return demurrage(stem, stores) + stores.haulage


def loads_wanted(stores: Stores, capacity: Array) -> Array:
    """[bins, *batch], as floats: what has yet to arrive, in loads of the largest train."""
    return as_float(stores.wanted) / as_float(capacity).max()
