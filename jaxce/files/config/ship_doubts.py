"""Find the figures of ships, stores and costs whose size suggests a slip in their unit."""

from collections.abc import Iterator
from statistics import median_high

from jaxce.errors import InputError, Place
from jaxce.problem import Problem, Trains
from jaxce.values import cargo, derived

_PART_LOAD = 10  # a cargo of less than a tenth of a trainload was probably given in thousands
_LARGEST_SHIP = 450_000  # tonnes
_BULK_CARGO = 20_000  # tonnes, from which on the usual rates and prices are known
_LOADING_DAYS = (1 / 8, 21)  # the least and the most that are likely for such a cargo
_ARRIVAL_DAYS = (-45, 330)
# A day's demurrage is worth about forty hours of a train's travel.
_HOURS_OF_TRAVEL = (2, 1000)
_OUT_OF_LINE = 20  # times the typical figure

_Doubt = tuple[Place, str]


def ship_doubts(problem: Problem) -> list[InputError]:
    """A warning for the first odd figure of each key."""
    if not problem.ships:
        return []
    first: dict[tuple[str | int, ...], InputError] = {}
    for doubts in _of_cargoes, _of_dates, _of_money, _of_free_trains:
        for place, detail in doubts(problem):
            kind = tuple(part for part in place[:3] if isinstance(part, str))
            first.setdefault(kind, InputError(detail, place))
    return list(first.values())


def without_demurrage(problem: Problem) -> str:
    """What follows if no ship has any, as in a stem that a port publishes."""
    if not problem.ships or any(ship.demurrage for ship in problem.ships):
        return ""
    fix = 'give the ships a demurrage, or add --set "ships.*.demurrage=30000"'
    if problem.objective == "cost":
        return f"no ship has demurrage, so a late one costs nothing; {fix}"
    effect = "the plan has the least total lateness, whatever its haulage costs"
    return f"no ship has demurrage, so {effect}; to weigh the two, {fix}"


def _days(problem: Problem, time: float) -> float:
    return time / float(derived.day_length(problem))


def _of_cargoes(problem: Problem) -> Iterator[_Doubt]:
    capacity = max(kind.capacity or 0 for kind in derived.kinds_of(problem))
    for queue in cargo.queues(problem):
        for ship in queue:
            place: Place = ("ships", ship.ship, "cargo")
            for product, tonnes in ship.cargo.items():
                if tonnes * _PART_LOAD < capacity:
                    what = f"{float(tonnes):g} t" + (f" of {product!r}" if product else "")
                    detail = f"this was read as {what}, and one train carries {capacity:g} t"
                    yield place, f"{detail}; if it means thousands, write {float(tonnes):g} kt"
            if ship.tonnes > _LARGEST_SHIP:
                detail = f"this was read as {float(ship.tonnes):,.0f} t, more than any ship takes"
                yield place, f"{detail}; check its unit"
            yield from _of_loading(problem, ship)


def _of_loading(problem: Problem, ship: cargo.Berthing) -> Iterator[_Doubt]:
    rate, days = derived.ports_of(problem)[ship.port].ship_rate, _days(problem, float(ship.loading))
    least, most = _LOADING_DAYS
    if rate and (days > most or (days < least and ship.tonnes >= _BULK_CARGO)):
        port: Place = ("port",) if problem.port else ("ports", ship.port)
        length = f"{days:,.0f} days" if days > most else f"{days * 24:.2g} h"
        name = cargo.ship_names(problem)[ship.ship]
        detail = f"this was read as {rate:g} t/{problem.time_unit}, so {name!r} loads in {length}"
        fix = "if it is in another unit, give that, as in 2000 t/h or 48 kt/day"
        yield (*port, "ship_rate"), f"{detail}; {fix}"


def _of_dates(problem: Problem) -> Iterator[_Doubt]:
    earliest, latest = _ARRIVAL_DAYS
    for at, ship in enumerate(problem.ships):
        for key, time in ("arrives", ship.arrives), ("due", ship.due or 0):
            if not earliest <= (days := _days(problem, time)) <= latest:
                when = f"{abs(days):,.0f} days {'before' if days < 0 else 'after'} time 0"
                yield ("ships", at, key), f"this was read as {when}; check the year, and start"
        if ship.due is not None and ship.due < ship.arrives:
            fix = "give the date and time by which it should sail"
            yield ("ships", at, "due"), f"the ship is due to sail before it arrives; {fix}"


def _of_free_trains(problem: Problem) -> Iterator[_Doubt]:
    kinds = derived.kinds_of(problem)
    if problem.objective != "cost" or not any(kind.cost for kind in kinds):
        return
    for at, kind in enumerate(kinds):
        if kind.count and "cost" not in kind.model_fields_set:
            fault = "with none given, these trains travel at no cost, unlike the others"
            yield ("trains", at, "cost"), f"{fault}; write 0 to confirm"


def _of_money(problem: Problem) -> Iterator[_Doubt]:
    rates = [ship.demurrage for ship in problem.ships if ship.demurrage]
    if not rates:
        return
    typical = median_high(rates)  # as a slip more often drops the thousands
    for at, ship in enumerate(problem.ships):
        place: Place = ("ships", at, "demurrage")
        if ship.demurrage and not 1 / _OUT_OF_LINE < ship.demurrage / typical < _OUT_OF_LINE:
            detail = f"this was read as {ship.demurrage:,g} a day, where others are {typical:,g}"
            yield place, f"{detail}; check its unit"
        elif "demurrage" not in ship.model_fields_set and problem.objective == "cost":
            yield place, "with none given, this ship may be late at no cost; write 0 to confirm"
    least, most = _HOURS_OF_TRAVEL
    for at, kind in enumerate(derived.kinds_of(problem)):
        if kind.cost and not least <= typical / kind.cost <= most:
            place = ("trains",) if isinstance(problem.trains, Trains) else ("trains", at)
            detail = (
                f"this was read as {kind.cost:,g} for an hour's travel, and the demurrage as "
                f"{typical:,g} for a day"
            )
            yield (
                (*place, "cost"),
                f"{detail}; if either is in another unit, give that, as in $740/h",
            )
