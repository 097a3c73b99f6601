"""The examples in scripts/ run, and what they optimise gets better."""

from importlib import import_module

import numpy as np
import pytest

import jaxce
from tests.common import ROOT, shipped
from tests.simpy_network import check_result


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return import_module


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # of Flax, which evosax imports
def test_evosax_beats_the_usual_rule(example):
    problem = shipped("grain-1p-6s-6t")
    env = jaxce.Environment(problem)
    usual = jaxce.batch_scores(problem, env.dispatch(np.zeros(env.dimension))).span
    result = example("example_evosax").evolve(problem, generations=5)
    check_result(result)
    assert result.span < 0.97 * usual


def test_a_trained_policy_does_better_on_an_unseen_problem(example, monkeypatch):
    policy = example("example_policy")
    monkeypatch.setattr(policy, "PROBLEMS", 4)
    problems = [policy.random_problem(seed) for seed in range(9)]
    stacked = jaxce.stack(map(jaxce.Environment, problems))
    both = policy.first_layers(), policy.train(stacked, problems=8, updates=20)
    plans = [policy.best_plan(layers, stacked, 8) for layers in both]
    untrained, trained = (jaxce.evaluate(problems[8], plan=plan) for plan in plans)
    check_result(trained)
    assert trained.span < 0.97 * untrained.span
