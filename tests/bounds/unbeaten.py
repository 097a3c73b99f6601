"""Brute force against every bound, for plans with ships, piles, holds, least loads and targets.

The plans' values come from the SimPy model, but for those that begin from positions.
"""

from collections import Counter
from contextlib import suppress
from itertools import islice
from math import floor, inf

import numpy as np

from jaxce import InputError, evaluate, solve
from jaxce.bounds.cycle.lone_trains import lone_train_bounds
from jaxce.bounds.ships.berths import Berths
from jaxce.bounds.ships.demand import Demand
from jaxce.bounds.ships.intervals import Intervals
from jaxce.bounds.time_indexed import as_network, slot_bounds
from jaxce.bounds.unfinished import Hopes
from jaxce.model import scores
from jaxce.model.given import check_routes
from jaxce.model.past import past_of
from jaxce.model.plan import PlannedTrip
from jaxce.search.cycle.orders import Orders
from jaxce.search.incumbent import NO_PLAN, Incumbent
from jaxce.values import cargo
from tests.random_stems import random_stem, whole_plan, with_products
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
from tests.strategies import random_problem

TINY = {"trips": 3, "trains": 2, "ports": 2, "silos": 2}
RULES = "ships", "products", "hold", "min_load", "target"
STAGES = "free", "outbound", "at silo", "loading", "inbound", "at port", "unloading"
HOLDS = 0.5, 2, 7  # in hours, beyond when the train would have left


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
            return problem.replace(hold=rule == "hold" or random.random() < 0.15)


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
    check_unbeaten(Incumbent(problem, [trip.silo - 1 for trip in past.kept], past), later)
    return True


def with_positions(problem, random):
    """Most trains are somewhere on a trip. None if the positions that were drawn are refused."""
    hour, positions = float(HOUR[problem.time_unit]), []
    for train in range(1, len(trains_of(problem)) + 1):
        stage, pile = random.choice(STAGES), random.choice(cargo.piles(problem))
        time = 0 if stage.startswith("at") else hour * random.choice([0, 1, 2.5, 7])
        position = {"train": train, "stage": stage, "time": time}
        position["port"] = random.choice(problem.ports).name
        if stage != "free":
            position |= {"silo": problem.silo_names[pile.silo], "product": pile.product or ""}
        if stage in STAGES[3:] and random.random() < 0.3:
            position["tonnes"] = 2.5
        positions.append(position)
    with suppress(InputError):
        return problem.replace(positions=positions)
    return None


def check_positions(problem, random):
    """False if the positions are refused, or if there is no plan."""
    if not (problem := with_positions(problem, random)):
        return False
    holds = [hours * float(HOUR[problem.time_unit]) for hours in (3, 8, 15) if problem.hold]
    try:
        best = Incumbent(problem, holds=holds)
    except InputError:
        return False
    piles, found = cargo.pile_numbers(problem), []
    for trips in every_plan(problem):
        plan = [PlannedTrip(x[0] - 1, piles[x[1] - 1, x[3]], x[2] - 1) for x in trips]
        with suppress(InputError):
            check_routes(problem, best.ticks, plan)
            found.append(best.cost_of(best.follow(plan)))
            for at, time in ((at, time) for at in range(len(plan)) for time in holds):
                held = [*plan[:at], plan[at]._replace(not_before=time), *plan[at + 1 :]]
                found.append(best.cost_of(best.follow(held)))
    if not (found := [cost for cost in found if cost != NO_PLAN]):
        return False
    check_unbeaten(best, found)
    return True


def snug(problem, plan):
    """The same stem, with ships that come just as `plan` is ready for them, and no spare grain."""
    rows, taken = simulate_plan(problem, plan), Counter()
    for row in rows:
        taken[row["silo"], row.get("product")] += row["tonnes"]
    silos = []
    for at, silo in enumerate(problem.silos, 1):
        tonnes = {name: float(taken[at, name]) for name in amounts(problem, silo.tonnes)}
        silos.append(silo.replace(tonnes=tonnes.get(None, tonnes)))
    queue = sorted(zip(problem.ships, rows.ships, strict=True), key=lambda each: each[0].arrives)
    ships = [
        ship.replace(arrives=floor(start * 100) / 100, due=None, demurrage=10**4)
        for ship, (start, _, _) in queue
    ]
    return problem.replace(silos=silos, ships=ships)


def check_random_plan(random):
    """A larger stem, as drawn and then `snug`, against one plan. False if none was found."""
    problem = random_stem(random, ships=8, trips=30, silos=random.choice([1, 2, 4]), trains=4)
    if not (plan := whole_plan(problem, random)):
        return False
    for stem in problem, snug(problem, plan):
        rows, best = simulate_plan(stem, plan), Incumbent(stem)
        check_unbeaten(best, [costs(stem, rows)])
        # Any edges are valid, however badly they are placed.
        demand = Demand(best.ticks.network, best.begun.state)
        span = float(max(row["unload_end"] for row in rows) / best.ticks.size)
        edges = np.unique([float(floor(random.uniform(0, span))) for _ in range(12)])
        programme = Intervals(demand, edges, demand.stem.fare.astype(float))
        Berths(programme, demand.stem.demurrage.astype(float))
        assert programme.blocks.solve(60).bound * best.ticks.money <= cost_of(stem, rows)
    return True


def check_cycle_with_holds(random):
    """A cycle's own bounds, and its proof of the least span, against plans that hold a train."""
    cycle = random_problem(random, max_trips=3, max_silos=2, max_trains=3, many_digits=False)
    is_dated = any(silo.due is not None and silo.trips for silo in cycle.silos)
    objective = "lateness" if is_dated and random.random() < 0.5 else "span"
    cycle = cycle.replace(hold=True, objective=objective)
    twin = cycle.replace(
        port=None,
        ports=[cycle.port.replace(name="Port")],
        trains=[cycle.trains.replace(name="Train", capacity=1)],
    )
    found = [costs(twin, rows) for _, rows in outcomes(twin)]
    value, span = (min(each) for each in zip(*found, strict=True))
    best = Orders(cycle)
    best.find_bounds()
    known, grid = int(best.span_bound / best.grid.size), best.grid
    closer = [*islice(lone_train_bounds(grid.cycle, known), 2)]
    closer += [bound for bound, _ in islice(slot_bounds(as_network(grid.cycle), known, 0.3), 40)]
    assert best.bound <= value and max(known, *closer) * grid.size <= span
    assert solve(cycle.replace(objective="span"), method="exact").bound == float(span)
    return True


def check_proof(random):
    """The enumeration, which `Hopes` prunes, finds the best plan. False if there is none."""
    problem = tiny_problem(random, random.choice(["ships", "ships", "products", "target"]))
    problem = problem.replace(hold=False)
    if not (found := [costs(problem, rows) for _, rows in outcomes(problem)]):
        return False
    if problem.objective == "tonnes" and not any(min(cost) < 0 for cost in found):
        return False  # nothing is unloaded in time, which is refused
    result, best = solve(problem, method="enumerate"), min(found)
    assert result.status == "optimal"
    if result.shortfall is not None:
        assert (result.shortfall, -result.value) == tuple(map(float, best))
    else:
        assert abs(result.value) == abs(float(best[0]))
    if problem.ships and problem.objective == "lateness":
        assert result.cost == float(best[1])
    return True
