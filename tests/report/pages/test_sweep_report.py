"""A sweep's summary, pictures and page, from spans that are made up."""

import pytest

from jaxce.report.plots.sweep import distribution_figure, span_figure
from jaxce.report.words.comparisons.sweep import by_setting, conclusions, findings
from jaxce.sweeps.definition import read_definition
from jaxce.sweeps.folder import Record
from jaxce.sweeps.grid import expand
from jaxce.sweeps.runner import draw, write_tables
from tests.sweeping import problem, table


def made_up(folder, grid, spans, name="Small", status="feasible", **keys):
    source = {
        "name": name,
        "problems": problem(name=name).replace(**keys),
        "seeds": 2,
        "grid": grid,
    }
    manifest, jobs = expand(read_definition(source))
    records = {
        key: Record(span, 0, status, 0, 0, 0, "ce", "patience", 1, 0.5, span, 0)
        for key, span in zip(jobs, spans, strict=False)
    }
    return manifest, write_tables(manifest, records, folder)


@pytest.fixture
def elites(tmp_path):
    return made_up(tmp_path, {"search.elite": [0.2, 0.1]}, [104, 110, 100, 102])[1]


def test_the_summary_is_over_seeds(elites):
    wanted = {"search.elite": 0.2, "runs": 2, "min_span": 104, "mean_span": 107, "max_span": 110}
    wanted |= {"std_span": 18**0.5, "mean_relative": 1.07, "max_relative": 1.1, "optimal": 0}
    assert {name: elites.summary[0][name] for name in wanted} == pytest.approx(wanted)


def test_an_unproven_best_is_not_called_the_optimum(elites):
    said = dict(findings(elites.rows, ["search.elite"], 6))
    assert said["Runs"] == "4 done, 2 still to do."
    assert said["Spans"] == (
        "1 of 4 runs reached the best span found. The mean is 4% above it, and the worst 10%."
    )


def test_the_span_picture_joins_the_means_in_order_of_value(elites):
    (ax,) = span_figure(elites.rows, ["search.elite"], "search.elite").axes
    assert ax.lines[0].get_xydata().tolist() == [[0.1, 101], [0.2, 107]]


def test_the_distributions_climb_by_a_run_at_each_span(elites):
    (ax,) = distribution_figure(elites.rows, ["search.elite"]).axes
    assert ax.lines[0].get_xydata()[:3].tolist() == [[1.04, 0], [1.04, 0.5], [1.1, 1]]
    assert ax.lines[1].get_xydata()[:3].tolist() == [[1, 0], [1, 0.5], [1.02, 1]]


def test_odd_names_values_and_zero_spans_are_drawn_as_text(tmp_path):
    name = r"=1+1 <script> $\x$ Cañon"
    grid = {"silos.1.name": [name, "_b"], "port.closed": [[], [[1, 2]]]}
    manifest, outcome = made_up(tmp_path, grid, [0, 0, 0, 5, 1, 2], name)
    page = draw(manifest, outcome).read_text(encoding="utf-8")
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "6 done, 2 still to do" in page
    rows = table(tmp_path / "results.csv")
    assert (rows[0]["problem"], rows[2]["port.closed"]) == (f"'{name}", "[[1, 2]]")
    assert len(list(tmp_path.glob("*.png"))) == 4


def test_the_page_opens_with_the_best_setting(tmp_path):
    manifest, outcome = made_up(tmp_path, {"trains.count": [2, 3]}, [104, 110, 100, 102])
    assert conclusions(outcome.rows, manifest.keys) == [
        "The best mean span is 101 h, with trains.count = 3. "
        "The worst is 107 h, with trains.count = 2."
    ]
    assert "value" not in outcome.rows[0] and "objective" not in outcome.summary[0]


def test_more_tonnes_are_better(tmp_path):
    shift = {"objective": "tonnes", "until": 90, "trains": {"count": 2, "capacity": 10}}
    manifest, outcome = made_up(tmp_path, {"search.elite": [0.2, 0.1]}, [80, 50, 100, 100], **shift)
    assert [row["relative"] for row in outcome.rows] == [1.25, 2, 1, 1]
    assert {(row["objective"], row["best_value"]) for row in outcome.rows} == {("tonnes", 100)}
    header, first, _ = by_setting(outcome.summary, manifest.keys)
    assert (header[3], first[3:6]) == ("Best tonnes", ["80.00 t", "65.00 t", "50.00 t"])
    page = draw(manifest, outcome).read_text(encoding="utf-8")
    assert "The best mean tonnage is 100 t, with search.elite = 0.1." in page
    assert (tmp_path / "tonnes-by-search-elite.png").exists()


def test_a_sweep_with_no_run_yet_has_a_page(tmp_path):
    manifest, outcome = made_up(tmp_path, {}, [])
    assert "2 still to do" in draw(manifest, outcome).read_text()
