"""What a free train can see in one run, and which of its actions keep the plan legal.

As in the step, each of the `silos` is a pile: one product at one silo.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxce.engine.arrays import Array
from jaxce.environment import runs
from jaxce.environment.queues import Queues, in_store, lacking
from jaxce.environment.runs import Run
from jaxce.environment.tables import Tables
from jaxce.model import mask, step
from jaxce.model.step import NO_ROUTE, Call, Network


class ShipsSeen(NamedTuple):
    """In the order of the config."""

    port: Array  # [ships]
    wanted: Array  # [ships, products], the tonnes that are neither in store nor on their way
    start: Array  # [ships], the soonest that it can start loading, given the loads so far
    deadline: Array  # [ships], when it must start if it is to sail on time
    demurrage: Array  # [ships], for each unit of time after that


class Observation(NamedTuple):
    """Times are in the problem's unit. Whatever has a number counts from 1."""

    mask: Array  # [actions], those that keep the plan legal
    done: Array  # [], whether every train has stopped; only the last action is then in the mask
    train: Array  # [], the one that is free
    kind: Array  # [], that train's
    port: Array  # [], where it is
    time: Array  # [], when it can leave
    stock: Array  # [silos], the loads of a mean train that nobody is on the way to
    outbound: Array  # [silos], this train's time from here; 0 where it has no route
    loading: Array  # [silos], its time in the first bay
    inbound: Array  # [silos, ports], its time; 0 where it has no route
    silo_wait: Array  # [silos], a forecast of what it would lose to queues and hours
    port_wait: Array  # [ports], the unloading that is on its way to each
    # These are None unless the problem names products.
    silo: Array = None  # [silos], that each pile is at
    product: Array = None  # [silos], 0 where the config names none
    # These are None without targets.
    silo_short: Array = None  # [silos], the tonnes that its target lacks, of the loads so far
    port_short: Array = None  # [ports], likewise
    # These are None without ships.
    ships: ShipsSeen | None = None
    load: Array = None  # [silos], the tonnes that this train would take
    fare: Array = None  # [], its cost for each unit of time that it travels
    stored: Array = None  # [ports], tonnes, with those of the trains that have arrived
    storage: Array = None  # [ports], tonnes; infinite where there is no limit


def observe(tables: Tables, run: Run, call: Call) -> Observation:
    network = tables.network
    allowed, arrive = mask.silos(network, run.claims, call)
    silos = jnp.arange(len(allowed), dtype=np.int32)
    onward = jax.vmap(partial(mask.ports, network, call.kind, claims=run.claims))(silos)
    trips = allowed[:, None] & onward & call.frees
    if network.objective.clears:
        lost = _out_of_reach(tables, run, call)
        trips &= lost == jnp.where(trips, lost, lost.max()).min()
    stops = ~trips.any() | runs.may_retire(tables, run, call, runs.loads_to_do(tables, run))
    stock = run.claims.unclaimed
    if network.dregs is not None:  # they go too, if the last train has room
        stock += jnp.where(stock > 0, network.dregs, 0)
    now = jnp.where(call.frees, call.depart, run.state.span)

    def in_unit(ticks: Array) -> Array:
        return jnp.where(ticks == NO_ROUTE, 0, ticks) * tables.tick

    seen = Observation(
        mask=jnp.append(trips, stops),
        done=~call.frees,
        train=call.train + 1,
        kind=call.kind + 1,
        port=call.port + 1,
        time=in_unit(now),
        stock=stock * tables.per_load,
        outbound=in_unit(network.outbound[call.kind, call.port]),
        loading=in_unit(network.silos.work[call.kind, 0]),
        inbound=in_unit(network.inbound[call.kind]),
        silo_wait=in_unit(runs.silo_waits(tables, run, call, arrive)),
        port_wait=in_unit(runs.port_backlogs(run, call)),
    )
    if network.targets:
        short = jnp.maximum(run.state.short, 0) * tables.mass
        _, of_silo, of_port = network.targets
        seen = seen._replace(
            silo_short=jnp.where(of_silo >= 0, short[of_silo], 0),
            port_short=jnp.where(of_port >= 0, short[of_port], 0),
        )
    if tables.piles and tables.piles.number.shape[1] > 1:
        seen = seen._replace(silo=tables.piles.silo, product=tables.piles.product)
    return _with_ships(seen, tables, run, call, now) if network.stem else seen


def _with_ships(seen: Observation, tables: Tables, run: Run, call: Call, now: Array) -> Observation:
    stem, queues, stores = tables.network.stem, tables.queues, run.state.stores
    assert stem and queues and stores
    own_lack = jnp.diff(lacking(queues, run.claims.wanted), axis=0, prepend=0)
    ship, per_time = queues.ship[queues.place, queues.port], tables.money / tables.tick
    return seen._replace(
        ships=ShipsSeen(
            port=queues.port + 1,
            wanted=own_lack[queues.place, :, queues.port] * tables.mass,
            start=stores.starts[ship] * tables.tick,
            deadline=(stem.due - stem.loading)[ship] * tables.tick,
            demurrage=stem.demurrage[ship] * per_time,
        ),
        load=_loads(tables.network, run, call) * tables.mass,
        fare=stem.fare[call.kind] * per_time,
        stored=queues.opening + in_store(queues, stem, stores, now) * tables.mass,
        storage=queues.storage,
    )


def _loads(network: Network, run: Run, call: Call) -> Array:
    """[silos]: what the train would take of each one's stock."""
    return jnp.minimum(run.claims.unclaimed, network.takes[call.kind])


def _out_of_reach(tables: Tables, run: Run, call: Call) -> Array:
    """[silos, ports]: after each trip, the silos with stock that no train could set out for.

    A train changes port only with a load. So if all were to leave a port, the last loads that lead
    back to it could be taken elsewhere, and its own silos would never be emptied. With ships, it
    counts the products that a port wants and could no longer get.
    """
    network, unclaimed = tables.network, run.claims.unclaimed
    has_way = network.outbound != NO_ROUTE
    if network.min_load is not None:
        has_way &= (unclaimed >= network.min_load)[:, None]
    if tables.queues:
        return _beyond_supply(network, tables.queues, run, call, has_way)
    lost = (unclaimed > 0) & ~_by_others(network, run, call, has_way) & ~has_way[call.kind]
    is_emptied = unclaimed <= network.takes[call.kind]
    return lost.sum(axis=1) - (lost & is_emptied).T


def _by_others(network: Network, run: Run, call: Call, is_able: Array) -> Array:
    """Of `is_able` [kinds, ports, jobs]: whether another train could, from the port ahead of it."""
    state = run.state
    is_other = (state.when < network.never) & (jnp.arange(len(state.when)) != call.train)
    return (is_able[network.kind, step.parts_of(state.job)[2]] & is_other[:, None]).any(axis=0)


def _beyond_supply(network: Network, queues: Queues, run: Run, call: Call, has_way: Array) -> Array:
    """A product is lost to a port if too little of it is left at the piles that could supply it."""
    assert run.claims.wanted is not None
    unclaimed, wanted = run.claims.unclaimed, run.claims.wanted[queues.bin]
    (kinds, ports, piles), load = network.outbound.shape, _loads(network, run, call)
    # [kinds, the port that it leaves, piles, the port that it reaches]
    supplies = has_way[..., None] & (network.inbound != NO_ROUTE)[:, None]
    by_others = _by_others(network, run, call, supplies.reshape(kinds, ports, -1))

    def lost_after(port: Array, by_itself: Array) -> Array:
        """[piles]: if the train takes a load of each to this `port`."""
        can_supply = by_others.reshape(piles, ports) | by_itself
        supply = jnp.zeros_like(wanted).at[queues.product].add(can_supply * unclaimed[:, None])
        spare = supply - wanted
        change = load[:, None] * ((jnp.arange(ports) == port).astype(np.int32) - can_supply)
        was_lost = (spare < 0).sum(axis=1)
        is_lost = (spare[queues.product] + change < 0) & (wanted[queues.product] > 0)
        return was_lost.sum() - was_lost[queues.product] + is_lost.sum(axis=1)

    return jax.vmap(lost_after, out_axes=1)(jnp.arange(ports), supplies[call.kind])
