"""Find a problem's silos, ports and trains by the numbers or names that people type."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import Any

from jaxce.errors import InputError, suggest, warn
from jaxce.files.cells.numerals import shown
from jaxce.files.tables.sheets import tidy
from jaxce.problem import Problem, Trains, silo_indices
from jaxce.values.derived import called

NUMBER = re.compile(r"\+?(\d{1,9})(?:[.,]0*)?")

Entry = tuple[str, str]  # a name or a number as typed, and where


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


class Lookup:
    """Things of one sort, which are numbered from 1 in the order of their `names`."""

    def __init__(self, noun: str, names: Sequence[str]) -> None:
        self.noun, self.names = noun, names
        folded = Counter(map(_fold, self.names))
        self.named = cache(self._named)
        self._exact = {name: number for number, name in enumerate(self.names, 1)}
        self._loose = {
            _fold(name): at for name, at in self._exact.items() if folded[_fold(name)] == 1
        }

    def _named(self, word: str) -> int | None:
        if not word:  # as some trains' own names are
            return None
        # A leading apostrophe is how a CSV file keeps a name from being run as a formula.
        for text in (word, word.removeprefix("'"), word.strip("'\"\u201c\u201d")):
            if number := self._exact.get(text) or self._loose.get(_fold(text)):
                return number
        return None

    def numbered(self, word: str) -> int | None:
        found = NUMBER.fullmatch(word.removeprefix("'"))
        return int(found[1]) if found and 1 <= int(found[1]) <= len(self.names) else None

    def unknown(self, word: str) -> str:
        """The fault and the fix for a word that is neither a number nor a name."""
        is_number = re.fullmatch(r"[-\d.]+", word)
        fix = f"use 1 to {len(self.names)}" if is_number else suggest(word, self.names)
        if word == "0":
            fix += ", and if the list counts from 0, add 1 to every number"
        return f"there is no {self.noun} {shown(word)}; {fix}"

    def find(self, word: str, where: str = "") -> int:
        """The number of the one that `word` names, or else numbers."""
        if number := self.named(word) or self.numbered(word):
            return number
        raise InputError(self.unknown(word), source=where)

    def several(self, text: str) -> list[str]:
        """The names in a list such as `Short, Medium`, or `all`."""
        if not self.named(text) and _fold(text) in ("all", "any", "both", "*"):
            return list(self.names)
        barred = re.fullmatch(
            r"(?i)(?:not?|(?:all |any )?(?:but|except)) (?!.*\b(?:not?|but|except) )(.+)", text
        )
        if barred and not any(self.named(word.strip()) for word in re.split("[,;]", text)):
            names = self.several(barred[1])
            if not (others := [name for name in self.names if name not in names]):
                raise InputError(f"{shown(text)} leaves no {self.noun}; name those that may come")
            return others
        text = text if self.named(text) else re.sub(r"(?i)^only | only$", "", text)
        words = [text] if self.named(text) else re.split(r"[,;/|&+]| and | or ", text.strip("[]"))
        for word in (words := list(filter(None, map(str.strip, words)))):
            if not self.named(word):
                raise InputError(
                    f"no {self.noun} is called {shown(word)}; {suggest(word, self.names)}"
                )
        return [self.names[self.find(word) - 1] for word in words]


class TrainLookup(Lookup):
    """Trains go by their own names, by number (`4`, `Train 4`) or within a kind (`Short 1`)."""

    def __init__(self, kinds: Sequence[Trains]) -> None:
        self._kinds = Lookup("kind", called("Kind", kinds))
        self.own = Lookup("train", [x for kind in kinds for x in kind.names or [""] * kind.count])
        ends = accumulate((kind.count for kind in kinds), initial=1)
        self._numbers = [range(*pair) for pair in pairwise(ends)]
        counts = zip(self._kinds.names, map(len, self._numbers), strict=True)
        super().__init__("train", [f"{kind} {at + 1}" for kind, n in counts for at in range(n)])

    def numbered(self, word: str) -> int | None:
        return super().numbered(re.sub(r"(?i)^(?:train|truck|t|no\.?)? ?#?| \(.*\)$", "", word))

    def find(self, word: str, where: str = "") -> int:
        if number := self.own.named(word):
            if NUMBER.fullmatch(word) and self.numbered(word) not in (None, number):
                detail = f"{shown(word)} was read as the name of train {number}, not as a number"
                warn(f"{detail}; to leave no doubt, put a letter in each train's name", where)
            return number
        if NUMBER.fullmatch(word) and (number := self.numbered(word)):
            return number
        if kind := self._kinds.named(word):
            if len(own := self._numbers[kind - 1]) == 1:
                return own[0]
            fix = f"say which, as in '{word} 1'" if own else "name another"
            raise InputError(f"{shown(word)} is a kind with {len(own)} trains; {fix}", source=where)
        name, _, last = word.rpartition(" ")
        kind, overall = self._kinds.named(name), self.numbered(last)
        # "Short 5" may also be train 5, if that is one of the Short ones.
        overall = overall if kind and overall in self._numbers[kind - 1] else None
        if (number := self.named(word)) and overall not in (None, number):
            fix = f"for train {overall}, write its number alone"
            warn(f"{shown(word)} was counted within its kind, as train {number}; {fix}", where)
        if number := number or overall or self.numbered(word):
            return number
        fix = f"use 1 to {len(self.names)}"
        if any(self.own.names):
            fix = suggest(word, filter(None, self.own.names))
        elif len(self._numbers) > 1 and self.names:
            fix += f", or count within a kind, as in {self.names[-1]!r}"
        raise InputError(f"there is no train {shown(word)}; {fix}", source=where)


class SiloLookup(Lookup):
    def __init__(self, problem: Problem) -> None:
        super().__init__("silo", problem.silo_names)
        self.problem = problem

    def resolve(self, entries: list[Entry]) -> list[int]:
        """The silos of a whole sequence."""
        words = {word for word, _ in entries}
        by_number = {word: self.numbered(word) or self.named(word) or 0 for word in words}
        by_name = {word: self.named(word) or 0 for word in words}
        for trip, (word, where) in enumerate(entries, 1):
            if not by_number[word]:
                raise InputError(f"trip {trip}: {self.unknown(word)}", source=where)
        sequence = [by_number[word] for word, _ in entries]
        # Silos may be named "2" and "1". The trips then tell names from numbers, if they can.
        if by_name != by_number and self._fits(names := [by_name[word] for word, _ in entries]):
            if not self._fits(sequence):
                return names
            warn("the sequence was read as silo numbers in config order, not as names")
        return self.checked(sequence)

    def checked(self, sequence: list[Any]) -> list[int]:
        return [at + 1 for at in silo_indices(self.problem, sequence)]

    def _fits(self, sequence: list[int]) -> bool:
        return Counter(sequence) == Counter(dict(enumerate(self.problem.trips, 1)))
