"""Measure `pareto` against exact fronts and against pymoo's NSGA-II. Needs the `bench` extra.

    python3 scripts/with_env.py python scripts/benchmark_pareto.py

Prints the figures of docs/pareto.md, in under three minutes on two cores.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem as PymooProblem
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

import jaxce
from jaxce import Port, Problem, Silo, Trains
from jaxce.model.cycle.objectives import score, to_scoring
from jaxce.search.cycle.fronts.start import paced_sequences

CONFIGS = Path(__file__).parents[1] / "configs"
POPULATION = 128

# A whole process, so that imports and compilation count against the time limit.
SEARCH = """
import sys, jaxce
from jaxce.cli import STARTED
from jaxce.tradeoff import pareto_from
jaxce.tune()
problem = jaxce.Problem.model_validate_json(sys.stdin.read())
print(pareto_from(STARTED, problem, tuple(sys.argv[1:]), "auto", None).to_json())
"""


def small_problems() -> dict[str, tuple[Problem, tuple[str, ...]]]:
    def silo(outbound: float, load: float, inbound: float, trips: int, **more: Any) -> Silo:
        return Silo(outbound=outbound, load=load, inbound=inbound, trips=trips, **more)

    staggered = Problem(
        port=Port(unload=2.37),
        trains=Trains(count=4, available=[0, 1.5, 3, 4.5]),
        silos=[
            silo(5.74, 6.4, 7.97, 8, due=45),
            silo(9.52, 5.3, 12.46, 7, due=110),
            silo(3.18, 7.1, 4.02, 4, due=30),
        ],
    )
    nights = Problem(
        port=Port(unload=2.37, closed=[(40, 48)]),
        trains=Trains(count=4),
        silos=[
            silo(4.21, 4.53, 5.44, 10, due=70, open=(6, 20)),
            silo(9.52, 5.3, 12.46, 6, due=80, open=(5, 22)),
            silo(3.18, 3.1, 4.02, 4, due=25),
        ],
    )
    bays = Problem(
        port=Port(unload=3.1, bays=2),
        trains=Trains(count=5),
        silos=[
            silo(5.74, 6.4, 7.97, 9, due=60),
            silo(9.52, 5.3, 12.46, 7, due=55),
            silo(2.18, 4.1, 3.02, 4, due=40),
        ],
    )
    return {
        "Staggered trains": (staggered, ("span", "lateness")),
        "Nights, a shutdown": (nights, ("lateness", "queueing")),
        "Two port bays": (bays, ("span", "lateness", "delivery")),
    }


def large_problem() -> Problem:
    problem = jaxce.load(CONFIGS / "gen-8s-8t-200.toml")
    dues = 176, 264, None, 308, 440, None, 264, None
    silos = [silo.replace(due=due) for silo, due in zip(problem.silos, dues, strict=True)]
    return problem.replace(silos=silos)


def ours(
    problem: Problem, names: Sequence[str], seconds: float, seed: int
) -> tuple[np.ndarray, int]:
    """The front [points, objectives] and the sequences simulated."""
    search = jaxce.Search(method="ce", time_limit=seconds, seed=seed)
    printed = subprocess.check_output(
        [sys.executable, "-c", SEARCH, *names],
        input=problem.replace(search=search).model_dump_json().encode(),
        env={**os.environ, "JAXCE_CACHE": "off"},
    )
    result = jaxce.ParetoResult.model_validate_json(printed)
    return np.array(result.scores), result.evaluations


class OrderCrossover(Crossover):
    """A child keeps a slice of one parent in place, and has the rest in the other's order."""

    def __init__(self) -> None:
        super().__init__(n_parents=2, n_offsprings=2)

    def _do(self, problem: Any, parents: np.ndarray, *, random_state: Any, **_: Any) -> np.ndarray:
        keepers, others = np.vstack(parents), np.vstack(parents[::-1])
        edges = np.sort(random_state.integers(problem.n_var + 1, size=(len(keepers), 2)))
        places = np.arange(problem.n_var)
        kept = (edges[:, :1] <= places) & (places < edges[:, 1:])
        # The k-th trip to a silo in one parent stands for the k-th to that silo in the other.
        ours, theirs = (np.argsort(each, kind="stable") for each in (keepers, others))
        taken = np.empty_like(kept)
        np.put_along_axis(taken, theirs, np.take_along_axis(kept, ours, axis=1), axis=1)
        keepers[~kept] = others[~taken]
        return keepers.reshape(parents.shape)


class SwapOrMove(Mutation):
    def _do(self, problem: Any, children: np.ndarray, *, random_state: Any, **_: Any) -> np.ndarray:
        children = children.copy()
        edges = np.sort(random_state.integers(problem.n_var, size=(len(children), 2)))
        turns = random_state.choice([0, 0, 1, -1], len(children))
        for child, (first, last), turn in zip(children, edges, turns, strict=True):
            if turn:
                child[first : last + 1] = np.roll(child[first : last + 1], turn)
            else:
                child[first], child[last] = child[last], child[first]
        return children


def nsga2(
    problem: Problem, names: Sequence[str], seconds: float, seed: int
) -> tuple[np.ndarray, int]:
    """Like `ours`, on the same simulator and starts. Its clock starts once it has compiled."""
    scoring = to_scoring(problem, names)
    simulate = jax.jit(lambda model, sequences: score(model, names, sequences))
    model, units = jax.device_put(scoring.model), np.array(scoring.units, float)

    class Schedules(PymooProblem):
        def _evaluate(self, sequences: np.ndarray, out: dict, *_: Any, **__: Any) -> None:
            out["F"] = np.asarray(simulate(model, sequences.T.astype(np.uint8))).T * units

    starts = paced_sequences(problem, np.random.default_rng(seed), POPULATION)
    simulate(model, starts.T).block_until_ready()
    operators = {"crossover": OrderCrossover(), "mutation": SwapOrMove()}
    algorithm = NSGA2(POPULATION, sampling=starts, eliminate_duplicates=False, **operators)
    schedules = Schedules(n_var=starts.shape[1], n_obj=len(names))
    found = minimize(schedules, algorithm, ("time", seconds), seed=seed)
    assert (np.sort(found.X) == np.sort(starts[0])).all()
    return np.unique(found.F, axis=0), found.algorithm.evaluator.n_eval


def shares(best: np.ndarray, fronts: Sequence[np.ndarray]) -> str:
    """Each front's hypervolume, as a share of `best`'s.

    The reference point lies a tenth of `best`'s range beyond its worst value in each objective.
    """
    volume = HV(ref_point=best.max(axis=0) + np.ptp(best, axis=0) / 10)
    return ", ".join(f"{volume(front) / volume(best):.1%}" for front in fronts)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def against_exact(seconds: float, seeds: range) -> None:
    row("Problem", "Trips", "Objectives", "Exact points", "Enumeration", "CE's hypervolume")
    row(*["---"] * 6)
    for title, (problem, names) in small_problems().items():
        began = time.monotonic()
        exact = np.array(jaxce.pareto(problem, names, method="enumerate").scores)
        took = f"{time.monotonic() - began:.0f} s"
        fronts = [ours(problem, names, seconds, seed)[0] for seed in seeds]
        row(title, sum(problem.trips), ", ".join(names), len(exact), took, shares(exact, fronts))


def against_nsga2(seconds: float, seeds: range) -> None:
    problem, names = large_problem(), ("span", "lateness")
    runs = {
        title: [method(problem, names, seconds, seed) for seed in seeds]
        for title, method in (("jaxce", ours), ("NSGA-II", nsga2))
    }
    everything = np.vstack([front for found in runs.values() for front, _ in found])
    best = everything[find_non_dominated(everything)]
    row("Method", "Hypervolume", "Least span (h)", "Least lateness (h)", "Sequences")
    row(*["---"] * 5)
    for title, found in runs.items():
        fronts, counts = zip(*found, strict=True)
        least = np.mean([front.min(axis=0) for front in fronts], axis=0)
        row(title, shares(best, fronts), *least.round(1), f"{np.mean(counts):,.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="for each search")
    limit = parser.parse_args().seconds
    jaxce.tune()
    against_exact(limit, range(2))
    print()
    against_nsga2(limit, range(3))
