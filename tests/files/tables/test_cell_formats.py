"""A cell means what it shows, in every workbook format."""

import re
import zipfile
from datetime import datetime

import pytest

from jaxce import InputError
from jaxce.files.cells.times import Times
from jaxce.files.tables.book import Book
from jaxce.files.tables.markup.formats import as_formatted
from jaxce.files.tables.records.silos import read_silos
from tests.workbooks import Cell, write_ods, write_xls, write_xlsb, write_xlsx

NORTH = {"name": "North", "outbound": 5, "load": 4, "inbound": 8, "tonnes": 6600}
in_each_excel_format = pytest.mark.parametrize("write", [write_xlsx, write_xls, write_xlsb])


def table(**cells):
    row = NORTH | cells
    return [list(row), list(row.values())]


def silos_in(path):
    return read_silos(Book(path), Times("h", datetime(2027, 1, 11)), [2200]).values


@pytest.fixture
def path(tmp_path):
    return tmp_path / "silos"


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    assert any(re.search(old, part) for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, re.sub(old, new, part))


MINUTES = [
    *('0 "min"', '0" min"_)', '[Blue]0 "min"', '[$-409]0"min"', "0 [$min-409]", r"0\ \m\i\n"),
    *('_(* #,##0" min"_);_(* \\(#,##0\\);_(* "-"_);_(@_)', '"min "0', 'General" mins."'),
    *('[<10]0" h";0" min"', '[=1]0" minute";0" minutes"', '# ?/?" (min)"', "0.0 min"),
]


@in_each_excel_format
@pytest.mark.parametrize(
    ("key", "cell", "value"),
    [
        *(("load", Cell(15, format), 0.25) for format in MINUTES),
        ("load", Cell(5, '[<10]0" h";0" min"'), 5),
        ("load", Cell(1.125, '0.0" h"'), 1.125),
        ("load", Cell(545, r"0\:00"), 5.75),
        ("load", Cell(545, '0"h"00'), 5.75),
        ("load", Cell(0.25, 'h"時"mm"分"'), 6),
        ("outbound", Cell(1.25, "[h]:mm"), 30),
        ("outbound", Cell(3.0, "[$-409][hh]:mm:ss;@"), 72),
        ("outbound", Cell(1.5, "[Red][m]"), 36),
        ("outbound", Cell(2.25, 'd"d "h:mm'), 54),
        ("tonnes", Cell(4400, '0.0," kt"'), 4400),
        ("tonnes", Cell(4.4, '[Green]0.0" kt"_)'), 4400),
        ("tonnes", Cell(4400, '0.0000,,"Mt"'), 4400),
        ("tonnes", Cell(4400, "#,##0_);[Red](#,##0)"), 4400),
        ("rate", Cell(24, '0" kt/day"'), 1000),
        ("due", Cell(46400.25, "d/m h:mm"), 54),
        ("name", Cell(7, '"S"000'), "S007"),
    ],
)
def test_a_number_format_gives_the_unit(path, write, key, cell, value):
    write(path, table(**{key: cell}))
    assert getattr(silos_in(path)[0], key) == value


@pytest.mark.parametrize(
    ("number", "format", "shown"),
    [
        (0.1, "+0%", "+10%"),
        (-0.05, "+0%;-0%", "-5%"),
        (110.0, '0"%"', "110%"),
        (600.0, "0000", "0600"),
    ],
)
def test_signs_and_zeros_that_a_format_shows(number, format, shown):
    assert as_formatted(number, format) == shown


@in_each_excel_format
def test_a_long_time_that_shows_all_its_hours_is_never_shrunk(path, write):
    write(path, table(outbound=Cell(5.75, "[h]:mm")))
    with pytest.warns(UserWarning, match="read as 138 h, which is very long"):
        assert silos_in(path)[0].outbound == 138


@pytest.mark.parametrize("built_in", [20, 32, 33, 34, 35, 55, 56])
def test_time_formats_that_are_given_by_number(path, built_in):
    write_xlsx(path, table(load=Cell(0.25, "h:mm:ss")))
    rewrite(path, 'numFmtId="21"', f'numFmtId="{built_in}"')
    assert silos_in(path)[0].load == 6


@in_each_excel_format
@pytest.mark.parametrize("format", ['0 "weeks"', '0" km"_)', "0\\'"])
def test_an_unknown_unit_is_refused_with_its_format(path, write, format):
    write(path, table(outbound=Cell(2, format)))
    with pytest.raises(InputError, match=r"row 2, column B .*number format to General"):
        silos_in(path)


@pytest.mark.parametrize("text", ["--", "-"])
def test_a_negative_number_leaves_a_formula_s_text_alone(path, text):
    write_xlsx(path, table(due="=1", closed="=1", notes=-34.5))
    rewrite(path, r"><f>1</f><v ?/?>(</v>)?", f' t="str"><f>1</f><v>{text}</v>')
    (silo,) = silos_in(path)
    assert (silo.due, silo.closed) == (None, ())


@in_each_excel_format
def test_an_error_is_no_blank(path, write):
    write(path, table(due="#DIV/0!"))
    with pytest.raises(InputError, match=r"column F .*error #DIV/0!"):
        silos_in(path)


@in_each_excel_format
def test_what_is_struck_out_or_hidden_is_named(path, write):
    write(path, [*table(), [Cell("Gone", struck=True), 1, 2, 3, 4400]], 1, 2)
    with pytest.warns(UserWarning) as caught:
        assert [silo.name for silo in silos_in(path)] == ["North"]
    said = " ".join(str(warning.message) for warning in caught)
    assert "'Gone' is struck out" in said
    assert "row 2: this row is hidden" in said and "(load): this column is hidden" in said


ODS_STYLES = """
    <number:number-style style:name="P"><number:number/><number:text> min </number:text>
    </number:number-style>
    <number:number-style style:name="N"><number:text>-</number:text><number:number/>
      <style:map style:condition="value()&gt;=0" style:apply-style-name="P"/></number:number-style>
    <number:number-style style:name="C"><number:number>
      <number:embedded-text number:position="2">:</number:embedded-text></number:number>
    </number:number-style>
    <number:time-style style:name="T" number:truncate-on-overflow="false">
      <number:hours/><number:text>:</number:text><number:minutes/></number:time-style>
    <style:style style:name="minutes" style:data-style-name="P"/>
    <style:style style:name="signed" style:data-style-name="N"/>
    <style:style style:name="heir" style:parent-style-name="minutes"/>
    <style:style style:name="colon" style:data-style-name="C"/>
    <style:style style:name="elapsed" style:data-style-name="T"/>
    <style:style style:name="gone">
      <style:text-properties style:text-line-through-style="solid"/></style:style>
"""


def ods_cell(value, style=None):
    if isinstance(value, str):
        cell = {"office:value-type": "time", "office:time-value": value}
    else:
        cell = {"office:value-type": "float", "office:value": value}
    return cell | {"table:style-name": style} if style else cell


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        *((ods_cell(15, style), 0.25) for style in ("minutes", "signed", "heir")),
        (ods_cell(545, "colon"), 5.75),
        (ods_cell(1.25, "elapsed"), 30),
        (ods_cell("PT05H45M00S"), 5.75),
        (ods_cell("PT24H00M00S"), 24),
        (ods_cell("PT26H30M00S"), 26.5),
        (ods_cell("P2DT12H", "elapsed"), 60),
    ],
)
def test_units_and_long_times_in_ods(path, cell, hours):
    write_ods(path, table(outbound=cell), ODS_STYLES)
    assert silos_in(path)[0].outbound == hours


def test_a_negative_time_in_ods_is_refused(path):
    write_ods(path, table(outbound=ods_cell("-PT06H00M00S")))
    with pytest.raises(InputError, match=r"column B .*out of range"):
        silos_in(path)


def test_a_column_in_ods_gives_its_cells_their_format(path):
    columns = '<table:table-column/><table:table-column table:default-cell-style-name="minutes"/>'
    write_ods(path, table(outbound=ods_cell(90)), ODS_STYLES, columns)
    assert silos_in(path)[0].outbound == 1.5


def test_a_row_that_is_struck_out_in_ods(path):
    write_ods(path, [*table(), [ods_cell(n, "gone") for n in range(1, 6)]], ODS_STYLES)
    with pytest.warns(UserWarning, match="'1' is struck out"):
        assert [silo.name for silo in silos_in(path)] == ["North"]
