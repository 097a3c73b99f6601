"""`--method auto`: a proof where one is in reach, and otherwise the portfolio on the devices."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from jaxce.result import StopReason
from jaxce.search import effort
from jaxce.search.incumbent import Incumbent
from jaxce.search.network import start
from jaxce.search.network.auto.beams import PLANS_TO_TUNING, Beams
from jaxce.search.network.auto.compilation import Compilation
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
    run, rule = portfolio.run, portfolio.rule
    prefers_beams = isinstance(rule, Beams) and not portfolio.suits_annealing
    suited: Any = rule if prefers_beams else portfolio.coolings
    if run.problem.ships and device == "auto":  # too many launches a trip, by scripts/gpu_report.py
        device = "cpu"
    try:
        with Sideline(run, device, suited.for_gpus, suited.gpu_task) as gpu:
            while _going(run):
                portfolio.step(gpu)
                proof.pursue(_PROOF_SHARE)
    finally:
        if not (portfolio.coolings.annealer and portfolio.rule.is_compiled):
            run.clock.hand_over(math.inf)
        elif run.clock.warming:
            run.clock.warming.note_done()


def _prepare(portfolio: Portfolio, tightening: Iterator[None]) -> bool:
    """Wait for the first kernel, and search without one meanwhile. False if the time runs out."""
    run, clock, compilation = portfolio.run, portfolio.run.clock, Compilation(portfolio)
    if clock.budget or not clock.charges_compilation:
        # What was found meanwhile would depend on how long this takes.
        return bool(clock.prepare(compilation.both))

    host = portfolio.rule.keep_tuning()
    clock.hand_over(compilation.needs)
    for _ in range(1 if run.problem.ships else _PLANS_FIRST):
        seconds = next(host)
        if seconds * PLANS_TO_TUNING > clock.left > effort.COMPILATION:
            break
    usual = effort.PRICED_TRIP if run.problem.ships else effort.TOLLED_TRIP
    clock.slowness = max(1, seconds / (portfolio.rule.length / 2) / usual)

    def meanwhile() -> bool:
        if run.best.proven:
            raise TimeoutError
        is_elsewhere = clock.warming and clock.warming.is_under_way
        is_in_doubt = is_elsewhere or clock.left < effort.LATE_COMPILATION
        # Work on the host would hold up the tracing, or take a core from the compiler.
        if not (compilation.leaves_room or is_in_doubt):
            return False
        for _ in tightening:
            return True
        if is_in_doubt:
            next(host)
            return True
        compilation.offer_core()
        return False

    with compilation.not_waiting_for_second():
        return bool(clock.prepare(compilation.first, meanwhile, compilation.needs))
