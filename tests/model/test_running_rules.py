"""Holds, least loads, targets and names: on paper, against SimPy, and in each form of the step."""

from collections import Counter
from datetime import datetime
from random import Random

import jax
import numpy as np
import pytest

import jaxce
from jaxce import InputError, Problem
from jaxce.model import mask, scores, step
from jaxce.model.given import read
from jaxce.model.plan import STOP, trip_of
from jaxce.model.replay import replay
from jaxce.model.single import Dispatcher, Simulation
from jaxce.model.ticks import exact_network
from jaxce.solving.conclusion import conclude
from jaxce.solving.start import start_run
from tests.random_rules import held_trips, with_rules
from tests.simpy_network import Impossible, check_result, shortfall_of, simulate_plan

pytestmark = pytest.mark.filterwarnings("ignore:trip .* cannot leave until")


def scored(problem, plan):
    """`evaluate`, without its time for bounds."""
    return conclude(start_run(problem, initial=plan), "evaluate", "evaluated")


def test_random_trips_get_the_timetable_of_simpy_or_are_refused_as_it_refuses_them():
    seen = Counter()
    for random in map(Random, range(150)):
        problem = with_rules(random)
        if not (plan := held_trips(problem, random)):
            continue
        try:
            simulate_plan(problem, plan)
        except Impossible:
            faults = r"jams|short|empty|leaves|min_load|no outbound"
            with pytest.raises(InputError, match=faults) as refusal:
                scored(problem, plan)
            seen["light"] += "min_load" in str(refusal.value)
        else:
            check_result(result := scored(problem, plan))
            seen["held"] += any(trip.not_before for trip in result.timetable)
            seen["targets"] += bool(result.shortfall)
    assert seen["held"] > 30 and seen["light"] > 20 and seen["targets"] > 2


def test_the_array_step_holds_trains_and_counts_loads_as_the_timetables_do():
    for random in map(Random, range(80)):
        problem = with_rules(random)
        if not (plan := held_trips(problem, random)):
            continue
        reading = read(problem, plan)
        ticks = exact_network(problem, (len(plan),) * len(problem.silos), reading.holds)
        network, state = ticks.network, step.begin(ticks.network, (1,))
        simulation, twin = Simulation(network, state), reading.dispatcher(ticks.size)
        for expected, trip in simulation.calls(reading.dispatcher(ticks.size)):
            state, call = step.serve(network, state)
            hold = np.array([twin.not_before(expected.train)], network.never.dtype)
            call = step.held(network, call, hold)
            state = step.send(network, state, call, np.int32([trip]))
            assert [field.item() for field in call] == list(expected)
            if expected.frees:
                twin.choose(expected)
        assert all(map(np.array_equal, *map(jax.tree.leaves, (state, simulation.state()))))
        if network.targets and not state.faults:
            shortfall = shortfall_of(problem, simulate_plan(problem, plan))
            assert scores.shortfall(network, state)[0] * ticks.mass == shortfall


class ByTheMask(Dispatcher):
    """Takes any trip that the mask allows."""

    def __init__(self, network, random):
        self.network, self.random = network, random
        self.claims = mask.claims_in(network, step.begin(network, (1,)))

    def choose(self, call):
        network, call = self.network, step.Call(*(np.array([field]) for field in call))
        allowed = np.flatnonzero(mask.silos(network, self.claims, call).allowed)
        if not len(allowed):
            return STOP
        pile = np.array([self.random.choice(allowed)])
        ports = np.flatnonzero(mask.ports(network, call.kind, pile, self.claims))
        trip = trip_of(pile, self.random.choice(ports))
        assert mask.allows(network, self.claims, call, trip)
        self.claims = mask.claimed(network, self.claims, call, trip)
        return int(trip[0])


def test_no_trip_that_the_mask_allows_carries_less_than_its_least_load():
    for random in map(Random, range(150)):
        problem = with_rules(random)
        ticks = exact_network(problem)
        for row in replay(ticks.network, ByTheMask(ticks.network, random)).rows:
            kind = problem.trains[ticks.network.kind[row["train"]]]
            assert 0 < float(row["tonnes"] * ticks.mass) >= kind.min_load


def line(tonnes=25, **changes):
    fields = {
        "ports": [{"name": "West", "unload": 1}],
        "trains": [
            {"count": 1, "capacity": 10, "min_load": 6, "names": ["Bob"]},
            {"count": 1, "capacity": 10, "min_load": 3},
        ],
        "silos": [{"name": "Hill", "outbound": 2, "load": 1, "inbound": 3, "tonnes": tonnes}],
    }
    return Problem(**fields | changes)


@pytest.mark.parametrize(("tonnes", "trips"), [(20, 2), (22.9, 2), (23, 3), (30, 3)])
def test_what_no_kind_takes_needs_no_trip(tonnes, trips):
    assert line(tonnes).trips == (trips,)
    result = jaxce.evaluate(line(tonnes), plan=[(2, 1)] * trips)
    assert sum(trip.tonnes for trip in result.timetable) == min(tonnes, 10 * trips)


@pytest.mark.parametrize(
    ("tonnes", "plan", "message"),
    [
        (
            25,
            [("Bob", 1)] * 3,
            "trip 3: train 'Bob' finds only 5 t at 'Hill', and its min_load is 6",
        ),
        (
            22,
            [(2, 1)] * 3,
            "trip 3: train 2 finds only 2 t .* drop a trip to it, or lower min_load",
        ),
        (20, [(2, 1)] * 3, "trip 3: train 2 finds 'Hill' empty"),
        (25, [(1, 1)] * 2, "the plan leaves 5 t at 'Hill'"),
        (25, [("Bobb", 1)], "no train is called 'Bobb'; did you mean 'Bob'"),
    ],
)
def test_a_bad_plan_is_refused_by_name(tonnes, plan, message):
    with pytest.raises(InputError, match=message):
        jaxce.evaluate(line(tonnes), plan=plan)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tonnes": 2}, "no silo holds enough for a trip; lower min_load"),
        ({"trains": {"count": 1, "capacity": 5, "min_load": 6}}, "min_load: 6 t is more than"),
        ({"ports": [{"unload": 1, "target": 5}]}, "ports.1.target: .* for the objective tonnes"),
    ],
)
def test_a_bad_problem_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        line(**changes)


def test_a_load_counts_for_its_silo_and_its_port_only_if_it_is_in_time():
    problem = line(30, objective="tonnes", until=10, ports=[{"unload": 1, "target": 15}])
    problem = problem.replace(silos=[problem.silos[0].replace(target=32)])
    result = jaxce.evaluate(problem, plan=[(1, 1), (2, 1), (1, 1)])
    assert (result.value, result.shortfall) == (20, 12)


TIMED = [
    {"train": "Bob", "silo": 1, "port": 1, "depart": 4},
    {"train": 2, "silo": 1, "port": 1, "depart": 9, "not_before": 1.5},
]


def test_given_departures_are_honoured_and_survive_being_given_again():
    problem = line(20, hold=True)
    result = jaxce.evaluate(problem, plan=TIMED)
    assert [(x.train, x.depart, x.not_before) for x in result.timetable] == [
        (2, 1.5, 1.5),
        (1, 4, 4),
    ]
    stored = jaxce.Result.model_validate_json(result.to_json())
    for again in stored, stored.timetable, [trip.model_dump() for trip in stored.timetable]:
        assert jaxce.evaluate(problem, plan=again).timetable == result.timetable


def test_a_departure_may_be_a_date_and_follows_a_new_start():
    problem = line(10, hold=True, start=datetime(2027, 2, 1))
    result = jaxce.evaluate(problem, plan=[TIMED[0] | {"depart": datetime(2027, 2, 2, 6, 20)}])
    assert result.timetable[0].depart == pytest.approx(30 + 1 / 3)
    later = jaxce.evaluate(problem.replace(start=datetime(2027, 2, 2)), plan=result)
    assert later.timetable[0].depart == pytest.approx(6 + 1 / 3)
    with pytest.raises(InputError, match="trip 1: 'soon' is no time to leave at"):
        jaxce.evaluate(problem, plan=[TIMED[0] | {"depart": "soon"}])


def test_departures_that_are_not_kept_to_are_pointed_out():
    with pytest.warns(UserWarning, match="trip 1: its time of departure is ignored.*hold = true"):
        result = jaxce.evaluate(line(20), plan=TIMED)
    assert [(x.depart, x.not_before) for x in result.timetable] == [(0, None)] * 2
    with pytest.warns(
        UserWarning, match="trip 2: train 'Bob' cannot leave until 11 h, and was given 4 h"
    ):
        jaxce.evaluate(line(20, hold=True), plan=[TIMED[0]] * 2)


@pytest.mark.filterwarnings("error")
def test_departures_that_change_nothing_need_no_hold():
    result = jaxce.evaluate(line(), plan=[(2, 1)] * 3)
    assert jaxce.evaluate(line(), plan=result.timetable).timetable == result.timetable
