"""The front so far, and the schedules that it starts from."""

import math
from collections.abc import Sequence

import numpy as np

from jaxce.model.cycle.objectives import Scoring, score
from jaxce.problem import Problem
from jaxce.search.archive import Archive
from jaxce.values.derived import fleet, trip_times

_START_CELLS = 2**24  # trips x (silos + trains) that the starting schedules may cost


class Front(Archive):
    """An archive of scores on `scoring`, which is never empty."""

    def __init__(self, problem: Problem, scoring: Scoring, capacity: float = math.inf) -> None:
        self.scoring, self.random = scoring, np.random.default_rng(problem.search.seed)
        cells = sum(problem.trips) * (len(problem.silos) + len(fleet(problem)))
        self.starts = min(256, max(4, _START_CELLS // cells))
        sequences = paced_sequences(problem, self.random, self.starts)
        super().__init__(score(scoring.model, scoring.names, sequences.T), sequences, capacity)


def paced_sequences(problem: Problem, random: np.random.Generator, count: int) -> np.ndarray:
    """Sequences [count, trips] in which each silo is served at a steady pace, within a window.

    The first gives every silo the whole schedule, which keeps queues short. Later ones bring
    forward, more and more, the silos with early due dates (for lateness) or short trips (for
    delivery).
    """
    trips, silos = np.array(problem.trips), problem.silos
    due = [math.inf if silo.due is None else silo.due for silo in silos]
    cycle = [float(sum(trip_times(problem, silo))) for silo in silos]
    blend = random.dirichlet([0.5] * 3, count).T[..., None]
    by_chance = random.random((count, len(silos)))
    can_wait = blend[0] * _ranks(due) + blend[1] * _ranks(cycle) + blend[2] * by_chance
    delay = can_wait * np.linspace(0, 1, count)[:, None] ** 2
    ends = np.exp(3 * delay)
    begins = ends * delay * random.random((count, 1))

    silo = np.repeat(np.arange(len(silos), dtype=np.min_scalar_type(len(silos) - 1)), trips)
    share = np.concatenate([(np.arange(needed) + 0.5) / max(needed, 1) for needed in trips])
    return silo[np.argsort(begins[:, silo] + share * (ends - begins)[:, silo], kind="stable")]


def _ranks(values: Sequence[float]) -> np.ndarray:
    """The share of the values that lie below each."""
    return np.searchsorted(np.sort(values), values) / len(values)
