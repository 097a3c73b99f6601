"""A front in the words and the table that the terminal and the page share."""

import numpy as np

from jaxce.front import CRITERIA, ParetoResult
from jaxce.report.words import lateness, text
from jaxce.search.archive import spread_out

_MOST_TRIPS_REPLAYED = 60_000


def subject(result: ParetoResult) -> str:
    first, *others = result.objectives
    fewest, most = (pick(len(point.sequence) for point in result.front) for pick in (min, max))
    trips = ("" if fewest == most else f"{fewest:,} to ") + text.counted(most, "trip")
    return f"{first} against {' and '.join(others)}, for {trips}"


def noun(result: ParetoResult) -> str:
    return "plan" if result.front[0].plan else "order"


def verdict(result: ParetoResult) -> str:
    exact, count = result.status == "exact", len(result.front)
    plan, among = noun(result), ""
    if plan == "plan":
        among = " This is among plans that send each train off as soon as it is ready."
    if count == 1 and exact:
        return f"There is no trade-off: one {plan} is proven best in every objective.{among}"
    if count == 1:
        return f"No trade-off was found: one {plan} beat all others tried. Better ones may exist."
    if exact:
        return f"The exact front has {count:,} points. No {plan} can beat any of them.{among}"
    return f"The front that was found has {count:,} points. Better ones may exist."


def landmarks(result: ParetoResult, most: int) -> list[int]:
    """The places (from 0) of the best point in each objective, and of others spread between."""
    return spread_out(np.array(result.costs).T, most).tolist()


def late_silos(result: ParetoResult) -> dict[int, str]:
    """Who is late at each point (from 0), or at the landmarks of a vast front."""
    problem = result.problem
    if not lateness.has_due_dates(problem):
        return {}
    most = max(4, _MOST_TRIPS_REPLAYED // len(result.front[0].sequence))
    places = range(len(result.front)) if len(result.front) <= most else landmarks(result, most)
    points = [result.front[at] for at in places]
    found = lateness.late_in(problem, [point.plan or point.sequence for point in points])
    return {at: lateness.listed(problem, x) or "None" for at, x in zip(places, found, strict=True)}


def table(result: ParetoResult) -> tuple[list[str], list[list[str]]]:
    """The headings, and a row per point."""
    problem = result.problem
    columns = {"Point": [str(number) for number in range(1, len(result.front) + 1)]}
    for name, scores in zip(result.objectives, zip(*result.scores, strict=True), strict=True):
        # As many decimals as the longest, so that the points line up.
        decimals = max(len(text.exactly(score).partition(".")[2]) for score in scores)
        heading = f"{name.capitalize()} ({CRITERIA[name].unit(problem.time_unit)})"
        columns[heading] = [f"{score:,.{decimals}f}" for score in scores]
    if result.front[0].plan:
        used = (len({trip[0] for trip in point.plan or ()}) for point in result.front)
        columns["Trains used"] = list(map(str, used))
    if problem.start and "span" in result.objectives:
        columns["Finishes"] = [text.moment(problem, point.span or 0) for point in result.front]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]
