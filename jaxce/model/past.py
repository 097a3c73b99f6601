"""Re-planning: the trips of an earlier result that have left, and the state that they lead to."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxce.errors import InputError
from jaxce.model import step
from jaxce.model.matching import Matching
from jaxce.model.replay import Replay, along, replay, timetable
from jaxce.model.step import Network, State
from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem
from jaxce.result import Result, Trip
from jaxce.search.network.lanes import start
from jaxce.validation import exact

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

    def is_kept_by(self, trips: Iterable[Trip]) -> bool:
        """Whether a timetable has the same trips, with the same times, until now."""

        def until_now(trip: Trip) -> list[Any]:
            times = (getattr(trip, event) for event in _EVENTS)
            return [trip.train, trip.silo, *(time for time in times if time < self.times[-1])]

        begun = (trip for trip in trips if trip.depart < self.times[-1])
        return sorted(map(until_now, begun)) == sorted(map(until_now, self.kept))


def past_of(problem: Problem, earlier: Result, now: float) -> Past:
    old = earlier.problem
    if old.time_unit != problem.time_unit or (old.start and problem.start != old.start):
        detail = "it has another time_unit or start than the config; put those back"
        raise InputError(detail, source="the kept result")
    matching, trips = Matching(old, problem), []
    for trip in earlier.timetable:
        found = matching.of(trip)
        if not (gone := [key for key, number in found.items() if not number]):
            trips.append(trip.model_copy(update=found))
        elif trip.depart < now:
            fix = "give it an outage instead" if gone[0] == "train" else "keep it, under its name"
            raise InputError(
                f"{_called(old, trip)} has left, but its {gone[0]} is not in the config; {fix}"
            )
    times = (*(time for time in earlier.replanned if time < now), now)
    kept = tuple(trip for trip in trips if trip.depart < now)
    return Past(times, kept, tuple(trip for trip in trips if trip.depart >= now))


def _called(problem: Problem, trip: Trip) -> str:
    return f"trip {trip.trip} (train {trip.train} to {problem.silo_names[trip.silo - 1]!r})"


def routes_in(trips: tuple[Trip, ...], trains: int) -> list[list[int]]:
    routes: list[list[int]] = [[] for _ in range(trains)]
    for trip in trips:
        routes[trip.train - 1].append(step.trip_of(trip.silo - 1, trip.port - 1))
    return routes


def relive(problem: Problem, ticks: NetworkTicks, past: Past) -> Replay:
    """Run the kept trips up to now, on an exact grid. They must do just what they did."""
    network, since, by_train = ticks.network, 0.0, defaultdict(list)
    for trip in past.kept:
        by_train[trip.train - 1].append(trip)

    def turn(train: int, rows: list[dict[str, Any]]) -> float:
        """Trains that arrive together are served as they were, whichever rules said so."""
        if not (own := [row for row in rows if row["train"] == train]) or "unload_end" in own[-1]:
            return 0
        trip = by_train[train][len(own) - 1]
        return trip.unload_start if "load_end" in own[-1] else trip.load_start

    run = Replay([], step.begin(network, (1,)))
    for time in past.times:
        trips = tuple(trip for trip in past.kept if since <= trip.depart < time)
        pause, since = int(exact(time) / ticks.size), time
        run = replay(network, along(routes_in(trips, len(network.kind))), run, pause, turn)
        run = run._replace(state=_woken(network, run, pause))
    _compare(problem, ticks, replay(network, lambda _: step.STOP, run).rows, past)
    return run


def _woken(network: Network, run: Replay, pause: int) -> State:
    """Trains that had nothing to do are ready again at `pause`, or once they have unloaded."""
    last = {row["train"]: row for row in run.rows}
    when, job = run.state.when.copy(), run.state.job.copy()
    for train in np.flatnonzero(when[:, 0] == network.never).tolist():
        row = last.get(train, {"unload_end": 0, "port": network.home[train]})
        when[train], job[train] = max(pause, row["unload_end"]), step.ready_at(row["port"])
    return run.state._replace(when=when, job=job)


def _compare(problem: Problem, ticks: NetworkTicks, rows: list[dict[str, Any]], past: Past) -> None:
    now, unit, again = past.times[-1], problem.time_unit, defaultdict(list)
    for trip in timetable(problem, ticks, rows):
        again[trip.train].append(trip)
    made: Counter[int] = Counter()
    faults = []
    for was in past.kept:
        made[was.train] += 1
        if made[was.train] > len(again[was.train]):
            faults.append(
                (was.depart, was.trip, was, f"could no longer leave at {was.depart:g} {unit}")
            )
            continue
        trip = again[was.train][made[was.train] - 1]
        for event, words in _EVENTS.items():
            old, new = getattr(was, event), getattr(trip, event)
            if old != new and min(old, new) < now:
                faults.append(
                    (min(old, new), was.trip, was, f"would {words} at {new:g} {unit}, not {old:g}")
                )
        loaded = was.load_end < now and was.tonnes is not None
        if trip.tonnes == 0 or (loaded and trip.tonnes != was.tonnes):
            faults.append(
                (
                    was.load_end,
                    was.trip,
                    was,
                    f"would load {trip.tonnes or 0:g} t, not {was.tonnes or 0:g}"
                    + f"; {_MORE_GRAIN}" * ((trip.tonnes or 0) > (was.tonnes or 0)),
                )
            )
    faults += [
        (
            row["arrive_silo"] * ticks.size,
            was.trip,
            was,
            "would find its silo empty; give the silo's whole amount, with what has left",
        )
        for row in rows
        if not row["tonnes"]
        for was in [next(x for x in reversed(past.kept) if x.silo == row["silo"] + 1)]
    ]
    if faults:
        *_, was, fault = min(faults, key=lambda fault: fault[:2])
        fix = "" if ";" in fault else f"; {_FIX}"
        raise InputError(f"the config changes the past: {_called(problem, was)} {fault}{fix}")


def on_grid(state: State, source: NetworkTicks, target: NetworkTicks) -> State:
    """`state`, in the integers of another grid of the same network."""
    never, weighed = target.network.never, source.weighed

    def scaled(values: Any, ratio: Fraction) -> Any:
        return (
            values
            if values is None
            else values.astype(object) * ratio.numerator // ratio.denominator
        )

    def times(values: Any) -> Any:
        if values is None:
            return None
        ticks = np.minimum(scaled(values, source.size / target.size), int(never) - 1)
        return np.where(values == source.network.never, int(never), ticks).astype(never.dtype)

    def masses(values: Any) -> Any:
        return (
            values
            if values is None
            else scaled(values, source.mass / target.mass).astype(never.dtype)
        )

    stock = np.where(
        weighed[:, None],
        np.maximum(masses(state.stock * weighed[:, None]), state.stock > 0),
        state.stock,
    )
    return state._replace(
        **{
            name: times(getattr(state, name))
            for name in ("when", "silo_free", "port_free", "span", "cleared")
        },
        stock=stock.astype(never.dtype),
        aboard=masses(state.aboard),
        tonnes=masses(state.tonnes),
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
    stock = np.where(network.takes[0] > 0, start(network, state).unclaimed[:, 0], network.stock)
    return network._replace(
        available=np.minimum(available, network.never - 1), home=home, stock=stock
    )
