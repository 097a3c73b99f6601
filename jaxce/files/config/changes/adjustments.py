"""Change a value by `+=`, `-=`, `*=` or `/=`, exactly: 0.1 and 0.2 make 0.3."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Any

from jaxce.errors import InputError
from jaxce.files.cells.numerals import shown
from jaxce.files.cells.times import Times
from jaxce.files.config.changes.dotted_keys import Target
from jaxce.files.config.fields import HAVE_PAST, read_value
from jaxce.files.config.products import AMOUNT_KEYS
from jaxce.problem import Delays
from jaxce.validation import check_number, exact
from jaxce.values.derived import SECONDS_IN

OPERATOR = r"[-+*/]="
DURATIONS = ("outbound", "load", "inbound", "unload")
MOMENTS = ("due", "until", "arrives", "available", "closed", "period", "not_before", "time")
RATES = ("rate", "ship_rate")
OTHER_DEMAND = {"trips": "tonnes", "tonnes": "trips"}
_WHOLE = ("count", "train", "bays", "bay", "seed", "samples", "iterations", "patience", "snapshots")
_LARGEST = 10**15

Tell = Callable[[str, str], None]  # is given a warning, and the key that it is about


@dataclass(frozen=True, eq=False)  # so that one can be repeated in a mapping
class Adjustment:
    """A dotted key and an operator."""

    key: str
    operator: str

    def apply(self, targets: list[Target], amount: Any, times: Times, tell: Tell) -> None:
        """Change each target that has a value."""
        name = targets[0].name
        held = [target for target in targets if target.value not in (None, (), [])]
        if not held:
            has_other = name in OTHER_DEMAND and not targets[0].is_part
            fix = f"change {OTHER_DEMAND[name]}" if has_other else "set it with ="
            raise InputError(f"this has no value for {self.operator} to change; {fix}")
        if len(held) < len(targets) and name in OTHER_DEMAND and not targets[0].is_part:
            detail = f"silos that give {OTHER_DEMAND[name]} are not reached by this key"
            tell(f"{detail}; to reach all, change both trips and tonnes", self.key)
        if name == "open":
            raise InputError("hours cannot be worked out; set them with =, as in 06:00-18:00")
        if name == "start":
            held[0].table[name] = self._moved(amount, times)
            return
        if len(held[0].place) == 1 and name != "until":
            raise InputError("this is not a number to work from; set it with =")
        is_delay = held[0].model is Delays
        if is_delay and self.operator in ("+=", "-=") and str(amount).endswith("%"):
            amount = float(_factor(amount, times))  # 10% and 5% make 15%
        if name in ("names", "stage", "silo", "port", "product") or held[0].place[0] == "words":
            raise InputError("this is not a number to work from; set it with =")
        scale, shift = self._terms("" if is_delay else name, amount, times)
        if scale != 1 and name in ("load", "unload") and any(x.table.get("rate") for x in held):
            detail = "where a site has a rate, this changes only its fixed time"
            tell(f"{detail}; to change the rest, change rate too", self.key)
        for target in held:
            if is_delay:
                before = getattr(Delays(**{name: target.value}), name)
            else:
                before = read_value(name, target.value, times, model=target.model)
            if (
                shift
                and name in AMOUNT_KEYS.values()
                and isinstance(before, Mapping)
                and len(before) > 1
            ):
                fix = f"for one of them, name it, as in {self.key}.{next(iter(before))}"
                tell(f"the amount applies to each product; {fix}", self.key)
            target.table[target.slot] = self._each(before, scale, shift, target, tell)

    def _terms(self, name: str, amount: Any, times: Times) -> tuple[Fraction, Fraction]:
        """The new value is the old one times the first, plus the second."""
        sign, is_sum = -1 if self.operator == "-=" else 1, self.operator in ("+=", "-=")
        if isinstance(amount, str) and amount.startswith(("+", "-")):
            sign, amount = -sign if amount[0] == "-" else sign, amount[1:].strip()
        if amount == "" or isinstance(amount, date):
            raise InputError(f"{self.operator} takes an amount, such as 2; a date is set with =")
        is_share = isinstance(amount, str) and amount.endswith("%")
        if is_sum and not is_share:
            return Fraction(1), sign * _number(read_value(_unit_of(name), amount, times))
        factor = sign * _factor(amount, times)
        if is_sum:
            return 1 + factor, Fraction()
        if self.operator == "/=" and not factor:
            raise InputError("nothing can be divided by 0; give another number")
        return factor if self.operator == "*=" else 1 / factor, Fraction()

    def _each(self, old: Any, scale: Fraction, shift: Fraction, target: Target, tell: Tell) -> Any:
        if isinstance(old, tuple | list):
            return tuple(self._each(one, scale, shift, target, tell) for one in old)
        if isinstance(old, Mapping):
            return {port: self._each(one, scale, shift, target, tell) for port, one in old.items()}
        if isinstance(old, str) and target.name == "closed":
            tell(f"{shown(old)} recurs, so it was left as it is; to change it, use =", self.key)
            return old
        if isinstance(old, str):
            raise InputError(f"{shown(old)} is not a number to work from; set the key with =")
        new = _number(old) * scale + shift
        if new < 0 and target.name in ("available", "closed", "period", "not_before"):
            return 0.0  # as for a date before start
        outcome = f"{old:.12g} would become {float(new):.12g}"
        if new < 0 and not (target.model in HAVE_PAST and target.name in MOMENTS):
            raise InputError(f"{outcome}; take off less, or set it with =", target.place)
        if new % 1 and target.name == "trips":
            tell(f"{outcome}, so trips were rounded up to whole trains", self.key)
            return math.ceil(new)
        if new % 1 and target.name in _WHOLE:
            raise InputError(f"{outcome}, which is not whole; set it with =", target.place)
        return float(new)

    def _moved(self, amount: Any, times: Times) -> datetime:
        scale, shift = self._terms("start", amount, times)
        if scale != 1 or times.start is None:
            raise InputError("a date can only move by a time, as in start+=7d")
        try:
            return times.start + timedelta(seconds=float(shift * SECONDS_IN[times.time_unit]))
        except OverflowError:
            raise InputError("that is too far for a date; give a shorter time") from None


def _unit_of(name: str) -> str:
    """A key whose values are read as this key's differences are."""
    return "load" if name in (*MOMENTS, "start") else name


def _number(value: Any) -> Fraction:
    return exact(float(check_number(value, -_LARGEST, _LARGEST)))


def _factor(amount: Any, times: Times) -> Fraction:
    if not isinstance(amount, str):
        return _number(amount)
    try:
        number = times.numerals.read(amount.removesuffix("%"), False)
    except InputError:
        fix = "give one as in *=1.1 or +=10%, or add an amount with +="
        raise InputError(f"{shown(amount)} is not a factor; {fix}") from None
    return _number(min(number, Fraction(_LARGEST))) / (100 if amount.endswith("%") else 1)
