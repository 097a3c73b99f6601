"""Change a problem by dotted keys, for `--set` and for sweep grids."""

import re
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from jaxce.errors import InputError, Place
from jaxce.files.cells.times import Times
from jaxce.files.config.changes.adjustments import OPERATOR, OTHER_DEMAND, Adjustment, Tell
from jaxce.files.config.changes.dotted_keys import (
    Target,
    chosen_in,
    members,
    names_in,
    table_error,
    targets_of,
)
from jaxce.files.config.changes.fitting import Numbering, fit_bays, fit_trains
from jaxce.files.config.changes.overwrites import Overwrites
from jaxce.files.config.changes.side_effects import (
    tell_of_positions,
    tell_of_setting,
    tell_of_ships,
    tell_side_effects,
    with_objective,
)
from jaxce.files.config.fields import LISTS, Draft, build_draft, build_problem, clock_of
from jaxce.files.config.products import AMOUNT_KEYS
from jaxce.files.config.syntax import doubtful_points
from jaxce.problem import Problem
from jaxce.values.derived import kinds_of
from jaxce.values.parts import Description

Key = str | Adjustment

_CLOCK = ("time_unit", "start")
_REPLACES = OTHER_DEMAND | {"ports": "port"}
_BY_NAME = (".outbound", ".inbound", ".tonnes", ".cargo", ".stock", ".available")
_ROW_KEYS = {"outages": "train", "positions": "train", "ships": "cargo"}  # that mark one table
_MAY_BE_PAST = re.compile(r"ships\..*\.(?:arrives|due)|positions\..*\.time", re.DOTALL)
_MEANT_AS_CHANGES = {
    r"- ?([0.,:]*[1-9].*)": "-=",
    r"\+ ?([\d.,]+ ?%)": "+=",
    r"[*x\xd7] ?([\d.,]+ ?%?)": "*=",
    r"([\d.,]+ ?%)": "*=",
    r"/ ?([\d.,]+)": "/=",
}
# A member's name may itself hold an equals sign.
_ASSIGNMENT = re.compile(
    rf"\s*((?:{'|'.join(LISTS)})\..+?\.\w+|[^=]+?)\s*([-+*/]?=)(.*)", re.DOTALL
)


def parse_assignments(
    assignments: Iterable[str], tell: Tell = lambda detail, key: None
) -> dict[Any, Any]:
    """Texts such as `KEY=VALUE` and `KEY+=VALUE` as a mapping for `override`."""
    changes: dict[Key, Any] = {}
    for assignment in assignments:
        if not (found := _ASSIGNMENT.match(assignment)):
            raise InputError(f"{assignment!r} is not KEY=VALUE; write it as in trains.count=5")
        key, operator, text = found[1], found[2], found[3].strip()
        for _, detail in doubtful_points(f"{key}={text}") if operator in ("=", "+=", "-=") else ():
            tell(detail, key)
        if operator != "=":
            changes[Adjustment(key, operator)] = _value(text)
            continue
        changes.pop(key, None)  # so that a repeated key takes effect at its last position
        # TOML would drop a plus sign, which is worth a warning.
        as_typed = not text.startswith(("'", '"')) if _is_text(key) else text.startswith("+")
        changes[key] = text if as_typed else _value(text)
    return changes


def override(
    problem: Description,
    changes: Mapping[Any, Any],
    config: Path | None = None,
    tell: Tell = lambda detail, key: None,
    grid: Collection[str] = (),
) -> Problem:
    """A validated copy of `problem`, which was read from `config`, with each change made in order.

    None, or the word `none`, puts a key back to its default. An operator such as `+=` may end
    the key or begin the value. `tell` hears of whatever may not be what was meant. The keys
    of a sweep's `grid` may not undo one another. Only the copy's parts need agree with each other.
    """
    if not changes:
        return problem if isinstance(problem, Problem) else Problem(**dict(problem))
    fields = _fields_of(problem)
    numberings = [Numbering(section, problem, fields) for section in ("outages", "positions")]
    given: set[Place] = set()
    replaced: set[Place] = set()
    overwrites = Overwrites(grid, fields)
    steps = [(label, *step) for label in changes for step in _flatten({label: changes[label]})]
    # The clock comes first, as every other time is read by it.
    steps.sort(key=lambda step: _name(step[1]) not in _CLOCK)
    last_parts = {_name(key).rpartition(".")[2] for _, key, _ in steps}
    draft = None  # as it stood when a table was last read
    for label, key, value in steps:
        name = _name(key)
        if name not in LISTS or isinstance(key, Adjustment):
            draft = _read_tables(name.partition(".")[0], fields) or draft
        is_cleared = value is None or (isinstance(value, str) and value == "none")
        if is_cleared and not isinstance(key, Adjustment) and _drop(name, fields):
            for numbering in numberings:
                numbering.note(fields, {(name.partition(".")[0],)})
            continue
        targets = targets_of(name, fields)
        given |= (places := {target.place for target in targets})
        if isinstance(key, Adjustment):
            _adjust(key, targets, value, fields, tell)
            overwrites.adjusted(label, targets)
        else:
            replaced |= places
            value = _absolute(name, value, tell)
            overwrites.assigned(label, targets, value)
            _assign(name, targets, value, last_parts, tell)
        for numbering in numberings:
            numbering.note(fields, places)
    fit_trains(fields, given, replaced)
    if any(place[-1] in ("bays", "rate") for place in given):
        fit_bays(fields, given, replaced, clock_of(fields), tell)
    for numbering in numberings:
        numbering.follow(fields, given, replaced, tell)
    try:
        changed = build_problem(fields)
    except InputError as error:
        raise (draft.placed(error) if draft else error) from None
    if ("objective",) not in given:
        changed = with_objective(problem, changed, config, tell)
    tell_of_ships(problem, changed, given, tell)
    tell_of_positions(problem, changed, given, tell)
    tell_side_effects(problem, changed, given, config, tell)
    return changed


def _fields_of(problem: Description) -> dict[str, Any]:
    """The keys that were given. A dump omits some defaults, which with ships say something."""
    fields = problem.model_dump(exclude_unset=True)
    if problem.ships:
        fields["objective"] = problem.objective
    for (_, table), kind in zip(members("trains", fields), kinds_of(problem), strict=True):
        if "cost" in kind.model_fields_set:
            table["cost"] = kind.cost
    return fields


def _read_tables(section: str, fields: dict[str, Any]) -> Draft | None:
    """Replace the names of files by what they hold, if a key is about to reach into one."""
    if not isinstance(fields.get("ports" if section == "port" else section), str):
        return None
    draft = build_draft(fields)
    read = _fields_of(draft.job)
    fields |= {key: read[key] for key in LISTS if key in read}
    return draft


def _drop(key: str, fields: dict[str, Any]) -> bool:
    """Take out the ship, outage or position that `key` names, if it names a whole one."""
    section, _, choice = key.partition(".")
    if section not in ("ships", "outages", "positions") or not choice:
        return False
    names = names_in(section, fields)
    if "." in choice and choice.strip("\"'") not in names:
        return False
    dropped = chosen_in(section, choice, names, key)
    fields[section] = [one for at, one in enumerate(fields[section]) if at not in dropped]
    return True


def _assign(name: str, targets: list[Target], value: Any, last_parts: set[str], tell: Tell) -> None:
    for target in targets:
        tell_of_setting(target, value, name, last_parts, tell)
        if value is None:
            target.table.pop(target.slot, None)
        else:
            target.table[target.slot] = _of_same_product(target, deepcopy(value))
            if not target.is_part:
                target.table.pop(_REPLACES.get(target.name, ""), None)


def _of_same_product(target: Target, value: Any) -> Any:
    """Plain tonnes are of the product that was there, if there was just one."""
    is_plain = not isinstance(value, Mapping) and not re.search("[:=]", str(value))
    had = target.value if target.name in AMOUNT_KEYS.values() else None
    return (
        dict.fromkeys(had, value)
        if is_plain and isinstance(had, Mapping) and len(had) == 1
        else value
    )


def _adjust(
    key: Adjustment, targets: list[Target], amount: Any, fields: dict[str, Any], tell: Tell
) -> None:
    times, more = clock_of(fields), deepcopy(amount if isinstance(amount, list) else [amount])
    if key.operator == "+=" and key.key in LISTS and all(isinstance(x, Mapping) for x in more):
        fields[key.key] = [*(table for _, table in members(key.key, fields)), *more]
        fields.pop(_REPLACES.get(key.key, ""), None)
        return
    if key.operator == "+=" and targets[0].name == "closed" and _is_period(amount, times):
        for target in targets:
            is_pair = isinstance(amount, list) and all(type(x) in (int, float) for x in amount)
            held = target.value if isinstance(target.value, list | tuple) else [target.value]
            target.table["closed"] = [*held, *([more] if is_pair else more)]
        return
    try:
        key.apply(targets, amount, times, tell)
    except InputError as error:
        raise InputError(error.detail, error.place if error.place[1:] else (key.key,)) from None


def _is_period(amount: Any, times: Times) -> bool:
    """Whether `closed+=amount` adds a closure. A length of time or a share moves them all."""
    try:
        times.duration(amount.lstrip("+-") if isinstance(amount, str) else amount)
    except InputError:
        return not str(amount).endswith("%")
    return isinstance(amount, list)


def _value(text: str) -> Any:
    """TOML, or else text."""
    try:
        whole = re.sub(r"^(?=\.\d+$)", "0", text)  # TOML has no .5
        return tomllib.loads(f"value = {whole}")["value"]
    except (ValueError, RecursionError):
        return text


def _name(key: Key) -> str:
    return key if isinstance(key, str) else key.key


def _is_text(key: str) -> bool:
    named = r"(?:.*\.)?name|trains\.(?:.*\.)?port|(?:ships|positions)\..*\.(?:port|silo|product)"
    return bool(re.fullmatch(named, key, re.DOTALL))


def _flatten(changes: Mapping[Key, Any]) -> Iterator[tuple[Key, Any]]:
    for key, value in changes.items():
        if not isinstance(key, str):
            yield key, value
        elif found := re.fullmatch(rf"(.*?)\s*({OPERATOR})", key):
            yield Adjustment(*found.groups()), value
        elif isinstance(value, Mapping) and key in _ROW_KEYS and _ROW_KEYS[key] in value:
            yield key, [dict(value)]
        elif isinstance(value, Mapping) and not key.endswith(_BY_NAME):
            yield from _flatten({f"{key}.{inner}": item for inner, item in value.items()})
        elif isinstance(value, str) and re.match(OPERATOR, value) and not _is_text(key):
            yield Adjustment(key, value[:2]), _value(value[2:].strip())
        else:
            yield key, value


def _absolute(key: str, value: Any, tell: Tell) -> Any:
    """The value to set, or None to clear. One that looks like a change never passes in silence."""
    text = str(value).strip() if isinstance(value, str | int | float) else ""
    if text == "none" and not key.endswith("name"):
        return None
    if (key == "trains" and isinstance(value, int | float)) or (
        key in ("delays", "words") and text
    ):
        raise table_error(key)
    if _is_text(key) or key in LISTS or (key.startswith("delays.") and text[:1].isdigit()):
        return value
    if key.startswith("search.") and (share := re.fullmatch(r"(\d{1,3}(?:\.\d+)?) ?%", text)):
        raise InputError(f"{text} is not a number; write {float(share[1]) / 100:g}", (key,))
    if _MAY_BE_PAST.fullmatch(key) and text.startswith("-") and not text.endswith("%"):
        return value
    for pattern, operator in _MEANT_AS_CHANGES.items():
        if found := re.fullmatch(pattern, text[:100]):
            fault = "is out of range" if re.fullmatch(r"-[\d.]+", text) else "is not a value"
            fix = f"to change the present value, write {operator}{found[1]}"
            raise InputError(f"{text} {fault}; {fix}", (key,))
    if text.startswith("+"):
        amount = text[1:].strip()
        tell(f"{text} sets it to {amount}; to add to the present value, write +={amount}", key)
        value = _value(amount)
    return value
