"""Execute runs in this process. A cluster's workers do the same with their share."""

from collections import defaultdict
from collections.abc import Callable, Generator, Hashable, Iterator, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from jaxce.errors import InputError, warn
from jaxce.forecast.outlook import Outlook
from jaxce.problem import Problem
from jaxce.result import Result
from jaxce.search.clock import wait_for_any
from jaxce.search.cycle.ce.sizing import population_of
from jaxce.search.run import Run
from jaxce.solver import check_device
from jaxce.solving.conclusion import conclude
from jaxce.solving.methods import search
from jaxce.solving.own_method import OwnMethod, solve_with
from jaxce.solving.start import start_run
from jaxce.sweeps.grid import without_search
from jaxce.sweeps.repeats import Repeats
from jaxce.values.derived import is_cycle

if TYPE_CHECKING:
    from jaxce.search.cycle.ce.batch import Batch

# A run's key, with its result or else why it failed.
Outcome = tuple[str, Result | str]
Partly = Callable[[float], None] | None  # is told how far a lone run has got

_COMPILED_AT_ONCE = 8  # shapes; a compilation keeps only one core busy
_SMALL = 2**23  # samples x trips x silos, up to which an iteration takes milliseconds


def is_small(problem: Problem) -> bool:
    """Whether this is a CE run that gains more from a batch than from the devices to itself."""
    cells = sum(problem.trips) * len(problem.silos)
    samples = max(population_of(problem).samples, 2048)
    for_span = is_cycle(problem) and problem.objective == "span"
    return problem.search.method == "ce" and for_span and samples * cells <= _SMALL


def explain_failure(failure: BaseException) -> str:
    if isinstance(failure, InputError):
        return str(failure)
    return f"{type(failure).__name__}: {failure}".strip()[:1000]


def execute(
    problems: Mapping[str, Problem],
    device: str,
    partly: Partly = None,
    starts: Mapping[str, Any] | None = None,
    methods: Mapping[str, OwnMethod] | None = None,
) -> Generator[Outcome, None, None]:
    """Each run's outcome, as soon as it ends.

    By key, `starts` holds sequences or plans to start from, and `methods` the user's own.
    """
    starts, methods = starts or {}, methods or {}
    small = {key: one for key, one in problems.items() if is_small(one) and key not in starts}
    for key, problem in problems.items():
        if key not in small:
            yield key, _alone(problem, device, partly, starts.get(key), methods.get(key))
    left = dict(small)
    try:
        for key, result in _together(small, device) if len(small) > 1 else ():
            del left[key]
            yield key, result
    except Exception as failure:
        # Alone, each run fails or not on its own account.
        warn(f"a batch failed ({explain_failure(failure)}), so its runs are made one by one")
    for key, problem in left.items():
        yield key, _alone(problem, device, partly)


def _alone(
    problem: Problem,
    device: str,
    partly: Partly,
    start: Any = None,
    method: OwnMethod | None = None,
) -> Result | str:
    try:
        check_device(device)
        if method:
            return solve_with(method, problem, device, partly)
        return _solve(problem, device, partly, start)
    except Exception as failure:
        return explain_failure(failure)


def _solve(problem: Problem, device: str, partly: Partly, start: Any) -> Result:
    """`solve`, but the clock stops while the run waits for a compilation, or is forecast.

    Or else the first run of each shape would have less time than those that follow it.
    """
    progress = partly and (lambda done, *_: partly(done))
    try:
        run = start_run(problem, None, progress, start)
    except InputError:  # a plan for another problem may break this one's rules
        run = start_run(problem, None, progress)
    run.clock.charges_compilation, run.portable = False, True
    result = conclude(run, problem.search.method, search(run, device))
    return Outlook(run, device).add_to(result)


def _together(problems: Mapping[str, Problem], device: str) -> Iterator[tuple[str, Result]]:
    """The results of those runs that have enough others of their shape to fill the devices."""
    from jaxce.runtime.devices import devices_for
    from jaxce.search.cycle.ce import batch as ce_batch

    lanes = sum(population_of(problem).samples for problem in problems.values())
    found, shape = devices_for(device, lanes), cache(ce_batch.cycle_shape)
    groups: dict[tuple[Any, Hashable], dict[str, Problem]] = defaultdict(dict)
    for key, problem in problems.items():
        tiling = ce_batch.tiling_of(problem, found[0].platform)
        groups[tiling, shape(without_search(problem))][key] = problem
    full = [
        (tiling, group) for (tiling, _), group in groups.items() if len(group) >= max(2, len(found))
    ]
    for first in range(0, len(full), _COMPILED_AT_ONCE):
        wave = full[first : first + _COMPILED_AT_ONCE]
        batches = [
            ce_batch.Batch(next(iter(group.values())), found, tiling) for tiling, group in wave
        ]
        # A compilation beside a search would slow it, at the cost of its clock.
        for batch in batches:
            wait_for_any([batch.compiled])
        for batch, (_, group) in zip(batches, wave, strict=True):
            yield from _finish(batch, group, device)


def _finish(
    batch: "Batch", problems: Mapping[str, Problem], device: str
) -> Iterator[tuple[str, Result]]:
    keys: dict[Run[Any], str] = {}
    repeats = Repeats()

    def start(key: str) -> Run[Any]:
        keys[run := repeats.start_run(problems[key])] = key
        return run

    for run, reason in batch.finish(map(start, problems)):
        yield keys.pop(run), Outlook(run, device).add_to(repeats.conclude(run, reason))
