"""The best routes so far, and the bounds that no plan can beat."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from jaxce.bounds.flow import Flows
from jaxce.bounds.network import Bounds, bottleneck, closer_bounds, network_bounds
from jaxce.errors import InputError
from jaxce.model import step
from jaxce.model.past import Past, on_grid, relive, remainder
from jaxce.model.replay import (
    Dispatcher,
    Replay,
    Routes,
    along,
    replay,
    scores,
    timetable,
)
from jaxce.model.ticks import NetworkTicks, exact_network
from jaxce.problem import Problem


class Incumbent:
    """Its figures are exact. A `cost` is the value, negated for tonnes, and then the span."""

    def __init__(
        self, problem: Problem, made: Iterable[int] = (), past: Past | None = None
    ) -> None:
        """The grid has room for a plan with trips `made` to these silos, and for any `past`."""
        self.problem, self.past, self.sign = (
            problem,
            past,
            -1 if problem.objective == "tonnes" else 1,
        )
        counts, self.holds = Counter(made), past.times if past else ()
        room = tuple(most + counts[at] for at, most in enumerate(problem.trips))
        self.ticks = exact_network(problem, room, self.holds)
        network = self.ticks.network
        self.begun = (
            relive(problem, self.ticks, past) if past else Replay([], step.begin(network, (1,)))
        )
        self.flows = Flows(remainder(network, self.begun.state) if past else network)
        stranded = np.isinf(self.flows.first_delivery) & (self.flows.network.stock > 0)
        if self.sign > 0 and stranded.any():
            name = problem.silo_names[stranded.argmax()]
            raise InputError(f"no train can reach {name!r} from where they are now; add a route")
        self.routes: Routes = []  # without the trips that are kept
        self.cost: tuple[Fraction | float, Fraction | float] = math.inf, math.inf
        self.bound: Fraction | float = -math.inf  # on the first part of the cost
        self.span_bound = Fraction(0)
        self._rows: list[dict[str, Any]] | None = None  # of the routes, once they are replayed
        self.given = False  # whether it began with a user's plan
        self.tighten(0)

    @property
    def value(self) -> Fraction | float:
        return self.sign * self.cost[0]

    @property
    def proven(self) -> bool:
        """Whether there is nothing left to search for, not even an earlier end to break a tie."""
        timed = self.problem.objective == "lateness"
        return self.cost[0] <= self.bound and (not timed or self.cost[1] <= self.span_bound)

    @property
    def standing(self) -> tuple[float, float]:
        return float(self.value), float(self.sign * self.bound)

    def origin(self, ticks: NetworkTicks) -> step.State:
        """Where every plan begins."""
        return (
            on_grid(self.begun.state, self.ticks, ticks)
            if self.past
            else step.begin(ticks.network, (1,))
        )

    def tighten(self, seconds: float) -> None:
        """Work out the bounds, with so many seconds for the flow programme."""
        left = np.isfinite(self.flows.first_delivery).any()
        self._bounds = (
            network_bounds(self.flows, self.problem.trips, seconds) if left else Bounds(0, 0, None)
        )
        self.raise_bounds(self._bounds.value, self._bounds.span)

    def tighten_further(self, work: float) -> Iterator[float]:
        """Raise the bounds where sites close, in steps, each of which gives its part of `work`."""
        for bounds, done in closer_bounds(self.flows, self._bounds, work):
            self.raise_bounds(bounds.value, bounds.span)
            yield done

    def raise_bounds(self, value: int, span: int) -> None:
        """Note bounds, in exact integers, for the work that `flows` holds: all but what is kept."""
        network, left = self.ticks.network, self.flows.network
        ends = dict.fromkeys(range(len(left.stock)), 0)
        for row in self.begun.rows:
            ends[row["silo"]] = max(
                ends[row["silo"]], row.get("unload_end", int(left.available[row["train"]]))
            )
        span = 0 if self.sign < 0 else max(span, *ends.values())
        if self.problem.objective == "span":
            value = span
        elif self.sign < 0:
            rows = self.begun.rows
            value += sum(
                row.get("tonnes", int(network.capacity[network.kind[row["train"]]])) for row in rows
            )
        else:
            value += sum(
                max(0, end - int(network.due[at])) for at, end in ends.items() if not left.stock[at]
            )
        self.bound = max(self.bound, self.sign * value * self._unit(self.ticks))
        self.span_bound = max(self.span_bound, span * self.ticks.size)

    def _unit(self, ticks: NetworkTicks) -> Fraction:
        return ticks.mass if self.sign < 0 else ticks.size

    def offer(self, routes: Routes, ticks: NetworkTicks, value: int, span: int) -> bool:
        """`routes` have this cost on the grid `ticks`. Unless that is exact, they are replayed."""
        cost, never = (value * self._unit(ticks), span * ticks.size), ticks.network.never
        if cost >= self.cost or not (any(routes) or self.begun.rows):
            return False
        if not (ticks.exact and span < never - 1 and value < 2 * int(never)):
            return self.consider(self.replay(along(routes)))
        self.routes, self.cost, self._rows = routes, cost, None
        return True

    def replay(self, choose: Dispatcher) -> Replay:
        return replay(self.ticks.network, choose, self.begun)

    def cost_of(self, run: Replay) -> tuple[Any, Any]:
        """Of a replay on the exact grid; infinite unless it is a whole plan."""
        if not run.rows or run.state.faults or (self.sign > 0 and run.state.stock.any()):
            return math.inf, math.inf
        found = scores(self.problem, self.ticks, run.rows)
        return self.sign * found[self.problem.objective], found["span"]

    def consider(self, run: Replay, cost: tuple[Any, Any] | None = None) -> bool:
        """Keep a replay if it is a better plan. Passing its `cost_of` saves scoring it again."""
        if (cost := cost or self.cost_of(run)) >= self.cost:
            return False
        routes: list[list[int]] = [[] for _ in run.state.when]
        for row in run.rows[len(self.begun.rows) :]:
            routes[row["train"]].append(step.trip_of(row["silo"], row["port"]))
        self.routes, self.cost, self._rows = routes, cost, run.rows
        return True

    def rows(self) -> list[dict[str, Any]]:
        if self._rows is None and self.routes:
            self._rows = self.replay(along(self.routes)).rows
        return self._rows or []

    def trim(self) -> None:
        """Leave out the trips that end after `until`, unless that loses tonnes."""
        until, routes = self.ticks.network.until, [list(route) for route in self.routes]
        fresh = self.rows()[len(self.begun.rows) :]
        late = [row for row in fresh if until is not None and row["unload_end"] > until]
        for row in late:
            routes[row["train"]].pop()
        if late:
            self.consider(self.replay(along(routes)))

    def facts(self) -> dict[str, Any]:
        """The fields of a `Result` that describe the plan."""
        if not self.routes:
            fix = "check the routes between ports, the outages and `until`, or allow more time"
            raise InputError(f"no plan was found that does the work; {fix}")
        trips = timetable(self.problem, self.ticks, self.rows())
        found = scores(self.problem, self.ticks, self.rows())
        assert (self.sign * found[self.problem.objective], found["span"]) == self.cost
        return {
            **{name: float(found[name]) for name in found.keys() - {"tonnes"}},
            "value": float(self.value),
            "bound": float(self.sign * self.bound),
            "lower_bound": float(self.span_bound),
            "status": "optimal" if self.cost[0] <= self.bound else "feasible",
            "bottleneck": bottleneck(self.flows, self._bounds),
            "sequence": tuple(trip.silo for trip in trips),
            "timetable": trips,
        }
