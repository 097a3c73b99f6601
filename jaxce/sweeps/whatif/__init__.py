"""`jaxce.whatif`: solve the obvious changes, and rank them (docs/whatif.md).

`changes` lists them, and each makes a `variant` of the problem. `runs` searches those and shares
their plans, `fewest` takes trains away, and `ranking` judges the differences.
"""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxce.errors import InputError
from jaxce.files.account import Account
from jaxce.files.config.overrides import override, parse_assignments
from jaxce.files.store.accounts import store_account
from jaxce.files.store.checks import checking_stored, read_stored
from jaxce.files.store.folder import holding, prepare_folder, write
from jaxce.problem import Outage, Position, Problem
from jaxce.result import Ranking
from jaxce.runtime.display import following
from jaxce.solver import Interrupted, check_device, check_problem
from jaxce.sweeps.folder import MANIFEST, refuse_newer
from jaxce.sweeps.runner import Progress, runs_done
from jaxce.sweeps.whatif import fewest
from jaxce.sweeps.whatif.changes import Idea, ideas, most_ideas, smaller_fleet
from jaxce.sweeps.whatif.ranking import compare, rank
from jaxce.sweeps.whatif.runs import Runs
from jaxce.sweeps.whatif.variant import Variant, is_starved
from jaxce.values import derived

RANKING, FORMAT = "whatif.json", 2
DEFAULT_SECONDS = 30.0
_REPEATS = 3  # independent searches of the unchanged problem, which show the search's noise
_UNCHANGED_SHARES = 2  # of the time, for each of those; a change gets one
_LAST_SHARES = 8  # for a last one, since a miss there would flatter every change
_DOUBT_SHARES = 4  # for all the smaller fleets that seem to be later


def whatif(
    problem: Problem,
    out: str | os.PathLike[str] | None = None,
    *,
    device: str = "auto",
    progress: Progress | bool | None = None,
    **settings: Any,
) -> Ranking:
    """Rank the obvious changes: a train more or fewer, a bay more, and longer hours.

    With ships, it also tries more storage and a faster ship loader. With ships or the objective
    `lateness`, it looks for the fewest trains that meet every due date.

    Args:
        problem: What to change.
        out: A folder for the runs, the ranking and the report. Runs that it holds are not repeated.
        device: "auto", "cpu" or "gpu".
        progress: True for a bar; or a function, which is called now and then with the runs done
            and the runs to do in all.
        **settings: Any field of `Search`. `time_limit` is shared by all the runs.

    Raises:
        InputError: For bad settings, or if the unchanged problem cannot be solved.
        KeyboardInterrupt: On Ctrl-C, with the ranking so far as its `result`, if there is one.
    """
    check_problem(problem)
    folder = None if out is None else Path(out)
    problem = problem.replace(search=problem.search.replace(**settings))
    with following(progress, runs_done) as report:
        ranking = study(problem, folder, device, report)
    if folder:
        publish(ranking, folder)
    return ranking


def study(
    problem: Problem,
    out: Path | None,
    device: str,
    progress: Progress | None,
    earlier: Sequence[str] = (),
) -> Ranking:
    """`whatif` without its page. Each change repeats the `earlier` texts that made `problem`."""
    check_device(device)
    if out:
        refuse_newer(out / RANKING, FORMAT)
        refuse_newer(out / MANIFEST)
        prepare_folder(out)
    under_way = _Study(problem.replace(delays=None), out, device, progress, earlier)
    interrupted = False
    try:
        under_way.carry_out()
    except KeyboardInterrupt:
        if not under_way.unchanged.results:
            raise
        interrupted = True
    ranking = under_way.ranking()
    if out:
        with holding(out):
            under_way.runs.tabulate(problem.name)
            _store(ranking, out)
    if interrupted:
        raise Interrupted(ranking)
    return ranking


class _Study:
    """Each step follows from the results before it, so a study that is resumed repeats none."""

    def __init__(
        self,
        problem: Problem,
        out: Path | None,
        device: str,
        progress: Progress | None,
        earlier: Sequence[str],
    ) -> None:
        self.problem, self.earlier = problem, earlier
        self.unchanged = Variant(Idea("Unchanged", tuple(earlier)), problem)
        self.changed: list[Variant] = []
        self.refused: dict[str, str] = {}  # by label, why an idea gives no problem
        self.descent: fewest.Descent | None = None
        # A train fewer of each kind may need a second search.
        of_changes = most_ideas(problem) + len(derived.kinds_of(problem))
        runs = _REPEATS + 1 + of_changes
        shares = _REPEATS * _UNCHANGED_SHARES + _LAST_SHARES + of_changes
        if fewest.applies_to(problem):
            runs += fewest.SEARCHES
            shares += fewest.SEARCHES * fewest.SHARES + _DOUBT_SHARES
        search = problem.search
        if search.time_limit or not (search.budget or search.evaluations):
            search = search.replace(time_limit=(search.time_limit or DEFAULT_SECONDS) / shares)
        self.runs = Runs(search, out, device, progress, runs)

    def carry_out(self) -> None:
        unchanged, runs = self.unchanged, self.runs
        runs.search(unchanged, _UNCHANGED_SHARES)
        if not unchanged.results:
            raise InputError(unchanged.failure)
        self._list_changes()
        for _ in range(_REPEATS - 1):
            if not unchanged.is_settled:
                runs.search(unchanged, _UNCHANGED_SHARES)
        for variant in self.changed:
            runs.search(variant, start=variant.borrow(unchanged.results))
        for variant in filter(self._needs_a_second_search, self.changed):
            runs.search(variant)
        if fewest.applies_to(self.problem):
            self._take_trains_away()
        # The changes went on from its plan. Unless it does too, more searching counts as a gain.
        if not unchanged.is_settled:
            runs.search_on(unchanged, _LAST_SHARES)
        fleets = self.descent.fleets.values() if self.descent else ()
        runs.share_plans([unchanged, *self.changed, *fleets])
        runs.finish()

    def ranking(self) -> Ranking:
        fleet = self.descent.answer() if self.descent else None
        ranking = rank(self.unchanged, self.changed, fleet)
        return ranking.model_copy(update={"untried": self.refused | ranking.untried})

    def _take_trains_away(self) -> None:
        known: list[Variant] = []
        if self.problem.objective == "lateness":
            smaller = [one for one in self.changed if not one.idea.adds]
            known = [self.unchanged, *smaller]
            self.runs.share_plans(known)
            self._search_on_where_later(smaller)
        self.descent = fewest.Descent(self.problem, known, self._with_counts, self.runs)
        self.descent.descend()

    def _list_changes(self) -> None:
        for idea in ideas(self.unchanged.best, bool(self.earlier)):
            if idea.label in [*self.refused, *(other.idea.label for other in self.changed)]:
                idea = idea._replace(label=f"{idea.label}, the port")  # which a silo is named after
            try:
                self.changed.append(self._variant(idea))
            except InputError as error:
                self.refused[idea.label] = error.detail.partition("; ")[0]

    def _needs_a_second_search(self, variant: Variant) -> bool:
        """A loss may be the search's own, which only an independent one can show."""
        if variant.idea.adds or not variant.results:
            return False
        if all(map(is_starved, [*self.unchanged.searches, *variant.searches])):
            return False  # another would be starved too
        change = compare(self.unchanged, variant)
        return (change.other_trust or change.trust) != "proven"

    def _search_on_where_later(self, smaller: Sequence[Variant]) -> None:
        """One badly placed trip can cost days of lateness, so two searches may well both miss."""
        doubted = []
        for variant in smaller:
            change = compare(self.unchanged, variant) if variant.results else None
            if change and change.gain < 0 and change.trust != "proven":
                doubted.append(variant)
        for variant in doubted:
            self.runs.search_on(variant, _DOUBT_SHARES / len(doubted))

    def _with_counts(self, counts: Sequence[int]) -> Variant:
        idea = smaller_fleet(self.problem, counts, bool(self.earlier))
        # That a train's outages go with it need not be said for every fleet.
        return self._variant(idea, None, lambda *_: None)

    def _variant(self, idea: Idea, *options: Any) -> Variant:
        """`options` are those of `override`."""
        changed = override(self.problem, parse_assignments(idea.set), *options)
        if _loads_aboard(changed) < _loads_aboard(self.problem):  # which would be less work
            raise InputError(f"the {self.problem.words.train} that would go has a load aboard")
        return Variant(_after(self.earlier, idea, changed), changed)


def _loads_aboard(problem: Problem) -> int:
    return sum(position.has_load for position in problem.positions)


def _after(earlier: Sequence[str], idea: Idea, changed: Problem) -> Idea:
    """The idea, led by those `earlier` texts that it does not replace."""
    texts = idea.set
    for section in ("outages", "positions") if texts[0].startswith("trains") else ():
        if any(text.startswith(section) for text in earlier):
            # Their trains' numbers depend on the counts, so they are spelt out after those.
            tables = map(_inline_table, getattr(changed, section))
            texts += (f"{section}=[{','.join(tables)}]",)
            earlier = [text for text in earlier if not text.startswith(section)]
    replaced = set(map(_key_in, texts))
    return idea._replace(set=(*(text for text in earlier if _key_in(text) not in replaced), *texts))


def _inline_table(row: Outage | Position) -> str:
    pairs = row.model_dump(mode="json").items()
    return "{" + ",".join(f"{key}={json.dumps(x, ensure_ascii=False)}" for key, x in pairs) + "}"


def _key_in(text: str) -> str:
    return re.split(r"\s*[-+*/]?=", text)[0]


def _store(ranking: Ranking, folder: Path) -> None:
    write(folder, RANKING, ranking.to_json() + "\n", keep=_of_another(folder, ranking.problem))


def _of_another(folder: Path, problem: Problem) -> bool:
    """Whether the ranking in `folder` is for another problem, or other settings."""
    try:
        return load_ranking(folder).problem != problem
    except InputError:
        return False


def load_ranking(folder: Path) -> Ranking:
    stored = read_stored(folder / RANKING, FORMAT)
    with checking_stored(folder / RANKING):
        return Ranking.model_validate(stored)


def publish(ranking: Ranking, folder: Path, account: Account | None = None) -> Path:
    """Draw a ranking that `study` has stored, while no other run writes there. Returns the page."""
    with holding(folder):
        _store(ranking, folder)  # another study may have ended since, and the page must match
        if account:
            store_account(account, folder, "whatif")
        return draw(ranking, folder)


def draw(ranking: Ranking, folder: Path, format: str = "png") -> Path:
    """Draw the picture and the page. Returns the page."""
    from jaxce.report.pages.whatif import draw_ranking

    return draw_ranking(ranking, folder, format)
