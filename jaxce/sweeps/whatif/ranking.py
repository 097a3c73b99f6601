"""Compare each variant with the unchanged problem, and say how far the difference is trusted."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxce.objective import objective_of
from jaxce.result import Change, Fleet, Ranking, Trust
from jaxce.sweeps.grid import run_key
from jaxce.sweeps.whatif.variant import Variant, cost_of, is_starved, ranked_scores

_LEAST_NOISE = 0.005  # of the span, the tonnes or the cost, as so few searches may agree by chance
_DIGITS = 9  # to which differences are rounded, so that equal ones compare as equal
_MISSES = "lateness", "shortfall"  # the scores that a good plan brings to 0


class _Estimate(NamedTuple):
    """Of one part of a variant's least cost."""

    found: float
    floor: float
    noise: float  # how much lower a search might find it


def _part(variant: Variant, score: str) -> int:
    return ranked_scores(variant.problem).index(score)


def _estimate(variant: Variant, score: str) -> _Estimate:
    best, part = variant.best, _part(variant, score)
    found, floor = cost_of(best)[part], variant.floor[part]
    fed = [cost_of(one)[part] for one in variant.searches if not is_starved(one)]
    # Starved searches agree because they hardly leave their first plan, so only the bound is left.
    noise = max(max(fed) - min(fed), min(fed) - found) if len(fed) > 1 else found - floor
    scale = {"tonnes": best.value, "shortfall": best.value, "cost": found}.get(score, best.span)
    return _Estimate(found, floor, round(max(noise, _LEAST_NOISE * scale), _DIGITS))


def _judge(unchanged: Variant, changed: Variant, score: str) -> tuple[float, Trust]:
    """The gain in one part of the cost."""
    before, after = _estimate(unchanged, score), _estimate(changed, score)
    gain = round(before.found - after.found, _DIGITS) + 0.0
    are_apart = after.found < before.floor or after.floor > before.found
    are_exact = before.found == before.floor and after.found == after.floor
    # The second part is settled only by a tie in the first, and one that no search could break.
    first = ranked_scores(changed.problem)[0]
    can_prove = score == first or _judge(unchanged, changed, first) == (0, "proven")
    if can_prove and (are_apart or are_exact):
        return gain, "proven"
    if gain < 0 and changed.idea.adds:  # far more likely the search's fault than the change's
        return 0.0, "unclear"
    if gain < 0 and before.found == 0 and score in _MISSES:
        # Searches that miss a punctual plan often agree exactly, on the same silo left late.
        return gain, "unclear"
    # A gain is false if the unchanged problem was searched badly, and a loss if the change was.
    noise = before.noise if gain > 0 else max(before.noise, after.noise)
    return gain, "likely" if abs(gain) > noise else "unclear"


def _other_score(variant: Variant) -> Any:
    """The one that a search pursues beside the value, if any."""
    objective = objective_of(variant.problem)
    others = [score for score in ranked_scores(variant.problem) if score != objective.name]
    return others[0] if others and objective.pursues_tie else None


def _figures(variant: Variant) -> dict[str, Any]:
    """The fields that a `Change` and a `Ranking` share."""
    best, objective = variant.best, objective_of(variant.problem)
    parts = 1 + _part(variant, objective.name)  # the value, and what ranks before it
    return {
        "value": best.value,
        "bound": objective.sense * variant.floor[parts - 1],
        "status": "optimal" if cost_of(best)[:parts] == variant.floor[:parts] else "feasible",
        "run": run_key(best.problem),
        **best.model_dump(include={"span", "shortfall", "cost", "demurrage", "haulage"}),
    }


def compare(unchanged: Variant, changed: Variant) -> Change:
    gain, trust = _judge(unchanged, changed, changed.problem.objective)
    other, other_gain, other_trust = _other_score(changed), None, None
    first, second = ranked_scores(changed.problem)
    deciding = second if cost_of(changed.best)[0] == cost_of(unchanged.best)[0] else first
    if other == deciding:
        other_gain, other_trust = _judge(unchanged, changed, other)
    return Change(
        label=changed.idea.label,
        set=changed.idea.set,
        gain=gain,
        trust=trust,
        other_gain=other_gain,
        other_trust=other_trust,
        **_figures(changed),
    )


def rank(unchanged: Variant, changed: Sequence[Variant], fewest: Fleet | None = None) -> Ranking:
    objective, other = unchanged.problem.objective, _other_score(unchanged)

    def place(change: Change) -> list[float]:
        gains = {other: change.other_gain or 0.0, objective: change.gain}
        return [
            *(-gains.get(score, 0.0) for score in ranked_scores(unchanged.problem)),
            change.span,
        ]

    return Ranking(
        objective=objective,
        noise=_estimate(unchanged, objective).noise,
        other=other,
        other_noise=_estimate(unchanged, other).noise if other else None,
        starved=any(is_starved(one) for each in (unchanged, *changed) for one in each.searches),
        changes=tuple(sorted((compare(unchanged, x) for x in changed if x.results), key=place)),
        fewest=fewest,
        untried={one.idea.label: one.failure for one in changed if not one.results},
        problem=unchanged.searches[0].problem,
        **_figures(unchanged),
    )
