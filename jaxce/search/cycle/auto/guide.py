"""The beam's guide: how promising each way of extending a partial schedule is.

`Guide.appraise` is the place to start. Its score has two parts:

1. A forecast of the span: a soft maximum of when the fleet, the port and each silo could finish.
2. Penalties for choices that store up trouble: drifting from each silo's share of the trips, and
   leaving gaps at the port that are too short to use.

Whatever a state's extensions have in common is worked out once [tile], and then corrected for the
silo that each one chooses [silos, tile]. The unit of a score is one train waiting for one tick.
The guide only ranks; no answer or bound rests on it.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine.arrays import Array, as_float, once
from jaxce.engine.calendar import work_ends
from jaxce.engine.random import mix, streams
from jaxce.model.cycle import step
from jaxce.model.cycle.step import IDLE, Journey, State
from jaxce.search.cycle.auto.weights import Scales


class _Outlook(NamedTuple):
    """What a state's extensions have in common."""

    later: Array  # [], the trips after this one
    following: Array  # [tile], the departure after this one
    reach: Array  # [tile], the first moment at which a later trip could be back
    port_end: Array  # [tile], when the port could finish
    signature: Array  # [tile], of the other trains' arrivals


class Guide(Scales):
    """The scores of one pass."""

    def appraise(
        self, key: Array, trip: Array, state: State, left: Array, journeys: Journey
    ) -> tuple[Array, Array]:
        """A score and a signature [silos, tile] for each extension of a tile of states.

        `state` is as `step.ready` left it, with `left` [silos, tile] trips to make, this one
        included. Extensions with equal signatures are so alike that only the best is worth keeping.
        """
        outlook = self._look_ahead(key, trip, state, journeys.depart)
        last, fleet_end = self._fleet_end(outlook, state, left, journeys)
        span = self._soft_span(outlook, state, left, journeys, fleet_end)

        codes = streams(key, jnp.arange(len(left), dtype=jnp.int32))
        mix_left = _sum(lambda trips, code: trips.astype(jnp.uint32) * code, left, codes)
        arrival = self._mark(key, journeys.arrive_port)
        signature = mix(outlook.signature + mix_left - codes[:, None] + arrival)
        tie_break = self.unit * (0.01 / 2**16) * as_float((signature >> 16).astype(jnp.int32))

        score = self.trains * span + self._drift_penalty(outlook.later, left) + tie_break
        score = jnp.where(outlook.later > 0, score, as_float(last))
        return jnp.where(left > 0, score, np.inf), signature

    def _mark(self, key: Array, arrive: Array) -> Array:
        """A hash of an arrival, which is the same within a grain of time."""
        grains = as_float(arrive) * (1 / (self.weights.grain * self.unit))
        return mix(grains.astype(jnp.int32).astype(jnp.uint32) + key[0])

    def _look_ahead(self, key: Array, trip: Array, state: State, depart: Array) -> _Outlook:
        cycle, later = self.cycle, self.length - 1 - as_float(trip)

        def next_departure() -> Array:
            # Suppose that this trip takes as long as the average one.
            back = depart + self.mean_trip.astype(jnp.int32) - cycle.unload
            after = step.book(cycle, state, jnp.zeros_like(back), back, back)
            return step.ready(cycle, after, trip + 1)[1]

        following = once(cycle.never, next_departure)
        reach = following + self.soonest

        def settle(carry: tuple[Array, ...], arrive: Array) -> tuple[tuple, None]:
            port_free, waiting, signature = carry
            certain = arrive <= reach  # no later trip can get in ahead of this train
            port_free = step.unload(cycle, port_free, jnp.where(certain, arrive, IDLE))[0]
            return (port_free, waiting + ~certain, signature + self._mark(key, arrive)), None

        start = state.port_free, jnp.zeros_like(reach), jnp.zeros(reach.shape, jnp.uint32)
        (port_free, waiting, signature), _ = lax.scan(settle, start, state.arrivals[1:])
        work = ((as_float(waiting) + later + 1) * self.slot).astype(jnp.int32)
        port_end = work_ends(cycle.port_calendar, None, jnp.maximum(port_free[0], reach), work)
        return _Outlook(later, following, reach, as_float(port_end), signature)

    def _fleet_end(
        self, outlook: _Outlook, state: State, left: Array, journeys: Journey
    ) -> tuple[Array, Array]:
        """When the trains that are out have all unloaded, and when the fleet could finish."""
        cycle, arrive, per_slot = self.cycle, journeys.arrive_port, 1 / (self.slot + 1e-3)
        gap_penalty = self.weights.gaps * jnp.minimum(1, outlook.later / self.trains)

        def serve(carry: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[tuple, None]:
            (port_free, total), (below, above, available) = carry, row
            next_in = jnp.minimum(jnp.maximum(below, arrive), above)  # as in `step.book`
            after, call = step.unload(cycle, port_free, next_in)
            gap = as_float(jnp.maximum(call.start - jnp.maximum(port_free[0], outlook.reach), 0))
            waste = gap - self.slot * jnp.floor(gap * per_slot)
            end = as_float(jnp.where(call.made, call.end, available))
            return (after, total + end + gap_penalty * waste), None

        below = state.arrivals.at[0].set(IDLE)
        above = jnp.concatenate([state.arrivals[1:], jnp.full_like(below[:1], cycle.never)])
        bays = jnp.broadcast_to(state.port_free[:, None], (len(state.port_free), *arrive.shape))
        start, rows = (
            (bays, jnp.zeros_like(as_float(arrive))),
            (below, above, cycle.available[::-1]),
        )
        (bays, committed), _ = lax.scan(serve, start, rows, unroll=2 - len(below) % 2)
        work = _sum(lambda trips, each: as_float(trips) * each, left, self.round_trips)
        shared_out = (committed + work - self.round_trips[:, None]) / self.trains
        return bays[-1], shared_out + self.slot * (self.trains - 1) / 2

    def _soft_span(
        self, outlook: _Outlook, state: State, left: Array, journeys: Journey, fleet_end: Array
    ) -> Array:
        """The logarithm of a sum of exponentials, over the fleet, the port and the silos."""
        never, rounds = self.cycle.never, (outlook.later + 1) / self.trains
        softness = self.weights.softness * jnp.sqrt(rounds * self.mean_trip * self.unit)

        def weigh(short: Array) -> Array:
            return jnp.exp(jnp.clip(short * (1 / (softness + 1e-3)), -60, 60))

        ends = once(never, lambda: self._silo_ends(outlook, state.silo_free[0], left))
        latest = lax.scan(lambda *two: (jnp.maximum(*two), None), outlook.port_end, ends)[0]
        pressures = once(never, lambda: weigh(ends - latest))
        pressure = weigh(outlook.port_end - latest) + _sum(lambda row: row, pressures)

        # The chosen silo's term is swapped for the one that it has after this trip.
        second = state.silo_free[min(1, len(state.silo_free) - 1)]
        freed = jnp.where(self.cycle.last_bay[0][:, None], journeys.load_end, second)
        own = weigh(self._silo_ends(outlook, freed, left - 1) - latest)
        sites = jnp.maximum(pressure - pressures, 1e-20) + own
        lesser = weigh(-jnp.abs(fleet_end - latest))
        blend = jnp.where(fleet_end > latest, 1 + sites * lesser, lesser + sites)
        return jnp.maximum(fleet_end, latest) + softness * jnp.log(blend)

    def _silo_ends(self, outlook: _Outlook, free: Array, trips: Array) -> Array:
        """When each silo's last load could be unloaded [silos, tile], if it had no break."""
        cycle, silos = self.cycle, jnp.arange(len(trips), dtype=jnp.int32)[:, None]
        begin = jnp.maximum(free, outlook.following + cycle.outbound[:, None])
        work = (as_float(trips) * self.service[:, None]).astype(jnp.int32)
        back = work_ends(cycle.silo_calendar, silos, begin, work) + cycle.inbound[:, None]
        return jnp.where(trips > 0, as_float(back + cycle.unload), -1e20)

    def _drift_penalty(self, later: Array, left: Array) -> Array:
        """A quadratic penalty on each silo's trips left, around its share of the `later` ones."""
        penalties, (targets, spread) = self.weights.penalties * self.unit, self.drift(later)

        def penalty(trips: Array, target: Array, linear: Array, square: Array) -> Array:
            return (as_float(trips) - target) * (linear + square * (as_float(trips) - target))

        one_fewer = spread[:, None] * (1 - 2 * (as_float(left) - targets[:, None]))
        return _sum(penalty, left, targets, penalties, spread) + one_fewer - penalties[:, None]


def _sum(term: Callable[..., Array], *tables: Array) -> Array:
    """The sum of `term` over the silos, as a loop: XLA would not vectorise a reduction."""
    zero = jnp.zeros_like(term(*(table[0] for table in tables)))
    return lax.scan(lambda total, row: (total + term(*row), None), zero, tables)[0]
