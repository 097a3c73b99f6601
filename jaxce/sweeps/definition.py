"""Read a sweep file, or a mapping with the same keys."""

import glob
import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date, time
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from jaxce.errors import InputError, Place, suggest, warn
from jaxce.files.config.toml import MAX_BYTES, read_config, read_toml
from jaxce.files.tables.decoding import decode, read_bytes
from jaxce.problem import Problem
from jaxce.settings import Search
from jaxce.solving.own_method import Method
from jaxce.sweeps.own_methods import check_methods, with_methods
from jaxce.validation import check_number

MAX_RUNS = 100_000
_KEYS = ("name", "problems", "seeds", "search", "grid", "reference")


class Definition(NamedTuple):
    """What a sweep asks for."""

    name: str
    problems: dict[str, Problem]  # by the label in the `problem` column
    configs: dict[str, Path]  # by the same label, for those that were read from a file
    seeds: list[int] | None  # None keeps each problem's own
    search: dict[str, Any]
    grid: dict[str, list[Any]]  # by dotted key
    reference: Search | None
    file: Path | None
    methods: Mapping[str, Method] = MappingProxyType({})  # the user's own, by name


def read_definition(
    given: str | os.PathLike[str] | Mapping[str, Any], methods: Mapping[str, Method] | None = None
) -> Definition:
    """Check everything that does not depend on a point of the grid."""
    methods = {} if methods is None else check_methods(methods)
    if isinstance(given, Mapping):
        return _build(given, None, methods)
    if not isinstance(given, str | os.PathLike):
        raise InputError("give the path of a sweep file, or a dict with its keys", ("sweep",))
    try:
        sweep = _build(read_toml(given), Path(given), methods)
    except InputError as error:
        raise error.within(given) from None
    _warn_of_plus_signs(Path(given))
    return sweep


def _warn_of_plus_signs(file: Path) -> None:
    """TOML reads +1 as 1, so only the text shows that a change may have been meant."""
    text = decode(read_bytes(file, MAX_BYTES), file)
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|#.*""", lambda found: found[1] or "", text)
    for key, amount in re.findall(r"(?m)^(.{1,300}?)[ \t]*=[ \t]*\[[\s\d.,]*\+([\d.]+)", text):
        if not key.rstrip("\"'").endswith("="):
            fix = f'to add to the present value, write "+={amount}", and the others likewise'
            warn(f"{key.strip()}: +{amount} sets it to {amount}; {fix}", file)


def _build(fields: Mapping[str, Any], file: Path | None, methods: dict[str, Method]) -> Definition:
    if "problems" not in fields and fields.keys() & {"port", "ports", "silos"}:
        raise InputError('this is a problem; name it in a sweep file, as problems = ["plan.toml"]')
    for key in fields:
        if key not in _KEYS:
            raise InputError(f"unknown key; {suggest(str(key), _KEYS)}", (str(key),))
    name = fields.get("name", file.stem if file else "Sweep")
    if not isinstance(name, str):
        raise InputError("this is not text; put it in quotes", ("name",))
    search = _table(fields, "search")
    chosen = [search["method"]] if "method" in search else []
    if chosen and chosen[0] in list(methods):
        del search["method"]  # it joins the grid
    _search(search, "search")
    reference = _search(_table(fields, "reference"), "reference") if "reference" in fields else None
    grid = _grid(_table(fields, "grid"))
    seeds = _seeds(fields["seeds"]) if "seeds" in fields else None
    if seeds and ("seed" in search or _varies_seed(grid)):
        raise InputError("search.seed is given too; keep one of the two", ("seeds",))
    problems, configs = _problems(fields.get("problems"), file)
    if methods:
        usual = chosen or list(dict.fromkeys(each.search.method for each in problems.values()))
        grid = with_methods(grid, list(methods), usual)
    return Definition(name, problems, configs, seeds, search, grid, reference, file, methods)


def _varies_seed(grid: dict[str, list[Any]]) -> bool:
    tables = [table for table in grid.get("search", []) if isinstance(table, Mapping)]
    keys = [*grid, *(f"search.{key}" for table in tables for key in table)]
    return any(key.rstrip("+-*/= ") == "search.seed" for key in keys)


def _table(fields: Mapping[str, Any], key: str) -> dict[str, Any]:
    table = fields.get(key, {})
    if not isinstance(table, Mapping):
        raise InputError(f"this is not a table; write [{key}], and its keys below that", (key,))
    for inner in table:
        if inner in ("problems", "seeds"):
            fix = "move it to the top of the file, above the first [table]"
            raise InputError(f"this key belongs to no table; {fix}", (key, inner))
    return {str(inner): value for inner, value in table.items()}


def _search(table: dict[str, Any], key: str) -> Search:
    try:
        return Search(**table)
    except InputError as error:
        raise InputError(error.detail, (key, *error.place)) from None


def _listed(values: Any, place: Place, example: str) -> list[Any]:
    """A list of different values, each as JSON would hold it."""
    values = values.tolist() if hasattr(values, "tolist") else values
    if not isinstance(values, list | tuple | range) or not values:
        raise InputError(f"give a list of one value or more, as in {example}", place)
    if values[MAX_RUNS:]:
        raise InputError(f"too many values; a sweep is limited to {MAX_RUNS:,} runs", place)
    try:
        plain = json.loads(json.dumps(list(values), default=_plain))
    except TypeError:
        raise InputError("give only numbers, text, dates, or lists of them", place) from None
    # 3 and 3.0 are one value.
    counts = Counter(value if type(value) in (int, float) else json.dumps(value) for value in plain)
    value, count = counts.most_common(1)[0]
    if count > 1:
        raise InputError(f"{value} is listed more than once; keep one", place)
    return plain


def _plain(value: Any) -> Any:
    if isinstance(value, date | time):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError


def _grid(table: Mapping[str, Any], prefix: str = "") -> dict[str, list[Any]]:
    """TOML reads a dotted key without quotes as nested tables, so these are flattened."""
    grid: dict[str, list[Any]] = {}
    for name, values in table.items():
        key = f"{prefix}{name}"
        if isinstance(values, Mapping):
            found = _grid(values, f"{key}.")
        else:
            found = {key: _listed(values, ("grid", key), "[3, 4, 5]")}
        if repeated := found.keys() & grid.keys():
            raise InputError("this is given twice; keep one", ("grid", min(repeated)))
        grid |= found
    return grid


def _seeds(given: Any) -> list[int]:
    try:
        if isinstance(given, str) or getattr(given, "shape", None) == ():
            given = check_number(given, 1, MAX_RUNS)
        if isinstance(given, Iterable):
            return [Search(seed=seed).seed for seed in _listed(given, (), "[1, 2, 3]")]
        if check_number(given, 1, MAX_RUNS) % 1:
            raise InputError(f"{given} is not a whole number; give a count, or a list of seeds")
        return list(range(int(given)))
    except InputError as error:
        raise InputError(error.detail, ("seeds",)) from None


def _problems(given: Any, file: Path | None) -> tuple[dict[str, Problem], dict[str, Path]]:
    """Each problem by its name, or where names repeat, by its file or its place in the list.

    Also returns the configs, by the same labels.
    """
    entries = [given] if isinstance(given, str | os.PathLike | Problem) else given
    if not isinstance(entries, list | tuple) or not entries:
        raise InputError('name some configs, as in problems = ["plan.toml"]', ("problems",))
    found: dict[object, tuple[str, Problem]] = {}  # by its file, or else its place
    folder = file.parent if file else Path()
    for at, entry in enumerate(entries):
        if isinstance(entry, Problem):
            found[at] = f"{entry.name} ({at + 1})", entry
        elif isinstance(entry, str | os.PathLike):
            for path in _matches(os.fspath(entry), folder, file):
                if (real := (folder / path).resolve()) not in found:
                    found[real] = path.as_posix(), read_config(folder / path)
        else:
            raise InputError("this is not a path; put it in quotes", ("problems", at))
    names = Counter(problem.name for _, problem in found.values())
    labels = {
        problem.name if names[problem.name] == 1 else longer: problem
        for longer, problem in found.values()
    }
    if len(labels) < len(found):
        raise InputError("two problems have one name; rename one", ("problems",))
    return labels, {
        label: at for label, at in zip(labels, found, strict=True) if isinstance(at, Path)
    }


def _matches(pattern: str, folder: Path, file: Path | None) -> list[Path]:
    """The files that a path or a glob names, relative to `folder`, but never the sweep file."""
    if any(letter < " " for letter in pattern):
        raise InputError("a backslash is special in quotes; write the path with /", ("problems",))
    pattern = os.path.expanduser(pattern.replace("\\", "/"))  # noqa: PTH111 (never raises)
    # A name may hold brackets, and Path.glob takes no absolute pattern.
    names = glob.glob(glob.escape(pattern), root_dir=folder)  # noqa: PTH207
    names = names or glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    itself = file and file.resolve()
    paths = [Path(name) for name in sorted(names) if (folder / name).resolve() != itself]
    if not paths:
        where = "the sweep file" if file else "the current folder"
        raise InputError(
            f"no file matches {pattern!r}; paths are relative to {where}", ("problems",)
        )
    return paths
