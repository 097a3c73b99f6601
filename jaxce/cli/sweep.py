"""`jaxce sweep`."""

import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from copy import deepcopy
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from jaxce.cli import options
from jaxce.cli.terminal import say_what_was_read, write
from jaxce.errors import InputError
from jaxce.files.account import current_account
from jaxce.runtime.display import progress_bar

if TYPE_CHECKING:
    from jaxce.sweeps.grid import Manifest
    from jaxce.sweeps.runner import Campaign
    from jaxce.sweeps.tables import Sweep

_LOG_SECONDS = 15  # between lines of progress, where there is no terminal for a bar
_MOST_LINES = 40


def sweep(
    file: Annotated[Path, Argument(metavar="SWEEP", help="The sweep, as a TOML file.")],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Where the runs are kept. Name it again to resume."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="tcp://HOST:PORT", help="Send the runs to a Dask scheduler.")
    ] = None,
    device: options.Device = "auto",
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check and list the runs, and make none.")
    ] = False,
) -> None:
    """Run problems times a grid of settings times seeds."""
    from jaxce.files.store.accounts import store_account
    from jaxce.runtime.tuning import tune
    from jaxce.sweeps.cluster import SchedulerLost, connect
    from jaxce.sweeps.runner import Campaign, draw

    if out is None and not dry_run:
        raise InputError("this is required; name a folder for the runs", source="--out")
    campaign = Campaign(file, out)
    say_what_was_read()
    account = deepcopy(current_account())
    if dry_run:
        for key, job in campaign.jobs.items():
            write(f"{'stored' if key in campaign.records else 'to do '}  {job.label}")
        write(_status(campaign))
        return
    write(_status(campaign), sys.stderr)
    tune()
    try:
        with nullcontext() if scheduler is None else connect(scheduler) as client:  # noqa: SIM117
            with progress_bar() as show:
                outcome = campaign.run(client, device, _progress(show), _failed)
        write(_summary(campaign.manifest, outcome))
        if out:
            store_account(account, out, "sweep")
        page = draw(campaign.manifest, outcome)
    except KeyboardInterrupt:
        write(f"Interrupted. {_status(campaign)} The same command resumes.", sys.stderr)
        raise
    except SchedulerLost as failure:
        write(f"Error: {failure}. {_status(campaign)}", sys.stderr)
        raise Exit(1) from None
    write(
        f"\nSaved results.csv, summary.csv, histories.csv and the pictures. Open {page}", sys.stderr
    )
    if campaign.manifest.errors:
        write(f"{len(campaign.manifest.errors):,} failed; the same command retries.", sys.stderr)
        raise Exit(1)


def _status(campaign: "Campaign") -> str:
    from jaxce.report.words.text import counted

    planned = [key for setting in campaign.manifest.settings for key in setting.runs]
    size = counted(len(planned), "run")
    if repeats := len(planned) - len(set(planned)):
        size += f" ({repeats:,} the same as another)"
    if references := len(campaign.jobs) - len(set(planned)):
        size += f" and {counted(references, 'reference run')}"
    stored = len(campaign.records)
    return f"{size}: {stored:,} stored, {len(campaign.jobs) - stored:,} to do."


def _failed(label: str, why: str) -> None:
    write(f"Failed: {label}: {why}", sys.stderr)


def _progress(show: Callable[[float, str], None]) -> Callable[[float, int], None]:
    from jaxce.sweeps.runner import runs_done

    logged = time.monotonic()
    base: tuple[float, float] | None = None  # a time, and the runs done by then
    # Asked now, because the bar replaces standard error.
    in_a_log = not sys.stderr.isatty()

    def progress(done: float, total: int) -> None:
        nonlocal logged, base
        (share, count), now = runs_done(done, total), time.monotonic()
        show(share, f"left; {count}")
        if base is None:
            # The first runs wait for compilation, so their pace says little about the rest.
            base = (now, done) if done >= min(total / 100, 32) > 0 else None
        elif in_a_log and done > base[1] and now - logged >= _LOG_SECONDS:
            left = (total - done) * (now - base[0]) / (done - base[1])
            write(f"{count}, about {timedelta(seconds=round(left))} left", sys.stderr)
            logged = now

    return progress


def _summary(manifest: "Manifest", outcome: "Sweep") -> str:
    """The findings, and the fullest table that fits on a screen."""
    from jaxce.report.words.comparisons import sweep as found

    keys, done = manifest.keys, found.finished(outcome.rows)
    facts = [("Result", sentence) for sentence in found.conclusions(outcome.rows, keys)]
    facts += found.findings(outcome.rows, keys, len(outcome.rows))
    lines = [f"{label:7}{fact}" for label, fact in facts]
    if len(outcome.summary) <= _MOST_LINES:
        table, labels = found.by_setting(outcome.summary, keys), 1
    else:
        table, labels = found.by_value(done, keys) if found.has_rivals(done, keys) else [], 2
    if 1 < len(table) <= _MOST_LINES + 1:
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines.append("")
        for line in table:
            cells = (
                f"{cell:{'<' if at < labels else '>'}{widths[at]}}" for at, cell in enumerate(line)
            )
            lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)
