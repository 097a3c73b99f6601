"""A row for each train, which stays legible when a train graph would be a tangle."""

import math

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from jaxce.problem import Problem
from jaxce.report.plots import style, timeline
from jaxce.report.words.calls import Calls
from jaxce.report.words.hours import Window
from jaxce.values.derived import fleet, kind_names, ports_of

_MOST_SILOS_IN_KEY = 12
_UNLOADING = "#8A93A0"


def draw_roster(problem: Problem, every_call: Calls, window: Window) -> Axes:
    """Each trip in its silo's colour: pale on the way, and full while it loads."""
    trains, kinds, ports = fleet(problem), kind_names(problem), len(ports_of(problem))
    outs, backs = np.split(np.arange(len(every_call.train)), 2)
    seen = (every_call.leave[outs] <= window[1]) & (every_call.end[backs] >= window[0])
    calls = every_call.where(np.tile(seen, 2))  # whole trips
    tall = min(12, 1.5 + min(0.3 * len(trains), 2 + 0.125 * len(trains)))
    ax = style.new_figure(tall).add_subplot()
    timeline.time_axis(ax, problem, window)
    width, height = timeline.size_in_points(ax)
    row = height / len(trains)
    named = range(1, len(trains) + 1, math.ceil(7 / row))
    labels = [
        f"{style.literal(kinds[trains[number - 1].kind], 16)} · " * (len(kinds) > 1) + str(number)
        for number in named
    ]
    ax.set_yticks(named, labels, fontfamily=style.fonts())
    ax.tick_params("y", length=0, labelsize=min(style.FONT_SIZE, max(7, 0.85 * row)))
    ax.set_ylim(len(trains) + 0.6, 0.4)
    ax.set_ylabel("Train", fontsize=style.FONT_SIZE)

    def bars(begin: np.ndarray, end: np.ndarray, half: float, colours: object) -> None:
        edges = begin, end, calls.train - half, calls.train + half
        timeline.add(ax, timeline.boxes(*edges, facecolors=colours, linewidths=0))

    silo = np.where(calls.loads, calls.site, calls.origin) - ports + 1
    colours = timeline.train_colours(silo)
    bars(calls.leave, calls.arrive, 0.38, 0.72 + 0.28 * colours)
    bars(calls.arrive, calls.begin, 0.12, style.INK)
    bars(calls.begin, np.where(calls.loads, calls.end, calls.begin), 0.38, colours)
    bars(calls.begin, np.where(calls.loads, calls.begin, calls.end), 0.38, _UNLOADING)

    # The number goes on the pale way out, or failing that on the way back.
    begin, end = np.clip([calls.leave, calls.arrive], *window)
    fits = (end - begin) * width / (window[1] - window[0]) >= timeline.number_width(silo)
    fits &= calls.loads | ~np.roll(fits, len(fits) // 2)
    fits &= row >= timeline.NUMBER_SIZE
    at = np.column_stack([(begin + end) / 2, calls.train])
    timeline.write_numbers(ax, silo[fits], at[fits], style.INK)

    silos = (np.unique(every_call.site[every_call.loads]) - ports + 1).tolist()
    key: list[Artist] = [
        Patch(
            color=style.colour(number - 1),
            label=f"{number}: {style.silo_label(problem.silo_names[number - 1], number, 16)}",
        )
        for number in silos * (len(silos) <= _MOST_SILOS_IN_KEY)
    ] or [Patch(color=style.colour(0), label="Loading (a colour per silo)")]
    key += [Patch(color=_UNLOADING, label="Unloading"), Patch(color=style.INK, label="Waiting")]
    style.legend_above(ax, key + timeline.mark_until(ax, problem, window), 5)
    return ax
