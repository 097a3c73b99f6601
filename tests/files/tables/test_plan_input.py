"""A plan reads the same inline, as a table in any order, and as a stored result."""

import json

import openpyxl
import pytest

from jaxce import InputError, Problem, evaluate
from jaxce.files.store.plans import read_plan
from jaxce.files.store.tables import roster_csv, timetable_csv
from jaxce.values.derived import SECONDS_IN
from tests.random_stems import planned_stems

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
        "1,1,1\n3,2,2\n1,2,2\n2,1,2",
        "Week 2\n\nPort;Truck;Silo\nwest;Long 1;HILL\n;Short;Bend\n-;Train 1;2\n2;T2;Hill",
        "Train,Silo,Destination\n1,Hill,West\nShort 3,Bend,South\n1,Bend,South\n2,Hill,South",
    ],
)
def test_forms(read, text):
    assert read(text) == read_plan(text, PROBLEM) == PLAN


def test_a_timetable_keeps_its_departures_as_published(read):
    rows = [{**trip, "published": time} for trip, time in zip(TRIPS, (0, 0, 4, 5), strict=True)]
    assert read(TIMETABLE) == read_plan(TIMETABLE, PROBLEM) == rows


def test_departures_give_the_order_and_are_handed_on(read):
    text = "Train,Silo,To,Departs\n2,Hill,South,12 Jan 06:00\n1,Hill,West,11 Jan 06:00\n"
    text += "1,Bend,South,11 Jan 18:00\n3,Bend,South,11 Jan 07:00"
    timed = [trip | {"depart": time} for trip, time in zip(TRIPS, (6, 7, 18, 30), strict=True)]
    assert read(text) == read_plan(text, PROBLEM) == timed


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
    timed = [TRIPS[0] | {"depart": 6}, TRIPS[2] | {"depart": 14}]
    assert plan == ([(1, 1, 1), (1, 2, 2)] if heading == "Trip" else timed)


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
    for problem, plan in (PROBLEM, PLAN), (moved, [(2, 2, 2), (1, 1, 1), (2, 1, 1), (3, 2, 1)]):
        whole = [(*trip, None, None) for trip in plan]  # with no product, and no hold
        assert read(RESULT, problem) == read_plan(RESULT, problem) == whole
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


HELD = PROBLEM.replace(hold=True, start="2027-01-11T06:00:00", time_unit="min")


def times_in(plan):
    rows = (row if isinstance(row, dict) else {} for row in plan)
    return [row.get("not_before", row.get("depart")) for row in rows]


@pytest.mark.parametrize(
    ("heading", "first", "second", "times"),
    [
        ("Departs", "2027-01-11 07:00", "2027-01-12 06:30", [60, 1470]),
        ("Departs", "60", "24.5 h", [60, 1470]),
        ("Departs (h)", "1", "24.5", [60, 1470]),
        ("Departs", "", "12 Jan 06:30", [None, 1470]),
        ("Date,Time", "11 Jan,07:00", "12 Jan,06:30", [60, 1470]),
        ("Date", "11 Jan", "12 Jan", [0, 1080]),
        ("Not before", "", "1470.125", [None, 1470.125]),
        ("Hold until", "-", "12 Jan 06:30", [None, 1470]),
    ],
)
def test_times_to_leave(read, heading, first, second, times):
    plan = read(f"Train,Silo,Port,{heading}\n1,1,1,{first}\n1,2,2,{second}", HELD)
    assert times_in(plan) == times


@pytest.mark.parametrize(
    ("first", "second", "times"),
    [
        ("07:00", "18:00", [60, 720]),
        ("Mon 07:00", "Tue 06:30", [60, 1470]),
        ("Day 1 07:00", "Day 2 06:30", [60, 1470]),
    ],
)
def test_times_with_no_date_are_said_to_be_a_guess(read, first, second, times):
    with pytest.warns(UserWarning, match="the departures were taken as"):
        plan = read(f"Train,Silo,Port,Departs\n1,1,1,{first}\n1,2,2,{second}", HELD)
    assert times_in(plan) == times


@pytest.mark.filterwarnings("ignore:the plan. the trips were taken")
def test_a_time_that_cannot_be_kept_to_is_refused():
    with pytest.raises(InputError, match="'Departs' cannot be read: 'soon' is no date or time"):
        read_plan("Train,Silo,Port,Departs\n1,1,1,soon", HELD)


def test_a_timetables_own_times_count_only_with_hold(read):
    assert times_in(read(TIMETABLE, HELD)) == [0, 0, 4, 5]
    with pytest.raises(InputError, match=r"row 2, column E: this is not the time under 'depart'"):
        read("train,silo,port,depart,depart_at,unload_end\n1,1,1,0,2027-01-12 06:00,4", HELD)


NAMED = PROBLEM.replace(
    trains={"count": 3, "capacity": 10, "names": ["Bob", "1", "8101"]},
    silos=[
        {"name": "Hill", "outbound": 1, "load": 1, "inbound": 1, "tonnes": {"APW": 9, "Oats": 9}},
        {"name": "Bend", "outbound": 1, "load": 1, "inbound": 1, "tonnes": {"Oats": 9}},
    ],
    words={"train": "lorry", "silo": "face"},
)


@pytest.mark.parametrize(
    "text",
    [
        "Train,Silo,Port,Product\nbob,Hill,West,apw\n8101,Bend,South,Oats",
        "Lorry,Face,Dump,Grade\nBob,Hill,West,APW\n3,Bend,South,2",
        "Truck,Shovel,Dump,Material\nBob,Hill,West,APW\n3,Bend,South,Oats",
        "train,silo,port,product,train_name\n1,1,1,APW,Bob\n3,2,2,Oats,8101",
        "train,silo,port,product,under_way\n3,1,1,APW,True\nBob,1,1,APW,False\n3,2,2,Oats,",
        "Bob,1,1,APW\n3,2,2,Oats",
    ],
)
def test_products_and_own_names(read, text):
    assert read(text, NAMED) == [(1, 1, 1, "APW"), (3, 2, 2, "Oats")]


def test_a_trains_name_that_is_another_ones_number(read):
    with pytest.warns(UserWarning, match="'1' was read as the name of train 2"):
        assert read("Train,Silo,Port\n1,Bend,West", NAMED) == [(2, 2, 1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Train,Silo,Port\nBob,Hill,West",
            "row 2: the product is missing, and 'Hill' holds 'APW',",
        ),
        ("Train,Silo,Port,Product\nBob,Hill,West,Oat", "row 2, column D: .* did you mean 'Oats'"),
        (
            "Train,Silo,Port,Product\nBob,Bend,West,APW",
            "column D: 'Bend' holds no 'APW'; use 'Oats'",
        ),
        ("Train,Silo,Port\nBobb,Bend,West", "no train 'Bobb'; did you mean 'Bob'"),
        ("train,train_name,silo,port\n3,Bob,Bend,West", "train 3 is '8101', not 'Bob'"),
    ],
)
def test_mistakes_in_products_and_names(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, NAMED)


@pytest.mark.filterwarnings("ignore:.*the rows were put in the order of their trip numbers")
@pytest.mark.parametrize("hold", [False, True])
def test_the_tables_of_a_plan_with_ships_read_back(tmp_path, hold):
    for problem, plan in planned_stems(range(6)):
        problem = problem.replace(hold=hold)
        result = evaluate(problem, plan=plan)
        if hold:  # the last trip leaves later
            *others, last = result.timetable
            result = evaluate(problem, plan=[*others, last.replace(not_before=last.depart + 7.125)])
            assert any(trip.not_before for trip in result.timetable)
        for table in timetable_csv, roster_csv:
            (tmp_path / "plan.csv").write_bytes(table(result))
            again = evaluate(problem, plan=read_plan(tmp_path / "plan.csv", problem))
            if hold and table is roster_csv:  # whose dates are rounded to a second
                second = 1 / SECONDS_IN[problem.time_unit]
                for trip, old in zip(again.timetable, result.timetable, strict=True):
                    assert trip.unload_end == pytest.approx(old.unload_end, abs=second)
                    assert (trip.product, bool(trip.not_before)) == (
                        old.product,
                        bool(old.not_before),
                    )
            else:
                assert again.timetable == result.timetable
