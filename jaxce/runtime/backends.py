"""Start JAX, which opens every card that it has a plugin for. Importing this imports no JAX."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from jaxce.errors import InputError

_PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"
_MEMORY_SETTINGS = (
    _PREALLOCATE,
    "XLA_PYTHON_CLIENT_ALLOCATOR",
    "XLA_PYTHON_CLIENT_MEM_FRACTION",
    "XLA_CLIENT_MEM_FRACTION",
)
# JAX follows the cause of a failure with advice of its own, which does not apply here.
_ADVICE = (" (you may need to", " (set JAX_PLATFORMS")

_starting = threading.Lock()


def leave_out_gpus() -> None:
    """Keep this process and its children off every card.

    It cannot be undone once JAX has started, so it is for processes that are jaxce's own.
    """
    os.environ["JAX_PLATFORMS"] = "cpu"
    if jax := sys.modules.get("jax"):
        jax.config.update("jax_platforms", "cpu")


def start() -> str | None:
    """Start JAX, without its GPUs if they fail to start. Returns why they failed, if they did."""
    with _starting:
        return _start()


@cache
def _start() -> str | None:
    import jax

    try:
        with _memory_on_demand():
            jax.devices()
    except (RuntimeError, AssertionError) as failure:
        cause = str(failure) or "no backend"
        for advice in _ADVICE:
            cause = cause.partition(advice)[0]
        chosen = jax.config.values["jax_platforms"]
        if chosen and "cpu" not in chosen.split(","):
            raise InputError(f"JAX cannot start ({cause}); check JAX_PLATFORMS") from None
        jax.config.update("jax_platforms", "cpu")
        return " ".join(cause.split())
    return None


@contextmanager
def _memory_on_demand() -> Iterator[None]:
    """By default JAX claims three quarters of every card as it starts, whatever it will need."""
    if any(os.getenv(name) for name in _MEMORY_SETTINGS):
        yield
        return
    os.environ[_PREALLOCATE] = "false"
    try:
        yield
    finally:
        del os.environ[_PREALLOCATE]
