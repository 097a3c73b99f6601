"""What the train graph and the Gantt chart share: time across, and a row for each site."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.ticker import FuncFormatter, MultipleLocator
from matplotlib.transforms import Affine2D

from jaxce.errors import InputError
from jaxce.files.cells.clock import clock_time, seconds_past_midnight
from jaxce.problem import Problem, Silo
from jaxce.report.plots import style
from jaxce.report.words import text
from jaxce.report.words.calls import Calls, site_names, sites_of
from jaxce.report.words.hours import Window, closed_periods
from jaxce.result import Result
from jaxce.values.derived import SECONDS_IN, ports_of

CLOSED = "#DADDE2"
LATE = "#B3261E"
NUMBER_SIZE = 7.0  # points

_MOST_ROWS = 45
_MOST_NIGHTS = 200
_MOST_SHAPES = 2_000
_MOST_TRAINS_IN_KEY = 8
_TICK_SECONDS = (1, 5, 15, 60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800)


def check_window(result: Result, window: Window | None) -> Window:
    """The times to show: those asked for, or else the whole schedule."""
    if window is None:
        first = result.timetable[0].depart
        begins = first if first > result.span / 4 else 0.0
        return begins, begins + (1.005 * (result.span - begins) or 1.0)
    try:
        begins, ends = map(float, window)
    except (TypeError, ValueError):
        begins = ends = math.nan
    if not (math.isfinite(begins) and math.isfinite(ends) and begins < ends):
        unit = text.UNIT_NAMES[result.problem.time_unit]
        raise InputError(f"expected a from and a later to in {unit}, as in (0, 48)", ("window",))
    return begins, ends


def sites_shown(every_call: Calls, calls: Calls, problem: Problem) -> tuple[list[int], list[int]]:
    """The ports and the silos in use, or if the silos are many, those of them in `calls`."""
    count = len(ports_of(problem))
    used = np.union1d(every_call.site, every_call.origin)
    silos = used if (used >= count).sum() <= _MOST_ROWS else np.union1d(calls.site, calls.origin)
    return used[used < count].tolist(), silos[silos >= count].tolist()


def size_in_points(ax: Axes) -> tuple[float, float]:
    """The axes' width and height, near enough, before the figure is laid out."""
    return 72 * ax.bbox.width / ax.figure.dpi, 72 * ax.bbox.height / ax.figure.dpi


def train_colours(train: np.ndarray) -> np.ndarray:
    """[trains, 4] from [trains]."""
    return to_rgba_array(style.PALETTE)[(train - 1) % len(style.PALETTE)]


def add(ax: Axes, collection: Any) -> None:
    """Add many shapes as one artist; in a vector file, a great many become one image."""
    collection.set_rasterized(len(collection.get_paths()) > _MOST_SHAPES)
    ax.add_collection(collection, autolim=False)


def boxes(left: Any, right: Any, low: Any, high: Any, **look: Any) -> PolyCollection:
    """Rectangles, from edges that broadcast to [boxes]."""
    corners = np.broadcast_arrays(left, low, left, high, right, high, right, low)
    outlines: Any = np.stack(corners, axis=-1).reshape(-1, 4, 2)
    return PolyCollection(outlines, **look)


def frame(ax: Axes, problem: Problem, window: Window, rows: dict[int, float]) -> None:
    """Label time, and each site at its height in `rows`. Data stay in the problem's unit."""
    names, ports = site_names(problem), len(ports_of(problem))
    per_row = size_in_points(ax)[1] / len(rows)
    # Where the names cannot all fit, they are thinned, counting from a port.
    every, port = math.ceil(6 / per_row), list(rows).index(min(rows))
    named = list(rows)[port % every :: every]
    # Where there is room, a long name takes two lines.
    most = 40 if per_row > 2.6 * style.FONT_SIZE else 26
    labels = [
        style.silo_label(names[site], site + 1, most, "port")
        if site < ports
        else style.silo_label(names[site], site + 1 - ports, most)
        for site in named
    ]
    labels = [_in_two_lines(label) if most > 26 else label for label in labels]
    time_axis(ax, problem, window)
    ax.tick_params("y", left=False, length=0, labelsize=min(style.FONT_SIZE, per_row * every))
    ax.yaxis.set_label_coords(0, 0.5)  # Placing the empty label would measure every name again.
    ax.set_yticks([rows[site] for site in named], labels, fontfamily=style.fonts())
    for site, label in zip(named, ax.get_yticklabels(), strict=True):
        label.set_fontweight("bold" if site < ports else "normal")


def time_axis(ax: Axes, problem: Problem, window: Window) -> None:
    style.tidy(ax, "" if problem.start else f"Time ({text.UNIT_NAMES[problem.time_unit]})")
    ax.set_xlim(window)
    ax.grid(axis="x", color=style.RULE, linewidth=0.5)
    if problem.start:
        _date_ticks(ax, problem, window)
    else:
        ax.xaxis.set_major_formatter(lambda time, _: f"{time:,.10g}")


def _in_two_lines(label: str) -> str:
    spaces = [at for at, letter in enumerate(label) if letter == " "]
    if len(label) <= 20 or not spaces:
        return label
    at = min(spaces, key=lambda at: abs(2 * at - len(label)))
    return f"{label[:at]}\n{label[at + 1 :]}"


def _date_ticks(ax: Axes, problem: Problem, window: Window) -> None:
    unit = SECONDS_IN[problem.time_unit]
    least = (window[1] - window[0]) * unit / max(2, size_in_points(ax)[0] / 48)
    weeks = 7 * 86400 * math.ceil(least / (7 * 86400))
    step = next((step for step in (*_TICK_SECONDS, 4 * 86400) if step >= least), weeks)

    forms = ((7 * 86400, "%Y"), (86400, "%a"), (60, "%H:%M"), (0, "%H:%M:%S"))
    below = next(form for shortest, form in forms if step >= shortest)

    def label(time: float, _: object) -> str:
        clock = clock_time(problem, time)
        return f"{clock.day} {clock:%b}\n{clock:{below}}"

    ax.xaxis.set_major_locator(MultipleLocator(step / unit, -seconds_past_midnight(problem) / unit))
    ax.xaxis.set_major_formatter(FuncFormatter(label))


def closures(problem: Problem, site: int, window: Window) -> np.ndarray:
    """[periods, 2]: when a site is closed. Nights are left out where too many to tell apart."""
    days = (window[1] - window[0]) * SECONDS_IN[problem.time_unit] / 86400
    return closed_periods(problem, sites_of(problem)[site], window, days <= _MOST_NIGHTS)


def mark_calendar(
    ax: Axes, problem: Problem, calls: Calls, window: Window, bands: dict[int, Window]
) -> list[Artist]:
    """Shade closures and mark due dates in each site's band. Returns their entries for the key."""
    key: list[Artist] = []
    closed = [
        (*period, *bands[site]) for site in bands for period in closures(problem, site, window)
    ]
    if closed:
        add(ax, boxes(*np.transpose(closed), facecolors=CLOSED, linewidths=0, zorder=0.4))
        key.append(Patch(facecolor=CLOSED, label="Closed"))
    sites = sites_of(problem)
    dues = {site: silo.due for site in bands if isinstance(silo := sites[site], Silo)}
    marks = [
        (due, sum(bands[site]) / 2, calls.end[calls.origin == site].max() > due)
        for site, due in dues.items()
        if due is not None and window[0] <= due <= window[1]
    ]
    for late, label, fill in ((False, "Due, met", "white"), (True, "Due, missed", LATE)):
        if chosen := [mark[:2] for mark in marks if mark[2] == late]:
            look: dict[str, Any] = {"markerfacecolor": fill, "markeredgecolor": style.INK}
            key += ax.plot(*np.transpose(chosen), "D", label=label, zorder=6, clip_on=False, **look)
    return key + mark_until(ax, problem, window)


def mark_until(ax: Axes, problem: Problem, window: Window) -> list[Artist]:
    """A line where tonnes stop counting. Returns its entry for the key."""
    until = problem.until or 0
    if problem.objective != "tonnes" or not window[0] <= until <= window[1]:
        return []
    return [ax.axvline(until, color=LATE, linewidth=1, linestyle="--", label="Shift ends")]


def train_key(calls: Calls, mark: Callable[..., Artist]) -> list[Artist]:
    """A `mark` of each train's colour, if the trains are few enough to tell apart by it."""
    trains = np.unique(calls.train).tolist()
    if len(trains) > _MOST_TRAINS_IN_KEY:
        return []
    return [mark(color=style.colour(train - 1), label=f"Train {train}") for train in trains]


def number_width(train: np.ndarray) -> np.ndarray:
    """[trains]: the room in points that each number needs."""
    return 0.7 * NUMBER_SIZE * (np.floor(np.log10(train)) + 1) + 1


def write_numbers(
    ax: Axes, train: np.ndarray, at: np.ndarray, ink: Any, lift: Any = 0, halo: bool = False
) -> None:
    """Write train numbers centred `lift` points above `at` [trains, 2], as one artist."""
    glyphs = [
        Path(_number(number).vertices + np.array([0, points]), _number(number).codes)
        for number, points in zip(train.tolist(), np.broadcast_to(lift, train.shape), strict=True)
    ]
    layers = [("white", 1.8), (ink, 0)] if halo else [(ink, 0)]
    for fill, outline in layers if glyphs else ():
        numbers = PathCollection(glyphs, offsets=at, offset_transform=ax.transData)
        numbers.set(color=fill, linewidth=outline, zorder=2.5 if outline else 5, clip_on=False)
        numbers.set_transform(Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans)
        numbers.set_in_layout(False)
        add(ax, numbers)


@cache
def _number(number: int) -> Path:
    font = FontProperties(family=["DejaVu Sans"], weight="bold")
    path = TextPath((0, 0), str(number), NUMBER_SIZE, font)
    box = path.get_extents()
    return path.transformed(Affine2D().translate(-box.intervalx.mean(), -box.intervaly.mean()))
