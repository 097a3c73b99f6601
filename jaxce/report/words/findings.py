"""What a result means, in the plain words that the terminal and the page share."""

from jaxce.front import ParetoResult
from jaxce.objective import objective_of
from jaxce.report.words import changes, forecast, lateness, names, standing, text, usage
from jaxce.report.words.running import loads, outages, targets, waits
from jaxce.report.words.ships import stays
from jaxce.result import Result, is_an_order
from jaxce.values.cargo import products
from jaxce.values.derived import fleet, ports_of

_FEW_SEQUENCES = 10_000  # a compiled search tries as many in a moment
_STOPPED = {
    "proof": "it had proved its answer",
    "time_limit": "it reached its time limit",
    "budget": "it had spent its work budget",
    "evaluations": "it had made all its evaluations",
    "iterations": "it had run all its iterations",
    "patience": "it was no longer improving",
    "memory": "it reached its memory limit",
    "exhausted": "it had tried every {}",
    "returned": "it had finished",
    "interrupted": "it was interrupted; this is the best it had found",
}


def size(result: Result) -> str:
    problem, ports = result.problem, len(ports_of(result.problem))
    counts = {
        "ship": len(problem.ships),
        "product": len(products(problem)),
        "trip": len(result.sequence),
        "silo": len(problem.silos),
        "port": ports if ports > 1 else 0,
        "train": len(fleet(problem)),
    }
    words = ", ".join(text.counted(count, noun) for noun, count in counts.items() if count)
    return names.wording(problem)(words)


def span(result: Result) -> str:
    problem = result.problem
    larger = text.in_larger_unit(problem, result.span)
    words = f"{text.plainly(result.span)} {problem.time_unit}" + (f" ({larger})" if larger else "")
    if problem.start:
        words += f", finishing {text.date_and_time(problem, result.span)}"
    return words


def tonnes(result: Result) -> str | None:
    """None unless they are the objective."""
    if result.objective != "tonnes":
        return None
    until = text.moment(result.problem, result.problem.until or 0)
    words = f"{text.exactly(result.value)} t unloaded by {until}"
    if late := sum(trip.after_until for trip in result.timetable):
        words += f", not counting {text.counted(late, 'load')} unloaded after that"
    return words


def ports(result: Result) -> str | None:
    """What each port receives; None if there is only one."""
    count = len(ports_of(result.problem))
    if count == 1:
        return None
    weighed = usage.is_weighed(result)
    shares = (
        f"{text.one_line(port.name, 40)}: "
        + (f"{text.roughly(port.tonnes)} t" if weighed else text.counted(port.calls, "load"))
        for port in usage.site_use(result)[:count]
        if port.calls
    )
    return f"{'; '.join(shares)}."


def bottleneck(result: Result) -> tuple[str, str]:
    """The name of the resource that sets the bound, and how busy it is."""
    say = names.wording(result.problem)
    if (place := usage.bottleneck_site(result)) is None:
        trains = usage.train_use(result)
        on_hand = sum(train.on_hand for train in trains) or 1
        busy = sum(train.travelling + train.working for train in trains) / on_hand
        paused = sum(train.paused for train in trains) / on_hand
        words = f"trains travel, load or unload for {text.percent(busy)} of their time"
        if paused:
            words += f", and sit in the bay of a closed site for {text.percent(paused)}"
        return "The fleet", say(words)
    site = usage.site_use(result)[place]
    bays = "its bay works" if site.bays == 1 else f"its {site.bays} bays work"
    time = "the time" if site.open >= result.span else "the time that it is open"
    is_the_port = place == 0 and len(ports_of(result.problem)) == 1
    name = say("The port") if is_the_port else text.one_line(site.name, 60)
    words = f"{bays} for {text.percent(site.utilisation)} of {time}"
    if site.for_room:
        waited = text.duration(result.problem, site.for_room)
        words += say(f", and trains wait {waited} for room in its store")
    return name, words


def search(result: Result | ParetoResult) -> str:
    by_order = is_an_order(result) if isinstance(result, Result) else not result.front[0].plan
    if result.stop_reason == "evaluated":
        return f"None: this {'order' if by_order else 'plan'} was scored as given."
    noun, stopped = "sequence" if by_order else "plan", _STOPPED[result.stop_reason]
    if result.stop_reason == "exhausted" and result.problem.hold:
        stopped += names.wording(result.problem)(" that holds no train")
    work = f" and {text.counted(result.evaluations, noun)}" if result.evaluations else ""
    advice = _advice(result) if result.stop_reason == "time_limit" else ""
    return (
        f"Method {text.one_line(result.method)} stopped after {result.seconds.total:.1f} s{work}, "
        f"as {stopped.format(noun)}.{advice}"
    )


def _advice(result: Result | ParetoResult) -> str:
    """What to do, if the time ran out before much was searched."""
    if isinstance(result, Result) and result.status == "optimal":
        return ""
    if result.evaluations <= 1:
        return " It had hardly begun; allow it more time with --time-limit."
    if isinstance(result, ParetoResult) and result.method == "anneal" and not result.iterations:
        return " No time was left to search between the ends; allow more with --time-limit."
    if result.method == "auto" and result.evaluations < _FEW_SEQUENCES:
        return " Little was searched; a longer --time-limit may find better."
    return ""


def findings(result: Result) -> list[tuple[str, str]]:
    """A label and a sentence for each thing worth saying, the most important first."""
    say, objective = names.wording(result.problem), objective_of(result)
    against_others = {
        objective.gained: standing.saving(result),
        "Re-plan": changes.finding(result),
        "Changes": changes.cancellations(result),
        "Gap": standing.gap(result),
    }
    if result.ships:
        scores = {"Cost": stays.cost(result), "Lateness": stays.finding(result), **against_others}
    else:
        scores = {
            "Tonnes": tonnes(result),
            "Targets": targets.finding(result),
            "Span": span(result),
            **against_others,
            "Lateness": lateness.finding(result),
        }
    labelled = {
        result.objective.capitalize(): None,  # holds the first place
        **scores,
        "Outages": outages.finding(result),
        **dict(forecast.findings(result)),
        "Holds": waits.held(result),
        "Standing": waits.long_stands(result),
        "Small loads": loads.small_loads(result),
        "Bottleneck": "{}: {}. For what to add, run jaxce whatif.".format(*bottleneck(result)),
        "Ports": ports(result),
        "Left over": loads.left_behind(result),
        "Queueing": waits.queueing(result),
        "Delivery": _delivery(result),
        "Search": search(result),
    }
    return [(say(label), sentence) for label, sentence in labelled.items() if sentence]


def _delivery(result: Result) -> str | None:
    """None with ships, for which an early load is worth nothing in itself."""
    if result.ships:
        return None
    return f"On average, a load is unloaded by {text.duration(result.problem, result.delivery)}."
