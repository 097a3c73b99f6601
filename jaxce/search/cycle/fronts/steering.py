"""Multi-objective cross entropy, with local moves on the members of the archive.

Each matrix learns from the distinct points that best suit its aim, a weighting of the objectives,
and takes a new aim once it has converged. Walkers set out from the archive in every iteration,
each with an aim of its own. While the archive improves, most proposals are local moves. When it
stalls, more are drawn from the matrices and the walkers grow bolder; if that fails too, the search
begins again from fresh draws, and then returns to the best of both.
"""

import math
from functools import partial
from typing import Any

import jax
import numpy as np

from jaxce.errors import InputError
from jaxce.result import StopReason
from jaxce.runtime import devices
from jaxce.search.aims import cost, draw_aims, frame
from jaxce.search.archive import Archive
from jaxce.search.clock import Pace
from jaxce.search.cycle.ce.sizing import ELITE
from jaxce.search.cycle.fronts.explore import Tile, kernel
from jaxce.search.cycle.fronts.start import Front
from jaxce.search.run import Run

LANES = devices.CPU_TILE
_MOST_DRAWS = 16  # turns of an iteration in which the lanes draw from their matrix
_SAMPLES_EACH = _MOST_DRAWS * LANES
_MOST_CELLS = 2**30  # trips in all the proposals of an iteration, which are kept until it ends
_GPU_TILES = 64
_HEAT = 0.15, 0.75  # the boldest walker's, in typical moves: while improving, and when stalled
_WALK = 2**13  # trips that a lane simulates in an iteration


class Steering:
    """The host's side: where each iteration should look, and what it learns."""

    def __init__(self, run: Run[Front], tiles: int, turns: int) -> None:
        self.run, self.tiles, self.turns = run, tiles, turns
        trips = run.best.scoring.model.cycle.trips
        length = int(trips.sum())
        self.prior = np.tile((trips / length).astype(np.float32), (length, 1))
        # [objectives], by how much one move typically changes a score
        self.grain = 1 + run.best.points[0].min(axis=1) / length
        # Iterations to wait for a new point: enough to try each move of one sequence a few times.
        self.patience = max(6, 4 * length**2 // (tiles * turns * LANES))
        self._begin(run.best)

    def _begin(self, archive: Archive) -> None:
        self.archive = archive  # the run's own, or a fresh one that feeds it
        self.matrices = np.stack([self.prior] * self.tiles)  # [tiles, trips, silos]
        self.aims = self._aims(self.tiles)  # [objectives, tiles]
        self.stale = 0  # iterations since the archive last changed

    @property
    def draws(self) -> int:
        return min(1 + self.stale, _MOST_DRAWS, self.turns // 2)

    def _aims(self, count: int) -> np.ndarray:
        return draw_aims(self.run.best.random, len(self.run.best.scoring.names), count)

    def next_round(self) -> tuple[np.ndarray, np.int32, Tile]:
        """The `origin`, `draws` and `tiles` for the kernel."""
        random, (scores, sequences) = self.run.best.random, self.archive.points
        origin, scale = frame(self.archive.points[0], self.grain)
        weights = (self._aims(self.tiles * LANES) / scale[:, None]).astype(np.float32)
        starts = cost(scores[:, None], weights[..., None], origin).argmin(axis=1)
        boldness = np.interp(self.stale, (0, self.patience), _HEAT) * 30 ** -random.random(
            len(starts)
        )
        heat = boldness * (self.grain[:, None] * weights).sum(axis=0)
        lanes = sequences[starts].T, scores[:, starts], weights, heat.astype(np.float32)
        keys = random.integers(2**32, size=(self.tiles, 2), dtype=np.uint32)
        stacked = (np.stack(np.split(values, self.tiles, axis=-1)) for values in lanes)
        return origin, np.int32(self.draws), Tile(keys, self.matrices, *stacked)

    def absorb(self, tiles: Tile, proposals: np.ndarray, scores: np.ndarray) -> None:
        """Learn from the kernel's `proposals` [tiles, turns, trips, lanes] and their `scores`."""
        draws, kept = self.draws, self.run.best
        flat = _columns(scores)
        if len(new := self.archive.newcomers(flat)):
            tile, turn, lane = np.unravel_index(new, (self.tiles, self.turns, LANES))
            for archive in {kept, self.archive}:
                archive.offer(flat[:, new], proposals[tile, turn, :, lane])
        self.stale = 0 if len(new) else self.stale + 1
        for at, changes in enumerate(np.abs(scores[:, draws] - tiles.scores).swapaxes(0, 1)):
            if changes.any():
                self.grain[at] += 0.3 * (np.median(changes[changes > 0]) - self.grain[at])
        if self.stale < self.patience:
            for at in range(self.tiles):
                self._learn(at, _columns(scores[at, :draws]), _columns(proposals[at, :draws]).T)
        elif self.archive is kept:
            drawn = _columns(scores[:, 0]), _columns(proposals[:, 0]).T
            self._begin(Archive(*drawn, kept.capacity))
        else:
            self._begin(kept)

    def _learn(self, at: int, scores: np.ndarray, sequences: np.ndarray) -> None:
        """Update matrix `at` from its draws, by the paper's equation 3 and smoothing."""
        settings, (origin, scale) = (
            self.run.problem.search,
            frame(self.archive.points[0], self.grain),
        )
        # One sequence for each distinct point, or a plateau would crowd out all the others.
        distinct = np.unique(cost(scores, self.aims[:, at] / scale, origin), return_index=True)[1]
        elites = sequences[distinct[: math.ceil((settings.elite or ELITE) * len(sequences))]]
        if len(distinct) <= len(sequences) // 32:
            self.matrices[at], self.aims[:, at] = self.prior, self._aims(1)[:, 0]
            return
        length, silos = self.prior.shape
        counts = np.bincount((np.arange(length) * silos + elites).ravel(), minlength=length * silos)
        shares = counts.reshape(length, silos) / len(elites)
        smoothing = np.take(settings.smoothing, self.run.iterations, mode="clip")
        self.matrices[at] += smoothing * (shares - self.matrices[at])


def _columns(values: np.ndarray) -> np.ndarray:
    """[..., rows, lanes] as [rows, proposals]."""
    return np.moveaxis(values, -2, 0).reshape(values.shape[-2], -1)


def search(run: Run[Front], device: str) -> StopReason:
    settings, found = run.problem.search, devices.devices_for(device, _GPU_TILES * LANES)
    on_cpu, length = found[0].platform == "cpu", sum(run.problem.trips)
    # Short sequences take more turns, so that the host's share of an iteration stays small.
    turns = min(128, max(16, _WALK // length))
    tiles = -(-settings.samples // _SAMPLES_EACH) if settings.samples else 2
    most = _MOST_CELLS // (turns * LANES * length)
    if tiles > most:
        detail = f"too many for pareto on {length:,} trips; use at most {most * _SAMPLES_EACH:,}"
        raise InputError(detail, ("search", "samples"))
    if not (settings.iterations or settings.evaluations):
        # The clock keeps this run from repeating anyway, so let it fill every device.
        tiles = min(most, max(tiles, len(found) * (1 if on_cpu else _GPU_TILES)))
    run.problem = run.problem.replace(search=settings.replace(samples=tiles * _SAMPLES_EACH))
    found = found[:tiles]
    run.device, mesh = devices.describe(found), devices.mesh_of(found)
    steering, model = Steering(run, tiles, turns), devices.share(mesh, run.best.scoring.model)
    # The first tiles are repeated until every device has as many as the others.
    padded = np.arange(tiles + -tiles % len(found)) % tiles

    def arguments(origin: np.ndarray, draws: np.int32, stack: Tile) -> tuple[Any, ...]:
        stack = devices.split(mesh, jax.tree.map(lambda values: values[padded], stack))
        return model, *devices.share(mesh, (origin, draws)), stack

    course, layout = steering.next_round(), devices.Layout(LANES, broadcast=on_cpu)
    explore = run.clock.compile(
        kernel(mesh, layout, run.best.scoring.names, turns), *arguments(*course)
    )

    def fetch(*inputs: Any) -> list[np.ndarray]:
        return [values[:tiles] for values in jax.device_get(explore(*inputs))]

    pace = Pace()
    while explore and run.clock.remaining() > pace.seconds:
        pace.start()
        # One iteration of a huge problem could outlast the time limit.
        if not (outputs := run.clock.call(partial(fetch, *arguments(*course)))):
            break
        steering.absorb(course[2], *outputs)
        run.iterations += 1
        run.evaluations += tiles * turns * LANES
        run.report(run.iterations / (settings.iterations or math.inf))
        if run.iterations == settings.iterations:
            return "iterations"
        course = steering.next_round()
        pace.note(1)
    return "time_limit"
