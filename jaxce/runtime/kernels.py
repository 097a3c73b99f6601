"""Compiled kernels, kept in memory and, after `tune`, on disk.

JAX's own persistent cache is keyed by the lowered program, so a hit still pays for tracing, which
is half of a short run. This one is keyed by what goes into the tracing, and stands aside if the
user has turned JAX's on. Importing this module does not import JAX.
"""

import hashlib
import os
import pickle
import platform
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from importlib import metadata
from pathlib import Path
from typing import Any

from jaxce.runtime import tuning, xla_flags

_MOST_KEPT = 500  # each takes under a megabyte
_ABANDONED = 60  # seconds after which a temporary file is a killed run's

stored: set[str] = set()  # the names of the files that hold this process's kernels


class Kernel:
    """A jitted function for the devices of a mesh, with a name that says how it was built."""

    def __init__(self, jitted: Any, mesh: Any, name: str) -> None:
        self.jitted, self.devices, self.name = jitted, list(mesh.devices.flat), name
        self._compiled: dict[str, Callable[[], Any]] = {}
        self._tracing = threading.Lock()

    def compile(self, *arguments: Any) -> Any:
        """The executable for arguments of these shapes."""
        return self.trace(*arguments)()

    def trace(self, *arguments: Any) -> Callable[[], Any]:
        """The part of `compile` that needs the interpreter. Call what it returns for the rest."""
        import jax

        leaves, tree = jax.tree.flatten(arguments)
        shapes = [(leaf.shape, leaf.dtype, getattr(leaf, "sharding", None)) for leaf in leaves]
        # Which other platforms JAX has started makes no difference to a kernel.
        settings = sorted(one for one in jax.config.values.items() if one[0] != "jax_platforms")
        key = repr((self.name, tree, shapes, settings))
        # A run that follows one whose time ran out takes over that one's compilation.
        with _held(self._tracing):
            if key not in self._compiled:
                own_cache = not jax.config.values["jax_compilation_cache_dir"]
                self._compiled[key] = self._begin(self._path(key) if own_cache else None, arguments)
            return self._compiled[key]

    def _begin(self, path: Path | None, arguments: tuple[Any, ...]) -> Callable[[], Any]:
        compiled, compiling = path and self._read(path), threading.Lock()
        lowered = None if compiled else self.jitted.lower(*arguments)

        def finish() -> Any:
            nonlocal compiled, lowered
            with _held(compiling):
                if lowered:
                    compiled, lowered = lowered.compile(), None
                    if path:
                        _write(path, compiled)
            if path:
                stored.add(path.name)
            return compiled

        return finish

    def _path(self, key: str) -> Path | None:
        if tuning.cache_folder is None:
            return None
        devices = [(one.id, one.device_kind, one.client.platform_version) for one in self.devices]
        flags = xla_flags.added, xla_flags.users_flags()
        digest = hashlib.sha256(repr((key, devices, flags, toolchain())).encode())
        return tuning.cache_folder / f"{digest.hexdigest()[:40]}.kernel"

    def _read(self, path: Path) -> Any:
        from jax.experimental import serialize_executable

        try:
            with path.open("rb") as file:
                # Asked of the open file, so that nobody can swap it after the check.
                if not tuning.is_private(os.fstat(file.fileno())):
                    return None
                entry = file.read()
            if _checksum(path, entry[32:]) != entry[:32]:
                return None
            code, inputs, outputs = pickle.loads(entry[32:])
            return serialize_executable.deserialize_and_load(
                code, inputs, outputs, self.devices[0].client, self.devices
            )
        except Exception:  # absent or refused: compiling again is always right
            return None


@contextmanager
def _held(lock: threading.Lock) -> Iterator[None]:
    """On Windows, Ctrl-C is heard only between waits for a lock."""
    while not lock.acquire(timeout=0.1):
        pass
    try:
        yield
    finally:
        lock.release()


def cached(build: Callable[..., Any]) -> Callable[..., Kernel]:
    """Decorate `build(mesh, *static)`, which returns a jitted function, to return a `Kernel`."""

    @cache
    @wraps(build)
    def kernel(mesh: Any, *static: Any) -> Kernel:
        return Kernel(build(mesh, *static), mesh, f"{build.__module__}.{build.__name__}{static!r}")

    return kernel


def _write(path: Path, compiled: Any) -> None:
    from jax.experimental import serialize_executable

    # A cache that cannot be written is no error.
    with suppress(Exception):
        entry = pickle.dumps(serialize_executable.serialize(compiled))
        keep(path, _checksum(path, entry) + entry)


def keep(path: Path, content: bytes) -> None:
    """Write a file of the cache, and drop the oldest of its kind and what killed runs left."""
    handle, name = tempfile.mkstemp(".tmp", dir=path.parent)  # private, whatever the umask
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(content)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
    for old in sorted(path.parent.glob(f"*{path.suffix}"), key=os.path.getmtime)[:-_MOST_KEPT]:
        old.unlink()
    for left in path.parent.glob("tmp????????.tmp"):
        if time.time() - left.stat().st_mtime > _ABANDONED:
            left.unlink()


def _checksum(path: Path, entry: bytes) -> bytes:
    """It covers the name too, so one kernel cannot stand in for another."""
    return hashlib.sha256(path.name.encode() + entry).digest()


@cache
def toolchain() -> str:
    """All that shapes machine code, apart from XLA's flags and a kernel's own arguments."""
    digest = hashlib.sha256()
    # The whole package, so that no move of a file can leave a stale kernel in use.
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    versions = [metadata.version(name) for name in ("jax", "jaxlib", "optax")]
    # Unlike machines may share a home folder. Where the processor is unknown, go by the host.
    processor = re.search(r"^(flags|Features).*", tuning.read(Path("/proc/cpuinfo")), re.M)
    machine = processor[0] if processor else platform.node()
    return repr((digest.hexdigest(), versions, machine, sys.version))
