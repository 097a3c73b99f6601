"""How busy each site and each train is."""

from typing import NamedTuple

import numpy as np

from jaxce.problem import Silo
from jaxce.report.words.calls import Calls, calls_of, site_names, sites_of
from jaxce.report.words.hours import open_time
from jaxce.result import Result
from jaxce.values.derived import fleet, kind_names, ports_of


class SiteUse(NamedTuple):
    name: str
    bays: int
    calls: int
    tonnes: float  # those that count
    working: float  # loading or unloading, without the pauses while the site is closed
    open: float  # from time 0 to the span
    queueing: float  # for a bay
    for_room: float  # waiting until its store has room
    paused: float  # trains in a bay while it is closed
    longest_wait: float  # the most time that one train spends there without being worked
    delivered: float | None  # when its last load is unloaded; None if it has no trips
    due: float | None

    @property
    def utilisation(self) -> float:
        """The share of its bays' open time in which they work."""
        return min(1.0, self.working / (self.bays * self.open)) if self.open else 0.0

    @property
    def lateness(self) -> float:
        if self.due is None or self.delivered is None:
            return 0.0
        return max(0.0, self.delivered - self.due)


class TrainUse(NamedTuple):
    train: int
    kind: str
    trips: int
    tonnes: float  # those that count
    travelling: float
    working: float  # loading and unloading
    queueing: float  # for a bay
    for_room: float  # waiting until a store has room
    paused: float  # in a bay while the site is closed
    available: float
    finished: float | None  # None if it makes no trip
    on_hand: float  # from when it is available to the span

    @property
    def utilisation(self) -> float:
        """The share of its time in which it travels, loads or unloads."""
        return min(1.0, (self.travelling + self.working) / self.on_hand) if self.on_hand else 0.0


class _Waits(NamedTuple):
    """Each is [calls]."""

    for_room: np.ndarray
    queueing: np.ndarray
    paused: np.ndarray


def _waits(result: Result, calls: Calls) -> _Waits:
    parts = (
        calls.room - calls.arrive,
        calls.start - calls.room,
        calls.end - calls.start - calls.work,
    )
    # What is left of a subtraction may be rounding error alone.
    return _Waits(*(np.where(part > 1e-12 * result.span, part, 0.0) for part in parts))


def site_use(result: Result) -> list[SiteUse]:
    """The ports, and then the silos."""
    problem, calls = result.problem, calls_of(result)
    tonnes, waits = np.tile(tonnes_counted(result), 2), _waits(result, calls)
    unloaded = np.tile(calls.end[~calls.loads], 2)
    uses = []
    for at, (name, site) in enumerate(zip(site_names(problem), sites_of(problem), strict=True)):
        here = np.flatnonzero(calls.site == at)
        uses.append(
            SiteUse(
                name=name,
                bays=site.bays,
                calls=len(here),
                tonnes=float(tonnes[here].sum()),
                working=float(calls.work[here].sum()),
                open=open_time(problem, site, result.span),
                queueing=float(waits.queueing[here].sum()),
                for_room=float(waits.for_room[here].sum()),
                paused=float(waits.paused[here].sum()),
                longest_wait=float(np.sum(waits, axis=0)[here].max(initial=0)),
                delivered=float(unloaded[here].max()) if len(here) else None,
                due=site.due if isinstance(site, Silo) else None,
            )
        )
    return uses


def bottleneck_site(result: Result) -> int | None:
    """Its place in `site_use`; None if it is the fleet."""
    limit = result.bottleneck
    if limit.resource == "silo":
        return len(ports_of(result.problem)) + (limit.silo or 1) - 1
    return (limit.port or 1) - 1 if limit.resource == "port" else None


def train_use(result: Result) -> list[TrainUse]:
    """Each train, those that make no trip included."""
    calls, kinds = calls_of(result), kind_names(result.problem)
    tonnes, waits, uses = np.tile(tonnes_counted(result), 2), _waits(result, calls), []
    under_way = {trip.train for trip in result.timetable if trip.under_way}
    for number, train in enumerate(fleet(result.problem), 1):
        own = calls.where(chosen := np.flatnonzero(calls.train == number))
        available = 0.0 if number in under_way else train.available
        uses.append(
            TrainUse(
                train=number,
                kind=kinds[train.kind],
                trips=int(own.loads.sum()),
                tonnes=float(tonnes[chosen[own.loads]].sum()),
                travelling=float((own.arrive - own.leave).sum()),
                working=float(own.work.sum()),
                queueing=float(waits.queueing[chosen].sum()),
                for_room=float(waits.for_room[chosen].sum()),
                paused=float(waits.paused[chosen].sum()),
                available=available,
                finished=float(own.end.max()) if len(chosen) else None,
                on_hand=max(0.0, result.span - available),
            )
        )
    return uses


def tonnes_counted(result: Result) -> list[float]:
    """[trips]"""
    return [0.0 if trip.after_until else trip.tonnes or 0.0 for trip in result.timetable]


def is_weighed(result: Result) -> bool:
    """Whether the tonnes of every trip are known, so that they can be added up."""
    return all(trip.tonnes is not None for trip in result.timetable)
