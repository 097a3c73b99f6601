"""Write one sheet in each workbook format. A cell is a number, a text or a `Cell`."""

import struct
import zipfile
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import openpyxl
import xlwt
from openpyxl.styles import Font


class Cell(NamedTuple):
    value: Any
    format: str = "General"
    struck: bool = False


def cells_of(rows):
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            yield row, column, cell if isinstance(cell, Cell) else Cell(cell)


def write_xlsx(path, rows, hidden_row=None, hidden_column=None):
    book = openpyxl.Workbook()
    for row, column, cell in cells_of(rows):
        written = book.active.cell(row + 1, column + 1, cell.value)
        written.number_format, written.font = cell.format, Font(strike=cell.struck)
        book.active.row_dimensions[row + 1].hidden = row == hidden_row
        book.active.column_dimensions[written.column_letter].hidden = column == hidden_column
    book.save(path)


def write_sheets(path, sheets):
    """An xlsx workbook from each sheet's text, in which commas part cells and ~ is a comma."""

    def cell(text):
        for read in (float, datetime.fromisoformat):
            with suppress(ValueError):
                return read(text)
        return text or None

    book = openpyxl.Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name) if text else None
        for line in text.splitlines():
            sheet.append([cell(part.replace("~", ",")) for part in line.split(",")])
    book.save(path)


def write_xls(path, rows, hidden_row=None, hidden_column=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for row, column, cell in cells_of(rows):
        style = xlwt.easyxf(f"font: struck_out {cell.struck}", cell.format)
        if cell.value == "#DIV/0!":
            sheet.row(row).set_cell_error(column, cell.value)
        else:
            sheet.write(row, column, cell.value, style)
        sheet.row(row).hidden = row == hidden_row
        sheet.col(column).hidden = column == hidden_column
    book.save(path)


def record(kind, body=b""):
    """One record of xlsb."""
    numbers = ([n] if n < 128 else [n % 128 + 128, n // 128] for n in (kind, len(body)))
    return b"".join(map(bytes, numbers)) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def listed(kind, records):
    count = struct.pack("<I", len(records))
    return record(kind, count) + b"".join(records) + record(kind + 1)


def xlsb_cell(column, style, value):
    place = struct.pack("<II", column, style)
    if value == "#DIV/0!":
        return record(3, place + b"\x07")
    if isinstance(value, str):
        return record(6, place + wide(value))
    if isinstance(value, int):
        return record(2, place + struct.pack("<i", value * 4 + 2))
    return record(5, place + struct.pack("<d", value))


def write_xlsb(path, rows, hidden_row=None, hidden_column=None):
    formats, styles, data = [], [], b""
    for at, (row, column, cell) in enumerate(cells_of(rows)):
        formats.append(record(44, struct.pack("<H", 164 + at) + wide(cell.format)))
        styles.append(record(47, struct.pack("<HHH8xH", 0, 164 + at, cell.struck, 3)))
        if column == 0:
            data += record(0, struct.pack("<IIHxB5x", row, 0, 300, 0x10 * (row == hidden_row)))
        data += xlsb_cell(column, at, cell.value)
    fonts = [record(43, struct.pack("<HHH15x", 220, bits, 400) + wide("Arial")) for bits in (0, 8)]
    named = listed(626, [record(47, struct.pack("<H14x", 0xFFFF))])
    columns = b""
    if hidden_column is not None:
        hidden = record(60, struct.pack("<IIIIH", hidden_column, hidden_column, 2000, 0, 1))
        columns = record(390) + hidden + record(391)
    extent = record(148, struct.pack("<IIII", 0, len(rows) - 1, 0, len(rows[0]) - 1))
    sheets = record(143) + record(156, struct.pack("<II", 0, 1) + wide("sheet") + wide("Sheet"))
    parts = {
        "_rels/.rels": links(officeDocument="xl/workbook.bin"),
        "xl/_rels/workbook.bin.rels": links(worksheet="worksheets/1.bin", styles="styles.bin"),
        "xl/workbook.bin": [record(131), sheets, record(144), record(157, bytes(26)), record(132)],
        "xl/styles.bin": [
            *(record(278), listed(615, formats), listed(611, fonts), named),
            *(listed(617, styles), record(279)),
        ],
        "xl/worksheets/1.bin": [
            *(record(129), extent, columns, record(145), data, record(146), record(130))
        ],
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, b"".join(part))


def links(**targets):
    schemas = "http://schemas.openxmlformats.org"
    lines = [f'<Relationships xmlns="{schemas}/package/2006/relationships">']
    for kind, target in targets.items():
        kind_name = f"{schemas}/officeDocument/2006/relationships/{kind}"
        name = kind.removeprefix("work")
        lines.append(f'<Relationship Id="{name}" Type="{kind_name}" Target="{target}"/>')
    return [line.encode() for line in (*lines, "</Relationships>")]


def write_ods(path, rows, styles="", columns=""):
    """Here a cell is a text, or a dict of its attributes. `styles` and `columns` are XML."""

    def written(cell):
        if not isinstance(cell, dict):
            cell = {"office:value-type": "string", "office:string-value": cell}
        facts = " ".join(f'{key}="{value}"' for key, value in cell.items())
        return f"<table:table-cell {facts}></table:table-cell>"

    lines = (f"<table:table-row>{''.join(map(written, row))}</table:table-row>" for row in rows)
    names = ("office", "table", "style", "number")
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in names)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "styles.xml",
            f"<office:document-styles {spaces}><office:styles>{styles}</office:styles>"
            "</office:document-styles>",
        )
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet">{columns}{"".join(lines)}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
