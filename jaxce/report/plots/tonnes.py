"""What each port receives in each hour of a shift."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from jaxce.report.plots import style, timeline
from jaxce.report.words import names
from jaxce.report.words.running.targets import tally
from jaxce.result import Result
from jaxce.values.derived import port_names


def tonnes_figure(result: Result) -> Figure:
    problem, (period, edges, tonnes) = result.problem, tally(result)
    figure, noun = style.new_figure(3.4), names.wording(problem)("port")
    ax, below, key = figure.add_subplot(), np.zeros(len(edges) - 1), list[Artist]()
    for at, name in enumerate(port_names(problem)):
        if tonnes[at].any():
            bars = ax.bar(edges[:-1], tonnes[at], np.diff(edges), below, align="edge")
            for bar in bars:
                bar.set(facecolor=style.colour(at), edgecolor="white", linewidth=0.8)
            bars[0].set_label(style.silo_label(name, at + 1, noun=noun))
            key.append(bars[0])
            below = below + tonnes[at]
    timeline.time_axis(ax, problem, (0, edges[-1] or 1))
    ax.set_ylabel(f"Tonnes unloaded each {period}", fontsize=style.FONT_SIZE)
    ax.set_ylim(0, 1.05 * below.max() or 1)
    ax.yaxis.set_major_formatter(lambda amount, _: f"{amount:,.10g}")
    ax.grid(axis="y", color=style.RULE, linewidth=0.5)
    style.legend_above(ax, key)
    return figure
