"""Results for the tests of what is stored and drawn. None of them needs JAX."""

import jaxce
from jaxce.result import Forecast, Iteration, Snapshot

AWKWARD = ("<script>", "=1+1", "[red]", "$x$", "Cañon")


def worked(**changes):
    """Small enough to check by hand.

    Both trains reach the silo at 16:00. Train 1 loads until 18:00 and from 06:00 to 07:00, and
    unloads from 08:00 to 10:00. Train 2 queues until 07:00, loads until 10:00, and unloads from
    11:00 to 13:00. Time 0 is 14:00, so the span is 23 h, and the silo is open for 11 h of it.
    """
    silo = jaxce.Silo(name="Farm", outbound=2, load=3, inbound=1, trips=2, open=(6, 18), due=21)
    problem = jaxce.Problem(
        name="Worked",
        start="2027-01-11T14:00:00",
        port=jaxce.Port(unload=2, bays=2),
        trains=jaxce.Trains(count=2),
        silos=[silo],
    )
    return jaxce.evaluate(problem.replace(**changes), [1, 1])


def named(names=AWKWARD, rounds=1):
    """A trip to each silo in turn, `rounds` times over."""
    silos = [
        jaxce.Silo(name=name, outbound=1 + at, load=2.5, inbound=2, trips=rounds)
        for at, name in enumerate(names)
    ]
    problem = jaxce.Problem(
        name=" ".join(names), port=jaxce.Port(unload=1), trains=jaxce.Trains(count=3), silos=silos
    )
    return jaxce.evaluate(problem, list(names) * rounds)


def network(**changes):
    """Small enough to check by hand.

    Both trains leave the depot and reach the pit at 1. Train 1 takes the fast bay until 3, and
    unloads 100 t at West from 5 to 6. Train 2 takes the slow bay until 6, and unloads 50 t at East
    from 9 to 10. After an outage, train 1 leaves at 8, and unloads the last 30 t at East by 16.
    """
    journeys = {"outbound": {"Depot": 1, "West": 2}, "inbound": {"West": 2, "East": 3}}
    problem = jaxce.Problem(
        ports=[{"name": name, "unload": 1} for name in ("Depot", "West", "East")],
        trains=[
            {"name": "Long", "count": 1, "capacity": 100},
            {"name": "Short", "count": 1, "capacity": 50},
        ],
        silos=[{"name": "Pit", "rate": [50, 10], "tonnes": 180, "due": 12, **journeys}],
        outages=[{"train": 1, "period": [4, 8]}],
    )
    return jaxce.evaluate(problem.replace(**changes), plan=[(1, 1, 2), (2, 1, 3), (1, 1, 3)])


def weekend(holds=None):
    """Two trains are free at noon on a Friday, 8 h from a silo that shuts until 06:00 on Monday."""
    silo = {"outbound": 8, "load": 4, "inbound": 10, "trips": 2, "open": "Mon-Fri 06:00-18:00"}
    problem = jaxce.Problem(
        start="2027-02-05T12:00:00",
        hold=bool(holds),
        ports=[{"unload": 3}],
        trains={"count": 2, "names": ["8101", "=Bo"]},
        silos=[{"name": "Calleen", **silo}],
    )
    plan = [{"train": train, "silo": 1} for train in (1, 2)]
    for trip, time in zip(plan, holds or (), strict=False):
        trip["not_before"] = time
    return jaxce.evaluate(problem, plan=plan)


def shipped_stem(barley="Barley", **changes):
    """Small enough to check by hand. Travel costs 500 a trip.

    Two loads of APW are in store by 8, for Early, which loads from 20 to 31. The barley reaches the
    port at 13, and waits until Early has made room, at 23. Late loads from 31 to 35.
    """
    journey = {"outbound": 2, "load": 1, "inbound": 3}
    problem = jaxce.Problem(
        ports=[{"name": "West", "unload": 1, "ship_rate": 2, "storage": 26, "stock": {"APW": 2}}],
        trains={"count": 2, "capacity": 10, "cost": 100},
        silos=[
            {"name": "Hill", "tonnes": {"APW": 30, barley: 5}, **journey},
            {"name": "Dale", "tonnes": {barley: 15}, **journey},
        ],
        ships=[
            {"name": "Late", "arrives": 30, "cargo": {barley: 8}, "demurrage": 2400},
            {"name": "Early", "arrives": 20, "cargo": {"APW": 22}, "due": 29, "demurrage": 240},
        ],
    )
    plan = [(1, 1, 1, "APW"), (2, 1, 1, "APW"), (1, 2, 1, barley)]
    return jaxce.evaluate(problem.replace(**changes), plan=plan)


def forecast_of_ships(result=None):
    """A result with ships, and a forecast such as delays leave."""
    result = result or shipped_stem()
    chances = zip(result.ships, (0.25, 0), (125, 25), strict=True)
    forecast = Forecast(
        scenarios=100,
        mean=1652,
        p10=1610,
        p50=1650,
        p90=1690,
        on_time={},
        found_empty=0,
        percentiles=range(1600, 1701),
        ships=[
            {"ship": call.ship, "name": call.name, "on_time": chance, "demurrage": mean}
            for call, chance, mean in chances
        ],
        demurrage_p90=180,
    )
    return result.replace(forecast=forecast, problem=result.problem.replace(delays={"travel": 0.1}))


def searched(result):
    """`result`, with a history and two matrices such as CE leaves."""
    silos = len(result.problem.silos)
    even = [[1 / silos] * silos] * len(result.sequence)
    sure = [[float(at + 1 == silo) for at in range(silos)] for silo in result.sequence]
    return result.replace(
        method="ce",
        stop_reason="iterations",
        history=[
            Iteration(iteration=1, evaluations=10, best=None),
            Iteration(iteration=2, evaluations=20, best=result.span + 1, threshold=result.span + 3),
            Iteration(iteration=3, evaluations=30, best=result.span, threshold=result.span + 2),
        ],
        snapshots=[
            Snapshot(iteration=0, probabilities=even),
            Snapshot(iteration=3, probabilities=sure),
        ],
    )
