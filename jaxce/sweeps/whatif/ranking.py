"""Compare each variant with the unchanged problem, and say how far the difference is trusted."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxce.objective import objective_of
from jaxce.result import Change, Fleet, Ranking, Trust
from jaxce.sweeps.grid import run_key
from jaxce.sweeps.whatif.variant import Variant, cost_of, is_starved

_LEAST_NOISE = 0.005  # of the span or the tonnes, since so few searches may agree by chance
_DIGITS = 9  # to which differences are rounded, so that equal ones compare as equal
_VALUE, _SPAN = range(2)  # the parts of a cost


class _Estimate(NamedTuple):
    """Of one part of a variant's least cost."""

    found: float
    floor: float
    noise: float  # how much lower a search might find it


def _estimate(variant: Variant, part: int) -> _Estimate:
    best = variant.best
    found, floor = cost_of(best)[part], variant.floor[part]
    fed = [cost_of(one)[part] for one in variant.searches if not is_starved(one)]
    # Starved searches agree because they hardly leave their first plan, so only the bound is left.
    noise = max(max(fed) - min(fed), min(fed) - found) if len(fed) > 1 else found - floor
    scale = best.value if objective_of(best).is_mass else best.span
    return _Estimate(found, floor, round(max(noise, _LEAST_NOISE * scale), _DIGITS))


def _judge(unchanged: Variant, changed: Variant, part: int) -> tuple[float, Trust]:
    """The gain in one part of the cost."""
    before, after = _estimate(unchanged, part), _estimate(changed, part)
    gain = round(before.found - after.found, _DIGITS) + 0.0
    are_apart = after.found < before.floor or after.floor > before.found
    are_exact = before.found == before.floor and after.found == after.floor
    # A tie may not be one, unless the value that is tied is the least for both.
    can_prove = part == _VALUE or _judge(unchanged, changed, _VALUE)[1] == "proven"
    if can_prove and (are_apart or are_exact):
        return gain, "proven"
    if gain < 0 and changed.idea.adds:  # far more likely the search's fault than the change's
        return 0.0, "unclear"
    if gain < 0 and before.found == 0 and not objective_of(changed.problem).is_mass:
        # Searches that miss a punctual plan often agree exactly, on the same silo left late.
        return gain, "unclear"
    # A gain is false if the unchanged problem was searched badly, and a loss if the change was.
    noise = before.noise if gain > 0 else max(before.noise, after.noise)
    return gain, "likely" if abs(gain) > noise else "unclear"


def _breaks_ties(variant: Variant) -> bool:
    objective = objective_of(variant.problem)
    return objective.pursues_span and objective.name != "span"


def compare(unchanged: Variant, changed: Variant) -> Change:
    best, bound = changed.best, _bound(changed)
    gain, trust = _judge(unchanged, changed, _VALUE)
    is_tied = _breaks_ties(changed) and best.value == unchanged.best.value
    span_gain, span_trust = _judge(unchanged, changed, _SPAN) if is_tied else (None, None)
    return Change(
        label=changed.idea.label,
        set=changed.idea.set,
        value=best.value,
        bound=bound,
        status="optimal" if best.value == bound else "feasible",
        span=best.span,
        gain=gain,
        trust=trust,
        span_gain=span_gain,
        span_trust=span_trust,
        run=run_key(best.problem),
    )


def _bound(variant: Variant) -> float:
    return objective_of(variant.problem).sense * variant.floor[_VALUE]


def rank(unchanged: Variant, changed: Sequence[Variant], fewest: Fleet | None = None) -> Ranking:
    best, bound = unchanged.best, _bound(unchanged)
    changes = [compare(unchanged, one) for one in changed if one.results]
    changes.sort(key=lambda one: (-one.gain, -(one.span_gain or 0), one.span))
    return Ranking(
        objective=best.objective,
        value=best.value,
        bound=bound,
        status="optimal" if best.value == bound else "feasible",
        span=best.span,
        run=run_key(best.problem),
        noise=_estimate(unchanged, _VALUE).noise,
        span_noise=_estimate(unchanged, _SPAN).noise if _breaks_ties(unchanged) else None,
        starved=any(is_starved(one) for each in (unchanged, *changed) for one in each.searches),
        changes=tuple(changes),
        fewest=fewest,
        untried={one.idea.label: one.failure for one in changed if not one.results},
        problem=unchanged.searches[0].problem,
    )
