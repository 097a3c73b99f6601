"""Random problems that use `hold`, `min_load` and `target`, and the best plan of a tiny one."""

from contextlib import suppress

import numpy as np

from jaxce import InputError, Problem
from jaxce.engine.arrays import each_array
from jaxce.model import scores, step
from jaxce.model.plan import STOP, silo_and_port, trip_of
from jaxce.model.ticks import to_network
from jaxce.values import cargo
from tests.random_stems import random_stem, random_trips, with_products
from tests.simpy_network import random_network, shortfall_of, simulate_plan, value_of


def with_rules(random, **sizes):
    """A random network or stem that may hold its trains, with least loads and any targets."""
    while True:
        with suppress(InputError):  # no silo may hold enough, for one
            if random.random() < 0.4:
                problem = random_stem(random, **sizes)
            else:
                names = random.choice([[None], ["APW", "Barley"]])
                problem = with_products(
                    random_network(random, endless=False, **sizes), random, names
                )
            return problem.replace(
                hold=True,
                trains=[x.replace(min_load=random.choice([0, 1, 3, 3.7])) for x in problem.trains],
                **_targets(problem, random),
            )


def _targets(problem, random):
    if problem.objective != "tonnes":
        return {}
    return {
        key: [site.replace(target=random.choice([None, None, 5, 11.5])) for site in sites]
        for key, sites in (("silos", problem.silos), ("ports", problem.ports))
    }


def held_trips(problem, random):
    """`random_trips`, some of them held. A few are left out, as a last load may be too small."""
    hour = {"h": 1, "min": 60}[problem.time_unit]
    trips = [trip for trip in random_trips(problem, random) if random.random() < 0.93]
    holds = (random.choice([0, 0, random.randrange(40), 7.25]) * hour for _ in trips)
    return [(*trip, hold) for trip, hold in zip(trips, holds, strict=True)]


def tiny_problem(random, trips=3):
    """A few trips in whole hours, which get in each other's way."""
    while True:
        with suppress(InputError):
            problem = _tiny(random, trips)
            if sum(problem.trips) <= trips:
                return problem


def _tiny(random, trips):
    def site():
        begins = random.randrange(8)
        rates = random.choice([{}, {}, {}, {"bays": 2}, {"rate": [2, 4]}, {"rate": [4, 2]}])
        return rates | random.choice([{}, {"closed": [(begins, begins + random.randint(1, 4))]}])

    def hours(most):
        return random.randint(0, most)

    aim = random.choice(["span", "lateness", "lateness", "tonnes", "targets", "ships", "cycle"])
    kinds = [
        {
            "name": name,
            "count": 1,
            "capacity": random.choice([4, 4, 8]),
            "available": hours(2),
            "min_load": random.choice([0, 0, 3]),
        }
        for name in "ABC"[: random.choice([2, 2, 3])]
    ]
    silos = [
        {"outbound": hours(3), "load": hours(2), "inbound": hours(4), **site()}
        | {"tonnes": random.choice([4, 4, 6, 8]), "trains": random.choice([None, ["A"], ["B"]])}
        for _ in range(random.randint(2, min(trips, 3)))
    ]
    fields = {"ports": [{"unload": random.randint(1, 4), **site()}], "trains": kinds}
    if aim == "cycle":
        silos = [silo | {"trains": None, "rate": None} for silo in silos]
        trains = kinds[0] | {"count": len(kinds), "available": [x["available"] for x in kinds]}
        fields = {"port": fields["ports"][0] | {"rate": None}, "trains": trains}
        aim = random.choice(["span", "lateness", "lateness"])
    elif random.random() < 0.3:
        begins = random.randrange(6)
        fields["outages"] = [{"train": 1, "period": (begins, begins + random.randint(1, 3))}]
    if aim == "lateness":
        silos = [silo | {"due": random.choice([30, random.randint(4, 12)])} for silo in silos]
    elif aim in ("tonnes", "targets"):
        fields["until"] = random.randint(6, 14)
        silos[0] |= {"target": random.choice([3, 6])} if aim == "targets" else {}
        aim = "tonnes"
    elif aim == "ships":
        products = ["APW", "Barley", "APW"]
        silos = [
            x | {"tonnes": {name: x["tonnes"]}} for x, name in zip(silos, products, strict=False)
        ]
        fields["ports"][0]["storage"] = random.choice([None, 8, 12])
        fields["trains"] = [kind | {"cost": hours(2)} for kind in kinds]
        fields["ships"] = [
            {"arrives": hours(10), "cargo": {name: 4}, "demurrage": 24 * random.randint(1, 9)}
            for name in products[:2]
        ]
        aim = random.choice(["cost", "lateness"])
    return Problem(hold=True, objective=aim, silos=silos, **fields)


def best_held_plan(problem, waits):
    """By trying every trip of every train, after each of these `waits` in half hours.

    It uses the step and no other part of the package. None if no plan does the work.
    """
    ticks = to_network(problem, 64, holds=[0.5, 200])
    network, half_hour = ticks.network, int(1 / ticks.size / 2)
    piles, ports = network.inbound.shape[1:]
    trips, waits = np.int32(
        [(STOP, 0), *((trip_of(*x), y) for x in np.ndindex(piles, ports) for y in waits)]
    ).T
    state, made = step.begin(network, (1,)), np.zeros((0, 3, 1), int)

    def some(fields, runs):
        return each_array(lambda field: field[..., runs], fields)

    while (state.when < network.never).any():
        state, call = step.serve(network, state)
        pile = silo_and_port(np.maximum(trips, 0))[0][:, None]
        has_way = network.outbound[call.kind, call.port, pile] != step.NO_ROUTE
        has_room = (made[:, 1] >= 0).sum(axis=0) < sum(problem.trips)
        is_open = call.frees & has_way & has_room & (state.stock[pile[:, 0]] > 0)
        choice, runs = np.nonzero((is_open | (trips == STOP)[:, None]) & (state.faults == 0))
        call = step.held(network, some(call, runs), call.end[runs] + waits[choice] * half_hour)
        state = step.send(network, some(state, runs), call, trips[choice])
        made = np.concatenate([made[..., runs], [[call.train, trips[choice], call.depart]]])
    missed, value, tie = scores.standing(network, state)
    if not len(whole := np.flatnonzero((missed == 0) & (made[:, 1] >= 0).any(axis=0))):
        return None
    plan = []
    for train, trip, depart in made[..., whole[np.lexsort((tie[whole], value[whole]))[0]]].tolist():
        if trip >= 0:
            pile, port = silo_and_port(trip)
            silo, name, _ = cargo.piles(problem)[pile]
            plan.append((train + 1, silo + 1, port + 1, name, float(depart * ticks.size)))
    return plan


def check_claims(result, plan):
    """Assert that this `plan`, as SimPy times it, beats neither a result's bound nor its proof."""
    rows = simulate_plan(result.problem, plan)
    value, shortfall = float(value_of(result.problem, rows)), shortfall_of(result.problem, rows)
    assert result.scope == "all"
    if shortfall is not None and shortfall != result.shortfall:
        assert shortfall > result.shortfall or result.status == "feasible"
    elif result.objective == "tonnes":
        assert value <= result.bound
    else:
        assert value >= result.bound
    return value
