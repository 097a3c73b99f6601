"""The search of `auto` before it has kernels: a greedy pass, and then beams in NumPy."""

import numpy as np

from jaxce.model.cycle.ticks import to_ticks
from jaxce.search import effort
from jaxce.search.clock import Pace
from jaxce.search.cycle.auto.greedy import reordered
from jaxce.search.cycle.auto.host_beam import HostBeam
from jaxce.search.cycle.auto.weight_learner import WeightLearner
from jaxce.search.cycle.auto.weights import Scales
from jaxce.search.cycle.orders import Orders, completed, offer_order
from jaxce.search.run import Run

_TURN = 0.02  # seconds between two looks at what else is going on
_CELLS = 1500  # of a beam that takes twice as long as one of width 1
_PULL = -1.0  # its logarithm at first. The stronger one for nights needs a wide beam.
_BEAM_TO_GREEDY = 16  # the ratio of their times, until that is measured
_MARGIN = 1.2
_TAILS = 0.4  # their share of the time
_MOST_CELLS = 2**16


class Opening:
    """Makes its greedy pass at once. Beams follow, a turn at a time, and can be cut off."""

    def __init__(self, run: Run[Orders]) -> None:
        self.run, ticks = run, run.best.grid
        self.cycle = cycle = (
            to_ticks(run.problem, 48) if ticks.cycle.never > 2**45 else ticks
        ).cycle
        self.length, self.trains = ticks.length, len(cycle.available)
        self.member_cells = len(cycle.trips) + self.trains / 3 + 3
        self.rng = np.random.default_rng(run.problem.search.seed)
        self.learner = WeightLearner(cycle, run.best, self.rng)
        self.learner.mean[0] = _PULL
        self.passes = 0  # that have ended
        self._completion = Pace()  # of a trip that is chosen greedily
        self._spent = {"whole": 0.0, "tail": 0.0}
        self._beam: HostBeam | None = None
        self._point = self.learner.mean
        self._completion.start()
        self._complete([])
        self._completion.note(self.length)
        self._pace = Pace(_BEAM_TO_GREEDY * self._completion.seconds, 0.3)  # of a trip at width 1

    @property
    def slowness(self) -> float:
        """How much longer than on a reference core its work has taken."""
        return self._pace.seconds / effort.HOST_TRIP

    @property
    def pass_seconds(self) -> float:
        """What the narrowest beam is likely to take over all the trips."""
        return _MARGIN * self.length * self._pace.seconds

    def advance(self) -> None:
        """Search for a moment."""
        clock, beam = self.run.clock, self._beam or self._choose()
        self._beam, first, began = beam, beam.trip, clock.elapsed
        spare = clock.remaining() - 1.2 * (self.length - first) * self._completion.seconds
        self._pace.start()
        beam.extend()
        while beam.trip < self.length and clock.elapsed < began + min(_TURN, spare):
            beam.extend()
        self.run.count_trips((beam.trip - first) * beam.width * len(self.cycle.trips), self.length)
        self._pace.note((beam.trip - first) * (1 + beam.width * self.member_cells / _CELLS))
        self._spent["tail" if beam.kept else "whole"] += clock.elapsed - began
        if beam.trip == self.length or spare < _TURN:
            self.cut_off()
        self.run.report()

    def cut_off(self) -> None:
        """Offer what the present pass has chosen, completed if need be."""
        beam, self._beam = self._beam, None
        if beam:
            self.passes += 1
            self._complete(beam.best())
            if beam.trip == self.length and not beam.kept:
                self.learner.learn([self._point], [self.run.best.offered])

    def _complete(self, sequence: list[int]) -> None:
        if (first := len(sequence)) < self.length:
            weights, clock = self.learner.weights(self._point), self.run.clock
            order = completed(self.cycle.trips, sequence, weights.rush)
            unit = float(Scales(self.cycle, weights).unit)
            sequence, tried = reordered(
                self.cycle, order, first, unit, lambda: clock.remaining() > 0
            )
            self.run.count_trips(tried, self.length)
        self.run.evaluations += 1
        offer_order(self.run, sequence)

    def _choose(self) -> HostBeam:
        trips_left = max(self.run.clock.remaining(), 0) / self._pace.seconds
        whole, tail = self._spent.values()
        first, effort = 0, 0.25 * 1.3 ** len(self.learner.seen)
        if self.passes and (tail < _TAILS * (whole + tail) or trips_left < _MARGIN * self.length):
            # The guide cannot plan an ending, so endings gain most from another try.
            window = min(self.trains * 1.5 * 3 ** self.rng.random() + 4, trips_left / 2 + 1)
            first, effort = max(0, self.length - int(window)), 4 * effort
        elif trips_left < _MARGIN * self.length:
            first = max(0, self.length - 1 - int(0.6 * trips_left))
        if self.passes:
            self._point = self.learner.draw(1 if first else 0.7)
        effort = min(effort, 0.6 * trips_left / (self.length - first) - 1)
        width = max(1, int(min(effort * _CELLS, _MOST_CELLS) / self.member_cells))
        weights = self.learner.weights(self._point)
        return HostBeam(self.cycle, self.run.best.sequence[:first], width, weights)
