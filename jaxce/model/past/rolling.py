"""The job that is left of a result at some time, as a new problem whose time 0 is that time."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from jaxce.errors import InputError, some_of
from jaxce.objective import objective_of
from jaxce.result import Result, ShipCall, Trip
from jaxce.validation import exact
from jaxce.values import cargo, derived
from jaxce.values.cargo import Berthing, Product
from jaxce.values.parts import (
    Description,
    Outage,
    Port,
    Position,
    Ship,
    Silo,
    Trains,
    recurring_hours,
)

_SOME_MONDAY = datetime(2001, 1, 1)
# Each stage of a trip, with the moment that ends it.
_STAGES = {
    "outbound": "arrive_silo", "at silo": "load_start", "loading": "load_end",
    "inbound": "arrive_port", "at port": "unload_start", "unloading": "unload_end",
}  # fmt: skip


class Remainder(NamedTuple):
    job: Description  # not checked as a whole, since there may be no work until ships are added
    plan: list[dict[str, Any]]  # the trips that have yet to leave, as `evaluate` takes them
    notes: list[str]  # what could not be carried over as it was
    old: Description


def remainder_of(result: Result, time: float) -> Remainder:
    """`time` is in the problem's unit, and is taken to the nearest millisecond."""
    millisecond = derived.day_length(result.problem) / 86_400_000
    now, unit = round(exact(time) / millisecond) * millisecond, result.problem.time_unit
    if not objective_of(result).clears and now >= exact(until := result.problem.until or 0):
        raise InputError(f"the shift ends at {until:g} {unit}; give an earlier time", ("now",))
    return _Rolling(result, now).remainder()


class _Rolling:
    def __init__(self, result: Result, now: Fraction) -> None:
        self.result, self.old, self.now, self.notes = result, result.problem, now, list[str]()
        self.ports = derived.port_names(self.old)
        self.done, self.planned = list[Trip](), list[Trip]()
        self.under_way: list[tuple[Trip, Position]] = []
        self.given = {position.train: position for position in self.old.positions}
        for trip in result.timetable:
            if trip.under_way and not now:
                self.under_way.append((trip, self.given[trip.train]))
            elif exact(trip.depart) >= now:
                self.planned.append(trip)
            elif exact(trip.unload_end) <= now:
                self.done.append(trip)
            else:
                self.under_way.append((trip, self._position(trip)))

    def remainder(self) -> Remainder:
        old, plan = self.old, self._plan()
        ports, ships = self._ports_and_ships()
        positions = self._positions()
        kinds = self._kinds(positions)
        outages = [(outage.train, self._period(outage.period)) for outage in old.outages]
        is_held = any("not_before" in trip for trip in plan)
        if is_held and not old.hold:
            self.notes.append("hold is now true, as trains wait for a later re-plan's time")
        changes = {
            "start": self._start(),
            "until": None if objective_of(old).clears else self._since(old.until or 0),
            **({"port": ports[0]} if old.port else {"ports": ports}),
            "trains": kinds if isinstance(old.trains, tuple) else kinds[0],
            "silos": self._silos(),
            "outages": [Outage(train=train, period=period) for train, period in outages if period],
            "ships": ships,
            "positions": positions,
            "hold": old.hold or is_held,
        }
        job = self._within_reach(Description(**{**dict(old), **changes}))
        # With its last outage gone, a network may look like a cycle, which breaks ties otherwise.
        if derived.ties_go_to_earlier_trip(job) and not derived.ties_go_to_earlier_trip(old):
            job = job.replace(trains=kinds)
        if job.search.method == "exact" and not derived.is_cycle(job):
            self.notes.append("the method is now auto, as exact cannot start with trains under way")
            job = job.replace(search=job.search.replace(method="auto"))
        return Remainder(job, plan, self.notes, old)

    def _kinds(self, positions: list[Position]) -> tuple[Trains, ...]:
        """With nothing that the positions contradict. A port is for any train that is added."""
        fleet, kinds = derived.fleet(self.old), []
        for at, kind in enumerate(derived.kinds_of(self.old)):
            ports = [one.port for one in positions if fleet[one.train - 1].kind == at]
            has_moved = kind.port and ports and kind.port not in ports
            kinds.append(kind.replace(available=0, port=ports[0] if has_moved else kind.port))
        return tuple(kinds)

    def _since(self, time: float | Fraction) -> float:
        """An old time as a new one, which is negative if it has passed."""
        return float((time if isinstance(time, Fraction) else exact(time)) - self.now)

    def _period(self, period: Iterable[float]) -> tuple[float, float] | None:
        begins, ends = map(self._since, period)
        return (max(begins, 0), ends) if ends > 0 else None

    def _closed(self, site: Port | Silo) -> list[Any]:
        periods = (one if isinstance(one, str) else self._period(one) for one in site.closed)
        return [period for period in periods if period]

    def _start(self) -> datetime | None:
        old, start = self.old, self.old.start
        has_hours = any(map(recurring_hours, (*derived.ports_of(old), *old.silos)))
        if not start and has_hours and self.now % derived.day_length(old):
            start = _SOME_MONDAY
            fault = "daily hours need to know the time of day, so start has a made-up date"
            self.notes.append(f"{fault}; give the first config a start to get true ones")
        microseconds = int(self.now * derived.SECONDS_IN[old.time_unit] * 10**6)
        try:
            return start and start + timedelta(microseconds=microseconds)
        except OverflowError:
            raise InputError("this is too far ahead; check the time", ("now",)) from None

    def _position(self, trip: Trip) -> Position:
        """Work that ends just now is over, and an arrival just now has yet to be served."""
        for stage, end in _STAGES.items():
            time = self._since(getattr(trip, end))
            if time > 0 or (time == 0 and stage not in ("loading", "unloading")):
                break
        arrivals = {"at silo": trip.arrive_silo, "at port": trip.arrive_port}
        if trip.under_way and self.given[trip.train].is_waiting:  # the timetable has only 0
            arrivals[self.given[trip.train].stage] = self.given[trip.train].time
        bays = {"loading": trip.silo_bay, "unloading": trip.port_bay}
        site: Port | Silo = self.old.silos[trip.silo - 1]
        if stage == "unloading":
            site = derived.ports_of(self.old)[trip.port - 1]
        fields: dict[str, Any] = {
            "train": trip.train,
            "stage": stage,
            "time": self._since(arrivals[stage]) if stage in arrivals else time,
            "silo": self.old.silo_names[trip.silo - 1],
            "port": self.ports[trip.port - 1],
            "product": trip.product or "",
            "tonnes": None if stage in ("outbound", "at silo") else trip.tonnes,
            "bay": bays.get(stage) if site.bays > 1 else None,
        }
        return Position(**fields)

    def _positions(self) -> list[Position]:
        """One for each train. Their order settles the ties that their times leave open."""
        moving = self.under_way
        if self.now and not derived.ties_go_to_earlier_trip(self.old):
            moving = sorted(moving, key=_order_of_service)
        free = {
            number: (train.port, max(self._since(train.available), 0))
            for number, train in enumerate(derived.fleet(self.old), 1)
        }
        free |= {trip.train: (trip.port - 1, 0) for trip in self.done}
        for trip, _ in moving:
            del free[trip.train]
        return [position for _, position in moving] + [
            Position(train=number, stage="free", time=time, port=self.ports[port])
            for number, (port, time) in free.items()
        ]

    def _plan(self) -> list[dict[str, Any]]:
        free_at = {at: train.available for at, train in enumerate(derived.fleet(self.old), 1)}
        for trip in (*self.done, *(trip for trip, _ in self.under_way)):
            free_at[trip.train] = trip.unload_end
        rows = []
        for trip in self.planned:
            silo, port = self.old.silo_names[trip.silo - 1], self.ports[trip.port - 1]
            row: dict[str, Any] = {"train": trip.train, "silo": silo, "port": port}
            if trip.product is not None:
                row["product"] = trip.product
            replans = [time for time in self.result.replanned if time <= trip.depart]
            held = max([trip.not_before or 0, *replans])
            if held > free_at[trip.train] and self._since(held) > 0:
                row["not_before"] = self._since(held)
            row["published"] = self._since(trip.depart)
            rows.append(row)
            free_at[trip.train] = trip.unload_end
        return rows

    def _silos(self) -> list[Silo]:
        loaded = self.done + [trip for trip, position in self.under_way if position.has_load]
        # What was aboard at the old time 0 is not among the old amounts either.
        loaded = [x for x in loaded if not (x.under_way and self.given[x.train].has_load)]
        trips, taken = Counter(trip.silo for trip in loaded), _tonnes_by(loaded, "silo")
        delivered, silos = _tonnes_by(self.done, "silo"), []
        for number, silo in enumerate(self.old.silos, 1):
            changes: dict[str, Any] = {"closed": self._closed(silo)}
            if silo.trips is not None:
                changes["trips"] = silo.trips - trips[number]
            elif isinstance(silo.tonnes, Mapping):
                held = silo.tonnes.items()
                changes["tonnes"] = {name: _less(x, taken[number][name]) for name, x in held}
            elif silo.tonnes is not None:
                changes["tonnes"] = _less(silo.tonnes, taken[number].total())
            if silo.target is not None:
                changes["target"] = _less(silo.target, delivered[number].total())
            if len(self.ports) == 1:  # a table of silos has no need to name a lone port
                ways = zip(("outbound", "inbound"), silo.journeys, strict=True)
                changes |= {
                    key: x[self.ports[0]] for key, x in ways if x and isinstance(x, Mapping)
                }
            silos.append(silo.replace(**changes))
        return self._with_dates(silos)

    def _with_dates(self, silos: list[Silo]) -> list[Silo]:
        """A silo cannot be due before time 0. One that has been cleared has no need to be."""
        old, overdue = self.old, []
        ahead = {trip.silo for trip in (*self.planned, *(trip for trip, _ in self.under_way))}
        dues = {at: self._since(x.due) for at, x in enumerate(silos) if x.due is not None}
        wanted = [at for at, due in dues.items() if due > 0 or at + 1 in ahead]
        if old.objective == "lateness" and not wanted:  # which needs some date
            wanted = list(dues)[:1]
        for at, due in dues.items():
            silos[at] = silos[at].replace(due=max(due, 0) if at in wanted else None)
            if due < 0 and at + 1 in ahead:
                overdue.append(repr(old.silo_names[at]))
        if overdue:
            fault = f"the due date has passed at {some_of(overdue, 3)}"
            self.notes.append(f"{fault}, so it is now time 0, and lateness counts from then")
        return silos

    def _within_reach(self, job: Description) -> Description:
        """A problem has no place for what one-way routes have put out of reach since."""
        if self.old.ships:
            return job
        silos, served = list(job.silos), derived.served(job)
        for at, silo in enumerate(silos):
            if at not in served and not derived.is_empty(silo):
                self.notes.append(
                    f"no train can get back to {job.silo_names[at]!r}, so it is empty"
                )
                silos[at] = silo.replace(tonnes=None, trips=0)
        return job.replace(silos=silos)

    def _ports_and_ships(self) -> tuple[list[Port], list[Ship]]:
        old, delivered = self.old, _tonnes_by(self.done, "port")
        ports, ships = [], dict[int, Ship]()
        for at, port in enumerate(derived.ports_of(old)):
            changes: dict[str, Any] = {"closed": self._closed(port)}
            if port.target is not None:
                changes["target"] = _less(port.target, delivered[at + 1].total())
            stock = cargo.stocks(old)[at] + delivered[at + 1]
            for berthing in cargo.queues(old)[at]:
                call = self.result.ships[berthing.ship]
                aboard, resumes = self._loaded(berthing, exact(call.load_start))
                stock.subtract(aboard)
                if left := Counter(berthing.cargo) - aboard:
                    ships[berthing.ship] = self._ship(berthing, call, left, resumes)
            if old.ships:
                changes["stock"] = _amount(+stock)
            ports.append(port.replace(**changes))
        return ports, [ships[at] for at in sorted(ships)]

    def _loaded(self, ship: Berthing, start: Fraction) -> tuple[Counter[Product], Fraction | None]:
        """What a ship has aboard, and if it has begun, when it will have just that.

        Room in a store is made second by second, so the second that it is in counts as loaded.
        """
        if start >= self.now:
            return Counter(), None
        resumes = start + derived.to_second(self.now - start, self.old.time_unit)
        if resumes >= start + ship.loading:
            return Counter(ship.cargo), None
        tonnes = (resumes - start) * exact(derived.ports_of(self.old)[ship.port].ship_rate)
        aboard: Any = Counter()
        for product, wanted in ship.cargo.items():
            aboard[product] = min(wanted, tonnes - aboard.total())
        return aboard, resumes

    def _ship(
        self, berthing: Berthing, call: ShipCall, left: Counter[Product], resumes: Fraction | None
    ) -> Ship:
        ship = self.old.ships[berthing.ship]
        waits = [self._since(ship.not_before), self._since(resumes or 0)]
        if resumes is None:
            waits.append(self._since(self._not_before(berthing, call)))
        # A default follows a corrected arrival, but would be too soon for a part of the cargo.
        has_default = ship.due is None and left == Counter(berthing.cargo)
        return ship.replace(
            name=call.name,
            arrives=self._since(ship.arrives),
            due=None if has_default else self._since(berthing.due),
            cargo=_amount(left),
            not_before=max(0, *waits),
        )

    def _not_before(self, ship: Berthing, call: ShipCall) -> Fraction:
        """What a ship that has not begun must still wait for, beyond what the new problem shows."""
        # The ship before it may be in its last second, and so gone from the new problem.
        sailing = (exact(one.sails) for one in self.result.ships if one.port == call.port)
        second = derived.day_length(self.old) / 86400
        last_seconds = [time for time in sailing if time < self.now + second]
        waits = [time for time in last_seconds if time <= exact(call.load_start)]
        # A load in the port's stock is not in store until those that came before it are unloaded.
        latest = max((x.arrive_port for x in self.done if x.port == call.port), default=-math.inf)
        ahead = [
            trip.unload_end
            for trip, _ in self.under_way
            if trip.port == call.port and trip.arrive_port <= latest
        ]
        if ahead and ship.arrives < exact(call.cargo_ready) <= exact(max(ahead)):
            waits.append(exact(call.cargo_ready))
        return max(waits, default=Fraction(0))


def _order_of_service(under_way: tuple[Trip, Position]) -> tuple[Any, ...]:
    trip, position = under_way
    stage = list(_STAGES).index(position.stage)
    if position.stage == "at silo":
        return stage, trip.arrive_silo, trip.load_start, trip.silo_bay, trip.train
    if position.stage in ("at port", "unloading"):
        return stage, trip.arrive_port, trip.unload_start, trip.port_bay, trip.train
    return stage, trip.train


def _tonnes_by(trips: Iterable[Trip], site: str) -> Mapping[int, Counter[Product]]:
    """By the number of their "silo" or "port", and by product."""
    found: Any = defaultdict(Counter)
    for trip in trips:
        found[getattr(trip, site)][trip.product] += exact(trip.tonnes or 0)
    return found


def _less(tonnes: float, gone: float | Fraction) -> float:
    return float(max(exact(tonnes) - gone, 0))


def _amount(tonnes: Mapping[Product, Any]) -> Any:
    if None in tonnes:
        return float(tonnes[None])
    return {product: float(each) for product, each in tonnes.items()}
