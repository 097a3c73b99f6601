"""`--method auto`: a proof where one is in reach, and otherwise the portfolio on the devices."""

import math
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import partial

from jaxce.result import StopReason
from jaxce.search import effort
from jaxce.search.clock import in_background
from jaxce.search.incumbent import Incumbent
from jaxce.search.network import start
from jaxce.search.network.auto.beams import PLANS_TO_TUNING
from jaxce.search.network.auto.portfolio import Portfolio
from jaxce.search.network.enumeration import Proof
from jaxce.search.run import Run
from jaxce.search.sideline import Sideline

_PLANS_FIRST = 3  # single ones, before anything compiles
_PROOF_SHARE = 0.4  # of what is left, that a proof may be expected to take
_CRUMB = 0.02  # work that is too little to be worth starting


def search(run: Run[Incumbent], device: str) -> StopReason:
    best, clock = run.best, run.clock
    start.begin(run)
    proof = Proof(run)
    with suppress(TimeoutError):
        proof.pursue(_PROOF_SHARE)
        if _going(run):
            portfolio, tightening = Portfolio(run), start.tightening(run)
            is_ready = _prepare(portfolio, tightening)
            for _ in tightening:
                pass
            if is_ready:
                _improve(portfolio, proof, device)
    if best.proven or proof.is_over:
        return "proof"
    return clock.limit


def _going(run: Run[Incumbent]) -> bool:
    return run.clock.left > _CRUMB and not run.best.proven


def _improve(portfolio: Portfolio, proof: Proof, device: str) -> None:
    run = portfolio.run
    try:
        with Sideline(run, device, portfolio.for_gpus, portfolio.gpu_task) as gpu:
            while _going(run):
                portfolio.step(gpu)
                proof.pursue(_PROOF_SHARE)
    finally:
        if not portfolio.has_every_kernel:
            run.clock.hand_over(math.inf)
        elif run.clock.warming:
            run.clock.warming.note_done()


def _prepare(portfolio: Portfolio, tightening: Iterator[None]) -> bool:
    """Wait for the first kernel, and search without one meanwhile. False if the time runs out."""
    run, clock, spare = portfolio.run, portfolio.run.clock, threading.Event()
    if clock.budget or not clock.charges_compilation:
        # What was found meanwhile would depend on how long this takes.
        return bool(clock.prepare(lambda: [job.result() for job in _compile(portfolio, spare)]))

    host = portfolio.beams.keep_tuning()
    clock.hand_over(effort.COMPILATION)
    for _ in range(_PLANS_FIRST):
        seconds = next(host)
        if seconds * PLANS_TO_TUNING > clock.left > effort.COMPILATION:
            break
    clock.slowness = max(1, seconds / (portfolio.beams.length / 2) / effort.TOLLED_TRIP)

    def meanwhile() -> bool:
        if run.best.proven:
            raise TimeoutError
        # The host insures against a compilation that comes too late, but delays it.
        elsewhere = clock.warming and clock.warming.is_under_way
        is_late = clock.left < effort.LATE_COMPILATION
        if next(tightening, "over") != "over":
            return True
        if spare.is_set() or elsewhere or is_late:
            next(host)
            return True
        return False

    def first_kernel() -> bool:
        _compile(portfolio, spare)[0].result()
        return True

    return bool(clock.prepare(first_kernel, meanwhile, effort.COMPILATION))


def _compile(portfolio: Portfolio, spare: threading.Event) -> list[Future[None]]:
    """Start on both searches' kernels, first on those of the one that is likely to do better.

    `spare` is set once the first has no more use for a second core.
    """
    from jaxce.runtime.devices import cores, describe

    run = portfolio.run
    found = cores()[:2] if run.clock.budget else cores()
    run.device = describe(found)
    if portfolio.suits_annealing:
        annealer = in_background(portfolio.trace_annealer(found))
        portfolio.compiling = [annealer, in_background(partial(portfolio.beams.compile, found))]
        return portfolio.compiling

    def annealer_next() -> None:
        spare.wait()
        portfolio.trace_annealer(found)()

    rule = in_background(partial(portfolio.beams.compile, found, spare.set))
    rule.add_done_callback(lambda _: spare.set())
    portfolio.compiling = [rule, in_background(annealer_next)]
    return portfolio.compiling
