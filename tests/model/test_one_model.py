"""A cycle is a network with its own rule for ties, and a plan is one thing however it comes."""

import json
from random import Random

import numpy as np
import pytest
from typer.testing import CliRunner

import jaxce
from jaxce.cli.app import app
from jaxce.model import step
from jaxce.model.cycle.exact import dues_of, exact_ticks, lateness_and_span
from jaxce.model.replay import InOrder
from jaxce.model.single import Simulation
from jaxce.model.ticks import exact_network
from jaxce.report.words.summary import summary
from tests.simpy_network import planned_networks
from tests.strategies import random_problem


def cycles(count):
    for random in map(Random, range(count)):
        problem = random_problem(random, 12)
        sequence = [at for at, trips in enumerate(problem.trips, 1) for _ in range(trips)]
        random.shuffle(sequence)
        yield problem, sequence


def test_the_cycles_own_simulation_scores_an_order_as_the_replay_does():
    for problem, sequence in cycles(300):
        result, ticks = jaxce.evaluate(problem, sequence), exact_ticks(problem)
        scores = lateness_and_span(ticks, dues_of(problem, ticks), [at - 1 for at in sequence])
        assert [*map(float, scores)] == [result.lateness, result.span]
        assert list(result.sequence) == sequence


def test_the_array_step_gives_a_tie_to_the_earlier_trip_too():
    for problem, sequence in cycles(60):
        network = exact_network(problem).network
        state = step.begin(network, (1,))
        for expected, trip in Simulation(network, state).calls(InOrder(x - 1 for x in sequence)):
            state, call = step.serve(network, state)
            state = step.send(network, state, call, np.int32([trip]))
            assert [field.item() for field in call] == list(expected)


def test_how_a_cycle_is_written_decides_who_wins_a_tie():
    silos = [{"outbound": 1, "load": 1, "inbound": back, "trips": 1} for back in (3, 2)]
    cycle = jaxce.Problem(port={"unload": 1}, trains={"count": 2, "available": [1, 0]}, silos=silos)
    listed = cycle.replace(port=None, ports=[cycle.port])
    for problem, ends in (cycle, [6, 7]), (listed, [7, 6]):
        for result in (
            jaxce.evaluate(problem, [1, 2]),
            jaxce.evaluate(problem, plan=[(2, 1), (1, 2)]),
        ):
            assert [trip.unload_end for trip in result.timetable] == ends


@pytest.mark.parametrize("format", [1, 2])
def test_an_earlier_format_gains_the_bays_and_beginnings_that_the_replay_records(format):
    results = [jaxce.evaluate(*case) for case in cycles(100)]
    if format == 2:
        results += [jaxce.evaluate(one, plan=plan) for one, plan in planned_networks(range(100))]
    for result in results:
        text = result.model_copy(update={"format": format}).to_json()
        assert "silo_bay" not in text and "scope" not in text
        assert jaxce.Result.model_validate_json(text).timetable == result.timetable


IDLE_PAYS = """
objective = "lateness"
port = { unload = 3 }
trains = { count = 3 }
silos = [
    { name = "A", outbound = 1, load = 2, inbound = 1, trips = 2, due = 9 },
    { name = "B", outbound = 1, load = 1, inbound = 2, trips = 1, due = 15 },
]
"""


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.toml").write_text(IDLE_PAYS)
    (tmp_path / "own.csv").write_text("Train,Silo\n2,A\n3,A\n2,B\n")

    def run(name, *flags):
        done = CliRunner().invoke(
            app, [name, "plan.toml", "--json", *flags], catch_exceptions=False
        )
        return jaxce.Result.model_validate(json.loads(done.stdout))

    return run


@pytest.mark.parametrize("flags", ["--budget 1", "--method enumerate"])
def test_a_table_that_leaves_a_train_idle_is_never_made_worse(command, flags):
    own = command("evaluate", "--plan", "own.csv")
    result = command("solve", "--initial", "own.csv", *flags.split())
    assert own.value == result.initial_value == result.value == 1
    assert result.bottleneck == own.bottleneck and result.scope != "orders"


def test_a_proof_says_what_it_ranges_over(command):
    by_order = command("solve", "--budget", "1")
    assert (by_order.value, by_order.status, by_order.scope) == (4, "optimal", "orders")
    assert "among orders" in " ".join(summary(by_order, None).split())
    # Holding the small train for an hour would let the urgent load through.
    silos = [
        {"outbound": 1, "load": 1, "inbound": 1, "trips": 1, "due": 30, "trains": ["Small"]},
        {"outbound": 2, "load": 1, "inbound": 1, "trips": 1, "due": 9, "trains": ["Large"]},
    ]
    trains = [{"name": name, "count": 1} for name in ("Small", "Large")]
    problem = jaxce.Problem(objective="lateness", port={"unload": 5}, trains=trains, silos=silos)
    result = jaxce.solve(problem, method="enumerate")
    assert (result.value, result.status, result.scope) == (4, "optimal", "unheld")
    assert "as soon as it is ready" in " ".join(summary(result, None).split())


def test_a_plan_has_one_bottleneck_however_it_is_given():
    for problem, sequence in cycles(40):
        by_order = jaxce.evaluate(problem, sequence)
        plan = [(1, silo) for silo in sequence]
        others = (
            jaxce.evaluate(problem, plan=plan),
            jaxce.solve(problem, initial=plan, time_limit=1e-6),
        )
        assert [one.bottleneck for one in others] == [by_order.bottleneck] * 2
