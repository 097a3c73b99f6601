"""Trains keep their identity, and answers their meaning, when a config is edited between runs."""

import pytest

import jaxce
from jaxce import InputError
from jaxce.files.config.overrides import override, parse_assignments
from jaxce.files.store.plans import read_plan, read_sequence, read_start
from jaxce.files.store.tables import timetable_csv
from jaxce.report.words import changes
from jaxce.report.words.summary import summary
from jaxce.result import keeps_sequence
from jaxce.sweeps.whatif import study

# A round trip takes a Long train 12 h, and a Short one 10 h.
SHIFT = jaxce.Problem(
    objective="tonnes",
    until=48,
    port={"unload": 1},
    trains=[
        {"name": "Long", "count": 1, "capacity": 3000},
        {"name": "Short", "count": 2, "capacity": 1000},
    ],
    silos=[{"name": "Pit", "outbound": 4, "inbound": 4, "rate": 1000, "bays": 3}],
)
CYCLE = jaxce.Problem(
    port={"unload": 1},
    trains={"count": 2},
    silos=[{"name": "Far", "outbound": 4, "load": 1, "inbound": 4, "trips": 3}],
)


def edited(problem, *texts):
    return override(problem, parse_assignments(texts))


def replan(problem, old, now):
    return jaxce.solve(problem, keep=old, now=now, time_limit=1e-6)


@pytest.mark.parametrize(
    ("texts", "train"),
    [
        (["outages+={train=2,period=[0,9]}", "trains.Long.count=2"], 3),
        (["trains.Long.count=2", "outages+={train=2,period=[0,9]}"], 2),
        (["outages=[{train=3,period=[0,9]}]", "trains.Long.count=0"], 2),
        (["outages+={train=4,period=[0,9]}", "trains.Short.count=3"], 4),
    ],
)
def test_an_outage_is_for_the_train_that_had_its_number_when_it_was_given(texts, train):
    assert [outage.train for outage in edited(SHIFT, *texts).outages] == [train]


def test_the_flags_of_whatif_give_the_problem_that_it_ranked(tmp_path):
    texts = ["trains.Long.count=2", "outages+={train=3,period=[0,48]}"]
    problem = edited(SHIFT, *texts).replace(search={"time_limit": 1e-3})
    for change in study(problem, tmp_path, "cpu", None, texts).changes:
        solved, again = (
            jaxce.load_result(tmp_path / "runs" / change.run),
            edited(SHIFT, *change.set),
        )
        assert again == solved.problem.replace(search={})


def test_a_plan_follows_its_trains_or_is_refused(tmp_path):
    old = jaxce.evaluate(SHIFT, plan=[(1, 1), (2, 1)])
    larger = edited(SHIFT, "trains.Long.count=2")
    assert jaxce.evaluate(larger, plan=old).value == 4000
    (tmp_path / "timetable.csv").write_bytes(timetable_csv(old))
    with pytest.raises(InputError, match=r"row 3.*train 2 is 'Long' in the config"):
        read_plan(tmp_path / "timetable.csv", larger)


def test_a_replan_names_a_stoppage_that_has_gone_from_the_config():
    broken = edited(SHIFT, "outages+={train=2,period=[10,48]}")
    old = jaxce.evaluate(broken, plan=[(1, 1), (2, 1)])
    with pytest.warns(UserWarning, match="train 2 was out of service from 10 to 48 h"):
        replan(SHIFT, old, 12)
    renumbered = edited(SHIFT, "trains.Long.count=2").replace(outages=broken.outages)
    with pytest.warns(UserWarning, match=r"train 2 \(now train 3\) was out"):
        replan(renumbered, old, 12)
    replan(edited(SHIFT, "outages+={train=2,period=[10,20]}"), old, 12)  # only mended sooner
    old = jaxce.evaluate(edited(CYCLE, "silos.Far.closed=[[14,30]]"), [1, 1, 1])
    with pytest.warns(UserWarning, match="'Far' was closed from 14 to 30 h"):
        replan(CYCLE, old, 3)


def test_a_port_that_had_no_name_is_where_the_trains_start():
    ports = [{"name": "New", "unload": 5}, {"name": "Old", "unload": 1}]
    problem = CYCLE.replace(port=None, ports=ports, trains={"count": 2, "port": "Old"})
    with pytest.warns(UserWarning, match="its port was taken to be 'Old'"):
        new = replan(problem, jaxce.evaluate(CYCLE, [1, 1, 1]), 11)
    assert [trip.port for trip in new.timetable] == [2, 2, 2]


def test_a_replan_tells_of_a_trip_that_is_held_up_on_its_way():
    new = replan(edited(CYCLE, "port.closed=[[15,100]]"), jaxce.evaluate(CYCLE, [1, 1, 1]), 12)
    (change,) = changes.changes(new)
    assert (change.train, change.before[0].unload_end, change.after[0].unload_end) == (1, 20, 101)
    assert "Only new times for train 1. The old finish was" in changes.finding(new)


def test_a_plan_that_leaves_a_train_idle_is_no_sequence():
    delayed = CYCLE.replace(delays={"travel": 1e-4})
    alone = jaxce.evaluate(delayed, plan=[(1, 1)] * 3)
    assert alone.span == 30 and alone.forecast.mean == pytest.approx(30, abs=0.05)
    assert "Train 1" in summary(alone, "elsewhere")
    assert "Sequence" not in summary(alone, "elsewhere")
    assert not keeps_sequence(alone.model_copy(update={"method": "auto"}))


def test_a_silo_that_a_shift_passes_over_is_not_on_time():
    silos = [SHIFT.silos[0].replace(name=name, due=40) for name in ("Pit", "Hill")]
    result = jaxce.evaluate(SHIFT.replace(silos=silos, delays={"load": 0}), plan=[(1, 1)])
    assert result.forecast.on_time == {"Pit": 1}


def named(*names):
    silos = [CYCLE.silos[0].replace(name=name, trips=1) for name in names]
    return CYCLE.replace(silos=silos)


def from_a_sequence_file(problem, old, folder):
    (folder / "result.json").write_text(old.to_json())
    return tuple(read_sequence(str(folder / "result.json"), problem))


def from_a_plan_file(problem, old, folder):
    (folder / "result.json").write_text(old.to_json())
    return jaxce.evaluate(problem, plan=read_plan(folder, problem)).sequence


@pytest.mark.parametrize(
    "follow",
    [
        lambda problem, old, _: jaxce.evaluate(problem, plan=old).sequence,
        lambda problem, old, _: jaxce.solve(problem, initial=old, time_limit=1e-6).initial,
        from_a_sequence_file,
        from_a_plan_file,
    ],
)
def test_every_way_to_give_a_result_follows_names_and_tells_of_new_ones(follow, tmp_path):
    old = jaxce.evaluate(named("A", "B", "C"), ["A", "B", "C"])
    assert follow(named("C", "A", "B"), old, tmp_path) == (2, 3, 1)
    with pytest.warns(UserWarning, match="'C' as 'D'"):
        assert follow(named("B", "A", "D"), old, tmp_path) == (2, 1, 3)
    with pytest.raises(InputError, match="no silo 'C' any more"):
        follow(named("D", "A", "B"), old, tmp_path)


def test_a_cycle_starts_from_a_result_that_had_more_trains():
    old = jaxce.evaluate(CYCLE, [1, 1, 1])
    assert jaxce.solve(edited(CYCLE, "trains.count=1"), initial=old).initial_span == 30


def late_cycle(unload, available, *silos):
    keys = "outbound", "load", "inbound", "trips", "due", "bays"
    silos = [dict(zip(keys, silo, strict=False)) for silo in silos]
    trains = {"count": len(available), "available": available}
    return jaxce.Problem(objective="lateness", port={"unload": unload}, trains=trains, silos=silos)


def test_a_start_that_leaves_a_train_idle_is_never_made_worse(tmp_path):
    # In any order, the second train is at the port before the urgent load.
    problem = late_cycle(4, [0, 0, 2], (2, 1, 3, 1, 10), (1, 1, 3, 1, 100))
    by_order, own = jaxce.solve(problem), jaxce.evaluate(problem, plan=[(1, 1), (3, 2)])
    assert (by_order.value, own.value) == (3, 0)
    assert "no order is less late" in summary(by_order, None)
    (tmp_path / "result.json").write_text(own.to_json())
    again = jaxce.solve(problem, initial=read_start(str(tmp_path), problem))
    assert (again.value, again.bound, again.timetable) == (0, 0, own.timetable)


def test_a_start_is_reported_as_it_was_given():
    result = jaxce.solve(CYCLE, initial=[(1, 1)] * 3)
    assert (result.initial_span, result.span) == (30, 20)


def test_a_replan_of_a_cycle_does_not_lose_a_tie_that_the_old_plan_won(tmp_path):
    problem = late_cycle(2, [2, 3, 2], (1, 1, 4, 3, 10, 2), (2, 1, 3, 2, 8))
    old = jaxce.evaluate(problem, [2, 2, 1, 1, 1])
    new = replan(problem, old, 4)
    assert new.bound <= new.value == new.initial_value == old.value == 14
    (tmp_path / "result.json").write_text(new.to_json())
    assert replan(problem, jaxce.load_result(tmp_path), 9).value == 14


def test_a_replan_is_scored_with_its_waiting_or_else_that_is_said():
    new = replan(CYCLE, jaxce.evaluate(edited(CYCLE, "silos.1.trips=2"), [1, 1]), 50)
    assert new.span == 60
    assert jaxce.evaluate(CYCLE, plan=new).timetable == new.timetable
    with pytest.warns(UserWarning, match="scored as a new plan"):
        assert jaxce.evaluate(edited(CYCLE, "port.unload=2"), plan=new).span < 50


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("silos.Far.closed=daily 22-23", "'Far' was closed '22:00-23:00'"),
        ("objective=lateness", "the objective was lateness"),
        ("silos.Far.trips=4", "'Far' had 4 trips"),
    ],
)
def test_a_replan_names_other_things_that_may_have_been_forgotten(text, warning):
    problem = edited(CYCLE, "silos.Far.due=20")
    old = jaxce.solve(edited(problem, text), time_limit=1e-6)
    with pytest.warns(UserWarning, match=warning):
        replan(problem, old, 1)


@pytest.mark.parametrize(
    ("added", "closed"),
    [
        ("2027-01-13", ("Sun", (10, 12), (48, 72))),
        ("100-124", ("Sun", (10, 12), (100, 124))),
        ("[100, 124]", ("Sun", (10, 12), (100, 124))),
        ("Saturdays", ("Sun", (10, 12), "Sat")),
        ("2 h", ("Sun", (12, 14))),
    ],
)
def test_a_closure_can_be_added_to_those_that_there_are(added, closed):
    problem = edited(CYCLE, "start=2027-01-11", "silos.Far.closed=Sundays; 10 h to 12 h")
    assert edited(problem, f"silos.Far.closed+={added}").silos[0].closed == closed


def test_a_table_can_be_added_to_any_list():
    problem = edited(
        CYCLE,
        "trains+={name='Slow', count=1, pace=2}",
        "ports+={name='B', unload=3}",
        "silos+={outbound=1, load=1, inbound=1, trips=5}",
    )
    assert [kind.count for kind in problem.trains] == [2, 1]
    assert ([port.unload for port in problem.ports], problem.trips) == ([1, 3], (3, 5))


def test_the_summary_names_a_due_silo_that_a_shift_passes_over():
    silos = [SHIFT.silos[0].replace(name=name, due=40) for name in ("Pit", "Hill")]
    result = jaxce.evaluate(SHIFT.replace(silos=silos), plan=[(1, 1)])
    assert "fetched from Hill" in " ".join(summary(result, None).split())


def test_a_replan_is_scored_by_its_routes_even_where_its_order_would_do_better():
    silos = [{"outbound": 1, "load": 1, "inbound": back, "trips": 3} for back in (1, 6)]
    problem = CYCLE.replace(silos=silos)
    new = replan(problem, jaxce.evaluate(problem, [1, 2, 1, 1, 2, 2]), 0.5)
    scored = jaxce.evaluate(edited(problem, "silos.1.inbound=20"), plan=new)

    def routes(result):
        return [[x.silo for x in result.timetable if x.train == train] for train in (1, 2)]

    assert routes(scored) == routes(new)
    assert "Saved" not in summary(scored, None)
    with pytest.warns(UserWarning, match="only its order"):
        assert jaxce.solve(edited(problem, "trains.count=1"), initial=new).initial == new.sequence
