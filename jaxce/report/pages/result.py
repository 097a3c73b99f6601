"""The pictures and the page of one result."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxce.problem import Problem
from jaxce.report.pages import tables
from jaxce.report.pages.page import Picture, publish, write_page
from jaxce.report.plots import style
from jaxce.report.plots.convergence import plot_convergence, probability_panels
from jaxce.report.plots.forecast import forecast_figure
from jaxce.report.plots.gantt import draw_gantt
from jaxce.report.plots.roster import draw_roster
from jaxce.report.plots.timeline import check_window
from jaxce.report.plots.train_graph import draw_train_graph
from jaxce.report.words import changes, findings, text, usage
from jaxce.report.words.calls import Calls, calls_of, split
from jaxce.report.words.headlines import headlines
from jaxce.report.words.hours import Window
from jaxce.result import Result, is_an_order

_MOST_TABLE_ROWS = 2_000
_TRAINS_EACH = 5  # in a train graph of part of the fleet


def draw_result(result: Result, folder: Path, format: str = "png") -> Path:
    """Draw the pictures and the page into `folder`. Returns the page."""
    problem, calls = result.problem, calls_of(result)
    graph_windows, graphs_complete = split(calls, trips_each=80, most=10)
    gantt_windows, gantts_complete = split(calls, trips_each=160, most=6)

    def picture(figure: Figure, name: str, caption: str) -> Picture:
        return publish(figure, folder, name, format, caption)

    def series(
        draw: Callable[[Problem, Calls, Window], Axes], name: str, title: str, windows: list[Window]
    ) -> list[Picture]:
        """A picture for each window, or if there are none, one of the whole schedule."""
        pictures = []
        for number, window in enumerate(windows or [check_window(result, None)], 1):
            begins, ends = (text.moment(problem, min(time, result.span)) for time in window)
            caption = f"{title}, {begins} to {ends}" if windows else f"{title}, start to finish"
            stem = f"{name}-{number:02}" if windows else name
            pictures.append(picture(_figure(draw(problem, calls, window)), stem, caption))
        return pictures

    with style.house_style():
        several = graph_windows if len(graph_windows) > 1 else []
        groups = [] if is_an_order(result) else _groups(calls)
        graphs = [] if groups else series(draw_train_graph, "train-graph", "Train graph", several)
        for number, trains in enumerate(groups, 1):
            first, *later = split(calls.where(np.isin(calls.train, trains)), 60, 1000)[0]
            window = first if later else check_window(result, None)
            graph = _figure(draw_train_graph(problem, calls, window, trains=trains))
            caption = f"Train graph of trains {', '.join(map(str, trains))}"
            graphs.append(picture(graph, f"train-graph-{number:02}", caption))
        rosters, rosters_complete = [], True
        if not is_an_order(result):
            # A row has room for a dozen trips.
            windows, rosters_complete = split(calls, 12 * len(np.unique(calls.train)), most=6)
            windows = windows if len(windows) > 1 else []
            rosters = series(draw_roster, "roster", "Each train's trips", windows)
        gantts = series(draw_gantt, "gantt", "Bays and queues", [])
        if len(gantt_windows) > 1:
            gantts += series(draw_gantt, "gantt", "Bays and queues", gantt_windows)
        forecast = None
        if result.forecast and problem.delays:
            forecast = picture(forecast_figure(result), "forecast", "How the scenarios ended")
        search = []
        if result.history:
            caption = f"The best {result.objective} as the search went on"
            search.append(picture(_figure(plot_convergence(result)), "convergence", caption))
        if result.snapshots:
            caption = "Where the search had learnt to send each trip"
            if result.snapshots[0].levels:
                caption = "The weights that the search had learnt to give its dispatch rule"
            search.append(picture(probability_panels(result), "probabilities", caption))

    trips = tables.timetable(result, calls, _MOST_TABLE_ROWS)
    return write_page(
        folder,
        "result.html",
        title=problem.name,
        result=result,
        problem=problem,
        headlines=headlines(result),
        findings=findings,
        changes=changes,
        forecast=forecast,
        text=text,
        tables=tables,
        trains=usage.train_use(result),
        trips=trips,
        routes=tables.rosters(result, trips),
        rosters=rosters,
        rosters_complete=rosters_complete,
        part_of_fleet=bool(groups),
        graphs=graphs,
        graphs_complete=graphs_complete,
        gantts=gantts,
        gantts_complete=gantts_complete,
        # A curve of one point tells a reader nothing.
        search=search[1:] if len(result.history) == 1 else search,
    )


def _figure(ax: Axes) -> Figure:
    assert isinstance(ax.figure, Figure)
    return ax.figure


def _groups(calls: Calls) -> list[list[int]]:
    """A few trains from the start, middle and end of a fleet that outnumbers the colours."""
    trains = np.unique(calls.train).tolist()
    if len(trains) <= len(style.PALETTE):
        return []
    firsts = np.linspace(0, len(trains) - _TRAINS_EACH, 3).astype(int)
    return [trains[first : first + _TRAINS_EACH] for first in firsts]
