"""Choose the tick: the length of time that all of a problem's times are whole numbers of."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxce.engine.calendar import calendar_times
from jaxce.problem import Problem, Site
from jaxce.values.derived import day_length, openings


class Grid(NamedTuple):
    size: Fraction  # one tick, in the problem's unit
    exact: bool  # or else times are rounded in the trains' favour
    never: np.ndarray  # [], later than any event

    def ticks(self, times: Any) -> np.ndarray:
        return np.array(np.array(times, object) // self.size, self.never.dtype)


def choose_grid(
    problem: Problem,
    sites: Sequence[Site],
    times: list[Fraction],
    end: Fraction,
    bits: int | None,
    fine: bool = False,
) -> Grid:
    """The coarsest exact grid up to `end`, or the finest that fits in `bits` (None for any).

    A `fine` grid is for times that vary: it divides an exact tick as far as `bits` allow.
    """
    size = common_divisor(times + calendar_times(problem, sites, end))
    period = max((hours.period for site in sites if (hours := openings(problem, site))), default=0)
    reach, day = end + 2 * period, day_length(problem)
    finest = reach / 2 ** (bits - 3) if bits else Fraction(0)
    if not (fits := size >= finest):
        size = day / max(1, day // finest) if period else finest
    elif fine:
        size /= size // finest
    return Grid(size, fits, np.array(reach // size + 1, integers(bits)))


def integers(bits: int | None) -> Any:
    return object if bits is None else np.int32 if bits <= 32 else np.int64


def common_divisor(amounts: Iterable[Fraction]) -> Fraction:
    """The greatest; 1 if all are zero."""
    numerators, denominators = zip((0, 1), *(x.as_integer_ratio() for x in amounts), strict=True)
    return Fraction(math.gcd(*numerators) or 1, math.lcm(*set(denominators)))
