"""Survey a workbook in the xls format of Excel 97."""

from io import StringIO
from itertools import pairwise
from typing import Any

import xlrd

from jaxce.files.tables.markup import MAX_CELLS, Style, Survey
from jaxce.files.tables.markup.formats import BUILT_IN


def survey_xls(content: bytes) -> dict[str, Survey]:
    """The survey of each sheet, by name; none if xlrd, which is stricter than calamine, refuses."""
    try:
        book = xlrd.open_workbook(
            file_contents=content, logfile=StringIO(), formatting_info=True, ragged_rows=True
        )
        struck = [bool(font.struck_out) for font in book.font_list]
        formats = {key: format.format_str or "" for key, format in book.format_map.items()}
        formats = {key: text or BUILT_IN.get(key, "") for key, text in formats.items()}
        styles = [Style(struck[xf.font_index], formats[xf.format_key]) for xf in book.xf_list]
        return {sheet.name: _survey(sheet, styles, struck) for sheet in book.sheets()}
    except Exception:  # it has no one class of error
        return {}


def _survey(sheet: Any, styles: list[Style], struck_fonts: list[bool]) -> Survey:
    if sheet.nrows * sheet.ncols > MAX_CELLS:
        return Survey(too_large=True)
    survey = Survey(
        hidden_rows={row for row, facts in sheet.rowinfo_map.items() if facts.hidden},
        hidden_columns={column for column, facts in sheet.colinfo_map.items() if facts.hidden},
    )
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.value == "":
                continue
            style, stretches = styles[cell.xf_index], set()
            if runs := sheet.rich_text_runlist_map.get((row, column)):
                starts = [(0, style.is_struck), *((at, struck_fonts[font]) for at, font in runs)]
                for (first, is_struck), (last, _) in pairwise([*starts, (None, False)]):
                    if cell.value[first:last].strip():
                        stretches.add(is_struck)
            survey.add_strikes((row, column), stretches or {style.is_struck})
            if cell.ctype == xlrd.XL_CELL_ERROR:
                survey.corrections[row, column] = xlrd.error_text_from_code[cell.value]
            elif cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                survey.add_number((row, column), cell.value, style)
    return survey
