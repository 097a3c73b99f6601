"""Read the visible sheets of an xlsx, xlsb, xls or ods workbook."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from jaxce.errors import InputError, warn
from jaxce.files.account import note
from jaxce.files.tables.decoding import MEGABYTE
from jaxce.files.tables.markup import MAX_CELLS, Survey, ods, xlsb, xlsx
from jaxce.files.tables.sheets import MAX_COLUMNS, Sheet, lines_in, tidy

MAX_UNPACKED = 64 * MEGABYTE

_TOO_LARGE = f"reaches past the limit of {MAX_CELLS:,} cells"
_DAMAGE = (
    CalamineError,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    LookupError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)


def read_workbook(content: bytes, path: Path) -> list[Sheet]:
    try:
        content, surveys = _surveyed(content, path)
        with CalamineWorkbook.from_filelike(BytesIO(content)) as book:
            sheets = list(_sheets(book, surveys, path))
    except InputError:
        raise
    except BaseException as failure:
        # A panic in calamine is no Exception, and its class cannot be imported.
        if not isinstance(failure, _DAMAGE) and type(failure).__name__ != "PanicException":
            raise
        fix = "open it and save it as an Excel workbook (.xlsx) with no password, or as CSV"
        raise InputError(f"this is not a readable workbook; {fix}", source=path) from None
    if sheets and not surveys:
        unseen = "units in number formats, formula errors and hidden or struck-out rows are missed"
        warn(f"its formats cannot be read, so {unseen}; save it as .xlsx", path)
    return sheets


def _surveyed(content: bytes, path: Path) -> tuple[bytes, dict[str, Survey]]:
    """The workbook as calamine should get it, and the surveys of its sheets."""
    if not content.startswith(b"PK"):
        from jaxce.files.tables.markup.xls import survey_xls

        return content, survey_xls(content)
    with zipfile.ZipFile(BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
            raise InputError(
                f"unpacks to more than the limit of {MAX_UNPACKED // MEGABYTE} MB; "
                "copy the table to a workbook of its own",
                source=path,
            )
        if ods.CONTENT in archive.namelist():
            surveys = ods.survey_ods(archive)
            if any(survey.too_large for survey in surveys.values()):  # all are loaded at once
                raise InputError(f"{_TOO_LARGE}; copy the table to a new workbook", source=path)
            return content, surveys
        if xlsb.WORKBOOK in archive.namelist():
            return content, xlsb.survey_xlsb(archive)
        surveys = xlsx.survey_xlsx(archive) if xlsx.WORKBOOK in archive.namelist() else {}
        if any(survey.has_negatives for survey in surveys.values()):
            content = xlsx.without_negatives(archive)
        return content, surveys


def _sheets(book: CalamineWorkbook, surveys: dict[str, Survey], path: Path) -> Iterator[Sheet]:
    for facts in book.sheets_metadata:
        if facts.typ != SheetTypeEnum.WorkSheet:
            continue
        if facts.visible != SheetVisibleEnum.Visible:
            note(f"the sheet {facts.name!r} is hidden, and was not read", path)
            continue
        source, survey = f"{path}, sheet {facts.name!r}", surveys.get(facts.name, Survey())
        sheet = None if survey.too_large else book.get_sheet_by_name(facts.name)
        if sheet is None or sheet.total_height * sheet.total_width > MAX_CELLS:
            if all(other.too_large for other in surveys.values()):
                raise InputError(f"{_TOO_LARGE}; copy the table to a new sheet", source=source)
            warn(f"{_TOO_LARGE}, so it was not read", source)
            continue
        values = sheet.to_python(skip_empty_area=False)
        rows = [[_as_shown(value) for value in row] for row in values]
        for (row, column), value in survey.corrections.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = value
        width = min(max(map(len, rows), default=0), MAX_COLUMNS)
        merged = {
            (row, column): (top, left)
            for (top, left), (bottom, right) in sheet.merged_cell_ranges or survey.merges
            for row in range(top, min(bottom + 1, len(rows)))
            for column in range(left, min(right + 1, width))
        }
        yield Sheet(
            source,
            rows,
            name=facts.name,
            hidden_rows=frozenset(survey.hidden_rows),
            hidden_columns=frozenset(survey.hidden_columns),
            struck=frozenset(survey.struck),
            partly_struck=frozenset(survey.partly_struck),
            worded=frozenset(survey.worded),
            lines={at: x for row in enumerate(values) for at, x in lines_in(*row).items()},
            merged=merged,
        )


def _as_shown(value: Any) -> Any:
    if isinstance(value, str):
        return value and tidy(value)
    if isinstance(value, float):
        # A formula leaves 6.3999999999999995 where the sheet shows 6.4. Thirds keep every digit.
        shown = float(f"{value:.15g}")
        value = shown if shown == float(f"{value:.12g}") else value
        return int(value) if value.is_integer() else value
    return value
