"""What time slots add to the bound on the span of generated networks, on one core.

    python3 scripts/with_env.py python scripts/benchmark_bounds.py

Each row gives the rise over the bound from flows, and the CPU time that it took.
"""

import argparse
import time

import numpy as np
from generate import generate_network

from jaxce import Problem
from jaxce.bounds.flow import Flows
from jaxce.bounds.network import closer_bounds, network_bounds
from jaxce.model.ticks import exact_network

SIZES = [(1, 6, 6), (2, 12, 10), (3, 14, 6), (3, 30, 11), (3, 30, 20), (8, 120, 100)]
HOURS = [(6, 18), (7, 19), (7, 17), (6, 22)]


def with_hours(problem: Problem, stock: float, seed: int) -> Problem:
    """Most silos close at night, and for a day or two each week. Each keeps a share of `stock`."""
    rng, silos = np.random.default_rng(seed), []
    for silo in problem.silos:
        fields = silo.model_dump(exclude_none=True)
        fields["tonnes"] = round(stock * fields["tonnes"], -2)
        if rng.random() < 0.75:
            rest = rng.choice([24, 48])
            fields["open"] = HOURS[rng.integers(len(HOURS))]
            fields["closed"] = [(168 * week - rest, 168 * week) for week in range(1, 11)]
        silos.append(fields)
    return Problem(ports=problem.ports, trains=problem.trains, silos=silos, name=problem.name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=float, default=1.5)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    print("| Network | Mean rise | Least | Most | Mean CPU time |\n" + "|---" * 5 + "|")
    for size in SIZES:
        rises, seconds = [], 0.0
        for seed in range(options.seeds):
            problem = with_hours(generate_network("grain", *size, seed), 1 / 3, seed)
            flows = Flows(exact_network(problem).network)
            first = network_bounds(flows, problem.trips, 60)
            began = time.process_time()
            closer = [bounds.span for bounds, _ in closer_bounds(flows, first, options.work)]
            seconds += time.process_time() - began
            rises.append(max(closer, default=first.span) / first.span - 1)
        figures = (f"{rise:.1%} |" for rise in (np.mean(rises), min(rises), max(rises)))
        print(f"| {problem.name} |", *figures, f"{seconds / options.seeds:.1f} s |", flush=True)


if __name__ == "__main__":
    main()
