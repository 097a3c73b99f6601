"""The picture of a ranking of changes."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxce.report.plots import style
from jaxce.report.words import text
from jaxce.report.words.comparisons.whatif import deciding, effect
from jaxce.result import Change, Ranking

_LABEL: dict[str, Any] = {
    "textcoords": "offset points",
    "verticalalignment": "center",
    "fontsize": style.FONT_SIZE,
    "color": style.INK,
}


def ranking_figure(ranking: Ranking) -> Figure:
    """A bar for each change's gain. Each score that decides some change's place has a panel."""
    panels: dict[str, list[Change]] = {}  # the one that has the best change comes first
    for change in ranking.changes:
        panels.setdefault(deciding(ranking, change).score, []).append(change)
    figure = style.new_figure(len(panels) + 0.36 * len(ranking.changes))
    figure.set_layout_engine("constrained", w_pad=0.15)  # or a long name may lose its first letter
    heights = [len(changes) for changes in panels.values()]
    axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for ax, (score, changes) in zip(axes, panels.items(), strict=True):
        _bars(ax, ranking, changes)
        style.tidy(ax, _axis_label(ranking, score))
    return figure


def _axis_label(ranking: Ranking, score: str) -> str:
    units = text.UNIT_NAMES[ranking.problem.time_unit].capitalize()
    label = {
        "span": f"{units} of span saved" if ranking.other else f"{units} saved",
        "lateness": f"{units} of lateness saved",
        "tonnes": "Tonnes gained",
        "cost": "Cost saved",
        "shortfall": "Tonnes of shortfall saved",
    }[score]
    first = "shortfall" if ranking.other == "shortfall" else ranking.objective
    return label if score == first else f"{label}, with the same {first}"


def _bars(ax: Axes, ranking: Ranking, changes: list[Change]) -> None:
    """A grey one is too small to trust."""
    gains, colours, labels = [], [], []
    for change in changes:
        _, gain, trust = deciding(ranking, change)
        gains.append(gain)
        colours.append(style.MUTED if trust == "unclear" else style.colour(gain < 0))
        labels.append(effect(ranking, change) + (" (unclear)" if trust == "unclear" else ""))
    ax.barh(range(len(changes)), gains, 0.6, color=colours)
    # A loss is labelled beyond the axis, where no bar or name can be in the way.
    for row, (gain, label) in enumerate(zip(gains, labels, strict=True)):
        ax.annotate(label, (max(gain, 0), row), (4, 0), **_LABEL)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.set_yticks(range(len(changes)), [style.literal(one.label) for one in changes])
    ax.tick_params("y", length=0)
    ax.set_ylim(len(changes) - 0.4, -0.6)
    least, most = min(0, *gains), max(0, *gains)
    room = 0.7 * (most - least) or 1
    ax.set_xlim(1.05 * least, most + room)
    ax.xaxis.set_major_formatter(lambda gain, _: f"{gain:,.10g}")
