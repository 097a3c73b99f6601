"""`whatif` ranks the obvious changes, and each can be made again with `--set`."""

import json
import re
from datetime import datetime

import pytest
from typer.testing import CliRunner

import jaxce
from jaxce import Port, Problem, Silo, Trains
from jaxce.cli.app import app
from jaxce.files.config.overrides import override, parse_assignments
from jaxce.report.words.comparisons.whatif import summary
from jaxce.sweeps import local
from jaxce.sweeps.changes import Idea, ideas, most_ideas
from jaxce.sweeps.whatif import rank, study
from jaxce.values.parts import recurring_hours
from tests.common import ROOT
from tests.simpy_network import best_value
from tests.sweeping import problem as small_cycle
from tests.sweeping import stored

NETWORK = Problem(
    ports=[Port(name="West", unload=2)],
    trains=[Trains(name="Long", count=1, capacity=6), Trains(name="A.1", count=1, capacity=4)],
    silos=[
        Silo(name="2", outbound=1, inbound=2, load=5, tonnes=8, due=12, open=(4, 12)),
        Silo(name="Vale", outbound=2, inbound=3, load=1, trips=1, trains=["Long"]),
    ],
)


def changed(problem, texts):
    return override(problem, parse_assignments(texts))


def jaxce_json(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


def test_a_train_comes_first_in_the_manual_and_every_change_can_be_repeated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CliRunner().invoke(app, ["init"])
    manual = (ROOT / "docs" / "planners.md").read_text("utf-8")
    (tmp_path / "silos.csv").write_text(re.findall("```csv\n(.*?)```", manual, re.S)[0])
    command = "whatif", "plan.toml", "--set", "trains.count=5", "--out", "out"
    found = jaxce_json(*command)
    first = found["changes"][0]
    assert (first["label"], first["value"], first["trust"]) == ("One train more", 64.15, "proven")
    assert found == json.loads((tmp_path / "out" / "whatif.json").read_text()) | {"format": 1}
    for change in found["changes"]:
        flags = [part for text in change["set"] for part in ("--set", text)]
        again = jaxce_json("solve", "plan.toml", *flags, "--time-limit", 10**6)
        assert again["value"] == change["value"]
    before = stored(tmp_path / "out")
    assert jaxce_json(*command) == found
    assert stored(tmp_path / "out") == before
    assert not list(tmp_path.glob("out/earlier*"))
    (tmp_path / "out" / "report.html").unlink()
    CliRunner().invoke(app, ["report", "out"], catch_exceptions=False)
    assert "One train more gains most" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize("objective", ["span", "lateness", "tonnes"])
def test_a_networks_changes_have_the_values_of_brute_force(objective):
    problem = NETWORK.replace(objective=objective, until=16 if objective == "tonnes" else None)
    ranking = jaxce.whatif(problem, method="enumerate", time_limit=10**6)
    values = [change.value for change in ranking.changes]
    assert values == [best_value(changed(problem, change.set)) for change in ranking.changes]
    assert values == sorted(values, reverse=objective == "tonnes")
    assert ranking.value == best_value(problem)
    assert ranking.changes[0].gain == abs(values[0] - ranking.value) > 0
    assert ranking.untried == {"One Long train fewer": "no train can load at 'Vale'"}


def test_changes_start_from_the_unchanged_plan(monkeypatch):
    starts, solve = [], local._solve
    monkeypatch.setattr(local, "_solve", lambda *given: starts.append(given[3]) or solve(*given))
    ranking = jaxce.whatif(NETWORK, method="enumerate", time_limit=10**6)
    plan = jaxce.solve(NETWORK, method="enumerate").timetable
    assert starts[0] is None
    # A second Long train takes the number 2.
    assert starts[1] == [(2 * trip.train - 1, trip.silo, trip.port) for trip in plan]
    assert len(starts) - 1 == len(ranking.changes) <= most_ideas(NETWORK)


@pytest.mark.parametrize(
    ("hours", "weekly"),
    [
        ({"open": (22, 6)}, 7 * 12),
        ({"open": (1, 22)}, None),
        ({"open": "Mon-Sat 04:00-12:00, 13:00-24:00"}, 6 * 23),
        ({"open": "Mon-Fri 06:00-12:00, 13:00-18:00; Sat 01:00-12:00"}, 5 * 15 + 15),
        ({"open": "06:00-10:00, 14:00-18:00"}, 7 * 12),
        ({"open": "22:00-23:30, 00:30-06:00"}, 7 * 11),
        ({"open": (6, 18), "closed": ["Sundays"]}, 6 * 16),
        ({"closed": ["Sundays", (5, 7)]}, None),
    ],
)
def test_longer_hours(hours, weekly):
    problem = small_cycle((1, 1))
    problem = problem.replace(start=datetime(2027, 1, 11), port=problem.port.replace(**hours))
    port = changed(problem, ideas(jaxce.evaluate(problem, [1, 2]))[-1].set).port
    routine = recurring_hours(port)
    assert (routine and routine.length * 168 / routine.period) == weekly
    assert ((5, 7) in port.closed) == ((5, 7) in problem.port.closed)


def test_small_differences_are_marked_by_bounds_and_by_noise():
    result = jaxce.evaluate(small_cycle((1, 1)), [1, 2])

    def found(value, bound):
        figures = {"value": value, "span": value, "bound": bound, "status": "feasible"}
        return result.model_copy(update=figures)

    values = {"a": (89, 80), "b": (96, 80), "c": (99, 80), "d": (104, 95), "e": (105, 101)}
    solved = {Idea(label, ()): found(*pair) for label, pair in reversed(values.items())}
    ranking = rank([found(102, 90), found(100, 88)], solved, {})
    assert (ranking.value, ranking.bound, ranking.noise) == (100, 90, 2)
    trusts = [change.trust for change in ranking.changes]
    assert trusts == ["proven", "likely", "unclear", "likely", "proven"]
    as_the_worst = {Idea("f", ()): found(100 + 2 / 3, 90)}
    (change,) = rank([found(100 + 2 / 3, 90), found(100, 88)], as_the_worst, {}).changes
    assert change.trust == "unclear"
    assert "too small to trust" in summary(ranking).replace("\n", " ")


def test_ctrl_c_ranks_what_is_done_and_the_rest_resumes(tmp_path):
    def interrupt(done, total):
        if done >= 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        study(small_cycle((2, 2)), tmp_path, "cpu", interrupt)
    partial, before = stop.value.result, stored(tmp_path)
    assert (len(partial.changes), set(partial.untried.values())) == (2, {"interrupted"})
    whole = study(small_cycle((2, 2)), tmp_path, "cpu", None)
    assert len(whole.changes) == 2 + len(partial.untried)
    assert before.items() < stored(tmp_path).items()


def test_a_lucky_search_of_a_change_improves_the_unchanged_plan_too(tmp_path, monkeypatch):
    problem, solve = small_cycle((6, 6)).replace(search={"time_limit": 1e-6}), local._solve
    best = jaxce.solve(problem, method="enumerate", time_limit=10**6)

    def lucky(changed, device, partly, start):
        """No run has time to search, but one is handed the best order."""
        return solve(changed, device, partly, best.sequence if changed.port.bays > 1 else start)

    monkeypatch.setattr(local, "_solve", lucky)
    assert jaxce.solve(problem).span > best.span
    assert (ranking := study(problem, tmp_path, "cpu", None)).value == best.span
    assert study(problem, tmp_path, "cpu", None) == ranking
    assert not list(tmp_path.glob("earlier*"))
