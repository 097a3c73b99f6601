"""Write a file so that readers see all of it or none of it."""

import errno
import os
import re
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from jaxce.errors import InputError

_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.8)  # seconds, between attempts
_SCRATCH = re.compile(r"\.(.+)\.[0-9a-f]{8}\.tmp")


def write_atomic(path: Path, content: str | bytes) -> None:
    """Write through a temporary file in the same folder. Text is stored as UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    try:
        while not _write(path, data):
            pass
    except OSError as error:
        raise refusal(path, "written", error) from None


def _write(path: Path, content: bytes) -> bool:
    """False if another process took the temporary file for a leftover, and cleared it away."""
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        try:
            patiently(scratch.replace, path)
        except FileNotFoundError:
            if scratch.exists():
                raise
            return False
        return True
    finally:
        with suppress(OSError):
            scratch.unlink()


def patiently(rename: Callable[[Path], object], target: Path) -> None:
    """Windows refuses to rename a file that a virus scanner or a reader has open for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            rename(target)
            return
        time.sleep(pause)
    rename(target)


def clear_leftovers(folder: Path, name: str | None = None) -> None:
    """Delete the temporary files of killed runs: all, or those of one `name`."""
    with suppress(OSError):
        for path in folder.iterdir():
            if (found := _SCRATCH.fullmatch(path.name)) and name in (None, found[1]):
                with suppress(OSError):
                    path.unlink()


def refusal(path: Path, done: str, error: OSError) -> InputError:
    """The error for a `path` that cannot be `done`, with the fix that suits the cause."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        fix = "make room on that disk, or choose a folder on another"
    elif error.errno in (errno.EACCES, errno.EBUSY) and os.path.isfile(path):
        fix = "close any program that has it open, check its permissions, or choose another folder"
    else:
        fix = "choose another folder"
    return InputError(f"cannot be {done} ({error.strerror}); {fix}", source=path)
