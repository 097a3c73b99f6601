"""What an earlier release stored still opens whole. Never edit the files in released/."""

import json
import pickle
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import jaxce
from jaxce.cli.app import app
from jaxce.sweeps.whatif import load_ranking

FORMAT_1 = Path(__file__).parent / "released" / "format-1"
FORMAT_2 = FORMAT_1.with_name("format-2")


def holds(now, stored):
    """Whether `now` has all that was `stored`; it may have gained keys."""
    if isinstance(stored, dict):
        return all(holds(now[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(now) == len(stored) and all(map(holds, now, stored))
    return now == stored


@pytest.mark.parametrize(
    ("name", "read"), [("result", jaxce.load_result), ("pareto", jaxce.load_result)]
)
def test_a_result_and_a_front_open_whole(name, read):
    path = FORMAT_1 / f"{name}.json"
    assert holds(json.loads(read(path).to_json()), json.loads(path.read_text()))


def test_a_config_gives_the_same_problem_and_timetable():
    stored, problem = jaxce.load_result(FORMAT_1), jaxce.load(FORMAT_1 / "plan.toml")
    assert problem == stored.problem.replace(search=jaxce.Search())
    assert jaxce.evaluate(problem, stored.sequence).timetable == stored.timetable


@pytest.mark.parametrize("samples", [FORMAT_1, FORMAT_2])
def test_a_sweep_folder_resumes_with_nothing_to_run(tmp_path, samples):
    folder = shutil.copytree(samples / "sweep", tmp_path / "sweep")
    before = {path: path.read_bytes() for path in folder.glob("runs/*/*")}
    command = ["sweep", str(samples / "sweep.toml"), "--out", str(folder)]
    assert CliRunner().invoke(app, command, catch_exceptions=False).exit_code == 0
    assert {path: path.read_bytes() for path in folder.glob("runs/*/*")} == before
    assert len(before) == 2


@pytest.mark.parametrize("name", ["result", "replan"])
def test_a_networks_result_opens_whole_and_scores_the_same(name):
    stored = jaxce.load_result(path := FORMAT_2 / f"{name}.json")
    assert holds(json.loads(stored.to_json()), json.loads(path.read_text()))
    assert jaxce.evaluate(stored.problem, plan=stored).timetable == stored.timetable


def test_a_networks_config_and_ranking_open_whole():
    assert jaxce.load(FORMAT_2 / "network.toml") == jaxce.load_result(FORMAT_2).problem
    stored = json.loads((FORMAT_2 / "whatif.json").read_text())
    assert holds(json.loads(load_ranking(FORMAT_2).to_json()), stored)


def test_pickles_load_whole():
    values = pickle.loads((FORMAT_2 / "values.pickle").read_bytes())
    for name in "format-1/result", "format-1/pareto", "format-2/result", "format-2/replan":
        assert values[name] == jaxce.load_result(FORMAT_1.parent / f"{name}.json")
    assert values["interrupted"].result == values["format-2/result"]
    port, silo, trains, outage, delays, _ = values["parts"]
    problem = values["format-2/result"].problem
    assert (port, silo, trains) == (problem.ports[0], problem.silos[0], problem.trains)
    assert {type(part).__module__ for part in (port, silo, outage, delays)} == {"jaxce.problem"}
