"""No GPU is needed to check that every kernel lowers for one and stays on the device."""

import jax
import numpy as np
import pytest

import jaxce
from jaxce.model.cycle.objectives import to_scoring
from jaxce.model.cycle.ticks import to_ticks
from jaxce.model.cycle.unrank import ranking
from jaxce.runtime import devices
from jaxce.search.clock import Clock
from jaxce.search.cycle.auto import task_runner
from jaxce.search.cycle.ce import driver as ce_loop
from jaxce.search.cycle.ce import iteration as ce
from jaxce.search.cycle.exact import enumeration
from tests.common import every_feature, run_of, shipped

MESH = devices.mesh_of(jax.local_devices(backend="cpu")[:2])


def lowers_for_cuda(kernel, *arguments):
    text = jax.export.export(kernel.jitted, platforms=["cuda"])(*arguments).mlir_module()
    return "stablehlo.while" in text and "callback" not in text


@pytest.mark.parametrize("relaxed", [False, True])
def test_ce_lowers(relaxed):
    session = ce_loop.Session(run_of(every_feature()))
    tiling = ce.choose_tiling("gpu", 2**20, 2, relaxed)
    assert tiling.layout == (devices.GPU_TILE, False)
    arguments = session.ticks.cycle, session.settings, session.start, *session.next_chunk(1)
    assert lowers_for_cuda(ce_loop.kernel(MESH, tiling), *arguments)


def test_enumeration_lowers():
    ticks, ranks = to_ticks(every_feature()), np.zeros(2, np.int32)
    kernel = enumeration.kernel(MESH, devices.choose_layout("gpu", 10**6), ("span",), ticks.length)
    model = to_scoring(every_feature(), ["span"]).model
    assert lowers_for_cuda(kernel, model, ranking(ticks.cycle.trips), np.int32(9), ranks)


def test_the_beam_and_annealing_lower():
    model, layout = to_scoring(every_feature(), ["span"]).model, task_runner.choose_layout("gpu")
    runner = task_runner.TaskRunner(Clock(), model, list(MESH.devices), layout)
    for kernel, arguments in runner.examples():
        assert lowers_for_cuda(kernel, *arguments)


@pytest.mark.parametrize("method", ["ce", "enumerate"])
def test_nothing_crosses_to_or_from_the_host_unasked(method):
    with jax.transfer_guard("disallow"):
        result = jaxce.solve(shipped("paper-10-10"), method=method, iterations=30)
    assert result.span == 153.36


def test_a_missing_gpu_is_explained():
    if jax.default_backend() == "gpu":
        pytest.skip("there is a GPU")
    with pytest.raises(jaxce.InputError, match=r"\[cuda\]"):
        jaxce.solve(shipped("paper-10-10"), device="gpu")
