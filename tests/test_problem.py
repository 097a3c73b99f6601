"""The problem model accepts what the rules allow, and refuses the rest with a place and a fix."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

from jaxce import Delays, InputError, Port, Problem, Silo, Trains
from jaxce.keys import MAX_CLOSURES, MAX_SILOS, MAX_TRAINS, MAX_TRIPS
from jaxce.problem import silo_indices
from jaxce.validation import exact

SILO = {"outbound": 1, "load": 2, "inbound": 3, "trips": 2}


def build(silo=(), **changes):
    fields = {"port": {"unload": 1}, "trains": {"count": 2}, "silos": [SILO | dict(silo)]}
    return Problem(**fields | changes)


@pytest.mark.parametrize(
    ("silo", "message"),
    [
        ({"load": -1}, "silos.1.load: -1 is out of range"),
        ({"load": math.nan}, "silos.1.load: nan is not finite"),
        ({"load": math.inf}, "silos.1.load: inf is not finite"),
        ({"load": 10**5000}, "silos.1.load: the number is out of range"),
        ({"load": True}, "silos.1.load: True is not a number"),
        ({"trips": 2.5}, "silos.1.trips: 2.5 is not a whole number"),
        ({"trips": "2"}, "silos.1.trips: '2' is not a number; write a number without quotes"),
        ({"trips": None}, "silos.1.trips: this is required"),
        ({"trips": 0}, "silos: there is nothing to schedule"),
        ({"tonnes": 5}, "silos.1.tonnes: trips are given too"),
        ({"trips": None, "tonnes": 5}, "trains.capacity: a silo gives tonnes"),
        ({"Laod": 5}, "silos.1.Laod: unknown key; did you mean 'load'"),
        ({"bays": 0}, "silos.1.bays: 0 is out of range"),
        ({"open": [6, 6]}, "silos.1.open: the site never opens"),
        ({"open": [6, 25]}, "silos.1.open: 25 is out of range"),
        ({"closed": [48, 60]}, "silos.1.closed.1: expected a from and a to"),
        ({"closed": [[60, 48]]}, "silos.1.closed.1: the period ends at 48, before it begins"),
        ({"closed": [[0, 1]] * (MAX_CLOSURES + 1)}, "periods are too many"),
        ({"load": 10**8}, "over 1,000 years"),
    ],
    ids=lambda case: case if isinstance(case, str) else "",
)
def test_a_bad_silo_is_refused(silo, message):
    with pytest.raises(InputError, match=message):
        build(silo)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time_unit": "weeks"}, "time_unit: 'weeks' is unknown; use 's', 'min', 'h' or 'd'"),
        ({"start": "soon"}, "start: soon is not a date"),
        ({"cls": 1}, "cls: unknown key"),
        ({"port": 4}, "port: 4 is not a table"),
        ({"port": {}}, "port.unload: this is required"),
        ({"trains": {"count": 3, "available": [0, 1]}}, "trains.available: 2 times for 3 trains"),
        ({"trains": {"count": MAX_TRAINS + 1}}, "trains.count: 1001 is out of range"),
        ({"silos": [SILO] * (MAX_SILOS + 1)}, "1,001 silos are too many"),
        ({"silos": [SILO | {"trips": MAX_TRIPS}, SILO]}, "100,002 trips are too many"),
        ({"silos": [SILO, SILO | {"name": "Silo 1"}]}, "silos.2.name: .* name of silo 1"),
        ({"search": {"elite": 0}}, "search.elite: 0 is too small"),
    ],
)
def test_a_bad_problem_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        build(**changes)


def test_the_limits_themselves_are_allowed():
    silos = [SILO | {"trips": MAX_TRIPS // MAX_SILOS}] * MAX_SILOS
    assert sum(build(silos=silos, trains={"count": MAX_TRAINS}).trips) == MAX_TRIPS


@pytest.mark.parametrize(("tonnes", "capacity", "trips"), [(2201, 2200, 2), (2.1, 0.3, 7)])
def test_tonnes_round_up_without_float_error(tonnes, capacity, trips):
    problem = build({"trips": None, "tonnes": tonnes}, trains={"count": 1, "capacity": capacity})
    assert problem.trips == (trips,)


def test_numpy_values_are_taken_as_typed():
    silo = Silo(outbound=np.float32(6.4), load=np.array(2.5), inbound=-0.0, trips=np.int64(3))
    assert (silo.outbound, silo.load, str(silo.inbound), silo.trips) == (6.4, 2.5, "0.0", 3)
    assert Trains(count=2, available=np.arange(2)).available == (0, 1)
    assert Trains(count=2, available=np.array(3)).available == 3


def test_a_problem_is_a_frozen_value():
    problem = build({"closed": [[1, 2]]})
    assert {problem} == {pickle.loads(pickle.dumps(problem)), Problem(**problem.model_dump())}
    assert problem.replace(port=Port(unload=9)).port.unload == 9
    with pytest.raises(ValueError, match="frozen"):
        problem.name = "Other"


def test_undecodable_bytes_in_names_do_not_break_results_or_errors():
    assert "Ca\ufffdon" in build(name="Ca\udcf1on").model_dump_json()
    with pytest.raises(InputError, match="is not a date"):
        build(start="\udcf1")


def test_exact_recovers_decimals_and_clock_times():
    assert exact(5.74) == Fraction(574, 100)
    assert exact(5582.874181696339) == Fraction("5582.874181696339")
    for seconds in range(1, 200_000, 997):
        for unit in (60, 3600, 86400):
            assert exact(seconds / unit) == Fraction(seconds, unit)


def test_a_sequence_must_make_every_trip():
    assert silo_indices(build(), [np.int32(1), "Silo 1"]) == [0, 0]
    with pytest.raises(InputError, match="'Silo 1' has 1 and needs 2"):
        silo_indices(build(), [1])
    with pytest.raises(InputError, match="trip 2: there is no silo 0; use 1 to 1"):
        silo_indices(build(), [1, 0])


def test_delays_are_shares():
    delays = Delays(travel="15%", load=0.2)
    assert (delays.travel, delays.load, delays.unload) == (0.15, 0.2, 0)
    with pytest.raises(InputError, match=r'travel: 15 .* write 0.15 or "15%"'):
        Delays(travel=15)


def instant_shift(inbound):
    """A shift with a silo that takes no time to reach from A, or to load at."""
    return Problem(
        objective="tonnes",
        until=10,
        ports=[{"name": "A", "unload": 2}, {"name": "B", "unload": 0}],
        trains={"count": 1, "capacity": 5},
        silos=[{"name": "Pit", "outbound": {"A": 0, "B": 1}, "load": 0, "inbound": inbound}],
    )


@pytest.mark.parametrize(
    ("inbound", "most"),
    [({"A": 0, "B": 4}, 5), ({"B": 0}, 11)],
    ids=["the quick journey is to the slow port", "the way back takes time"],
)
def test_a_shift_with_some_instant_legs_still_has_an_end(inbound, most):
    assert instant_shift(inbound).trips == (most,)


def test_a_shift_whose_trips_take_no_time_is_refused_by_name():
    shift = instant_shift({"A": 0})
    with pytest.raises(InputError, match=r"silos\.1: trips to 'Pit' take no time"):
        shift.replace(ports=[port.replace(unload=0) for port in shift.ports])
