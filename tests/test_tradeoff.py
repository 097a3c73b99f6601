"""`pareto` against brute force on the independent SimPy model."""

from functools import cache
from itertools import permutations

import jax
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import jaxce
from jaxce import InputError, Port, Problem, Silo, Trains, tradeoff
from jaxce.front import OBJECTIVES
from jaxce.model.cycle.objectives import to_scoring
from jaxce.model.cycle.unrank import ranking
from jaxce.runtime import devices
from jaxce.search.clock import Clock
from jaxce.search.cycle.exact import enumeration
from jaxce.search.cycle.fronts import explore, steering
from jaxce.search.cycle.fronts.start import Front
from jaxce.search.run import Run
from tests.common import every_feature, shipped
from tests.model.cycle.test_objectives import reads_as_decimals
from tests.simpy_model import simulate
from tests.strategies import examples, problems

THREE = ("span", "lateness", "delivery")


def dated(trips=(7, 5, 3), unload=2.37):
    times = (5.74, 6.4, 7.97, 45), (9.52, 5.3, 12.46, 70.005), (3.18, 7.1, 4.02, 30)
    silos = [
        Silo(outbound=outbound, load=load, inbound=inbound, due=due, trips=count)
        for (outbound, load, inbound, due), count in zip(times, trips, strict=True)
    ]
    return Problem(port=Port(unload=unload), trains=Trains(count=4), silos=silos)


@cache
def exact_front():
    return jaxce.pareto(dated(), THREE)


def by_simpy(problem, names, sequence):
    outcome = simulate(problem, sequence)
    return tuple(getattr(outcome, name) for name in names)


def unbeaten(points):
    def beats(one, other):
        return one != other and all(a <= b for a, b in zip(one, other, strict=True))

    return sorted(p for p in set(points) if not any(beats(other, p) for other in points))


def assert_is_a_true_front(result):
    points = [by_simpy(result.problem, result.objectives, each.sequence) for each in result.front]
    assert points == unbeaten(points)
    assert result.scores == tuple(tuple(map(float, point)) for point in points)


@examples(30)
@given(problems(max_trips=6), st.permutations(OBJECTIVES), st.integers(2, 3))
def test_small_problems_get_the_front_of_brute_force(problem, order, count):
    problem = problem.replace(silos=[silo.replace(due=silo.due or 0.337) for silo in problem.silos])
    assume(reads_as_decimals(problem.model_dump()))
    names = tuple(order[:count])
    trips = [at for at, needed in enumerate(problem.trips, 1) for _ in range(needed)]
    expected = unbeaten({by_simpy(problem, names, each) for each in set(permutations(trips))})
    result = jaxce.pareto(problem, names)
    assert result.status == "exact"
    assert [by_simpy(problem, names, point.sequence) for point in result.front] == expected
    assert_is_a_true_front(result)


def test_enumeration_on_devices_agrees_with_numpy(monkeypatch):
    on_host = exact_front()
    monkeypatch.setattr(enumeration, "_NUMPY_STEPS", 0)
    monkeypatch.setattr(enumeration, "_SLICE_STEPS", 2**18)
    with jax.transfer_guard("disallow"):
        on_devices = jaxce.pareto(dated(), THREE)
    assert (on_devices.status, on_devices.device) == ("exact", "4 x cpu")
    assert on_host.device == "cpu" and on_host.front == on_devices.front
    assert_is_a_true_front(on_devices)


@pytest.mark.oldest_jax
def test_ce_finds_the_exact_front_and_does_not_claim_to():
    with jax.transfer_guard("disallow"):
        result = jaxce.pareto(dated(), THREE, method="ce", iterations=40)
    assert len(result.front) > 10
    assert result.scores == exact_front().scores
    assert (result.status, result.stop_reason) == ("approximate", "iterations")


def test_a_seed_gives_the_same_front_on_any_devices_with_or_without_x64(monkeypatch):
    def front(seed):
        settings = {"iterations": 9, "samples": 5000, "seed": seed}
        return jaxce.pareto(dated((30, 25, 15)), ["lateness", "span"], **settings).front

    on_three = front(1)
    assert front(2) != on_three
    monkeypatch.setattr(devices, "find_devices", lambda _: jax.local_devices()[:2])
    with jax.enable_x64():
        assert front(1) == on_three


def test_times_too_fine_for_the_search_are_scored_exactly_and_the_archive_is_bounded(monkeypatch):
    monkeypatch.setattr(tradeoff, "ARCHIVE_POINTS", 8)
    result = jaxce.pareto(dated(unload=2.37000000001), THREE, method="ce", iterations=3)
    assert 4 < len(result.front) <= 8
    assert_is_a_true_front(result)


def front_run(problem, scoring):
    return Run(problem, Front(problem, scoring), Clock())


def test_a_matrix_learns_from_distinct_points_only():
    problem = dated((1, 1, 0))
    problem = problem.replace(search=problem.search.replace(elite=0.1, smoothing=0.5))
    steered = steering.Steering(front_run(problem, to_scoring(problem, THREE)), 1, 16)
    # The best point comes ten times over, and the two elites are it and the next best.
    scores = np.tile(10**5 + np.array([0] * 10 + list(range(100, 1100, 100))), (3, 1))
    steered.matrices[0] = [[1, 0, 0], [0, 1, 0]]
    steered._learn(0, scores, np.array([[0, 1]] * 10 + [[1, 0]] * 10))
    assert steered.matrices[0].tolist() == [[0.75, 0.25, 0], [0.25, 0.75, 0]]


@pytest.mark.parametrize("method", ["ce", "enumerate"])
def test_a_run_cut_short_gives_true_points_and_no_proof(method):
    def interrupt(done, points):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        jaxce.pareto(dated(), THREE, method=method, progress=interrupt)
    timed_out = jaxce.pareto(dated(), THREE, method=method, time_limit=1e-6)
    for result, reason in (caught.value.result, "interrupted"), (timed_out, "time_limit"):
        assert (result.status, result.stop_reason) == ("approximate", reason)
        assert_is_a_true_front(result)


def test_the_kernels_lower_for_a_gpu():
    problem = every_feature()
    problem = problem.replace(silos=[silo.replace(due=20) for silo in problem.silos])
    scoring, mesh = to_scoring(problem, THREE), devices.mesh_of(jax.local_devices()[:2])
    layout, table = devices.Layout(128, broadcast=False), ranking(scoring.model.cycle.trips)
    plan = steering.Steering(front_run(problem, scoring), 4, 16).next_round()
    ranks = table, np.int32(9), np.zeros(2, np.int32)
    for kernel, arguments in (
        (explore.kernel(mesh, layout, THREE, 16).jitted, plan),
        (enumeration.kernel(mesh, layout, THREE, 9).jitted, ranks),
    ):
        text = jax.export.export(kernel, platforms=["cuda"])(
            scoring.model, *arguments
        ).mlir_module()
        assert "stablehlo.while" in text and "callback" not in text


def test_the_gpu_layout_proposes_what_the_cpu_layout_does():
    scoring, mesh = to_scoring(dated(), THREE), devices.mesh_of(jax.local_devices()[:1])
    origin, _, tiles = steering.Steering(front_run(dated(), scoring), 2, 4).next_round()
    broadcast, mapped = (
        explore.kernel(mesh, devices.Layout(128, on_cpu), THREE, 4).jitted(
            scoring.model, origin, np.int32(2), tiles
        )
        for on_cpu in (True, False)
    )
    assert all(map(np.array_equal, broadcast, mapped))
    assert (np.sort(mapped[0], axis=2) == np.repeat([0, 1, 2], dated().trips)[:, None]).all()


@pytest.mark.parametrize(
    "objectives, settings, words",
    [
        ("span,lateness", {}, "lateness needs due dates"),
        ("span,queuing", {}, "did you mean 'queueing'"),
        (["span"], {}, "two or three"),
        (OBJECTIVES, {}, "two or three"),
        ("span, Span", {}, "named twice"),
        (None, {"method": "enumerate"}, "too many to enumerate"),
        (None, {"budget": 1}, "no such setting"),
        (None, {"samples": 2**28}, "use at most"),
    ],
)
def test_bad_requests_are_explained(objectives, settings, words):
    with pytest.raises(InputError, match=words):
        jaxce.pareto(shipped("paper-50-50"), objectives, **settings)


def test_the_harvest_trades_span_against_lateness():
    result = jaxce.pareto(shipped("harvest"), iterations=3)
    assert result.objectives == ("span", "lateness")
    assert len(result.front) >= 5
    assert_is_a_true_front(result)


def test_five_dump_bays_are_all_that_sets_the_two_mines_apart():
    one, five = shipped("north-pit"), shipped("north-pit-five-bays")
    assert (five.silos, five.port) == (one.silos, one.port.replace(bays=5))
    assert five.trains == one.trains.replace(available=0)


def test_a_cycle_that_is_written_as_a_network_gets_its_own_lateness():
    silos = [
        {"outbound": 2, "inbound": 1, "load": 1, "trips": 1, "due": 5},
        {"outbound": 1, "inbound": 1, "load": 1, "trips": 1, "due": 6},
    ]
    trains = {"count": 2, "available": [1, 0]}
    problem = Problem(trains=trains, ports=[{"name": "A", "unload": 1}], silos=silos)
    result = jaxce.pareto(problem, method="enumerate")
    assert (result.scores, result.status) == (((6, 1),), "approximate")
    assert jaxce.evaluate(problem, result.front[0].sequence).lateness == 1
