"""Cross entropy's pieces for a network, where a candidate is a dispatch rule.

They have the names and the arguments of a cycle's.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxce.engine import random
from jaxce.engine.arrays import Array
from jaxce.environment import batches, dispatch, plans, runs
from jaxce.environment.scoring import batch_scores
from jaxce.environment.tables import Tables, set_up
from jaxce.objective import objective_of
from jaxce.problem import Problem
from jaxce.runtime.devices import CPU_TILE, Layout
from jaxce.search.cycle.ce.iteration import Settings, elite_rank, update
from jaxce.search.network.ce import iteration as ce
from jaxce.settings import Search

AXES = "weight", "level"


def begin(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    tables, length = set_up(problem)
    return ce.init(tables), np.zeros((length, plans.columns(tables)), plans.cell_type(tables))


def ask(problem: Problem, search: Search, matrix: Array, key: Array, samples: int) -> Array:
    ce.check_sampler(search)
    drawn = batches.apply(dispatch.dispatch_tile, *set_up(problem), _rules(matrix, key, samples), 1)
    return jnp.where(jnp.isnan(matrix).any(), 0, drawn)


def counts(problem: Problem, search: Search, matrix: Array, key: Array, elite: Array) -> Array:
    return _counts(matrix, key, elite)


def step(
    problem: Problem, search: Search, settings: Settings, matrix: Array, done: Array, alpha: Array
) -> tuple[Array, Array, Array, Array]:
    ce.check_sampler(search)
    (tables, length), samples = set_up(problem), int(settings.samples)
    layout = batches.layout_for(jax.default_backend(), samples, length)
    tiles = -(-samples // layout.tile)
    return _step(tables, layout, length, tiles, settings, matrix, done, alpha)


def costs(problem: Problem, encoded: Array) -> tuple[Array, ...]:
    """The scores [2] by which two plans rank, in turn."""
    return objective_of(problem).cost(batch_scores(problem, encoded)._asdict())


@partial(jax.jit, static_argnums=2)
def _rules(matrix: Array, key: Array, samples: int) -> Array:
    return ce.weights(matrix, key, jnp.arange(samples, dtype=np.int32)).T


@jax.jit
def _counts(matrix: Array, key: Array, elite: Array) -> Array:
    return ce.counts(matrix, key, jnp.pad(elite, (0, -len(elite) % CPU_TILE)).reshape(-1, CPU_TILE))


@partial(jax.jit, static_argnums=(1, 2, 3))
def _step(
    tables: Tables,
    layout: Layout,
    length: int,
    tiles: int,
    settings: Settings,
    matrix: Array,
    done: Array,
    alpha: Array,
) -> tuple[Array, Array, Array, Array]:
    tables, key = jax.lax.optimization_barrier(tables), random.fold(settings.key, done)
    candidates = jnp.arange(tiles * layout.tile, dtype=np.int32).reshape(tiles, layout.tile)
    found, best = ce.simulate(tables, layout, length, matrix, key, candidates, settings.samples)
    elite, threshold = ce.select(found, elite_rank(settings.samples, settings.elite))
    objective = tables.network.objective
    unit = {"time": tables.tick, "mass": tables.mass, "money": tables.money}[objective.measure]
    return (
        update(matrix, ce.counts(matrix, key, elite), alpha),
        jnp.where(
            threshold[0] == 0, objective.value_in(threshold[1:]) * unit, objective.sense * jnp.inf
        ),
        jnp.where(best.rank[0] == 0, best.span * tables.tick, jnp.inf),
        runs.encoded(tables, best.picks[:, None], length)[0],
    )
