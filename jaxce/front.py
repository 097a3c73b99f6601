"""What `pareto` returns. `ParetoResult.to_json` is the stored format (docs/pareto.md)."""

from collections.abc import Iterable
from importlib import import_module
from typing import Annotated, Literal, get_args

from pydantic import Field

from jaxce.errors import InputError, suggest
from jaxce.keys import needs_format_2
from jaxce.problem import Problem
from jaxce.result import Seconds, StopReason
from jaxce.settings import Search
from jaxce.validation import Stored, TableRow

Criterion = Literal["span", "lateness", "queueing", "delivery"]
OBJECTIVES: tuple[Criterion, ...] = get_args(Criterion)

Score = Annotated[
    float | None, Field(ge=0, allow_inf_nan=False, exclude_if=lambda score: score is None)
]


class Point(TableRow):
    """One trade-off, in the problem's unit. An objective that was not asked for is None."""

    span: Score = None
    lateness: Score = None
    queueing: Score = None
    delivery: Score = None
    sequence: tuple[int, ...]  # [trips], silo numbers from 1


class ParetoResult(Stored):
    """The trade-offs between some objectives, and all that is needed to repeat the run."""

    format: Literal[1, 2, 3] = 1  # the oldest that can hold it
    objectives: tuple[Criterion, ...]
    status: Literal["exact", "approximate"]
    front: tuple[Point, ...]  # in order of the first objective
    method: Literal["ce", "enumerate"]
    stop_reason: StopReason
    iterations: int
    evaluations: int
    seconds: Seconds
    seed: int
    settings: Search
    problem: Problem
    versions: dict[str, str]
    device: str

    @property
    def scores(self) -> tuple[tuple[float, ...], ...]:
        """The front as a table [points, objectives]."""
        return tuple(tuple(getattr(each, name) for name in self.objectives) for each in self.front)

    def __repr__(self) -> str:
        return (
            f"ParetoResult(objectives={self.objectives}, points={len(self.front)}, "
            f"status={self.status!r})"
        )

    def _repr_html_(self) -> str:
        return import_module("jaxce.report.words.notebook").front_html(self)  # as a `Result` does


def format_for(problem: Problem) -> Literal[1, 2, 3]:
    """The oldest format that holds a front of `problem`, so that older readers cope if they can."""
    if problem.search.evaluations:
        return 3
    return 2 if needs_format_2(problem) else 1


def choose_objectives(problem: Problem, asked: str | Iterable[str] | None) -> tuple[str, ...]:
    """Check a list of objectives, which may be one text with commas, or choose the default."""
    silos = zip(problem.silos, problem.trips, strict=True)
    dated = any(silo.due is not None and trips for silo, trips in silos)
    if asked is None:
        return "span", "lateness" if dated else "queueing"
    words = asked.replace(",", " ").split() if isinstance(asked, str) else asked
    names, place = tuple(str(word).strip().lower() for word in words), ("objectives",)
    for name in names:
        if name not in OBJECTIVES:
            raise InputError(f"{name!r} is unknown; {suggest(name, OBJECTIVES)}", place)
        if names.count(name) > 1:
            raise InputError(f"{name} is named twice; name each objective once", place)
    if len(names) not in (2, 3):
        raise InputError(f"name two or three of {', '.join(OBJECTIVES)}", place)
    if "lateness" in names and not dated:
        raise InputError(
            "lateness needs due dates, and no silo with trips has one; "
            "add `due` to a silo, or choose among span, queueing and delivery",
            place,
        )
    return names
