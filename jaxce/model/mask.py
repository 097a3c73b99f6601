"""Which trips a free train may make, for a batch of runs on the last axis.

A trip needs a way out to its silo, a load there of at least its `min_load`, and a way in to its
port. Whether there will be a load depends on the trains that are still on their way, so a run keeps
their `Claims`. With ships, the load must also be one that its port still wants. A full store is not
looked out for.
"""

from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import (
    Array,
    add,
    cell,
    column,
    copies,
    each_array,
    lift,
    namespace,
    once,
    pick,
    row_of,
)
from jaxce.model import step
from jaxce.model.plan import silo_and_port
from jaxce.model.step import NO_ROUTE, Call, Network, State

_PLENTY = np.int32(2**20)  # trips, at a silo that has no limit


class Claims(NamedTuple):
    unclaimed: Array  # [silos, *batch], the stock that no train is on its way to
    # [silos, *batch], the last arrival of those that are. If this is None, overtaking is not
    # looked out for, and a train may yet find its silo empty.
    latest: Array | None
    # [bins, *batch], what the ships want beyond the loads that are on their way. If this is None,
    # there are no ships, or a train may fetch what they do not want.
    wanted: Array | None = None


class Options(NamedTuple):
    """The silos that a train could go to from where it is. Each is [silos, *batch]."""

    allowed: Array
    arrive: Array


def stocks(network: Network) -> tuple[Array, Array]:
    """`stock` and `takes`, with a stock of many trips where there is no limit."""
    endless = network.takes[0] == 0
    return network.stock + endless * _PLENTY, network.takes[:] + endless


def claims_in(network: Network, state: State) -> Claims:
    """Those of the trains that are on their way in one NumPy run [..., 1]."""
    stock, takes = stocks(network)
    unclaimed = np.where(network.takes[0] > 0, state.stock[:, 0], stock)
    latest = -np.ones_like(stock)
    wanted = state.stores.wanted[:, 0].copy() if state.stores else None
    for train, stage, silo, port in step.under_way(network, state):
        if stage == step.TO_SILO:
            load = min(unclaimed[silo], takes[network.kind[train], silo])
            unclaimed[silo] -= load
            latest[silo] = max(latest[silo], state.when[train, 0])
        if network.stem and wanted is not None:
            bin = network.stem.bin[silo, port]
            load = load if stage == step.TO_SILO else state.aboard[train, 0]
            wanted[bin] = max(wanted[bin] - load, 0)
    return each_array(lambda rows: copies(rows, 1), Claims(unclaimed, latest, wanted))


def must_wait(network: Network, call: Call) -> Array:
    """Whether a freed train leaves so much later that it should claim no load until then."""
    patience = 2 * network.outbound.max() + network.ports.work.max()
    return call.frees & (call.depart - call.arrive > patience)


def silos(network: Network, claims: Claims, call: Call) -> Options:
    """Every silo at once."""
    takes = stocks(network)[1]
    out = row_of(network.outbound, call.kind, call.port)
    loads = row_of(takes, call.kind), column(_leeway(network), call.kind)
    needs = None if network.min_load is None else row_of(network.min_load, call.kind)
    allowed = _may_fetch(network, call, out, claims, *loads, needs)
    if network.stem and claims.wanted is not None:
        routes = network.inbound[:].reshape(len(network.capacity), -1)
        leads_in = row_of(routes, call.kind) != NO_ROUTE
        is_useful = leads_in & (claims.wanted[network.stem.bin[:].ravel()] > 0)
        allowed &= is_useful.reshape(len(allowed), -1, *call.kind.shape).any(axis=1)
    return Options(allowed, call.depart + out)


def ports(network: Network, kind: Array, silo: Array, claims: Claims | None = None) -> Array:
    """[ports, *batch]: whether a train of this `kind` can go on from `silo` to each.

    Given the `claims`, the port must also want the load.
    """
    allowed = row_of(network.inbound, kind, silo) != NO_ROUTE
    if network.stem and claims and claims.wanted is not None:
        bins = row_of(network.stem.bin, silo)
        allowed &= namespace(silo).stack([pick(claims.wanted, bin) for bin in bins]) > 0
    return allowed


def has_way_out(network: Network, kind: Array, port: Array, silo: Array) -> Array:
    return cell(network.outbound, kind, port, silo) != NO_ROUTE


def has_way_in(network: Network, kind: Array, silo: Array, port: Array) -> Array:
    return cell(network.inbound, kind, silo, port) != NO_ROUTE


def allows(network: Network, claims: Claims, call: Call, trip: Array) -> Array:
    """[*batch]: whether the train may make this one `trip`, which is not negative."""
    (silo, port), takes = silo_and_port(trip), stocks(network)[1]

    def ways() -> tuple[Array, Array]:
        out = cell(network.outbound, call.kind, call.port, silo)
        return out, cell(network.inbound, call.kind, silo, port)

    out, back = once(network.never, ways)
    there = each_array(lambda rows: pick(rows, silo), claims._replace(wanted=None))
    loads = cell(takes, call.kind, silo), cell(_leeway(network), silo)
    needs = None if network.min_load is None else cell(network.min_load, call.kind, silo)
    allowed = _may_fetch(network, call, out, there, *loads, needs) & (back != NO_ROUTE)
    if (stem := network.stem) and claims.wanted is not None:
        allowed &= pick(claims.wanted, once(network.never, lambda: cell(stem.bin, silo, port))) > 0
    return allowed


def _leeway(network: Network) -> Array:
    """[silos]: a train that has claimed a full load can still go if it loses less than this."""
    takes = stocks(network)[1]
    if network.stem:  # it must lose nothing, or its port would get less than was counted on
        return 0 * takes[0] + 1
    return (takes if network.min_load is None else takes - network.min_load[:] + 1).min(axis=0)


def _may_fetch(
    network: Network,
    call: Call,
    out: Array,
    claims: Claims,
    take: Array,
    leeway: Array,
    min_load: Array | None,
) -> Array:
    arrive, unclaimed, latest = call.depart + out, claims.unclaimed, claims.latest
    allowed = (out != NO_ROUTE) & (unclaimed > 0 if min_load is None else unclaimed >= min_load)
    if latest is not None:
        # A train that takes the last of the stock must not get in ahead of one that has a claim.
        allowed &= (unclaimed + leeway > take) | (arrive > latest)
    if network.until is not None:
        allowed &= arrive <= network.until
    return allowed


def claimed(network: Network, claims: Claims, call: Call, trip: Array) -> Claims:
    """The claims once the train has been given `trip`, which may be STOP or WAIT."""
    xp = namespace(trip)

    def claim() -> tuple[Array, Array, Array]:
        silo = silo_and_port(xp.maximum(trip, 0))[0]
        take, arrive = xp.maximum(cell(network.takes, call.kind, silo), 1), None
        if claims.latest is not None:
            arrive = call.depart + cell(network.outbound, call.kind, call.port, silo)
        return xp.where(trip >= 0, silo, -1), take, arrive

    silo, take, arrive = once(network.never, claim)
    unclaimed = xp.maximum(add(claims.unclaimed, silo, -take), 0)
    latest, wanted = None if arrive is None else lift(claims.latest, silo, arrive), claims.wanted
    if (stem := network.stem) and wanted is not None:
        pile, port = silo_and_port(xp.maximum(trip, 0))
        bin = once(network.never, lambda: xp.where(trip >= 0, cell(stem.bin, pile, port), -1))
        load = once(network.never, lambda: xp.minimum(take, pick(claims.unclaimed, pile)))
        wanted = xp.maximum(add(wanted, bin, -load), 0)
    return Claims(unclaimed, latest, wanted)


def unclaimed_in(network: Network, state: State) -> Array:
    """[silos, runs] in NumPy: the stock less all claims, which is negative where they exceed it."""
    stage, silo, _ = step.parts_of(state.job)
    unclaimed, runs = state.stock.copy(), np.arange(state.stock.shape[1])
    is_bound = (stage == step.TO_SILO) & (state.when < network.never)
    for train, kind in enumerate(network.kind):
        unclaimed[silo[train], runs] -= network.takes[kind, silo[train]] * is_bound[train]
    return unclaimed


def loosest_claims(network: Network, state: State) -> Claims:
    """In NumPy, claims that rule out no trip that could succeed, for a search that tries them all.

    A small train may overtake a large one that has claimed the rest, and still leave it some.
    """
    spread = network.takes.max(axis=0) - network.takes.min(axis=0)
    return Claims(np.minimum(unclaimed_in(network, state) + spread[:, None], state.stock), None)


def lacking(network: Network, kind: int, port: int, trip: int) -> str | None:
    """The way, "outbound" or "inbound", that one train at `port` lacks for `trip`, if any."""
    silo, onward = silo_and_port(trip)
    if network.outbound[kind, port, silo] == NO_ROUTE:
        return "outbound"
    return "inbound" if network.inbound[kind, silo, onward] == NO_ROUTE else None
