"""A Gantt chart by site: who is in each bay, and how long the queue is."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jaxce.problem import Problem
from jaxce.report.plots import style, timeline
from jaxce.report.words import names
from jaxce.report.words.calls import Calls, calls_of, sites_of
from jaxce.report.words.hours import Window
from jaxce.result import Result

# Heights, with a bay as 1.
_MOST_BAYS = 6
_QUEUE = 0.45
_MARGIN = 0.12


def plot_gantt(
    result: Result, ax: Axes | None = None, *, window: tuple[float, float] | None = None
) -> Axes:
    """Draw a row for each site, with a lane for each bay in use and the queue beneath.

    Args:
        result: The schedule to draw.
        ax: Where to draw. By default, on a new figure, which only a notebook shows.
        window: From and to, in the problem's unit.

    Returns:
        The axes; `ax.figure.savefig` saves the picture.
    """
    window = timeline.check_window(result, window)
    return draw_gantt(result.problem, calls_of(result), window, ax)


def draw_gantt(problem: Problem, every_call: Calls, window: Window, ax: Axes | None = None) -> Axes:
    calls = every_call.during(window)
    ports, silos = timeline.sites_shown(every_call, calls, problem)
    # A depot has no work to show.
    ports = [port for port in ports if port in every_call.site]
    sites = ports + silos
    # All [sites of the problem], indexed by number. Heights count downwards.
    bays, top = np.ones(len(sites_of(problem))), np.zeros(len(sites_of(problem)))
    np.maximum.at(bays, every_call.site, every_call.bay + 1)
    bays_height = np.minimum(bays, _MOST_BAYS)
    bays_height[ports] = np.maximum(bays_height[ports], len(sites) / 15)
    heights = bays_height[sites] + _QUEUE + 2 * _MARGIN
    top[sites] = heights.cumsum() - heights + _MARGIN
    bottom = top + bays_height

    tall = min(11, 1.2 + min(0.32 * heights.sum(), 2.4 + 0.095 * heights.sum()))
    ax = ax or style.new_figure(tall).add_subplot()
    timeline.frame(ax, problem, window, {site: (top[site] + bottom[site]) / 2 for site in sites})
    ax.set_ylim(heights.sum(), 0)
    ax.hlines(heights.cumsum()[:-1], *window, color=style.RULE, linewidth=0.9, zorder=0.6)

    lane = (bays_height / bays)[calls.site]
    paused = _draw_bays(ax, problem, calls, window, top[calls.site] + calls.bay * lane, lane)
    longest = _draw_queues(ax, calls, window, bottom)
    key: list[Artist] = timeline.train_key(problem, every_call, Patch)
    label = style.literal(names.wording(problem)("In a bay (a colour per train)"))
    key = key or [Patch(facecolor=style.colour(0), label=label)]
    if paused:
        key.append(Line2D([], [], color=style.MUTED, linewidth=1.5, label="Paused"))
    if longest:
        key.append(Patch(facecolor=style.INK, label=f"Queue (up to {longest})"))
    if _draw_full_stores(ax, calls, bottom):
        key.append(Patch(facecolor=timeline.LATE, label="No room in the store"))
    bands = {site: (top[site] - _MARGIN, bottom[site] + _QUEUE + _MARGIN) for site in sites}
    key += timeline.mark_calendar(ax, problem, every_call, window, bands)
    style.legend_above(ax, key)
    return ax


def _draw_bays(
    ax: Axes, problem: Problem, calls: Calls, window: Window, top: np.ndarray, lane: np.ndarray
) -> bool:
    """A bar while work goes on, and a thin line while it pauses. Says whether any pauses."""
    call, begin, end = timeline.working_spells(problem, calls, window)
    width, height = timeline.size_in_points(ax)
    points = (end - begin) * width / (window[1] - window[0])
    colours = timeline.train_colours(calls.train)
    middle = top + lane / 2

    held = np.minimum(calls.end, window[1]) - np.maximum(calls.start, window[0])
    paused = held - np.bincount(call, end - begin, len(held)) > 1e-6 * (window[1] - window[0])
    thin = (calls.start, calls.end, middle - 0.08 * lane, middle + 0.08 * lane)
    look: dict[str, Any] = {"facecolors": colours[paused], "linewidths": 0}
    timeline.add(ax, timeline.boxes(*(edge[paused] for edge in thin), **look))

    # A white edge parts neighbours of like colour, but would wipe out a narrow bar.
    look = {"facecolors": colours[call], "edgecolors": "white", "linewidths": 0.4 * (points > 2)}
    timeline.add(ax, timeline.boxes(begin, end, top[call], (top + lane)[call], **look))

    tall = lane[call] * height / ax.get_ylim()[0] >= 0.9 * timeline.NUMBER_SIZE
    if tall.any():
        marks = timeline.train_marks(problem, calls.train[call[tall]])
        _mark_bars(ax, calls, window, marks, call[tall], begin[tall], end[tall], middle)
    return bool(paused.any())


def _mark_bars(
    ax: Axes,
    calls: Calls,
    window: Window,
    marks: np.ndarray,
    call: np.ndarray,
    begin: np.ndarray,
    end: np.ndarray,
    middle: np.ndarray,
) -> None:
    """Write the train's mark in each spell of work that has room for it."""
    train, site = calls.train[call], calls.site[call]
    needed = timeline.mark_widths(marks) * (window[1] - window[0]) / timeline.size_in_points(ax)[0]
    fits = end - begin >= needed
    pale = timeline.train_colours(train)[:, :3] @ (0.299, 0.587, 0.114) > 0.52
    at = np.column_stack([(begin + end) / 2, middle[call]])
    timeline.write_marks(ax, marks[fits], at[fits], np.where(pale, "k", "w")[fits].tolist())

    # A bar too narrow for its mark has it alongside, unless the row is crowded with slivers.
    wanted = (end == calls.end[call]) & ~np.isin(call, call[fits])
    beside = wanted & (np.minimum(_next_in_lane(calls), window[1])[call] - end > 1.4 * needed)
    beside &= end - begin > 0.4 * needed
    beside &= (np.bincount(site, beside) >= 0.7 * np.bincount(site, wanted))[site]
    at = np.column_stack([end + 0.55 * needed, middle[call]])
    timeline.write_marks(ax, marks[beside], at[beside], style.INK)


def _next_in_lane(calls: Calls) -> np.ndarray:
    """[calls]: when the next train takes the same bay."""
    order = np.lexsort((calls.start, calls.bay, calls.site))
    same = (np.diff(calls.site[order]) == 0) & (np.diff(calls.bay[order]) == 0)
    taken = np.full(len(order), np.inf)
    taken[order[:-1][same]] = calls.start[order[1:][same]]
    return taken


def _draw_full_stores(ax: Axes, calls: Calls, below: np.ndarray) -> bool:
    """Colour the top of a queue while a train in it waits for room. Says whether any does."""
    waiting = calls.where(calls.room > calls.arrive)
    top = below[waiting.site] + 0.04
    edges = waiting.arrive, waiting.room, top, top + 0.3 * _QUEUE
    timeline.add(ax, timeline.boxes(*edges, facecolors=timeline.LATE, linewidths=0))
    return bool(len(top))


def _draw_queues(ax: Axes, calls: Calls, window: Window, below: np.ndarray) -> int:
    """Hang each queue's length beneath its bays, all on one scale. Returns the longest."""
    queued = calls.where(np.minimum(calls.start, window[1]) > np.maximum(calls.arrive, window[0]))
    site, time = np.tile(queued.site, 2), np.concatenate([queued.arrive, queued.start])
    change = np.repeat([1, -1], len(queued.site))
    # Each site's changes sum to zero, so one running total serves them all.
    order = np.lexsort((change, time, site))
    length, site, time = change[order].cumsum(), site[order], time[order]
    at = np.flatnonzero(length > 0)
    longest = int(length.max(initial=0))
    # A queue of one stays visible beside a long one.
    depth = _QUEUE * (0.25 + 0.75 * length[at] / max(longest, 1))
    top = below[site[at]] + 0.04
    look = {"facecolors": style.INK, "edgecolors": style.INK, "linewidths": 0.15}
    timeline.add(ax, timeline.boxes(time[at], time[at + 1], top, top + depth, **look))
    return longest
