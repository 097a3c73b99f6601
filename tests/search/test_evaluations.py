"""`evaluations` stops every method, and counts what was really tried."""

import json

import pytest

import jaxce
from jaxce.search.clock import Clock
from jaxce.sweeps.grid import run_key
from tests.common import run_of, shipped
from tests.sweeping import problem, run, substance

PAPER = shipped("paper-10-10")


@pytest.mark.parametrize(
    ("name", "method", "batch"),
    [
        ("paper-10-10", "ce", 32),
        ("paper-10-10", "enumerate", 1),
        ("gen-3s-5t-60", "exact", 100),
        ("gen-8s-8t-200", "auto", 5000),
    ],
)
def test_a_run_stops_within_a_batch_of_its_limit_and_repeats(name, method, batch):
    first, again = (jaxce.solve(shipped(name), method=method, evaluations=100) for _ in range(2))
    assert first.stop_reason == "evaluations"
    assert 100 <= first.evaluations < 100 + batch
    assert substance(first) == substance(again)
    seconds = [point.seconds for point in first.history]
    assert 0 < seconds[0] <= seconds[-1] <= first.seconds.total and seconds == sorted(seconds)
    assert first.history[-1].best == first.value


def test_enumeration_returns_the_best_of_just_the_plans_that_it_counted():
    small = problem(trips=(3, 2))
    # In order of rank, the orders begin with all the trips to the first silo.
    orders = [1, 1, 1, 2, 2], [1, 1, 2, 1, 2], [1, 1, 2, 2, 1]
    spread = [1, 2, 1, 2, 1]  # which every search of a cycle begins with
    best = min(jaxce.evaluate(small, order).span for order in (*orders, spread))
    assert jaxce.solve(small, method="enumerate", evaluations=3).span == best
    assert jaxce.solve(small, method="enumerate", evaluations=10).stop_reason == "proof"


def test_partial_plans_count_by_their_trips():
    counted = run_of(PAPER)
    for _ in range(10):
        counted.count_trips(5, 20)
    assert counted.evaluations == 2
    # A proof passes through each of the 11 x 11 mixes of trips, most of them in several ways.
    assert jaxce.solve(PAPER, budget=1).history[-1].evaluations > 100


def test_spent_evaluations_leave_no_time_and_no_work():
    clock = Clock(budget=float("inf"), most_evaluations=10_000)
    clock.spent, clock.evaluations = 1.0, 8_000
    assert clock.left == 0.25 and clock.share_used == 0.8
    assert (clock.batches(99, 600), clock.batches(2, 600)) == (4, 2)
    assert clock.explain("time_limit") == "time_limit"
    clock.evaluations = 10_001
    assert clock.left == clock.remaining() == 0
    assert (clock.explain(clock.limit), clock.explain("proof")) == ("evaluations", "proof")


def test_runs_in_a_batch_stop_as_they_would_alone(tmp_path):
    search = {"method": "ce", "samples": 100, "evaluations": 450}
    study = run({"problems": [problem()], "search": search, "seeds": 4}, tmp_path)
    assert {(row["stop_reason"], row["evaluations"]) for row in study.rows} == {
        ("evaluations", 500)
    }
    batched = study.result(study.rows[1])
    assert batched.history == jaxce.solve(problem(), **search, seed=1).history
    assert batched.history[-1].seconds <= batched.seconds.total


def test_the_setting_is_stored_only_where_it_is_used(tmp_path):
    assert "evaluations" not in json.loads(PAPER.model_dump_json())["search"]
    assert run_key(problem()) == "cf8262f73b0d8a0f2504"  # as released
    front = jaxce.pareto(PAPER, method="enumerate", evaluations=1000)
    assert (front.format, front.status, front.stop_reason) == (3, "approximate", "evaluations")
    (tmp_path / "pareto.json").write_text(front.to_json())
    assert jaxce.load_result(tmp_path) == front
