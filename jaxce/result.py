"""What a search returns. `Result.to_json` is the stored format (docs/results.md)."""

from importlib import import_module
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from jaxce.keys import later
from jaxce.objective import ObjectiveName, objective_of
from jaxce.problem import Problem
from jaxce.settings import Search
from jaxce.validation import Stored, TableRow, Value
from jaxce.values import migration
from jaxce.values.derived import is_cycle, ready_times

StopReason = Literal[
    "proof", "time_limit", "budget", "iterations", "patience", "memory", "exhausted",
    "interrupted", "evaluated", "evaluations", "returned",
]  # fmt: skip
# The plans that a bound holds for: all; those in which each train leaves as soon as it can; or a
# cycle's orders, in which no train is left idle either.
Scope = Literal["all", "unheld", "orders"]

FORMAT = 3
# The moments of a trip, in order.
TIMES = (
    "depart", "arrive_silo", "load_start", "load_end", "arrive_port", "unload_start", "unload_end",
)  # fmt: skip
# By format, the keys that it added to a result and to a trip.
_ADDED = {
    2: ({"objective", "value", "bound"}, {"port", "tonnes"}),
    3: ({"scope"}, {"silo_bay", "port_bay", "load_begins", "unload_begins", "after_until"}),
}


class Trip(TableRow):
    """One row of a timetable. Loading and unloading start when the train gets its bay."""

    trip: int
    train: int
    silo: int
    depart: float
    arrive_silo: float
    load_start: float
    load_end: float
    arrive_port: float
    unload_start: float
    unload_end: float
    port: int = 1  # where it unloads
    tonnes: float | None = None  # None if the trains have no capacity
    silo_bay: int = 1
    port_bay: int = 1
    load_begins: float = 0.0  # when work begins, which is after the start if the site is closed
    unload_begins: float = 0.0
    after_until: bool = later(False)  # whether it ends too late for its tonnes to count
    product: str | None = later(None)  # its name, if the problem names products
    not_before: float | None = later(None)  # the time until which its train is held, if it is
    wait_for_room: float = later(0.0)  # of its wait at the port, the part until the store had room
    under_way: bool = later(False)  # whether it had begun by time 0; its earlier moments are then 0


class ShipCall(TableRow):
    """One ship's stay at its port."""

    ship: int  # its number in the problem, from 1
    name: str
    port: int
    cargo_ready: float  # when its whole cargo, and that of the ships before it, is in store
    load_start: float
    sails: float
    due: float
    late: float
    demurrage: float


class Seconds(Value):
    total: float
    compile: float
    search: float


class Iteration(TableRow):
    """One point of the convergence curve."""

    iteration: int
    evaluations: int
    best: float | None  # the best value so far; None while the relaxed sampler has found none
    threshold: float | None = None  # the paper's gamma; CE only
    seconds: float | None = later(None)  # since the run began; formats 1 and 2 lack it

    # A run that repeats has an equal history, however long it took.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Iteration) and self._untimed() == other._untimed()

    def __hash__(self) -> int:
        return hash(self._untimed())

    def _untimed(self) -> tuple[Any, ...]:
        return self.iteration, self.evaluations, self.best, self.threshold


class Snapshot(Value):
    """CE's probability matrix after `iteration` updates."""

    iteration: int
    probabilities: tuple[tuple[float, ...], ...]  # [trips, silos], or [weights, levels]
    levels: tuple[float, ...] = later(())  # that a weight may take, if CE drew dispatch rules


class Bottleneck(Value):
    """The resource whose work alone takes longest."""

    resource: Literal["fleet", "port", "silo"]
    silo: int | None = None  # its number, when the resource is a silo
    port: int | None = later(None)  # its number, when the resource is one of several ports


class ShipOutlook(TableRow):
    """What random delays do to one ship."""

    ship: int  # its number in the problem, from 1
    name: str
    on_time: float  # its chance of sailing when it is due
    demurrage: float  # the mean


class Forecast(Value):
    """What random delays do to the span; or to the tonnes of a shift, or the cost of ships."""

    scenarios: int
    mean: float
    p10: float
    p50: float
    p90: float
    on_time: dict[str, float]  # each due silo's chance, by name
    found_empty: float  # the chance that some trip finds its silo empty
    percentiles: Annotated[tuple[float, ...], Field(min_length=101, max_length=101)]  # 0 to 100
    ships: tuple[ShipOutlook, ...] = later(())  # in the problem's order
    demurrage_p90: float | None = later(None)  # of all ships together
    # With ships, the chances that a plan has to be kept to by hand (docs/delays.md): that a silo
    # keeps grain back for a later train, and that a train waits outside its port.
    kept_back: float | None = later(None)
    waited_outside: float | None = later(None)


class Result(Stored):
    """A schedule, how good it is, and all that is needed to repeat the run."""

    format: Literal[1, 2, 3] = 3
    objective: ObjectiveName = "span"
    value: float = 0.0  # of the objective
    bound: float = 0.0  # a value that no plan can beat
    span: float
    lower_bound: float  # on the span
    status: Literal["optimal", "feasible"]
    scope: Scope = "unheld"  # the plans that `bound` and `status` range over
    lateness: float  # of the silos, or else of the ships
    queueing: float
    delivery: float
    shortfall: float | None = later(None)  # the tonnes by which targets are missed, if any are set
    # These three are given if there are ships. The cost is the sum of the other two.
    cost: float | None = later(None)
    demurrage: float | None = later(None)
    haulage: float | None = later(None)
    cost_bound: float | None = later(None)  # on the cost of the plans that are no later than this
    bottleneck: Bottleneck
    forecast: Forecast | None = later(None)  # if the problem has `delays`
    initial_span: float | None = None  # the span of the sequence that the search started from
    initial_lateness: float | None = later(None)
    initial_value: float | None = later(None)
    sequence: tuple[int, ...]  # [trips], silo numbers from 1
    timetable: tuple[Trip, ...]  # [trips]
    ships: tuple[ShipCall, ...] = later(())  # in the problem's order
    method: str
    stop_reason: StopReason
    evaluations: int  # plans scored; partial ones count by the trips that were tried
    seconds: Seconds
    seed: int
    settings: Search
    initial: tuple[int, ...] | None = None  # [trips], the sequence that the search started from
    replanned: tuple[float, ...] = later(())  # the times from which it was planned afresh
    earlier: tuple[Trip, ...] = later(())  # the kept result's trips that had not ended by `now`
    earlier_span: float | None = later(None)
    problem: Problem
    versions: dict[str, str]
    device: str
    history: tuple[Iteration, ...] = ()
    snapshots: tuple[Snapshot, ...] = ()

    @property
    def now(self) -> float | None:
        """For a re-plan, the time from which trips were chosen afresh."""
        return self.replanned[-1] if self.replanned else None

    @property
    def gap(self) -> float:
        """How far the value lies from the bound, as a share of the larger."""
        less, more = sorted((self.value, self.bound))
        return 1 - less / more if more else 0.0

    @model_validator(mode="after")
    def _completed(self) -> "Result":
        """Fill in what follows from the rest, which is all that earlier formats lack."""
        if self.objective == "span":
            self.__dict__.update(value=self.span, bound=self.lower_bound)
        if self.format < 2:
            migration.add_tonnes(self.problem, self.timetable)
        if self.format < 3:
            migration.add_calls(self.problem, self.timetable)
            among_orders = self.objective == "lateness" and self.timetable and is_an_order(self)
            self.__dict__["scope"] = "orders" if among_orders else "unheld"
        self.__dict__["timetable"] = tuple(map(self._marked, self.timetable))
        return self

    def _marked(self, trip: Trip) -> Trip:
        until = None if objective_of(self).clears else self.problem.until
        is_after = until is not None and trip.unload_end > until
        # A copy, as results with different ends may share their trips.
        return (
            trip
            if trip.after_until == is_after
            else trip.model_copy(update={"after_until": is_after})
        )

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state)
        self._completed()  # type: ignore[operator]

    def to_json(self) -> str:
        """The text of `result.json`, in the format that it was read in."""
        newer = [keys for format, keys in _ADDED.items() if format > self.format]
        left_out: Any = {key: True for keys, _ in newer for key in keys}
        if newer:
            left_out["timetable"] = {"__all__": {key for _, keys in newer for key in keys}}
        return self.model_dump_json(ensure_ascii=True, exclude=left_out or None)

    def __repr__(self) -> str:
        figures = f"span={self.span}, lower_bound={self.lower_bound}"
        if self.objective != "span":
            figures = f"{self.objective}={self.value}, bound={self.bound}, span={self.span}"
        return f"Result({figures}, status={self.status!r}, trips={len(self.sequence)})"

    def _repr_html_(self) -> str:
        # Only a notebook calls this, so values still load without the reports that lie above them.
        return import_module("jaxce.report.words.notebook").result_html(self)


def keeps_sequence(result: Result) -> bool:
    """Whether it is a cycle's in which each trip goes to the first train ready, so none idles."""
    if not is_cycle(result.problem) or any(trip.not_before for trip in result.timetable):
        return False
    ready = dict(enumerate(ready_times(result.problem), 1))
    ready |= {trip.train: trip.unload_end for trip in result.timetable}
    return max(min(ready.values()), result.now or 0) >= result.timetable[-1].depart


def is_an_order(result: Result) -> bool:
    """Whether its sequence alone gives its timetable."""
    return keeps_sequence(result) and result.now is None


Trust = Literal["proven", "likely", "unclear"]


class Change(Value):
    """One change to a problem, and the best plan that was found with it."""

    label: str
    set: tuple[str, ...]  # texts for `--set`
    value: float
    bound: float
    status: Literal["optimal", "feasible"]
    span: float
    gain: float  # in the objective, over the unchanged problem; negative for a loss
    trust: Trust
    other_gain: float | None = None  # the same for the ranking's `other` score, where that decides
    other_trust: Trust | None = None
    shortfall: float | None = later(None)  # these four are those of its `Result`
    cost: float | None = later(None)
    demurrage: float | None = later(None)
    haulage: float | None = later(None)
    run: str  # the name of its folder among the `runs`


class Fleet(Value):
    """The fewest trains with which a plan was found that meets every due date."""

    trains: int
    counts: tuple[int, ...]  # [kinds]
    set: tuple[str, ...]  # texts for `--set`
    span: float
    cost: float | None = later(None)
    proven: bool  # whether every smaller part of the fleet is known to be late
    run: str


class Ranking(Stored):
    """What `whatif` returns. The figures beside `changes` are those of the unchanged problem."""

    format: Literal[1, 2] = 2
    objective: ObjectiveName
    value: float
    bound: float
    status: Literal["optimal", "feasible"]
    span: float
    shortfall: float | None = later(None)
    cost: float | None = later(None)
    demurrage: float | None = later(None)
    haulage: float | None = later(None)
    run: str
    noise: float  # a difference in value that the search alone could make
    # The score that ranks beside the value: the shortfall comes before it, and the rest break ties.
    other: Literal["span", "cost", "shortfall"] | None = None
    other_noise: float | None = None
    starved: bool = False  # whether some search was too short to show its noise
    changes: tuple[Change, ...]  # best first
    fewest: Fleet | None = None
    untried: dict[str, str]  # by label, why a change has no plan
    problem: Problem  # with the settings of the first run

    def to_json(self) -> str:
        """The text of `whatif.json`, in the format that it was read in."""
        newer: Any = dict.fromkeys(("other", "other_noise", "starved", "fewest"), True)
        newer["changes"] = {"__all__": {"other_gain", "other_trust"}}
        return self.model_dump_json(ensure_ascii=True, exclude=newer if self.format < 2 else None)

    def __repr__(self) -> str:
        return f"Ranking(value={self.value}, changes={[one.label for one in self.changes]})"
