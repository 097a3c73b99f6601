"""A result's forecast, in the words that the terminal and the page share."""

from jaxce.objective import BY_NAME, ObjectiveName, objective_of
from jaxce.report.words import names, text
from jaxce.result import Forecast, Result

_MOST_NAMED = 4


def chance(share: float) -> str:
    """Scenarios cannot show that anything is certain, or impossible."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def outcome(result: Result, value: float) -> str:
    """Tonnes, a cost, or else a finish."""
    if result.ships:
        return text.money(value)
    if result.objective == "tonnes":
        return f"{text.roughly(round(value) if value > 100 else value)} t"
    return text.moment(result.problem, value)


def planned(result: Result) -> float:
    """What the forecast is of, were there no delays."""
    if result.ships:
        return result.cost or 0
    return result.value if result.objective == "tonnes" else result.span


def _subject(result: Result) -> ObjectiveName:
    return objective_of(result).forecast


def nine_in_ten(result: Result) -> float:
    """What is met, or bettered, nine times in ten."""
    assert result.forecast
    return result.forecast.p10 if result.objective == "tonnes" else result.forecast.p90


def is_telling(result: Result) -> bool:
    """Whether there is a spread to show, as there is not of a cost for which nothing is priced."""
    return bool(result.forecast and (result.forecast.percentiles[-1] or not result.ships))


def findings(result: Result) -> list[tuple[str, str]]:
    """A label and a sentence for the forecast, and for the due dates' chances."""
    if not result.forecast:
        advice = "None, as it was interrupted or not made; `jaxce evaluate` gives one."
        return [("Forecast", advice)] if result.problem.delays else []
    sentences = {
        "Forecast": _spread(result, result.forecast) if is_telling(result) else None,
        "On time": _chances(result, result.forecast),
    }
    return [(label, sentence) for label, sentence in sentences.items() if sentence]


def _spread(result: Result, forecast: Forecast) -> str:
    likely, safe = outcome(result, forecast.p50), outcome(result, nine_in_ten(result))
    expected = {
        "tonnes": f"{likely}, and at least {safe}",
        "cost": f"a cost of {likely}, and at most {safe}",
        "span": f"to finish around {likely}, and by {safe}",
    }
    unit = BY_NAME[_subject(result)].unit(result.problem.time_unit)
    words = (
        f"With delays, expect {expected[_subject(result)]} nine times in ten. "
        f"The mean of {forecast.scenarios:,} scenarios is {text.amount(forecast.mean, unit)}"
    )
    if planned(result) and abs(shift := forecast.mean / planned(result) - 1) >= 0.0005:
        words += f", {text.percent(abs(shift))} {'above' if shift > 0 else 'below'} the plan"
    words += "."
    if demurrage := sum(ship.demurrage for ship in forecast.ships):
        words += (
            f" Demurrage averages {text.money(demurrage)}, "
            f"and is at most {text.money(forecast.demurrage_p90 or 0)} nine times in ten."
        )
    upsets = {
        "a train finds its silo empty": forecast.found_empty,
        "an early train waits outside a port, to leave room for an earlier ship's cargo": (
            forecast.waited_outside
        ),
        "a silo has to keep a load back for a later train": forecast.kept_back,
    }
    for upset, share in upsets.items():
        if share:
            words += names.wording(result.problem)(
                f" In {chance(share)} of the scenarios, {upset}."
            )
    return words


def _chances(result: Result, forecast: Forecast) -> str | None:
    chances = [*forecast.on_time.items(), *((ship.name, ship.on_time) for ship in forecast.ships)]
    if not (risks := sorted(chances, key=lambda pair: pair[1])):
        return None
    named = [f"{text.one_line(name, 40)} ({chance(share)})" for name, share in risks[:_MOST_NAMED]]
    if rest := risks[_MOST_NAMED:]:
        named.append(f"and {len(rest):,} more at {chance(rest[0][1])} or better")
    what = "of meeting each due date"
    if result.ships:
        what = "that each ship sails on time"
    elif result.objective == "tonnes":
        what = "that the planned loads meet each due date"
    return f"The chance {what}: {', '.join(named)}."
