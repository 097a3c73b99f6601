"""What a notebook relies on: summaries, pictures, progress, data frames and types."""

import ast
import pickle
import pprint
import sys
from types import SimpleNamespace

import pandas
import pytest
from matplotlib import pyplot

import jaxce
from jaxce.files.store.tables import timetable_csv
from jaxce.report.plots import style
from tests.common import ROOT
from tests.sample_results import network, searched, worked
from tests.sweeping import problem, run

SMALL = problem((3, 2), method="exact")


@pytest.fixture
def cell(monkeypatch):
    """A stand-in for a Jupyter kernel, and the HTML that has been shown in its one output."""
    shown = []
    handle = SimpleNamespace(update=shown.append)
    display = SimpleNamespace(HTML=str, display=lambda html, display_id: handle)
    shell = SimpleNamespace(kernel=object())
    pyplot.close(pyplot.figure())  # so that it has chosen its backend by now
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    yield shown
    pyplot.close("all")


def test_timetables_histories_and_fronts_make_data_frames():
    result, front = searched(worked()), jaxce.pareto(SMALL, ["span", "delivery"])
    for rows in result.timetable, result.history[1:], front.front:
        assert pandas.DataFrame(rows).to_dict("records") == [dict(row) for row in rows]
    assert pandas.DataFrame(result.history)["best"].dtype == float


def test_a_row_is_still_what_it_was():
    trip = worked().timetable[0]
    assert list(trip)[:2] == [("trip", 1), ("train", 1)]
    assert pickle.loads(pickle.dumps(trip)) == trip != trip.replace(train=2)
    assert pprint.pformat(trip, width=20) == repr(trip)


def test_a_result_leads_with_its_objective():
    late = network(objective="lateness")
    assert repr(late).startswith(f"Result(lateness={late.lateness}, bound={late.bound}, span=")
    assert repr(worked()).startswith(f"Result(span={worked().span}, lower_bound=")
    page = late._repr_html_()
    assert page.index("Lateness") < page.index("Span") < page.index("Gap")


def test_summaries_show_names_as_text(tmp_path):
    odd = SMALL.replace(name="<b>&")
    study = run({"problems": odd}, tmp_path)
    for answer in study, study.result(study.rows[0]), jaxce.pareto(odd):
        assert "&lt;b&gt;&amp;" in answer._repr_html_() and "<b>" not in answer._repr_html_()


def test_a_notebook_shows_the_plots_that_are_asked_for_and_no_others(cell):
    with style.house_style():
        jaxce.plot_gantt(worked())
    assert pyplot.get_fignums() == []
    assert jaxce.plot_gantt(worked()).figure is pyplot.gcf()


def test_a_bar_follows_a_search_in_a_notebook_and_is_then_cleared(cell):
    jaxce.solve(SMALL, progress=True)
    assert "<progress" in cell[1] and "bound" in cell[1] and cell[-1] == ""


def test_progress_is_true_false_or_a_function(capsys):
    jaxce.pareto(SMALL, progress=False)
    assert capsys.readouterr().err == ""
    jaxce.pareto(SMALL, progress=True)
    assert capsys.readouterr().err.startswith("100% front of ")
    with pytest.raises(jaxce.InputError, match="give True for a progress bar"):
        jaxce.solve(SMALL, progress="yes")


def test_a_trip_that_ends_after_until_is_marked(tmp_path):
    result = network(objective="tonnes", until=10)
    marks = [trip.unload_end > 10 for trip in result.timetable]
    assert [trip.after_until for trip in result.timetable] == marks and set(marks) == {True, False}
    assert sum(trip.tonnes for trip in result.timetable if not trip.after_until) == result.value
    (tmp_path / "timetable.csv").write_bytes(timetable_csv(result))
    assert pandas.read_csv(tmp_path / "timetable.csv")["after_until"].tolist() == marks
    assert "after_until" not in network().to_json() + timetable_csv(network()).decode()
    assert "after_until" not in result.replace(format=2).to_json()


def test_a_type_checker_sees_every_public_name_from_its_home():
    tree = ast.parse((ROOT / "jaxce" / "__init__.py").read_text())
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    seen = {name.asname: node.module for node in imports for name in node.names if name.asname}
    homes = {name: f"jaxce.{home}" for home, names in jaxce._HOMES.items() for name in names}
    assert seen == homes and (ROOT / "jaxce" / "py.typed").exists()
