"""The searches of a network: every plan is SimPy's, and every proof is brute force's."""

from itertools import islice
from random import Random

import jax
import numpy as np
import pytest

import jaxce
from jaxce import InputError
from jaxce.model import mask
from jaxce.model.plan import from_picks
from jaxce.model.ticks import to_network
from jaxce.runtime import devices
from jaxce.search.network import start
from jaxce.search.network.auto import passes
from jaxce.search.network.auto.batches import OnDevices, OnHost
from jaxce.search.network.auto.beams import Beams
from jaxce.search.network.auto.rule import Rule
from jaxce.search.network.enumeration import Proof, log10_plans
from jaxce.solving.start import Replan, start_run
from scripts.generate import small_networks
from tests.common import python, shipped
from tests.simpy_network import (
    best_value,
    check_result,
    planned_networks,
    random_network,
    random_plan,
    simulate_plan,
    value_of,
)

SMALL = "grain-1p-6s-6t"


def test_enumeration_finds_the_optimum_of_brute_force():
    for random in map(Random, range(30)):
        problem = random_network(random, 3, 2, 3, 2, endless=False)
        if (truth := best_value(problem)) is None:
            with pytest.raises(InputError, match="no plan was found"):
                jaxce.solve(problem, method="enumerate")
        elif truth or problem.objective != "tonnes":
            result = jaxce.solve(problem, method="enumerate")
            assert (result.value, result.status) == (float(truth), "optimal")
            check_result(result)


def test_a_hopeless_enumeration_is_refused():
    with pytest.raises(InputError, match="too many to enumerate"):
        jaxce.solve(shipped(SMALL), method="enumerate")


def ends_of(beams, engine, count=512):
    """Each lane's outcome and picks, under the rule's first weights."""
    numbers = beams.weights.numbers(beams.weights.mean[None].repeat(count, 0), beams.target)
    numbers[:, 7] = 5  # noise
    streams = np.arange(count, dtype=np.uint32) * np.uint32(2654435761)
    run = engine.prepare(beams.tariff, numbers.astype(np.float32), streams)
    return list(passes.rollouts(run, beams.root, count))[-1]


def assert_lanes_are_simpys(problem, ticks, finish):
    unit = -ticks.mass if problem.objective == "tonnes" else ticks.size
    for (missed, value, *_), picks in zip(finish.outcomes[:4].tolist(), finish.picks, strict=False):
        plan = [(x.train + 1, x.pile + 1, x.port + 1) for x in from_picks(picks)]
        if not missed:
            assert value * unit == value_of(problem, simulate_plan(problem, plan))


def beamss(seeds):
    for problem, plan in planned_networks(seeds, trips=16):
        if (ticks := to_network(problem)).exact:
            yield problem, ticks, Beams(start_run(problem, initial=plan), ticks)


def test_the_rule_makes_only_plans_that_keep_the_rules():
    for problem, ticks, beams in beamss(range(40)):
        assert_lanes_are_simpys(problem, ticks, ends_of(beams, OnHost(Rule, ticks.network), 4))


@pytest.mark.oldest_jax
@pytest.mark.parametrize("objective", ["lateness", "tonnes"])
def test_the_devices_keep_the_rules_with_every_feature(objective):
    def has_all(network):
        calendars = network.silos.calendar, network.ports.calendar, network.outages
        return all(calendars) and len(network.silos.vacant) > 1 and len(network.kind) > 1

    problem, ticks, beams = next(
        case
        for case in beamss(range(2000))
        if case[0].objective == objective and has_all(case[1].network)
    )
    cpus = jax.local_devices(backend="cpu")[:2]
    engine = OnDevices(Rule, ticks.network, cpus, beams.tariff, beams.weights.size)
    finish = ends_of(beams, engine)
    assert (finish.outcomes[:4, 0] == 0).any()
    assert_lanes_are_simpys(problem, ticks, finish)


def test_auto_beats_ce_which_beats_the_first_plan_and_a_budget_repeats(monkeypatch):
    problem, cpus = shipped(SMALL), jax.local_devices(backend="cpu")
    first = jaxce.solve(problem, time_limit=1e-6)
    ce = jaxce.solve(problem, method="ce", samples=1000, iterations=40, snapshots=[0, 30])
    auto = jaxce.solve(problem, budget=0.7, seed=3)
    for result in first, ce, auto:
        check_result(result)
    assert auto.value < ce.value < first.value < 1.15 * auto.bound
    assert (ce.evaluations, len(ce.history), len(ce.snapshots)) == (40_000, 40, 2)
    assert ce.history[-1].threshold < ce.history[0].threshold
    again = jaxce.solve(problem, budget=0.1, initial=auto)
    assert again.value <= again.initial_span == auto.value
    monkeypatch.setattr(devices, "find_devices", lambda _: cpus[:1])
    assert jaxce.solve(problem, budget=0.7, seed=3).timetable == auto.timetable


def test_ctrl_c_keeps_the_best_plan():
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        jaxce.solve(shipped(SMALL), budget=100, progress=interrupt)
    assert caught.value.result.stop_reason == "interrupted"
    check_result(caught.value.result)


def test_the_first_plan_of_a_shift_needs_no_jax_and_ends_within_it():
    script = """
import sys, jaxce
result = jaxce.solve(jaxce.load('configs/north-pit-shift.toml'), time_limit=1e-6)
assert 'jax' not in sys.modules and result.span <= 240 and result.value > 15_280
"""
    assert python("-c", script).stderr == ""


def test_the_rule_tells_apart_more_silos_than_fit_in_a_byte():
    silos = [{"outbound": 1 + at % 7, "load": 1, "inbound": 2, "trips": 0} for at in range(300)]
    for silo in silos[-40:]:
        silo["trips"] = 1
    problem = jaxce.Problem(port={"unload": 1}, trains={"count": 4}, silos=silos)
    old = jaxce.solve(problem, time_limit=1e-6)
    run = start_run(problem, initial=Replan(old, 5.0))
    ticks = start.search_ticks(run.best)
    finish = ends_of(Beams(run, ticks), OnHost(Rule, ticks.network), 2)
    assert finish.outcomes[:, 0].tolist() == [0, 0]
    assert len(from_picks(finish.picks[0])) == 40 - len(run.best.begun.rows)


def test_pruning_never_loses_the_best_plan(monkeypatch):
    def best_costs():
        for random in map(Random, range(70)):
            problem, initial = random_network(random, 5, 3, 3, 2), None
            if random.random() < 0.3 and (plan := random_plan(problem, random)):
                old = jaxce.evaluate(problem, plan=plan)
                initial = Replan(old, float(round(random.uniform(0, old.span / 2))))
            run = start_run(problem, initial=initial)
            if log10_plans(run.best) < 3:
                proof = Proof(run)
                while not proof.is_over:
                    proof.advance()
                yield run.best.cost[: 2 if run.best.objective.pursues_span else 1]

    pruned = list(best_costs())
    monkeypatch.setattr(Proof, "could_win", lambda _, hope: np.ones(len(hope.value), bool))
    monkeypatch.setattr(mask, "loosest_claims", lambda _, state: mask.Claims(state.stock, None))
    assert pruned == list(best_costs()) and len(pruned) > 40


def test_the_default_search_proves_small_months():
    for problem in islice(small_networks(seed=2), 12):
        result = jaxce.solve(problem, budget=20)
        assert (result.status, result.stop_reason) == ("optimal", "proof")
        check_result(result)
