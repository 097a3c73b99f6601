"""A card that can be made to fail, played by the last of the CPU's devices."""

import inspect

import jax
from jax.errors import JaxRuntimeError

from jaxce.runtime import devices
from jaxce.runtime.kernels import Kernel

NO_MEMORY = "RESOURCE_EXHAUSTED: Out of memory while trying to allocate 4096 bytes."
# By name: the kind of use that fails, the numbers (from 1) of the uses that do, and the error.
FAULTS = {
    "full": ("transfer", range(1, 10**9), JaxRuntimeError(NO_MEMORY)),
    "no compiler": ("compile", range(1, 10**9), JaxRuntimeError("INTERNAL: ptxas is missing")),
    "short at first": ("call", [1], JaxRuntimeError(NO_MEMORY)),
    "short later": ("call", [2], ValueError(NO_MEMORY)),
    "lost": ("call", range(2, 10**9), ValueError("INTERNAL: an illegal memory access")),
}


class Card:
    """Within a test, jaxce finds two cores and this card, which is JAX's default device."""

    def __init__(self, monkeypatch):
        *cores, self.device = jax.local_devices(backend="cpu")
        self.fault, self.uses = None, []
        found = {"cpu": cores[:2], "gpu": [self.device], "auto": [self.device]}
        monkeypatch.setattr(devices, "find_devices", found.__getitem__)
        monkeypatch.setattr(devices, "halvings", 0)
        monkeypatch.setattr(devices, "GPU_TILE", 2**12)
        monkeypatch.setattr(devices, "LEAST_GPU_LANES", 2**10)
        for name, disguise in {"platform": "gpu", "device_kind": "Stand-in"}.items():
            monkeypatch.setattr(jax.Device, name, self._disguised(disguise))
        self._watch(monkeypatch)

    def _disguised(self, disguise):
        """JAX itself must go on seeing a CPU, or it would compile for a GPU."""

        def seen(device):
            asker = inspect.currentframe().f_back.f_globals["__name__"]
            return disguise if device == self.device and asker.startswith("jaxce") else "cpu"

        return property(seen)

    def _watch(self, monkeypatch):
        put, call = jax.device_put, jax.stages.Compiled.__call__
        trace = Kernel.trace

        def transfer(values, to=None, **options):
            if to is None or self.device in getattr(to, "device_set", [to]):
                self._use("transfer")
            return put(values, to, **options)

        def compile(kernel, *arguments):
            if self.device in kernel.devices:
                self._use("compile")
            return trace(kernel, *arguments)

        def run(compiled, *arguments):
            arrays = [one for one in jax.tree.leaves(arguments) if isinstance(one, jax.Array)]
            if any(self.device in one.devices() for one in arrays):
                self._use("call")
            return call(compiled, *arguments)

        monkeypatch.setattr(jax, "device_put", transfer)
        monkeypatch.setattr(Kernel, "trace", compile)
        monkeypatch.setattr(jax.stages.Compiled, "__call__", run)

    def _use(self, kind):
        self.uses.append(kind)
        if self.fault:
            failing, numbers, error = FAULTS[self.fault]
            if kind == failing and self.uses.count(kind) in numbers:
                raise error
