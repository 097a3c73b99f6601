"""The family of dispatch rules for ships, each of which is a vector of weights.

Only some ports want a pile's product, so a free train chooses its pile and its port together. It
takes the trip of least cost. That is the haulage and the time that a useful tonne takes, less the
urgency of the ships that lack the product, plus a charge for the risk of jamming the store.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxce.engine.arrays import Array, as_float, least, lookup, once, pick, total
from jaxce.environment import runs
from jaxce.environment.queues import lacking
from jaxce.environment.rule import BARRED, WILDEST, or_endless, or_zero, ranked, row_in
from jaxce.environment.runs import Run
from jaxce.environment.tables import Tables
from jaxce.model import mask
from jaxce.model.plan import STOP, trip_of
from jaxce.model.step import Call, Network


class Factors(NamedTuple):
    """What the first weights become, each [lanes]. Times count in mean trips."""

    haulage: Array  # on the cost of the travel, for each useful tonne
    nearest: Array  # what is forgiven of that, as the product could come from nowhere nearer
    time: Array  # on the time that the trip takes, for each useful tonne
    wait: Array  # how many times over a wait at the silo counts in that
    haste: Array  # how much dearer time becomes when a ship is urgent
    backlog: Array  # on the unloading that a port has before it
    urgency: Array  # towards the products that urgent ships lack
    notice: Array  # the time in hand at which a ship has a quarter of its full urgency
    pace: Array  # on the time that the trains are expected to need for a ship's cargo
    jam: Array  # on each load by which a store would be too full to complete a ship
    margin: Array  # the loads to keep spare in a store, since a product's last load overshoots


_USUAL = Factors(
    haulage=0.5,
    nearest=0.4,
    time=0.12,
    wait=1.2,
    haste=0.3,
    backlog=0.2,
    urgency=3.0,
    notice=3.5,
    pace=1.35,
    jam=3.0,
    margin=2.5,
)
_SPREAD = 0.7  # of the logarithm of a factor, for a weight of 1
_SHIP_LEANING = 0.25  # likewise, of a ship's urgency
_PILE_LEANING, _PORT_LEANING = 0.02, 0.05  # added to a cost
_AS_A_TIE = 0.1  # what is left of the haulage's weight, if lateness is the objective
_TINY = 1e-30


class _Prices(NamedTuple):
    """What is worked out before the first trip."""

    factors: Factors  # with `time`, `backlog` and `notice` in ticks
    fare: Array  # [kinds], of a tick's travel, where a usual trip costs about 1
    pace: Array  # [ports], the ticks for a unit of mass, with the port's share of the fleet
    stakes: Array  # [places, ports, lanes], the full urgency of each ship
    deadline: Array  # [places, ports], by which its cargo should be in store
    edge: Array  # [places, ports], the most that the store's level may be until it starts
    margin: Array  # [lanes], a mass
    back: Array  # [kinds, piles, ports], the way in; infinite where there is none
    work: Array  # [kinds, piles, ports], the loading and the unloading
    pile_costs: Array  # [kinds, piles, lanes]
    bin_costs: Array  # [kinds, products, ports, lanes]
    retires_at: Array  # [kinds, lanes], loads left


class _Train(NamedTuple):
    """The one that is free. Each field is [lanes]."""

    capacity: Array
    fare: Array  # with the factor for haulage


class ShipRule:
    """A `runs.Policy`, with `weights` [dimension, lanes]. No term of a cost is negative."""

    @staticmethod
    def dimension(network: Network) -> int:
        """After the `Factors` come the ships. Then each kind leans to piles, ports and retiring."""
        assert network.stem
        kinds, ports, piles = network.outbound.shape[-3:]
        return len(_USUAL) + network.stem.port.shape[-1] + kinds * (piles + ports + 1)

    def __init__(self, tables: Tables, weights: Array) -> None:
        assert tables.queues
        self.tables, self.queues = runs.for_a_loop(tables), tables.queues
        self.network = self.tables.network
        self.prices = once(tables.network.never, lambda: _prices(tables, weights))

    def __call__(self, run: Run, call: Call) -> Array:
        network, prices, never = self.network, self.prices, self.network.never

        def free_train() -> _Train:
            fare = prices.factors.haulage * lookup(prices.fare, call.kind)
            return _Train(as_float(lookup(network.capacity, call.kind)), fare)

        train = once(never, free_train)
        lack = once(never, lambda: as_float(lacking(self.queues, run.claims.wanted)))
        urgency = once(never, lambda: self._urgency(run, call, lack))
        bin_costs = once(never, lambda: self._bin_costs(run, call, train, lack) - urgency)
        most_urgent = once(never, lambda: -least(least(-urgency)))
        per_tick = prices.factors.time * (1 + prices.factors.haste * most_urgent)
        per_tick, cheapest = once(never, lambda: (per_tick, least(least(bin_costs))))
        costs = self._trip_costs(run, call, train, per_tick, bin_costs - cheapest)
        piles, ports, lanes = costs.shape
        costs = costs.reshape(piles * ports, lanes)
        best = once(never, lambda: least(ranked(costs, costs < np.inf)))

        def trip() -> Array:
            loads = runs.loads_to_do(self.tables, run)
            retires = runs.may_retire(self.tables, run, call, loads)
            retires &= loads < pick(prices.retires_at, call.kind)
            chosen = trip_of(*divmod(row_in(best, len(costs)), ports))
            return jnp.where((best != BARRED) & ~retires, chosen, STOP)

        return once(never, trip)

    def _urgency(self, run: Run, call: Call, lack: Array) -> Array:
        """[products, ports, lanes]: a load helps the first ship that lacks it, and all behind."""
        prices, factors, stores = self.prices, self.prices.factors, run.state.stores
        assert stores

        def of_each_ship() -> Array:
            deadline = jnp.maximum(prices.deadline[..., None], stores.starts[self.queues.ship])
            needed = total(lack.swapaxes(0, 1)) * prices.pace[:, None] * factors.pace
            in_hand = jnp.maximum(as_float(deadline - call.depart) - needed, 0)
            return prices.stakes / (1 + in_hand / factors.notice) ** 2

        return total(jnp.where(lack > 0, once(self.network.never, of_each_ship)[:, None], 0))

    def _bin_costs(self, run: Run, call: Call, train: _Train, lack: Array) -> Array:
        """[products, ports, lanes].

        A store jams if it fills while a ship still lacks cargo. So until all of that has arrived,
        a load that the ship does not need must fit beside it.
        """
        prices, queues, stores = self.prices, self.queues, run.state.stores
        assert stores

        def room_to_spare() -> Array:
            on_the_way = total((stores.wanted - run.claims.wanted)[queues.bin])
            room = as_float(prices.edge[..., None] - (stores.level + on_the_way))
            is_open = total(lacking(queues, stores.wanted).swapaxes(0, 1)) > 0
            is_open &= queues.ship[..., None] >= 0
            return jnp.where(is_open, room - total(lack.swapaxes(0, 1)), np.inf)

        spare = once(self.network.never, room_to_spare)[:, None]
        taken = jnp.where(lack > 0, 0, train.capacity + prices.margin)
        overfull = jnp.maximum(-least(spare - taken), 0) / train.capacity
        cost = pick(prices.bin_costs, call.kind[None, None]) + prices.factors.jam * overfull
        return cost + prices.factors.backlog * as_float(runs.port_backlogs(run, call))

    def _trip_costs(
        self, run: Run, call: Call, train: _Train, per_tick: Array, bin_costs: Array
    ) -> Array:
        """[piles, ports, lanes]; infinite for a trip that the mask forbids."""
        network, prices, product = self.network, self.prices, self.queues.product
        assert run.claims.wanted is not None
        moving = train.fare + per_tick

        def as_far_as_the_silo() -> tuple[Array, Array, Array]:
            # What each port wants is looked at below, along with how much of the load that is.
            allowed, arrive = mask.silos(network, run.claims._replace(wanted=None), call)
            wait = as_float(runs.silo_waits(self.tables, run, call, arrive))
            spent = moving * as_float(arrive - call.depart) + per_tick * prices.factors.wait * wait
            load = jnp.where(allowed, jnp.minimum(run.claims.unclaimed, train.capacity), 0)
            return spent, load, pick(prices.pile_costs, call.kind[None])

        spent, load, leaning = (part[:, None] for part in once(network.never, as_far_as_the_silo))
        bins = as_float(run.claims.wanted[self.queues.bin]), bin_costs
        wanted, bin_costs = once(network.never, lambda: bins)

        def costs() -> Array:
            back, work = (
                pick(table[..., None], call.kind[None, None])
                for table in (prices.back, prices.work)
            )
            useful = jnp.minimum(load, wanted[product]) / train.capacity
            cost = (spent + moving * back + per_tick * work) / useful + leaning + bin_costs[product]
            return jnp.where(useful > 0, cost, np.inf)

        return once(network.never, costs)


def _prices(tables: Tables, weights: Array) -> _Prices:
    network, stem, queues = tables.network, tables.network.stem, tables.queues
    assert stem and queues
    kinds, ports, piles = network.outbound.shape
    to_factor, to_ship, leanings = jnp.split(weights, [len(_USUAL), len(_USUAL) + len(stem.port)])
    factors = Factors(*(jnp.array(_USUAL, np.float32)[:, None] * jnp.exp(_SPREAD * to_factor)))
    leanings = leanings.reshape(kinds, piles + ports + 1, -1)
    to_pile, to_port, to_retire = jnp.split(leanings, [piles, piles + ports], axis=1)

    out, back = (or_endless(ways) for ways in (network.outbound, network.inbound))
    out = jnp.where(jnp.isfinite(out), out, out.min(axis=1, keepdims=True))
    travel = out.swapaxes(1, 2) + back  # from a port and back to it, where that can be done
    work = as_float(network.silos.work[:, 0, :, None] + network.ports.work[:, 0, None])
    nearest, usual_travel = _least_by_product(tables, travel)
    _, usual_trip = _least_by_product(tables, travel + work)

    capacity, wanted = as_float(network.capacity), as_float(stem.wanted[queues.bin]).sum(axis=0)
    fleet = capacity[network.kind]
    fare = stem.fare / capacity
    fare /= jnp.maximum(fare[network.kind].mean(), _TINY) * usual_travel
    stakes = stem.demurrage + _TINY
    if stem.by_cost is None:
        fare, stakes = _AS_A_TIE * fare, jnp.ones_like(stakes)
    stakes = (stakes / stakes.mean())[:, None] * factors.urgency * jnp.exp(_SHIP_LEANING * to_ship)
    forgiven = factors.nearest * (fare[:, None, None] * nearest)[..., None]
    return _Prices(
        factors=factors._replace(
            time=factors.time / usual_trip,
            backlog=factors.backlog / usual_trip,
            notice=factors.notice * usual_trip,
        ),
        fare=fare,
        pace=usual_trip / fleet.sum() * wanted.sum() / jnp.maximum(wanted, 1),
        stakes=jnp.where(queues.ship[..., None] >= 0, stakes[queues.ship], 0),
        deadline=(stem.due - stem.loading)[queues.ship],
        edge=stem.cargo_edges[queues.ship],
        margin=factors.margin * fleet.mean(),
        back=back,
        work=work,
        pile_costs=_PILE_LEANING * (WILDEST - to_pile),
        bin_costs=-_PORT_LEANING * to_port[:, None] - forgiven,
        retires_at=to_retire[:, 0] * np.float32(len(network.kind) / 6),
    )


def _least_by_product(tables: Tables, times: Array) -> tuple[Array, Array]:
    """Of `times` [kinds, piles, ports]: the least for each product, and their mean for a tonne."""
    network, queues = tables.network, tables.queues
    assert network.stem and queues
    kinds, _, ports = times.shape
    by_product = jnp.full((kinds, len(queues.bin), ports), np.inf, np.float32)
    by_product = by_product.at[:, queues.product].min(times)
    tonnes = jnp.where(by_product < np.inf, as_float(network.stem.wanted[queues.bin]), 0)
    by_product = or_zero(by_product)
    mean = (by_product * tonnes)[network.kind].sum() / jnp.maximum(tonnes[network.kind].sum(), 1)
    return by_product, jnp.maximum(mean, 1)
