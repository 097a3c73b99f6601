"""`jaxce whatif`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from jaxce.cli import options
from jaxce.cli.terminal import write
from jaxce.files.account import current_account
from jaxce.runtime.display import progress_bar


def whatif(
    config: options.Config,
    time_limit: Annotated[
        float | None,
        Option(metavar="S", help="Seconds of search, shared by all the runs (default 30)."),
    ] = None,
    seed: options.Seed = None,
    overrides: options.Overrides = None,
    device: options.Device = "auto",
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Keep the runs and a report here. Name it again to resume."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Rank the obvious changes: trains, bays, hours, storage and ship loaders."""
    from jaxce.report.words.comparisons.whatif import summary
    from jaxce.runtime.tuning import tune
    from jaxce.solver import Interrupted
    from jaxce.sweeps.whatif import publish, study

    problem = options.read_problem(config, overrides, time_limit=time_limit, seed=seed)
    tune()
    try:
        with progress_bar() as show:

            def progress(done: float, total: int) -> None:
                show(done / max(total, 1), f"left; {int(done)} of {total} runs")

            ranking, interrupted = study(problem, out, device, progress, overrides or ()), False
    except Interrupted as interrupt:
        ranking, interrupted = interrupt.result, True
    write(ranking.to_json() if as_json else summary(ranking))
    if out:
        page = publish(ranking, out, current_account())
        write(f"Saved the ranking and every run. Open {page}", sys.stderr)
    if interrupted:
        advice = "The same command resumes." if out else "With --out DIR, it could be resumed."
        write(f"Interrupted. {advice}", sys.stderr)
        raise Exit(130)
