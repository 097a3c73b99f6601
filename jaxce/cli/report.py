"""`jaxce report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jaxce.cli.terminal import write
from jaxce.errors import InputError

# The file that marks each kind of folder.
_KINDS = ("result.json", "sweep.json", "pareto.json", "whatif.json")


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that --out has filled.")],
    format: Annotated[
        str, Option(metavar="png|svg|pdf", help="The format of the pictures (default png).")
    ] = "png",
) -> None:
    """Draw the pictures and the report again from stored results."""
    from jaxce.files.store.folder import holding
    from jaxce.report.pages.page import check_format

    try:
        check_format(format)
    except InputError as error:
        raise InputError(error.detail, source="--format") from None
    stored = _stored_file(folder)
    with holding(stored.parent):
        page = _redraw(stored, format)
    write(f"Drew the pictures and the report. Open {page}")


def _redraw(stored: Path, format: str) -> Path:
    if stored.name == "whatif.json":
        from jaxce.sweeps import whatif

        return whatif.draw(whatif.load_ranking(stored.parent), stored.parent, format)
    if stored.name == "sweep.json":
        from jaxce.sweeps.runner import redraw

        return redraw(stored.parent, format)
    from jaxce.files.store.results import load_result, store_table
    from jaxce.report.pages.answers import draw

    store_table(answer := load_result(stored), stored.parent)
    return draw(answer, stored.parent, format)


def _stored_file(given: Path) -> Path:
    """The file to draw from: the one that is named, or else the newest in the folder."""
    try:
        named = [given] if given.name in _KINDS else []
        found = [path for path in (*named, *(given / name for name in _KINDS)) if path.is_file()]
        if found:
            return max(found, key=lambda path: path.stat().st_mtime)
        fault = "no such folder"
        if given.is_dir():
            fault = f"there is no {' or '.join(_KINDS)} here"
        elif given.exists():
            fault = f"a report is drawn only from a file called {' or '.join(_KINDS)}"
    except OSError as error:
        fault = f"cannot be read ({error.strerror})"
    raise InputError(f"{fault}; name a folder that --out has filled", source=given)
