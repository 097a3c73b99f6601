"""The command line. Commands import what they need, so `--help` and bad input stay quick."""

import gc
import os
import sys
import time
from contextlib import suppress
from typing import Any

# The interpreter has done nothing but compute so far, so its CPU time is its age.
STARTED = time.monotonic() - time.process_time()


def main() -> None:
    """Run `jaxce`. Exit status: 0 done, 1 a run failed, 2 bad input, 130 interrupted."""
    try:
        from jaxce.runtime.interrupts import defer_where_unsafe

        defer_where_unsafe()
        _leave(_run())
    except KeyboardInterrupt:
        _leave(130)


def _run() -> Any:
    """Run the command, and return its exit status."""
    gc.set_threshold(100_000)  # imports and tracing make many objects and little garbage
    # Nothing here gains from BLAS threads, which are slow to start and spin on the other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from jaxce.cli.terminal import warn_plainly, write
    from jaxce.errors import InputError
    from jaxce.runtime import warming

    warming.helper = "jaxce.cli.compile_only"
    status: Any = 0
    try:
        from jaxce.cli.app import app
        from jaxce.files.account import keeping_account

        with warn_plainly(), keeping_account():
            app()
    except SystemExit as done:
        status = done.code
    except InputError as error:
        write(f"Error: {error}", sys.stderr)
        status = 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:  # such as a full disk behind standard output
        write(f"Error: {error}", sys.stderr)
        status = 1
    return status or 0


def _leave(status: int) -> None:
    """Exit. Python would first wait for any compilation or kernel that the clock left behind."""
    if "jaxce.search.run" in sys.modules and "distributed" not in sys.modules:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status)
    sys.exit(status)
