"""The exact span and lateness of one sequence, several times faster than the model's replay."""

from collections.abc import Sequence
from fractions import Fraction

from jaxce.model.cycle.single import Simulation
from jaxce.model.cycle.ticks import Ticks, to_ticks
from jaxce.problem import Problem
from jaxce.validation import exact


def exact_ticks(problem: Problem) -> Ticks:
    """A grid that loses nothing: 64 bits where they suffice, else Python's integers."""
    ticks = to_ticks(problem, bits=64)
    return ticks if ticks.exact else to_ticks(problem, bits=None)


def dues_of(problem: Problem, ticks: Ticks) -> dict[int, Fraction]:
    """The due dates, in ticks, of the silos (from 0) that need trips."""
    return {
        at: exact(silo.due) / ticks.size
        for at, silo in enumerate(problem.silos)
        if silo.due is not None and ticks.cycle.trips[at]
    }


def lateness_and_span(
    ticks: Ticks, dues: dict[int, Fraction], sequence: Sequence[int]
) -> tuple[Fraction, Fraction]:
    """In the problem's unit. Silos count from 0."""
    ends = [times[-1] for times in Simulation(ticks.cycle, sequence).finish()]
    # A silo's loads reach the port in trip order, so its last trip is its last unloading.
    last = dict(zip(sequence, ends, strict=True))
    late = sum((last[silo] - due for silo, due in dues.items() if last[silo] > due), Fraction(0))
    return late * ticks.size, max(ends) * ticks.size
