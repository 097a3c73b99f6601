"""The one rule for writing into an output folder: no file is ever lost.

A file is replaced only if jaxce wrote it, can write it again, and finds it as it was written. The
folder's ledger of digests tells which those are. Any other is kept under a name that begins with
`earlier-`: a whole answer in a subfolder (`set_aside`), and a single file beside its successor.
"""

import hashlib
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from jaxce.errors import InputError, warn
from jaxce.files.store.atomic import clear_leftovers, patiently, refusal, write_atomic

LEDGER = ".jaxce-written"
LOCK = ".jaxce-lock"
_EARLIER = re.compile(r"earlier-[0-9]+")
_QUIET_WAIT = 30  # seconds


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Wait until no other process or thread holds `folder`. A killed one holds nothing."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK, mode=0o666)  # so that a team can share the folder
    with ExitStack() as held:
        # Where nothing can be locked, go on. Writing will say if the folder is at fault.
        with suppress(OSError, NotImplementedError):
            try:
                held.enter_context(lock.acquire(_QUIET_WAIT))
            except Timeout:
                warn("waiting for another run to finish writing here; Ctrl-C gives up", folder)
                held.enter_context(lock.acquire())
        clear_leftovers(folder)
        yield


def prepare_folder(folder: Path, names: re.Pattern[str] | None = None) -> None:
    """Create `folder` if need be. Refuse it unless it can be written, and `names` set aside."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"\n")
    except FileExistsError:
        raise InputError("this is a file; name a folder", source=folder) from None
    except OSError as error:
        raise refusal(folder, "written", error) from None
    clear_leftovers(folder)
    for path in _matching(folder, names) if names else ():
        _move(path, path)  # Windows cannot rename a file that is open


def write(
    folder: Path, name: str, content: str | bytes, replaceable: bool = True, keep: bool = False
) -> Path:
    """Write `name`, and return its path. `keep` keeps even what jaxce wrote there before."""
    path, new = folder / name, content.encode() if isinstance(content, str) else content
    old = _read(path)
    if old and old != new and (keep or _digest(old) not in (_read(folder / LEDGER) or b"")):
        # Named by its contents, so that two processes cannot fight over a name.
        copy = path.with_name(f"earlier-{path.stem}-{_digest(old)[:8].decode()}{path.suffix}")
        write_atomic(copy, old)
        warn(f"edited, damaged or not written by this work, so it is kept as {copy.name}", path)
    if replaceable:
        # Entered first, in case of a kill. Without its entry, a file only gets a needless copy.
        with suppress(OSError), (folder / LEDGER).open("ab") as ledger:
            ledger.write(_digest(new))
    if old != new:
        write_atomic(path, new)
    return path


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:20].encode() + b"\n"


def _read(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise refusal(path, "read", error) from None


def set_aside(folder: Path, names: re.Pattern[str]) -> Path | None:
    """Move what has one of these `names` into a new `earlier-N` subfolder, and return that.

    Call it while `holding` the folder.
    """
    earlier = _matching(folder, names)
    if all(path.name == LEDGER for path in earlier):
        return None
    prepare_folder(folder, names)
    number = 1 + max(map(_number, earlier_folders(folder)), default=0)
    aside = folder / f"earlier-{number}"
    try:
        aside.mkdir()
    except OSError as error:
        raise refusal(aside, "made", error) from None
    for path in earlier:
        _move(path, aside / path.name)
    return aside


def earlier_folders(folder: Path) -> list[Path]:
    """The subfolders that `set_aside` has made, from the latest back."""
    return sorted(_matching(folder, _EARLIER), key=_number, reverse=True)


def _number(earlier: Path) -> int:
    return int(earlier.name.partition("-")[2])


def _matching(folder: Path, names: re.Pattern[str]) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if names.fullmatch(path.name))
    except OSError as error:
        raise refusal(folder, "read", error) from None


def _move(path: Path, target: Path) -> None:
    try:
        patiently(path.rename, target)
    except FileNotFoundError:
        pass  # another run has just set it aside
    except OSError as error:
        raise refusal(path, "moved aside", error) from None
