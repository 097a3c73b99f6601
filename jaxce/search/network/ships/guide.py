"""What the rule goes by: tables that all its runs share, and the weights that tell them apart.

Everything is in the job's units. An *option* is a pile, and a port that wants its product.
"""

from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array
from jaxce.model.step import Network, Sites
from jaxce.search.network.ships.job import Job
from jaxce.search.network.ships.prices import Prices

BARRED = np.float32(1e9)  # a cost

# What a weight of 1 does: to a price or a cost, to a ship's date, and to a factor's logarithm.
_NUDGE, _HASTE, _LOG_STEP = 0.04, 0.4, 0.5
_SLOTS = 48  # of a table of delays, in a mean trip
_MOST_SLOTS, _MOST_CELLS = 2**12, 2**19
_PERIODS = 12  # into which those of any prices are spread, so that all have one shape


class Guide(NamedTuple):
    per_tick: Array  # []
    per_mass: Array  # []
    pile: Array  # [options]
    port: Array  # [options]
    bin: Array  # [options]
    silo: Array  # [piles], its number among the silos
    first_pile: Array  # [silos]
    bin_port: Array  # [bins]
    fare: Array  # [kinds]
    capacity: Array  # [kinds]
    load: Array  # [kinds, silos]
    unload: Array  # [kinds, ports]
    silo_bays: Array  # [silos]
    port_bays: Array  # [ports]
    back: Array  # [kinds, options], the way in
    fixed: Array  # [kinds, options], what that and the bays cost; BARRED if there is no way
    astray: Array  # [kinds, options], 1 if the programme's flow has no such trip
    standing: Array  # [kinds, ports]
    time_price: Array  # [kinds, periods]
    begin: Array  # [], of the first period, and of the first slot
    per_period: Array  # []
    per_slot: Array  # []
    silo_delay: Array  # [kinds, silos, slots], what hours add to a call; None if no silo closes
    port_delay: Array  # [kinds, ports, slots], likewise
    cargo_price: Array  # [lines]
    heat: Array  # [lines], what a load is worth to a ship that is late
    starts: Array  # [ships], the soonest
    loading: Array  # [ships]
    cargo_edges: Array  # [ships + 1]


class Factors(NamedTuple):
    """Each is [lanes]."""

    waiting: Array = 0.25  # the least that a train's time is worth, as a share of its fare
    time: Array = 1.2  # on the programme's price of that time
    stock: Array = 0.6  # on its price of stock
    cargo: Array = 0.9  # on its price of cargo
    standing: Array = 1.0  # on its price of being at a port
    astray: Array = 0.05  # the cost of a trip that its flow lacks
    urgency: Array = 1.0  # on a ship's demurrage
    fading: Array = 1.2  # the slack over which that falls by a factor of e
    hurry: Array = 0.3  # the share of it that a trip loses for each unit of its time
    backlog: Array = 0.3  # on the unloading that a port has before it
    caution: Array = 0.1  # the time between loads whose order matters to a store
    margin: Array = 0.6  # the room kept in a store for loads that overtake, for each of its trains
    nerve: Array = 3.0  # the risk to a store that a train takes sooner than stop; 1 is the least
    lead: Array = 2.5  # before its date, by which a ship's last load should set out
    pace: Array = 1.0  # on the time that the fleet is expected to take over a load
    shared: Array = 1.0  # the odds that a port has to share the fleet with the others


class Weights(NamedTuple):
    factors: Factors
    per_load: Array  # [ports, lanes], the time that each is expected to take to get a load
    dates: Array  # [lines, lanes], by which each one's last load should set out
    trips: Array  # [kinds, lanes], after which a kind's trains retire
    stock: Array  # [piles, lanes], the price of each
    leaning: Array  # [kinds, silos, lanes], a cost


def guide_for(job: Job, prices: Prices) -> Guide:
    """On the job's own grid."""
    network, stem = job.network, job.stem
    pile, port = np.nonzero(job.is_useful.any(axis=0))
    count = -(-(len(pile) + 1) // 8) * 8  # so that like problems share a kernel
    is_real = np.arange(count) < len(pile)
    pile, port = (np.pad(each, (0, count - len(each))) for each in (pile, port))
    first_pile, silo = np.unique(job.silo, return_inverse=True)
    has_way = job.is_useful[:, pile, port] & is_real
    back = np.where(has_way, job.inbound[:, pile, port], 0)
    bays = (prices.silos * job.load)[:, pile] + (prices.ports * job.unload)[:, port]
    flow = np.ones(job.inbound.shape) if prices.trips is None else prices.trips
    periods = np.arange(_PERIODS) * len(prices.trains) // _PERIODS

    reach = 1.5 * (job.end - job.begin) + job.wanted.sum() / _fleet_rate(job) / 2
    cells = len(job.fare) * (len(first_pile) + len(stem.level))
    slots = min(2 ** int(np.ceil(np.log2(_SLOTS * reach))), _MOST_SLOTS, _MOST_CELLS // cells)
    # The end of a slot is its worst, where work only just fails to end before closing.
    times = job.begin + reach * np.arange(1, slots + 1) / slots

    def delays(sites: Sites, work: np.ndarray, some: np.ndarray) -> np.ndarray | None:
        return job.delays(sites, work, times, some) if sites.calendar else None

    # A ship that is late holds up those behind it, which may be dearer.
    demurrage = (job.demurrage + job.demurrage.mean()) / 2
    guide = Guide(
        per_tick=1 / job.ticks,
        per_mass=1 / job.units,
        pile=pile,
        port=port,
        bin=stem.bin[pile, port],
        silo=silo,
        first_pile=first_pile,
        bin_port=job.bin_port,
        fare=job.fare,
        capacity=job.capacity,
        load=job.load[:, first_pile],
        unload=job.unload,
        silo_bays=(network.silos.vacant == 0).sum(axis=0)[first_pile].astype(float),
        port_bays=(network.ports.vacant == 0).sum(axis=0).astype(float),
        back=back,
        fixed=np.where(has_way, job.fare[:, None] * back + bays, BARRED),
        astray=(flow[:, pile, port] < 0.3).astype(float),
        standing=prices.standing,
        time_price=prices.trains[periods].T,
        begin=job.begin,
        per_period=_PERIODS / (job.end - job.begin),
        per_slot=slots / reach,
        silo_delay=delays(network.silos, job.load, first_pile),
        port_delay=delays(network.ports, job.unload, np.arange(len(stem.level))),
        cargo_price=prices.cargo,
        heat=(demurrage * _per_load(job)[stem.port])[stem.line_ship],
        starts=job.starts,
        loading=job.loading,
        cargo_edges=stem.cargo_edges.astype(float) / job.units,
    )
    return Guide(*map(_narrowed, guide))


def on_grid(guide: Guide, job: Job, network: Network, tick: float) -> Guide:
    """For another grid of the job's `network`, whose tick is so many of the job's grid's."""
    per_mass = 1 / float(network.capacity[network.kind].max())
    return guide._replace(per_tick=np.float32(tick / job.ticks), per_mass=np.float32(per_mass))


def _narrowed(table: Array) -> Array:
    if table is None:
        return None
    is_whole = np.issubdtype(np.asarray(table).dtype, np.integer)
    return np.array(table, np.int32 if is_whole else np.float32, order="C")


def _fleet_rate(job: Job) -> float:
    """The loads that all trains together bring in a unit of time."""
    return float(job.capacity[job.network.kind].sum() / (1 + job.silo_wait.mean() / 2))


def _per_load(job: Job) -> np.ndarray:
    """[ports]: the time between its loads, if the fleet is shared by what each wants."""
    by_port = np.maximum(np.bincount(job.bin_port, job.wanted, len(job.stem.level)), 1)
    return by_port.sum() / by_port / _fleet_rate(job)


def sizes(job: Job) -> list[int]:
    """Of the parts of a vector: the factors, and then by kind, ship, pile, and kind and silo."""
    kinds, silos = len(job.fare), len(np.unique(job.silo))
    return [len(Factors._fields), kinds, len(job.deadline), len(job.stock), kinds * silos]


def weights_of(job: Job, prices: Prices, vectors: np.ndarray, retires: bool = True) -> Weights:
    """Any `vectors` [dimension, lanes] will do. Zeros give a sound rule, and 1 is a fair change."""
    logs, stays, haste, dearer, leaning = np.split(vectors, np.cumsum(sizes(job))[:-1])
    factors = Factors(*np.array(Factors())[:, None] * np.exp(_LOG_STEP * np.clip(logs, -12, 12)))
    per_load, ports = _per_load(job)[:, None] * factors.pace**0.3, job.stem.port

    # A ship must have its cargo early enough to leave time for that of the next ship at its port;
    # or else for that of the next ship anywhere.
    dates = job.deadline[:, None] - factors.lead - _HASTE * haste
    own = job.in_turn(dates, np.roll(job.lacking, -1)[:, None] * per_load[ports])
    order = np.argsort(job.deadline, kind="stable")
    before = np.cumsum(job.lacking[order])[:, None] * factors.pace**0.3 / _fleet_rate(job)
    shared = np.empty_like(own)
    shared[order] = np.minimum.accumulate((dates[order] - before)[::-1], axis=0)[::-1] + before
    dates = (own + factors.shared * shared) / (1 + factors.shared)
    trips = np.full(stays.shape, np.inf)
    if retires and prices.trips is not None:
        planned = prices.trips.sum(axis=(1, 2))[:, None]
        trips = planned + (0.5 + stays) * np.sqrt(planned.sum()) / 2
    stock = factors.stock * prices.stock[:, None] + _NUDGE * dearer
    leaning = _NUDGE * leaning.reshape(len(job.fare), -1, vectors.shape[1])
    weights = per_load, dates[job.stem.line_ship], trips, stock, leaning
    return Weights(Factors(*map(_narrowed, factors)), *map(_narrowed, weights))
