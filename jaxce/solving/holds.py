"""With `hold`: what follows a method's search of the plans in which no train is held."""

import math
from collections.abc import Callable

from jaxce.result import StopReason
from jaxce.search.cycle.orders import Orders
from jaxce.search.effort import replay_effort
from jaxce.search.holding import yielding
from jaxce.search.incumbent import Incumbent
from jaxce.search.network.service_orders import HeldProof
from jaxce.search.run import Run
from jaxce.settings import DEFAULT_SECONDS
from jaxce.values import limits

_SHARE = 0.02  # of a run, for holds that gain
_SHARE_WHEN_FREE = 0.3  # if the method has nothing left to search
_PROOF_SHARE = 0.8


def with_holds(run: Run[Incumbent], search: Callable[[], StopReason]) -> StopReason:
    best, clock = run.best, run.clock
    # No plan of a cycle ends sooner than its own order of departures would.
    may_gain = not (isinstance(best, Orders) and best.objective.name == "span")
    whole = clock.budget or clock.seconds
    whole = whole if math.isfinite(whole) else DEFAULT_SECONDS
    # A budget leaves the method all its work, so that it finds what it would without `hold`.
    for_yielding = _SHARE * whole if may_gain and not clock.budget else 0.0
    for_waits = min(replay_effort(limits.trips_needed(run.problem)), clock.seconds / 4)
    clock.seconds -= for_waits + for_yielding
    try:
        reason = search()
    finally:
        clock.seconds += for_yielding
    if not may_gain or best.is_unbeatable:
        return reason
    if best.has_plan:
        yielding.improve(run, whole * (_SHARE_WHEN_FREE if best.exhausted else _SHARE))
    if best.exhausted or reason in ("proof", "exhausted"):
        if math.isinf(clock.left):  # this proof may be far longer than the one that was asked for
            clock.seconds = 2 * clock.elapsed + DEFAULT_SECONDS
        HeldProof(run).pursue(_PROOF_SHARE)
        if best.is_unbeatable:
            return "proof"
        return "exhausted" if clock.left > 0 else clock.limit
    return reason
