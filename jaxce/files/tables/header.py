"""Find a table's sheet and its header, which may stand in up to three rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from jaxce.errors import InputError, warn
from jaxce.files.cells.dates import MONTH
from jaxce.files.cells.money import is_money_unit
from jaxce.files.cells.numerals import plain, shown
from jaxce.files.cells.rates import is_rate
from jaxce.files.cells.times import UNITS
from jaxce.files.cells.weekly.tokens import DAYS
from jaxce.files.tables.layout import Heading, Layout, is_unit, parts_named
from jaxce.files.tables.sheets import HEADER_ROWS, MAX_COLUMNS, Sheet, is_blank

OUTDATED = re.compile(r"\b(?:old|backup|bak|archived?|previous|superseded|obsolete)\b")
_UNIT_WORD = re.compile(r"(?:^|[(\[] ?|\bin |[:,] ?|\btimes? )([a-z:]+)\.?(?: ?[)\],;]|$| unless)")
_OF_TIMES = re.compile(r"\b(?:times?|durations?|units?|figures|values|travel)\b|^\W*(?:in )?\S+$")
_WHEN = rf"\d:\d\d|\b\d\d?-\d\d?\b|\d ?[ap]m|\d {MONTH}|\b(?:{DAYS})"
_RULE = rf"\b(?:open|close[ds]?|shuts?|due)\b.*(?:{_WHEN})"
_SUBJECTS = {
    "outbound": r"\b(?:outbound|travel|journeys?|transit|running)\b",
    "inbound": r"\b(?:inbound|travel|journeys?|transit|running)\b",
    "load": r"\bload(?:ing)?\b(?! plan| schedule)",
    "unload": r"\bunload(?:ing)?\b",
}


@dataclass(frozen=True)
class Header:
    sheet: Sheet
    row: int  # the one with the most headings
    first: int  # the first row of values
    labels: list[str]  # for each column, as typed
    headings: list[Heading | None]
    found: int  # how many of the required columns it has


def choose_table(sheets: list[Sheet], layout: Layout, path: Path) -> Header:
    """The header of the sheet that is meant. One that could have been meant is named.

    A sheet with a word such as "old" or "backup" in its name comes last.
    """
    headers = [find_header(sheet, layout) for sheet in sheets or [Sheet(str(path), [])]]
    for header in headers:
        if header.found and plain(header.sheet.name) == plain(layout.sheet_name):
            return header
    needed = len(layout.required)
    likely = [header for header in headers if 2 * header.found >= needed] or headers
    current = [
        header
        for header in likely
        if header.found >= needed - 1 and not OUTDATED.search(plain(header.sheet.name))
    ] or likely
    best = max(current, key=lambda header: header.found)
    rename = f"rename the one to use to {layout.sheet_name}"
    if len(whole := [header for header in current if header.found == needed]) > 1:
        names = ", ".join(repr(header.sheet.name) for header in whole)
        detail = f"the sheets {names} each hold a {layout.noun} table; {rename}"
        raise InputError(detail, source=path)
    for other in likely if best.found == needed else ():
        if other is not best:
            detail = f"this looks like a {layout.noun} table too, but {best.sheet.name!r} was read"
            warn(f"{detail}; {rename}", other.sheet.source)
    return best


def find_header(sheet: Sheet, layout: Layout) -> Header:
    def score(headings: list[Heading | None]) -> tuple[int, int]:
        keys = {heading.field.key for heading in headings if heading}
        return sum(not keys.isdisjoint(group) for group in layout.required), len(keys)

    scores = [
        score([layout.read(text) for text in _texts(sheet, row) if text])
        for row in range(min(len(sheet.rows), HEADER_ROWS))
    ]
    if not scores:
        return Header(sheet, 0, 0, [], [], 0)
    # A title such as "Trains" may be a heading too, but it stands alone.
    whole = (row for row, score in enumerate(scores) if score >= (len(layout.required), 2))
    row = next(whole, scores.index(max(scores)))
    has_lower = _is_lower_header(sheet, row + 1, layout)
    width = min(max(map(len, sheet.rows)), MAX_COLUMNS)
    stacks = [_stack(sheet, row, at, has_lower) for at in range(width)]
    labels, headings = [], []
    for at, (upper, own, lower) in enumerate(stacks):
        label, heading = _read_stack(layout, upper, own, lower)
        if heading and not heading.remark and (unit := _unit_in(upper)):
            is_over = (row - 1, at) in sheet.merged or (at and sheet.cell(row - 1, at))
            if is_over and replace(heading, remark=unit).unit:
                heading = replace(heading, remark=unit)
        labels.append(label)
        headings.append(heading)
    return Header(sheet, row, row + 1 + has_lower, labels, headings, score(headings)[0])


def stated_unit(header: Header, key: str) -> tuple[str, str] | None:
    """The unit that a title or a footnote gives to this duration, and the words that give it."""
    sheet, general = header.sheet, None
    for row, cells in enumerate(sheet.rows):
        if row < header.row or sum(cell != "" for cell in cells) == 1:
            for at, text in enumerate(_texts(sheet, row)):
                if at and row == header.row - 1 and (row, at) in sheet.merged:
                    continue  # it speaks only for the columns under it
                if row < header.row or " " in text:
                    for unit, keys in _statements(text):
                        stated = unit, f"{shown(text)} in row {row + 1}"
                        if key in keys:
                            return stated
                        general = general or (None if keys else stated)
    return general


def unread_rules(header: Header) -> Iterator[tuple[int, str]]:
    """Each text above the header that seems to set hours, a closure or a date, with its row."""
    for row in range(header.row):
        for text in _texts(header.sheet, row):
            if re.search(_RULE, plain(text[:200])) and not any(text in x for x in header.labels):
                yield row, text


def _statements(text: str) -> Iterator[tuple[str, set[str]]]:
    """Each unit of time in `text`, with the durations that it is for; none, if it is for all."""
    text, since = plain(text[:200]), 0
    for found in _UNIT_WORD.finditer(re.sub(r" and (?=[a-z ]+ in )", ";    ", text)):
        if found[1] in UNITS and found[1] != "day" and len(found[1] + text) > 2:
            words, since = text[since : found.end()], found.end()
            keys = {key for key, pattern in _SUBJECTS.items() if re.search(pattern, words)}
            if keys or _OF_TIMES.search(text):
                yield UNITS[found[1]], keys


def _texts(sheet: Sheet, row: int) -> list[str]:
    return [cell if isinstance(cell, str) else "" for cell in sheet.rows[row][:MAX_COLUMNS]]


def _unit_in(text: str) -> str:
    words = _UNIT_WORD.findall(plain(text[:200]))
    return next((word for word in words if is_unit(word) and word != "day"), "")


def _is_lower_header(sheet: Sheet, row: int, layout: Layout) -> bool:
    """Whether `row` holds only units, or headings such as From and To under a wider one."""
    cells = [plain(str(cell)) for line in sheet.rows[row : row + 1] for cell in line]
    cells = [cell for cell in cells if not is_blank(cell)]
    fits = [
        bool(
            is_unit(cell.strip("()[]"))
            or is_rate(cell)
            or is_money_unit(cell.strip("()[]"))
            or parts_named(cell)
            or re.fullmatch(DAYS, cell)
        )
        or layout.read(cell) is not None
        or layout.is_port(cell)
        for cell in cells[:MAX_COLUMNS]
    ]
    if not any(fits) or any(re.match(r"\d", cell) and not is_unit(cell) for cell in cells):
        return False
    is_repeat = sheet.rows[row] == sheet.rows[row - 1]
    return not is_repeat and (2 * sum(fits) > len(fits) or sum(fits) >= 3)


def _stack(sheet: Sheet, row: int, at: int, has_lower: bool) -> tuple[str, str, str]:
    """The texts above, in and below the header's row that stand over one column."""

    def text(row: int, spreads: bool) -> str:
        if row < 0:
            return ""
        top, left = sheet.merged.get((row, at), (row, at))
        # A CSV file keeps a merged heading only in its first cell.
        while spreads and left and sheet.cell(top, left) == "":
            left -= 1
        return str(sheet.cell(top, left)) if spreads or left == at or top < row else ""

    lower = str(sheet.cell(row + 1, at)) if has_lower else ""
    own = text(row, spreads=bool(lower))
    upper = text(row - 1, spreads=bool(own))
    return "" if upper == own else upper, own, lower


def _read_stack(layout: Layout, upper: str, own: str, lower: str) -> tuple[str, Heading | None]:
    """The label and meaning of a column. A wider heading counts only where it adds a meaning."""
    bare = lower.strip("()[]")
    label = f"{own} {lower}".strip()
    heading = layout.read(f"{own} ({bare})") if own and lower else layout.read(label)
    if (heading and heading.unit == "") or (not heading and lower):
        joined = layout.read(label) or layout.read(lower)
        if joined and not joined.remark and layout.read(own) is None:
            joined = replace(joined, remark=_unit_in(own))
        heading = joined or heading
    is_open = not heading or heading.is_vague or heading.parts or heading.days
    if upper and (is_open or re.fullmatch(DAYS, plain(upper))):
        wide = layout.read(f"{upper} ({label})" if is_unit(plain(label)) else f"{upper} {label}")
        if wide:
            return f"{upper} {label}".strip(), wide
    return label, heading
