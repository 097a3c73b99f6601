"""What is said of names, stands, holds, odd loads, targets and changes, against sums on paper."""

import csv

import pytest

import jaxce
from jaxce.files.store.results import store_result
from jaxce.files.store.tables import roster_csv, timetable_csv
from jaxce.report.pages.tables import shift, trips
from jaxce.report.words import changes, names
from jaxce.report.words.findings import findings
from jaxce.report.words.headlines import headlines
from jaxce.report.words.summary import summary
from jaxce.report.words.usage import site_use
from tests.sample_results import network, weekend, worked


def said(result):
    return dict(findings(result))


def table(content):
    return list(csv.DictReader(content.decode("utf-8-sig").splitlines()))


def test_a_mine_has_its_own_words_and_names_keep_theirs():
    problem = worked(words={"train": "lorry", "silo": "excavator"}).problem
    say = names.wording(problem)
    assert say("Trains stand at a silo, or a port: {}", "Silo {0}") == (
        "Lorries stand at an excavator, or a port: Silo {0}"
    )
    assert say("A silo's training report") == "An excavator's training report"
    text = summary(network(words={"train": "truck", "silo": "shovel", "port": "dump"}), "x")
    assert "3 trips, 1 shovel, 3 dumps, 2 trucks" in text and "Truck 1     Pit to West" in text
    assert not {"train", "trains", "silo", "silos", "port", "ports"} & set(text.lower().split())


def test_a_weekends_stand_is_a_wait_and_hold_is_advised():
    result = weekend()
    assert said(result)["Standing"] == (
        "2 trips stand long at a silo, for 120 h in all. On trip 2, train =Bo stands 62 h at "
        "Calleen before it loads. With hold = true, solve would keep trains at the port instead."
    )
    calleen = site_use(result)[1]
    assert (calleen.working, calleen.paused, calleen.longest_wait) == (8, 58, 62)
    assert "Standing" not in said(network())


def test_holds_and_names_reach_the_summary_the_rosters_and_the_tables():
    result = weekend(holds=(58, 62))
    assert "Standing" not in said(result)
    assert said(result)["Holds"] == (
        "2 trips are held back, for 120 h in all. The longest is trip 2: "
        "train =Bo waits 62 h at the port, until Mon 8 Feb 2027 02:00."
    )
    assert "Train 8101  Calleen, held until Sun 7 Feb 2027 22:00" in summary(result, "x")
    first, second = trips.rosters(result, 10)
    assert (first.title, second.title) == ("Train 8101", "=Bo")
    assert (first.rows[0]["Leaves port"], first.rows[0]["Held for"].words) == (
        "Sun 7 Feb 22:00",
        "58 h",
    )
    row = table(timetable_csv(result))[1]
    assert (row["train_name"], row["not_before_at"]) == ("'=Bo", "2027-02-08 02:00:00")
    assert [row["weekday"] for row in table(roster_csv(result))] == ["Sun", "Mon"]


def remainder(**kind):
    silo = {"name": "Calleen", "outbound": 10, "load": 4, "inbound": 12, "tonnes": 2520}
    trains = {"count": 1, "capacity": 2500, **kind}
    return jaxce.Problem(port={"unload": 4}, trains=trains, silos=[silo])


def test_a_tiny_load_is_pointed_out_until_min_load_leaves_it_behind(tmp_path):
    assert said(jaxce.evaluate(remainder(), [1, 1]))["Small loads"] == (
        "Trip 2 takes 30 h to fetch 20 t from Calleen, in a train that holds 2,500 t. "
        "Set min_load to leave so little behind."
    )
    assert "Small loads" not in said(jaxce.evaluate(remainder(min_load=10), plan=[(1, 1)] * 2))
    result = jaxce.evaluate(remainder(min_load=500), plan=[(1, 1)])
    assert said(result)["Left over"] == "20 t is too little for min_load: Calleen (20 t)."
    store_result(result, tmp_path)
    assert jaxce.load_result(tmp_path) == result
    (tmp_path / "result.json").write_text(result.replace(problem=remainder()).to_json())
    with pytest.raises(jaxce.InputError, match="does not fetch what 'Calleen' holds"):
        jaxce.load_result(tmp_path)


def test_tonnes_are_shown_against_targets_and_by_the_hour():
    ports = [{"name": name, "unload": 1} for name in ("Depot", "West", "East")]
    ports[1]["target"], ports[2]["target"] = 90, 80
    result = network(objective="tonnes", until=10.5, ports=ports)
    assert said(result)["Targets"] == "30 t short in all: East 50 t of 80 t, West 100 t of 90 t."
    assert headlines(result)[1] == ("Targets missed", "1 of 2", "30 t short in all", True)
    hours = shift.by_the_hour(result)
    assert [row["At West"] for row in hours] == ["0"] * 5 + ["100"] + ["0"] * 5
    assert [row["At East"] for row in hours] == ["0"] * 9 + ["50", "0"]
    assert (hours[-1]["Up to"].words, hours[-1]["So far"]) == ("10.50", "150")


def test_a_replan_lists_the_trips_that_it_cancels():
    old = network()
    new = jaxce.evaluate(old.problem, plan=[(1, 1, 2), (2, 1, 3), (1, 1, 2)])
    new = new.replace(replanned=[5], earlier=old.timetable, earlier_span=old.span)
    assert changes.cancellations(new) == (
        "Of 1 trip that had yet to leave: 0 unchanged, 1 cancelled. Added: 1. "
        "Cancelled: Train 1 at 8 h (Pit to East)."
    )
    listed = [(row["Change"].words, row["Trip"].words) for row in trips.turnover(new)]
    assert listed == [("Cancelled", "Pit to East"), ("Added", "Pit to West")]
    assert changes.cancellations(old.replace(replanned=[5], earlier=old.timetable)) is None
    assert changes.finding(old.replace(earlier=old.timetable, initial_span=old.span)) == (
        "Each train keeps the old plan's trips."
    )


def test_a_load_that_is_aboard_at_the_start_is_shown_as_under_way(tmp_path):
    position = {"train": 1, "stage": "inbound", "time": 3, "silo": "Calleen", "tonnes": 100}
    problem = remainder().replace(positions=[position])
    result = jaxce.evaluate(problem, plan=[(1, 1)] * 2)
    row = trips.rosters(result, 10)[0].rows[0]
    assert (row["Leaves port"], row["Loading ends"], row["Reaches port"]) == (
        "Under way",
        "",
        "3.00",
    )
    assert said(result)["Small loads"].startswith("Trip 3 takes")
    assert [row["under_way"] for row in table(timetable_csv(result))] == ["True", "False", "False"]
    jaxce.save(result, tmp_path)
    assert jaxce.load_result(tmp_path) == result
