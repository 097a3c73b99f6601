"""Where a population runs, and how it is cut into tiles."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxce.errors import InputError, warn
from jaxce.runtime import backends

AXIS = "device"
SPLIT, SHARED = PartitionSpec(AXIS), PartitionSpec()

# A CPU tile stays in the first-level cache. LLVM unrolls, and then fails to vectorise, much
# smaller ones. A GPU tile is as large as it takes to fill the device.
CPU_TILE = 128
GPU_TILE = 2**19
# A small state leaves room in that cache for a wider tile, and so fewer turns of a loop.
_WIDE_TILE, _FEW_ROWS = 512, 12
# With fewer lanes, a GPU would spend most of its time launching kernels.
LEAST_GPU_LANES = 2**17

halvings = 0  # of the GPU's tile, each after it has run out of memory


class Layout(NamedTuple):
    """How one device works through its candidates. No result depends on it."""

    tile: int  # candidates simulated together, on the last axis
    broadcast: bool  # broadcast the step over a tile (CPU), or else vmap it

    def lift(self, one: Callable[..., Any]) -> Callable[..., Any]:
        """A function of one candidate as a function of a tile."""
        return one if self.broadcast else jax.vmap(one, in_axes=-1, out_axes=-1)


def choose_layout(platform: str, candidates: int, rows: int | None = None) -> Layout:
    """For a device of `platform` that has so many candidates, each with a state of so many rows."""
    if platform == "cpu":
        is_wide = rows is not None and rows <= _FEW_ROWS and candidates >= 16 * _WIDE_TILE
        return Layout(_WIDE_TILE if is_wide else CPU_TILE, broadcast=True)
    return Layout(min(shrunk(GPU_TILE), max(CPU_TILE, next_power(candidates))), broadcast=False)


def shrunk(lanes: int) -> int:
    """So many `lanes` of a GPU, halved for each time that it has run out of memory."""
    return lanes >> halvings


def is_short_of_memory(platform: str) -> bool:
    return platform != "cpu" and halvings > 0


def next_power(count: int) -> int:
    """The least power of two that is at least `count`."""
    return 1 << (count - 1).bit_length()


def find_devices(device: str) -> list[jax.Device]:
    """Every device of this process of the kind "cpu" or "gpu"; for "auto", JAX's default kind."""
    cause = backends.start()
    if cause and device == "gpu":
        raise InputError(f"the GPU cannot start ({cause}); free or mend it, or use --device cpu")
    if cause and device == "auto":
        warn(f"the GPU cannot start ({cause}), so the work is done on the CPU")
    try:
        return jax.local_devices(backend=None if device == "auto" else device)
    except RuntimeError as failure:
        if device != "gpu":
            raise InputError(f"JAX cannot start ({failure}); check JAX_PLATFORMS") from None
        raise InputError(
            "JAX sees no GPU. With an NVIDIA card and driver, install the cuda extra "
            "(pip install '.[cuda]' in the jaxce folder); or else use --device cpu"
        ) from None


def devices_for(device: str, lanes: int) -> list[jax.Device]:
    """Where to simulate so many `lanes` at once. Under "auto", a few stay on the cores."""
    return cores() if device == "auto" and lanes < LEAST_GPU_LANES else find_devices(device)


def cores() -> list[jax.Device]:
    """The CPU's devices, unless the user has told JAX to leave them out."""
    try:
        return find_devices("cpu")
    except InputError:
        return find_devices("auto")


def gpus(device: str) -> list[jax.Device]:
    """Those that may work beside the cores."""
    found = [] if device == "cpu" else find_devices(device)
    return [one for one in found if one.platform != "cpu" and one not in cores()]


def mesh_of(devices: Sequence[jax.Device]) -> Mesh:
    return Mesh(np.array(devices), (AXIS,))


def spread(
    mesh: Mesh, work: Callable[..., Any], inputs: Any, outputs: Any = SPLIT, **options: Any
) -> Any:
    """`work`, jitted to run on every device. Each input and output is `SPLIT` or `SHARED`."""
    mapped = jax.shard_map(work, mesh=mesh, in_specs=inputs, out_specs=outputs, check_vma=False)
    return jax.jit(mapped, **options)


def share(mesh: Mesh, values: Any) -> Any:
    """A copy of `values` on every device."""
    return jax.device_put(values, NamedSharding(mesh, SHARED))


def split(mesh: Mesh, values: Any) -> Any:
    """`values`, cut along their first axis into a part for each device."""
    return jax.device_put(values, NamedSharding(mesh, SPLIT))


def describe(devices: Sequence[jax.Device]) -> str:
    return f"{len(devices)} x {devices[0].device_kind}"
