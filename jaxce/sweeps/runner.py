"""`jaxce.sweep`: find what is left to do, run it, and keep the folder up to date."""

import os
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from jaxce.errors import InputError, warn
from jaxce.files.store.folder import prepare_folder, write
from jaxce.files.store.tables import to_csv
from jaxce.runtime.display import following
from jaxce.solver import check_device
from jaxce.solving.own_method import Method
from jaxce.sweeps import cluster, folder, local, tables
from jaxce.sweeps.definition import Definition, read_definition
from jaxce.sweeps.folder import Record
from jaxce.sweeps.grid import Manifest, expand
from jaxce.sweeps.tables import Sweep

Source = str | os.PathLike[str] | Mapping[str, Any]
# Called with the runs that are done (a run under way counts in part) and the runs to do in all.
Progress = Callable[[float, int], None]


def sweep(
    source: Source,
    out: str | os.PathLike[str],
    *,
    methods: Mapping[str, Method] | None = None,
    client: Any = None,
    device: str = "auto",
    progress: Progress | bool | None = None,
) -> Sweep:
    """Run problems times a grid times seeds, skipping the runs that `out` already holds.

    A run that fails gives a warning at once and a row whose status is "failed"; the rest go on.

    Args:
        source: A sweep file, or a dict with its keys, whose `problems` may also be `Problem`s.
        out: The folder for the runs, the tables, the pictures and the report.
        methods: Your own, by name, to run beside the built-in ones as values of `search.method`.
            Each is a `function(problem, seed, log)` that gives a plan or a sequence. It should
            call `log(evaluations, value)` now and then, and stop once that gives False. A stored
            run is known by the name, so change that when you change the function.
        client: A Dask `Client` to send the runs to. By default they run in this process.
        device: "auto", "cpu" or "gpu", wherever the runs are made.
        progress: True for a bar; or a function, which is called now and then with the runs done
            and the runs to do in all.

    Raises:
        InputError: Before any work, if any point of the grid is bad.
    """
    campaign = Campaign(read_definition(source, methods), Path(out))
    with following(progress, runs_done) as report:
        outcome = campaign.run(
            client, device, report, lambda label, why: warn(why, f"{label} failed")
        )
    draw(campaign.manifest, outcome)
    return outcome


def runs_done(done: float, total: int) -> tuple[float, str]:
    """The share done and a remark, for a progress bar."""
    return done / max(total, 1), f"{int(done):,} of {total:,} runs"


class Campaign:
    """A validated sweep, and what its folder holds so far. Building one writes nothing."""

    def __init__(self, source: Source | Definition, out: Path | None) -> None:
        definition = source if isinstance(source, Definition) else read_definition(source)
        self.manifest, self.jobs = expand(definition)
        self.out = out
        self.records: dict[str, Record] = {}
        if out:
            folder.refuse_newer(out / folder.MANIFEST)
            for key, job in self.jobs.items():
                if record := folder.stored_run(out, key, job.problem):
                    self.records[key] = record

    def run(
        self,
        client: Any,
        device: str,
        progress: Progress | None,
        failed: Callable[[str, str], None],
    ) -> Sweep:
        """Make the runs that are missing, and write the tables, even after Ctrl-C."""
        out, errors = self.out, self.manifest.errors
        assert out is not None
        if client is not None and not hasattr(client, "nthreads"):
            raise InputError("give a distributed.Client, or leave it out", ("client",))
        # With a cluster, the GPUs are the workers', and this process must not claim one.
        check_device("auto" if client is not None and device == "gpu" else device)
        prepare_folder(out)
        folder.store_manifest(out, self.manifest)
        if (out / folder.RESULTS).exists():  # or a kill would leave another sweep's rows on show
            write_tables(self.manifest, self.records, out)
        todo = {key: job.problem for key, job in self.jobs.items() if key not in self.records}
        methods = {key: job.method for key, job in self.jobs.items() if job.method and key in todo}
        done, fruitless = 0, []

        def report(share: float = 0.0) -> None:
            if progress:
                progress(done + share, len(todo))

        if client is None:
            outcomes = local.execute(todo, device, report, methods=methods)
        else:
            outcomes = cluster.execute(todo, device, client, methods)
        try:
            with closing(outcomes):
                report()
                for key, result in outcomes:
                    if isinstance(result, str):
                        errors[key] = result
                        failed(self.jobs[key].label, result)
                    else:
                        folder.store_run(out, key, result)
                        self.records[key] = Record.of(result)
                        if result.history and result.history[-1].best is None:
                            fruitless.append(key)
                    done += 1
                    report()
        finally:
            folder.store_manifest(out, self.manifest)
            outcome = write_tables(self.manifest, self.records, out)
        if fruitless:
            count = f"{len(fruitless):,} of the new runs, such as {self.jobs[fruitless[0]].label}"
            warn(f"the relaxed sampler drew no feasible sequence in {count}; use more samples")
        return outcome


def write_tables(manifest: Manifest, records: Mapping[str, Record], out: Path) -> Sweep:
    outcome, columns = tables.tabulate(manifest, records, out), tables.run_columns(manifest)
    runs = {key for setting in manifest.settings for key in setting.runs}
    table = to_csv(columns, (row.values() for row in outcome.rows))
    write(out, folder.RESULTS, table, keep=folder.has_other_table(out, set(columns), runs))
    summary = (row.values() for row in outcome.summary)
    write(out, folder.SUMMARY, to_csv(tables.setting_columns(manifest), summary))
    write(
        out,
        folder.HISTORIES,
        to_csv(tables.history_columns(manifest.keys), outcome.history_cells()),
    )
    return outcome


def draw(manifest: Manifest, outcome: Sweep, format: str = "png") -> Path:
    """Draw the pictures and the page. Returns the page."""
    from jaxce.report.pages.sweep import draw_sweep

    planned = sum(len(setting.runs) for setting in manifest.settings)
    name, keys = manifest.name, manifest.keys
    found = outcome.rows, outcome.summary, outcome.points
    return draw_sweep(name, keys, *found, planned, outcome.folder, format)


def redraw(out: Path, format: str) -> Path:
    """Write the tables, the pictures and the page from the runs that are stored so far."""
    manifest = folder.load_manifest(out)
    keys = {key for one in manifest.settings for key in (one.reference, *one.runs) if key}
    records = {key: record for key in sorted(keys) if (record := folder.stored_run(out, key))}
    return draw(manifest, write_tables(manifest, records, out), format)
