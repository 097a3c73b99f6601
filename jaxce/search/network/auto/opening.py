"""The search of `auto` before it has kernels: single runs of the first plan's rule, with tolls."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from jaxce.model.step import Call
from jaxce.search.incumbent import Incumbent
from jaxce.search.network.auto.tariff import Tariff
from jaxce.search.network.first_plan import LeastWait
from jaxce.search.run import Run

_FIRST = np.array([(3.0, 1), (1, 1), (3, 3)])  # tolls and pulls
_STEP = 0.5  # of their logarithms


class Tolled(LeastWait):
    """Beside the wait, it pays `toll` exact ticks for each tick of the `tariff`."""

    def __init__(self, run: Run[Incumbent], tariff: Tariff, toll: float, pull: float) -> None:
        super().__init__(
            run.best.relaxation.flows, run.best.origin(run.best.ticks), pull * float(tariff.unit)
        )
        self.clock, self.out = run.clock, toll * tariff.out.astype(float)
        self.detour = toll * tariff.back.astype(float) - np.where(self.back < np.inf, self.back, 0)
        # Each silo's share of its aim that is left, counting from half way through the next load.
        loads, per_aim = tariff.loads, (tariff.loads > 0.5) / (tariff.aim + 1e-6)
        self.per_unit = (tariff.aim + tariff.surplus) / np.maximum(self.stock, 1) * per_aim
        self.unwanted = tariff.surplus * per_aim + 0.5 / (loads + 0.5)
        self.parts = loads / (loads.sum() + 1e-6)
        self.round = len(self.network.kind) / (loads.sum() + 1)

    def port_costs(self, kind: int, ready: np.ndarray) -> np.ndarray:
        leads_nowhere = self.onward[kind] >= float(self.network.never)
        return ready + self.detour[kind] + leads_nowhere * self.onward[kind]

    def silo_costs(
        self, call: Call, wait: np.ndarray, left: np.ndarray, ready: np.ndarray
    ) -> np.ndarray:
        if self.clock.remaining() <= 0:
            raise TimeoutError
        behind = left * self.per_unit - self.unwanted
        pull = self.pull / (max(self.parts @ behind, 0) + self.round)
        return wait + self.out[call.kind, call.port] - pull * self.pace * behind


def tolled_plans(
    run: Run[Incumbent], tariff: Tariff, tick: float, rng: np.random.Generator
) -> Iterator[float]:
    """Make a plan at each turn, with weights near the best so far, and give its seconds.

    A `tick` of the tariff is so many of the exact grid's.
    """
    best, leader, least = run.best, _FIRST[0], (np.inf, np.inf)
    for turn in count():
        began = run.clock.elapsed
        weights = _FIRST[turn] if turn < len(_FIRST) else leader * rng.lognormal(0, _STEP, 2)
        plan = best.replay(Tolled(run, tariff, *(tick * weights)))
        run.evaluations += 1
        if (cost := best.cost_of(plan)) < least:
            leader, least = weights, cost
            if best.consider(plan):
                run.record()
        run.report()
        yield run.clock.elapsed - began
