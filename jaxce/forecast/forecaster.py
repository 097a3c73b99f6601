"""The forecast of a result (docs/delays.md)."""

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from jaxce.engine import random
from jaxce.engine.arrays import each_array
from jaxce.forecast.scenarios import MOST_FACTOR, Ends, Script, excesses, kernel
from jaxce.keys import MAX_YEARS
from jaxce.model import step
from jaxce.model.plan import STOP, Plan, from_timetable, routes_of
from jaxce.model.step import State
from jaxce.model.ticks import NetworkTicks, to_network
from jaxce.objective import objective_of
from jaxce.problem import Delays, Problem
from jaxce.result import Forecast, Result, Trip, keeps_sequence
from jaxce.runtime import devices
from jaxce.runtime.recovery import recovering
from jaxce.search.clock import Clock, in_background
from jaxce.validation import exact
from jaxce.values import derived, limits

SCENARIOS, FEWEST_SCENARIOS = 4000, 250
_MOST_SECONDS = 10  # by the estimate; a larger problem gets fewer scenarios
_TRIPS = 2**17  # room for the lists of trips, so that plans of any length share a kernel

Origin = Callable[[NetworkTicks], State]


def _beginning(ticks: NetworkTicks) -> State:
    return step.begin(ticks.network, (1,))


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
        count = self._scenarios(trips)
        if self.excess.any():
            ticks = self._ticks(limits.horizon(problem), problem.trips)
            # Should a GPU fail at this, `forecast` will meet the failure again and deal with it.
            self._compiling = in_background(
                partial(self._compile, ticks, _beginning(ticks), (), False, count, self.device)
            )
        return 0.2 + count * self._seconds(trips)

    def forecast(self, result: Result, origin: Origin = _beginning) -> Forecast:
        """What delays do to what lies ahead of `origin`, which gives the state on any grid."""
        problem, trips, now = self.problem, result.timetable, result.now or 0
        count, by_tonnes = self._scenarios(len(trips)), objective_of(problem).forecast == "tonnes"
        if not self.excess.any():
            planned = result.value if by_tonnes else result.span
            on_time = {name: float(end <= due) for name, _, due, end in _dues(result, trips)}
            return _summary(np.full(count, planned), on_time, 0.0)
        if self._compiling:
            Clock().wait(self._compiling)
        made = Counter(trip.silo - 1 for trip in trips)
        room = tuple(most + made[at] for at, most in enumerate(problem.trips))
        ahead = from_timetable(problem, [trip for trip in trips if trip.depart >= now])
        shared = keeps_sequence(result)
        reach, longest = 4 * exact(result.span), MAX_YEARS * 365 * derived.day_length(problem)
        while True:
            ticks = self._ticks(reach, room, result.replanned)
            simulate = partial(self._simulate, ticks, origin(ticks), ahead, shared, count)
            ends = recovering(simulate, self.device)
            # A delay can push a train into a closure that is far longer than the plan.
            if int(ends.span.max()) * ticks.size <= self._end(reach) or reach >= longest:
                break
            reach = min(8 * self._end(reach), longest)
        settled = [trip for trip in trips if trip.arrive_port < now]
        on_time = {
            name: float(np.mean(ends.cleared[:, at] <= exact(due) // ticks.size) * (end <= due))
            for name, at, due, end in _dues(result, settled)
        }
        values, unit = (ends.tonnes, ticks.mass) if by_tonnes else (ends.span, ticks.size)
        values = np.array([float(value * unit) for value in values.tolist()])
        return _summary(values, on_time, float(np.mean(ends.faults > 0)))

    def _seconds(self, trips: int) -> float:
        """About what one scenario takes on two cores. A step reads every train and every bay."""
        problem = self.problem
        trains = len(derived.fleet(problem))
        bays = min(trains, max(silo.bays for silo in problem.silos))
        return 3 * trips * (100 + 2 * trains + (2 + bays) * len(problem.silos)) * 3e-10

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
        self,
        ticks: NetworkTicks,
        origin: State,
        ahead: Plan,
        shared: bool,
        count: int,
        device: str,
    ) -> Callable[[], Ends]:
        """Compile the kernel. Returns what runs `count` scenarios."""
        found = devices.devices_for(device, SCENARIOS)
        network, mesh = ticks.network, devices.mesh_of(found)
        trains, each = len(network.kind), -(-count // len(found))
        origin = each_array(lambda part: part[..., 0], origin)
        origin = origin._replace(cleared=np.zeros_like(network.stock))
        steps = np.int32((3 if shared else 2) * len(ahead) + 3 * trains)
        script = Script(
            origin, *_lists(ahead, trains, shared), np.int32(shared), steps, self.excess
        )
        tile = devices.choose_layout(found[0].platform, each).tile
        lanes = np.arange(-(-each // tile) * tile * len(found)).reshape(-1, tile)
        streams = random.streams(random.seed_key(self.problem.search.seed), lanes)
        arguments = *devices.share(mesh, (network, script)), devices.split(mesh, streams)

        def flat(part: Any) -> Any:
            return part if part is None else np.concatenate(np.asarray(part))[:count]

        run = kernel(mesh).compile(*arguments)
        return lambda: Ends(*map(flat, run(*arguments)))


def _lists(plan: Plan, trains: int, shared: bool) -> tuple[np.ndarray, np.ndarray]:
    """The `trips` and `first` of a script."""
    plan = [trip._replace(train=0) if shared else trip for trip in plan]
    lists = routes_of(plan, trains)
    joined = [trip for one in lists for trip in (*one, STOP)]
    table = np.full(max(_TRIPS, len(joined)), STOP, np.int32)
    table[: len(joined)] = joined
    return table, np.cumsum([0, *(len(one) + 1 for one in lists[:-1])], dtype=np.int32)


def _dues(result: Result, trips: Sequence[Trip]) -> list[tuple[str, int, float, float]]:
    """Each due silo's name, index and due time, and when the last of `trips` from it ends.

    A shift that fetches nothing from a silo does not meet its due date, nor miss it.
    """
    problem, visited = result.problem, set(result.sequence)
    ends = {trip.silo - 1: trip.unload_end for trip in sorted(trips, key=lambda x: x.unload_end)}
    return [
        (name, at, silo.due, ends.get(at, 0))
        for at, (name, silo) in enumerate(zip(problem.silo_names, problem.silos, strict=True))
        if silo.due is not None and (at + 1 in visited or objective_of(problem).clears)
    ]


def _summary(values: np.ndarray, on_time: dict[str, float], found_empty: float) -> Forecast:
    percentiles = np.percentile(values, range(101), method="inverted_cdf").tolist()
    return Forecast(
        scenarios=len(values),
        mean=float(values[0] + (values - values[0]).mean()),
        p10=percentiles[10],
        p50=percentiles[50],
        p90=percentiles[90],
        on_time=on_time,
        found_empty=found_empty,
        percentiles=tuple(percentiles),
    )
