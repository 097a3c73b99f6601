"""A timetable as arrays of calls at sites, and its division into time windows."""

import heapq
import math
from collections import defaultdict
from typing import NamedTuple, Self

import numpy as np

from jaxce.files.store.tables import origins
from jaxce.problem import Port, Problem, Silo
from jaxce.report.words.hours import Window, open_between
from jaxce.result import TIMES, Result
from jaxce.values.derived import port_names, ports_of


class Calls(NamedTuple):
    """Each trip makes two calls: one at its silo and one at its port. Fields are [calls]."""

    train: np.ndarray
    site: np.ndarray  # a place in `sites_of`
    loads: np.ndarray  # whether the site is a silo
    origin: np.ndarray  # the site that the train came from
    leave: np.ndarray  # when it left that site
    arrive: np.ndarray
    room: np.ndarray  # when the store has room for its load, which is on arrival if there is none
    start: np.ndarray  # when it gets its bay
    begin: np.ndarray  # when work begins, which is later if the site is closed
    end: np.ndarray
    work: np.ndarray  # how long it takes, without the pauses
    bay: np.ndarray  # from 0
    origin_bay: np.ndarray
    set_out_before: np.ndarray  # whether it left before time 0, at which its moments are clipped

    def where(self, chosen: np.ndarray) -> Self:
        return type(self)(*(field[chosen] for field in self))

    def during(self, window: Window) -> Self:
        return self.where((self.end >= window[0]) & (self.leave <= window[1]))


def sites_of(problem: Problem) -> tuple[Port | Silo, ...]:
    """The ports, and then the silos."""
    return *ports_of(problem), *problem.silos


def site_names(problem: Problem) -> tuple[str, ...]:
    return *port_names(problem), *problem.silo_names


def calls_of(result: Result) -> Calls:
    """Every call at a silo in trip order, then every call at a port."""
    problem = result.problem

    def column(*names: str) -> np.ndarray:
        return np.array([getattr(trip, name) for name in names for trip in result.timetable])

    train, home = column("train"), np.array(origins(result)) - 1
    silo = column("silo") - 1 + len(ports_of(problem))
    site, origin = np.concatenate([silo, column("port") - 1]), np.concatenate([home, silo])
    leave, arrive, start, end = (column(TIMES[at], TIMES[at + 3]) for at in range(4))
    begin, bay = column("load_begins", "unload_begins"), column("silo_bay", "port_bay") - 1
    trains, loads = np.tile(train, 2), np.arange(len(site)) < len(silo)
    # A train sets out from the port bay in which it last unloaded.
    last_bay: dict[int, int] = defaultdict(int)
    from_bay = []
    for number, unloads_in in zip(train.tolist(), bay[len(silo) :].tolist(), strict=True):
        from_bay.append(last_bay[number])
        last_bay[number] = unloads_in
    origin_bay = np.concatenate([from_bay, bay[: len(silo)]])
    for_room = np.concatenate([np.zeros(len(silo)), column("wait_for_room")])
    room, work = np.minimum(arrive + for_room, start), end - start
    for at, place in enumerate(sites_of(problem)):
        if place.open or place.closed:
            here = site == at
            work[here] = open_between(problem, place, start[here], end[here])
    set_out_before = np.tile(column("under_way"), 2) & (leave == 0)
    return Calls(
        trains, site, loads, origin, leave, arrive, room, start, begin, end, work, bay, origin_bay,
        set_out_before,
    )  # fmt: skip


def lanes(group: np.ndarray, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
    """[periods]: the lowest lane of its group that is free when each period begins."""
    lane = np.zeros(len(group), int)
    busy: dict[int, list[tuple[float, int]]] = defaultdict(list)
    free: dict[int, list[int]] = defaultdict(list)
    order = np.lexsort((end, begin))
    for at, key, begins, ends in zip(
        *(field.tolist() for field in (order, group[order], begin[order], end[order])), strict=True
    ):
        while busy[key] and busy[key][0][0] <= begins:
            heapq.heappush(free[key], heapq.heappop(busy[key])[1])
        lane[at] = taken = heapq.heappop(free[key]) if free[key] else len(busy[key])
        heapq.heappush(busy[key], (ends, taken))
    return lane


def split(calls: Calls, trips_each: int, most: int) -> tuple[list[Window], bool]:
    """Windows of one length with about `trips_each` trips, and whether they show every call.

    If over `most` are needed, half as many are picked evenly, with the first and the last.
    """
    first, last = float(calls.leave.min()), float(calls.end.max())
    moments = np.sort(calls.arrive)
    if len(moments) <= 2.5 * trips_each or first == last:
        return [(first, last)], True
    # The median is not thrown by a long closure or one very late train.
    usual = np.median(moments[2 * trips_each :] - moments[: -2 * trips_each]) or last - first
    count = math.ceil((last - first) / usual)
    length = (last - first) / count
    # The roundest length that leaves the last window mostly full.
    digit = 10.0 ** math.floor(math.log10(length / (3 * count)))
    length = math.ceil(length / digit) * digit
    # A call that ends exactly on a boundary belongs to the window before it.
    events = np.concatenate([calls.leave, calls.arrive, calls.start, calls.end]) - first
    needed = np.unique(np.maximum(np.ceil(events / length - 1e-9) - 1, 0))
    complete = len(needed) <= most
    sample = np.linspace(0, len(needed) - 1, most // 2).round().astype(int)
    shown = needed if complete else needed[sample]
    windows = [(first + at * length, first + (at + 1) * length) for at in shown.tolist()]
    return windows, complete
