"""A bound for sites that close: what each train could carry if it had the railway to itself.

Each silo's trips are given a worth. A lone train, free to choose its silos, can earn only so
much by a given time, and the fleet must earn the worth of all trips. Any worths give a valid
bound; they are tuned until the lone trains' best plans have about the right mix of silos.
"""

from collections.abc import Iterator

import numpy as np

from jaxce.bounds.cycle.earliest import back_at_port, unloaded, widen
from jaxce.model.cycle.step import Cycle

_MEAN_WORTH = 200
_LEAST_WORTH = 50  # smaller worths would need many more steps, so such trips are left out
_TUNINGS = 30
_MOST_STARTS = 4


def lone_train_bounds(cycle: Cycle, known: int) -> Iterator[int]:
    """A bound for each set of worths tried. `known` is any bound, to give the scale of time."""
    cycle = widen(cycle)
    silos = np.flatnonzero(cycle.trips)
    trips = cycle.trips[silos]
    departs = np.array([known * point // 61 for point in range(61)], cycle.available.dtype)
    lasts = unloaded(cycle, back_at_port(cycle, silos[:, None], departs)) - departs
    value = np.median(((lasts + 1) / int(cycle.never)).astype(float), axis=1) + 1e-30
    for tuning in range(_TUNINGS):
        worth = np.rint(value * _MEAN_WORTH * trips.sum() / (value @ trips)).astype(np.int64)
        counted = worth >= _LEAST_WORTH
        made = np.zeros(len(silos))
        bound, made[counted] = _bound(cycle, silos[counted], worth[counted])
        yield bound
        value *= np.exp(0.15 * 0.87**tuning * np.maximum(1 - made / trips, -3))


def _bound(cycle: Cycle, silos: np.ndarray, worth: np.ndarray) -> tuple[int, np.ndarray]:
    """The bound for these worths, and the trips to each silo in the plans that meet it."""
    trains, total = len(cycle.available), int(worth @ cycle.trips[silos])
    # A train may be taken to start sooner than it does, so a few starts can stand for all.
    starts = np.unique(cycle.available)
    starts = starts[np.unique(np.linspace(0, len(starts) - 1, _MOST_STARTS).astype(int))]
    start_of = np.searchsorted(starts, cycle.available, side="right") - 1
    ends, last_silo = _soonest(cycle, silos, worth, starts, total * 5 // (4 * trains) + 400)
    # Some train ends last, another at least one unloading sooner, and so on.
    spans = unloaded(cycle, ends[:, None, 1:], np.arange(trains)[:, None] // len(cycle.port_bays))

    def earned(span: int) -> np.ndarray:
        return (spans <= span).sum(axis=2)  # [starts, places from last]

    def falls_short(span: int) -> bool:
        each = earned(span)
        return each[0].sum() - (each[0] - each).min(axis=1)[start_of].sum() < total

    # Only spans that were seen to fall short raise the bound.
    bound, high = 0, int(ends[0, -1])
    while bound < high:
        middle = (bound + high) // 2
        bound, high = (middle + 1, high) if falls_short(middle) else (bound, middle)

    made, left = np.zeros(len(silos)), earned(bound)[0]
    while len(left := left[left > 0]):
        made += np.bincount(last_silo[left], minlength=len(silos))
        left = left - worth[last_silo[left]]
    return bound, made


def _soonest(
    cycle: Cycle, silos: np.ndarray, worth: np.ndarray, starts: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """When a lone train can have earned 0 to `most` from each start, and its last silo."""
    ends = np.repeat(starts[:, None], most + 1, axis=1)
    last_silo = np.zeros(most + 1, np.intp)
    for low in range(1, most + 1, worth.min()):
        earned = np.arange(low, min(low + worth.min(), most + 1))
        departs = ends[:, np.maximum(earned - worth[:, None], 0)]
        back = back_at_port(cycle, silos[:, None], departs)
        ends[:, earned] = unloaded(cycle, back.min(axis=1))
        last_silo[earned] = back[0].argmin(axis=0)
    return ends, last_silo
