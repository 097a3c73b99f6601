"""Survey an xlsb workbook, which is laid out as xlsx is, with binary records for its XML."""

import struct
import zipfile
from collections.abc import Iterator

from jaxce.files.tables.markup import MAX_CELLS, Style, Survey
from jaxce.files.tables.markup.formats import BUILT_IN
from jaxce.files.tables.markup.xlsx import worksheet_parts
from jaxce.files.tables.sheets import MAX_COLUMNS

WORKBOOK = "xl/workbook.bin"

# The kinds of record.
_ROW, _COLUMNS, _SHEET = 0, 60, 156
_FONT, _FORMAT, _STYLE, _CELL_STYLES = 43, 44, 47, 617
_FILLED_CELLS, _SHORT_NUMBER, _NUMBERS, _ERRORS = range(2, 12), 2, (5, 9), (3, 11)

_ERROR_TEXTS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def survey_xlsb(archive: zipfile.ZipFile) -> dict[str, Survey]:
    """The survey of each visible worksheet, by name."""
    parts, styles, surveys = worksheet_parts(archive, WORKBOOK), _styles(archive), {}
    for kind, record in _records(archive.read(WORKBOOK)):
        if kind == _SHEET and not any(record[:4]):  # which say how it is hidden
            link, rest = _text(record[8:])
            if link in parts:
                surveys[_text(rest)[0]] = _survey(archive.read(parts[link]), styles)
    return surveys


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _packed_integer(part, at)
        size, at = _packed_integer(part, at)
        yield kind, part[at : at + size]
        at += size


def _packed_integer(part: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits to the byte, where the eighth says that more follow; and its end."""
    number = 0
    for count in range(4):
        number |= (part[at + count] & 0x7F) << 7 * count
        if part[at + count] < 0x80:
            break
    return number, at + count + 1


def _text(record: bytes) -> tuple[str, bytes]:
    """The text that `record` begins with, and the rest."""
    end = 4 + 2 * max(struct.unpack_from("<i", record)[0], 0)
    return record[4:end].decode("utf-16-le", "replace"), record[end:]


def _styles(archive: zipfile.ZipFile) -> list[Style]:
    if "xl/styles.bin" not in archive.namelist():
        return []
    formats, struck = dict(BUILT_IN), []
    pairs: list[tuple[int, int]] = []
    for kind, record in _records(archive.read("xl/styles.bin")):
        if kind == _FORMAT:
            formats[struct.unpack_from("<H", record)[0]] = _text(record[2:])[0]
        elif kind == _FONT:
            struck.append(bool(record[2] & 0x08))
        elif kind == _CELL_STYLES:
            pairs.clear()  # those so far were the named styles
        elif kind == _STYLE:
            pairs.append(struct.unpack_from("<2xHH", record))
    return [Style(any(struck[font : font + 1]), formats.get(key, "")) for key, font in pairs]


def _survey(part: bytes, styles: list[Style]) -> Survey:
    survey, row, width = Survey(), 0, 0
    for kind, record in _records(part):
        if kind == _COLUMNS and record[16] & 0x01:
            first, last = struct.unpack_from("<II", record)
            survey.hidden_columns.update(range(first, min(last + 1, MAX_COLUMNS)))
        elif kind == _ROW:
            (row,) = struct.unpack_from("<I", record)
            if record[11] & 0x10:
                survey.hidden_rows.add(row)
        elif kind in _FILLED_CELLS:
            column, at = struct.unpack_from("<IH", record)
            width = max(width, column + 1)
            if (row + 1) * width > MAX_CELLS:
                return Survey(too_large=True)
            cell, style = (row, column), styles[at] if at < len(styles) else Style()
            survey.add_strikes(cell, {style.is_struck})
            if kind == _SHORT_NUMBER:
                survey.add_number(cell, _short_number(record[8:12]), style)
            elif kind in _NUMBERS:
                survey.add_number(cell, struct.unpack_from("<d", record, 8)[0], style)
            elif kind in _ERRORS:
                survey.corrections[cell] = _ERROR_TEXTS.get(record[8], "#VALUE!")
    return survey


def _short_number(packed: bytes) -> float:
    """Thirty bits of an integer or of a float. The other two say which, and if in hundredths."""
    (bits,) = struct.unpack("<i", packed)
    if bits & 0x02:
        number = float(bits >> 2)
    else:
        (number,) = struct.unpack("<d", struct.pack("<4xi", bits & ~0x03))
    return number / 100 if bits & 0x01 else number
