"""`jaxce.whatif`: solve the obvious changes as a sweep, and rank them (docs/whatif.md)."""

import math
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from jaxce.errors import InputError
from jaxce.files.config.overrides import override, parse_assignments
from jaxce.files.store.checks import checking_stored, read_stored
from jaxce.files.store.folder import write
from jaxce.files.store.results import load_result
from jaxce.model.matching import Matching
from jaxce.objective import objective_of
from jaxce.problem import Problem
from jaxce.result import Change, Ranking, Result
from jaxce.solver import Interrupted, check_problem
from jaxce.solving.start import start_run
from jaxce.sweeps.changes import Idea, ideas, most_ideas
from jaxce.sweeps.definition import Definition
from jaxce.sweeps.folder import refuse_newer, run_file
from jaxce.sweeps.grid import run_key, with_search
from jaxce.sweeps.runner import Campaign, Progress
from jaxce.values import derived

RANKING = "whatif.json"
DEFAULT_SECONDS = 30.0
_UNCHANGED = "Unchanged"
_FIRST_SHARES = 3  # of the time, for the search that all the others start from
_REPEATS = 3  # further searches of the unchanged problem, which show the search's noise
_LEAST_NOISE = 0.005  # of the span or the tonnes, since so few searches may agree by chance


def whatif(
    problem: Problem,
    out: str | os.PathLike[str] | None = None,
    *,
    device: str = "auto",
    progress: Progress | None = None,
    **settings: Any,
) -> Ranking:
    """Rank the obvious changes: a train more or fewer, a bay more, and longer hours.

    Args:
        problem: What to change.
        out: A folder for the runs, the ranking and the report. Runs that it holds are not repeated.
        device: "auto", "cpu" or "gpu".
        progress: Called now and then with the runs done and the runs to do in all.
        **settings: Any field of `Search`. `time_limit` is shared by all the runs.

    Raises:
        InputError: For bad settings, or if the unchanged problem cannot be solved.
        KeyboardInterrupt: On Ctrl-C, with the ranking so far as its `result`, if there is one.
    """
    check_problem(problem)
    folder = None if out is None else Path(out)
    problem = problem.replace(search=problem.search.replace(**settings))
    ranking = study(problem, folder, device, progress)
    if folder:
        draw(ranking, folder)
    return ranking


def study(
    problem: Problem,
    out: Path | None,
    device: str,
    progress: Progress | None,
    earlier: Sequence[str] = (),
) -> Ranking:
    """`whatif` without its page. Each change repeats the `earlier` texts that made `problem`."""
    planned = 1 + _REPEATS + most_ideas(problem)
    search = longer = problem.search
    if search.time_limit or not search.budget:
        share = (search.time_limit or DEFAULT_SECONDS) / (planned - 1 + _FIRST_SHARES)
        search, longer = (search.replace(time_limit=n * share) for n in (1, _FIRST_SHARES))
    problem = problem.replace(search=longer, delays=None)
    with nullcontext(out) if out else tempfile.TemporaryDirectory() as place:
        refuse_newer((folder := Path(place)) / RANKING)
        first = _campaign({_UNCHANGED: problem}, folder)
        if not first.records:
            first.run(None, device, progress and (lambda done, _: progress(done, planned)), _refuse)
        start = load_result(run_file(folder, run_key(problem)))
        seeds = range(1, 1 + _REPEATS) if start.status == "feasible" else ()
        again = [
            with_search(problem, search.replace(seed=(search.seed + n) % 2**32)) for n in seeds
        ]
        problems = {_UNCHANGED: problem}
        problems |= {f"{_UNCHANGED}, seed {one.search.seed}": one for one in again}
        tried, untried = _applied(with_search(problem, search), ideas(start, bool(earlier)))
        campaign = _campaign(problems | {idea.label: one for idea, one in tried.items()}, folder)
        # The repeats start as the changes do, or more searching alone would count as a gain.
        warm = [*again, *tried.values()]
        campaign.starts = {run_key(one): _carried_over(start, one) for one in warm}
        interrupted = False
        try:
            _run_all(campaign, again[-1:], folder, device, progress)
        except KeyboardInterrupt:
            interrupted = True
        results = {key: load_result(run_file(folder, key)) for key in campaign.records}
        unchanged = [results[key] for key in map(run_key, problems.values()) if key in results]
        solved = {}
        for idea, one in tried.items():
            if (key := run_key(one)) in results:
                solved[_after(earlier, idea, one)] = results[key]
            else:
                untried[idea.label] = campaign.manifest.errors.get(key, "interrupted")
        ranking = rank(unchanged, solved, untried)
        write(folder, RANKING, ranking.to_json() + "\n", keep=_of_another(folder, problem))
    if interrupted:
        raise Interrupted(ranking)
    return ranking


def _campaign(problems: dict[str, Problem], folder: Path) -> Campaign:
    name = problems[_UNCHANGED].name
    return Campaign(Definition(name, problems, {}, None, {}, {}, None, None), folder)


def _run_all(
    campaign: Campaign, last: list[Problem], folder: Path, device: str, progress: Progress | None
) -> None:
    """A change may owe its gain to luck, so the `last` repeat starts from the others' best plan."""
    held = {key: campaign.jobs.pop(key) for key in map(run_key, last)}
    campaign.run(None, device, progress, lambda *_: None)
    if held.keys() - campaign.records.keys():
        found = [load_result(run_file(folder, key)) for key in campaign.records]
        campaign.starts = {run_key(one): _best_carried_over(found, one) for one in last}
        campaign.jobs = held
        campaign.run(None, device, None, lambda *_: None)


def _refuse(label: str, why: str) -> None:
    raise InputError(why)


def _applied(problem: Problem, found: list[Idea]) -> tuple[dict[Idea, Problem], dict[str, str]]:
    """The problem under each idea, and by label, why the others cannot be had."""
    tried: dict[Idea, Problem] = {}
    untried: dict[str, str] = {}
    for idea in found:
        if idea.label in [*untried, *(other.label for other in tried)]:
            idea = idea._replace(label=f"{idea.label}, the port")  # which a silo is named after
        try:
            tried[idea] = override(problem, parse_assignments(idea.set))
        except InputError as error:
            untried[idea.label] = error.detail.partition("; ")[0]
    return tried, untried


def _after(earlier: Sequence[str], idea: Idea, changed: Problem) -> Idea:
    """The idea, led by those `earlier` texts that it does not replace."""
    texts = idea.set
    if texts[0].startswith("trains") and any(text.startswith("outages") for text in earlier):
        # Their numbers depend on the counts, so they are spelt out after those.
        tables = (f"{{train={x.train},period={list(x.period)}}}" for x in changed.outages)
        texts += (f"outages=[{','.join(tables)}]",)
        earlier = [text for text in earlier if not text.startswith("outages")]
    replaced = tuple(text[: text.index("=") + 1] for text in texts)
    return idea._replace(set=(*(text for text in earlier if not text.startswith(replaced)), *texts))


def _carried_over(start: Result, changed: Problem) -> list[Any] | None:
    """The plan of `start` for the `changed` problem; None if it needs a train that is gone."""
    if derived.is_cycle(changed):
        return list(start.sequence)
    plan = [(*trip.values(),) for trip in map(Matching(start.problem, changed).of, start.timetable)]
    return plan if all(map(all, plan)) else None


def _best_carried_over(found: Iterable[Result], problem: Problem) -> list[Any] | None:
    """Of the plans that were `found` for other problems, the one that does best on `problem`."""
    best, least = None, (math.inf, math.inf)
    for plan in filter(None, (_carried_over(result, problem) for result in found)):
        with suppress(InputError):
            begun = start_run(problem, initial=plan).best
            if begun.cost < least:
                best, least = plan, begun.cost
    return best


def rank(
    unchanged: Sequence[Result], solved: Mapping[Idea, Result], untried: dict[str, str]
) -> Ranking:
    """Compare each change with the best of some searches of the `unchanged` problem."""
    sign = objective_of(unchanged[0]).sense

    def cost(result: Result | Change) -> tuple[float, float]:
        return sign * result.value, result.span

    best, worst = min(unchanged, key=cost), max(unchanged, key=cost)
    bound = sign * max(sign * one.bound for one in unchanged)
    scale = best.value if sign < 0 else best.span
    noise = round(max(abs(worst.value - best.value), _LEAST_NOISE * scale), 9)  # as gains are
    changes = []
    for idea, result in solved.items():
        gain = round(sign * (best.value - result.value), 9) + 0.0
        apart = sign * result.value < sign * bound or sign * result.bound > sign * best.value
        proven = apart or (result.status == "optimal" and best.value == bound)
        changes.append(
            Change(
                **idea._asdict(),
                **{name: getattr(result, name) for name in ("value", "bound", "status", "span")},
                gain=gain,
                trust="proven" if proven else "likely" if abs(gain) > noise else "unclear",
                run=run_key(result.problem),
            )
        )
    return Ranking(
        objective=best.objective,
        value=best.value,
        bound=bound,
        status="optimal" if best.value == bound else "feasible",
        span=best.span,
        run=run_key(best.problem),
        noise=noise,
        changes=tuple(sorted(changes, key=cost)),
        untried=untried,
        problem=unchanged[0].problem,
    )


def _of_another(folder: Path, problem: Problem) -> bool:
    """Whether the ranking in `folder` is for another problem, or other settings."""
    try:
        return load_ranking(folder).problem != problem
    except InputError:
        return False


def load_ranking(folder: Path) -> Ranking:
    stored = read_stored(folder / RANKING, 1)
    with checking_stored(folder / RANKING):
        return Ranking.model_validate(stored)


def draw(ranking: Ranking, folder: Path, format: str = "png") -> Path:
    """Draw the picture and the page. Returns the page."""
    from jaxce.report.pages.whatif import draw_ranking

    return draw_ranking(ranking, folder, format)
