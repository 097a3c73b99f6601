"""Brute force against every bound, for plans with ships, piles, holds, least loads and targets.

The plans' values come from the SimPy model alone.
"""

from contextlib import suppress
from itertools import islice
from math import inf

from jaxce import InputError, evaluate
from jaxce.bounds.unfinished import Hopes
from jaxce.model import scores
from jaxce.model.past import past_of
from jaxce.search.incumbent import Incumbent
from tests.random_stems import random_stem, with_products
from tests.simpy_model import HOUR, typed
from tests.simpy_network import (
    Impossible,
    amounts,
    cost_of,
    random_network,
    shortfall_of,
    simulate_plan,
    trains_of,
    value_of,
)

TINY = {"trips": 3, "trains": 2, "ports": 2, "silos": 2}
RULES = "ships", "products", "hold", "min_load", "target"
HOLDS = 0.5, 1, 2, 4, 9  # in hours, beyond when the train would have left


def tiny_problem(random, rule):
    """It has this one of the `RULES`, and perhaps others."""
    while True:
        with suppress(InputError):
            if rule == "ships":
                problem = random_stem(random, ships=3, **TINY)
            else:
                problem = random_network(random, endless=False, **TINY)
                if rule == "products" or random.random() < 0.2:
                    problem = with_products(problem, random)
            if rule == "min_load" or random.random() < 0.2:
                loads = [
                    kind.replace(min_load=random.choice([0, 1, 3, 4])) for kind in problem.trains
                ]
                problem = problem.replace(trains=loads)
            if rule == "target":
                problem = _with_targets(problem, random)
            return problem.replace(hold=rule == "hold" or random.random() < 0.3)


def _with_targets(problem, random):
    def aimed(sites, choices):
        return [site.replace(target=random.choice(choices)) for site in sites]

    return problem.replace(
        objective="tonnes",
        until=problem.until or random.choice([12, 20, 40]) * float(HOUR[problem.time_unit]),
        silos=aimed(problem.silos, [2, 4, 9]),
        ports=aimed(problem.ports, [None, 3, 7, 20]),
    )


def every_plan(problem, kept=(), now=0):
    """Each that begins with the trips that are `kept`, and holds no other train beyond `now`."""
    trains = trains_of(problem)
    lightest = min(typed(kind.capacity) for kind, _, _ in trains)
    most = {(at, None): x.trips for at, x in enumerate(problem.silos, 1) if x.tonnes is None}
    for at, silo in enumerate(problem.silos, 1):
        for product, tonnes in () if silo.tonnes is None else amounts(problem, silo.tonnes).items():
            most[at, product] = -(-tonnes // lightest)

    def plans(plan, first_train):
        yield plan
        for (silo, product), limit in most.items():
            if sum(trip[1::2] == (silo, product) for trip in plan) < limit:
                for train in range(first_train, len(trains) + 1):
                    for port in range(1, len(problem.ports) + 1):
                        yield from plans([*plan, (train, silo, port, product, now)], train)

    return plans(list(kept), 1)


def outcomes(problem, kept=(), now=0):
    """Each valid plan with its rows; and with `hold`, with any one trip held by each of `HOLDS`."""
    for plan in every_plan(problem, kept, now):
        if not (rows := _rows(problem, plan)):
            continue
        yield plan, rows
        for at, trip in list(enumerate(plan))[len(kept) :] if problem.hold else ():
            before = sum(other[0] == trip[0] for other in plan[:at])
            depart = [row["depart"] for row in rows if row["train"] == trip[0]][before]
            for hours in HOLDS:
                until = int(depart + 1) + hours * float(HOUR[problem.time_unit])
                held = [*plan[:at], (*trip[:4], until), *plan[at + 1 :]]
                if held_rows := _rows(problem, held):
                    yield held, held_rows


def _rows(problem, plan):
    with suppress(Impossible):
        return plan and simulate_plan(problem, plan)
    return None


def costs(problem, rows):
    """Ranked as the objective ranks them, so that less is better."""
    value = value_of(problem, rows)
    if (shortfall := shortfall_of(problem, rows)) is not None:
        return shortfall, -value
    if problem.objective == "tonnes":
        return -value, inf
    if problem.ships and problem.objective == "lateness":
        return value, cost_of(problem, rows)
    return value, max(row["unload_end"] for row in rows)


def check_unbeaten(best, found, steps=40):
    """Assert that none of the costs that were `found` beats a bound. Returns the best limits."""
    relaxation, network = best.relaxation, best.ticks.network
    hope = scores.standing(network, Hopes(network).hoped_for(best.begun.state))
    first, second = (min(each) for each in zip(*found, strict=True))
    hoped = best.cost_on(best.ticks, int(hope.value[0]), int(hope.tie[0]))
    assert hoped[0] <= first and hoped[1] <= second
    limits = [relaxation.bounds(0), relaxation.bounds(60)]
    limits += [each for each, _ in islice(relaxation.closer_bounds(0.3), steps)]
    value, tie = (max(each) for each in zip(*limits, strict=True))
    if not best.objective.has_targets:
        assert value <= first and tie <= second
        return value, tie
    assert value <= second and relaxation.least_shortfall() <= first
    assert all(-relaxation.most_tonnes(short) <= tonnes for short, tonnes in set(found))
    return relaxation.least_shortfall(), -relaxation.most_tonnes(first)


def check_problem(problem, random):
    """From time 0, and again from partway through a plan. False if there is no plan."""
    if not (found := list(outcomes(problem))):
        return False
    check_unbeaten(Incumbent(problem), [costs(problem, rows) for _, rows in found])
    plan, rows = random.choice([each for each in found if not any(trip[4] for trip in each[0])])
    now = float(round(random.uniform(0, float(max(row["unload_end"] for row in rows))), 1))
    earlier = evaluate(problem, plan=[trip[:4] if trip[3] else trip[:3] for trip in plan])
    past = past_of(earlier.problem, earlier, now)
    kept = [(trip.train, trip.silo, trip.port, trip.product, 0) for trip in past.kept]
    later = [costs(problem, rows) for _, rows in outcomes(problem, kept, now)]
    check_unbeaten(Incumbent(problem, past=past), later)
    return True
