"""Advance many small CE runs of one shape together, with the runs split over the devices.

A batch has a fixed number of slots, and a run that ends hands its slot to the next. Each run makes
the same iterations as it would alone.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import jax
import numpy as np
from jax import lax
from jax.sharding import Mesh

from jaxce.model.cycle.step import Cycle
from jaxce.model.cycle.ticks import to_ticks
from jaxce.problem import Problem
from jaxce.result import StopReason
from jaxce.runtime import devices, kernels
from jaxce.search.clock import Clock, Pace, in_background
from jaxce.search.cycle.ce import iteration as ce
from jaxce.search.cycle.ce.driver import Session
from jaxce.search.cycle.ce.sizing import population_of
from jaxce.search.cycle.orders import Orders
from jaxce.search.run import Run

_CPU_SLOTS = 16  # per device: enough to share the cost of a call, and few enough to lose in a crash
_GPU_SLOTS, _GPU_CANDIDATES = 256, 2**20  # the most on one device
_CALL_SECONDS = 0.5  # how often the host looks at the clocks and at Ctrl-C


@kernels.cached
def kernel(mesh: Mesh, tiling: ce.Tiling) -> Any:
    """`ce.advance` for each slot. Every argument and result gains a first axis [slots]."""

    def one(slot: tuple[Any, ...]) -> tuple[ce.State, jax.Array]:
        cycle, *others = slot
        return ce.advance(cycle, tiling, *others)

    def each(*slots: Any) -> tuple[ce.State, jax.Array]:
        # One tile already fills a CPU core's vectors, and `vmap` would undo `arrays.once`.
        return lax.map(one, slots) if tiling.layout.broadcast else jax.vmap(one)(slots)

    split = devices.SPLIT
    return devices.spread(mesh, each, split, split)


def tiling_of(problem: Problem, platform: str) -> ce.Tiling:
    samples = population_of(problem).samples
    return ce.choose_tiling(platform, samples, 1, problem.search.sampler == "relaxed")


def cycle_shape(problem: Problem) -> Hashable:
    """Runs can share a batch if they agree in this and in `tiling_of`."""
    ticks = to_ticks(problem)
    leaves, structure = jax.tree.flatten(ticks.cycle)
    return ticks.length, structure, tuple(leaf.shape for leaf in leaves)


@dataclass
class _Slot:
    session: Session
    state: ce.State  # on the host, where a slot is cheap to refill
    spent: float  # the seconds charged to this run

    @classmethod
    def of(cls, run: Run[Orders]) -> "_Slot":
        session = Session(run)
        return cls(session, session.start, run.clock.elapsed)

    def charge(self, iterations: int, each: float) -> None:
        """Charge `each` seconds for the latest `iterations`, in the history too."""
        history = self.session.run.history
        for at in range(len(history) - iterations, len(history)):
            self.spent += each
            history[at] = history[at].model_copy(update={"seconds": self.spent})

    def arguments(self, most: int) -> tuple[Cycle, ce.Settings, ce.State, Any, Any]:
        session = self.session
        return session.ticks.cycle, session.settings, self.state, *session.next_chunk(most)


class Batch:
    """The kernel for runs of the shape of `example`. It starts to compile at once, on a thread."""

    def __init__(self, example: Problem, found: Sequence[jax.Device], tiling: ce.Tiling) -> None:
        self.found, self.mesh = found, devices.mesh_of(found)
        on_gpu = min(_GPU_SLOTS, max(1, devices.shrunk(_GPU_CANDIDATES) // tiling.layout.tile))
        self.depth = _CPU_SLOTS if tiling.layout.broadcast else on_gpu
        self.width = self.depth * len(found)
        self.idle = _Slot.of(Run(example, Orders(example), Clock())).arguments(0)
        self.compiled = in_background(partial(kernel(self.mesh, tiling).compile, *self.pack([])))

    def pack(self, slots: Sequence[Any]) -> Any:
        """The arguments of `kernel`, with the slots that are not given left idle."""
        rows = [self.idle] * self.width
        for at, arguments in enumerate(slots):
            rows[self._row(at)] = arguments
        return devices.split(self.mesh, jax.tree.map(lambda *leaves: np.array(leaves), *rows))

    def _row(self, slot: int) -> int:
        """Slots are dealt to the devices in turn."""
        depth, device = divmod(slot, len(self.found))
        return device * self.depth + depth

    def finish(self, runs: Iterable[Run[Orders]]) -> Iterator[tuple[Run, StopReason]]:
        """Search each of `runs`, and yield it as it ends. They are taken as slots fall free.

        A run's clock is charged for its own share of each call, and for no compilation.
        """
        advance, waiting = self.compiled.result(), iter(runs)
        slots: list[_Slot] = []
        pace = Pace(
            _CALL_SECONDS
        )  # of a sample; this guess makes the first call one iteration long
        while slots := slots + [_Slot.of(run) for run in islice(waiting, self.width - len(slots))]:
            self._call(advance, slots, pace)
            going = []
            for slot in slots:
                run = slot.session.run
                late = slot.spent + pace.seconds * slot.session.samples > run.clock.seconds
                if reason := slot.session.stop_reason() or ("time_limit" if late else None):
                    run.device = devices.describe(self.found)
                    run.clock.started += run.clock.elapsed - slot.spent
                    yield run, reason
                else:
                    going.append(slot)
            slots = going

    def _call(self, advance: Any, slots: list[_Slot], pace: Pace) -> None:
        """Advance every slot by a chunk of iterations."""

        def affordable(slot: _Slot) -> int:
            seconds = min(_CALL_SECONDS / len(slots), slot.session.run.clock.seconds - slot.spent)
            return pace.fitting(seconds / slot.session.samples)

        pace.start()
        arguments = self.pack([slot.arguments(affordable(slot)) for slot in slots])
        states, histories = Clock().call(lambda: jax.device_get(advance(*arguments)))
        drawn = []
        for at, slot in enumerate(slots):
            row, before = self._row(at), slot.session.run.evaluations
            slot.state = ce.State(*(field[row] for field in states if field is not None))
            slot.session.absorb(slot.state, histories[row])
            drawn.append(slot.session.run.evaluations - before)
        pace.note(sum(drawn))
        for slot, samples in zip(slots, drawn, strict=True):
            slot.charge(samples // slot.session.samples, pace.seconds * slot.session.samples)
