"""Send each free train on the trip that loses the least, at the programme's prices.

A trip pays for its travel, for the train's time with the waiting that it can foresee, and for the
stock that it takes. It earns the worth of its cargo, which rises as a ship's date draws near. Every
function takes a batch of runs on the last axis, in NumPy or JAX.
"""

from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import (
    Array,
    as_float,
    cell,
    column,
    gathered,
    least,
    lookup,
    lookups,
    namespace,
    once,
    pick,
    positions,
    row_of,
)
from jaxce.model import mask
from jaxce.model.plan import STOP, WAIT, trip_of
from jaxce.model.step import Call, Network
from jaxce.search.network.ships.books import AMPLE, TIGHT, Books, Choice
from jaxce.search.network.ships.guide import BARRED, Guide, Weights

_RISKY = np.float32(1e4)  # the cost of a trip that might jam a store
_ROUNDING = 1e-4  # loads
_OVERDUE = 0.3  # how fast urgency goes on rising, once a ship has no slack


class _Bins(NamedTuple):
    """Each field is [bins, lanes]."""

    worth: Array  # of a whole load
    urgency: Array  # which is part of that
    wanted: Array
    most: Array  # that a load may be, or the store would jam
    risk: Array  # the cost of that danger, for a smaller one


def choose(network: Network, guide: Guide, weights: Weights, books: Books, call: Call) -> Choice:
    """The trip, STOP or WAIT of a train that `call` has freed."""
    xp, never, kind = namespace(call.kind), network.never, call.kind
    factors, now = weights.factors, as_float(call.depart) * guide.per_tick

    def by_kind(table: Array) -> Array:
        return row_of(table, kind)

    def rates() -> tuple[Array, ...]:
        period = _place(guide.per_period * (now - guide.begin), guide.time_price.shape[1])
        fare = lookup(guide.fare, kind)
        hour = factors.time * cell(guide.time_price, kind, period) + factors.waiting * fare
        return fare, hour, lookup(guide.capacity, kind)

    fare, hour, capacity = once(never, rates)

    def at_piles() -> tuple[Array, ...]:
        allowed, arrive = mask.silos(network, books.claims._replace(wanted=None), call)
        out = as_float(arrive - call.depart) * guide.per_tick
        mass = xp.minimum(as_float(books.claims.unclaimed) * guide.per_mass, capacity)
        return xp.where(allowed, fare * out + weights.stock * mass, BARRED), mass, out

    pile_cost, mass, out = once(never, at_piles)
    loaded = once(never, lambda: _loaded(network, guide, books, kind, now + out))
    leaning = once(never, lambda: pick(weights.leaning, kind[None]))
    bins = _at_bins(network, guide, weights, books, now)

    def at_ports() -> tuple[Array, ...]:
        unload, backlog = by_kind(guide.unload), xp.maximum(books.port_free - now, 0)
        after = books.gates.after + factors.caution * (books.gates.after > 0)
        time = unload + factors.backlog * backlog
        return -factors.standing * by_kind(guide.standing), time, after

    port_cost, at_port, after = once(never, at_ports)

    def costs() -> Array:
        silo, load = _rows(guide.silo, guide.pile), _rows(mass, guide.pile)
        arrive = _rows(loaded, silo) + by_kind(guide.back)
        start = xp.maximum(arrive, _rows(books.gates.room, guide.port))
        if guide.port_delay is not None:
            start += _delay(guide, guide.port_delay, kind, column(guide.port, kind), start)
        time = start + _rows(at_port, guide.port) - now
        cost = _rows(pile_cost, guide.pile) + _rows(leaning, silo) + _rows(port_cost, guide.port)
        cost += by_kind(guide.fixed) + factors.astray * by_kind(guide.astray) + hour * time
        bin = _Bins(*(_rows(field, guide.bin) for field in bins))
        gain = bin.worth - factors.hurry * bin.urgency * time
        cost += bin.risk - gain * xp.minimum(load, bin.wanted)
        too_soon = _rows(after, guide.port) - arrive
        cost += xp.where(too_soon > 0, _RISKY * (1 + too_soon), 0)
        return xp.where(load > bin.most, BARRED, cost)

    cost = once(never, costs)
    lowest = once(never, lambda: least(cost))
    options = positions(len(cost), kind)
    option = once(never, lambda: least(xp.where(cost == lowest, options, np.int32(len(cost) - 1))))
    pile, port = once(never, lambda: (lookup(guide.pile, option), lookup(guide.port, option)))

    def chosen() -> Choice:
        goes = lowest < _RISKY * xp.maximum(factors.nerve, 0.5)
        goes &= pick(books.sent, kind) < pick(weights.trips, kind)
        trip = xp.where(goes & call.frees, trip_of(pile, port), STOP)
        trip = xp.where(mask.must_wait(network, call), WAIT, trip)
        return Choice(trip, option, pick(mass, pile), pick(loaded, lookup(guide.silo, pile)))

    return once(never, chosen)


def _rows(table: Array, rows: Array) -> Array:
    """`table[rows]`, for `rows` that all runs share."""
    if namespace(rows) is np:
        return table[rows]
    return table.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _place(position: Array, count: int) -> Array:
    xp = namespace(position)
    return xp.minimum(xp.maximum(position, 0), count - 1).astype(np.int32)


def _delay(guide: Guide, table: Array, kind: Array, sites: Array, start: Array) -> Array:
    slot = _place((start - guide.begin) * guide.per_slot, table.shape[2])
    return gathered(table, kind, sites, slot)


def _loaded(network: Network, guide: Guide, books: Books, kind: Array, arrive: Array) -> Array:
    """[silos, lanes]: when the train would leave each, if it were to `arrive` [piles, lanes]."""
    arrive = _rows(arrive, guide.first_pile)
    start = once(network.never, lambda: namespace(kind).maximum(arrive, books.silo_free))
    end = start + row_of(guide.load, kind)
    if guide.silo_delay is None:
        return end
    return end + _delay(guide, guide.silo_delay, kind, positions(len(start), kind), start)


def _at_bins(network: Network, guide: Guide, weights: Weights, books: Books, now: Array) -> _Bins:
    xp, stem, factors, lanes = namespace(now), network.stem, weights.factors, len(now)
    assert stem

    def of_lines() -> tuple[Array, ...]:
        tables = stem.line_ends, stem.line_ship, guide.cargo_price, guide.heat
        dates = gathered(weights.dates, books.line, xp.arange(lanes, dtype=np.int32))
        return *(lookups(table, books.line) for table in tables), dates

    ends, ship, price, heat, date = once(network.never, of_lines)

    def worked_out() -> _Bins:
        wanted = books.wanted
        left = as_float(ends - column(stem.bin_ends, now) + wanted) * guide.per_mass  # of the line
        slack = (date - now - left * _rows(weights.per_load, guide.bin_port)) / factors.fading
        pressure = xp.exp(-xp.maximum(slack, 0)) + _OVERDUE * xp.maximum(-slack, 0)
        urgency = factors.urgency * heat * pressure
        barrier = _rows(books.gates.barrier, guide.bin_port)
        headroom = _rows(books.gates.headroom, guide.bin_port)
        most = xp.where(ship < barrier, AMPLE, headroom + xp.where(ship == barrier, left, 0))
        return _Bins(
            worth=factors.cargo * price + urgency,
            urgency=urgency,
            wanted=as_float(wanted) * guide.per_mass,
            most=xp.where(wanted > 0, most + _ROUNDING, -1),
            risk=xp.where(ship > barrier, xp.where(headroom < TIGHT, _RISKY, _RISKY / 4), 0),
        )

    return once(network.never, worked_out)
