"""What is said of ships and stores, against sums on paper and the rules of a store."""

import csv
import json
from collections import Counter

import numpy as np
import pytest

import jaxce
from jaxce.files.store.cargoes import cargoes
from jaxce.files.store.results import store_result
from jaxce.report.pages.tables import resources, ships
from jaxce.report.words import standing
from jaxce.report.words.findings import findings
from jaxce.report.words.headlines import headlines
from jaxce.report.words.ships import stays, stock
from jaxce.report.words.summary import summary
from jaxce.report.words.usage import site_use, train_use
from jaxce.values import cargo, derived
from tests.random_stems import planned_stems
from tests.sample_results import forecast_of_ships, shipped_stem


def test_the_cost_and_the_late_ships_come_first():
    result = shipped_stem().replace(bound=1215, cost_bound=1215, status="feasible")
    assert findings(result)[:3] == [
        ("Cost", "1,620: 120 demurrage and 1,500 haulage."),
        ("Lateness", "2 of 2 ships sail late, by 3 h in all: Early (2 h), Late (1 h)."),
        ("Gap", "No plan can cost less than 1,215, so at most 405 (25%) is left to save."),
    ]
    said = dict(findings(result))
    assert not {"Span", "Delivery"} & set(said)
    assert said["Left over"] == "20 t at the silos, and 2 t in store."
    assert [one[:2] for one in headlines(result)] == [
        ("Cost", "1,620"), ("Late ships", "2 of 2"), ("Left to save", "At most 25%"),
    ]  # fmt: skip
    assert stays.causes(result) == {2: "Due too soon", 1: "Waits for the berth"}
    gain = result.replace(initial_span=30, initial_value=2000, initial_lateness=3)
    assert standing.saving(gain).startswith("380 (19.0%) on the starting plan, which costs 2,000.")


def test_for_lateness_the_cost_comes_second_with_its_own_gap():
    result = shipped_stem(objective="lateness")
    result = result.replace(bound=3, status="optimal", cost_bound=810, scope="all")
    assert [label for label, _ in findings(result)[:2]] == ["Lateness", "Cost"]
    assert standing.gap(result) == (
        "Proven optimal: no plan is less late. "
        "None as punctual can cost less than 810, so at most 810 (50%) is left to save."
    )
    assert [one.label for one in headlines(result)] == ["Late ships", "Cost", "Cost left to save"]


def test_waiting_for_room_is_not_queueing():
    result = shipped_stem()
    said = dict(findings(result))["Queueing"]
    assert said == "11 h in all: 10 h waiting for room in a store, and 1 h for a bay."
    port, hill, _ = site_use(result)
    assert (port.for_room, port.queueing, port.longest_wait, hill.queueing) == (10, 0, 10, 1)
    assert [(use.for_room, use.queueing) for use in train_use(result)] == [(10, 0), (0, 1)]


def test_ships_are_filled_first_in_first_out(tmp_path):
    result = shipped_stem()
    assert cargoes(result) == [{"Barley": {2: 8}}, {"APW": {None: 2, 1: 20}}]
    assert ships.ships(result)[0]["Filled from (t)"].words == "APW: Opening stock (2), Hill (20)"
    left = [(row["Site"].words, row["By product"].words) for row in resources.left_over(result)]
    assert left == [("West", "Barley 2"), ("Hill", "APW 10, Barley 5"), ("Dale", "Barley 5")]
    store_result(result, tmp_path)
    late, early = csv.DictReader((tmp_path / "ships.csv").read_text().splitlines())
    assert (early["name"], early["sails"], early["demurrage"]) == ("Early", "31.0", "20.0")
    assert (early["filled_from"], late["late"]) == ("APW: Opening stock 2, Hill 20", "1.0")


def test_stock_rises_as_trains_unload_and_falls_as_ships_load():
    times, tonnes = stock.levels(shipped_stem(), 1)
    assert np.interp([0, 6.5, 8, 20, 25.5, 31], times, tonnes["APW"]).tolist() == [
        2,
        7,
        22,
        22,
        11,
        0,
    ]
    assert np.interp([23, 24, 31, 35], times, tonnes["Barley"]).tolist() == [0, 10, 10, 2]


def test_on_random_stems_cargoes_add_up_and_stores_keep_their_limits(tmp_path):
    for problem, plan in planned_stems(range(40)):
        result = jaxce.evaluate(problem, plan=plan)
        (tmp_path / "result.json").write_text(result.to_json())
        assert jaxce.load_result(tmp_path) == result
        filled, left = cargoes(result), stock.left_in_stores(result)
        for at, (port, queue) in enumerate(
            zip(derived.ports_of(problem), cargo.queues(problem), strict=True)
        ):
            for ship in queue:
                taken = {product: sum(lots.values()) for product, lots in filled[ship.ship].items()}
                assert taken == ship.cargo
            lines = stock.levels(result, at + 1).tonnes
            assert np.max(sum(lines.values())) <= (port.storage or np.inf) + 1e-6
            last = Counter({product: round(line[-1], 6) for product, line in lines.items()})
            assert +last == pytest.approx({name: float(x) for name, x in left[at].items()})
        waits = sum(site.queueing + site.for_room for site in site_use(result))
        assert waits == pytest.approx(result.queueing)
        assert findings(result)[0][0] == result.objective.capitalize()
        rows = [
            tuple(map(int, row.split(","))) for row in summary(result, None).split()[-1].split(";")
        ]
        assert jaxce.evaluate(problem, plan=rows).timetable == result.timetable


def test_the_forecast_is_of_the_cost_and_of_each_ship():
    said = dict(findings(forecast_of_ships()))
    assert said["Forecast"] == (
        "With delays, expect a cost of 1,650, and at most 1,690 nine times in ten. The mean of "
        "100 scenarios is 1,652, 2.0% above the plan. Demurrage averages 150, and is at most 180 "
        "nine times in ten."
    )
    assert (
        said["On time"] == "The chance that each ship sails on time: Early (under 1%), Late (25%)."
    )


@pytest.mark.parametrize(
    ("place", "value", "fault"),
    [
        (("ships", 0, "port"), 2, "ships.1: this stay is impossible"),
        (("ships", 1, "sails"), 1, "ships.2: this stay is impossible"),
        (("ships", 1, "late"), 0, "ships.2: this stay is impossible"),
        (("ships",), [], "ships: they are not the problem's"),
        (("haulage",), 1, "cost: it is not the sum"),
        (("haulage",), None, "haulage: it is missing"),
        (("cost_bound",), 1e9, "cost_bound: the cost beats it"),
        (("timetable", 0, "product"), "Oats", "timetable.1: this trip is impossible"),
        (("timetable", 0, "tonnes"), 1, "ships.2: this stay is impossible"),
        (("timetable", 0, "tonnes"), 25, "does not fetch what 'Hill' holds"),
        (("timetable", 0, "not_before"), 5, "timetable.1: this trip is impossible"),
        (("timetable", 2, "wait_for_room"), 11, "timetable.3: this trip is impossible"),
        (("forecast", "ships", 0, "ship"), 3, "forecast: its ships"),
        (("forecast", "ships", 0, "on_time"), 2, "forecast: its ships"),
        (("shortfall",), -1, "shortfall: it is not an amount"),
    ],
)
def test_a_damaged_result_with_ships_is_refused(tmp_path, place, value, fault):
    part = stored = json.loads(forecast_of_ships().to_json())
    for key in place[:-1]:
        part = part[key]
    part[place[-1]] = value
    (tmp_path / "result.json").write_text(json.dumps(stored))
    with pytest.raises(jaxce.InputError, match=fault):
        jaxce.load_result(tmp_path)


def test_a_planners_own_table_of_ships_is_left_where_it_is(tmp_path):
    store_result(shipped_stem(), tmp_path)
    assert (store_result(shipped_stem(), tmp_path) / "ships.csv").exists()
    (tmp_path / "ships.csv").write_text(own := "ship,port,eta,total\n")
    with pytest.warns(UserWarning, match="not a result's table, so it stays"):
        store_result(shipped_stem(), tmp_path)
    assert (tmp_path / "ships.csv").read_text() == own
