"""What each part of `auto` contributes on networks: leave it out, and spend the same work.

    python3 scripts/with_env.py python scripts/benchmark_network_parts.py [CONFIG...]

Work is counted, not timed, so the table repeats exactly. Cells are the percentage behind the best
in their row.
"""

import argparse
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from benchmark_networks import problems

import jaxce
from jaxce.search.network.auto import beams
from jaxce.search.network.auto.portfolio import Portfolio

LEFT_OUT = {
    "Everything": [],
    "No rule": ["rule"],
    "No mending beams": ["mend"],
    "No whole annealing": ["whole"],
    "No endings": ["ending"],
    "No annealing": ["whole", "ending"],
}


def merit(result: jaxce.Result) -> float:
    """One figure, of which less is better. An hour late counts for ten of the span."""
    if result.objective == "tonnes":
        return -result.value
    return result.span + (10 * result.lateness if result.objective == "lateness" else 0)


def without(parts: list[str], problem: jaxce.Problem, **settings: Any) -> float:
    every_share = Portfolio._shares

    def shares(portfolio: Portfolio) -> dict[str, float]:
        found = every_share(portfolio)
        return {name: found[name] for name in found if name not in parts} or found

    with ExitStack() as stack:
        stack.enter_context(patch.object(Portfolio, "_shares", shares))
        if "mend" in parts:
            stack.enter_context(patch.dict(beams.SHARES, mend=1e-9))
        return merit(jaxce.solve(problem, **settings))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("configs", nargs="*", type=Path)
    parser.add_argument("--work", type=float, default=4, help="about seconds of two cores")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    jaxce.tune()
    print("| Problem |", " | ".join(LEFT_OUT), "|\n|---" + "|---" * len(LEFT_OUT) + "|")
    rows = []
    for problem in [*map(jaxce.load, options.configs)] or problems():
        settings = {"budget": options.work, "seed": options.seed}
        found = np.array([without(parts, problem, **settings) for parts in LEFT_OUT.values()])
        rows.append(100 * (found - found.min()) / abs(found.min()))
        print(f"| {problem.name} |", *(f"{gap:.2f} |" for gap in rows[-1]), flush=True)
    for name, summary in ("Mean", np.mean), ("Worst", np.max):
        print(f"| {name} |", *(f"{gap:.2f} |" for gap in summary(rows, axis=0)))


if __name__ == "__main__":
    main()
