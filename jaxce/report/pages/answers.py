"""Save a result or a front whole: stored, drawn and with its page."""

import os
from pathlib import Path

from jaxce.errors import InputError
from jaxce.files.store.results import Answer, holding_home, store_result
from jaxce.report.pages import front as front_page
from jaxce.report.pages import result as result_page
from jaxce.report.pages.page import check_format
from jaxce.result import Result


def save(result: Answer, folder: str | os.PathLike[str], *, format: str = "png") -> Path | None:
    """Write a result or a front, its table, its pictures and `report.html`, as `--out` does.

    Args:
        result: What to save.
        folder: Where to save it; it is created if need be.
        format: "png", "svg" or "pdf", for the pictures.

    Returns:
        The subfolder into which an earlier result was moved, or None if there was none.

    Raises:
        InputError: If the folder cannot be written.
    """
    if not isinstance(result, Answer):
        raise InputError("expected what solve, evaluate or pareto returns", ("result",))
    check_format(format)
    aside = store_result(result, Path(folder))
    with holding_home(result, Path(folder)) as home:
        draw(result, home, format)
    return aside


def draw(answer: Answer, folder: Path, format: str = "png") -> Path:
    """Draw the pictures and the page into `folder`. Returns the page."""
    if isinstance(answer, Result):
        return result_page.draw_result(answer, folder, format)
    return front_page.draw_front(answer, folder, format)
