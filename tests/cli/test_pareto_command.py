"""`jaxce pareto`, from a config to the timetable of a chosen point."""

import csv
import json
import sys

import pytest

import jaxce
from jaxce import cli, tradeoff
from tests.common import CONFIGS, python
from tests.simpy_model import simulate

CONFIG = """
name = "<script>Cañon"
start = 2027-01-11T06:00:00
port = { unload = 2.37 }
trains = { count = 3 }
silos = [
    { outbound = 5.74, load = 6.4, inbound = 7.97, trips = 4, due = 35 },
    { outbound = 9.52, load = 5.3, inbound = 12.46, trips = 3 },
    { outbound = 3.18, load = 7.1, inbound = 4.02, trips = 2, due = 20 },
]
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run `jaxce` in a folder that holds plan.toml; gives the exit status and both streams."""
    (tmp_path / "plan.toml").write_text(CONFIG, "utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os._exit", sys.exit)  # or `main` would end pytest itself

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["jaxce", *map(str, arguments)])
        monkeypatch.setattr("jaxce.cli.pareto.STARTED", tradeoff.time.monotonic())
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_the_table_shows_each_point_with_its_sequence(command):
    status, printed, errors = command("pareto", "plan.toml")
    assert (status, errors) == (0, "")
    problem = jaxce.load("plan.toml")
    rows = [line.split() for line in printed.split("\n\n")[1].splitlines()[1:]]
    assert len(rows) > 2 and f"exact front has {len(rows)} points" in printed
    for _, span, lateness, *_, sequence in rows:
        outcome = simulate(problem, list(map(int, sequence.split(","))))
        assert (float(span), float(lateness)) == (float(outcome.span), float(outcome.lateness))


def test_a_stored_front_gives_any_timetable_and_is_never_destroyed(command, tmp_path):
    out = tmp_path / "out"
    stored = json.loads(command("pareto", "plan.toml", "--out", out, "--json")[1])
    assert stored == json.loads((out / "pareto.json").read_text())
    assert (stored["format"], stored["status"]) == (1, "exact")
    assert list(chosen := stored["front"][1]) == ["span", "lateness", "sequence"]
    row = list(csv.DictReader((out / "front.csv").read_text().splitlines()))[1]
    assert (row["point"], float(row["lateness"])) == ("2", chosen["lateness"])
    assert "&lt;script&gt;Cañon" in (out / "report.html").read_text("utf-8")

    assert command("pareto", out, "--point", 2)[0] == 0
    point = json.loads((out / "point-2" / "result.json").read_text())
    assert {key: point[key] for key in chosen} == chosen
    assert "use 1 to" in command("pareto", out, "--point", 0)[2]
    assert "add --point" in command("pareto", out)[2]

    assert (
        "Moved"
        in command("pareto", "plan.toml", "--objectives", "delivery,span,lateness", "--out", out)[2]
    )
    assert json.loads((out / "earlier-1" / "pareto.json").read_text()) == stored
    assert (out / "earlier-1" / "point-2").is_dir() and not (out / "point-2").exists()
    assert command("report", out, "--format", "svg")[0] == 0
    assert "Delivery (hours)" in (out / "front.svg").read_text()


def test_ctrl_c_prints_and_saves_the_front_so_far(command, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(tradeoff.Run, "report", interrupt)
    status, printed, _ = command("pareto", "plan.toml", "--out", "out")
    assert status == 130 and "interrupted" in printed
    assert json.loads((tmp_path / "out" / "pareto.json").read_text())["status"] == "approximate"


@pytest.mark.parametrize(
    "change, words",
    [
        ({"format": 4}, "upgrade jaxce"),
        ({"front": []}, "damaged"),
        ({"front": [{"span": 1, "lateness": 1, "sequence": [1]}]}, "wrong trips"),
        ({"objectives": ["span", "queueing"]}, "a score is missing"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(command, tmp_path, change, words):
    stored = json.loads(command("pareto", "plan.toml", "--json")[1])
    (tmp_path / "pareto.json").write_text(json.dumps(stored | change))
    for arguments in ("report", "."), ("pareto", "pareto.json", "--point", 1):
        status, _, errors = command(*arguments)
        assert status == 2 and words in errors


@pytest.mark.parametrize(
    "flags, words",
    [(["--point", 1], "needs a stored front"), (["--point", 1, "--seed", 2], "leave out --seed")],
)
def test_a_point_needs_no_search(command, flags, words):
    status, _, errors = command("pareto", "plan.toml", *flags)
    assert status == 2 and words in errors


def test_lateness_without_due_dates_is_refused_before_jax_is_imported():
    arguments = "pareto", CONFIGS / "paper-50-50.toml", "--objectives", "span,lateness"
    done = python("-X", "importtime", "-m", "jaxce", *arguments)
    assert done.returncode == 2 and "--objectives: lateness needs due dates" in done.stderr
    assert "jaxlib" not in done.stderr


NETWORK = """
ports = [{ name = "West", unload = 3 }, { name = "East", unload = 2 }]
trains = [{ name = "Long", count = 3, capacity = 50 }]
[[silos]]
name = "Hill"
outbound = { West = 2, East = 5 }
inbound = { West = 3, East = 7 }
load = 2
tonnes = 200
due = 9
"""


@pytest.mark.parametrize(
    ("keys", "first", "card"),
    [("", "span", "Least span"), ('objective = "tonnes"\nuntil = 17', "tonnes", "Most tonnes")],
)
def test_a_networks_front_keeps_each_plan(command, tmp_path, keys, first, card):
    (tmp_path / "net.toml").write_text(keys + NETWORK)
    status, printed, errors = command(
        "pareto", "net.toml", "--objectives", f"{first},queueing", "--out", "out"
    )
    front = jaxce.load_result("out")
    assert (status, front.format, front.status) == (0, 3, "exact") and len(front.front) > 1
    assert "No plan can beat any of them" in printed and "Warning" not in errors
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert card in page and "Hill (" in page

    with (tmp_path / "out/front.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert last["plan"] in printed
    opened = json.loads(command("pareto", "out", "--point", last["point"], "--json")[1])
    typed = json.loads(command("evaluate", "net.toml", "--plan", last["plan"], "--json")[1])
    assert opened["timetable"] == typed["timetable"]
    assert (opened["value"], opened["queueing"]) == front.scores[-1]

    stored = json.loads(front.to_json())
    stored["front"][0]["plan"][0][0] = 9
    (tmp_path / "out/pareto.json").write_text(json.dumps(stored))
    status, _, errors = command("pareto", "out", "--point", 1)
    assert status == 2 and "damaged" in errors and "there is no train 9" in errors


@pytest.mark.parametrize(
    ("keys", "names", "message"),
    [
        ("", "tonnes,span", "moves the same tonnes"),
        ('objective = "tonnes"\nuntil = 17', "span,queueing", "name tonnes, and one or two"),
        ('objective = "tonnes"\nuntil = 17', "tonnes,lateness", "may leave any load behind"),
        ('objective = "tonnes"\nuntil = 2', "tonnes,span", "no trip can end by then"),
    ],
)
def test_tonnes_are_traded_only_where_they_can_differ(command, tmp_path, keys, names, message):
    (tmp_path / "net.toml").write_text(keys + NETWORK)
    status, _, errors = command("pareto", "net.toml", "--objectives", names)
    assert status == 2 and message in errors
