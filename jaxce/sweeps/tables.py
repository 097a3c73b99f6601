"""A sweep's tables: a row per run, a summary by setting, and the value that Python callers get."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jaxce.errors import InputError
from jaxce.files.store.results import load_result
from jaxce.objective import BY_NAME
from jaxce.result import Result
from jaxce.sweeps.folder import FORECAST_COLUMNS, POINT, Record, run_file
from jaxce.sweeps.grid import Manifest, Setting, cell

Row = dict[str, Any]

# Seconds are left to the summary, so that a repeated sweep gives the very same rows.
_RUN_COLUMNS = (
    "seed", "span", "lower_bound", "status", "best_span", "best_status", "relative", "time_unit",
    "lateness", "queueing", "delivery", "method", "stop_reason", "evaluations", "run", "error",
)  # fmt: skip
_SETTING_COLUMNS = (
    "runs", "failed", "optimal", "min_span", "mean_span", "max_span", "std_span", "lower_bound",
    "mean_relative", "max_relative", "time_unit", "mean_seconds",
)  # fmt: skip
# These follow only where a sweep has more than the spans of cycles.
_RUN_VALUES = ("objective", "value", "bound", "best_value")
_SETTING_VALUES = ("objective", "min_value", "mean_value", "max_value", "std_value", "bound")
# These follow only with ships, or with targets. The summary has the mean of each.
_OF_SHIPS, _OF_TARGETS = ("cost", "demurrage", "haulage"), ("shortfall",)


@dataclass(frozen=True, repr=False)
class Sweep:
    """What `jaxce.sweep` returns. `pandas.DataFrame` takes each table as it is.

    All begin with `problem` and the grid's keys, and times are in the row's `time_unit`. The
    summary averages `forecast_mean`, `_p10`, `_p50` and `_p90` over the seeds. A late run's
    `relative` is infinite if the best is on time.
    """

    rows: list[Row]  # a row per run, as in results.csv
    summary: list[Row]  # a row per problem and point of the grid, as in summary.csv
    folder: Path
    keys: tuple[str, ...] = ()  # of the grid
    points: Mapping[str, np.ndarray] = field(default_factory=dict, compare=False)  # by run

    @property
    def histories(self) -> list[Row]:
        """A row per point of each run's history, and one for its end, as in histories.csv."""
        columns = history_columns(self.keys)
        return [dict(zip(columns, cells, strict=True)) for cells in self.history_cells()]

    def history_cells(self) -> Iterator[list[Any]]:
        for row in self.rows:
            if row["status"] != "failed":
                run = [row[name] for name in ("problem", *self.keys, "seed", "run")]
                for iteration, *figures in self.points[row["run"]].tolist():
                    yield [
                        *run,
                        iteration or None,
                        *(None if math.isnan(x) else x for x in figures),
                    ]

    def result(self, row: Mapping[str, Any]) -> Result:
        """The whole result of one of the `rows`, read from the folder."""
        if row["status"] == "failed":
            raise InputError(f"this run failed, so it has no result: {row['error']}")
        return load_result(run_file(self.folder, row["run"]))

    def __repr__(self) -> str:
        failed = sum(row["status"] == "failed" for row in self.rows)
        return f"Sweep(runs={len(self.rows)}, failed={failed}, folder={str(self.folder)!r})"

    def _repr_html_(self) -> str:
        from jaxce.report.words.notebook import sweep_html

        return sweep_html(self.rows, self.summary, self.keys, self.folder)


def run_columns(manifest: Manifest) -> list[str]:
    return _columns(manifest, _RUN_COLUMNS, _RUN_VALUES, "")


def setting_columns(manifest: Manifest) -> list[str]:
    return _columns(manifest, _SETTING_COLUMNS, _SETTING_VALUES, "mean_")


def history_columns(keys: Sequence[str]) -> list[str]:
    return ["problem", *keys, "seed", "run", *(POINT.names or ())]


def _columns(
    manifest: Manifest, always: tuple[str, ...], values: tuple[str, ...], prefix: str
) -> list[str]:
    wanted = any(setting.objective for setting in manifest.settings)
    forecasts = FORECAST_COLUMNS * any(setting.has_delays for setting in manifest.settings)
    scores = [
        *_OF_SHIPS * any(setting.has_ships for setting in manifest.settings),
        *_OF_TARGETS * any(setting.has_targets for setting in manifest.settings),
    ]
    last = [*values * wanted, *(prefix + score for score in scores), *forecasts]
    # `objective` may be a key of the grid too.
    return list(dict.fromkeys(["problem", *manifest.keys, *always, *last]))


def tabulate(manifest: Manifest, records: Mapping[str, Record], folder: Path) -> Sweep:
    """The tables, in the order of the grid. Runs that are still to do have no row."""
    rivals: dict[str, list[Record]] = defaultdict(list)
    for setting in manifest.settings:
        keys = (setting.reference, *setting.runs)
        rivals[setting.instance] += [records[key] for key in keys if key and key in records]
    signs = {one.instance: BY_NAME[one.objective or "span"].sense for one in manifest.settings}
    best = {
        instance: min(found, key=partial(_rank, signs[instance]))
        for instance, found in rivals.items()
        if found
    }
    setting_names = setting_columns(manifest)
    rows, summary, columns = [], [], run_columns(manifest)
    for setting in manifest.settings:
        shared = {"problem": setting.problem, "time_unit": setting.time_unit}
        shared |= zip(manifest.keys, map(cell, setting.values), strict=True)
        shared["objective"] = setting.objective or "span"
        found = [
            shared | {"seed": seed, "run": key} | outcome
            for seed, key in zip(setting.seeds, setting.runs, strict=True)
            if (outcome := _outcome(manifest, setting, key, records, best))
        ]
        rows += [{name: row.get(name) for name in columns} for row in found]
        if found:
            totals = shared | _totals(found)
            summary.append({name: totals.get(name) for name in setting_names})
    points = {key: record.points for key, record in records.items()}
    return Sweep(rows, summary, folder, manifest.keys, points)


def _rank(sense: int, run: Record) -> tuple[float, ...]:
    tie = run.span if run.cost is None else run.cost
    return run.shortfall or 0, sense * run.value, run.status != "optimal", tie


def _outcome(
    manifest: Manifest,
    setting: Setting,
    key: str,
    records: Mapping[str, Record],
    best: Mapping[str, Record],
) -> Row:
    if key not in records:
        return {"status": "failed", "error": manifest.errors[key]} if key in manifest.errors else {}
    record, leader = records[key], best[setting.instance]
    less, more = sorted((record.value, leader.value))
    if record.shortfall != leader.shortfall:  # which ranks before the tonnes
        less, more = leader.shortfall or 0, record.shortfall or 0
    return record._asdict() | {
        **record.forecast,
        "best_span": leader.span,
        "best_value": leader.value,
        "best_status": leader.status,
        "relative": more / less if less else math.inf if more else 1.0,
    }


def _totals(rows: list[Row]) -> Row:
    done = [row for row in rows if row["status"] != "failed"]
    counts = {
        "runs": len(rows),
        "failed": len(rows) - len(done),
        "optimal": sum(row["relative"] == 1 and row["best_status"] == "optimal" for row in done),
    }
    if not done:
        return counts
    totals: Row = dict(counts)
    for name in ("span", "value"):
        found = [row[name] for row in done]
        totals |= {
            f"min_{name}": min(found),
            f"mean_{name}": statistics.mean(found),
            f"max_{name}": max(found),
            f"std_{name}": statistics.stdev(found) if len(found) > 1 else None,
        }
    for name in (*_OF_SHIPS, *_OF_TARGETS):
        if done[0][name] is not None:
            totals[f"mean_{name}"] = statistics.mean(row[name] for row in done)
    for name in done[0]["forecast"]:
        totals[name] = statistics.fmean(row[name] for row in done if name in row)
    relatives = [row["relative"] for row in done]
    tightest = min if done[0]["objective"] == "tonnes" else max
    return totals | {
        "bound": tightest(row["bound"] for row in done),
        "lower_bound": max(row["lower_bound"] for row in done),
        "mean_relative": statistics.fmean(relatives),
        "max_relative": max(relatives),
        "mean_seconds": round(statistics.fmean(row["seconds"] for row in done), 4),
    }
