"""A ranking of changes, in words and as a table, for the terminal and the page."""

import re
import textwrap

from jaxce.errors import some_of
from jaxce.objective import objective_of
from jaxce.report.words import text
from jaxce.result import Change, Fleet, Ranking, Trust
from jaxce.values import derived

_WIDTH = 92


def unit(ranking: Ranking) -> str:
    return objective_of(ranking).unit(ranking.problem.time_unit)


def deciding(change: Change) -> tuple[float, Trust]:
    """The gain that gives a change its place, which in a tie is that of the span, and its trust."""
    if change.span_gain is not None and change.span_trust:
        return change.span_gain, change.span_trust
    return change.gain, change.trust


def effect(ranking: Ranking, change: Change) -> str:
    """As in "3.5 h sooner"."""
    gain, trust = deciding(change)
    if not gain:
        return "no change" if trust == "proven" else "no effect found"
    amount = f"{text.roughly(abs(gain))} {unit(ranking)}"
    if change.span_gain:
        return f"ends {amount} {'sooner' if gain > 0 else 'later'}"
    words = {"span": ("sooner", "later"), "lateness": ("less late", "more late")}
    better, worse = words.get(ranking.objective, ("more", "less"))
    if gain < 0 and ranking.status == "optimal" and change.status != "optimal":
        amount = f"up to {amount}"
    return f"{amount} {better if gain > 0 else worse}"


def flags(change: Change | Fleet) -> str:
    """To paste after `jaxce solve CONFIG`. Double quotes suit every shell."""
    return " ".join(f"--set {_quoted(one)}" for one in change.set)


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w.=:+-]+", word):
        return word
    return "'" + word.replace("'", "'\\''") + "'" if re.search(r'["$`\\!]', word) else f'"{word}"'


def recommended(ranking: Ranking) -> list[Change]:
    """The changes that clearly gain something, best first."""
    judged = ((one, *deciding(one)) for one in ranking.changes)
    return [one for one, gain, trust in judged if gain > 0 and trust != "unclear"]


def conclusion(ranking: Ranking) -> str:
    in_time = ranking.objective == "lateness" and not ranking.value
    sentences = ["Every due date is met already."] if in_time else []
    if not (gains := recommended(ranking)):
        ranked = " that was ranked" if ranking.untried else ""
        return " ".join([*sentences, f"No change{ranked} brings a clear gain."])
    best, label = gains[0], text.one_line(gains[0].label, 80)
    if best.span_gain:
        if not in_time:
            sentences.append("No change clearly cuts the lateness.")
        sentences.append(f"{label} shortens the plan most: it {effect(ranking, best)}.")
    else:
        sentences.append(f"{label} gains most: {effect(ranking, best)}.")
    if gains[1:] and (closeness := _closeness(ranking, best, gains[1])):
        sentences.append(closeness)
    return " ".join(sentences)


def _closeness(ranking: Ranking, best: Change, second: Change) -> str | None:
    if (best.gain, best.span_gain) == (second.gain, second.span_gain):
        return "The next gains as much."
    if best.span_gain and second.span_gain:
        is_close = best.span_gain - second.span_gain <= (ranking.span_noise or 0)
    else:
        sense = objective_of(ranking).sense
        could_win = sense * second.bound <= sense * best.value
        is_close = could_win and best.gain - second.gain <= ranking.noise
    return "The next is too close to tell apart." if is_close else None


def fewest_trains(ranking: Ranking) -> str | None:
    if not (fleet := ranking.fewest):
        return None
    whole = len(derived.fleet(ranking.problem))
    if fleet.trains == whole:
        if fleet.proven:
            return "No smaller fleet can meet every due date."
        return "No smaller fleet was found that meets every due date."
    which = "that meet" if fleet.proven else "found to meet"
    sentences = [f"The fewest trains {which} every due date are {fleet.trains} of {whole}."]
    kinds, names = derived.kinds_of(ranking.problem), derived.kind_names(ranking.problem)
    spared = [
        f"{kind.count - count} {text.one_line(name, 40)}"
        for kind, name, count in zip(kinds, names, fleet.counts, strict=False)
        if count < kind.count
    ]
    without = f"Without {some_of(spared, 6)}, the" if kinds[1:] else "Their"
    sentences.append(f"{without} plan ends after {text.roughly(fleet.span)} {unit(ranking)}.")
    if not fleet.proven:
        sentences.append("Fewer still are not ruled out.")
    return " ".join(sentences)


def smaller_fleet(ranking: Ranking) -> Fleet | None:
    """The fewest trains, unless those are all of them."""
    fleet = ranking.fewest
    return fleet if fleet and fleet.trains < len(derived.fleet(ranking.problem)) else None


def table(ranking: Ranking) -> list[list[str]]:
    """A header, then a line for each change, with the unchanged problem in its place."""
    spans = ranking.objective == "lateness"  # which break its ties
    sign = objective_of(ranking).sense
    bounded = text.rounded_down if sign > 0 else text.rounded_up

    def line(label: str, one: Change | Ranking, *rest: str) -> list[str]:
        figures = [text.roughly(one.value), bounded(one.bound), *[text.roughly(one.span)] * spans]
        return [text.one_line(label, 60), *rest, *(f"{x} {unit(ranking)}" for x in figures)]

    lines = [
        line(one.label, one, effect(ranking, one), deciding(one)[1]) for one in ranking.changes
    ]
    place = sum(deciding(one)[0] > 0 for one in ranking.changes)
    lines.insert(place, line("Unchanged", ranking, "", ""))
    header = ["Change", "Effect", "Trust", ranking.objective.capitalize(), "Bound"]
    return [[*header, *["Span"] * spans], *lines]


def notes(ranking: Ranking) -> list[str]:
    """What the marks in the table mean, and what it lacks."""
    noise = f"{text.roughly(ranking.noise)} {unit(ranking)}"
    ties = [one for one in ranking.changes if one.span_trust]
    if ties and ranking.span_noise is not None:
        in_span = f"{text.roughly(ranking.span_noise)} {unit(ranking)} of span"
        in_value = f"{noise} of {ranking.objective}"
        noise = in_span if len(ties) == len(ranking.changes) else f"{in_value}, or {in_span}"
    meanings = {
        "proven": "Proven: the bounds settle whether it is better or worse.",
        "likely": f"Likely: more than the search's noise, which is {noise}.",
        "unclear": f"Unclear: the search alone could have made it. Its noise is at least {noise}.",
    }
    used = {deciding(one)[1] for one in ranking.changes}
    said = []
    if ties:
        said.append(f"Where the {ranking.objective} is unchanged, the effect is on the span.")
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
    is_later = change.span_trust and change.span > ranking.span
    is_worse = objective_of(ranking).gain(ranking.value, change.value) < 0 or is_later
    return bool(is_worse) and deciding(change) == (0, "unclear")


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
