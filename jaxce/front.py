"""What `pareto` returns. `ParetoResult.to_json` is the stored format (docs/pareto.md)."""

import operator
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from jaxce.errors import InputError, suggest
from jaxce.keys import later, needs_format_2
from jaxce.problem import Problem
from jaxce.result import Seconds, StopReason
from jaxce.settings import Search
from jaxce.validation import Stored, TableRow
from jaxce.values.derived import is_cycle

Criterion = Literal["span", "lateness", "queueing", "delivery", "tonnes"]


class Measure(NamedTuple):
    """What a criterion is. Each is a field of `Point`, and one of the replay's exact scores."""

    meaning: str
    sense: int = 1  # 1 if less is better, and -1 if more is
    is_mass: bool = False  # or else a time

    def unit(self, time_unit: str) -> str:
        return "t" if self.is_mass else time_unit


CRITERIA: dict[str, Measure] = {
    "span": Measure("When the last unloading ends."),
    "lateness": Measure(
        "How far each silo's last unloading ends after its due date, summed over silos."
    ),
    "queueing": Measure("All the time that trains wait for a bay."),
    "delivery": Measure("The mean time at which loads finish unloading."),
    "tonnes": Measure("What is unloaded in the time allowed.", sense=-1, is_mass=True),
}
# Those that a problem offers if every plan empties the silos, and if its objective is tonnes.
OBJECTIVES = "span", "lateness", "queueing", "delivery"
_FOR_TONNES = "tonnes", "span", "queueing", "delivery"

Score = Annotated[
    float | None, Field(ge=0, allow_inf_nan=False, exclude_if=lambda score: score is None)
]


class Point(TableRow):
    """One trade-off, in the problem's unit. An objective that was not asked for is None."""

    span: Score = None
    lateness: Score = None
    queueing: Score = None
    delivery: Score = None
    tonnes: Score = None
    sequence: tuple[int, ...]  # [trips], silo numbers from 1
    # [trips], each one's train, silo and port from 1; None for a cycle, whose sequence says all
    plan: tuple[tuple[int, ...], ...] | None = later(None)


class ParetoResult(Stored):
    """The trade-offs between some objectives, and all that is needed to repeat the run."""

    format: Literal[1, 2, 3] = 1  # the oldest that can hold it
    objectives: tuple[Criterion, ...]
    status: Literal["exact", "approximate"]
    front: tuple[Point, ...]  # from the best in the first objective
    method: Literal["ce", "enumerate", "anneal"]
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

    @property
    def costs(self) -> tuple[tuple[float, ...], ...]:
        """The `scores`, with tonnes negated, so that less is better in each."""
        senses = [CRITERIA[name].sense for name in self.objectives]
        return tuple(tuple(map(operator.mul, senses, scores)) for scores in self.scores)

    def __repr__(self) -> str:
        return (
            f"ParetoResult(objectives={self.objectives}, points={len(self.front)}, "
            f"status={self.status!r})"
        )

    def _repr_html_(self) -> str:
        return import_module("jaxce.report.words.notebook").front_html(self)  # as a `Result` does


def format_for(problem: Problem) -> Literal[1, 2, 3]:
    """The oldest format that holds a front of `problem`, so that older readers cope if they can."""
    if problem.search.evaluations or not is_cycle(problem):
        return 3
    return 2 if needs_format_2(problem) else 1


def choose_objectives(problem: Problem, asked: str | Iterable[str] | None) -> tuple[str, ...]:
    """Check a list of objectives, which may be one text with commas, or choose the default."""
    silos = zip(problem.silos, problem.trips, strict=True)
    dated = any(silo.due is not None and trips for silo, trips in silos)
    by_tonnes = problem.objective == "tonnes"
    if asked is None and by_tonnes:
        return "tonnes", "queueing"
    if asked is None:
        return "span", "lateness" if dated else "queueing"
    known = _FOR_TONNES if by_tonnes else OBJECTIVES
    words = asked.replace(",", " ").split() if isinstance(asked, str) else asked
    names, place = tuple(str(word).strip().lower() for word in words), ("objectives",)
    for name in names:
        if name not in CRITERIA:
            raise InputError(f"{name!r} is unknown; {suggest(name, known)}", place)
        if names.count(name) > 1:
            raise InputError(f"{name} is named twice; name each objective once", place)
    if len(names) not in (2, 3):
        raise InputError(f"name two or three of {', '.join(known)}", place)
    if "tonnes" in names and not by_tonnes:
        fix = 'set objective = "tonnes" and `until`, or leave them out'
        raise InputError(f"every plan of this problem moves the same tonnes; {fix}", place)
    if by_tonnes and ("tonnes" not in names or "lateness" in names):
        fix = "name tonnes, and one or two of span, queueing and delivery"
        raise InputError(f"a plan for the objective tonnes may leave any load behind; {fix}", place)
    if "lateness" in names and not dated:
        raise InputError(
            "lateness needs due dates, and no silo with trips has one; "
            "add `due` to a silo, or choose among span, queueing and delivery",
            place,
        )
    return names
