"""The helper that a short run leaves to fill the compile cache (see `runtime.warming`)."""

import gc
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from jaxce.problem import Problem
from jaxce.runtime import backends, warming
from jaxce.search.clock import Clock
from jaxce.solving.methods import search
from jaxce.solving.start import start_run


class _Compiled(Exception):
    pass


class _UntilCompiled(Clock):
    """Ends a search as soon as it has its kernels."""

    def remaining(self) -> float:
        return 2.0  # too little to try a long proof first, and enough to want kernels

    def prepare(self, work: Callable[[], Any], *_: Any, **__: Any) -> Any:
        work()
        raise _Compiled


def _compile_for(job: tuple[Problem, str]) -> None:
    problem, device = job
    if device == "cpu":
        backends.leave_out_gpus()
    run = start_run(problem)
    run.clock = _UntilCompiled(budget=run.clock.budget)
    run.clock.charges_compilation = run.clock.has_cores = False
    with suppress(_Compiled):
        search(run, device)


if __name__ == "__main__":
    gc.set_threshold(100_000)
    warming.serve(_compile_for)
