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
    """A bar for each change's gain. Those that only the span tells apart have their own scale."""
    units = text.UNIT_NAMES[ranking.problem.time_unit].capitalize()
    gained = {"span": f"{units} saved", "lateness": f"{units} of lateness saved"}
    groups = {
        gained.get(ranking.objective, "Tonnes gained"): [
            one for one in ranking.changes if not one.span_trust
        ],
        f"{units} of span saved, with the same {ranking.objective}": [
            one for one in ranking.changes if one.span_trust
        ],
    }
    # The panel that has the best change comes first.
    panels = sorted(
        ((label, changes) for label, changes in groups.items() if changes),
        key=lambda panel: ranking.changes.index(panel[1][0]),
    )
    figure = style.new_figure(len(panels) + 0.36 * len(ranking.changes))
    figure.set_layout_engine("constrained", w_pad=0.15)  # or a long name may lose its first letter
    heights = [len(changes) for _, changes in panels]
    axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for ax, (label, changes) in zip(axes, panels, strict=True):
        _bars(ax, ranking, changes)
        style.tidy(ax, label)
    return figure


def _bars(ax: Axes, ranking: Ranking, changes: list[Change]) -> None:
    """A grey one is too small to trust."""
    gains, colours, labels = [], [], []
    for change in changes:
        gain, trust = deciding(change)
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
