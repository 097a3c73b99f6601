"""What a sweep stores, and what it does with a folder that is not empty."""

import json

import pytest

import jaxce
from jaxce import InputError
from jaxce.sweeps.runner import redraw
from tests.sweeping import PLAN, problem, run, stored, substance, sweep_file, table

FLEETS = '[search]\nmethod = "exact"\n[grid]\n"trains.count" = {}'


@pytest.fixture
def study(tmp_path):
    file = sweep_file(tmp_path, FLEETS.format([1, 2]))
    return file, tmp_path / "out", run(file, tmp_path / "out")


def test_rows_and_results_agree_with_the_file_and_with_solve(study):
    file, out, done = study
    assert table(out / "results.csv") == [
        {name: "" if value is None else str(value) for name, value in row.items()}
        for row in done.rows
    ]
    # One train makes every trip in turn.
    assert done.rows[0]["span"] == pytest.approx(4 * 24.11 + 3 * 32.38)
    plan = jaxce.load(file.with_name("plan.toml"))
    alone = jaxce.solve(plan.replace(trains={"count": 2, "available": [0, 4]}), method="exact")
    assert substance(done.result(done.rows[1])) == substance(alone)


def test_running_again_runs_only_what_is_new(study, tmp_path):
    file, out, done = study
    before = stored(out)
    assert run(file, out).rows == done.rows
    assert stored(out) == before
    wider = run(sweep_file(tmp_path, FLEETS.format([3, 1, 2])), out)
    assert wider.rows[1:] == done.rows
    assert before.items() < stored(out).items()
    assert len(stored(out)) == 3


def test_an_edited_problem_is_run_again_and_the_earlier_table_is_kept(study, tmp_path):
    file, out, done = study
    earlier = (out / "results.csv").read_bytes()
    (tmp_path / "plan.toml").write_text(PLAN.replace("unload = 4", "unload = 5"))
    with pytest.warns(UserWarning, match="kept as earlier-results"):
        assert run(file, out).rows[0]["span"] == pytest.approx(done.rows[0]["span"] + 7)
    assert [copy.read_bytes() for copy in out.glob("earlier-*")] == [earlier]
    assert len(stored(out)) == 4


@pytest.mark.parametrize(
    "damage",
    [
        lambda text, other: "",
        lambda text, other: text[:300],
        lambda text, other: "\0" * len(text),
        lambda text, other: "{}",
        lambda text, other: other,
        lambda text, other: json.dumps(json.loads(text) | {"span": 1.0}),
        lambda text, other: json.dumps(json.loads(text) | {"lower_bound": 1.0}),
    ],
)
def test_a_damaged_run_is_run_again(study, damage):
    file, out, done = study
    first, second = (out / "runs" / row["run"] / "result.json" for row in done.rows)
    first.write_text(damage(first.read_text(), second.read_text()))
    (out / "sweep.json").write_text("{")
    intact = stored(out)[second.parent.name]
    with pytest.warns(UserWarning, match="damaged"):
        assert run(file, out).rows == done.rows
    assert jaxce.load_result(first).span == done.rows[0]["span"]
    assert stored(out)[second.parent.name] == intact


@pytest.mark.parametrize("name", ["sweep.json", "runs/*/result.json"])
def test_a_newer_format_is_refused_and_left_alone(study, name):
    file, out, _ = study
    newer = next(out.glob(name))
    newer.write_text('{"format": 99}')
    for attempt in (lambda: run(file, out), lambda: redraw(out, "png")):
        with pytest.raises(InputError, match=r"format 99.*upgrade"):
            attempt()
    assert newer.read_text() == '{"format": 99}'


def test_ctrl_c_keeps_the_rows_so_far(tmp_path):
    def interrupt(done, total):
        if len(stored(tmp_path / "out")) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(sweep_file(tmp_path, FLEETS.format([1, 2, 3])), tmp_path / "out", progress=interrupt)
    assert [row["trains.count"] for row in table(tmp_path / "out/results.csv")] == ["1", "2"]


def test_a_failure_is_told_at_once_and_the_rest_go_on(tmp_path):
    source = {"problems": problem((40, 1)), "grid": {"search.method": ["enumerate", "exact"]}}
    source["grid"]["silos.2.trips"] = [40]
    with pytest.warns(UserWarning, match="enumerate.*failed.*too many") as told:
        seen = []
        done = jaxce.sweep(source, tmp_path, progress=lambda *_: seen.append(len(told)))
    assert seen[:2] == [0, 1]
    assert done.rows[0]["status"] == "failed"
    assert done.result(done.rows[1]).method == "exact"
    assert [row["failed"] for row in done.summary] == [1, 0]
    assert "too many" in (tmp_path / "report.html").read_text()
    with pytest.raises(InputError, match="this run failed"):
        done.result(done.rows[0])


def test_spans_are_relative_to_one_reference_run_for_each_problem(tmp_path):
    source = {
        "problems": problem(),
        "seeds": 2,
        "search": {"method": "exact"},
        "grid": {"port.unload": [4, 9], "search.time_limit": [1e-9, 2e-9]},
    }
    unproven = run(source, tmp_path)
    assert {(row["best_status"], row["relative"]) for row in unproven.rows} == {("feasible", 1)}
    done = run(source | {"reference": {"method": "exact"}}, tmp_path)
    assert len(stored(tmp_path)) == 8 + 2
    for row in done.rows:
        best = jaxce.solve(problem().replace(port={"unload": row["port.unload"]}), method="exact")
        assert (row["best_span"], row["best_status"]) == (best.span, "optimal")
        assert row["relative"] == row["span"] / best.span
    assert max(row["relative"] for row in done.rows) > 1


@pytest.mark.parametrize(
    "name", ["summary.csv", "results.csv", "report.html", "sweep.json", "span-by-trains-count.png"]
)
def test_a_users_own_file_is_kept(tmp_path, name):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / name).write_text("mine")
    with pytest.warns(UserWarning, match=f"{name}.*kept as earlier-"):
        jaxce.sweep(sweep_file(tmp_path, FLEETS.format([1, 2])), tmp_path / "out")
    assert [copy.read_text() for copy in tmp_path.glob("out/earlier-*")] == ["mine"]


def test_notes_typed_into_the_table_outlive_a_resume(study):
    file, out, done = study
    noted = (out / "results.csv").read_bytes().replace(b",\r\n", b",ask Jo\r\n", 1)
    (out / "results.csv").write_bytes(noted)
    with pytest.warns(UserWarning, match="kept as earlier-results"):
        assert run(file, out).rows == done.rows
    assert [copy.read_bytes() for copy in out.glob("earlier-*")] == [noted]
