"""What each part of `auto`'s portfolio contributes: leave it out, and spend the same work.

    python3 scripts/with_env.py python scripts/benchmark_parts.py

Work is counted, not timed, so the table repeats exactly. Cells are the mean percentage above the
lower bound.
"""

import argparse
from pathlib import Path

import numpy as np
from generate import generate

import jaxce

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
SHIPPED = ["gen-5s-6t-100", "gen-8s-8t-200", "gen-15s-12t-300", "gen-30s-20t-600", "north-pit"]
GENERATED = [("fleet", 4, 7, 150), ("port", 6, 8, 150), ("silo", 7, 10, 200)]
# Without "tune", the guide's weights are drawn from where CE would start.
LEFT_OUT = {
    "Everything": [],
    "No CE on the weights": ["tune"],
    "No wide beams": ["build"],
    "No annealing": ["anneal"],
    "No beams": ["tune", "build"],
}


def gaps(problem: jaxce.Problem, work: float, seeds: int) -> list[float]:
    from jaxce.model.cycle.objectives import to_scoring
    from jaxce.model.cycle.ticks import to_ticks
    from jaxce.runtime.devices import find_devices
    from jaxce.search.clock import Clock
    from jaxce.search.cycle.auto.portfolio import SHARES, Portfolio
    from jaxce.search.cycle.auto.task_runner import TaskRunner, choose_layout
    from jaxce.solving.start import start_run

    ticks, model = to_ticks(problem), to_scoring(problem, ["span"]).model
    runner = TaskRunner(Clock(), model, find_devices("cpu")[:2], choose_layout("cpu"))
    runner.compile()

    def gap(left_out: list[str], seed: int) -> float:
        run = start_run(problem.replace(search=jaxce.Search(seed=seed)))
        shares = {kind: share for kind, share in SHARES.items() if kind not in left_out}
        portfolio, left = Portfolio(run, ticks, runner, 2, shares), work
        while left > 0.03:
            left -= portfolio.step(left)
        return 100 * float(run.best.span / run.best.span_bound - 1)

    return [np.mean([gap(parts, seed) for seed in range(seeds)]) for parts in LEFT_OUT.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=float, default=3, help="about seconds of two cores")
    parser.add_argument("--seeds", type=int, default=2)
    options = parser.parse_args()
    jaxce.tune()
    problems = [jaxce.load(CONFIGS / f"{name}.toml") for name in SHIPPED]
    problems += [generate(*size) for size in GENERATED]
    print("| Problem |", " | ".join(LEFT_OUT), "|\n|---" + "|---" * len(LEFT_OUT) + "|")
    rows = []
    for problem in problems:
        rows.append(gaps(problem, options.work, options.seeds))
        print(f"| {problem.name} |", *(f"{gap:.2f} |" for gap in rows[-1]), flush=True)
    print("| Mean |", *(f"{gap:.2f} |" for gap in np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
