"""Text for a terminal. Users' text is printed as text, never as markup or control codes."""

import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from jaxce.files.account import current_account


def write(text: str, stream: TextIO | None = None) -> None:
    """Print `text`, with control codes and what the terminal cannot encode as escapes."""
    stream = stream or sys.stdout
    shown = "".join(
        ascii(letter)[1:-1] if letter != "\n" and unicodedata.category(letter) == "Cc" else letter
        for letter in text
    )
    encoding = stream.encoding or "utf-8"
    print(shown.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def say_what_was_read() -> None:
    for note in current_account().notes:
        write(f"Note: {note}", sys.stderr)


@contextmanager
def warn_plainly() -> Iterator[None]:
    """Show warnings as one line, with no source code."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: write(f"Warning: {message}", sys.stderr)
        yield
