"""Read a TOML config."""

import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.config.fields import Draft, build_draft, unused_until
from jaxce.files.config.syntax import doubtful_points, explain_syntax, with_plain_spaces
from jaxce.files.tables.decoding import MEGABYTE, decode, read_bytes
from jaxce.problem import Problem

MAX_BYTES = 2 * MEGABYTE


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    """The tables of a TOML file in any ordinary encoding."""
    path = Path(path)
    text = with_plain_spaces(decode(read_bytes(path, MAX_BYTES), path))
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as failure:
        raise explain_syntax(failure, text, path) from None
    except (RecursionError, ValueError):
        detail = "a value is too long or too deeply nested; check that this is the right file"
        raise InputError(detail, source=path) from None
    for line, detail in doubtful_points(text):
        warn(detail, f"{path}, line {line}")
    return tables


def load(path: str | PathLike[str]) -> Problem:
    """Read and validate the problem in a TOML config."""
    problem = read_config(Path(path))
    if detail := unused_until(problem):
        warn(detail, f"{path}: until")
    return problem


def read_config(path: Path) -> Problem:
    """The same, for a problem whose objective may yet be changed."""
    return read_draft(path).checked()


def read_draft(path: Path) -> Draft:
    """The same, for one whose parts may yet be made to agree."""
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"):
        fix = f'name it in a config, as silos = "{path.name}" (`jaxce init` writes one)'
        raise InputError(f"this is a table, not a config; {fix}", source=path)
    try:
        draft = build_draft({"name": path.stem, **read_toml(path)}, path)
    except InputError as error:
        raise error.within(path) from None
    return draft._replace(refusal=draft.refusal.within(path)) if draft.refusal else draft
