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
from jaxce.values.derived import is_cycle, kinds_of, ports_of, targets
from jaxce.values.parts import Words

Criterion = Literal[
    "span",
    "lateness",
    "queueing",
    "delivery",
    "tonnes",
    "shortfall",
    "cost",
    "demurrage",
    "haulage",
]


class Measure(NamedTuple):
    """What a criterion is. Each is a field of `Point`, and one of the replay's exact scores."""

    meaning: str
    sense: int = 1  # 1 if less is better, and -1 if more is
    kind: Literal["time", "mass", "money"] = "time"

    def unit(self, time_unit: str) -> str:
        """Money has none."""
        return {"time": time_unit, "mass": "t", "money": ""}[self.kind]


CRITERIA: dict[str, Measure] = {
    "span": Measure("When the last unloading ends."),
    "lateness": Measure(
        "How far each silo's last unloading ends after its due date, summed over silos."
    ),
    "queueing": Measure("All the time that trains wait for a bay."),
    "delivery": Measure("The mean time at which loads finish unloading."),
    "tonnes": Measure("What is unloaded in the time allowed.", sense=-1, kind="mass"),
    "shortfall": Measure("The tonnes by which targets are missed, summed.", kind="mass"),
    "cost": Measure("Demurrage and haulage together.", kind="money"),
    "demurrage": Measure("What is paid for the ships that sail late.", kind="money"),
    "haulage": Measure("What the trains' travel costs.", kind="money"),
}
# Those that a problem offers if every plan empties the silos; for tonnes; and with ships.
OBJECTIVES = "span", "lateness", "queueing", "delivery"
_FOR_TONNES = "tonnes", "shortfall", "span", "queueing", "delivery"
_FOR_SHIPS = "demurrage", "haulage", "cost", "lateness", "queueing"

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
    shortfall: Score = None
    cost: Score = None
    demurrage: Score = None
    haulage: Score = None
    sequence: tuple[int, ...]  # [trips], silo numbers from 1
    # [trips], each one's train, silo and port from 1, and then its product if those have names.
    # None for a cycle, whose sequence says all.
    plan: tuple[tuple[int | str, ...], ...] | None = later(None)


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
    if problem.search.evaluations or not is_cycle(problem) or _has_keys_of_format_3(problem):
        return 3
    return 2 if needs_format_2(problem) else 1


def _has_keys_of_format_3(cycle: Problem) -> bool:
    kind, port = kinds_of(cycle)[0], ports_of(cycle)[0]
    of_parts = kind.names, kind.min_load, kind.cost, port.stock, port.ship_rate
    return any([cycle.hold, cycle.positions, cycle.words != Words(), *of_parts])


def choose_objectives(problem: Problem, asked: str | Iterable[str] | None) -> tuple[str, ...]:
    """Check a list of objectives, which may be one text with commas, or choose the default."""
    lacks, by_tonnes = _lacking(problem), problem.objective == "tonnes"
    if asked is None:
        return _default(problem, lacks)
    known: tuple[str, ...] = (
        _FOR_SHIPS if problem.ships else _FOR_TONNES if by_tonnes else OBJECTIVES
    )
    known = tuple(name for name in known if name != "shortfall" or targets(problem))
    words = asked.replace(",", " ").split() if isinstance(asked, str) else asked
    names, place = tuple(str(word).strip().lower() for word in words), ("objectives",)
    for name in names:
        if name not in CRITERIA:
            raise InputError(f"{name!r} is unknown; {suggest(name, known)}", place)
        if names.count(name) > 1:
            raise InputError(f"{name} is named twice; name each objective once", place)
    if len(names) not in (2, 3):
        raise InputError(f"name two or three of {', '.join(known)}", place)
    for name in names:
        if problem.ships and name not in known:
            fault = f"{name} does not apply to ships"
            raise InputError(f"{fault}; choose among {', '.join(known)}", place)
        if name in lacks:
            raise InputError(lacks[name], place)
    if by_tonnes and ("tonnes" not in names or "lateness" in names):
        fix = f"name tonnes, and one or two of {', '.join(known[1:-1])} and {known[-1]}"
        raise InputError(f"a plan for the objective tonnes may leave any load behind; {fix}", place)
    return names


def _default(problem: Problem, lacks: dict[str, str]) -> tuple[str, ...]:
    def first_of(*names: str) -> str:
        return next(name for name in names if name not in lacks)

    if problem.ships:
        return first_of("demurrage", "lateness"), first_of("haulage", "queueing")
    if problem.objective == "tonnes":
        return "tonnes", first_of("shortfall", "queueing")
    return "span", first_of("lateness", "queueing")


def _lacking(problem: Problem) -> dict[str, str]:
    """The criteria in which the problem's plans cannot differ, each with the reason and a fix."""
    lacks = {}
    if problem.objective != "tonnes":
        fix = 'set objective = "tonnes" and `until`, or leave them out'
        lacks["tonnes"] = f"every plan of this problem moves the same tonnes; {fix}"
    if not targets(problem):
        lacks["shortfall"] = "a shortfall needs targets; add `target` to a silo or a port"
    if not problem.ships:
        for name in ("cost", "demurrage", "haulage"):
            lacks[name] = f"{name} is counted only with ships; add [[ships]], or leave it out"
        silos = zip(problem.silos, problem.trips, strict=True)
        if problem.objective != "tonnes" and not any(x.due is not None and n for x, n in silos):
            lacks["lateness"] = (
                "lateness needs due dates, and no silo with trips has one; "
                "add `due` to a silo, or choose among span, queueing and delivery"
            )
        return lacks
    if not any(ship.demurrage for ship in problem.ships):
        lacks["demurrage"] = "no ship has a rate of demurrage; add `demurrage`, or use lateness"
    if not any(kind.cost and kind.count for kind in kinds_of(problem)):
        lacks["haulage"] = "no train's travel has a price; add `cost` to the trains"
    if {"demurrage", "haulage"} <= lacks.keys():
        lacks["cost"] = "nothing has a price; add `demurrage` to ships, or `cost` to trains"
    return lacks
