"""A sweep's pictures: the objective against a key, the paper's Table 4, and anytime curves."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from jaxce.report.plots import style
from jaxce.report.words import text
from jaxce.report.words.comparisons import anytime
from jaxce.report.words.comparisons.sweep import (
    Row,
    by_problem,
    grouped,
    measure,
    shown,
    value_of,
    varied,
    yardstick,
)

MOST_PANELS = 12
_MOST_SERIES = 8
_LETTERS_ACROSS = 120  # digits of a tick label that fit across a figure
_LEAST_GAP = 1e-3  # below which the scale of gaps is linear, so that it reaches 0
_MARKERS = "osD^vP<X"
_DASHES = ("-", "--", "-.", ":")


def span_figure(rows: Sequence[Row], keys: Sequence[str], key: str) -> Figure:
    """A panel per problem: the objective's mean at each value of `key`, and its range.

    The other keys get a line for each mix of their values if those are few, and are pooled if not.
    """
    problems = list(by_problem(rows).items())[:MOST_PANELS]
    others = varied(rows, [other for other in keys if other not in (key, "objective")])
    if len(grouped(rows, *others)) > _MOST_SERIES:
        others = []
    series = list(grouped(rows, *others))
    values = [value for (value,) in grouped(rows, key)]
    places = _places(values)
    figure, axes = _panels(len(problems), 4.2 if len(problems) == 1 else 2.9)
    lines = {}
    for ax, ((problem, unit, objective), own) in zip(axes, problems, strict=True):
        for mix, members in grouped(own, *others).items():
            index = series.index(mix)
            points = grouped(members, key).items()
            spans = sorted((places[value], list(map(value_of, at))) for (value,), at in points)
            across = [place for place, _ in spans]
            means, colour = [fmean(at) for _, at in spans], style.colour(index)
            (lines[mix],) = ax.plot(across, means, color=colour, marker=_MARKERS[index], ms=4.5)
            low, high = ([pick(at) for _, at in spans] for pick in (min, max))
            ax.vlines(across, low, high, color=colour, alpha=0.35, linewidth=3)
            if objective != "lateness":  # whose forecast is of the span
                _draw_forecast(ax, members, key, places, colour)
        style.tidy(ax, style.literal(key), text.axis_label(objective, unit))
        _title(ax, problem)
        _mark_values(ax, places, _LETTERS_ACROSS // _across(len(problems)) - 10)
        ax.yaxis.set_major_formatter(lambda span, _: f"{span:,.10g}")
        ax.grid(axis="y", color=style.RULE, linewidth=0.5)
    if others:
        labels = [style.literal(", ".join(map(shown, mix)), 30) for mix in lines]
        title = style.literal(", ".join(others), 100)
        look: dict[str, Any] = {"ncols": min(4, len(lines)), "frameon": False, "title": title}
        figure.legend(lines.values(), labels, loc="outside upper center", **look)
    return figure


def _draw_forecast(
    ax: Axes, rows: Sequence[Row], key: str, places: dict[Any, float], colour: str
) -> None:
    """A dashed line for the mean with delays, in a band from the 10th to the 90th percentile."""
    names = "forecast_mean", "forecast_p10", "forecast_p90"
    points = grouped([row for row in rows if row.get(names[0]) is not None], key).items()
    found = sorted(
        [places[value], *(fmean(row[name] for row in at) for name in names)]
        for (value,), at in points
    )
    if found:
        across, means, low, high = np.transpose(found)
        ax.plot(across, means, color=colour, linestyle="--", marker=".")
        ax.fill_between(across, low, high, color=colour, alpha=0.12, linewidth=0)


def distribution_figure(rows: Sequence[Row], keys: Sequence[str]) -> Figure:
    """A panel per key: the share of runs within each distance of the best, for each value."""
    columns = varied(rows, keys)[:MOST_PANELS] or ["problem"]
    relatives = np.array([row["relative"] for row in rows])
    right = max(1.05, relatives[np.isfinite(relatives)].max(initial=1))
    margin = (right - 1) / 40
    figure, axes = _panels(len(columns), 3.6)
    for ax, column in zip(axes, columns, strict=True):
        groups = list(grouped(rows, column).items())
        # Of many values, a few from the first to the last.
        chosen = np.linspace(0, len(groups) - 1, min(len(groups), _MOST_SERIES)).round()
        curves, labels = [], []
        for index, ((value,), members) in enumerate(groups[int(at)] for at in chosen):
            steps, counts = np.unique([row["relative"] for row in members], return_counts=True)
            shares = counts.cumsum() / len(members)
            colour, dashes = style.colour(index), _DASHES[index % len(_DASHES)]
            # A run that is late where the best is on time lies beyond any scale.
            steps = np.minimum(steps, right + margin)
            across, up = [steps[0], *steps, right + margin], [0, *shares, 1]
            curves += ax.plot(across, up, drawstyle="steps-post", lw=1.6, color=colour, ls=dashes)
            labels.append(style.literal(shown(value), 24))
        style.tidy(ax, _ratio(rows), "Share of runs" if ax is axes[0] else "")
        _title(ax, column)
        ax.set(xlim=(1 - margin, right + margin), ylim=(0, 1.02))
        ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.grid(color=style.RULE, linewidth=0.5)
        ax.legend(curves, labels, loc="lower right", fontsize=style.FONT_SIZE, edgecolor=style.RULE)
    return figure


def anytime_figure(
    series: Sequence[anytime.Series], points: Mapping[str, np.ndarray], title: str
) -> Figure:
    """The mean gap of each series within its confidence band, by evaluations and by seconds."""
    figure, lines = style.new_figure(4.2), {}
    axes = figure.subplots(1, 2, sharey=True)
    for ax, spent in zip(axes, ("evaluations", "seconds"), strict=True):
        ax.set_xscale("log")
        for index, (_, rows) in enumerate(series):
            if curve := anytime.curve(rows, points, spent):
                lines[index] = _draw_curve(ax, curve, index)
        style.tidy(ax, spent.capitalize(), "Gap to the best" if ax is axes[0] else "")
        ax.grid(color=style.RULE, linewidth=0.5)
    top = max(1.3 * axes[0].dataLim.y1, 1.3 * axes[1].dataLim.y1, 2 * _LEAST_GAP)
    axes[0].set_yscale("symlog", linthresh=_LEAST_GAP, linscale=0.4)
    ticks = [0, *(step * 10.0**power for power in range(-3, 0) for step in (1, 2, 5)), 1]
    axes[0].set_yticks(ticks, [f"{100 * tick:g}%" for tick in ticks])
    axes[0].set_ylim(-_LEAST_GAP / 5, top)
    for ax in axes:
        ax.minorticks_off()
    if title:
        labels = [style.literal(series[index].label, 30) for index in lines]
        look: dict[str, Any] = {"ncols": 4, "frameon": False, "title": style.literal(title, 100)}
        figure.legend(lines.values(), labels, loc="outside upper center", **look)
    return figure


def _draw_curve(ax: Axes, curve: anytime.Curve, index: int) -> Line2D:
    (spent, mean, margin), colour = curve, style.colour(index)
    low, high = np.clip([mean - margin, mean + margin], 0, 1)
    ax.fill_between(spent, low, high, step="post", color=colour, alpha=0.15, linewidth=0)
    (line,) = ax.plot(spent, mean, drawstyle="steps-post", color=colour, linewidth=1.6)
    line.set(marker=_MARKERS[index], markersize=5, markevery=[-1])
    return line


def _ratio(rows: Sequence[Row]) -> str:
    """What `relative` is."""
    what, best = measure(rows), yardstick(rows)
    ratios = {"tonnes": f"{best.capitalize()} / tonnes", "value": f"Times worse than {best}"}
    return ratios.get(what, f"{what.capitalize()} / {best}")


def _across(count: int) -> int:
    return 2 if count == 4 else min(count, 3)


def _panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    across = _across(count)
    down = -(-count // across)
    figure = style.new_figure(height * down)
    return figure, [figure.add_subplot(down, across, at + 1) for at in range(count)]


def _title(ax: Axes, title: str) -> None:
    ax.set_title(style.literal(title, 34), loc="left", fontsize=style.FONT_SIZE + 0.5)


def _places(values: list[Any]) -> dict[Any, float]:
    """Where each value goes along the axis: a number at its value, anything else in turn."""
    numeric = all(isinstance(value, int | float) for value in values)
    return {value: value if numeric else at for at, value in enumerate(values)}


def _mark_values(ax: Axes, places: dict[Any, float], letters: int) -> None:
    """Label as many values as fit on an axis that is as long as this many `letters`."""
    ordered = sorted(places, key=places.__getitem__)
    along = np.array([places[value] for value in ordered], float)
    if along[0] > 0 and along[-1] >= 8 * along[0] and _evenness(np.log(along)) > _evenness(along):
        ax.set_xscale("log")
        ax.minorticks_off()
        along = np.log(along)
    labels = [style.literal(shown(value), 26) for value in ordered]
    room = max(map(len, labels)) + 1
    slanted = room > 7 and room * len(labels) > letters
    marked = [0]
    for at, letter in enumerate(position := (along - along[0]) / np.ptp(along) * letters):
        if letter - position[marked[-1]] >= (4 if slanted else room):
            marked.append(at)
    slant: dict[str, Any] = {"rotation": 35, "ha": "right"} if slanted else {}
    ax.set_xticks([places[ordered[at]] for at in marked], [labels[at] for at in marked], **slant)


def _evenness(ascending: np.ndarray) -> float:
    return np.diff(ascending).min() / np.ptp(ascending)
