"""`--method ce`: drive the compiled iterations from the host, a chunk at a time."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh

from jaxce.engine import random
from jaxce.model.cycle.objectives import to_scoring
from jaxce.model.cycle.population import INFEASIBLE
from jaxce.model.cycle.step import Cycle
from jaxce.model.cycle.ticks import to_ticks
from jaxce.result import Iteration, Snapshot, StopReason
from jaxce.runtime import devices, kernels
from jaxce.search.clock import Pace
from jaxce.search.cycle.ce import iteration as ce
from jaxce.search.cycle.ce.sizing import filling, population_of, snapshots_of
from jaxce.search.cycle.orders import Orders, aims
from jaxce.search.effort import state_rows
from jaxce.search.run import Run

CHUNK_SECONDS = 0.2  # how often the host looks at the clock, the progress bar and Ctrl-C


class Session:
    """The host's side of one CE run: what to ask of the next chunk, and what it found."""

    def __init__(self, run: Run[Orders], schedule: Callable[[int], Any] | None = None) -> None:
        self.run, self.search, self.schedule = run, run.problem.search, schedule
        self.ticks = to_ticks(run.problem)
        dated = to_scoring(run.problem, aims(run.problem)) if run.best.by_lateness else None
        # What a value of 1 from the kernel means, and whether its values are exact.
        self.unit, self.exact = (dated.units[0], dated.exact) if dated else self.ticks[1:]
        self.samples, elite = population_of(run.problem)
        self.settings = ce.Settings(
            random.seed_key(self.search.seed),
            np.int32(self.samples),
            np.float32(elite),
            np.int32(self.search.patience),
            dated.model if dated else None,
        )
        self.start = ce.init(self.ticks.cycle.trips, run.best.by_lateness)
        self.done, self.stale, self.best = 0, 0, (int(INFEASIBLE),) * 2  # value, then span
        self.snapshots = snapshots_of(self.search, self.start.probabilities.size)
        self._snapshot(self.start)

    def stop_reason(self) -> StopReason | None:
        """Why the run has ended, if it has for any reason but the clock."""
        if self.done == self.search.iterations:
            return "iterations"
        if not self.run.clock.evaluations_left:
            return "evaluations"
        return "patience" if self.stale >= self.search.patience else None

    def next_chunk(self, most: int) -> tuple[np.ndarray, np.int32]:
        """The `smoothing` and `count` for `ce.advance`."""
        stops = [
            stop for stop in (*self.snapshots, self.search.iterations or 0) if stop > self.done
        ]
        count = min(most, ce.CHUNK, *(stop - self.done for stop in stops))
        count = self.run.clock.batches(count, self.samples)
        if self.stop_reason():
            count = 0
        if self.schedule:
            # The values are stored with the settings, so that the result can be repeated.
            known = self.search.smoothing[: self.done] if self.done else ()  # type: ignore[index]
            ahead = (float(self.schedule(self.done + at)) for at in range(count))
            self.search = self.search.replace(smoothing=(*known, *ahead))
            self.run.problem = self.run.problem.replace(search=self.search)
        alphas = np.array(self.search.smoothing, np.float32, ndmin=1)
        return alphas.take(self.done + np.arange(ce.CHUNK), mode="clip"), np.int32(count)

    def absorb(self, state: ce.State, history: Any) -> None:
        """Record what `ce.advance` returned."""
        run, size = self.run, self.unit
        done, self.stale, span = map(int, jax.device_get((state[1], state.stale, state.best_span)))
        best = span if state.lateness is None else int(jax.device_get(state.lateness)[0])
        earlier = run.history[-1].best if run.history else None
        if (best, span) < self.best:
            self.best = best, span
            run.best.offer_order(jax.device_get(state.best_sequence), self.ticks, span)
        # The host sees only the end of a chunk, whose iterations all take as long.
        now, rows = run.clock.elapsed, jax.device_get(history)[: done - self.done].tolist()
        began = (run.history[-1].seconds if run.history else None) or now
        for row, seconds in zip(rows, np.linspace(began, now, len(rows) + 1)[1:], strict=True):
            self.done += 1
            run.evaluations += self.samples
            value, gamma = (None if ticks == INFEASIBLE else float(ticks * size) for ticks in row)
            if value is not None and not self.exact:
                # Only each chunk's best is scored exactly.
                value = run.best.standing[0] if row[0] == best else earlier
            spent = {"iteration": self.done, "evaluations": run.evaluations, "seconds": seconds}
            run.history.append(Iteration(**spent, best=value, threshold=gamma))
        self._snapshot(state)

    def _snapshot(self, state: ce.State) -> None:
        if self.done in self.snapshots:
            self.snapshots.remove(self.done)
            matrix = np.asarray(jax.device_get(state.probabilities), float).round(4).tolist()
            self.run.snapshots.append(Snapshot(iteration=self.done, probabilities=matrix))


@kernels.cached
def kernel(mesh: Mesh, tiling: ce.Tiling) -> Any:
    """`ce.advance`, with the population split over the devices of `mesh`."""

    def advance(cycle: Cycle, *arguments: Any) -> tuple[ce.State, jax.Array]:
        return ce.advance(cycle, tiling, *arguments)

    shared = devices.SHARED
    return devices.spread(mesh, advance, shared, shared)


def _finished(advance: Any, *arguments: Any) -> Any:
    return jax.block_until_ready(advance(*arguments))


def search(
    run: Run[Orders], device: str, schedule: Callable[[int], Any] | None = None
) -> StopReason:
    if not (run.problem.search.samples or run.portable):
        lanes = len(devices.find_devices(device)) * devices.GPU_TILE
        filled = filling(run.problem, lanes, devices.halvings)
        if devices.devices_for(device, population_of(filled).samples)[0].platform != "cpu":
            run.problem = filled
    session = Session(run, schedule)
    samples = session.samples
    found = devices.devices_for(device, samples)[: -(-samples // devices.CPU_TILE)]
    run.device, mesh = devices.describe(found), devices.mesh_of(found)
    relaxed, rows = session.search.sampler == "relaxed", state_rows(session.ticks.cycle)
    tiling = ce.choose_tiling(found[0].platform, samples, len(found), relaxed, rows)
    cycle, settings, state = devices.share(
        mesh, (session.ticks.cycle, session.settings, session.start)
    )
    chunk = devices.share(mesh, session.next_chunk(1))
    advance = run.clock.compile(kernel(mesh, tiling), cycle, settings, state, *chunk)
    reason: StopReason | None = None if advance else "time_limit"
    pace = Pace()
    while not reason:
        pace.start()
        before = session.done
        if not (
            done := run.clock.call(partial(_finished, advance, cycle, settings, state, *chunk))
        ):
            return "time_limit"
        session.absorb(state := done[0], done[1])
        run.report(session.done / (session.search.iterations or np.inf))
        pace.note(session.done - before)
        left = run.clock.remaining()
        reason = session.stop_reason() or ("time_limit" if left < pace.seconds else None)
        if not reason:
            chunk = devices.share(mesh, session.next_chunk(pace.fitting(min(CHUNK_SECONDS, left))))
    if session.done and session.best[0] == INFEASIBLE:
        warnings.warn(
            "the relaxed sampler drew no feasible sequence; use more samples, or the feasible one",
            stacklevel=2,
        )
    return reason
