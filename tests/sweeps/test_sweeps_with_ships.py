"""A sweep's tables and page with ships and with targets."""

import json

import pytest

import jaxce
from jaxce.report.words.comparisons.sweep import by_setting, conclusions
from jaxce.sweeps.definition import read_definition
from tests.simpy_network import best_value, cost_of, simulate_plan
from tests.small_stems import tiny_shift, tiny_stem
from tests.sweeping import problem as small_cycle
from tests.sweeping import run, stored, table

EXACTLY = {"method": "enumerate"}
SLOWLY = [(2, 1, 1, "Barley"), (2, 1, 1, "APW"), (2, 2, 1, "APW")]


def test_costs_are_tabulated_and_drawn_and_an_own_method_names_products(tmp_path):
    source = {"problems": tiny_stem(search=EXACTLY), "grid": {"ships.Moa.demurrage": [0, 1200]}}
    study = jaxce.sweep(source, tmp_path, methods={"slowly": lambda *_: SLOWLY})
    for row, written in zip(study.rows, table(tmp_path / "results.csv"), strict=True):
        problem = study.result(row).problem
        best, own = best_value(problem), cost_of(problem, simulate_plan(problem, SLOWLY))
        cost = own if row["search.method"] == "slowly" else best
        assert row["value"] == row["cost"] == float(written["cost"]) == float(cost)
        assert row["demurrage"] + row["haulage"] == pytest.approx(row["cost"])
        assert row["relative"] == pytest.approx(float(cost / best))
        assert "shortfall" not in row
    assert [row["mean_haulage"] for row in study.summary][1::2] == [45, 45]
    assert json.loads((tmp_path / "sweep.json").read_text())["format"] == 3
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "of it demurrage" in page and "<th>Haulage</th>" in page
    assert (tmp_path / "cost-by-ships-moa-demurrage.png").exists()


def test_an_own_method_may_return_an_encoded_plan_with_products(tmp_path):
    methods = {"encoded": lambda problem, *_: jaxce.encode(problem, SLOWLY)}
    source = {"problems": tiny_stem(), "grid": {"search.method": ["encoded"]}}
    study = run(read_definition(source, methods), tmp_path)
    products = [trip.product for trip in study.result(study.rows[0]).timetable]
    assert products == ["Barley", "APW", "APW"]


def test_with_the_objective_lateness_a_forecast_is_shown_as_money(tmp_path):
    problem = tiny_stem(objective="lateness", delays={}, search=EXACTLY)
    study = run({"problems": problem}, tmp_path)
    cost = f"{study.rows[0]['cost']:g}"
    cells = dict(zip(*by_setting(study.summary, ()), strict=True))
    assert cells["Cost"] == cells["With delays"] == cost
    assert cells["Best lateness"].endswith(" h")
    assert conclusions(study.rows, ())[0].endswith(f"With delays, the mean cost is {cost}.")


def test_a_run_that_misses_a_target_is_not_the_best_for_its_tonnes(tmp_path):
    methods = {"greedy": lambda *_: [(1, 1, 1)] * 3}
    study = run(read_definition({"problems": tiny_shift(search=EXACTLY)}, methods), tmp_path)
    found = [(row["value"], row["shortfall"], row["best_value"]) for row in study.rows]
    assert found == [(8, 0, 8), (12, 8, 8)]
    assert [(row["optimal"], row["mean_shortfall"]) for row in study.summary] == [(1, 0), (0, 8)]
    assert conclusions(study.rows, study.keys)[0].startswith(
        "The best tonnage is 8 t (0 t short of the targets), with search.method = enumerate."
    )


def test_naming_the_trains_makes_no_run_again(tmp_path):
    problem = small_cycle((2, 1), method="exact")
    rows, before = run({"problems": problem}, tmp_path).rows, stored(tmp_path)
    names = [f"NR{number}" for number in range(problem.trains.count)]
    named = problem.replace(trains=problem.trains.replace(names=names))
    assert run({"problems": named}, tmp_path).rows == rows
    assert stored(tmp_path) == before
