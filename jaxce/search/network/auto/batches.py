"""Run lanes in NumPy or on the devices. To the host, a lane is one row of integers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxce.engine import random
from jaxce.engine.arrays import Array, each_array, namespace, once, repeat, trip_loop
from jaxce.model.scores import standing
from jaxce.model.step import Network
from jaxce.runtime import kernels
from jaxce.search.clock import compile_together
from jaxce.search.network.auto import lanes
from jaxce.search.network.auto.lanes import Lane

STEPS = 32  # the most in one call

# A class, built from the network, its own tables, each lane's numbers [numbers, lanes] and each
# lane's random stream. Its `choose` is a `lanes.Policy`. Its `forecast(lane, steps)` drains the
# lane for so many steps, and gives that state and a score.
Method = Any


class Stage(NamedTuple):
    """What some steps led to. Lanes lie on the first axis."""

    rows: Array  # [lanes, rows]
    picks: Array  # [lanes, STEPS]
    outcomes: Array  # [lanes, 4], the fields of a `Standing`, and then whether it is final
    scores: Array  # [lanes]


def to_rows(lane: Lane) -> Array:
    """[lanes, rows]."""
    xp, dtype, flat = namespace(lane.sent), lane.state.when.dtype, list[Array]()
    each_array(lambda part: flat.append(part.reshape(-1, len(lane.sent)).astype(dtype)), lane)
    return once(lane.sent[0] + 1, lambda: xp.concatenate(flat)).T


def from_rows(network: Network, rows: Array) -> Lane:
    columns = once(network.never, lambda: rows.T)
    blank, at = each_array(lambda table: np.zeros(table.shape, table.dtype), network), 0

    def cut(like: np.ndarray) -> Array:
        nonlocal at
        values, at = columns[at : at + like.size], at + like.size
        dtype = np.int32 if like.dtype == np.int32 else rows.dtype
        return values.reshape(*like.shape[:-1], len(rows)).astype(dtype)

    return each_array(cut, lanes.start(blank))


def take_steps(chooser: Any, network: Network, plan: Any, rows: Array) -> tuple[Array, Array]:
    """The `rows` and `picks` of a stage.

    `plan` [3] is the number of the first step, how many to take, and how many to drain for.
    """
    xp = namespace(rows)

    def advance(at: Array, both: tuple[Lane, Array]) -> tuple[Lane, Array]:
        lane, pick = lanes.advance(network, chooser.choose, both[0], plan[0] + at)
        if xp is np:
            both[1][at] = pick
            return lane, both[1]
        from jax import lax

        return lane, lax.dynamic_update_index_in_dim(both[1], pick, at, 0)

    start = (
        once(network.never, lambda: from_rows(network, rows)),
        xp.full((STEPS, len(rows)), -1, np.int32),
    )
    with trip_loop(rows, plan[1] / 2 if isinstance(plan[1], int) else 0):
        lane, picks = repeat(plan[1], advance, start, rows)
    return to_rows(lane), picks.T


def assess(chooser: Any, network: Network, plan: Any, rows: Array) -> tuple[Array, Array]:
    """The `outcomes` and `scores` of a stage that has led to `rows`."""
    lane = once(network.never, lambda: from_rows(network, rows))
    drained, scores = chooser.forecast(lane, plan[2])
    found = *standing(network, drained), lanes.is_over(network, lane, drained)
    outcomes = [field.astype(rows.dtype) for field in found]
    return namespace(rows).stack(outcomes).T, scores


def whole_stage(chooser: Any, network: Network, plan: Any, rows: Array) -> Stage:
    rows, picks = take_steps(chooser, network, plan, rows)
    return Stage(rows, picks, *assess(chooser, network, plan, rows))


_PARTS = {part.__name__: part for part in (take_steps, assess, whole_stage)}


def _run(part: str, method: Method, network: Network, tables: Any, plan: Any, *each: Array) -> Any:
    """A `part` of a stage, for `each` lane's row, own numbers and stream."""
    rows, own, streams = each
    chooser = method(network, tables, once(network.never, lambda: own.T), streams)
    return _PARTS[part](chooser, network, plan, rows)


class OnHost:
    """Needs no compilation, and takes any integers."""

    width, copies = 64, 1

    def __init__(self, method: Method, network: Network) -> None:
        self.method, self.network = method, network

    def prepare(self, tables: Any, own: np.ndarray, streams: np.ndarray) -> Callable[..., Stage]:
        """What runs a stage, given its `plan` and the `rows`, for lanes with these numbers."""

        @np.errstate(over="ignore")  # random words wrap around
        def run(plan: np.ndarray, rows: np.ndarray) -> Stage:
            return _run("whole_stage", self.method, self.network, tables, plan, rows, own, streams)

        return run


class Shape(NamedTuple):
    """How one device works through its lanes."""

    lanes: int = 256  # that the host sees in one call
    tile: int = 128
    copies: int = 1  # of each, with noise of their own; the one with the best score is kept
    steps: tuple[int, int] | None = None  # to take and to drain for, if these are fixed


@kernels.cached
def kernel(mesh: Any, method: Method, shape: Shape, part: str) -> Any:
    import jax

    from jaxce.runtime.devices import SHARED, SPLIT, spread

    def tiles(network: Network, tables: Any, plan: Array, *each: Array) -> Any:
        # A GPU would wait for the host on every turn of a loop whose length is not fixed.
        counts = (plan[0], *shape.steps) if shape.steps else plan
        run = partial(_run, part, method, network, tables, counts)

        def one(parts: tuple[Array, ...]) -> Any:
            return run(*parts) if shape.copies == 1 else _best_copy(run, shape.copies, *parts)

        stacked = tuple(x.reshape(-1, shape.tile, *x.shape[1:]) for x in each)
        return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:]), jax.lax.map(one, stacked))

    return spread(mesh, tiles, (SHARED, SHARED, SHARED, SPLIT, SPLIT, SPLIT))


def _best_copy(
    run: Callable[..., Stage], copies: int, rows: Array, own: Array, streams: Array
) -> Stage:
    """Selecting among copies on the device keeps what crosses to the host small."""
    xp, lanes = namespace(rows), len(rows)
    noise = random.mix(streams + random.mix(xp.arange(copies, dtype=np.uint32))[:, None])
    stage = run(xp.tile(rows, (copies, 1)), xp.tile(own, (copies, 1)), noise.ravel())
    missed, value, tie, over = stage.outcomes.T.reshape(4, copies, lanes)
    # Once all have ended, the outcome is known and the forecast no longer matters.
    worst = np.iinfo(np.int32).max
    value = xp.where(missed > missed.min(axis=0), worst, value)
    ended = xp.where(value > value.min(axis=0), worst, tie).argmin(axis=0)
    best = xp.where(over.all(axis=0), ended, stage.scores.reshape(copies, lanes).argmin(axis=0))
    return Stage(*(field[best * lanes + xp.arange(lanes)] for field in stage))


class OnDevices:
    """Takes 32-bit integers, and lanes in multiples of its `width`."""

    def __init__(
        self,
        method: Method,
        network: Network,
        found: Sequence[Any],
        tables: Any,
        own: int,
        shape: Shape = Shape(),  # noqa: B008 (it is immutable)
        spare: Callable[[], None] = lambda: None,
    ) -> None:
        """Compile for `tables` like these, and for so many numbers of each lane's `own`."""
        from jaxce.runtime import devices

        self.copies, self.width, mesh = (
            shape.copies,
            shape.lanes * len(found),
            devices.mesh_of(found),
        )
        self._share, self._split = partial(devices.share, mesh), partial(devices.split, mesh)
        self._shared = self._share(network)
        rows = to_rows(lanes.start(network)).repeat(self.width, axis=0)
        each = rows, np.zeros((self.width, own), np.float32), np.zeros(self.width, np.uint32)
        arguments = self._shared, *self._share((tables, np.zeros(3, np.int32))), *self._split(each)
        # In halves, the kernel compiles on a core for each.
        parts = ["whole_stage"] if shape.steps else ["take_steps", "assess"]
        jobs = [(kernel(mesh, method, shape, part), arguments) for part in parts]
        self._parts = compile_together(jobs, spare)

    def prepare(self, tables: Any, own: np.ndarray, streams: np.ndarray) -> Callable[..., Stage]:
        cuts = [slice(at, at + self.width) for at in range(0, len(own), self.width)]
        tables, fixed = self._share(tables), [self._split((own[cut], streams[cut])) for cut in cuts]

        def run(plan: np.ndarray, rows: np.ndarray) -> Stage:
            shared = self._shared, tables, self._share(plan)
            both = zip(cuts, fixed, strict=True)
            parts = [self._stage(shared, self._split(rows[cut]), each) for cut, each in both]
            return Stage(*(np.concatenate(field) for field in zip(*parts, strict=True)))

        return run

    def _stage(self, shared: tuple[Any, ...], rows: Array, each: tuple[Array, ...]) -> list[Array]:
        fields: list[Array] = []
        for part in self._parts:
            fields += part(*shared, fields[0] if fields else rows, *each)
        return fields
