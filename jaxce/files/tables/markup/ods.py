"""Survey an OpenDocument spreadsheet, in which like rows and cells are stored once with a count."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from jaxce.files.tables.markup import MAX_CELLS, Cell, Style, Survey
from jaxce.files.tables.markup.ods_styles import facts_of, read_styles
from jaxce.files.tables.sheets import MAX_COLUMNS

CONTENT = "content.xml"

_DAY_0 = datetime(1899, 12, 30)
_DURATION = re.compile(r"(-?)P(?:0Y)?(?:0M)?(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


def survey_ods(archive: zipfile.ZipFile) -> dict[str, Survey]:
    """The survey of each sheet, by name."""
    names = [name for name in ("styles.xml", CONTENT) if name in archive.namelist()]
    roots = [ElementTree.fromstring(archive.read(name)) for name in names]
    styles, tables = read_styles(roots), roots[-1].iterfind(".//{*}spreadsheet/{*}table")
    return {facts_of(table)["name"]: _survey(table, styles) for table in tables}


def _placed(elements: list[Element], axis: str) -> Iterator[tuple[range, Element, dict[str, str]]]:
    at = 0
    for element in elements:
        facts = facts_of(element)
        places = range(at, at + int(facts.get(f"number-{axis}-repeated", 1)))
        yield places, element, facts
        at = places.stop


def _survey(table: Element, styles: dict[str, Style]) -> Survey:
    survey, width = Survey(), 0
    column_styles: dict[int, str] = {}
    for columns, _, facts in _placed(table.findall(".//{*}table-column"), "columns"):
        columns = range(columns.start, min(columns.stop, MAX_COLUMNS))
        column_styles |= dict.fromkeys(columns, facts.get("default-cell-style-name", ""))
        if facts.get("visibility", "visible") != "visible":
            survey.hidden_columns.update(columns)
    for rows, line, row_facts in _placed(table.findall(".//{*}table-row"), "rows"):
        for columns, cell, facts in _placed(list(line), "columns"):
            if not (len(cell) or "value-type" in facts):
                continue
            width = max(width, columns.stop)
            if rows.stop * width > MAX_CELLS:
                return Survey(too_large=True)
            if row_facts.get("visibility", "visible") != "visible":
                survey.hidden_rows.update(rows)
            own = facts.get("style-name") or row_facts.get("default-cell-style-name")
            for column in columns:
                style = styles.get(own or column_styles.get(column, ""), Style())
                stretches = _struck_stretches(cell, style, styles)
                for row in rows:
                    survey.add_strikes((row, column), stretches)
                    _add_value(survey, (row, column), cell, facts, style)
            down, across = (int(facts.get(f"number-{a}-spanned", 1)) for a in ("rows", "columns"))
            if down * across > 1:
                last = rows[0] + down - 1, columns[0] + across - 1
                survey.merges.append(((rows[0], columns[0]), last))
    return survey


def _struck_stretches(cell: Element, style: Style, styles: dict[str, Style]) -> set[bool]:
    if style.is_struck:
        return {True}
    struck = 0
    for span in cell.iterfind("{*}p//{*}span"):
        if styles.get(facts_of(span).get("style-name", ""), style).is_struck:
            struck += len(span.text or "")
    return {True, struck >= len(_text(cell))} if struck else {False}


def _text(cell: Element) -> str:
    return "".join(text for line in cell.iterfind("{*}p") for text in line.itertext())


def _add_value(
    survey: Survey, place: Cell, cell: Element, facts: dict[str, str], style: Style
) -> None:
    kind = facts.get("value-type")
    if kind == "error":
        survey.corrections[place] = _text(cell) or "#VALUE!"
    elif kind in ("float", "currency", "percentage") and "value" in facts:
        if kind == "percentage" and not style.format:
            style = replace(style, format="0%")
        survey.add_number(place, float(facts["value"]), style)
    elif kind == "time" and (found := _DURATION.fullmatch(facts.get("time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        days += (hours * 3600 + minutes * 60 + seconds) / 86400
        style = replace(style, format=style.format or ("[h]:mm" if days >= 1 else "h:mm"))
        survey.add_number(place, -days if found[1] else days, style)
        if days >= 1 and place not in survey.corrections:  # a date, of which the time is shown
            survey.corrections[place] = _DAY_0 + timedelta(seconds=round(days * 86400))
    elif kind == "date" and facts.get("date-value", "").startswith(("1899-12", "1900")):
        # No date, but a number of days in a date's format.
        days = (datetime.fromisoformat(facts["date-value"]) - _DAY_0) / timedelta(days=1)
        shows_days = re.search("d.*h", style.format) and not re.search("y|mmm", style.format)
        survey.add_number(place, days, Style(format="[h]:mm" if shows_days else "h:mm"))
