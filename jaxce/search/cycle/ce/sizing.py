"""The population for CE, where the settings leave it open."""

from typing import NamedTuple

from jaxce.problem import Problem
from jaxce.settings import DEFAULT_SECONDS, Search
from jaxce.values import limits
from jaxce.values.cargo import piles
from jaxce.values.derived import fleet, is_cycle, ports_of

ELITE = 0.03
_SNAPSHOTS, _SNAPSHOT_CELLS = (0, 10, 20), 20_000
_ELITES = 32
_SAMPLES_PER_TRIP = 1024
_LEAST_SAMPLES, _LEAST_ITERATIONS, _MOST_ELITE = 32, 40, 0.1  # where evaluations are limited
_ITERATION_STEPS = 2**27  # samples x trips x (silos + trains): some 50 ms on two cores
_RULE_STEPS_A_SECOND = 10**9  # of the same steps, on a network
_RULE_ITERATIONS, _FEWEST_RULE_ITERATIONS, _MOST_RULES = 150, 20, 2**17
_GPU_STEPS, _GPU_ELITES = 2**38, 128


class Population(NamedTuple):
    samples: int
    elite: float


def population_of(problem: Problem) -> Population:
    """The paper's N and rho.

    A few elites of a large population end much closer to the optimum than 3% of a small one, so
    by default the population is as large as quick iterations allow.
    """
    search, trips = problem.search, sum(problem.trips)
    if search.samples:
        return Population(search.samples, search.elite or ELITE)
    steps = trips * (len(problem.silos) + len(fleet(problem)))
    if problem.ships:  # a rule weighs every pile with every port, each at thrice the cost
        trips, choices = limits.trips_needed(problem), len(piles(problem)) * len(ports_of(problem))
        steps = 3 * trips * (choices + len(fleet(problem)))
    if is_cycle(problem):
        samples = 1024 * max(1, min(_SAMPLES_PER_TRIP * trips, _ITERATION_STEPS // steps) // 1024)
    else:
        samples = _rules_in_time(search.time_limit or DEFAULT_SECONDS, trips, steps)
    if search.evaluations:
        samples = min(samples, max(_LEAST_SAMPLES, search.evaluations // _LEAST_ITERATIONS))
    return Population(samples, search.elite or min(_ELITES / samples, _MOST_ELITE))


def _rules_in_time(seconds: float, trips: int, steps: int) -> int:
    """A network's population. It is counted and not timed, so that a seed repeats anywhere."""
    affordable = int(seconds * _RULE_STEPS_A_SECOND / steps)
    # A thousand rules learn far better than a few hundred, and are worth most of the iterations.
    samples = max(affordable // _RULE_ITERATIONS, min(1024, affordable // _FEWEST_RULE_ITERATIONS))
    return 256 * max(1, min(samples, _SAMPLES_PER_TRIP * trips, _MOST_RULES) // 256)


def snapshots_of(search: Search, cells: int) -> set[int]:
    """The iterations at which to keep a probability matrix of so many `cells`."""
    default = _SNAPSHOTS if cells <= _SNAPSHOT_CELLS else ()
    return set(default if search.snapshots is None else search.snapshots)


def filling(problem: Problem, lanes: int, halvings: int) -> Problem:
    """`problem`, with a population that fills so many `lanes` of GPUs if iterations stay quick.

    The lanes are halved so often, but that never brings in a problem that was too large.
    """
    usual, search, samples = population_of(problem), problem.search, lanes >> halvings
    cells = sum(problem.trips) * (len(problem.silos) + len(fleet(problem)))
    if search.evaluations or samples <= usual.samples or lanes * cells > _GPU_STEPS:
        return problem
    return problem.replace(
        search=search.replace(samples=samples, elite=search.elite or _GPU_ELITES / samples)
    )
