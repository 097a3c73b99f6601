"""Trains that are under way at time 0 do what a SimPy model of them does."""

import warnings
from contextlib import suppress
from itertools import product
from random import Random

import pytest

import jaxce
from jaxce import InputError, Problem
from tests.simpy_positions import MOMENTS, random_result, random_time, simulate_from_positions


def corrected(seed, kind):
    """A rolled problem whose trains are then found to be early or late, and its plan."""
    result, random = random_result(seed, kind), Random(seed)
    with warnings.catch_warnings(action="ignore"):
        problem, plan = jaxce.roll(result, random_time(result, seed))
    shifts = ((one, random.choice([0, 0, 1, 2.5, 7])) for one in problem.positions)
    positions = [one.replace(time=-by if one.is_waiting else by) for one, by in shifts]
    random.shuffle(positions)
    return problem.replace(positions=positions), plan


def evaluated(seeds, kind):
    for seed in seeds:
        with suppress(InputError):  # nothing is left, or a late train finds its silo empty
            problem, plan = corrected(seed, kind)
            with warnings.catch_warnings(action="ignore"):
                result = jaxce.evaluate(problem, plan=plan)
            yield result, plan


def check_against_simpy(result, plan):
    for train, rows in simulate_from_positions(result.problem, plan).items():
        keys = (*MOMENTS, "tonnes")
        own = [trip for trip in result.timetable if trip.train == train]
        found = [getattr(trip, key) for trip in own for key in keys]
        assert found == pytest.approx([row[key] for row in rows for key in keys], abs=1e-9, rel=0)


@pytest.mark.parametrize("kind", ["network", "products", "ships", "held"])
def test_corrected_positions_agree_with_simpy(kind):
    checked = 0
    for result, plan in evaluated(range(14), kind):
        if not any(ship.not_before for ship in result.problem.ships):
            check_against_simpy(result, plan)
            checked += 1
    assert checked >= 5


FARM = {"name": "Farm", "outbound": 2, "load": 3, "inbound": 4, "tonnes": 150}


def farm(*positions, **changes):
    keys = {"port": {"unload": 1}, "silos": [FARM], "positions": positions}
    return Problem(
        **{**keys, "trains": {"count": 3, "capacity": 100, "names": [*"ABC"]}, **changes}
    )


def at_farm(train, stage, time=0, **keys):
    return {"train": train, "stage": stage, "time": time, "silo": "Farm", **keys}


def test_a_queue_is_served_in_order_of_arrival_once_the_bay_is_free():
    problem = farm(
        at_farm("A", "at silo", -1), at_farm("B", "at silo", -2), at_farm("C", "loading", 0.5)
    )
    result = jaxce.evaluate(problem, plan=[])
    assert [(x.train, x.load_end, x.tonnes, x.under_way) for x in result.timetable] == [
        (1, 6.5, 50, True),
        (2, 3.5, 100, True),
        (3, 0.5, 100, True),
    ]
    assert jaxce.solve(problem).timetable == result.timetable
    assert jaxce.evaluate(problem, plan=result).timetable == result.timetable


def test_the_search_from_positions_finds_the_best_of_all_plans():
    near = {"name": "Near", "outbound": 1, "load": 2, "inbound": 1, "tonnes": 200, "due": 9}
    problem = farm(
        at_farm(1, "outbound", 1.5),
        at_farm(2, "inbound", 3, tonnes=40),
        {"train": 3, "stage": "free", "time": 4},
        silos=[{**FARM, "due": 12}, near],
    )
    orders = ["Farm", "Near", "Near"], ["Near", "Farm", "Near"], ["Near", "Near", "Farm"]
    plans = [
        [{"train": train, "silo": silo, "port": "Port"} for train, silo in zip(*each, strict=True)]
        for each in product(product((1, 2, 3), repeat=3), orders)
    ]
    timetables = (
        simulate_from_positions(
            problem.replace(positions=[x.replace(port="Port") for x in problem.positions]), plan
        )
        for plan in plans
    )
    least = min(max(row["unload_end"] for own in x.values() for row in own) for x in timetables)
    result = jaxce.solve(problem)
    assert (result.span, result.lower_bound, result.status) == (least, least, "optimal")


def test_a_replan_of_a_job_with_positions_keeps_them():
    problem = farm(at_farm(1, "inbound", 3), at_farm(2, "outbound", 1))
    old = jaxce.evaluate(problem, plan=[(1, 1, 1)])
    new = jaxce.solve(problem, keep=old, now=2, change_cost=0)
    assert new.timetable[:2] == old.timetable[:2]
    assert (new.timetable[2].train, new.timetable[2].depart) == (3, 2)
    late = farm(at_farm(1, "inbound", 1), at_farm(2, "outbound", 1))
    with pytest.raises(InputError, match=r"would reach its port at 1 h, not 3.*`jaxce roll`"):
        jaxce.solve(late, keep=old, now=2)


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        ([at_farm("D", "loading", 1)], "positions.1.train: no train is called 'D'"),
        ([at_farm(4, "loading", 1)], "positions.1.train: there is no train 4"),
        ([at_farm(1, "inbound", 1)] * 2, "positions.2.train: train 'A' has a position already"),
        ([at_farm(1, "inbound", 1, silo="Frm")], "positions.1.silo: .* did you mean 'Farm'"),
        ([at_farm(1, "inbound", 1, port="West")], "positions.1.port: no port is called 'West'"),
        ([at_farm(1, "inbound", 1, product="APW")], "product: 'Farm' holds no 'APW'"),
        ([at_farm(1, "inbound", 1, tonnes=101)], "tonnes: train 'A' carries at most 100 t"),
        ([at_farm(1, "outbound", 1, tonnes=50)], "tonnes: a train that is outbound has no tonnes"),
        ([at_farm(1, "inbound", -1)], "time: this is before time 0"),
        ([at_farm(1, "at port", 1)], "time: .* or use the stage 'inbound'"),
        ([{"train": 1, "stage": "loading", "silo": "Farm"}], "time: .* when its loading will end"),
        ([{"train": 1, "stage": "inbound", "time": 1}], "silo: this is required"),
        ([at_farm(1, "loading", 1), at_farm(2, "loading", 2)], "2.stage: every bay at 'Farm'"),
        ([at_farm(1, "unloading", 1, bay=2)], "bay: 'Port' has no vacant bay 2"),
        (
            [at_farm(x, "outbound", x) for x in (1, 2, 3)],
            "3.silo: train 'C' would find 'Farm' empty",
        ),
    ],
)
def test_a_position_that_cannot_be_is_refused_with_its_place(positions, message):
    with pytest.raises(InputError, match=message):
        farm(*positions)
