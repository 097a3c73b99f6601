"""Trains that are under way at time 0, in SimPy; and random results of every kind of problem."""

import math
import warnings
from contextlib import suppress
from fractions import Fraction
from functools import partial
from random import Random

import simpy

import jaxce
from jaxce import InputError
from tests.random_stems import random_stem, whole_plan, with_products
from tests.simpy_model import Turn, as_planned, typed
from tests.simpy_network import (
    Bays,
    Store,
    amounts,
    journey,
    random_network,
    random_plan,
    trains_of,
)
from tests.strategies import random_problem

KINDS = ("cycle", "network", "products", "ships", "held")
MOMENTS = "arrive_silo", "load_start", "load_end", "arrive_port", "unload_start", "unload_end"


def simulate_from_positions(problem, plan):
    """By train (from 1), its rows. `plan` is as `roll` gives it, and ties go to the lower number.

    The clock begins before time 0, so that the trains which are waiting then simply arrive. No
    vacant bay is to be had until time 0.
    """
    env = simpy.Environment(min([0, *(typed(one.time) for one in problem.positions)]) - 1)
    ports = dict(enumerate(problem.ports or [problem.port]))
    port_number = {port.name or "Port": at for at, port in ports.items()}
    at_ports = [Bays(env, problem, port) for port in ports.values()]
    at_silos = [Bays(env, problem, silo) for silo in problem.silos]
    stores = [Store(problem, port) for port in ports.values()]
    stock = [
        {None: math.inf} if silo.tonnes is None else amounts(problem, silo.tonnes)
        for silo in problem.silos
    ]
    trains, rows = trains_of(problem), {}

    def trip(number, stage, time, silo, port, product, tonnes=None, rank=None):
        """From the arrival, or the end of the work, that comes next."""
        kind, row = trains[number - 1][0], dict.fromkeys(MOMENTS, 0)
        rows[number].append(row)
        yield Turn(env, time - env.now, number if rank is None else rank)
        if stage in ("outbound", "at silo"):
            product = product or next(iter(stock[silo]))
            tonnes = min(stock[silo][product], typed(kind.capacity))
            stock[silo][product] -= tonnes
            row["arrive_silo"] = max(env.now, 0)
            row["load_start"], *_ = yield from at_silos[silo].visit(kind, number, as_planned)
        if stage in ("outbound", "at silo", "loading"):
            row["load_end"] = env.now
            yield Turn(
                env, journey(problem, kind, problem.silos[silo].inbound, ports[port]), number
            )
        if stage != "unloading":
            row["arrive_port"], store = max(env.now, 0), stores[port]
            booked = partial(store.receive, product or next(iter(stock[silo])), tonnes)
            visit = at_ports[port].visit(kind, number, as_planned, store.room(tonnes), booked)
            row["unload_start"], *_ = yield from visit
        row.update(unload_end=env.now, tonnes=tonnes)

    def train(number, position, listed):
        kind, here, time = trains[number - 1][0], port_number[position.port], typed(position.time)
        if position.stage == "free":
            yield Turn(env, time - env.now, number)
        else:
            silo = problem.silo_names.index(position.silo)
            tonnes = typed(position.tonnes or kind.capacity)
            # Those that arrived together before time 0 queue in the order of their list.
            rank = Fraction(listed, 10**4) if position.stage.startswith("at") else None
            yield from trip(
                number, position.stage, time, silo, here, position.product, tonnes, rank
            )
        for row in (row for row in plan if row["train"] == number):
            leaves = max(env.now, typed(row.get("not_before", 0.0)))
            periods = sorted(out.period for out in problem.outages if out.train == number)
            for begins, ends in (map(typed, period) for period in periods):
                leaves = ends if begins <= leaves < ends else leaves
            silo, port = problem.silo_names.index(row["silo"]), port_number[row["port"]]
            arrives = leaves + journey(problem, kind, problem.silos[silo].outbound, ports[here])
            yield from trip(number, "outbound", arrives, silo, port, row.get("product"))
            here = port

    for listed, one in enumerate(problem.positions):
        rows[one.train], port = [], port_number[one.port]
        if one.stage == "loading":
            at_silos[problem.silo_names.index(one.silo)].free[(one.bay or 1) - 1] = typed(one.time)
        if one.stage == "unloading":
            at_ports[port].free[(one.bay or 1) - 1] = typed(one.time)
            product = one.product or next(iter(stock[problem.silo_names.index(one.silo)]))
            stores[port].receive(product, typed(one.tonnes), typed(one.time))
        env.process(train(one.train, one, listed))
    env.run()
    return rows


def random_result(seed, kind):
    """The timetable of a random plan, for a random problem of one of the `KINDS`."""
    random = Random(seed)
    while True:
        with suppress(InputError):
            if result := _attempt(random, kind):
                return result


def _attempt(random, kind):
    if kind == "cycle":
        problem = random_problem(random, max_trips=14)
        silos = [at for at, trips in enumerate(problem.trips, 1) for _ in range(trips)]
        return jaxce.evaluate(problem, random.sample(silos, len(silos)))
    if kind == "ships":
        problem = random_stem(random, ships=6, trips=30, trains=5)
        plan = whole_plan(problem, random)
    elif kind == "products":
        problem = with_products(random_network(random, trips=16, endless=False), random)
        plan = whole_plan(problem, random)
    else:
        problem = _with_extras(random_network(random, trips=16, trains=6), random)
        plan = random_plan(problem, random)
    if plan and kind == "held":
        span = jaxce.evaluate(problem, plan=plan).span
        problem = problem.replace(hold=True)
        plan = [
            (*trip, None, random.choice([0, round(span * random.random(), 1)])) for trip in plan
        ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cannot leave until")  # a hold that comes to nothing
        return plan and jaxce.evaluate(problem, plan=plan)


def _with_extras(problem, random):
    """Perhaps with least loads, names and targets."""
    kinds = [
        kind.replace(
            min_load=random.choice([0, 0, 3]),
            names=random.choice([(), [f"{kind.name} no. {at}" for at in range(kind.count)]]),
        )
        for kind in problem.trains
    ]
    targets = [None, 9.5] if problem.objective == "tonnes" else [None]
    silos, ports = (
        [site.replace(target=random.choice(targets)) for site in sites]
        for sites in (problem.silos, problem.ports)
    )
    return problem.replace(trains=kinds, silos=silos, ports=ports)


def random_time(result, seed):
    """Before the end. Half are moments at which something happens, since ties are the hard case."""
    random, end = Random(seed), min(result.span, result.problem.until or math.inf)
    times = [getattr(trip, moment) for trip in result.timetable for moment in MOMENTS]
    times = [time for time in times if time < end and time == round(time, 3)]
    return random.choice(
        [math.floor(random.uniform(0, end) * 1000) / 1000, *random.choices(times or [0])]
    )
