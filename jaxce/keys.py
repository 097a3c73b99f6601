"""What each key of a problem may hold, and the limits."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from fractions import Fraction
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
)

from jaxce.errors import InputError, storable
from jaxce.validation import check_number, number
from jaxce.values.hours import read_routine

MAX_SILOS = 1_000
MAX_TRAINS = 1_000
MAX_TRIPS = 100_000
MAX_CLOSURES = 1_000
MAX_TIME = 10**9
MAX_YEARS = 1_000
MAX_OUTAGES = 10_000
MAX_SHIPS = 2_000
MAX_PRODUCTS = 100
# A network's step costs more than a cycle's, and grows with each of these.
NETWORK_LIMITS = {
    "ports": 20,
    "kinds of train": 20,
    "silos": 200,
    "piles (one for each product at each silo)": 2_000,
    "trains": 500,
    "bays at one site": 50,
    "trips": 20_000,
}


class ByPort(Mapping[str, float]):
    """A time for each port that has a route, by the port's name."""

    def __init__(self, times: Mapping[str, float]) -> None:
        self._times = dict(times)

    def __getitem__(self, port: str) -> float:
        return self._times[port]

    def __iter__(self) -> Iterator[str]:
        return iter(self._times)

    def __len__(self) -> int:
        return len(self._times)

    def __hash__(self) -> int:
        return hash(frozenset(self._times.items()))

    def __repr__(self) -> str:
        return repr(self._times)


class ByProduct(ByPort):
    """Tonnes of each product, by the product's name."""


def _is_list(value: Any) -> bool:
    if type(value) in (list, tuple):
        return True
    is_scalar = isinstance(value, str | Mapping) or getattr(value, "shape", None) == ()
    return isinstance(value, Iterable) and not is_scalar


def _pair(value: Any, most: float, example: str) -> tuple[float, float]:
    if not _is_list(value) or len(pair := tuple(value)) != 2:
        raise InputError(f"expected a from and a to, as in {example}")
    return float(check_number(pair[0], 0, most)), float(check_number(pair[1], 0, most))


def _hours(value: Any) -> tuple[float, float] | str:
    if isinstance(value, str):
        read_routine(value)
        return value
    opens, shuts = _pair(value, 24, "[6, 18]")
    if opens == shuts or (opens, shuts) == (24, 0):
        raise InputError("the site never opens; give two different hours, or leave `open` out")
    return opens, shuts


def _closure(value: Any) -> tuple[float, float] | str:
    return _hours(value) if isinstance(value, str) else _period(value)


def _journey(value: Any) -> float | ByPort:
    if _is_list(value):
        raise InputError("a list names no ports; write it as in { West = 5.7, South = 9.1 }")
    if not isinstance(value, Mapping):
        return float(check_number(value, 0, MAX_TIME))
    return ByPort(_by_name(value, MAX_TIME))


def _amount(value: Any) -> float | ByProduct:
    example = "write it as in { APW = 19100, Barley = 25200 }"
    if _is_list(value):
        raise InputError(f"a list names no products; {example}")
    if not isinstance(value, Mapping):
        return float(check_number(value, 0, 10**15))
    if len(value) > MAX_PRODUCTS:
        raise InputError(f"{len(value):,} products are too many; the limit is {MAX_PRODUCTS}")
    if not all(str(product).strip() for product in value):
        raise InputError(f"a product has no name; {example}")
    return ByProduct(_by_name(value, 10**15)) if value else 0.0


def _by_name(table: Mapping[Any, Any], most: float) -> dict[str, float]:
    numbers = {}
    for name, value in table.items():
        try:
            numbers[storable(str(name))] = float(check_number(value, 0, most))
        except InputError as error:
            raise InputError(error.detail, (str(name),)) from None
    return numbers


def _as_plain_table(value: Any) -> Any:
    return dict(value) if isinstance(value, ByPort) else value


def _rate(value: Any) -> float | tuple[float, ...]:
    rates = tuple(value) if _is_list(value) else (value,)
    if not rates or any(check_number(rate, 0, 10**15) == 0 for rate in rates):
        raise InputError(
            "a bay with no rate would never finish; write the tonnes for a unit of time"
        )
    checked = tuple(float(check_number(rate, 0, 10**15)) for rate in rates)
    return checked if _is_list(value) else checked[0]


def _period(value: Any, key: str = "closed = [[48, 60]]") -> tuple[float, float]:
    begins, ends = _pair(value, MAX_TIME, key)
    if ends < begins:
        raise InputError(f"the period ends at {ends:g}, before it begins; write [from, to]")
    return begins, ends


def _share(value: Any) -> float:
    if isinstance(value, str) and (found := re.fullmatch(r"(\d{1,9}([.,]\d{1,20})?) ?%", value)):
        if (value := Fraction(found[1].replace(",", ".")) / 100) > 1:
            raise InputError(f"{found[0]} is out of range; write a share from 0% to 100%")
    elif type(value) in (int, float) and 1 < value <= 100:
        fix = f'for {value:g}%, write {value / 100:g} or "{value:g}%"'
        raise InputError(f"{value:g} is out of range, as this is a share of the time; {fix}")
    return float(check_number(value, 0, 1))


def _one_or_more(value: Any) -> Any:
    return (value,) if isinstance(value, str) else value


def _available(value: Any) -> float | tuple[float, ...]:
    if _is_list(value):
        return tuple(float(check_number(time, 0, MAX_TIME)) for time in value)
    return float(check_number(value, 0, MAX_TIME))


def _start(value: Any) -> datetime:
    try:
        return datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)
    except (TypeError, ValueError):
        raise InputError(f"{value} is not a date and time; write 2027-01-11T06:00:00") from None


def _noun(word: str) -> str:
    if not re.fullmatch(r"[^\W\d_]+([ -][^\W\d_]+)*", word) or len(word) > 24:
        raise InputError('expected one noun of up to 24 letters, in the singular, as in "truck"')
    return word


def _train(value: Any) -> int | str:
    if isinstance(value, str):
        return storable(value)
    if check_number(value, 1, MAX_TRAINS) % 1:
        raise InputError(f"{value} is not a whole number; round it")
    return int(value)


def at_most(most: int, things: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) > most:
            raise InputError(f"{len(value):,} {things} are too many; the limit is {most:,}")
        return value

    return BeforeValidator(check)


Name = Annotated[str, AfterValidator(storable)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_one_or_more)]
Noun = Annotated[str, AfterValidator(_noun)]
# A train's number, from 1. Its own name may be given instead, which a problem turns into that.
TrainNumber = Annotated[int, PlainValidator(_train), PlainSerializer(lambda train: train)]
Share = Annotated[float, BeforeValidator(_share)]
Time = Annotated[float, number(0, MAX_TIME)]
Start = Annotated[datetime, BeforeValidator(_start)]
Available = Annotated[float | tuple[float, ...], BeforeValidator(_available)]
Hours = Annotated[tuple[float, float] | str, BeforeValidator(_hours)]
Closure = Annotated[tuple[float, float] | str, BeforeValidator(_closure)]
Closures = Annotated[
    tuple[Closure, ...], at_most(MAX_CLOSURES, "periods"), BeforeValidator(_one_or_more)
]
Period = Annotated[tuple[float, float], BeforeValidator(lambda x: _period(x, "period = [72, 120]"))]
Rate = Annotated[float | tuple[float, ...], BeforeValidator(_rate)]
Journey = Annotated[
    float | Mapping[str, float], PlainValidator(_journey), PlainSerializer(_as_plain_table)
]
Amount = Annotated[
    float | Mapping[str, float], PlainValidator(_amount), PlainSerializer(_as_plain_table)
]
Tonnes = Annotated[float, number(0, 10**15)]
Money = Annotated[float, number(0, 10**12)]
Moment = Annotated[float, number(-MAX_TIME, MAX_TIME)]  # which may lie before time 0


def later(default: Any) -> Any:
    """A key that format 1 lacks. It is stored only if it is used, so that old readers can cope."""
    return Field(default, exclude_if=lambda value: value == default)


def needs_format_2(value: Any) -> bool:
    """Whether any part of a problem, or all of it, is beyond a reader of format 1."""
    if not isinstance(value, BaseModel):
        return isinstance(value, ByPort) or (
            isinstance(value, tuple) and any(map(needs_format_2, value))
        )
    for name, field in type(value).model_fields.items():
        part = getattr(value, name)
        hours = name in ("open", "closed") and any(isinstance(one, str) for one in part or ())
        listed = name == "trains" and isinstance(part, tuple)
        is_old = name == "port" and isinstance(part, BaseModel)
        newer = field.exclude_if and part != field.default and not is_old
        if hours or listed or newer or needs_format_2(part):
            return True
    return False
