"""Read counts, tonnes, tonnes by product, factors and lists of names."""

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
    return read_number(times, value, Fraction(1), "write how many there are, as in 3")


def read_tonnes(times: Times, value: Any) -> Any:
    """Tonnes. A unit after the number counts for more than the one in its heading."""
    unit = times.unit or "t"
    found = isinstance(value, str) and re.fullmatch(r"(.*\d) ?([a-z ]+)\.?", plain(value))
    if found and found[2] in TONNES_IN:
        value, unit = found.groups()
    return read_number(times, value, TONNES_IN[unit], "give the weight in tonnes, as in 6600 t")


def read_amount(times: Times, value: Any) -> Any:
    """Tonnes, or tonnes by product: a table of them, or text such as `APW = 33 kt; ASW = 9 kt`."""
    if isinstance(value, str) and re.search(r"[^\W\d].*[:=]", value):
        value = _by_product(value)
    if not isinstance(value, dict):
        return read_tonnes(times, value)
    amounts = {}
    for product, tonnes in value.items():
        try:
            amounts[product] = read_tonnes(times, tonnes) if isinstance(tonnes, str) else tonnes
        except InputError as error:
            raise InputError(error.detail, (product,)) from None
    return amounts


def _by_product(text: str) -> dict[str, str]:
    amounts = {}
    for item in filter(str.strip, re.split(r";|,(?= ?[^\d ])", text.strip("{} "))):
        if not (found := re.fullmatch(r"([^:=]*[^:=\s])\s*[:=]([^:=]+)", item.strip())):
            raise InputError(f"cannot read {shown(text)}; write it as in APW = 33000; ASW = 9000")
        if (product := found[1].strip("\"'")) in amounts:
            raise InputError(f"{product!r} is given twice; give its tonnes once")
        amounts[product] = found[2].strip()
    return amounts


def read_names(value: Any) -> Any:
    """A list of names, which may be numbers, or text such as `NR1; NR2`."""
    if isinstance(value, str):
        value = [name.strip() for name in value.split(";" if ";" in value else ",")]
        return value if value[-1] else value[:-1]
    if isinstance(value, list):
        return [str(name) if type(name) is int else name for name in value]
    return value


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
    return read_number(times, value, Fraction(1, 100 if is_share else 1), "")


def read_number(times: Times, value: Any, scale: Fraction, fix: str) -> int | float:
    """A number or its text, times `scale`."""
    if isinstance(value, str):
        amount = times.numerals.read(value, large=scale <= 1, fix=fix)
    elif type(value) in (int, float) and abs(value) < math.inf:
        amount = exact(value)
    else:
        raise InputError(f"{shown(value)} is not a number; format the cell as one, and retype it")
    amount = min(amount * scale, Fraction(10**300))
    return int(amount) if amount % 1 == 0 and amount < 10**18 else float(amount)
