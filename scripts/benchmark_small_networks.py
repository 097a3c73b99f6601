"""How often the default search finds the optimum of a network of five to eight trips, with hours.

    python3 scripts/with_env.py python scripts/benchmark_small_networks.py

Where the search ends without a proof, a far longer enumeration from its plan settles the matter.
"""

import argparse
from collections import Counter
from itertools import islice

import numpy as np
from generate import small_networks

import jaxce
from jaxce.search.network.enumeration import Proof
from jaxce.solving.start import start_run


def verdict(result: jaxce.Result, seconds: float) -> str:
    if result.stop_reason == "proof":
        return "proven"
    run = start_run(result.problem.replace(search={"time_limit": seconds}), initial=result)
    proof, found = Proof(run), run.best.cost[0]
    while not proof.is_over and run.clock.remaining() > 0:
        proof.advance()
    if run.best.cost[0] < found:
        return "missed"
    return "found" if proof.is_over else "unsettled"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=60, help="for settling each")
    options = parser.parse_args()
    jaxce.tune()
    verdicts, seconds = Counter[str](), []
    for problem in islice(small_networks(options.seed), options.count):
        result = jaxce.solve(problem)
        verdicts[verdict(result, options.seconds)] += 1
        seconds.append(result.seconds.total)
    print(dict(verdicts), f"in a median of {np.median(seconds):.2f} s, at most {max(seconds):.1f}")


if __name__ == "__main__":
    main()
