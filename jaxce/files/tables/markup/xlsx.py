"""Survey an xlsx workbook.

Calamine gives an error cell or an uncalculated formula as a blank, wraps a negative time round
the clock, knows nothing of formats, and allocates a sheet's whole extent. openpyxl would give
some of this, but refuses a whole workbook for one odd font or fill, and cannot open Strict xlsx.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from io import BytesIO
from typing import IO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from jaxce.files.tables.markup import MAX_CELLS, Cell, Style, Survey, local
from jaxce.files.tables.markup.formats import BUILT_IN
from jaxce.files.tables.sheets import MAX_COLUMNS, UNCALCULATED

WORKBOOK = "xl/workbook.xml"

_NEGATIVE = r"-[\d.eE+-]+"


def survey_xlsx(archive: zipfile.ZipFile) -> dict[str, Survey]:
    """The survey of each visible worksheet, by name."""
    styles, struck = _styles(archive), _struck_texts(archive)
    return {name: _survey(archive.open(part), styles, struck) for name, part in _parts(archive)}


def without_negatives(archive: zipfile.ZipFile) -> bytes:
    """A copy for calamine, which panics at a huge negative date. The survey has what is lost."""
    copy, value = BytesIO(), rf"(<(?:\w+:)?v>){_NEGATIVE}<".encode()
    with zipfile.ZipFile(copy, "w") as target:
        for name in set(archive.namelist()):
            target.writestr(name, re.sub(value, rb"\g<1>0<", archive.read(name)))
    return copy.getvalue()


def worksheet_parts(archive: zipfile.ZipFile, workbook: str) -> dict[str, str]:
    """Each worksheet's file in the archive, by the name of its link from the `workbook` file."""
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{posixpath.basename(workbook)}.rels"))
    return {
        link.attrib["Id"]: posixpath.join("/xl", link.attrib["Target"]).lstrip("/")
        for link in links
        if link.attrib["Type"].endswith("/worksheet")
    }


def _parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """The name of each visible worksheet, and its file in the archive."""
    targets = worksheet_parts(archive, WORKBOOK)
    for sheet in ElementTree.fromstring(archive.read(WORKBOOK)).iterfind(".//{*}sheet"):
        facts = {local(key): value for key, value in sheet.attrib.items()}
        if facts.get("state", "visible") == "visible" and facts.get("id") in targets:
            yield facts["name"], targets[facts["id"]]


def _is_struck(font: Element) -> bool:
    return any(mark.get("val", "1") in ("1", "true") for mark in font.iterfind(".//{*}strike"))


def _styles(archive: zipfile.ZipFile) -> dict[str, Style]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    struck = {str(at) for at, font in enumerate(root.iterfind("{*}fonts/*")) if _is_struck(font)}
    formats = {str(key): code for key, code in BUILT_IN.items()} | {
        entry.get("numFmtId", ""): entry.get("formatCode", "")
        for entry in root.iterfind("{*}numFmts/*")
    }
    return {
        str(at): Style(style.get("fontId") in struck, formats.get(style.get("numFmtId", ""), ""))
        for at, style in enumerate(root.iterfind("{*}cellXfs/*"))
    }


def _struck_runs(text: Element) -> set[bool]:
    """Whether each stretch of a text was struck out letter by letter, not by its cell's font."""
    return {_is_struck(run) for run in text.iterfind(".//{*}r") if "".join(run.itertext()).strip()}


def _struck_texts(archive: zipfile.ZipFile) -> dict[str, set[bool]]:
    """The `_struck_runs` of the shared texts."""
    name = "xl/sharedStrings.xml"
    content = archive.read(name) if name in archive.namelist() else b""
    texts = ElementTree.fromstring(content) if b"strike" in content else ()
    return {str(at): _struck_runs(text) for at, text in enumerate(texts)}


def _survey(
    part: IO[bytes], styles: dict[str, Style], struck_texts: dict[str, set[bool]]
) -> Survey:
    survey = Survey()
    row, width = -1, 0
    for _, element in ElementTree.iterparse(part):
        tag, is_hidden = local(element.tag), element.get("hidden") in ("1", "true")
        if tag == "col" and is_hidden:
            first, last = int(element.attrib["min"]), int(element.attrib["max"])
            survey.hidden_columns.update(range(max(first - 1, 0), min(last, MAX_COLUMNS)))
        if tag != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        if is_hidden:
            survey.hidden_rows.add(row)
        for cell in element:
            column = _column_of(cell.get("r", ""), column + 1)
            if not len(cell):
                continue
            width = max(width, column + 1)
            if (row + 1) * width > MAX_CELLS:
                return Survey(too_large=True)
            style = styles.get(cell.get("s", "0"), Style())
            kind, children = cell.get("t", "n"), {local(c.tag): c.text or "" for c in cell}
            runs = struck_texts.get(children.get("v", "")) if kind == "s" else None
            runs = _struck_runs(cell) if kind == "inlineStr" else runs
            if runs == {False} and style.is_struck:
                runs = {True, False}  # the cell's font may or may not reach them
            survey.add_strikes((row, column), runs or {style.is_struck})
            _add_value(survey, (row, column), kind, children, style)
        element.clear()
    return survey


def _column_of(reference: str, default: int) -> int:
    number = 0
    for letter in re.sub("[^A-Z]", "", reference):
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1 if number else default


def _add_value(
    survey: Survey, cell: Cell, kind: str, children: dict[str, str], style: Style
) -> None:
    stored = children.get("v", "")
    if kind == "e":
        survey.corrections[cell] = stored or "#VALUE!"
    elif kind == "n" and stored:
        survey.add_number(cell, float(stored), style)
    elif kind == "n" and "f" in children:
        survey.corrections[cell] = UNCALCULATED
    elif re.fullmatch(_NEGATIVE, stored):  # a formula's text, such as "--"
        survey.corrections[cell] = stored
