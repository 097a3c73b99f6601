"""An answer comes back whatever a card does, and work for the CPU stays off it."""

import math
import re
import runpy
import sys
from contextlib import nullcontext

import pytest

import jaxce
from jaxce.runtime import devices
from jaxce.runtime.recovery import recovering
from jaxce.search.cycle.ce import driver, sizing
from jaxce.search.cycle.ce.iteration import choose_tiling
from tests.common import ROOT, run_of, shipped
from tests.simpy_network import check_result
from tests.stand_in import FAULTS, Card

CE = {"method": "ce", "iterations": 3}
CYCLE = shipped("paper-10-10")
# Both tiles of the stand-in hold it, so that a halving needs no second compilation.
SMALL_CE = CE | {"samples": 2048}


@pytest.fixture
def card(monkeypatch):
    return Card(monkeypatch)


@pytest.mark.parametrize("fault", FAULTS)
def test_ce_gives_the_cpus_answer(card, fault):
    expected = jaxce.solve(CYCLE, device="cpu", **SMALL_CE)
    assert card.uses == []
    card.fault = fault
    with pytest.warns(UserWarning, match="the GPU"):
        result = jaxce.solve(CYCLE, **SMALL_CE)
    assert (result.timetable, result.history) == (expected.timetable, expected.history)
    assert result.device == ("1 x Stand-in" if fault.startswith("short") else "2 x cpu")


@pytest.mark.parametrize("fault", ["full", "no compiler", "lost"])
def test_a_network_gets_the_cpus_plan(card, fault):
    problem, settings = shipped("grain-1p-6s-6t"), CE | {"samples": 256}
    expected = jaxce.solve(problem, device="cpu", **settings)
    assert card.uses == []
    card.fault = fault
    with pytest.warns(UserWarning, match="the GPU"):
        result = jaxce.solve(problem, device="gpu", **settings)
    assert (result.timetable, result.device) == (expected.timetable, "2 x cpu")
    check_result(result)


@pytest.mark.parametrize("fault", ["full", "no compiler", "short at first"])
def test_a_forecast_is_the_cpus(card, fault):
    problem = CYCLE.replace(delays={"travel": 0.2})
    expected = jaxce.solve(problem, device="cpu", method="exact")
    assert card.uses == []
    card.fault = fault
    with pytest.warns(UserWarning, match="the GPU"):
        result = jaxce.solve(problem, device="gpu", method="exact")
    assert result.forecast == expected.forecast


def test_a_front_is_the_cpus(card):
    expected = jaxce.pareto(CYCLE, device="cpu", **CE)
    assert card.uses == []
    card.fault = "no compiler"
    with pytest.warns(UserWarning, match="ptxas is missing"):
        assert jaxce.pareto(CYCLE, device="gpu", **CE).front == expected.front


@pytest.mark.parametrize(
    ("fault", "samples"),
    [(None, 4096), ("short later", 2048), ("full", 1024), ("lost", 1024)],
)
def test_the_default_population_fits_the_device_that_ends_the_run(
    card, monkeypatch, fault, samples
):
    monkeypatch.setattr(sizing, "_SAMPLES_PER_TRIP", 1)  # so the CPU's own is 1,024
    card.fault = fault
    with pytest.warns(UserWarning, match="the GPU") if fault else nullcontext():
        result = jaxce.solve(CYCLE, **CE)
    assert (result.settings.samples, result.evaluations) == (samples, 3 * samples)


def test_a_population_that_is_halved_too_far_for_a_gpu_is_not_given_to_the_cores(card, monkeypatch):
    monkeypatch.setattr(sizing, "_SAMPLES_PER_TRIP", 1)
    monkeypatch.setattr(devices, "LEAST_GPU_LANES", 4096)
    devices.halvings = 1
    result = jaxce.solve(CYCLE, **CE)
    assert (result.settings.samples, result.device) == (1024, "2 x cpu")


def test_halving_the_lanes_halves_the_sequences_that_are_held(card):
    def largest(samples):
        """The size of the largest array in the kernel that has a row for each trip."""
        session = driver.Session(run_of(CYCLE))
        kernel = driver.kernel(devices.mesh_of([card.device]), choose_tiling("gpu", samples))
        arguments = session.ticks.cycle, session.settings, session.start, *session.next_chunk(1)
        shapes = re.findall(r"tensor<((?:\d+x)+)u?i", kernel.jitted.lower(*arguments).as_text())
        sizes = [[int(size) for size in shape.split("x")[:-1]] for shape in shapes]
        return max(math.prod(shape) for shape in sizes if 20 in shape)

    before = largest(4096)
    devices.halvings = 1
    # The first is a default population, and the second one that the user has fixed.
    assert max(largest(2048), largest(4096)) == before // 2


@pytest.mark.parametrize("error", [jaxce.InputError("INVALID: no"), ValueError("no"), KeyError()])
def test_other_errors_are_not_blamed_on_the_card(card, error):
    tried = []

    def work(device):
        tried.append(device)
        raise error

    with pytest.raises(type(error)):
        recovering(work, "gpu")
    assert tried == ["gpu"]


@pytest.mark.parametrize(
    ("fault", "device", "verdict"),
    [
        (None, "gpu", "yes"),
        (None, "cpu", "NO: nothing ran on a GPU"),
        ("short later", "gpu", "NO: the GPU ran out of memory"),
        ("no compiler", "gpu", "NO: the GPU failed (INTERNAL: ptxas is missing)"),
    ],
)
def test_the_check_for_owners_passes_only_if_the_card_did_the_work(
    card, monkeypatch, capsys, fault, device, verdict
):
    main = runpy.run_path(str(ROOT / "scripts" / "gpu_check.py"))["main"]
    main.__globals__.update(SAME={"ce": ("paper-10-10", SMALL_CE)}, SEARCHED=[])
    monkeypatch.setattr(sys, "argv", ["gpu_check.py", "--device", device])
    card.fault = fault
    with pytest.raises(SystemExit) as end:
        main()
    assert f"| ce | {verdict}" in capsys.readouterr().out
    assert end.value.code == (0 if verdict == "yes" else 1)
