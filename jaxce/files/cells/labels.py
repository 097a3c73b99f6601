"""Read words: the label of a total, a remark, a name that is misspelt, the stage of a trip."""

import re
from difflib import SequenceMatcher
from typing import Any

from jaxce.files.cells.numerals import plain

_WORDS = (
    r"(?:grand |sub[- ]?)?(?:totals?|totale|totaal|totalt|totaux)|sum|summe|summa|suma|somme|"
    r"gesamt(?:summe|ergebnis)?|average|avg|mean|overall|all(?: silos| sites)?|\u03c3|\u2211"
)
_LABEL = re.compile(rf"\W*(?:{_WORDS})(?: (?:trips|tonnes|silos|of .*|for .*|\(.*))?\W*")
TOTAL_HINT = re.compile(rf"\b(?:{_WORDS})\b")
_ALIKE = 0.8
_SILO, _PORT = "(?:the )?(?:silo|site|shovel)", "(?:the )?(?:port|dump)"
_WAITING = "(?:(?:waiting|queued|queuing|queueing) )?at"
_STAGES = {
    "free": "free|ready|idle|available",
    "outbound": f"outbound|running empty|to {_SILO}",
    "at silo": f"{_WAITING} {_SILO}|waiting to load",
    "loading": "loading",
    "inbound": f"inbound|running loaded|to {_PORT}",
    "at port": f"{_WAITING} {_PORT}|waiting to unload",
    "unloading": "unloading|tipping|dumping",
}


def read_stage(value: Any) -> Any:
    """The stage of a train's position. What is not known passes through, to be refused."""
    text = " ".join(re.split(r"[\s_-]+", plain(str(value))))
    return next((stage for stage, words in _STAGES.items() if re.fullmatch(words, text)), value)


def is_total_label(label: str) -> bool:
    """Whether `label` can only head a row of totals."""
    return bool(_LABEL.fullmatch(plain(label[:100])))


def is_remark(text: str) -> bool:
    """Whether a row that holds only `text` reads as a note, not as a silo's name."""
    return bool(re.search(r"^[#*(]|^//|:|^[\W_]+$", text)) or len(text.split()) >= 4


def folded(name: str) -> str:
    """A name without its letter case, spaces, hyphens and last full stop."""
    return re.sub(r"[\s_-]|\.$", "", plain(name))


def look_alike(name: str, other: str) -> bool:
    """Whether one may be a slip for the other."""
    first, second = folded(name)[:100], folded(other)[:100]
    if re.findall(r"\d+", first) != re.findall(r"\d+", second):
        return False  # H1 and H2
    if sorted(first) == sorted(second):
        return True
    own_words = set(plain(name).split()) ^ set(plain(other).split())
    are_lettered = all(len(word) <= 2 for word in own_words)  # Ore A and Ore B
    are_codes = (name + other).isupper() and min(len(first), len(second)) < 5  # APW and APWN
    return (
        not (are_lettered or are_codes) and SequenceMatcher(None, first, second).ratio() >= _ALIKE
    )
