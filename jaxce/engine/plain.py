"""A calendar in Python's integers, for the simulations of one run."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial

from jaxce.engine.calendar import Calendar, Pauses


def worker(calendar: Calendar | None, work: int, site: int) -> Callable[[int], int]:
    """`calendar.work_ends` for some work at one site, as a function of when that begins."""
    if calendar is None or not work:
        return lambda begin: begin + work
    breaks, closures = _Stops(calendar.breaks, site), _Stops(calendar.closures, site)
    if calendar.period is None:
        return lambda begin: closures.release(closures.hold(begin) + work)
    period, shift, window = map(int, (calendar.period, calendar.shift[site], calendar.window[site]))

    def ends(begin: int) -> int:
        periods, within = divmod(begin + shift, period)
        clock = periods * window + min(breaks.hold(within), window)
        periods, within = divmod(closures.release(closures.hold(clock) + work) - 1, window)
        return periods * period + breaks.release(within + 1) - shift

    return ends


def first_open(calendar: Calendar | None) -> Callable[[int, int], int]:
    """Given a site and a time, the first tick from then on at which that site is open."""
    if calendar is None:
        return lambda site, time: time
    one_tick = cache(partial(worker, calendar, 1))
    return lambda site, time: one_tick(site)(time) - 1


class _Stops:
    """One site's column of some `Pauses`."""

    def __init__(self, pauses: Pauses | None, site: int) -> None:
        columns = [table[:, site].tolist() for table in pauses] if pauses else [[0]] * 3
        self.begins, self.reading, self.lost = columns

    def hold(self, time: int) -> int:
        row = bisect_left(self.begins, time, 1) - 1
        return max(time - self.lost[row], self.reading[row])

    def release(self, reading: int) -> int:
        return reading + self.lost[bisect_left(self.reading, reading, 1) - 1]
