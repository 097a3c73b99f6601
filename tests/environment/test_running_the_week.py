"""The public simulator, with holds, least loads, targets, names and positions."""

from functools import partial
from random import Random

import jax
import numpy as np
import pytest

import jaxce
from jaxce import InputError
from jaxce.values.cargo import piles
from tests.environment.playing import assert_scores, check_stacked_play, family, one_of
from tests.environment.test_simulator import small


def with_rules(random, problem):
    """The same sizes and hours, with other least loads, targets and positions."""
    kinds = [
        kind.replace(min_load=kind.capacity * random.choice([0.1, 0.5, 0.9]))
        for kind in problem.trains
    ]
    silos, ports = list(problem.silos), list(problem.ports)
    if problem.objective == "tonnes":
        for sites in silos, ports:
            at = random.randrange(len(sites))
            sites[at] = sites[at].replace(target=kinds[0].capacity * random.choice([0.5, 1, 2.5]))
    fleet = [kind for kind in kinds for _ in range(kind.count)] * (random.random() < 0.7)
    positions = [position(random, problem, *each) for each in enumerate(fleet, 1)]
    return problem.replace(trains=kinds, silos=silos, ports=ports, positions=positions)


def position(random, problem, train, kind):
    empty, loaded = ["outbound", "at silo"], ["loading", "inbound", "at port", "unloading"]
    stage = random.choice([*empty, *loaded, *["free"] * 4])
    time = -random.randrange(2) if stage.startswith("at") else random.choice([1, 2.5])
    fields = {"stage": stage, "time": time, "port": random.choice(problem.ports).name}
    if stage != "free":
        pile = random.choice(piles(problem))
        fields |= {"silo": problem.silo_names[pile.silo], "product": pile.product or ""}
    return jaxce.Position(train=train, tonnes=kind.capacity if stage in loaded else None, **fields)


def with_holds(plan, tick, rng):
    """The encoded plan, with half of its trips held until some quarter of an hour."""
    held, quarter = np.array(plan), round(0.25 / float(tick))
    held[:, 4] = quarter * rng.integers(100, size=len(held)) * rng.integers(2, size=len(held))
    return held


@pytest.mark.parametrize("changes", [{"objective": "tonnes", "until": 19}, {"due": 7.3}])
def test_random_play_keeps_least_loads_targets_and_positions(changes):
    vary = partial(with_rules, Random(0), small(**changes))
    problems = family(vary, 16)
    assert sum(len(problem.positions) for problem in problems) > 16
    assert check_stacked_play(problems, jax.random.key(0)).sum() >= 12


def held():
    long, short = small().trains
    trains = [long.replace(names=["Ada"]), short.replace(names=["Bob", "Cy"])]
    return small(hold=True, trains=trains, outages=[{"train": "Bob", "period": (6, 11)}])


ROWS = [("Ada", 1, 1), ("Ada", 1, 1), ("Bob", 2, 1, None, 6.5), ("Cy", 2, 1, None, 1 / 3)]


@pytest.mark.filterwarnings("ignore:.*cannot leave until")
def test_holds_are_scored_as_evaluate_scores_them():
    problem, rng = held(), np.random.default_rng(0)
    plan, tick = jaxce.encode(problem, ROWS), jaxce.Environment(problem).tick
    assert tick == pytest.approx(1 / 3600)
    assert plan[2:4].tolist() == [[2, 2, 1, 0, 23_400], [3, 2, 1, 0, 1200]]
    assert jaxce.decode(problem, plan)[2:] == [(2, 2, 1, 0, 6.5), (3, 2, 1, 0, 1 / 3)]
    plans = np.stack([plan, *(with_holds(plan, tick, rng) for _ in range(30))])
    scores = jaxce.batch_scores(problem, plans)
    assert scores.feasible.all() and len(set(scores.span.tolist())) > 10
    for at, each in enumerate(plans):
        assert_scores(problem, jaxce.decode(problem, each), one_of(scores, at))
    result = jaxce.evaluate(problem, plan=ROWS)
    assert_scores(problem, result, jaxce.batch_scores(problem, jaxce.encode(problem, result)))


@pytest.mark.parametrize(
    ("time", "message"),
    [(1e-4, "between two .* use a multiple of 1/3600 h"), (9000, "after 8,784 h; use evaluate")],
)
def test_a_hold_that_cannot_be_scored_is_refused(time, message):
    with pytest.raises(InputError, match=f"trip 1 is held until {time} h, .*{message}"):
        jaxce.encode(held(), [("Ada", 1, 1, None, time)])
    plans = np.stack([jaxce.encode(held(), ROWS)] * 2)
    plans[:, 0, 4] = -1, 9000 * 3600
    assert not jaxce.batch_scores(held(), plans).feasible.any()
