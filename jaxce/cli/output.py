"""Run a search under a progress bar, print its answer, and save that where `--out` says."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer import Exit

from jaxce.cli.terminal import write
from jaxce.errors import InputError
from jaxce.files.account import current_account
from jaxce.runtime.display import progress_bar

if TYPE_CHECKING:
    from jaxce.files.store.results import Answer, Kind


def check_out(out: Path | None, kind: "Kind") -> None:
    """Refuse a folder that cannot be written, before any search."""
    from jaxce.files.store.folder import prepare_folder

    if out:
        prepare_folder(out, kind.names)


def search_and_deliver(
    search: Callable[[Any], "Answer"], remark: Callable[..., str], out: Path | None, as_json: bool
) -> None:
    """Deliver what `search(progress)` finds, even after Ctrl-C. `remark` words its standing."""
    from jaxce.runtime.tuning import tune
    from jaxce.solver import Interrupted

    tune()
    try:
        with progress_bar() as show:
            answer = search(lambda done, *standing: show(done, remark(*standing)))
    except Interrupted as interrupt:
        deliver(interrupt.result, out, as_json)
        raise Exit(130) from None
    deliver(answer, out, as_json)


def deliver(answer: "Answer", out: Path | None, as_json: bool) -> None:
    """Store the answer, show it, and only then draw, which is slower and can be done again."""
    from jaxce.files.store.results import store_result

    try:
        aside = out and store_result(answer, out, current_account())
    except (InputError, KeyboardInterrupt):
        _show(answer, as_json, None, whole=True)  # the screen now holds the only copy
        raise
    if aside:
        write(f"Moved the earlier files to {aside}", sys.stderr)
    try:
        _warn_of_outages(answer)
        _show(answer, as_json, out)
    finally:
        # A reader that has gone away, as `head` does, is no reason to leave the folder half full.
        if out:
            _draw(answer, out)


def _warn_of_outages(answer: "Answer") -> None:
    from jaxce.report.words.running import outages
    from jaxce.result import Result

    if isinstance(answer, Result) and (overlaps := outages.finding(answer)):
        write(f"Warning: {overlaps}", sys.stderr)


def _show(answer: "Answer", as_json: bool, out: Path | None, whole: bool = False) -> None:
    from jaxce.front import ParetoResult

    if as_json or (whole and isinstance(answer, ParetoResult)):
        print(answer.to_json(), flush=True)
        return
    from jaxce.report.words.summary import front_summary, summary

    if isinstance(answer, ParetoResult):
        write(front_summary(answer, out))
    else:
        elsewhere = f"{out / 'result.json'} has them" if out else "--out DIR or --json gives them"
        write(summary(answer, None if whole else elsewhere))


def _draw(answer: "Answer", out: Path) -> None:
    if sys.stderr.isatty():
        write("\nDrawing the pictures...", sys.stderr)
    try:
        from jaxce.files.store.results import holding_home
        from jaxce.report.pages.answers import draw

        # The folder was let go while the answer was shown, as a full pipe may block for ever.
        with holding_home(answer, out) as home:
            page = draw(answer, home)
    except KeyboardInterrupt:
        write(f"The result is saved; `jaxce report {out}` finishes the pictures.", sys.stderr)
        raise
    write(f"Saved the result, its table and its pictures. Open {page}", sys.stderr)
