"""What `auto` reaches on networks, and how far that is from the bound.

    python3 scripts/with_env.py python scripts/benchmark_networks.py

Each search is made once to compile it, and then timed. Run it on an idle machine.
"""

import argparse
from pathlib import Path

from generate import generate_month, generate_network, with_hours

import jaxce

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
SHIPPED = ["grain-1p-6s-6t", "grain-2p-12s-10t", "grain-3p-30s-20t", "north-pit-shift", "february"]


def problems() -> list[jaxce.Problem]:
    return [
        *(jaxce.load(CONFIGS / f"{name}.toml") for name in SHIPPED),
        generate_month(3, 16, 6, seed=11),
        generate_month(3, 30, 11, seed=12),
        with_hours(generate_network("grain", 2, 12, 10, seed=13), seed=13),
        generate_network("busy-port", 2, 10, 14),
        generate_network("shift", 3, 6, 30),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    jaxce.tune()
    print("| Network | Objective | `auto` | Bound | Gap |\n" + "|---" * 5 + "|")
    for problem in problems():
        jaxce.solve(problem, budget=0.1)
        auto = jaxce.solve(problem, time_limit=options.seconds, seed=options.seed)
        value, bound, late = auto.value, auto.bound, ""
        if auto.objective == "lateness":
            value, bound, late = auto.span, auto.lower_bound, f" ({auto.lateness:.1f} late)"
        gap = 1 - min(value, bound) / max(value, bound)
        figures = f"{auto.objective} | {value:,.1f}{late} | {bound:,.1f} | {gap:.1%}"
        print(f"| {problem.name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
