"""No price on the bays' time slots gives a bound that some plan beats."""

from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import jaxce
from jaxce import Problem
from jaxce.bounds.cycle.span import lower_bound
from jaxce.bounds.stock_worth import SpanMarket
from jaxce.bounds.time_indexed import as_network, scarce_part, slot_bounds
from jaxce.model.cycle.exact import exact_ticks
from jaxce.model.ticks import exact_network
from tests.brute_force import least_span
from tests.simpy_network import best_value
from tests.strategies import examples, problems

HARVEST = Path(__file__).parents[2] / "configs" / "harvest.toml"


def bound_after(network, known, steps=55):
    return [known, *(bound for bound, _ in islice(slot_bounds(network, known, 100), steps))][-1]


@examples(25)
@given(problems(max_trips=8, max_silos=3, max_trains=5))
def test_no_schedule_of_a_cycle_ends_by_a_horizon_that_is_ruled_out(problem):
    cycle = exact_ticks(problem).cycle
    best, market = least_span(cycle), SpanMarket(as_network(cycle))
    for slots in (7, 60):
        if market.move_to(int(best), max(1, int(best) // slots)):
            for _ in range(10):
                market.tune(0.05, 0.8)
                assert market.shortfall() <= 0


def railway(trains=None, port=None, silo=None, **more):
    return Problem(
        ports=[{"name": "Port", "unload": 1, **(port or {})}],
        trains=[{"name": "Train", "count": 2, "capacity": 6, **(trains or {})}],
        silos=[{"outbound": 3, "inbound": 3, "load": 2, "tonnes": 24, **(silo or {})}],
        **more,
    )


SHARP = {
    "nights": railway(silo={"open": (6, 10)}),
    "a closure": railway(port={"closed": [(8, 30)]}),
    "weekly hours": railway(silo={"open": "Tue 06:00-10:00"}, start="2027-01-11T00:00:00"),
    "an outage": railway(outages=[{"train": 2, "period": (5, 40)}]),
    "a late train": railway(trains={"available": [0, 12]}, silo={"open": (2, 20)}),
    "bays that differ": railway(silo={"bays": 2, "rate": [6, 3], "open": (0, 20)}),
    "loads that do not fit the stock": railway(silo={"tonnes": 19, "open": (0, 20)}),
    "tonnes": railway(silo={"open": (6, 9)}, objective="tonnes", until=33),
}


@pytest.mark.parametrize("problem", SHARP.values(), ids=SHARP)
def test_the_bound_rises_to_the_optimum(problem):
    ticks = exact_network(problem)
    if problem.objective == "tonnes":
        assert bound_after(ticks.network, 10**6, 200) * ticks.mass == best_value(problem)
    else:
        assert bound_after(ticks.network, 5, 400) * ticks.size == best_value(problem)


def test_a_silo_is_emptied_in_whole_loads_of_two_sizes():
    problem = Problem(
        ports=[{"name": "Port", "unload": 1}],
        trains=[
            {"name": "Long", "count": 1, "capacity": 7, "pace": 2},
            {"name": "Short", "count": 1, "capacity": 5},
        ],
        silos=[
            {"outbound": 3, "inbound": 3, "load": 1, "tonnes": 8, "open": (0, 22)} for _ in range(2)
        ],
    )
    ticks = exact_network(problem)
    assert bound_after(ticks.network, 5, 400) * ticks.size == best_value(problem)


def test_the_scarce_trains_alone_can_still_reach_a_port_by_way_of_a_worthless_silo():
    problem = Problem(
        ports=[{"name": name, "unload": 1} for name in "AB"],
        trains=[{"name": name, "count": 1, "capacity": 6} for name in ("Long", "Short")],
        silos=[
            {"outbound": {"A": 2}, "inbound": {"B": 2}, "load": 1, "tonnes": 6},
            {"outbound": {"A": 30, "B": 3}, "inbound": 3, "load": 2, "tonnes": 12}
            | {"trains": ["Short"], "open": (0, 20)},
        ],
        outages=[{"train": 2, "period": (5, 8)}],
    )
    ticks = exact_network(problem)
    part = scarce_part(ticks.network, np.array([False, True]))
    assert list(part.kind) == [1]
    assert bound_after(part, 5, 400) * ticks.size == best_value(problem)


def test_the_harvest_is_bounded_within_four_percent_for_the_work_allowed():
    ticks = exact_ticks(jaxce.load(HARVEST))
    bounds, works = zip(
        *slot_bounds(as_network(ticks.cycle), lower_bound(ticks.cycle), 1.2), strict=True
    )
    assert 288.8 / 1.04 < bounds[-1] * ticks.size < 288.8  # the best span that is known
    assert list(bounds) == sorted(bounds) and sum(works) <= 1.2


def test_a_grid_too_large_to_hold_is_never_built():
    silos = [{"outbound": 3, "inbound": 3, "load": 2, "trips": 100, "open": (6, 18)}] * 500
    cycle = exact_ticks(Problem(port={"unload": 1}, trains={"count": 2}, silos=silos)).cycle
    assert not list(slot_bounds(as_network(cycle), 200_000, 1e9))


def test_the_traffic_is_the_slope_of_the_earnings_once_the_blur_is_small():
    market = SpanMarket(exact_network(SHARP["bays that differ"]).network)
    market.move_to(40, 1)
    rng = np.random.default_rng(0)
    worth, prices = np.full((1, 1), 9.0), [rng.random(price.shape) for price in market.prices]
    loads, busy = market.slots.traffic(worth * 1e5, [price * 1e5 for price in prices])
    paid = sum((price * trains).sum() for price, trains in zip(prices, busy, strict=True))
    assert (loads * worth).sum() - paid == pytest.approx(market.slots.most_earned(worth, prices))
