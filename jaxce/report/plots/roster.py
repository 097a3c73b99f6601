"""A row for each train, which stays legible when a train graph would be a tangle."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from jaxce.problem import Problem
from jaxce.report.plots import style, timeline
from jaxce.report.words import names
from jaxce.report.words.calls import Calls
from jaxce.report.words.hours import Window
from jaxce.report.words.running.waits import holds
from jaxce.result import Result
from jaxce.values.derived import fleet, kind_names, ports_of

MOST_SILOS_IN_KEY = 40
_UNLOADING = "#8A93A0"
_FOR_ROOM: dict[str, Any] = {"facecolor": timeline.LATE, "linewidth": 0}
_HELD: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": style.MUTED,
    "hatch": "......",
    "linewidth": 0,
}
_OUTAGE: dict[str, Any] = {
    "facecolor": "none",
    "edgecolor": timeline.LATE,
    "hatch": "////",
    "linewidth": 0.8,
}


def draw_roster(result: Result, every_call: Calls, window: Window) -> Axes:
    """Each trip in its silo's colour: pale on the way, and full while it loads."""
    problem = result.problem
    outs, backs = np.split(np.arange(len(every_call.train)), 2)
    seen = (every_call.leave[outs] <= window[1]) & (every_call.end[backs] >= window[0])
    calls = every_call.where(np.tile(seen, 2))  # whole trips
    silo = np.where(calls.loads, calls.site, calls.origin) - len(ports_of(problem)) + 1
    key, count = _silo_key(problem, np.unique(silo).tolist()), len(fleet(problem))
    tall = min(12, 1.5 + min(0.3 * count, 2 + 0.125 * count)) + 0.04 * len(key)
    ax = style.new_figure(tall).add_subplot()
    timeline.time_axis(ax, problem, window)
    width, height = timeline.size_in_points(ax)
    _label_rows(ax, problem, row := height / count)

    def bars(train: Any, begin: Any, end: Any, half: float = 0.38, **look: Any) -> None:
        timeline.add(ax, timeline.boxes(begin, end, train - half, train + half, **look))

    colours, for_room = timeline.train_colours(silo), calls.where(calls.room > calls.arrive)
    bars(calls.train, calls.leave, calls.arrive, facecolors=0.72 + 0.28 * colours, linewidths=0)
    # All of a stay is a wait, but for the spells of work that are painted over it.
    bars(calls.train, calls.room, calls.end, 0.12, facecolors=style.INK, linewidths=0)
    call, begin, end = timeline.working_spells(problem, calls, window)
    colours[~calls.loads] = to_rgba(_UNLOADING)
    bars(calls.train[call], begin, end, facecolors=colours[call], linewidths=0)
    key += [Patch(color=_UNLOADING, label="Unloading"), timeline.line_key("Waiting")]
    if len(for_room.train):
        bars(for_room.train, for_room.arrive, for_room.room, 0.12, **_FOR_ROOM)
        key.append(timeline.line_key("Waiting for room", timeline.LATE))

    held = [(result.timetable[trip - 1].train, *period) for trip, period in holds(result).items()]
    outages = [(outage.train, *outage.period) for outage in problem.outages]
    for label, periods, look in ("Held", held, _HELD), ("Outage", outages, _OUTAGE):
        if shown := [each for each in periods if each[2] > window[0] and each[1] < window[1]]:
            bars(*np.transpose(shown), **look)
            key.append(Patch(label=label, **look))

    # The number goes on the pale way out, or failing that on the way back.
    begin, end = np.clip([calls.leave, calls.arrive], *window)
    numbers = silo.astype(str)
    fits = (end - begin) * width / (window[1] - window[0]) >= timeline.mark_widths(numbers)
    fits &= calls.loads | ~np.roll(fits, len(fits) // 2)
    fits &= row >= timeline.NUMBER_SIZE
    at = np.column_stack([(begin + end) / 2, calls.train])
    timeline.write_marks(ax, numbers[fits], at[fits], style.INK)
    style.legend_above(ax, key + timeline.mark_until(ax, problem, window))
    return ax


def _label_rows(ax: Axes, problem: Problem, row: float) -> None:
    """As many of the trains as there is room for, in rows of so many points."""
    trains, kinds, own = fleet(problem), kind_names(problem), timeline.train_labels(problem)
    named = range(1, len(trains) + 1, math.ceil(7 / row))
    labels = [own[number - 1] for number in named]
    if len(kinds) > 1:
        their_kinds = [style.literal(kinds[trains[number - 1].kind], 40) for number in named]
        labels = [
            label if kind == label else f"{kind} · {label}"
            for kind, label in zip(their_kinds, labels, strict=True)
        ]
    ax.set_yticks(named, labels, fontfamily=style.fonts())
    ax.tick_params("y", length=0, labelsize=min(style.FONT_SIZE, max(7, 0.85 * row)))
    ax.set_ylim(len(trains) + 0.6, 0.4)
    ax.set_ylabel(style.literal(names.wording(problem)("Train")), fontsize=style.FONT_SIZE)


def _silo_key(problem: Problem, silos: list[int]) -> list[Artist]:
    if len(silos) > MOST_SILOS_IN_KEY:
        label = style.literal(names.wording(problem)("Loading (a colour per silo)"))
        return [Patch(color=style.colour(0), label=label)]
    return [
        Patch(
            color=style.colour(number - 1),
            label=f"{number}: {style.silo_label(problem.silo_names[number - 1], number)}",
        )
        for number in silos
    ]
