"""The parts of a problem, each checked on its own. Times are in the problem's `time_unit`.

The public classes belong to `jaxce.problem`, which is the name that their pickles hold.
"""

from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from jaxce import keys
from jaxce.errors import InputError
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


class Outage(Value):
    """A period in which a train (from 1) does not leave."""

    __module__ = _HOME
    train: Annotated[int, whole(1, MAX_TRAINS)]
    period: keys.Period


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
    hold: bool = later(False)  # whether a train may wait at a port before it leaves
    delays: Delays | None = later(None)
    search: Search = Search()

    @model_validator(mode="before")
    @classmethod
    def _implied_by_ships(cls, fields: Any) -> Any:
        ships = fields.get("ships") if isinstance(fields, Mapping) else None
        if not (ships and isinstance(ships, list | tuple)):
            return fields
        return {"objective": "cost" if any(map(_has_demurrage, ships)) else "lateness", **fields}

    @property
    def silo_names(self) -> tuple[str, ...]:
        """Each silo's name; an unnamed one is called after its number."""
        return tuple(silo_name(silo.name, at) for at, silo in enumerate(self.silos, 1))
