"""Products, stores and ships: on paper, against SimPy, and in each form of the step."""

from collections import Counter
from contextlib import suppress
from random import Random

import jax
import numpy as np
import pytest

import jaxce
from jaxce import InputError, Problem
from jaxce.engine.arrays import count_up_to
from jaxce.model import scores, step
from jaxce.model.given import read
from jaxce.model.single import Simulation
from jaxce.model.ticks import to_network
from tests.array_step import check_array_step
from tests.random_stems import planned_stems, random_stem, random_trips, whole_plan, with_products
from tests.simpy_network import Impossible, check_result, random_network, simulate_plan

PLAN = [(1, 1, 1, "APW"), (2, 1, 1, "APW"), (1, 1, 1, "Barley")]


def stem(**changes):
    fields = {
        "ports": [
            {"name": "West", "unload": 1, "ship_rate": 2, "storage": 24, "stock": {"APW": 2}}
        ],
        "trains": {"count": 2, "capacity": 10, "cost": 100},
        "silos": [
            {
                "name": "Hill",
                "outbound": 2,
                "load": 1,
                "inbound": 3,
                "tonnes": {"APW": 30, "Barley": 8},
            }
        ],
        "ships": [
            {"name": "Late", "arrives": 30, "cargo": {"Barley": 8}, "demurrage": 2400},
            {"name": "Early", "arrives": 20, "cargo": {"APW": 22}, "due": 29, "demurrage": 240},
        ],
    }
    return Problem(**fields | changes)


def test_a_case_worked_on_paper():
    result = jaxce.evaluate(stem(), plan=PLAN)
    # The trains share the silo's one bay. The barley waits until Early has taken 6 t, at 20 + 3 h.
    times = [(x.load_start, x.arrive_port, x.unload_start, x.tonnes) for x in result.timetable]
    assert times == [(2, 6, 6, 10), (3, 7, 7, 10), (9, 13, 23, 8)]
    stays = [(x.name, x.cargo_ready, x.load_start, x.sails, x.late) for x in result.ships]
    assert stays == [("Late", 24, 31, 35, 1), ("Early", 8, 20, 31, 2)]
    assert (result.objective, result.haulage, result.demurrage) == ("cost", 1500, 120)
    assert (result.value, result.lateness) == (1620, 3)
    check_result(result)


def test_without_demurrage_the_objective_is_lateness():
    assert stem(ships=[{"arrives": 0, "cargo": {"APW": 9}}]).objective == "lateness"


def test_random_trips_get_the_timetable_of_simpy_or_are_refused_as_it_refuses_them():
    seen = Counter()
    for random in map(Random, range(150)):
        problem = random_stem(random)
        if not (plan := random_trips(problem, random)):
            continue
        try:
            simulate_plan(problem, plan)
        except Impossible:
            with pytest.raises(InputError, match=r"jams|short|empty") as refusal:
                jaxce.evaluate(problem, plan=plan)
            seen["jam"] += "jams" in str(refusal.value)
        else:
            check_result(jaxce.evaluate(problem, plan=plan))
            seen["whole"] += 1
    assert seen["whole"] > 50 and seen["jam"] > 10


def test_products_need_no_ships():
    checked = 0
    for random in map(Random, range(50)):
        with suppress(InputError):  # as many loads as a shift could take may be too many
            problem = with_products(random_network(random, endless=False), random)
        if plan := whole_plan(problem, random):
            check_result(jaxce.evaluate(problem, plan=plan))
            checked += 1
    assert checked > 25


def test_the_array_step_makes_the_same_calls_as_the_timetables():
    for random in map(Random, range(80)):
        problem = random_stem(random)
        if not (plan := random_trips(problem, random)):
            continue
        check_array_step(problem, plan)


def test_the_compiled_step_in_32_bits_gives_the_exact_cost():
    for problem, plan in planned_stems(range(4), trips=20):
        ticks = to_network(problem, 32, trips=(len(plan),) * len(problem.silos))
        simulation = Simulation(ticks.network, step.begin(ticks.network, (1,)))
        trips = np.int32([[x] for _, x in simulation.calls(read(problem, plan).dispatcher())])

        def run(network, trips):
            def advance(state, trip):
                return step.send(network, *step.serve(network, state), trip), None

            state = jax.lax.scan(advance, step.begin(network, (1,)), trips)[0]
            return scores.standing(network, state).missed, scores.cost(network, state)

        missed, cost = jax.jit(run)(ticks.network, trips)
        expected = jaxce.evaluate(problem, plan=plan).cost
        assert missed == 0
        assert float(cost[0]) * ticks.money == pytest.approx(
            expected, rel=1e-3, abs=float(ticks.money)
        )


@pytest.mark.parametrize("rows", [1, 64, 65, 200])
def test_a_sorted_table_is_searched_alike_at_any_size(rows):
    table = np.sort(np.random.default_rng(rows).integers(0, 99, rows, np.int32))
    values = np.arange(-1, 101, dtype=np.int32)
    assert np.array_equal(jax.jit(count_up_to)(table, values), (table[:, None] <= values).sum(0))


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (PLAN[:2], "'Late' is 8 t of 'Barley' short; add trips to 'West'"),
        (PLAN[::-1], "trip 3: train 1 jams the store at 'West'.* 'Early' is 10 t of 'APW' short"),
        ([*PLAN, (2, 1, 1, "Barley")], "trip 4: train 2 finds 'Barley' at 'Hill' empty"),
        ([(1, 1, 1)], "trip 1: 'Hill' holds 'APW'.* 'Barley'; give the trip its product"),
        ([(1, 1, 1, "Barly")], "no product is called 'Barly'; did you mean 'Barley'"),
    ],
)
def test_a_bad_plan_is_refused_by_name(plan, message):
    with pytest.raises(InputError, match=message):
        jaxce.evaluate(stem(), plan=plan)


def ship(**fields):
    return {"ships": [{"name": "Star", "arrives": 5, **fields}]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (ship(cargo={"Barly": 3}), "'Star' takes 'Barly'.*did you mean 'Barley'"),
        (ship(cargo={"Barley": 9}), "'Star' cannot be filled.* 1 t more of 'Barley'"),
        (ship(cargo={"APW": 25}), "'Star' needs 25 t in store at once.*'West' holds 24 t"),
        (ship(cargo={"APW": 16, "Barley": 8}, port="Wets"), "did you mean 'West'"),
        (ship(cargo=5), "there are several products"),
        (ship(cargo={"APW": 2}), "nothing to schedule"),
        (ship(cargo={"APW": 0}), "takes nothing"),
        ({"objective": "span"}, "span does not apply to ships"),
        ({"ships": []}, "no ship would ever make room"),
        ({"ships": [{"arrives": 0, "cargo": 1}] * 2001}, "2,001 ships are too many"),
    ],
)
def test_a_bad_stem_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        stem(**changes)
