"""How close each way of searching had come by any evaluation or second, and how surely.

Problems are fixed and seeds are random. So each seed's gaps are averaged over the problems, and
the confidence interval is Student's over those averages.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxce.report.words import text
from jaxce.report.words.comparisons.sweep import Row, grouped, shown, value_of, varied

CONFIDENCE = 0.95
MOST_SERIES = 8
_PLACES = 200  # at which a curve is worked out, evenly on a log scale


class Series(NamedTuple):
    """The runs that search in one way."""

    label: str
    rows: Sequence[Row]


class Curve(NamedTuple):
    spent: np.ndarray  # [places], evaluations or seconds
    mean: np.ndarray  # [places], of the gap
    margin: np.ndarray  # [places], half of the confidence interval; NaN with one seed


def search_keys(rows: Sequence[Row], keys: Sequence[str]) -> list[str]:
    searching = [key for key in keys if key.startswith("search") and key != "search.seed"]
    return varied(rows, searching)


def series_of(rows: Sequence[Row], keys: Sequence[str]) -> list[Series]:
    """In the order of the grid."""
    return [
        Series(", ".join(map(shown, mix)) or "All runs", members)
        for mix, members in grouped(rows, *search_keys(rows, keys)).items()
    ]


def leading(series: Sequence[Series]) -> list[Series]:
    """As many as a picture can show: those that end closest, still in their order."""
    ranked = sorted(range(len(series)), key=lambda at: final_gap(series[at].rows)[0])
    return [series[at] for at in sorted(ranked[:MOST_SERIES])]


def gaps(values: Any, row: Row) -> np.ndarray:
    """From the best run on the `row`'s problem, as a share of the larger: finite even from 0."""
    best = value_of(row, "best_")
    larger = np.maximum(values, best)
    return np.abs(values - best) / np.where(larger > 0, larger, 1)


def interval(rows: Sequence[Row], found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of `found` [rows, ...], and half the width of its confidence interval."""
    from scipy.special import stdtrit

    seeds = np.array([row["seed"] for row in rows])
    by_seed = np.array([found[seeds == seed].mean(axis=0) for seed in np.unique(seeds)])
    mean, count = by_seed.mean(axis=0), len(by_seed)
    if count == 1 or not _is_crossed(rows):
        return found.mean(axis=0), np.full_like(mean, np.nan)
    error = by_seed.std(axis=0, ddof=1) / np.sqrt(count)
    return mean, stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error


def _is_crossed(rows: Sequence[Row]) -> bool:
    """Whether each seed ran on the same problems. If not, their averages differ for that reason."""
    seeds = grouped(rows, "seed").values()
    return len({tuple(sorted(row["problem"] for row in own)) for own in seeds}) == 1


def final_gap(rows: Sequence[Row]) -> tuple[float, float]:
    mean, margin = interval(rows, np.array([gaps(value_of(row), row) for row in rows]))
    return float(mean), float(margin)


def curve(rows: Sequence[Row], points: Mapping[str, np.ndarray], measure: str) -> Curve | None:
    """The gap against the `measure`, "evaluations" or "seconds", from when every run has a plan.

    `points` has each run's history, with its end. A run that has ended keeps its last value.
    """
    histories = [points[row["run"]] for row in rows]
    histories = [each[np.isfinite(each["best"]) & (each[measure] > 0)] for each in histories]
    if not all(map(len, histories)):
        return None
    first, last = (max(each[measure][end] for each in histories) for end in (0, -1))
    spent = np.geomspace(first, last, _PLACES).clip(first, last)
    found = [
        gaps(each["best"][np.searchsorted(each[measure], spent, "right") - 1], row)
        for each, row in zip(histories, rows, strict=True)
    ]
    return Curve(spent, *interval(rows, np.array(found)))


def table(series: Sequence[Series], points: Mapping[str, np.ndarray]) -> list[list[str]]:
    """A header, then a line for the end of each series."""
    sure = f"{CONFIDENCE:.0%} interval"
    lines = [["Search", "Runs", "Mean gap", sure, "Mean evaluations", "Mean seconds"]]
    for label, rows in series:
        mean, margin = final_gap(rows)
        ends = np.array([points[row["run"]][-1] for row in rows])
        limits = f"{max(mean - margin, 0):.2%} to {min(mean + margin, 1):.2%}"
        spent = f"{ends['evaluations'].mean():,.0f}", text.roughly(float(ends["seconds"].mean()))
        lines.append(
            [label, f"{len(rows):,}", f"{mean:.2%}", "" if np.isnan(margin) else limits, *spent]
        )
    return lines
