"""What `roll` writes can be corrected, saved by a spreadsheet, and planned again."""

import csv
import io
import re
from datetime import datetime

import pytest
from typer.testing import CliRunner

import jaxce
from jaxce import InputError, Problem
from jaxce.cli.app import app
from jaxce.cli.options import read_problem
from jaxce.files.cells.dates import is_day_first_near
from jaxce.files.store.plans import read_plan, read_start
from jaxce.files.store.tables import roster_csv, timetable_csv
from jaxce.report.words import changes
from tests.replanning.test_rolling import two_ships

HILL = {"name": "Hill", "outbound": 5, "load": 3, "inbound": 6, "tonnes": 3000}
OUTAGE = {"train": 1, "period": (1, 72)}


def week(**keys):
    """Train A leaves at 0, 16 and 32 h."""
    keys = {
        "start": datetime(2027, 2, 1),
        "port": {"unload": 2},
        "trains": {"count": 1, "capacity": 1000, "names": ["A"]},
        "silos": [HILL],
        **keys,
    }
    return jaxce.evaluate(Problem(**keys), plan=[(1, 1)] * 3)


def steady(problem, plan):
    return jaxce.solve(problem, initial=plan, change_cost=1, time_limit=1e-6)


def old_departures(result):
    return [trip.depart for trip in result.earlier if not trip.under_way]


@pytest.mark.parametrize("hold", [False, True])
def test_changes_are_measured_from_the_published_times_which_hold_no_train(hold, tmp_path):
    problem, _ = jaxce.roll(week(hold=hold), 10, tmp_path)
    plan = read_start(str(tmp_path / "plan.csv"), problem)
    assert changes.changes(steady(problem, plan)) == []
    new = steady(problem.replace(outages=[OUTAGE]), plan)
    assert (old_departures(new), changes.turnover(new).stay) == ([6, 22], 0)
    assert new.earlier_span is None
    assert "old finish" not in changes.finding(new)
    early = problem.replace(positions=[problem.positions[0].replace(time=1)])
    assert [trip.depart for trip in jaxce.evaluate(early, plan=plan).timetable] == [0, 3, 19]


@pytest.mark.filterwarnings("ignore:.*cannot leave until")
@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("table", [timetable_csv, roster_csv])
def test_a_timetable_gives_the_old_departures(hold, table, tmp_path):
    old = week(hold=hold)
    (tmp_path / "old.csv").write_bytes(table(old))
    problem = old.problem.replace(outages=[OUTAGE])
    new = steady(problem, read_start(str(tmp_path / "old.csv"), problem))
    assert old_departures(new) == [0, 16, 32]


def test_a_plan_with_no_departures_says_so():
    with pytest.warns(UserWarning, match="no departure for 3 of its 3 trips"):
        steady(week().problem, [(1, 1)] * 3)


def test_a_departure_that_cannot_be_kept_is_given_as_a_date():
    plan = [(1, 1), (1, 1, 1, None, 12), (1, 1)]
    with pytest.warns(UserWarning, match="until 2027-02-01 16:00, and was given 2027-02-01 12:00"):
        jaxce.evaluate(week(hold=True).problem, plan=plan)


def test_a_default_due_follows_a_corrected_arrival():
    problem, plan = jaxce.roll(two_ships(), 7.5)
    assert [ship.due for ship in problem.ships] == [2.5, None, None]  # the first is part loaded
    ann, bea, cat = problem.ships
    later = problem.replace(ships=[ann, bea, cat.replace(arrives=cat.arrives + 10)])
    assert jaxce.evaluate(later, plan=plan).ships[2].late == 0


def test_what_a_position_overrides_is_said(tmp_path):
    problem = Problem(
        ports=[{"name": name, "unload": 2} for name in ("West", "East", "South")],
        trains={"count": 2, "capacity": 1000, "names": ["A", "B"], "port": "West", "available": 1},
        silos=[HILL],
    )
    old = jaxce.evaluate(problem, plan=[(1, 1, 2), (2, 1, 3), (1, 1, 2)])
    jaxce.roll(old, 25, tmp_path)
    config = tmp_path / "plan.toml"
    assert jaxce.load(config).trains.port == "East"  # and with no warning
    for change, said in [
        ("trains.available=48", r"for train 'A', .* give it an outage"),
        ("trains.B.available=48", r"for train 'B', .*\(positions.2.time\)"),
        ("trains.port=South", r"for train 'A', .*\(positions.1.port\)"),
    ]:
        with pytest.warns(UserWarning, match=said):
            read_problem(config, [change])
    config.write_text(config.read_text().replace('port = "East"', 'port = "West"', 1))
    with pytest.warns(UserWarning, match=r"trains\.port: this is ignored for train 'A'"):
        jaxce.load(config)


@pytest.mark.parametrize("now", [35, 99])
def test_a_job_with_no_trips_left_has_its_tables_and_takes_the_next_ship(now, tmp_path):
    (tmp_path / "result.json").write_text(two_ships().to_json())
    with pytest.warns(UserWarning, match="add the next ships"):
        CliRunner().invoke(app, ["roll", str(tmp_path), "--now", str(now), "--out", str(tmp_path)])
    assert {"silos.csv", "ports.csv", "positions.csv"} < {path.name for path in tmp_path.iterdir()}
    stem = tmp_path / "stem.csv"
    ship = {"Name": "Dot", "Arrives": 50, "Product": "APW", "Cargo": 1200, "Demurrage": 30000}
    with stem.open("a", newline="") as file:
        csv.DictWriter(file, stem.read_text().splitlines()[0].split(",")).writerow(ship)
    problem = jaxce.load(tmp_path / "plan.toml")
    with pytest.warns(UserWarning, match="it has no trips, so the search starts afresh"):
        new = steady(problem, read_start(str(tmp_path / "plan.csv"), problem))
    assert len(new.timetable) == 1  # since 300 t were left in store


def test_a_cycle_with_no_trips_left_takes_more_grain(tmp_path):
    (tmp_path / "result.json").write_text(week().to_json())
    with pytest.warns(UserWarning, match="nothing to schedule"):
        CliRunner().invoke(app, ["roll", str(tmp_path), "--now", "99", "--out", str(tmp_path)])
    problem = read_problem(tmp_path / "plan.toml", ["silos.Hill.tonnes=1000"])
    with pytest.warns(UserWarning, match="starts afresh"):
        assert steady(problem, read_start(str(tmp_path / "plan.csv"), problem)).span == 16


@pytest.mark.parametrize(("tonnes", "train"), [(300, 1), (1300, 2)])
def test_a_train_that_would_find_less_than_its_min_load_is_refused(tonnes, train):
    with pytest.raises(InputError, match=f"positions.{train}.silo: .* only 300 t at 'Hill'"):
        Problem(
            port={"unload": 2},
            trains={"count": 2, "capacity": 1000, "min_load": 500},
            silos=[{**HILL, "tonnes": tonnes}, {**HILL, "name": "Dale"}],
            positions=[
                {"train": number, "stage": "outbound", "time": 2, "silo": "Hill"}
                for number in (1, 2)
            ],
        )


@pytest.mark.parametrize(("order", "form"), [("day", r"\2/\1/2027"), ("month", r"\1/\2/2027")])
@pytest.mark.parametrize("heading", ["Published", "Not before", "Departs"])
def test_the_tables_survive_a_spreadsheet(order, form, heading, tmp_path):
    old = week(start=datetime(2027, 2, 3), silos=[{**HILL, "open": (5, 24), "due": 40}], hold=True)
    problem, _ = jaxce.roll(old, 20, tmp_path)
    assert "05:00-24:00" in (tmp_path / "silos.csv").read_text()
    for path in tmp_path.glob("*.csv"):
        text = re.sub(r"2027-0(\d)-0(\d)", form, path.read_text())
        path.write_text(text.replace("Published", heading))
    with pytest.warns(UserWarning, match=f"were read {order} first"):
        assert jaxce.load(tmp_path / "plan.toml") == problem
    with pytest.warns(UserWarning, match=f"were read {order} first"):
        (row,) = read_plan(str(tmp_path / "plan.csv"), problem)
    assert list(row.values())[-1] == old.timetable[2].depart - 20


@pytest.mark.parametrize(
    ("typed", "order"), [("03/02/2027", True), ("02/03/2027", False), ("03/04/2027", None)]
)
def test_only_a_reading_that_is_clearly_nearer_is_taken(typed, order):
    assert is_day_first_near([typed], datetime(2027, 2, 10)) is order


def test_the_result_from_before_a_roll_points_to_its_plan():
    problem, _ = jaxce.roll(old := week(), 20)
    for given in {"initial": old, "change_cost": 1}, {"keep": old, "now": 1}:
        with pytest.raises(InputError, match=r"begins before the config.*--initial plan\.csv"):
            jaxce.solve(problem, **given)
    problem, _ = jaxce.roll(old := week(start=None), 20)
    with pytest.warns(UserWarning, match=r"--initial plan\.csv|finds 'Hill' empty") as said:
        jaxce.solve(problem, initial=old, time_limit=1e-6)
    assert "other positions" in str(said[0].message)


def test_a_roster_has_no_times_for_what_had_passed():
    problem, plan = jaxce.roll(week(), 10)
    roster = roster_csv(jaxce.evaluate(problem, plan=plan)).decode()
    first, second, _ = csv.DictReader(io.StringIO(roster))
    assert [first[key] for key in ("depart_at", "arrive_silo_at", "load_end_at")] == [""] * 3
    assert first["arrive_port_at"] == "2027-02-01 14:00:00"
    assert second["depart_at"] == "2027-02-01 16:00:00"
