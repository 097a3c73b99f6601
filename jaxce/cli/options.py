"""The flags that several commands share."""

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from jaxce.cli.terminal import say_what_was_read
from jaxce.errors import InputError, warn
from jaxce.runtime.backends import leave_out_gpus

if TYPE_CHECKING:
    from jaxce.problem import Problem


def _keep_to(device: str) -> str:
    if device == "cpu":
        leave_out_gpus()
    return device


Config = Annotated[Path, Argument(metavar="CONFIG", help="The problem, as a TOML file.")]
TimeLimit = Annotated[
    float | None, Option(metavar="S", help="Seconds, from the start of the process (default 10).")
]
Evaluations = Annotated[
    int | None, Option(metavar="N", help="Stop once N plans are scored, so that the run repeats.")
]
Seed = Annotated[int | None, Option(metavar="N", help="The random seed (default 0).")]
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a config key, as in trains.count=5. Also +=, -=, *= and /=.",
    ),
]
Device = Annotated[str, Option(metavar="auto|cpu|gpu", help="Where to search.", callback=_keep_to)]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Save the result, timetable, pictures and report here.")
]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]


def read_problem(config: Path, overrides: list[str] | None, **flags: Any) -> "Problem":
    """The config, changed by `--set` and then by the search flags that were given."""
    from jaxce.files.config.fields import unused_until
    from jaxce.files.config.toml import read_config

    problem = _changed(config, overrides) if overrides else read_config(config)
    if detail := unused_until(problem):
        warn(detail, f"{config}: until")
    say_what_was_read()
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return problem.replace(search=problem.search.replace(**given))
    except InputError as error:
        raise InputError(error.detail, source=f"--{error.place[0]}".replace("_", "-")) from None


def _changed(config: Path, overrides: list[str]) -> "Problem":
    """The parts are checked against each other after the changes, which may apply a fix."""
    from jaxce.files.config.overrides import override, parse_assignments
    from jaxce.files.config.toml import read_draft

    try:
        draft = read_draft(config)
    except InputError as error:
        fix = " (edit the file itself, as it is read before any --set)" if error.place else ""
        raise InputError(error.detail + fix, error.place, error.source) from None
    # What is said of a config that was at fault may be about the file, or about a change.
    source = f"{config} with --set" if draft.fault else "--set"

    def tell(detail: str, key: str) -> None:
        warn(detail, f"{source}: {key}" if draft.fault else f"{source} {key}")

    try:
        return override(draft.job, parse_assignments(overrides, tell), config, tell)
    except InputError as error:
        raise draft.placed(error).within(source) from None


def moment(now: str, problem: "Problem") -> Any:
    """What `--now` says, in the problem's unit."""
    from jaxce.files.cells.times import Times

    try:
        return Times(problem.time_unit, problem.start, source="--now").moment(now)
    except InputError as error:
        raise error.within("--now") from None


def quoted(path: Path) -> str:
    """As it would be typed in a command."""
    if os.name == "nt":
        return f'"{path}"' if " " in str(path) else str(path)
    return shlex.quote(str(path))
