"""What a kind of table holds, and which of those things a heading names."""

import re
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

from jaxce.errors import nearest
from jaxce.files.cells.amounts import TONNES_IN
from jaxce.files.cells.money import is_money_unit, split_money_unit
from jaxce.files.cells.numerals import plain
from jaxce.files.cells.rates import split_rate_unit
from jaxce.files.cells.times import UNITS
from jaxce.files.cells.weekly.tokens import DAYS

Kind = Literal[
    "name", "text", "duration", "count", "tonnes", "rate", "money", "factor", "moment", "hours",
    "periods",
]  # fmt: skip
JOURNEYS = ("outbound", "inbound")
AMOUNTS = ("tonnes", "cargo", "stock")  # the keys that may be given by product
MINE_WORDS = (("truck", "train"), ("shovel", "silo"), ("dump", "port"))

# The words that say which part of a value a column holds.
_PARTS = {
    word: part
    for part, words in {
        "from": "from start starts begin begins since",
        "to": "to until till til end ends finish",
        "date": "date dates day",
        "time": "time times hour clock",
    }.items()
    for word in words.split()
}
_PARTS_OF: dict[Kind, set[str]] = {
    "moment": {"date", "time"},
    "hours": {"from", "to", "time"},
    "periods": {"from", "to", "date", "time"},
}
_BRACKETS = re.compile(r"[(\[] ?(?:in )?(.*?)\.? ?[)\]](?![:\w])")
_LAST_WORD = re.compile(r"(.+?)(?: in |[ _/,-]+)'?([a-z:]+)\.?")
_FILLER = re.compile(r"\b(?:of|the|at|on|per train|per trip|avg|average|est|estimated|planned)\b")
_HARMLESS = re.compile(
    r"(?:yyyy|dd?[-/.]m|mm?[-/.]d).*|(?:date|from)\b.*|optional|local.*|decimal|empty|loaded|"
    r"avg|average|approx|est|estimated?|planned|one way|per (?:train|trip)|total"
)
_NO_PORT = re.compile(r"\b(?:k?m|mi|miles|dist\w*|costs?|speed|notes?|total|times?|old)\b|[$%]")
_PER_TRIP = re.compile(r"(?:\bper[ _]|/ ?)(?:train|trip|truck|load)")
# With these words a heading means something else, so renaming it would give a wrong value.
_OTHER_THING = re.compile(r"\b(?:per|round|cycle|freight|costs?|price|delivered|moved)\b")
_BAY = re.compile(r"\b(?:(?:per |each )?(?:bay|loader|spout|shovel|pit)s? ?(\d\d?)?|(\d\d?))\b")


@dataclass(frozen=True)
class Field:
    """One key of a row. Headings are parted by commas, and the earlier of two wins.

    After a colon, a heading says which part of the value it holds. A column under a `vague`
    heading is left out if its cells show that it holds something else.
    """

    key: str
    kind: Kind
    headings: str
    vague: str = ""


@dataclass(frozen=True)
class Heading:
    """What a heading says of its column."""

    field: Field
    rank: int = 0
    is_vague: bool = False
    parts: frozenset[str] = frozenset()  # of from, to, date, time, daily, days and numbered
    days: str = ""  # the weekdays that it is for
    remark: str = ""  # a unit, or whatever else stands in brackets
    port: str = ""  # the one that a journey is from or to

    @property
    def key(self) -> str:
        return f"{self.field.key}.{self.port}" if self.port else self.field.key

    @property
    def unit(self) -> str | None:
        """A value of UNITS, a key of TONNES_IN or a rate's; None if unnamed, and "" if unknown."""
        kind, remark = self.field.kind, self.remark.removeprefix("decimal ").lstrip("'")
        if kind in ("name", "text", "count", "hours") or not remark or _HARMLESS.fullmatch(remark):
            return None
        if kind == "rate":
            return split_rate_unit(remark)[1]
        if kind == "money":
            return remark if is_money_unit(remark) else ""
        if kind == "factor":
            return "%" if remark == "%" else None if remark in ("x", "factor", "ratio") else ""
        if kind == "tonnes":
            return remark if remark in TONNES_IN else ""
        return UNITS.get(re.sub(r"(?: per |/)(?:train|trip)$", "", remark), "")


@dataclass(frozen=True, eq=False)
class Layout:
    """A kind of table, with a row for each `noun`."""

    noun: str
    fields: tuple[Field, ...]
    required: tuple[tuple[str, ...], ...]  # a row needs one key of each group
    waived: tuple[str, ...] = ()  # a group that this problem can do without
    if_missing: str = ""  # the fix for a row that lacks a value
    ports: tuple[str, ...] = ()  # the names that a journey's heading may hold
    # Headings of counts, each with the key that it gives if its cells are words instead.
    rereadings: tuple[tuple[str, str], ...] = ()
    advice: tuple[tuple[str, str], ...] = ()  # patterns of ignored headings, each with its fix
    unlisted: tuple[str, ...] = ()  # keys too rare to be offered for an ignored column
    synonyms: tuple[tuple[str, str], ...] = MINE_WORDS  # users' nouns, each with ours
    words: tuple[str, ...] = ()  # names that are words, however much they look like counts

    @property
    def sheet_name(self) -> str:
        return f"{self.noun.title()}s"

    @cached_property
    def known(self) -> dict[str, Heading]:
        known: dict[str, Heading] = {}
        for field in self.fields:
            sure = field.headings.split(",")
            for rank, entry in enumerate([*sure, *filter(None, field.vague.split(","))]):
                words, *parts = entry.split(":")
                heading = Heading(field, rank, rank >= len(sure), frozenset(parts))
                known[_squashed(_FILLER.sub("", words))] = heading
        return known

    def needs(self, key: str) -> bool:
        return any(base_key(key) in group for group in self.required)

    def has(self, key: str) -> bool:
        return self.field(key) is not None

    def field(self, key: str) -> Field | None:
        return next((field for field in self.fields if field.key == key), None)

    def is_port(self, text: str) -> bool:
        return any(_squashed(plain(text)) == _squashed(plain(port)) for port in self.ports)

    def stray_port(self, heading: str) -> str:
        """The name in a heading such as `Outbound East`, given that it is no port's."""
        text = _BRACKETS.sub(lambda x: "" if is_unit(plain(x[1])) else f" {x[1]}", heading[:100])
        text, way = " ".join(text.replace("_", " ").split()), "(?i:outbound|inbound)"
        found = re.fullmatch(rf"{way}(?i: time)?(?i: from| to)?\W+(.+)|(.+?)\W+{way}", text)
        name = (found[1] or found[2]) if found and self.ports else ""
        return "" if _NO_PORT.search(plain(name)) or self.is_port(name) else name

    def read(self, heading: str) -> Heading | None:
        return _read(self, plain(heading[:100]).strip("*:# "))

    def resembles(self, heading: str, taken: set[str]) -> str | None:
        """The key, not among those `taken`, that an unknown heading may be a slip for."""
        text, taken = plain(re.sub(r"[(\[].*", "", heading[:100])), set(map(base_key, taken))
        if _OTHER_THING.search(plain(heading[:100])):
            return None
        wanted = {
            word: known.field.key
            for word, known in self.known.items()
            if not known.is_vague
            and known.field.key not in self.unlisted
            and (known.field.key not in taken or known.field.kind == "periods")
        }
        for word in [_squashed(text), *re.findall("[a-z]+", text)]:
            jumbled = (known for known in wanted if sorted(known) == sorted(word))
            if known := next(jumbled, None) or nearest(word, wanted, 0.74):
                return wanted[known]
            short = [known for known in wanted if len(known) == len(word) == 3]
            if (known := nearest(word, short, 0.6)) and known[0] == word[0]:
                return wanted[known]
        return None


def base_key(key: str) -> str:
    """A key without the port that it may be for."""
    return key.partition(".")[0]


def parts_named(text: str) -> frozenset[str]:
    """The parts in a heading that names nothing else, such as `To` or `End date`."""
    words = re.findall(r"[^\W\d_]+", _BRACKETS.sub("", plain(text)))
    return frozenset(map(_PARTS.__getitem__, words) if set(words) <= _PARTS.keys() else ())


def takes_parts(field: Field, parts: frozenset[str]) -> bool:
    return parts <= _PARTS_OF.get(field.kind, set())


def is_unit(text: str) -> bool:
    return text in UNITS or text.lstrip("'") in TONNES_IN


def _squashed(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


@lru_cache(maxsize=4096)
def _read(layout: Layout, text: str) -> Heading | None:
    if heading := _read_as_typed(layout, text):
        return heading
    ours = in_our_words(text, layout.synonyms)
    heading = _read_as_typed(layout, ours) if ours != text else None
    # Beside a column of sites, one headed Shovel may name the machine at each.
    return replace(heading, is_vague=True) if heading and heading.key == "name" else heading


def in_our_words(text: str, synonyms: tuple[tuple[str, str], ...]) -> str:
    """Plain `text` with train, silo and port in place of the users' nouns for them."""
    for theirs, ours in synonyms:
        text = re.sub(rf"(?<![^\W_]){re.escape(theirs)}(?:e?(s))?(?![^\W_])", rf"{ours}\1", text)
    return text


def _read_as_typed(layout: Layout, text: str) -> Heading | None:
    readers = _read_journey, _read_rate, _read_money, _read_plain
    return next(filter(None, (read(layout, text) for read in readers)), None)


def _read_money(layout: Layout, text: str) -> Heading | None:
    """Money, whose unit may stand anywhere: `Daily demurrage (USD)`, `Cost $/h`."""
    if not any(field.kind == "money" for field in layout.fields):
        return None
    words, unit = split_money_unit(text)
    heading = _read_plain(layout, _without_empty_brackets(words).removesuffix(" in"))
    if not heading or heading.field.kind != "money":
        return None
    is_odd = heading.remark and heading.unit == ""
    return heading if is_odd else replace(heading, remark=unit)


def _read_journey(layout: Layout, text: str) -> Heading | None:
    """A heading that names a port: `Outbound West`, `Inbound (West)`, `To West (h)`."""
    for port in sorted(layout.ports, key=len, reverse=True):
        loose = r"[\W_]*".join(re.findall(r"[^\W\d_]+|\d+", plain(port))) or "(?!)"
        name = rf"(?<![^\W_])(?:{re.escape(plain(port))}|{loose})(?![^\W_])"
        if not (found := re.search(name, text)):
            continue
        before, after = text[: found.start()], text[found.end() :]
        if is_unit(found[0]) and before.endswith(("(", "[")):
            continue
        without = re.sub(r"\b(?:from|to)[ _]$", "", before) + " " + after
        for words in f"{before} port {after}", without:
            heading = _read_plain(layout, _without_empty_brackets(words))
            if heading and heading.field.key in JOURNEYS and "port" not in heading.remark:
                return replace(heading, is_vague=False, port=port * (len(layout.ports) > 1))
    return None


def _read_rate(layout: Layout, text: str) -> Heading | None:
    """A rate, by its name or by its unit, perhaps for one bay: `Load (t/h)`, `Rate 2`."""
    if not (field := layout.field("rate")):
        return None
    words, unit = split_rate_unit(text)
    bay = _BAY.search(words := words.replace("_", " "))
    words = _without_empty_brackets(_BAY.sub(" ", words)).removesuffix(" in")
    heading = _read_plain(layout, words) if words else None
    is_rate = heading is not None and heading.field.kind == "rate"
    is_work = heading is not None and heading.field.key in ("load", "unload")
    if not (is_rate or (unit and (is_work or words in ("", "capacity", "speed")))):
        return None
    parts = frozenset({"numbered"} if bay and (bay[1] or bay[2]) else ())
    heading = heading if heading and is_rate else Heading(field)
    return replace(
        heading, remark=unit or heading.remark, is_vague=heading.is_vague and not unit, parts=parts
    )


def _without_empty_brackets(text: str) -> str:
    text = re.sub(r"(?<=[(\[])[ ,;]+|[ ,;]+(?=[)\]])", "", text)
    return " ".join(re.sub(r"\(\)|\[\]", " ", text).split()).strip(" ,:-")


def _read_plain(layout: Layout, text: str) -> Heading | None:
    remarks = _BRACKETS.findall(text)
    words = _BRACKETS.sub(" ", text).strip()
    named = [part for part in remarks if len(parts_named(part)) == 1 and not is_unit(part)]
    named += [part for part in remarks if re.fullmatch(rf"{DAYS}|\d", part)]
    rest = [part for part in remarks if part not in named]
    remark = next(filter(is_unit, rest), rest[0] if rest else "")
    readings = [(" ".join([words, *named]), remark), (words, remark)]
    if not remark and (last := _LAST_WORD.fullmatch(words)) and is_unit(last[2]):
        # "Load hours" gives a unit, but "Opening hours" and "Due day" do not.
        readings.insert(last[2] in ("day", "days", "hour", "hours"), (last[1], last[2]))
    for words, remark in readings:
        if heading := _match(layout, _FILLER.sub("", words.replace("_", " "))):
            is_trainload = heading.field.key in ("tonnes", "trips") and _PER_TRIP.search(text)
            return None if is_trainload else replace(heading, remark=remark)
    return None


def _match(layout: Layout, text: str) -> Heading | None:
    """A known heading, perhaps with weekdays, a number or words for a part around it."""
    if heading := layout.known.get(_squashed(text)):
        return heading
    days = re.search(rf"\b(?:{DAYS})", text)
    words = re.findall(r"[^\W\d]+|\d+", text.replace(days[0], " ") if days else text)
    numbered = {"numbered"} if any(len(word) == 1 and word.isdigit() for word in words) else set()
    words = [word for word in words if not (len(word) == 1 and word.isdigit())]
    cuts = [(first, last) for first in range(len(words)) for last in range(len(words), first, -1)]
    for first, last in sorted(cuts, key=lambda cut: cut[0] - cut[1]) if len(words) < 7 else ():
        heading = layout.known.get("".join(words[first:last]))
        others = words[:first] + words[last:]
        if not heading or not set(others) <= _PARTS.keys():
            continue
        parts = frozenset(_PARTS[word] for word in others)
        can_repeat = heading.field.kind in ("hours", "periods")
        if takes_parts(heading.field, parts) and (can_repeat or not (days or numbered)):
            ends = {"from", "to"} if parts & {"from", "to"} else set()
            parts = (heading.parts - ends) | parts | numbered
            return replace(heading, parts=parts, days=days[0] if days else "")
    hours = [field for field in layout.fields if field.kind == "hours"]
    parts = parts_named(" ".join(words))
    if days and hours and (parts or not words):
        return Heading(hours[0], 0, True, parts, days[0])
    return None
