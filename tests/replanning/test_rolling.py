"""`roll` writes a problem and a plan that give the rest of the old timetable."""

import warnings

import pytest

import jaxce
from jaxce import InputError
from jaxce.files.store.plans import read_plan
from jaxce.result import TIMES
from tests.simpy_positions import KINDS, random_result, random_time


def rest_of(result, now):
    """By train, the trips that have not ended by `now`, with their times counted from then."""
    left = [x for x in result.timetable if x.unload_end > now or x.depart >= now]
    left.sort(key=lambda trip: trip.train)
    times = [max(getattr(trip, name) - now, 0) for trip in left for name in TIMES]
    facts = [(x.train, x.silo, x.port, x.product, x.tonnes, x.after_until) for x in left]
    bays = [(x.load_end > now and x.silo_bay, x.unload_end > now and x.port_bay) for x in left]
    return facts, bays, times


def check_rolling(result, now, folder):
    """Through the files. False if no work is left."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "daily hours|the due date|no train can get back")
        try:
            problem, plan = jaxce.roll(result, now, folder)
        except InputError as error:
            assert any(words in str(error) for words in ("nothing to schedule", "has sailed"))
            assert result.ships or not rest_of(result, now)[0]
            return False
    assert jaxce.load(folder / "plan.toml") == problem
    rolled = jaxce.evaluate(problem, plan=read_plan(str(folder / "plan.csv"), problem))
    assert rolled.timetable == jaxce.evaluate(problem, plan=plan).timetable
    (facts, bays, times), found = rest_of(result, now), rest_of(rolled, 0)
    assert found[:2] == (facts, bays)
    assert found[2] == pytest.approx(times, abs=1e-9, rel=0)
    ships = {ship.name: ship for ship in result.ships}
    for ship in rolled.ships:
        was = ships.pop(ship.name)
        assert (ship.sails, ship.late) == pytest.approx((was.sails - now, was.late), abs=1e-9)
    second = 1 / {"h": 3600, "min": 60}[problem.time_unit] if ships else 0
    assert all(ship.sails < now + second for ship in ships.values())
    return True


@pytest.mark.parametrize("kind", KINDS)
def test_rolling_at_a_random_time_gives_the_rest_of_the_timetable(kind, tmp_path):
    results = {seed: random_result(seed, kind) for seed in range(10)}
    rolled = [
        check_rolling(result, random_time(result, seed), tmp_path / str(seed))
        for seed, result in results.items()
    ]
    assert sum(rolled) >= 5
