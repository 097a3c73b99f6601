"""Random play, and the check of a simulator's scores against `evaluate` and SimPy."""

import warnings
from contextlib import suppress

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxce
from jaxce import InputError
from jaxce.values.cargo import products
from tests.replanning.test_positions import check_against_simpy
from tests.simpy_network import Impossible, check_result, simulate_plan

FIGURES = "value", "span", "lateness", "queueing", "cost", "demurrage", "haulage", "shortfall"


@jax.jit
def play(env, key):
    """Random legal actions to the end."""

    def decide(state, key):
        action = jax.random.categorical(key, jnp.where(env.observe(state).mask, 0, -jnp.inf))
        return env.step(state, action), action

    return jax.lax.scan(decide, env.reset(), jax.random.split(key, env.steps))


def for_simpy(problem, rows):
    """It takes products by name."""
    names = [None, *products(problem)]
    return [(*row[:3], *(names[product] for product in row[3:4]), *row[4:]) for row in rows]


def as_rolled(problem, rows):
    """In the form that `roll` gives, which SimPy takes where there are positions."""
    keys, ports = ("train", "silo", "port", "product", "not_before"), problem.ports
    named = (
        (train, problem.silo_names[silo - 1], ports[port - 1].name, *more)
        for train, silo, port, *more in for_simpy(problem, rows)
    )
    return [dict(zip(keys, row, strict=False)) for row in named]


def assert_scores(problem, rows, scores):
    """They are those of `evaluate`, whose timetable is SimPy's; or all three refuse the plan."""
    if not scores.feasible:
        assert np.isinf(scores.value)
        with pytest.raises(InputError):
            jaxce.evaluate(problem, plan=rows)
        if problem.ports and rows and not problem.positions:
            with pytest.raises((Impossible, KeyError)):  # the latter for a product that it lacks
                simulate_plan(problem, for_simpy(problem, rows))
        return
    result = jaxce.evaluate(problem, plan=rows)
    if problem.positions:
        check_against_simpy(result, as_rolled(problem, rows))
    elif problem.ports:
        check_result(result)
    for name in FIGURES:
        if (figure := getattr(result, name)) is not None:
            figure = pytest.approx(figure, rel=2e-6, abs=1e-4)
        assert getattr(scores, name) == figure
    until = problem.until if problem.objective == "tonnes" else np.inf
    loads = [trip.tonnes or 1 for trip in result.timetable if trip.unload_end <= until]
    assert scores.tonnes == pytest.approx(sum(loads))


def assert_alike(scores, others):
    jax.tree.map(lambda *both: np.testing.assert_allclose(*both, rtol=1e-6), scores, others)


def one_of(batch, at):
    return jax.tree.map(lambda part: part[at], jax.device_get(batch))


def exact_environment(problem):
    """None if its scores would be approximate."""
    with warnings.catch_warnings(), suppress(UserWarning):
        warnings.simplefilter("error")
        return jaxce.Environment(problem)
    return None


def family(make, size):
    """Up to so many problems from `make` that stack, and so share one compilation."""
    problems, environments = [], []
    for _ in range(20 * size):
        with suppress(InputError):
            if len(problems) < size and (env := exact_environment(problem := make())):
                jaxce.stack([*environments[:1], env])
                problems.append(problem)
                environments.append(env)
    return problems


def check_stacked_play(problems, key):
    """Each is played once at random. Gives whether its plan was feasible."""
    stacked, feasible = jaxce.stack(map(jaxce.Environment, problems)), []
    for at, problem in enumerate(problems):
        # One at a time, since a `vmap` takes three times as long to compile.
        env = one_of(stacked, at)
        state, actions = play(env, jax.random.fold_in(key, at))
        plan, scores = jax.device_get(_judged(env, state, actions))
        assert_alike(_batch_scores(env, plan), scores)
        assert_scores(problem, jaxce.decode(problem, plan), scores)
        feasible.append(scores.feasible)
    return np.array(feasible)


_judged = jax.jit(lambda env, state, actions: (env.plan(actions), env.scores(state)))
_batch_scores = jax.jit(jaxce.Environment.batch_scores)
