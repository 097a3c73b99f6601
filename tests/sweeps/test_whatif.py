"""`whatif` ranks the obvious changes, and each can be made again with `--set`."""

import json
import re
import shutil
from datetime import datetime
from fractions import Fraction
from itertools import product

import pytest
from typer.testing import CliRunner

import jaxce
from jaxce import Port, Problem, Silo, Trains
from jaxce.cli.app import app
from jaxce.files.config.overrides import override, parse_assignments
from jaxce.report.words.comparisons.whatif import conclusion, summary
from jaxce.search.incumbent import Incumbent
from jaxce.sweeps import local
from jaxce.sweeps.whatif import fewest, load_ranking, study
from jaxce.sweeps.whatif.changes import Idea, ideas, most_ideas
from jaxce.sweeps.whatif.ranking import rank
from jaxce.sweeps.whatif.variant import Variant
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
    assert found == json.loads((tmp_path / "out" / "whatif.json").read_text()) | {"format": 2}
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


EXAMPLE = jaxce.evaluate(small_cycle((1, 1)), [1, 2])


def searched(*values, bound, label="", adds=False, evaluations=10**6, spans=None):
    """A variant whose independent searches ended with these values: spans, or else lateness."""
    objective = "lateness" if spans else "span"
    silos = [silo.replace(due=1) for silo in EXAMPLE.problem.silos]
    problem = EXAMPLE.problem.replace(objective=objective, silos=silos)
    variant = Variant(Idea(label, (f"name={label}",), adds), problem)
    for value, span in zip(values, spans or values, strict=True):
        figures = {"value": value, "span": span, "bound": bound, "evaluations": evaluations}
        figures |= {"objective": objective, "problem": problem, "lower_bound": 50}
        figures["status"] = "optimal" if value == bound else "feasible"
        variant.searches.append(EXAMPLE.model_copy(update=figures))
    return variant


@pytest.mark.parametrize(
    ("change", "gain", "trust"),
    [
        (searched(89, bound=80), 11, "proven"),
        (searched(96, bound=80), 4, "likely"),
        (searched(98, bound=80), 2, "unclear"),
        (searched(105, bound=101), -5, "proven"),
        (searched(104, 105, bound=95), -4, "likely"),
        # A loss needs two searches that agree, and neither may be starved.
        (searched(104, bound=95), -4, "unclear"),
        (searched(104, 109, bound=95), -4, "unclear"),
        (searched(104, 104, bound=95, evaluations=3), -4, "unclear"),
        # More capacity is a loss only if that is proven.
        (searched(120, 120, bound=95, adds=True), 0, "unclear"),
        (searched(120, bound=101, adds=True), -20, "proven"),
    ],
)
def test_a_difference_is_judged_by_bounds_and_by_noise(change, gain, trust):
    ranking = rank(searched(102, 100, bound=90), [change])
    assert (ranking.value, ranking.bound, ranking.noise) == (100, 90, 2)
    assert (ranking.changes[0].gain, ranking.changes[0].trust) == (gain, trust)
    assert ("give solve" in summary(ranking)) == (gain > 0 and trust != "unclear")
    assert ("taken for the search's miss" in summary(ranking)) == (gain == 0)


def test_a_gain_that_equals_the_noise_is_unclear_despite_rounding():
    ranking = rank(searched(100 + 2 / 3, 100, bound=90), [searched(100 - 2 / 3, bound=90)])
    assert ranking.changes[0].trust == "unclear"


def test_starved_searches_that_agree_are_not_taken_to_be_free_of_noise():
    changes = [searched(92, bound=80), searched(89, bound=80)]
    ranking = rank(searched(100, 100, 100, bound=90, evaluations=3), changes)
    assert (ranking.noise, ranking.starved) == (10, True)
    assert [change.trust for change in ranking.changes] == ["proven", "unclear"]
    assert "Give a longer --time-limit" in " ".join(summary(ranking).split())


def test_one_starved_search_among_others_adds_no_noise():
    unchanged = searched(102, 100, bound=90)
    unchanged.searches += searched(150, bound=90, evaluations=3).searches
    assert rank(unchanged, []).noise == 2


def test_the_span_ranks_changes_that_tie_in_lateness():
    changes = [
        searched(7, 7, bound=0, spans=[60, 60], label="Late"),
        searched(0, bound=0, spans=[99], label="Slight"),
        searched(0, bound=0, spans=[110], label="Bay", adds=True),
        searched(0, bound=0, spans=[90], label="Train"),
    ]
    ranking = rank(searched(0, 0, bound=0, spans=[100, 103]), changes)
    assert [(one.label, one.gain, one.other_gain, one.other_trust) for one in ranking.changes] == [
        ("Train", 0, 10, "likely"),
        ("Slight", 0, 1, "unclear"),
        ("Bay", 0, 0, "unclear"),
        ("Late", -7, None, None),
    ]
    assert conclusion(ranking) == (
        "Every due date is met already. Train shortens the plan most: it ends 10 h sooner."
    )


@pytest.mark.parametrize(
    ("unchanged", "bound", "trust"), [(0, 0, "unclear"), (0, 1, "proven"), (5, 0, "likely")]
)
def test_only_a_proof_shows_that_due_dates_can_no_longer_be_met(unchanged, bound, trust):
    fewer = searched(89, 89, bound=bound, spans=[120, 120])
    ranking = rank(searched(unchanged, unchanged, bound=0, spans=[100, 100]), [fewer])
    assert ranking.changes[0].trust == trust
    assert ("up to 89 h more late" in summary(ranking)) == (unchanged == 0)


def with_due_dates(due, counts=(2, 2)):
    """Three round trips of 4, 4 and 6 h, of which the first needs a Long train."""
    silo = Silo(outbound=1, inbound=1, load=1, trips=1, due=due)
    return Problem(
        objective="lateness",
        ports=[Port(name="West", unload=1, bays=3)],
        trains=[
            Trains(name="Long", count=counts[0], capacity=6),
            Trains(name="Short", count=counts[1], capacity=4),
        ],
        silos=[silo.replace(trains=["Long"]), silo, silo.replace(outbound=3)],
        search={"method": "enumerate", "time_limit": 10**6},
    )


@pytest.mark.parametrize(("due", "trains"), [(6, 3), (8, 2), (13, 2), (14, 1)])
def test_the_fewest_trains_are_those_of_brute_force(due, trains, tmp_path):
    problem = with_due_dates(due)
    ranking = study(problem, tmp_path, "cpu", None)
    fleets = product([1, 2], [0, 1, 2])
    in_time = [counts for counts in fleets if best_value(with_due_dates(due, counts)) == 0]
    assert ranking.fewest.trains == min(map(sum, in_time)) == trains
    assert ranking.fewest.proven
    assert f"every due date are {trains} of 4" in " ".join(summary(ranking).split())
    smaller = changed(problem, ranking.fewest.set)
    assert sum(kind.count for kind in smaller.trains) == trains
    plan = jaxce.load_result(tmp_path / "runs" / ranking.fewest.run)
    assert jaxce.evaluate(smaller, plan=plan).lateness == 0


def test_no_fleet_is_named_if_the_whole_one_is_late():
    assert study(with_due_dates(5), None, "cpu", None).fewest is None


def test_the_fewest_are_only_found_if_a_smaller_fleet_is_not_ruled_out(monkeypatch):
    solve = local._solve

    def unproven(*given):
        result = solve(*given)
        if result.value:
            return result.model_copy(update={"bound": 0.0, "status": "feasible"})
        return result

    monkeypatch.setattr(local, "_solve", unproven)
    monkeypatch.setattr(
        Incumbent, "find_bounds", lambda best, *_: best.raise_bounds(0, Fraction(0))
    )
    ranking = study(with_due_dates(8), None, "cpu", None)
    assert (ranking.fewest.trains, ranking.fewest.proven) == (2, False)
    assert "fewest trains found" in summary(ranking)


def test_a_plan_that_leaves_a_train_idle_runs_on_a_fleet_without_one():
    problem = with_due_dates(14)
    found = jaxce.evaluate(problem, plan=[(2, 1, 1), (4, 2, 1), (2, 3, 1)])

    def borrowed(counts):
        return Variant(Idea("", ()), with_due_dates(14, counts)).borrow([found])

    assert borrowed((1, 1)) == [(1, 1, 1), (2, 2, 1), (1, 3, 1)]
    assert borrowed((3, 2)) == [(2, 1, 1), (5, 2, 1), (2, 3, 1)]
    assert borrowed((2, 0)) is None


def test_a_smaller_fleets_plan_shows_that_a_train_fewer_costs_nothing(monkeypatch, tmp_path):
    """Only the fleet without one Short train is searched well, and its plan needs no Short."""
    late, good = [(1, 1, 1), (1, 2, 1), (1, 3, 1)], [(1, 1, 1), (1, 2, 1), (2, 3, 1)]

    def scripted(problem, device, partly, start):
        is_lucky = [kind.count for kind in problem.trains] == [2, 1]
        return jaxce.evaluate(problem, plan=good if is_lucky else start or late)

    monkeypatch.setattr(local, "_solve", scripted)
    ranking = study(with_due_dates(8), tmp_path, "cpu", None)
    values = {change.label: change.value for change in ranking.changes}
    assert values.pop("One Long train fewer") == 6
    assert {ranking.value, *values.values()} == {0}
    assert (ranking.fewest.counts, ranking.fewest.set) == ((2, 0), ("trains.Short.count=0",))
    assert "Without 2 Short, the plan ends after 8 h." in " ".join(summary(ranking).split())
    for change in ranking.changes:
        assert jaxce.load_result(tmp_path / "runs" / change.run).value == change.value


def test_a_fleet_that_two_searches_left_late_is_searched_on(monkeypatch):
    late, good = [(1, 1, 1), (1, 2, 1), (1, 3, 1)], [(1, 1, 1), (1, 2, 1), (2, 3, 1)]

    def scripted(problem, device, partly, start):
        """With one Long train, only a search that starts from a plan finds the good one."""
        misses = problem.trains[0].count == 1 and not start
        result = jaxce.evaluate(problem, plan=late if misses else good)
        figures = {"evaluations": 10**6, "bound": 0.0, "status": "feasible"}
        return result.model_copy(update=figures) if misses else result

    monkeypatch.setattr(local, "_solve", scripted)
    monkeypatch.setattr(fewest, "SEARCHES", 0)
    ranking = study(with_due_dates(8), None, "cpu", None)
    assert {change.label: change.value for change in ranking.changes}["One Long train fewer"] == 0


def test_a_ranking_of_format_1_is_drawn_and_written_back_as_it_was(tmp_path):
    released = ROOT / "tests" / "released" / "format-2" / "whatif.json"
    shutil.copy(released, tmp_path)
    assert load_ranking(tmp_path).to_json() == released.read_text().strip()
    CliRunner().invoke(app, ["report", str(tmp_path)], catch_exceptions=False)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "One bay more at West gains most: 0.89 h less late." in page


def test_a_ranking_of_a_later_format_is_not_overwritten(tmp_path):
    (tmp_path / "whatif.json").write_text('{"format": 3}')
    with pytest.raises(jaxce.InputError, match="upgrade jaxce"):
        study(NETWORK, tmp_path, "cpu", None)


def test_ctrl_c_ranks_what_is_done_and_the_rest_resumes(tmp_path):
    def interrupt(done, total):
        if done >= 3:  # the unchanged problem, and two changes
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
