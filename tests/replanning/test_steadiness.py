"""A change to a published plan must earn its price, and an unfinished plan is mended."""

import warnings
from itertools import permutations
from random import Random

import pytest

import jaxce
from jaxce import InputError, Problem
from jaxce.files.store.plans import read_start
from jaxce.model.past.steadiness import leeway, matches, unchanged
from tests.common import shipped
from tests.random_stems import planned_stems
from tests.simpy_network import check_result
from tests.simpy_positions import KINDS, random_result, random_time


def changes(result):
    return len(result.earlier) - len(unchanged(result))


def test_as_many_trips_are_matched_as_can_be():
    for random in map(Random, range(200)):
        old, new = (
            [(random.choice("ab"), time) for time in sorted(random.sample(range(12), 4))]
            for _ in range(2)
        )
        most = max(
            sum(a[0] == b[0] and abs(a[1] - b[1]) <= 2 for a, b in zip(old, order, strict=True))
            for order in permutations(new)
        )
        assert len(matches(old, new, 2)) == most


def test_a_trip_may_move_twelve_hours_or_a_tenth_of_the_span():
    problem = shipped("harvest")
    assert [leeway(problem, span) for span in (50, 500)] == [5, 12]
    assert leeway(problem.replace(time_unit="min"), 10**4) == 720


def lopsided(**keys):
    """Train 1 makes three trips of 6 h, and train 2 one. Moving the last trip gains 5 h."""
    silo = {"outbound": 2, "load": 1, "inbound": 2, "trips": 4}
    problem = Problem(port={"unload": 1}, trains={"count": 2}, silos=[silo], **keys)
    return problem, jaxce.evaluate(problem, plan=[(1, 1), (1, 1), (1, 1), (2, 1)])


@pytest.mark.parametrize("start", ["keep", "initial"])
@pytest.mark.parametrize(("cost", "span", "changed"), [(4.9, 13, 1), (5.1, 18, 0)])
def test_a_trip_is_changed_only_if_it_gains_more_than_its_cost(start, cost, span, changed):
    problem, old = lopsided()
    given = {"keep": old, "now": 0} if start == "keep" else {"initial": old}
    new = jaxce.solve(problem, **given, change_cost=cost, method="enumerate")
    assert (new.span, changes(new)) == (span, changed)
    assert (new.bound, new.status) == (13, "optimal" if changed else "feasible")


def test_only_a_replan_is_steady_by_default():
    problem, old = lopsided()
    assert jaxce.solve(problem, initial=old).earlier == ()
    with pytest.raises(InputError, match="change_cost: there is nothing to change"):
        jaxce.solve(problem, change_cost=1)
    with pytest.raises(InputError, match="change_cost: -1 is out of range"):
        jaxce.solve(problem, initial=old, change_cost=-1)


def test_annealing_mends_an_outage_with_few_changes():
    problem = shipped("grain-1p-6s-6t").replace(search={}, hold=True)
    old = jaxce.solve(problem, time_limit=1e-6)
    broken = problem.replace(outages=[{"train": 1, "period": (90, 138)}])
    new = jaxce.solve(broken, keep=old, now=90, budget=0.7)
    assert new.span < 0.96 * new.initial_span
    assert changes(new) < len(new.earlier) / 3


@pytest.mark.parametrize("kind", KINDS)
def test_by_default_more_than_15_percent_of_the_trips_change_only_for_3_percent(kind):
    for seed in range(8):
        old = random_result(seed, kind)
        now = random_time(old, seed)
        new = jaxce.solve(old.problem, keep=old, now=now, time_limit=1e-6)
        lost = changes(new) - sum(trip.after_until for trip in new.earlier if trip.depart >= now)
        if lost > 0.15 * sum(trip.depart >= now for trip in old.timetable):
            scores = [(old.value, new.value), (old.span, new.span), (old.cost or 0, new.cost or 0)]
            was, now = next(pair for pair in scores if pair[0] or pair[1])
            assert abs(was - now) >= 0.03 * was


def test_a_replan_of_a_cycle_has_the_cycles_bound():
    problem = shipped("gen-5s-6t-100").replace(search={})
    old = jaxce.solve(problem, time_limit=1e-6)
    new = jaxce.solve(problem, keep=old, now=1, time_limit=1e-6)
    assert new.lower_bound >= jaxce.evaluate(problem, old.sequence).lower_bound


def test_random_replans_with_ships_keep_their_past_and_obey_the_rules():
    random = Random(0)
    for problem, plan in planned_stems(range(30)):
        old = jaxce.evaluate(problem, plan=plan)
        now = round(random.uniform(0, old.span), 1)
        broken = problem.replace(outages=[*problem.outages, {"train": 1, "period": (now, now + 9)}])
        new = jaxce.solve(broken, keep=old, now=now, time_limit=1e-6)
        check_result(new)
        ended = [trip for trip in old.timetable if trip.unload_end < now]
        assert ended == [trip for trip in new.timetable if trip.unload_end < now]


def stem(*cargoes, **port):
    ships = [
        {"name": name, "arrives": 10 * at, "cargo": {"APW": cargo}, "demurrage": 24}
        for at, (name, cargo) in enumerate(zip("XYZ", cargoes, strict=False))
    ]
    return Problem(
        port={"unload": 1, "ship_rate": 100, **port},
        trains={"count": 2, "capacity": 100, "cost": 1},
        silos=[{"name": "Farm", "outbound": 2, "load": 1, "inbound": 2, "tonnes": {"APW": 900}}],
        ships=ships,
    )


@pytest.mark.parametrize(
    ("edited", "message"),
    [
        (stem(200, 200), "'X' would start loading at 7, not at 6 h"),
        (stem(100, 200, stock=100), "'X' would start loading at 0, not at 6 h"),
    ],
)
def test_a_changed_past_of_ships_is_refused(edited, message):
    old = jaxce.evaluate(stem(100, 200), plan=[(1, 1), (2, 1), (1, 1)])
    with pytest.raises(InputError, match=message):
        jaxce.solve(edited, keep=old, now=8)


def test_the_old_plan_is_kept_when_a_ship_is_added():
    old = jaxce.evaluate(stem(100, 200), plan=[(1, 1), (1, 1), (1, 1)])
    problem, plan = jaxce.roll(old, 3)
    problem = problem.replace(ships=[*problem.ships, stem(1, 1, 200).ships[2]])
    with pytest.warns(UserWarning, match="'Z' is 200 t of 'APW' short, so .* 2 of its 2 trips"):
        new = jaxce.solve(problem, initial=plan, change_cost=1000, time_limit=1e-6)
    assert (len(new.timetable), changes(new)) == (5, 0)


def test_a_trip_to_a_silo_that_is_found_empty_is_dropped():
    problem, old = lopsided()
    fewer = problem.replace(silos=[problem.silos[0].replace(trips=3)])
    with pytest.warns(UserWarning, match="finds 'Silo 1' empty, so .* 3 of its 4 trips"):
        new = jaxce.solve(fewer, initial=old.timetable, change_cost=99, time_limit=1e-6)
    assert [(trip.train, trip.depart) for trip in new.timetable] == [(1, 0), (2, 0), (1, 6)]


@pytest.mark.parametrize("kind", KINDS)
def test_any_part_of_a_plan_is_made_whole(kind):
    for seed in range(8):
        old, random = random_result(seed, kind), Random(seed)
        some = [trip for trip in old.timetable if random.random() < 0.7] or old.timetable
        with warnings.catch_warnings(action="ignore"):
            new = jaxce.solve(old.problem, initial=some, time_limit=1e-6)
            assert jaxce.evaluate(old.problem, plan=new).value == new.value


def test_a_typed_plan_for_a_cycle_is_not_taken_for_a_sequence():
    problem, old = lopsided()
    assert read_start("1,1; 1,1", problem) == [1, 1, 1, 1]
    plan = read_start("1,1,1; 1,1,1; 1,1,1; 2,1,1", problem)
    assert jaxce.evaluate(problem, plan=plan).timetable == old.timetable


@pytest.mark.filterwarnings("ignore:.*it gives no departure")
def test_a_load_is_redirected_when_a_port_has_less_in_store_than_was_thought():
    def with_stock(stock):
        return Problem(
            port={"unload": 1, "storage": 300, "stock": {"APW": stock}},
            trains={"count": 1, "capacity": 100},
            silos=[{"outbound": 2, "load": 1, "inbound": 2, "tonnes": {"APW": 900, "Oats": 900}}],
            ships=[
                {"arrives": at, "cargo": cargo}
                for at, cargo in enumerate([{"APW": 100}, {"Oats": 300}, {"Oats": 300}])
            ],
        )

    plan = [(1, 1, 1, "Oats")] * 6
    assert jaxce.evaluate(with_stock(100), plan=plan).ships
    with pytest.warns(UserWarning, match="jams the store .* starts from 5 of its 6 trips"):
        new = jaxce.solve(with_stock(0), initial=plan, change_cost=99, time_limit=1e-6)
    assert (len(new.timetable), changes(new)) == (7, 1)


def test_after_a_roll_a_trip_that_an_outage_puts_back_has_changed(tmp_path):
    problem, _ = jaxce.roll(lopsided()[1], 1, tmp_path)
    broken = problem.replace(outages=[{"train": 1, "period": (0, 9)}])
    plan = read_start(str(tmp_path / "plan.csv"), broken)
    new = jaxce.solve(broken, initial=plan, change_cost=99, time_limit=1e-6)
    assert [trip.depart for trip in new.earlier if not trip.under_way] == [5, 11]
    assert changes(new) == 2
