"""A second model of a network's rules, in SimPy and exact fractions; and random networks."""

import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from functools import partial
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

    def visit(self, kind, train, vary, room=0, booked=lambda end: None):
        start, bay = min((max(self.env.now, room, x), bay) for bay, x in enumerate(self.free))
        rate = self.site.rate[bay] if isinstance(self.site.rate, tuple) else self.site.rate
        work = typed(getattr(self.site, "load", None) or getattr(self.site, "unload", 0))
        work += whole_seconds(self.problem, typed(kind.capacity) / typed(rate)) if rate else 0
        work = vary("load" if hasattr(self.site, "load") else "unload", work)
        # The end is found on a clock of its own, so that later arrivals can see it.
        alone = Site(simpy.Environment(start), self.problem, self.site)
        self.free[bay] = end = alone.env.run(alone.env.process(alone.serve(work, 0)))[1]
        booked(end)
        # Work begins a moment before the first moment's work is over.
        alone, moment = Site(simpy.Environment(start), self.problem, self.site), Fraction(1, 10**30)
        begins = min(alone.env.run(alone.env.process(alone.serve(moment, 0)))[1] - moment, end)
        yield Turn(self.env, end - self.env.now, train)
        return start, end, bay + 1, begins


class Store:
    """A port's store, kept as a list of what has arrived. Its ships are worked out from that."""

    def __init__(self, problem, port):
        self.problem, self.port = problem, port
        self.loads = [(*each, 0) for each in amounts(problem, port.stock).items()]
        mine = (ship for ship in problem.ships if ship.port in ("", port.name))
        self.queue = sorted(mine, key=lambda ship: ship.arrives)

    def loading(self, tonnes):
        rate = self.port.ship_rate
        return whole_seconds(self.problem, tonnes / typed(rate)) if rate else 0

    def stays(self):
        """Each ship that has its cargo, with its tonnes and when it starts and sails."""
        taken, sails = Counter(), 0
        for ship in self.queue:
            taken.update(cargo := amounts(self.problem, ship.cargo))
            brought, ready = Counter(), 0
            for product, tonnes, end in self.loads:
                if end and brought >= taken:
                    break
                brought[product] += tonnes
                ready = max(ready, end)
            if not brought >= taken:
                return
            start = max(ready, typed(ship.arrives), sails)
            sails = start + self.loading(sum(cargo.values()))
            yield ship, sum(cargo.values()), start, sails

    def room(self, tonnes):
        over = tonnes + sum(load[1] for load in self.loads) - typed(self.port.storage or 10**30)
        for _, cargo, start, _ in self.stays() if over > 0 else ():
            if over <= cargo:
                return start + self.loading(over)
            over -= cargo
        if over > 0:
            raise Impossible
        return 0

    def receive(self, product, tonnes, end):
        self.loads.append((product, tonnes, end))


def amounts(problem, amount):
    """By product. A plain figure is of the only product, which need have no name."""
    if not isinstance(amount, float):
        return {name: typed(tonnes) for name, tonnes in amount.items()}
    tables = [x.tonnes for x in problem.silos] + [x.cargo for x in problem.ships]
    tables += [x.stock for x in problem.ports or [problem.port]]
    names = {name for table in tables if isinstance(table, Mapping) for name in table}
    return {names.pop() if len(names) == 1 else None: typed(amount)}


class Rows(list):
    ships = ()  # for each, when it starts loading, when it sails and how late that is


def whole_seconds(problem, time):
    second = HOUR[problem.time_unit] / 3600
    return math.ceil(time / second) * second


def meant(time):
    """A time from a result, which may have whole seconds that no decimal can write."""
    near = Fraction(time).limit_denominator(86400)
    return near if float(near) == time else typed(time)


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


def is_written_as_cycle(problem):
    """If so, a tie goes to the train that left first."""
    if problem.ports or isinstance(problem.trains, tuple) or problem.objective == "tonnes":
        return False
    rates = [site.rate for site in (problem.port, *problem.silos)]
    has_unlike_bays = any(isinstance(rate, tuple) and len(set(rate)) > 1 for rate in rates)
    has_products = any(isinstance(silo.tonnes, Mapping) for silo in problem.silos)
    return not (problem.outages or problem.ships or has_products or has_unlike_bays)


def kinds_at(problem, silo):
    return [kind for kind, _, _ in trains_of(problem) if kind.name in (silo.trains or [kind.name])]


def simulate_plan(problem, plan, vary=as_planned):
    """The rows of `plan`, in order of departure.

    Each trip is a train, a silo and a port from 1, and perhaps then its product, and a time before
    which it cannot leave.
    """
    env, ports = simpy.Environment(Fraction(0)), problem.ports or [problem.port]
    at_ports, at_silos = (
        [Bays(env, problem, x) for x in sites] for sites in (ports, problem.silos)
    )
    stock = [
        {None: math.inf} if silo.tonnes is None else amounts(problem, silo.tonnes)
        for silo in problem.silos
    ]
    trips_left, rows = [silo.trips for silo in problem.silos], []
    stores = [Store(problem, port) for port in ports]

    def sit_out_outage(number):
        periods = sorted(out.period for out in problem.outages if out.train == number)
        for begins, ends in (map(typed, period) for period in periods):
            if begins <= env.now < ends:
                yield Turn(env, ends - env.now, number)

    def train(number, kind, here, available):
        yield Turn(env, available, number)
        for _, to, then, *more in (trip for trip in plan if trip[0] == number):
            product, *held = more or [*stock[to - 1]][:1]
            silo, port = problem.silos[to - 1], ports[then - 1]
            yield from sit_out_outage(number)
            if is_held := bool(held) and meant(held[0]) > env.now:
                yield Turn(env, meant(held[0]) - env.now, number)
                yield from sit_out_outage(number)
            if kind.name not in (silo.trains or [kind.name]):
                raise Impossible
            rows.append(row := {"train": number, "silo": to, "port": then, "depart": env.now})
            if is_held:
                row["not_before"] = meant(held[0])
            rank = env.now * 10**30 * is_written_as_cycle(problem) + number
            yield Turn(env, vary("travel", journey(problem, kind, silo.outbound, here)), rank)
            is_enough = 0 < stock[to - 1][product] >= typed(kind.min_load)
            if vary is as_planned and (not is_enough or trips_left[to - 1] == 0):
                raise Impossible
            row["arrive_silo"], row["tonnes"] = (
                env.now,
                min(stock[to - 1][product], typed(kind.capacity)),
            )
            stock[to - 1][product] -= row["tonnes"]
            if product is not None:
                row["product"] = product
            trips_left[to - 1] = trips_left[to - 1] and trips_left[to - 1] - 1
            call = yield from at_silos[to - 1].visit(kind, number, vary)
            row.update(
                zip(("load_start", "load_end", "silo_bay", "load_begins"), call, strict=True)
            )
            yield Turn(env, vary("travel", journey(problem, kind, silo.inbound, port)), rank)
            row["arrive_port"], here = env.now, port
            store = stores[then - 1]
            booked = partial(store.receive, product, row["tonnes"])
            if (room := store.room(row["tonnes"])) > env.now:
                row["wait_for_room"] = room - env.now
            call = yield from at_ports[then - 1].visit(kind, number, vary, room, booked)
            keys = "unload_start", "unload_end", "port_bay", "unload_begins"
            row.update(zip(keys, call, strict=True))

    for number, each in enumerate(trains_of(problem), 1):
        env.process(train(number, *each))
    env.run()
    is_left = any(trips_left) or any(
        0 < left < math.inf and any(left >= typed(x.min_load) for x in kinds_at(problem, silo))
        for silo, piles in zip(problem.silos, stock, strict=True)
        for left in piles.values()
    )
    if problem.objective != "tonnes" and not problem.ships and is_left:
        raise Impossible
    rows = Rows(sorted(rows, key=lambda row: (row["depart"], row["train"])))
    stays = {id(ship): times for store in stores for ship, _, *times in store.stays()}
    if len(stays) < len(problem.ships):
        raise Impossible
    rows.ships = []
    for ship in problem.ships:
        start, sails = stays[id(ship)]
        due = typed(ship.arrives) + sails - start if ship.due is None else typed(ship.due)
        rows.ships.append((start, sails, max(sails - due, 0)))
    return rows


def check_result(result):
    """Assert that every time, load and figure of a network's result is the model's."""
    plan = [
        (
            x.train,
            x.silo,
            x.port,
            x.product,
            max([x.not_before or 0.0, *(t for t in result.replanned if t <= x.depart)]),
        )
        for x in result.timetable
    ]
    rows = simulate_plan(result.problem, plan)
    for row in rows:
        if float(row.get("not_before", -1)) in result.replanned:
            del row["not_before"]
    assert [trip.model_dump(exclude={"trip", "after_until"}) for trip in result.timetable] == [
        {key: value if key == "product" else float(value) for key, value in row.items()}
        for row in rows
    ]
    assert [(ship.load_start, ship.sails, ship.late) for ship in result.ships] == [
        tuple(map(float, times)) for times in rows.ships
    ]
    if result.ships:
        assert result.cost_bound <= result.cost == float(cost_of(result.problem, rows))
    until = typed(result.problem.until) if result.objective == "tonnes" else math.inf
    assert [trip.after_until for trip in result.timetable] == [
        x["unload_end"] > until for x in rows
    ]
    assert result.value == float(value_of(result.problem, rows))
    shortfall = shortfall_of(result.problem, rows)
    assert result.shortfall == (None if shortfall is None else float(shortfall))
    sign = -1 if result.objective == "tonnes" else 1
    assert sign * result.bound <= sign * result.value and result.lower_bound <= result.span
    assert result.status == "feasible" or result.value == result.bound


def cost_of(problem, rows):
    trains, cost = trains_of(problem), 0
    for row in rows:
        travel = row["arrive_silo"] - row["depart"] + row["arrive_port"] - row["load_end"]
        cost += travel * typed(trains[row["train"] - 1][0].cost)
    for ship, (_, _, late) in zip(problem.ships, rows.ships, strict=True):
        cost += late * typed(ship.demurrage) / 24
    return cost / HOUR[problem.time_unit]


def shortfall_of(problem, rows):
    """None if there are no targets."""
    short = []
    for key, sites in ("silo", problem.silos), ("port", problem.ports or [problem.port]):
        for at, site in enumerate(sites, 1):
            if site.target is not None:
                moved = value_of(problem, [row for row in rows if row[key] == at])
                short.append(max(typed(site.target) - moved, 0))
    return sum(short) if short else None


def value_of(problem, rows):
    if problem.objective == "cost":
        return cost_of(problem, rows)
    if problem.ships:
        return sum(late for _, _, late in rows.ships)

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
    most = {(at, None): x.trips for at, x in enumerate(problem.silos, 1) if x.tonnes is None}
    for at, silo in enumerate(problem.silos, 1):
        for product, tonnes in () if silo.tonnes is None else amounts(problem, silo.tonnes).items():
            most[at, product] = math.ceil(tonnes / lightest)

    def timetables(plan):
        with suppress(Impossible):
            yield from [simulate_plan(problem, plan)] if plan else []
        for (silo, product), limit in most.items():
            if sum(trip[1::2] == (silo, product) for trip in plan) < limit:
                for train in range(plan[-1][0] if plan else 1, len(trains) + 1):
                    for port in range(1, ports + 1):
                        yield from timetables([*plan, (train, silo, port, product)])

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
