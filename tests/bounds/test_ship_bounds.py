"""The bounds on a stem see time, and are as close as can be worked out by hand."""

import numpy as np
import pytest

from jaxce import InputError, Problem, load
from jaxce.bounds.blocks import Blocks, proven
from jaxce.result import Bottleneck
from jaxce.search.incumbent import Incumbent
from tests.common import CONFIGS


def stem(ships, trains=1, port=None, silos=None, **keys):
    """A trip carries 10 t, and takes 4 h of travel at 1 an hour. A late ship costs 10 an hour."""
    return Problem(
        ports=[{"name": "Port", "unload": 1, **(port or {})}],
        trains=[{"name": "Train", "count": trains, "capacity": 10, "cost": 1}],
        silos=silos or [{"outbound": 2, "inbound": 2, "load": 1, "tonnes": 1000}],
        ships=[{"arrives": at, "cargo": cargo, "demurrage": 240} for at, cargo in ships],
        **keys,
    )


def limits(problem, seconds=60, work=1):
    relaxation = Incumbent(problem).relaxation
    return max([relaxation.bounds(seconds), *(x for x, _ in relaxation.closer_bounds(work))])


def test_the_first_bound_needs_no_programme(monkeypatch):
    monkeypatch.setattr(Blocks, "rows", lambda *_: pytest.fail("one was built"))
    # Three trips end at 18 h, which is 8 h late.
    assert limits(stem([(10, 30)]), seconds=0, work=0) == (12 + 80, 0)
    assert limits(stem([(10, 30)], objective="lateness"), seconds=0, work=0) == (8, 12 + 80)


def test_a_ship_waits_for_what_did_not_fit_the_store_before_the_last_one_came():
    problem = stem([(50, 40), (50, 40)], trains=8, port={"storage": 40}, objective="lateness")
    assert limits(problem, seconds=0, work=0)[0] == 4


def near_and_far(arrives, hours=None):
    silos = [
        {"outbound": 1, "inbound": 1, "load": 10, "tonnes": 1000, "open": hours},
        {"outbound": 3, "inbound": 3, "load": 1, "tonnes": 1000},
    ]
    return stem([(arrives, 200)], trains=10, silos=silos)


def test_a_near_silo_gives_only_what_it_can_load_in_time():
    assert limits(near_and_far(300))[0] == 20 * 2
    # By 102 h it can load ten trains, and five if it is open for half of each day.
    assert limits(near_and_far(102))[0] == pytest.approx(10 * 2 + 10 * 6, abs=1)
    assert limits(near_and_far(102, hours=(0, 12)))[0] == pytest.approx(5 * 2 + 15 * 6, abs=1)


def test_the_bottleneck_is_what_keeps_the_cost_up():
    def bottleneck(problem):
        best = Incumbent(problem)
        best.find_bounds(60)
        return best.bottleneck()

    assert bottleneck(near_and_far(102)) == Bottleneck(resource="silo", silo=1)
    assert bottleneck(stem([(50, 200)], trains=1)) == Bottleneck(resource="fleet")
    assert bottleneck(stem([(50, 200)], 9, port={"unload": 5})) == Bottleneck(resource="port")


def two_ports(ships, outbound):
    return Problem(
        ports=[{"name": name, "unload": 1} for name in "AB"],
        trains=[{"name": "Train", "count": 1, "capacity": 10, "cost": 1}],
        silos=[{"outbound": outbound, "inbound": 2, "load": 1, "tonnes": 1000}],
        ships=[{"port": port, "arrives": at, "cargo": cargo} for port, at, cargo in ships],
    )


def test_ports_compete_for_the_fleet():
    # Either ship alone is on time. Together, one of them is 60 h late. The programme may send a
    # ship away in parts, and the mean part is half as late.
    problem = two_ports([("A", 60, 100), ("B", 60, 100)], outbound=2)
    assert limits(problem, seconds=0, work=0)[0] == 0
    assert 30 <= limits(problem)[0] <= 60


def test_a_ship_is_named_if_the_trains_cannot_come_back_for_its_cargo():
    problem = two_ports([("A", 90, 30), ("B", 70, 10), ("B", 50, 10)], outbound={"A": 2})
    with pytest.raises(InputError, match=r"'Ship 2' cannot be filled.*times from more ports"):
        limits(problem)


def test_the_largest_example_is_bounded_above_what_ignores_time():
    problem = load(CONFIGS / "ships-3p-30s-20t.toml")
    assert 4_450_000 < limits(problem, work=0)[0] < 4_800_000


def test_any_prices_prove_a_true_bound():
    # The least of x + 3y, where x + y is at least 4 and neither is above 3, is 6.
    programme = np.array([1.0, 3]), np.array([3.0, 3]), np.array([[-1.0, -1]]), np.array([-4.0])
    bounds = [proven(*programme, np.array([price])) for price in (0, 1, 2.9, 3, 3.1, 50)]
    assert bounds == pytest.approx([0, 4, 5.9, 6, 5.8, -88], abs=1e-6)
    assert max(bounds) < 6
