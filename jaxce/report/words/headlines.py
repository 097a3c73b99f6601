"""The few figures with which a result's page opens."""

from typing import NamedTuple

from jaxce.objective import COST, SPAN, objective_of
from jaxce.report.words import findings, forecast, lateness, standing, text
from jaxce.report.words.running import targets
from jaxce.report.words.ships import stays
from jaxce.result import Result


class Headline(NamedTuple):
    label: str
    value: str
    note: str = ""
    is_warning: bool = False


def headlines(result: Result) -> list[Headline]:
    """The objective comes first."""
    if result.ships:
        return _of_ships(result)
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
    found[1:1] = _targets(result)
    limit = Headline("Bottleneck", findings.bottleneck(result)[0], "jaxce whatif tells what to add")
    return [*found, _left(result), limit]


def _of_ships(result: Result) -> list[Headline]:
    late, count = stays.late_ships(result), len(result.ships)
    found = [Headline("Late ships", "None", f"of {count:,}")]
    if late:
        note = f"{text.duration(result.problem, result.lateness)} late in all"
        found = [Headline("Late ships", f"{len(late):,} of {count:,}", note, is_warning=True)]
    if stays.is_costed(result):
        cost = Headline("Cost", text.money(result.cost or 0), stays.split(result))
        found.insert(0 if result.objective == "cost" else 1, cost)
        if result.forecast:
            safe = forecast.outcome(result, forecast.nine_in_ten(result))
            found.append(Headline("With delays, costs at most", safe, "nine times in ten"))
    is_settled = result.status == "optimal" and result.objective == "lateness"
    if (is_settled or result.objective == "cost") and result.cost and not result.cost_bound:
        return found  # with no bound, there is nothing to say of what is left
    if is_settled and standing.cost_gap(result):
        most = text.percent_at_most(standing.cost_gap(result))
        note = f"lower bound {text.money_at_least(result.cost_bound or 0)}"
        return [*found, Headline("Cost left to save", f"At most {most}", note)]
    return [*found, _left(result)]


def _targets(result: Result) -> list[Headline]:
    found = targets.targets(result)
    if not (missed := [target for target in found if target.short]):
        return [Headline("Targets", "All met")] if found else []
    note = f"{text.roughly(sum(target.short for target in missed))} t short in all"
    return [Headline("Targets missed", f"{len(missed):,} of {len(found):,}", note, is_warning=True)]


def _finish(result: Result) -> Headline:
    problem, span = result.problem, f"{text.plainly(result.span)} {result.problem.time_unit}"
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
        most = standing.left(result)
        if objective in (SPAN, COST):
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
