"""Send runs to Dask distributed. Problems and results travel by message, so no disk is shared."""

import threading
import time
from collections import defaultdict, deque
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from jaxce import __version__
from jaxce.errors import InputError, warn
from jaxce.problem import Problem
from jaxce.solving.own_method import OwnMethod
from jaxce.sweeps import local
from jaxce.sweeps.local import Outcome
from jaxce.sweeps.own_methods import pack, unpack
from jaxce.sweeps.workers import Roster
from jaxce.values.derived import fleet

_MOST_PER_TASK = 32
_CONNECT_SECONDS = 10
_REFRESH_SECONDS = 1
_MOST_LOSSES = 3  # as Dask allows

Packed = Mapping[str, tuple[str, bytes]]  # by key, an own method as `pack` gives it

# A run uses all of its worker's devices, so a second thread would only eat its time limit.
_ONE_AT_A_TIME = threading.Lock()


class SchedulerLost(ConnectionError):
    """No run is at fault, so none counts as failed."""

    def __str__(self) -> str:
        return "the scheduler was lost, or cancelled the runs; run the sweep again to resume"


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        fix = "install the cluster extra (pip install '.[cluster]' in the jaxce folder)"
        raise InputError(f"Dask is missing; {fix}", source="--scheduler") from None
    fix = "start `dask scheduler`, and give the address that it prints, as tcp://HOST:PORT"
    try:
        # Given a malformed address, the client fails in a way that leaves it unable to close.
        if not all(get_address_host_port(address, strict=False)):
            raise ValueError("it lacks a host or a port")
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, ImportError) as failure:
        detail = f"no scheduler at {address!r} ({failure}); {fix}"
        raise InputError(detail, source="--scheduler") from None
    with client:
        yield client


def work(
    task: Mapping[str, str], device: str, version: str, packed: Packed | None = None
) -> list[Outcome]:
    """What a worker runs. `task` holds each problem as JSON, and `packed` any own method of it."""
    if version != __version__:
        return [(key, f"a worker has jaxce {__version__}; install {version}") for key in task]
    problems = {key: Problem.model_validate_json(text) for key, text in task.items()}
    methods = {key: unpack(*method) for key, method in (packed or {}).items()}
    with _ONE_AT_A_TIME:
        return list(local.execute(problems, device, methods=methods))


def execute(
    problems: Mapping[str, Problem], device: str, client: Any, methods: Mapping[str, OwnMethod]
) -> Generator[Outcome, None, None]:
    """Each run's outcome, as it comes back. Dask repeats the tasks of a worker that is lost."""
    if not problems:
        return
    by_name = {method.name: method for method in methods.values()}
    packed = {name: pack(method) for name, method in by_name.items()}
    dispatch = _Dispatch(
        problems, device, client, {key: packed[one.name] for key, one in methods.items()}
    )
    try:
        yield from dispatch.outcomes()
    finally:
        # Dask drops a task once no client wants it, which leaves the cluster free after Ctrl-C.
        for future in dispatch.sent:
            future.release()


class _Task(NamedTuple):
    keys: list[str]
    workers: frozenset[str] = frozenset()  # those that may take it; empty for any
    losses: int = 0  # how often all of those were lost


class _Dispatch:
    """Hands out the tasks.

    While every worker is fit, Dask gets them all at once, and an adaptive cluster sees the whole
    backlog. An unfit worker refuses at once and so would be given nearly all of them. While there
    is one, tasks go out a few at a time, each to whoever is fit by then.
    """

    def __init__(
        self, problems: Mapping[str, Problem], device: str, client: Any, methods: Packed
    ) -> None:
        self.methods = methods
        self.problems, self.client, self.roster = problems, client, Roster(client, device)
        self.waiting: deque[_Task] = deque()
        self.sent: dict[Any, _Task] = {}  # by future
        self.finished: SimpleQueue[Any] = SimpleQueue()
        self.is_stalled = False

    def outcomes(self) -> Iterator[Outcome]:
        self._refresh()
        if not self.roster.present:
            warn("the scheduler has no workers yet; the sweep waits for them")
        elif self.roster.unfit == self.roster.present:
            fix = "mend one as its warning says, restart it, and run the sweep again"
            raise InputError(f"no worker can make the runs; {fix}")
        self.waiting += map(_Task, share_out(self.problems, len(self.roster.fit)))
        refreshed = time.monotonic()
        while self.waiting or self.sent:
            self._send()
            future = None
            with suppress(Empty):
                future = self.finished.get(timeout=_REFRESH_SECONDS)
            if future in self.sent:
                yield from self._receive(future)
            if time.monotonic() - refreshed >= _REFRESH_SECONDS:
                self._refresh()
                yield from self._recall()
                refreshed = time.monotonic()

    def _refresh(self) -> None:
        try:
            self.roster.refresh()
        except Exception as failure:
            if isinstance(failure, OSError | CancelledError) or self.client.status != "running":
                raise SchedulerLost from None
            raise

    def _send(self) -> None:
        fit, is_mixed = self.roster.fit, bool(self.roster.unfit)
        if is_mixed and not fit and not self.is_stalled:
            warn("no worker can make the runs now; the sweep waits for one that can")
        self.is_stalled = is_mixed and not fit
        workers = frozenset(fit if is_mixed else ())
        while self.waiting and not (is_mixed and len(self.sent) >= 2 * len(fit)):
            task = self.waiting.popleft()._replace(workers=workers)
            texts = {key: self.problems[key].model_dump_json() for key in task.keys}
            methods = {key: self.methods[key] for key in task.keys if key in self.methods}
            if self.client.status != "running":
                raise SchedulerLost
            future = self.client.submit(
                self.roster.errand, texts, methods, workers=sorted(workers) or None, pure=False
            )
            self.sent[future] = task
            future.add_done_callback(self.finished.put)

    def _receive(self, future: Any) -> list[Outcome]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        task = self.sent.pop(future)
        try:
            answer = future.result()
        except CancelledError:
            raise SchedulerLost from None
        except Exception as failure:
            if self.client.status != "running":
                raise SchedulerLost from None
            if isinstance(failure, CommClosedError):  # the worker went before it was heard
                return self._lost(task)
            why = local.explain_failure(failure)
            if isinstance(failure, KilledWorker):
                return self._deadly(task, why)
            return [(key, why) for key in task.keys]
        finally:
            future.release()
        if isinstance(answer, tuple):
            self.roster.leave_out(*answer)
            self.waiting.appendleft(task)
            return []
        return answer

    def _recall(self) -> Iterator[Outcome]:
        """Take back each task whose workers have all gone, which Dask would hold for ever."""
        for future, task in list(self.sent.items()):
            if task.workers and not task.workers & self.roster.present:
                del self.sent[future]
                future.release()
                yield from self._lost(task)

    def _lost(self, task: _Task) -> list[Outcome]:
        if task.losses >= _MOST_LOSSES:
            return self._deadly(task, "every worker that was given this run was lost")
        self.waiting.append(task._replace(losses=task.losses + 1))
        return []

    def _deadly(self, task: _Task, why: str) -> list[Outcome]:
        if len(task.keys) == 1:
            return [(task.keys[0], why)]
        # One run may be what kills its workers, and its batch-mates deserve better.
        self.waiting += (_Task([key]) for key in task.keys)
        return []


def share_out(problems: Mapping[str, Problem], workers: int) -> list[list[str]]:
    """The keys of each task: one run, or some small CE runs that are likely to share a shape."""
    tasks = []
    alike: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for key, problem in problems.items():
        if local.is_small(problem):
            alike[sum(problem.trips), len(problem.silos), len(fleet(problem))].append(key)
        else:
            tasks.append([key])
    # A few tasks each keep the workers busy to the end. More workers may yet join.
    size = max(1, min(_MOST_PER_TASK, sum(map(len, alike.values())) // (4 * max(2, workers))))
    for keys in alike.values():
        tasks += [keys[first : first + size] for first in range(0, len(keys), size)]
    return tasks
