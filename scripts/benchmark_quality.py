"""The spans that jaxce, Numba annealing and CP-SAT reach in equal wall time, on all cores.

    python3 scripts/with_env.py python scripts/benchmark_quality.py

jaxce runs as a whole process with no compile cache, so its time includes start-up and compilation.
The rivals get the whole time for searching. Run it on an idle machine.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import rivals

import jaxce
from jaxce.model.cycle.ticks import to_ticks

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
NAMES = [
    "paper-25-15", "paper-50-50", "gen-3s-5t-60", "gen-5s-6t-100", "gen-8s-8t-200",
    "gen-15s-12t-300", "gen-30s-20t-600", "gen-40s-30t-2000", "north-pit",
]  # fmt: skip


def solve(config: Path, method: str, seconds: float, seed: int, cache: str = "off") -> dict:
    flags = ["--method", method, "--time-limit", str(seconds), "--seed", str(seed), "--json"]
    command = [sys.executable, "-m", "jaxce", "solve", str(config), *flags]
    return json.loads(subprocess.check_output(command, env={**os.environ, "JAXCE_CACHE": cache}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    limits = options.seconds, options.seed
    print("| Problem | `auto` | Bound | Gap | `ce` | Numba annealing | CP-SAT |")
    print("|---" * 7 + "|")
    for name in NAMES:
        config = CONFIGS / f"{name}.toml"
        ticks = to_ticks(jaxce.load(config))
        auto, ce = (solve(config, method, *limits) for method in ("auto", "ce"))
        rivals.numba_annealing(ticks.cycle, 0.5, 0)  # compile
        theirs = [rival(ticks.cycle, *limits) for rival in (rivals.numba_annealing, rivals.cp_sat)]
        spans = [ce["span"], *(span and float(span * ticks.size) for span in theirs)]
        gap = f"{1 - auto['lower_bound'] / auto['span']:.2%}"
        if auto["status"] == "optimal":
            gap = f"proven in {auto['seconds']['total']:.1f} s"
        others = (f"{span / auto['span'] - 1:+.2%} |" if span else "none |" for span in spans)
        print(f"| {name} | {auto['span']} | {auto['lower_bound']} | {gap} |", *others, flush=True)


if __name__ == "__main__":
    main()
