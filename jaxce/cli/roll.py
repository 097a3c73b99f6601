"""`jaxce roll`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jaxce.cli import options
from jaxce.cli.terminal import write
from jaxce.errors import InputError, warn


def roll(
    result: Annotated[
        Path, Argument(metavar="RESULT", help="An --out folder, or its result.json.")
    ],
    now: Annotated[str, Option(metavar="TIME", help="The time or date that becomes time 0.")],
    out: Annotated[Path, Option(metavar="DIR", help="A folder for the new config and its tables.")],
) -> None:
    """Write the job that is left as a new problem."""
    from jaxce.files.config import rolled
    from jaxce.files.store.results import load_result
    from jaxce.model.past import time_of
    from jaxce.model.past.rolling import remainder_of
    from jaxce.result import Result

    if not isinstance(earlier := load_result(result), Result):
        fix = "evaluate one of its points with --out, and roll that"
        raise InputError(f"this is a front, not a plan; {fix}", source=result)
    try:
        time = time_of(earlier.problem, options.moment(now, earlier.problem))
        left = remainder_of(earlier, time)
    except InputError as error:
        raise InputError(error.detail, source="--now") from None
    names = rolled.write(left, time, out)
    for note in left.notes:
        warn(note)
    moving = sum(position.is_under_way for position in left.job.positions)
    write(f"Wrote {', '.join(reversed(names))} in {out}.")
    write(f"Trips under way: {moving:,}. Trips yet to leave: {len(left.plan):,}.")
    try:
        rolled.as_problem(left)
    except InputError as error:
        warn(f"this cannot be planned as it stands: {error.detail}", out / rolled.CONFIG)
    config, plan, results = (
        options.quoted(out / name) for name in (rolled.CONFIG, rolled.PLAN, "results")
    )
    write("Correct the positions and the stocks, add any new work, and plan again:")
    write(f"  jaxce solve {config} --initial {plan} --out {results}")
