"""A sequence reads the same inline, as a list in a file, as a table and as a stored result."""

import json

import openpyxl
import pytest

from jaxce import InputError, Problem
from jaxce.files.store.plans import read_sequence


def problem_of(trips):
    times = {"outbound": 1, "load": 1, "inbound": 1}
    silos = [{"name": name, "trips": count, **times} for name, count in trips.items()]
    return Problem(port={"unload": 1}, trains={"count": 2}, silos=silos)


PROBLEM = problem_of({"Cañon": 2, "Hill, East": 1, "=1+1": 1})
ORDER = [1, 2, 3, 1]
TIMETABLE = """trip,train,silo,silo_name,depart
1,1,1,Cañon,0
2,2,2,"Hill, East",0
3,1,3,'=1+1,4.5
4,2,1,Cañon,5
"""
LISTS = [
    "1,2,3,1",
    " 1, 2, 3, 1,",
    "1 2 3 1",
    "1;2;3;1",
    "[1, 2, 3, 1]",
    "[1 2\n 3 1]",
    "1.0\n2.0\n\n3.0\n1.0\n",
    'cañon, "Hill, East", =1+1, 1',
    "Cañon;Hill, East;=1+1;Can\u0303on",
    "# my order\nCañon\nHill, East\n=1+1\nCañon",
    json.dumps(["Cañon", "Hill, East", "=1+1", "Cañon"]),
]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", problem=PROBLEM):
        (tmp_path / "order.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
        return read_sequence(str(tmp_path / "order.txt"), problem)

    return read


@pytest.mark.parametrize("text", LISTS)
def test_inline(text):
    assert read_sequence(text, PROBLEM) == ORDER


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        *LISTS,
        TIMETABLE,
        "Silo\n1\n2\n3\n1",
        "Silo\nCañon\nHill, East\n=1+1\nCañon",
        "Week 2\n\nDay;Silo name\nMon;Cañon\nMon;Hill, East\nTue;=1+1\nTue;Cañon",
        '{"format": 1, "sequence": [1, 2, 3, 1]}',
        '{"format": 2, "sequence": [1, 2, 3, 1]}',
    ],
)
def test_files(read, text, encoding):
    assert read(text, encoding) == ORDER


@pytest.mark.parametrize("header", [[], [["Silo", "Notes"]]])
def test_a_workbook(tmp_path, header):
    book = openpyxl.Workbook()
    for row in [*header, ["Cañon"], [2], [3.0], [1]]:
        book.active.append(row)
    book.save(tmp_path / "order.xlsx")
    assert read_sequence(str(tmp_path / "order.xlsx"), PROBLEM) == ORDER


def test_a_sorted_timetable_goes_back_to_trip_order(read):
    header, *rows = TIMETABLE.splitlines()
    with pytest.warns(UserWarning, match="order of their trip numbers"):
        assert read("\n".join([header, *reversed(rows)])) == ORDER


def test_a_result_follows_silos_that_have_moved(read):
    stored = json.dumps({"sequence": [1, 1, 2], "problem": {"silos": [{"name": n} for n in "AB"]}})
    assert read(stored, problem=problem_of({"B": 1, "A": 2})) == [2, 2, 1]


def test_names_that_are_numbers():
    assert read_sequence("102,101", problem_of({"101": 1, "102": 1})) == [2, 1]
    assert read_sequence("2,2,1", problem_of({"2": 2, "1": 1})) == [1, 1, 2]
    with pytest.warns(UserWarning, match="read as silo numbers"):
        assert read_sequence("2,1", problem_of({"2": 1, "1": 1})) == [2, 1]


def test_a_long_inline_sequence_is_not_taken_for_a_path():
    problem = problem_of({"A": 50_000, "B": 50_000})
    assert read_sequence("1,2," * 50_000, problem) == [1, 2] * 50_000
    with pytest.raises(InputError, match="has 5000 and needs 50000"):
        read_sequence("1,2," * 5000, problem)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the sequence is empty"),
        ("1,2,3", "'Cañon' has 1 and needs 2"),
        ("0,1,2,0", "trip 1: there is no silo '0'; use 1 to 3"),
        ("1,Canon", "trip 2: .* did you mean 'Cañon'"),
        ("absent.txt", "absent.txt: there is no such file"),
    ],
)
def test_inline_mistakes(text, message):
    with pytest.raises(InputError, match=message):
        read_sequence(text, PROBLEM)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1\n2\n7\n1", "order.txt, line 3: trip 3: there is no silo '7'"),
        (TIMETABLE.replace("4,2,1", "4,2,2"), "row 5, column C: silo 2 is 'Hill, East', not"),
        ('{"format": 99, "sequence": []}', "order.txt: format 99 is newer"),
        ('{"sequence": [1, 2', "JSON is damaged"),
        ('{"front": []}', "no 'sequence' list"),
    ],
)
def test_file_mistakes(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
