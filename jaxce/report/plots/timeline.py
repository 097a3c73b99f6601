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
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.ticker import FuncFormatter, MultipleLocator
from matplotlib.transforms import Affine2D

from jaxce.errors import InputError
from jaxce.problem import Problem, Silo
from jaxce.report.plots import style
from jaxce.report.words import names, text
from jaxce.report.words.calls import Calls, site_names, sites_of
from jaxce.report.words.hours import Window, closed_periods
from jaxce.result import Result
from jaxce.values.clock import clock_time, seconds_past_midnight
from jaxce.values.derived import SECONDS_IN, ports_of

CLOSED = "#DADDE2"
LATE = "#B3261E"
NUMBER_SIZE = 7.0  # points

_MOST_ROWS = 45
_MOST_NIGHTS = 200
_MOST_SHAPES = 2_000
_MOST_TRAINS_IN_KEY = 8
_MOST_LETTERS_IN_MARK = 6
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
    called, ports = site_names(problem), len(ports_of(problem))
    per_row = size_in_points(ax)[1] / len(rows)
    # Where the names cannot all fit, they are thinned, counting from a port.
    every, port = math.ceil(6 / per_row), list(rows).index(min(rows))
    named = list(rows)[port % every :: every]
    # Where there is room, a long name takes two lines.
    two_lines = per_row > 2.6 * style.FONT_SIZE
    most, say = 60 if two_lines else 40, names.wording(problem)
    labels = [
        style.silo_label(called[site], site + 1, most, say("port"))
        if site < ports
        else style.silo_label(called[site], site + 1 - ports, most, say("silo"))
        for site in named
    ]
    labels = [_in_two_lines(label) if two_lines else label for label in labels]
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


def working_spells(problem: Problem, calls: Calls, window: Window) -> tuple[np.ndarray, ...]:
    """The call, the beginning and the end of each unbroken spell of work within `window`."""
    spells = [(np.zeros(0, int), np.zeros(0), np.zeros(0))]
    for site in np.unique(calls.site).tolist():
        closed = closures(problem, site, window)
        opens, shuts = np.concatenate([window[:1], closed.ravel(), window[1:]]).reshape(-1, 2).T
        here = np.flatnonzero(calls.site == site)
        first = np.searchsorted(shuts, calls.start[here], "right")
        counts = np.maximum(np.searchsorted(opens, calls.end[here]) - first, 0)
        call = np.repeat(here, counts)
        opening = np.arange(len(call)) + np.repeat(first + counts - counts.cumsum(), counts)
        begin = np.maximum(calls.start[call], opens[opening])
        spells.append((call, begin, np.minimum(calls.end[call], shuts[opening])))
    return tuple(np.concatenate(field) for field in zip(*spells, strict=True))


def line_key(label: str, colour: str = style.INK) -> Artist:
    return Line2D([], [], color=colour, linewidth=2, label=label)


def train_labels(problem: Problem) -> list[str]:
    """Each train's own name, or else its number."""
    noun = names.wording(problem)("train")
    return [
        style.silo_label(name, number, noun=noun)
        for number, name in enumerate(names.trains(problem), 1)
    ]


def train_marks(problem: Problem, train: np.ndarray) -> np.ndarray:
    """[trains]: what is written on a bar. Where any name is too long for that, all go by number."""
    marks = train_labels(problem)
    if max(map(len, marks)) > _MOST_LETTERS_IN_MARK:
        return train.astype(str)
    return np.array(marks)[train - 1]


def train_key(problem: Problem, calls: Calls, mark: Callable[..., Artist]) -> list[Artist]:
    """A `mark` of each train's colour, if the trains are few enough to tell apart by it.

    Trains whose bars bear numbers in place of their names need a key all the more.
    """
    trains, labels = np.unique(calls.train), train_labels(problem)
    marks, say = train_marks(problem, trains).tolist(), names.wording(problem)
    own = [labels[train - 1] for train in trains]
    if len(trains) > (_MOST_TRAINS_IN_KEY if marks == own else _MOST_ROWS):
        return []
    entries = []
    for train, written, name in zip(trains.tolist(), marks, own, strict=True):
        label = name if written == name else f"{written}: {name}"
        label = style.literal(say("Train {}", name)) if label.isdigit() else label
        entries.append(mark(color=style.colour(train - 1), label=label))
    return entries


def mark_widths(marks: np.ndarray) -> np.ndarray:
    """[marks]: the room in points that each needs."""
    return 0.7 * NUMBER_SIZE * np.char.str_len(marks) + 1


def write_marks(
    ax: Axes, marks: np.ndarray, at: np.ndarray, ink: Any, lift: Any = 0, halo: bool = False
) -> None:
    """Write numbers or short names centred `lift` points above `at` [marks, 2], as one artist."""
    glyphs = [
        Path(_outline(mark).vertices + np.array([0, points]), _outline(mark).codes)
        for mark, points in zip(marks.tolist(), np.broadcast_to(lift, marks.shape), strict=True)
    ]
    layers = [("white", 1.8), (ink, 0)] if halo else [(ink, 0)]
    for fill, outline in layers if glyphs else ():
        written = PathCollection(glyphs, offsets=at, offset_transform=ax.transData)
        written.set(color=fill, linewidth=outline, zorder=2.5 if outline else 5, clip_on=False)
        written.set_transform(Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans)
        written.set_in_layout(False)
        add(ax, written)


@cache
def _outline(mark: str) -> Path:
    font = FontProperties(family=style.fonts(), weight="bold")
    path = TextPath((0, 0), mark, NUMBER_SIZE, font)
    box = path.get_extents()
    return path.transformed(Affine2D().translate(-box.intervalx.mean(), -box.intervaly.mean()))
