"""Take the front of a network through its stages: its ends, and then the plans between them."""

import math
from functools import partial
from importlib import import_module

from jaxce.errors import InputError, warn
from jaxce.model.plan import Plan, from_picks
from jaxce.problem import Problem
from jaxce.result import StopReason
from jaxce.search import effort
from jaxce.search.incumbent import NO_PLAN
from jaxce.search.network import enumeration as plans
from jaxce.search.network import start
from jaxce.search.network.fronts import enumeration
from jaxce.search.network.fronts.front import PlanFront
from jaxce.search.run import Run
from jaxce.search.sideline import surviving
from jaxce.settings import DEFAULT_SECONDS, Search
from jaxce.solving import methods
from jaxce.solving.ends import ends_of
from jaxce.solving.start import start_run

_ENDS, _COLD_ENDS, _SHIP_ENDS = 0.6, 0.2, 0.8  # their share of the run
_WORK_OF_AN_ITERATION = 0.05
_PARTS = 0.5, 0.1, 0.9, 0.3, 0.7, 0.2, 0.8, 0.4, 0.6  # well spread, however few there is time for


def check_choice(front: PlanFront) -> None:
    """Refuse a problem whose trips under way leave no plans to choose among."""
    judge = front.judge
    run, until = judge.follow([]), judge.ticks.network.until
    if until is not None and run.state.span[0] > until:
        fault = "a trip that is under way ends after this, and a front's trips all end in time"
        raise InputError(f"{fault}; give a later time, or use solve", ("until",))
    if judge.objective.clears and judge.cost_of(run) != NO_PLAN:
        fault = "the trips that are under way finish the job, so there is nothing to trade off"
        raise InputError(f"{fault}; use solve for their timetable", ("positions",))


def choose_method(front: PlanFront, search: Search) -> str:
    if search.method == "enumerate":
        plans.check_size(front.judge)
        return "enumerate"
    if search.method == "ce":
        warn("a network's front is found by annealing, so ce and its settings are not used")
        return "anneal"
    small = enumeration.fits(front, search.time_limit or DEFAULT_SECONDS, search.evaluations)
    return "enumerate" if small else "anneal"


def search(run: Run[PlanFront], method: str, device: str) -> StopReason:
    front, clock = run.best, run.clock
    # With no time, a run makes just its first plan.
    start.begin(first := start_run(front.judge.problem.replace(search=Search(time_limit=1e-9))))
    front.add(first.best.plan)
    run.evaluations += 1
    if method == "enumerate":
        return enumeration.search(run)
    find_ends = partial(_find_ends, run, device)
    if clock.remaining() < 2 * effort.IMPORTS:  # too little to load a kernel
        find_ends(1.0)
        return "time_limit"
    if not len(front):
        find_ends()
    if not len(front):
        return "time_limit"
    # Imported on demand, so that a small enumeration does not wait for JAX.
    steering = import_module("jaxce.search.network.fronts.steering")
    return surviving(run, device, partial(steering.search, run, find_ends=find_ends))


def _find_ends(run: Run[PlanFront], device: str, share: float | None = None) -> None:
    """Solve for the best in each criterion, in a `share` of what is left."""
    front, ends = run.best, ends_of(run.problem.replace(hold=False), run.best.names)
    # What comes after the ends counts as so many more shares.
    later = sum(end.shares for end in ends) * (1 / (share or _share_for_ends(run)) - 1)
    for done, end in enumerate(ends):
        is_needless = done and end.lowers and front.reaches_zero(end.lowers)
        if not len(front) or (run.clock.remaining() > 0 and not is_needless):
            left = sum(each.shares for each in ends[done:]) + later
            _find_end(run, end.problem, end.shares / left, device)


def _share_for_ends(run: Run[PlanFront]) -> float:
    """If the walkers' kernel was not in the cache, those of `solve` would come too late."""
    if run.problem.ships:  # whose search gains most from its rule, even before it has a kernel
        return _SHIP_ENDS
    settings, clock = run.problem.search, run.clock
    must_repeat = settings.iterations or settings.evaluations
    is_cold = clock.compiling > 2 * effort.IMPORTS and clock.remaining() < 4 * effort.COMPILATION
    return _COLD_ENDS if is_cold and not must_repeat else _ENDS


def _find_end(run: Run[PlanFront], aimed: Problem, share: float, device: str) -> None:
    """Solve one of the `ends_of` as `solve` would, with a `share` of all that is left."""
    clock, settings = run.clock, run.problem.search
    limits: dict[str, float] = {}
    if math.isfinite(clock.seconds):
        limits["time_limit"] = max(share * clock.remaining(), 1e-3)
    if settings.evaluations:
        limits["evaluations"] = math.ceil(share * max(clock.evaluations_left, 1))
    if settings.iterations:
        limits["budget"] = share * _WORK_OF_AN_ITERATION * settings.iterations
    aimed = aimed.replace(search=Search(seed=settings.seed, **limits))
    end = start_run(aimed, progress=lambda *_: run.report())
    if aimed.ships:  # their ends differ only in prices, so each goes on from the best so far
        for picks in run.best.points[1]:
            end.best.consider(end.best.follow(from_picks(picks)))
    try:
        methods.search(end, device)
    finally:  # even after Ctrl-C
        run.evaluations, run.device = run.evaluations + end.evaluations, end.device
        clock.compiling += end.clock.compiling
        run.best.add(end.best.plan)
    if not end.best.objective.clears:
        _add_parts(run, end.best.plan)


def _add_parts(run: Run[PlanFront], plan: Plan) -> None:
    """Where loads may be left, part of a plan is a plan, and one that small moves seldom reach."""
    front, trains = run.best, sorted({trip.train for trip in plan})
    for share in _PARTS:
        if run.clock.remaining() < 2 * front.replay_seconds:
            return
        kept = set(trains[: math.ceil(share * len(trains))])
        front.add([trip for trip in plan if trip.train in kept])
        front.add(plan[: math.ceil(share * len(plan))])
