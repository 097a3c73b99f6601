"""Annealing: every plan that a chain holds is what SimPy makes of it, and it finds the optimum."""

from random import Random

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxce
from jaxce.engine.calendar import with_diary, work_ends
from jaxce.model.plan import PlannedTrip, pick_of, trip_of
from jaxce.model.ticks import to_network
from jaxce.search.network import start
from jaxce.search.network.annealing import links, moves
from jaxce.search.network.annealing.annealer import Annealer, Cooling
from jaxce.search.network.annealing.chains import Shape
from jaxce.solving.start import Replan, start_run
from scripts.generate import generate_month
from tests.simpy_network import check_result, random_network, random_plan

CPU = jax.local_devices(backend="cpu")[:1]


def routes_under(edits, linked, lane, trains):
    """Each train's trips, as one lane sees them."""
    own = {int(node[lane]): int(word[lane]) for node, word in zip(*edits, strict=True)}
    routes = []
    for train in range(trains):
        node, route = links.FIRST_HEAD + train, []
        while (node := links.next_in(own.get(node, linked[node]))) != links.END:
            route.append(links.trip_in(own.get(node, linked[node])))
            assert len(route) < 20, "a route runs in a loop"
        routes.append(tuple(route))
    return tuple(routes)


def test_the_moves_swap_shift_add_drop_and_reroute():
    silos = [{"outbound": 1, "load": 1, "inbound": 1, "trips": 1}] * 5
    ports = [{"name": name, "unload": 1} for name in "AB"]
    network = to_network(jaxce.Problem(ports=ports, trains={"count": 2}, silos=silos)).network
    a, b, c, d, e = (trip_of(silo, 0) for silo in range(5))
    picks = np.int32([*map(pick_of, (0, 1, 0), (a, d, b)), -1, *map(pick_of, (1, 0), (e, c))])
    spares, lanes = moves.Spares.of(network), jnp.zeros(8192, jnp.int32)

    @jax.jit
    def draw(network):
        linked = links.relink(
            links.Links.blank(6, 2, 1), jnp.asarray(picks)[:, None], 6, network.home
        )
        streams = jnp.arange(len(lanes), dtype=jnp.uint32) * np.uint32(2654435761)
        return linked.words[:, 0], moves.draw(
            network, spares, network.kind + 1, linked, lanes, lanes + 6, streams
        )

    linked, move = jax.device_get(draw(network))
    seen = {routes_under(move.edits, linked.tolist(), lane, 2) for lane in range(len(lanes))}
    assert seen >= {
        ((a, e, c), (d, b)),
        ((c, b, a), (d, e)),
        ((b, a, c), (d, e)),
        ((a, c), (d, e, b)),
        ((a, e), (d, b, c)),
        ((d, e), (a, b, c)),
        ((a, c), (d, e)),
        ((a, b, c), (d, a, e)),
        ((a, trip_of(1, 1), c), (d, e)),
    }


def small_month(objective):
    """Eight trips, with hours, due dates, an outage, three kinds and two ports."""
    problem = generate_month(2, 4, 3, seed=5, loads=1)
    return problem.replace(objective=objective, until=33 if objective == "tonnes" else None)


def cooled(run, plan, trips, turns=400):
    ticks = start.search_ticks(run.best)
    annealer = Annealer(ticks.network, run.best.origin(ticks), CPU, 1, Shape(64, 128))
    annealer.trace()()
    task = Cooling(plan, trips, turns, np.array([0.3]), np.array([0.005]))
    found, _ = annealer.cool(task, np.random.default_rng(0), lambda: True)
    run.best.offer(found.plan, ticks, found.value, found.span)
    return found.plan


@pytest.mark.oldest_jax
@pytest.mark.parametrize("objective", ["lateness", "tonnes"])
def test_from_no_plan_at_all_it_finds_the_optimum(objective):
    problem = small_month(objective)
    run, truth = start_run(problem), jaxce.solve(problem, method="enumerate")
    plan = cooled(run, [], 20)
    result = jaxce.evaluate(problem, plan=[[at + 1 for at in trip[:3]] for trip in plan])
    check_result(result)
    assert result.value == float(run.best.value) == truth.value > 0


def test_it_keeps_the_past_and_the_trips_before_its_ending():
    problem = small_month("lateness")
    old = jaxce.evaluate(problem, plan=random_plan(problem, Random(0)))
    run = start_run(problem, initial=Replan(old, 15.0))
    before, cost = run.best.plan, run.best.cost
    kept = cooled(run, before, len(before) - 1)[0]
    assert isinstance(kept, PlannedTrip) and kept in before and run.best.cost <= cost
    cooled(run, before, len(before))
    best = jaxce.solve(problem, keep=old, now=15, method="enumerate")
    assert run.best.facts()["value"] == best.value < old.value


def test_a_diary_gives_the_times_of_its_calendar():
    rng, compared = np.random.default_rng(0), 0
    for problem in map(random_network, map(Random, range(600))):
        network = to_network(problem).network
        calendar, never = network.silos.calendar, network.never
        if (fast := with_diary(calendar, never)) and fast.diary:
            site = rng.integers(len(network.stock), size=2000)
            # Work often begins or ends just at an edge.
            begin, work = (
                rng.integers(most // fast.diary.width + 1, size=2000) * fast.diary.width
                + rng.integers(-1, 2, size=2000)
                for most in (never - 2, network.silos.work.max())
            )
            begin, work = np.clip(begin, 0, never), np.maximum(work, 0)
            ends = (np.minimum(work_ends(x, site, begin, work), never) for x in (calendar, fast))
            assert np.array_equal(*ends)
            compared += 1
    assert compared > 15
