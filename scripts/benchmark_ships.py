"""What `auto` reaches with ships, beside a planner's rule of thumb and the bound.

    python3 scripts/with_env.py python scripts/benchmark_ships.py

Each search is made once to compile it, and then timed. Run it on an idle machine.
"""

import argparse
from itertools import product
from pathlib import Path

from generate import generate_stem

import jaxce
from jaxce.model import mask
from jaxce.model.plan import STOP, trip_of
from jaxce.model.single import Dispatcher
from jaxce.model.step import NO_ROUTE, Call
from jaxce.search.incumbent import Incumbent

CONFIGS = Path(__file__).resolve().parents[1] / "configs"


def problems() -> list[jaxce.Problem]:
    return [
        *map(jaxce.load, sorted(CONFIGS.glob("ships-*.toml"))),
        generate_stem(2, 10, 8, 10, seed=1, pressure=0.5),
        generate_stem(2, 14, 9, 14, seed=2, pressure=1.1),
        generate_stem(3, 20, 12, 18, seed=3, storage=66_000),
        generate_stem(2, 12, 10, 150, seed=4),
    ]


class EarliestShipFirst(Dispatcher):
    """A free train fetches for the earliest ship that it can serve, from the nearest silo.

    At each port it serves only the first ship that lacks cargo, so that no store fills with
    grain for later ones.
    """

    def __init__(self, best: Incumbent) -> None:
        self.network = network = best.ticks.network
        claims = mask.claims_in(network, best.origin(best.ticks))
        self.stock, self.wanted = claims.unclaimed[:, 0].copy(), claims.wanted[:, 0].copy()

    def choose(self, call: Call) -> int:
        network, stem, trips = self.network, self.network.stem, []
        lines = stem.line_ends.searchsorted(stem.bin_ends - self.wanted, "right")
        ships = {bin: stem.line_ship[line] for bin, line in enumerate(lines) if self.wanted[bin]}
        firsts = {stem.port[ship]: ship for ship in sorted(ships.values(), reverse=True)}
        for pile, (port, ship) in product(range(len(self.stock)), firsts.items()):
            out = network.outbound[call.kind, call.port, pile]
            back = network.inbound[call.kind, pile, port]
            is_wanted = ships.get(stem.bin[pile, port]) == ship
            if is_wanted and self.stock[pile] and NO_ROUTE not in (out, back):
                trips.append((stem.soonest[ship], out + back, pile, int(port)))
        if not trips:
            return STOP
        *_, pile, port = min(trips)
        load, bin = min(self.stock[pile], network.capacity[call.kind]), stem.bin[pile, port]
        self.stock[pile] -= load
        self.wanted[bin] = max(self.wanted[bin] - load, 0)
        return trip_of(pile, port)


def by_rule_of_thumb(problem: jaxce.Problem) -> str:
    best = Incumbent(problem)
    return (
        f"{float(best.value):,.0f}"
        if best.consider(best.replay(EarliestShipFirst(best)))
        else "no plan"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    jaxce.tune()
    headings = (
        "Stem",
        "Trips",
        "Earliest ship first",
        "`auto`",
        "Of which demurrage",
        "Bound",
        "Gap",
    )
    print("|", " | ".join(headings), "|\n" + "|---" * len(headings) + "|")
    for problem in problems():
        jaxce.solve(problem, budget=0.1)
        auto = jaxce.solve(problem, time_limit=options.seconds, seed=options.seed)
        money = (f"{amount:,.0f}" for amount in (auto.value, auto.demurrage, auto.bound))
        cells = problem.name, str(len(auto.timetable)), by_rule_of_thumb(problem), *money
        print("|", " | ".join(cells), f"| {auto.gap:.1%} |", flush=True)


if __name__ == "__main__":
    main()
