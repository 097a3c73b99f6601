"""What a search aims for, as a value: its ranked scores, its sense, its unit and its words."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Protocol

ObjectiveName = Literal["span", "lateness", "tonnes", "cost"]

# The scores that an objective ranks, signed so that less is better. Tuples compare as plans do.
Cost = tuple[Any, ...]


class Objective(NamedTuple):
    name: ObjectiveName  # which is also that of its main score
    sense: int  # 1 if less is better, and -1 if more is
    clears: bool  # whether a plan must do the whole job: empty every silo, or fill every ship
    tie: ObjectiveName  # the score that breaks ties, of which less is better
    pursues_tie: bool  # whether a search goes on to lower that, once the value is proven
    measure: Literal["time", "mass", "money"]
    forecast: ObjectiveName  # the score that a forecast is of
    gained: str  # the heading of what was won on another plan
    left: str  # the heading of what may still be won
    beats: str  # what a better plan does
    has_targets: bool = False  # if so, the least shortfall ranks first, and then its own score

    def cost(self, scores: Mapping[str, Any]) -> Cost:
        if self.has_targets:
            return scores["shortfall"], self.sense * scores[self.name]
        return self.sense * scores[self.name], scores[self.tie]

    def value_in(self, cost: Cost) -> Any:
        """Its own score, out of a `cost`."""
        return self.sense * cost[1 if self.has_targets else 0]

    def gain(self, before: float, after: float) -> float:
        """Negative for a loss."""
        return self.sense * (before - after)

    def unit(self, time_unit: str) -> str:
        """Money has none, since a problem does not name its currency."""
        return {"time": time_unit, "mass": "t", "money": ""}[self.measure]

    @property
    def is_mass(self) -> bool:
        return self.measure == "mass"

    @property
    def pursues_span(self) -> bool:
        return self.pursues_tie and self.tie == "span"

    @property
    def bound(self) -> str:
        """What its bound is called."""
        return "lower bound" if self.sense > 0 else "upper bound"


SPAN = Objective(
    name="span",
    sense=1,
    clears=True,
    tie="span",
    pursues_tie=True,
    measure="time",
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
    tie="span",
    pursues_tie=False,
    measure="mass",
    forecast="tonnes",
    gained="Gained",
    left="Left to gain",
    beats="unloads more by then",
)
TARGETS = TONNES._replace(
    tie="tonnes",
    pursues_tie=True,
    beats="comes closer to the targets, or as close with more tonnes",
    has_targets=True,
)
COST = SPAN._replace(
    name="cost", pursues_tie=False, measure="money", forecast="cost", beats="costs less"
)
LATE_SHIPS = LATENESS._replace(tie="cost", forecast="cost")  # what lateness means with ships
BY_NAME: dict[str, Objective] = {each.name: each for each in (SPAN, LATENESS, TONNES, COST)}


class _Aimed(Protocol):
    @property
    def objective(self) -> ObjectiveName: ...


def objective_of(aimed: _Aimed) -> Objective:
    """That of a problem, a result or a ranking."""
    problem: Any = getattr(aimed, "problem", aimed)
    if aimed.objective == "lateness" and getattr(problem, "ships", None):
        return LATE_SHIPS
    if aimed.objective == "tonnes" and _has_targets(problem):
        return TARGETS
    return BY_NAME[aimed.objective]


def _has_targets(problem: Any) -> bool:
    if not hasattr(problem, "silos"):
        return False
    ports = [problem.port] if problem.port else problem.ports
    return any(site.target is not None for site in (*ports, *problem.silos))
