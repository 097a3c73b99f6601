"""Keep the values that depend on a count in step with it, when `--set` changes that count."""

from bisect import bisect_left
from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from jaxce.errors import InputError, Place, dotted
from jaxce.files.cells.times import Times
from jaxce.files.config.changes.adjustments import Tell
from jaxce.files.config.changes.dotted_keys import members
from jaxce.files.config.fields import read_value
from jaxce.problem import Port, Problem, Trains
from jaxce.values.derived import kinds_of


def fit_available(fields: dict[str, Any], given: set[Place], replaced: set[Place]) -> None:
    """Cut a list of one time per train to the new count, or repeat its last time.

    `given` holds the places that were changed, and `replaced` those that were set with `=`.
    """
    for place, kind in members("trains", fields) if _any(given, "count") else ():
        is_due = (*place, "count") in given and (*place, "available") not in replaced
        if is_due and isinstance(times := kind.get("available"), tuple | list) and "count" in kind:
            kind["available"] = _fitted(times or [0.0], _count(place, kind))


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
    """Keeps each outage with the train that its number meant when it was given."""

    def __init__(self, before: Problem, fields: dict[str, Any]) -> None:
        self.had_outages, counts = bool(before.outages), [kind.count for kind in kinds_of(before)]
        self._counts = [(outage, counts) for _, outage in members("outages", fields)]

    def note(self, fields: dict[str, Any], places: set[Place]) -> None:
        """A change to the `places` may have added outages, or given them other trains."""
        if not any(place[0] == "outages" for place in places):
            return
        known, counts = {id(outage): counts for outage, counts in self._counts}, _counts(fields)
        self._counts = [
            (outage, counts if (*place, "train") in places else known.get(id(outage), counts))
            for place, outage in members("outages", fields)
        ]

    def follow(
        self, fields: dict[str, Any], given: set[Place], replaced: set[Place], tell: Tell
    ) -> None:
        """Renumber the outages for the final counts."""
        if ("trains",) in replaced and self.had_outages and ("outages",) not in replaced:
            fix = "if those are other trains now, set them"
            tell(f"outages keep their train numbers; {fix}", "trains")
        if ("trains",) in replaced or not self._counts or not _any(given, "count"):
            return
        counts, kept = _counts(fields), []
        for at, (outage, then) in enumerate(self._counts):
            number = outage.get("train")
            if type(number) is int and 0 < number <= sum(then):
                kind = bisect_left([*accumulate(then)], number)
                if (within := number - sum(then[:kind])) > counts[kind]:
                    fix = f"to give it to another, set {dotted(('outages', at))}.train"
                    tell(f"train {number} is gone, and its outage with it; {fix}", "outages")
                    continue
                outage["train"] = within + sum(counts[:kind])
            kept.append(outage)
        fields["outages"] = kept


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
