"""The exact method proves only true optima, and leaves a schedule and a bound when it cannot."""

import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxce
from jaxce import Port, Problem, Silo, Trains
from jaxce.model.cycle.exact import exact_ticks
from jaxce.search.cycle.exact import layers
from jaxce.search.cycle.exact.layers import Pass
from jaxce.search.cycle.exact.partial_schedules import extend, prospects, root
from jaxce.search.cycle.exact.prover import Prover, search
from jaxce.search.cycle.orders import even_sequence
from jaxce.solving.start import start_run
from tests import simpy_model
from tests.brute_force import least_span
from tests.common import CONFIGS, run_of, shipped
from tests.simpy_model import optimum, simulate
from tests.strategies import examples, problems, scheduled_problems

THREE_SILO_OPTIMUM = 439.71


def config(name):
    return jaxce.load(CONFIGS / f"{name}.toml")


def untimed_run(name):
    run = start_run(config(name))
    run.clock.seconds = math.inf
    return run


@examples(30)
@given(problems(max_trips=5))
def test_a_proven_span_is_the_least_that_simpy_finds(problem):
    result = jaxce.solve(problem, method="exact", budget=10)
    assert (result.status, result.stop_reason) == ("optimal", "proof")
    assert result.span == result.lower_bound == float(optimum(problem))


@examples(100)
@given(problems(max_trips=11))
def test_the_search_proves_the_optimum_with_no_bound_to_start_from(problem):
    run = run_of(problem)
    assert search(run, "cpu") == "proof"
    assert (
        run.best.span_bound == run.best.span == least_span(run.best.grid.cycle) * run.best.grid.size
    )
    assert simulate(problem, [silo + 1 for silo in run.best.sequence]).span == run.best.span


@examples(60)
@given(problems(max_trips=10), st.integers(1, 3))
def test_a_narrow_pass_never_claims_too_much(problem, width):
    run = run_of(problem)
    ticks = Prover(run).ticks
    best = least_span(ticks.cycle) * ticks.size
    assert all(run.best.span_bound <= best for _ in Pass(run, ticks, width, pull=1).steps())
    assert run.best.span_bound <= best <= run.best.span < math.inf


@examples(50)
@given(scheduled_problems(max_trips=7))
def test_no_completion_of_a_state_ends_before_its_bound(case):
    cycle, sequence = exact_ticks(case[0]).cycle, np.array(case[1]) - 1
    state = root(cycle)
    for made, silo in enumerate(sequence[:, None], 1):
        state = extend(cycle, state, made - 1, np.zeros(1, int), silo)
        bound = prospects(cycle, state, len(sequence) - made).bound[0]
        best = least_span(cycle, sequence[:made])
        assert bound <= best if made < len(sequence) else bound == best


@pytest.mark.parametrize(
    ("name", "span"),
    [
        ("paper-12-12", 181.47),
        ("paper-7-18", 202.27),
        ("paper-25-15", 286.34),
        ("paper-50-50", 718.26),
    ],
)
def test_the_papers_problems_are_proven_within_two_units_of_work(name, span):
    result = jaxce.solve(config(name), method="exact", budget=2)
    assert (result.span, result.lower_bound, result.status) == (span, span, "optimal")


def test_a_proof_resumes_where_it_stopped():
    run = untimed_run("gen-3s-5t-60")
    prover, bounds = Prover(run), []
    while prover.advance(0.3, affordable=20) > 0 and len(bounds) < 20:
        bounds.append(run.best.span_bound)
    assert len(bounds) > 2
    assert bounds == sorted(bounds)
    assert float(run.best.span_bound) == float(run.best.span) == THREE_SILO_OPTIMUM


def test_a_hopeless_proof_gives_up_and_then_costs_nothing():
    run = untimed_run("gen-15s-12t-300")
    prover = Prover(run)
    assert (prover.advance(5), prover.spent) == (math.inf, 0)
    run.best.offer_order(even_sequence(run.best.grid.cycle.trips))
    assert prover.advance(5) == math.inf
    spent = prover.spent
    assert 0 < spent < 0.3
    assert (prover.advance(5), prover.spent) == (math.inf, spent)


def test_a_hopeless_proof_still_tightens_the_bound_where_silos_close():
    silos = [Silo(outbound=7, load=1 + at / 10, inbound=7, trips=9, open=(7, 9)) for at in range(7)]
    run = start_run(Problem(port=Port(unload=0.5), trains=Trains(count=3), silos=silos))
    run.clock.seconds = math.inf
    assert run.best.span_bound < 19 * 24
    Prover(run).advance(0.05)
    # A train loads at most once a day, and makes 21 trips.
    assert run.best.span_bound > 20 * 24


def test_a_budget_gives_the_same_unproven_result_every_time():
    first, second = (jaxce.solve(config("gen-3s-5t-60"), method="exact", budget=0.4) for _ in "12")
    assert (first.status, first.stop_reason) == ("feasible", "budget")
    assert first.lower_bound < THREE_SILO_OPTIMUM <= first.span
    for field in ("sequence", "lower_bound", "evaluations", "history"):
        assert getattr(first, field) == getattr(second, field)


def test_running_out_of_memory_leaves_a_schedule_and_a_bound(monkeypatch):
    monkeypatch.setattr(layers, "MEMORY", 2**18)
    result = jaxce.solve(config("gen-3s-5t-60"), method="exact", budget=100)
    assert (result.status, result.stop_reason) == ("feasible", "memory")
    assert result.lower_bound < THREE_SILO_OPTIMUM <= result.span


def test_the_search_stops_at_the_first_pause_after_the_time_limit():
    run, pauses = untimed_run("gen-8s-8t-200"), []

    def run_out_at_the_fifth(*progress):
        pauses.append(progress)
        run.clock.seconds = 1e-9 if len(pauses) >= 5 else math.inf

    run.progress = run_out_at_the_fifth
    assert search(run, "cpu") == "time_limit"
    assert len(pauses) == 5
    assert run.best.span_bound < run.best.span < math.inf


def test_no_time_at_all_still_gives_a_schedule():
    result = jaxce.solve(config("north-pit"), method="exact", time_limit=1e-6)
    assert (result.stop_reason, len(result.sequence)) == ("time_limit", 240)


def test_the_exact_method_needs_no_jax():
    code = (
        "import sys, jaxce; jaxce.solve(jaxce.load(sys.argv[1]), method='exact', budget=1);"
        "sys.exit('jax' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, CONFIGS / "paper-10-10.toml"], check=True)


def test_a_pass_that_is_cut_off_offers_its_trips_completed(monkeypatch):
    run = run_of(problem := shipped("gen-5s-6t-100"))
    narrow = Pass(run, run.best.grid, 8, 1.0)
    monkeypatch.setattr(run.clock, "remaining", lambda: 90 - narrow.trip)
    next(work for work in narrow.steps() if run.clock.remaining() <= 0)
    sequence = [silo + 1 for silo in run.best.sequence]
    assert run.best.span == simpy_model.simulate(problem, sequence).span
    assert run.best.span < jaxce.solve(problem, time_limit=1e-6).span
