"""The one error that bad input raises, and the advice that goes with it."""

import re
import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

Place = tuple[str | int, ...]


def dotted(place: Place) -> str:
    """A place as a key for `--set`. List positions count from 1, like silo numbers."""
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in place)


def storable(text: str) -> str:
    """`text` without the stand-ins for undecodable bytes that file names and arguments may hold."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


class InputError(ValueError):
    """Bad input. The message gives the file, the place in it and the fix."""

    def __init__(self, detail: str, place: Place = (), source: object = None) -> None:
        detail = storable(detail)  # pydantic encodes the message
        super().__init__(detail, place, source)
        self.detail = detail
        self.place = place
        self.source = source

    def __str__(self) -> str:
        key = dotted(self.place)
        return ": ".join(str(part) for part in (self.source, key, self.detail) if part)

    def within(self, source: object) -> "InputError":
        """The same error, naming `source` unless it names a file already."""
        return InputError(self.detail, self.place, self.source or source)


def warn(detail: str, source: object = None) -> None:
    """Say how doubtful input was read."""
    warnings.warn(str(InputError(detail, source=source)), stacklevel=2)


def some_of(things: Sequence[str], most: int, rest: str = " and {} more") -> str:
    """The first few, parted by commas. `rest` says how many are left out."""
    listed = ", ".join(things[:most])
    if len(things) <= most:
        return listed
    return listed + rest.format(f"{len(things) - most:,}")


def nearest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known word most like `word`, in any letter case, if one is alike enough."""
    folded = {name.casefold(): name for name in known}
    matches = get_close_matches(word.strip().casefold()[:200], folded, 1, likeness)
    return folded[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """The fix for an unknown word: the nearest known one, or else a list of them."""
    known = list(known)
    if meant := nearest(word, known):
        return f"did you mean '{meant}'?"
    return f"use one of {', '.join(known[:12])}{', ...' if len(known) > 12 else ''}"
