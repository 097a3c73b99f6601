"""Apply the work of one tile to a batch of any size: on every device, or inside a user's trace."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.custom_batching import custom_vmap
from jax.sharding import Mesh

from jaxce.engine.arrays import Array, T, namespace, once
from jaxce.environment.tables import Tables
from jaxce.errors import InputError
from jaxce.runtime import backends, devices, kernels
from jaxce.runtime.devices import Layout
from jaxce.runtime.recovery import recovering

# Given the tables, the layout, a plan's most trips and a tile's items [tile, ...], it gives arrays
# [tile, ...].
Work = Callable[[Tables, Layout, int, Array], Any]

_SLICE_LANES, _SLICE_TRIPS = 2**12, 2**19  # the most in one call to a CPU's device
_GPU_TRIPS = 2**27  # lanes times trips, on one card
_IN_FLIGHT = 3  # slices, so that the devices never wait for the host


def is_traced(value: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def numbers(value: Any, name: str) -> Array:
    """An array. JAX's is left on its device, and any other whose values are known is NumPy's."""
    try:
        if not isinstance(value, jax.Array):
            value = jnp.asarray(value) if is_traced(value) else np.asarray(value)
    except (TypeError, ValueError):
        raise InputError("expected an array of numbers, with rows of one length", (name,)) from None
    if not any(jnp.issubdtype(value.dtype, kind) for kind in (jnp.integer, jnp.floating, bool)):
        raise InputError(f"expected real numbers, not {value.dtype.name}", (name,))
    return value


def narrowed(items: Array) -> Array:
    """Wide integers in 32 bits, where JAX would wrap 2^32 + 1 round to 1."""
    if items.dtype.kind not in "iu" or items.dtype.itemsize <= 4:
        return items
    return items.clip(-1 if items.dtype.kind == "i" else 0, 2**31 - 1).astype(np.int32)


def varying(values: T, *others: Any) -> T:
    """`values`, typed to vary over every axis of a `shard_map` that they or the `others` do.

    JAX refuses a loop whose carry begins alike on all devices, and then differs.
    """
    if not jax.sharding.get_abstract_mesh().manual_axes:
        return values
    flags = (lax.full_like(leaf, 0, bool, ()) for leaf in jax.tree.leaves((values, others)))
    either = reduce(jnp.logical_or, flags)
    return jax.tree.map(lambda leaf: jnp.where(either, leaf, leaf), values)


def layout_for(platform: str, lanes: int, length: int, cpu_tile: int = devices.CPU_TILE) -> Layout:
    """For one device with so many `lanes`, each of which holds a plan of this `length`."""
    layout = devices.choose_layout(platform, lanes)
    if layout.broadcast:
        return layout._replace(tile=cpu_tile)
    affordable = devices.next_power(devices.shrunk(_GPU_TRIPS) // length + 1) // 2
    return layout._replace(tile=min(layout.tile, max(affordable, devices.CPU_TILE)))


def apply(
    work: Work,
    tables: Tables,
    length: int,
    items: Array,
    axes: int,
    cpu_tile: int = devices.CPU_TILE,
    suits_gpu: bool = False,
) -> Any:
    """`work` on `items`, each of which fills the last `axes`. The others are the batch's.

    Outside a trace it keeps to the cores, unless it `suits_gpu` by scripts/gpu_report.py.
    """
    backends.start()
    batch = items.shape[: items.ndim - axes]
    flat = items.reshape(math.prod(batch), *items.shape[len(batch) :])
    # Under jit, even an array that depends on nothing is traced.
    if is_traced((tables, flat, lax.iota(np.int32, 1))) or not len(flat):
        found = _in_trace(work, length, cpu_tile)(tables, narrowed(flat))
    else:

        def attempt(device: str) -> Any:
            chosen = devices.devices_for(device, len(flat)) if suits_gpu else devices.cores()
            return _on_devices(chosen, work, tables, length, cpu_tile, flat)

        found = recovering(attempt, "auto")
    return jax.device_put(jax.tree.map(lambda part: part.reshape(batch + part.shape[1:]), found))


def _in_tiles(
    work: Work, layout: Layout, length: int, tables: Tables, items: Array, used: Array = None
) -> Any:
    """If only so many of the first `items` are `used`, a CPU skips the tiles that follow them."""

    def one(both: tuple[Array, Array]) -> Any:
        first, tile = both
        compute = partial(work, tables, layout, length, tile)
        return compute() if used is None else once(used - first, compute)

    lanes = len(items) + -len(items) % layout.tile
    tiles = _padded(items, lanes).reshape(lanes // layout.tile, layout.tile, *items.shape[1:])
    found = lax.map(one, (jnp.arange(0, lanes, layout.tile, dtype=np.int32), tiles))
    return jax.tree.map(lambda part: part.reshape(lanes, *part.shape[2:])[: len(items)], found)


def _padded(items: Array, count: int, axis: int = 0) -> Array:
    if count == items.shape[axis]:
        return items
    widths = [(0, count - size if at == axis else 0) for at, size in enumerate(items.shape)]
    return namespace(items).pad(items, widths)


@cache
def _in_trace(work: Work, length: int, cpu_tile: int) -> Callable[[Tables, Array], Any]:
    """`vmap` only makes its batch longer, since tiles are faster than a mapped step."""

    def tiled(tables: Tables, items: Array) -> Any:
        layout = layout_for(jax.default_backend(), len(items), length, cpu_tile)
        layout = layout._replace(tile=min(layout.tile, max(len(items), 1)))
        # If XLA saw that the tables are constants, it would undo every `arrays.once`.
        tables = lax.optimization_barrier(tables)
        return _in_tiles(work, layout, length, *varying((tables, items)))

    mappable = custom_vmap(tiled)

    @mappable.def_vmap
    def mapped(size: int, is_mapped: Any, tables: Tables, items: Array) -> tuple[Any, Any]:
        if any(jax.tree.leaves(is_mapped[0])):  # stacked problems
            axes = jax.tree.map(lambda has_axis: 0 if has_axis else None, tuple(is_mapped))
            found = jax.vmap(tiled, axes)(tables, items)
        else:
            batch = items.shape[:2]
            found = mappable(tables, items.reshape(math.prod(batch), *items.shape[2:]))
            found = jax.tree.map(lambda part: part.reshape(batch + part.shape[1:]), found)
        return found, jax.tree.map(lambda _: True, found)

    return jax.jit(mappable)


@cache
def _kernel(work: Work, mesh: Mesh, layout: Layout, length: int) -> kernels.Kernel:
    inputs = devices.SHARED, devices.SPLIT, devices.SHARED
    jitted = devices.spread(mesh, partial(_in_tiles, work, layout, length), inputs)
    return kernels.Kernel(jitted, mesh, repr((work.__module__, work.__name__, layout, length)))


@dataclass(frozen=True)
class _Job:
    """All that a compiled slice depends on. Arrays have no hash, so tables go by identity."""

    work: Work
    mesh: Mesh
    layout: Layout
    length: int
    items: jax.ShapeDtypeStruct  # of one slice
    identity: int
    tables: Tables = field(compare=False)


@lru_cache(maxsize=16)
def _prepared(job: _Job) -> Callable[..., Any]:
    """Putting the tables on the devices takes longer than a small batch does."""
    tables = devices.share(job.mesh, job.tables)
    items = devices.split(job.mesh, np.zeros(job.items.shape, job.items.dtype))
    kernel = _kernel(job.work, job.mesh, job.layout, job.length)
    return partial(kernel.compile(tables, items, devices.share(job.mesh, np.int32(0))), tables)


def _on_devices(
    found: list[Any], work: Work, tables: Tables, length: int, cpu_tile: int, items: Array
) -> Any:
    """Every slice has one shape, so a CPU compiles once, whatever the sizes of the batches."""
    mesh, platform = devices.mesh_of(found), found[0].platform
    layout = layout_for(platform, -(-len(items) // len(found)), length, cpu_tile)
    tiles = min(_SLICE_LANES, _SLICE_TRIPS // length) // layout.tile if layout.broadcast else 1
    room = layout.tile * max(tiles, 1)  # on each device
    width = len(found) * room
    if platform == "cpu":
        items = np.asarray(items)
    shape = jax.ShapeDtypeStruct((width, *items.shape[1:]), narrowed(items[:0]).dtype)
    run = _prepared(_Job(work, mesh, layout, length, shape, id(tables), tables))

    def start(part: Array) -> tuple[Any, int]:
        """A slice that is not full is still shared out evenly."""
        share = -(-len(part) // len(found))
        shares = _padded(part, share * len(found)).reshape(len(found), share, *part.shape[1:])
        filled = _padded(shares, room, axis=1).reshape(shape.shape)
        return run(devices.split(mesh, filled), np.int32(share)), share

    def finish(started: Any, share: int) -> Any:
        def used(part: Array) -> np.ndarray:
            shares = np.asarray(part).reshape(len(found), room, *part.shape[1:])
            return shares[:, :share].reshape(-1, *part.shape[1:])

        return jax.tree.map(used, started)

    running, ended = deque[tuple[Any, int]](), []
    for first in range(0, len(items), width):
        running.append(start(narrowed(items[first : first + width])))
        if len(running) == _IN_FLIGHT:
            ended.append(finish(*running.popleft()))
    ended += [finish(*each) for each in running]
    return jax.tree.map(lambda *parts: np.concatenate(parts)[: len(items)], *ended)
