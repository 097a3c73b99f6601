"""Time whole CE iterations in jaxce and in Numba, and SimPy's simulation, in one run.

    python3 scripts/with_env.py python scripts/benchmark_speed.py

Run it on an idle machine. With --device gpu it measures jaxce on the GPUs, with larger populations.
"""

import argparse
import os
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import rivals
from generate import generate

import jaxce
from jaxce.model.cycle.ticks import to_ticks
from jaxce.search.cycle.orders import even_sequence

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
CASES = {"paper-50-50": 65536, "gen-8s-8t-200": 16384, "gen-30s-20t-600": 4096}
ITERATIONS, REPEATS = 40, 3


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def per_iteration(run: Callable[[int], object], iterations: int) -> float:
    """The difference between a long and a short run, which leaves out compilation and set-up."""
    run(1)
    return (seconds(lambda: run(1 + iterations)) - seconds(lambda: run(1))) / iterations


def jaxce_ce(problem: jaxce.Problem, device: str, samples: int, iterations: int) -> jaxce.Result:
    return jaxce.solve(
        problem, method="ce", samples=samples, iterations=iterations, patience=10**6, device=device
    )


def compare(device: str, scale: int) -> None:
    print(
        "| Problem | Samples | jaxce | Numba | SimPy | jaxce / Numba |\n|---|---|---|---|---|---|"
    )
    for name, samples in CASES.items():
        problem = jaxce.load(CONFIGS / f"{name}.toml")
        cycle, trips = to_ticks(problem).cycle, sum(problem.trips)
        ours = partial(jaxce_ce, problem, device, samples * scale)
        theirs = partial(rivals.numba_ce, cycle, samples)
        simpy = partial(rivals.simpy_span, cycle, even_sequence(cycle.trips))
        rounds = [
            (
                samples * scale / per_iteration(ours, ITERATIONS),
                samples / per_iteration(theirs, ITERATIONS // 4),
                1 / seconds(simpy),
            )
            for _ in range(REPEATS)
        ]
        rates = [statistics.median(rate) * trips / 1e6 for rate in zip(*rounds, strict=True)]
        cells = f"{rates[0]:.0f} | {rates[1]:.1f} | {rates[2]:.2f} | {rates[0] / rates[1]:.1f}"
        print(f"| {name} | {samples * scale:,} | {cells} |", flush=True)


def scaling(device: str, scale: int) -> None:
    print("\n| Silos | Trains | Trips | Samples | Iteration (ms) | Compilation (s) |")
    print("|---|---|---|---|---|---|")
    sizes = [(8, 8, 200, 163840), (8, 8, 2000, 16384), (200, 200, 2000, 1024)]
    for silos, trains, trips, samples in sizes:
        run = partial(jaxce_ce, generate("fleet", silos, trains, trips, 1), device, samples * scale)
        compilation = run(1).seconds.compile
        each = statistics.median(per_iteration(run, 4) for _ in range(REPEATS))
        size = f"{silos} | {trains} | {trips:,} | {samples * scale:,}"
        print(f"| {size} | {1000 * each:.0f} | {compilation:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", choices=["cpu", "gpu"], default="cpu")
    device = parser.parse_args().device
    os.environ["JAXCE_CACHE"] = "off"
    jaxce.tune()
    scale = 64 if device == "gpu" else 1
    scaling(device, scale)
    print("\nMillion trips a second:\n")
    compare(device, scale)


if __name__ == "__main__":
    main()
