"""Ctrl-C during start-up ends the command quietly."""

import pytest

from tests.common import CONFIGS, python

# Ctrl-C comes as one module loads, which makes another error of it, as NumPy's core does.
PROGRAM = """
import signal, sys
from jaxce.cli import main

class Loading:
    def find_spec(name, path=None, target=None):
        if name == module:
            sys.meta_path.remove(Loading)
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise KeyboardInterrupt if name.startswith("jaxce") else ImportError

signal.signal(signal.SIGINT, signal.default_int_handler)
module = sys.argv.pop(1)
sys.meta_path.insert(0, Loading)
main()
"""


@pytest.mark.parametrize(
    "module", ["jaxce.runtime.interrupts", "jaxce.errors", "typer", "pydantic"]
)
def test_ctrl_c_during_an_import(module):
    done = python("-c", PROGRAM, module, "solve", CONFIGS / "gen-15s-12t-300.toml")
    assert (done.returncode, done.stderr.strip()) == (130, "")
