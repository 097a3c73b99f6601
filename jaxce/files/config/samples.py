"""Write the packaged sample config and its table."""

import json
import os
from importlib.resources import files
from pathlib import Path

from jaxce.errors import InputError
from jaxce.files.store.atomic import clear_leftovers, write_atomic


def write_samples(path: Path, network: bool = False, ships: bool = False) -> tuple[Path, Path]:
    """Write a config and its table, unless either exists.

    `path` is a folder, the config or a workbook. A workbook always holds a `network`,
    which may have `ships`.
    """
    suffix = path.suffix.lower()
    network = network or ships or suffix == ".xlsx"
    names = ("network.toml", "network.xlsx") if network else ("plan.toml", "silos.csv")
    names = ("ships.toml", "ships.xlsx") if ships else names
    if suffix == ".xlsx":
        config, table = path.with_suffix(".toml"), path
    elif suffix == ".toml":
        config, table = path, path.with_name(path.stem + (".xlsx" if network else "-silos.csv"))
    else:
        config, table = path / names[0], path / names[1]
    for file in (config, table):
        if os.path.lexists(file):
            fix = "nothing was written; choose another place, as in `jaxce init new-plan`"
            raise InputError(f"this exists already, so {fix}", source=file)
    try:
        config.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        detail = f"cannot make this folder ({error.strerror}); choose another"
        raise InputError(detail, source=config.parent) from None
    for file in (config, table):
        clear_leftovers(file.parent, file.name)
    samples = files("jaxce") / "samples"
    text = (samples / names[0]).read_text("utf-8")
    write_atomic(table, (samples / names[1]).read_bytes())
    text = text.replace(f'"{names[1]}"', json.dumps(table.name, ensure_ascii=False))
    write_atomic(config, text.encode(errors="surrogateescape"))
    return config, table
