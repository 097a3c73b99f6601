"""A front in the words and the table that the terminal and the page share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxce.front import CRITERIA, ParetoResult, Point
from jaxce.model import given, voyages
from jaxce.problem import Problem
from jaxce.report.words import lateness, text
from jaxce.report.words.names import wording
from jaxce.search.archive import spread_out
from jaxce.search.incumbent import Incumbent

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
    if plan == "plan" or result.problem.hold:
        among = wording(result.problem)(
            " This is among plans that send each train off as soon as it is ready."
        )
    if count == 1 and exact:
        return f"There is no trade-off: one {plan} is proven best in every objective.{among}"
    if count == 1:
        return f"No trade-off was found: one {plan} beat all others tried. Better ones may exist."
    words = f"The front that was found has {count:,} points. Better ones may exist."
    if exact:
        words = f"The exact front has {count:,} points. No {plan} can beat any of them.{among}"
    if (at := cheapest(result)) is not None:
        words += f" Point {at + 1} costs least in all: {text.money(_cost(result.front[at]))}."
    return words


def landmarks(result: ParetoResult, most: int) -> list[int]:
    """The places (from 0) of the best point in each objective, of the cheapest, and of others."""
    places = spread_out(np.array(result.costs).T, most).tolist()
    return places if (at := cheapest(result)) is None else sorted({*places, at})


def who_is_late(result: ParetoResult) -> dict[int, str]:
    """The late silos or ships at each point (from 0), or at the landmarks of a vast front."""
    problem = result.problem
    if not (problem.ships or lateness.has_due_dates(problem)):
        return {}
    most = max(4, _MOST_TRIPS_REPLAYED // len(result.front[0].sequence))
    places = range(len(result.front)) if len(result.front) <= most else landmarks(result, most)
    plans = [result.front[at].plan or result.front[at].sequence for at in places]
    found = _late_ships(problem, plans) if problem.ships else lateness.late_in(problem, plans)
    return {at: lateness.listed(problem, x) or "None" for at, x in zip(places, found, strict=True)}


def _late_ships(problem: Problem, plans: Sequence[Sequence[Any]]) -> list[dict[str, float]]:
    judge, found = Incumbent(problem), []
    for plan in plans:
        rows = judge.replay(given.read(problem, plan).dispatcher()).rows
        calls = voyages.calls(problem, judge.ticks, rows)
        found.append({call.name: call.late for call in calls if call.late})
    return found


def meaning(result: ParetoResult, name: str) -> str:
    if name == "lateness" and result.problem.ships:
        return "How long after it is due each ship sails, summed over ships."
    return CRITERIA[name].meaning


def figure(result: ParetoResult, name: str, at: int) -> str:
    """One score of the point at this place (from 0), with its unit."""
    score, unit = getattr(result.front[at], name), CRITERIA[name].unit(result.problem.time_unit)
    return f"{text.exactly(score)} {unit}" if unit else text.money(score)


def cheapest(result: ParetoResult) -> int | None:
    """The place of the point with the least cost, where the front shows both its parts."""
    if not {"demurrage", "haulage"} <= set(result.objectives):
        return None
    return min(range(len(result.front)), key=lambda at: _cost(result.front[at]))


def _cost(point: Point) -> float:
    return (point.demurrage or 0) + (point.haulage or 0)


def _lined_up(scores: Sequence[float], is_money: bool) -> list[str]:
    """With as many decimals as the longest has."""
    written = map(text.money if is_money else text.exactly, scores)
    decimals = max(len(each.partition(".")[2]) for each in written)
    if is_money and max(scores) >= 1000:
        decimals = 0
    return [f"{score:,.{decimals}f}" for score in scores]


def table(result: ParetoResult) -> tuple[list[str], list[list[str]]]:
    """The headings, and a row per point."""
    problem = result.problem
    columns = {"Point": [str(number) for number in range(1, len(result.front) + 1)]}
    for name, scores in zip(result.objectives, zip(*result.scores, strict=True), strict=True):
        unit = CRITERIA[name].unit(problem.time_unit)
        heading = f"{name.capitalize()} ({unit})" if unit else name.capitalize()
        columns[heading] = _lined_up(scores, is_money=not unit)
    if {"demurrage", "haulage"} <= set(result.objectives) and "cost" not in result.objectives:
        columns["Cost"] = _lined_up([_cost(point) for point in result.front], is_money=True)
    if result.front[0].plan:
        used = (len({trip[0] for trip in point.plan or ()}) for point in result.front)
        columns[wording(problem)("Trains used")] = list(map(str, used))
    if problem.start and "span" in result.objectives:
        columns["Finishes"] = [text.moment(problem, point.span or 0) for point in result.front]
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]
