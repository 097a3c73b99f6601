"""A ranking of changes, in words and as a table, for the terminal and the page."""

import re
import textwrap

from jaxce.objective import objective_of
from jaxce.report.words import text
from jaxce.result import Change, Ranking

_WIDTH = 92


def unit(ranking: Ranking) -> str:
    return objective_of(ranking).unit(ranking.problem.time_unit)


def effect(ranking: Ranking, change: Change) -> str:
    """As in "3.5 h sooner"."""
    better, worse = {"span": ("sooner", "later"), "lateness": ("less", "more")}.get(
        ranking.objective, ("more", "less")
    )
    if not change.gain:
        return "no change"
    return (
        f"{text.roughly(abs(change.gain))} {unit(ranking)} {better if change.gain > 0 else worse}"
    )


def flags(change: Change) -> str:
    """To paste after `jaxce solve CONFIG`. Double quotes suit every shell."""
    return " ".join(f"--set {_quoted(one)}" for one in change.set)


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w.=:+-]+", word):
        return word
    return "'" + word.replace("'", "'\\''") + "'" if re.search(r'["$`\\!]', word) else f'"{word}"'


def conclusion(ranking: Ranking) -> str:
    gains = [one for one in ranking.changes if one.gain > 0 and one.trust != "unclear"]
    if not gains:
        in_time = ranking.objective == "lateness" and not ranking.value
        none = f"No change{' that was ranked' * bool(ranking.untried)} brings a clear gain."
        return "Every due date is met already." if in_time else none
    best, *rest = gains
    words = f"{text.one_line(best.label, 80)} gains most: {effect(ranking, best)}"
    words += " late." if ranking.objective == "lateness" else "."
    if rest and best.gain == rest[0].gain:
        words += " The next gains as much."
    elif rest and best.gain - rest[0].gain <= ranking.noise:
        sign = objective_of(ranking).sense
        words += " The next is too close to tell apart." * (
            sign * rest[0].bound <= sign * best.value
        )
    return words


def table(ranking: Ranking) -> list[list[str]]:
    """A header, then a line for each change, with the unchanged problem in its place."""
    spans = ranking.objective == "lateness"  # which break its ties
    sign = objective_of(ranking).sense
    bounded = text.rounded_down if sign > 0 else text.rounded_up

    def line(label: str, one: Change | Ranking, *rest: str) -> list[str]:
        figures = [text.roughly(one.value), bounded(one.bound), *[text.roughly(one.span)] * spans]
        return [text.one_line(label, 60), *rest, *(f"{x} {unit(ranking)}" for x in figures)]

    lines = [line(one.label, one, effect(ranking, one), one.trust) for one in ranking.changes]
    place = sum(
        (sign * one.value, one.span * spans) < (sign * ranking.value, ranking.span * spans)
        for one in ranking.changes
    )
    lines.insert(place, line("Unchanged", ranking, "", ""))
    header = ["Change", "Effect", "Trust", ranking.objective.capitalize(), "Bound"]
    return [[*header, *["Span"] * spans], *lines]


def notes(ranking: Ranking) -> list[str]:
    """What the marks in the table mean, and what it lacks."""
    noise = f"{text.roughly(ranking.noise)} {unit(ranking)}"
    meanings = {
        "proven": "Proven: the bounds settle whether it is better or worse.",
        "likely": f"Likely: more than the search's noise, which is {noise}.",
        "unclear": f"Unclear: within the search's noise of {noise}, so too small to trust.",
    }
    used = {one.trust for one in ranking.changes}
    return [
        *(meaning for trust, meaning in meanings.items() if trust in used),
        *(text.one_line(f"Not ranked: {label} ({why}).") for label, why in ranking.untried.items()),
    ]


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
    closing += [f"To plan with the first, give solve {flags(one)}" for one in ranking.changes[:1]]
    return "\n".join([textwrap.fill(title, _WIDTH), "", *lines, "", *closing])
