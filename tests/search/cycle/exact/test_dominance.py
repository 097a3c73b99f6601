"""The bit-parallel dominance filter agrees with comparing every pair."""

import numpy as np
import pytest

from jaxce.search.cycle.exact import dominance


def by_pairs(group, times):
    no_later = (times[:, :, None] <= times[:, None]).all(axis=0) & (group[:, None] == group)
    comes_first = np.tri(len(group), k=-1, dtype=bool).T
    return np.flatnonzero(~(no_later & (~no_later.T | comes_first)).any(axis=0))


@pytest.mark.parametrize(("dtype", "scale"), [(np.int32, 1), (np.int64, 2**52), (object, 10**30)])
@pytest.mark.parametrize(("groups", "rows", "values"), [(1, 7, 50), (3, 5, 4), (200, 2, 9)])
def test_exactly_the_undominated_states_are_kept(dtype, scale, groups, rows, values):
    random = np.random.default_rng(0)
    group = random.integers(groups, size=600)
    times = random.integers(values, size=(rows, 600))
    kept, _ = dominance.undominated(group, times.astype(dtype) * scale)
    assert sorted(kept) == list(by_pairs(group, times))


def test_a_group_too_large_to_finish_loses_no_undominated_state(monkeypatch):
    monkeypatch.setattr(dominance, "_MOST_ROUNDS", 1)
    group, times = np.zeros(600, int), np.random.default_rng(0).integers(50, size=(7, 600))
    kept, _ = dominance.undominated(group, times)
    assert set(by_pairs(group, times)) < set(kept)
