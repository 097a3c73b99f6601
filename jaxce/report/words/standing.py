"""How a result stands in its objective: against the bound, and against the user's own plan."""

from jaxce.objective import LATENESS, SPAN, objective_of
from jaxce.report.words import lateness, names, text
from jaxce.report.words.ships import stays
from jaxce.result import Result, is_an_order


def noun(result: Result) -> str:
    """What the search chose among."""
    return "order" if is_an_order(result) else "plan"


def bound(result: Result) -> str:
    """With its unit, and rounded so that it stays a bound."""
    objective = objective_of(result)
    if objective.measure == "money":
        return text.money_at_least(result.bound)
    outwards = text.rounded_down if objective.sense > 0 else text.rounded_up
    return f"{outwards(result.bound)} {objective.unit(result.problem.time_unit)}"


def left(result: Result) -> str:
    """The most by which another plan could be better, with its unit."""
    unit, most = (
        objective_of(result).unit(result.problem.time_unit),
        abs(result.value - result.bound),
    )
    return f"{text.rounded_up(most)} {unit}" if unit else text.money_at_most(most)


def gap(result: Result) -> str:
    """The claim, and then the plans that it ranges over."""
    claim = _gap_with_ships(result) if result.ships else _gap(result)
    return " ".join(filter(None, (claim, _among(result))))


def _among(result: Result) -> str | None:
    say = names.wording(result.problem)
    if result.scope == "orders":
        fix = "to search those plans too, list the port as {}."
        return say(f"This is among orders, in which no train is left idle; {fix}", "[[ports]]")
    limits = []
    if result.now is not None:
        limits.append(f"keep the trips that leave before {text.moment(result.problem, result.now)}")
    if result.scope == "unheld" and result.status == "optimal":
        limits.append(say("send each train off as soon as it is ready"))
    return f"This is among plans that {' and '.join(limits)}." if limits else None


def _gap(result: Result) -> str:
    objective, unit, plan = objective_of(result), result.problem.time_unit, noun(result)
    share = text.percent_at_most(result.gap)
    if result.status == "optimal":
        other = "other " if objective is SPAN else ""
        proof = f"Proven optimal: no {other}{plan} {objective.beats}"
        if objective is not LATENESS:
            return f"{proof}."
        if result.lower_bound >= result.span:
            return f"{proof}, and none finishes sooner."
        if result.stop_reason == "proof":
            return f"{proof}, and none as punctual finishes sooner."
        sooner = text.rounded_up(result.span - result.lower_bound)
        return (
            f"{proof}. One as punctual may finish sooner, but not before "
            f"{text.rounded_down(result.lower_bound)} {unit}, so at most {sooner} {unit} "
            f"({text.percent_at_most(span_gap(result))}) is left to save."
        )
    if objective.has_targets and result.shortfall and not result.gap:
        return "No plan that falls as little short unloads more, but one may fall less short."
    if objective.is_mass:
        most = f"No plan{_as_near(result)} can unload more than {bound(result)}"
        words = f"{most}, so at most {left(result)} ({share} of that) is left to gain."
        return f"{words} A smaller shortfall is not ruled out." if result.shortfall else words
    if objective is SPAN:
        soonest = f"No {plan} can finish before {bound(result)}"
        return f"{soonest}, so at most {left(result)} ({share}) is left to save."
    if not result.bound:
        return "A plan that meets every due date was not found, but is not ruled out."
    least = f"Every {plan} is at least {bound(result)} late in all"
    return f"{least}, so at most {left(result)} of lateness is left to save."


def _as_near(result: Result) -> str:
    """With targets, the bound on the tonnes is only for plans that meet them as well as this."""
    if not objective_of(result).has_targets:
        return ""
    return " that falls as little short" if result.shortfall else " that meets the targets"


def _gap_with_ships(result: Result) -> str:
    if result.objective == "cost":
        if result.status == "optimal":
            return "Proven optimal: no plan costs less."
        return _gap_in_cost(result, "No plan")
    if result.status == "optimal":
        words = "Proven optimal: no plan is less late."
    elif result.bound:
        least = f"In every plan the ships are at least {bound(result)} late in all"
        words = f"{least}, so at most {left(result)} of lateness is left to save."
    else:
        words = "A plan in which no ship is late was not found, but is not ruled out."
    if not stays.is_costed(result):
        return words
    if not cost_gap(result):
        return f"{words} None as punctual costs less."
    return f"{words} {_gap_in_cost(result, 'None as punctual')}"


def _gap_in_cost(result: Result, no_plan: str) -> str:
    least = result.cost_bound or 0
    if not least:
        return "No lower bound on the cost was found."
    most = text.money_at_most((result.cost or 0) - least)
    return (
        f"{no_plan} can cost less than {text.money_at_least(least)}, "
        f"so at most {most} ({text.percent_at_most(cost_gap(result))}) is left to save."
    )


def cost_gap(result: Result) -> float:
    """How far the cost lies from its bound, as a share."""
    return 1 - (result.cost_bound or 0) / result.cost if result.cost else 0.0


def span_gap(result: Result) -> float:
    """How far the span lies from its bound, as a share."""
    return 1 - result.lower_bound / result.span if result.span else 0.0


def initial_value(result: Result) -> float | None:
    if result.stop_reason == "evaluated" and result.now is not None:
        return None  # a re-plan that was only scored is its own start
    return result.initial_span if result.objective == "span" else result.initial_value


def saving(result: Result) -> str | None:
    """The gain on the plan that the search started from, and what that cost; None if none."""
    problem, before, plan = result.problem, initial_value(result), noun(result)
    if before is None or result.initial_span is None:
        return None
    gain = objective_of(result).gain(before, result.value)
    takes = f"{text.plainly(result.initial_span)} {problem.time_unit}"
    one, other = "the starting one", f"the starting {plan}"
    if result.now is not None:
        one = other = "the old plan carried on under this config"
    if result.objective == "lateness":
        words = f"Nothing: no {plan} was found that is less late than {one}."
        if gain > 0:
            words = (
                f"{text.duration(problem, gain)} of lateness on {other}, "
                f"which is {text.duration(problem, before)} late."
            )
        if result.ships or not (longer := result.span - result.initial_span):
            return words
        change = f"{text.duration(problem, abs(longer))} {'later' if longer > 0 else 'sooner'}"
        return f"{words} This plan finishes {change}; that one takes {takes}."
    if gain <= 0 and objective_of(result).has_targets:
        words = f"No tonnes on {other}, which unloads {text.roughly(before)} t; targets come first."
    elif gain <= 0:
        words = f"Nothing: no {plan} was found that beats {one}."
    elif result.objective == "cost":
        words = (
            f"{text.money(gain)} ({text.percent(gain / before)}) "
            f"on {other}, which costs {text.money(before)}."
        )
    elif result.objective == "tonnes":
        words = f"{text.roughly(gain)} t on {other}, which unloads {text.roughly(before)} t."
    else:
        words = (
            f"{text.duration(problem, gain)} ({text.percent(gain / before)}) "
            f"on {other}, which takes {takes}."
        )
    return words + _change_in_lateness(result)


def _change_in_lateness(result: Result) -> str:
    problem, before = result.problem, lateness.at_start(result)
    if before is None:
        return ""
    then, now = (text.duration(problem, late) for late in (before, result.lateness))
    if then == now:
        return " Lateness is unchanged." if result.now is None else " Their lateness is equal."
    if not before:
        return f" But that one meets every due date, and this one is {now} late."
    change = "But lateness rises" if result.lateness > before else "Lateness falls"
    return f" {change} from {then} to {now}."
