"""Loads that are hardly worth a trip, and what the plan leaves behind."""

from collections import Counter
from typing import NamedTuple

from jaxce.errors import some_of
from jaxce.files.store.cargoes import fetching
from jaxce.report.words import names, text
from jaxce.report.words.ships.stock import left_in_stores
from jaxce.result import Result
from jaxce.validation import exact
from jaxce.values import cargo, derived

_SMALL_SHARE = 0.2  # of a train's capacity


class Remainder(NamedTuple):
    """What becomes of one product at one silo."""

    silo: int  # from 0
    product: cargo.Product
    fetched: float
    left: float
    is_too_little: bool  # whether what is left is below the `min_load` of every train that may call


def remainders(result: Result) -> list[Remainder]:
    """For each pile whose tonnes are given."""
    problem, found = result.problem, []
    fetched = Counter[tuple[int, cargo.Product]]()
    for trip in fetching(result):
        fetched.update({(trip.silo - 1, trip.product): exact(trip.tonnes or 0)})
    least_loads = [derived.least_load(problem, silo) for silo in problem.silos]
    for silo, product, held in cargo.piles(problem):
        if held:
            left = float(held - fetched[silo, product])
            is_too_little = 0 < left < least_loads[silo]
            found.append(
                Remainder(silo, product, float(fetched[silo, product]), left, is_too_little)
            )
    return found


def small_loads(result: Result) -> str | None:
    """Those of kinds that have no `min_load`."""
    problem, now = result.problem, result.now or 0
    kinds = [derived.kinds_of(problem)[train.kind] for train in derived.fleet(problem)]
    small = [
        trip
        for trip in result.timetable
        if trip.depart >= now
        and not trip.under_way
        and not (kind := kinds[trip.train - 1]).min_load
        and (trip.tonnes or 0) < _SMALL_SHARE * (kind.capacity or 0)
    ]
    if not small:
        return None
    trip = min(small, key=lambda trip: trip.tonnes or 0)
    words = names.wording(problem)(
        "Trip {} takes {} to fetch {} t from {}, in a train that holds {} t",
        trip.trip,
        text.duration(problem, trip.unload_end - trip.depart),
        text.roughly(trip.tonnes or 0),
        text.one_line(problem.silo_names[trip.silo - 1], 40),
        text.roughly(kinds[trip.train - 1].capacity or 0),
    )
    if len(small) > 1:
        words = f"{len(small):,} trips are under {_SMALL_SHARE:.0%} full. {words}"
    return f"{words}. Set min_load to leave so little behind."


def left_behind(result: Result) -> str | None:
    """What stays at silos and in stores, if there are ships; and what `min_load` leaves."""
    say, found, sentences = names.wording(result.problem), remainders(result), []
    if result.ships:
        at_silos = text.roughly(sum(pile.left for pile in found))
        in_stores = text.roughly(float(sum(stock.total() for stock in left_in_stores(result))))
        sentences.append(say(f"{at_silos} t at the silos, and {in_stores} t in store."))
    if scraps := sorted((pile for pile in found if pile.is_too_little), key=lambda x: -x.left):
        each = [f"{_pile(result, x.silo, x.product)} ({text.roughly(x.left)} t)" for x in scraps]
        total = text.roughly(sum(pile.left for pile in scraps))
        sentences.append(f"{total} t is too little for min_load: {some_of(each, 4)}.")
    return " ".join(sentences) or None


def _pile(result: Result, silo: int, product: cargo.Product) -> str:
    name = text.one_line(result.problem.silo_names[silo], 40)
    return name if product is None else f"{text.one_line(product, 40)} at {name}"
