"""What a search aims for, as a value: its ranked scores, its sense, its unit and its words."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Protocol

ObjectiveName = Literal["span", "lateness", "tonnes"]

# The scores that an objective ranks, signed so that less is better. Tuples compare as plans do.
Cost = tuple[Any, ...]


class Objective(NamedTuple):
    name: ObjectiveName  # which is also that of its main score
    sense: int  # 1 if less is better, and -1 if more is
    clears: bool  # whether a plan must empty every silo
    pursues_span: bool  # whether a search goes on to shorten the span, once the value is proven
    is_mass: bool  # or else a time
    forecast: ObjectiveName  # the score that a forecast is of
    gained: str  # the heading of what was won on another plan
    left: str  # the heading of what may still be won
    beats: str  # what a better plan does

    def cost(self, scores: Mapping[str, Any]) -> Cost:
        """Its own score comes first, and the span breaks ties."""
        return self.sense * scores[self.name], scores["span"]

    def gain(self, before: float, after: float) -> float:
        """Negative for a loss."""
        return self.sense * (before - after)

    def unit(self, time_unit: str) -> str:
        return "t" if self.is_mass else time_unit

    @property
    def bound(self) -> str:
        """What its bound is called."""
        return "lower bound" if self.sense > 0 else "upper bound"


SPAN = Objective(
    name="span",
    sense=1,
    clears=True,
    pursues_span=True,
    is_mass=False,
    forecast="span",
    gained="Saved",
    left="Left to save",
    beats="finishes sooner",
)
LATENESS = SPAN._replace(name="lateness", left="Lateness left to save", beats="is less late")
TONNES = Objective(
    name="tonnes",
    sense=-1,
    clears=False,
    pursues_span=False,
    is_mass=True,
    forecast="tonnes",
    gained="Gained",
    left="Left to gain",
    beats="unloads more by then",
)
BY_NAME: dict[str, Objective] = {each.name: each for each in (SPAN, LATENESS, TONNES)}


class _Aimed(Protocol):
    @property
    def objective(self) -> ObjectiveName: ...


def objective_of(aimed: _Aimed) -> Objective:
    """That of a problem, a result or a ranking."""
    return BY_NAME[aimed.objective]
