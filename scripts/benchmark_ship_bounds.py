"""The bounds on the cost of the example stems, with the time that a 10 s run gives them.

    python3 scripts/with_env.py python scripts/benchmark_ship_bounds.py

Each cell has a bound, and the CPU time up to then, on one core.
"""

import importlib
import time
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

from jaxce import Problem, load
from jaxce.search.incumbent import Incumbent

CONFIGS = Path(__file__).parents[1] / "configs"
SECONDS, WORK = 2.4, 1.0


def repeated(problem: Problem, months: int) -> Problem:
    """The same ships every 720 h, with as many times the grain."""
    ships = [
        ship.replace(name=f"{ship.name}.{month}", arrives=ship.arrives + 720 * month)
        for month in range(months)
        for ship in problem.ships
    ]
    silos = []
    for silo in problem.silos:
        assert isinstance(silo.tonnes, Mapping)
        silos.append(silo.replace(tonnes={name: months * x for name, x in silo.tonnes.items()}))
    return problem.replace(ships=ships, silos=silos)


def cells(problem: Problem) -> list[str]:
    relaxation, began = Incumbent(problem).relaxation, time.process_time()

    def cell(cost: Fraction) -> str:
        return f"{int(cost):,} ({time.process_time() - began:.2f} s)"

    found = [cell(relaxation.bounds(0)[0]), cell(first := relaxation.bounds(SECONDS)[0])]
    closer = (cost for (cost, _), _ in relaxation.closer_bounds(WORK))
    return [*found, cell(max(closer, default=first))]


def main() -> None:
    importlib.import_module("scipy.optimize")  # so that it is not timed
    stems = {path.stem: load(path) for path in sorted(CONFIGS.glob("ships-*.toml"))}
    stems["ships-2p-12s-10t, ten times over"] = repeated(stems["ships-2p-12s-10t"], 10)
    print("| Stem | At once | First programmes | Finer ones |\n" + "|---" * 4 + "|")
    for name, problem in stems.items():
        print(f"| {name} | {' | '.join(cells(problem))} |", flush=True)


if __name__ == "__main__":
    main()
