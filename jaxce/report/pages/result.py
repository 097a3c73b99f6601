"""The pictures and the page of one result."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxce.report.pages.page import Picture, publish, write_page
from jaxce.report.pages.tables import inputs, resources, shift, ships, trips
from jaxce.report.plots import style
from jaxce.report.plots.convergence import plot_convergence, probability_panels
from jaxce.report.plots.forecast import forecast_figure
from jaxce.report.plots.gantt import draw_gantt
from jaxce.report.plots.roster import draw_roster
from jaxce.report.plots.stock import plot_stock
from jaxce.report.plots.timeline import check_window
from jaxce.report.plots.tonnes import tonnes_figure
from jaxce.report.plots.train_graph import draw_train_graph
from jaxce.report.words import changes, findings, forecast, names, text, usage
from jaxce.report.words.calls import Calls, calls_of, split
from jaxce.report.words.headlines import headlines
from jaxce.report.words.hours import Window
from jaxce.result import Result, is_an_order
from jaxce.values.derived import port_names

_MOST_TABLE_ROWS = 2_000
_SHIPS_EACH = 12  # in a close view of a port's stock
_TRAINS_EACH = 5  # in a train graph of part of the fleet


def draw_result(result: Result, folder: Path, format: str = "png") -> Path:
    """Draw the pictures and the page into `folder`. Returns the page."""
    album = _Album(result, folder, format)
    with style.house_style():
        pictures = {
            **album.train_graphs(),
            **album.movements(),
            **album.gantts(),
            "stocks": album.stocks(),
            "tonnes": album.tonnes(),
            "forecast": album.forecast(),
            "search": album.search(),
        }
    sentences = findings.findings(result)
    return write_page(
        folder,
        "result.html",
        title=result.problem.name,
        result=result,
        problem=result.problem,
        headlines=headlines(result),
        # The first headline says as much as the first sentence, unless that names who is late.
        sentences=sentences if result.objective == "lateness" else sentences[1:],
        findings=findings,
        changes=changes,
        changed=changes.has_earlier_plan(result),
        text=text,
        usage=usage,
        tables={
            "resources": resources,
            "ships": ships,
            "shift": shift,
            "trips": trips,
            "inputs": inputs,
        },
        trips=trips.timetable(result, _MOST_TABLE_ROWS),
        rosters=trips.rosters(result, _MOST_TABLE_ROWS),
        **pictures,
    )


class _Album:
    """Draws and saves a result's pictures. Each method gives what the page's template takes."""

    def __init__(self, result: Result, folder: Path, format: str) -> None:
        self.result, self.folder, self.format = result, folder, format
        self.problem, self.calls = result.problem, calls_of(result)
        self.say = names.wording(result.problem)

    def train_graphs(self) -> dict[str, Any]:
        result, calls, title = self.result, self.calls, self.say("Train graph")
        windows, complete = split(calls, trips_each=80, most=10)
        groups, called = [] if is_an_order(result) else _groups(calls), names.trains(self.problem)
        draw = partial(draw_train_graph, self.problem, calls)
        graphs = [] if groups else self._series(draw, "train-graph", title, windows)
        for number, trains in enumerate(groups, 1):
            first, *later = split(calls.where(np.isin(calls.train, trains)), 60, 1000)[0]
            graph = draw(first if later else check_window(result, None), trains=trains)
            listed = names.some_trains(self.problem, [called[at - 1] for at in trains], len(trains))
            graphs.append(self._keep(graph, f"train-graph-{number:02}", f"{title} of {listed}"))
        return {"graphs": graphs, "graphs_complete": complete, "part_of_fleet": bool(groups)}

    def movements(self) -> dict[str, Any]:
        if is_an_order(self.result) and not self.problem.hold:
            return {"movements": [], "movements_complete": True}
        # A row has room for a dozen trips.
        windows, complete = split(self.calls, 12 * len(np.unique(self.calls.train)), most=6)
        draw = partial(draw_roster, self.result, self.calls)
        pictures = self._series(draw, "roster", self.say("Each train's trips"), windows)
        return {"movements": pictures, "movements_complete": complete}

    def gantts(self) -> dict[str, Any]:
        windows, complete = split(self.calls, trips_each=160, most=6)
        draw = partial(draw_gantt, self.problem, self.calls)
        pictures = self._series(draw, "gantt", "Bays and queues", [])
        if len(windows) > 1:
            pictures += self._series(draw, "gantt", "Bays and queues", windows)
        return {"gantts": pictures, "gantts_complete": complete}

    def stocks(self) -> list[Picture]:
        """Each port that has ships; and where they are too many to name, its first few too."""
        result, views = self.result, list[tuple[int, Window | None, str]]()
        for port, name in enumerate(port_names(self.problem), 1):
            sailings = sorted(call.sails for call in result.ships if call.port == port)
            title = f"Stock at {text.one_line(name)}"
            if sailings:
                views.append((port, None, title))
            if len(sailings) > 2 * _SHIPS_EACH and (ends := sailings[_SHIPS_EACH - 1]):
                views.append((port, (0, ends), f"{title}, for its first {_SHIPS_EACH} ships"))
        pictures = []
        for number, (port, window, caption) in enumerate(views, 1):
            stem = f"stock-{number:02}" if len(views) > 1 else "stock"
            pictures.append(self._keep(plot_stock(result, port=port, window=window), stem, caption))
        return pictures

    def tonnes(self) -> Picture | None:
        if self.result.objective != "tonnes":
            return None
        return self._keep(tonnes_figure(self.result), "tonnes", self.say("What each port receives"))

    def forecast(self) -> Picture | None:
        if not (forecast.is_telling(self.result) and self.problem.delays):
            return None
        return self._keep(forecast_figure(self.result), "forecast", "How the scenarios ended")

    def search(self) -> list[Picture]:
        result, pictures = self.result, []
        if result.history:
            caption = f"The best {result.objective} as the search went on"
            curve = self._keep(plot_convergence(result), "convergence", caption)
            # A curve of one point tells a reader nothing.
            pictures += [curve] if len(result.history) > 1 else []
        if result.snapshots:
            caption = "Where the search had learnt to send each trip"
            if result.snapshots[0].levels:
                caption = "The weights that the search had learnt to give its dispatch rule"
            pictures.append(self._keep(probability_panels(result), "probabilities", caption))
        return pictures

    def _series(
        self, draw: Callable[[Window], Axes], name: str, title: str, windows: list[Window]
    ) -> list[Picture]:
        """A picture for each window if there are several, and else one of the whole schedule."""
        if len(windows) <= 1:
            whole = draw(check_window(self.result, None))
            return [self._keep(whole, name, f"{title}, start to finish")]
        pictures = []
        for number, window in enumerate(windows, 1):
            begins, ends = (text.moment(self.problem, min(x, self.result.span)) for x in window)
            caption = f"{title}, {begins} to {ends}"
            pictures.append(self._keep(draw(window), f"{name}-{number:02}", caption))
        return pictures

    def _keep(self, drawn: Axes | Figure, name: str, caption: str) -> Picture:
        figure = drawn.figure
        assert isinstance(figure, Figure)
        return publish(figure, self.folder, name, self.format, caption)


def _groups(calls: Calls) -> list[list[int]]:
    """A few trains from the start, middle and end of a fleet that outnumbers the colours."""
    trains = np.unique(calls.train).tolist()
    if len(trains) <= len(style.PALETTE):
        return []
    firsts = np.linspace(0, len(trains) - _TRAINS_EACH, 3).astype(int)
    return [trains[first : first + _TRAINS_EACH] for first in firsts]
