"""The page of a front."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from jaxce.front import CRITERIA, ParetoResult
from jaxce.report.pages.page import publish, write_page
from jaxce.report.plots import style
from jaxce.report.plots.front import plot_front
from jaxce.report.words import findings
from jaxce.report.words.comparisons import front as front_text
from jaxce.report.words.names import wording


def draw_front(result: ParetoResult, folder: Path, format: str = "png") -> Path:
    """Draw the picture and the page into `folder`. Returns the page."""
    with style.house_style():
        figure = plot_front(result).figure
        assert isinstance(figure, Figure)
        caption = (
            "Each point is a schedule. Moving to another gains in one way and loses in another"
        )
        picture = publish(figure, folder, "front", format, caption, narrow=True)
    headings, rows = front_text.table(result)
    late = front_text.who_is_late(result)
    scores = np.array(result.costs)
    return write_page(
        folder,
        "front.html",
        title=result.problem.name,
        result=result,
        words=front_text,
        criteria=CRITERIA,
        search=findings.search(result),
        front=picture,
        headings=headings,
        rows=rows,
        late=late,
        late_heading=wording(result.problem)(
            "Late ships" if result.problem.ships else "Late silos"
        ),
        best=scores.argmin(axis=0).tolist(),
        least=scores == scores.min(axis=0),
    )
