"""`jaxce solve` and `jaxce evaluate`, as whole processes."""

import json
import os
import pty
import signal
import subprocess
import sys

import pytest

from tests import simpy_model
from tests.common import CONFIGS, fresh_environment, python, shipped

SMALL = CONFIGS / "paper-10-10.toml"


def command(*arguments):
    return python("-m", "jaxce", *arguments)


def test_the_summary_is_short_and_nothing_else_is_printed():
    done = command("solve", SMALL)
    assert (done.returncode, done.stderr) == (0, "")
    for words in ("153.36 h", "optimal", "Bottleneck", "Sequence"):
        assert words in done.stdout
    assert len(done.stdout.splitlines()) < 15


def test_json_holds_the_contract_and_evaluate_agrees():
    flags = "--method", "ce", "--iterations", 3, "--seed", 7, "--set", "trains.count=3"
    result = json.loads(command("solve", SMALL, *flags, "--samples", 500, "--json").stdout)
    assert (result["format"], result["seed"], result["evaluations"]) == (3, 7, 1500)
    assert (result["method"], result["stop_reason"]) == ("ce", "iterations")
    assert set(result["seconds"]) == {"total", "compile", "search"}
    assert result["problem"]["trains"]["available"] == [0, 4, 8]
    assert result["lower_bound"] <= result["span"]

    problem = shipped("paper-10-10").replace(**result["problem"])
    rows = simpy_model.simulate(problem, result["sequence"]).timetable
    more = {"port": 1, "tonnes": None}
    more |= {"silo_bay": 1, "port_bay": 1}
    for row in rows:  # nothing closes
        row.update(load_begins=row["load_start"], unload_begins=row["unload_start"])
    assert result["timetable"] == [{key: float(row[key]) for key in row} | more for row in rows]
    order = ",".join(map(str, result["sequence"]))
    scored = command("evaluate", SMALL, "--sequence", order, *flags[-2:], "--json")
    assert json.loads(scored.stdout)["timetable"] == result["timetable"]


def test_a_solve_from_a_given_order_shows_the_saving():
    order = ",".join("1" * 10 + "2" * 10)
    given = float(simpy_model.simulate(shipped("paper-10-10"), [1] * 10 + [2] * 10).span)
    assert f"{given - 153.36:.2f} h" in command("solve", SMALL, "--initial", order).stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "absent.toml"], "absent.toml"),
        (["solve", SMALL, "--elite", "3"], "--elite"),
        (["solve", SMALL, "--time-limit", "nan"], "--time-limit"),
        (["solve", SMALL, "--method", "fast"], "'exact'"),
        (["solve", SMALL, "--device", "tpu"], "use auto, cpu or gpu"),
        (["solve", SMALL, "--set", "port.unlaod=1"], "did you mean"),
        (["evaluate", SMALL, "--sequence", "1,2"], "needs 10"),
    ],
)
def test_bad_input_gets_one_line_without_importing_jax(arguments, words):
    done = python("-X", "importtime", "-m", "jaxce", *arguments)
    lines = done.stderr.splitlines()
    (message,) = (line for line in lines if not line.startswith("import time:"))
    assert (done.returncode, done.stdout) == (2, "")
    assert words in message
    assert not any(line.endswith(" jax") for line in lines)


def test_a_flag_of_another_method_gets_a_warning():
    done = command("solve", SMALL, "--samples", 100)
    assert (done.returncode, done.stderr.count("\n")) == (0, 1)
    assert "add --method ce" in done.stderr


def test_help_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "jaxce", "solve", "--help")
    assert "--time-limit" in done.stdout
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert not imported & {"jax", "numpy", "matplotlib", "jaxce.problem"}


def test_ctrl_c_on_a_terminal_prints_and_saves_the_best_so_far(tmp_path):
    flags = "--method", "ce", "--patience", "1000000000", "--time-limit", "300", "--json"
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "jaxce", "solve", SMALL, *flags, "--out", tmp_path],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=fresh_environment(TERM="xterm", COLUMNS="120"),
    )
    os.close(terminal)
    shown = b""
    while b"best 153.36" not in shown:
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    printed = json.loads(process.communicate()[0])
    os.close(screen)
    assert (process.returncode, printed["stop_reason"]) == (130, "interrupted")
    assert printed["span"] == 153.36
    assert json.loads((tmp_path / "result.json").read_text()) == printed
