"""The list of commands."""

from typing import Annotated

import typer

from jaxce import __version__
from jaxce.cli.evaluate import evaluate
from jaxce.cli.init import init
from jaxce.cli.pareto import pareto
from jaxce.cli.report import report
from jaxce.cli.roll import roll
from jaxce.cli.solve import solve
from jaxce.cli.sweep import sweep
from jaxce.cli.whatif import whatif

# Rich help alone would take longer to import than the rest of `--help`.
app = typer.Typer(
    name="jaxce",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"jaxce {__version__}")
        raise typer.Exit


@app.callback()
def _jaxce(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Plan the trips of trains between silos and ports, and say how good the plan is."""


app.command()(solve)
app.command()(evaluate)
app.command()(roll)
app.command()(whatif)
app.command()(sweep)
app.command()(pareto)
app.command()(report)
app.command()(init)
