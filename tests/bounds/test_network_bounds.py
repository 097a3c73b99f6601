"""No plan of a network beats a bound, whatever the prices."""

from itertools import islice
from random import Random

import numpy as np
import pytest

from jaxce import Problem
from jaxce.bounds.flow import Flows, Prices
from jaxce.bounds.network import closer_bounds, network_bounds
from jaxce.bounds.programme import Programme
from jaxce.model.ticks import exact_network
from tests.simpy_network import best_value, random_network


def every_bound(problem, network, seed, steps=120):
    """On the objective, in ticks or units of mass, and on the span."""
    flows, rng = Flows(network), np.random.default_rng(seed)
    bounds = network_bounds(flows, problem.trips, 60)
    yield bounds.value, bounds.span
    for _ in range(3):
        prices = Prices(*(rng.random(table.shape) ** 4 for table in flows.fleet_prices()))
        if problem.objective == "tonnes":
            yield flows.tonnes_bound(prices, np.array(problem.trips)), 0
        else:
            span = flows.span_bound(prices)
            yield span if problem.objective == "span" else flows.lateness_bound(prices, span), span
    for closer, _ in islice(closer_bounds(flows, bounds, 1), steps):
        yield closer.value, closer.span


def check_bounds(problem, seed, steps=120):
    ticks, best = exact_network(problem), best_value(problem)
    if best is None:
        return
    values, spans = zip(*every_bound(problem, ticks.network, seed, steps), strict=True)
    if problem.objective == "tonnes":
        assert min(values) * ticks.mass >= best
        return
    assert max(values) * ticks.size <= best
    if problem.objective == "lateness":
        best = best_value(problem.model_copy(update={"objective": "span"}))
    assert max(spans) * ticks.size <= best


@pytest.mark.parametrize("seed", range(40))
def test_no_bound_is_beyond_the_best_of_all_plans(seed):
    check_bounds(random_network(Random(seed), trips=3, trains=3, ports=2, endless=False), seed)


def test_slots_bound_the_span_when_lateness_is_the_objective():
    problem = Problem(
        objective="lateness",
        ports=[{"name": "Port", "unload": 1}],
        trains=[{"name": "Train", "count": 1, "capacity": 6}],
        silos=[{"outbound": 3, "inbound": 3, "load": 2, "tonnes": 18, "open": (6, 10), "due": 99}],
    )
    ticks = exact_network(problem)
    flows = Flows(ticks.network)
    first = network_bounds(flows, problem.trips, 60)
    *_, (last, _) = closer_bounds(flows, first, 1)
    assert first.span * ticks.size < last.span * ticks.size == 60
    assert last.value == 0


def test_heavy_silos_that_are_due_first_are_late_however_light_the_others_are():
    silo = {"outbound": 2, "inbound": 2, "load": 1}
    problem = Problem(
        objective="lateness",
        ports=[{"name": "Port", "unload": 1}],
        trains=[{"name": "Train", "count": 1, "capacity": 6}],
        silos=[{**silo, "trips": 2, "due": 12}] * 2 + [{**silo, "trips": 1, "due": 60}] * 2,
    )
    ticks = exact_network(problem)
    bounds = network_bounds(Flows(ticks.network), problem.trips, 60)
    assert bounds.value * ticks.size == best_value(problem) == 12


def test_a_programme_is_not_begun_without_the_time_to_finish_it(monkeypatch):
    problem = random_network(Random(0))
    monkeypatch.setattr(Programme, "add", lambda *_: pytest.fail("it was built"))
    assert network_bounds(Flows(exact_network(problem).network), problem.trips, 1e-5).flow is None


def test_a_part_load_that_takes_a_train_to_a_dear_port_is_refunded_in_full():
    ways = {"A": 1}, {"B": 1}
    problem = Problem(
        objective="tonnes",
        until=20,
        ports=[{"name": name, "unload": 1} for name in "AB"],
        trains=[{"name": "Train", "count": 1, "capacity": 6}],
        silos=[
            {"outbound": ways[0], "inbound": ways[1], "load": 1, "tonnes": 1},
            {"outbound": ways[1], "inbound": ways[0], "load": 1, "tonnes": 6},
        ],
    )
    flows = Flows(exact_network(problem).network)
    free = Prices(*(0 * table for table in flows.fleet_prices()))
    prices = free._replace(standing=np.array([[0.0, 6.0]]))
    assert flows.tonnes_bound(prices, np.array(problem.trips)) >= best_value(problem) == 7
