"""The dispatch rule of `auto`, and its forecast of how well a run is doing.

A free train takes the trip of least cost: the tariff's, plus the wait that it can foresee, less a
pull towards silos that are falling behind. Each lane has its own weights for these.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np

from jaxce.engine import random
from jaxce.engine.arrays import (
    Array,
    as_float,
    cell,
    column,
    gathered,
    least,
    lookup,
    namespace,
    once,
    pick,
    positions,
    row_of,
    total,
)
from jaxce.engine.calendar import work_ends
from jaxce.model import mask, step
from jaxce.model.mask import Options
from jaxce.model.plan import STOP, trip_of
from jaxce.model.step import Call, Network, State
from jaxce.search.network.auto import lanes
from jaxce.search.network.auto.lanes import Lane
from jaxce.search.network.auto.tariff import CELLS, Tariff

_LATENESS = 4  # the weight of a tick of lateness, against one of a train's time
_SIGN = np.int32(-(2**31))


class Weights(NamedTuple):
    """Each is [lanes]. They are followed by biases for each kind at each silo and each port."""

    tariff: Array
    regret: Array
    wait: Array
    stay: Array  # on the time of loading, which differs by bay
    pull: Array
    backlog: Array
    overrun: Array  # on ending after the target
    noise: Array
    drift: Array  # in the forecast, on falling behind
    target: Array  # the end to plan for, in ticks
    deadline: Array  # a train stops rather than make a trip that ends later


class Rule:
    """A `batches.Method`."""

    def __init__(self, network: Network, tariff: Tariff, numbers: Array, streams: Array) -> None:
        self.network, self.tariff, self.streams = network, tariff, streams
        self.xp, singles = namespace(streams), len(Weights._fields)
        biases = numbers[singles:].reshape(len(network.capacity), -1, len(streams))
        self.weights, (self.silo_bias, self.port_bias) = once(
            network.never,
            lambda: (Weights(*numbers[:singles]), self.xp.split(biases, [len(network.stock)], 1)),
        )
        self.round = len(network.kind) / (tariff.loads.sum() + 1)  # of the fleet, as a share

    def choose(
        self, lane: Lane, call: Call, options: Options, number: Array
    ) -> tuple[Array, Array]:
        xp, never = self.xp, self.network.never
        bays, works, ends = once(never, lambda: self._loading(lane, call, options))
        at_silos, at_ports = self._for_targets(lane, call)
        costs = once(
            never, lambda: self._silo_costs(lane, call, options, number, works, ends, at_silos)
        )
        best = once(never, lambda: least(costs))
        silo, is_allowed = _row(best, len(costs))
        bay, loaded = once(never, lambda: (pick(bays, silo), pick(ends, silo)))

        def trip() -> tuple[Array, Array]:
            port, end = self._port(lane, call, silo, loaded, at_ports)
            wanted = as_float(end) <= self.weights.deadline
            if self.network.until is None:  # the last train must see the work through
                wanted |= total(lane.state.when < never) == 1
            goes, place = call.frees & is_allowed & wanted, bay * len(costs) + silo
            return xp.where(goes, trip_of(silo, port), STOP), xp.where(goes, place, -1)

        chosen, place = once(never, trip)
        return chosen, step.occupy(lane.booked, place, loaded)

    def _loading(self, lane: Lane, call: Call, options: Options) -> tuple[Array, ...]:
        """At each silo [silos, lanes]: the bay that the train would get, its work and its end."""
        xp, sites, last = self.xp, self.network.silos, self.network.never - 1
        start = xp.maximum(lane.booked[0], options.arrive)
        bay, work = xp.zeros(start.shape, np.int32), row_of(sites.work[:, 0], call.kind)
        for other in range(1, len(lane.booked)):
            there = xp.maximum(lane.booked[other], options.arrive)
            bay = xp.where(there < start, np.int32(other), bay)
            work = xp.where(there < start, row_of(sites.work[:, other], call.kind), work)
            start = xp.minimum(start, there)
        silos = positions(len(start), call.kind)
        end = work_ends(sites.calendar, silos, xp.minimum(start, last), work)
        return bay, work, xp.minimum(end, last)

    def _silo_costs(
        self,
        lane: Lane,
        call: Call,
        options: Options,
        number: Array,
        work: Array,
        loaded: Array,
        for_targets: Array,
    ) -> Array:
        tariff, weights, kind = self.tariff, self.weights, call.kind
        silos, end = positions(len(loaded), kind), as_float(loaded) + row_of(tariff.tail, kind)
        ahead = _above(1 - as_float(call.depart) / weights.target) + self.round
        pull, word = once(
            self.network.never, lambda: (weights.pull / ahead, random.bits(self.streams, number))
        )
        salts = random.mix(silos.astype(np.uint32) + np.uint32(1)) | np.uint32(1)
        chance = as_float((word * salts >> 9).astype(np.int32))
        leaning = pick(self.silo_bias, kind[None]) - pull * self._share_left(lane)
        cost = (
            weights.tariff * row_of(tariff.out, kind, call.port)
            + weights.regret * gathered(tariff.regret, kind, silos, self._cells(lane))
            + weights.wait * as_float(loaded - work - options.arrive)
            + weights.stay * as_float(work)
            + weights.overrun * _above(end - weights.target)
            + tariff.unit * (leaning + weights.noise * 2**-23 * chance)
        )
        return _ranked(cost if for_targets is None else cost + for_targets, options.allowed)

    def _port(
        self, lane: Lane, call: Call, silo: Array, loaded: Array, for_targets: Array
    ) -> tuple[Array, Array]:
        """The best port after `silo`, and when the train could have unloaded there."""
        xp, network, weights, kind = self.xp, self.network, self.weights, call.kind
        sites, ports = network.ports, positions(len(lane.backlog), silo)

        def each() -> tuple[Array, Array]:
            way, work = row_of(network.inbound, kind, silo), row_of(sites.work[:, 0], kind)
            arrive = xp.minimum(loaded + xp.maximum(way, 0), network.never - 1)
            end = work_ends(sites.calendar, ports, arrive, work)
            per_bay = column(1 / as_float((sites.vacant == 0).sum(axis=0)), silo)
            cost = (
                weights.tariff * row_of(self.tariff.back, kind, silo)
                + weights.wait * as_float(end - arrive - work)
                + weights.backlog * as_float(lane.backlog) * per_bay
                + weights.overrun * _above(as_float(end) - weights.target)
                + self.tariff.unit * pick(self.port_bias, kind[None])
            )
            cost = cost if for_targets is None else cost + for_targets
            return _ranked(cost, mask.ports(network, kind, silo)), end

        costs, ends = once(network.never, each)
        port = _row(least(costs), len(costs))[0]
        return port, pick(ends, port)

    def _for_targets(self, lane: Lane, call: Call) -> tuple[Array, Array]:
        """What any targets add just now to the cost of each silo, and of each port."""
        tariff, targets, weight = self.tariff, self.network.targets, self.weights.tariff
        if not (tariff.premiums and targets):
            return None, None
        load = weight * as_float(lookup(self.network.capacity, call.kind))
        # The last row is for the sites that have no target.
        for_silo, for_port = (
            self.xp.concatenate([load * change, 0 * load[None]])
            for change in tariff.premiums.changes(lane.owed, lane.claims.unclaimed, call.depart)
        )
        by_port = (
            weight * row_of(tariff.back[..., port], call.kind) + change
            for port, change in enumerate(for_silo[targets.of_port])
        )
        at_silos = for_silo[targets.of_silo] + reduce(self.xp.minimum, by_port)
        return once(self.network.never, lambda: (at_silos, for_port[targets.of_port]))

    def _cells(self, lane: Lane) -> Array:
        cells = as_float(lane.claims.unclaimed) * column(self.tariff.per_cell, lane.sent)
        return self.xp.where(cells < CELLS - 1, cells + 0.999, CELLS - 1).astype(np.int32)

    def _left(self, lane: Lane) -> Array:
        return as_float(lane.claims.unclaimed) - column(self.tariff.surplus, lane.sent)

    def _share_left(self, lane: Lane) -> Array:
        """Of each silo's aim, counting from half way through the next load."""
        aim, loads = (column(table, lane.sent) for table in (self.tariff.aim, self.tariff.loads))
        return self._left(lane) * ((loads > 0.5) / (aim + 1e-6)) - 0.5 / (loads + 0.5)

    def _lateness(self, lane: Lane, drained: State) -> Array:
        """Each silo's, if from now on it had a fair part of the fleet."""
        tariff, now = self.tariff, as_float(drained.span)
        rounds = (
            _above(self._share_left(lane))
            * column(tariff.loads, now)
            / (1 + len(self.network.kind) / 3)
        )
        end = self.xp.where(
            lane.claims.unclaimed > 0, now + 8 * tariff.unit * rounds, as_float(drained.cleared)
        )
        return _above(end - as_float(column(self.network.due, now)))

    def forecast(self, lane: Lane, steps: Array) -> tuple[State, Array]:
        """The state once the trips under way have ended, and a score, of which less is better.

        The score is the cost of the stock that is left, less the worth of the time that is left.
        """
        xp, tariff, weights = self.xp, self.tariff, self.weights
        prices, target = tariff.prices, weights.target

        def tally(score: Array, call: Call) -> Array:
            early = xp.maximum(target - as_float(call.depart), 0)
            worth = lookup(prices.trains, call.kind) * early
            worth += cell(prices.standing, call.kind, call.port) * (early > 0)
            late = xp.maximum(as_float(call.end) - target, 0) * (call.stage == step.TO_PORT)
            return score + xp.where(call.frees, weights.overrun * late - worth, 0)

        state, score = lanes.drain(self.network, lane.state, steps, tally, xp.zeros_like(target))
        for price, free in (prices.silos, state.silo_free), (prices.ports, state.port_free):
            used = column(price, target) * xp.minimum(as_float(free), target)
            score += total(used.reshape(-1, len(target)))
        loads, shares = column(tariff.loads, target), self._share_left(lane)
        share = total(shares * loads) / (tariff.loads.sum() + 1e-6)
        drift = loads * (shares - share) ** 2 / (xp.maximum(share, 0) + self.round)
        score += total(
            column(tariff.worth, target) * self._left(lane)
            + gathered(tariff.misfit, positions(len(loads), target), self._cells(lane))
            + weights.drift * tariff.unit * drift
        )
        if state.cleared is not None:
            score += _LATENESS * total(self._lateness(lane, state))
        if tariff.premiums:
            score += tariff.premiums.cost(state.short, lane.claims.unclaimed, state.span)
        return state, score - (0 if state.tonnes is None else tariff.mass * as_float(state.tonnes))


def _above(values: Array) -> Array:
    """What lies above 0. A maximum of floats takes five times as long, as it minds NaN."""
    return namespace(values).where(values > 0, values, 0)


def _ranked(costs: Array, allowed: Array) -> Array:
    """Integers in the order of `costs` [rows, lanes], whose low bits are the row."""
    bits, barred = costs.astype(np.float32).view(np.int32), _barred(len(costs))
    order = namespace(costs).where(allowed, (bits ^ (bits >> 31)) & barred | bits & _SIGN, barred)
    return order | positions(len(costs), costs[0])


def _barred(rows: int) -> np.int32:
    """The ranked cost of what is not allowed: every bit but the sign, and those of the row."""
    return np.int32(2**31 - 2 ** max(8, (rows - 1).bit_length()))


def _row(ranked: Array, rows: int) -> tuple[Array, Array]:
    """The row of a ranked cost, and whether it is allowed."""
    return ranked & ~(_barred(rows) | _SIGN), ranked < _barred(rows)
