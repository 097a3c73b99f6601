"""`jaxce init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from jaxce.cli.options import quoted
from jaxce.cli.terminal import write


def init(
    path: Annotated[
        Path,
        Argument(
            metavar="[PATH]",
            help="A folder, or a name ending in .toml or .xlsx.",
            show_default=False,
        ),
    ] = Path(),
    network: Annotated[
        bool, Option("--network", help="Several ports and kinds of train, in a workbook.")
    ] = False,
    ships: Annotated[
        bool, Option("--ships", help="Ships to fill, products and port stores, in a workbook.")
    ] = False,
) -> None:
    """Write a commented config and a sample table to start from."""
    from jaxce.files.config.samples import write_samples

    config, table = write_samples(path, network, ships)
    if table.suffix == ".csv":
        write(f"Wrote {config} (the port and the trains) and {table} (the silos).")
    else:
        tables = f"{'ships, ' if ships else ''}silos, ports, trains and outages"
        write(f"Wrote {config} (the settings) and {table} (the {tables}).")
    write("Put in your own figures, or try it as it is:")
    write(f"  jaxce solve {quoted(config)} --out {quoted(config.with_name('results'))}")
