"""What `auto`, `ce` and a least-wait rule reach on networks, in equal wall time on all cores.

    python3 scripts/with_env.py python scripts/benchmark_networks.py

Each search is made once to compile it, and then timed. Run it on an idle machine.
"""

import argparse
import math
from pathlib import Path

from generate import generate_network

import jaxce
from jaxce.search.incumbent import Incumbent
from jaxce.search.network.first_plan import LeastWait

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
SHIPPED = ["grain-1p-6s-6t", "grain-2p-12s-10t", "grain-3p-30s-20t", "north-pit-shift"]
GENERATED = [("busy-port", 2, 10, 14), ("shift", 3, 6, 30)]


def least_wait(problem: jaxce.Problem) -> float:
    best = Incumbent(problem)
    best.consider(best.replay(LeastWait(best.relaxation.flows, best.origin(best.ticks), pull=0)))
    return float(best.value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    jaxce.tune()
    problems = [jaxce.load(CONFIGS / f"{name}.toml") for name in SHIPPED]
    problems += [generate_network(*size) for size in GENERATED]
    print("| Network | Objective | `auto` | Bound | Gap | `ce` | Least wait |\n" + "|---" * 7 + "|")
    for problem in problems:
        jaxce.solve(problem, budget=0.1)
        jaxce.solve(problem, method="ce", iterations=1)
        limits = {"time_limit": options.seconds, "seed": options.seed}
        auto, ce = (jaxce.solve(problem, method=method, **limits) for method in ("auto", "ce"))
        figures = f"{auto.objective} | {auto.value:,.1f} | {auto.bound:,.1f} | {auto.gap:.1%}"
        ratios = (value / auto.value - 1 for value in (ce.value, least_wait(problem)))
        others = (f"{ratio:+.1%} |" if math.isfinite(ratio) else "none |" for ratio in ratios)
        print(f"| {problem.name} | {figures} |", *others, flush=True)


if __name__ == "__main__":
    main()
