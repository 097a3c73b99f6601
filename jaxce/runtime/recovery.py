"""Finish work that a GPU fails under: with fewer lanes, and then on the cores.

A failure can surface in a transfer, a compilation, a call, or only when a result is read. So it
is caught around a whole piece of work, and no kernel needs to guard itself. Importing this module
does not import JAX.
"""

import re
import sys
from collections.abc import Callable
from typing import TypeVar

from jaxce.errors import InputError, warn

_SHRINKS = 4  # halvings of the lanes, before the GPU is given up
_XLA_STATUS = re.compile(r"[A-Z_]{7,}: ")  # as in "RESOURCE_EXHAUSTED: "

Answer = TypeVar("Answer")


def recovering(work: Callable[[str], Answer], device: str) -> Answer:
    """`work(device)`, begun again for as long as a GPU fails under it.

    A fault that is not the GPU's recurs on the cores, and is raised there.
    """
    while True:
        try:
            return work(device)
        except Exception as failure:
            if not (is_from_a_device(failure) and "jaxce.runtime.devices" in sys.modules):
                raise
            from jaxce.runtime import devices

            if not devices.gpus(device):
                raise
            if explain_failure(failure, devices.halvings + 1):
                devices.halvings += 1
            else:
                device = "cpu"


def is_from_a_device(failure: BaseException) -> bool:
    """A kernel's first call raises RuntimeError, but jaxlib's fast path raises ValueError."""
    if isinstance(failure, ValueError) and not isinstance(failure, InputError):
        return bool(_XLA_STATUS.match(str(failure)))
    return isinstance(failure, RuntimeError)


def explain_failure(failure: BaseException, halvings: int) -> bool:
    """Say that the GPU has failed, and whether it is worth trying with lanes halved so often."""
    text = " ".join(str(failure).split())
    lacks_memory = "RESOURCE_EXHAUSTED" in text or "of memory" in text
    if lacks_memory and halvings <= _SHRINKS:
        warn("the GPU ran out of memory, so it goes on with half as many lanes")
        return True
    warn(f"the GPU failed ({text[:200]}), so the work goes on with the CPU")
    return False
