"""The paper's method: its update, its stopping rules, and one answer per seed."""

import math

import jax
import numpy as np
import optax
import pytest

import jaxce
from jaxce import loop
from jaxce.model.cycle.population import INFEASIBLE
from jaxce.runtime import devices
from jaxce.runtime.devices import Layout
from jaxce.search.cycle.ce import driver as ce_loop
from jaxce.search.cycle.ce import iteration as ce
from tests import simpy_model
from tests.common import every_feature, run_of, shipped


def test_the_update_on_a_worked_case():
    # Four elites: 122, 122, 212 and 221.
    counts = np.array([[2, 2], [1, 3], [1, 3]], np.int32)
    before = np.tile(np.float32([1 / 3, 2 / 3]), (3, 1))
    silo_1 = [0.6 * 0.5 + 0.4 / 3, 0.6 * 0.25 + 0.4 / 3, 0.6 * 0.25 + 0.4 / 3]
    after = ce.update(before, counts, 0.6)
    np.testing.assert_allclose(after, np.transpose([silo_1, 1 - np.array(silo_1)]), rtol=1e-6)
    assert (ce.update(before, 0 * counts, 0.6) == before).all()


@pytest.mark.parametrize(
    ("samples", "elite", "sampler"),
    [
        (300, 0.1, "feasible"),
        (1000, 0.03, "feasible"),
        (5, 0.01, "feasible"),
        (900, 0.02, "relaxed"),
    ],
)
def test_an_iteration_is_equation_3_over_all_sequences_at_or_below_gamma(samples, elite, sampler):
    problem, key = every_feature(), jax.random.key(5)
    before = jaxce.ce_init(problem, key)
    drawn = np.asarray(jaxce.sample(problem, key, before.probabilities, 1000, sampler=sampler))
    drawn = drawn[:samples]
    feasible = (np.sort(drawn) == np.repeat([1, 2, 3, 4], problem.trips)).all(axis=1)
    spans = np.full(samples, np.inf)
    spans[feasible] = [simpy_model.simulate(problem, row).span for row in drawn[feasible].tolist()]
    gamma = np.sort(spans)[math.ceil(round(elite * samples, 9)) - 1]
    shares = (drawn[spans <= gamma, :, None] == np.arange(1, 5)).mean(axis=0)

    after = jaxce.ce_step(
        problem, before, samples=samples, elite=elite, smoothing=0.7, sampler=sampler
    )
    assert (after.threshold, after.best_span) == (gamma, spans.min())
    assert (after.best_sequence == drawn[spans.argmin()]).all()
    expected = 0.7 * shares + 0.3 * before.probabilities
    np.testing.assert_allclose(after.probabilities, expected, atol=1e-6)


def test_the_threshold_of_too_few_feasible_spans_is_the_largest_of_them():
    spans = np.array([[7, INFEASIBLE, 3, 3, INFEASIBLE]], np.int32)
    assert [ce.kth_smallest(spans, rank) for rank in (1, 2, 3, 4)] == [3, 3, 7, 7]


def test_a_seed_gives_one_result_on_any_devices_tile_and_layout():
    problem = shipped("gen-3s-5t-60")
    session = ce_loop.Session(
        run_of(problem.replace(search=jaxce.Search(samples=1001, snapshots=())))
    )
    arguments = session.ticks.cycle, session.settings, session.start, *session.next_chunk(25)
    outcomes = []
    for count, tile, broadcast in [(1, 512, True), (2, 256, False), (4, 16, True)]:
        mesh = devices.mesh_of(jax.local_devices(backend="cpu")[:count])
        tiling = ce.Tiling(Layout(tile, broadcast), 1024 // tile, count, False)
        outcomes.append(jax.device_get(ce_loop.kernel(mesh, tiling).jitted(*arguments)))
    assert outcomes[0][0].iteration == 25
    for other in outcomes[1:]:
        jax.tree.map(np.testing.assert_array_equal, other, outcomes[0])


def test_memory_does_not_grow_with_population_times_trips():
    def scratch_bytes(samples):
        session = ce_loop.Session(run_of(shipped("gen-8s-8t-200")))
        arguments = session.ticks.cycle, session.settings, session.start, *session.next_chunk(1)
        kernel = ce_loop.kernel(
            devices.mesh_of(jax.devices()[:1]), ce.choose_tiling("cpu", samples)
        )
        return kernel.jitted.lower(*arguments).compile().memory_analysis().temp_size_in_bytes

    assert scratch_bytes(2**24) < 40 * 2**24


def test_the_history_and_the_stopping_rules():
    problem = shipped("paper-10-10")
    fixed = jaxce.solve(problem, method="ce", iterations=70, patience=1000)
    assert (fixed.stop_reason, fixed.evaluations) == ("iterations", 70 * fixed.settings.samples)
    assert [point.iteration for point in fixed.history] == list(range(1, 71))
    bests = [point.best for point in fixed.history]
    assert bests == sorted(bests, reverse=True)
    assert bests[-1] == fixed.span
    assert [snapshot.iteration for snapshot in fixed.snapshots] == [0, 10, 20]

    patient = jaxce.solve(problem, method="ce", patience=4)
    thresholds = [point.threshold for point in patient.history]
    assert patient.stop_reason == "patience"
    assert thresholds.index(min(thresholds)) == len(thresholds) - 5
    assert patient.history == fixed.history[: len(thresholds)]

    timed = jaxce.solve(problem, method="ce", patience=10**9, time_limit=0.3)
    assert timed.stop_reason == "time_limit"


@pytest.mark.oldest_jax
def test_a_schedule_is_stored_as_its_values_so_that_the_run_repeats():
    schedule = optax.linear_schedule(0.9, 0.1, 8)
    first = jaxce.solve(shipped("paper-10-10"), method="ce", iterations=12, smoothing=schedule)
    assert first.settings.smoothing == pytest.approx([0.9 - 0.1 * min(i, 8) for i in range(12)])
    again = jaxce.solve(first.problem)
    assert (again.history, again.snapshots) == (first.history, first.snapshots)


def test_the_history_is_exact_when_the_ticks_are_not():
    problem = shipped("paper-10-10").replace(port=jaxce.Port(unload=3.9 + 1e-13))
    result = jaxce.solve(problem, method="ce", iterations=25)
    true = float(simpy_model.simulate(problem, list(result.sequence)).span)
    assert min(point.best for point in result.history) == result.span == true


def test_a_relaxed_population_with_no_feasible_member_learns_nothing_and_says_so():
    with pytest.warns(UserWarning, match="no feasible sequence"):
        result = jaxce.solve(
            shipped("gen-8s-8t-200"), method="ce", sampler="relaxed", samples=9, iterations=10
        )
    assert result.snapshots[1].probabilities == result.snapshots[0].probabilities
    assert {point.best for point in result.history} == {None}
    assert result.span == float(simpy_model.simulate(result.problem, list(result.sequence)).span)


@pytest.mark.parametrize("silos", [3, 130])
def test_kept_and_redrawn_elites_give_one_result_even_if_all_tie(silos, monkeypatch):
    alike = [jaxce.Silo(outbound=2, load=0, inbound=2, trips=1 + at % 2) for at in range(silos)]
    problem = jaxce.Problem(port=jaxce.Port(unload=1), trains=jaxce.Trains(count=2), silos=alike)
    key = jax.random.key(0)
    before = jaxce.ce_init(problem, key)
    drawn = np.asarray(jaxce.sample(problem, key, before.probabilities, 300))
    shares = (drawn[:, :, None] == np.arange(1, silos + 1)).mean(axis=0)
    for room in (2**25, 0):
        monkeypatch.setattr(ce, "_MOST_KEPT", room)
        loop.cycle._step.clear_cache()
        after = jaxce.ce_step(problem, before, samples=300, smoothing=1)
        np.testing.assert_allclose(after.probabilities, shares, atol=1e-6)
        assert (after.best_sequence == drawn[0]).all()
    loop.cycle._step.clear_cache()
