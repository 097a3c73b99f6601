"""The public simulator, on problems with products and ships."""

from functools import partial
from random import Random

import jax
import numpy as np
import pytest

import jaxce
from jaxce import InputError, Problem
from tests.environment.playing import (
    assert_scores,
    check_stacked_play,
    family,
    one_of,
    play,
)
from tests.simpy_network import check_result


def stem(**changes):
    """Only the first silo has barley for the South, and the West would like it too."""
    fields = {
        "ports": [
            {"name": "West", "unload": 1, "ship_rate": 5, "storage": 45, "stock": {"APW": 5}},
            {"name": "South", "unload": 1},
        ],
        "trains": [
            {"count": 1, "capacity": 20, "cost": 7.25},
            {"count": 1, "capacity": 10, "cost": 3, "available": 1},
        ],
        "silos": [
            {"outbound": 2, "load": 1, "inbound": 3, "tonnes": {"APW": 85, "Barley": 30}},
            {"outbound": 1, "load": 2, "inbound": {"West": 1.5}, "tonnes": {"Barley": 90}},
        ],
        "ships": [
            {"port": "West", "arrives": 20, "cargo": {"Barley": 30}, "demurrage": 48},
            {"port": "South", "arrives": 9, "cargo": {"Barley": 25}, "demurrage": 1234.5},
            {"port": "West", "arrives": 4, "cargo": {"APW": 25, "Barley": 10}, "demurrage": 700},
        ],
    }
    return Problem(**fields | changes)


def varied(random, problem):
    """The same sizes and hours, with other ships, stores, costs and stocks."""
    hour = {"h": 1, "min": 60}[problem.time_unit]

    def scaled(amount):
        if isinstance(amount, float):
            return amount * random.choice([0.5, 1, 1.5, 2])
        return {name: scaled(tonnes) for name, tonnes in amount.items()}

    ships = [
        ship.replace(
            port=random.choice(problem.ports).name,
            arrives=hour * random.choice([-2, 0, 10, 10, 17.25, random.randrange(60)]),
            due=random.choice([None, hour * random.randrange(-3, 50)]),
            cargo=scaled(random.choice(problem.ships).cargo),
        )
        for ship in problem.ships
    ]
    ports = [
        port.replace(
            storage=port.storage and random.choice([None, scaled(port.storage)]),
            stock=scaled(port.stock),
            bays=port.bays if port.rate else random.randint(1, 2),
        )
        for port in problem.ports
    ]
    silos = [silo.replace(tonnes=scaled(silo.tonnes)) for silo in problem.silos]
    trains = [kind.replace(cost=random.choice([0, 3, 7.25])) for kind in problem.trains]
    return problem.replace(ships=ships, ports=ports, silos=silos, trains=trains)


def test_random_play_on_a_stack_of_stems_agrees_with_evaluate_and_simpy():
    problems = family(partial(varied, Random(0), stem()), 24)
    assert len(problems) == 24
    assert 12 <= check_stacked_play(problems, jax.random.key(0)).sum() < 24


def test_the_mask_keeps_a_scarce_product_for_the_port_that_has_no_other_source():
    west, south = stem().ports
    env = jaxce.Environment(stem(ports=[west.replace(storage=None), south]))
    assert all(env.scores(play(env, jax.random.key(seed))[0]).feasible for seed in range(40))


def test_a_train_sees_the_ships_and_the_stores():
    env = jaxce.Environment(stem())
    seen = env.observe(state := env.reset())
    assert (seen.silo.tolist(), seen.product.tolist()) == ([1, 1, 2], [1, 2, 2])
    assert seen.mask.tolist() == [True, False, False, True, True, False, False]
    assert seen.ships.port.tolist() == [1, 2, 1]
    assert seen.ships.wanted.tolist() == [[0, 30], [0, 25], [20, 10]]
    assert seen.ships.deadline == pytest.approx(np.array([20, 9, 4]))
    assert seen.ships.demurrage == pytest.approx(np.array([48, 1234.5, 700]) / 24)
    assert (seen.load.tolist(), seen.fare) == ([20, 20, 20], pytest.approx(7.25))
    assert (seen.stored.tolist(), seen.storage.tolist()) == ([5, 0], [45, np.inf])
    # The long train loads APW from 2 to 3, which holds up any load of barley there.
    seen = env.observe(state := env.step(state, 0))
    assert seen.ships.wanted.tolist() == [[0, 30], [0, 25], [0, 10]]
    # The third ship has its cargo at 7.5, and loads 5 t an hour. The long train is back at 12.
    for action in 4, 3, 4:
        seen = env.observe(state := env.step(state, action))
    assert (seen.time, seen.ships.start[2]) == pytest.approx((13, 7.5))
    assert seen.stored == pytest.approx(np.array([5 + 20 + 10 + 20 - 27.5, 0]))


def test_spoilt_plans_are_judged_as_evaluate_judges_them():
    problem, rng = stem(), np.random.default_rng(0)
    env = jaxce.Environment(problem)
    plans = np.array(env.dispatch(rng.standard_normal((100, env.dimension))))
    for plan in plans[20:]:
        trips = plan[: np.count_nonzero(plan[:, 0])]
        trips[rng.integers(len(trips)), rng.integers(4)] = rng.integers(1, 3)
        rng.shuffle(trips[rng.integers(len(trips)) :])
    scores = jaxce.batch_scores(problem, plans)
    assert scores.feasible[:20].any() and 10 < scores.feasible.sum() < 90
    for at, plan in enumerate(plans):
        assert_scores(problem, jaxce.decode(problem, plan), one_of(scores, at))


def test_a_product_may_be_left_out_only_where_a_silo_has_one():
    rows = [(1, 1, 1, "APW"), (2, 2, 1), (1, 1, 2, 2), *[(2, 2, 1)] * 3, (2, 1, 2, "Barley")]
    plan = jaxce.encode(stem(), rows)
    assert plan[:3].tolist() == [[1, 1, 1, 1], [2, 2, 1, 2], [1, 1, 2, 2]]
    plans = np.stack([plan] * 6)
    plans[1, 1, 3], plans[2, 0, 3], plans[3, 1, 3], plans[4, 1, 3], plans[5, 1, 1] = 0, 0, 1, 3, 3
    assert jaxce.batch_scores(stem(), plans).feasible.tolist() == [True] * 2 + [False] * 4


def test_a_plan_may_have_many_rows_and_many_piles():
    grades = {f"Grade {at}": 10 for at in range(100)}
    problem = stem(
        ports=[{"unload": 1}],
        silos=[{"outbound": at, "load": 1, "inbound": 3, "tonnes": grades} for at in range(11)],
        ships=[{"arrives": 0, "cargo": {"Grade 0": 10, "Grade 99": 20}, "demurrage": 24}],
    )
    rows = [(1, 11, 1, 100), (2, 1, 1, 1), (1, 10, 1, 100)]
    plan = jaxce.encode(problem, rows)
    # A row and a trip fit in one word together, and then they do not.
    for blank in 0, 2**16:
        scores = jax.jit(partial(jaxce.batch_scores, problem))(np.pad(plan, ((blank, 0), (0, 0))))
        assert scores.feasible
        assert_scores(problem, rows, scores)


def test_cross_entropy_keeps_the_cheapest_plan():
    problem, costs = stem(), []
    state = jaxce.ce_init(problem, jax.random.key(0))
    for _ in range(3):
        costs += jaxce.batch_scores(problem, jaxce.ce_ask(problem, state, samples=8)).cost.tolist()
        state = jaxce.ce_step(problem, state, samples=8)
    best = jaxce.evaluate(problem, plan=jaxce.decode(problem, state.best_sequence))
    check_result(best)
    assert (best.cost, best.span) == pytest.approx((min(costs), float(state.best_span)))
    assert min(costs) <= state.threshold * (1 + 1e-6) < np.inf


def test_a_plan_without_its_products_is_refused():
    with pytest.raises(InputError, match=r"shape \[\.\.\., \d+, 4\]"):
        jaxce.batch_scores(stem(), np.zeros((50, 3), int))
