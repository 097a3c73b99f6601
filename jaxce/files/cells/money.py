"""Read money for a length of time: demurrage for a day, or the cost of an hour's travel."""

import re
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from jaxce.errors import InputError, warn
from jaxce.files.cells.amounts import read_number
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.cells.times import UNITS, Times
from jaxce.values.derived import SECONDS_IN

# By key: the time that a plain figure is for, and how to write one.
_KEYS = {
    "demurrage": ("d", "write the money for each day late, as in 30000 or $1,250/h"),
    "cost": ("h", "write the money for each hour of travel, as in 740 or $740/h"),
}
_DOLLARS = {"us": "usd", "a": "aud", "au": "aud", "c": "cad", "ca": "cad", "nz": "nzd"}
_SIGNS = {"\u20ac": "eur", "\xa3": "gbp", "\u20b9": "inr", "euro": "eur", "euros": "eur"}
_CODES = "usd|aud|cad|nzd|eur|gbp|chf|zar|brl|ars|inr|cny|jpy|rub|uah|pln|euros?"
_CURRENCY = re.compile(
    rf"(?<![a-z])(?:({_CODES})(?![a-z]) ?\$?|({'|'.join(_DOLLARS)}) ?\$|dollars?\b)"
    r"|([$\xa3\xa5\u20ac\u20b9])"
)
# A charter party gives demurrage "per day or pro rata", or "pdpr".
_PER = re.compile(r"(?:/|(?<![a-z])(?:per|an?|each)[ _]) ?([a-z]+)\.?(?: (?:or )?pro rata)?")
_SHORT_FORMS = {r"pdpr|p/?d|daily": "/day", r"p/?h|hourly": "/hour"}
_THOUSANDS = ("k", "000", "000s", "thousand", "thousands", "x1000")


class _Unit(NamedTuple):
    currency: str  # "" if none is named, or only a sign that several share
    per: str  # the word after "per", if there is one


def _split(text: str) -> tuple[str, _Unit]:
    """Plain `text` without its currency and its "per day", and what those say."""
    for short, full in _SHORT_FORMS.items():
        text = re.sub(rf"(?<![a-z])(?:{short})(?![a-z])", f"{full} ", text)
    currency = ""
    for word, country, sign in _CURRENCY.findall(text):
        currency = _DOLLARS.get(country) or _SIGNS.get(word or sign) or word or currency
    per = _PER.search(text := _CURRENCY.sub(" ", text))
    rest = " ".join(_PER.sub(" ", text, count=1).split())
    return rest, _Unit(currency, per[1] if per else "")


def split_money_unit(heading: str) -> tuple[str, str]:
    """A plain `heading` without its unit, and that unit, as in "usd k/day", if it has one."""
    words, unit = _split(heading)
    thousands = rf"(?<![\w])'?(?:{'|'.join(_THOUSANDS)})(?!\w)"
    words, is_large = re.subn(thousands, " ", words)
    typed = " ".join(filter(None, [unit.currency, "k" if is_large else ""]))
    return words, typed + (f"/{unit.per}" if unit.per else "")


def is_money_unit(text: str) -> bool:
    """Whether `text` is a currency, a "per day", or both, and not money for a tonne or a trip."""
    rest, unit = _split(text)
    return rest in ("", *_THOUSANDS) and (not unit.per or UNITS.get(unit.per) in SECONDS_IN)


def read_money(times: Times, value: Any, key: str) -> int | float:
    """The `demurrage` or the `cost`. A cell's own unit counts for more than its heading's."""
    usual, fix = _KEYS[key]
    scale, heading = _split(times.unit or "")
    own = _Unit("", "")
    number = value
    if isinstance(value, str):
        number, own = _split(plain(value[:100]))
        if found := re.fullmatch(r"(.*\d) ?(k|thousand)", number):
            number, scale = found.groups()
        if not re.fullmatch(r"[-+(]? ?[\d.,' ]+\)?", number):
            raise InputError(f"{shown(value)} is not money for a length of time; {fix}")
    per = UNITS.get(own.per or heading.per or usual)
    if per not in SECONDS_IN:
        raise InputError(f"{shown(value)} is not money for a length of time; {fix}")
    _check_currency(own.currency or heading.currency, times)
    thousands = Fraction(1000 if scale else 1)
    amount = read_number(replace(times, unit=None), number, thousands, fix)
    return read_number(times, amount, Fraction(SECONDS_IN[usual], SECONDS_IN[per]), fix)


def _check_currency(currency: str, times: Times) -> None:
    """Demurrage is often agreed in US dollars, and haulage paid in the local money."""
    if currency and currency not in times.currencies:
        times.currencies.append(currency)
        if currency != times.currencies[0]:
            fault = (
                f"this is in {currency.upper()}, and other money in {times.currencies[0].upper()}"
            )
            warn(f"{fault}, but nothing is converted; give all in one currency", times.source)
