"""Warn where setting one key changes what other values mean.

Times become numbers when a config is read, so a new `start` or `time_unit` gives them a new sense.
"""

import re
import warnings
from collections.abc import Iterator, Mapping
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from jaxce.errors import InputError, Place, dotted
from jaxce.files.account import keeping_account, note
from jaxce.files.config.changes.adjustments import DURATIONS, MOMENTS, RATES, Tell
from jaxce.files.config.changes.dotted_keys import Target
from jaxce.files.config.fields import build_draft
from jaxce.files.config.position_doubts import position_doubts
from jaxce.files.config.products import AMOUNT_KEYS
from jaxce.files.config.ship_doubts import ship_doubts, without_demurrage
from jaxce.files.config.toml import read_toml
from jaxce.problem import Problem, Silo
from jaxce.values import cargo
from jaxce.values.clock import clock_time
from jaxce.values.parts import Description


def tell_of_setting(target: Target, value: Any, key: str, others: set[str], tell: Tell) -> None:
    """Warn where `value` does more than it seems to. `others` are the last parts of all keys."""
    work = "load" if target.model is Silo else "unload"
    fixed, rate = target.table.get(work), target.table.get("rate")
    if others >= {work, "rate"}:
        fixed = rate = None
    if target.name == "rate" and value is not None and fixed and not rate:
        tell(f"the rate adds to {work} = {fixed}; for the rate alone, set {work}=0 too", key)
    if target.name == "rate" and value is None and rate and not fixed:
        tell(f"{work}ing now takes no time; give {work} a time", key)
    if target.name == work and rate and value and not fixed:
        tell("this adds to the time at the site's rate; for this alone, set rate=none too", key)
    is_numbered = re.fullmatch(r"trains\.\d+\.available", key) and target.table.get("count") != 1
    if is_numbered and not isinstance(value, list | tuple):
        tell("this is for every train of that kind; for one train, list each one's time", key)
    is_one_time = value is not None and not isinstance(value, Mapping)
    if is_one_time and isinstance(target.value, Mapping) and target.name in DURATIONS:
        fix = f"to keep the routes, name a port, as in {key}.{next(iter(target.value), 'West')}"
        tell(f"one time gives a route to every port; {fix}", key)


def tell_of_positions(before: Description, after: Problem, given: set[Place], tell: Tell) -> None:
    """Of a kind's keys that the changes have given, or left, with no effect."""
    is_port_new = any(place[0] == "trains" and place[-1] == "port" for place in given)
    old = set(map(str, position_doubts(before))) if isinstance(before, Problem) else set()
    for doubt in position_doubts(after, is_port_new):
        if str(doubt) not in old:
            tell(doubt.detail, dotted(doubt.place))


def tell_of_ships(before: Description, after: Problem, given: set[Place], tell: Tell) -> None:
    """Warn of the products that a change brings in, and of its figures that seem out of line."""
    known = cargo.products(before)
    wanted = {product for _, product in cargo.wanted(after)} if after.ships else set()
    for place in sorted(given, key=dotted):
        is_product = len(place) > 2 and place[-2] in AMOUNT_KEYS.values()
        if is_product and place[-1] not in (*known, *wanted):
            tell(f"{place[-1]!r} is a new product; if another is meant, spell it so", dotted(place))
    # Of parts that disagreed, no figure has been questioned yet.
    was_checked = isinstance(before, Problem)
    if ("ships",) in given and (detail := without_demurrage(after)):
        tell(detail, "ships")
    elif not was_checked and (detail := without_demurrage(after)):
        note(detail)
    is_touched = any(place[0] in ("ships", "port", "ports", "trains") for place in given)
    doubts = ship_doubts(after) if is_touched or not was_checked else []
    old = set(map(str, ship_doubts(before))) if doubts and isinstance(before, Problem) else set()
    for doubt in doubts:
        if str(doubt) not in old:
            tell(doubt.detail, dotted(doubt.place))


def with_objective(before: Description, after: Problem, config: Path | None, tell: Tell) -> Problem:
    """The first demurrage makes the objective cost, unless the config chose lateness itself."""
    had, has = (any(ship.demurrage for ship in each.ships) for each in (before, after))
    if had or not has or not before.ships or after.objective != "lateness":
        return after
    if config and config.is_file() and "objective" not in read_toml(config):
        note("as ships now have demurrage, the objective is cost")
        return after.replace(objective="cost")
    tell("the objective is still lateness; for the least cost, set objective=cost", "ships")
    return after


def tell_side_effects(
    before: Description, after: Problem, given: set[Place], config: Path | None, tell: Tell
) -> None:
    """`given` holds the places that were set. `config` shows which times were typed as dates."""
    if (before.time_unit, str(before.start)) == (after.time_unit, str(after.start)):
        return
    kept = {
        place: value
        for place, value in _values(before).items()
        if place not in given and place[:1] not in given
    }
    times = [at for at, value in kept.items() if at[-1] != "open" and any(_numbers(value))]
    times.sort(key=lambda place: place[-1] in RATES)
    if before.time_unit != after.time_unit and times:
        number = max(_numbers(kept[times[0]]))
        example = f"{number:g} {before.time_unit} is now {number:g} {after.time_unit}"
        fix = "to give a time in another unit, leave time_unit alone and write it as in 30 min"
        tell(f"times are not converted, so in {_listed(times)}, {example}; {fix}", "time_unit")
    if not (before.start and after.start):
        return
    zones = before.start.utcoffset(), after.start.utcoffset()
    rezoned = None not in zones and zones[0] != zones[1]
    if rezoned and (hours := [place for place in kept if _recurs(place, kept[place])]):
        fix = "to keep them, give start in the config's zone"
        tell(f"the hours in {_listed(hours)} are now those of the new time zone; {fix}", "start")
    moved = (
        before.start != after.start if rezoned else clock_time(before, 0) != clock_time(after, 0)
    )
    if moved and (dates := [place for place in _dates(before, config) if place in kept]):
        time = max(_numbers(kept[dates[0]]))
        old, new = (f"{clock_time(problem, time):%Y-%m-%d %H:%M}" for problem in (before, after))
        fix = "to keep the dates, change start in the config instead"
        tell(f"this moves the dates in {_listed(dates)} too: {old} is now {new}; {fix}", "start")


def _recurs(place: Place, value: Any) -> bool:
    """Whether the value at `place` is read off the clock."""
    return place[-1] == "open" or (place[-1] == "closed" and str in map(type, value))


def _listed(places: list[Place]) -> str:
    return dotted(places[0]) + (f" (and {len(places) - 1:,} more)" if places[1:] else "")


def _values(problem: Description) -> dict[Place, Any]:
    """Every time and all hours that are set, by place."""

    def within(place: Place, value: Any) -> Iterator[tuple[Place, Any]]:
        if place == ("delays",) or (place[1:] and place[-1] in AMOUNT_KEYS.values()):
            return
        if place and place[-1] in (*DURATIONS, *MOMENTS, "open", *RATES):
            yield from [(place, value)] if value not in (None, ()) else []
        elif isinstance(value, Mapping | tuple):
            for key, inner in value.items() if isinstance(value, Mapping) else enumerate(value):
                yield from within((*place, key), inner)

    return dict(within((), problem.model_dump()))


def _numbers(value: Any) -> list[float]:
    if isinstance(value, Mapping):
        return _numbers(tuple(value.values()))
    if isinstance(value, tuple):
        return [number for inner in value for number in _numbers(inner)]
    return [value] if isinstance(value, float) else []


@lru_cache(16)
def _dates(problem: Description, config: Path | None) -> list[Place]:
    """The places of the times that were typed as dates; with no config, of all that may be."""
    values = _values(problem)
    moments = [place for place in values if place[-1] in MOMENTS and _numbers(values[place])]
    moments.sort(key=lambda place: MOMENTS.index(place[-1]))
    if config and problem.start and moments:
        # Read from an earlier start, a date gives another number, and a plain number the same.
        try:
            with warnings.catch_warnings(action="ignore"), keeping_account():
                fields = read_toml(config) | {"start": problem.start - timedelta(weeks=1)}
                earlier = _values(build_draft(fields, config).job)
            return [place for place in moments if earlier.get(place) != values[place]]
        except (InputError, OverflowError):
            pass
    return [place for place in moments if any(_numbers(values[place]))]
