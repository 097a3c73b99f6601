"""How JAX is started, in fresh processes that have a plugin for a card that is held by another."""

import json
import os

import pytest

from tests.common import CONFIGS, ROOT, python

PLUGIN = """
import os
from jax.extend.backend import register_backend_factory

def open_the_card():
    with open(os.environ["CARD_LOG"], "a") as log:
        print(os.getenv("XLA_PYTHON_CLIENT_PREALLOCATE"), file=log)
    raise RuntimeError("INTERNAL: the card is in exclusive use")

def initialize():
    register_backend_factory("rocm", open_the_card, priority=200, fail_quietly=False)
"""
SOLVE = "-m", "jaxce", "solve", CONFIGS / "paper-10-10.toml", "--json", "--method", "enumerate"
HELPER = f"""
import jaxce
from jaxce.cli.compile_only import _compile_for
problem = jaxce.load({str(CONFIGS / "paper-10-10.toml")!r})
_compile_for((problem.replace(search={{"method": "enumerate"}}), "cpu"))
import jax
print(jax.default_backend())
"""
FIND = """
import os
from jaxce.runtime.devices import find_devices
print(find_devices("cpu")[0].platform, os.getenv("XLA_PYTHON_CLIENT_PREALLOCATE"))
"""


@pytest.fixture
def beside_a_card(tmp_path):
    """Runs Python. Also gives the preallocation that was asked for at each opening of the card."""
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins" / "held_card.py").write_text(PLUGIN)
    (log := tmp_path / "log").touch()
    paths = os.pathsep.join(filter(None, [str(tmp_path), os.getenv("PYTHONPATH", str(ROOT))]))

    def run(*arguments, **environment):
        done = python(*arguments, PYTHONPATH=paths, CARD_LOG=str(log), **environment)
        return done, log.read_text().split()

    return run


def test_device_cpu_never_opens_it(beside_a_card):
    done, openings = beside_a_card(*SOLVE, "--device", "cpu", JAX_PLATFORMS="rocm,cpu")
    assert (json.loads(done.stdout)["span"], done.stderr, openings) == (153.36, "", [])


def test_nor_does_its_compile_helper(beside_a_card):
    done, openings = beside_a_card("-c", HELPER)
    assert (done.stdout, openings) == ("cpu\n", [])


@pytest.mark.oldest_jax
def test_by_default_the_cpu_stands_in_and_no_memory_is_claimed(beside_a_card):
    done, openings = beside_a_card(*SOLVE)
    assert (json.loads(done.stdout)["span"], openings) == (153.36, ["false"])
    assert done.stderr.count("in exclusive use), so the work is done on the CPU") == 1


def test_device_gpu_gives_the_cause(beside_a_card):
    done, _ = beside_a_card(*SOLVE, "--device", "gpu")
    assert done.returncode == 2
    assert done.stderr.endswith("in exclusive use); free or mend it, or use --device cpu\n")


@pytest.mark.parametrize(
    ("environment", "asked", "left"),
    [
        ({"JAX_PLATFORMS": "rocm,cpu"}, "false", "None"),
        ({"XLA_PYTHON_CLIENT_PREALLOCATE": "true"}, "true", "true"),
        ({"XLA_CLIENT_MEM_FRACTION": ".5"}, "None", "None"),
    ],
)
def test_a_program_gets_the_cpu_and_keeps_its_own_settings(beside_a_card, environment, asked, left):
    done, openings = beside_a_card("-c", FIND, **environment)
    assert (done.stdout, done.stderr, openings) == (f"cpu {left}\n", "", [asked])
