"""Results and timetables are stored without loss, and never at the cost of earlier files."""

import csv
import errno
import json
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import given

from jaxce import InputError, evaluate, load_result
from jaxce.files.store.folder import LOCK
from jaxce.files.store.plans import read_plan
from jaxce.files.store.results import store_result
from jaxce.files.store.tables import to_csv
from jaxce.values.clock import clock_time
from tests.sample_results import named, network, searched, worked
from tests.strategies import examples, scheduled_problems


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def contents(folder):
    files = (path for path in folder.iterdir() if path.is_file() and path.name != LOCK)
    return {path.name: path.read_bytes() for path in files}


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "\r=1"])
def test_text_that_looks_like_a_formula_is_marked_as_text(tmp_path, text):
    (tmp_path / "t.csv").write_bytes(to_csv([text], [[text]]))
    assert rows(tmp_path / "t.csv") == [[f"'{text}"]] * 2


def test_other_cells_are_left_alone(tmp_path):
    row = [-1.5, 0.1 + 0.2, None, 'a, "b"\nc', datetime(2027, 1, 11, 6)]
    (tmp_path / "t.csv").write_bytes(to_csv("abcde", [row]))
    assert (tmp_path / "t.csv").read_bytes() == (
        b'a,b,c,d,e\r\n-1.5,0.30000000000000004,,"a, ""b""\nc",2027-01-11 06:00:00\r\n'
    )


def test_the_timetable_has_the_times_and_then_the_dates(tmp_path):
    store_result(worked(), tmp_path)
    header, _, second = rows(tmp_path / "timetable.csv")
    times = [
        "depart", "arrive_silo", "load_start", "load_end", "arrive_port", "unload_start",
        "unload_end",
    ]  # fmt: skip
    assert header == ["trip", "train", "silo", "silo_name", *times, *(f"{t}_at" for t in times)]
    assert second[:4] == ["2", "2", "1", "Farm"]
    assert list(map(float, second[4:11])) == [0, 2, 17, 20, 21, 21, 23]
    assert (second[11], second[-1]) == ("2027-01-11 14:00:00", "2027-01-12 13:00:00")


def test_names_in_the_timetable_stay_text_in_excel(tmp_path):
    store_result(named(), tmp_path)
    assert (tmp_path / "timetable.csv").read_bytes().startswith(b"\xef\xbb\xbftrip,")
    header, *trips = rows(tmp_path / "timetable.csv")
    assert header[-1] == "unload_end"
    assert [trip[3] for trip in trips] == ["<script>", "'=1+1", "[red]", "$x$", "Cañon"]


@pytest.mark.parametrize(
    ("unit", "time", "expected"),
    [
        ("h", 19 / 3, "2027-01-11 20:20:00"),
        ("d", 1.5, "2027-01-13 02:00:00"),
        ("min", 0.999, "2027-01-11 14:01:00"),
        ("s", 61, "2027-01-11 14:01:01"),
        ("d", 10**9, "9999-12-31 00:00:00"),
    ],
)
def test_dates_are_read_off_the_clock_of_start(unit, time, expected):
    problem = worked(time_unit=unit, start="2027-01-11T14:00:00+10:00").problem
    assert str(clock_time(problem, time)) == expected


@examples(25)
@given(scheduled_problems())
def test_a_stored_result_reads_back_equal(tmp_path_factory, case):
    folder, result = tmp_path_factory.mktemp("stored"), evaluate(*case)
    store_result(result, folder)
    assert load_result(folder) == result


def test_a_result_that_powershell_redirected_is_read(tmp_path):
    result = searched(named())
    (tmp_path / "mine.json").write_text(result.to_json(), encoding="utf-16")
    assert load_result(str(tmp_path / "mine.json")) == result


def test_earlier_results_are_kept_and_other_files_stay(tmp_path):
    mine = {"notes.txt": b"mine", "gantt-final.png": b"mine too"}
    for name, content in {**mine, "gantt-02.svg": b"old"}.items():
        (tmp_path / name).write_bytes(content)
    assert store_result(worked(), tmp_path) == tmp_path / "earlier-1"
    first = contents(tmp_path)
    assert store_result(named(), tmp_path) == tmp_path / "earlier-2"
    assert contents(tmp_path / "earlier-1") == {"gantt-02.svg": b"old"}
    assert contents(tmp_path / "earlier-2") | mine == first
    assert mine.items() <= contents(tmp_path).items()
    assert load_result(tmp_path).problem == named().problem


def test_nothing_moves_while_a_file_is_held_open(tmp_path, monkeypatch):
    assert store_result(worked(), tmp_path) is None
    before, rename = contents(tmp_path), Path.rename

    def as_on_windows(path, target):
        if path.name == "timetable.csv":
            raise PermissionError(13, "in use")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    with pytest.raises(InputError, match=r"timetable\.csv.*close any program"):
        store_result(named(), tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("content", [b"", b'{"format": 1, "span"', b"[]", b"{}", b"\xff\x00\xd8"])
def test_a_file_that_is_no_result_is_called_damaged(tmp_path, content):
    (tmp_path / "result.json").write_bytes(content)
    with pytest.raises(InputError, match=r"result\.json: damaged.*restore a copy"):
        load_result(tmp_path)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda stored: stored.update(format=99, more=1), "format 99.*upgrade jaxce"),
        (lambda stored: stored.pop("span"), "damaged.*span"),
        (lambda stored: stored.update(span=99), "damaged.*span"),
        (lambda stored: stored.update(lower_bound=99), "damaged.*lower_bound"),
        (lambda stored: stored.update(queueing=float("nan")), "damaged.*queueing"),
        (lambda stored: stored["timetable"].pop(), "damaged.*timetable"),
        (lambda stored: stored["timetable"][1].update(train=7), r"damaged.*timetable\.2"),
        (lambda stored: stored["timetable"][0].update(depart=5), r"damaged.*timetable\.1"),
        (lambda stored: stored.update(bottleneck={"resource": "silo"}), "damaged.*bottleneck"),
        (lambda stored: stored["snapshots"][0].update(probabilities=[]), "damaged.*snapshots"),
    ],
)
def test_an_edited_result_is_refused_with_the_place(tmp_path, edit, message):
    stored = json.loads(searched(worked()).to_json())
    edit(stored)
    (tmp_path / "result.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=message):
        load_result(tmp_path)


@pytest.mark.filterwarnings("ignore:.*roster.csv. the rows were put in the order of their trip")
@pytest.mark.parametrize("file", ["timetable.csv", "roster.csv"])
@pytest.mark.parametrize("start", [None, "2027-01-11T06:00:00"])
def test_a_network_reads_back_from_each_of_its_files(tmp_path, file, start):
    store_result(result := network(start=start), tmp_path)
    assert load_result(tmp_path) == result
    plan = read_plan(tmp_path / file, result.problem)
    assert evaluate(result.problem, plan=plan).timetable == result.timetable


def test_a_network_has_ports_tonnes_and_kinds_in_its_tables(tmp_path):
    store_result(network(), tmp_path)
    header, *trips = rows(tmp_path / "timetable.csv")
    assert header[10:] == ["unload_end", "port", "port_name", "tonnes", "kind"]
    assert trips[2][10:] == ["16.0", "3", "East", "30.0", "Long"]
    assert [row[:5] for row in rows(tmp_path / "roster.csv")] == [
        ["train", "kind", "trip", "origin", "depart"],
        ["1", "Long", "1", "Depot", "0.0"],
        ["1", "Long", "3", "West", "8.0"],
        ["2", "Short", "2", "Depot", "0.0"],
    ]


@pytest.mark.parametrize(
    ("edit", "place"),
    [
        (lambda stored: stored.update(value=180, bound=180), "value"),
        (lambda stored: stored.update(bound=149), "bound"),
        (lambda stored: stored.update(objective="lateness"), "objective"),
        (lambda stored: stored["timetable"][0].update(port=4), r"timetable\.1"),
        (lambda stored: stored["timetable"][2].update(tonnes=31), "timetable"),
        (lambda stored: stored.update(bottleneck={"resource": "port", "port": 4}), "bottleneck"),
    ],
)
def test_an_edited_network_is_refused_with_the_place(tmp_path, edit, place):
    stored = json.loads(network(objective="tonnes", until=10).to_json())
    edit(stored)
    (tmp_path / "result.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=f"damaged.*{place}"):
        load_result(tmp_path)


def test_a_full_disk_is_called_full(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match=r"No space left on device\); make room on that disk"):
        store_result(worked(), tmp_path)
