"""When a site is open, in floating point, for statistics and pictures."""

import math

import numpy as np

from jaxce.problem import Problem, Site
from jaxce.values.derived import dated_closures, openings
from jaxce.values.hours import merged

Window = tuple[float, float]


def open_time(problem: Problem, site: Site, end: float) -> float:
    """How long `site` is open between time 0 and `end`."""
    return float(open_between(problem, site, np.zeros(1), np.array([end]))[0])


def open_between(problem: Problem, site: Site, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
    """[periods]: how long `site` is open in each."""
    hours = openings(problem, site)

    def in_hours(time: np.ndarray) -> np.ndarray:
        if not hours:
            return time
        periods, rest = np.divmod(time, float(hours.period))
        opens, shuts = np.array(hours.spans, float).T
        within = (np.clip(rest[..., None], opens, shuts) - opens).sum(axis=-1)
        return periods * float(hours.length) + within

    times = np.stack([begin, end])
    closed = np.clip(np.array([(0, 0), *dated_closures(site)], float), 0, end.max(initial=0))
    lost = np.diff(in_hours(closed)).cumsum()
    last = np.searchsorted(closed[:, 0], times, "right") - 1
    # A time within a closure has seen as much open time as the closure's end.
    so_far = in_hours(np.maximum(times, closed[last, 1])) - lost[last]
    return np.maximum(0.0, so_far[1] - so_far[0])


def closed_periods(problem: Problem, site: Site, window: Window, nights: bool) -> np.ndarray:
    """[periods, 2]: when `site` is closed within `window`, in order and without overlaps."""
    periods = np.reshape(dated_closures(site), (-1, 2))
    if nights and (hours := openings(problem, site)):
        period = float(hours.period)
        edges = period * np.arange(
            math.floor(window[0] / period), math.ceil(window[1] / period) + 1
        )
        # As shares of the way from one edge to the next, so that a gap across an edge joins up.
        shares = np.array(hours.gaps().spans, float) / period
        gaps = edges[:-1, None, None] * (1 - shares) + edges[1:, None, None] * shares
        periods = np.vstack([periods, gaps.reshape(-1, 2)])
    return np.reshape(merged(np.clip(periods, *window).tolist()), (-1, 2))
