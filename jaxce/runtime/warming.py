"""Warm the compile cache for a run that is too short to do so itself.

A compilation cannot be paused and kept, so the command line hands it to a process that only
compiles. There is one at a time for a cache, at the lowest priority, with none of its parent's
streams. It ends when it is done, after `MOST_SECONDS`, or as soon as the cache is deleted.
"""

import hashlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from jaxce.runtime import kernels, tuning

MOST_SECONDS = 300
helper: str | None = None  # the module that such a process runs; a library starts none

_done: set[str] = set()  # the keys of what this process has compiled
_children: list[subprocess.Popen[bytes]] = []


class Warming:
    """The kernels of one run. Runs with equal `shape`s need the same; `job` is for the helper."""

    def __init__(self, shape: Callable[[], Any], job: Any) -> None:
        self.shape, self.job, self._started = shape, job, False

    @cached_property
    def key(self) -> str:
        settings = sorted(x for x in os.environ.items() if x[0].startswith(("JAX_", "XLA_FLAGS")))
        facts = self.shape(), settings, tuning.usable_cores(), kernels.toolchain()
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:40]

    @property
    def is_done(self) -> bool:
        """Whether the kernels seem to be at hand. This needs no JAX, and is only a hint."""
        if self.key in _done or not (folder := tuning.cache_folder):
            return self.key in _done
        names = tuning.read(folder / f"{self.key}.ready").split()
        return bool(names) and all((folder / name).exists() for name in names)

    def note_done(self) -> None:
        if not self.is_done and tuning.cache_folder and kernels.stored:
            with suppress(OSError):
                path = tuning.cache_folder / f"{self.key}.ready"
                kernels.keep(path, "\n".join(sorted(kernels.stored)).encode())
        _done.add(self.key)

    @property
    def is_under_way(self) -> bool:
        """Whether a helper is compiling these very kernels."""
        with suppress(OSError), _lock_file() as lock:
            return not _take(lock) and lock.read() == self.key.encode()
        return False

    def start(self) -> None:
        """Start a helper, unless there is no need, no way, or one already."""
        if self._started or not helper or self.is_done:
            return
        with suppress(OSError), _lock_file(os.O_CREAT) as lock, tempfile.TemporaryFile() as orders:
            if not _take(lock):
                return
            self._started = True
            lock.truncate(0)
            lock.write(self.key.encode())
            pickle.dump((tuning.cache_folder, lock.fileno(), self.key, self.job), orders)
            orders.seek(0)
            paths = [str(Path(__file__).parents[2]), *map(os.path.abspath, sys.path)]
            child = subprocess.Popen(
                [sys.executable, "-P", "-m", helper],
                stdin=orders,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[lock.fileno()],  # so it holds the lock for as long as it lives
                start_new_session=True,
                cwd="/",
                env=os.environ | {"JAXCE_CACHE": "off", "PYTHONPATH": os.pathsep.join(paths)},
            )
            _children.append(child)
            os.setpriority(os.PRIO_PROCESS, child.pid, 19)


def serve(compile_for: Callable[[Any], None]) -> None:
    """Be the helper: do the job that `Warming.start` sent, and exit."""
    folder, lock, key, job = pickle.load(sys.stdin.buffer)

    def watch() -> None:
        deadline = time.monotonic() + MOST_SECONDS
        while time.monotonic() < deadline and os.fstat(lock).st_nlink:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    try:
        tuning.tune()
        tuning.cache_folder = folder  # which `tune` would make again, had it been deleted
        compile_for(job)
        done = Warming(tuple, None)
        done.key = key
        done.note_done()
    finally:
        os._exit(0)


def _lock_file(flags: int = 0) -> IO[bytes]:
    # JAX's own cache replaces this one, and Windows cannot hand a lock to a child.
    if not tuning.cache_folder or os.getenv("JAX_COMPILATION_CACHE_DIR") or os.name != "posix":
        raise OSError
    handle = os.open(tuning.cache_folder / "helper.lock", os.O_RDWR | flags, 0o600)
    return os.fdopen(handle, "r+b", buffering=0)


def _take(lock: IO[bytes]) -> bool:
    import fcntl

    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
