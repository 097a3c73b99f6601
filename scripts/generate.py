"""Generated problems in which the fleet, the port or a silo is the scarce resource."""

import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from jaxce import InputError, Port, Problem, Ship, Silo, Trains, solve

# The time that the port and the busiest silo need, as shares of the time that the fleet needs.
PRESSURE = {"fleet": (0.88, 0.0), "port": (1.03, 0.0), "silo": (0.85, 1.0)}
_MONDAY = "2027-02-01T00:00:00"


def generate(kind: str, silos: int, trains: int, trips: int, seed: int = 0) -> Problem:
    """A random problem, limited by `kind`: "fleet", "port" or "silo"."""
    rng = np.random.default_rng([seed, silos, trains, trips])
    outbound = rng.uniform(5, 14, silos)
    inbound = outbound * rng.uniform(1.2, 1.4, silos)
    load = rng.uniform(3, 8, silos)
    counts = 1 + rng.multinomial(trips - silos, rng.dirichlet(np.full(silos, 6.0)))
    port, silo = PRESSURE[kind]
    for _ in range(20):
        unload = port * ((outbound + load + inbound) @ counts / trips) / (trains - port)
        fleet_time = (outbound + load + inbound + unload) @ counts / trains
        if silo:
            busiest = np.argsort(-counts)[: max(1, silos // 4)]
            load[busiest] = silo * fleet_time / counts[busiest]
    times = np.round([outbound, load, inbound], 2).T
    return Problem(
        name=f"{kind}-{silos}s-{trains}t-{trips}",
        port=Port(unload=round(unload, 2)),
        trains=Trains(count=trains),
        silos=tuple(
            Silo(outbound=out, load=work, inbound=back, trips=count)
            for (out, work, back), count in zip(times, counts, strict=True)
        ),
    )


def generate_network(kind: str, ports: int, silos: int, trains: int, seed: int = 0) -> Problem:
    """A random network with three kinds of train: "grain", "busy-port" grain, or a mine "shift"."""
    rng = np.random.default_rng([seed, ports, silos, trains])
    shift, names = kind == "shift", [f"Port {at}" for at in range(1, ports + 1)]
    distances = (
        np.linalg.norm(rng.uniform(0, 12, (silos, 1, 2)) - rng.uniform(0, 12, (ports, 2)), axis=2)
        + 1.5
    )
    capacities = [90, 60, 40] if shift else [3000, 2100, 1500]
    counts = 1 + rng.multinomial(trains - 3, [1 / 3] * 3)
    kinds = [
        Trains(
            name=f"{capacity} t",
            count=count,
            capacity=capacity,
            pace=pace,
            port=str(rng.choice(names)),
            available=rng.integers(0, 1 if shift else 20, count),
        )
        for capacity, count, pace in zip(capacities, counts, [1.1, 1, 0.95], strict=True)
    ]

    def silo(away: np.ndarray) -> Silo:
        near = {
            name: time for name, time in zip(names, away, strict=True) if time < 1.8 * away.min()
        }
        ways = {
            key: {name: round(factor * time, 2) for name, time in near.items()}
            for key, factor in (("outbound", 1), ("inbound", 1.25))
        }
        if shift:
            return Silo(**ways, rate=rng.choice([4, 8, 15], rng.integers(1, 4)))
        only = [kinds[1].name, kinds[2].name] if rng.random() < 0.2 and len(near) == ports else None
        tonnes = 100 * rng.integers(150, 450)
        return Silo(
            **ways, load=0.5, rate=rng.choice([400, 600, 1000, 1500]), tonnes=tonnes, trains=only
        )

    rate = 2200 * trains / ports / (20 if kind == "busy-port" else 10)
    unloading = {"unload": 1, "bays": 3} if shift else {"unload": 0.5, "rate": round(rate, -1)}
    # A silo that every port serves keeps the network in one piece.
    distances[0] = distances.mean()
    return Problem(
        name=f"{kind}-{ports}p-{silos}s-{trains}t",
        time_unit="min" if shift else "h",
        objective="tonnes" if shift else "span",
        until=360 if shift else None,
        ports=[Port(name=name, **unloading) for name in names],
        trains=kinds,
        silos=[silo(away) for away in distances],
    )


def with_hours(problem: Problem, seed: int = 0) -> Problem:
    """Most silos work by day, and many of those shut at weekends. Time 0 is a Monday."""
    rng = np.random.default_rng([seed, len(problem.silos)])

    def by_day(silo: Silo) -> Silo:
        if rng.random() < 0.2:
            return silo
        days = rng.choice(["Mon-Fri", "Mon-Sat", "Mon-Sun"])
        return silo.replace(open=f"{days} {rng.integers(6, 8)}:00-{rng.choice([17, 19, 22])}:00")

    silos = [by_day(silo) for silo in problem.silos]
    return problem.replace(name=f"{problem.name}-hours", start=_MONDAY, silos=silos)


def generate_month(ports: int, silos: int, trains: int, seed: int = 0, loads: int = 5) -> Problem:
    """A planner's month: about so many `loads` a silo, with hours, due dates and stoppages."""
    rng = np.random.default_rng([seed, ports, silos, trains, loads])
    problem = with_hours(generate_network("grain", ports, silos, trains, seed), seed)
    span = 32 * loads * silos / trains  # roughly

    def dated(silo: Silo) -> Silo:
        buyer = str(rng.choice(list(silo.inbound)))
        return silo.replace(
            tonnes=100 * rng.integers(6 * loads, 36 * loads),
            inbound=silo.inbound if rng.random() < 0.4 else {buyer: silo.inbound[buyer]},
            due=round(span * rng.uniform(0.6, 1.3)) if rng.random() < 0.7 else None,
        )

    def stoppage(hours: int) -> tuple[int, int]:
        begins = int(rng.uniform(0.2, 0.7) * span)
        return begins, begins + hours

    hub, *others = problem.silos  # which every port serves
    return problem.replace(
        name=f"month-{ports}p-{silos}s-{trains}t",
        objective="lateness",
        ports=[*problem.ports[:-1], problem.ports[-1].replace(closed=[stoppage(72)])],
        silos=[dated(hub).replace(inbound=hub.inbound, due=round(span)), *map(dated, others)],
        outages=[{"train": rng.integers(1, trains + 1), "period": stoppage(48)}],
    )


def generate_stem(
    ports: int,
    silos: int,
    trains: int,
    ships: int,
    seed: int = 0,
    pressure: float = 0.8,
    storage: int = 100_000,
    products: int = 4,
) -> Problem:
    """Ships that want about a share `pressure` of what the trains could bring, with hours."""
    rng = np.random.default_rng([seed, ports, silos, trains, ships])
    problem = with_hours(generate_network("grain", ports, silos, trains, seed), seed)
    grades = [f"Grade {at}" for at in range(1, products + 1)]
    cargoes = rng.choice([25_000, 33_000, 44_000, 55_000], ships)
    hours = cargoes.sum() / (pressure * trains * 2200 / 30)
    wanted, stem = Counter[tuple[str, str]](), []
    for at, (tonnes, time) in enumerate(zip(cargoes, np.sort(rng.random(ships)), strict=True)):
        port, own = problem.ports[at % ports].name, rng.permutation(grades)[: rng.choice([1, 1, 2])]
        cargo = {str(grade): tonnes / len(own) for grade in own}
        wanted.update({(port, grade): amount for grade, amount in cargo.items()})
        arrives, demurrage = round(60 + hours * time), rng.choice([20_000, 30_000, 40_000])
        stem.append(Ship(port=port, arrives=arrives, cargo=cargo, demurrage=demurrage))
    # The silos that reach each port hold half as much again as its ships take.
    held = [Counter[str]() for _ in problem.silos]
    for (port, grade), tonnes in wanted.items():
        near = [at for at, silo in enumerate(problem.silos) if port in silo.inbound]
        some = rng.permutation(near)[: max(2, len(near) // 2)]
        for at, share in zip(some, rng.dirichlet(np.full(len(some), 4.0)), strict=True):
            held[at][grade] += round(1.5 * tonnes * share, -2)
    stock = dict.fromkeys(grades, min(8000, (storage - 62_000) // products))
    return problem.replace(
        name=f"stem-{ports}p-{silos}s-{trains}t-{ships}ships",
        objective="cost",
        ports=[
            port.replace(ship_rate=2000, storage=storage, stock=stock) for port in problem.ports
        ],
        trains=[kind.replace(cost=300 + kind.capacity / 5) for kind in problem.trains],
        silos=[silo.replace(tonnes=own) for silo, own in zip(problem.silos, held, strict=True)],
        ships=stem,
    )


def small_networks(seed: int) -> Iterator[Problem]:
    """Months of five to eight trips, for each objective in turn."""
    for number in itertools.count(10**4 * seed):
        rng = np.random.default_rng(number)
        ports, silos, trains = rng.integers((1, 2, 3), (4, 7, 5))
        objective = ("span", "lateness", "tonnes")[number % 3]
        try:
            problem = generate_month(ports, silos, trains, number, loads=1)
            problem = problem.replace(objective="span")
            if 5 <= sum(problem.trips) <= 8:
                until = rng.integers(45, 80) if objective == "tonnes" else None
                problem = problem.replace(objective=objective, until=until)
                solve(problem, time_limit=1e-6)  # refuses a shift too short for any trip
                yield problem
        except InputError:
            continue
