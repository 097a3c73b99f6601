"""Enumeration visits each sequence once, and refuses what it could not finish."""

import numpy as np
import pytest

import jaxce
from jaxce.model.cycle.unrank import count_sequences, ranking, unrank
from jaxce.search.cycle.exact import enumeration
from tests import simpy_model
from tests.common import every_feature, shipped


@pytest.mark.parametrize("trips", [[1], [0, 3], [2, 0, 3, 1], [1, 1, 1, 1]])
def test_ranks_follow_dictionary_order(trips):
    expected, trips = sorted(simpy_model.all_sequences(trips)), np.array(trips)
    ranks = np.arange(count_sequences(trips), dtype=np.int32)
    assert (unrank(ranking(trips), trips.sum(), ranks).T + 1).tolist() == expected


@pytest.mark.oldest_jax
def test_the_optimum_is_simpys_however_the_ranks_are_sliced(monkeypatch):
    monkeypatch.setattr(enumeration, "_SLICE_STEPS", 9 * 100)
    done = []
    result = jaxce.solve(every_feature(), method="enumerate", progress=lambda *x: done.append(x[0]))
    assert (result.status, result.evaluations) == ("optimal", 1260)
    assert result.span == result.lower_bound == simpy_model.optimum(every_feature())
    assert done == sorted(done)
    assert done[-1] == 1


def test_times_too_fine_for_32_bits_get_the_true_optimum():
    problem = every_feature().replace(port=jaxce.Port(unload=3.1234567890123))
    result = jaxce.solve(problem, method="enumerate")
    assert result.span == float(simpy_model.simulate(problem, list(result.sequence)).span)
    assert result.span == result.lower_bound == float(simpy_model.optimum(problem))
    assert result.status == "optimal"


def test_an_order_that_makes_closing_time_only_on_coarse_ticks_does_not_win():
    # With silo 1 first, the last unloading overruns the closure by a hair, and ends at 100.
    silos = [
        jaxce.Silo(outbound=1, load=1.000000000001, inbound=1, trips=1),
        jaxce.Silo(outbound=1, load=1, inbound=1, trips=1, closed=[(0, 2)]),
    ]
    port = jaxce.Port(unload=1, closed=[(5, 100)])
    problem = jaxce.Problem(port=port, trains={"count": 2}, silos=silos)
    problem = problem.replace(trains={"count": 2, "available": [0, 0.5]})
    result = jaxce.solve(problem, method="enumerate")
    assert (result.span, result.status) == (float(simpy_model.optimum(problem)), "optimal")


def test_a_hopeless_size_is_refused_with_the_alternative():
    with pytest.raises(jaxce.InputError, match=r"10\^29 sequences.*exact"):
        jaxce.solve(shipped("paper-50-50"), method="enumerate")
