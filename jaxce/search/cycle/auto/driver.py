"""`--method auto`: a proof where one is in reach, and otherwise the portfolio on the devices."""

import math
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from jaxce.model.cycle.objectives import Model, exact_scoring, to_scoring
from jaxce.model.cycle.ticks import to_ticks
from jaxce.result import StopReason
from jaxce.runtime.warming import Warming
from jaxce.search import effort
from jaxce.search.clock import Pace
from jaxce.search.cycle.auto.opening import Opening
from jaxce.search.cycle.auto.shapes import shape_of
from jaxce.search.cycle.exact import enumeration
from jaxce.search.cycle.exact.prover import Prover
from jaxce.search.cycle.orders import Orders, aims, offer_even_spread
from jaxce.search.run import Run
from jaxce.search.sideline import Sideline
from jaxce.settings import DEFAULT_SECONDS

if TYPE_CHECKING:
    from jaxce.search.cycle.auto.portfolio import Portfolio

_PROOF_SHARE = 0.5  # of what is left, that a proof may be expected to take
_PROOF_TURN = 0.25
_PASSES = 3  # that the compiled beam must have time for, to be better than the one in NumPy
_BUDGET_BATCH = 4  # tasks at a time under a budget, so that the device count does not matter
_OVERDUE_BOUND = 2.5  # seconds gone, after which a loose bound no longer waits for the kernels
_CRUMB = 0.03  # work that is too little to be worth starting


def search(run: Run[Orders], device: str) -> StopReason:
    with run.clock.grace() as extra:
        offer_even_spread(run)
        if run.best.proven or run.clock.remaining() <= 0:
            return "proof" if run.best.proven else "time_limit"
        opening = Opening(run)
        if 0 < run.clock.remaining() - opening.pass_seconds < extra and not run.clock.budget:
            while not opening.passes:
                opening.advance()
    clock, prover = run.clock, Prover(run)
    if run.best.by_lateness and not run.best.proven:
        scoring = exact_scoring(run.problem, aims(run.problem))
        if enumeration.fits(scoring, _PROOF_SHARE / 2 * max(clock.left, 0), clock.evaluations_left):
            return enumeration.search_lateness(run, device, scoring)
    if clock.budget or prover.is_small:
        _prove(prover)
    with suppress(TimeoutError):
        try:
            portfolio = _prepare(prover, opening, device) if _going(prover) else None
        finally:
            opening.cut_off()
        if portfolio:
            _improve(prover, portfolio, device)
    return "proof" if run.best.proven else clock.limit


def _improve(prover: Prover, portfolio: "Portfolio", device: str) -> None:
    run, clock = prover.run, prover.run.clock
    pace, cores = Pace(1.4, weight=0.3), portfolio.batch / 2  # a unit of work is a second of two
    with Sideline(run, device, portfolio.for_gpus, portfolio.gpu_task) as gpu:
        while _going(prover):
            portfolio.outpaced = gpu.outpaces(pace.seconds / portfolio.batch)
            pace.start()
            done = portfolio.step(0.8 * clock.left / (cores if clock.budget else pace.seconds))
            pace.note(done)
            clock.spent += done * cores
            run.report()
            _prove(prover)


def _going(prover: Prover) -> bool:
    return prover.run.clock.left > _CRUMB and not prover.stopped


def _prove(prover: Prover) -> None:
    """Work on the proof for as long as it looks affordable."""
    while _going(prover) and prover.run.best.only_span_is_left:
        before, left = prover.spent, prover.run.clock.left
        outlook = prover.advance(min(_PROOF_TURN, left), _PROOF_SHARE * left)
        if outlook > _PROOF_SHARE * left or prover.spent == before:
            return


def _prepare(prover: Prover, opening: Opening, device: str) -> "Portfolio | None":
    """Load JAX and compile, while the opening searches; None if the search ends first."""
    run, clock, spare = prover.run, prover.run.clock, threading.Event()
    model = to_scoring(run.problem, aims(run.problem)).model
    shape, job = (shape_of(model), bool(clock.budget), device), (run.problem, device)
    clock.warming = warming = Warming(lambda: shape, job)
    work = partial(_portfolio, run, model, spare.set)
    if clock.budget or not clock.charges_compilation:
        return clock.prepare(work)  # what the opening found would depend on how long this takes

    one_pass = run.best.grid.length * effort.task_effort(model)[0]
    loading = 0 if "jax" in sys.modules else 2 * effort.IMPORTS
    closes = bool(model.cycle.port_calendar or model.cycle.silo_calendar)

    def is_near() -> bool:
        return clock.left > (loading if warming.is_done else effort.COMPILATION)

    def take_a_turn() -> None:
        opening.advance()
        # Where sites close, the bound has more to gain than the span, so it is never left out.
        is_loose = closes and opening.passes and clock.elapsed > _OVERDUE_BOUND
        if is_loose or (opening.passes > 1 and clock.left > effort.LATE_COMPILATION):
            _prove(prover)

    def meanwhile() -> bool:
        if run.best.proven:
            raise TimeoutError
        # With a fair answer in hand, the opening takes no core that the compiler could use.
        if opening.passes and is_near() and not (spare.is_set() or warming.is_under_way):
            return False
        take_a_turn()
        return True

    if _PASSES * one_pass < DEFAULT_SECONDS:
        clock.hand_over(effort.COMPILATION)
    # The import and the tracing would share the interpreter with a first pass, and starve it.
    if not warming.is_done or clock.left < loading + 3 * _PASSES * one_pass:
        while not (prover.stopped or opening.passes):
            opening.advance()
        clock.slowness = max(1, opening.slowness)
    if clock.left > (loading + _PASSES * one_pass) * clock.slowness:
        tightening = closes * clock.allowance(effort.TIGHTENING)
        return clock.prepare(work, meanwhile, effort.COMPILATION + _PASSES * one_pass + tightening)
    if _PASSES * one_pass < DEFAULT_SECONDS:
        clock.hand_over(math.inf)
    while not prover.stopped:
        take_a_turn()
    return None


def _portfolio(run: Run[Orders], model: Model, spare: Callable[[], None]) -> "Portfolio":
    from jaxce.runtime.devices import cores, describe
    from jaxce.search.cycle.auto.portfolio import Portfolio
    from jaxce.search.cycle.auto.task_runner import TaskRunner, choose_layout

    found, ticks = cores(), to_ticks(run.problem)
    batch = _BUDGET_BATCH if run.clock.budget else len(found)
    runner = TaskRunner(run.clock, model, found[:batch], choose_layout(found[0].platform))
    runner.compile(spare)
    if run.clock.warming:
        run.clock.warming.note_done()
    run.device = describe(found[:batch])
    return Portfolio(run, ticks, runner, batch)
