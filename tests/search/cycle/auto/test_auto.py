"""`auto` and its parts: the beam, the annealer and the portfolio that drives them."""

from functools import cache

import jax
import numpy as np
import pytest

import jaxce
from jaxce.model.cycle.objectives import score, to_scoring
from jaxce.model.cycle.ticks import to_ticks
from jaxce.runtime import devices
from jaxce.runtime.devices import Layout
from jaxce.search.clock import Clock
from jaxce.search.cycle.auto import anneal, beam, portfolio, shapes
from jaxce.search.cycle.auto import driver as auto
from jaxce.search.cycle.auto.task_runner import TaskRunner
from jaxce.search.cycle.auto.weight_learner import WeightLearner
from jaxce.search.cycle.auto.weights import Weights
from jaxce.search.cycle.orders import even_sequence
from tests import simpy_model
from tests.common import every_feature, run_of, shipped

KEY = np.uint32([0, 1])
ORDER = np.int32([0, 0, 0, 0, 2, 2, 3, 3, 3])


@cache
def compiled(broadcast):
    problem = every_feature()
    cpu = jax.local_devices(backend="cpu")[:1]
    runner = TaskRunner(Clock(), to_scoring(problem, ["span"]).model, cpu, Layout(128, broadcast))
    runner.compile()
    return runner


def true_span(sequence):
    return simpy_model.simulate(every_feature(), (sequence[:9] + 1).tolist()).span


@cache
def best_from(first):
    endings = simpy_model.all_sequences(np.bincount(ORDER[first:], minlength=4).tolist())
    return min(true_span(np.int32([*ORDER[:first], *np.subtract(x, 1)])) for x in endings)


@pytest.mark.parametrize("broadcast", [True, False], ids=["cpu", "gpu"])
@pytest.mark.parametrize("first", [0, 3])
def test_a_wide_beam_and_a_long_chain_each_find_the_best_ending(broadcast, first):
    runner, start = compiled(broadcast), np.int32(first)
    weights = Weights(
        *np.float32([0.3, 0.3, 0.3, 0.01]), np.zeros(4, np.float32), np.ones(4, np.float32)
    )
    task = beam.BeamTask(runner.pad(ORDER), start, np.int32(9), np.int32(8192), weights, KEY)
    (built,) = runner.beam([task])
    task = anneal.AnnealTask(
        runner.pad(ORDER), start, np.int32(200), np.float32(20), np.float32(1), KEY
    )
    (((_, ticks), cooled),) = runner.anneal([task])
    assert ticks * to_ticks(every_feature()).size == best_from(first)
    for sequence in (built, cooled):
        assert (sequence[:first] == ORDER[:first]).all()
        assert sorted(sequence[:9]) == sorted(ORDER)
        assert true_span(sequence) == best_from(first)


@pytest.mark.oldest_jax
def test_a_beam_too_dear_to_finish_still_leaves_whole_sequences():
    problem, runner = every_feature(), compiled(True)
    search = portfolio.Portfolio(run_of(problem), to_ticks(problem), runner, 2)
    search.step(4.5 * runner.beam_effort)
    for (_, ticks), sequence in search.elites:
        assert sorted(sequence[:9]) == sorted(ORDER)
        assert ticks * to_ticks(problem).size == true_span(sequence)


def test_the_learner_moves_to_the_weights_that_score_best():
    learner = WeightLearner(
        to_ticks(every_feature()).cycle, run_of(every_feature()).best, np.random.default_rng(0)
    )
    for _ in range(60):
        points = [learner.draw(1) for _ in range(4)]
        learner.learn(points, [int(1000 * abs(point[0] + 2.5)) for point in points])
    assert learner.mean[0] == pytest.approx(-2.5, abs=0.2)


def test_a_budget_gives_one_result_on_any_number_of_devices(monkeypatch):
    problem, cpus = shipped("gen-5s-6t-100"), jax.local_devices(backend="cpu")
    four = jaxce.solve(problem, budget=0.8, seed=2)
    monkeypatch.setattr(devices, "find_devices", lambda _: cpus[:1])
    one = jaxce.solve(problem, budget=0.8, seed=2)
    assert (four.device, one.device, one.stop_reason) == ("4 x cpu", "1 x cpu", "budget")
    assert (one.sequence, one.history) == (four.sequence, four.history)
    assert one.span == float(simpy_model.simulate(problem, list(one.sequence)).span)
    assert one.span < jaxce.solve(problem, method="ce", samples=4096, iterations=30).span


@pytest.mark.parametrize("method", ["auto", "ce", "exact"])
def test_a_given_sequence_is_never_made_worse(method):
    problem = shipped("gen-5s-6t-100")
    good = jaxce.solve(problem, budget=0.8, seed=2)
    again = jaxce.solve(problem, method=method, initial=good.sequence, budget=0.35, iterations=1)
    assert again.span <= again.initial_span == good.span


def test_no_time_at_all_still_gives_a_schedule_and_a_bound():
    problem = shipped("gen-8s-8t-200")
    result = jaxce.solve(problem, time_limit=1e-6)
    assert (result.stop_reason, result.status) == ("time_limit", "feasible")
    assert list(result.sequence) == [at + 1 for at in even_sequence(np.array(problem.trips))]
    assert 0 < result.lower_bound < result.span


def test_a_proof_ends_the_search_before_jax_is_needed(monkeypatch):
    monkeypatch.delattr(auto, "_portfolio")
    result = jaxce.solve(every_feature(), time_limit=600)
    assert (result.stop_reason, result.span) == ("proof", best_from(0))


def test_ctrl_c_while_the_result_is_scored_loses_nothing(monkeypatch):
    def interrupt(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr("jaxce.search.incumbent.timetable", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        jaxce.solve(shipped("paper-10-10"), time_limit=600)
    assert caught.value.result.span == 153.36


def test_spare_silos_share_a_shape_and_change_no_span():
    def with_copies(count):
        copies = [every_feature().silos[0].replace(trips=1)] * count
        return to_scoring(
            every_feature().replace(silos=[*every_feature().silos, *copies]), ["span"]
        )

    nine, ten, eleven = (with_copies(count).model for count in (5, 6, 7))
    assert shapes.shape_of(nine) == shapes.shape_of(ten) != shapes.shape_of(eleven)
    sequence = np.array(even_sequence(nine.cycle.trips))[:, None]
    wider = shapes.with_spare_silos(nine)
    assert len(wider.cycle.trips) == 10
    assert score(wider, ["span"], sequence) == score(nine, ["span"], sequence)
