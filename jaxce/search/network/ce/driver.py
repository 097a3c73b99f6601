"""Drive the iterations from the host, which sees only each slice's best plan and the threshold."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh

from jaxce.engine import random
from jaxce.engine.arrays import Array
from jaxce.environment import batches
from jaxce.environment.tables import Tables, most_trips, tables_on
from jaxce.model import mask
from jaxce.model.plan import from_picks
from jaxce.model.replay import Along
from jaxce.model.ticks import NetworkTicks
from jaxce.objective import Cost
from jaxce.result import Snapshot, StopReason
from jaxce.runtime import devices, kernels
from jaxce.runtime.devices import AXIS, SHARED, SPLIT, Layout
from jaxce.search.clock import compile_together
from jaxce.search.cycle.ce.iteration import elite_rank, update
from jaxce.search.cycle.ce.sizing import population_of, snapshots_of
from jaxce.search.incumbent import NO_PLAN, Incumbent
from jaxce.search.network import start
from jaxce.search.network.ce import iteration as ce
from jaxce.search.run import Run
from jaxce.search.steady import Steady

# One call to a CPU's device is short enough for the clock, the progress bar and Ctrl-C.
_SLICE_TILES, _SLICE_TRIPS = 32, 2**21
_MOST_SLICES = 256  # in an iteration, since each is an argument of the update


class Shape(NamedTuple):
    """A slice of the population, on one device."""

    layout: Layout
    tiles: int
    length: int  # the most trips in a plan


def choose_shape(platform: str, share: int, length: int) -> Shape:
    """For a device with such a `share` of the population. On a CPU, most sizes get one shape."""
    layout = batches.layout_for(platform, share, length)
    usual = min(_SLICE_TILES, _SLICE_TRIPS // (layout.tile * length)) if layout.broadcast else 1
    needed = devices.next_power(-(-share // (layout.tile * _MOST_SLICES)))
    return Shape(layout, max(usual, needed), length)


@kernels.cached
def simulation(mesh: Mesh, shape: Shape) -> Any:
    """Draw and simulate the slice that begins with candidate `first`."""

    def simulate(tables: Tables, matrix: Array, key: Array, first: Array, samples: Array) -> Any:
        # The devices take tiles in turn, so that they share a slice that is only partly used.
        tiles = jnp.arange(shape.tiles, dtype=np.int32) * mesh.size + lax.axis_index(AXIS)
        tile = shape.layout.tile
        candidates = first + tiles[:, None] * tile + jnp.arange(tile, dtype=np.int32)
        found = ce.simulate(tables, shape.layout, shape.length, matrix, key, candidates, samples)
        return jax.tree.map(lambda part: part[None], found)

    return devices.spread(mesh, simulate, SHARED)


@kernels.cached
def learning(mesh: Mesh, rows: int) -> Any:
    """The next matrix and the threshold, from the slices' costs, which fill so many tiles."""

    def learn(matrix: Array, key: Array, rank: Array, smoothing: Array, slices: Any) -> Any:
        mine = jnp.concatenate(slices, axis=1)[0, : -(-rows // mesh.size)]
        everyone = lax.all_gather(mine, AXIS, axis=1).reshape(-1, *mine.shape[1:])
        elite, threshold = ce.select(everyone, rank)
        return update(matrix, ce.counts(matrix, key, elite), smoothing), threshold

    return devices.spread(mesh, learn, (SHARED, SHARED, SHARED, SHARED, SPLIT), SHARED)


class Engine:
    """The two kernels, and the matrix that stays on their devices."""

    def __init__(
        self, found: Sequence[Any], tables: Tables, length: int, samples: int, elite: float
    ) -> None:
        self.mesh, self.samples = devices.mesh_of(found), samples
        self.shape = choose_shape(found[0].platform, -(-samples // len(found)), length)
        self.firsts = range(0, samples, len(found) * self.shape.tiles * self.shape.layout.tile)
        rank = elite_rank(np.int32(samples), np.float32(elite))
        self.tables, self.matrix, self.rank = devices.share(
            self.mesh, (tables, ce.init(tables), rank)
        )

    def compile(self) -> "Engine":
        tile = self.shape.layout.tile
        key, whole, real = devices.share(
            self.mesh, (random.seed_key(0), np.int32(0), np.float32(0))
        )
        costs = np.zeros((self.mesh.size, self.shape.tiles, ce.COSTS, tile), np.int32)
        slices = [devices.split(self.mesh, costs)] * len(self.firsts)
        jobs = [
            (simulation(self.mesh, self.shape), (self.tables, self.matrix, key, whole, whole)),
            (
                learning(self.mesh, -(-self.samples // tile)),
                (self.matrix, key, whole, real, slices),
            ),
        ]
        self._simulate, self._learn = compile_together(jobs, lambda: None)
        return self

    def simulate(self, key: np.ndarray, first: int) -> tuple[Array, ce.Best]:
        """A slice's costs, which stay on the devices, and its best candidate."""
        numbers = np.int32(first), np.int32(self.samples)
        costs, bests = self._simulate(self.tables, self.matrix, key, *numbers)
        by_device = map(ce.Best, *jax.device_get(bests))
        return costs, min(by_device, key=lambda best: best.rank.tolist())

    def learn(self, key: np.ndarray, slices: list[Array], smoothing: float) -> tuple[Array, Cost]:
        """The next matrix, and the threshold."""
        matrix, threshold = self._learn(self.matrix, key, self.rank, np.float32(smoothing), slices)
        return matrix, tuple(np.asarray(threshold).tolist())


class Session:
    """The host's side of one run."""

    def __init__(
        self,
        run: Run[Incumbent],
        ticks: NetworkTicks,
        engine: Engine,
        schedule: Callable[[int], Any] | None,
    ) -> None:
        self.run, self.ticks, self.engine, self.schedule = run, ticks, engine, schedule
        self.settings = run.problem.search
        self.snapshots = snapshots_of(self.settings, engine.matrix.size)
        self.has_found, self.stale = False, 0
        self.lowest: Cost | None = None  # of the thresholds
        self.alphas: list[float] = []

    def stop_reason(self) -> StopReason | None:
        if self.run.iterations == self.settings.iterations:
            return "iterations"
        if self.stale >= self.settings.patience:
            return "patience"
        return "time_limit" if self.run.clock.remaining() <= 0 else None

    def iterate(self) -> bool:
        """One iteration, unless the time runs out first. Says whether it was completed."""
        run, engine, slices = self.run, self.engine, list[Array]()
        with np.errstate(over="ignore"):  # random words wrap around
            key = random.fold(random.seed_key(self.settings.seed), run.iterations)
        for first in engine.firsts:
            if not (found := run.clock.call(partial(engine.simulate, key, first))):
                self._count_part(first)
                return False
            slices.append(found[0])
            self._offer(found[1])
            run.report(run.iterations / (self.settings.iterations or np.inf))
        if not (learnt := run.clock.call(partial(engine.learn, key, slices, self._alpha()))):
            self._count_part(engine.samples)
            return False
        engine.matrix, threshold = learnt
        if self.lowest is None or threshold < self.lowest:
            self.lowest, self.stale = threshold, 0
        else:
            self.stale += 1
        run.iterations, run.evaluations = run.iterations + 1, run.evaluations + engine.samples
        missed, *standing = threshold
        value = run.best.objective.value_in(run.best.cost_on(self.ticks, *standing))
        run.record(None if missed else float(value))
        return True

    def _count_part(self, candidates: int) -> None:
        """Of an iteration that was cut short, which may yet have found the best plan."""
        if candidates:
            self.run.evaluations += candidates
            self.run.record()

    def _alpha(self) -> float:
        if not self.schedule:
            return float(np.take(self.settings.smoothing, self.run.iterations, mode="clip"))
        # The values are stored with the settings, so that the result can be repeated.
        self.alphas.append(float(self.schedule(self.run.iterations)))
        search = self.settings.replace(smoothing=tuple(self.alphas))
        self.run.problem = self.run.problem.replace(search=search)
        return self.alphas[-1]

    def _offer(self, candidate: ce.Best) -> None:
        best, (missed, value, tie, _) = self.run.best, candidate.rank.tolist()
        if missed:
            return
        plan = from_picks(candidate.picks)
        if self.has_found:
            best.offer(plan, self.ticks, value, tie)
        elif best.cost_of(replayed := best.replay(Along(plan))) != NO_PLAN:
            # The first plan was only a stand-by. Were it kept, a study of this method's settings
            # would show that plan wherever the method falls short of it. A user's own is kept.
            self.has_found, best.cost = True, NO_PLAN
            if isinstance(best, Steady):
                best.rank = NO_PLAN
            for contender in filter(None, (best.given, replayed)):
                best.consider(contender)

    def keep_snapshot(self, is_last: bool = False) -> None:
        """Of the iterations that are asked for; by default, of the last one too."""
        done, kept = self.run.iterations, self.run.snapshots
        by_default = is_last and self.settings.snapshots is None and self.snapshots
        if (done in self.snapshots or by_default) and not (kept and kept[-1].iteration == done):
            matrix = np.asarray(self.engine.matrix, float).round(4).tolist()
            kept.append(Snapshot(iteration=done, probabilities=matrix, levels=ce.LEVELS.tolist()))


def _is_work_left(best: Incumbent) -> bool:
    """Whether any rule would make a trip, beyond those that are kept or under way."""
    network, state = best.ticks.network, best.begun.state
    if network.until is not None and state.when.min() > network.until:
        return False
    claims = mask.claims_in(network, state)
    return bool((claims.unclaimed if claims.wanted is None else claims.wanted).any())


def search(
    run: Run[Incumbent], device: str, schedule: Callable[[int], Any] | None = None
) -> StopReason:
    problem, best = run.problem, run.best
    ce.check_sampler(problem.search)
    start.begin(run)
    if best.has_plan and not _is_work_left(best):
        return "proof" if best.is_optimal else "exhausted"
    run.history, run.evaluations = [], 0  # the curve is of the iterations alone
    ticks = start.search_ticks(best)

    def prepare() -> Engine:
        found = devices.find_devices(device) if device == "gpu" else devices.cores()
        run.device = devices.describe(found)
        tables = tables_on(problem, ticks, best.origin(ticks))
        return Engine(found, tables, most_trips(problem), *population_of(problem)).compile()

    if not (engine := run.clock.prepare(prepare)):
        return "time_limit"
    session = Session(run, ticks, engine, schedule)
    session.keep_snapshot()
    while not (reason := session.stop_reason()) and session.iterate():
        session.keep_snapshot()
    session.keep_snapshot(is_last=True)
    return reason or "time_limit"
