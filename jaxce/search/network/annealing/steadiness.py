"""Count the published trips that each lane keeps, and add the price of the others to its scores.

This only guides the chains: the incumbent counts again by `model.past.steadiness`. Here a trip is
timed at its silo, and each train's trips are matched in order, so that a lane needs only a cursor
into each published route. With `hold` it is timed when loading begins, which holding leaves alone.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxce.engine.arrays import Array, add, as_float, copies, lookup, once, pick
from jaxce.engine.calendar import work_ends
from jaxce.model import step
from jaxce.model.plan import from_timetable, trip_of
from jaxce.model.step import Call, Network, State
from jaxce.model.ticks import NetworkTicks
from jaxce.runtime.devices import next_power
from jaxce.search.network.annealing.trial import Trial
from jaxce.search.steady import Steady

_AHEAD = 4  # the published trips, from its cursor on, that a train's next may be
_NO_TRIP = -1


class Routes(NamedTuple):
    """The published routes, one after another, each followed by `_AHEAD` rows of no trip."""

    trip: Array  # [rows]
    time: Array  # [rows], in ticks, as floats
    cursor: Array  # [trains], the first row of each that could still be kept
    count: Array  # [], of the trips from those on
    leeway: Array  # [], in ticks
    fixed: Array  # [2], the price of a change, in the units of a standing's value and tie
    share: Array  # []
    holds: Array  # [], None without `hold`

    @classmethod
    def of(cls, best: Steady, ticks: NetworkTicks) -> "Routes":
        problem, trips, tick = best.problem, best.published.trips, float(ticks.size)
        routes: list[list[tuple[int, float]]] = [[] for _ in ticks.network.kind]
        for trip, was in zip(from_timetable(problem, trips), trips, strict=True):
            time = was.load_begins if problem.hold else was.arrive_silo
            routes[trip.train].append((trip_of(trip.pile, trip.port), time / tick))
        rows, cursor = list[tuple[int, float]](), []
        for route in routes:
            cursor.append(len(rows))
            rows += route + [(_NO_TRIP, np.inf)] * _AHEAD
        # So that the re-plans of one problem share a kernel, as far as may be.
        rows += [(_NO_TRIP, np.inf)] * (max(next_power(len(rows)), 1024) - len(rows))
        units = zip(best.price.fixed, best.cost_on(ticks, 1, 1), strict=True)
        return cls(
            trip=np.array([trip for trip, _ in rows], np.int32),
            time=np.array([time for _, time in rows], np.float32),
            cursor=np.array(cursor, np.int32),
            count=np.float32(len(trips)),
            leeway=np.float32(best.leeway / ticks.size),
            fixed=np.array([min(fixed / unit, 2**30) for fixed, unit in units], np.float32),
            share=np.float32(best.price.share),
            holds=np.int32(1) if problem.hold else None,
        )

    def after(self, state: State) -> "Routes":
        """Without the trips that it is too late to keep in a NumPy `state` with no batch."""
        cursor = self.cursor.copy()
        for train, when in enumerate(state.when.tolist()):
            while self.time[cursor[train]] < when - self.leeway:
                cursor[train] += 1
        return self._replace(
            cursor=cursor, count=self.count - np.float32(sum(cursor - self.cursor))
        )


def tally_for(network: Network, routes: Routes, lanes: int) -> Any:
    """For `trial.run`. The class is made here so that the tables are no part of a loop's state."""

    class Kept(NamedTuple):
        cursor: Array  # [trains, lanes]
        trips: Array  # [lanes]

        def plus(self, call: Call) -> "Kept":
            moved, kept = _matched(network, routes, self.cursor, call)
            return Kept(add(self.cursor, call.train, moved), self.trips + kept)

    return Kept(copies(routes.cursor, lanes), jnp.zeros(lanes, jnp.int32))


def _matched(network: Network, routes: Routes, cursors: Array, call: Call) -> tuple[Array, Array]:
    """How far the cursor of the `call`'s train moves, and 1 if the call is of a published trip."""
    time = call.arrive
    if routes.holds is not None:
        time = work_ends(network.silos.calendar, call.silo, call.start, jnp.ones_like(time))
    cursor = once(network.never, lambda: pick(cursors, call.train))

    def compare() -> tuple[Array, Array]:
        trip = trip_of(call.silo, call.port)
        passed = reached = jnp.zeros_like(cursor)
        for ahead in reversed(range(_AHEAD)):
            later = as_float(time) - lookup(routes.time, cursor + ahead)
            is_same = lookup(routes.trip, cursor + ahead) == trip
            reached = jnp.where(is_same & (abs(later) <= routes.leeway), ahead + 1, reached)
            # The rows beyond a route's end are never passed, and they hide the next train's.
            passed += later > routes.leeway
        loads = call.stage == step.TO_SILO
        moved = jnp.where(reached > 0, reached, passed)
        return jnp.where(loads, moved, 0), (loads & (reached > 0)).astype(np.int32)

    return once(network.never, compare)


def priced(network: Network, routes: Routes, tried: Trial) -> Trial:
    """With the price of its changes in each lane's standing, which is then in floats, and terms."""
    changes = routes.count - as_float(tried.tally.trips)
    value, tie = (
        changes * (fixed + routes.share * abs(as_float(score)))
        for fixed, score in zip(routes.fixed, tried.standing[1:], strict=True)
    )
    standing, terms = tried.standing, tried.terms
    # With targets, the tie is the tonnes, which are part of the energy's value.
    in_value = value + tie if network.targets else value
    return tried._replace(
        standing=standing._replace(value=standing.value + value, tie=standing.tie + tie),
        terms=terms._replace(value=terms.value + in_value, span=terms.span + tie),
    )
