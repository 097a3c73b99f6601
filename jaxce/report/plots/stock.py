"""A port's stock by product, beneath the ships that draw on it."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from jaxce.errors import InputError, suggest
from jaxce.problem import as_index
from jaxce.report.plots import style, timeline
from jaxce.report.words import text
from jaxce.report.words.calls import lanes
from jaxce.report.words.hours import Window
from jaxce.report.words.ships import stock
from jaxce.result import Result, ShipCall
from jaxce.values.cargo import products
from jaxce.values.derived import port_names, ports_of

_MOST_LANES = 8  # of ships with their names; more than that are drawn as one unnamed row
_LANE = 13.0  # points
_NAME_SIZE = 8.0  # points
_ON_TIME = "#8A93A0"
_HATCHES = ("", "////", "....", "xxxx", "||||")  # for products that outnumber the colours


def plot_stock(
    result: Result,
    ax: Axes | None = None,
    *,
    port: int | str = 1,
    window: tuple[float, float] | None = None,
) -> Axes:
    """Draw what a port has in store, by product, with its limit and its ships.

    Args:
        result: A plan for a problem with ships.
        ax: Where to draw. By default, on a new figure, which only a notebook shows.
        port: Its name, or its number from 1.
        window: From and to, in the problem's unit. About 20 ships are legible at once.

    Returns:
        The axes; `ax.figure.savefig` saves the picture.

    Raises:
        InputError: If the problem has no ships, or no such port.
    """
    if not result.ships:
        raise InputError("this result has no stock to draw; use one from a problem with ships")
    number = _port_number(result, port)
    whole = 0.0, 1.005 * stock.end_of_work(result) or 1.0
    window = timeline.check_window(result, whole if window is None else window)
    ax = ax or style.new_figure(4.4).add_subplot()
    timeline.time_axis(ax, result.problem, window)
    ax.set_ylabel("Tonnes in store", fontsize=style.FONT_SIZE)

    key, fullest = _draw_stock(ax, result, number, window)
    top = fullest or 1.0
    if storage := ports_of(result.problem)[number - 1].storage:
        label = f"Limit, {text.roughly(storage)} t"
        key.append(ax.axhline(storage, color=style.INK, linewidth=1, linestyle="--", label=label))
        # A limit that is never near would only flatten the picture.
        top = storage if storage < 5 * fullest or not fullest else top
    calls = [call for call in result.ships if call.port == number]
    ship_key, points = _draw_ships(ax, result, calls, window)

    # The ships take the top of the axes, where the scale of tonnes stops.
    ax.set_ylim(0, 1.04 * top / max(0.3, 1 - points / timeline.size_in_points(ax)[1]))
    ticks = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(0, top)
    ax.set_yticks([tick for tick in ticks if tick <= 1.04 * top])
    ax.yaxis.set_major_formatter(lambda tonnes, _: f"{tonnes:,.10g}")
    style.legend_above(ax, key + ship_key)
    return ax


def _port_number(result: Result, port: int | str) -> int:
    names = port_names(result.problem)
    if isinstance(port, str) and port not in names:
        raise InputError(f"none is called {port!r}; {suggest(port, names)}", ("port",))
    at = names.index(port) if isinstance(port, str) else as_index(port)
    if at not in range(len(names)):
        raise InputError(f"expected a name, or a number from 1 to {len(names)}", ("port",))
    return at + 1


def _draw_stock(ax: Axes, result: Result, port: int, window: Window) -> tuple[list[Artist], float]:
    """Each product on top of the one before. Returns the key, and the most held in `window`."""
    times, tonnes = stock.levels(result, port)
    below, key, known = np.zeros(len(times)), list[Artist](), products(result.problem)
    for product, level in tonnes.items():
        # By its place in the problem, so that a product looks the same at every port.
        at = 0 if product is None else known.index(product)
        hatch = _HATCHES[at // len(style.PALETTE) % len(_HATCHES)]
        look: dict[str, Any] = {"facecolor": style.colour(at), "edgecolor": "white", "hatch": hatch}
        label = "In store" if product is None else style.silo_label(product, at + 1, noun="product")
        ax.fill_between(times, below, below + level, linewidth=0, **look)
        key.append(Patch(label=label, linewidth=0, **look))
        below = below + level
    inside = (times >= window[0]) & (times <= window[1])
    return key, float(max(*np.interp(window, times, below), below[inside].max(initial=0)))


def _draw_ships(
    ax: Axes, result: Result, calls: list[ShipCall], window: Window
) -> tuple[list[Artist], float]:
    """A line while a ship waits, and a bar while it loads. Returns the key, and the points used."""
    ships = result.problem.ships
    calls = [x for x in calls if x.sails >= window[0] and ships[x.ship - 1].arrives <= window[1]]
    if not calls:
        return [], 0.0
    width, height = timeline.size_in_points(ax)
    point = (window[1] - window[0]) / width
    arrives, starts, sails = np.clip(
        np.transpose([(ships[x.ship - 1].arrives, x.load_start, x.sails) for x in calls]), *window
    )
    sails = np.maximum(sails, starts + 1.5 * point)  # so that a cargo that leaves at once is seen
    labels = [style.silo_label(call.name, call.ship, 30, "ship") for call in calls]
    needed = (np.array([style.width_of(label, _NAME_SIZE) for label in labels]) + 10) * point
    after = sails + needed <= window[1]
    room = np.where(after, arrives, arrives - needed), np.where(after, sails + needed, sails)
    lane = lanes(np.zeros(len(calls), int), *room)
    if not (is_named := lane.max() < _MOST_LANES):
        lane[:] = 0

    middle, half = 1 - (lane + 0.7) * _LANE / height, 0.32 * _LANE / height
    late = np.array([call.late > 0 for call in calls])
    look: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "linewidths": 0}
    waiting = arrives, starts, middle - half / 5, middle + half / 5
    timeline.add(ax, timeline.boxes(*waiting, facecolors=style.INK, **look))
    look |= {"facecolors": np.where(late, timeline.LATE, _ON_TIME).tolist()}
    timeline.add(ax, timeline.boxes(starts, sails, middle - half, middle + half, **look))
    for at, label in enumerate(labels if is_named else ()):
        across = sails[at] + 3 * point if after[at] else arrives[at] - 3 * point
        name = ax.text(across, middle[at], label, ha="left" if after[at] else "right", va="center")
        name.set(fontsize=_NAME_SIZE, fontfamily=style.fonts(), transform=look["transform"])
        name.set_in_layout(False)

    entries = {
        "Ship loads, on time": (_ON_TIME, not late.all()),
        "Ship loads, late": (timeline.LATE, late.any()),
    }
    key: list[Artist] = [
        Patch(color=colour, label=label) for label, (colour, used) in entries.items() if used
    ]
    if any(not math.isclose(*times) for times in zip(arrives, starts, strict=True)):
        key.append(timeline.line_key("Ship waits"))
    return key, (lane.max() + 1.6) * _LANE
