"""The bounds on a whole job are never beaten, and are close where that can be worked out."""

from fractions import Fraction
from random import Random

import pytest

from jaxce import Problem, evaluate
from jaxce.model.past import past_of
from jaxce.search.incumbent import Incumbent
from tests.bounds.unbeaten import (
    RULES,
    check_cycle_with_holds,
    check_positions,
    check_problem,
    check_proof,
    check_random_plan,
    check_unbeaten,
    costs,
    outcomes,
    tiny_problem,
)


def tried_in_full(problem):
    """The best limits, and the best of all plans."""
    found = [costs(problem, rows) for _, rows in outcomes(problem)]
    return check_unbeaten(Incumbent(problem), found, steps=400), min(found)


@pytest.mark.parametrize("rule", RULES)
def test_no_plan_beats_a_bound_from_the_start_or_from_partway(rule):
    checked = [
        check_problem(tiny_problem(random, rule), random) for random in map(Random, range(6))
    ]
    assert sum(checked) >= 4


def test_no_plan_from_the_trains_positions_beats_a_bound():
    checked = [
        check_positions(tiny_problem(random, random.choice(RULES)), random)
        for random in map(Random, range(30))
    ]
    assert sum(checked) >= 15


def test_no_plan_beats_the_bounds_of_a_stem_that_was_made_to_fit_it():
    assert sum(map(check_random_plan, map(Random, range(10)))) >= 5


def test_no_plan_that_holds_a_train_beats_the_bounds_of_a_cycle():
    assert all(map(check_cycle_with_holds, map(Random, range(6))))


def test_pruning_never_loses_the_best_plan_for_ships_products_or_targets():
    assert sum(map(check_proof, map(Random, range(12)))) >= 8


@pytest.mark.parametrize("objective", ["span", "lateness", "tonnes"])
@pytest.mark.parametrize("hours", [None, (6, 14)])
def test_splitting_a_silo_into_products_does_not_weaken_its_bounds(objective, hours):
    def bounds(tonnes):
        silo = {"outbound": 1, "inbound": 1, "load": 5, "due": 10, "open": hours}
        problem = Problem(
            objective=objective,
            until=21 if objective == "tonnes" else None,
            ports=[{"name": "Port", "unload": 1}],
            trains=[{"name": "Train", "count": 4, "capacity": 6}],
            silos=[{**silo, "tonnes": tonnes}],
        )
        relaxation = Incumbent(problem).relaxation
        first = relaxation.bounds(60)
        return first, max([first, *(limits for limits, _ in relaxation.closer_bounds(0.5))])

    whole, whole_by_slots = bounds(36)
    split, split_by_slots = bounds({"APW": 12, "ASW": 12, "Barley": 12})
    assert split == whole
    assert split_by_slots == pytest.approx(whole_by_slots, rel=0.03)


def test_every_pile_of_a_silo_has_its_date_for_the_opening_rules():
    problem = Problem(
        objective="lateness",
        ports=[{"name": "Port", "unload": 1}],
        trains=[{"name": "Train", "count": 1, "capacity": 6}],
        silos=[{"outbound": 1, "inbound": 1, "load": 1, "due": 5, "tonnes": {"A": 6, "B": 6}}],
    )
    best = Incumbent(problem)
    assert (best.relaxation.flows.network.due * best.ticks.size).tolist() == [5, 5]
    assert tried_in_full(problem) == ((3, 8), (3, 8))


def near_and_far(until, target):
    """A trip takes 4 to the near silo, and 8 to the far one, which has the `target`."""
    return Problem(
        objective="tonnes",
        until=until,
        ports=[{"name": "Port", "unload": 1}],
        trains=[{"name": "Train", "count": 1, "capacity": 5}],
        silos=[
            {"outbound": 1, "inbound": 1, "load": 1, "tonnes": 20},
            {"outbound": 3, "inbound": 3, "load": 1, "tonnes": 15, "target": target},
        ],
    )


@pytest.mark.parametrize(("target", "best"), [(5, (0, -15)), (10, (0, -10)), (14, (4, -10))])
def test_targets_bound_the_shortfall_and_then_the_tonnes_that_go_with_it(target, best):
    assert tried_in_full(near_and_far(16, target)) == (best, best)


def test_a_target_above_the_stock_is_missed_without_any_programme():
    relaxation = Incumbent(near_and_far(99, 18)).relaxation
    assert (relaxation.least_shortfall(), relaxation.most_tonnes(Fraction(3))) == (3, 35)


def test_a_train_may_overtake_for_claimed_stock_to_get_to_another_port():
    problem = Problem(
        ports=[{"name": name, "unload": 0} for name in "AB"],
        trains=[
            {"name": "Slow", "count": 1, "capacity": 8, "pace": 3},
            {"name": "Fast", "count": 1, "capacity": 4, "available": 1},
        ],
        silos=[
            {"outbound": {"A": 1}, "inbound": {"A": 1, "B": 1}, "load": 0, "tonnes": 8},
            {"outbound": {"A": 20, "B": 1}, "inbound": {"B": 1}, "load": 0, "tonnes": 4},
        ],
    )
    earlier = evaluate(problem, plan=[(1, 1, 1), (2, 2, 2)])
    best = Incumbent(problem, past=past_of(problem, earlier, 0.5))
    found = [costs(problem, rows) for _, rows in outcomes(problem, [(1, 1, 1, None, 0)], 0.5)]
    assert check_unbeaten(best, found) == min(found) == (Fraction(6), Fraction(6))
