"""A shift's tonnes: against each site's target, and by the hour."""

import math
from typing import NamedTuple

import numpy as np

from jaxce.errors import some_of
from jaxce.report.words import text, usage
from jaxce.report.words.calls import calls_of, sites_of
from jaxce.result import Result
from jaxce.values.derived import day_length

_MOST_PERIODS = 72
_PERIODS = {"hour": 1, "day": 24, "week": 7 * 24}  # in hours


class Target(NamedTuple):
    site: int  # a place in `sites_of`
    name: str
    wanted: float
    tonnes: float

    @property
    def short(self) -> float:
        return 0.0 if math.isclose(self.tonnes, self.wanted) else max(0, self.wanted - self.tonnes)


class Tally(NamedTuple):
    """What is unloaded in each period, from each silo and at each port."""

    period: str  # as in "hour"
    edges: np.ndarray  # [periods + 1]; the last period ends with the shift, and may be short
    tonnes: np.ndarray  # [sites, periods]


def targets(result: Result) -> list[Target]:
    wanted = [site.target for site in sites_of(result.problem)]
    if all(target is None for target in wanted):
        return []
    return [
        Target(at, use.name, target, use.tonnes)
        for at, (use, target) in enumerate(zip(usage.site_use(result), wanted, strict=True))
        if target is not None
    ]


def finding(result: Result) -> str | None:
    if not (found := sorted(targets(result), key=lambda target: -target.short)):
        return None
    each = [
        f"{text.one_line(x.name, 40)} {text.roughly(x.tonnes)} t of {text.roughly(x.wanted)} t"
        for x in found
    ]
    short = sum(target.short for target in found)
    verdict = f"{text.roughly(short)} t short in all" if short else "All met"
    return f"{verdict}: {some_of(each, 4)}."


def tally(result: Result) -> Tally:
    """By the hour, unless the shift is too long for that. A load counts when it is unloaded."""
    problem, calls = result.problem, calls_of(result)
    hour, until = float(day_length(problem)) / 24, problem.until or 0
    weeks = math.ceil(until / (7 * 24 * hour * _MOST_PERIODS))
    fitting = (each for each in _PERIODS.items() if until <= _MOST_PERIODS * each[1] * hour)
    period, hours = next(fitting, (f"{weeks} weeks", weeks * 7 * 24))
    count = max(1, math.ceil(until / (hours * hour) - 1e-9))
    edges = np.append(np.arange(count) * hours * hour, until)
    # A load that ends on the hour belongs to the hour that it ends.
    unloaded = np.tile(calls.end[~calls.loads], 2)
    places = np.clip(np.searchsorted(edges, unloaded) - 1, 0, count - 1)
    tonnes = np.zeros((len(sites_of(problem)), count))
    np.add.at(tonnes, (calls.site, places), np.tile(usage.tonnes_counted(result), 2))
    return Tally(period, edges, tonnes)
