"""Keep the values that depend on a count in step with it, when `--set` changes that count."""

from bisect import bisect_left
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from jaxce.errors import InputError, Place, dotted
from jaxce.files.cells.times import Times
from jaxce.files.config.changes.adjustments import Tell
from jaxce.files.config.changes.dotted_keys import members
from jaxce.files.config.fields import available_in_order, read_value
from jaxce.problem import Port, Trains
from jaxce.values.derived import kinds_of
from jaxce.values.parts import Description


def fit_trains(fields: dict[str, Any], given: set[Place], replaced: set[Place]) -> None:
    """Cut the times and names of a kind's trains to its new count, or make them up.

    A new train has the last one's time, and no name.

    `given` holds the places that were changed, and `replaced` those that were set with `=`.
    """
    for place, kind in members("trains", fields) if _any(given, "count") else ():
        if (*place, "count") not in given or "count" not in kind:
            continue
        if isinstance(kind.get("available"), dict) and kind.get("names"):
            kind["available"] = available_in_order(kind)
        count, times = _count(place, kind), kind.get("available")
        if (*place, "available") not in replaced and isinstance(times, tuple | list):
            kind["available"] = _fitted(times or [0.0], count)
        if (*place, "names") not in replaced and (names := kind.get("names")):
            kind["names"] = _fitted([*names, ""], count)


def fit_bays(
    fields: dict[str, Any], given: set[Place], replaced: set[Place], times: Times, tell: Tell
) -> None:
    """A new list of rates sets the bays, and a new number of bays fits the list."""
    for section in "ports", "silos":
        for place, site in members(section, fields) if _any(given, "bays", "rate") else ():
            has_bays, has_rates = (*place, "bays") in given, (*place, "rate") in replaced
            rates = read_value("rate", site.get("rate"), times, (*place, "rate"))
            if has_bays == has_rates or not isinstance(rates, tuple | list) or not rates:
                continue
            bays = _checked(Port, place, unload=0, bays=site.get("bays", 1)).bays
            if has_rates and bays != len(rates):
                site["bays"] = len(rates)
                detail = f"there is a bay for each rate, so {len(rates)} in place of {bays}"
                tell(f"{detail}; for all bays alike, give one rate", dotted((*place, "rate")))
            elif bays != len(rates):
                site["rate"] = _fitted(rates, bays)
                listed = ", ".join(f"{rate:g}" for rate in site["rate"][:9]) + ", ..." * (bays > 9)
                detail = f"the bays' rates are now [{listed}]; for others, set rate too"
                tell(detail, dotted((*place, "bays")))


class Numbering:
    """Keeps each outage, or each position, with the train that its number meant when given."""

    def __init__(self, section: str, before: Description, fields: dict[str, Any]) -> None:
        self._section, self._had_any = section, bool(getattr(before, section))
        counts = [kind.count for kind in kinds_of(before)]
        self._counts = [(row, counts) for _, row in members(section, fields)]

    def note(self, fields: dict[str, Any], places: set[Place]) -> None:
        """A change to the `places` may have added rows, or given them other trains."""
        if not any(place[0] == self._section for place in places):
            return
        known, counts = {id(row): counts for row, counts in self._counts}, _counts(fields)
        self._counts = [
            (row, counts if (*place, "train") in places else known.get(id(row), counts))
            for place, row in members(self._section, fields)
        ]

    def follow(
        self, fields: dict[str, Any], given: set[Place], replaced: set[Place], tell: Tell
    ) -> None:
        """Renumber the rows for the final counts."""
        section = self._section
        if ("trains",) in replaced and self._had_any and (section,) not in replaced:
            fix = "if those are other trains now, set them"
            tell(f"{section} keep their train numbers; {fix}", "trains")
        if ("trains",) in replaced or not self._counts or not _any(given, "count"):
            return
        counts, kept = _counts(fields), []
        for at, (row, then) in enumerate(self._counts):
            number = row.get("train")
            if type(number) is int and 0 < number <= sum(then):
                kind = bisect_left([*accumulate(then)], number)
                if (within := number - sum(then[:kind])) > counts[kind]:
                    fix = f"to give it to another, set {dotted((section, at))}.train"
                    tell(f"train {number} is gone, and its {section[:-1]} with it; {fix}", section)
                    continue
                row["train"] = within + sum(counts[:kind])
            kept.append(row)
        fields[section] = kept


def _counts(fields: dict[str, Any]) -> list[int]:
    return [_count(place, kind) for place, kind in members("trains", fields)]


def _any(places: set[Place], *keys: str) -> bool:
    return any(place[-1] in keys for place in places)


def _fitted(values: Any, count: int) -> list[Any]:
    return [*values, *values[-1:] * count][:count]


def _count(place: Place, kind: Mapping[str, Any]) -> int:
    return int(_checked(Trains, place, **{k: kind[k] for k in kind.keys() & {"count"}}).count)


def _checked(model: type[Port | Trains], place: Place, **keys: Any) -> Any:
    try:
        return model(**keys)
    except InputError as error:
        raise InputError(error.detail, (*place, *error.place)) from None
