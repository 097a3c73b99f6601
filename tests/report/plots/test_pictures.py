"""The pictures show what the timetable says, on any axes, and leave matplotlib as it was."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import jaxce
from jaxce.report.plots import style, timeline
from jaxce.report.plots.roster import draw_roster
from jaxce.report.plots.stock import plot_stock
from jaxce.report.words.calls import calls_of
from tests.sample_results import AWKWARD, named, network, searched, shipped_stem, weekend, worked
from tests.strategies import examples, scheduled_problems

TIMELINES = [jaxce.plot_train_graph, jaxce.plot_gantt]
PLOTS = [*TIMELINES, jaxce.plot_convergence, jaxce.plot_probabilities]


def rows(ax):
    labels = (label.get_text() for label in ax.get_yticklabels())
    return dict(zip(labels, ax.get_yticks(), strict=True))


def shapes(ax, kind, colour):
    """The first and last time, and the least and greatest height, of each shape of `colour`."""
    found = []
    for collection in ax.collections:
        if type(collection) is kind:
            colours = collection.get_color() if kind is LineCollection else collection.get_fc()
            for at, path in enumerate(collection.get_paths()):
                (left, low), (right, high) = path.vertices.min(0), path.vertices.max(0)
                if to_hex(colours[at % len(colours)]) == colour.lower() and left < right:
                    found.append((left, right, low, high))
    return sorted(found)


def periods(found):
    return [shape[:2] for shape in found]


def test_the_train_graph_follows_each_train_and_shows_its_queueing():
    ax = jaxce.plot_train_graph(worked())
    port, farm = rows(ax)["Port"], rows(ax)["Farm"]
    assert shapes(ax, LineCollection, style.colour(0)) == [
        (0, 2, port, farm), (2, 4, farm, farm), (2, 17, farm, farm), (16, 17, farm, farm),
        (17, 18, port, farm), (18, 20, port, port),
    ]  # fmt: skip
    second = periods(shapes(ax, LineCollection, style.colour(1)))
    assert second == [(0, 2), (17, 20), (20, 21), (21, 23)]
    [(arrives, served, height, _)] = shapes(ax, LineCollection, style.INK)
    assert (arrives, served) == (2, 17) and port < height < farm


def test_the_gantt_chart_shows_work_pauses_and_the_queue():
    ax = jaxce.plot_gantt(worked())
    first = shapes(ax, PolyCollection, style.colour(0))
    assert periods(first) == [(2, 4), (2, 17), (16, 17), (18, 20)]
    work, pause = (high - low for _, _, low, high in first[:2])
    assert pause < work / 4 and first[0][2] < rows(ax)["Farm"] < first[0][3]
    assert periods(shapes(ax, PolyCollection, style.INK)) == [(2, 17)]


@pytest.mark.parametrize("plot", TIMELINES)
def test_nights_due_dates_and_the_clock_are_shown(plot):
    ax = plot(worked())
    assert periods(shapes(ax, PolyCollection, timeline.CLOSED)) == [(4, 16)]
    [due] = ax.lines
    assert (due.get_label(), list(due.get_xdata())) == ("Due, missed", [21])
    assert 10 in ax.get_xticks() and ax.xaxis.get_major_formatter()(10) == "12 Jan\n00:00"


@pytest.mark.parametrize("plot", TIMELINES)
def test_a_window_limits_what_is_drawn(plot):
    result = named(rounds=40)
    whole, part = plot(result), plot(result, window=(100, 130))
    assert part.get_xlim() == (100, 130)
    assert len(whole.collections) < 12
    drawn = [sum(len(each.get_paths()) for each in ax.collections) for ax in (whole, part)]
    assert 0 < drawn[1] < drawn[0] / 3
    assert plot(result, window=(10**6, 10**7)).get_xlim() == (10**6, 10**7)


@pytest.mark.parametrize("window", [(5, 5), (9, 1), (0, float("inf")), 48, ("a", "b"), (1, 2, 3)])
def test_a_bad_window_is_refused(window):
    with pytest.raises(jaxce.InputError, match="window: expected a from and a later to in hours"):
        jaxce.plot_gantt(worked(), window=window)


@examples(10)
@given(scheduled_problems(many_digits=False))
def test_the_bars_add_up_to_the_work_in_any_problem(case):
    result, problem = jaxce.evaluate(*case), case[0]
    ax = jaxce.plot_gantt(result)
    bars = [bar for at in range(5) for bar in shapes(ax, PolyCollection, style.colour(at))]
    drawn = sum(right - left for left, right, low, high in bars if high - low > 0.5)
    work = sum(problem.silos[silo - 1].load + problem.port.unload for silo in result.sequence)
    assert drawn == pytest.approx(work, abs=1e-6)
    assert len(rows(jaxce.plot_train_graph(result))) == 1 + len(set(result.sequence))


def test_a_network_is_drawn_from_port_to_port_for_the_trains_asked_for():
    ax = jaxce.plot_train_graph(network(), trains=[2])
    assert not shapes(ax, LineCollection, style.colour(0))
    out, _, back, unloading = shapes(ax, LineCollection, style.colour(1))
    assert periods([out, back, unloading]) == [(0, 1), (6, 9), (9, 10)]
    assert rows(ax)["Depot"] in out[2:] and rows(ax)["East"] == unloading[2]
    assert list(rows(jaxce.plot_gantt(network()))) == ["West", "East", "Pit"]
    with pytest.raises(jaxce.InputError, match="trains: expected a list of numbers from 1 to 2"):
        jaxce.plot_train_graph(network(), trains=[3])


def key(ax):
    return {label.get_text() for label in ax.get_legend().get_texts()}


def test_a_roster_paints_only_work_as_loading_and_marks_holds_and_outages():
    def drawn(result):
        return draw_roster(result, calls_of(result), (0, 100))

    # Train 1 holds its bay overnight, from 4 to 16.
    loading = periods(shapes(drawn(worked()), PolyCollection, style.colour(0)))
    assert loading == [(2, 4), (16, 17), (17, 20)]
    held = drawn(weekend(holds=(58, 62)))
    assert periods(shapes(held, PolyCollection, "#ffffff")) == [(0, 58), (0, 62)]
    assert list(rows(held)) == ["8101", "=Bo"] and {"1: Calleen", "Held"} < key(held)
    assert "Outage" in key(drawn(network()))
    assert periods(shapes(drawn(shipped_stem()), PolyCollection, timeline.LATE)) == [(13, 23)]


def test_a_ports_stock_has_its_limit_and_its_ships():
    ax = plot_stock(shipped_stem(), port="West")
    assert periods(shapes(ax, PolyCollection, timeline.LATE)) == [(20, 31), (31, 35)]
    assert periods(shapes(ax, PolyCollection, style.INK)) == [(30, 31)]
    assert list(ax.lines[0].get_ydata()) == [26, 26] and {"APW", "Barley", "Limit, 26 t"} < key(ax)
    assert {label.get_text() for label in ax.texts} == {"Early", "Late"}
    with pytest.raises(jaxce.InputError, match="port: none is called 'Wets'; did you mean 'West'"):
        plot_stock(shipped_stem(), port="Wets")
    with pytest.raises(jaxce.InputError, match="no stock to draw"):
        plot_stock(worked())


def test_the_convergence_curve_is_the_history():
    result = searched(named())
    lines = {line.get_label(): line.get_ydata() for line in jaxce.plot_convergence(result).lines}
    np.testing.assert_allclose(lines["Best so far"], np.array([np.nan, 1, 0]) + result.span)
    np.testing.assert_allclose(lines["Elite threshold"], np.array([np.nan, 3, 2]) + result.span)
    assert lines["Lower bound"][0] == result.lower_bound


def test_probabilities_are_bars_for_two_silos_and_else_a_matrix():
    two = searched(named(("A", "B"), rounds=2))
    assert [bar.get_height() for bar in jaxce.plot_probabilities(two).patches] == [0, 1, 0, 1]
    assert jaxce.plot_probabilities(two, iteration=0).patches[0].get_height() == 0.5
    [image] = jaxce.plot_probabilities(searched(named(rounds=2))).images
    np.testing.assert_array_equal(image.get_array(), np.tile(np.eye(5), 2))
    with pytest.raises(jaxce.InputError, match="use one of 0, 3"):
        jaxce.plot_probabilities(two, iteration=2)


@pytest.mark.parametrize("plot", PLOTS[2:])
def test_a_result_without_a_search_says_what_is_missing(plot):
    with pytest.raises(jaxce.InputError, match="this result has no"):
        plot(worked())


@pytest.mark.parametrize("plot", PLOTS)
def test_names_stay_text_on_the_callers_axes(plot):
    names = (*AWKWARD, r"$\nope{$", r"a\$b")
    figure = Figure(figsize=(8, 9))
    ax, other = figure.subplots(2)
    assert plot(searched(named(names)), ax) is ax
    assert not other.has_data()
    # An SVG gives each piece of plain text in a comment, and a formula would fail to parse.
    svg = style.render(figure, "svg").decode().replace("&lt;", "<").replace("&gt;", ">")
    if plot is not jaxce.plot_convergence:
        assert all(f"<!-- {name} -->" in svg for name in names)


def test_a_name_that_no_font_can_show_gives_way_to_its_number():
    assert style.silo_label("\U000f0000", 3) == "Silo 3"
    assert style.silo_label("Mill\U000f0000", 3) == "Mill (silo 3)"
    assert style.silo_label("Two\nlines", 3) == "Two lines"


def test_drawing_needs_no_pyplot_or_jax_and_changes_no_setting(tmp_path):
    script = """if True:
        import sys, jaxce, matplotlib
        from tests.sample_results import searched, worked
        matplotlib.rcParams["font.size"] = 31
        before = dict(dict.items(matplotlib.rcParams))
        jaxce.save(searched(worked()), sys.argv[1])
        assert dict(dict.items(matplotlib.rcParams)) == before
        assert not {"matplotlib.pyplot", "jax"} & set(sys.modules)
    """
    subprocess.run(
        [sys.executable, "-c", script, tmp_path], check=True, cwd=jaxce.__path__[0] + "/.."
    )
