"""`roll` writes a problem and a plan that give the rest of the old timetable."""

import csv
import warnings
from datetime import datetime

import pytest
from typer.testing import CliRunner

import jaxce
from jaxce import InputError
from jaxce.cli.app import app
from jaxce.files.store.plans import read_plan
from jaxce.result import TIMES
from tests.common import shipped
from tests.simpy_positions import KINDS, random_result, random_time


def rest_of(result, now):
    """By train, the trips that have not ended by `now`, with their times counted from then."""
    left = [x for x in result.timetable if x.unload_end > now or x.depart >= now]
    left.sort(key=lambda trip: trip.train)
    times = [max(getattr(trip, name) - now, 0) for trip in left for name in TIMES]
    facts = [(x.train, x.silo, x.port, x.product, x.tonnes, x.after_until) for x in left]
    bays = [(x.load_end > now and x.silo_bay, x.unload_end > now and x.port_bay) for x in left]
    return facts, bays, times


def check_rolling(result, now, folder):
    """Through the files. Gives the new result, or None if no work is left."""
    # Random problems have odd hours and prices, of which the readers warn.
    with warnings.catch_warnings(action="ignore"):
        try:
            problem, plan = jaxce.roll(result, now, folder)
        except InputError as error:
            assert any(words in str(error) for words in ("nothing to schedule", "has sailed"))
            assert result.ships or not rest_of(result, now)[0]
            return None
        assert jaxce.load(folder / "plan.toml") == problem
        rolled = jaxce.evaluate(problem, plan=read_plan(str(folder / "plan.csv"), problem))
        assert rolled.timetable == jaxce.evaluate(problem, plan=plan).timetable
    (facts, bays, times), found = rest_of(result, now), rest_of(rolled, 0)
    assert found[:2] == (facts, bays)
    assert found[2] == pytest.approx(times, abs=1e-9, rel=0)
    ships = {ship.name: ship for ship in result.ships}
    for ship in rolled.ships:
        was = ships.pop(ship.name)
        assert (ship.sails, ship.late) == pytest.approx((was.sails - now, was.late), abs=1e-9)
    second = 1 / {"h": 3600, "min": 60}[problem.time_unit] if ships else 0
    assert all(ship.sails < now + second for ship in ships.values())
    return rolled


@pytest.mark.parametrize("kind", KINDS)
def test_rolling_and_rolling_again_gives_the_rest_of_the_timetable(kind, tmp_path):
    checked = 0
    for seed in range(200, 206):
        result = random_result(seed, kind)
        for day in "12":
            now = result and random_time(result, seed)
            result = result and check_rolling(result, now, tmp_path / f"{seed}-{day}")
            checked += bool(result)
    assert checked >= 6


def test_loads_aboard_fit_a_store_with_no_limit_on_the_finest_grid(tmp_path):
    assert check_rolling(random_result(106, "ships"), 12.054, tmp_path)


def two_ships():
    """The first loads from 6 h to 16 h. The second load waits until 11 h for its room."""
    problem = jaxce.Problem(
        start=datetime(2027, 1, 11),
        ports=[{"name": "West", "unload": 1, "ship_rate": 100, "storage": 1500}],
        trains={"count": 2, "capacity": 1000, "cost": 700, "names": ["Ada", "=Bo"]},
        silos=[{"name": "Farm", "outbound": 2, "load": 1, "inbound": 2, "tonnes": {"APW": 9000}}],
        ships=[
            {"name": name, "arrives": at, "cargo": {"APW": cargo}, "demurrage": 30000}
            for name, at, cargo in (("Ann", 0, 1000), ("Bea", 20, 1000), ("Cat", 40, 700))
        ],
    )
    return jaxce.evaluate(problem, plan=[(1, 1), (2, 1), (1, 1)])


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_the_command_writes_tables_with_dates_names_and_what_is_in_store(tmp_path):
    (tmp_path / "result.json").write_text(two_ships().to_json())
    out = tmp_path / "day"
    command = ["roll", str(tmp_path), "--now", "11 Jan 2027 07:30", "--out", str(out)]
    said = CliRunner().invoke(app, command, catch_exceptions=False).stdout
    assert "Trips under way: 2. Trips yet to leave: 0." in said
    assert [(x["Stage"], x["Time"]) for x in table(out / "positions.csv")] == [
        ("outbound", "2027-01-11 08:00:00"),
        ("at port", "2027-01-11 06:00:00"),
    ]
    assert [(x["Name"], x["Cargo"]) for x in table(out / "stem.csv")] == [
        ("Ann", "850"),
        ("Bea", "1000"),
        ("Cat", "700"),
    ]
    assert table(out / "ports.csv")[0]["Stock"] == "850"
    assert table(out / "silos.csv")[0]["Tonnes"] == "7000"


def test_no_file_is_ever_replaced(tmp_path):
    result = two_ships()
    jaxce.roll(result, 1, tmp_path)
    jaxce.roll(result, 1, tmp_path)  # which finds just what it would write
    (tmp_path / "plan.toml").unlink()
    (tmp_path / "silos.csv").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=r"silos\.csv: this exists already, so nothing was"):
        jaxce.roll(result, 1, tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_text_that_a_table_would_misread_is_kept_in_the_config(tmp_path):
    names = ["Total", 'A "b", c\u00a0d', "2"]
    problem = shipped("gen-3s-5t-60")
    silos = [silo.replace(name=name) for silo, name in zip(problem.silos, names, strict=True)]
    result = jaxce.solve(problem.replace(silos=silos), time_limit=1e-6)
    assert check_rolling(result, 50, tmp_path).problem.silo_names == tuple(names)


def test_what_cannot_be_carried_over_is_said():
    silo = {"outbound": 2, "load": 1, "inbound": 2, "trips": 2, "due": 3, "open": (1, 20)}
    problem = jaxce.Problem(port={"unload": 1}, trains={"count": 1}, silos=[silo])
    with pytest.warns(
        UserWarning, match="made-up date|the due date has passed at 'Silo 1'"
    ) as said:
        rolled, _ = jaxce.roll(jaxce.evaluate(problem, [1, 1]), 4.5)
    assert (len(said), f"{rolled.start:%H:%M}", rolled.silos[0].due) == (2, "04:30", 0)
    shift = problem.replace(objective="tonnes", until=9, trains={"count": 1, "capacity": 5})
    with pytest.raises(InputError, match="now: the shift ends at 9 h"):
        jaxce.roll(jaxce.evaluate(shift, plan=[(1, 1)]), 9)
