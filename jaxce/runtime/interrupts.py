"""Keep Ctrl-C out of the places where it would end in a traceback or be lost.

A package that is interrupted as it loads may raise ImportError or RuntimeError instead, and
pydantic raises SchemaError. So Ctrl-C is put off until they are done.
"""

import _thread
import signal
import time
from types import FrameType

_PAUSE = 0.02  # seconds
_MOST_PAUSES = 250  # so that an import which hangs can still be stopped


def defer_where_unsafe() -> None:
    """Call it on the main thread. A process that is to ignore Ctrl-C still does."""
    pauses = 0

    def hear(number: int, frame: FrameType | None) -> None:
        nonlocal pauses
        if _is_unsafe(frame) and pauses < _MOST_PAUSES:
            pauses += 1
            _thread.start_new_thread(_repeat, ())  # `threading` takes locks, which may be held
            return
        pauses = 0
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, hear)


def _is_unsafe(frame: FrameType | None) -> bool:
    while frame:
        is_import = frame.f_code.co_filename == "<frozen importlib._bootstrap>"
        if is_import or str(frame.f_globals.get("__name__")).startswith("pydantic."):
            return True
        frame = frame.f_back
    return False


def _repeat() -> None:
    time.sleep(_PAUSE)
    _thread.interrupt_main()
