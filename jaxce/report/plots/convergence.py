"""How a search converged: its best value, and CE's probability matrix."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxce.errors import InputError
from jaxce.objective import objective_of
from jaxce.report.plots import style
from jaxce.report.words import standing, text
from jaxce.report.words.names import wording
from jaxce.result import Result

_MOST_SILOS_NAMED = 40
_MOST_PANELS = 4


def plot_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the objective's best value by iteration, with its bound and CE's elite threshold.

    Args:
        result: The result of a search.
        ax: Where to draw. By default, on a new figure, which only a notebook shows.

    Returns:
        The axes; `ax.figure.savefig` saves the picture.

    Raises:
        InputError: If the result has no history, as when it comes from `evaluate`.
    """
    if not result.history:
        raise InputError("this result has no history to draw; use one from a search that iterates")
    ax = ax or style.new_figure(3.4).add_subplot()
    iteration, best, threshold = np.array(
        [(point.iteration, point.best, point.threshold) for point in result.history], float
    ).T
    key = ax.plot(iteration, best, color=style.colour(0), label="Best so far", zorder=3)
    key[0].set(drawstyle="steps-post", linewidth=2, marker="o", markersize=4, markevery=[-1])
    if np.isfinite(threshold).any():
        line = ".-" if len(iteration) < 60 else "-"
        key += ax.plot(iteration, threshold, line, c=style.colour(1), lw=1, label="Elite threshold")
    if (initial := standing.initial_value(result)) is not None:
        label = f"Starting {standing.noun(result)}"
        key.append(ax.axhline(initial, c=style.MUTED, ls=":", label=label))
    label = objective_of(result).bound.capitalize()
    key.append(ax.axhline(result.bound, c=style.INK, ls="--", lw=1, label=label))
    style.tidy(ax, "Iteration", text.axis_label(result.objective, result.problem.time_unit))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(lambda span, _: f"{span:,.10g}")
    ax.grid(axis="y", color=style.RULE, linewidth=0.5)
    style.legend_above(ax, key)
    return ax


def plot_probabilities(
    result: Result, ax: Axes | None = None, *, iteration: int | None = None
) -> Axes:
    """Draw CE's probability that each trip goes to each silo.

    Two silos give the paper's bars, of the probability of the second; others give a heat map. On a
    network, it is the probability that each weight of the dispatch rule takes each level.

    Args:
        result: The result of `method="ce"`, whose `snapshots` setting picks the iterations kept.
        ax: Where to draw. By default, on a new figure, which only a notebook shows.
        iteration: One of those kept; by default the last.

    Returns:
        The axes; `ax.figure.savefig` saves the picture.

    Raises:
        InputError: If the result holds no matrix for that iteration.
    """
    kept = {snapshot.iteration: snapshot for snapshot in result.snapshots}
    if not kept:
        raise InputError("this result has no probabilities; solve with method='ce' and snapshots")
    iteration = max(kept) if iteration is None else iteration
    if iteration not in kept:
        fix = f"use one of {', '.join(map(str, kept))}, or list it in `snapshots` and solve again"
        raise InputError(f"{iteration!r} was not kept; {fix}", ("iteration",))
    matrix, names = np.array(kept[iteration].probabilities), result.problem.silo_names
    levels = kept[iteration].levels
    ax = ax or style.new_figure(_panel_height(matrix.shape[1]) + 0.4).add_subplot()
    style.tidy(ax, "Weight of the dispatch rule" if levels else "Trip")
    if levels:
        half = (levels[1] - levels[0]) / 2
        _shade(ax, matrix, (levels[-1] + half, levels[0] - half))
        ax.invert_yaxis()
        ax.set_ylabel("Level")
    elif len(names) == 2:
        _draw_bars(ax, matrix, names)
    else:
        _draw_heat_map(ax, matrix, names, wording(result.problem)("Silo"))
    ax.set_xlim(0.5, len(matrix) + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.set_title(f"Iteration {iteration}", loc="left", fontsize=style.FONT_SIZE + 0.5)
    return ax


def probability_panels(result: Result) -> Figure:
    """The matrices that were kept, one above another; of many, a few from first to last."""
    kept = sorted({snapshot.iteration for snapshot in result.snapshots})
    chosen = np.linspace(0, len(kept) - 1, min(len(kept), _MOST_PANELS)).round().astype(int)
    columns = len(result.snapshots[0].probabilities[0])
    figure = style.new_figure(0.4 + len(chosen) * _panel_height(columns))
    for ax, at in zip(figure.subplots(len(chosen), squeeze=False).flat, chosen, strict=True):
        plot_probabilities(result, ax, iteration=kept[at]).label_outer()
    return figure


def _panel_height(silos: int) -> float:
    return max(1.7, 0.6 + 0.095 * silos) if silos <= _MOST_SILOS_NAMED else 2.8


def _draw_bars(ax: Axes, matrix: np.ndarray, names: tuple[str, ...]) -> None:
    trips = np.arange(1, len(matrix) + 1)
    if len(trips) <= 150:
        ax.bar(trips, matrix[:, 1], color=style.colour(1))
    else:
        ax.fill_between(trips, matrix[:, 1], step="mid", color=style.colour(1), linewidth=0)
    ax.set_ylim(0, 1)
    ax.set_yticks([0, 0.5, 1])
    ax.set_ylabel(f"Probability of\n{style.silo_label(names[1], 2, 18)}", fontfamily=style.fonts())


def _draw_heat_map(ax: Axes, matrix: np.ndarray, names: tuple[str, ...], noun: str) -> None:
    silos = len(names)
    _shade(ax, matrix, (silos + 0.5, 0.5))
    if silos <= _MOST_SILOS_NAMED:
        labels = [style.silo_label(name, number) for number, name in enumerate(names, 1)]
        ax.set_yticks(range(1, silos + 1), labels, fontfamily=style.fonts())
        ax.tick_params("y", length=0, labelsize=style.FONT_SIZE if silos <= 8 else 6.5)
    else:
        ax.set_ylabel(style.literal(noun))


def _shade(ax: Axes, matrix: np.ndarray, bottom_and_top: tuple[float, float]) -> None:
    extent = (0.5, len(matrix) + 0.5, *bottom_and_top)
    image = ax.imshow(matrix.T, "Blues", vmin=0, vmax=1, aspect="auto", extent=extent)
    image.set_interpolation("nearest" if len(matrix) <= 1000 else "antialiased")
    scale = ax.figure.colorbar(image, cax=ax.inset_axes((1.015, 0, 0.015, 1)), ticks=[0, 0.5, 1])
    scale.set_label("Probability", fontsize=style.FONT_SIZE)
    scale.ax.tick_params(labelsize=style.FONT_SIZE)
