"""The few figures with which a result's page opens."""

from typing import NamedTuple

from jaxce.objective import SPAN, objective_of
from jaxce.report.words import findings, forecast, lateness, standing, text
from jaxce.result import Result


class Headline(NamedTuple):
    label: str
    value: str
    note: str = ""
    is_warning: bool = False


def headlines(result: Result) -> list[Headline]:
    """The objective comes first."""
    problem = result.problem
    found = [_finish(result)]
    if result.objective == "tonnes":
        until = text.moment(problem, problem.until or 0)
        found = [Headline("Unloads", f"{text.exactly(result.value)} t", f"by {until}")]
    if result.forecast:
        safe = forecast.outcome(result, forecast.nine_in_ten(result))
        label = "With delays, " + ("at least" if result.objective == "tonnes" else "finishes by")
        found.append(Headline(label, safe, "nine times in ten"))
    if due_dates := _due_dates(result):
        found.insert(0 if result.objective == "lateness" else 1, due_dates)
    limit = Headline("Bottleneck", findings.bottleneck(result)[0], "jaxce whatif tells what to add")
    return [*found, _left(result), limit]


def _finish(result: Result) -> Headline:
    problem, span = result.problem, f"{text.exactly(result.span)} {result.problem.time_unit}"
    if problem.start:
        return Headline("Finishes", text.moment(problem, result.span), f"after {span}")
    return Headline("Finishes after", span, text.in_larger_unit(problem, result.span) or "")


def _due_dates(result: Result) -> Headline | None:
    problem = result.problem
    dated = sum(silo.due is not None for silo in problem.silos)
    if not (late := lateness.late_silos(result)):
        return Headline("Due dates", "All met") if dated and objective_of(result).clears else None
    note = f"{text.duration(problem, result.lateness)} late in all."
    if result.objective == "span":
        note += f" {lateness.ADVICE}"
    return Headline("Due dates missed", f"{len(late):,} of {dated:,}", note, is_warning=True)


def _left(result: Result) -> Headline:
    objective, unit = objective_of(result), result.problem.time_unit
    if result.status != "optimal":
        most = f"{text.rounded_up(abs(result.value - result.bound))} {objective.unit(unit)}"
        if objective is SPAN:
            most = text.percent_at_most(result.gap)
        return Headline(
            objective.left, f"At most {most}", f"{objective.bound} {standing.bound(result)}"
        )
    may_end_sooner = result.lower_bound < result.span and result.stop_reason != "proof"
    if objective.pursues_span and may_end_sooner:
        most = text.percent_at_most(standing.span_gap(result))
        note = f"lower bound {text.rounded_down(result.lower_bound)} {unit}"
        return Headline("Span left to save", f"At most {most}", note)
    among = " among orders" if result.scope == "orders" else ""
    return Headline(objective.left, "Nothing", f"proven optimal{among}")
