"""Find the figures whose size suggests a slip in their unit or their column."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from math import isclose
from statistics import median

from jaxce.files.cells.times import Times
from jaxce.problem import Port, Silo, Site
from jaxce.values.derived import tonnes_in

_DURATIONS = ("outbound", "load", "inbound")
_LONG_DAYS = 5  # for one leg of a trip, in a problem that counts in less than days
_LONG_WORK = 1.5  # days, to load or unload one train
_FAR_DAYS = 330  # for a due date, which then has the wrong year
_OUT_OF_LINE = 20  # times the typical figure
_MANY_BAYS = 30
_TRAIN = 1000  # tonnes; a truck makes many more and much shorter trips


def odd_sizes(
    silos: Sequence[Silo], times: Times, capacities: Collection[float]
) -> Iterator[tuple[int, str, str]]:
    """The silo (from 0), the key and a warning for the first odd figure of each key."""
    # Beside a rate, the fixed time to load is a short one, and no guide to the others.
    lengths = [
        length
        for silo in silos
        for key, length in _lengths(silo)
        if length and (key != "load" or silo.rate is None)
    ]
    typical = median(lengths or [0])
    said = set()
    for at, silo in enumerate(silos):
        for key, detail in _oddities(silo, times, capacities, typical):
            if key not in said:
                said.add(key)
                yield at, key, detail


def odd_unload(port: Port, times: Times) -> str:
    """A warning if a port takes days to unload a train."""
    if times.time_unit == "d" or times.days(port.unload) <= _LONG_WORK:
        return ""
    return _very_long(port.unload, times)


def _very_long(length: float, times: Times) -> str:
    fix = "if it is in another unit, give that, as in 345 min"
    return f"this was read as {length:g} {times.time_unit}, which is very long; {fix}"


def odd_rate(site: Site, times: Times, capacities: Collection[float]) -> str:
    """A warning if a rate gives a train an unlikely time, or one that the site has already."""
    rates = site.rate if isinstance(site.rate, tuple) else [site.rate] if site.rate else []
    for rate, capacity in product(rates, sorted(capacities)):
        minutes, unit = times.days(capacity / rate) * 1440, times.time_unit
        if not (10 if capacity >= _TRAIN else 0.1) <= minutes <= 2 * 1440:
            length = f"{minutes:.2g} min" if minutes < 60 else f"{minutes / 60:,.0f} h"
            detail = f"this was read as {rate:g} t/{unit}, so {capacity:g} t take {length}"
            return f"{detail}; if it is in another unit, give that, as in 1500 t/h"
        if isclose(site.work, capacity / rate, rel_tol=0.02):
            detail = f"the time at this rate is added to the fixed {site.work:g} {unit}"
            return f"{detail}; if that was worked out from the rate, clear it"
    return ""


def _lengths(silo: Silo) -> Iterator[tuple[str, float]]:
    """Each duration with its key, as in `load` or `outbound.West`."""
    for key in _DURATIONS:
        if isinstance(length := getattr(silo, key), Mapping):
            yield from ((f"{key}.{port}", time) for port, time in length.items())
        else:
            yield key, length


def _oddities(
    silo: Silo, times: Times, capacities: Collection[float], typical: float
) -> Iterator[tuple[str, str]]:
    unit, capacity = times.time_unit, min(capacities, default=None)
    if detail := odd_rate(silo, times, capacities):
        yield "rate", detail
    for key, length in _lengths(silo):
        # Beside journeys in hours, a load of 45 is likely to be in minutes.
        most_days = _LONG_WORK if key == "load" and 2 * length > _quickest(silo) else _LONG_DAYS
        if 0 < _OUT_OF_LINE * typical < length or (unit != "d" and times.days(length) > most_days):
            yield key, _very_long(length, times)
        elif "." in key and not length:
            yield key, "0 was read as a route that takes no time; for no route, clear the cell"
    tonnes = float(tonnes_in(silo.tonnes))
    if capacity and tonnes and tonnes * _OUT_OF_LINE < capacity:
        detail = f"this was read as {tonnes:g} t, and one train carries {capacity:g} t"
        yield "tonnes", f"{detail}; if it means thousands, write {tonnes * 1000:.0f}"
    if capacity and capacity >= _TRAIN:
        if (silo.trips or 0) >= capacity:
            yield (
                "trips",
                f"this was read as {silo.trips:,} trips; if it is a weight, call it tonnes",
            )
        if tonnes > 1000 * capacity:
            yield "tonnes", f"this was read as {tonnes:,.0f} t, which is a lot; check its unit"
        if 0 < (minutes := times.days(_quickest(silo)) * 1440) < 60 and not silo.rate:
            yield "outbound", f"the whole trip was read as {minutes:.0f} min; check its units"
    if silo.bays > _MANY_BAYS:
        yield "bays", f"this was read as {silo.bays} trains loading at once; check the figure"
    if silo.due is not None and (silo.trips or silo.tonnes):
        detail = f"this was read as {silo.due:g} {unit} after time 0"
        if silo.due < _quickest(silo):
            fix = "if another time is meant, write its date and hour, as in 2027-01-15 18:00"
            yield "due", f"{detail}, before any train can be back; {fix}"
        elif times.start and times.days(silo.due) > _FAR_DAYS:
            yield "due", f"{detail}, which is {times.days(silo.due):.0f} days; check the year"


def _quickest(silo: Silo) -> float:
    """The time out, loading and back, by the nearest ports."""
    ways = (
        min(way.values(), default=0) if isinstance(way, Mapping) else way for way in silo.journeys
    )
    return silo.load + sum(ways)
