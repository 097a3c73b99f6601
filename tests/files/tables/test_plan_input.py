"""A plan reads the same inline, as a table in any order, and as a stored result."""

import json

import openpyxl
import pytest

from jaxce import InputError, Problem
from jaxce.files.store.plans import read_plan

TIMES = {"outbound": 1, "load": 1, "trips": 2}
PROBLEM = Problem(
    start="2027-01-11T00:00:00",
    ports=[{"name": "West", "unload": 1}, {"name": "South", "unload": 1}],
    trains=[{"name": "Long", "count": 2}, {"name": "Short", "count": 1}],
    silos=[
        {"name": "Hill", "inbound": 1, **TIMES},
        {"name": "Bend", "inbound": {"South": 1}, **TIMES},
    ],
)
PLAN = [(1, 1, 1), (3, 2, 2), (1, 2, 2), (2, 1, 2)]
TIMETABLE = """trip,train,silo,silo_name,depart,arrive_port,unload_end,port,port_name,tonnes,kind
1,1,1,Hill,0,3,4,1,West,,Long
2,3,2,Bend,0,3,4,2,South,,Short
3,1,2,Bend,4,7,8,2,South,,Long
4,2,1,Hill,5,8,9,2,South,,Long
"""
TRIPS = [dict(zip(("train", "silo", "port"), trip, strict=True)) for trip in PLAN]
RESULT = json.dumps({"format": 2, "timetable": TRIPS, "problem": PROBLEM.model_dump(mode="json")})


@pytest.fixture
def read(tmp_path):
    def read(text, problem=PROBLEM):
        (tmp_path / "plan.csv").write_text(text)
        return read_plan(str(tmp_path / "plan.csv"), problem)

    return read


@pytest.mark.parametrize(
    "text",
    [
        TIMETABLE,
        RESULT,
        "1,1,1\n3,2,2\n1,2,2\n2,1,2",
        "Week 2\n\nPort;Truck;Silo\nwest;Long 1;HILL\n;Short;Bend\n-;Train 1;2\n2;T2;Hill",
        "Train,Silo,Destination\n1,Hill,West\nShort 3,Bend,South\n1,Bend,South\n2,Hill,South",
        "Train,Silo,To,Departs\n2,Hill,South,12 Jan 06:00\n1,Hill,West,11 Jan 06:00\n"
        "1,Bend,South,11 Jan 18:00\n3,Bend,South,11 Jan 07:00",
    ],
)
def test_forms(read, text):
    assert read(text) == read_plan(text, PROBLEM) == PLAN


def test_inline_on_one_line():
    assert read_plan("1,Hill,West; 3,Bend; 1,2; 2,1,2", PROBLEM) == PLAN


def test_routes_listed_by_train_need_no_warning(read):
    assert read("Train,Silo,Port\n1,1,1\n,2,2\n2,1,2\n3,2,2") == sorted(PLAN)
    by_round = read("Train,Trip,Silo,Port\n1,1,1,1\n1,2,2,2\n2,1,1,2\n3,1,2,2")
    assert by_round == [(1, 1, 1), (2, 1, 2), (3, 2, 2), (1, 2, 2)]


@pytest.mark.parametrize("column", ["Trip,2,1", "Departs,14:00,06:00"])
def test_a_route_that_is_reordered_is_named(read, column):
    heading, later, sooner = column.split(",")
    with pytest.warns(UserWarning, match="the rows were put in"):
        plan = read(f"Train,Silo,Port,{heading}\n1,2,2,{later}\n1,1,1,{sooner}")
    assert plan == [(1, 1, 1), (1, 2, 2)]


def test_the_plan_is_found_among_a_workbooks_sheets(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Silo", "Outbound"], ["Hill", 1]]:
        book.active.append(row)
    sheet = book.create_sheet("Week 2")
    for row in [("Train", "Silo", "Port"), *PLAN]:
        sheet.append(row)
    book.save(tmp_path / "plan.xlsx")
    assert read_plan(tmp_path / "plan.xlsx", PROBLEM) == PLAN


def test_a_result_follows_what_has_moved(read):
    moved = PROBLEM.replace(
        **{key: getattr(PROBLEM, key)[::-1] for key in ("ports", "trains", "silos")}
    )
    assert read(RESULT, moved) == [(2, 2, 2), (1, 1, 1), (2, 1, 1), (3, 2, 1)]
    fewer = PROBLEM.replace(trains=[{"name": "Long", "count": 1}, {"name": "Short", "count": 2}])
    with pytest.raises(InputError, match="no train 'Long 2' any more"):
        read(RESULT, fewer)


def test_names_that_are_numbers(read):
    problem = PROBLEM.replace(silos=[{"name": name, "inbound": 1, **TIMES} for name in "21"])
    assert read("train,silo,silo_name,port\n1,1,2,1", problem) == [(1, 1, 1)]
    with pytest.warns(UserWarning, match="read as a name"):
        assert read("train,silo,port\n1,1,1", problem) == [(1, 2, 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Train,Silo\n1,Bend\n1,Hill", "row 3: the port is missing, and 'Hill' delivers to 2"),
        ("Train,Silo,Port\n1,Hill,Wset", "row 2, column C: .* did you mean 'West'"),
        ("Train,Silo,Port\n4,Hill,West", "column A: there is no train '4'; use 1 to 3"),
        ("Train,Silo,Port\nLong,Hill,West", "say which, as in 'Long 1'"),
        ("Silo,Port\nHill,West", "no 'train' column"),
        ("Train,Silo,Port\n", "there are no trips"),
        ("1,2,1,2", "not a train, a silo and a port"),
        (TIMETABLE.replace("1,West", "2,West"), "port 2 is 'South', not 'West'"),
        ('{"timetable": [3]}', "no whole 'timetable'"),
        ("", "empty"),
    ],
)
def test_mistakes(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("text", ["Train,Port\n1,West\n", "Unit;From;To\n1;Hill;West\n"])
def test_a_plan_with_no_silo_column_is_told_so(read, text):
    with pytest.raises(InputError, match="there is no 'silo' column; head the columns"):
        read(text)
