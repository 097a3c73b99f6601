"""No plan of a network beats a bound, whatever the prices."""

from itertools import islice
from random import Random

import numpy as np
import pytest

from jaxce import Problem
from jaxce.bounds.flow import Flows, Prices
from jaxce.bounds.network import network_bounds
from jaxce.bounds.time_indexed import slot_bounds
from jaxce.model.ticks import exact_network
from tests.simpy_network import best_value, random_network


def every_bound(problem, network, seed):
    """On the objective, in ticks or units of mass."""
    flows, rng = Flows(network), np.random.default_rng(seed)
    bounds = network_bounds(flows, problem.trips, 60)
    yield bounds.value
    for _ in range(3):
        prices = Prices(*(rng.random(table.shape) ** 4 for table in flows.fleet_prices()))
        if problem.objective == "tonnes":
            yield flows.tonnes_bound(prices, np.array(problem.trips))
        else:
            span = flows.span_bound(prices)
            yield span if problem.objective == "span" else flows.lateness_bound(prices, span)
    if problem.objective != "lateness":
        yield from (bound for bound, _ in islice(slot_bounds(network, bounds.value, 100), 45))


@pytest.mark.parametrize("seed", range(40))
def test_no_bound_is_beyond_the_best_of_all_plans(seed):
    problem = random_network(Random(seed), trips=3, trains=3, ports=2, endless=False)
    ticks, best = exact_network(problem), best_value(problem)
    if best is None:
        return
    bounds = list(every_bound(problem, ticks.network, seed))
    if problem.objective == "tonnes":
        assert min(bounds) * ticks.mass >= best
    else:
        assert max(bounds) * ticks.size <= best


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
