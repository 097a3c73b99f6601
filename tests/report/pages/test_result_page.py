"""The page stands alone, says what the result says, and treats names as text."""

from base64 import b64decode
from html.parser import HTMLParser

import pytest
from matplotlib.image import imread

import jaxce
from jaxce.files.store.results import RESULT
from jaxce.report.pages import result as result_page
from scripts.figures import two_trains
from tests.sample_results import (
    AWKWARD,
    forecast_of_ships,
    named,
    network,
    searched,
    shipped_stem,
    worked,
)


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.rows, self.text = set(), [], [], ""
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]
        self.rows += [[]] * (tag == "tr")

    def handle_data(self, data):
        if words := " ".join(data.split()):
            self.text += f" {words}"
            if self.rows:
                self.rows[-1].append(words)


def test_the_page_has_the_findings_and_the_tables(tmp_path):
    assert jaxce.save(worked(), str(tmp_path / "new" / "plan")) is None
    page = Page(tmp_path / "new" / "plan")
    assert "Finishes Tue 12 Jan 2027 13:00 after 23 h" in page.text
    assert "2 h, all of it for Farm" in page.text
    farm = ["Farm", "1", "1", "2", "54.5%", "6.00", "15.00", "12.00", "15.00"]
    assert [*farm, "Tue 12 Jan 13:00", "Tue 12 Jan 11:00", "2.00"] in [
        row[:12] for row in page.rows
    ]
    assert ["1", "1", "34.8%", "3.00", "5.00", "0.00", "12.00"] in [row[:7] for row in page.rows]
    assert ["2", "2", "Farm", "11 Jan 14:00", "11 Jan 16:00"] in [row[:5] for row in page.rows]
    assert "06:00-18:00" in page.text and "solve with --objective lateness." in page.text


@pytest.mark.parametrize(
    ("format", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_the_page_stands_alone_and_names_stay_text(tmp_path, format, magic):
    # The search's pictures are saved in the same way as the others, so one format does for them.
    search = {"convergence", "probabilities"} if format == "png" else set()
    jaxce.save(searched(named()) if search else named(), tmp_path, format=format)
    pictures = {path.stem: path.read_bytes() for path in tmp_path.glob(f"*.{format}")}
    assert set(pictures) == {"train-graph", "gantt", *search}
    assert all(content.startswith(magic) for content in pictures.values())
    assert all(RESULT.names.fullmatch(path.name) for path in tmp_path.glob("[!.]*"))
    assert all(imread(path)[0, 0].min() == 1 for path in tmp_path.glob("*.png")), "not white"
    page = Page(tmp_path)
    assert not page.tags & {"script", "link", "iframe"}
    assert all(name in page.text for name in AWKWARD)
    images = [link for link in page.links if not link.startswith("#")]
    assert len(images) == len(pictures) and all(link.startswith("data:image/") for link in images)
    assert all(b64decode(link.partition(",")[2])[:4] in (b"\x89PNG", b"<?xm") for link in images)


def test_a_long_schedule_is_split_and_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(result_page, "_MOST_TABLE_ROWS", 100)
    jaxce.save(named(rounds=30), tmp_path)
    graphs = sorted(path.name for path in tmp_path.glob("train-graph*"))
    assert graphs == ["train-graph-01.png", "train-graph-02.png"]
    assert all(map(RESULT.names.fullmatch, graphs))
    assert "the first 100 trips; timetable.csv has all 150" in Page(tmp_path).text


def test_a_schedule_of_no_length_with_idle_trains_has_a_page(tmp_path):
    silo = jaxce.Silo(outbound=0, load=0, inbound=0, trips=2)
    trains = jaxce.Trains(count=3, available=(0, 0, 50))
    jaxce.save(worked(silos=[silo], port=jaxce.Port(unload=0), trains=trains), tmp_path)
    assert "Proven optimal" in Page(tmp_path).text


def test_a_network_has_its_flows_its_rosters_and_its_inputs(tmp_path):
    jaxce.save(network(), tmp_path)
    page = Page(tmp_path)
    assert "Due dates missed 1 of 1" in page.text and "Train 1 · Long: 2 trips" in page.text
    assert ["Pit", "East", "2", "80"] in [row[:4] for row in page.rows]
    assert ["3", "8.00", "West", "Pit", "10.00"] in [row[:5] for row in page.rows]
    assert "Depot: 1 West: 2" in page.text and "4.00 to 8.00" in page.text
    assert {path.stem for path in tmp_path.glob("*.png")} == {"train-graph", "gantt", "roster"}
    assert all(RESULT.names.fullmatch(path.name) for path in tmp_path.glob("[!.]*"))


def test_a_page_with_ships_leads_with_the_cost_and_its_names_stay_text(tmp_path):
    awkward = r"<b>$\nope{$ Port"
    stem = shipped_stem(awkward).problem
    ships = [stem.ships[0].replace(name=awkward), stem.ships[1]]
    trains = stem.trains.replace(names=[awkward, "$x$"])
    result = shipped_stem(awkward, ships=ships, trains=trains, words={"port": "dump"})
    jaxce.save(forecast_of_ships(result), tmp_path, format="svg")
    page = Page(tmp_path)
    assert "Cost 1,620 120 demurrage and 1,500 haulage Late ships 2 of 2" in page.text
    assert [awkward, "30.00", "31.00", "35.00", "34.00", "1.00"] in [row[:6] for row in page.rows]
    assert [awkward, "34.00", "25%", "100", "125"] in [row[:5] for row in page.rows]
    assert ["3", awkward, "Dale", awkward, "7.00"] in [row[:5] for row in page.rows]
    assert "b" not in page.tags and "Leaves dump" in page.text and "Leaves port" not in page.text
    assert {"#roster-1", "#roster-2", "#ships", "#stock"} < set(page.links)
    drawn = (tmp_path / "stock.svg").read_text("utf-8").replace("&lt;", "<").replace("&gt;", ">")
    assert drawn.count(f"<!-- {awkward} -->") == 2
    assert all(RESULT.names.fullmatch(path.name) for path in tmp_path.glob("[!.]*"))


def test_a_bad_format_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(jaxce.InputError, match="use png, svg or pdf"):
        jaxce.save(worked(), tmp_path, format="jpg")
    assert not any(tmp_path.iterdir())


def test_figure_2_has_the_delay_at_the_port_that_the_paper_describes(pytestconfig):
    trips = two_trains(jaxce.load(pytestconfig.rootpath / "configs/paper-25-15.toml")).timetable
    delayed = [trip for trip in trips if trip.unload_start > trip.arrive_port]
    assert delayed == [next(trip for trip in trips if trip.silo == 2)]


def test_drawing_again_keeps_a_picture_that_was_marked_up(tmp_path):
    jaxce.save(worked(), tmp_path)
    (tmp_path / "gantt.png").write_bytes(b"marked up")
    with pytest.warns(UserWarning, match="gantt.png.*kept as earlier-gantt"):
        result_page.draw_result(named(), tmp_path)
    assert [copy.read_bytes() for copy in tmp_path.glob("earlier-*")] == [b"marked up"]


def test_a_front_is_saved_and_loaded_like_a_result(tmp_path):
    front = jaxce.pareto(worked().problem)
    assert jaxce.save(front, tmp_path) is None
    assert jaxce.load_result(tmp_path) == jaxce.load_result(tmp_path / "pareto.json") == front
    assert "<source media" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Late at point 1 Farm (2 h)" in Page(tmp_path).text
    assert {"front.csv", "front.png", "report.html"} < {path.name for path in tmp_path.iterdir()}
    with pytest.raises(jaxce.InputError, match="what solve"):
        jaxce.save(front.problem, tmp_path)
