"""Expand a sweep into its runs, and give each run its key."""

import hashlib
import json
import math
from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import StringConstraints

from jaxce.errors import InputError, warn
from jaxce.files.config.fields import LISTS, unused_until
from jaxce.files.config.overrides import override
from jaxce.keys import later
from jaxce.objective import ObjectiveName
from jaxce.problem import Problem
from jaxce.settings import Search
from jaxce.solving.own_method import OwnMethod
from jaxce.sweeps.definition import MAX_RUNS, Definition
from jaxce.sweeps.own_methods import take_method
from jaxce.validation import Stored, Value
from jaxce.values.derived import is_cycle, kinds_of, targets

Key = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{20}$")]


class Setting(Value):
    """One problem at one point of the grid."""

    problem: str
    values: tuple[Any, ...]  # [grid keys]
    time_unit: Literal["s", "min", "h", "d"]
    instance: Key  # equal for settings that differ only in how they search
    reference: Key | None
    runs: tuple[Key, ...]  # [seeds]
    seeds: tuple[int, ...]  # [seeds]
    objective: ObjectiveName | None = later(None)  # None for the span of a cycle
    has_delays: bool = later(False)
    has_ships: bool = later(False)
    has_targets: bool = later(False)


class Manifest(Stored):
    """The contents of `sweep.json`: which stored runs make up the sweep."""

    format: Literal[1, 3] = 1  # 3, like its runs, if a setting has ships or targets
    name: str
    keys: tuple[str, ...]
    settings: tuple[Setting, ...]
    errors: dict[Key, str] = {}  # noqa: RUF012 (pydantic copies it)


class Job(NamedTuple):
    problem: Problem  # with the run's settings as its `search`
    label: str
    method: OwnMethod | None = None  # in place of the problem's


def run_key(problem: Problem, method: OwnMethod | None = None) -> str:
    """A hash of the problem and its settings, which later releases must keep as it is.

    Fields at their default are left out, so a new field changes no key. Should a default change,
    the folder still serves nothing stale, because it compares the stored problem in full.
    An own `method` is known by its name alone.
    """
    fields = without_names(problem).model_dump(mode="json", exclude_defaults=True)
    if method:
        fields["own method"] = method.name
    text = json.dumps(fields, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def without_names(problem: Problem) -> Problem:
    """Trains' own names change no plan, and earlier releases did not read them from a sheet."""
    if not any(kind.names for kind in kinds_of(problem)):
        return problem
    kinds = tuple(kind.model_copy(update={"names": ()}) for kind in kinds_of(problem))
    trains = kinds if isinstance(problem.trains, tuple) else kinds[0]
    return problem.model_copy(update={"trains": trains})


def cell(value: Any) -> Any:
    """A grid value for a table: a number or text as it is, and anything else as JSON."""
    return value if isinstance(value, int | float | str) else json.dumps(value, ensure_ascii=False)


def describe(problem: str, point: Mapping[str, Any]) -> str:
    return ", ".join([problem, *(f"{key} = {cell(value)}" for key, value in point.items())])


def expand(sweep: Definition) -> tuple[Manifest, dict[str, Job]]:
    """Validate every point. Returns the manifest, and each distinct run by its key."""
    _check_size(sweep)
    settings, references, jobs = [], {}, {}
    doubts: dict[str, str] = {}
    for name, *values in product(sweep.problems, *sweep.grid.values()):
        point = dict(zip(sweep.grid, values, strict=True))
        label = describe(name, point)
        plain_point, method = take_method(point, sweep.methods)
        problem = _resolve(sweep, name, plain_point, label, doubts)
        seeds, runs = sweep.seeds or [problem.search.seed], []
        for seed in seeds:
            seeded = with_search(problem, problem.search.model_copy(update={"seed": seed}))
            runs.append(run_key(seeded, method))
            jobs[runs[-1]] = Job(seeded, f"{label}, seed {seed}", method)
        reference = None
        if sweep.reference:
            solved = with_search(problem, sweep.reference)
            reference = run_key(solved)
            own = {key: value for key, value in point.items() if not key.startswith("search")}
            references[reference] = Job(solved, f"{describe(name, own)}, reference")
        plain = is_cycle(problem) and problem.objective == "span"
        settings.append(
            Setting(
                problem=name,
                values=tuple(values),
                time_unit=problem.time_unit,
                instance=run_key(without_search(problem)),
                reference=reference,
                runs=tuple(runs),
                seeds=tuple(seeds),
                objective=None if plain else problem.objective,
                has_delays=problem.delays is not None,
                has_ships=bool(problem.ships),
                has_targets=bool(targets(problem)),
            )
        )
    for key, detail in doubts.items():
        warn(f"{key}: {detail}", sweep.file)
    is_newer = any(setting.has_ships or setting.has_targets for setting in settings)
    manifest = Manifest(
        format=3 if is_newer else 1,
        name=sweep.name,
        keys=tuple(sweep.grid),
        settings=tuple(settings),
    )
    return manifest, references | jobs


def with_search(problem: Problem, search: Search) -> Problem:
    """Both parts are valid already, so this skips the cost of `replace`."""
    return problem.model_copy(update={"search": search})


def without_search(problem: Problem) -> Problem:
    return with_search(problem, Problem.model_fields["search"].default)


def _check_size(sweep: Definition) -> None:
    sizes = {"problems": len(sweep.problems)}
    sizes |= {key: len(values) for key, values in sweep.grid.items()}
    sizes["seeds"] = len(sweep.seeds or [0])
    if (total := math.prod(sizes.values())) > MAX_RUNS:
        factors = " x ".join(f"{size:,} {key}" for key, size in sizes.items() if size > 1)
        count = f"{total:,}" if total < 10**15 else f"about 10^{math.log10(total):.0f}"
        detail = f"{count} runs ({factors}) are too many; the limit is {MAX_RUNS:,}, so drop some"
        raise InputError(detail, source=sweep.file)


def _resolve(
    sweep: Definition, name: str, point: dict[str, Any], label: str, doubts: dict[str, str]
) -> Problem:
    """The problem at `point`. `doubts` keeps each key's first warning, which many would repeat."""

    def tell(detail: str, key: str) -> None:
        doubts.setdefault(key, f"{detail} (first at {label})")

    changes = {f"search.{key}": value for key, value in sweep.search.items()} | point
    for key in changes.keys() & LISTS.keys():
        if sweep.file and isinstance(table := changes[key], str) and table[:1] != "~":
            changes[key] = table if table == "none" else str(sweep.file.parent / table)
    try:
        problem = override(sweep.problems[name], changes, sweep.configs.get(name), tell, point)
    except InputError as error:
        detail = f"{error.detail} (at {label})"
        raise InputError(detail, error.place, error.source or sweep.file) from None
    if "objective" not in point and (detail := unused_until(problem)):
        tell(detail, "until")
    return problem
