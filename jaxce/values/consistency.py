"""Check a problem's parts against each other."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from jaxce import keys
from jaxce.errors import InputError, Place, suggest
from jaxce.keys import MAX_TRAINS, MAX_TRIPS, MAX_YEARS
from jaxce.objective import objective_of
from jaxce.values import cargo, derived, limits, positions, ship_checks
from jaxce.values.parts import Description, Silo, Trains, recurring_hours


def check(problem: Description) -> None:
    if problem.port and problem.ports:
        raise InputError("[[ports]] are given too; make this one of them", ("port",))
    if not (problem.port or problem.ports):
        raise InputError("this is required; add it", ("port",))
    for place, kind in _placed(problem, "trains"):
        if kind.port:
            _known([kind.port], derived.port_names(problem), "port", (*place, "port"))
    positions.check_trains(problem)
    ship_checks.check_keys(problem)
    _check_keys(problem)
    _check_size(problem)
    _check_names(problem)
    positions.check_trips(problem)
    _check_work(problem)


def _placed(problem: Description, key: str) -> list[tuple[Place, Any]]:
    """Each of the "ports", "trains" or "silos", with its place in the config."""
    if key == "ports" and problem.port:
        return [(("port",), problem.port)]
    found = getattr(problem, key)
    listed = isinstance(found, tuple)
    return [((key, at), one) for at, one in enumerate(found)] if listed else [((key,), found)]


def _check_keys(problem: Description) -> None:
    """The keys that others make necessary."""
    if not (trains := len(derived.fleet(problem))):
        place: Place = ("trains", "count") if isinstance(problem.trains, Trains) else ("trains",)
        raise InputError(f"0 is out of range; write a number from 1 to {MAX_TRAINS:,}", place)
    for at, outage in enumerate(problem.outages):
        if outage.train > trains:
            detail = f"there is no train {outage.train}; use 1 to {trains}"
            raise InputError(detail, ("outages", at, "train"))
    objective = objective_of(problem)
    if not objective.clears and problem.until is None:
        raise InputError("the objective tonnes needs this; add when the shift ends", ("until",))
    has_dates = problem.ships or any(silo.due is not None for silo in problem.silos)
    if problem.objective == "lateness" and not has_dates:
        raise InputError("no silo has a due date; add `due` to one, or use span", ("objective",))
    weighed = "the objective is tonnes" if objective.is_mass else ""  # why capacities are needed
    for place, site in _placed(problem, "silos") + _placed(problem, "ports"):
        if isinstance(site, Silo) and site.tonnes is not None:
            weighed = weighed or "a silo gives tonnes"
        elif isinstance(site, Silo) and site.trips is None and objective.clears:
            raise InputError("this is required; give trips, or else tonnes", (*place, "trips"))
        if site.rate is not None:
            weighed = weighed or "a site gives a rate"
        if (hours := recurring_hours(site)) and hours.period > 24 and not problem.start:
            fix = "add the date of time 0 at the top of the config, as start = 2027-01-11T00:00:00"
            key = "closed" if any(isinstance(one, str) for one in site.closed) else "open"
            raise InputError(f"days of the week need a start; {fix}", (*place, key))
        if site.target is not None and not objective.is_mass:
            fault = f"a target is for the objective tonnes, and this is {problem.objective}"
            fix = 'leave it out, or set objective = "tonnes" and until'
            raise InputError(f"{fault}; {fix}", (*place, "target"))
    for place, kind in _placed(problem, "trains"):
        if weighed and kind.capacity is None:
            detail = f"{weighed}; add the tonnes that one train carries"
            raise InputError(detail, (*place, "capacity"))
        if kind.min_load and kind.capacity is None:
            detail = "min_load is given; add the tonnes that one train carries"
            raise InputError(detail, (*place, "capacity"))
        if kind.capacity and kind.min_load > kind.capacity:
            fault = f"{kind.min_load:,.12g} t is more than the capacity of {kind.capacity:,.12g} t"
            raise InputError(f"{fault}; lower it", (*place, "min_load"))
    if problem.start and problem.start.year + MAX_YEARS >= date.max.year:
        raise InputError("the year is too far ahead; check the date", ("start",))


def _check_size(problem: Description, trips: int = 0) -> None:
    sizes = {
        "ports": len(derived.ports_of(problem)),
        "kinds of train": len(derived.kinds_of(problem)),
        "silos": len(problem.silos),
        "piles (one for each product at each silo)": len(cargo.piles(problem)),
        "trains": len(derived.fleet(problem)),
        "bays at one site": max(site.bays for site in (*derived.ports_of(problem), *problem.silos)),
        "trips": trips,
    }
    mosts, limit = keys.NETWORK_LIMITS, "the limit for a network"
    if derived.is_cycle(problem):
        mosts, limit = {"trips": MAX_TRIPS}, "the limit"
    for things, most in mosts.items():
        if sizes[things] > most:
            count = f"{sizes[things]:,}" if sizes[things] < 10**15 else "unlimited"
            detail = f"{count} {things} are too many; {limit} is"
            key = {"trips": "silos", "kinds of train": "trains"}.get(things, things)
            raise InputError(
                f"{detail} {most:,}", (key,) if key in Description.model_fields else ()
            )


def _check_names(problem: Description) -> None:
    ports, kinds = derived.port_names(problem), derived.kind_names(problem)
    for key, names in ("silos", problem.silo_names), ("ports", ports), ("trains", kinds):
        seen: dict[str, int] = {}
        for at, name in enumerate(names):
            if seen.setdefault(name, at) != at:
                thing = "kind" if key == "trains" else key[:-1]
                detail = f"{name!r} is also the name of {thing} {seen[name] + 1}; rename one"
                raise InputError(detail, (key, at, "name"))
    trains = [name for name in derived.train_names(problem) if name]
    for name, count in Counter(trains).items():
        if count > 1:
            raise InputError(f"{count} trains are called {name!r}; rename one", ("trains",))
    for place, silo in _placed(problem, "silos"):
        for key, times in zip(("outbound", "inbound"), silo.journeys, strict=True):
            _known(times if isinstance(times, Mapping) else (), ports, "port", (*place, key))
        _known(silo.trains or (), kinds, "kind of train", (*place, "trains"))


def _known(names: Iterable[str], known: Sequence[str], thing: str, place: Place) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"no {thing} is called {name!r}; {suggest(name, known)}", place)


def _is_too_small(problem: Description, pile: cargo.Pile) -> bool:
    if pile.tonnes is None:
        return derived.is_empty(problem.silos[pile.silo])
    return not limits.most_taken(problem, pile)


def _check_work(problem: Description) -> None:
    """That there is work, that trains can get to it, and that it is not too much."""
    served = derived.served(problem)
    for at, (name, silo) in enumerate(zip(problem.silo_names, problem.silos, strict=True)):
        # Ships need only some of the silos, and it is they that are checked.
        if at not in served and not derived.is_empty(silo) and not problem.ships:
            if silo.inbound == {}:
                key, fault = "inbound", f"leave {name!r}; give a time to a port"
            elif not derived.admitted(problem, silo):
                key, fault = "trains", f"load at {name!r}; admit a kind whose count is above 0"
            else:
                fix = "give a time from a port that a train which it admits can get to"
                key, fault = "outbound", f"reach {name!r}; {fix}"
            raise InputError(f"no train can {fault}", ("silos", at, key))
    if problem.ships:
        ship_checks.check_cargo(problem)
    trips = limits.most_trips(problem)
    if not (any(trips) or derived.has_begun(problem)):
        if served and all(_is_too_small(problem, pile) for pile in cargo.piles(problem)):
            fix = "lower min_load, or give a silo more tonnes"
            raise InputError(f"no silo holds enough for a trip; {fix}", ("trains",))
        if served:
            raise InputError("no trip can end by then; give a later time", ("until",))
        raise InputError("there is nothing to schedule; give a silo some trips", ("silos",))
    if max(trips) >= limits.ENDLESS and not objective_of(problem).clears:
        at = trips.index(max(trips))
        if problem.silos[at].tonnes is None:
            fault = f"trips to {problem.silo_names[at]!r} take no time, so there is no end to them"
            raise InputError(f"{fault}; give its journeys a time, or give tonnes", ("silos", at))
    _check_size(
        problem, limits.trips_needed(problem) if objective_of(problem).clears else max(trips)
    )
    if limits.horizon(problem) > MAX_YEARS * 365 * derived.day_length(problem):
        raise InputError(
            f"one train alone could need over {MAX_YEARS:,} years, which is the limit; "
            "check time_unit, the times and the opening hours"
        )
