"""Names, numbers and times as people read them."""

import math
import unicodedata
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal

from jaxce.problem import Problem, Site
from jaxce.values.clock import clock_time
from jaxce.values.derived import SECONDS_IN

UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}


def one_line(text: str, most: int | None = None) -> str:
    """`text` without line breaks or control codes, cut in the middle to `most` letters."""
    words = "".join(" " if _is_control(letter) else letter for letter in text).split()
    line = " ".join(words)
    if most is None or len(line) <= most:
        return line
    # Names often differ only at the end.
    tail = (most - 3) // 3
    return f"{line[: most - 3 - tail].rstrip()}...{line[-tail:].lstrip()}"


def _is_control(letter: str) -> bool:
    reorders = unicodedata.bidirectional(letter) in ("LRO", "RLO", "LRE", "RLE", "RLI", "LRI")
    return reorders or unicodedata.category(letter) == "Cc"


def exactly(value: float) -> str:
    """Every digit of `value`, unless its decimals never end."""
    short = f"{value:.14g}"
    if float(short) != value:
        short = f"{value:.{max(7, len(str(int(value))) + 2)}g}"
    return f"{Decimal(short):,f}"


def roughly(value: float) -> str:
    """`value` to two decimals, or to two digits if it is smaller than they can show."""
    return _rounded(value, ROUND_HALF_UP)


def rounded_down(value: float) -> str:
    """Like `roughly`, for a claim of "at least"."""
    return _rounded(value, ROUND_FLOOR)


def rounded_up(value: float) -> str:
    """Like `roughly`, for a claim of "at most"."""
    return _rounded(value, ROUND_CEILING)


def _rounded(value: float, rounding: str) -> str:
    # Nine digits drop the error of a subtraction, which would otherwise be rounded outwards too.
    number = Decimal(f"{value:.{max(9, len(str(int(value))) + 3)}g}")
    last_place = Decimal(10) ** min(-2, number.adjusted() - 1)
    return f"{number.quantize(last_place, rounding).normalize():,f}"


def plainly(value: float) -> str:
    """Every digit of a figure that has few, and else `roughly`: a third of an hour has no end."""
    return exactly(value) if round(value, 3) == value else roughly(value)


def money(value: float) -> str:
    """With no sign, since a problem does not name its currency. Large sums are whole."""
    return roughly(round(value) if abs(value) >= 1000 else value)


def money_at_least(value: float) -> str:
    return rounded_down(math.floor(value) if value >= 1000 else value)


def money_at_most(value: float) -> str:
    return rounded_up(math.ceil(value) if value >= 1000 else value)


def amount(value: float, unit: str) -> str:
    """As in "12 h"; or money, if there is no unit."""
    return f"{roughly(value)} {unit}" if unit else money(value)


def duration(problem: Problem, time: float) -> str:
    return f"{roughly(time)} {problem.time_unit}"


def axis_label(objective: str, unit: str) -> str:
    if objective in ("tonnes", "cost", "demurrage", "haulage"):
        return objective.capitalize()
    return f"{objective.capitalize()} ({UNIT_NAMES[unit]})"


def percent(share: float) -> str:
    return f"{share:.1%}"


def percent_at_most(share: float) -> str:
    """A percentage rounded up, so that a claim of "at most" stays true."""
    return f"{max(1, math.ceil(share * 10_000 - 1e-9)) / 100:g}%"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def in_larger_unit(problem: Problem, time: float) -> str | None:
    """A long time in days, hours or minutes; None where the problem's own unit reads best."""
    seconds = time * SECONDS_IN[problem.time_unit]
    for unit in ("d", "h", "min"):
        if SECONDS_IN[unit] > SECONDS_IN[problem.time_unit] and seconds >= 2 * SECONDS_IN[unit]:
            return f"{seconds / SECONDS_IN[unit]:,.1f} {UNIT_NAMES[unit]}"
    return None


def date_and_time(problem: Problem, time: float, *, full: bool = True) -> str:
    """As in "Mon 11 Jan 2027 06:00" or "11 Jan 06:00", with seconds if the unit is small."""
    fine = problem.time_unit in ("s", "min")
    clock = clock_time(problem, time, 1 if fine else 60)
    day = f"{clock:%a} {clock.day} {clock:%b %Y}" if full else f"{clock.day} {clock:%b}"
    return f"{day} {clock:%H:%M:%S}" if fine else f"{day} {clock:%H:%M}"


def moment(problem: Problem, time: float) -> str:
    """A date and time if the problem has a `start`, and else a time with its unit."""
    if problem.start:
        return date_and_time(problem, time)
    return duration(problem, time)


def in_column(problem: Problem, time: float) -> str:
    """A time with a fixed number of decimals, so that a column of them lines up."""
    return f"{time:,.{4 if problem.time_unit == 'd' else 2}f}"


def daily_hours(site: Site) -> str:
    """As in "06:00-18:00"."""
    if isinstance(site.open, str):
        return site.open
    minutes = (round(60 * hour) for hour in site.open or (0, 24))
    return "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in minutes)
