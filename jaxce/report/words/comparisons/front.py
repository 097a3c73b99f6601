"""A front in the words and the table that the terminal and the page share."""

import numpy as np

from jaxce.front import ParetoResult
from jaxce.report.words import lateness, text
from jaxce.search.cycle.fronts.archive import spread_out

MEANINGS = {
    "span": "When the last unloading ends.",
    "lateness": "How far each silo's last unloading ends after its due date, summed over silos.",
    "queueing": "All the time that trains wait for a bay.",
    "delivery": "The mean time at which loads finish unloading.",
}

_MOST_TRIPS_REPLAYED = 60_000


def subject(result: ParetoResult) -> str:
    first, *others = result.objectives
    trips = text.counted(sum(result.problem.trips), "trip")
    return f"{first} against {' and '.join(others)}, for {trips}"


def verdict(result: ParetoResult) -> str:
    exact, count = result.status == "exact", len(result.front)
    if count == 1 and exact:
        return "There is no trade-off: one order is proven best in every objective."
    if count == 1:
        return "No trade-off was found: one order beat all others tried. Better ones may exist."
    if exact:
        return f"The exact front has {count:,} points. No order can beat any of them."
    return f"The front that was found has {count:,} points. Better ones may exist."


def landmarks(result: ParetoResult, most: int) -> list[int]:
    """The places (from 0) of the best point in each objective, and of others spread between."""
    return spread_out(np.array(result.scores).T, most).tolist()


def late_silos(result: ParetoResult) -> dict[int, str]:
    """Who is late at each point (from 0), or at the landmarks of a vast front."""
    problem = result.problem
    if not lateness.has_due_dates(problem):
        return {}
    most = max(4, _MOST_TRIPS_REPLAYED // sum(problem.trips))
    places = range(len(result.front)) if len(result.front) <= most else landmarks(result, most)
    found = lateness.late_in(problem, [result.front[at].sequence for at in places])
    return {at: lateness.listed(problem, x) or "None" for at, x in zip(places, found, strict=True)}


def table(result: ParetoResult) -> tuple[list[str], list[list[str]]]:
    """The headings, and a row per point."""
    problem = result.problem
    columns = {"Point": [str(number) for number in range(1, len(result.front) + 1)]}
    for name, scores in zip(result.objectives, zip(*result.scores, strict=True), strict=True):
        # Zeros fill each score out to the decimals of the longest, so that the points line up.
        parts = [text.exactly(score).partition(".") for score in scores]
        decimals = max(len(part[2]) for part in parts)
        columns[f"{name.capitalize()} ({problem.time_unit})"] = [
            f"{whole}.{rest.ljust(decimals, '0')}".removesuffix(".") for whole, _, rest in parts
        ]
    if problem.start and "span" in result.objectives:
        columns["Finishes"] = [text.moment(problem, point.span or 0) for point in result.front]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]
