"""What a number means under its number format: 15 under `0 "min"` is 15 min.

Formats are in Excel's code. A number keeps all its digits, however few the format shows.
"""

import operator
import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import lru_cache

from jaxce.files.cells.amounts import TONNES_IN
from jaxce.files.cells.times import UNITS

# The formats that a workbook gives by number alone, where they bear on the meaning.
BUILT_IN = {
    9: "0%",
    10: "0.00%",
    32: "h:mm",  # with East Asian words for the colon
    33: "h:mm:ss",
    46: "[h]:mm:ss",
}

_PIECE = re.compile(
    r'"(?P<quoted>[^"]*)"?|[\\!](?P<escaped>.)|(?P<padding>[_*].)|\[(?P<bracket>[^]]*)\]'
    r"|(?P<code>general|am/pm|a/p|e[-+]|.)",
    re.IGNORECASE | re.DOTALL,
)
_CONDITION = re.compile(r"(<=|>=|<>|<|>|=) *(-?\d+(?:\.\d+)?)")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_DIGITS = ("0", "#", "?", "@", "general")
_WORDS = re.compile(r"[^\W\d_]|[%'\u2032\u2033]")
_DAY_0 = datetime(1904, 1, 1)  # a time cell of a day or more is a date, counted from here
_MOST_DAYS = 10**6


@dataclass(frozen=True)
class _Piece:
    text: str
    is_code: bool = False  # else it is shown as it is

    @property
    def is_digit(self) -> bool:
        return self.is_code and self.text in _DIGITS


@dataclass
class _Section:
    """The part of a format that holds for some numbers."""

    pieces: list[_Piece]
    condition: tuple[str, float] | None = None
    is_elapsed: bool = False  # it counts hours past 24, as [h]:mm does

    @property
    def code(self) -> str:
        return "".join(piece.text for piece in self.pieces if piece.is_code)


def as_formatted(number: float, format: str) -> str | datetime | time | timedelta | None:
    """The text or the time that `number` shows; None if it shows a plain number or a date."""
    if not (section := _section_for(number, format)):
        return None
    code = re.sub(r"(?<=s)[.,]0+", "", section.code)  # a fraction of a second
    if not section.is_elapsed and any(digit in code for digit in _DIGITS):
        return _as_text(number, section)
    if not 0 <= number < _MOST_DAYS:
        return None
    length = timedelta(milliseconds=round(number * 86_400_000))
    has_time, has_date = re.search("[hs]", code), re.search("y|mmm", code)
    if section.is_elapsed or (has_time and "d" in code and not has_date and 1 <= number < 32):
        return length
    if not has_time or "d" in code or has_date or length.days > 365:
        return None
    return _DAY_0 + length if length.days else (_DAY_0 + length).time()


def _section_for(number: float, format: str) -> _Section | None:
    """Sections with no condition are for what is positive, negative and 0, and show one unit."""
    sections = _sections(format)
    for section in sections:
        if section.condition:
            sign, limit = section.condition
            if _COMPARISONS[sign](number, limit):
                return section
    return next((section for section in sections if not section.condition), None)


@lru_cache(256)
def _sections(format: str) -> list[_Section]:
    sections = [_Section([])]
    for found in _PIECE.finditer(format[:255]):
        section, kind = sections[-1], found.lastgroup or ""
        text = found[kind]
        if kind == "code" and text == ";":
            sections.append(_Section([]))
        elif kind == "code":
            # Excel quotes the letters that are no code, but a script may not.
            section.pieces.append(_Piece(text.lower(), is_code=True))
        elif kind in ("quoted", "escaped"):
            section.pieces.append(_Piece(text))
        elif kind == "padding":
            section.pieces.append(_Piece(" "))
        elif condition := _CONDITION.fullmatch(text):
            section.condition = condition[1], float(condition[2])
        elif re.fullmatch("h+|m+|s+", text.lower()):
            section.is_elapsed = True
        elif text.startswith("$"):  # a currency or another symbol, and then a locale
            section.pieces.append(_Piece(text[1:].partition("-")[0]))
    return sections


def _as_text(number: float, section: _Section) -> str | None:
    pieces = section.pieces
    places = [at for at, piece in enumerate(pieces) if piece.is_digit]
    first, last = places[0], places[-1]
    # Each comma after the last digit shows the number in thousands.
    while pieces[last + 1 : last + 2] in ([_Piece(",", True)], [_Piece(".", True)]):
        last += 1
    inner = pieces[first : last + 1]
    before, after = (_joined(part) for part in (pieces[:first], pieces[last + 1 :]))
    if "%" in section.code:
        number *= 100
    if number < 0:
        return f"-{_digits(-number)}%" if "%" in before + after else None
    if number.is_integer() and (filled := _filled(int(number), inner)):
        return f"{before}{filled}{after}".strip()
    if not _WORDS.search(before + after):
        return None
    thousands = len(re.findall(r",(?=[,.]*$)", _joined(inner)))
    # After a scale, "k" and "M" only restate it, and "Mt" is no metric ton.
    if thousands and (thousands > 1 or after.strip().lower() == "k"):
        return None
    digits = _digits(number / 1000**thousands)
    if _is_unit(before) and not after.strip():
        return f"{digits} {before.strip(' .:')}"
    if _WORDS.search(before):  # a label, such as S007
        digits = digits.zfill(_joined(inner).partition(".")[0].count("0"))
    elif before.strip() != "+":
        before = ""
    return f"{before}{digits}{after}".strip()


def _joined(pieces: list[_Piece]) -> str:
    text = "".join(piece.text for piece in pieces)
    return re.sub(r"[][()\s]+", " ", text)


def _is_unit(text: str) -> bool:
    """Whether a word before a number is its unit. "Day 3" and "S3" are labels."""
    word = text.lower().strip(" .:")
    return len(word) > 1 and word != "day" and (word in UNITS or word in TONNES_IN)


def _digits(number: float) -> str:
    digits = f"{number:.12g}"
    # A fourth decimal keeps 1.125 from being taken for thousands.
    return f"{digits}0" if re.search(r"\.\d{3}$", digits) else digits


def _filled(number: int, pieces: list[_Piece]) -> str:
    """The digits under a format that makes a time of them: 545 is 5:45 or 0545. Else nothing."""
    pattern = "".join("0" if piece.is_digit else piece.text for piece in pieces)
    if found := re.fullmatch(r"0+( ?[:h] ?)00(?::(00))?", pattern):
        if found[2]:
            return f"{number // 10_000}:{number // 100 % 100:02}:{number % 100:02}"
        return f"{number // 100}{found[1]}{number % 100:02}"
    if pieces == [_Piece("0", True)] * 4 and number < 1000:
        return f"{number:04}"
    return ""
