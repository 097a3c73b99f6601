"""Read how fast a bay loads or unloads, in tonnes for each unit of the problem's time."""

import math
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

from jaxce.errors import InputError
from jaxce.files.cells.amounts import TONNES_IN
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.cells.times import UNITS, Times
from jaxce.keys import MAX_TRAINS
from jaxce.validation import exact
from jaxce.values.derived import SECONDS_IN

_WEIGHT = "|".join(word for word in TONNES_IN if word.replace(" ", "").isalpha())
_TIME = "|".join(word for word, unit in UNITS.items() if unit in SECONDS_IN)
_UNIT = re.compile(
    rf"(?<![a-z$/])(?:({_WEIGHT})(?: ?/ ?|[ _](?:per|an?)[ _])({_TIME})|(m?t|kt)p([hdm]))(?![a-z/])"
)
_FIX = "write the tonnes that one bay moves in a unit of time, as in 1500 t/h"


def split_rate_unit(text: str) -> tuple[str, str]:
    """Plain `text` without its unit of rate, and that unit, as in "t/h", if it has one."""
    if not (found := _UNIT.search(text)):
        return text, ""
    weight = found[1] or found[3]
    unit = f"{'t' if TONNES_IN[weight] == 1 else weight}/{UNITS[found[2] or found[4]]}"
    return (text[: found.start()] + text[found.end() :]).strip(), unit


def is_rate(value: Any) -> bool:
    """Whether `value` is text with a unit of rate."""
    return isinstance(value, str) and bool(split_rate_unit(plain(value[:1000]))[1])


def read_rate(times: Times, value: Any) -> Any:
    """One rate, or a list with one for each bay: `1000; 400`, `2 x 750 t/h`."""
    if isinstance(value, list):
        rates = [read_rate(times, item) for item in value[: MAX_TRAINS + 1]]
        return [one for rate in rates for one in (rate if isinstance(rate, list) else [rate])]
    if type(value) in (int, float) and times.unit and 0 <= value < math.inf:
        return _per_unit(exact(value), times)
    if not isinstance(value, str):
        return value
    text = plain(value).strip("[]")
    if re.match(r"\d{4,},\d{3}", text):
        raise InputError(f"{shown(value)} may be one rate or several; part several with semicolons")
    parts = re.split(r";|, |\+|&| and |/(?= ?\d)", text)
    units = [split_rate_unit(part)[1] for part in parts]
    # A unit at the end, if it is the only one, holds for all.
    shared = units[-1] if not any(units[:-1]) else ""
    rates = []
    for part, unit in zip(parts, units, strict=True):
        bays, _, number = re.sub("[*\xd7]", "x", split_rate_unit(part)[0]).rpartition("x")
        if bays and not re.fullmatch(r"[1-9]\d?", bays.strip()):
            raise InputError(f"{shown(value)} is not a rate; for two bays, write 2 x 750 t/h")
        amount = times.numerals.read(number, large=True, fix=_FIX)
        rates += [_per_unit(amount, replace(times, unit=unit or shared or times.unit))] * int(
            bays or 1
        )
    return rates if len(rates) > 1 else rates[0]


def read_ship_rate(times: Times, value: Any) -> Any:
    """A port loads one ship at a time, so it has one rate for them."""
    rate = read_rate(times, value)
    if isinstance(rate, list) and len(rate) != 1:
        raise InputError("a port loads one ship at a time; give one rate for all of its loaders")
    return rate[0] if isinstance(rate, list) else rate


def _per_unit(amount: Fraction, times: Times) -> float:
    weight, _, time = (times.unit or f"t/{times.time_unit}").partition("/")
    rate = amount * TONNES_IN[weight] * SECONDS_IN[times.time_unit] / SECONDS_IN[time]
    number = float(rate := min(rate, Fraction(10**300)))
    # Work is rounded up to a second, so a rate that fell short by a last digit could cost one.
    while exact(number) < rate:
        number = math.nextafter(number, math.inf)
    return number
