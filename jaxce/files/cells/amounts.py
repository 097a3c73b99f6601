"""Read counts, tonnes and factors."""

import math
import re
from fractions import Fraction
from typing import Any

from jaxce.errors import InputError
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.cells.times import Times
from jaxce.validation import exact

TONNES_IN: dict[str, Fraction] = {
    word: Fraction(tonnes)
    for tonnes, words in {
        "1": "t,te,tonne,tonnes,ton,tons,mt,metric tons,metric tonnes",
        "1000": "kt,k,kilotonnes,000,000s,000 t,000t,000 tonnes,1000 t,x1000,thousands,thousand t",
        "1/1000": "kg",
    }.items()
    for word in words.split(",")
}


def read_count(times: Times, value: Any) -> Any:
    if isinstance(value, str):
        value = re.sub(
            r"(?<=\d) ?(?:x|(?:trip|train|truck|set|run|(?:train ?)?load|bay|loader)s?)$",
            "",
            plain(value),
        )
    return _number(times, value, Fraction(1), "write how many there are, as in 3")


def read_tonnes(times: Times, value: Any) -> Any:
    """Tonnes. A unit after the number counts for more than the one in its heading."""
    unit = times.unit or "t"
    found = isinstance(value, str) and re.fullmatch(r"(.*\d) ?([a-z ]+)\.?", plain(value))
    if found and found[2] in TONNES_IN:
        value, unit = found.groups()
    return _number(times, value, TONNES_IN[unit], "give the weight in tonnes, as in 6600 t")


def read_factor(times: Times, value: Any) -> Any:
    """A multiple, as in 1.1, 110% or +10%."""
    if isinstance(value, str) and (change := re.fullmatch(r"([-+]) ?(\d.*%)", plain(value))):
        share = exact(read_factor(times, change[2]))
        return float(1 + share if change[1] == "+" else 1 - share)
    is_share = times.unit == "%" or str(value).endswith("%")
    if isinstance(value, str):
        fix = "write a multiple of the travel time, as in 1.1"
        value = float(
            min(times.numerals.read(plain(value).strip("x\xd7% "), False, fix), Fraction(10**300))
        )
    return _number(times, value, Fraction(1, 100 if is_share else 1), "")


def _number(times: Times, value: Any, scale: Fraction, fix: str) -> int | float:
    if isinstance(value, str):
        amount = times.numerals.read(value, large=scale <= 1, fix=fix)
    elif type(value) in (int, float) and abs(value) < math.inf:
        amount = exact(value)
    else:
        raise InputError(f"{shown(value)} is not a number; format the cell as one, and retype it")
    amount = min(amount * scale, Fraction(10**300))
    return int(amount) if amount % 1 == 0 and amount < 10**18 else float(amount)
