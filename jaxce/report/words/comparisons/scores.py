"""A score of any kind as people read it: a time, tonnes or money."""

from jaxce.front import CRITERIA
from jaxce.report.words import text


def unit(score: str, time_unit: str) -> str:
    """Money has none."""
    return CRITERIA[score].unit(time_unit)


def shown(score: str, time_unit: str, value: float) -> str:
    return text.amount(value, unit(score, time_unit))


def bound(score: str, time_unit: str, value: float) -> str:
    """Rounded away from the plans, so that it stays a bound."""
    if not (own := unit(score, time_unit)):
        return text.money_at_least(value)
    outwards = text.rounded_down if CRITERIA[score].sense > 0 else text.rounded_up
    return f"{outwards(value)} {own}"


def axis_label(score: str, time_unit: str) -> str:
    return "Shortfall (tonnes)" if score == "shortfall" else text.axis_label(score, time_unit)
