"""Bounds on a whole job, from those that `bounds` finds for the work that is still to plan."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from jaxce.bounds.flow import Flows
from jaxce.bounds.network import Bounds, bottleneck, closer_bounds, network_bounds
from jaxce.errors import InputError
from jaxce.model.past import remainder
from jaxce.model.replay import Replay
from jaxce.model.step import Network
from jaxce.model.ticks import NetworkTicks
from jaxce.objective import objective_of
from jaxce.problem import Problem
from jaxce.result import Bottleneck
from jaxce.values import cargo, limits

Limits = tuple[Fraction, Fraction]  # on the first part of a plan's cost, and on the second


def _dated_once(network: Network) -> Network:
    """A silo is late only once, however many of its piles are, so only its first keeps its date."""
    if network.first_pile is None or network.due is None:
        return network
    is_first = network.first_pile == np.arange(len(network.due))
    return network._replace(due=np.where(is_first, network.due, 2 * network.never))


class Relaxation:
    """For the plans that carry on from a replay that has `begun`, on the exact grid `ticks`."""

    def __init__(self, problem: Problem, ticks: NetworkTicks, begun: Replay) -> None:
        self.problem, self.objective = problem, objective_of(problem)
        self.ticks, self.kept = ticks, begun.rows
        self.flows = Flows(_dated_once(remainder(ticks.network, begun.state)))
        self._found = Bounds(0, 0, None)
        stranded = np.isinf(self.flows.first_delivery) & (self.flows.network.stock > 0)
        if self.objective.clears and stranded.any() and not problem.ships:
            name = problem.silo_names[cargo.piles(problem)[stranded.argmax()].silo]
            raise InputError(f"no train can reach {name!r} from where they are now; add a route")

    @property
    def has_work(self) -> bool:
        return bool(np.isfinite(self.flows.first_delivery).any())

    def bounds(self, seconds: float) -> Limits:
        """With so many seconds for the flow programme."""
        if self.problem.ships:
            return Fraction(0), Fraction(0)
        if self.has_work:
            self._found = network_bounds(self.flows, limits.by_pile(self.problem), seconds)
        return self._with_kept(self._found)

    def closer_bounds(self, work: float) -> Iterator[tuple[Limits, float]]:
        """Better ones where sites close, in steps, each with its part of the `work`."""
        if self.problem.ships:
            return
        for found, done in closer_bounds(self.flows, self._found, work):
            yield self._with_kept(found), done

    def bottleneck(self) -> Bottleneck:
        if self.problem.ships:
            return Bottleneck(resource="fleet")
        found = bottleneck(self.flows, self._found)
        if found.silo is None:
            return found
        return found.replace(silo=cargo.piles(self.problem)[found.silo - 1].silo + 1)

    def _with_kept(self, found: Bounds) -> Limits:
        network, left = self.ticks.network, self.flows.network
        if self.objective.is_mass:
            full = network.capacity[network.kind].tolist()
            carried = sum(row.get("tonnes", full[row["train"]]) for row in self.kept)
            return -(found.value + carried) * self.ticks.mass, Fraction(0)
        ends = [0] * len(left.stock)  # the soonest that each silo's kept trips are over
        for row in self.kept:
            end = row.get("unload_end", int(left.available[row["train"]]))
            ends[row["pile"]] = max(ends[row["pile"]], end)
        value = span = max(found.span, *ends)
        if self.objective.name == "lateness":
            cleared = np.flatnonzero(left.stock == 0).tolist()
            value = found.value + sum(max(0, ends[at] - int(left.due[at])) for at in cleared)
        return value * self.ticks.size, span * self.ticks.size
