"""The host's side of annealing: cool the last trips of a plan, in a population on each device."""

import math
from collections.abc import Callable, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxce.model.plan import NO_PICK, Plan, from_picks, pick_of
from jaxce.model.replay import Along
from jaxce.model.single import Simulation
from jaxce.model.step import Call, Network, State
from jaxce.runtime import devices
from jaxce.search.network.annealing import chains
from jaxce.search.network.annealing.chains import NONE, Chains, Population, Record, Shape, Stage
from jaxce.search.network.annealing.moves import Spares
from jaxce.search.network.annealing.steadiness import Routes
from jaxce.search.network.annealing.trial import Origin, Terms

_STAGES = 40
_LONGEST_STAGE = 2**22  # lanes x steps, so that the clock is looked at about ten times a second
_URGENT = 2  # trips; a train that ends sooner than this before the last has time to spare
_UNTRIED = 1e30  # the terms of a chain that has not been run, so that it takes any neighbour

# The unit of energy is a typical trip: its time, or its load. These are its weights.
_LATENESS = 0.3  # at first; it rises for as long as the chains prefer to be late
_FINISHES = 0.1, 0.35  # the range for the trains' mean finish, of which the span has the rest
_SPARE_TIME = 0.3  # where the load is what counts: of each train's finish
_MISSED = 0.9
_SHIPS_SPARE_TIME = 0.02
_MISSED_CARGO = 2.5  # more than the trip that would fetch it costs


class Cooling(NamedTuple):
    """A task. Temperatures are in the unit of energy."""

    plan: Plan  # to start from
    trips: int  # how many of its last trips may change
    turns: int
    hot: np.ndarray  # [populations]
    cold: np.ndarray  # [populations]


class Found(NamedTuple):
    plan: Plan
    value: int
    span: int


def between(rng: np.random.Generator, limits: tuple[float, float], count: int) -> np.ndarray:
    """So many numbers, spread evenly on a log scale."""
    return limits[0] * (limits[1] / limits[0]) ** rng.random(count)


class Annealer:
    """For the plans of a 32-bit `network` that begin from `origin` [..., 1].

    Given `published` routes, its scores include the price of changing them.
    """

    def __init__(
        self,
        network: Network,
        origin: State,
        found: Sequence[Any],
        populations: int,
        shape: Shape,
        published: Routes | None = None,
    ) -> None:
        self.published = published
        self.network, self.origin, self.shape = network, origin, shape
        self.populations, self.mesh = populations, devices.mesh_of(found)
        self.lanes = populations * shape.lanes
        self._tables = devices.share(self.mesh, (network, Spares.of(network)))
        self._kernel: Any = None

    @property
    def most_trips(self) -> int:
        """That a task may change, leaving room for the plans to grow."""
        return int((self.shape.steps - 2 * len(self.network.kind) - chains.SPARE_STEPS) / 2.2)

    def trace(self) -> Callable[[], None]:
        """The part of compiling that needs the interpreter. Call what it returns for the rest."""
        rng = np.random.default_rng(0)
        _, origin, picks = self._cut([], 0)
        start, weights, population = self._start(origin, picks, rng)
        arguments = start, weights, self._stage(1, 1, 1, rng), population
        finish = chains.kernel(self.mesh, self.shape).trace(*self._tables, *arguments)

        def compile() -> None:
            self._kernel = finish()

        return compile

    def cool(
        self, task: Cooling, rng: np.random.Generator, going: Callable[[], bool]
    ) -> tuple[Found | None, int]:
        """The best whole plan that any chain saw, and the turns taken while it was `going`."""
        kept, origin, picks = self._cut(task.plan, task.trips)
        start, weights, population = self._start(origin, picks, rng)
        work = task.turns * self.shape.lanes * len(picks)
        stages = max(min(_STAGES, task.turns // 4), work // _LONGEST_STAGE, 1)
        turns = self.shape.turns or math.ceil(task.turns / stages)
        heats = np.geomspace(task.hot, task.cold, 1 + math.ceil(task.turns / turns))
        taken = 0
        for hot, cold in pairwise(heats):
            before, stage = population, self._stage(turns, hot, cold, rng)
            population = self._kernel(*self._tables, start, weights, stage, population)
            # One stage is always waiting, so that no device stands idle for the host or another.
            jax.block_until_ready(before.record.value)
            taken += turns
            if not going():
                break
        records = jax.device_get(population.record)
        best = np.lexsort((records.span, records.value))[0]
        if records.value[best] == NONE.astype(records.value.dtype):
            return None, taken
        plan = from_picks(np.concatenate([kept, records.picks[best, : records.steps[best]]]))
        return Found(plan, int(records.value[best]), int(records.span[best])), taken

    def _cut(self, plan: Plan, trips: int) -> tuple[np.ndarray, Origin, np.ndarray]:
        """The picks before the last so many `trips`, what they lead to, and the rest."""
        network, count = self.network, len(plan)
        simulation, kept, state = Simulation(network, self.origin), [], self.origin
        calls = simulation.calls(Along(plan))
        if count > trips:
            made = (pick_of(call.train, trip) for call, trip in calls if trip >= 0)
            kept = list(islice(made, count - trips))
            state = simulation.state()
        rest = list(calls)
        picks = [max(pick_of(call.train, trip), NO_PICK) for call, trip in rest]
        origin = Origin.at(
            network, state, *self._bearings([call for call, _ in rest if call.frees])
        )
        return np.array(kept, np.int32), origin, np.array(picks, np.int32)

    def _bearings(self, calls: list[Call]) -> tuple[float, np.ndarray]:
        """A typical trip's ticks, and the urgent trains, given the `calls` that free a train."""
        network, spent, left_at = self.network, [], dict[int, int]()
        ends, late = np.zeros((2, len(network.kind)))
        for call in calls:
            if call.train in left_at:
                spent.append(call.end - left_at[call.train])
                late[call.train] += network.due is not None and call.end > network.due[call.silo]
            left_at[call.train], ends[call.train] = call.depart, call.end
        trip = max(np.mean(spent) if spent else network.outbound.max(), 1)
        urgent = (ends > ends.max() - _URGENT * trip) | (late > 0)
        return float(trip), urgent

    def _start(
        self, origin: Origin, picks: np.ndarray, rng: np.random.Generator
    ) -> tuple[tuple[Origin, Routes | None], Terms, Population]:
        each, steps = (self.populations, self.shape.lanes // chains.NEIGHBOURS), self.shape.steps
        padded = np.full((self.populations, steps), NO_PICK, np.int32)
        padded[:, : len(picks)] = picks
        start = Chains(
            padded[..., None].repeat(each[1], axis=-1),
            np.full(each, len(picks), np.int32),
            Terms(*np.full((len(Terms._fields), *each), _UNTRIED, np.float32)),
        )
        weights, none = self._weights(float(origin.trip), rng), np.full(self.populations, NONE)
        worst = none.astype(np.float32) if self.published else none
        population = Population(start, weights, Record(worst, worst, 0 * none, padded))
        shared = origin, self.published and self.published.after(origin.state)
        return devices.share(self.mesh, shared), *devices.split(self.mesh, (weights, population))

    def _weights(self, trip: float, rng: np.random.Generator) -> Terms:
        """Each population has its own, as they lead to different kinds of plan."""
        objective, trains = self.network.objective, len(self.network.kind)
        if objective.is_mass:
            weights = Terms(1 / self.network.capacity.mean(), 0, _SPARE_TIME / trip, _MISSED)
        elif stem := self.network.stem:
            # About half of a trip is travel. Where that is free, only the ships cost money.
            money = max(float(trip * (stem.fare.mean() / 2 or stem.demurrage.mean())), 1.0)
            value, tie = (1 / money, 0) if objective.name == "cost" else (1 / trip, 0.3 / money)
            weights = Terms(value, tie, _SHIPS_SPARE_TIME / trip, _MISSED_CARGO)
        else:
            share = between(rng, _FINISHES, self.populations)
            value = 0 if objective.name == "span" else _LATENESS / trip
            weights = Terms(value, (1 - share) / trip, share / trip / trains, _MISSED)
        return Terms(*(np.full(self.populations, weight, np.float32) for weight in weights))

    def _stage(self, turns: int, hot: Any, cold: Any, rng: np.random.Generator) -> Stage:
        count = self.populations
        hot, cold = (np.full(count, heat, np.float32) for heat in (hot, cold))
        keys = rng.integers(2**32, size=(count, 2), dtype=np.uint32)
        return devices.split(self.mesh, Stage(np.full(count, turns, np.int32), hot, cold, keys))
