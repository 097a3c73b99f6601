"""The exact timetable of one sequence."""

import heapq
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from jaxce.derived import loads_carried, ready_times
from jaxce.model.cycle import step
from jaxce.model.cycle.single import Simulation
from jaxce.model.cycle.ticks import Ticks, to_ticks
from jaxce.problem import Problem
from jaxce.result import Trip
from jaxce.validation import exact

TIMES = (*step.Journey._fields, "unload_start", "unload_end")


class Objectives(NamedTuple):
    """Exact values, in the problem's unit."""

    span: Fraction
    lateness: Fraction
    queueing: Fraction
    delivery: Fraction


def exact_ticks(problem: Problem) -> Ticks:
    """A grid that loses nothing: 64 bits where they suffice, else Python's integers."""
    ticks = to_ticks(problem, bits=64)
    return ticks if ticks.exact else to_ticks(problem, bits=None)


def replay(cycle: step.Cycle, sequence: Sequence[int]) -> dict[str, list[int]]:
    """Each of `TIMES` for each trip, in ticks. Silos count from 0."""
    columns = zip(*Simulation(cycle, sequence).finish(), strict=True)
    return dict(zip(TIMES, map(list, columns), strict=True))


def objectives(
    problem: Problem, size: Fraction, sequence: Sequence[int], times: dict[str, list[int]]
) -> Objectives:
    """Score the `times` that `replay` gave on an exact grid of tick `size`."""
    # A silo's loads reach the port in trip order, so its last trip is its last unloading.
    last = dict(zip(sequence, times["unload_end"], strict=True))
    overdue = [
        last[at] * size - exact(silo.due)
        for at, silo in enumerate(problem.silos)
        if silo.due is not None and at in last
    ]
    total = {name: sum(column) * size for name, column in times.items()}
    waits = (
        total["load_start"] - total["arrive_silo"] + total["unload_start"] - total["arrive_port"]
    )
    return Objectives(
        span=max(times["unload_end"]) * size,
        lateness=sum((late for late in overdue if late > 0), Fraction(0)),
        queueing=waits,
        delivery=total["unload_end"] / len(sequence),
    )


def timetable(
    problem: Problem, size: Fraction, sequence: Sequence[int], times: dict[str, list[int]]
) -> tuple[Trip, ...]:
    """The `times` that `replay` gave, in the problem's unit and with a train for each trip."""
    # A time off the grid is that of a train that never leaves, and rounding it up keeps it so.
    starts = (math.ceil(exact(time) / size) for time in ready_times(problem))
    trains = sorted((start, number) for number, start in enumerate(starts, 1))
    numerator, denominator = size.as_integer_ratio()
    rows = []
    for trip, (silo, tonnes) in enumerate(
        zip(sequence, loads_carried(problem, sequence), strict=True)
    ):
        train = trains[0][1]
        heapq.heapreplace(trains, (times["unload_end"][trip], train))
        clock: Any = {name: times[name][trip] * numerator / denominator for name in TIMES}
        rows.append(
            Trip.model_construct(
                trip=trip + 1, train=train, silo=int(silo) + 1, tonnes=tonnes, **clock
            )
        )
    return tuple(rows)
