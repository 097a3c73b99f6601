"""What the searches of a network begin with: a first plan, the bounds and a grid."""

import math
import sys
from collections.abc import Iterator
from fractions import Fraction

from jaxce.errors import InputError
from jaxce.model.replay import Along
from jaxce.model.ticks import NetworkTicks, to_network, with_diaries
from jaxce.search import effort
from jaxce.search.incumbent import Incumbent
from jaxce.search.network.first_plan import LeastWait
from jaxce.search.network.ships import opening
from jaxce.search.network.walks import walks
from jaxce.search.run import Run

_GRACE = 3.0
_RETRIES = 0.5  # seconds, for a first plan for ships


def begin(run: Run[Incumbent]) -> None:
    """Make a plan whatever the time limit, and then bound it."""
    best, clock = run.best, run.clock
    if not best.has_plan or clock.remaining() > 0:
        began = clock.elapsed
        _first_plan(run)
        # Timing a better plan at the end takes less, as its trips need no choosing.
        clock.reserve = min(0.3 * (clock.elapsed - began), max(clock.remaining() / 2, 0))
    if not best.has_plan and best.objective.clears and not run.problem.ships:
        _plan_ahead(run)
    if not best.has_plan:  # an answer that is a little late is better than none
        clock.seconds = max(clock.seconds, clock.elapsed + clock.reserve + _GRACE)
    best.raise_bounds(*best.relaxation.bounds(programme_seconds(run)))
    if not best.has_plan and not best.objective.clears:
        soonest = best.relaxation.flows.first_delivery.min()  # a float, hence the margin
        if best.bound == 0 or soonest > best.ticks.network.until * (1 + 1e-9):
            raise InputError("no trip can end by then; give a later time", ("until",))


def _first_plan(run: Run[Incumbent]) -> None:
    best = run.best
    if run.problem.ships:
        opening.first_plan(run, math.inf if run.clock.budget else _RETRIES)
        return
    run.evaluations += 1
    if best.consider(best.replay(LeastWait(best.relaxation.flows, best.origin(best.ticks)))):
        run.record()


def _plan_ahead(run: Run[Incumbent]) -> None:
    """For networks in which a train that looks only one trip ahead gets stranded."""
    for in_any_order in False, True:
        plan = walks(run.best.relaxation.flows, in_any_order, max(programme_seconds(run), _GRACE))
        if plan and run.best.consider(run.best.replay(Along(plan))):
            run.record()
            return


def tightening(run: Run[Incumbent]) -> Iterator[None]:
    """Raise the bounds where sites close, in short steps."""
    best, clock = run.best, run.clock
    steps = best.relaxation.closer_bounds(clock.allowance(effort.TIGHTENING), clock.remaining)
    while not best.proven and clock.remaining() > 0 and (step := next(steps, None)):
        best.raise_bounds(*step[0])
        clock.spent += step[1]
        run.report()
        yield


def programme_seconds(run: Run[Incumbent]) -> float:
    """What a flow programme may take; nothing if there is hardly time to load its solver."""
    left = run.clock.remaining()
    loading = 0 if "scipy.optimize" in sys.modules else 2 * effort.IMPORTS
    return min(left / 4, 600) if left > loading else 0


def search_ticks(best: Incumbent) -> NetworkTicks:
    """32-bit ticks, which need reach no further than any plan worth having."""
    span = Fraction(best.span) if best.has_plan else None
    stretch = 4 if best.problem.objective == "lateness" else 2
    reach = span and stretch * max(span, *map(Fraction, (best.problem.until or 0, *best.holds)))
    return with_diaries(to_network(best.problem, 32, reach, None, best.holds))
