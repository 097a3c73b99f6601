"""Cross entropy over dispatch rules: by `solve`, by `ce_step`, and by ask and tell."""

import jax
import numpy as np
import pytest

import jaxce
from jaxce.environment.tables import set_up
from jaxce.runtime import devices
from jaxce.search.clock import Clock
from jaxce.search.cycle.ce.sizing import population_of
from jaxce.search.network.ce import driver, iteration
from tests.common import shipped
from tests.simpy_network import check_result

GRAIN = shipped("grain-1p-6s-6t")
SETTINGS = {"method": "ce", "samples": 1000, "iterations": 4, "seed": 5}


def thresholds_of(result):
    return [point.threshold for point in result.history]


def test_the_elite_is_that_of_a_sort_with_ties_included():
    costs = np.random.default_rng(0).integers(-3, 3, (4, 3, 128), np.int32)
    costs[3, :, 100:] = iteration.INFEASIBLE
    listed = [tuple(row) for row in costs.swapaxes(1, 2).reshape(-1, 3).tolist()]
    for rank in 1, 37, 484:
        elite, threshold = jax.jit(iteration.select)(costs, np.int32(rank))
        assert tuple(threshold.tolist()) == sorted(listed)[rank - 1]
        assert elite.ravel().tolist() == [row <= sorted(listed)[rank - 1] for row in listed]


def test_a_seed_repeats_on_any_devices_and_in_any_slices(monkeypatch):
    settings = SETTINGS | {"samples": 20_000, "iterations": 2}
    many = jaxce.solve(GRAIN, **settings)
    check_result(many)
    cpus = jax.local_devices(backend="cpu")
    monkeypatch.setattr(devices, "cores", lambda: cpus[:1])
    one = jaxce.solve(GRAIN, **settings)
    assert (one.timetable, one.snapshots) == (many.timetable, many.snapshots)


def test_the_result_is_what_it_found_unless_the_user_gave_better():
    first = jaxce.solve(GRAIN, time_limit=1e-6)
    draws = [
        jaxce.solve(GRAIN, method="ce", samples=1, iterations=1, seed=seed) for seed in range(6)
    ]
    assert all(each.value == each.history[0].threshold for each in draws)
    worst = max(draws, key=lambda each: each.value)
    assert worst.value > first.value
    again = jaxce.solve(GRAIN, method="ce", samples=1, iterations=1, seed=worst.seed, initial=first)
    assert again.value == first.value


def test_snapshots_end_with_the_last_matrix_and_are_stored(tmp_path):
    result = jaxce.solve(GRAIN, **SETTINGS)
    assert [snapshot.iteration for snapshot in result.snapshots] == [0, 4]
    last = np.array(result.snapshots[-1].probabilities)
    assert last.shape == (jaxce.Environment(GRAIN).dimension, len(result.snapshots[-1].levels))
    assert last.sum(axis=1) == pytest.approx(1, abs=1e-3)
    (tmp_path / "result.json").write_text(result.to_json())
    assert jaxce.load_result(tmp_path).snapshots == result.snapshots
    assert jaxce.plot_probabilities(result).get_ylim() == (-4, 4)


def test_an_iteration_that_is_cut_short_still_counts_its_plans(monkeypatch):
    call, calls = Clock.call, iter(range(4))  # two slices, the update, and one slice more
    monkeypatch.setattr(
        Clock, "call", lambda *both: None if next(calls, None) is None else call(*both)
    )
    result = jaxce.solve(GRAIN, **SETTINGS | {"samples": 20_000})
    assert result.stop_reason == "time_limit" and 20_000 < result.evaluations < 40_000
    last = result.history[-1]
    assert (last.evaluations, last.best, last.threshold) == (result.evaluations, result.value, None)
    assert [snapshot.iteration for snapshot in result.snapshots] == [0, 1]


def test_a_replan_keeps_its_past_and_gains_on_the_rest():
    earlier = jaxce.solve(GRAIN, method="ce", samples=1, iterations=1)
    steady = jaxce.solve(GRAIN, keep=earlier, now=70, **SETTINGS)
    result = jaxce.solve(GRAIN, keep=earlier, now=70, change_cost=0, **SETTINGS)
    assert result.value <= steady.value <= earlier.value
    check_result(result)
    kept = [trip for trip in earlier.timetable if trip.depart < 70]
    assert [(x.train, x.silo, x.depart) for x in result.timetable[: len(kept)]] == [
        (x.train, x.silo, x.depart) for x in kept
    ]
    assert result.value < earlier.value and result.value <= min(thresholds_of(result))


@pytest.mark.parametrize("changes", [{}, {"objective": "tonnes", "until": 90}])
def test_a_replan_with_nothing_left_compiles_nothing(monkeypatch, changes):
    problem = GRAIN.replace(**changes)
    earlier = jaxce.solve(problem, time_limit=1e-6)
    monkeypatch.setattr(driver, "Engine", None)
    result = jaxce.solve(problem, keep=earlier, now=earlier.span + 50, **SETTINGS)
    assert (result.timetable, result.stop_reason) == (earlier.timetable, "proof")


def test_ask_and_tell_with_the_spans_repeat_solve():
    alone, state = jaxce.solve(GRAIN, **SETTINGS), jaxce.ce_init(GRAIN, jax.random.key(5))
    for threshold in thresholds_of(alone):
        spans = jaxce.batch_scores(GRAIN, jaxce.ce_ask(GRAIN, state, samples=1000)).span
        state = jaxce.ce_tell(GRAIN, state, spans)
        assert state.threshold == pytest.approx(threshold)
    np.testing.assert_allclose(state.probabilities, alone.snapshots[-1].probabilities, atol=1e-4)


def test_steps_keep_the_plan_with_the_most_tonnes():
    problem = GRAIN.replace(objective="tonnes", until=90)
    state, tonnes = jaxce.ce_init(problem, jax.random.key(5)), []
    for _ in range(12):
        state = jaxce.ce_step(problem, state, samples=1, smoothing=0.1)
        best = jaxce.evaluate(problem, plan=jaxce.decode(problem, state.best_sequence))
        tonnes.append(float(state.threshold))  # of the only candidate
        assert best.value == max(tonnes) and state.best_span == pytest.approx(best.span)
    check_result(best)
    assert tonnes != sorted(tonnes) and tonnes[0] < max(tonnes)


def test_the_default_population_grows_with_the_time_limit():
    problem = shipped("grain-2p-12s-10t")
    sizes = [
        population_of(problem.replace(search={"time_limit": seconds})).samples
        for seconds in (0.01, 1, 10, 100)
    ]
    assert sizes[0] == 256 and sizes == sorted(set(sizes))


def test_a_cpu_has_one_kernel_for_all_usual_populations():
    length = set_up(GRAIN)[1]
    shapes = {driver.choose_shape("cpu", share, length) for share in (1, 1000, 10**6)}
    assert len(shapes) == 1
