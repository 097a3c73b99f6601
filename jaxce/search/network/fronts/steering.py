"""Fill in a network's front: walkers set out from its points, each with an aim of its own."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxce.model.plan import NO_PICK, from_picks
from jaxce.model.replay import Along
from jaxce.result import StopReason
from jaxce.runtime import devices
from jaxce.search import effort
from jaxce.search.aims import cost, draw_aims, frame
from jaxce.search.clock import Pace
from jaxce.search.network import start
from jaxce.search.network.annealing.annealer import between
from jaxce.search.network.annealing.chains import NEIGHBOURS, SPARE_STEPS, Shape
from jaxce.search.network.annealing.moves import Spares
from jaxce.search.network.annealing.trial import Origin
from jaxce.search.network.fronts import tally
from jaxce.search.network.fronts.explore import Walkers, kernel
from jaxce.search.network.fronts.front import PlanFront, boxed
from jaxce.search.run import Run

_HEAT = 1e-3, 0.1  # the range of the walkers', in typical moves
_TURNS = 64
_CELLS, _GPU_CELLS = 2**22, 2**26  # turns x steps x lanes, of the picks that a tile returns
_GPU_LANES = 2**12
_GROWTH = 1.25  # of a plan's trips, as when smaller trains take over


class Steering:
    """The host's side: where each iteration should look, and what it has found.

    Its grid and its kernel's shape are sized by the plans that the front has when it is made.
    """

    def __init__(self, run: Run[PlanFront], tiles: int, on_cpu: bool) -> None:
        self.front, self.tiles = run.best, tiles
        self.random = np.random.default_rng(run.problem.search.seed)
        judge, (scores, plans) = self.front.judge, self.front.points
        judge.consider(judge.replay(Along(from_picks(plans[0]))))  # which sizes the grid
        self.ticks = start.search_ticks(judge)
        self.units = tally.units(self.ticks, self.front.names).astype(float)
        self.trains, trips = len(self.ticks.network.kind), max(map(len, plans))
        # Those of a plan with no trips: each train stops, and may first end a trip under way.
        self.idle_steps = self.trains + len(judge.begun.rows)
        steps = 2 * math.ceil(_GROWTH * trips) + self.idle_steps + self.trains + SPARE_STEPS
        steps += -steps % 32  # so that like problems share a kernel
        lanes = devices.CPU_TILE if on_cpu else max(devices.shrunk(_GPU_LANES), devices.CPU_TILE)
        self.turns = int(np.clip((_CELLS if on_cpu else _GPU_CELLS) // (steps * lanes), 1, _TURNS))
        self.shape = Shape(steps, lanes, None if on_cpu else self.turns)
        # [criteria], by how much one move typically changes a cost
        self.grain = 1 + np.abs(scores / self.units).max(axis=1) / trips

    @property
    def has_room(self) -> bool:
        """For every plan that the front has now."""
        trips = max(map(len, self.front.points[1]))
        return 2 * trips + self.idle_steps <= self.shape.steps

    def next_round(self) -> tuple[np.ndarray, Walkers]:
        """The `corner` and the `tiles` for the kernel."""
        (scores, plans), count = self.front.points, self.tiles * self.shape.lanes // NEIGHBOURS
        costs = scores / self.units
        corner, scale = frame(costs, self.grain)
        weights = draw_aims(self.random, len(costs), count) / scale[:, None]
        starts = cost(costs[:, None], weights[..., None], corner).argmin(axis=1)
        boldness = between(self.random, _HEAT, count)
        heat = boldness * (self.grain[:, None] * weights).sum(axis=0)
        picks = np.full((self.shape.steps, count), NO_PICK, np.int32)
        for walker, plan in enumerate(plans[starts]):
            picks[: 2 * len(plan) : 2, walker] = plan  # a trip takes two steps
        steps = 2 * (picks >= 0).sum(axis=0, dtype=np.int32) + self.idle_steps
        floats = (values.astype(np.float32) for values in (costs[:, starts], weights, heat))
        keys = self.random.integers(2**32, size=(self.tiles, 2), dtype=np.uint32)
        stacked = (np.stack(np.split(x, self.tiles, axis=-1)) for x in (picks, steps, *floats))
        return corner, Walkers(keys, *stacked)

    def absorb(self, walkers: Walkers, picks: np.ndarray, costs: np.ndarray) -> None:
        """Take in the kernel's `picks` [tiles, turns, steps, lanes] and their `costs`."""
        flat = np.moveaxis(costs, 2, 0).reshape(len(self.units), -1)
        whole = np.flatnonzero(np.isfinite(flat[0]))
        scores = flat[:, whole] * self.units
        if len(new := self.front.newcomers(scores)):
            tile, turn, lane = np.unravel_index(whole[new], costs[:, :, 0].shape)
            self.front.offer(scores[:, new], boxed(picks[tile, turn, :, lane]))
        first_moves = np.abs(costs[:, 0] - np.tile(walkers.costs, NEIGHBOURS))
        for at, changes in enumerate(first_moves.swapaxes(0, 1)):
            if len(changes := changes[(changes >= 1) & np.isfinite(changes)]):
                self.grain[at] += 0.3 * (np.median(changes) - self.grain[at])


class _Explorer:
    """The kernel that suits a `Steering`, with the tables that it takes."""

    def __init__(self, steering: Steering, mesh: Any) -> None:
        self.steering, self.mesh, ticks = steering, mesh, steering.ticks
        network, judge = ticks.network, steering.front.judge
        origin = Origin.at(network, judge.origin(ticks), trip=0)
        sums = tally.Tally.of(judge.begun.rows, float(judge.ticks.size / ticks.size))
        begun = tally.Tally(*map(np.float32, sums))
        self._tables = devices.share(mesh, (network, Spares.of(network), origin, begun))
        jitted = kernel(mesh, steering.front.names, steering.shape, steering.turns)
        self.compile = partial(jitted.compile, *self._arguments(*steering.next_round()))

    def _arguments(self, corner: np.ndarray, tiles: Walkers) -> tuple[Any, ...]:
        return *self._tables, devices.share(self.mesh, corner), devices.split(self.mesh, tiles)

    def fetch(self, compiled: Any, corner: np.ndarray, tiles: Walkers) -> tuple[Any, Any]:
        return jax.device_get(compiled(*self._arguments(corner, tiles)))


def search(run: Run[PlanFront], device: str, find_ends: Callable[[], None]) -> StopReason:
    """`find_ends` adds to the front before the walkers set out."""
    settings, clock = run.problem.search, run.clock
    found = devices.find_devices(device) if device == "gpu" else devices.cores()
    # A run that is limited by its work must repeat on any number of devices.
    tiles = 2 if settings.iterations or settings.evaluations else len(found)
    mesh, on_cpu = devices.mesh_of(found[:tiles]), found[0].platform == "cpu"
    explorer = _Explorer(Steering(run, tiles, on_cpu), mesh)
    # On a cold cache there may be time for only one kernel, and this one improves the ends too.
    if clock.remaining() > 2 * effort.COMPILATION:
        clock.prepare(explorer.compile)
    find_ends()
    if clock.remaining() <= 0:
        return "time_limit"
    if not explorer.steering.has_room:
        explorer = _Explorer(Steering(run, tiles, on_cpu), mesh)
    run.device, steering, pace = devices.describe(found[:tiles]), explorer.steering, Pace()
    compiled = clock.prepare(explorer.compile)
    while compiled and clock.remaining() > pace.seconds:
        pace.start()
        corner, walkers = steering.next_round()
        if not (outputs := clock.call(partial(explorer.fetch, compiled, corner, walkers))):
            break
        steering.absorb(walkers, *outputs)
        clock.reserve = run.best.replay_seconds
        run.iterations += 1
        run.evaluations += tiles * steering.turns * steering.shape.lanes
        run.report(run.iterations / (settings.iterations or math.inf))
        if run.iterations == settings.iterations:
            return "iterations"
        pace.note(1)
    return "time_limit"
