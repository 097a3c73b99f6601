"""Frozen values whose validation failures read as advice."""

import dataclasses
import math
import re
import reprlib
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from jaxce.errors import InputError, Place, suggest

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


@lru_cache(2**16, typed=True)
def exact(value: float) -> Fraction:
    """The number that was typed: 5.74 is 574/100, and 6.333333333333333 (6:20) is 19/3."""
    decimal = Fraction(repr(value))
    if decimal.denominator <= 10**9:
        return decimal
    clock = decimal.limit_denominator(86400)
    # A large number lies that close to some odd fraction by mere chance.
    meant = 86400 % clock.denominator == 0 or clock.denominator**2 * math.ulp(value) < 1e-6
    if meant and float(clock) == value:
        return clock
    # Whole milliseconds of an hour or a day, as `roll` writes them.
    fine = Fraction(round(decimal * 86_400_000), 86_400_000)
    return fine if abs(value) < 10**5 and float(fine) == value else decimal


def check_number(value: Any, least: float, most: float) -> Any:
    if type(value) in (int, float) and least <= value <= most < math.inf:
        return value + 0
    if getattr(value, "shape", None) == ():  # a NumPy or JAX scalar
        # Going through text keeps a 32-bit 6.4 from becoming 6.400000095.
        value = float(str(value)) if value.dtype.kind == "f" else value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        quotes = " without quotes" if re.fullmatch(r"[\d.]+", str(value)) else ""
        raise InputError(f"{reprlib.repr(value)} is not a number; write a number{quotes}")
    if value != value or value in (math.inf, -math.inf):
        raise InputError(f"{value} is not finite; write a number from {least:,} to {most:,}")
    number: Any = value
    if not least <= number <= most:
        found = number if abs(number) < 10**20 else "the number"
        raise InputError(f"{found} is out of range; write a number from {least:,} to {most:,}")
    return number + 0  # -0.0 becomes 0.0


def number(least: float, most: float) -> BeforeValidator:
    return BeforeValidator(lambda value: float(check_number(value, least, most)))


def positive(most: float) -> BeforeValidator:
    def check(value: Any) -> float:
        if (value := check_number(value, 0, most)) == 0:
            raise InputError(f"0 is too small; write a number above 0, up to {most:,}")
        return float(value)

    return BeforeValidator(check)


def whole(least: int, most: int) -> BeforeValidator:
    def check(value: Any) -> int:
        if (value := check_number(value, least, most)) % 1:
            raise InputError(f"{value} is not a whole number; round it")
        return int(value)

    return BeforeValidator(check)


def explain(failure: ValidationError) -> InputError:
    """The first of pydantic's complaints, with its place and a fix."""
    error = failure.errors()[0]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return InputError(cause.detail, error["loc"] + cause.place)
    found = reprlib.repr(error["input"])
    details = {
        "missing": "this is required; add it",
        "literal_error": f"{found} is unknown; use {error.get('ctx', {}).get('expected')}",
        "model_type": f"{found} is not a table; write a table of keys and values",
        "tuple_type": f"{found} is not a list; write a list in square brackets",
        "string_type": f"{found} is not text; put it in quotes",
    }
    return InputError(details.get(error["type"], f"{error['msg']}, not {found}"), error["loc"])


class _Explained(ModelMetaclass):
    # Overriding __init__ instead would also intercept nested values and lose their place.
    def __call__(cls, /, *args: Any, **fields: Any) -> Any:
        try:
            return super().__call__(*args, **fields)
        except ValidationError as failure:
            raise explain(failure) from None


class Value(BaseModel, metaclass=_Explained):
    """An immutable record. Building one from bad fields raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, fields: Any) -> Any:
        if isinstance(fields, Mapping):
            for key in fields:
                if key not in cls.model_fields:
                    fix = suggest(str(key), cls.model_fields)
                    raise InputError(f"unknown key; {fix}", (str(key),))
        return fields

    def __setstate__(self, state: dict[Any, Any]) -> None:
        # A pickle from an earlier release lacks the newer fields.
        known, fields = state["__dict__"], type(self).model_fields
        whole = {name: known.get(name, field.default) for name, field in fields.items()}
        super().__setstate__({**state, "__dict__": whole})

    def replace(self, /, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{**dict(self), **changes})


def validated(model: type[Value], fields: Any, place: Place = ()) -> Any:
    """`fields` as a `model`, for a part of a larger value that lies at `place`."""
    try:
        return model.model_validate(fields)
    except ValidationError as failure:
        error = explain(failure)
        raise InputError(error.detail, place + error.place) from None


class TableRow(Value):
    """A record of which a tuple makes a table, with a named column for each field.

    pandas takes any other model for a list of (name, value) pairs, and those must stay for
    `dict(row)`. But it reads a dataclass by its fields, so each of these passes for one.
    """

    ndim: ClassVar[int] = 0  # as for a NumPy record; or pandas 3.1 would still see a list

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        twin = dataclasses.make_dataclass(cls.__name__, cls.model_fields, repr=False, frozen=True)
        for mark in ("__dataclass_fields__", "__dataclass_params__"):
            setattr(cls, mark, getattr(twin, mark))


class Stored(Value):
    """A record that is kept as a JSON file."""

    def to_json(self) -> str:
        """The text of its file."""
        return self.model_dump_json(ensure_ascii=True)

    def __str__(self) -> str:
        return repr(self)
