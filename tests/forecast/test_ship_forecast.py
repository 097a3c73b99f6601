"""Forecasts of ships agree with SimPy, and keep to the plan where SimPy's trains would fail it.

The problems have one shape, so that they share a kernel.
"""

import math
from contextlib import suppress
from random import Random

import numpy as np
import pytest
from scipy import stats

import jaxce
from jaxce import Delays, Problem
from tests.simpy_model import gamma_delays
from tests.simpy_network import Impossible, cost_of, simulate_plan

DRAWS = 10**5


def stem(ships, delays, storage=10, held=(30, 30, 30), unload=0):
    """Both silos are ten hours from both ports. A day's demurrage is 24, so an hour's is 1."""
    ways = {"outbound": 10, "inbound": 10, "load": 0}
    return Problem(
        hold=True,
        ports=[
            {"name": name, "unload": unload, "ship_rate": 1, "storage": storage}
            for name in ("West", "South")
        ],
        trains=[
            {"name": "Long", "count": 1, "capacity": 6, "cost": 0.5},
            {"name": "Late", "count": 1, "capacity": 6, "available": 1},
        ],
        silos=[
            {"name": "Hill", "tonnes": {"APW": held[0], "Barley": held[1]}, **ways},
            {"name": "Vale", "tonnes": {"APW": held[2]}, **ways},
        ],
        ships=[{"port": "West", "arrives": 0, "demurrage": 24, **ship} for ship in ships],
        delays=delays,
    )


def journeys(count, legs, seed):
    """Draws of the time of so many legs of ten hours, at a deviation of 20%."""
    return stats.gamma(25 * legs, scale=0.4).rvs((count, DRAWS), random_state=seed)


def assert_like(forecast, late, haulage):
    """`late` is [ships, draws], in hours."""
    error, demurrage = 4 * math.sqrt(1 / late.shape[1] + 1 / forecast.scenarios), late.sum(axis=0)
    cost = demurrage + haulage
    assert forecast.mean == pytest.approx(cost.mean(), abs=error * cost.std())
    for values, found in (cost, forecast.p90), (demurrage, forecast.demurrage_p90):
        assert (
            np.mean(values < found) - 0.3 * error <= 0.9 <= np.mean(values <= found) + 0.3 * error
        )
    for ship, hours in zip(forecast.ships, late, strict=True):
        assert 0.05 < np.mean(hours == 0) < 0.95
        assert ship.on_time == pytest.approx(np.mean(hours == 0), abs=error / 2)
        assert ship.demurrage == pytest.approx(hours.mean(), abs=error * hours.std())


def simpy_runs(problem, plan, count):
    """Those that fill every ship."""
    vary, runs = gamma_delays(problem, Random(3)), []
    for _ in range(count):
        with suppress(Impossible):
            runs.append(simulate_plan(problem, plan, vary))
    return runs


def outcomes(problem, runs):
    """How late each ship is in each run, and each run's haulage."""
    late = np.array([[float(late) for *_, late in rows.ships] for rows in runs]).T
    costs = np.array([float(cost_of(problem, rows)) for rows in runs])
    return late, costs - late.sum(axis=0)


def test_ships_and_a_full_store_agree_with_simpy():
    ships = [  # listed against the order in which they load
        {"name": "Second", "arrives": 47, "cargo": {"Barley": 12}, "due": 61},
        {"name": "First", "arrives": 22, "cargo": {"APW": 12}, "due": 38},
    ]
    problem = stem(ships, Delays(travel=0.2, unload=0.3), storage=18, unload=2)
    plan = [(1, 1, 1, "APW"), (2, 2, 1, "APW"), (1, 1, 1, "Barley"), (2, 1, 1, "Barley")]
    runs = simpy_runs(problem, plan, 500)
    assert len(runs) == 500
    forecast = jaxce.evaluate(problem, plan=plan).forecast
    assert_like(forecast, *outcomes(problem, runs))
    assert [ship.name for ship in forecast.ships] == ["Second", "First"]
    assert (forecast.kept_back, forecast.waited_outside) == (0, 0)


TWO_PRODUCTS = [{"cargo": {"APW": 6}, "due": 27}, {"cargo": {"Barley": 6}, "due": 33}]


def test_an_early_train_that_would_jam_the_store_waits_outside():
    problem, plan = stem(TWO_PRODUCTS, Delays(travel=0.2)), [(1, 2, 1, "APW"), (2, 1, 1, "Barley")]
    wheat, barley = journeys(2, legs=2, seed=1) + np.array([[0], [1]])
    sails = np.stack([wheat + 6, np.maximum(barley, wheat + 6) + 6])
    forecast = jaxce.evaluate(problem, plan=plan).forecast
    assert_like(forecast, np.maximum(sails - np.array([[27], [33]]), 0), wheat / 2)
    assert forecast.waited_outside == pytest.approx(np.mean(barley < wheat), abs=0.03)
    jammed = 1 - len(simpy_runs(problem, plan, 400)) / 400
    assert forecast.waited_outside == pytest.approx(jammed, abs=0.1)

    roomy = stem(TWO_PRODUCTS, Delays(travel=0.2), storage=12)
    assert jaxce.evaluate(roomy, plan=plan).forecast.waited_outside == 0


def test_a_train_that_waits_outside_is_late_for_its_next_trip():
    ships = [{"cargo": {"APW": 6}, "due": 27}, {"cargo": {"Barley": 12}, "due": 55}]
    problem = stem(ships, Delays(travel=0.2), storage=12, held=(30, 12, 30))
    problem = problem.replace(trains=[problem.trains[0], problem.trains[1].replace(capacity=8)])
    plan = [(1, 2, 1, "APW"), (2, 1, 1, "Barley"), (2, 1, 1, "Barley")]
    wheat, barley, again = journeys(3, legs=2, seed=2)
    # There is room for the first 8 t of barley once the first ship has taken 2 t.
    sails = np.stack([wheat + 6, np.maximum(barley + 1, wheat + 2) + again + 12])
    forecast = jaxce.evaluate(problem, plan=plan).forecast
    assert_like(forecast, np.maximum(sails - np.array([[27], [55]]), 0), wheat / 2)


def test_a_silo_keeps_a_full_load_back_for_the_ship_that_needs_it():
    ships = [
        {"cargo": {"Barley": 6}, "due": 27},
        {"port": "South", "cargo": {"Barley": 2}, "due": 24},
    ]
    problem = stem(ships, Delays(travel=0.2), held=(30, 8, 30))
    plan = [(1, 1, 1, "Barley"), (2, 1, 2, "Barley")]
    out = journeys(2, legs=1, seed=3) + np.array([[0], [1]])
    back = out + journeys(2, legs=1, seed=4)
    forecast = jaxce.evaluate(problem, plan=plan).forecast
    assert_like(forecast, np.maximum(back + np.array([[6 - 27], [2 - 24]]), 0), back[0] / 2)
    assert forecast.kept_back == pytest.approx(np.mean(out[1] < out[0]), abs=0.03)
    left_short = 1 - len(simpy_runs(problem, plan, 400)) / 400
    assert forecast.kept_back == pytest.approx(left_short, abs=0.1)


def test_a_replan_varies_only_what_follows_each_next_arrival():
    problem, plan = stem(TWO_PRODUCTS, Delays(travel=0.2)), [(1, 2, 1, "APW"), (2, 1, 1, "Barley")]
    planned = jaxce.evaluate(problem.replace(delays=None), plan=plan)
    forecast = jaxce.evaluate(problem, plan=planned.replace(replanned=[5])).forecast
    wheat, barley = journeys(2, legs=1, seed=5) + np.array([[10], [11]])
    sails = np.stack([wheat + 6, np.maximum(barley, wheat + 6) + 6])
    assert_like(forecast, np.maximum(sails - np.array([[27], [33]]), 0), wheat / 2)
    assert forecast.waited_outside == pytest.approx(np.mean(barley < wheat), abs=0.03)


def test_trains_that_are_under_way_at_the_start_keep_to_the_plan():
    positions = [
        {"train": 1, "stage": "outbound", "time": 10, "silo": "Vale", "port": "West"},
        {"train": 2, "stage": "inbound", "time": 21, "silo": "Hill", "port": "West"},
    ]
    positions[1]["product"] = "Barley"
    problem = stem(TWO_PRODUCTS, Delays(travel=0.2)).replace(positions=positions)
    forecast = jaxce.evaluate(problem, plan=[]).forecast
    wheat = 10 + journeys(1, legs=1, seed=7)[0]
    sails = np.stack([wheat + 6, np.maximum(21, wheat + 6) + 6])
    assert_like(forecast, np.maximum(sails - np.array([[27], [33]]), 0), wheat / 2)
    assert forecast.waited_outside == pytest.approx(np.mean(wheat > 21), abs=0.03)


def test_a_held_train_leaves_no_sooner_than_it_is_told_to():
    ships = [TWO_PRODUCTS[0], {**TWO_PRODUCTS[1], "due": 49}]
    problem = stem(ships, Delays(travel=0.2), storage=12)
    plan = [(1, 2, 1, "APW"), (1, 1, 1, "Barley", 22)]
    runs = simpy_runs(problem, plan, 400)
    assert 100 < sum(rows[1]["depart"] == 22 for rows in runs) < 350
    assert_like(jaxce.evaluate(problem, plan=plan).forecast, *outcomes(problem, runs))


def test_delays_of_nothing_give_the_planned_cost():
    ships = [TWO_PRODUCTS[0], {**TWO_PRODUCTS[1], "due": 30}]
    result = jaxce.evaluate(stem(ships, Delays()), plan=[(1, 2, 1, "APW"), (2, 1, 1, "Barley")])
    assert {result.cost, result.forecast.mean, *result.forecast.percentiles} == {10 + 2}
    assert [(ship.on_time, ship.demurrage) for ship in result.forecast.ships] == [(1, 0), (0, 2)]
    assert result.forecast.demurrage_p90 == 2


def test_without_ships_a_silo_is_on_time_once_all_its_products_are():
    problem = stem([], Delays(travel=0.2), storage=None, held=(6, 6, 0))
    problem = problem.replace(silos=[problem.silos[0].replace(due=22), problem.silos[1]])
    forecast = jaxce.evaluate(problem, plan=[(1, 1, 1, "APW"), (2, 1, 1, "Barley")]).forecast
    ends = journeys(2, legs=2, seed=6) + np.array([[0], [1]])
    assert forecast.on_time == {"Hill": pytest.approx(np.mean(ends.max(axis=0) <= 22), abs=0.03)}
