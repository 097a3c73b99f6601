"""Bounds on a whole job, from those that `bounds` finds for the work that is still to plan."""

import math
import time
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from jaxce.bounds.detours import with_overtaking
from jaxce.bounds.flow import Flows
from jaxce.bounds.network import Bounds, bottleneck, closer_bounds, network_bounds
from jaxce.bounds.ships.rounds import StemBounds, Unfillable
from jaxce.bounds.targets import TargetBounds
from jaxce.errors import InputError
from jaxce.model import ship_ticks
from jaxce.model.past import remainder
from jaxce.model.replay import Replay
from jaxce.model.ticks import NetworkTicks
from jaxce.objective import objective_of
from jaxce.problem import Problem
from jaxce.result import Bottleneck
from jaxce.values import cargo, limits

Limits = tuple[Fraction, Fraction]  # on a plan's value times its sense, and on what breaks ties


class Relaxation:
    """For the plans that carry on from a replay that has `begun`, on the exact grid `ticks`."""

    def __init__(self, problem: Problem, ticks: NetworkTicks, begun: Replay) -> None:
        self.problem, self.objective = problem, objective_of(problem)
        self.ticks, self.kept, self._state = ticks, begun.rows, begun.state
        left = remainder(ticks.network, begun.state)
        self.flows = self._widened = Flows(left)
        if not problem.ships and (widened := with_overtaking(left, begun.state)) is not left:
            self._widened = Flows(widened)
        stranded = np.isinf(self._widened.first_delivery) & (left.stock > 0)
        if self.objective.clears and stranded.any() and not problem.ships:
            name = problem.silo_names[cargo.piles(problem)[stranded.argmax()].silo]
            raise InputError(f"no train can reach {name!r} from where they are now; add a route")

    @property
    def has_work(self) -> bool:
        return bool(np.isfinite(self._widened.first_delivery).any())

    @cached_property
    def _found(self) -> Bounds:
        """The latest, without ships. Until `bounds` is called, they need no programme."""
        return self._network_bounds(0)

    def _network_bounds(self, seconds: float) -> Bounds:
        if not self.has_work:
            return Bounds(0, 0, None)
        return network_bounds(self._widened, limits.by_pile(self.problem), seconds)

    @cached_property
    def _stem(self) -> StemBounds:
        return StemBounds(self.ticks.network, self._state)

    @cached_property
    def _targets(self) -> TargetBounds:
        return TargetBounds(self.ticks.network, self._state, limits.by_pile(self.problem))

    def bounds(self, seconds: float) -> Limits:
        """With so many seconds for the flow programmes."""
        deadline = time.monotonic() + seconds
        if self.problem.ships:
            try:
                self._stem.find(seconds)
            except Unfillable as proof:
                raise self._unfilled(proof.ship) from None
            return self._for_ships()
        self._found = self._network_bounds(seconds)
        if self.objective.has_targets and self._found.flow:
            self._targets.find(deadline - time.monotonic())
        return self._with_kept(self._found)

    def closer_bounds(
        self, work: float, remaining: Callable[[], float] = lambda: math.inf
    ) -> Iterator[tuple[Limits, float]]:
        """Better ones for ships, or where sites close, in steps, each with its part of the `work`.

        A step for ships is long, so it is given up when no seconds are `remaining`.
        """
        if self.problem.ships:
            for done in self._stem.closer(work, remaining):
                yield self._for_ships(), done
        elif self.has_work:
            for found, done in closer_bounds(self._widened, self._found, work):
                self._found = found
                yield self._with_kept(found), done

    def least_shortfall(self) -> Fraction:
        """In tonnes, where there are targets. `bounds` may raise it."""
        return self._targets.shortfall * self.ticks.mass

    def most_tonnes(self, shortfall: Fraction) -> Fraction:
        """Of the plans that miss the targets by no more than this. `bounds` may lower it."""
        most, mass = -self._with_kept(self._found)[0], self.ticks.mass
        within = self._targets.most_tonnes(shortfall // mass)
        return most if within is None else min(most, within * mass)

    def bottleneck(self) -> Bottleneck:
        if self.problem.ships:
            found = self._stem.bottleneck()
        else:
            found = bottleneck(self._widened, self._found)
        if found.silo is None:
            return found
        return found.replace(silo=cargo.piles(self.problem)[found.silo - 1].silo + 1)

    def _for_ships(self) -> Limits:
        cost = self._stem.cost.bound * self.ticks.money
        if self.objective.name == "cost":
            return cost, Fraction(0)
        return self._stem.lateness.bound * self.ticks.size, cost

    def _unfilled(self, place: int) -> InputError:
        ship = ship_ticks.in_order(self.problem)[place].ship
        fault = (
            f"{cargo.ship_names(self.problem)[ship]!r} cannot be filled, as the trains cannot "
            "bring its cargo as well as that of the ships before it, from the silos that they reach"
        )
        fix = "add tonnes to a silo, give the silos times from more ports, or lower the cargo"
        return InputError(f"{fault}; {fix}", ("ships", ship, "cargo"))

    def _with_kept(self, found: Bounds) -> Limits:
        network, left = self.ticks.network, self.flows.network
        if self.objective.is_mass:
            full = network.capacity[network.kind].tolist()
            carried = sum(row.get("tonnes", full[row["train"]]) for row in self.kept)
            return -(found.value + carried) * self.ticks.mass, Fraction(0)
        ends = [0] * len(left.stock)  # the soonest that each silo's kept trips are over
        for row in self.kept:
            end = row.get("unload_end", int(left.available[row["train"]]))
            silo = self.flows.first_pile[row["pile"]]
            ends[silo] = max(ends[silo], end)
        value = span = max(found.span, *ends)
        if self.objective.name == "lateness":
            cleared = np.flatnonzero(self.flows.total_by_silo(self.flows.stock) == 0).tolist()
            value = found.value + sum(max(0, ends[at] - int(left.due[at])) for at in cleared)
        return value * self.ticks.size, span * self.ticks.size
