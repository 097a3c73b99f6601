"""Random networks with products and ships, and random plans for them."""

from collections import Counter
from contextlib import suppress
from random import Random

from jaxce import InputError
from tests.simpy_model import typed
from tests.simpy_network import (
    Impossible,
    amounts,
    journey,
    random_network,
    simulate_plan,
    trains_of,
)


def with_products(problem, random, names=("APW", "Barley", "Canola")):
    """The same network, with each silo's loads shared among some products."""
    silos = []
    for silo, loads in zip(problem.silos, problem.trips, strict=True):
        piles = Counter(random.choice(names) for _ in range(min(loads, 12)))
        tonnes = {name: 4 * count - random.choice([0, 1.5]) for name, count in piles.items()}
        silos.append(silo.replace(trips=None, tonnes=tonnes.get(None, tonnes)))
    return problem.replace(silos=silos)


def random_stem(random, ships=4, **sizes):
    """A `random_network` with tight stores, ships that tie, and some that are already late."""
    while True:
        with suppress(InputError):  # a ship that cannot be filled, for one
            return _attempt(random, ships, sizes)


def _attempt(random, most_ships, sizes):
    names = random.choice([[None], ["APW"], ["APW", "Barley"], ["APW", "Barley", "Canola"]])
    problem = random_network(random, endless=False, **sizes).replace(objective="span", until=None)
    problem, hour = with_products(problem, random, names), {"h": 1, "min": 60}[problem.time_unit]

    def amount(choices):
        some = random.sample(names, random.randint(1, min(2, len(names))))
        table = {name: random.choice(choices) for name in some}
        return table.get(None, table)

    ships = [
        {
            "port": random.choice(problem.ports).name,
            "arrives": hour * random.choice([-2, 0, 10, 10, random.randrange(60), 17.25]),
            "cargo": amount([1, 3, 4, 6, 9.5]),
            "due": random.choice([None, None, hour * random.randrange(-3, 50)]),
            "demurrage": random.choice([0, 24, 700, 1234.5]),
        }
        for _ in range(random.randint(1, most_ships))
    ]
    ports = [
        port.replace(
            ship_rate=random.choice([None, 1 if hour == 1 else 0.02, 0.7, 11]),
            storage=random.choice([None, 8, 10, 12.5, 15, 20]),
            stock=random.choice([0, amount([1, 4, 5.5])]),
        )
        for port in problem.ports
    ]
    return problem.replace(
        objective=random.choice(["cost", "cost", "lateness"]),
        ships=ships,
        ports=ports,
        silos=[silo.replace(due=None) for silo in problem.silos],
        trains=[kind.replace(cost=random.choice([0, 3, 7.25])) for kind in problem.trains],
    )


def random_trips(problem, random):
    """Trips at random, most of them wanted, until every ship has enough or every silo is empty."""
    trains, ports = trains_of(problem), problem.ports
    at, plan = [port for _, port, _ in trains], []
    left = [amounts(problem, silo.tonnes) for silo in problem.silos]
    wanted = Counter()
    for ship in problem.ships:
        wanted.update({(ship.port, x): y for x, y in amounts(problem, ship.cargo).items()})
    for port in ports:
        wanted.subtract({(port.name, x): y for x, y in amounts(problem, port.stock).items()})
    for _ in range(200):
        train, silo, port = (random.randrange(len(x)) for x in (trains, left, ports))
        kind, site, product = trains[train][0], problem.silos[silo], random.choice([*left[silo]])
        is_wanted = not problem.ships or wanted[ports[port].name, product] > 0
        with suppress(Impossible):
            journey(problem, kind, site.outbound, at[train])
            journey(problem, kind, site.inbound, ports[port])
            is_admitted = kind.name in (site.trains or [kind.name])
            if left[silo][product] and is_admitted and (is_wanted or random.random() < 0.02):
                plan.append((train + 1, silo + 1, port + 1, product))
                at[train], load = ports[port], min(left[silo][product], typed(kind.capacity))
                left[silo][product] -= load
                wanted[ports[port].name, product] -= load
    return plan


def whole_plan(problem, random):
    """None if a few tries find none."""
    for _ in range(10):
        with suppress(Impossible):
            if simulate_plan(problem, plan := random_trips(problem, random)):
                return plan
    return None


def planned_stems(seeds, **sizes):
    """Random stems, each with a random plan."""
    for random in map(Random, seeds):
        problem = random_stem(random, **sizes)
        if plan := whole_plan(problem, random):
            yield problem, plan
