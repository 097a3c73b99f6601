"""The public simulator, against `evaluate` and SimPy, and under JAX's transformations."""

from random import Random

import jax
import numpy as np
import pytest
from jax.sharding import PartitionSpec

import jaxce
from jaxce import InputError, Problem
from jaxce.environment import batches
from tests.common import every_feature, shipped
from tests.environment.playing import assert_alike, assert_scores, exact_environment, one_of, play
from tests.simpy_model import simulate
from tests.simpy_network import random_network


def small(far=2.0, bays=1, due=None, **changes):
    fields = {
        "ports": [{"name": "West", "rate": 10}, {"name": "South", "unload": 1}],
        "trains": [
            {"name": "Long", "count": 1, "capacity": 30, "pace": 2},
            {"name": "Short", "count": 2, "capacity": 10, "available": 1},
        ],
        "silos": [
            {"outbound": far, "inbound": 3, "rate": 5, "tonnes": 22.5 * far, "bays": bays},
            {"outbound": 1, "load": 1, "inbound": {"West": 1}, "trips": 2, "trains": ["Short"]}
            | {"due": due},
        ],
    }
    return Problem(**fields | changes)


def check_random_play(problem, seed):
    """Says whether the plan was feasible."""
    env = jaxce.Environment(problem)
    state, actions = play(env, jax.random.key(seed))
    rows, scores = env.plan(actions), env.scores(state)
    assert env.observe(state).done
    assert_scores(problem, rows, scores)
    if rows:
        again = jaxce.batch_scores(problem, jaxce.encode(problem, rows))
        assert_alike(again, scores)
    return bool(scores.feasible)


def test_random_legal_play_agrees_with_evaluate_and_simpy():
    problems = filter(exact_environment, map(random_network, map(Random, range(40))))
    problem = next(each for each in problems if each.objective == "tonnes" and each.outages)
    assert sum(check_random_play(problem, seed) for seed in range(20)) >= 10


def test_the_mask_keeps_a_train_where_a_silo_needs_one():
    # Only the first silo links the ports, and the second can be reached only from the West.
    shared, western = small(due=7.3).silos
    problem = small(silos=[shared, western.replace(outbound={"West": 1})])
    assert all(check_random_play(problem, seed) for seed in range(40))


def test_a_cycle_scores_a_sequence_as_simpy_does():
    problem, random = every_feature(), Random(0)
    sequence = [at for at, count in enumerate(problem.trips, 1) for _ in range(count)]
    sequences = [random.sample(sequence, len(sequence)) for _ in range(20)]
    plans = np.stack([jaxce.encode(problem, each) for each in sequences])
    spans = [float(simulate(problem, each).span) for each in sequences]
    assert jaxce.batch_scores(problem, plans).span.tolist() == pytest.approx(spans)


def test_spoilt_plans_are_judged_as_evaluate_judges_them():
    problem, rng = small(due=7.3), np.random.default_rng(0)
    env = jaxce.Environment(problem)
    plans = np.array(env.dispatch(3 * rng.standard_normal((120, env.dimension))))
    for plan in plans[20:]:
        row, column = rng.integers(len(plan)), rng.integers(3)
        plan[row, column] = rng.integers(1, 4 if column == 0 else 3)
        plan[row] = np.maximum(plan[row], 1) * (rng.random() < 0.8)
        rng.shuffle(plan)
    scores = jaxce.batch_scores(problem, plans)
    assert scores.feasible[:20].all() and 20 < scores.feasible[20:].sum() < 80
    for at, plan in enumerate(plans):
        assert_scores(problem, jaxce.decode(problem, plan), one_of(scores, at))


@pytest.mark.parametrize("column", range(3))
@pytest.mark.parametrize("number", [0, -1, 4, 33, 2**16 + 1, 2**32 + 1])
def test_a_number_that_names_nothing_is_never_scored(column, number):
    problem = small(due=7.3)
    plan = jaxce.encode(problem, [(1, 1, 1), (1, 1, 1), (2, 2, 1), (3, 2, 1)]).astype(np.int64)
    plans = np.stack([plan, plan, 0 * plan])
    plans[1, 0, column] = number
    scores = jaxce.batch_scores(problem, plans)
    assert scores.feasible.tolist() == [True, False, False]
    assert np.isinf(scores.value[1:]).all()


def test_batches_of_any_size_share_one_compilation(monkeypatch):
    problem = small(due=7.3)
    env = jaxce.Environment(problem)
    plans = env.dispatch(np.random.default_rng(1).standard_normal((7, env.dimension)))
    spans = jaxce.batch_scores(problem, plans).span
    monkeypatch.setattr(batches.kernels.Kernel, "_begin", None)
    many = jaxce.batch_scores(problem, np.broadcast_to(plans, (3, 700, *plans.shape)))
    np.testing.assert_array_equal(many.span, np.broadcast_to(spans, (3, 700, 7)))
    assert jaxce.batch_scores(problem, plans[0]).span == spans[0]
    assert jaxce.batch_scores(problem, plans[:0]).span.shape == (0,)


@pytest.mark.oldest_jax
def test_rules_give_the_same_scores_under_vmap_and_shard_map():
    problem = small(due=7.3)
    env = jaxce.Environment(problem)
    weights = np.random.default_rng(2).standard_normal((8, env.dimension), np.float32)
    weights[0], weights[1], weights[2] = np.nan, 1e30, -np.inf

    def spans(weights):
        return jax.vmap(lambda one: jaxce.batch_scores(problem, env.dispatch(one)).span)(weights)

    mesh, split = jax.sharding.Mesh(jax.devices()[:2], ("rules",)), PartitionSpec("rules")
    mapped = jax.jit(jax.shard_map(spans, mesh=mesh, in_specs=split, out_specs=split))
    plain = jaxce.batch_scores(problem, env.dispatch(weights)).span
    assert np.isfinite(plain).all() and len(set(plain.tolist())) > 1
    np.testing.assert_array_equal(mapped(weights), plain)


def test_stacked_problems_score_as_they_do_alone():
    problems = [small(due=7.3), small(far=4, bays=2), small(far=1.2)]
    stacked = jaxce.stack([jaxce.Environment(each) for each in problems])

    def outcome(env, key):
        state, actions = play(env, key)
        plan = env.plan(actions)
        return plan, env.scores(state), env.batch_scores(plan)

    mesh, split = jax.sharding.Mesh(jax.devices()[:3], ("problems",)), PartitionSpec("problems")
    mapped = jax.shard_map(jax.vmap(outcome), mesh=mesh, in_specs=split, out_specs=split)
    plans, scores, again = jax.jit(mapped)(stacked, jax.random.split(jax.random.key(0), 3))
    jax.tree.map(np.testing.assert_array_equal, again, scores)
    # The first problem's own plans have fewer rows.
    assert_alike(jaxce.batch_scores(problems[0], np.asarray(plans)[0]), one_of(scores, 0))
    assert scores.feasible.all()
    for at, problem in enumerate(problems):
        assert_scores(problem, jaxce.decode(problem, np.asarray(plans)[at]), one_of(scores, at))


def test_one_decision_at_a_time():
    env = jaxce.Environment(small(due=7.3))
    seen = env.observe(state := env.reset())
    assert (seen.train, seen.port, seen.time, seen.done) == (1, 1, 0, False)
    assert seen.mask.tolist() == [True, True, False, False, False]
    assert (seen.outbound.tolist(), seen.loading[0]) == ([4, 0], 6)
    # The long train loads from 4 to 10, and the next would arrive at 3.
    seen = env.observe(state := env.step(state, 1))
    assert (seen.train, seen.time, seen.silo_wait.tolist()) == (2, 1, [7, 0])
    assert not env.scores(state).feasible
    for action in 2, 2, 0, 4, 0, 4, 4:
        state = env.step(state, action)
    assert env.observe(state).done and env.scores(state).feasible
    jax.tree.map(np.testing.assert_array_equal, env.step(state, 0), state)


@pytest.mark.parametrize("wrong", [2, -1, 5, 2**32])
def test_an_action_that_cannot_be_done_spoils_the_plan(wrong):
    env = jaxce.Environment(small(due=7.3))
    rest, states = [2, 2, 0, 0, 0, 0, 0, 4, 4], []
    for first in 4, wrong:
        states.append(env.reset())
        for action in first, *rest:
            states[-1] = env.step(states[-1], action)
    assert [bool(env.scores(state).feasible) for state in states] == [True, False]


def test_what_is_lost_is_said():
    with pytest.warns(UserWarning, match="rounded to fit 32 bits"):
        jaxce.Environment(small(far=2.000000001))
    earlier = jaxce.evaluate(small(), plan=[(1, 1, 1), (1, 1, 1), (2, 2, 1), (3, 2, 1)])
    with pytest.warns(UserWarning, match="encoded as a new plan"):
        jaxce.encode(small(), jaxce.solve(small(), keep=earlier, now=2, time_limit=1e-6))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda env: jaxce.Environment("plan.toml"), "expected a Problem"),
        (lambda env: jaxce.batch_scores(small(), [(1, 1, 1)]), r"shape \[\.\.\., 7, 3\].*encode"),
        (lambda env: jaxce.encode(small(), [(1, 1, 1)] * 8), "8 trips, and no more than 7"),
        (lambda env: jaxce.decode(small(), np.zeros((2, 7, 3), int)), "one encoded plan"),
        (lambda env: env.dispatch(np.zeros(3)), r"weights: expected shape \[\.\.\., "),
        (lambda env: env.observe(None), "what reset or step gave"),
        (lambda env: env.plan([0.5]), "a list of integers"),
        (lambda env: jaxce.stack([]), "one or more"),
        (lambda env: jaxce.stack([env, env]).reset(), "pass it through jax.vmap"),
        (
            lambda env: jaxce.stack([env, jaxce.Environment(shipped("paper-10-10"))]),
            "number 2 differs from the first in its number of ports",
        ),
    ],
)
def test_bad_input_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt(jaxce.Environment(small()))
