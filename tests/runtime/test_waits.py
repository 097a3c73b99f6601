"""Waits for a compilation hear Ctrl-C, and the cache keeps nothing of killed runs.

`interrupt_main` is as Ctrl-C is on Windows: it does not end a wait for a lock.
"""

import _thread
import os
import signal
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from jaxce.runtime import kernels, tuning
from jaxce.search.clock import Clock, compile_together, in_background


class Compilation:
    """It is interrupted once it is waited for, and goes on until it is let go."""

    def __init__(self):
        self.began, self.let_go, self.ended = (threading.Event() for _ in range(3))

    def __call__(self):
        self.began.set()
        self.let_go.wait(0.2)
        _thread.interrupt_main()
        self.let_go.wait(20)
        self.ended.set()


def uncharged(work):
    clock = Clock()
    clock.charges_compilation = False
    clock.prepare(work)


def side_by_side(work):
    quick, slow = (SimpleNamespace(trace=lambda job=job: job) for job in (list, work))
    compile_together([(quick, ()), (slow, ())], list)


def begun_by_an_earlier_run(work):
    jitted = SimpleNamespace(lower=lambda: SimpleNamespace(compile=work))
    kernel = kernels.Kernel(jitted, SimpleNamespace(devices=np.array([])), "slow")
    in_background(kernel.trace())
    work.began.wait()
    kernel.compile()


@pytest.mark.parametrize("wait", [uncharged, side_by_side, begun_by_an_earlier_run])
def test_ctrl_c_is_heard_before_the_compilation_ends(monkeypatch, wait):
    monkeypatch.setattr(tuning, "cache_folder", None)
    work, handler = Compilation(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            wait(work)
        assert not work.ended.is_set()
    finally:
        work.let_go.set()
        signal.signal(signal.SIGINT, handler)


def test_the_cache_drops_old_temporary_files_only(tmp_path):
    for name in ("tmpold_1234.tmp", "tmpnew_1234.tmp"):
        (tmp_path / name).touch()
    os.utime(tmp_path / "tmpold_1234.tmp", (0, 0))
    kernels.keep(tmp_path / "one.kernel", b"code")
    assert {path.name for path in tmp_path.iterdir()} == {"tmpnew_1234.tmp", "one.kernel"}
