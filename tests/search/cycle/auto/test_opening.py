"""What `auto` searches with before it has kernels."""

from itertools import count

import numpy as np
import pytest
from hypothesis import given

import jaxce
from jaxce.model.cycle import step
from jaxce.model.cycle.single import Simulation
from jaxce.search.clock import Clock
from jaxce.search.cycle.auto.greedy import reordered
from jaxce.search.cycle.auto.host_beam import HostBeam
from jaxce.search.cycle.auto.opening import Opening
from jaxce.search.cycle.orders import even_sequence
from jaxce.solving.start import start_run
from tests import simpy_model
from tests.brute_force import least_span
from tests.common import shipped
from tests.strategies import examples, problems, scheduled_problems


def true_span(problem, sequence):
    return simpy_model.simulate(problem, [silo + 1 for silo in sequence]).span


def opening_of(problem):
    return Opening(start_run(problem.replace(search=problem.search.replace(time_limit=10**6))))


def beam_of(opening, kept, width):
    beam = HostBeam(opening.cycle, kept, width, opening.learner.weights(opening.learner.mean))
    while beam.trip < opening.length:
        beam.extend()
    return beam.best()


@examples(80)
@given(scheduled_problems(max_trips=12))
def test_one_sequence_in_python_reaches_the_state_of_the_step(scheduled):
    problem, sequence = scheduled
    cycle, silos = start_run(problem).best.grid.cycle, [silo - 1 for silo in sequence]
    state = step.begin(cycle, (1,))
    for trip, silo in enumerate(silos):
        state = step.send(cycle, state, trip, np.array([silo]))[0]
        for ours, theirs in zip(Simulation(cycle, silos[: trip + 1]).state(), state, strict=True):
            assert ours.tolist() == theirs[..., 0].tolist()


@examples(50)
@given(problems(max_trips=12))
def test_every_offer_is_a_whole_sequence_with_its_true_span(problem):
    opening = opening_of(problem)
    for _ in range(3):
        opening.advance()
    opening.cut_off()
    best = opening.run.best
    assert sorted(best.sequence) == sorted(even_sequence(best.grid.cycle.trips))
    assert best.span == true_span(problem, best.sequence)


@pytest.mark.parametrize("kept", [[], [1, 1, 0]])
def test_a_wide_beam_finds_the_best_ending(kept):
    problem = shipped("paper-10-10")
    problem = problem.replace(silos=[silo.replace(trips=6) for silo in problem.silos])
    opening = opening_of(problem)
    sequence, size = beam_of(opening, kept, 512), opening.run.best.grid.size
    assert sequence[: len(kept)] == kept
    assert true_span(problem, sequence) == least_span(opening.cycle, kept) * size


def test_each_stage_gains_on_the_last_even_if_it_is_cut_off():
    problem = shipped("gen-15s-12t-300")
    opening, looks = opening_of(problem), count()
    best, even = opening.run.best, even_sequence(opening.cycle.trips)
    unit = float(opening.cycle.unload)
    halted, _ = reordered(opening.cycle, even, 0, unit, lambda: next(looks) < 3)
    assert halted[250:] == even[250:]
    greedy = best.span
    assert greedy < true_span(problem, halted) < true_span(problem, even)
    opening._beam = beam = opening._choose()
    while beam.trip < 270:
        beam.extend()
    opening.cut_off()
    assert best.sequence[:270] == beam.best()
    assert best.span < greedy
    assert true_span(problem, beam_of(opening, [], 16)) < 1.015 * best.span_bound


def solved_at(monkeypatch, elapsed, pass_seconds):
    """With a limit of 1 s, a clock that stands at `elapsed`, and a machine of this speed."""
    monkeypatch.setattr(Clock, "elapsed", elapsed)
    monkeypatch.setattr(Opening, "pass_seconds", pass_seconds)
    result = jaxce.solve(shipped("gen-8s-8t-200"), time_limit=1)
    assert result.stop_reason == "time_limit"
    return result


@pytest.mark.parametrize(("elapsed", "evaluations"), [(1.1, 13), (1.4, 0)])
def test_the_greedy_pass_is_made_even_just_after_the_limit(monkeypatch, elapsed, evaluations):
    # Two whole plans, and twelve choices for all but the last few of the 200 trips.
    assert solved_at(monkeypatch, elapsed, pass_seconds=1).evaluations == evaluations


def test_so_is_a_first_beam_if_the_machine_is_fast_enough(monkeypatch):
    fast, slow = (solved_at(monkeypatch, 1.1, seconds) for seconds in (0.05, 1))
    assert fast.evaluations > slow.evaluations
    assert fast.span <= slow.span
