"""A family of dispatch rules, each of which is a vector of weights.

A free train takes the silo of least cost, and then the port of least cost. A cost adds up the
travel, the wait that the train can foresee, a pull towards the work that is falling behind, and a
leaning of the train's kind for that site. Weights of 0 give a sound rule, and a weight of 1 is a
moderate change to it.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxce.engine.arrays import (
    Array,
    as_float,
    cell,
    column,
    least,
    once,
    pick,
    positions,
    row_of,
    total,
)
from jaxce.engine.calendar import work_ends
from jaxce.environment import runs
from jaxce.environment.runs import Run
from jaxce.environment.tables import Tables
from jaxce.model import mask
from jaxce.model.plan import STOP, trip_of
from jaxce.model.step import NO_ROUTE, Call, Network


class Factors(NamedTuple):
    """What the first weights become, each [lanes]. Times count in mean trips."""

    outbound: Array  # on the way out
    onward: Array  # on the loading and the shortest way in
    wait: Array  # on the wait at the silo
    pull: Array  # towards a silo that has much of its stock left, or is behind its target
    deadline: Array  # on a silo's due date, or on ending after `until`
    inbound: Array  # on the way in, the unloading and the shortest way out again
    backlog: Array  # on the unloading that a port has before it
    demand: Array  # towards a port whose silos have much left, or that is behind its target


_USUAL = Factors(
    outbound=1.0, onward=0.3, wait=2.0, pull=0.5, deadline=2.0, inbound=1.0, backlog=1.0, demand=0.1
)
_SILO_LEANING, _DATED_LEANING, _PORT_LEANING = 0.3, 3.0, 0.1  # mean trips, for a weight of 1
_FOR_A_TARGET = 5.0  # times `demand`, so that a port's target pulls as a silo's does
WILDEST = 12.0  # beyond this a weight changes nothing more, so that every cost stays finite
BARRED = np.int32(2**31 - 1)


class Rule:
    """A `runs.Policy`, with `weights` [dimension, lanes]. No term of a cost is negative."""

    @staticmethod
    def dimension(network: Network) -> int:
        """After the `Factors`, each kind leans to or from each silo, each port, and retiring."""
        kinds, ports, silos = network.outbound.shape[-3:]
        return len(_USUAL) + kinds * (silos + ports + 1)

    def __init__(self, tables: Tables, weights: Array) -> None:
        self.tables = runs.for_a_loop(tables)
        self.network = self.tables.network
        network, (kinds, ports, silos) = tables.network, tables.network.outbound.shape
        factors = Factors(*(usual * jnp.exp(weights[at]) for at, usual in enumerate(_USUAL)))
        leanings = weights[len(_USUAL) :].reshape(kinds, silos + ports + 1, -1)
        to_silo, to_port, to_retire = jnp.split(leanings, [silos, silos + ports], axis=1)

        loading, unloading = (as_float(x.work[:, 0]) for x in (network.silos, network.ports))
        out, back = (or_endless(ways) for ways in (network.outbound, network.inbound))
        # From the start of loading until the train is free, and from a port until the next silo.
        self.onward = or_zero(loading + (back + unloading[:, None]).min(axis=2))
        again = unloading + jnp.minimum(out.min(axis=2), as_float(network.never))
        trips = or_zero(out.min(axis=1) + self.onward)
        per_tick = 1 / jnp.maximum(trips.sum() / jnp.maximum((trips > 0).sum(), 1), 1)

        # With due dates, the order of the silos is what matters most.
        silo_costs = (_SILO_LEANING if network.due is None else _DATED_LEANING) * (
            WILDEST - to_silo
        )
        silo_costs += factors.onward * per_tick * self.onward[..., None]
        if network.due is not None:  # the earliest due goes first
            earlier = (network.due[:, None] > network.due).mean(axis=1, dtype=np.float32)
            silo_costs += factors.deadline * earlier[:, None]
        port_costs = (
            _PORT_LEANING * (WILDEST - to_port) + factors.inbound * per_tick * again[..., None]
        )
        timed = "outbound", "wait", "deadline", "inbound", "backlog"
        factors = factors._replace(**{name: getattr(factors, name) * per_tick for name in timed})
        retires_at = to_retire[:, 0] * np.float32(len(network.kind) / 6)  # loads left
        self.factors, self.silo_costs, self.port_costs, self.retires_at = once(
            network.never, lambda: (factors, silo_costs, port_costs, retires_at)
        )

        self.loads = as_float(tables.claims.unclaimed) * tables.per_load  # [silos], at the start
        self.per_stock = 1 / as_float(jnp.maximum(tables.claims.unclaimed, 1))
        # Each silo's loads are shared among the ports that can fetch them, the nearest taking most.
        nearness = 1 / (1 + (out.min(axis=0) * per_tick)) ** 4
        self.catchment = nearness / jnp.maximum(nearness.sum(axis=0), 1e-30)  # [ports, silos]

    def __call__(self, run: Run, call: Call) -> Array:
        never = self.network.never
        demand = once(never, lambda: self._demand(run))
        loads = once(never, lambda: total(demand))
        silos = once(never, lambda: self._silo_costs(run, call, loads))
        best_silo = once(never, lambda: least(silos))
        silo = once(never, lambda: jnp.minimum(row_in(best_silo, len(silos)), len(silos) - 1))
        ports = once(never, lambda: self._port_costs(run, call, silo, demand, loads))

        def trip() -> Array:
            retires = runs.may_retire(self.tables, run, call, loads)
            retires &= loads < pick(self.retires_at, call.kind)
            goes = (best_silo != BARRED) & ~retires
            return jnp.where(goes, trip_of(silo, row_in(least(ports), len(ports))), STOP)

        return once(never, trip)

    def _demand(self, run: Run) -> Array:
        """[ports, lanes]: the loads that are left for each port's trains to fetch."""
        left = runs.loads_left(self.tables, run)
        return jnp.stack([total(column(share, run.sent) * left) for share in self.catchment])

    def _silo_costs(self, run: Run, call: Call, loads: Array) -> Array:
        network, factors = self.network, self.factors
        allowed, arrive = mask.silos(network, run.claims, call)
        wait = runs.silo_waits(self.tables, run, call, arrive)
        cost = pick(self.silo_costs, call.kind[None])
        cost += factors.outbound * as_float(arrive - call.depart) + factors.wait * as_float(wait)
        if network.until is not None:
            end = arrive + wait + row_of(self.onward.astype(np.int32), call.kind)
            cost += 10 * factors.deadline * as_float(jnp.maximum(end - network.until, 0))
        if network.objective.clears:
            # A share of a silo's stock matters more as the end draws near.
            ahead = (loads + len(network.kind)) / (self.loads.sum() + 1)
            pull = once(network.never, lambda: factors.pull / ahead)
            left = as_float(run.claims.unclaimed) * column(self.per_stock, loads)
            cost += pull * (1.001 - left)
        if network.targets:
            cost += factors.pull * self._ease(run, call, network.targets.of_silo)
        return ranked(cost, allowed)

    def _port_costs(self, run: Run, call: Call, silo: Array, demand: Array, loads: Array) -> Array:
        network, factors = self.network, self.factors
        cost = pick(self.port_costs, call.kind[None])
        cost += factors.inbound * as_float(row_of(network.inbound, call.kind, silo))
        cost += factors.backlog * as_float(runs.port_backlogs(run, call))
        if network.ports.calendar:
            cost += self._cost_of_hours(run, call, silo)
        if network.objective.clears:
            cost += factors.demand * loads / (demand + 0.01)
        if network.targets:
            cost += _FOR_A_TARGET * factors.demand * self._ease(run, call, network.targets.of_port)
        return ranked(cost, mask.ports(network, call.kind, silo))

    def _ease(self, run: Run, call: Call, rows: Array) -> Array:
        """[sites, lanes], from 0 if a site is far behind its target to 2 if it needs no more."""
        network = self.network
        assert network.targets
        time_left = as_float(jnp.maximum(network.until - call.depart, 1)) / as_float(network.until)
        to_do = as_float(run.state.short) / jnp.maximum(network.targets.wanted, 1)[:, None]
        behind = once(network.never, lambda: jnp.clip(to_do / time_left, 0, 2))
        return 2 - jnp.where(rows[:, None] >= 0, behind[rows], 0)

    def _cost_of_hours(self, run: Run, call: Call, silo: Array) -> Array:
        """[ports, lanes]: of finding each closed, on the way back from `silo`."""
        network, kind, last = self.network, call.kind, self.network.never - 1

        def loaded() -> Array:
            arrive = call.depart + cell(network.outbound, kind, call.port, silo)
            start = jnp.clip(jnp.maximum(arrive, pick(run.silo_booked, silo)), 0, last)
            work = cell(self.tables.silo_time, kind, silo)
            return jnp.minimum(work_ends(network.silos.calendar, silo, start, work), last)

        arrive = jnp.clip(
            once(network.never, loaded) + row_of(network.inbound, kind, silo), 0, last
        )
        work = row_of(network.ports.work[:, 0], kind)
        end = work_ends(network.ports.calendar, positions(len(work), kind), arrive, work)
        cost = self.factors.wait * as_float(jnp.maximum(end - work - arrive, 0))
        if network.until is not None:
            cost += 10 * self.factors.deadline * as_float(jnp.maximum(end - network.until, 0))
        return cost


def or_endless(ways: Array) -> Array:
    return jnp.where(ways == NO_ROUTE, np.float32(np.inf), as_float(ways))


def or_zero(times: Array) -> Array:
    return jnp.where(jnp.isfinite(times), times, 0)


def ranked(costs: Array, allowed: Array) -> Array:
    """Floats [rows, lanes] from 0 rank as their bits do. The lowest bits give way to the row."""
    bits = costs.view(np.int32) & ~row_in(BARRED, len(costs)) | positions(len(costs), costs[0])
    return jnp.where(allowed, bits, BARRED)


def row_in(rank: Array, rows: int) -> Array:
    return rank & np.int32(2 ** (rows - 1).bit_length() - 1)
