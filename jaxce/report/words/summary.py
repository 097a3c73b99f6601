"""A result or a front in a few lines for a terminal."""

import textwrap
from itertools import groupby
from pathlib import Path

from jaxce.files.store.tables import plan_text
from jaxce.front import ParetoResult
from jaxce.report.words import findings, names, text
from jaxce.report.words.comparisons import front as front_text
from jaxce.result import Result, is_an_order
from jaxce.values.cargo import Product, products

_WIDTH = 92
_LABEL_WIDTH = 12
_MOST_TRIPS_SHOWN = 120
_MOST_TRIPS_ROUTED = 30
_MOST_ROWS = 20
_MOST_LETTERS = 72  # of a sequence that is shown beside its point


def summary(result: Result, elsewhere: str | None) -> str:
    """A few lines for a person. A long sequence is cut if `elsewhere` says where to find it."""
    lines = [f"{text.one_line(result.problem.name, 60)}: {findings.size(result)}", ""]
    # A terminal has had the outages as a warning.
    lines += [_labelled(*each) for each in findings.findings(result) if each[0] != "Outages"]
    plan = _sequence if is_an_order(result) else _routes
    return "\n".join(lines + plan(result, elsewhere))


def _labelled(label: str, sentence: str) -> str:
    first, indent = f"{label} ".ljust(_LABEL_WIDTH), " " * _LABEL_WIDTH
    return textwrap.fill(
        sentence, _WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
    )


def _routes(result: Result, elsewhere: str | None) -> list[str]:
    trips = result.timetable
    if not elsewhere:
        # One unbroken line, so that it can be pasted after --plan.
        # A product goes by its number, since its name may hold a comma.
        numbers: dict[Product, int] = {x: at for at, x in enumerate(products(result.problem), 1)}
        plan = plan_text((x.train, x.silo, x.port, numbers.get(x.product)) for x in trips)
        return ["Plan".ljust(_LABEL_WIDTH) + plan]
    if len(trips) > _MOST_TRIPS_ROUTED:
        return ["Plan".ljust(_LABEL_WIDTH) + f"{len(trips):,} trips; {elsewhere} all."]
    routes: dict[int, list[str]] = {}
    for trip in trips:
        route = names.route(result.problem, trip)
        if trip.not_before is not None:
            route += f", held until {text.moment(result.problem, trip.not_before)}"
        routes.setdefault(trip.train, []).append(route)
    titles = names.titles(result.problem)
    return [_labelled(titles[train - 1], _in_runs(routes[train])) for train in sorted(routes)]


def _in_runs(routes: list[str]) -> str:
    """A route that is run several times in a row is given once."""
    runs = ((route, len(list(repeats))) for route, repeats in groupby(routes))
    return "; ".join(f"{route} ({count} trips)" if count > 1 else route for route, count in runs)


def _sequence(result: Result, elsewhere: str | None) -> list[str]:
    # One unbroken line, so that it can be pasted after --sequence.
    silos = [str(silo) for silo in result.sequence]
    cut = elsewhere and len(silos) > _MOST_TRIPS_SHOWN
    shown = [*silos[:18], "...", *silos[-6:]] if cut else silos
    lines = ["Sequence".ljust(_LABEL_WIDTH) + ",".join(shown)]
    if cut:
        lines.append(f"{'':{_LABEL_WIDTH}}({len(silos):,} trips; {elsewhere} all)")
    return lines


def front_summary(result: ParetoResult, out: Path | None) -> str:
    """A table of some of the points, of which `out` holds all."""
    headings, rows = front_text.table(result)
    shown = front_text.landmarks(result, _MOST_ROWS)
    table = [headings, *(rows[at] for at in shown)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in table]
    points = [result.front[at] for at in shown]
    trips = [plan_text(x.plan) if x.plan else ",".join(map(str, x.sequence)) for x in points]
    if max(map(len, trips)) <= _MOST_LETTERS:
        heading = "Plan" if points[0].plan else "Sequence"
        lines = ["  ".join(pair) for pair in zip(lines, [heading, *trips], strict=True)]
    if len(shown) < len(rows):
        lines.append(f"({len(shown)} of the {len(rows):,} points are shown)")
    advice = "Add --out DIR to keep every point and get its timetable, or --json to print them."
    if out:
        advice = f"For the timetable of point N: jaxce pareto {out} --point N"
    title = f"{text.one_line(result.problem.name, 60)}: {front_text.subject(result)}"
    notes = front_text.verdict(result), findings.search(result), advice
    return "\n".join([title, "", *lines, "", *notes])
