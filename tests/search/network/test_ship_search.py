"""The search for ships: its first plans, its rule, and what `auto` makes of them."""

from pathlib import Path
from random import Random

import numpy as np
import pytest

import jaxce
from jaxce.search.incumbent import NO_PLAN, Incumbent
from jaxce.search.network import start
from jaxce.search.network.ships import guide, opening, prices
from jaxce.search.network.ships.job import Job
from jaxce.search.network.ships.tuning import Tuning
from jaxce.solving.start import start_run
from scripts.generate import generate_stem
from tests.random_stems import planned_stems, random_stem
from tests.simpy_network import best_value, check_result

ROOT = Path(__file__).parents[3]
SMALL = jaxce.load(ROOT / "configs" / "ships-1p-6s-6t.toml")


@pytest.mark.parametrize("seed", range(6))
def test_there_is_a_plan_at_once_even_if_a_store_hardly_holds_a_ship(seed):
    problem = generate_stem(1 + seed % 3, 8, 6, 4, seed, storage=62_000)
    check_result(jaxce.solve(problem, time_limit=1e-6))


def test_the_rule_plans_nearly_every_odd_stem_that_has_a_plan():
    planned = []
    for problem, _ in planned_stems(range(40)):
        run = start_run(problem)
        opening.first_plan(run, np.inf)
        planned.append(run.best.has_plan)
    assert len(planned) > 22 and np.mean(planned) > 0.9


def test_trips_that_take_no_time_are_planned_beside_waits_that_take_long():
    problem = jaxce.Problem(
        port={"unload": 0},
        trains={"count": 1, "capacity": 1, "available": 10_000.123456789012},
        silos=[{"outbound": 0, "load": 0, "inbound": 0, "tonnes": 5}],
        ships=[{"arrives": 10_001, "cargo": 2}],
    )
    assert jaxce.solve(problem, time_limit=1e-6).lateness == 0


def test_a_train_goes_round_a_triangle_with_loads_that_no_ship_wants():
    ways = {"Wheat": ("South", "West"), "Barley": ("West", "South")}
    problem = jaxce.Problem(
        ports=[{"name": name, "unload": 1} for name in ("West", "South")],
        trains={"count": 1, "capacity": 10, "cost": 100, "port": "South"},
        silos=[
            {"outbound": {start: 2}, "load": 1, "inbound": {end: 2}, "tonnes": {product: 400}}
            for product, (start, end) in ways.items()
        ],
        ships=[{"port": "West", "arrives": 999, "cargo": {"Wheat": 300}, "demurrage": 1}],
    )
    result = jaxce.solve(problem, time_limit=1e-6)
    assert (len(result.timetable), result.cost) == (59, 59 * 400)
    assert len(jaxce.decode(problem, jaxce.encode(problem, result))) == 59


def test_a_store_that_no_whole_loads_fit_is_said_to_have_no_plan_and_the_advice_works():
    def with_store(storage):
        return jaxce.Problem(
            port={"unload": 1, "storage": storage},
            trains={"count": 1, "capacity": 32},
            silos=[{"outbound": 1, "load": 1, "inbound": 1, "tonnes": 128}],
            ships=[{"arrives": 0, "cargo": 70}],
        )

    with pytest.raises(jaxce.InputError, match="raise its storage to 102 t"):
        with_store(60)
    with pytest.raises(jaxce.InputError, match="no plan does the work"):
        jaxce.solve(with_store(71), method="enumerate")
    assert len(jaxce.solve(with_store(102), method="enumerate").timetable) == 3


def test_tiny_stems_get_the_optimum_of_brute_force():
    solved = 0
    for random in map(Random, range(25)):
        problem = random_stem(random, ships=2, trips=3, silos=2, trains=2, ports=2)
        if (best := best_value(problem)) is not None:
            result = jaxce.solve(problem, time_limit=60)
            check_result(result)
            assert (result.value, result.status) == (float(best), "optimal")
            solved += 1
    assert solved > 12


def test_prices_follow_what_is_scarce():
    near = {"outbound": 1, "load": 0, "inbound": 1, "tonnes": 20}
    far = {"outbound": 3, "load": 0, "inbound": 3, "tonnes": 100}
    best = Incumbent(
        jaxce.Problem(
            port={"unload": 0},
            trains={"count": 1, "capacity": 10, "cost": 1},
            silos=[near, far],
            ships=[{"arrives": 500, "cargo": 50, "demurrage": 100}],
        )
    )
    found = prices.flow_prices(Job(best.ticks.network, best.origin(best.ticks)), 60)
    # Money counts in mean trips, which take 4 h. A near load saves 4 h on a far one, of 6 h.
    assert found.trips.ravel() == pytest.approx([2, 3])
    assert [*found.stock, *found.cargo] == pytest.approx([1, 0, 1.5])


def test_a_round_settles_a_plan_that_costs_what_it_says_and_beats_the_untuned_rule():
    from jaxce.runtime.devices import cores

    run = start_run(SMALL.replace(search=jaxce.Search(budget=1)))
    start.begin(run)
    best, tuning = run.best, Tuning(run, start.search_ticks(run.best))
    tuning.compile(cores()[:2])
    while not tuning.has_built:
        tuning.step(0.15)
    # The round fixed its plan piece by piece, and the pieces add up to what it claimed.
    assert best.cost_of(best.follow(tuning.take_news()))[0] == pytest.approx(tuning.own_cost[0])
    assert best.cost[0] == pytest.approx(tuning.own_cost[0])
    vector = np.zeros((sum(guide.sizes(tuning.job)), 1))
    weights = guide.weights_of(tuning.job, tuning.prices, vector, retires=False)
    untuned = best.cost_of(best.replay(opening.Priced(tuning.job, tuning.guide, weights)))
    assert best.cost < untuned < NO_PLAN


def test_auto_comes_close_to_the_bound_and_repeats_under_a_budget():
    first, again = (jaxce.solve(SMALL, budget=1) for _ in range(2))
    check_result(first)
    assert first.timetable == again.timetable
    assert first.demurrage == 0 and first.gap < 0.06


def test_with_lateness_the_cost_breaks_the_tie():
    result = jaxce.solve(SMALL.replace(objective="lateness"), budget=1)
    check_result(result)
    assert (result.value, result.status) == (0, "optimal")
    assert result.cost < 1.06 * result.cost_bound


def test_a_replan_keeps_its_past_and_is_no_worse():
    old = jaxce.solve(SMALL, time_limit=1e-6)
    new = jaxce.solve(SMALL, keep=old, now=100, budget=1)
    check_result(new)
    kept = [
        [(x.train, x.silo, x.product, x.depart) for x in y.timetable if x.depart < 100]
        for y in (old, new)
    ]
    assert kept[0] == kept[1] and new.value < old.value
