"""Annealing for a GPU: thousands of chains at once, on an ending of fixed length.

Every chain sets out from the best sequence, with its own temperature, and only the best that any
of them sees comes back. The trips before the ending are simulated once, on the host.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxce.engine.arrays import Array
from jaxce.model.cycle import objectives
from jaxce.model.cycle.objectives import Model
from jaxce.model.cycle.population import INFEASIBLE
from jaxce.runtime import devices, kernels
from jaxce.search.cycle.auto import anneal as annealing

_LAYOUT = devices.Layout(devices.CPU_TILE, broadcast=False)  # one chain's neighbours
_ROUNDS, _LEAST_ENDING = 4, 64


@kernels.cached
def kernel(mesh: Any, ending: int) -> Any:
    def best(model: Model, root: Any, task: annealing.AnnealTask, hot: Array, keys: Array) -> Any:
        def chain(hot: Array, key: Array) -> tuple[Array, Array]:
            return annealing.search(model, _LAYOUT, task._replace(hot=hot, key=key), root, ending)

        records, sequences = jax.vmap(chain)(hot, keys)
        lateness, spans = records.T
        winner = jnp.where(lateness == lateness.min(), spans, INFEASIBLE).argmin()
        return records[winner][None], sequences[winner][None]

    return devices.spread(mesh, best, (*[devices.SHARED] * 3, devices.SPLIT, devices.SPLIT))


class Chains:
    """The compiled chains for one problem, with up to so many `lanes` on each device."""

    def __init__(self, model: Model, found: Sequence[Any], lanes: int) -> None:
        self.model, self.mesh = model, devices.mesh_of(found)
        self.length = int(model.cycle.trips.sum())
        self.ending = min(self.length, max(_LEAST_ENDING, _ROUNDS * len(model.cycle.available)))
        self.count = max(1, lanes // _LAYOUT.tile) * len(found)
        self.lanes = self.count * _LAYOUT.tile
        self._root = lru_cache(1)(self._root_of)
        keys = np.zeros((self.count, 2), np.uint32)
        task = self.task([0] * self.length, 0, 0, 0)
        example = self._arguments(task, np.zeros(self.count, np.float32), keys, (0,))
        self._run = kernel(self.mesh, self.ending).compile(*example)

    def task(
        self, sequence: Sequence[int], moves: int, cold: float, urgency: float
    ) -> annealing.AnnealTask:
        counts = np.int32(self.length - self.ending), np.int32(moves)
        heat = np.float32(cold), np.float32(cold)
        key = np.zeros(2, np.uint32)
        return annealing.AnnealTask(
            np.array(sequence[: self.length], np.int32), *counts, *heat, key, np.float32(urgency)
        )

    def anneal(self, task: annealing.AnnealTask, hot: np.ndarray, keys: np.ndarray) -> Any:
        """The best (lateness, span) and its sequence. `hot` and `keys` are by chain."""
        kept = tuple(task.sequence[: task.first].tolist())
        records, sequences = jax.device_get(self._run(*self._arguments(task, hot, keys, kept)))
        return min(zip(map(tuple, records.tolist()), sequences, strict=True), key=lambda x: x[0])

    def _arguments(
        self, task: annealing.AnnealTask, hot: Array, keys: Array, kept: tuple[int, ...]
    ) -> Any:
        shared = devices.share(self.mesh, (self.model, self._root(kept), task))
        return *shared, *devices.split(self.mesh, (hot, keys))

    def _root_of(self, kept: tuple[int, ...]) -> Any:
        def enter(both: Any, row: tuple[int, int]) -> Any:
            return objectives.send(
                self.model, np.int32(row[0]), both[0], both[1], np.array(row[1:], np.int32)
            )

        root = reduce(enter, enumerate(kept), objectives.begin(self.model, (), (1,)))
        root = jax.tree.map(lambda values: values[..., 0].astype(np.int32), root)
        return root if self.model.dues else root[0]
