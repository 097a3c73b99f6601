"""Re-planning: the trips of an earlier result that have left, and the state that they lead to.

`positions` makes such a state from where the trains are at time 0, and `rolling` turns a result
into a problem with those. `steadiness` says which trips a new plan has left unchanged.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import datetime
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxce.engine.arrays import each_array
from jaxce.errors import InputError
from jaxce.keys import MAX_TIME
from jaxce.model import mask, step, voyages
from jaxce.model.given import check_routes
from jaxce.model.matching import Matching
from jaxce.model.past.positions import begun
from jaxce.model.plan import from_timetable
from jaxce.model.replay import Along, Replay, Row, replay, timetable
from jaxce.model.ships import Stem, Stores
from jaxce.model.single import Dispatcher
from jaxce.model.step import Network, State
from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem
from jaxce.result import Result, ShipCall, Trip
from jaxce.validation import check_number, exact
from jaxce.values import cargo, derived
from jaxce.values.clock import time_at

_ROLL = (
    "To start from what really happened, write out what is left with `jaxce roll`, and edit that"
)
AFTER_A_ROLL = "after `jaxce roll`, start from the trips that it wrote, with --initial plan.csv"
_EVENTS = {
    "depart": "leave", "arrive_silo": "reach its silo", "load_start": "get a bay at its silo",
    "load_end": "finish loading", "arrive_port": "reach its port",
    "unload_start": "get a bay at its port", "unload_end": "finish unloading",
}  # fmt: skip
_FIX = "an edit holds from time 0, so give a loss as a closure or an outage, or plan from earlier"
_MORE_GRAIN = "give the silo's whole amount as it was, and any new grain as a silo of its own"


class Past(NamedTuple):
    """An earlier timetable, numbered as in the problem that is to be planned."""

    times: tuple[float, ...]  # at which it was planned afresh; the last is now
    kept: tuple[Trip, ...]
    rest: tuple[Trip, ...]  # as far as their trains, silos and ports still exist
    earlier_span: float
    under_way: tuple[Trip, ...] = ()  # at time 0, and so in the problem's positions
    ships: tuple[ShipCall, ...] = ()  # that had begun to load


def time_of(problem: Problem, now: Any) -> float:
    """A user's `now`, which may be a date, in the problem's unit."""
    if isinstance(now, datetime) and problem.start:
        if now.tzinfo and not problem.start.tzinfo:
            raise InputError("it has a time zone and start has none; leave it out", ("now",))
        now = float(time_at(problem, now))
    try:
        return float(check_number(now, 0, MAX_TIME))
    except InputError as error:
        raise InputError(error.detail, ("now",)) from None


def may_be_rolled(problem: Problem, old: Problem) -> bool:
    """Whether `problem` looks like what was left of `old` later on. Only two starts can tell."""
    if not problem.positions:
        return False
    if problem.start and old.start:
        return time_at(problem, old.start) < 0
    return problem.positions != old.positions


def past_of(problem: Problem, earlier: Result, now: float) -> Past:
    old = earlier.problem
    if old.start and problem.start and may_be_rolled(problem, old):
        raise InputError(f"it begins before the config; {AFTER_A_ROLL}", source="the kept result")
    if old.time_unit != problem.time_unit or (old.start and problem.start != old.start):
        detail = "it has another time_unit or start than the config; put those back"
        raise InputError(detail, source="the kept result")
    matching, trips = Matching(old, problem), []
    for trip in earlier.timetable:
        if not (gone := matching.lacks(trip)):
            trips.append(matching.moved(trip))
        elif trip.depart < now:
            fix = "give it an outage instead" if gone == "train" else "keep it, under its name"
            raise InputError(
                f"{_called(old, trip)} has left, but its {gone} is not in the config; {fix}"
            )
    planned = [trip for trip in trips if not trip.under_way]
    return Past(
        times=(*(time for time in earlier.replanned if time < now), now),
        kept=tuple(trip for trip in planned if trip.depart < now),
        rest=tuple(trip for trip in planned if trip.depart >= now),
        earlier_span=earlier.span,
        under_way=tuple(trip for trip in trips if trip.under_way and now),
        ships=tuple(call for call in earlier.ships if call.load_start < now),
    )


def _refusal(change: str) -> InputError:
    return InputError(f"the config changes the past: {change}. {_ROLL}")


def _called(problem: Problem, trip: Trip) -> str:
    train = derived.train_label(problem, trip.train - 1)
    return f"trip {trip.trip} ({train} to {problem.silo_names[trip.silo - 1]!r})"


def relive(problem: Problem, ticks: NetworkTicks, past: Past) -> Replay:
    """Run the kept trips up to now, on an exact grid. They must do just what they did."""
    network, plan = ticks.network, from_timetable(problem, past.kept, past.times)
    try:
        check_routes(problem, ticks, plan, fix="put that back")
    except InputError as error:
        raise _refusal(error.detail) from None
    now, start = int(exact(past.times[-1]) / ticks.size), begun(problem, ticks)
    if not now:
        return start
    then = {(trip.train - 1, trip.silo - 1, trip.port - 1) for trip in past.under_way}
    piles = cargo.piles(problem)
    if then != {(row["train"], piles[row["pile"]].silo, row["port"]) for row in start.rows}:
        fault = "the config changes the past: other trips are under way at time 0"
        raise InputError(f"{fault}; put the positions back, or {AFTER_A_ROLL}")
    calls: dict[int, list[float]] = defaultdict(list)  # when each train got its bays, last first
    for trip in reversed((*past.under_way, *past.kept)):
        calls[trip.train - 1] += [trip.unload_start, trip.load_start]
    for row in start.rows:
        for _ in row.keys() & {"load_start", "unload_start"}:
            calls[row["train"]].pop()

    def turn(row: Row) -> float:
        """Trains that arrive together are served as they were, whichever rule said so."""
        return 0 if "unload_end" in row else calls[row["train"]].pop()

    run = replay(network, Along(plan, ticks.size), start, pause=now, turn=turn)
    run = run._replace(state=woken(network, run, now))
    rows = replay(network, Dispatcher(), run).rows
    if changes := [
        *_changes(problem, ticks, rows, past),
        *_empty_silos(problem, ticks, rows, past),
    ]:
        _, was, change = min(changes, key=lambda change: (change[0], change[1].trip))
        raise _refusal(f"{_called(problem, was)} {change}")
    _check_stores(problem, ticks, rows, past)
    return run


def _check_stores(problem: Problem, ticks: NetworkTicks, rows: list[Row], past: Past) -> None:
    """Ships that have begun to load must do so as they did, and the kept loads must find room."""
    if not problem.ships:
        return
    unit, names = problem.time_unit, cargo.ship_names(problem)
    starts = defaultdict[str, list[float]](list)  # several ships may have one name
    for stay in voyages.stays(problem, ticks, rows):
        starts[names[stay.ship.ship]].append(float(stay.load_start))
    for call in past.ships:
        if call.name in names and call.load_start not in starts[call.name]:
            found = f"at {starts[call.name][0]:g}" if starts[call.name] else "later"
            fault = f"{call.name!r} would start loading {found}, not at {call.load_start:g} {unit}"
            raise _refusal(f"{fault}; put its cargo, its arrival and its port's stock back")
    arrived = [row for row in rows if row["arrive_port"] * ticks.size < exact(past.times[-1])]
    if jam := voyages.first_jam(problem, ticks, arrived):
        port, train = derived.port_names(problem)[jam[0]["port"]], jam[0]["train"]
        fault = f"{derived.train_label(problem, train)} would find no room at {port!r}"
        raise _refusal(f"{fault}; put back its storage, its stock and its ships")


def woken(network: Network, run: Replay, now: int) -> State:
    """Trains that had nothing to do are ready again `now`, or once they have unloaded."""
    last = {row["train"]: row for row in run.rows}
    state = each_array(np.copy, run.state)
    for train in np.flatnonzero(state.when[:, 0] == network.never).tolist():
        row = last.get(train, {"unload_end": network.available[train], "port": network.home[train]})
        state.when[train] = max(now, row["unload_end"])
        state.job[train] = step.ready_at(row["port"])
        if state.set_out is not None:
            state.set_out[train] = state.when[train]
    return state


# When something that has happened would be different, to which trip, and how, with the fix.
_Change = tuple[Any, Trip, str]


def _changes(
    problem: Problem, ticks: NetworkTicks, rows: list[Row], past: Past
) -> Iterator[_Change]:
    now, unit, again = past.times[-1], problem.time_unit, defaultdict[int, deque[Trip]](deque)
    for trip in timetable(problem, ticks, rows):
        again[trip.train].append(trip)
    for was in (*past.under_way, *past.kept):
        if not again[was.train]:
            yield was.depart, was, f"could no longer leave at {was.depart:g} {unit}; {_FIX}"
            continue
        trip = again[was.train].popleft()
        for event, words in _EVENTS.items():
            old, new = getattr(was, event), getattr(trip, event)
            if old != new and min(old, new) < now:
                yield min(old, new), was, f"would {words} at {new:g} {unit}, not {old:g}; {_FIX}"
        has_loaded = was.load_end < now and was.tonnes is not None
        if trip.tonnes == 0 or (has_loaded and trip.tonnes != was.tonnes):
            old, new = was.tonnes or 0, trip.tonnes or 0
            fix = _MORE_GRAIN if new > old else _FIX
            yield was.load_end, was, f"would load {new:g} t, not {old:g}; {fix}"


def _empty_silos(
    problem: Problem, ticks: NetworkTicks, rows: list[Row], past: Past
) -> Iterator[_Change]:
    piles = cargo.pile_numbers(problem)
    last_to = {piles[trip.silo - 1, trip.product]: trip for trip in (*past.under_way, *past.kept)}
    change = "would find its silo empty; give the silo's whole amount, with what has left"
    for row in rows:
        if not row["tonnes"]:
            yield row["arrive_silo"] * ticks.size, last_to[row["pile"]], change


def on_grid(state: State, source: NetworkTicks, target: NetworkTicks) -> State:
    """`state`, in the integers of another grid of the same network."""
    never, weighed = target.network.never, source.weighed[:, None]

    def scaled(values: Any, ratio: Fraction) -> Any:
        return values.astype(object) * ratio.numerator // ratio.denominator

    def times(values: Any) -> Any:
        ticks = np.minimum(scaled(values, source.size / target.size), int(never) - 1)
        return np.where(values == source.network.never, int(never), ticks).astype(never.dtype)

    def masses(values: Any) -> Any:
        return scaled(values, source.mass / target.mass).astype(never.dtype)

    def stores(found: Stores, old: Stem, new: Stem) -> Stores:
        haulage = found.haulage.astype(object) * (source.money / target.money)
        starts = np.minimum(scaled(found.starts, source.size / target.size), 2 * int(never))
        return Stores(
            wanted=np.maximum(masses(found.wanted), found.wanted > 0),
            level=new.level[:, None] + masses(found.level - old.level[:, None]),
            in_store=times(found.in_store),
            starts=starts.astype(never.dtype),
            haulage=(haulage // 1).astype(new.fare.dtype),
        )

    if state.stores and source.network.stem and target.network.stem:
        state = state._replace(
            stores=stores(state.stores, source.network.stem, target.network.stem)
        )
    # A silo that is not empty stays so, however coarse the unit.
    mass = np.maximum(masses(state.stock * weighed), state.stock > 0)
    timed = "when", "silo_free", "port_free", "span", "cleared"
    if state.set_out is not None:  # a negative one is a place in a list, and no time
        state = state._replace(
            set_out=np.where(state.set_out < 0, state.set_out, times(state.set_out)).astype(
                never.dtype
            )
        )
    return state._replace(
        **{name: each_array(times, getattr(state, name)) for name in timed},
        **{
            name: each_array(masses, getattr(state, name)) for name in ("aboard", "tonnes", "short")
        },
        stock=np.where(weighed, mass, state.stock).astype(never.dtype),
    )


def remainder(network: Network, state: State) -> Network:
    """The work that is left once the trips under way end, as soon as they possibly could."""
    available, home = np.minimum(state.when[:, 0], network.never - 1), step.ports_ahead(state)
    for train, stage, silo, port in step.under_way(network, state):
        kind = network.kind[train]
        available[train] += network.ports.work[kind, :, port].min()
        if stage == step.TO_SILO:
            available[train] += (
                network.silos.work[kind, :, silo].min() + network.inbound[kind, silo, port]
            )
    unclaimed = mask.claims_in(network, state).unclaimed[:, 0]
    stock = np.where(network.takes[0] > 0, unclaimed, network.stock)
    return network._replace(
        available=np.minimum(available, network.never - 1), home=home, stock=stock
    )
