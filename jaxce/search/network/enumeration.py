"""`--method enumerate` for a network: try every choice of every train, in exact integers."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxce.engine.arrays import each_array
from jaxce.errors import InputError
from jaxce.model import mask, scores, step
from jaxce.model.plan import STOP, from_picks, pick_of, trip_of
from jaxce.model.step import Call, Network, State
from jaxce.result import StopReason
from jaxce.search import effort
from jaxce.search.incumbent import Incumbent
from jaxce.search.network import start
from jaxce.search.run import Run

_MOST_DIGITS = 10
_BATCH = 2**12


def search(run: Run[Incumbent], device: str) -> StopReason:
    if (digits := log10_plans(run.best)) > _MOST_DIGITS:
        raise InputError(
            f"about 10^{digits:.0f} plans are too many to enumerate; use the method auto"
        )
    start.begin(run)
    return "proof" if exhaust(run, math.inf) else "time_limit"


def log10_plans(best: Incumbent) -> float:
    """Roughly how many plans there are."""
    flows, network = best.relaxation.flows, best.relaxation.flows.network
    kept = np.bincount([row["silo"] for row in best.begun.rows], minlength=len(network.stock))
    trips = np.maximum(best.problem.trips - kept, 0) * (network.stock > 0)
    ports = np.maximum(np.isfinite(flows.inbound).sum(axis=2).max(axis=0), 1)
    count, trains = float(trips.sum()), len(network.kind)
    orders = math.lgamma(count + 1) - sum(map(math.lgamma, trips + 1)) + trips @ np.log(ports)
    if network.until is not None:
        quickest = (
            flows.outbound.min(axis=(0, 1)) + flows.load.min(axis=(0, 1)) + flows.tail
        ).min()
        count = min(count + trains, trains * math.ceil(int(network.until) / max(quickest, 1)))
        orders = count * math.log(ports.sum())
    stops = math.lgamma(count + trains) - math.lgamma(count + 1) - math.lgamma(trains)
    return (orders + stops) / math.log(10)


def exhaust(run: Run[Incumbent], work: float) -> bool:
    """Search depth first, a batch at a time. True if that ended within `work` and the time."""
    best, clock, network = run.best, run.clock, run.best.ticks.network
    stack = [iter([(best.origin(best.ticks), np.zeros((0, 1), np.int32))])]
    each, until = effort.lane_effort(network)[1], clock.spent + work
    while stack:
        if clock.remaining() <= 0 or clock.spent > until:
            return False
        if batch := next(stack[-1], None):
            clock.spent += each * 20 * (batch[1].shape[1] + 200)
            stack.append(_branch(run, *batch))
            run.report()
        else:
            stack.pop()
    if best.has_plan:
        best.note_proof("unheld")
    return True


def _branch(
    run: Run[Incumbent], state: State, picks: np.ndarray
) -> Iterator[tuple[State, np.ndarray]]:
    """Offer the lanes that have ended, and yield what one more step makes of the rest."""
    best, network = run.best, run.best.ticks.network
    missed, value, span = standing = scores.standing(network, state)
    over, hopeful = state.when.min(axis=0) == network.never, state.faults == 0
    if best.has_plan and best.objective.sense > 0:  # these costs only rise
        least, shortest = (int(part / best.ticks.size) for part in best.cost)
        hopeful &= (value < least) | ((value == least) & (span < shortest))
    has_trips = (picks >= 0).any(axis=0) | bool(best.begun.rows)
    run.evaluations += int(over.sum())
    if len(done := np.flatnonzero(over & hopeful & has_trips & (missed == 0))):
        lane = done[scores.ranking(_take(standing, done))[0]]
        run.offer(from_picks(picks[:, lane]), best.ticks, int(value[lane]), int(span[lane]))
    going = np.flatnonzero(hopeful & ~over)
    if not len(going):
        return
    state, call = step.serve(network, _take(state, going))
    lane, trips = _choices(network, state, call)
    for first in range(0, len(lane), _BATCH):
        some, trip = lane[first : first + _BATCH], trips[first : first + _BATCH]
        pick = pick_of(call.train[some], trip)
        after = step.send(network, _take(state, some), _take(call, some), trip)
        yield after, np.vstack([picks[:, going[some]], pick])


def _choices(network: Network, state: State, call: Call) -> tuple[np.ndarray, np.ndarray]:
    """Each lane with each trip that its train could make, and then each lane with STOP."""
    allowed = mask.silos(network, mask.unclaimed_aside(state), call).allowed & call.frees
    silo, lane = np.nonzero(allowed)
    port, place = np.nonzero(mask.ports(network, call.kind[lane], silo))
    lane, stops = lane[place], np.arange(len(call.kind))
    trips = np.concatenate([trip_of(silo[place], port), np.full_like(stops, STOP)])
    return np.concatenate([lane, stops]), trips.astype(np.int32)


def _take(fields: Any, lanes: np.ndarray) -> Any:
    return each_array(lambda field: field[..., lanes], fields)
