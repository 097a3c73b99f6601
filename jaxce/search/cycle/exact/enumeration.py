"""`--method enumerate`: score every sequence, a slice of ranks at a time, for a span or a front."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from jaxce.engine.arrays import Array
from jaxce.errors import InputError
from jaxce.model.cycle import unrank as ranks
from jaxce.model.cycle.objectives import Model, Scoring, exact_scoring, score, to_scoring
from jaxce.model.cycle.unrank import Ranking, unrank
from jaxce.result import StopReason
from jaxce.runtime import kernels
from jaxce.search.cycle.orders import Orders, aims, even_sequence, offer_order
from jaxce.search.effort import ENUMERATION_RATES
from jaxce.search.incumbent import NO_PLAN
from jaxce.search.run import Run

_HOPELESS_SECONDS = 10**4
_NUMPY_STEPS = 2**23  # up to this many trips, NumPy has finished before JAX has compiled
_RESCORED = 2**10  # sequences at a time
_SLICE_STEPS = 2**22  # trips that one device simulates between two looks at the clock

# A slice's scores [objectives, ranks], and what gives the sequences [places, trips] at some places.
Slice = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]


def search(run: Run[Orders], device: str) -> StopReason:
    if run.best.by_lateness:
        return search_lateness(run, device, exact_scoring(run.problem, aims(run.problem)))
    best, coarse = run.best, to_scoring(run.problem, ["span"])
    check_size(coarse, "exact for a proof, or auto")
    cycle, (tick,) = best.grid.cycle, coarse.units
    exact = Model(cycle, None, {})
    best.offer_order(even_sequence(cycle.trips))  # in case the clock cuts the ranks short
    for (spans,), sequences in _slices(run, device, coarse, on_host=False):
        # Coarse ticks never lengthen a span, so all that could win are scored again, best first.
        places = np.flatnonzero(spans < math.ceil(best.span / tick))
        places = places[np.argsort(spans[places], kind="stable")]
        while len(places := places[spans[places] < math.ceil(best.span / tick)]):
            if run.clock.remaining() <= 0 and run.clock.evaluations_left:
                return "time_limit"  # but a slice that has been counted is looked at
            batch, places = sequences(places[:_RESCORED]), places[_RESCORED:]
            (found,) = score(exact, ["span"], batch.T)
            offer_order(run, batch[found.argmin()], best.grid, found.min())
    if run.evaluations < ranks.count_sequences(cycle.trips):
        return "time_limit"
    best.note_proof("all")
    return "proof"


def search_lateness(run: Run[Orders], device: str, scoring: Scoring) -> StopReason:
    """The `scoring` must be exact: on coarse ticks, one silo's last load could be the later."""
    check_size(scoring, "auto")
    best, trips, before = run.best, scoring.model.cycle.trips, run.evaluations
    best.offer_order(even_sequence(trips))
    least_span, least = math.inf, NO_PLAN
    for (lateness, spans), sequences in _slices(run, device, scoring, _suits_numpy(scoring)):
        ties = np.flatnonzero(lateness == lateness.min())
        offer_order(run, sequences(ties[[spans[ties].argmin()]])[0])
        least_span, least = min(least_span, spans.min()), min(least, best.offered)
    if run.evaluations - before < ranks.count_sequences(trips):
        return "time_limit"
    best.raise_bounds(0, int(least_span) * scoring.units[1])
    if best.cost[0] < least[0]:  # the user's plan leaves a train idle, and beats every order
        return "exhausted"
    best.note_proof("orders")
    return "proof"


def search_front(run: Run[Any], device: str) -> StopReason:
    front, before = run.best, run.evaluations
    total = ranks.count_sequences(front.scoring.model.cycle.trips)
    for scores, sequences in _slices(run, device, front.scoring, _suits_numpy(front.scoring)):
        if len(new := front.newcomers(scores)):
            run.offer(scores[:, new], sequences(new))
    return "exhausted" if run.evaluations - before == total else "time_limit"


def _suits_numpy(scoring: Scoring) -> bool:
    cycle = scoring.model.cycle
    steps = ranks.count_sequences(cycle.trips) * int(cycle.trips.sum())
    return steps <= _NUMPY_STEPS or cycle.load.dtype != np.int32


def fits(scoring: Scoring, seconds: float, evaluations: float | None = None) -> bool:
    """Whether every sequence can be scored in about this time, and within any `evaluations`."""
    cycle = scoring.model.cycle
    steps = min(seconds, _HOPELESS_SECONDS) * ENUMERATION_RATES[cycle.load.dtype.name]
    most = np.clip(steps / cycle.trips.sum(), 1, min(ranks.MAX_RANKS, evaluations or math.inf))
    return ranks.log10_sequences(cycle.trips) <= np.log10(most)


def check_size(scoring: Scoring, instead: str) -> None:
    trips = scoring.model.cycle.trips
    if not fits(scoring, _HOPELESS_SECONDS):
        fine = "" if scoring.model.cycle.load.dtype == np.int32 else " with times this precise"
        raise InputError(
            f"about 10^{ranks.log10_sequences(trips):.0f} sequences of {trips.sum():,} trips are "
            f"too many to enumerate{fine}; use the method {instead}"
        )


def _slices(run: Run[Any], device: str, scoring: Scoring, on_host: bool) -> Iterator[Slice]:
    """Every slice in order of rank, unless the time runs out."""
    trips = scoring.model.cycle.trips
    total, table, length = ranks.count_sequences(trips), ranks.ranking(trips), int(trips.sum())

    def in_numpy(first: int) -> np.ndarray:
        numbers = np.arange(first, min(total, first + max(1, 2**17 // length)))
        return score(scoring.model, scoring.names, unrank(table, length, numbers))

    first, scorer = 0, in_numpy if on_host else _on_devices(run, device, scoring, table, total)
    while first < total and scorer and run.clock.remaining() > 0:
        if (scores := scorer(first)) is None:
            return
        scores = scores[:, : run.clock.batches(total - first, 1)]
        run.evaluations += scores.shape[1]
        yield scores, lambda places, first=first: unrank(table, length, first + places).T  # type: ignore[misc]
        first += scores.shape[1]
        run.report(first / total)


@kernels.cached
def kernel(mesh: Any, layout: Any, names: tuple[str, ...], length: int) -> Any:
    """The scores [tiles, objectives, tile] of the tiles of ranks that begin at `firsts`."""
    import jax

    from jaxce.runtime.devices import SHARED, SPLIT, spread

    def scores(model: Model, table: Ranking, last: Array, firsts: Array) -> Array:
        def tile(first: Array) -> Array:
            numbers = jax.numpy.minimum(first + np.arange(layout.tile, dtype=np.int32), last)
            return score(model, names, unrank(table, length, numbers), layout.lift)

        return jax.lax.map(tile, firsts)

    return spread(mesh, scores, (SHARED, SHARED, SHARED, SPLIT))


def _on_devices(
    run: Run[Any], device: str, scoring: Scoring, table: Ranking, total: int
) -> Callable[[int], np.ndarray | None] | None:
    """What scores the slice from a given rank; None if the time runs out while it compiles."""
    import jax

    from jaxce.runtime import devices

    found, length = devices.devices_for(device, total), int(scoring.model.cycle.trips.sum())
    run.device, mesh = devices.describe(found), devices.mesh_of(found)
    share = max(1, _SLICE_STEPS // length) if found[0].platform == "cpu" else devices.GPU_TILE
    layout = devices.choose_layout(found[0].platform, share)
    offsets = layout.tile * np.arange(len(found) * -(-share // layout.tile))
    shared = devices.share(mesh, (scoring.model, table, np.int32(total - 1)))

    def firsts(first: int) -> Any:
        return devices.split(mesh, np.minimum(first + offsets, total - 1).astype(np.int32))

    def scores(first: int) -> np.ndarray | None:
        tiles = run.clock.call(lambda: jax.device_get(compiled(*shared, firsts(first))))
        return tiles if tiles is None else tiles.swapaxes(0, 1).reshape(len(scoring.names), -1)

    compiled = run.clock.compile(kernel(mesh, layout, scoring.names, length), *shared, firsts(0))
    return compiled and scores
