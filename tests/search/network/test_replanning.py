"""A re-plan keeps the past, obeys the rules, and is never worse than carrying on."""

import json
from contextlib import suppress
from datetime import datetime
from random import Random

import pytest
from typer.testing import CliRunner

import jaxce
from jaxce import InputError
from jaxce.cli.app import app
from jaxce.report.words.summary import summary
from tests.common import CONFIGS, shipped
from tests.simpy_network import Impossible, check_result, planned_networks, simulate_plan, value_of
from tests.strategies import random_problem

EVENTS = (
    "depart",
    "arrive_silo",
    "load_start",
    "load_end",
    "arrive_port",
    "unload_start",
    "unload_end",
)


def past(result, now):
    """All that has happened or been settled by `now`."""
    return sorted(
        (x.train, x.depart, x.silo, x.port, [min(getattr(x, event), now) for event in EVENTS])
        for x in result.timetable
        if x.depart < now
    )


def broken_down(problem, train, now):
    return problem.replace(
        outages=[*problem.outages, {"train": train, "period": (now, 2 * now + 9)}]
    )


def test_random_replans_of_replans_keep_their_past_and_beat_carrying_on():
    random = Random(0)
    for problem, plan in planned_networks(range(60)):
        old = jaxce.evaluate(problem, plan=plan)
        for _ in range(2):
            now = random.choice(
                [random.choice(old.timetable).depart, round(random.uniform(0, 1.1 * old.span), 1)]
            )
            now = now if len(repr(now)) < 12 else float(round(now))
            problem = broken_down(problem, random.choice(old.timetable).train, now)
            new = jaxce.solve(problem, keep=old, now=now, time_limit=1e-6)
            assert past(new, now) == past(old, now)
            check_result(new)
            holds = [time for time in old.replanned if time < now] + [now]
            same = [
                (x.train, x.silo, x.port, None, max([0.0, *(t for t in holds if t <= x.depart)]))
                for x in old.timetable
            ]
            with suppress(Impossible):
                sign = -1 if problem.objective == "tonnes" else 1
                assert sign * new.value <= sign * float(
                    value_of(problem, simulate_plan(problem, same))
                )
            old = new


def test_a_cycle_keeps_its_past_even_where_trains_tie():
    for random in map(Random, range(150)):
        problem = random_problem(random, 10, many_digits=False)
        sequence = [at for at, count in enumerate(problem.trips, 1) for _ in range(count)]
        random.shuffle(sequence)
        old = jaxce.evaluate(problem, sequence)
        now = round(random.uniform(0, old.span))
        new = jaxce.solve(problem, keep=old, now=now, time_limit=1e-6)
        assert past(new, now) == past(old, now)
        assert new.lower_bound <= new.span <= old.span


@pytest.fixture(scope="module")
def harvest():
    return jaxce.solve(shipped("harvest"), time_limit=1e-6)


def test_the_search_gives_a_broken_trains_trips_to_the_others(harvest):
    problem = harvest.problem.replace(search={}, outages=[{"train": 2, "period": (72, 2000)}])
    new = jaxce.solve(problem, keep=harvest, now=datetime(2027, 1, 14), budget=0.3)
    assert new.now == (datetime(2027, 1, 14) - problem.start).total_seconds() / 3600
    assert past(new, new.now) == past(harvest, new.now)
    assert new.span < 1.3 * harvest.span < 2000 < new.initial_span
    check_result(new)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            lambda p: p.replace(outages=[{"train": 1, "period": (0, 5)}]),
            r"trip 1 \(train 1 .* would leave at 5 h, not 0",
        ),
        (
            lambda p: p.replace(port=p.port.replace(unload=9)),
            "changes the past: .* would finish unloading",
        ),
        (
            lambda p: p.replace(trains=p.trains.replace(count=1, available=0)),
            "its train is not in the config; give it an outage",
        ),
        (
            lambda p: p.replace(silos=[silo.replace(tonnes=1, trips=None) for silo in p.silos]),
            "changes the past",
        ),
        (lambda p: p.replace(start="2027-02-01T00:00:00"), "another time_unit or start"),
    ],
)
def test_an_edit_of_the_past_is_refused(harvest, edit, message):
    with pytest.raises(InputError, match=message):
        jaxce.solve(edit(harvest.problem), keep=harvest, now=100)


def test_the_command_takes_a_date_and_needs_both_flags(harvest, tmp_path):
    (tmp_path / "result.json").write_text(harvest.to_json())

    def solve(*flags):
        command = ["solve", str(CONFIGS / "harvest.toml"), "--time-limit", "1e-6", "--json", *flags]
        return json.loads(CliRunner().invoke(app, command, catch_exceptions=False).stdout)

    hours = (datetime(2027, 1, 14, 6) - harvest.problem.start).total_seconds() / 3600
    assert solve("--keep", str(tmp_path), "--now", "14 Jan 2027 06:00")["replanned"] == [hours]
    for flags, message in (
        (["--now", "3"], "--keep: a re-plan needs"),
        (["--keep", str(tmp_path)], "--now: a"),
    ):
        with pytest.raises(InputError, match=message):
            solve(*flags)


def test_the_summary_and_the_page_say_what_changed_for_whom(tmp_path):
    silo = {"name": "Farm", "outbound": 2, "load": 1, "inbound": 2, "trips": 4}
    problem = jaxce.Problem(port={"unload": 1}, trains={"count": 2}, silos=[silo])
    old = jaxce.evaluate(problem, [1] * 4)
    new = jaxce.solve(problem.replace(outages=[{"train": 2, "period": (3, 99)}]), keep=old, now=3)
    assert (new.span, new.status, new.initial_span) == (18, "optimal", 105)
    words = "Kept 2 trips that left before 3 h. New trips for trains 1 (2 trips left, was 1), 2 (0 "
    assert words in " ".join(summary(new, None).split())
    jaxce.save(new, tmp_path)
    assert "Farm, Farm; done 18 h" in (tmp_path / "report.html").read_text()
    assert jaxce.load_result(tmp_path) == new


def test_a_replan_that_gains_by_waiting_says_so_and_is_not_lost_in_silence():
    silos = [
        {"outbound": 2, "load": 1, "inbound": 2, "trips": 1, "due": 15},
        {"outbound": 1, "load": 1, "inbound": 2, "trips": 1, "due": 25},
    ]
    problem = jaxce.Problem(
        objective="lateness", port={"unload": 10}, trains={"count": 2}, silos=silos
    )
    new = jaxce.solve(problem, keep=jaxce.evaluate(problem, plan=[(1, 1), (1, 2)]), now=2)
    assert (new.initial_value, new.value) == (4, 0)
    with pytest.warns(UserWarning, match="its trips give 9 h, not 0; to keep the waiting"):
        jaxce.solve(problem, initial=new)
