"""The search with `hold` and `min_load`: holds that spare a wait, holds that gain, and proofs."""

from collections import Counter
from contextlib import suppress
from datetime import datetime
from random import Random

import pytest

import jaxce
from jaxce import InputError, Problem
from jaxce.search.holding import yielding
from jaxce.search.network import start
from jaxce.solving.conclusion import conclude
from jaxce.solving.start import start_run
from tests.common import shipped
from tests.random_rules import best_held_plan, check_claims, held_trips, tiny_problem, with_rules
from tests.simpy_network import check_result
from tests.strategies import random_problem

QUICK = {
    "auto": {"budget": 2},
    "enumerate": {"method": "enumerate"},
    "exact": {"method": "exact"},
}


def weekend(**changes):
    """Two trains are ready at noon on a Friday, 8 h from a silo that shuts at six."""
    silo = {"outbound": 8, "load": 4, "inbound": 10, "trips": 2, "open": "Mon-Fri 06:00-18:00"}
    fields = {"port": {"unload": 3}, "trains": {"count": 2, "capacity": 2500}, "silos": [silo]}
    return Problem(start=datetime(2027, 2, 5, 12), **fields | {"hold": True} | changes)


def urgent(trains=("Main", "Branch"), **changes):
    """The other train reaches the shut port an hour before the urgent one."""
    silo = {"outbound": 10, "load": 4, "tonnes": 1900}
    fields = {
        "ports": [{"unload": 4, "open": "06:00-22:00"}],
        "trains": [{"name": name, "count": 1, "capacity": 1900} for name in trains],
        "silos": [
            silo | {"inbound": 12, "trains": ["Main"], "due": 34},
            silo | {"inbound": 11, "trains": ["Branch"]},
        ],
    }
    return Problem(objective="lateness", **fields | {"hold": True} | changes)


def holds(result):
    return [trip.not_before for trip in result.timetable]


@pytest.mark.parametrize("method", QUICK)
def test_trains_spend_the_weekend_at_the_port(method):
    result = jaxce.solve(weekend(), **QUICK[method])
    assert [trip.depart for trip in result.timetable] == holds(result) == [58, 62]
    assert (result.span, result.status, result.scope, result.queueing) == (87, "optimal", "all", 0)
    assert holds(jaxce.solve(weekend(hold=False), **QUICK[method])) == [None, None]


def test_a_train_is_not_held_into_its_outage():
    result = jaxce.solve(weekend(outages=[{"train": 1, "period": (50, 60)}]), budget=2)
    assert result.span == 87 and [trip.depart for trip in result.timetable] == [49, 62]


@pytest.mark.parametrize("method", ["auto", "enumerate"])
@pytest.mark.parametrize(("trains", "hold"), [(("Main", "Branch"), 1), (("Branch", "Main"), 2)])
def test_a_hold_meets_a_date_that_no_other_plan_does(method, trains, hold):
    result = jaxce.solve(urgent(trains), **QUICK[method])
    assert (result.value, result.status, result.scope) == (0, "optimal", "all")
    assert holds(result) == [None, hold] and result.stop_reason == "proof"
    unheld = jaxce.solve(urgent(trains, hold=False), **QUICK[method])
    assert (unheld.value, unheld.scope) == (4, "unheld")


def test_a_hold_gains_in_a_plan_that_is_far_too_long_to_prove():
    small = urgent()
    silos = [
        {"outbound": way, "load": 1, "inbound": {"Far": 3}, "trips": 20, "trains": ["Other"]}
        for way in (2, 3)
    ]
    problem = small.replace(
        ports=[small.ports[0].replace(name="Near"), {"name": "Far", "unload": 1}],
        trains=[*small.trains, {"name": "Other", "count": 3, "capacity": 1900}],
        silos=[*(x.replace(inbound={"Near": x.inbound}) for x in small.silos), *silos],
    )
    start.begin(run := start_run(problem))
    assert run.best.value == 4
    yielding.improve(run, work=0.05)
    assert run.best.value == 0


@pytest.mark.parametrize("hold", [False, True])
def test_a_short_stem_is_proven_however_much_its_silos_hold(hold):
    problem = Problem(
        hold=hold,
        ports=[{"name": name, "unload": 2} for name in ("West", "East")],
        trains={"count": 2, "capacity": 10, "cost": 5},
        silos=[
            {"outbound": way, "load": 1, "inbound": way, "tonnes": {"APW": 200, "Barley": 200}}
            for way in ({"West": 2, "East": 5}, {"West": 4, "East": 3})
        ],
        ships=[
            {"port": "West", "arrives": 5, "cargo": {"APW": 20}, "demurrage": 240},
            {"port": "East", "arrives": 12, "cargo": {"Barley": 20}, "demurrage": 240},
        ],
    )
    check_result(result := jaxce.solve(problem, method="enumerate"))
    assert result.status == "optimal"


def test_a_cycle_with_dates_is_proven_over_all_plans_and_not_only_its_orders():
    silos = [
        {"outbound": 1, "load": 2, "inbound": 1, "trips": 2, "due": 9},
        {"outbound": 1, "load": 1, "inbound": 2, "trips": 1, "due": 15},
    ]
    problem = Problem(objective="lateness", port={"unload": 3}, trains={"count": 3}, silos=silos)
    assert jaxce.solve(problem, budget=1).value == 4
    result = jaxce.solve(problem.replace(hold=True), budget=1)
    assert (result.value, result.status, result.scope) == (1, "optimal", "all")


def test_a_start_and_a_replan_keep_their_holds():
    first = jaxce.solve(weekend(), budget=1)
    assert jaxce.solve(weekend(), initial=first, budget=1).timetable == first.timetable
    for now in 10, 60, 70:
        again = jaxce.solve(weekend(), keep=first, now=now, budget=1)
        assert again.timetable == first.timetable
    # What has happened stays so, even if the config no longer allows it.
    assert holds(jaxce.solve(weekend(hold=False), keep=first, now=60, budget=1)) == [58, None]


def test_a_given_hold_that_only_costs_is_dropped():
    result = jaxce.solve(urgent(), initial=[(1, 1, 1, None, 9), (2, 2, 1)], budget=1)
    assert (result.initial_value, result.value) == (5, 0)


def tidied(problem, plan):
    run = start_run(problem, initial=plan)
    before = conclude(run, "evaluate", "evaluated")
    run.best.tidy()
    return before, conclude(run, "evaluate", "evaluated")


def work_of(result):
    counted = (trip for trip in result.timetable if not trip.after_until)
    return sorted((x.train, x.load_end, x.unload_start, x.unload_end, x.tonnes) for x in counted)


@pytest.mark.filterwarnings("ignore:trip .* cannot leave until")
def test_holding_spares_the_waits_at_silos_and_changes_nothing_else():
    spared = 0
    for random in map(Random, range(150)):
        problem = with_rules(random)
        with suppress(InputError):  # the trips may be no whole plan
            before, after = tidied(problem, held_trips(problem, random))
            check_result(after)
            if any(trip.after_until for trip in before.timetable):
                continue
            assert work_of(before) == work_of(after)
            spared += before.queueing > after.queueing
            if not problem.outages and all(x.bays == 1 and x.load for x in problem.silos):
                assert all(x.load_begins - x.arrive_silo < 1e-5 for x in after.timetable)
    assert spared > 5


def test_a_cycle_keeps_its_order_at_the_port_when_its_trains_are_held():
    spared = 0
    for random in map(Random, range(100)):
        problem = random_problem(random, 12).replace(hold=True)
        sequence = [at for at, trips in enumerate(problem.trips, 1) for _ in range(trips)]
        before, after = tidied(problem, random.sample(sequence, len(sequence)))
        assert work_of(before) == work_of(after)
        assert jaxce.evaluate(problem, plan=after).timetable == after.timetable
        spared += before.queueing > after.queueing
    assert spared > 30


def test_in_february_only_an_outage_keeps_a_train_waiting_at_a_silo():
    problem = shipped("february").replace(hold=True)
    result = jaxce.solve(problem, time_limit=1e-6)
    (outage,) = problem.outages
    for trip in result.timetable:
        if wait := trip.load_begins - trip.arrive_silo:
            assert trip.train == outage.train
            assert outage.period[0] <= trip.depart + wait < outage.period[1]
    assert sum(map(bool, holds(result))) > 5


def test_no_plan_with_holds_beats_a_proof():
    seen = Counter()
    for random in map(Random, range(40)):
        problem = tiny_problem(random)
        if plan := best_held_plan(problem, waits=[0, 1, 2, 4, 6, 10]):
            with suppress(InputError):  # no trip may end in time
                check_result(result := jaxce.solve(problem, method="enumerate"))
                check_claims(result, plan)
                seen[result.status] += 1
    assert seen["optimal"] > 30


@pytest.mark.parametrize("form", ["cycle", "network"])
def test_no_trip_is_made_for_less_than_the_least_load(form):
    trains = {"count": 1, "capacity": 2500, "min_load": 500}
    problem = Problem(
        port={"unload": 2, "rate": 2400},
        trains=trains if form == "cycle" else [trains, {"count": 0, "capacity": 1900}],
        silos=[{"outbound": 10, "inbound": 12, "rate": 500, "tonnes": 5020}],
    )
    result = jaxce.solve(problem, budget=1)
    assert [trip.tonnes for trip in result.timetable] == [2500, 2500]
    assert (result.span, result.status) == (pytest.approx(60 + 1 / 12), "optimal")


def test_a_proof_lets_a_train_overtake_for_a_load_that_is_large_enough():
    trains = [
        {"count": 1, "capacity": 10, "pace": 2},
        {"count": 1, "capacity": 10, "min_load": 8, "available": 1},
    ]
    silos = [{"outbound": 4, "load": 1, "inbound": 1, "tonnes": 13}]
    result = jaxce.solve(Problem(port={"unload": 1}, trains=trains, silos=silos), budget=1)
    assert [trip.tonnes for trip in result.timetable] == [3, 10]
    assert (result.span, result.status) == (12, "optimal")
