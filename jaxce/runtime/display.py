"""Where a person is looking: a terminal, a notebook or a log. Progress is shown to suit."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module
from typing import Any

from jaxce.errors import InputError

Show = Callable[[float, str], None]  # takes the share done and a remark

_NOTEBOOK_SECONDS, _LOG_SECONDS = 0.25, 5.0  # between updates


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel, which can show HTML and pictures."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def following(
    progress: Callable[..., None] | bool | None, describe: Callable[..., tuple[float, str]]
) -> Iterator[Callable[..., None] | None]:
    """What to call for a user's `progress`. True gets a bar, for which `describe` words a call."""
    if progress is None or progress is False:
        yield None
    elif progress is True:
        with _for_this_place() as show:
            yield lambda *standing: show(*describe(*standing))
    elif callable(progress):
        yield progress
    else:
        raise InputError("give True for a progress bar, or a function to call", ("progress",))


def _for_this_place() -> AbstractContextManager[Show]:
    if in_notebook():
        return _in_a_cell()
    if sys.stderr.isatty():
        return progress_bar()
    return nullcontext(_at_intervals(_LOG_SECONDS, _log))


@contextmanager
def progress_bar() -> Iterator[Show]:
    """A function that shows the share done and a remark, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda done, remark: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task("starting", total=1)
        yield lambda done, remark: bar.update(task, completed=done, description=remark)


@contextmanager
def _in_a_cell() -> Iterator[Show]:
    """Plain HTML, since rich's bar needs widgets in a notebook. It too is gone at the end."""
    display: Any = import_module("IPython.display")
    handle = display.display(display.HTML(""), display_id=True)

    def show(done: float, remark: str) -> None:
        bar = f'<progress value="{done:.3f}"></progress> {done:.0%} {html.escape(remark)}'
        handle.update(display.HTML(bar))

    show(0, "starting")
    try:
        yield _at_intervals(_NOTEBOOK_SECONDS, show)
    finally:
        handle.update(display.HTML(""))


def _log(done: float, remark: str) -> None:
    print(f"{done:.0%} {remark}", file=sys.stderr, flush=True)


def _at_intervals(seconds: float, show: Show) -> Show:
    due = time.monotonic()

    def show_if_due(done: float, remark: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + seconds
            show(done, remark)

    return show_if_due
