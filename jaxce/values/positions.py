"""The trips that are under way at time 0, and whether they agree with the rest of a problem."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from jaxce.errors import InputError, some_of, suggest
from jaxce.validation import exact
from jaxce.values import cargo, derived
from jaxce.values.parts import Description, Position, Site


class UnderWay(NamedTuple):
    """A position's trip, with everything counted from 0 and nothing left to a default."""

    position: Position
    train: int
    silo: int
    pile: int
    port: int
    tonnes: Fraction | None  # aboard; None before it loads, or if trains have no capacity
    bay: int | None  # that it is working in


def under_way(problem: Description) -> list[UnderWay]:
    """In the order in which they are listed."""
    if not problem.positions:
        return []
    trains, trips = derived.fleet(problem), []
    for at, position in enumerate(problem.positions):
        try:
            if position.is_under_way:
                trips.append(_trip_of(problem, position, trains[position.train - 1]))
        except InputError as error:
            raise InputError(error.detail, ("positions", at, *error.place)) from None
    return _in_bays(problem, trips)


def _trip_of(problem: Description, position: Position, train: derived.Train) -> UnderWay:
    silo = _named("silo", position.silo, problem.silo_names)
    site, kind = problem.silos[silo], derived.kinds_of(problem)[train.kind]
    called = derived.train_label(problem, position.train - 1)
    if train.kind not in derived.admitted(problem, site):
        name = derived.kind_names(problem)[train.kind]
        fault = f"{called} is of the kind {name!r}, which {position.silo!r} refuses"
        raise InputError(f"{fault}; correct one of them", ("silo",))
    ports = derived.port_names(problem)
    if train.port not in derived.linked(site.inbound, ports):
        fault = f"{position.silo!r} has no inbound time to {ports[train.port]!r}"
        raise InputError(f"{fault}; add one, or correct the port", ("port",))
    if position.tonnes and position.tonnes > (kind.capacity or 0):
        fault = f"{called} carries at most {kind.capacity or 0:,.12g} t"
        raise InputError(f"{fault}; correct this, or the train's capacity", ("tonnes",))
    load = position.tonnes or kind.capacity
    tonnes = exact(load) if load and position.has_load else None
    bay = position.bay - 1 if position.bay else None
    pile = _pile_of(problem, position, silo)
    return UnderWay(position, position.train - 1, silo, pile, train.port, tonnes, bay)


def _named(thing: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise InputError(f"no {thing} is called {name!r}; {suggest(name, names)}", (thing,))
    return names.index(name)


def _pile_of(problem: Description, position: Position, silo: int) -> int:
    own = {pile.product: at for at, pile in enumerate(cargo.piles(problem)) if pile.silo == silo}
    if position.product in own:
        return own[position.product]
    if len(own) == 1 and not position.product:
        return next(iter(own.values()))
    held = some_of([repr(product) for product in own], 4, ", and {} more")
    if not position.product:
        raise InputError(f"{position.silo!r} holds {held}; say which this is", ("product",))
    fix = "leave this out" if None in own else f"use {held}, or give it 0 t of that"
    raise InputError(f"{position.silo!r} holds no {position.product!r}; {fix}", ("product",))


def _in_bays(problem: Description, trips: list[UnderWay]) -> list[UnderWay]:
    """Each train that is at work gets the bay that it names, or else the first that is left."""
    trips, taken = list(trips), defaultdict[tuple[str, int], set[int]](set)
    at_work = [at for at, trip in enumerate(trips) if trip.position.is_at_work]
    for at in sorted(at_work, key=lambda at: trips[at].bay is None):
        trip, site = trips[at], _site_of(problem, trips[at])
        loads = trip.position.stage == "loading"
        used = taken[trip.position.stage, trip.silo if loads else trip.port]
        vacant = [bay for bay in range(site.bays) if bay not in used]
        name = trip.position.silo if loads else derived.port_names(problem)[trip.port]
        place = "positions", problem.positions.index(trip.position)
        if not vacant:
            fix = f"give a train that is waiting the stage {'at silo' if loads else 'at port'!r}"
            raise InputError(f"every bay at {name!r} is in use; {fix}", (*place, "stage"))
        if trip.bay is not None and trip.bay not in vacant:
            fault = f"{name!r} has no vacant bay {trip.bay + 1}"
            raise InputError(f"{fault}; use {vacant[0] + 1}, or leave this out", (*place, "bay"))
        # No more bays than trains are ever modelled, as the first vacant one is always taken.
        if trip.bay is not None and trip.bay >= len(derived.fleet(problem)):
            fault = f"so few trains never need bay {trip.bay + 1}"
            raise InputError(f"{fault}; list that bay sooner, or leave this out", (*place, "bay"))
        bay = vacant[0] if trip.bay is None else trip.bay
        used.add(bay)
        trips[at] = trip._replace(bay=bay)
    return trips


def _site_of(problem: Description, trip: UnderWay) -> Site:
    if trip.position.stage == "loading":
        return problem.silos[trip.silo]
    return derived.ports_of(problem)[trip.port]


def aboard(problem: Description) -> dict[tuple[int, cargo.Product], Fraction]:
    """By port (from 0) and product, the tonnes that trains have already loaded for it."""
    found, piles = defaultdict[tuple[int, cargo.Product], Fraction](Fraction), cargo.piles(problem)
    for trip in under_way(problem):
        found[trip.port, piles[trip.pile].product] += trip.tonnes or 0
    return found


def check_trains(problem: Description) -> None:
    """What must hold before `derived.fleet` can place the trains."""
    trains = sum(kind.count for kind in derived.kinds_of(problem))
    ports, placed = derived.port_names(problem), set()
    for at, position in enumerate(problem.positions):
        if position.train > trains:
            fault = f"there is no train {position.train}; use 1 to {trains}"
            raise InputError(fault, ("positions", at, "train"))
        if position.train in placed:
            called = derived.train_label(problem, position.train - 1)
            fault = f"{called} has a position already; keep one of the two"
            raise InputError(fault, ("positions", at, "train"))
        placed.add(position.train)
        if position.port not in ports and (position.port or len(ports) > 1):
            fault = f"no port is called {position.port!r}" if position.port else "this is required"
            raise InputError(f"{fault}; {suggest(position.port, ports)}", ("positions", at, "port"))


def check_trips(problem: Description) -> None:
    """That each trip which is under way can be finished."""
    if trips := under_way(problem):
        _check_silos(problem, trips)
        _check_stores(problem, trips)


def _check_silos(problem: Description, trips: list[UnderWay]) -> None:
    """A train that has yet to load must find something, and at least its `min_load`."""
    piles, kinds = cargo.piles(problem), derived.kinds_of(problem)
    fleet = derived.fleet(problem)
    loads = [exact(kinds[train.kind].capacity or 1) for train in fleet]

    def is_ahead(other: UnderWay, trip: UnderWay) -> bool:
        """Of two that arrive together either may go first, which is all one if they are alike."""
        is_alike = fleet[other.train].kind == fleet[trip.train].kind
        return other.pile == trip.pile and (other.position.time < trip.position.time or is_alike)

    taken = defaultdict[int, Fraction](Fraction)
    coming = [trip for trip in trips if not trip.position.has_load]
    coming.sort(key=lambda trip: (trip.position.time, loads[trip.train]))
    for at, trip in enumerate(coming):
        train, pile = derived.train_label(problem, trip.train), cargo.pile_name(problem, trip.pile)
        place = "positions", problem.positions.index(trip.position), "silo"
        tonnes = piles[trip.pile].tonnes
        stock = problem.silos[trip.silo].trips if tonnes is None else tonnes
        if stock is not None and taken[trip.pile] >= stock:
            fault = f"{train} would find {pile} empty"
            fix = "count its load in the silo's amount until it is loading, or send it elsewhere"
            raise InputError(f"{fault}; {fix}", place)
        if tonnes is not None and (least := kinds[fleet[trip.train].kind].min_load):
            found = tonnes - sum(loads[x.train] for x in coming[:at] if is_ahead(x, trip))
            if found < exact(least):
                where = "at" if piles[trip.pile].product is None else "of"
                fault = f"{train} would find only {float(found):,.10g} t {where} {pile}"
                fix = "correct the silo's amount, lower min_load, or send the train elsewhere"
                raise InputError(f"{fault}, and its min_load is {least:,.10g} t; {fix}", place)
        taken[trip.pile] += 1 if tonnes is None else loads[trip.train]


def _check_stores(problem: Description, trips: list[UnderWay]) -> None:
    """A train starts unloading only when there is room for its whole load."""
    held = [Fraction(stock.total()) for stock in cargo.stocks(problem)]
    for trip in trips:
        storage = derived.ports_of(problem)[trip.port].storage
        if trip.position.stage != "unloading" or storage is None:
            continue
        held[trip.port] += trip.tonnes or 0
        if held[trip.port] > exact(storage):
            fault = f"the store would then hold {float(held[trip.port]):,.12g} t, over its storage"
            fix = "leave this load out of the port's stock, or use the stage 'at port'"
            place = "positions", problem.positions.index(trip.position), "stage"
            raise InputError(f"{fault}; {fix}", place)
