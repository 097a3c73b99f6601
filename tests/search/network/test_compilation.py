"""Which of a network's kernels a run waits for, and when it begins on the second."""

from types import SimpleNamespace

import pytest

from jaxce.runtime.warming import Warming
from jaxce.search.clock import Clock
from jaxce.search.network.auto.compilation import Compilation


def compilation(seconds, needs_both=False):
    clock = Clock(seconds)
    clock.warming = Warming(object, None)
    portfolio = SimpleNamespace(run=SimpleNamespace(clock=clock), rule=None, needs_both=needs_both)
    return Compilation(portfolio)


def test_a_helper_is_waited_for_only_until_it_has_the_first_kernels(monkeypatch):
    monkeypatch.setattr(Warming, "is_under_way", True)
    waiting = compilation(10)
    with waiting.not_waiting_for_second():
        assert waiting.clock.hand_over(0)
        monkeypatch.setattr(Warming, "is_done", True)
        assert not waiting.clock.hand_over(0)
    assert waiting.clock.hand_over(0)


@pytest.mark.parametrize(("needs_both", "begins"), [(False, False), (True, True)])
def test_with_little_time_the_second_shares_the_cores_only_if_it_is_needed(needs_both, begins):
    short = compilation(1000, needs_both)
    short._tracing = 500
    short.offer_core()
    assert short._second_may_begin.is_set() == begins
