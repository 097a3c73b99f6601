"""The forecast of a result (docs/delays.md)."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from jaxce.engine import random
from jaxce.forecast import summary
from jaxce.forecast.scenarios import MOST_FACTOR, Ends, excesses, kernel
from jaxce.forecast.script import Ahead, to_script
from jaxce.keys import MAX_YEARS
from jaxce.model.past import positions
from jaxce.model.step import State
from jaxce.model.ticks import NetworkTicks, to_network
from jaxce.objective import objective_of
from jaxce.problem import Delays, Problem
from jaxce.result import Forecast, Result
from jaxce.runtime import devices
from jaxce.runtime.recovery import recovering
from jaxce.search.clock import Clock, in_background
from jaxce.validation import exact
from jaxce.values import cargo, derived, limits

SCENARIOS, FEWEST_SCENARIOS = 4000, 250
_MOST_SECONDS = 10  # by the estimate; a larger problem gets fewer scenarios

Origin = Callable[[NetworkTicks], State]


class Forecaster:
    """Forecasts plans of one problem."""

    def __init__(self, problem: Problem, device: str = "auto") -> None:
        self.problem, self.device = problem, device
        delays = problem.delays or Delays()
        self.excess = np.stack([*map(excesses, (delays.travel, delays.load, delays.unload))])
        self._compiling: Any = None

    def prepare(self) -> float:
        """Start compiling beside the search. Returns the seconds to keep back for the forecast."""
        problem, trips = self.problem, sum(self.problem.trips)
        if not objective_of(problem).clears:  # each silo's are the most that it could get alone
            trips = min(trips, 2 * max(problem.trips))
        if problem.ships:  # most of what the silos hold may stay there
            lightest = min(kind.capacity or 1 for kind in derived.kinds_of(problem))
            trips = min(trips, math.ceil(sum(cargo.wanted(problem).values()) / lightest))
        count = self._scenarios(trips)
        if self.excess.any():
            ticks = self._ticks(limits.horizon(problem), problem.trips)
            # Should a GPU fail at this, `forecast` will meet the failure again and deal with it.
            self._compiling = in_background(
                partial(self._compile, ticks, self._beginning(ticks), Ahead(), count, self.device)
            )
        return 0.2 + count * self._seconds(trips)

    def forecast(self, result: Result, origin: Origin | None = None) -> Forecast:
        """What delays do to what lies ahead of `origin`, which gives the state on any grid."""
        problem, trips, origin = self.problem, result.timetable, origin or self._beginning
        count = self._scenarios(len(trips))
        if not self.excess.any():
            return summary.as_planned(result, count)
        if self._compiling:
            Clock().wait(self._compiling)
        made = Counter(trip.silo - 1 for trip in trips)
        room = tuple(most + made[at] for at, most in enumerate(problem.trips))
        holds = [*result.replanned, *filter(None, (trip.not_before for trip in trips))]
        reach, longest = 4 * exact(result.span), MAX_YEARS * 365 * derived.day_length(problem)
        while True:
            ticks = self._ticks(reach, room, holds)
            ahead = Ahead.of(result, ticks.network, state := origin(ticks))
            simulate = partial(self._simulate, ticks, state, ahead, count)
            ends = recovering(simulate, self.device)
            # A delay can push a train into a closure that is far longer than the plan.
            if int(ends.span.max()) * ticks.size <= self._end(reach) or reach >= longest:
                break
            reach = min(8 * self._end(reach), longest)
        return summary.of_scenarios(result, ahead, ticks, ends)

    def _beginning(self, ticks: NetworkTicks) -> State:
        return positions.begun(self.problem, ticks).state

    def _seconds(self, trips: int) -> float:
        """About what one scenario takes on two cores. A step reads every train and every bay."""
        problem = self.problem
        trains = len(derived.fleet(problem))
        bays = min(trains, max(silo.bays for silo in problem.silos))
        rows = 2 * trains + (2 + bays) * len(cargo.piles(problem))
        if problem.ships:
            rows += 300 + 20 * len(problem.ships)
        return 3 * trips * (100 + rows) * 3e-10

    def _scenarios(self, trips: int) -> int:
        count = SCENARIOS
        while count > FEWEST_SCENARIOS and count * self._seconds(trips) > _MOST_SECONDS:
            count //= 2
        return count

    def _end(self, reach: Fraction) -> Fraction:
        return reach + exact(self.problem.until or 0) + 1

    def _ticks(
        self, reach: Fraction, trips: tuple[int, ...], holds: Sequence[float] = ()
    ) -> NetworkTicks:
        return to_network(self.problem, 32, self._end(reach), trips, holds, MOST_FACTOR)

    def _simulate(self, *arguments: Any) -> Ends:
        """Takes the arguments of `_compile`. Ctrl-C is heard during both waits."""
        run = Clock().call(partial(self._compile, *arguments))
        return Clock().call(run)

    def _compile(
        self, ticks: NetworkTicks, origin: State, ahead: Ahead, count: int, device: str
    ) -> Callable[[], Ends]:
        """Compile the kernel. Returns what runs `count` scenarios."""
        found = devices.devices_for(device, SCENARIOS)
        network, mesh = ticks.network, devices.mesh_of(found)
        script = to_script(self.problem, ticks, origin, ahead, self.excess)
        each = -(-count // len(found))
        tile = devices.choose_layout(found[0].platform, each).tile
        lanes = np.arange(-(-each // tile) * tile * len(found)).reshape(-1, tile)
        streams = random.streams(random.seed_key(self.problem.search.seed), lanes)
        arguments = *devices.share(mesh, (network, script)), devices.split(mesh, streams)

        def flat(part: Any) -> Any:
            return part if part is None else np.concatenate(np.asarray(part))[:count]

        run = kernel(mesh).compile(*arguments)
        return lambda: Ends(*map(flat, run(*arguments)))
