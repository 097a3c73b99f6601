"""The parts of a problem, each checked on its own. Times are in the problem's `time_unit`.

The public classes belong to `jaxce.problem`, which is the name that their pickles hold.
"""

from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, ValidationInfo, field_validator, model_validator

from jaxce import keys
from jaxce.errors import InputError, suggest
from jaxce.keys import MAX_SILOS, MAX_TRAINS, MAX_TRIPS, Name, Time, at_most, later
from jaxce.objective import ObjectiveName
from jaxce.settings import Search
from jaxce.validation import Value, positive, validated, whole
from jaxce.values.hours import Routine, open_hours

_HOME = "jaxce.problem"


class Site(Value):
    """What ports and silos share: bays, rates, recurring hours and closures."""

    _WORK: ClassVar[str]  # the key of its fixed time for each train

    bays: Annotated[int, whole(1, MAX_TRAINS)] = 1
    open: keys.Hours | None = None
    closed: keys.Closures = ()
    rate: keys.Rate | None = later(None)
    target: keys.Tonnes | None = later(None)  # wanted from it, or at it, by `until`

    @property
    def work(self) -> float:
        return getattr(self, self._WORK)

    @model_validator(mode="before")
    @classmethod
    def _implied_by_rate(cls, fields: Any) -> Any:
        if not isinstance(fields, Mapping) or (rate := fields.get("rate")) is None:
            return fields
        listed = isinstance(rate, list | tuple) or getattr(rate, "ndim", 0) > 0
        return {cls._WORK: 0, **({"bays": len(rate) or 1} if listed else {}), **fields}

    @model_validator(mode="after")
    def _works(self) -> Self:
        if isinstance(self.rate, tuple) and len(self.rate) != self.bays:
            fix = "give one rate for all, or one each and leave out bays"
            raise InputError(f"{len(self.rate)} rates for {self.bays} bays; {fix}", ("rate",))
        if (hours := recurring_hours(self)) and not hours.spans:
            raise InputError("the site never opens; close it for fewer hours", ("closed",))
        return self


def recurring_hours(site: Site) -> Routine | None:
    """When `site` works, in hours of the day or of the week; None if it always does."""
    return open_hours(site.open, tuple(text for text in site.closed if isinstance(text, str)))


class Port(Site):
    """Where trips begin and loads are unloaded. One that no silo delivers to is a depot."""

    __module__ = _HOME
    _WORK = "unload"
    name: Name = later("")
    unload: Time
    ship_rate: Annotated[float, positive(10**15)] | None = later(None)  # None loads at once
    storage: Annotated[float, positive(10**15)] | None = later(None)
    stock: keys.Amount = later(0.0)


class Silo(Site):
    """A loading site. Each journey is one time for every port, or a time by port's name."""

    __module__ = _HOME
    _WORK = "load"
    name: Name = ""
    outbound: keys.Journey
    load: Time
    inbound: keys.Journey
    trips: Annotated[int, whole(0, MAX_TRIPS)] | None = None
    tonnes: keys.Amount | None = None
    due: Time | None = None
    trains: keys.Names | None = later(None)  # the kinds that it admits

    @property
    def journeys(self) -> tuple[float | Mapping[str, float], ...]:
        return self.outbound, self.inbound

    @model_validator(mode="after")
    def _one_demand(self) -> Self:
        if self.trips is not None and self.tonnes is not None:
            raise InputError("trips are given too; keep one of the two", ("tonnes",))
        if self.trains == ():
            raise InputError("name a kind of train, or leave this out to admit all", ("trains",))
        return self


def silo_name(given: str, number: int) -> str:
    return given or f"Silo {number}"


class Trains(Value):
    """Some identical trains. `available` is one time for all, or one each."""

    __module__ = _HOME
    name: Name = later("")
    count: Annotated[int, whole(0, MAX_TRAINS)]
    available: keys.Available = 0.0
    capacity: Annotated[float, positive(10**15)] | None = None
    pace: Annotated[float, positive(1000)] = later(1.0)
    port: Name = later("")  # where they start; by default the first
    cost: keys.Money = later(0.0)  # of an hour's travel, whatever the time_unit
    min_load: keys.Tonnes = later(0.0)
    names: keys.Names = later(())  # each train's own

    @model_validator(mode="after")
    def _one_time_each(self) -> Self:
        if isinstance(self.available, tuple) and len(self.available) != self.count:
            raise InputError(
                f"{len(self.available)} times for {self.count} trains; "
                "give one each, or one number for all",
                ("available",),
            )
        if self.names and len(self.names) != self.count:
            fault = f"{len(self.names)} names for {self.count} trains"
            raise InputError(f"{fault}; give one each, or leave this out", ("names",))
        return self


class Ship(Value):
    """A cargo that is wanted at a port. `due` is when it should sail."""

    __module__ = _HOME
    name: Name = ""
    port: Name = ""  # may be left out if there is only one
    arrives: keys.Moment
    cargo: keys.Amount
    due: keys.Moment | None = None  # by default, `arrives` plus its loading time
    demurrage: keys.Money = 0.0  # for each day after `due`, pro rata
    not_before: Time = later(0.0)  # it starts loading no sooner, but keeps its place in the queue


class Outage(Value):
    """A period in which a train (from 1) does not leave."""

    __module__ = _HOME
    train: keys.TrainNumber
    period: keys.Period


Stage = Literal["free", "outbound", "at silo", "loading", "inbound", "at port", "unloading"]
# By stage: what a position's `time` is, where it cannot be left out.
_TIMES = {
    "outbound": "when it will reach its silo",
    "loading": "when its loading will end",
    "inbound": "when it will reach its port",
    "unloading": "when its unloading will end",
}


class Position(Value):
    """Where a train is at time 0. It takes the place of its kind's `port` and `available`.

    `time` is when it will arrive, end its work, or be free. For a train that is waiting at a silo
    or a port, it is when that arrived, and so at most 0.
    """

    __module__ = _HOME
    train: keys.TrainNumber
    stage: Stage
    time: keys.Moment = 0.0
    silo: Name = later("")  # of its trip
    port: Name = later("")  # where it stands or will unload; may be left out if there is only one
    product: Name = later("")  # may be left out if the silo has only one
    tonnes: Annotated[float, positive(10**15)] | None = later(None)  # by default, a full load
    bay: Annotated[int, whole(1, MAX_TRAINS)] | None = later(None)  # by default, the first vacant

    @property
    def is_under_way(self) -> bool:
        return self.stage != "free"

    @property
    def is_waiting(self) -> bool:
        return self.stage in ("at silo", "at port")

    @property
    def is_at_work(self) -> bool:
        return self.stage in ("loading", "unloading")

    @property
    def has_load(self) -> bool:
        """Whether its load no longer counts among its silo's tonnes or trips."""
        return self.stage in ("loading", "inbound", "at port", "unloading")

    @model_validator(mode="after")
    def _suits_its_stage(self) -> Self:
        if self.stage in _TIMES and "time" not in self.model_fields_set:
            raise InputError(f"this is required; add {_TIMES[self.stage]}", ("time",))
        if self.is_waiting and self.time > 0:
            coming = "outbound" if self.stage == "at silo" else "inbound"
            fix = f"give when it arrived, or use the stage {coming!r}"
            raise InputError(f"a train that is waiting has arrived by time 0; {fix}", ("time",))
        if not self.is_waiting and self.time < 0:
            fix = f"give {_TIMES.get(self.stage, 'when it will be free')}, or a later stage"
            raise InputError(f"this is before time 0; {fix}", ("time",))
        if self.is_under_way and not self.silo:
            raise InputError("this is required; add the silo of the train's trip", ("silo",))
        unused = {
            "silo": not self.is_under_way,
            "product": not self.is_under_way,
            "tonnes": not self.has_load,
            "bay": not self.is_at_work,
        }
        for key, is_unused in unused.items():
            if is_unused and getattr(self, key):
                fault = f"a train that is {self.stage} has no {key}"
                raise InputError(f"{fault}; leave this out, or correct the stage", (key,))
        return self


class Words(Value):
    """What summaries and reports call things, in the singular: a mine has trucks and shovels."""

    train: keys.Noun = "train"
    silo: keys.Noun = "silo"
    port: keys.Noun = "port"


class Delays(Value):
    """For the forecast: the standard deviation of each kind of time, as a share of that time."""

    __module__ = _HOME
    travel: keys.Share = 0.0
    load: keys.Share = 0.0
    unload: keys.Share = 0.0


def _kinds(value: Any) -> Any:
    # Checked here, since pydantic would report a fault against both sides of the union.
    if isinstance(value, list | tuple):
        return tuple(validated(Trains, kind, (at,)) for at, kind in enumerate(value[:1000]))
    return validated(Trains, value)


def _has_demurrage(ship: Any) -> bool:
    """Of a ship that has not been checked yet."""
    rate = ship.get("demurrage") if isinstance(ship, Mapping) else getattr(ship, "demurrage", 0)
    return isinstance(rate, Real | Decimal) and bool(rate)


class Description(Value):
    """A problem's keys, before they are checked against each other."""

    name: Name = "Untitled"
    time_unit: Literal["s", "min", "h", "d"] = "h"
    start: keys.Start | None = None
    objective: ObjectiveName = later("span")
    until: Time | None = later(None)
    port: Port | None = later(None)
    ports: tuple[Port, ...] = later(())
    trains: Annotated[Trains | tuple[Trains, ...], BeforeValidator(_kinds)]
    silos: Annotated[tuple[Silo, ...], at_most(MAX_SILOS, "silos")]
    outages: Annotated[tuple[Outage, ...], at_most(keys.MAX_OUTAGES, "outages")] = later(())
    ships: Annotated[tuple[Ship, ...], at_most(keys.MAX_SHIPS, "ships")] = later(())
    positions: Annotated[tuple[Position, ...], at_most(MAX_TRAINS, "positions")] = later(())
    hold: bool = later(False)  # whether a train may wait at a port before it leaves
    words: Words = later(Words())
    delays: Delays | None = later(None)
    search: Search = Search()

    @model_validator(mode="before")
    @classmethod
    def _implied_by_ships(cls, fields: Any) -> Any:
        ships = fields.get("ships") if isinstance(fields, Mapping) else None
        if not (ships and isinstance(ships, list | tuple)):
            return fields
        return {"objective": "cost" if any(map(_has_demurrage, ships)) else "lateness", **fields}

    @field_validator("outages", "positions")
    @classmethod
    def _by_number(cls, rows: tuple[Any, ...], info: ValidationInfo) -> tuple[Any, ...]:
        """With a number for each train that was given by name."""
        kinds = info.data.get("trains", ())  # absent if they are at fault themselves
        kinds = kinds if isinstance(kinds, tuple) else (kinds,)
        names = [name for kind in kinds for name in kind.names or [""] * kind.count]
        numbers = {name: number for number, name in enumerate(names, 1) if name}
        found = []
        for at, row in enumerate(rows):
            if isinstance(row.train, str):
                if row.train not in numbers:
                    fix = suggest(row.train, numbers) if numbers else "write its number"
                    raise InputError(f"no train is called {row.train!r}; {fix}", (at, "train"))
                row = row.model_copy(update={"train": numbers[row.train]})
            found.append(row)
        return tuple(found)

    @property
    def silo_names(self) -> tuple[str, ...]:
        """Each silo's name; an unnamed one is called after its number."""
        return tuple(silo_name(silo.name, at) for at, silo in enumerate(self.silos, 1))
