"""How many trips a re-plan changes, and what it gives up for that (docs/replanning.md).

Each problem is solved, and planned again a quarter of the way through: with nothing changed, and
with its first train out of service for 48 hours.
"""

import argparse
from pathlib import Path

import jaxce
from jaxce.model.past.steadiness import unchanged

CONFIGS = Path(__file__).parents[1] / "configs"
NAMES = ("february", "grain-2p-12s-10t", "gen-8s-8t-200", "ships-2p-12s-10t")


def changed(result: jaxce.Result) -> str:
    """Of the trips that had yet to leave."""
    ahead = sum(trip.depart >= result.now for trip in result.earlier)
    return f"{len(result.earlier) - len(unchanged(result))} of {ahead}"


def row(name: str, case: str, result: jaxce.Result) -> str:
    cells = name, case, changed(result), f"{result.value:,.1f}", f"{result.span:,.1f}"
    return f"| {' | '.join(cells)} |"


def compare(name: str, old: jaxce.Result, budget: float) -> None:
    problem, now = old.problem.replace(search={}), round(old.span / 4)
    print(f"| {name} | the old plan | | {old.value:,.1f} | {old.span:,.1f} |")
    print(row(name, "nothing changed", jaxce.solve(problem, keep=old, now=now, budget=budget)))
    outage = jaxce.Outage(train=1, period=(now, now + 48))
    problem = problem.replace(outages=[*problem.outages, outage])
    for case, cost in ("outage", None), ("outage, change cost 0", 0):
        new = jaxce.solve(problem, keep=old, now=now, change_cost=cost, budget=budget)
        print(row(name, case, new), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("--budget", type=float, default=3)
    options = parser.parse_args()
    jaxce.tune()
    print("| Problem | Plan | Trips changed | Value | Span |\n|---|---|---|---|---|")
    for name in options.names:
        old = jaxce.solve(jaxce.load(CONFIGS / f"{name}.toml"), budget=options.budget)
        compare(name, old, options.budget)


if __name__ == "__main__":
    main()
