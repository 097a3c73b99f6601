"""A sweep's folder. Every file is replaced whole, so no kill and no second sweep can corrupt it."""

import csv
import io
import sys
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from jaxce.errors import InputError, warn
from jaxce.files.store.checks import FORMAT, damaged, read_stored
from jaxce.files.store.folder import prepare_folder, write
from jaxce.files.store.results import RESULT, load_result
from jaxce.problem import Problem
from jaxce.result import Result
from jaxce.sweeps.grid import Manifest, without_names

MANIFEST = "sweep.json"
RESULTS = "results.csv"
SUMMARY = "summary.csv"
HISTORIES = "histories.csv"
FORECAST_COLUMNS = ("forecast_mean", "forecast_p10", "forecast_p50", "forecast_p90")
# A point of a history. A sweep may hold millions, so they are kept in arrays, with NaN for None.
POINT = np.dtype(
    [
        ("iteration", int),
        ("evaluations", int),
        ("seconds", float),
        ("best", float),
        ("threshold", float),
    ]
)


class Record(NamedTuple):
    """The little of a result that the tables need."""

    span: float
    lower_bound: float
    status: str
    lateness: float
    queueing: float
    delivery: float
    method: str
    stop_reason: str
    evaluations: int
    seconds: float
    value: float
    bound: float
    cost: float | None = None
    demurrage: float | None = None
    haulage: float | None = None
    shortfall: float | None = None
    forecast: Mapping[str, float] = MappingProxyType({})  # by column
    history: np.ndarray = np.zeros(0, POINT)  # [points]

    @classmethod
    def of(cls, result: Result) -> "Record":
        fields = {name: getattr(result, name) for name in cls._fields}
        found = dict(result.forecast or {})
        forecast = {name: found[name.partition("_")[2]] for name in FORECAST_COLUMNS if found}
        points = [
            tuple(getattr(each, name) for name in POINT.names or ()) for each in result.history
        ]
        return cls(**fields)._replace(
            seconds=result.seconds.total, forecast=forecast, history=np.array(points, POINT)
        )

    @property
    def points(self) -> np.ndarray:
        """Its history, and then its end, which has the iteration 0."""
        end = 0, self.evaluations, self.seconds, self.value, None
        return np.concatenate([self.history, np.array([end], POINT)])


def run_file(folder: Path, key: str) -> Path:
    """Each run has a folder to itself, so that `jaxce report` can draw it there."""
    return folder / "runs" / key / RESULT.file


def store_run(folder: Path, key: str, result: Result) -> None:
    prepare_folder((file := run_file(folder, key)).parent)
    write(folder, str(file.relative_to(folder)), result.to_json() + "\n")


def stored_run(folder: Path, key: str, problem: Problem | None = None) -> Record | None:
    """The run with this key, unless it is missing, damaged, or not a run of `problem`."""
    file = run_file(folder, key)
    if not file.exists():
        return None
    try:
        result = load_result(file)
    except InputError:
        refuse_newer(file)
    else:
        same = problem is None or _essence(result.problem) == _essence(problem)
        if (
            same
            and isinstance(result, Result)
            and (result.status == "feasible" or result.bound == result.value)
        ):
            return Record.of(result)
    warn("damaged, or not this run's result, so the run counts as not done", file)
    return None


def _essence(problem: Problem) -> dict[str, Any]:
    return without_names(problem).model_dump()


def refuse_newer(file: Path, newest: int = FORMAT) -> None:
    """Refuse a file that a later release has written."""
    try:
        read_stored(file, sys.maxsize)
    except InputError:
        return  # missing or damaged, and so safe to replace
    read_stored(file, newest)


def store_manifest(folder: Path, manifest: Manifest) -> None:
    write(folder, MANIFEST, manifest.to_json() + "\n")


def load_manifest(folder: Path) -> Manifest:
    file = folder / MANIFEST
    try:
        manifest = Manifest.model_validate(read_stored(file))
    except ValidationError:
        raise damaged(file, "it does not list a sweep's runs") from None
    lengths = {(len(one.values), len(one.runs) - len(one.seeds)) for one in manifest.settings}
    if lengths != {(len(manifest.keys), 0)}:
        raise damaged(file, "its lists do not match")
    return manifest


def has_other_table(folder: Path, columns: set[str], runs: set[str]) -> bool:
    """Whether the `results.csv` that is there has a column or a run that is not among these."""
    try:
        table = csv.DictReader(io.StringIO((folder / RESULTS).read_text("utf-8-sig")))
        return not (
            set(table.fieldnames or ()) <= columns and {x.get("run") for x in table} <= runs
        )
    except (OSError, ValueError, csv.Error):
        return False
