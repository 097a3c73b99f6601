"""A ranking of changes, in words and as a table, for the terminal and the page."""

import re
import textwrap
from typing import NamedTuple

from jaxce.errors import some_of
from jaxce.objective import objective_of
from jaxce.report.words import text
from jaxce.report.words.comparisons import scores
from jaxce.report.words.names import wording
from jaxce.result import Change, Fleet, Ranking, Trust
from jaxce.values import derived

_WIDTH = 92
# By score, how a gain and a loss in it are put.
_EFFECTS = {
    "span": ("{} sooner", "{} later"),
    "lateness": ("{} less late", "{} more late"),
    "tonnes": ("{} more", "{} less"),
    "cost": ("saves {}", "costs {} more"),
    "shortfall": ("{} less short", "{} more short"),
}


class Decider(NamedTuple):
    """The score that gives a change its place."""

    score: str
    gain: float
    trust: Trust


def deciding(ranking: Ranking, change: Change) -> Decider:
    if ranking.other and change.other_gain is not None and change.other_trust:
        return Decider(ranking.other, change.other_gain, change.other_trust)
    return Decider(ranking.objective, change.gain, change.trust)


def amount(ranking: Ranking, score: str, value: float) -> str:
    if score in ("cost", "demurrage") and value >= 1 and (ranking.cost or 0) >= 1000:
        value = round(value)  # a small saving is given like the large sums beside it
    return scores.shown(score, ranking.problem.time_unit, value)


def effect(ranking: Ranking, change: Change) -> str:
    """As in "3.5 h sooner"."""
    score, gain, trust = deciding(ranking, change)
    if not gain:
        return "no change" if trust == "proven" else "no effect found"
    size = amount(ranking, score, abs(gain))
    is_value = score == ranking.objective
    if is_value and gain < 0 and ranking.status == "optimal" and change.status != "optimal":
        size = f"up to {size}"
    better, worse = _EFFECTS[score]
    words = (better if gain > 0 else worse).format(size)
    return f"ends {words}" if score == "span" and not is_value else words


def flags(change: Change | Fleet) -> str:
    """To paste after `jaxce solve CONFIG`. Double quotes suit every shell."""
    return " ".join(f"--set {_quoted(one)}" for one in change.set)


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w.=:+-]+", word):
        return word
    return "'" + word.replace("'", "'\\''") + "'" if re.search(r'["$`\\!]', word) else f'"{word}"'


def recommended(ranking: Ranking) -> list[Change]:
    """The changes that clearly gain something, best first."""
    judged = ((one, *deciding(ranking, one)) for one in ranking.changes)
    return [one for one, _, gain, trust in judged if gain > 0 and trust != "unclear"]


def conclusion(ranking: Ranking) -> str:
    in_time = ranking.objective == "lateness" and not ranking.value
    sentences = []
    if in_time:
        met = "Every ship sails on time" if ranking.problem.ships else "Every due date is met"
        sentences.append(f"{met} already.")
    if ranking.shortfall == 0:
        sentences.append("Every target is met already.")
    if not (gains := recommended(ranking)):
        ranked = " that was ranked" if ranking.untried else ""
        return " ".join([*sentences, f"No change{ranked} brings a clear gain."])
    best, label = gains[0], text.one_line(gains[0].label, 80)
    score = deciding(ranking, best).score
    if ranking.objective == "lateness" and score != "lateness" and not in_time:
        sentences.append("No change clearly cuts the lateness.")
    if score == "span" and ranking.other:
        sentences.append(f"{label} shortens the plan most: it {effect(ranking, best)}.")
    elif score == "cost":
        sentences.append(
            f"{label} saves most: {amount(ranking, score, deciding(ranking, best).gain)}."
        )
    else:
        sentences.append(f"{label} gains most: {effect(ranking, best)}.")
    if gains[1:] and (closeness := _closeness(ranking, best, gains[1])):
        sentences.append(closeness)
    return " ".join(sentences)


def _closeness(ranking: Ranking, best: Change, second: Change) -> str | None:
    if (best.gain, best.other_gain) == (second.gain, second.other_gain):
        return "The next gains as much."
    if best.other_gain and second.other_gain:
        is_close = best.other_gain - second.other_gain <= (ranking.other_noise or 0)
    elif ranking.other == "shortfall" and best.other_gain:
        is_close = False
    else:
        sense = objective_of(ranking).sense
        could_win = sense * second.bound <= sense * best.value
        is_close = could_win and best.gain - second.gain <= ranking.noise
    return "The next is too close to tell apart." if is_close else None


def fewest_trains(ranking: Ranking) -> str | None:
    problem, fleet = ranking.problem, ranking.fewest
    meet, meets = "meet every due date", "meets every due date"
    if problem.ships:
        meet, meets = "sail every ship on time", "sails every ship on time"
    if not fleet:
        return (
            f"No plan was found that {meets}, even with the whole fleet." if problem.ships else None
        )
    whole = len(derived.fleet(problem))
    if fleet.trains == whole:
        if fleet.proven:
            return f"No smaller fleet can {meet}."
        return f"No smaller fleet was found that {meets}."
    which = "that" if fleet.proven else "found to"
    sentences = [
        wording(problem)(f"The fewest trains {which} {meet} are {fleet.trains} of {whole}.")
    ]
    kinds, names = derived.kinds_of(problem), derived.kind_names(problem)
    spared = [
        f"{kind.count - count} {text.one_line(name, 40)}"
        for kind, name, count in zip(kinds, names, fleet.counts, strict=False)
        if count < kind.count
    ]
    without = f"Without {some_of(spared, 6)}, the" if kinds[1:] else "Their"
    if fleet.cost is None:
        sentences.append(f"{without} plan ends after {amount(ranking, 'span', fleet.span)}.")
    else:
        sentences.append(f"{without} plan costs {amount(ranking, 'cost', fleet.cost)}.")
    if not fleet.proven:
        sentences.append("Fewer still are not ruled out.")
    return " ".join(sentences)


def smaller_fleet(ranking: Ranking) -> Fleet | None:
    """The fewest trains, unless those are all of them."""
    fleet = ranking.fewest
    return fleet if fleet and fleet.trains < len(derived.fleet(ranking.problem)) else None


def table(ranking: Ranking) -> list[list[str]]:
    """A header, then a line for each change, with the unchanged problem in its place."""
    objective, time_unit = ranking.objective, ranking.problem.time_unit
    others = ["demurrage"] if objective == "cost" else []
    if objective == "lateness" or ranking.other:  # format 1 does not name the span
        others = [ranking.other or "span"]

    def line(label: str, one: Change | Ranking, *rest: str) -> list[str]:
        figures = [
            amount(ranking, objective, one.value),
            scores.bound(objective, time_unit, one.bound),
        ]
        figures += [amount(ranking, score, getattr(one, score)) for score in others]
        return [text.one_line(label, 60), *rest, *figures]

    deciders = [deciding(ranking, one) for one in ranking.changes]
    lines = [
        line(one.label, one, effect(ranking, one), decider.trust)
        for one, decider in zip(ranking.changes, deciders, strict=True)
    ]
    lines.insert(sum(decider.gain > 0 for decider in deciders), line("Unchanged", ranking, "", ""))
    header = ["Change", "Effect", "Trust", objective, "Bound", *others]
    return [[heading.capitalize() for heading in header], *lines]


def notes(ranking: Ranking) -> list[str]:
    """What the marks in the table mean, and what it lacks."""
    noise = amount(ranking, ranking.objective, ranking.noise)
    by_other = [one for one in ranking.changes if one.other_trust]
    if by_other and ranking.other and ranking.other_noise is not None:
        in_other = f"{amount(ranking, ranking.other, ranking.other_noise)} of {ranking.other}"
        in_value = f"{noise} of {ranking.objective}"
        noise = in_other if len(by_other) == len(ranking.changes) else f"{in_value}, or {in_other}"
    meanings = {
        "proven": "Proven: the bounds settle whether it is better or worse.",
        "likely": f"Likely: more than the search's noise, which is {noise}.",
        "unclear": f"Unclear: the search alone could have made it. Its noise is at least {noise}.",
    }
    used = {deciding(ranking, one).trust for one in ranking.changes}
    said = []
    if by_other and ranking.other == "shortfall":
        said.append("Targets come first, so where the shortfall changes, the effect is on that.")
    elif by_other:
        unchanged = f"Where the {ranking.objective} is unchanged"
        said.append(f"{unchanged}, the effect is on the {ranking.other}.")
    if ranking.problem.ships:
        said.append("The cost is demurrage and haulage. What a change itself costs is not in it.")
    said += [meaning for trust, meaning in meanings.items() if trust in used]
    if any(_is_a_miss(ranking, one) for one in ranking.changes):
        said.append("Where more capacity has a worse figure, that is taken for the search's miss.")
    if ranking.starved and "unclear" in used:
        said.append(
            "Some searches were too short for a problem of this size, and only their bounds "
            "were trusted. Give a longer --time-limit."
        )
    said += [text.one_line(f"Not ranked: {x} ({why}).") for x, why in ranking.untried.items()]
    return said


def _is_a_miss(ranking: Ranking, change: Change) -> bool:
    """Whether its plan is worse than the unchanged problem's, and yet no loss is claimed."""
    score, gain, trust = deciding(ranking, change)
    if score == ranking.objective:
        is_worse = objective_of(ranking).gain(ranking.value, change.value) < 0
    else:
        is_worse = getattr(change, score) > getattr(ranking, score)
    return is_worse and (gain, trust) == (0, "unclear")


def summary(ranking: Ranking) -> str:
    """A few lines for a terminal."""
    rows = table(ranking)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(f"{cell:{'<' if at < 3 else '>'}{widths[at]}}" for at, cell in enumerate(row))
        for row in rows
    ]
    title = f"{text.one_line(ranking.problem.name, 60)}: {conclusion(ranking)}"
    closing = [textwrap.fill(note, _WIDTH) for note in notes(ranking)]
    for best in recommended(ranking)[:1]:
        closing.append(f"To plan with {text.one_line(best.label, 60)!r}, give solve {flags(best)}")
    if fewest := fewest_trains(ranking):
        closing += ["", textwrap.fill(fewest, _WIDTH)]
    if fleet := smaller_fleet(ranking):
        closing.append(f"To plan with those, give solve {flags(fleet)}")
    return "\n".join([textwrap.fill(title, _WIDTH), "", *lines, "", *closing])
