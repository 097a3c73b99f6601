"""A whole problem: ports, silos and the trains between them, checked against each other."""

from collections import Counter
from collections.abc import Iterable
from numbers import Integral
from typing import Any, Self

from pydantic import model_validator

from jaxce.errors import InputError, some_of, suggest
from jaxce.values import consistency, limits
from jaxce.values.parts import Delays, Description, Outage, Port, Position, Ship, Silo, Site, Trains

__all__ = ["Delays", "Outage", "Port", "Position", "Problem", "Ship", "Silo", "Site", "Trains"]


class Problem(Description):
    """A scheduling problem, with the search settings that its config asks for."""

    @property
    def trips(self) -> tuple[int, ...]:
        """The trips that each silo needs, in whole trains. In a network, the most it can get."""
        return limits.most_trips(self)

    def __eq__(self, other: object) -> bool:
        # One instant is another time of day, and so meets other hours, in another time zone.
        same = isinstance(other, Problem) and super().__eq__(other)
        return same and str(self.start) == str(other.start)  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(tuple(self.__dict__.values()))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        consistency.check(self)
        return self


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError("expected a Problem; read a config with jaxce.load(path)", ("problem",))


def silo_indices(problem: Problem, sequence: Iterable[int | str]) -> list[int]:
    """Check a sequence of silo numbers or names, and count its silos from 0."""
    names = problem.silo_names
    by_name = {name: at for at, name in enumerate(names)}
    indices = []
    for trip, silo in enumerate(sequence, 1):
        if isinstance(silo, str) and silo in by_name:
            indices.append(by_name[silo])
        elif isinstance(silo, str):
            raise InputError(f"trip {trip}: no silo is called {silo!r}; {suggest(silo, names)}")
        elif (at := as_index(silo)) in range(len(names)):
            indices.append(at)
        else:
            raise InputError(f"trip {trip}: there is no silo {silo}; use 1 to {len(names)}")
    made = Counter(indices)
    wrong = [
        f"{names[at]!r} has {made[at]} and needs {needed}"
        for at, needed in enumerate(problem.trips)
        if made[at] != needed
    ]
    if wrong:
        listed = some_of(wrong, 3, ", and {} more silos differ")
        raise InputError(f"the sequence has the wrong trips: {listed}")
    return indices


def as_index(silo: Any) -> int:
    """Count from 0; anything but an integer (Python's, NumPy's or JAX's) is out of range."""
    value = silo.item() if hasattr(silo, "item") else silo
    return int(value) - 1 if isinstance(value, Integral) and not isinstance(value, bool) else -1
