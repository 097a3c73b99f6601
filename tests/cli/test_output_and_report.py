"""The summary, `--out`, `--json` and `jaxce report`."""

import json
import sys
import typing

import pytest
from typer.testing import CliRunner

from jaxce import InputError, load_result, solver
from jaxce.cli import output
from jaxce.cli.app import app
from jaxce.files.store.results import store_result
from jaxce.report.pages import result as result_page
from jaxce.report.words.summary import summary as summary_of
from jaxce.result import Bottleneck, StopReason
from tests.sample_results import AWKWARD, named, worked


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def summary(result):
    return " ".join(summary_of(result, None).split())


@pytest.fixture
def undrawn(monkeypatch):
    """An empty page in place of the slow drawing."""

    def draw(result, folder, format):
        (folder / "report.html").touch()
        return folder / "report.html"

    monkeypatch.setattr(result_page, "draw_result", draw)


def test_the_summary_says_how_long_how_good_and_why():
    limit = Bottleneck(resource="silo", silo=1)
    words = summary(worked().replace(status="feasible", lower_bound=20, bottleneck=limit))
    assert "Span 23 h, finishing Tue 12 Jan 2027 13:00" in words
    assert "before 20 h, so at most 3 h (13.05%) is left to save" in words
    assert "Farm: its bay works for 54.5% of the time that it is open" in words
    assert "Lateness 2 h" in words and "Queueing 15 h" in words and "by 21.5 h" in words
    assert words.endswith("Sequence 1,1")
    assert "optimal" not in words and "Saved" not in words
    assert "Proven optimal" in summary(worked().replace(status="optimal", lower_bound=23))


@pytest.mark.parametrize(
    ("resource", "expected"),
    [
        ("port", "The port: its 2 bays work for 8.7% of the time."),
        ("fleet", "for 34.8% of their time, and sit in the bay of a closed site for 26.1%."),
    ],
)
def test_the_summary_says_how_busy_the_bottleneck_is(resource, expected):
    assert expected in summary(worked().replace(bottleneck=Bottleneck(resource=resource)))


def test_the_summary_gives_the_time_saved():
    assert "Saved 2 h (8.0%) on the starting order" in summary(worked().replace(initial_span=25))
    assert "Saved Nothing" in summary(worked().replace(initial_span=23))


def test_each_stop_reason_has_words_of_its_own():
    result, reasons = worked(), typing.get_args(StopReason)
    assert len({summary(result.replace(stop_reason=why)) for why in reasons}) == len(reasons)


def test_a_long_sequence_is_cut_and_says_where_it_is(tmp_path, capsys, undrawn):
    result = named(rounds=30)
    output.deliver(result, None, False)
    assert "(150 trips; --out DIR or --json gives them all)" in capsys.readouterr().out
    output.deliver(result, tmp_path, False)
    shown = capsys.readouterr().out
    assert ",...," in shown and f"{tmp_path / 'result.json'} has them all" in shown


def test_names_are_printed_as_text(capsys):
    output.deliver(named((*AWKWARD, "\x1b[2J\nSpan 0")), None, False)
    assert capsys.readouterr().out.startswith("<script> =1+1 [red] $x$ Cañon [2J Span 0: 6 trips")


def test_json_is_alone_on_standard_output(tmp_path, capsys, undrawn):
    store_result(worked(), tmp_path)
    result = named(("Cañon", "delete\x7f"))
    output.deliver(result, tmp_path, True)
    shown, notes = capsys.readouterr()
    assert shown == result.to_json() + "\n" == (tmp_path / "result.json").read_text()
    assert json.loads(shown)["span"] == result.span
    assert "earlier-1" in notes and "report.html" in notes


def test_a_result_that_cannot_be_stored_is_printed_whole(tmp_path, capsys):
    (tmp_path / "file").touch()
    result = named(rounds=30)
    with pytest.raises(InputError):
        output.deliver(result, tmp_path / "file", False)
    assert ",".join(map(str, result.sequence)) in capsys.readouterr().out


def test_an_interrupted_drawing_loses_nothing(tmp_path, capsys, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(result_page, "draw_result", interrupt)
    with pytest.raises(KeyboardInterrupt):
        output.deliver(worked(), tmp_path, False)
    assert load_result(tmp_path).span == 23
    assert "jaxce report" in capsys.readouterr().err


def test_a_closed_pipe_still_fills_the_folder(tmp_path, monkeypatch, undrawn):
    def closed(_):
        raise BrokenPipeError

    with monkeypatch.context() as patch, pytest.raises(BrokenPipeError):
        patch.setattr(sys.stdout, "write", closed)
        output.deliver(worked(), tmp_path, True)
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize("out", ["file", "file/inside"])
def test_a_bad_folder_is_refused_before_the_search(tmp_path, pytestconfig, monkeypatch, out):
    (tmp_path / "file").write_text("mine")
    monkeypatch.setattr(solver, "solve_from", lambda *_: pytest.fail("the search began"))
    with pytest.raises(InputError, match="folder"):
        run("solve", pytestconfig.rootpath / "configs/paper-25-15.toml", "--out", tmp_path / out)
    assert (tmp_path / "file").read_text() == "mine"


def test_report_draws_the_same_again_and_keeps_an_edited_timetable(tmp_path):
    output.deliver(worked(), tmp_path, False)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in before.keys() - {tmp_path / "result.json"}:
        path.unlink()
    assert "report.html" in run("report", tmp_path).output
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    (tmp_path / "timetable.csv").write_text("my notes")
    run("report", tmp_path / "result.json", "--format", "svg")
    assert (tmp_path / "gantt.svg").exists()
    assert (tmp_path / "timetable.csv").read_text() == "my notes"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["."], r"there is no .*result\.json"),
        (["absent"], "absent: no such folder"),
        ([__file__], r"drawn only from a file called result\.json"),
        ([".", "--format", "jpg"], "--format: 'jpg' is unknown; use png, svg or pdf"),
    ],
)
def test_report_explains_bad_input(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        run("report", *arguments)
