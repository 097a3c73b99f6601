"""What is said of networks, of each objective and of due dates, against hand sums."""

import pytest

import jaxce
from jaxce.report.pages.tables import inputs, trips
from jaxce.report.words import standing
from jaxce.report.words.calls import calls_of, sites_of
from jaxce.report.words.comparisons import front
from jaxce.report.words.findings import bottleneck, findings, search
from jaxce.report.words.headlines import headlines
from jaxce.report.words.summary import summary
from jaxce.report.words.usage import site_use, train_use
from jaxce.result import Bottleneck
from jaxce.values import derived
from tests.common import shipped
from tests.sample_results import network, worked
from tests.simpy_network import planned_networks


def test_work_follows_the_bay_and_travel_follows_the_route():
    result = network()
    assert calls_of(result).bay[:3].tolist() == [0, 1, 0]
    sites = [(site.name, site.tonnes, site.working) for site in site_use(result)]
    assert sites == [("Depot", 0, 0), ("West", 100, 1), ("East", 80, 2), ("Pit", 180, 9)]
    trains = [(use.kind, use.travelling, use.working) for use in train_use(result)]
    assert trains == [("Long", 8, 6), ("Short", 4, 6)]
    assert "Train 1     Pit to West; Pit to East" in summary(result, "a file has them")
    assert summary(result, None).endswith("1,1,2;2,1,3;1,1,3")
    east = result.replace(bottleneck=Bottleneck(resource="port", port=3))
    assert bottleneck(east) == ("East", "its bay works for 12.5% of the time")


def test_tonnes_count_until_the_shift_ends_and_are_bounded_from_above():
    result = network(objective="tonnes", until=10).replace(bound=200, status="feasible")
    first, *others = findings(result.replace(initial_span=9, initial_value=100))
    assert first == ("Tonnes", "150 t unloaded by 10 h, not counting 1 load unloaded after that")
    said = dict(others)
    assert said["Gap"].startswith("No plan can unload more than 200 t, so at most 50 t (25%")
    assert said["Gained"] == "50 t on the starting plan, which unloads 100 t."
    assert said["Ports"] == "West: 100 t; East: 50 t."


def test_the_least_lateness_is_no_claim_about_the_span():
    result = network(objective="lateness").replace(bound=4, status="optimal", lower_bound=12)
    assert standing.gap(result) == (
        "Proven optimal: no plan is less late. One as punctual may finish sooner, "
        "but not before 12 h, so at most 4 h (25%) is left to save."
    )
    assert headlines(result)[0] == ("Due dates missed", "1 of 1", "4 h late in all.", True)
    assert "--objective lateness" in headlines(network())[1].note


def test_a_replan_is_only_compared_with_plans_that_share_its_past():
    said = standing.gap(network().replace(replanned=[5]))
    assert said.endswith("among plans that keep the trips that leave before 5 h.")


def test_random_networks_are_stored_and_their_bays_and_work_are_those_of_the_rules(tmp_path):
    for problem, plan in planned_networks(range(60)):
        result = jaxce.evaluate(problem, plan=plan)
        (tmp_path / "result.json").write_text(result.to_json())
        assert jaxce.load_result(tmp_path) == result
        calls, sites, trains = calls_of(result), sites_of(problem), derived.fleet(problem)
        for train, site, bay, work in zip(
            calls.train, calls.site, calls.bay, calls.work, strict=True
        ):
            kind = derived.kinds_of(problem)[trains[train - 1].kind]
            times = derived.work_times(problem, kind, sites[site])
            assert bay < sites[site].bays
            assert work == pytest.approx(times[bay % len(times)], abs=1e-7 * (1 + result.span))
        late = sum(site.lateness for site in site_use(result))
        assert late == pytest.approx(result.lateness, abs=1e-7 * (1 + result.span))
        assert headlines(result)[0].value and len(inputs.sites(result)) == len(sites)
        assert findings(result)[0][0] == result.objective.capitalize()


def two_farms():
    """One train. Near and then Far meets the due date; Far first makes Near 10 h late."""
    near = jaxce.Silo(name="Near", outbound=1, load=1, inbound=1, trips=1, due=4)
    far = jaxce.Silo(name="Far", outbound=4, load=1, inbound=4, trips=1)
    return jaxce.Problem(port={"unload": 1}, trains={"count": 1}, silos=[near, far])


@pytest.mark.parametrize(("format", "stored"), [(3, 0), (1, None)])
def test_a_saving_owns_up_to_the_lateness_that_it_costs(format, stored):
    result = jaxce.evaluate(two_farms(), [2, 1])
    result = result.replace(format=format, initial=(1, 2), initial_span=20, initial_lateness=stored)
    assert standing.saving(result).endswith(
        "But that one meets every due date, and this one is 10 h late."
    )


def test_a_front_says_which_silos_are_late():
    found = jaxce.pareto(two_farms())
    found = found.replace(front=[{"span": 14, "sequence": order} for order in ((1, 2), (2, 1))])
    assert front.who_is_late(found) == {0: "None", 1: "Near (10 h)"}


@pytest.mark.parametrize(
    ("hours", "begins"),
    [
        ({"open": (6, 15)}, "12 Jan 06:00"),
        ({"open": "Wed-Fri 07:00-12:00"}, "13 Jan 07:00"),
        ({"open": (6, 15), "closed": [(10, 28)]}, "13 Jan 06:00"),
        ({"closed": [(1, 3)]}, "11 Jan 17:00"),
        ({"open": (6, 17)}, "11 Jan 16:00"),
    ],
)
def test_loading_is_not_shown_as_starting_while_the_silo_is_shut(hours, begins):
    result = worked(silos=[jaxce.Silo(outbound=2, load=3, inbound=1, trips=2, **hours)])
    assert result.timetable[0].load_start == 2
    assert trips.timetable(result, 1)[0]["Loading starts"] == begins


@pytest.mark.parametrize(
    ("evaluations", "advice"), [(1, "hardly begun"), (300, "Little was searched"), (10**6, "")]
)
def test_a_search_that_got_little_done_says_what_to_do(evaluations, advice):
    result = jaxce.solve(shipped("gen-5s-6t-100"), time_limit=1e-6)
    sentence = search(result.model_copy(update={"evaluations": evaluations}))
    assert advice in sentence
    assert ("--time-limit" in sentence) == bool(advice)


def test_a_trip_that_runs_into_an_outage_is_pointed_out():
    silo = {"outbound": 10, "load": 4, "inbound": 12, "trips": 2}
    problem = jaxce.Problem(port={"unload": 3}, trains={"count": 1}, silos=[silo])

    def said(*period):
        broken = problem.replace(outages=[{"train": 1, "period": period}])
        return dict(findings(jaxce.evaluate(broken, plan=[(1, 1)] * 2))).get("Outages")

    assert "train 1 ends trip 2 28 h after its outage begins" in said(30, 42)
    assert said(29, 42) is None and said(58, 70) is None


def test_once_nothing_is_less_late_the_headline_gives_the_gap_in_the_span():
    result = network(objective="lateness").replace(bound=4, status="optimal", lower_bound=12)
    assert ("Span left to save", "At most 25%", "lower bound 12 h", False) in headlines(result)
    settled = result.replace(stop_reason="proof")
    assert standing.gap(settled).endswith("and none as punctual finishes sooner.")
    assert "Nothing" in [headline.value for headline in headlines(settled)]
