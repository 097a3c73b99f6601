"""A run in a batch is the run that it would be alone."""

import itertools
import time
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxce
from jaxce.runtime import devices
from jaxce.search.cycle.ce import batch as ce_batch
from jaxce.search.cycle.ce import driver as ce_loop
from jaxce.solving.conclusion import conclude
from jaxce.solving.start import start_run
from jaxce.sweeps import local
from tests.common import run_of
from tests.sweeping import problem, substance

CPUS = jax.local_devices(backend="cpu")[:2]


def ce(**changes):
    return problem(**{"method": "ce", "samples": 100, "time_limit": 600, **changes})


def batched(problems, tiling):
    batch = ce_batch.Batch(problems[0], CPUS, tiling)
    ended = batch.finish(map(start_run, problems))
    return {run.problem: conclude(run, "ce", reason) for run, reason in ended}


def mixed():
    """Runs that differ in every traced value, and are more than a batch holds."""
    stops = [{"patience": 3}, {"iterations": 70, "patience": 99, "snapshots": [1, 66]}, {}]
    smoothings = itertools.cycle([0.45, 0.9, (0.3, 0.6, 0.8), 1, 0.55])
    mixes = itertools.product(stops, [1, 77, 128], [0.01, 0.3], [((9, 8), 6.4), ((5, 12), 9.25)])
    return [
        ce(trips=trips, load=load, seed=seed, samples=samples, elite=elite, smoothing=alpha, **stop)
        for seed, ((stop, samples, elite, (trips, load)), alpha) in enumerate(
            zip(mixes, smoothings, strict=False)
        )
    ]


@pytest.mark.parametrize("platform", ["cpu", "gpu"])
def test_each_layout_gives_what_solve_gives(platform, monkeypatch):
    monkeypatch.setattr(ce_batch, "_GPU_SLOTS", 2)
    problems = mixed() if platform == "cpu" else mixed()[::5]
    results = batched(problems, ce_batch.tiling_of(problems[0], platform))
    assert len({result.sequence for result in results.values()}) > len(problems) / 2
    for one in problems:
        assert substance(results[one]) == substance(jaxce.solve(one, device="cpu"))


@pytest.mark.parametrize("sampler", ["feasible", "relaxed"])
def test_the_kernel_exports_for_cuda(sampler):
    example = ce(sampler=sampler)
    tiling, mesh = ce_batch.tiling_of(example, "gpu"), devices.mesh_of(CPUS)
    slot = ce_batch._Slot.of(run_of(example)).arguments(1)
    slots = devices.split(mesh, jax.tree.map(lambda leaf: np.array([leaf] * 4), slot))
    exported = jax.export.export(ce_batch.kernel(mesh, tiling).jitted, platforms=["cuda"])(*slots)
    assert exported.platforms == ("cuda",)
    assert exported.out_avals[0].shape == (4, 17, 2)
    assert "callback" not in exported.mlir_module()


def test_a_clock_is_charged_for_its_own_samples_alone(monkeypatch):
    """On this clock, only drawing takes time: a second for each iteration of 100 samples."""
    runs = [
        run_of(ce(seed=seed, patience=999), limit) for seed, limit in enumerate([5.5, 5.5, 12.5])
    ]
    clock = SimpleNamespace(monotonic=lambda: sum(run.evaluations for run in runs) / 100)
    for run in runs:
        run.clock.started = 0
    batch = ce_batch.Batch(runs[0].problem, CPUS, ce_batch.tiling_of(runs[0].problem, "cpu"))
    monkeypatch.setattr("jaxce.search.clock.time", clock)
    ended = [
        (len(run.history), why, clock.monotonic() - run.clock.started)
        for run, why in batch.finish(runs)
    ]
    assert ended == [(count, "time_limit", pytest.approx(count)) for count in (5, 5, 12)]


def test_runs_that_end_in_one_sequence_keep_their_own_records():
    stops = itertools.product([{"patience": 2}, {"iterations": 11}], [100, 128], range(3))
    problems = {
        str(at): ce(trips=(16, 1), seed=seed, samples=samples, **stop)
        for at, (stop, samples, seed) in enumerate(stops)
    }
    batch = ce_batch.Batch(problems["0"], CPUS, ce_batch.tiling_of(problems["0"], "cpu"))
    results = dict(local._finish(batch, problems, "cpu"))
    assert len({result.sequence for result in results.values()}) < len(problems) / 2
    for key, one in problems.items():
        assert substance(results[key]) == substance(jaxce.solve(one, device="cpu"))


def test_a_sweep_compiles_once_per_shape_and_makes_no_small_run_alone(monkeypatch):
    shapes = []

    class Counted(ce_batch.Batch):
        def __init__(self, example, found, tiling):
            shapes.append(sum(example.trips))
            super().__init__(example, CPUS, tiling)

    monkeypatch.setattr(ce_batch, "Batch", Counted)
    monkeypatch.setattr(local, "_alone", lambda *_: "alone")
    problems = {str(at): one for at, one in enumerate(mixed())} | {"odd": ce(trips=(2, 2))}
    outcomes = dict(local.execute(problems, "cpu"))
    assert outcomes.pop("odd") == "alone"
    assert [
        result.problem for _, result in sorted(outcomes.items(), key=lambda x: int(x[0]))
    ] == mixed()
    assert shapes == [17]


def test_a_broken_batch_costs_no_run(monkeypatch):
    def broken(*_):
        raise MemoryError("no room")

    monkeypatch.setattr(ce_batch, "Batch", broken)
    problems = {
        str(seed): ce(seed=seed, iterations=1) for seed in range(max(2, jax.device_count()))
    }
    with pytest.warns(UserWarning, match="no room"):
        outcomes = dict(local.execute(problems, "cpu"))
    assert {key: result.problem for key, result in outcomes.items()} == problems


def test_a_lone_run_is_not_charged_for_the_first_compilation(monkeypatch):
    """Compiling moves this clock on by an hour."""
    real, kernel, late = time.monotonic, ce_loop.kernel, set()

    def slow_kernel(*shape):
        def compile_slowly(*arguments):
            late.add(3600)
            return kernel(*shape).compile(*arguments)

        return SimpleNamespace(compile=compile_slowly)

    monkeypatch.setattr(time, "monotonic", lambda: real() + sum(late))
    monkeypatch.setattr(ce_loop, "kernel", slow_kernel)
    ((_, result),) = local.execute({"only": ce(iterations=5)}, "cpu")
    assert late
    assert (result.stop_reason, len(result.history)) == ("iterations", 5)
