"""When work that pauses for nights, breaks and closures ends.

Time is mapped to *open time*, a clock that runs only while the site is open. Work is added there,
and the sum is mapped back, so no loop over days is needed. Each map has two stages: the hours that
recur, and then the closures that happen once.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from jaxce.engine.arrays import (
    SELECTED_ROWS,
    Array,
    as_float,
    by_platform,
    lookup,
    lookups,
    namespace,
    once,
    repeat,
)
from jaxce.problem import Problem, Site
from jaxce.validation import exact
from jaxce.values.derived import dated_closures, day_length, openings
from jaxce.values.hours import Routine

_MOST_DIARY_CELLS = 2**19


class Pauses(NamedTuple):
    """Stops of a clock at some sites. Row 0 is no pause, and rows are padded to a power of two."""

    begins: Array  # [rows, sites], ascending
    reading: Array  # [rows, sites], what the stopped clock shows meanwhile
    lost: Array  # [rows, sites], the length of this pause and of all before it


class Diary(NamedTuple):
    """A calendar written out in slots, each wholly open or shut, so that a map is one look-up."""

    width: Array  # [], of a slot
    opened: Array  # [sites, slots], twice the open slots before each, plus one if it is open too
    nth_open: Array  # [sites, slots], which slot each of the open ones is


class Calendar(NamedTuple):
    """The opening hours of some sites, in ticks. What none of them has is None."""

    period: Array | None  # [], a day or a week
    shift: Array  # [sites], the time from the opening that begins a period to time 0
    window: Array  # [sites], open time in a period
    breaks: Pauses | None  # within a period, apart from the one that ends it
    closures: Pauses | None  # on the clock that the recurring hours leave
    diary: Diary | None = None  # the same again, where that is faster


def work_ends(calendar: Calendar | None, site: Array | None, begin: Array, work: Array) -> Array:
    """When `work` begun at `begin` ends. `site` is None for a calendar of one site."""
    if calendar is None:
        return begin + work
    if calendar.diary:
        return _work_ends_by_diary(calendar.diary, site, begin, work)
    end = _release(calendar.closures, site, open_time(calendar, site, begin) + work)
    return namespace(end).where(work > 0, from_routine(calendar, site, end), begin)


def _work_ends_by_diary(diary: Diary, site: Array | None, begin: Array, work: Array) -> Array:
    xp, width, slots = namespace(begin), diary.width, diary.opened.shape[1]
    row = 0 if site is None else site * slots

    def look(table: Array, time: Array) -> tuple[Array, Array]:
        """What `table` holds for the slot of `time`, and how far into that slot it is."""

        def locate() -> tuple[Array, Array]:
            slot = xp.minimum(_whole(time, width), slots - 1)
            return row + slot, time - slot * width

        place, within = once(width, locate)
        return once(width, lambda: lookups(table.ravel(), place)), within

    opened, within = look(diary.opened, begin)
    clock = (opened >> 1) * width + (opened & 1) * within + work
    # A tick sooner, so that work may end just at closing time.
    slot, within = look(diary.nth_open, xp.maximum(clock - 1, 0))
    return xp.where(work > 0, slot * width + within + 1, begin)


def with_diary(calendar: Calendar | None, never: Array) -> Calendar | None:
    """For times up to `never`, if a diary would be both faster and small enough."""
    if not calendar or not (pauses := [x for x in (calendar.breaks, calendar.closures) if x]):
        return calendar
    edges = [table[each.begins < never] for each in pauses for table in each]
    if calendar.period is not None:
        edges += [calendar.period[None], calendar.shift, calendar.window]
    width, sites = (
        int(np.gcd.reduce(np.concatenate(edges))),
        np.arange(len(calendar.shift))[:, None],
    )
    # A power of two, so that like problems share a kernel.
    slots = 2 ** (int(never) // width + 1).bit_length()
    if (
        len(sites) * slots > _MOST_DIARY_CELLS
        or max(x.begins.size for x in pauses) <= SELECTED_ROWS // 2
    ):
        return calendar
    last = int(never) // width + 1
    begins = np.minimum(np.arange(slots), last).astype(never.dtype) * width + 0 * sites
    is_open = (work_ends(calendar, sites, begins, np.ones_like(begins)) == begins + 1) & (
        begins <= never
    )
    before = is_open.cumsum(axis=1) - is_open
    nth_open = np.full(begins.shape, last)
    site, slot = np.nonzero(is_open)
    nth_open[site, before[site, slot]] = slot
    tables = width, 2 * before + is_open, nth_open
    return calendar._replace(diary=Diary(*(np.array(table, never.dtype) for table in tables)))


def open_time(calendar: Calendar | None, site: Array | None, time: Array) -> Array:
    """What the site's open clock shows at `time`. Only differences have a meaning."""
    if calendar is None:
        return time
    if calendar.period is not None:
        time, window = time + _at(calendar.shift, site), _at(calendar.window, site)
        periods = _whole(time, calendar.period)
        within = _hold(calendar.breaks, site, time - periods * calendar.period)
        time = periods * window + namespace(time).minimum(within, window)
    return _hold(calendar.closures, site, time)


def from_routine(calendar: Calendar, site: Array | None, clock: Array) -> Array:
    """The first time at which the recurring hours have added up to `clock`."""
    if calendar.period is None:
        return clock
    window = _at(calendar.window, site)
    periods = _whole(clock - 1, window)  # so that work may end just at closing time
    within = _release(calendar.breaks, site, clock - periods * window)
    return periods * calendar.period + within - _at(calendar.shift, site)


def _whole(time: Array, period: Array) -> Array:
    if namespace(time) is np:
        return time // period
    # No CPU divides integers in vectors. The horizon is under 2**19 periods, so a float estimate
    # is off by one at most.
    periods = (as_float(time) / as_float(period)).astype(time.dtype)
    rest = time - periods * period
    return periods + (rest >= period) - (rest < 0)


def _at(table: Array, site: Array | None) -> Array:
    return table[0] if site is None else lookup(table, site)


def _hold(pauses: Pauses | None, site: Array | None, time: Array) -> Array:
    """What the stopping clock shows at `time`."""
    if pauses is None:
        return time

    lost, reading = _last_before(pauses.begins, site, time, pauses.lost, pauses.reading)
    return namespace(time).maximum(time - lost, reading)


def _release(pauses: Pauses | None, site: Array | None, reading: Array) -> Array:
    """The first time at which the stopping clock shows `reading`."""
    if pauses is None:
        return reading
    return reading + _last_before(pauses.reading, site, reading, pauses.lost)[0]


def _last_before(table: Array, site: Array | None, time: Array, *others: Array) -> list[Array]:
    """What `others` hold in the site's last row of `table` that is below `time`, or in row 0."""
    xp, (rows, sites) = namespace(time), table.shape
    first = np.int32(0) if site is None else site
    flat, *wanted = (each.ravel() for each in (table, *others))
    if xp is not np and time.ndim and table.size <= SELECTED_ROWS:
        row = xp.zeros_like(time, np.int32)
        while (rows := rows // 2) > 0:  # a bisection, each level of which reads only its own rows
            row = 2 * row + (lookup(table[rows :: 2 * rows].ravel(), row * sites + first) < time)
        return [lookup(other, row * sites + first) for other in wanted]

    def halve(level: Array, place: Array) -> Array:
        probe = place + (table.size // 2 >> level)
        return xp.where(lookup(flat, probe) < time, probe, place)

    def search() -> list[Array]:
        place, levels = xp.zeros_like(time, np.int32) + first, len(table).bit_length() - 1
        looped = partial(repeat, levels, halve, place, time)
        unrolled = partial(reduce, lambda place, level: halve(level, place), range(levels), place)
        place = by_platform(looped, unrolled) if time.ndim and xp is not np else unrolled()
        return [lookup(other, place) for other in wanted]

    # Kept apart, because gathers make scalar code of the selects that they are fused with.
    return once(xp.asarray(flat[0]) + 1, search) if time.ndim and xp is not np else search()


def calendar_times(problem: Problem, sites: Sequence[Site], end: Fraction) -> list[Fraction]:
    """The times that an exact grid for these sites' calendar must hold."""
    routines = [routine for site in sites if (routine := openings(problem, site))]
    times = [time for routine in routines for span in routine.spans for time in span]
    for edges, parts in (_closures(site, end) for site in sites):
        times.append(Fraction(math.gcd(*edges.ravel()), parts))
    return times + [day_length(problem)] * bool(routines)


def _closures(site: Site, end: Fraction) -> tuple[np.ndarray, int]:
    """Those that begin by `end`, exactly: [closures, 2] in Python's integers, over a divisor."""
    periods = np.array(dated_closures(site), float).reshape(-1, 2)
    periods = periods[periods[:, 0] <= float(end)]
    # Times have nine whole digits at most, so with six decimals they are still what was typed.
    if ((millionths := np.rint(periods * 1e6)) / 1e6 == periods).all():
        return millionths.astype(np.int64).astype(object), 10**6
    times = [exact(time) for time in periods.ravel().tolist()]
    parts = math.lcm(*{time.denominator for time in times})
    edges = [time.numerator * (parts // time.denominator) for time in times]
    return np.array(edges, object).reshape(-1, 2), parts


def to_calendar(
    problem: Problem, sites: Sequence[Site], size: Fraction, end: Fraction, never: Array
) -> Calendar | None:
    """The calendar up to `end`, on ticks of `size`, which must divide a day.

    A time between two ticks is rounded so that the site is open for longer.
    """
    routines = [openings(problem, site) for site in sites]
    closed = [_closures(site, end) for site in sites]
    if not any(routines) and not any(len(edges) for edges, _ in closed):
        return None
    longest = max((routine.period for routine in routines if routine), default=size)
    period, shifts, windows, breaks = longest // size, [], [], []
    for routine in routines:
        spans = routine.over(longest).spans if routine else [(0, longest)]
        hours = Routine.of(period, ((a // size, math.ceil(b / size)) for a, b in spans))
        gaps = hours.gaps().spans
        shifts.append(shift := -gaps[0][1] % period if gaps else 0)
        windows.append(hours.length)
        breaks.append(Routine.of(period, ((a + shift, b + shift) for a, b in gaps)).spans[:-1])
    tables = np.array(shifts, never.dtype), np.array(windows, never.dtype), _pauses(breaks, never)
    calendar = Calendar(np.array(period, never.dtype) if any(routines) else None, *tables, None)
    closures = []
    for at, (edges, parts) in enumerate(closed):
        ticks, tick = edges * size.denominator, parts * size.numerator
        ticks[:, 0] += tick - 1
        ticks = np.minimum(ticks // tick, end // size + 1).astype(never.dtype)
        closures.append(_joined(open_time(calendar, np.int32(at), ticks)))
    return calendar._replace(closures=_pauses(closures, never))


def _joined(periods: np.ndarray) -> np.ndarray:
    """`hours.merged`, for [periods, 2] that ascend and never overlap."""
    periods = periods[periods[:, 0] < periods[:, 1]]
    touching = np.flatnonzero(periods[1:, 0] == periods[:-1, 1])
    return np.delete(periods, [*(2 * touching + 1), *(2 * touching + 2)]).reshape(-1, 2)


def _pauses(by_site: Sequence[Any], never: Array) -> Pauses | None:
    """From each site's ascending [from, to] pairs."""
    if not any(map(len, by_site)):
        return None
    tables = np.zeros((3, 2 ** max(map(len, by_site)).bit_length(), len(by_site)), never.dtype)
    for at, periods in enumerate(by_site):
        begins, ends = np.insert(np.array(periods, never.dtype).reshape(-1, 2), 0, 0, axis=0).T
        lost = (ends - begins).cumsum()
        tables[:, : len(lost), at] = begins, ends - lost, lost
        # Padding is a pause of no length, after everything.
        tables[:, len(lost) :, at] = [[never.item()], [never.item() - lost[-1]], [lost[-1]]]
    return Pauses(*tables)
