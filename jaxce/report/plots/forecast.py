"""The picture of a forecast."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import PercentFormatter

from jaxce.report.plots import style
from jaxce.report.plots.timeline import time_axis
from jaxce.report.words.forecast import nine_in_ten, outcome, planned
from jaxce.result import Result


def forecast_figure(result: Result) -> Figure:
    """The chance of finishing by each time, of costing at most so much, or of so many tonnes."""
    assert result.forecast
    figure, by_tonnes = style.new_figure(3.4), result.objective == "tonnes"
    ax, values, chances = figure.add_subplot(), result.forecast.percentiles, np.arange(101) / 100
    as_planned = planned(result)
    # The extremes are single scenarios, and may lie far out.
    low, high = min(values[1], as_planned), max(values[99], as_planned)
    margin = 0.12 * (high - low) or 0.01 * high or 1
    window = max(0, low - margin), high + margin
    across = [min(window[0], values[0]), *values, max(window[1], values[100])]
    up = np.array([0, *chances, 1])
    up, drawn = (1 - up, "steps-pre") if by_tonnes else (up, "default")
    ax.plot(across, up, color=style.colour(0), linewidth=2, drawstyle=drawn)
    if by_tonnes or result.ships:
        style.tidy(ax, "Tonnes" if by_tonnes else "Cost")
        ax.set_xlim(window)
        ax.xaxis.set_major_formatter(lambda amount, _: f"{amount:,.12g}")
        label = "Chance of at least so many" if by_tonnes else "Chance of costing no more"
    else:
        time_axis(ax, result.problem, window)
        label = "Chance of having finished"
    ax.set_ylabel(label, fontsize=style.FONT_SIZE)
    ax.set_ylim(-0.02, 1.08)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(color=style.RULE, linewidth=0.5)
    ax.axvline(as_planned, color=style.MUTED, linewidth=1, linestyle="--")
    marks = [
        ("Planned", as_planned, 0.15 if by_tonnes else 1.08),
        ("Even chance", result.forecast.p50, 0.5),
        ("Nine times in ten", nine_in_ten(result), 0.9),
    ]
    for name, value, height in marks:
        side = -1 if value > window[0] + 0.7 * (window[1] - window[0]) else 1
        above = (side > 0) == by_tonnes and name != "Planned"  # clear of the curve
        note = ax.annotate(
            f"{name}: {outcome(result, value)}",
            (value, height),
            (6 * side, 3 if above else -3),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="bottom" if above else "top",
        )
        halo = withStroke(linewidth=3, foreground="white")
        note.set(fontsize=style.FONT_SIZE, color=style.INK, path_effects=[halo])
    ax.scatter(
        *zip(*(mark[1:] for mark in marks[1:]), strict=True), color=style.colour(1), zorder=3
    )
    return figure
