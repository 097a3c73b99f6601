"""Get both searches their kernels. The one that is likely to do better has the cores first."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from jaxce.runtime.warming import Warming
from jaxce.search import effort
from jaxce.search.clock import in_background
from jaxce.search.network.auto.portfolio import Portfolio
from jaxce.search.network.ships.tuning import Tuning

# Sharing the cores, annealing's kernel still takes this many times as long as it took to trace.
_SHARED_COMPILATION = 6


class _FirstPart(Warming):
    """The kernels of the first search. A helper that has moved on to the rest is not waited for."""

    def __init__(self, whole: Warming) -> None:
        super().__init__(lambda: ("first", whole.shape()), None)
        self.whole = whole

    @property
    def is_under_way(self) -> bool:
        return self.whole.is_under_way and not self.is_done

    def start(self) -> None:
        self.whole.start()


class Compilation:
    def __init__(self, portfolio: Portfolio) -> None:
        self.portfolio, self.clock = portfolio, portfolio.run.clock
        self.leaves_room = False  # whether the first now needs no more than one core
        self._tracing = 0.0  # the seconds that annealing's kernel took, if it is the first
        self._is_for_ships = isinstance(portfolio.rule, Tuning)
        self.needs = effort.COMPILATION  # the seconds that the first takes
        if isinstance(portfolio.rule, Tuning):
            self.needs = effort.rollout_compilation(len(portfolio.rule.guide.pile))
        self._second_may_begin = threading.Event()
        whole = self._whole = self.clock.warming
        self._first_alone = whole and _FirstPart(whole)

    def first(self, is_timed: bool = True) -> bool:
        """Return once the first search can begin, and leave the second's kernels under way."""
        from jaxce.runtime.devices import cores, describe

        portfolio, clock = self.portfolio, self.clock
        found = cores()[:2] if clock.budget else cores()
        portfolio.run.device = describe(found)
        started = clock.elapsed

        def annealer() -> None:
            began = clock.elapsed
            compile = portfolio.coolings.trace(found)
            self._tracing, self.leaves_room = clock.elapsed - began, True
            compile()

        def rule() -> None:
            portfolio.rule.compile(found, spare=self._leave_room)

        first, second = (annealer, rule) if portfolio.suits_annealing else (rule, annealer)

        def later() -> None:
            self._second_may_begin.wait()
            if not is_timed or portfolio.needs_both or self._second_is_worth_it(started):
                second()

        portfolio.compiling = in_background(later)
        try:
            first()
        finally:
            self._second_may_begin.set()
        if self._first_alone:
            self._first_alone.note_done()
        return True

    def _second_is_worth_it(self, started: float) -> bool:
        """Where the first search can do without it. The first was `started` at that time."""
        clock, warming = self.clock, self._whole
        # To compile what a helper is compiling would only slow the first search.
        while warming and warming.is_under_way and clock.remaining() > 0:
            time.sleep(0.2)
        if warming and warming.is_done:
            return True
        # One that would come too late only takes the cores from this run, and from the next.
        # It takes about as long as the first has.
        return clock.remaining() > max(effort.LATE_COMPILATION, clock.elapsed - started)

    def both(self) -> bool:
        if self.clock.has_cores:
            self._second_may_begin.set()
        self.first(is_timed=False)
        self.portfolio.compiling.result()
        return True

    def offer_core(self) -> None:
        """Let the second begin, unless that would make the first too late."""
        # The rule for ships takes as long to compile as annealing does.
        takes = 2 * self.needs if self._is_for_ships else _SHARED_COMPILATION * self._tracing
        if self.clock.remaining() > takes or self.portfolio.needs_both:
            self._second_may_begin.set()

    def _leave_room(self) -> None:
        self.leaves_room = True

    @contextmanager
    def not_waiting_for_second(self) -> Iterator[None]:
        """Within this, a helper is not waited for if it has only the second left to compile."""
        self.clock.warming = self._first_alone
        try:
            yield
        finally:
            self.clock.warming = self._whole
