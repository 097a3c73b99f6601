"""What the tests of sweeps share."""

import csv
import sys
from pathlib import Path

from jaxce import Port, Problem, Silo, Trains
from jaxce.sweeps.runner import Campaign

CONFIGS = Path(__file__).parents[1] / "configs"
JAXCE = [sys.executable, "-m", "jaxce"]
PLAN = """
[port]
unload = 4
[trains]
count = 3
available = [0, 4, 8]
[[silos]]
name = "Near"
outbound = 5.74
load = 6.4
inbound = 7.97
trips = 4
[[silos]]
name = "Far"
outbound = 9.52
load = 6.4
inbound = 12.46
trips = 3
"""


def problem(trips=(9, 8), load=6.4, name="Small", **search):
    silos = [
        Silo(outbound=5.74, load=load, inbound=7.97, trips=trips[0]),
        Silo(outbound=9.52, load=6.4, inbound=12.46, trips=trips[1]),
    ]
    trains = Trains(count=3, available=[0, 4, 8])
    return Problem(name=name, port=Port(unload=4), trains=trains, silos=silos, search=search)


def sweep_file(folder, text, name="study.toml"):
    """A sweep of `plan.toml`, which is written beside it unless it is there."""
    if not (folder / "plan.toml").exists():
        (folder / "plan.toml").write_text(PLAN)
    (folder / name).write_text(f'problems = ["plan.toml"]\n{text}', encoding="utf-8")
    return folder / name


def run(source, out, client=None, progress=None):
    """A sweep without its pictures, in which no run may fail."""

    def failed(label, why):
        raise AssertionError(f"{label}: {why}")

    return Campaign(source, out).run(client, "cpu", progress, failed)


def substance(result):
    """All of a result but its timing and where it ran."""
    return result.model_dump(
        exclude={"seconds": True, "device": True, "history": {"__all__": {"seconds"}}}
    )


def stored(out):
    """Each stored run, with a number that changes when the file is written again."""
    return {file.parent.name: file.stat().st_ino for file in out.glob("runs/*/result.json")}


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
