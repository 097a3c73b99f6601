"""Look for the fewest trains that still meet every due date, of the silos or of the ships."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice

from jaxce.errors import InputError
from jaxce.problem import Problem
from jaxce.result import Fleet
from jaxce.solving.start import start_run
from jaxce.sweeps.grid import run_key
from jaxce.sweeps.whatif.runs import Runs
from jaxce.sweeps.whatif.variant import Variant
from jaxce.values import derived

SEARCHES, SHARES = 5, 2  # the most searches that end without a proof, and the time for each
_MOST_FLEETS = 40  # of one size, that are looked at
_FIRST_CUT = 4  # at first, one train in so many goes

Counts = tuple[int, ...]  # [kinds]


def counts_of(problem: Problem) -> Counts:
    return tuple(kind.count for kind in derived.kinds_of(problem))


def applies_to(problem: Problem) -> bool:
    """Silos' due dates count only if they are the objective, but ships' always do."""
    has_dates = any(silo.due is not None for silo in problem.silos)
    return bool(problem.ships) or (problem.objective == "lateness" and has_dates)


class Descent:
    """Takes trains away while nothing is late.

    `known` has any variants, with the objective lateness, that have all or part of the `whole`
    fleet. `build` makes one for other counts, or raises `InputError` if they cannot do the work.
    """

    def __init__(
        self,
        whole: Problem,
        known: Sequence[Variant],
        build: Callable[[Counts], Variant],
        runs: Runs,
    ) -> None:
        self.whole, self.build, self.runs = whole, build, runs
        self.fleets = {counts_of(one.problem): one for one in known}
        self._hopeless: set[Counts] = set()
        self._left = SEARCHES

    def descend(self) -> None:
        if not self.fleets:
            self._begin()
        cut = sum(counts_of(self.whole))
        while self._left and (smallest := self._smallest()):
            trains = sum(counts_of(smallest.problem))
            cut = max(1, min(cut, trains // _FIRST_CUT))
            # A deep cut gets one try, since a shallower one is more likely to work than another.
            fleets = islice(self._fleets(smallest, cut), _MOST_FLEETS if cut == 1 else 1)
            if not any(map(self._meets_due_dates, fleets)):
                if cut == 1:
                    return
                cut //= 2

    def _begin(self) -> None:
        """Look for a punctual plan for the whole fleet, first among those that have been found."""
        counts = counts_of(self.whole)
        if not self._is_ruled_out(counts):
            self.runs.share_plans([self.fleets[counts]])
            if not _is_punctual(self.fleets[counts]):
                self._meets_due_dates(counts)

    def answer(self) -> Fleet | None:
        if not (smallest := self._smallest()):
            return None
        return Fleet(
            trains=sum(counts_of(smallest.problem)),
            counts=counts_of(smallest.problem),
            set=smallest.idea.set,
            span=smallest.best.span,
            cost=smallest.best.cost,
            proven=self._is_proven(smallest),
            run=run_key(smallest.best.problem),
        )

    def _smallest(self) -> Variant | None:
        in_time = [one for one in self.fleets.values() if _is_punctual(one)]
        return min(in_time, key=_size_and_tie, default=None)

    def _fleets(self, variant: Variant, cut: int) -> Iterator[Counts]:
        """Every fleet with `cut` trains fewer, first without those that carry least in its plan."""
        trains, carried = derived.fleet(variant.problem), Counter[int]()
        for trip in variant.best.timetable:
            carried[trip.train - 1] += trip.tonnes or 1  # type: ignore[assignment]
        kinds = [trains[at].kind for at in sorted(range(len(trains)), key=lambda at: carried[at])]
        counts, whole = counts_of(variant.problem), counts_of(self.whole)
        near = (_without(counts, [*kinds[: cut - 1], kind]) for kind in kinds[cut - 1 :])
        seen = set()
        for fleet in chain(near, _of_size(whole, len(trains) - cut)):
            if any(fleet) and fleet not in seen:
                seen.add(fleet)
                yield fleet

    def _meets_due_dates(self, counts: Counts) -> bool:
        if not self._left or self._is_ruled_out(counts):
            return False
        variant = self.fleets[counts]
        self.runs.search(variant, SHARES, variant.borrow(self.runs.found))
        if not (variant.results and variant.is_settled):
            self._left -= 1
        return _is_punctual(variant)

    def _is_ruled_out(self, counts: Counts) -> bool:
        """Whether every plan for this fleet is known to be late. It is built if it is new."""
        if counts not in self.fleets and counts not in self._hopeless:
            try:
                variant = self.build(counts)
                if start_run(variant.problem).best.bound > 0:
                    self._hopeless.add(counts)
                else:
                    self.fleets[counts] = variant
            except InputError:
                self._hopeless.add(counts)
        if counts in self._hopeless:
            return True
        return any(one.bound > 0 and one.scope != "orders" for one in self.fleets[counts].results)

    def _is_proven(self, smallest: Variant) -> bool:
        """A fleet that is smaller still is part of one that has one train fewer."""
        if len(derived.fleet(smallest.problem)) == 1:
            return True
        # A lower count drops the last trains of a kind, and so says nothing of dropping others.
        trains = derived.fleet(self.whole)
        are_alike = len(set(trains)) == len({train.kind for train in trains})
        if self.whole.outages or self.whole.positions or not are_alike:
            return False
        fleets = list(islice(self._fleets(smallest, 1), _MOST_FLEETS + 1))
        return len(fleets) <= _MOST_FLEETS and all(map(self._is_ruled_out, fleets))


def _is_punctual(variant: Variant) -> bool:
    return bool(variant.results) and not variant.best.lateness


def _size_and_tie(variant: Variant) -> tuple[int, float]:
    best = variant.best
    return sum(counts_of(variant.problem)), best.span if best.cost is None else best.cost


def _without(counts: Counts, kinds: Sequence[int]) -> Counts:
    return tuple(count - kinds.count(kind) for kind, count in enumerate(counts))


def _of_size(whole: Counts, trains: int) -> Iterator[Counts]:
    """Every part of the `whole` fleet that has so many trains."""
    if not whole:
        yield ()
        return
    first, rest = whole[0], whole[1:]
    for count in range(min(first, trains), max(0, trains - sum(rest)) - 1, -1):
        for others in _of_size(rest, trains - count):
            yield count, *others
