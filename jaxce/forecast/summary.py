"""Sum scenarios up as a `Forecast`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxce.forecast.scenarios import Ends
from jaxce.forecast.script import Ahead
from jaxce.model import ship_ticks
from jaxce.model.ticks import NetworkTicks
from jaxce.objective import objective_of
from jaxce.problem import Problem
from jaxce.result import Forecast, Result, ShipOutlook, Trip
from jaxce.validation import exact
from jaxce.values import cargo, derived


def as_planned(result: Result, scenarios: int) -> Forecast:
    """For delays of nothing."""
    if result.ships:
        late = np.tile([ship.late for ship in result.ships], (scenarios, 1))
        outlooks = _of_ships(result.problem, late, kept_back=0.0, waited_outside=0.0)[1]
        return _summary(np.full(scenarios, result.cost), **outlooks)
    planned = result.value if objective_of(result).forecast == "tonnes" else result.span
    on_time = {name: float(end <= due) for name, _, due, end in _dues(result, result.timetable)}
    return _summary(np.full(scenarios, planned), on_time=on_time)


def of_scenarios(result: Result, ahead: Ahead, ticks: NetworkTicks, ends: Ends) -> Forecast:
    problem = result.problem
    if problem.ships:
        as_listed = np.argsort([ship.ship for ship in ship_ticks.in_order(problem)])
        demurrage, outlooks = _of_ships(
            problem,
            ends.late[:, as_listed] * float(ticks.size),
            kept_back=_chance(ends.kept_back > 0),
            waited_outside=_chance(ends.refusals > 0),
        )
        return _summary(demurrage + ends.haulage.astype(float) * float(ticks.money), **outlooks)
    varied = {trip.trip for trip in (*ahead.under_way, *ahead.to_leave)}
    settled = [trip for trip in result.timetable if trip.trip not in varied]
    silo_of, on_time = np.array([pile.silo for pile in cargo.piles(problem)]), {}
    for name, silo, due, settled_end in _dues(result, settled):
        cleared = ends.cleared[:, silo_of == silo].max(axis=1)
        on_time[name] = _chance(cleared <= exact(due) // ticks.size) if settled_end <= due else 0.0
    by_tonnes = objective_of(problem).forecast == "tonnes"
    counts, unit = (ends.tonnes, ticks.mass) if by_tonnes else (ends.span, ticks.size)
    values = np.array([float(count * unit) for count in counts.tolist()])
    return _summary(values, on_time=on_time, found_empty=_chance(ends.faults > 0))


def _of_ships(
    problem: Problem, late: np.ndarray, **chances: float
) -> tuple[np.ndarray, dict[str, Any]]:
    """Each scenario's demurrage, and the ships' fields. `late` is [scenarios, ships], as listed."""
    days = late / float(derived.day_length(problem))
    demurrage = days * [ship.demurrage for ship in problem.ships]
    outlooks = tuple(
        ShipOutlook(
            ship=at + 1,
            name=name,
            on_time=_chance(late[:, at] <= 0),
            demurrage=_mean(demurrage[:, at]),
        )
        for at, name in enumerate(cargo.ship_names(problem))
    )
    totals = demurrage.sum(axis=1)
    return totals, {"ships": outlooks, "demurrage_p90": _percentiles(totals)[90], **chances}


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


def _chance(happens: np.ndarray) -> float:
    return float(np.mean(happens))


def _mean(values: np.ndarray) -> float:
    """Exact if they are all equal."""
    return float(values[0] + (values - values[0]).mean())


def _percentiles(values: np.ndarray) -> list[float]:
    return np.percentile(values, range(101), method="inverted_cdf").tolist()


def _summary(values: np.ndarray, **fields: Any) -> Forecast:
    percentiles = _percentiles(values)
    return Forecast(
        scenarios=len(values),
        mean=_mean(values),
        p10=percentiles[10],
        p50=percentiles[50],
        p90=percentiles[90],
        percentiles=tuple(percentiles),
        **{"on_time": {}, "found_empty": 0.0, **fields},
    )
