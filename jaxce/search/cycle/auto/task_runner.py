"""Run beam passes and annealing chains on the devices, one task on each."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

from jaxce.model.cycle.objectives import Model
from jaxce.model.cycle.step import Cycle
from jaxce.objective import Cost
from jaxce.runtime import devices, kernels
from jaxce.runtime.devices import Layout, next_power
from jaxce.search.clock import Clock, compile_together
from jaxce.search.cycle.auto import anneal, beam
from jaxce.search.cycle.auto.shapes import padded_length, with_spare_silos
from jaxce.search.cycle.auto.weights import Weights
from jaxce.search.effort import state_rows, task_effort

_GPU_TILE = 2048
_CELLS = 2**21  # of one device's beam, per 128 lanes of tile
_TRAIL = 2**22


def _one_each(mesh: Mesh, work: Callable[..., Any], split: int, **options: Any) -> Any:
    """`work(cycle, *rest)` on every device. `rest` and the result have a leading device axis."""

    def here(cycle: Cycle, *rest: Any) -> Any:
        result = work(cycle, *jax.tree.map(lambda values: values[0], rest))
        return jax.tree.map(lambda values: values[None], result)

    return devices.spread(mesh, here, (devices.SHARED, *[devices.SPLIT] * split), **options)


@kernels.cached
def beam_kernel(mesh: Mesh, layout: Layout) -> Any:
    def search(cycle: Cycle, task: beam.BeamTask, space: beam.Workspace) -> Any:
        return beam.search(cycle, layout, task, space)

    return _one_each(mesh, search, 2, donate_argnums=2)


@kernels.cached
def anneal_kernel(mesh: Mesh, layout: Layout) -> Any:
    return _one_each(mesh, lambda model, task: anneal.search(model, layout, task), 1)


def choose_layout(platform: str) -> Layout:
    """A GPU takes as long over a narrow tile as over a wide one, so it gets a wide one."""
    return Layout(devices.CPU_TILE, True) if platform == "cpu" else Layout(_GPU_TILE, False)


def _widened(task: beam.BeamTask, silos: int) -> beam.BeamTask:
    """With weights for the spare silos too."""
    penalties, rush = (
        np.resize(each, silos) for each in (task.weights.penalties, task.weights.rush)
    )
    return task._replace(weights=task.weights._replace(penalties=penalties, rush=rush))


class TaskRunner:
    """The compiled searches for one problem. Work is in seconds of one reference core."""

    def __init__(
        self, clock: Clock, model: Model, found: Sequence[jax.Device], layout: Layout
    ) -> None:
        self.clock, self.layout, self.count = clock, layout, len(found)
        self.mesh = devices.mesh_of(found)
        model = with_spare_silos(model)
        cycle, tile = model.cycle, layout.tile
        rows = state_rows(cycle)
        scale = tile // devices.CPU_TILE
        self.slots = min(2**20, max(tile, next_power(_CELLS * scale // rows) // 2))
        self.room = _TRAIL * scale
        self.padded = padded_length(model)
        self.beam_effort, self.anneal_effort = task_effort(model)

        dues = model.dues
        self.lateness_ticks = 2 ** int(model.shifts["lateness"]) / int(dues.parts) if dues else 0
        self.model = devices.share(self.mesh, model)
        self.cycle = self.model.cycle
        space = beam.workspace(cycle, tile, self.slots, self.room)
        self.space = devices.split(
            self.mesh, jax.tree.map(lambda x: np.broadcast_to(x, (self.count, *x.shape)), space)
        )

    def examples(self) -> list[tuple[kernels.Kernel, tuple[Any, ...]]]:
        """The beam's kernel and the annealer's, each with arguments of the right shape."""
        sequence, zero, one, key = self.pad([]), np.int32(0), np.float32(1), np.zeros(2, np.uint32)
        weights = Weights(one, one, one, one, *np.ones((2, len(self.cycle.trips)), np.float32))
        passing = self._stack([beam.BeamTask(sequence, zero, zero, zero, weights, key)])
        cooling = self._stack([anneal.AnnealTask(sequence, zero, zero, one, one, key)])
        return [
            (beam_kernel(self.mesh, self.layout), (self.cycle, passing, self.space)),
            (anneal_kernel(self.mesh, self.layout), (self.model, cooling)),
        ]

    def compile(self, spare: Callable[[], None] = lambda: None) -> None:
        """Compile both kernels side by side. `spare` is called once that needs only one core."""
        self._beam, self._anneal = compile_together(self.examples(), spare)

    def pad(self, sequence: Sequence[int] | np.ndarray) -> np.ndarray:
        return np.pad(np.asarray(sequence, np.int32), (0, self.padded - len(sequence)))

    def beam(self, tasks: Sequence[beam.BeamTask]) -> list[np.ndarray]:
        """Each task's sequence."""
        found = []
        for batch in self._batches([_widened(task, len(self.cycle.trips)) for task in tasks]):
            sequences, self.space = self._beam(self.cycle, self._stack(batch), self.space)
            found += list(self._fetch(sequences)[: len(batch)])
        return found

    def anneal(self, tasks: Sequence[anneal.AnnealTask]) -> list[tuple[Cost, np.ndarray]]:
        """Each task's best cost and sequence."""
        found = []
        for batch in self._batches(tasks):
            costs, sequences = map(self._fetch, self._anneal(self.model, self._stack(batch)))
            found += list(zip(map(tuple, costs.tolist()), sequences, strict=True))[: len(batch)]
        return found

    def _batches(self, tasks: Sequence[Any]) -> list[Sequence[Any]]:
        return [tasks[at : at + self.count] for at in range(0, len(tasks), self.count)]

    def _stack(self, tasks: Sequence[Any]) -> Any:
        tasks = [*tasks, *[tasks[-1]] * (self.count - len(tasks))]
        return devices.split(self.mesh, jax.tree.map(lambda *parts: np.stack(parts), *tasks))

    def _fetch(self, result: Any) -> np.ndarray:
        """Wait for `result`, while the progress bar, Ctrl-C and the time limit still work."""
        while not result.is_ready():
            if self.clock.remaining() <= 0:
                raise TimeoutError
            self.clock.tick()
            time.sleep(0.001)
        return jax.device_get(result)
