"""No way to empty a silo in whole loads is cheaper than its cheapest listed mix."""

from itertools import product

import numpy as np
import pytest

from jaxce.bounds.covers import list_covers


def cheapest_listed(stock, takes, costs):
    covers = list_covers(np.array([stock]), takes[:, None])
    by_size = np.zeros(covers.mixes.shape[2])
    by_size[covers.size[:, 0]] = costs
    return (covers.mixes[0] @ by_size).min()


def cheapest(stock, takes, costs):
    counts = np.array(list(product(*(range(stock // take + 2) for take in takes))))
    return (counts[counts @ takes >= stock] @ costs).min()


@pytest.mark.parametrize("seed", range(20))
def test_the_cheapest_mix_is_listed(seed):
    rng = np.random.default_rng(seed)
    takes, stock = rng.integers(3, 12, rng.integers(1, 5)), int(rng.integers(1, 25))
    costs = rng.uniform(1, 2, 25)[np.minimum(takes, stock)]  # loads of a size cost the same
    assert cheapest_listed(stock, takes, costs) == pytest.approx(cheapest(stock, takes, costs))


def test_with_too_many_mixes_only_the_common_divisor_rounds_the_stock_up():
    takes = np.array([10, 6, 4])
    assert cheapest_listed(301, takes, takes) == pytest.approx(cheapest(301, takes, takes))
    assert list_covers(np.array([301]), takes[:, None]).listed.sum() == 3
