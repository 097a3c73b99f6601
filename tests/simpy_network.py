"""A second model of a network's rules, in SimPy and exact fractions; and random networks."""

import math
from contextlib import suppress
from fractions import Fraction
from random import Random

import simpy

from jaxce import InputError, Problem
from tests.simpy_model import HOUR, Site, Turn, as_planned, typed
from tests.strategies import makers


class Impossible(Exception):
    """The plan breaks a rule."""


class Bays(Site):
    """A site whose bays differ. An arriving train books the one at which it can start soonest."""

    def __init__(self, env, problem, site):
        super().__init__(env, problem, site)
        self.problem, self.site, self.free = problem, site, [Fraction(0)] * site.bays

    def visit(self, kind, train, vary):
        start, bay = min((max(self.env.now, free), bay) for bay, free in enumerate(self.free))
        rate = self.site.rate[bay] if isinstance(self.site.rate, tuple) else self.site.rate
        work = typed(getattr(self.site, "load", None) or getattr(self.site, "unload", 0))
        work += whole_seconds(self.problem, typed(kind.capacity) / typed(rate)) if rate else 0
        work = vary("load" if hasattr(self.site, "load") else "unload", work)
        # The end is found on a clock of its own, so that later arrivals can see it.
        alone = Site(simpy.Environment(start), self.problem, self.site)
        self.free[bay] = end = alone.env.run(alone.env.process(alone.serve(work, 0)))[1]
        # Work begins a moment before the first moment's work is over.
        alone, moment = Site(simpy.Environment(start), self.problem, self.site), Fraction(1, 10**30)
        begins = min(alone.env.run(alone.env.process(alone.serve(moment, 0)))[1] - moment, end)
        yield Turn(self.env, end - self.env.now, train)
        return start, end, bay + 1, begins


def whole_seconds(problem, time):
    second = HOUR[problem.time_unit] / 3600
    return math.ceil(time / second) * second


def journey(problem, kind, times, port):
    time = times if isinstance(times, float) else times.get(port.name)
    if time is None:
        raise Impossible
    return typed(time) if kind.pace == 1 else whole_seconds(problem, typed(time) * typed(kind.pace))


def trains_of(problem):
    kinds = problem.trains if isinstance(problem.trains, tuple) else [problem.trains]
    ports = problem.ports or [problem.port]
    return [
        (kind, next((port for port in ports if port.name == kind.port), ports[0]), typed(time))
        for kind in kinds
        for time in (
            kind.available if isinstance(kind.available, tuple) else [kind.available] * kind.count
        )
    ]


def simulate_plan(problem, plan, vary=as_planned):
    """The rows of `plan`, in order of departure.

    Each trip is a train, a silo and a port from 1, and perhaps a time before which it cannot leave.
    """
    env, ports = simpy.Environment(Fraction(0)), problem.ports or [problem.port]
    at_ports, at_silos = (
        [Bays(env, problem, x) for x in sites] for sites in (ports, problem.silos)
    )
    stock = [math.inf if silo.tonnes is None else typed(silo.tonnes) for silo in problem.silos]
    trips_left, rows = [silo.trips for silo in problem.silos], []

    def train(number, kind, here, available):
        yield Turn(env, available, number)
        for _, to, then, *held in (trip for trip in plan if trip[0] == number):
            if held and typed(held[0]) > env.now:
                yield Turn(env, typed(held[0]) - env.now, number)
            silo, port = problem.silos[to - 1], ports[then - 1]
            periods = sorted(out.period for out in problem.outages if out.train == number)
            for begins, ends in (map(typed, period) for period in periods):
                if begins <= env.now < ends:
                    yield Turn(env, ends - env.now, number)
            if kind.name not in (silo.trains or [kind.name]):
                raise Impossible
            rows.append(row := {"train": number, "silo": to, "port": then, "depart": env.now})
            yield Turn(env, vary("travel", journey(problem, kind, silo.outbound, here)), number)
            if vary is as_planned and (not stock[to - 1] or trips_left[to - 1] == 0):
                raise Impossible
            row["arrive_silo"], row["tonnes"] = env.now, min(stock[to - 1], typed(kind.capacity))
            stock[to - 1] -= row["tonnes"]
            trips_left[to - 1] = trips_left[to - 1] and trips_left[to - 1] - 1
            call = yield from at_silos[to - 1].visit(kind, number, vary)
            row.update(
                zip(("load_start", "load_end", "silo_bay", "load_begins"), call, strict=True)
            )
            yield Turn(env, vary("travel", journey(problem, kind, silo.inbound, port)), number)
            row["arrive_port"], here = env.now, port
            call = yield from at_ports[then - 1].visit(kind, number, vary)
            keys = "unload_start", "unload_end", "port_bay", "unload_begins"
            row.update(zip(keys, call, strict=True))

    for number, each in enumerate(trains_of(problem), 1):
        env.process(train(number, *each))
    env.run()
    if problem.objective != "tonnes" and (any(trips_left) or any(0 < x < math.inf for x in stock)):
        raise Impossible
    return sorted(rows, key=lambda row: (row["depart"], row["train"]))


def check_result(result):
    """Assert that every time, load and figure of a network's result is the model's."""
    plan = [
        (x.train, x.silo, x.port, max((t for t in result.replanned if t <= x.depart), default=0.0))
        for x in result.timetable
    ]
    rows = simulate_plan(result.problem, plan)
    assert [trip.model_dump(exclude={"trip", "after_until"}) for trip in result.timetable] == [
        {key: float(value) for key, value in row.items()} for row in rows
    ]
    until = typed(result.problem.until) if result.objective == "tonnes" else math.inf
    assert [trip.after_until for trip in result.timetable] == [
        x["unload_end"] > until for x in rows
    ]
    assert result.value == float(value_of(result.problem, rows))
    sign = -1 if result.objective == "tonnes" else 1
    assert sign * result.bound <= sign * result.value and result.lower_bound <= result.span
    assert result.status == "feasible" or result.value == result.bound


def value_of(problem, rows):
    def last(silo=None):
        return max((row["unload_end"] for row in rows if silo in (None, row["silo"])), default=0)

    if problem.objective == "tonnes":
        return sum(row["tonnes"] for row in rows if row["unload_end"] <= typed(problem.until))
    dated = [(at, silo.due) for at, silo in enumerate(problem.silos, 1) if silo.due is not None]
    lateness = sum(max(0, last(at) - typed(due)) for at, due in dated)
    return lateness if problem.objective == "lateness" else last()


def best_value(problem):
    """By simulating every plan. None if no plan does the work."""
    values = (value_of(problem, rows) for rows in every_timetable(problem))
    return (max if problem.objective == "tonnes" else min)(values, default=None)


def every_timetable(problem):
    """The rows of each plan that does the work. Each silo must have a stock."""
    trains, ports = trains_of(problem), len(problem.ports)
    lightest = min(typed(kind.capacity) for kind, _, _ in trains)
    most = [
        x.trips if x.tonnes is None else math.ceil(typed(x.tonnes) / lightest)
        for x in problem.silos
    ]

    def timetables(plan):
        with suppress(Impossible):
            yield from [simulate_plan(problem, plan)] if plan else []
        for silo, limit in enumerate(most, 1):
            if sum(trip[1] == silo for trip in plan) < limit:
                for train in range(plan[-1][0] if plan else 1, len(trains) + 1):
                    for port in range(1, ports + 1):
                        yield from timetables([*plan, (train, silo, port)])

    return timetables([])


def random_network(random, trips=10, silos=3, trains=4, ports=3, endless=True):
    """A network with ties, zero times, overtaking, depots, outages and every kind of hours."""
    while True:
        with suppress(InputError):  # a silo that no train can reach, for one
            return _attempt(random, trips, silos, trains, ports, endless)


def _attempt(random, most_trips, most_silos, most_trains, most_ports, endless):
    unit, digits = random.choice(["h", "h", "min"]), random.choice([0, 0, 0, 1, 2, 12])
    duration, site, start = makers(random, unit, digits, random.choice([0, 0, 0.3]), True)
    objective = random.choice(["span", "lateness", "tonnes"])
    names = [f"P{at}" for at in range(random.randint(1, most_ports))]

    def rated():
        fields, scale = site(), 1 if unit == "h" else 1 / 50
        rates = [round(random.choice([2, 3, 7]) * scale, 2) for _ in range(fields.get("bays", 1))]
        return fields | {"rate": random.choice([None, rates[0], rates])}

    def ways():
        some = random.sample(names, random.randint(1, len(names)))
        return random.choice([duration(6), {name: duration(6) for name in some}])

    counts = [0] * random.randint(1, 3)
    for _ in range(random.randint(1, most_trains)):
        counts[random.randrange(len(counts))] += 1
    kinds = [
        {
            "name": f"K{at}",
            "count": number,
            "capacity": random.choice([4, 6, 7.5]),
            "pace": random.choice([1, 1, 0.5, 1.37]),
            "port": random.choice(names),
            "available": [duration(random.choice([0, 3, 30])) for _ in range(number)],
        }
        for at, number in enumerate(counts)
    ]
    loads = [0] * random.randint(1, most_silos)
    for _ in range(random.randint(1, most_trips)):
        loads[random.randrange(len(loads))] += 1
    silos = [
        {"outbound": ways(), "inbound": ways(), "load": duration(3), "due": duration(30), **rated()}
        | {"trains": random.choice([None, None, [random.choice(kinds)["name"]]])}
        | random.choice(
            [{"trips": n}, {"tonnes": max(0, 4 * n - random.choice([0, 1.5]))}]
            + [{}] * (endless and objective == "tonnes")
        )
        for n in loads
    ]
    begins = [duration(20) for _ in range(random.choice([0, 0, 1, 3]))]
    outages = [
        {"train": random.randint(1, sum(counts)), "period": (at, at + round(duration(25)))}
        for at in begins
    ]
    return Problem(
        time_unit=unit,
        start=start,
        objective=objective,
        until=duration(4 * most_trips + 10) if objective == "tonnes" else None,
        ports=[{"name": name, "unload": duration(2), **rated()} for name in names],
        trains=kinds,
        silos=silos,
        outages=outages,
    )


def random_plan(problem, random):
    """Some whole plan, or None if a few tries find none. It sends trains at random."""
    trains, names = trains_of(problem), [port.name for port in problem.ports]
    for _ in range(30):
        at, plan = [port for _, port, _ in trains], []
        left = [silo.tonnes if silo.trips is None else silo.trips for silo in problem.silos]
        for _ in range(200):
            train, silo, port = (random.randrange(len(x)) for x in (trains, left, names))
            kind, site = trains[train][0], problem.silos[silo]
            with suppress(Impossible):
                journey(problem, kind, site.outbound, at[train])
                journey(problem, kind, site.inbound, problem.ports[port])
                wanted = len(plan) < 12 if left[silo] is None else left[silo] > 0
                if wanted and kind.name in (site.trains or [kind.name]):
                    plan.append((train + 1, silo + 1, port + 1))
                    at[train] = problem.ports[port]
                    if left[silo] is not None:
                        left[silo] -= 1 if site.tonnes is None else kind.capacity
        with suppress(Impossible):
            if simulate_plan(problem, plan):
                return plan
    return None


def planned_networks(seeds, **sizes):
    """Random networks, each with a random plan."""
    for random in map(Random, seeds):
        problem = random_network(random, **sizes)
        if plan := random_plan(problem, random):
            yield problem, plan
