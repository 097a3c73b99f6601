"""Decide which columns give each key of a row. One value may be spread over several."""

import re
from dataclasses import dataclass, replace
from datetime import time
from typing import Any

from jaxce.errors import InputError, suggest, warn
from jaxce.files.cells.numerals import plain
from jaxce.files.cells.spans import is_hour
from jaxce.files.cells.times import cell_length
from jaxce.files.tables.header import Header
from jaxce.files.tables.layout import (
    AMOUNTS,
    JOURNEYS,
    Heading,
    Layout,
    base_key,
    parts_named,
    takes_parts,
)
from jaxce.files.tables.sheets import HEADER_ROWS, MAX_COLUMNS, is_blank, is_pending, letters


@dataclass(frozen=True)
class Column:
    at: int  # from 0
    label: str
    heading: Heading

    @property
    def end(self) -> str:
        return next(iter(self.heading.parts & {"from", "to"}), "")

    @property
    def is_time(self) -> bool:
        return "time" in self.heading.parts and "date" not in self.heading.parts


Piece = list[Column]  # the columns of one value, such as a from and a to


def read_columns(header: Header, layout: Layout) -> dict[str, list[Piece]]:
    """The columns of each key that the table gives. Hours, closures and rates may have several."""
    sheet = header.sheet
    if not header.found:
        wanted = ", ".join(" or ".join(group) for group in layout.required)
        detail = f"no header row in the first {HEADER_ROWS}; name the columns name, {wanted}"
        raise InputError(detail, source=sheet.source)
    if any(sheet.rows[header.row][MAX_COLUMNS:]):
        detail = f"there are over {MAX_COLUMNS} columns; remove those that jaxce does not need"
        raise InputError(detail, source=sheet.where(header.row))
    claims: dict[str, list[Column]] = {}
    left = None
    for at, (label, heading) in enumerate(zip(header.labels, header.headings, strict=True)):
        heading = (_continues(header, left, at) if left else None) or heading
        heading = _reread(header, layout, at) or heading
        if len(layout.ports) > 1 and (not heading or heading.unit == ""):
            _check_port(header, layout, at)
        left = Column(at, label or (left.label if left else ""), heading) if heading else None
        if left:
            claims.setdefault(left.heading.key, []).append(left)
    columns = {key: _choose(header, _pieces(header, rivals)) for key, rivals in claims.items()}
    columns = {key: pieces for key, pieces in columns.items() if pieces}
    for group in layout.required:
        given = [key for wanted in group for key in columns if base_key(key) == wanted]
        if not given and group != layout.waived:
            raise _missing(header, layout, group, set(columns))
        for key in sorted(given, key=lambda key: columns[key][0][0].heading.is_vague)[1:]:
            if columns[key][0][0].heading.is_vague:
                del columns[key]
    return columns


def _reread(header: Header, layout: Layout, at: int) -> Heading | None:
    """The other meaning of a heading such as `Trains`, if it stands over words and not counts."""
    key = dict(layout.rereadings).get(plain(header.labels[at]))
    if not (key and (field := layout.field(key))):
        return None
    texts, names = [plain(str(cell)) for cell in filled(header, at)], set(map(plain, layout.words))
    figure = r"[-\d#]|.*[:=]" if key == "product" else r"[-\d#]"
    counts = (text not in names and re.match(figure, text) for text in texts)
    return None if any(counts) else Heading(field)


def _check_port(header: Header, layout: Layout, at: int) -> None:
    """Times to a port that is unknown would be lost, and a route with them."""
    if (name := layout.stray_port(header.labels[at])) and filled(header, at):
        fix = f"{suggest(name, layout.ports).rstrip('?')}, or add that port, or delete the column"
        where = header.sheet.where(header.row, at, header.labels[at])
        raise InputError(
            f"no port is called {name!r}; {fix.replace('did you mean', 'write')}", source=where
        )


def filled(header: Header, at: int) -> list[Any]:
    """The cells below the header in one column, without the blanks."""
    rows = header.sheet.rows
    cells = (row[at] for row in rows[header.first :] if at < len(row) and row != rows[header.row])
    return [cell for cell in cells if not is_blank(cell)]


def _holds_hours(header: Header, at: int) -> bool:
    """Whether a column holds single hours of the day."""
    cells = [cell for cell in filled(header, at) if not is_pending(cell)]
    return bool(cells) and all(cell_length(c) is not None or is_hour(str(c)) for c in cells)


def _holds_clocks(header: Header, at: int) -> bool:
    clocks = (isinstance(c, time) or re.search("[:ap]", plain(str(c))) for c in filled(header, at))
    return _holds_hours(header, at) and any(clocks)


def _continues(header: Header, left: Column, at: int) -> Heading | None:
    """The heading of a column that carries on the value to its left, as `To` does, or none does."""
    label, own, field = header.labels[at], header.headings[at], left.heading.field
    parts = parts_named(label)
    if field.kind == "hours" and left.end != "to" and _holds_hours(header, left.at):
        # Beside "Open 06:00", "Closed 18:00" is no closure.
        is_closing = not label or (own and own.field.kind == "periods" and not own.parts)
        if is_closing and _holds_hours(header, at):
            parts, own = frozenset({"to"}), None
    elif not label and filled(header, at) and filled(header, left.at):
        is_time = _holds_clocks(header, at) and not _holds_hours(header, left.at)
        parts = frozenset({"time" if is_time or field.kind == "moment" else "to"})
        if field.kind == "hours":
            parts = frozenset({"from" if left.end == "to" else "numbered"})
    if (own and not own.is_vague) or not parts or not takes_parts(field, parts - {"numbered"}):
        return None
    if not parts & {"from", "to"} and left.end:
        parts |= {left.end}
    is_merged = (header.row, at) in header.sheet.merged
    is_vague = left.heading.is_vague or not (is_merged or (label and "to" in parts))
    parts |= left.heading.parts & {"daily", "numbered"}
    return replace(left.heading, parts=parts, is_vague=is_vague)


def _pieces(header: Header, columns: list[Column]) -> list[Piece]:
    pieces: list[Piece] = []
    for column in columns:
        piece = next((piece for piece in pieces[::-1] if _completes(header, piece, column)), None)
        if piece is None:
            pieces.append([column])
        else:
            piece.append(column)
    return pieces


def _completes(header: Header, piece: Piece, column: Column) -> bool:
    first, kind = piece[0], column.heading.field.kind
    if kind == "duration":
        # Whole hours beside minutes are one time, where 6.4 h beside 384 min is one time twice.
        units = [first.heading.unit, column.heading.unit]
        return (
            len(piece) == 1
            and units in (["h", "min"], ["d", "h"], ["min", "s"])
            and all(re.fullmatch(r"\d+", str(cell)) for cell in filled(header, first.at))
            and all(re.fullmatch(r"[0-5]?\d", str(cell)) for cell in filled(header, column.at))
        )
    if first.heading.days != column.heading.days or "days" in first.heading.parts:
        return False
    if any(other.end == column.end and other.is_time == column.is_time for other in piece):
        return False
    if kind == "hours":
        return bool(column.end) and len(piece) == 1 and column.end != (first.end or "from")
    if kind == "moment":
        times = first if first.is_time else column
        return len(piece) == 1 and _holds_hours(header, times.at)
    if column.end == "from" and not first.end:
        return _holds_hours(header, column.at) and not any(other.end for other in piece)
    return bool(column.end or column.is_time)


def _choose(header: Header, pieces: list[Piece]) -> list[Piece]:
    """Of several headings for one key, those that add to each other, or else the likeliest."""

    def merit(piece: Piece) -> tuple[bool, bool, bool, int]:
        heading = piece[0].heading
        is_odd = bool(heading.remark) and not heading.unit
        return heading.unit == "", heading.is_vague, is_odd, heading.rank

    def where(column: Column) -> str:
        return header.sheet.where(header.row, column.at, column.label)

    best, *others = sorted(pieces, key=merit)
    heading = best[0].heading
    key, kind = heading.key, heading.field.kind
    if heading.unit == "":
        if heading.is_vague or key == "rate":
            return []
        wanted = "tonnes, under (t) or (kt)" if kind == "tonnes" else "times, under (h) or (min)"
        wanted = "multiples of the travel time, as in 1.1" if kind == "factor" else wanted
        wanted = "tonnes for a time, under (t/h)" if kind == "rate" else wanted
        wanted = "money for a time, under ($/day) or ($/h)" if kind == "money" else wanted
        detail = f"{heading.remark!r} is not a unit for {key}; this column must hold {wanted}"
        raise InputError(f"{detail}, so convert any other figures", source=where(best[0]))
    kept = [best]
    for piece in others:
        other = piece[0].heading
        adds = other.days or heading.days or (other.parts | heading.parts) & {"days", "numbered"}
        is_shift = kind == "hours" and (adds or piece[0].end or merit(piece) == merit(best))
        is_bay = key == "rate" and "numbered" in other.parts
        if other.unit != "" and (kind == "periods" or is_shift or is_bay):
            kept.append(piece)
        elif merit(piece) == merit(best) and not other.is_vague:
            also = f"column {letters(best[0].at)} gives {key!r} too"
            raise InputError(f"{also}; keep the one that is meant", source=where(piece[0]))
    return sorted(kept, key=lambda piece: piece[0].at)


def _missing(header: Header, layout: Layout, group: tuple[str, ...], taken: set[str]) -> InputError:
    fix = "add one"
    if group[-1] in AMOUNTS and layout.has("product") and "product" not in layout.unlisted:
        fix += ", and for several products, one headed Product and a row for each"
    for at in range(len(header.labels)) if group[0] in JOURNEYS else ():
        _check_port(header, layout, at)
    for label, heading in zip(header.labels, header.headings, strict=True):
        if heading and heading.field.key in group and heading.unit == "":
            unit = {"rate": "t/h", "tonnes": "t"}.get(heading.field.kind, "h")
            fix = f"{label!r} was not read for its unit, so convert it and head it with ({unit})"
        if label and not heading and (key := layout.resembles(label, taken)) in group:
            fix = f"rename {label!r} to {key!r} if it holds that, keeping any unit, or else add one"
            break
    detail = f"there is no {' or '.join(map(repr, group))} column; {fix}"
    return InputError(detail, source=header.sheet.where(header.row))


def describe(column: Column, time_unit: str) -> str:
    """A column and what it was read as, for the account."""
    heading = column.heading
    parts: list[str] = [
        part for part in ("from", "to", "time", "days", "daily") if part in heading.parts
    ]
    if heading.field.kind == "money":
        usual = "day" if heading.field.key == "demurrage" else "h"
        money, _, per = (heading.unit or "").partition("/")
        parts = [" ".join(filter(None, [money, "per", per or usual]))]
    elif heading.field.kind == "duration" or heading.unit:
        parts = [f"in {heading.unit or time_unit}"]
    elif heading.field.kind == "rate":
        parts = [f"in t/{time_unit}"]
    if heading.port:
        parts.insert(0, f"{'from' if heading.field.key == 'outbound' else 'to'} {heading.port}")
    detail = ", ".join(filter(None, [heading.days.title(), *parts]))
    return f"{named(column.at, column.label)} as {heading.field.key}" + f" ({detail})" * bool(
        detail
    )


def named(at: int, label: str) -> str:
    return f"{letters(at)} {label[:60]!r}" if label else f"{letters(at)} (no heading)"


def warn_of_ignored(header: Header, layout: Layout, columns: dict[str, list[Piece]]) -> list[str]:
    """Warn of each filled column that is not read. Returns those that are plainly remarks."""
    used = {column.at for pieces in columns.values() for piece in pieces for column in piece}
    remarks, unknown = [], []
    for at, (label, heading) in enumerate(zip(header.labels, header.headings, strict=True)):
        if at in used or not filled(header, at):
            continue
        where = header.sheet.where(header.row, at, label)
        if re.fullmatch(r"(?:note|comment|remark|description)s?\W*", plain(label)):
            remarks.append(named(at, label))
        elif heading and heading.unit != "" and (key := heading.key) in columns:
            also = f"column {letters(columns[key][0][0].at)} gives {key!r}"
            warn(f"this column was ignored, as {also}", where)
        elif fix := next((fix for x, fix in layout.advice if re.search(x, plain(label))), ""):
            warn(f"this column was ignored; {fix}", where)
        elif not heading and (meant := layout.resembles(label, set(columns))):
            warn(f"this column was ignored; if it means {meant!r}, rename it", where)
        else:
            unknown.append(named(at, label))
    if unknown:
        keys = [field.key for field in layout.fields if field.key not in columns]
        keys = [key for key in keys if key not in layout.unlisted]
        keys = [key for key in keys if not layout.needs(key) or len(layout.required) == 1]
        keys += [
            f"{key} (now read from {pieces[0][0].label[:60]!r})"
            for key, pieces in columns.items()
            if pieces[0][0].heading.is_vague and layout.needs(key)
        ]
        one_of = "one of " if len(keys) > 1 else ""
        fix = f"; rename any that holds {one_of}{', '.join(keys)}" * bool(keys)
        these = "these columns were" if len(unknown) > 1 else "this column was"
        warn(f"{these} ignored: {', '.join(unknown)}{fix}", header.sheet.source)
    return remarks
