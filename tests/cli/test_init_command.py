"""`jaxce init` writes a working example and never overwrites."""

import re

import pytest
from typer.testing import CliRunner

from jaxce import InputError, load
from jaxce.cli.app import app


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(*path):
    return CliRunner().invoke(app, ["init", *path], catch_exceptions=False).output


@pytest.mark.parametrize(
    ("path", "config"),
    [([], "plan.toml"), (["new/farm"], "new/farm/plan.toml"), (["wheat.toml"], "wheat.toml")],
)
def test_the_sample_loads_and_the_next_command_names_it(path, config):
    assert f"jaxce solve {config} --out" in init(*path)
    assert load(config).trips == (10, 6, 4)


def test_the_commented_settings_work(tmp_path):
    init()
    config = tmp_path / "plan.toml"
    config.write_text(re.sub(r"(?m)^# (\w+ =)", r"\1", config.read_text()))
    port = load(config).port
    assert (port.bays, port.open, port.closed) == (2, (6, 22), ((54, 66),))


@pytest.mark.parametrize("name", ["plan.toml", "silos.csv"])
def test_nothing_is_written_if_a_file_exists(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        init()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_a_file_in_place_of_the_folder(tmp_path):
    (tmp_path / "farm").write_text("mine")
    with pytest.raises(InputError, match="cannot make this folder"):
        init("farm")


@pytest.mark.parametrize(
    ("arguments", "config"),
    [
        (["--network"], "network.toml"),
        (["new/wheat.xlsx"], "new/wheat.toml"),
        (["wheat.toml", "--network"], "wheat.toml"),
    ],
)
def test_a_network_in_a_workbook(tmp_path, arguments, config):
    assert f"jaxce solve {config} --out" in init(*arguments)
    problem = load(config)
    assert [len(part) for part in (problem.silos, problem.ports, problem.trains)] == [4, 2, 2]
    assert (problem.silos[1].rate, problem.outages[0].period) == ((1000, 400), (78, 102))
    file = tmp_path / config
    file.write_text(re.sub(r"(?m)^# (\w+ =|\[)", r"\1", file.read_text()))
    assert (load(config).until, load(config).delays.load) == (120, 0.2)


@pytest.mark.parametrize("arguments", [[], ["--network"], ["--ships"]])
def test_trains_may_be_held(tmp_path, arguments):
    init("mine.toml", *arguments)
    assert load("mine.toml").hold


def test_ships_in_a_workbook(tmp_path):
    assert "jaxce solve ships.toml --out" in init("--ships")
    problem = load("ships.toml")
    assert (problem.objective, problem.trains[1].names) == ("cost", ("S1", "S2"))
    assert problem.ships[0].cargo == {"Wheat": 22000, "Barley": 8000}
    assert problem.ports[0].stock == {"Wheat": 8000, "Barley": 3000}
    file = tmp_path / "ships.toml"
    file.write_text(re.sub(r"(?m)^# (\w+ =|\[)", r"\1", file.read_text()))
    assert (load(file).objective, load(file).delays.load) == ("lateness", 0.2)
