"""`roll`: the job that is left of a result, as a problem and as files that a planner can edit."""

import math
import os
import tempfile
import warnings
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.account import keeping_account
from jaxce.files.config import writing
from jaxce.files.config.toml import read_draft
from jaxce.files.store.atomic import clear_leftovers, refusal, write_atomic
from jaxce.model.past import time_of
from jaxce.model.past.rolling import Remainder, remainder_of
from jaxce.problem import Problem
from jaxce.result import Result
from jaxce.values.clock import clock_time
from jaxce.values.parts import Description, Ship

CONFIG, PLAN = "plan.toml", "plan.csv"
_HEADING = """\
# The job that was left at {now}, which is time 0 here. Correct the positions and the stocks, add
# any new work, and plan again:
#   jaxce solve plan.toml --initial plan.csv --out results
# A load counts in its silo's amount until its train is "loading". If you change a train's stage to
# that or a later one, take the load off the silo.
"""


def roll(
    result: Result, now: float | datetime, out: str | PathLike[str] | None = None
) -> tuple[Problem, list[dict[str, Any]]]:
    """The job that is left at `now` as a new problem, and the trips that have yet to leave.

    Time 0 of the new problem is `now`. `evaluate(problem, plan=trips)` gives the rest of the old
    timetable, and `solve(problem, initial=trips)` plans it again.

    Args:
        result: The plan that is being run.
        now: A time in the problem's unit, or a date.
        out: A folder for plan.toml, its tables and plan.csv. No file there is replaced.

    Raises:
        InputError: If no work is left, or a file of that name is in the way.
    """
    if not isinstance(result, Result):
        raise InputError("expected a Result; read one with jaxce.load_result(path)", ("result",))
    left = remainder_of(result, time := time_of(result.problem, now))
    problem = as_problem(left)
    if out is not None:
        write(left, time, Path(out))
    for note in left.notes:
        warn(note)
    return problem, left.plan


def as_problem(left: Remainder) -> Problem:
    job = left.job
    if left.old.ships and not job.ships:
        raise InputError("every ship has sailed by then; add the next ships")
    try:
        return Problem(**dict(job))
    except InputError as error:
        raise InputError(error.detail) from None


def write(left: Remainder, now: float, folder: Path) -> list[str]:
    """Returns the names of the files. Nothing is written if another file is in the way."""
    job, dates = left.job, bool(left.old.start)  # a start that is made up gives no true dates
    heading = _HEADING.format(now=f"{now:g} {job.time_unit}")
    heading += "".join(f"# Note: {' '.join(note.split())}.\n" for note in left.notes)
    # With no ship left, the other tables must be read as they will be once there is one.
    tables, has_dates = _friendliest(job.replace(ships=job.ships or _next_ship(left)), dates)
    files = {PLAN: _plan_table(left, dates), **writing.files(job, CONFIG, tables, has_dates)}
    # The config comes last, so that a folder which has it is whole.
    files[CONFIG] = f"{heading}\n".encode() + files.pop(CONFIG)
    for name, content in files.items():
        if os.path.lexists(folder / name) and not _holds(folder / name, content):
            fix = "nothing was written; name a new folder"
            raise InputError(f"this exists already, so {fix}", source=folder / name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refusal(folder, "made", error) from None
    for name, content in files.items():
        clear_leftovers(folder, name)
        if not os.path.lexists(folder / name):
            write_atomic(folder / name, content)
    return list(files)


def _next_ship(left: Remainder) -> list[Ship]:
    """One like those that have sailed, if there were any."""
    return [ship.replace(name="Next", arrives=0, due=None) for ship in left.old.ships[:1]]


def _holds(path: Path, content: bytes) -> bool:
    """Whether the same roll has written it before, and may have been cut short."""
    try:
        return path.is_file() and path.read_bytes() == content
    except OSError:
        return False


def _plan_table(left: Remainder, dates: bool) -> bytes:
    job = left.job
    rows = []
    for row in left.plan:
        cells = {key: writing.cell(job, key, row[key], dates) for key in row}
        if dates:  # it holds no train, so it need not be exact to be a date
            cells["published"] = clock_time(job, row["published"])
        rows.append(cells)
    return writing.table(job, rows, ("train", "silo", "port"))


def _friendliest(job: Description, dates: bool) -> tuple[list[str], bool]:
    """The tables for a spreadsheet, and whether dates, that are read back as just what was meant.

    A table's reader takes "1,5" or "TBA" as a planner would mean it, and TOML holds anything.
    """
    fewest = _doubts(job, [], dates=False)

    def is_faithful(tables: list[str], dates: bool) -> bool:
        return _doubts(job, tables, dates) <= fewest < math.inf

    wanted = [key for key in writing.TABLES if getattr(job, key)]
    if is_faithful(wanted, dates):
        return wanted, dates
    dates, tables = dates and is_faithful([], dates), list[str]()
    for key in wanted:
        if is_faithful([*tables, key], dates):
            tables.append(key)
    return tables, dates


def _doubts(job: Description, tables: list[str], dates: bool) -> float:
    """How many warnings these files raise when they are read; infinite if they are misread."""
    with tempfile.TemporaryDirectory() as folder, keeping_account():
        for name, content in writing.files(job, CONFIG, tables, dates).items():
            Path(folder, name).write_bytes(content)
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            try:
                found = read_draft(Path(folder, CONFIG)).job
            except InputError:
                return math.inf
    return len(doubts) if dict(found) == dict(job) else math.inf
