"""A result or a front in a few lines for a terminal."""

import textwrap
from pathlib import Path

from jaxce.files.store.tables import plan_text
from jaxce.front import ParetoResult
from jaxce.report.words import findings, text
from jaxce.report.words.comparisons import front as front_text
from jaxce.result import Result, is_an_order
from jaxce.values.derived import port_names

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
    first, indent = label.ljust(_LABEL_WIDTH), " " * _LABEL_WIDTH
    return textwrap.fill(
        sentence, _WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
    )


def _routes(result: Result, elsewhere: str | None) -> list[str]:
    trips, silos, ports = result.timetable, result.problem.silo_names, port_names(result.problem)
    if not elsewhere:
        # One unbroken line, so that it can be pasted after --plan.
        plan = plan_text((trip.train, trip.silo, trip.port) for trip in trips)
        return ["Plan".ljust(_LABEL_WIDTH) + plan]
    if len(trips) > _MOST_TRIPS_ROUTED:
        return ["Plan".ljust(_LABEL_WIDTH) + f"{len(trips):,} trips; {elsewhere} all."]
    routes: dict[int, list[str]] = {}
    for trip in trips:
        names = [silos[trip.silo - 1], *[ports[trip.port - 1]] * (len(ports) > 1)]
        routes.setdefault(trip.train, []).append(" to ".join(text.one_line(x, 40) for x in names))
    return [_labelled(f"Train {train}", "; ".join(routes[train])) for train in sorted(routes)]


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
