"""The problems whose best plans are the ends of a network's front."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from jaxce.problem import Problem
from jaxce.validation import exact
from jaxce.values import derived

# What prices are multiplied by: so that haulage only breaks ties; so that demurrage does, though
# ships may then wait for weeks; and for a point between that end and the least cost.
_SLIGHT_HAULAGE, _SLIGHT_DEMURRAGE = Fraction(1, 100), Fraction(1, 10_000)
_LOW_DEMURRAGE = Fraction(1, 10)


class End(NamedTuple):
    problem: Problem
    shares: int = 1  # of the time
    # A criterion in which it aims to beat the ends before it. There is no need if they have 0.
    lowers: str | None = None


def ends_of(problem: Problem, names: Sequence[str]) -> list[End]:
    """One for each criterion among `names` that `solve` can aim at."""
    if problem.ships:
        return _with_ships(problem, names)
    if problem.objective == "tonnes":  # the least span is then that of one trip
        most = End(_without_targets(problem))
        return [End(problem), most] if "shortfall" in names else [most]
    objectives = [name for name in names if name in ("span", "lateness")] or ["span"]
    return [End(problem.replace(objective=name)) for name in objectives]


def _with_ships(problem: Problem, names: Sequence[str]) -> list[End]:
    """The least cost, at any prices, is a point of the front of demurrage against haulage."""
    ends, has_both = [], {"demurrage", "haulage"} <= set(names)
    if "cost" in names or has_both:
        ends.append(End(_repriced(problem), shares=3))
    if "lateness" in names:
        ends.append(End(problem.replace(objective="lateness"), shares=3))
    if "demurrage" in names:
        ends.append(End(_repriced(problem, haulage=_SLIGHT_HAULAGE), shares=2, lowers="demurrage"))
    if has_both:
        ends.append(End(_repriced(problem, demurrage=_LOW_DEMURRAGE)))
    if "haulage" in names:
        ends.append(End(_repriced(problem, demurrage=_SLIGHT_DEMURRAGE)))
    return ends


def _repriced(
    problem: Problem, haulage: Fraction | int = 1, demurrage: Fraction | int = 1
) -> Problem:
    """For the least cost, with its prices multiplied by these factors."""
    kinds = [x.replace(cost=float(exact(x.cost) * haulage)) for x in derived.kinds_of(problem)]
    ships = [x.replace(demurrage=float(exact(x.demurrage) * demurrage)) for x in problem.ships]
    return problem.replace(objective="cost", trains=kinds, ships=ships)


def _without_targets(problem: Problem) -> Problem:
    if not derived.targets(problem):
        return problem
    ports = [port.replace(target=None) for port in derived.ports_of(problem)]
    silos = [silo.replace(target=None) for silo in problem.silos]
    return problem.replace(
        silos=silos, **({"port": ports[0]} if problem.port else {"ports": ports})
    )
