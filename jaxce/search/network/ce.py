"""`--method ce` for a network: the paper's method, with a second wheel for the port.

Trip i goes to silo j with probability P[i, j], and from there to port k with probability Q[j, k].
Each wheel is masked by what the train that takes the trip is allowed.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxce.engine import random
from jaxce.engine.arrays import Array, as_float, gathered, once, pick, positions, row_of
from jaxce.engine.draw import draw
from jaxce.errors import InputError
from jaxce.model import mask
from jaxce.model.mask import Options
from jaxce.model.plan import STOP, from_picks, silo_and_port, train_and_trip, trip_of
from jaxce.model.step import Call, Network, State
from jaxce.result import Snapshot, StopReason
from jaxce.search.cycle.ce.iteration import smooth
from jaxce.search.cycle.ce.sizing import population_of, snapshots_of
from jaxce.search.incumbent import Incumbent
from jaxce.search.network import passes, start
from jaxce.search.network.lanes import Lane
from jaxce.search.run import Run

_SLICE = 2**12  # lanes at a time; only the elites of each are kept


class Wheels:
    """A `batches.Method`. Its tables are P and Q, and a lane's one number is its deadline."""

    def __init__(self, network: Network, tables: Any, numbers: Array, streams: Array) -> None:
        self.network, self.tables, self.deadline, self.streams = (
            network,
            tables,
            numbers[0],
            streams,
        )

    def choose(
        self, lane: Lane, call: Call, options: Options, number: Array
    ) -> tuple[Array, Array]:
        network, (by_trip, by_silo) = self.network, self.tables
        allowed = (options.allowed & (as_float(options.arrive) <= self.deadline)).astype(jnp.int32)
        row = jnp.minimum(lane.sent, len(by_trip) - 1)
        wheel = gathered(by_trip, row, positions(by_trip.shape[1], row))
        chances = [random.uniform(self.streams, 2 * number + turn) for turn in (0, 1)]
        silo = once(network.never, lambda: draw(wheel, allowed, chances[0]))
        silo = jnp.minimum(silo, len(allowed) - 1)
        linked = mask.ports(network, call.kind, silo).astype(jnp.int32)
        port = once(network.never, lambda: draw(row_of(by_silo, silo), linked, chances[1]))
        port = jnp.minimum(port, len(linked) - 1)
        goes = call.frees & (pick(allowed, silo) * pick(linked, port) > 0)
        return jnp.where(goes, trip_of(silo, port), STOP), lane.booked

    def forecast(self, lane: Lane, steps: Array) -> tuple[State, Array]:
        return lane.state, self.deadline


def search(
    run: Run[Incumbent], device: str, schedule: Callable[[int], Any] | None = None
) -> StopReason:
    best, settings, clock = run.best, run.problem.search, run.clock
    if settings.sampler == "relaxed":
        raise InputError("a network's draws are always masked; use feasible", ("search", "sampler"))
    start.begin(run)
    ticks, (samples, elite) = start.search_ticks(best), population_of(run.problem)
    network, trips = ticks.network, np.array(run.problem.trips)
    length = int(min(trips.sum(), 2 * len(best.plan) or math.inf))
    ports = len(network.ports.vacant[0])
    tables = np.tile(trips / trips.sum(), (length, 1)), np.full((len(trips), ports), 1 / ports)
    tables = jax.tree.map(np.float32, tables)
    engine = clock.prepare(partial(start.on_devices, run, device, Wheels, ticks, tables, 1))
    root, snapshots = (
        passes.root(network, best.origin(ticks)),
        snapshots_of(settings, tables[0].size),
    )
    # No train sets out for a silo that it would reach long after a known plan has ended.
    reach = 1.5 * best.span / ticks.size if best.objective.clears else network.until
    unit, stale, lowest, alphas = best.unit(ticks), 0, None, []
    run.history, run.evaluations = [], 0  # the curve is of the iterations alone

    def elites(key: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The outcomes and the picks of the best lanes, best first."""
        kept: list[tuple[np.ndarray, np.ndarray]] = []
        for first in range(0, samples, _SLICE):
            count = min(_SLICE, samples - first)
            streams = random.streams(key, first + np.arange(count + -count % engine.width))
            stages = engine.prepare(
                tables, np.full((len(streams), 1), float(reach), np.float32), streams
            )
            ends = passes.rollouts(stages, root, len(streams))
            while not (finish := clock.call(ends.__next__) if device == "gpu" else next(ends)):
                run.report(run.iterations / (settings.iterations or math.inf))
                if clock.remaining() <= 0:
                    raise TimeoutError
            kept.append((finish.outcomes[:count], finish.picks[:count]))
            width = max(picks.shape[1] for _, picks in kept)
            padded = [
                np.pad(x, ((0, 0), (0, width - x.shape[1])), constant_values=-1) for _, x in kept
            ]
            outcomes = np.concatenate([outcomes for outcomes, _ in kept])
            order = passes.ranking(outcomes)[: math.ceil(elite * samples * (1 - 3e-7))]
            kept = [(outcomes[order], np.concatenate(padded)[order])]
        return kept[0]

    while engine and run.iterations != settings.iterations and stale < settings.patience:
        if run.iterations in snapshots:
            matrix = np.asarray(tables[0], float).round(4).tolist()
            run.snapshots.append(Snapshot(iteration=run.iterations, probabilities=matrix))
        try:
            with np.errstate(over="ignore"):
                outcomes, picks = elites(
                    random.fold(random.seed_key(settings.seed), run.iterations)
                )
        except TimeoutError:
            return "time_limit"
        if outcomes[0, 0] == 0:
            best.offer(from_picks(picks[0]), ticks, *outcomes[0, 1:3].tolist())
        alphas.append(
            float(
                schedule(run.iterations)
                if schedule
                else np.take(settings.smoothing, run.iterations, mode="clip")
            )
        )
        if schedule:
            run.problem = run.problem.replace(search=settings.replace(smoothing=tuple(alphas)))
        tables = jax.device_get(
            _update(*jax.device_put((tables, _counts(picks, tables), np.float32(alphas[-1]))))
        )
        threshold = tuple(outcomes[-1, :3].tolist())
        stale, lowest = (stale + 1, lowest) if lowest and threshold >= lowest else (0, threshold)
        run.iterations, run.evaluations = run.iterations + 1, run.evaluations + samples
        run.record(None if threshold[0] else float(best.objective.sense * threshold[1] * unit))
    if not engine:
        return "time_limit"
    return "iterations" if run.iterations == settings.iterations else "patience"


def _counts(picks: np.ndarray, tables: Any) -> tuple[np.ndarray, ...]:
    """How often the `picks` [elites, steps] take each cell of P and of Q."""
    made, counts = picks >= 0, [np.zeros(table.shape, np.int32) for table in tables]
    trip = np.minimum(made.cumsum(axis=1)[made] - 1, len(tables[0]) - 1)
    silo, port = silo_and_port(train_and_trip(picks[made])[1])
    np.add.at(counts[0], (trip, silo), 1)
    np.add.at(counts[1], (silo, port), 1)
    return tuple(counts)


@jax.jit
def _update(tables: Any, counts: Any, smoothing: Array) -> Any:
    def one(table: Array, count: Array) -> Array:
        return smooth(table, count, count.sum(axis=1, keepdims=True), smoothing)

    return jax.tree.map(one, tables, counts)
