"""A folder survives other processes: those that write there, hold its files, or were killed."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from jaxce import InputError, load_result
from jaxce.cli import output
from jaxce.files.config.samples import write_samples
from jaxce.files.store import atomic
from jaxce.files.store.folder import prepare_folder
from jaxce.files.store.results import store_result
from jaxce.files.store.tables import timetable_csv
from jaxce.report.pages import result as result_page
from tests.sample_results import named, worked


def test_results_that_are_stored_at_once_are_all_kept_whole(tmp_path):
    results = [named(rounds=rounds) for rounds in range(1, 7)]
    together = threading.Barrier(len(results))

    def store(result):
        together.wait()
        store_result(result, tmp_path)

    with ThreadPoolExecutor(len(results)) as pool:
        list(pool.map(store, results))
    folders = [tmp_path, *tmp_path.glob("earlier-*")]
    assert sorted(load_result(one).span for one in folders) == [one.span for one in results]
    for folder in folders:
        assert (folder / "timetable.csv").read_bytes() == timetable_csv(load_result(folder))


def test_pictures_follow_a_result_that_another_run_has_set_aside(tmp_path, monkeypatch, capsys):
    def draw(result, folder, format):
        (folder / "report.html").write_text(str(result.span))
        return folder / "report.html"

    monkeypatch.setattr(result_page, "draw_result", draw)
    monkeypatch.setattr(output, "_show", lambda *_: store_result(named(), tmp_path))
    output.deliver(worked(), tmp_path, False)
    (page,) = tmp_path.rglob("report.html")
    assert (page.parent.name, page.read_text()) == ("earlier-1", str(worked().span))
    assert str(page) in capsys.readouterr().err


def test_what_a_killed_run_left_is_cleared_away(tmp_path):
    left = [tmp_path / f".{name}.0123abcd.tmp" for name in ("plan.toml", "gantt.png")]
    mine = tmp_path / ".notes.tmp"
    for path in (*left, mine):
        path.touch()
    write_samples(tmp_path)
    assert [path.exists() for path in (*left, mine)] == [False, True, True]
    prepare_folder(tmp_path)
    assert list(tmp_path.glob("*.tmp")) == [mine]


def test_a_write_outlives_the_clearing_of_its_temporary_file(tmp_path, monkeypatch):
    others = [atomic.clear_leftovers]
    monkeypatch.setattr(os, "fsync", lambda _: others and others.pop()(tmp_path))
    atomic.write_atomic(tmp_path / "table.csv", "whole")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["whole"]


def block(monkeypatch, method, times):
    """Refuse the first so many renames, as Windows does while a file is open."""
    rename, refusals = getattr(Path, method), iter(range(times))

    def blocked(path, target):
        if next(refusals, None) is not None:
            raise PermissionError(13, "in use")
        return rename(path, target)

    monkeypatch.setattr(Path, method, blocked)
    monkeypatch.setattr(atomic.time, "sleep", lambda _: None)


@pytest.mark.parametrize("method", ["rename", "replace"])
def test_a_rename_that_is_blocked_for_a_moment_is_tried_again(tmp_path, monkeypatch, method):
    store_result(old := worked(), tmp_path)
    block(monkeypatch, method, 3)
    store_result(new := named(), tmp_path)
    assert (load_result(tmp_path / "earlier-1"), load_result(tmp_path)) == (old, new)


def test_a_file_that_stays_open_is_named_and_kept(tmp_path, monkeypatch):
    (tmp_path / "table.csv").write_text("old")
    block(monkeypatch, "replace", 100)
    with pytest.raises(InputError, match=r"table\.csv.*close any program"):
        atomic.write_atomic(tmp_path / "table.csv", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
