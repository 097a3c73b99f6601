"""A GPU adds to the search, whether it is fast, slow or failing. A spare CPU device plays it."""

import threading
import time

import jax
import numpy as np
import pytest

import jaxce
from jaxce.model.cycle.objectives import to_scoring
from jaxce.model.replay import Along
from jaxce.runtime import devices
from jaxce.search.clock import Clock
from jaxce.search.cycle.auto.chains import Chains
from jaxce.search.cycle.ce import driver as ce_driver
from jaxce.search.cycle.orders import aims, even_sequence
from jaxce.search.incumbent import Incumbent
from jaxce.search.network.auto import beams, portfolio
from jaxce.search.sideline import Sideline
from tests.common import run_of, shipped
from tests.simpy_model import simulate
from tests.simpy_network import check_result

CPUS = jax.local_devices(backend="cpu")
OUT_OF_MEMORY = RuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate")


@pytest.fixture(autouse=True)
def spare_device_as_gpu(monkeypatch):
    monkeypatch.setattr(devices, "gpus", lambda device: [] if device == "cpu" else CPUS[3:])
    monkeypatch.setattr(devices, "cores", lambda: CPUS[:2])
    monkeypatch.setattr(devices, "GPU_TILE", 2**10)
    monkeypatch.setattr(devices, "halvings", 0)


def until(run, condition):
    while not condition():
        run.report()
        time.sleep(0.001)


@pytest.mark.parametrize(("seconds", "faster"), [(0.01, True), (50, False)])
def test_it_takes_over_only_what_it_is_measured_to_do_faster(seconds, faster):
    run, handed_in = run_of(shipped("paper-10-10")), []

    def task(going):
        run.clock.started -= seconds  # for a unit of work
        return 1.0, lambda: handed_in.append(threading.current_thread())

    with Sideline(run, "auto", lambda *_: "engine", lambda *_: task) as gpu:
        assert not gpu.outpaces(10)
        until(run, lambda: len(handed_in) > 2)
        assert gpu.outpaces(10) == faster
    assert set(handed_in) == {threading.main_thread()} and run.device == "cpu and 1 x cpu"


def test_nothing_waits_for_a_call_that_does_not_return():
    run, began, release = run_of(shipped("paper-10-10")), threading.Event(), threading.Event()

    def task(going):
        began.set()
        release.wait()
        return 1.0, pytest.fail

    with Sideline(run, "auto", lambda *_: "engine", lambda *_: task) as gpu:
        until(run, began.is_set)
        assert not gpu.outpaces(10)
    assert Clock(0.01).call(release.wait) is None
    release.set()


def test_it_goes_on_with_fewer_lanes_and_then_without():
    run, tried = run_of(shipped("paper-10-10")), []

    def build(found, lanes):
        tried.append(lanes)
        raise OUT_OF_MEMORY if lanes > 256 else RuntimeError("an illegal address")

    with pytest.warns(UserWarning) as said, Sideline(run, "auto", build, pytest.fail):
        until(run, lambda: len(said) == 3)
    assert tried == [1024, 512, 256]
    assert ["half as many lanes" in str(x.message) for x in said] == [True, True, False]
    assert "illegal address), so the work goes on with the CPU" in str(said[2].message)


@pytest.mark.parametrize("stage", ["plan", "hand in"])
def test_a_failure_on_the_main_thread_does_not_reach_the_cores(stage):
    def fail():
        raise ValueError("INTERNAL: the card fell off the bus")

    def plan(*_):
        return fail() if stage == "plan" else lambda going: (1.0, fail)

    run = run_of(shipped("paper-10-10"))
    with pytest.warns(UserWarning, match="off the bus") as said:  # noqa: SIM117
        with Sideline(run, "auto", lambda *_: "engine", plan) as gpu:
            until(run, lambda: len(said))
            assert not gpu.outpaces(10)


def test_a_budget_leaves_it_idle_so_that_the_run_repeats_anywhere():
    run = run_of(shipped("paper-10-10"))
    run.clock.budget = 5
    with Sideline(run, "gpu", pytest.fail, pytest.fail):
        assert run.chores == []


def test_ce_that_fails_on_a_gpu_gives_the_cpus_answer(monkeypatch):
    problem, settings = shipped("paper-25-15"), {"method": "ce", "samples": 512, "iterations": 4}
    expected, search = jaxce.solve(problem, device="cpu", **settings), ce_driver.search
    failures = [RuntimeError("the driver is gone"), OUT_OF_MEMORY]

    def failing(run, device):
        reason = search(run, device)
        if device != "cpu":
            run.device = "1 x H100"
            raise failures.pop()
        return reason

    monkeypatch.setattr(ce_driver, "search", failing)
    with pytest.warns(UserWarning, match="half as many lanes|goes on with the CPU"):
        result = jaxce.solve(problem, **settings)
    assert (result.sequence, result.evaluations) == (expected.sequence, 2048)
    assert (len(result.history), devices.halvings) == (4, 1)


def stop_after(monkeypatch, tasks):
    """End the search once the GPU has handed in so many tasks. Returns its finds."""
    take, finds = Sideline._take, []

    def counted(self, *found):
        before = self.run.evaluations
        take(self, *found)
        finds.append(self.run.evaluations - before)
        if len(finds) == tasks:
            self.clock.seconds = 1e-9

    monkeypatch.setattr(Sideline, "_take", counted)
    return finds


@pytest.mark.parametrize("shallow", [1e9, 1e-9], ids=["beams", "annealing"])
def test_a_networks_searches_run_on_it_and_keep_the_rules(monkeypatch, shallow):
    finds, offer, judged = stop_after(monkeypatch, 2), Incumbent.offer, []

    def checked(best, plan, ticks, value, span):
        """Replay it exactly, whether or not it is the best."""
        judged.append(best.cost_of(best.replay(Along(plan)))[1] == span * ticks.size)
        return offer(best, plan, ticks, value, span)

    monkeypatch.setattr(Incumbent, "offer", checked)
    monkeypatch.setattr(beams, "_GPU_ROWS", 512)
    monkeypatch.setattr(portfolio, "_SHALLOW", shallow)
    result = jaxce.solve(shipped("grain-1p-6s-6t"), time_limit=600)
    assert result.device == "2 x cpu and 1 x cpu" and min(finds) >= 4096 and all(judged)
    check_result(result)


@pytest.mark.parametrize(
    ("name", "objective"), [("gen-5s-6t-100", "span"), ("harvest", "lateness")]
)
def test_its_chains_score_an_ending_as_simpy_does(name, objective):
    problem = shipped(name).replace(objective=objective)
    scoring, start = to_scoring(problem, aims(problem)), even_sequence(np.array(problem.trips))
    chains = Chains(scoring.model, CPUS[2:], 256)
    keys = np.arange(8, dtype=np.uint32).reshape(4, 2)
    cost, sequence = chains.anneal(chains.task(start, 20, 1, 10), np.float32([1, 2, 4, 8]), keys)
    before, after = (simulate(problem, [at + 1 for at in x]) for x in (start, sequence.tolist()))
    kept = len(start) - chains.ending
    assert sorted(sequence) == sorted(start) and sequence[:kept].tolist() == start[:kept]
    assert cost[1] * scoring.units[-1] == after.span
    assert getattr(after, objective) < getattr(before, objective)


def test_a_cycles_cores_keep_their_work_beside_it(monkeypatch):
    finds, problem = stop_after(monkeypatch, 2), shipped("gen-5s-6t-100")
    result = jaxce.solve(problem, time_limit=600)
    assert result.device == "2 x cpu and 1 x cpu" and 0 < sum(finds) < result.evaluations
    assert result.span == float(simulate(problem, list(result.sequence)).span)
