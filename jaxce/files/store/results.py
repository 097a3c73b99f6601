"""Store a result or a front in a folder, and read it back (docs/results.md)."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, get_args

from jaxce.errors import warn
from jaxce.files.account import Account
from jaxce.files.store import checks, tables
from jaxce.files.store.accounts import account_file, store_account
from jaxce.files.store.folder import (
    LEDGER,
    earlier_folders,
    holding,
    prepare_folder,
    set_aside,
    write,
)
from jaxce.front import ParetoResult
from jaxce.result import Result

Answer = Result | ParetoResult


class Kind(NamedTuple):
    """How one kind of answer lies in a folder."""

    name: str
    model: type[Answer]
    check: Callable[[Any], None]
    file: str
    tables: dict[str, Callable[[Any], bytes | None]]  # by file name; None where it does not apply
    others: str  # a pattern for the rest of the names that belong to it

    @property
    def names(self) -> re.Pattern[str]:
        """Every name that belongs to it. Some file systems ignore letter case."""
        own = map(
            re.escape, (self.file, *self.tables, account_file(self.name), "report.html", LEDGER)
        )
        return re.compile("|".join([*own, self.others]), re.IGNORECASE)


_PICTURES = (
    r"((train-graph|gantt|roster|stock)(-[0-9]{2})?|tonnes|forecast|convergence|probabilities)"
    r"\.(png|svg|pdf)"
)
_SHIPS = "ships.csv"
RESULT = Kind(
    "result",
    Result,
    checks.check_result,
    "result.json",
    {
        "timetable.csv": tables.timetable_csv,
        "roster.csv": tables.roster_csv,
        _SHIPS: tables.ships_csv,
    },
    _PICTURES,
)
# Its points' folders would mislead beside a newer front.
_POINTS = r"front\.(png|svg|pdf)|point-[0-9]+"
FRONT = Kind(
    "front",
    ParetoResult,
    checks.check_front,
    "pareto.json",
    {"front.csv": tables.front_csv},
    _POINTS,
)


def kind_of(answer: Answer) -> Kind:
    return FRONT if isinstance(answer, ParetoResult) else RESULT


def store_result(answer: Answer, folder: Path, account: Account | None = None) -> Path | None:
    """Write the answer and its tables. Returns where an earlier set of files went, if any."""
    kind = kind_of(answer)
    prepare_folder(folder)
    with holding(folder):
        aside = set_aside(folder, _names_in(folder, answer))
        write(folder, kind.file, answer.to_json() + "\n", replaceable=False)
        store_table(answer, folder)
        store_account(account or Account(), folder, kind.name)
    return aside


def _names_in(folder: Path, answer: Answer) -> re.Pattern[str]:
    """A config may read its ships from a table that has the name of ours. That one must stay."""
    names = kind_of(answer).names
    try:
        if tables.is_ships_csv((folder / _SHIPS).read_bytes()):
            return names
    except OSError:
        return names
    if isinstance(answer, Result) and answer.ships:
        warn(
            "this is not a result's table, so it stays; give --out another folder", folder / _SHIPS
        )
    return re.compile(f"(?!{re.escape(_SHIPS)})({names.pattern})", names.flags)


@contextmanager
def holding_home(answer: Answer, folder: Path) -> Iterator[Path]:
    """Hold the place of an answer that was stored in `folder`. Another may have set it aside."""
    with holding(folder):
        yield _home(answer, folder)


def _home(answer: Answer, folder: Path) -> Path:
    stored = (answer.to_json() + "\n").encode()
    for place in (folder, *earlier_folders(folder)):
        with suppress(OSError):
            if (place / kind_of(answer).file).read_bytes() == stored:
                return place
    return folder


def store_table(answer: Answer, folder: Path) -> None:
    """Write each table, unless it is there: by now it may hold a planner's notes."""
    for name, to_table in kind_of(answer).tables.items():
        if not (folder / name).exists() and (table := to_table(answer)):
            write(folder, name, table, replaceable=False)


def load_result(path: str | os.PathLike[str]) -> Any:
    """Read a stored `Result` or `ParetoResult`, given its JSON file or the folder that holds it.

    Raises:
        InputError: If the file is missing, damaged or in a newer format.
    """
    file = Path(path)
    if file.is_dir():
        only_front = (file / FRONT.file).exists() and not (file / RESULT.file).exists()
        file /= FRONT.file if only_front else RESULT.file
    stored = checks.read_stored(file)
    kind = FRONT if "front" in stored else RESULT
    checks.check_format(file, stored, max(get_args(kind.model.model_fields["format"].annotation)))
    with checks.checking_stored(file):
        answer = kind.model.model_validate(stored)
        kind.check(answer)
    return answer
