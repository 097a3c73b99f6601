"""Anytime curves and their confidence intervals, against cases worked on paper and SciPy's."""

import numpy as np
import pytest
from scipy import stats

from jaxce.report.words.comparisons import anytime
from jaxce.sweeps.folder import POINT


def runs(*histories, best=100, problems=1):
    """The rows and points of runs whose histories are (evaluations, best) pairs."""
    rows, points = [], {}
    for at, history in enumerate(histories):
        seed, problem = divmod(at, problems)
        rows.append({"problem": problem, "seed": seed, "run": at})
        rows[-1] |= {"span": history[-1][1], "best_span": best}
        points[at] = np.array([(1, count, None, value, None) for count, value in history], POINT)
    return rows, points


def test_a_curve_starts_when_all_have_a_plan_and_keeps_the_gap_of_a_run_that_ended():
    rows, points = runs([(1, 200), (100, 125)], [(5, None), (10, 400), (1000, 100)])
    spent, mean, _ = anytime.curve(rows, points, "evaluations")
    assert (spent[0], spent[-1]) == (10, 1000)
    assert set(mean[spent < 100]) == {(0.5 + 0.75) / 2}
    assert mean[(spent >= 100) & (spent < 1000)] == pytest.approx((0.2 + 0.75) / 2)
    assert mean[-1] == pytest.approx(0.1)
    assert anytime.curve(rows, points, "seconds") is None


def test_the_interval_is_students_over_the_seeds_means():
    spans = np.array([[125, 200], [100, 160], [110, 250]])  # [seeds, problems]
    rows, _ = runs(*([(1, span)] for span in spans.ravel()), problems=2)
    mean, margin = anytime.final_gap(rows)
    wanted = stats.ttest_1samp((1 - 100 / spans).mean(axis=1), 0).confidence_interval(0.95)
    assert (mean - margin, mean + margin) == pytest.approx(wanted)
    # With one seed, or a run missing, the spread would be that of the problems.
    assert np.isnan(anytime.final_gap(rows[:2])[1]) and np.isnan(anytime.final_gap(rows[:5])[1])


def test_a_gap_is_finite_from_no_lateness_and_positive_for_fewer_tonnes():
    assert anytime.gaps(np.array([0, 7]), {"best_value": 0}).tolist() == [0, 1]
    assert anytime.gaps(80, {"best_value": 100}) == 0.2
