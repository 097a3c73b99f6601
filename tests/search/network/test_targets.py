"""The searches of a network pursue its targets, and keep to its least loads."""

from contextlib import suppress
from random import Random

import pytest

import jaxce
from jaxce import InputError, Problem
from jaxce.model.plan import from_picks
from jaxce.model.ticks import to_network
from jaxce.search.network import start
from jaxce.search.network.auto.batches import OnHost
from jaxce.search.network.auto.beams import Beams
from jaxce.search.network.auto.rule import Rule
from jaxce.solving.start import start_run
from tests.random_rules import with_rules
from tests.search.network.test_network_searches import ends_of
from tests.simpy_network import check_result


def pit(crusher=None):
    """Ore is the longer haul, and unloads sooner at the pad than at the crusher."""

    def shovel(rate, tonnes, outbound, inbound, blast=()):
        ways = dict(zip(("Crusher", "Pad", "Dump", "Go line"), outbound, strict=True))
        fields = {"load": 0.7, "rate": rate / 60, "closed": [(360, 390), *blast]}
        return fields | {"tonnes": tonnes, "outbound": ways, "inbound": inbound}

    return Problem(
        time_unit="min",
        objective="tonnes",
        until=720,
        ports=[
            {
                "name": "Crusher",
                "unload": 1.5,
                "rate": 150,
                "closed": [(240, 300)],
                "target": crusher,
            },
            {"name": "Pad", "unload": 1.5, "bays": 3},
            {"name": "Dump", "unload": 1.5, "bays": 4},
            {"name": "Go line", "unload": 0},
        ],
        trains=[
            {"count": 14, "capacity": 227, "port": "Go line"},
            {"count": 6, "capacity": 136, "pace": 0.95, "port": "Go line"},
        ],
        silos=[
            shovel(3600, 22000, (9, 8.5, 12, 7), {"Crusher": 16, "Pad": 15}),
            shovel(2400, 16000, (7, 6.5, 10, 6), {"Crusher": 12, "Pad": 11}),
            shovel(4200, 60000, (7, 7, 5, 4), {"Dump": 8}, [(480, 540)]),
            shovel(4200, 60000, (9, 9, 8, 7), {"Dump": 14}),
        ],
        search={"budget": 5},
    )


@pytest.mark.parametrize(("target", "share"), [(18_000, 0.9), (34_000, 0.8)])
def test_the_rule_feeds_the_crusher_even_before_it_is_tuned(target, share):
    run = start_run(pit(target))
    start.begin(run)
    assert run.best.cost[0] > 0
    beams = Beams(run, start.search_ticks(run.best))
    beams.step(affordable=5)  # in NumPy, as nothing has been compiled
    facts = run.best.facts()
    assert sum(trip.tonnes for trip in facts["timetable"] if trip.port == 1) >= target
    assert facts["shortfall"] == 0 and facts["value"] > share * facts["bound"]


def test_a_target_comes_before_any_number_of_tonnes():
    near, far = ({"outbound": way, "inbound": way, "load": 0, "tonnes": 40} for way in (1, 3))
    fields = {"port": {"unload": 0}, "trains": {"count": 1, "capacity": 10}, "until": 8}
    for target, value, shortfall in (None, 40, None), (5, 20, 0), (25, 20, 15):
        problem = Problem(objective="tonnes", silos=[near, far | {"target": target}], **fields)
        check_result(result := jaxce.solve(problem, budget=1))
        assert (result.value, result.shortfall, result.status) == (value, shortfall, "optimal")


def test_the_rule_scores_its_plans_as_the_replay_does():
    checked = 0
    for random in map(Random, range(45)):
        problem = with_rules(random)
        if problem.ships or not (ticks := to_network(problem)).exact:
            continue
        with suppress(InputError):  # there may be no plan
            start.begin(run := start_run(problem.replace(search={"budget": 1})))
            finish = ends_of(Beams(run, ticks), OnHost(Rule, ticks.network), 2)
            for (missed, *standing, _), picks in zip(finish.outcomes, finish.picks, strict=True):
                if plan := not missed and from_picks(picks):
                    cost = run.best.cost_of(run.best.follow(plan))
                    assert cost == run.best.cost_on(ticks, *map(int, standing))
                    checked += 1
    assert checked > 20
