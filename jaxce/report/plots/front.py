"""The picture of a front."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from jaxce.front import ParetoResult
from jaxce.report.plots import style
from jaxce.report.words import text
from jaxce.report.words.comparisons import front as front_text
from jaxce.report.words.comparisons.scores import axis_label

_MOST_NUMBERED = 24
_LABEL_ROOM = (0.03, 0.04)  # of the axes' width and height


def plot_front(result: ParetoResult, ax: Axes | None = None) -> Axes:
    """Draw the front: the first objective across, the second up, and a third as colour.

    Points carry their numbers from 1, as far as there is room.

    Args:
        result: What `pareto` returned.
        ax: Where to draw. By default, on a new figure, which only a notebook shows.

    Returns:
        The axes; `ax.figure.savefig` saves the picture.
    """
    ax = ax or style.new_figure(4.8).add_subplot()
    scores = np.array(result.scores)
    labels = [axis_label(name, result.problem.time_unit) for name in result.objectives]
    across, up, *third = scores.T
    look: dict[str, Any] = {"s": 42 if len(scores) <= 60 else 24, "linewidths": 0.5, "zorder": 3}
    if third:
        dots = ax.scatter(across, up, c=third[0], cmap="viridis", edgecolors=style.INK, **look)
        scale = ax.figure.colorbar(dots, cax=ax.inset_axes((1.015, 0, 0.015, 1)))
        scale.set_label(labels[2], fontsize=style.FONT_SIZE)
        scale.ax.tick_params(labelsize=style.FONT_SIZE)
        scale.ax.yaxis.set_major_formatter(_tick)
    else:
        # Steps, since no schedule lies on the straight line between two points.
        ax.step(across, up, where="post", color=style.colour(0), linewidth=1, alpha=0.5)
        ax.scatter(across, up, color=style.colour(0), edgecolors="white", **look)
    if (at := front_text.cheapest(result)) is not None:
        ring = {**look, "s": 170, "linewidths": 1.2}
        ax.scatter(across[at], up[at], facecolors="none", edgecolors=style.colour(1), **ring)
    _number_points(ax, result, scores[:, :2])
    style.tidy(ax, *labels[:2])
    ax.margins(0.05, 0.08)
    ax.xaxis.set_major_formatter(_tick)
    ax.yaxis.set_major_formatter(_tick)
    ax.grid(color=style.RULE, linewidth=0.5)
    kind = "The exact front" if result.status == "exact" else "The best front found"
    better = "Lower is better in each objective."
    if "tonnes" in result.objectives:
        better = "More tonnes are better, and less of the rest."
    if at is not None:
        better += " The ringed point costs least in all."
    title = f"{kind}: {text.counted(len(scores), 'point')}. {better}"
    ax.set_title(title, loc="left", fontsize=style.FONT_SIZE + 0.5, wrap=True)
    return ax


def _tick(value: float, _: object) -> str:
    """No objective is negative, though the margins may be."""
    return f"{value:,.10g}" if value >= 0 else ""


def _number_points(ax: Axes, result: ParetoResult, places: np.ndarray) -> None:
    room = np.ptp(places, axis=0) * _LABEL_ROOM
    ends = np.argmin(result.costs, axis=0).tolist()
    if (cheapest := front_text.cheapest(result)) is not None:
        ends.insert(0, cheapest)
    numbered: list[int] = []
    for at in (*ends, *front_text.landmarks(result, _MOST_NUMBERED)):
        offsets = places - places[at]
        crowded = (abs(offsets[numbered]) <= room).all(axis=1).any()
        hides_a_point = ((offsets > 0) & (offsets <= room)).all(axis=1).any()
        if not crowded and (at in ends or not hides_a_point):
            numbered.append(at)
            offset = (7, 6) if at == cheapest else (4, 4)  # clear of its ring
            label = ax.annotate(str(at + 1), places[at], offset, textcoords="offset points")
            halo = withStroke(linewidth=2, foreground="white")
            label.set(
                fontsize=style.FONT_SIZE - 1, color=style.INK, path_effects=[halo], zorder=2.5
            )
