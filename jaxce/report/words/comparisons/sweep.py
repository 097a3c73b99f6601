"""What a sweep found, in words and in small tables, for the terminal and the page."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from jaxce.report.words import text
from jaxce.report.words.comparisons import scores

Row = dict[str, Any]  # of results.csv or summary.csv

_MOST_CONCLUSIONS = 6
_LEAST = "span", "lateness", "cost"  # the objectives in which no run is below the best
_PARTS = "cost", "demurrage", "haulage", "shortfall"  # the scores that some rows have as well


def objective_in(row: Row) -> str:
    """The tables of a sweep over the spans of cycles have no `objective` and no `value`."""
    return row["objective"] if "value" in row or "mean_value" in row else "span"


def value_of(row: Row, prefix: str = "") -> Any:
    return row.get(f"{prefix}value", row.get(f"{prefix}span"))


def forecast_score(row: Row) -> str:
    """What its forecast is of."""
    if row.get("cost", row.get("mean_cost")) is not None:
        return "cost"
    return "tonnes" if objective_in(row) == "tonnes" else "span"


def measure(rows: Sequence[Row]) -> str:
    """The objective that the rows share, or else "value"."""
    objectives = {objective_in(row) for row in rows} or {"span"}
    return objectives.pop() if len(objectives) == 1 else "value"


def by_problem(rows: Sequence[Row]) -> dict[tuple[str, str, str], list[Row]]:
    """The rows whose values can be compared, by problem, time unit and objective."""
    groups = defaultdict(list)
    for row in rows:
        groups[row["problem"], row["time_unit"], objective_in(row)].append(row)
    return groups


def finished(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row["status"] != "failed"]


def grouped(rows: Sequence[Row], *columns: str) -> dict[tuple[Any, ...], list[Row]]:
    """The rows that share each mix of values in `columns`, in order of appearance."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row)
    return groups


def varied(rows: Sequence[Row], columns: Sequence[str]) -> list[str]:
    """Those of `columns` that hold more than one value."""
    return [column for column in columns if len(grouped(rows, column)) > 1]


def shown(value: Any) -> str:
    """A grid value or a name, on one line."""
    return f"{value:.10g}" if isinstance(value, float) else text.one_line(str(value), 40)


def yardstick(rows: Sequence[Row]) -> str:
    """What the column `relative` divides by."""
    proven = all(row["best_status"] == "optimal" for row in rows)
    return "the proven optimum" if proven else f"the best {measure(rows)} found"


def has_rivals(rows: Sequence[Row], keys: Sequence[str]) -> bool:
    """Whether a run was ever compared with another: of its problem, or a reference."""
    instances = grouped(rows, "problem", *(key for key in keys if not key.startswith("search")))
    return len(instances) < len(rows) or any(row["relative"] > 1 for row in rows)


def above(relative: float) -> str:
    """How far a value is from the best, rounded up."""
    if relative == 1 or relative > 10**6:
        return "0%" if relative == 1 else "far"
    return text.percent_at_most(relative - 1)


def conclusions(rows: Sequence[Row], keys: Sequence[str]) -> list[str]:
    """For each of the first problems, the setting that does best, and how the worst compares."""
    problems, said = by_problem(finished(rows)), []
    for (problem, *_), own in list(problems.items())[:_MOST_CONCLUSIONS]:
        columns = varied(own, keys)
        words = _conclusion(own, columns) + _with_delays(own, columns)
        said.append(f"{shown(problem)}: " * (len(grouped(rows, "problem")) > 1) + words)
    if len(problems) > _MOST_CONCLUSIONS:
        said.append(f"summary.csv has the other {len(problems) - _MOST_CONCLUSIONS:,}.")
    return said


def _conclusion(rows: Sequence[Row], columns: Sequence[str]) -> str:
    """For the `rows` of one problem, whose settings differ in these `columns`."""
    objective, settings = objective_in(rows[0]), grouped(rows, *columns)
    sense = -1 if objective == "tonnes" else 1

    def mean(runs: Sequence[Row], score: str) -> float:
        return fmean(value_of(run) if score == objective else run.get(score) or 0 for run in runs)

    def figures(mix: tuple[Any, ...]) -> str:
        runs = settings[mix]

        def figure(score: str) -> str:
            return scores.shown(score, rows[0]["time_unit"], mean(runs, score))

        words = figure(objective)
        if objective == "cost":
            words += f" ({figure('demurrage')} of it demurrage)"
        elif runs[0].get("cost") is not None:
            words += f" (at a cost of {figure('cost')})"
        elif runs[0].get("shortfall") is not None:
            words += f" ({figure('shortfall')} short of the targets)"
        return words

    def named(mix: tuple[Any, ...]) -> str:
        signs = (" " if key.endswith("=") else " = " for key in columns)  # as in `arrives+= 24`
        pairs = zip(columns, signs, mix, strict=True)
        return ", ".join(f"{shown(key)}{sign}{shown(value)}" for key, sign, value in pairs)

    costs = {
        mix: (mean(runs, "shortfall"), sense * mean(runs, objective), mean(runs, "cost"))
        for mix, runs in settings.items()
    }
    ranked = sorted(costs, key=costs.__getitem__)
    best, worst = ranked[0], ranked[-1]
    what = "mean " * (len(settings) < len(rows)) + _called(objective)
    ties = list(costs.values()).count(costs[best])
    if ties == len(costs):
        return f"The {what} is {figures(best)}{' at every setting' * (ties > 1)}."
    others = f" and at {text.counted(ties - 1, 'other setting')}" * (ties > 1)
    words = f"The best {what} is {figures(best)}, with {named(best)}{others}."
    return f"{words} The worst is {figures(worst)}, with {named(worst)}."


def _called(score: str) -> str:
    return "tonnage" if score == "tonnes" else score


def _with_delays(rows: Sequence[Row], columns: Sequence[str]) -> str:
    """The range of the forecast's mean over the settings; nothing if there is no forecast."""
    settings = grouped([row for row in rows if row.get("forecast_mean") is not None], *columns)
    means = sorted(fmean(row["forecast_mean"] for row in runs) for runs in settings.values())
    if not means:
        return ""
    score = forecast_score(rows[0])
    unit = scores.unit(score, rows[0]["time_unit"])
    written = text.roughly if unit else text.money
    ends = " to ".join(dict.fromkeys(map(written, (means[0], means[-1]))))
    return f" With delays, the mean {_called(score)} is {ends} {unit}".rstrip() + "."


def findings(rows: Sequence[Row], keys: Sequence[str], planned: int) -> list[tuple[str, str]]:
    """Pairs of a label and a sentence."""
    done = finished(rows)
    counts = {
        "done": len(done),
        "failed": len(rows) - len(done),
        "still to do": planned - len(rows),
    }
    found = [("Runs", ", ".join(f"{n:,} {state}" for state, n in counts.items() if n) + ".")]
    if stopped := sum(row["stop_reason"] == "time_limit" for row in done):
        runs = text.counted(stopped, "run")
        found.append(("Clock", f"The time limit stopped {runs}, which may not repeat exactly."))
    if has_rivals(done, keys):
        relatives = [row["relative"] for row in done]
        sentence = f"{relatives.count(1):,} of {len(done):,} runs reached {yardstick(done)}."
        if max(relatives) > 1:
            mean, worst = above(fmean(relatives)), above(max(relatives))
            side = "above" if measure(done) in _LEAST else "from"
            sentence += f" The mean is {mean} {side} it, and the worst {worst}."
        found.append(("Spans" if measure(done) == "span" else "Values", sentence))
    return found


def by_setting(summary: Sequence[Row], keys: Sequence[str]) -> list[list[str]]:
    """A header, then a line for each problem at each point of the grid."""
    what, repeated = measure(summary), any(row["runs"] > 1 for row in summary)
    named = ["objective"] * (what == "value" and "objective" not in keys)
    bound = {"tonnes": "Upper bound", "value": "Bound"}.get(what, "Lower bound")
    values = [f"Best {what}", *["Mean", "Worst"] * repeated]
    forecasts = ["With delays", "9 in 10"] * any("forecast_mean" in row for row in summary)
    parts = [x for x in _PARTS if x != what and any(f"mean_{x}" in row for row in summary)]
    figures = [*values, bound, *map(str.capitalize, parts), *forecasts]
    table = [["Problem", *map(shown, keys), *named, "Runs", *figures, "Proven optimal"]]
    for row in summary:
        line = [shown(row[column]) for column in ("problem", *keys, *named)]
        line.append(f"{row['runs'] - row['failed']:,}")
        if row["min_span"] is None:
            line += ["failed"] + [""] * len(figures)
        else:
            cells = _figures(row, len(values), parts)
            line += [*cells, *[""] * (len(figures) - len(cells)), f"{row['optimal']:,}"]
        table.append(line)
    return table


def _figures(row: Row, values: int, parts: Sequence[str]) -> list[str]:
    """So many of its best, mean and worst `values`; its bound; the `parts`; and any forecast."""
    objective, time_unit = objective_in(row), row["time_unit"]
    by_tonnes = objective == "tonnes"

    def cell(score: str, value: float | None, write: Any = scores.shown) -> str:
        if value is None:
            return ""
        number, _, unit = write(score, time_unit, value).partition(" ")
        return f"{_padded(number)} {unit}" if unit else number

    prefixes = ("max_", "mean_", "min_") if by_tonnes else ("min_", "mean_", "max_")
    cells = [cell(objective, value_of(row, prefix)) for prefix in prefixes[:values]]
    bound = row["bound" if "mean_value" in row else "lower_bound"]
    cells.append(cell(objective, bound, scores.bound))
    cells += [cell(score, row.get(f"mean_{score}")) for score in parts]
    if row.get("forecast_mean") is not None:
        safe = row["forecast_p10" if by_tonnes else "forecast_p90"]
        cells += [cell(forecast_score(row), value) for value in (row["forecast_mean"], safe)]
    return cells


def _padded(number: str) -> str:
    """With two decimals or more, so that a column lines up."""
    whole, _, decimals = number.partition(".")
    return f"{whole}.{decimals:0<2}"


def by_value(rows: Sequence[Row], keys: Sequence[str]) -> list[list[str]]:
    """A header, then a line for each value of each key, over all the other keys."""
    side = "above" if measure(rows) in _LEAST else "from"
    table = [["Key", "Value", "Runs", "Reached the best", f"Mean {side} it", "Worst"]]
    for key in varied(rows, [*keys, "problem"]):
        for (value,), group in grouped(rows, key).items():
            relatives = [row["relative"] for row in group]
            reached = text.percent(relatives.count(1) / len(group))
            excess = above(fmean(relatives)), above(max(relatives))
            table.append([shown(key), shown(value), f"{len(group):,}", reached, *excess])
    return table
