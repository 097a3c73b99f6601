"""What things are called: each train's own name, and a mine's words for trains, silos and ports."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Protocol

from jaxce.errors import some_of
from jaxce.problem import Problem
from jaxce.report.words import text
from jaxce.result import Trip
from jaxce.values.derived import port_names, train_names

_NOUN = re.compile(r"\b(?P<article>[Aa] )?(?P<noun>[Tt]rain|[Ss]ilo|[Pp]ort)(?P<plural>s?)\b")


class Say(Protocol):
    def __call__(self, phrase: str, *names: object) -> str: ...


def wording(problem: Problem) -> Say:
    """What puts a phrase of ours into the problem's own words.

    Users' text goes in `names`, each for a `{}`, so that "Port Kembla" stays as it is.
    """
    own = {noun: word for noun, word in problem.words if word != noun}

    def say(phrase: str, *names: object) -> str:
        phrase = _NOUN.sub(partial(_reworded, own), phrase) if own else phrase
        return phrase.format(*names) if names else phrase

    return say


def _reworded(own: dict[str, str], found: re.Match[str]) -> str:
    if not (word := own.get(found["noun"].lower())):
        return found[0]
    if found["plural"]:
        word = _plural(word)
    if found["article"]:
        word = f"an {word}" if re.match("[aeio]|u(?!nit)", word.lower()) else f"a {word}"
    return word[0].upper() + word[1:] if found[0][0].isupper() else word


def _plural(word: str) -> str:
    if re.search("[^aeiou]y$", word):
        return f"{word[:-1]}ies"
    return f"{word}es" if word.endswith(("s", "x", "ch", "sh")) else f"{word}s"


def trains(problem: Problem) -> list[str]:
    """Each train's own name, or else its number."""
    return [text.one_line(name, 40) or str(at) for at, name in enumerate(train_names(problem), 1)]


def titles(problem: Problem) -> list[str]:
    """Each train as a heading: "Train 3" or "Train 8101", but "Blue" or "BK1" alone."""
    say = wording(problem)
    return [say("Train {}", name) if name.isdigit() else name for name in trains(problem)]


def route(problem: Problem, trip: Trip) -> str:
    """As in "Barley from Hill to West", without what goes without saying."""
    ports, words = port_names(problem), text.one_line(problem.silo_names[trip.silo - 1], 40)
    if trip.product is not None:
        words = f"{text.one_line(trip.product, 40)} from {words}"
    return f"{words} to {text.one_line(ports[trip.port - 1], 40)}" if len(ports) > 1 else words


def some_trains(problem: Problem, entries: Sequence[str], most: int) -> str:
    """As in "train 3" or "trains 3, Blue and 4 more"."""
    return wording(problem)("trains {}" if len(entries) > 1 else "train {}", some_of(entries, most))
