"""Fill in what a timetable of an earlier format lacks. It all follows from the rest."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from jaxce.problem import Problem, Site
from jaxce.validation import exact
from jaxce.values import derived


def add_tonnes(problem: Problem, trips: Sequence[Any]) -> None:
    """Format 1 has only cycles, in which a silo's last trip takes what is left."""
    capacity = derived.kinds_of(problem)[0].capacity
    left = {
        at: derived.tonnes_in(silo.tonnes)
        for at, silo in enumerate(problem.silos, 1)
        if silo.tonnes
    }
    for trip in trips:
        trip.__dict__["tonnes"] = capacity
        if capacity and trip.silo in left:
            trip.__dict__["tonnes"] = min(capacity, float(left[trip.silo]))
            left[trip.silo] -= exact(capacity)


def add_calls(problem: Problem, trips: Sequence[Any]) -> None:
    """Formats 1 and 2 lack each call's bay, and when its work begins."""
    tie = "trip" if derived.ties_go_to_earlier_trip(problem) else "train"
    for noun, work, sites in (
        ("silo", "load", problem.silos),
        ("port", "unload", derived.ports_of(problem)),
    ):
        names = f"arrive_{noun}", f"{work}_start", tie, f"{work}_end"
        calls = sorted(
            (*(getattr(trip, name) for name in names), at) for at, trip in enumerate(trips)
        )
        free: dict[int, list[float]] = defaultdict(list)
        for _, start, _, end, at in calls:
            trip = trips[at]
            if not 1 <= (site := getattr(trip, noun)) <= len(sites) or not 0 <= start <= end < 1e18:
                return  # whoever reads the file says that it is damaged
            bays = free[site]
            bay = next((bay for bay, time in enumerate(bays) if time <= start), len(bays))
            bays[bay : bay + 1] = [end]
            begins = min(_first_open(problem, sites[site - 1], start), end)
            trip.__dict__.update({f"{noun}_bay": bay + 1, f"{work}_begins": begins})


def _first_open(problem: Problem, site: Site, time: float) -> float:
    hours, closed = derived.openings(problem, site), derived.dated_closures(site)
    while True:
        later = time
        if at := bisect_right(closed, time, key=lambda period: period[0]):
            later = max(later, closed[at - 1][1])
        if hours:
            turn = exact(later) // hours.period
            spans = (
                (begun + opens, begun + shuts)
                for begun in (
                    turn * hours.period,
                    (turn + 1) * hours.period,
                    (turn + 2) * hours.period,
                )
                for opens, shuts in hours.spans
            )
            later = max(later, next(float(opens) for opens, shuts in spans if later < float(shuts)))
        if later == time:
            return time
        time = later
