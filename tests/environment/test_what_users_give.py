"""Plans and costs as researchers really hand them over, and a rule that minds a port's hours."""

import jax
import numpy as np
import pandas as pd
import pytest

import jaxce
from tests.common import shipped

SHUT = jaxce.Problem(
    objective="tonnes",
    until=20,
    ports=[{"name": "A", "unload": 1, "closed": [(0.5, 100)]}, {"name": "B", "unload": 1}],
    trains={"count": 1, "capacity": 100},
    silos=[{"outbound": 1, "load": 1, "inbound": {"A": 1, "B": 4}, "trips": 2}],
)


def test_the_usual_rule_keeps_away_from_a_port_that_is_shut():
    env = jaxce.Environment(SHUT)
    assert jaxce.decode(SHUT, env.dispatch(np.zeros(env.dimension))) == [(1, 1, 2)] * 2


def test_an_encoded_plan_and_a_data_frame_are_plans_too():
    result = jaxce.evaluate(SHUT, plan=[(1, 1, 2)])
    encoded = jaxce.encode(SHUT, result)
    assert encoded[:2].tolist() == [[1, 1, 2], [0, 0, 0]]
    for plan in encoded, encoded.tolist(), pd.DataFrame(result.timetable):
        assert jaxce.evaluate(SHUT, plan=plan).timetable == result.timetable
    with pytest.raises(jaxce.InputError, match="expected a result, a row for each trip"):
        jaxce.encode(SHUT, None)


def test_costs_that_differ_only_beyond_32_bits_choose_the_same_elite():
    problem = shipped("paper-10-10")
    state = jaxce.ce_init(problem, jax.random.key(0))
    small, large = (jaxce.ce_tell(problem, state, np.arange(64.0) + x, elite=0.1) for x in (0, 1e9))
    assert np.array_equal(small.probabilities, large.probabilities) and small.threshold == 6
