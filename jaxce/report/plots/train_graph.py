"""The paper's train graph: time across, location up, and a colour for each train."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from jaxce.errors import InputError
from jaxce.problem import Problem, as_index
from jaxce.report.plots import style, timeline
from jaxce.report.words.calls import Calls, calls_of, lanes, sites_of
from jaxce.report.words.hours import Window
from jaxce.result import Result
from jaxce.values.derived import fleet, ports_of

_BAY_GAP = 5.0  # points
_QUEUE_GAP = 4.5  # points
_QUEUE_LOOK: dict[str, Any] = {"color": style.INK, "linewidth": 1.6, "linestyle": (0, (1, 0.8))}


def plot_train_graph(
    result: Result,
    ax: Axes | None = None,
    *,
    window: tuple[float, float] | None = None,
    trains: Iterable[int] | None = None,
) -> Axes:
    """Draw each train's journeys, with thick lines at work and dotted lines in a queue.

    Args:
        result: The schedule to draw.
        ax: Where to draw. By default, on a new figure, which only a notebook shows.
        window: From and to, in the problem's unit. About 100 trips are legible at once.
        trains: The numbers of the trains to draw; by default all.

    Returns:
        The axes; `ax.figure.savefig` saves the picture.
    """
    window = timeline.check_window(result, window)
    count = len(fleet(result.problem))
    if trains is not None:
        trains = [as_index(train) + 1 for train in trains] if isinstance(trains, Iterable) else []
        if not trains or not all(1 <= train <= count for train in trains):
            raise InputError(f"expected a list of numbers from 1 to {count}", ("trains",))
    return draw_train_graph(result.problem, calls_of(result), window, ax, trains)


def draw_train_graph(
    problem: Problem,
    every_call: Calls,
    window: Window,
    ax: Axes | None = None,
    trains: list[int] | None = None,
) -> Axes:
    chosen = every_call.where(np.isin(every_call.train, trains)) if trains else every_call
    calls = chosen.during(window)
    sites = _bottom_to_top(every_call, *timeline.sites_shown(every_call, calls, problem))
    ax = (
        ax
        or style.new_figure(
            min(11, 2.9 + 0.3 * min(len(sites), 8) + 0.1 * len(sites))
        ).add_subplot()
    )
    # A port's row is taller, because many trains call there and queues come from both sides.
    ports, places = len(ports_of(problem)), sites_of(problem)
    heights = np.array(
        [
            1 + (site < ports) * (len(sites) / 12 / ports + 0.1 * min(places[site].bays, 8))
            for site in sites
        ]
    )
    middles = heights.cumsum() - heights / 2
    timeline.frame(ax, problem, window, dict(zip(sites, middles, strict=True)))
    ax.set_ylim(-len(sites) / 80, heights.sum() + len(sites) / 80)
    ax.hlines(middles, *window, color=style.RULE, linewidth=0.5, zorder=0.6)
    point = heights.sum() / timeline.size_in_points(ax)[1]

    # All [sites of the problem], indexed by number.
    level, room, bays = np.zeros((3, len(places)))
    level[sites], room[sites] = middles, heights / 2
    np.maximum.at(bays, every_call.site, every_call.bay)
    bay_gap = np.minimum(_BAY_GAP * point, room / (bays + 1))
    bays_reach = bays * bay_gap / 2

    def bay_level(site: np.ndarray, bay: np.ndarray) -> np.ndarray:
        return level[site] - bays_reach[site] + bay * bay_gap[site]

    leaves, works = bay_level(calls.origin, calls.origin_bay), bay_level(calls.site, calls.bay)
    side = np.sign(level[calls.origin] - level[calls.site])
    queued = calls.start > calls.arrive
    waits = works.copy()
    offsets = _queue_offsets(calls.where(queued), side[queued], 0.95 * room - bays_reach, point)
    waits[queued] = (level[calls.site] + side * bays_reach[calls.site])[queued] + offsets

    # A train that is under way at time 0 comes in from between its two sites.
    leaves = np.where(calls.set_out_before, (leaves + waits) / 2, leaves)
    leaves = np.where(calls.set_out_before & (calls.arrive == 0), waits, leaves)

    colours = timeline.train_colours(calls.train)
    crowded = len(calls.train) > 120 or len(sites) > 10
    travel = {"colors": colours, "linewidths": 0.7 if crowded else 1.2, "zorder": 2}
    timeline.add(ax, _lines(calls.leave, leaves, calls.arrive, waits, **travel))
    timeline.add(ax, _lines(calls.start, waits, calls.start, works, **travel))
    # A thin line shows where a train holds its bay while the site is closed.
    held = calls.work < (1 - 1e-9) * (calls.end - calls.start)
    stays = (field[held] for field in (calls.start, works, calls.end, works))
    timeline.add(ax, _lines(*stays, **travel | {"colors": colours[held]}))
    call, begin, end = timeline.working_spells(problem, calls, window)
    at_work = {"colors": colours[call], "linewidths": 4, "zorder": 3}
    timeline.add(ax, _lines(begin, works[call], end, works[call], **at_work))
    queue = (field[queued] for field in (calls.arrive, waits, calls.start, waits))
    timeline.add(ax, _lines(*queue, zorder=4, **_QUEUE_LOOK))
    # A number goes on the side of the bays that its own is nearer to, or else away from the port.
    above = np.sign(np.sign(2 * calls.bay - bays[calls.site]) - side / 2)
    edge = level[calls.site] + above * bays_reach[calls.site]
    _mark_loads(ax, problem, calls, window, edge, above)

    # A closure's shading covers the site's bays and its queue.
    reach = bays_reach + 6 * point
    np.maximum.at(reach, calls.site, abs(waits - level[calls.site]))
    reach = np.minimum(0.95 * room, reach + 4 * point)
    bands = {site: (level[site] - reach[site], level[site] + reach[site]) for site in sites}
    key: list[Artist] = [
        *timeline.train_key(problem, chosen, partial(Line2D, [], [])),
        Line2D([], [], color=style.MUTED, linewidth=4, label="Loading, unloading"),
        Line2D([], [], label="Queueing", **_QUEUE_LOOK),
        *timeline.mark_calendar(ax, problem, every_call, window, bands),
    ]
    style.legend_above(ax, key)
    return ax


def _bottom_to_top(calls: Calls, ports: list[int], silos: list[int]) -> list[int]:
    """Each port amid the silos that send it most, the farthest outermost, so few lines cross."""
    around: dict[int, list[tuple[float, int]]] = {port: [] for port in ports}
    journeys = calls.arrive - calls.leave
    for silo in silos:
        out, back = calls.site == silo, calls.origin == silo
        travel = round(float(journeys[out].mean() + journeys[back].mean()), 9)
        around[int(np.bincount(calls.site[back]).argmax())].append((travel, silo))
    order = []
    for port in reversed(ports):
        by_distance = [silo for _, silo in sorted(around[port])]
        order += [*reversed(by_distance[1::2]), port, *by_distance[::2]]
    return order


def _lines(x0: Any, y0: Any, x1: Any, y1: Any, **look: Any) -> LineCollection:
    ends: Any = np.stack([x0, y0, x1, y1], axis=-1).reshape(-1, 2, 2)
    return LineCollection(ends, capstyle="butt", **look)


def _queue_offsets(queued: Calls, side: np.ndarray, room: np.ndarray, point: float) -> np.ndarray:
    """[calls]: how far from the bays each train waits, on the side from which it came."""
    lane = lanes(2 * queued.site + (side > 0), queued.arrive, queued.start)
    deepest = np.ones(len(room))
    np.maximum.at(deepest, queued.site, lane)
    nearest = np.minimum(_QUEUE_GAP * point, 0.6 * room)
    gap = np.minimum(_QUEUE_GAP * point, (room - nearest) / deepest)
    return side * (nearest[queued.site] + lane * gap[queued.site])


def _mark_loads(
    ax: Axes, problem: Problem, calls: Calls, window: Window, edge: np.ndarray, above: np.ndarray
) -> None:
    """Write the train's mark by each loading, unless it would hide another."""
    width, height = timeline.size_in_points(ax)
    middle = (np.maximum(calls.begin, window[0]) + np.minimum(calls.end, window[1])) / 2
    across = (middle - window[0]) / (window[1] - window[0]) * width
    marks = timeline.train_marks(problem, calls.train)
    half = timeline.mark_widths(marks) / 2
    shown = calls.loads & (calls.begin < window[1]) & (across > half) & (across < width - half)
    line = 2 * calls.site + (above > 0)
    clear = lanes(line[shown], (across - half)[shown], (across + half)[shown]) == 0
    # A scatter of numbers over a crowded picture would only add to the crowd.
    if 2 * clear.sum() >= len(clear) and height / ax.get_ylim()[1] > 9:
        chosen = np.flatnonzero(shown)[clear]
        at = np.column_stack([middle, edge])[chosen]
        timeline.write_marks(ax, marks[chosen], at, style.INK, 6 * above[chosen], halo=True)
