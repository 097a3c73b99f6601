"""What a table's headings, formats and sizes mean is read rightly, and doubts are named."""

import csv
import warnings
from datetime import date, datetime, time

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from jaxce import InputError
from jaxce.files.account import keeping_account
from jaxce.files.cells.times import Times
from jaxce.files.tables.book import Book
from jaxce.files.tables.records.silos import SILOS, read_silos

HEADER = ["Silo", "Outbound", "Load", "Inbound", "Tonnes"]
NORTH = ["North", 5.75, 6.4, 8, 6600]
SOUTH = ["South", 9.5, 6.4, 26.5, 4400]
CLOSURE = {"closed": ((30, 126),)}


def workbook(rows, *merges):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    return book


def read_file(path):
    with warnings.catch_warnings(record=True, action="always"), keeping_account() as account:
        return read_silos(Book(path), Times("h", datetime(2027, 1, 11)), [2200]).values, account


@pytest.fixture
def read(tmp_path):
    def read(table):
        path = tmp_path / "table"
        if isinstance(table, list):
            with path.open("w", newline="") as file:
                width = max(map(len, table))
                csv.writer(file).writerows(row + [""] * (width - len(row)) for row in table)
        else:
            table.save(path)
        return read_file(path)

    return read


def check(silos, account, values, warning=None):
    expected = {"name": "North", "outbound": 5.75, "load": 6.4, "inbound": 8, "tonnes": 6600}
    assert silos[0].model_dump(exclude_defaults=True) == expected | values
    assert warning in " ".join(account.warnings) if warning else not account.warnings


@pytest.mark.parametrize("saved", [list, workbook])
@pytest.mark.parametrize(
    ("columns", "values"),
    [
        ({"Opening times": "06:00-18:00"}, {"open": (6, 18)}),
        ({"Ship date": "2027-01-12 12:00"}, {"due": 36}),
        ({"Loaders": 2}, {"bays": 2}),
        ({"Opens": time(6), "Closes": time(18)}, {"open": (6, 18)}),
        ({"Open": "6:00", "Closed": "18:00"}, {"open": (6, 18)}),
        ({"Open from": 6, "Open to": 18}, {"open": (6, 18)}),
        ({"Opening time": "0600", "Closing time": "1800"}, {"open": (6, 18)}),
        ({"Closed (from)": "12 Jan 06:00", "Closed (to)": "16 Jan 06:00"}, CLOSURE),
        ({"Closure start": 30, "Closure end": 126}, CLOSURE),
        ({"Closed from": datetime(2027, 1, 12, 6), "Until": datetime(2027, 1, 16, 6)}, CLOSURE),
        ({"Closed": "12 Jan 06:00", "": "16 Jan 06:00"}, CLOSURE),
        ({"Closed from": "12 Jan", "Time": time(6), "To": "16 Jan", "time": "6am"}, CLOSURE),
        (
            {"Closed date": date(2027, 1, 12), "From": time(6), "To": "18:00"},
            {"closed": ((30, 42),)},
        ),
        ({"Closed 1": "30-40", "Closed 2": "50-60"}, {"closed": ((30, 40), (50, 60))}),
        ({"Due date": date(2027, 1, 13), "Due time": time(18)}, {"due": 66}),
        ({"Due": "13 Jan", "Time": 1800}, {"due": 66}),
        ({"Due (time)": "6pm", "Due (date)": "13/01/2027"}, {"due": 66}),
        ({"Due time": "13 Jan 18:00"}, {"due": 66}),
        ({"Due (dd/mm/yyyy)": "01/02/2027"}, {"due": 504}),
        ({"Due date": "13 Jan", "Due time": 0.75}, {"due": 66}),
        ({"Due (days)": 3}, {"due": 72}),
        ({"Notes": "wet"}, {}),
    ],
)
def test_synonyms_and_values_in_several_columns(read, saved, columns, values):
    rows = [[*HEADER, *columns], [*NORTH, *columns.values()], SOUTH]
    check(*read(saved(rows)), values)


@pytest.mark.parametrize(
    ("columns", "values"),
    [
        ({"Lunch": "12-13"}, {"closed": ["12:00-13:00"]}),
        ({"Days": "Mon-Fri", "Hours": "6-18"}, {"open": "Mon-Fri 06:00-18:00"}),
        ({"Shift 1": "6-12", "Shift 2": "13-18"}, {"open": "06:00-12:00, 13:00-18:00"}),
        ({"Shift 1": "6-14", "Shift 2": "13-22"}, {"open": "06:00-14:00, 13:00-22:00"}),
        ({"Open": "6-12", "Sat": "13-18"}, {"open": "Mon-Fri,Sun 06:00-12:00; Sat 13:00-18:00"}),
        ({"Open": "6-18", "Sunday": "closed"}, {"open": "Mon-Sat 06:00-18:00"}),
        (
            {"Mon": "6-18", "Tue": "6-18", "Wed": "", "Thu": "24h", "Fri": "-", "Sat": "7-12"},
            {"open": "Mon-Tue 06:00-18:00; Thu; Sat 07:00-12:00"},
        ),
        (
            {"Weekday open": 6, "Weekday close": 18, "Sat open": 7, "Sat close": 12},
            {"open": "Mon-Fri 06:00-18:00; Sat 07:00-12:00"},
        ),
    ],
)
def test_weekly_and_split_hours_in_columns(tmp_path, columns, values):
    workbook([[*HEADER, *columns], [*NORTH, *columns.values()]]).save(tmp_path / "silos.xlsx")
    table = Book(tmp_path / "silos.xlsx").table(SILOS, Times("h", datetime(2027, 1, 11)))
    assert table.fields(1, ("open", "closed")) == values


MINUTES = [["North", 345, 384, 480, 6600], ["South", 570, 384, 1590, 4400]]


@pytest.mark.parametrize(
    ("rows", "merges", "values", "warning"),
    [
        ([["", "Times (minutes)"], HEADER, *MINUTES], ["B1:D1"], {}, ""),
        ([["", "min"], HEADER, *MINUTES], ["B1:D1"], {}, ""),
        ([["All times in minutes"], [], HEADER, *MINUTES], [], {}, "taken as the unit"),
        ([HEADER, *MINUTES, [], ["Note: times are in minutes"]], [], {}, "taken as the unit"),
        ([["Plan for 7 days"], HEADER, NORTH], ["A1:E1"], {}, ""),
        (
            [["Silo", "Time in min", "", "", "Tonnes"], ["", *HEADER[1:4]], *MINUTES],
            ["A1:A2", "B1:D1", "E1:E2"],
            {},
            "",
        ),
        (
            [[*HEADER, "Closed"], [""] * 5 + ["From", "To"], [*NORTH, 30, 126]],
            ["F1:G1"],
            CLOSURE,
            "",
        ),
        (
            [[""] * 5 + ["Due"], [*HEADER, "Date", "Time"], [*NORTH, "13 Jan", "18:00"]],
            ["F1:G1"],
            {"due": 66},
            "",
        ),
        ([[*HEADER, "Due"], [*NORTH, "13 Jan", "18:00"]], ["F1:G1"], {"due": 66}, ""),
        ([[*HEADER, "Open"], [*NORTH, time(6), time(18)]], ["F1:G1"], {"open": (6, 18)}, ""),
        (
            [
                ["Silo", "Outbound", "", *HEADER[2:]],
                ["", "h", "min", "h", "h", "kt"],
                ["North", 5, 45, 6.4, 8, 6.6],
            ],
            ["B1:C1"],
            {},
            "",
        ),
    ],
)
def test_headings_above_headings(read, rows, merges, values, warning):
    check(*read(workbook(rows, *merges)), values, warning)
    silos, account = read(rows)
    check(silos, account, values, warning or "".join(account.warnings[:1]))


@pytest.mark.parametrize(
    ("rows", "values", "warning"),
    [
        (
            [
                ["Silo", *(f"{key} (h:mm)" for key in HEADER[1:4]), "Tonnes"],
                ["North", 5.45, 6.24, 8, 6600],
            ],
            {},
            "'5.45' was read as 5:45",
        ),
        ([["Silo", "Outbound (h:mm)", *HEADER[2:]], NORTH], {}, "'5.75' was read as a decimal"),
        (
            [["Silo", "Outbound (h:mm)", *HEADER[2:]], ["North", 0.23958333, *NORTH[2:]]],
            {},
            "fraction of a day",
        ),
        ([HEADER, ["North", 5.45, 6.3, 8, 6600]], {"outbound": 5.45, "load": 6.3}, "for a colon"),
        ([HEADER, [*NORTH[:4], "6.600"]], {}, "'6.600' was read as 6600"),
        ([HEADER, [*NORTH[:4], 6.6]], {"tonnes": 6.6}, "write 6600"),
        ([HEADER, ["North", 5.75, 384, 8, 6600]], {"load": 384}, "384 h, which is very long"),
        ([[*HEADER, "Due"], [*NORTH, 15.01]], {"due": 96}, "'15.01' was read as the date"),
        ([[*HEADER, "Due"], [*NORTH, 25.09]], {"due": 25.09}, "'25.09' was read as h after"),
        ([[*HEADER, "Due date"], [*NORTH, 25]], {"due": 25}, "25 h after start"),
        ([[*HEADER[:4], "Tonnes (kt)"], NORTH], {"tonnes": 6.6e6}, "6,600,000 t"),
        ([[*HEADER, "Due"], [*NORTH, 30.5]], {"due": 30.5}, None),
        ([[*HEADER, "Due"], [*NORTH, 15]], {"due": 15}, "before any train can be back"),
        ([[*HEADER, "Closed"], [*NORTH, "12.01-14.01"]], {"closed": ((24, 72),)}, "the date"),
        ([[*HEADER, "Loaders", "Grade"], [*NORTH, "Ann", "H2"]], {}, "F 'Loaders', G 'Grade'"),
        ([[*HEADER, "Due", "Ship date"], [*NORTH, 50, 60]], {"due": 50}, "as column F gives 'due'"),
    ],
)
def test_doubtful_figures(read, rows, values, warning):
    check(*read(rows), values, warning)
    check(*read(workbook(rows)), values, warning)


def test_a_number_in_a_time_cell_that_hides_its_days(read):
    book = workbook([HEADER, NORTH, SOUTH])
    book.active["B2"].number_format = "h:mm"
    check(*read(book), {}, "was read as 5.75 h")


def test_what_is_struck_out_is_left_out(read):
    book = workbook([[*HEADER, "Due"], [*NORTH, 50], SOUTH])
    for cell in (*book.active[3], book.active["F2"]):
        cell.font = Font(strike=True)
    silos, account = read(book)
    check(silos, account, {}, "'South' is struck out")
    assert len(silos) == 1


def test_a_sheet_that_nearly_fits_is_not_passed_over(read):
    book = workbook([HEADER, NORTH])
    book.active.title, new = "Week 1", book.create_sheet("Week 2")
    new.append(["Silo", "Outbound", "Load", "Homeward", "Tonnes"])
    new.append(SOUTH)
    check(*read(book), {}, "sheet 'Week 2': this looks like a silo table too")
    book.active.title = "Week 1 (old)"
    with pytest.raises(InputError, match="'Week 2', row 1: there is no 'inbound' column"):
        read(book)
    new["D1"] = "Return"
    assert read(book)[0][0].name == "South"


def test_the_account_names_the_sheet_and_every_column(read):
    rows = [
        ["Site", "Out (min)", *HEADER[2:], "Opens", "Closes", "Notes"],
        [*MINUTES[0][:2], *NORTH[2:], 6, 18, "wet"],
    ]
    (note,) = read(workbook(rows))[1].notes
    assert note.endswith(
        "sheet 'Sheet': read A 'Site' as name, B 'Out (min)' as outbound (in min), "
        "C 'Load' as load (in h), D 'Inbound' as inbound (in h), E 'Tonnes' as tonnes, "
        "F 'Opens' as open (from), G 'Closes' as open (to); ignored H 'Notes'"
    )


@pytest.mark.parametrize(
    ("heading", "cell", "values", "warning"),
    [
        ("Lunch", "12:30-1:15", {"closed": ("12:30-13:15",)}, "12:30-13:15"),
        ("Lunch", "1-2", {"closed": ("13:00-14:00",)}, "13:00-14:00"),
        ("Lunch", "Mon-Fri 12-13", {"closed": ("Mon-Fri 12:00-13:00",)}, None),
        ("Due day", 25, {"due": 25}, "add its month"),
        ("Tonnes per train", 2200, {}, "this column was ignored: F"),
    ],
)
def test_a_heading_that_changes_its_cells(read, heading, cell, values, warning):
    check(*read([[*HEADER, heading], [*NORTH, cell]]), values, warning)


@pytest.mark.parametrize(
    "title",
    [
        "Loading in minutes",
        "Travel in hours and loading in minutes",
        "Times in h; load time in min",
    ],
)
def test_a_title_that_gives_one_column_its_unit(read, title):
    check(*read([[title], HEADER, ["North", 5.75, 384, 8, 6600]]), {}, "the unit of load;")


def test_minutes_to_load_beside_hours_to_travel_are_questioned(read):
    check(*read([HEADER, ["North", "5:45", 45, "8:00", 6600]]), {"load": 45}, "very long")


@pytest.mark.parametrize("label", ["Max", "Minimum", "Example silo"])
def test_a_row_that_may_be_no_silo_is_questioned(read, label):
    check(*read([HEADER, NORTH, [label, *SOUTH[1:]]]), {}, "if it is none, delete its row")


def test_a_round_trip_is_not_offered_as_the_way_back(read):
    with pytest.raises(InputError, match="no 'inbound' column; add one"):
        read([["Silo", "Outbound", "Load", "Round trip", "Tonnes"], NORTH])


def test_bushels_in_a_number_format_are_not_tonnes(read):
    book = workbook([HEADER, NORTH])
    book.active["E2"].number_format = '#,##0 "bu"'
    with pytest.raises(InputError, match="give the weight in tonnes"):
        read(book)


@pytest.mark.parametrize("saved", [list, workbook])
@pytest.mark.parametrize(
    ("columns", "values", "warning"),
    [
        ({"Closed": "13 Jan\n15 Jan"}, {"closed": ((48, 72), (96, 120))}, ""),
        ({"Closed": "Sun\nWed 12-13"}, {"closed": ("Sun", "Wed 12:00-13:00")}, ""),
        ({"Closed": "12 Jan 06:00 to\n16 Jan 06:00"}, CLOSURE, ""),
        ({"Closed": "12 Jan\n06:00-18:00"}, {"closed": ((30, 42),)}, ""),
        ({"Closed": "12 Jan 6am-5"}, {"closed": ((30, 41),)}, "in the afternoon"),
        ({"Closed": "12 Jan 22:00-05:00"}, {"closed": ((46, 53),)}, ""),
        (
            {"Closed date": "12 Jan", "From": time(8), "To": time(4)},
            {"closed": ((32, 52),)},
            "write 16:00",
        ),
        ({"Closed": "Friday\n15/01/2027"}, {"closed": ((96, 120),)}, ""),
        ({"Closed": "15 Jan\nall day"}, {"closed": ((96, 120),)}, ""),
        ({"Closed": "Every\nSunday"}, {"closed": ("Sun",)}, ""),
        *(
            ({"Closed": typed}, {"closed": ("Mon-Fri 12:00-13:00",)}, warning)
            for typed, warning in {
                "12:00-13:00\nMon-Fri": "",
                "Mon-Fri\nlunch 12-13": "days before it only",
                "Weekdays, daily 12-13": "days before it only",
            }.items()
        ),
        (
            {"Closed": "Sun, lunch 12-13"},
            {"closed": ("Mon-Sat 12:00-13:00; Sun 00:00-24:00, 12:00-13:00",)},
            "on every day",
        ),
        ({"Opens": "6.40", "Closes": "17.50"}, {"open": (6 + 40 / 60, 17 + 50 / 60)}, "as 17:50"),
        (
            {"Open": "Mon-Fri 7am-5pm except Fri 7am-3pm"},
            {"open": "Mon-Thu 07:00-17:00; Fri 07:00-15:00"},
            "their own hours",
        ),
        ({"Opens": 6.5, "Closes": 17.25}, {"open": (6.5, 17.25)}, "as 17:15"),
        ({"Opens": "6.30", "Closes": "17.25"}, {"open": (6.5, 17 + 25 / 60)}, "as 17:25"),
        ({"Closed from": "0600 hrs", "Closed to": 30}, {"closed": ((6, 30),)}, "as 06:00"),
        ({"Due": "1800"}, {"due": 1800}, "type a colon"),
        ({"Closed from": "0600", "Closed to": 30}, {"closed": ((6, 30),)}, "as 06:00"),
    ],
)
def test_hours_and_closures_that_have_two_readings(read, saved, columns, values, warning):
    rows = [[*HEADER, *columns], [*NORTH, *columns.values()], SOUTH]
    check(*read(saved(rows)), values, warning)


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        (
            [
                [*HEADER, "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"],
                [*NORTH, "6-18", *[""] * 4, "7-12"],
            ],
            ["F2:J2"],
        ),
        (
            [
                [*[""] * 5, "Mon-Fri", "", "Sat"],
                [*HEADER, "Open", "Close", "Open", "Close"],
                [*NORTH, "6:00", "18:00", "7:00", "12:00"],
            ],
            ["F1:G1", "H1:I1"],
        ),
    ],
)
def test_hours_that_are_merged_across_days(read, rows, merges):
    check(*read(workbook(rows, *merges)), {"open": "Mon-Fri 06:00-18:00; Sat 07:00-12:00"})


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([[*HEADER, "Closed"], NORTH, ["All silos", "", "", "", "", "Sun"]], "each silo's row"),
        ([HEADER, NORTH, ["All", "", 2]], "each silo's row"),
        ([["Open contracts 2026-27"], HEADER, NORTH], ""),
        ([["All silos open 06:00-18:00"], HEADER, NORTH], "above the table"),
        ([[*HEADER[:4], "Stock", "Order"], [*NORTH, 1]], "tonnes (now read from 'Stock')"),
        ([[*HEADER[:4], "Stock", "To move"], [*NORTH[:4], 20000, 6600]], "F gives 'tonnes'"),
    ],
)
def test_what_could_change_the_plan_is_not_dropped_in_silence(read, rows, warning):
    check(*read(rows), {}, warning)


def test_a_bare_number_far_above_its_neighbours_in_minutes(read):
    silos, account = read([HEADER, ["A", 5, "45 min", 8, 6600], ["B", 5, 20, 8, 6600]])
    assert silos[1].load == 20 and "unlike the cells in min" in account.warnings[0]
    assert not read([HEADER, ["A", 5, "45 min", 8, 6600], ["B", 5, 9, 8, 6600]])[1].warnings


def test_a_cell_that_is_partly_struck_out_and_a_hidden_sheet_are_named(read):
    book = workbook([[*HEADER, "Closed"], NORTH])
    book.active["F2"] = CellRichText(TextBlock(InlineFont(strike=True), "13 Jan;"), " 15 Jan")
    book.create_sheet("Outages").sheet_state = "hidden"
    silos, account = read(book)
    check(silos, account, {"closed": ((48, 72), (96, 120))}, "partly struck out")
    assert "'Outages' is hidden" in " ".join(account.notes)


@pytest.mark.parametrize("column", [{"Closed": "Friday nights"}, {"Open": "Mon-Fri night"}])
def test_a_night_needs_its_hours(read, column):
    with pytest.raises(InputError, match="cannot read"):
        read([[*HEADER, *column], [*NORTH, *column.values()]])
