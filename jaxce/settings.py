"""How to search: the `[search]` table of a config."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from jaxce.errors import InputError
from jaxce.keys import later
from jaxce.validation import Value, check_number, positive, whole

DEFAULT_SECONDS = 10.0
MAX_SAMPLES = 2**28

Count = Annotated[int, whole(1, 10**9)]


def _smoothing(value: Any) -> float | tuple[float, ...]:
    if isinstance(value, list | tuple) and value:
        return tuple(float(check_number(alpha, 0, 1)) for alpha in value)
    if check_number(value, 0, 1) == 0:
        raise InputError("0 would never learn; write a number above 0, up to 1")
    return float(value)


class Search(Value):
    """Search settings. docs/config.md describes each one."""

    method: Literal["auto", "ce", "exact", "enumerate"] = "auto"
    time_limit: Annotated[float, positive(10**9)] | None = None
    budget: Annotated[float, positive(10**9)] | None = None
    evaluations: Annotated[int, whole(1, 10**15)] | None = later(None)
    seed: Annotated[int, whole(0, 2**32 - 1)] = 0
    samples: Annotated[int, whole(1, MAX_SAMPLES)] | None = None
    elite: Annotated[float, positive(1)] | None = None
    smoothing: Annotated[float | tuple[float, ...], BeforeValidator(_smoothing)] = 0.55
    iterations: Count | None = None
    patience: Count = 20
    sampler: Literal["feasible", "relaxed"] = "feasible"
    snapshots: tuple[Annotated[int, whole(0, 10**9)], ...] | None = None


def seconds_allowed(search: Search) -> float:
    """The time limit in force. A run that is limited by its work has no default clock."""
    if search.time_limit is not None:
        return search.time_limit
    by_work = {
        "auto": search.budget is not None,
        "exact": search.budget is not None,
        "ce": search.iterations is not None,
        "enumerate": True,
    }
    return math.inf if search.evaluations or by_work[search.method] else DEFAULT_SECONDS


def work_allowed(search: Search) -> float | None:
    """The budget in force. With one, even an endless one, a method lets no timing steer it."""
    if search.method not in ("auto", "exact"):
        return None
    if search.budget is None and search.evaluations:
        return math.inf
    return search.budget
