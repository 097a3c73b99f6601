"""Make the runs of a study, each of which may depend on those before, and keep them as a sweep."""

import zlib
from collections.abc import Sequence
from pathlib import Path

from jaxce.files.store.results import load_result
from jaxce.problem import Problem
from jaxce.result import Result
from jaxce.settings import Search
from jaxce.solving.rows import Rows
from jaxce.sweeps import folder, local
from jaxce.sweeps.definition import Definition
from jaxce.sweeps.grid import run_key, with_search
from jaxce.sweeps.runner import Campaign, Progress
from jaxce.sweeps.whatif.variant import Variant

_NO_TIME = 1e-6  # for a run that only times the plan that it is given


class Runs:
    """`search` has the time limit of one share. Runs that `out` holds are not made again."""

    def __init__(
        self, search: Search, out: Path | None, device: str, progress: Progress | None, planned: int
    ) -> None:
        self.settings, self.out, self.device = search, out, device
        self.progress, self.planned, self.done = progress, planned, 0
        self.found: list[Result] = []
        self._problems: dict[str, Problem] = {}  # of the runs that have a plan, by label

    def search(self, variant: Variant, shares: int = 1, start: Rows | None = None) -> None:
        """Search with a seed that `variant` has not had, from no plan of its own."""
        variant.searches += self._search(variant, shares, start)
        self._count()

    def search_on(self, variant: Variant, shares: float) -> None:
        """Search from the best plan that any variant has found."""
        start = variant.borrow(self.found) or variant.best_rows
        variant.sequels += self._search(variant, shares, start)
        self._count()

    def share_plans(self, variants: Sequence[Variant]) -> None:
        """Replay every plan on every variant, and keep each improvement as a run."""
        found = list(self.found)
        for variant in variants:
            if rows := variant.borrow(found):
                # The seed puts the plan into the run's key, so that no other can stand in for it.
                timing = Search(time_limit=_NO_TIME, seed=zlib.crc32(repr(rows).encode()))
                variant.sequels += self._run(variant, timing, rows, "borrowed plan")

    def _search(self, variant: Variant, shares: float, start: Rows | None) -> list[Result]:
        settings, earlier = self.settings, len(variant.results)
        seconds = settings.time_limit and shares * settings.time_limit
        settings = settings.replace(time_limit=seconds, seed=(settings.seed + earlier) % 2**32)
        return self._run(variant, settings, start, "search")

    def _run(self, variant: Variant, search: Search, start: Rows | None, what: str) -> list[Result]:
        """Its result, or none if it fails."""
        problem = with_search(variant.problem, search)
        key = run_key(problem)
        if self.out and folder.stored_run(self.out, key, problem):
            result = load_result(folder.run_file(self.out, key))
        else:
            ((_, result),) = local.execute({key: problem}, self.device, self._report, {key: start})
            if isinstance(result, str):
                variant.failure = result
                return []
            if self.out:
                folder.store_run(self.out, key, result)
        label, earlier = variant.idea.label, len(variant.results)
        self._problems[f"{label}, {what} {earlier + 1}" if earlier else label] = problem
        self.found.append(result)
        return [result]

    def _count(self) -> None:
        self.done += 1
        self._report()

    def finish(self) -> None:
        """Not all that was planned may have been needed."""
        self.planned = self.done
        self._report()

    def _report(self, share: float = 0.0) -> None:
        if self.progress:
            self.progress(self.done + share, max(self.planned, self.done + bool(share)))

    def tabulate(self, name: str) -> None:
        """Write the manifest and the tables of the sweep that the runs make up."""
        if self.out:
            definition = Definition(name, self._problems, {}, None, {}, {}, None, None)
            Campaign(definition, self.out).run(None, self.device, None, lambda *_: None)
