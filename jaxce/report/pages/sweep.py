"""The pictures and the page of a sweep."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from jaxce.report.pages.page import publish, write_page
from jaxce.report.plots import style
from jaxce.report.plots.sweep import MOST_PANELS, anytime_figure, distribution_figure, span_figure
from jaxce.report.words.comparisons import anytime
from jaxce.report.words.comparisons import sweep as found
from jaxce.report.words.comparisons.sweep import Row

_MOST_TABLE_ROWS = 1_000


def draw_sweep(
    name: str,
    keys: Sequence[str],
    rows: Sequence[Row],
    summary: Sequence[Row],
    points: Mapping[str, np.ndarray],
    planned: int,
    folder: Path,
    format: str = "png",
) -> Path:
    """Draw the tables of a sweep over `keys`, of `planned` runs in all. Returns the page.

    `points` has each run's history, with its end.
    """
    done = found.finished(rows)
    spans, distributions, measure = [], None, found.measure(done)
    series, curves = anytime.series_of(done, keys), None
    with style.house_style():
        taken: set[str] = set()
        # Objectives have no scale in common, so each gets a panel and not a place on an axis.
        drawn = [key for key in found.varied(done, keys) if key != "objective"]
        for number, key in enumerate(drawn, 1):
            stem = "-".join(
                [f"{measure}-by", *re.findall("[a-z0-9]+", key.replace(".*", ".all").lower())]
            )
            stem = f"{stem[:80]}-{number}" if stem in taken or len(stem) > 80 else stem
            taken.add(stem)
            figure = span_figure(done, keys, key)
            spans.append(
                publish(
                    figure, folder, stem, format, f"{measure.title()} against {key}", narrow=True
                )
            )
        if found.has_rivals(done, keys):
            caption = f"The share of runs within each distance of {found.yardstick(done)}"
            figure = distribution_figure(done, keys)
            distributions = publish(figure, folder, "distributions", format, caption, narrow=True)
            caption = f"The mean gap to {found.yardstick(done)}, by evaluations and by seconds"
            title = ", ".join(anytime.search_keys(done, keys))
            figure = anytime_figure(anytime.leading(series), points, title)
            curves = publish(figure, folder, "anytime", format, caption)
    return write_page(
        folder,
        "sweep.html",
        title=name,
        keys=keys,
        planned=planned,
        problems=len(found.by_problem(done)),
        measure=measure,
        forecast=measure != "lateness" and any("forecast_mean" in row for row in done),
        has_parts=any("mean_cost" in row or "mean_shortfall" in row for row in summary[:1]),
        conclusions=found.conclusions(rows, keys),
        unproven=any(row["best_status"] != "optimal" for row in done),
        most_panels=MOST_PANELS,
        findings=found.findings(rows, keys, planned),
        spans=spans,
        distributions=distributions,
        curves=curves,
        searches=len(series),
        most_series=anytime.MOST_SERIES,
        by_search=anytime.table(series[:_MOST_TABLE_ROWS], points) if curves else [],
        by_value=found.by_value(done, keys)[: _MOST_TABLE_ROWS + 1],
        by_setting=found.by_setting(summary[:_MOST_TABLE_ROWS], keys),
        settings=len(summary),
        failures=[row for row in rows if row["status"] == "failed"][:_MOST_TABLE_ROWS],
    )
