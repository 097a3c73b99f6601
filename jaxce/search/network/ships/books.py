"""What the trips that have set out are expected to do to the silos, the stores and the ships.

Every function takes a batch of runs on the last axis, in NumPy or JAX.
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
    least,
    lift,
    lookup,
    lookups,
    namespace,
    once,
    pick,
    positions,
)
from jaxce.model import mask
from jaxce.model.mask import Claims
from jaxce.model.step import Call, Network
from jaxce.search.network.ships.guide import Guide, Weights
from jaxce.search.network.ships.job import Job

AMPLE = np.float32(1e6)  # loads
TIGHT = 2  # loads of room to spare, below which a ship's last loads might not fit


class Gates(NamedTuple):
    """What each store lets in. Each field is [ports, lanes], in floats."""

    room: Array  # when it will have room for another load
    after: Array  # a load that arrives sooner might take the room of one that a ship needs first
    barrier: Array  # the first ship whose cargo would only just fit; later ones' should wait
    headroom: Array  # what can be spared for anything but that ship


class Books(NamedTuple):
    """What the trips that have set out are expected to do."""

    claims: Claims
    silo_free: Array  # [silos, lanes], taking each one's bays together
    port_free: Array  # [ports, lanes], if each train were there when it set out
    line: Array  # [bins, lanes], the first that is not spoken for
    level: Array  # [ports, lanes], on the scale of cargoes
    # [ships, lanes]: the room that its store would have to spare, were it to get just its cargo.
    headroom: Array
    arrived: Array  # [ships, lanes], when the last load for it, or for a ship before it, arrives
    sent: Array  # [kinds, lanes], trips
    gates: Gates

    @property
    def wanted(self) -> Array:
        """[bins, lanes], in units of mass."""
        return self.claims.wanted


class Choice(NamedTuple):
    """Each field is [lanes]."""

    trip: Array
    option: Array
    mass: Array
    loaded: Array


def open_books(job: Job, guide: Guide, claims: Claims) -> Books:
    """In NumPy, for one run from the job's origin, which has these `claims` on some grid."""
    stem, origin = job.stem, job.origin
    assert origin.stores and claims.wanted is not None
    on_the_way = origin.stores.wanted[:, 0].astype(float) / job.units - job.wanted
    level = origin.stores.level[:, 0].astype(float) / job.units
    level += np.bincount(job.bin_port, on_the_way, len(level))
    lacking = np.append(0, job.lacking.cumsum())
    lacking = lacking[1:] - lacking[stem.first_ship[stem.port]]
    headroom = np.minimum(guide.cargo_edges[:-1] - level[stem.port] - lacking, AMPLE)
    is_done = np.bincount(job.line_bin, job.line_left == 0, len(job.wanted))
    line = np.searchsorted(job.line_bin, np.arange(len(job.wanted))) + is_done
    silo_free, port_free = (
        free[..., 0].min(axis=0) for free in (origin.silo_free, origin.port_free)
    )

    def floats(rows: np.ndarray) -> np.ndarray:
        return rows.astype(np.float32)[:, None]

    books = Books(
        claims=claims,
        silo_free=floats(job.times(silo_free)[guide.first_pile]),
        port_free=floats(job.times(port_free)),
        line=np.minimum(line, len(job.line_bin) - 1).astype(np.int32)[:, None],
        level=floats(level),
        headroom=floats(headroom),
        arrived=floats(0 * headroom),
        sent=floats(0 * job.fare),
        gates=Gates(*[floats(0 * level)] * len(Gates._fields)),
    )
    for port in range(len(level)):
        books = _with_gates(job.network, guide, books, np.array([port], np.int32), TIGHT)
    return books


def entered(
    network: Network, guide: Guide, weights: Weights, books: Books, call: Call, choice: Choice
) -> Books:
    """The books once the train has been sent."""
    xp, never, stem = namespace(call.kind), network.never, network.stem
    assert stem
    kind, option, goes = call.kind, choice.option, choice.trip >= 0
    claims = mask.claimed(network, books.claims, call, choice.trip)

    def places() -> tuple[Array, ...]:
        found = (lookup(table, option) for table in (guide.pile, guide.port, guide.bin))
        return *found, choice.loaded + cell(guide.back, kind, option)

    pile, port, bin, arrive = once(never, places)

    def lines() -> tuple[Array, ...]:
        reached = lookup(stem.bin_ends, bin) - pick(claims.wanted, bin)
        return (
            pick(books.line, bin),
            reached,
            pick(books.wanted, bin),
            lookup(guide.silo, pile),
        )

    line, reached, wanted, silo = once(never, lines)
    next_line = once(
        never, lambda: xp.minimum(count_up_to(stem.line_ends, reached), len(stem.line_ends) - 1)
    )

    def ships() -> tuple[Array, ...]:
        first, beyond = lookup(stem.first_ship, port), lookup(stem.first_ship, port + 1)
        beyond = xp.where(goes, beyond, 0)
        is_last = as_float(wanted) * guide.per_mass <= choice.mass
        next_ship = xp.where(is_last, beyond, lookup(stem.line_ship, next_line))
        left = lookup(stem.line_ends, line) - lookup(stem.bin_ends, bin) + wanted
        spill = xp.maximum(choice.mass - as_float(left) * guide.per_mass, 0)
        return first, beyond, lookup(stem.line_ship, line), next_ship, spill

    first, beyond, ship, next_ship, spill = once(never, ships)

    def bookings() -> tuple[Array, Array]:
        # Several bays are taken for one that is so many times as fast.
        bays, now = lookup(guide.silo_bays, silo), as_float(call.depart) * guide.per_tick
        silo_free = choice.loaded - cell(guide.load, kind, silo) * (1 - 1 / bays)
        unloading = cell(guide.unload, kind, port) / lookup(guide.port_bays, port)
        port_free = xp.maximum(pick(books.port_free, port), now) + unloading
        return xp.where(goes, silo_free, 0), xp.where(goes, port_free, 0)

    silo_free, port_free = once(never, bookings)
    numbers = positions(len(stem.port), kind)
    is_here = (numbers >= first) & (numbers < beyond)
    lost = xp.where(numbers < ship, choice.mass, xp.where(numbers < next_ship, spill, 0))
    books = books._replace(
        claims=claims,
        silo_free=lift(books.silo_free, silo, silo_free),
        port_free=lift(books.port_free, port, port_free),
        line=lift(books.line, xp.where(goes, bin, -1), next_line),
        level=add(books.level, xp.where(goes, port, -1), choice.mass),
        headroom=books.headroom - xp.where(is_here, lost, 0),
        arrived=xp.maximum(books.arrived, xp.where(is_here & (numbers >= ship), arrive, 0)),
        sent=add(books.sent, xp.where(goes, kind, -1), np.float32(1)),
    )
    margin = TIGHT + weights.factors.margin * np.float32(len(network.kind) / len(books.level))
    return _with_gates(network, guide, books, port, margin)


def _with_gates(network: Network, guide: Guide, books: Books, port: Array, margin: Array) -> Books:
    """With those of each run's `port` brought up to date, to keep a `margin` of room."""
    xp, never, stem = namespace(port), network.never, network.stem
    assert stem
    count, numbers = np.int32(len(stem.port)), positions(len(stem.port), port)
    ships = once(never, lambda: lookups(stem.line_ship, books.line))

    def queue() -> tuple[Array, ...]:
        is_wanted = (column(guide.bin_port, port) == port) & (books.wanted > 0)
        level = pick(books.level, port) + 1
        maker = count_up_to(guide.cargo_edges, level) - 1
        beyond = lookup(stem.first_ship, port + 1)
        return (
            least(xp.where(is_wanted, ships, count)),
            beyond,
            level,
            xp.minimum(maker, beyond - 1),
        )

    unfilled, beyond, level, maker = once(never, queue)

    def tightest() -> tuple[Array, Array]:
        is_ahead = (numbers >= unfilled) & (numbers < beyond)
        barrier = least(xp.where(is_ahead & (books.headroom < margin), numbers, count))
        return barrier, least(xp.where(is_ahead & (numbers == barrier), books.headroom, AMPLE))

    def gates() -> Gates:
        place, is_full = xp.maximum(maker, 0), maker >= lookup(stem.first_ship, port)
        low, high = lookup(guide.cargo_edges, place), lookup(guide.cargo_edges, place + 1)
        arrived, share = pick(books.arrived, place), xp.minimum((level - low) / (high - low), 1)
        room = xp.maximum(lookup(guide.starts, place), arrived) + share * lookup(
            guide.loading, place
        )
        return Gates(room * is_full, arrived * is_full, as_float(barrier), headroom)

    barrier, headroom = once(never, tightest)
    is_own = positions(len(books.level), port) == port
    fresh = zip(once(never, gates), books.gates, strict=True)
    return books._replace(gates=Gates(*(xp.where(is_own, new, old) for new, old in fresh)))
