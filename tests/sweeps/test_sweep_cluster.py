"""Sweeps on a real scheduler and worker processes, all on this machine."""

import json
import socket
import subprocess
import sys
import time
import warnings

import pytest
from distributed import Client, Future
from distributed.comm import CommClosedError

from jaxce import InputError
from jaxce.sweeps import cluster
from jaxce.sweeps.definition import read_definition
from jaxce.sweeps.runner import Campaign
from tests.sweeping import JAXCE, problem, run, stored, substance, sweep_file, table

PRIVATE = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
WORKER = ["--nthreads", "1", "--no-nanny", "--memory-limit", "0.9"]


@pytest.fixture
def dask(tmp_path):
    """A scheduler's address, its process, and a way to start a worker in a new folder."""
    processes = []

    def start(*arguments):
        home = tmp_path / f"machine-{len(processes)}"
        home.mkdir()
        with (home / "log").open("w") as log:
            command = [sys.executable, "-m", "dask", *arguments, *PRIVATE]
            processes.append(subprocess.Popen(command, cwd=home, stdout=log, stderr=log))

    try:
        file, address = tmp_path / "scheduler.json", None
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        while not address:
            assert processes[0].poll() is None
            try:
                address = json.loads(file.read_text())["address"]
            except (OSError, ValueError):
                time.sleep(0.1)

        def add_worker(preload="import jaxce; jaxce.tune()"):
            start("worker", address, *WORKER, "--preload", preload, "--local-directory", ".")
            return processes[-1]

        yield address, processes[0], add_worker
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_results(dask, tmp_path, monkeypatch):
    address, scheduler, add_worker = dask
    victim, _ = add_worker(), add_worker()
    source = {
        "problems": problem(),
        "seeds": 24,
        "search": {"method": "ce", "samples": 100, "iterations": 12},
        "grid": {"search.elite": [0.02, 0.2]},
        "reference": {"method": "exact"},
    }
    killed = []

    def kill(done, total):
        if done >= 1 and not killed:
            killed.append(client.processing())
            victim.kill()

    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=300)
        remote = run(source, tmp_path / "remote", client, kill)
        assert len(client.nthreads()) == 1
    assert [bool(tasks) for tasks in killed[0].values()] == [True, True]
    here = run(source, tmp_path / "here")
    assert remote.rows == here.rows
    for row in here.rows:
        assert substance(remote.result(row)) == substance(here.result(row))
    assert not list(tmp_path.glob("machine-*/**/result.json"))

    # An answer that is lost on its way back is asked for again.
    faults, fetch = [CommClosedError()], Future.result

    def unreliable(future, *arguments):
        if faults:
            raise faults.pop()
        return fetch(future, *arguments)

    with Client(address, set_as_default=False) as client, monkeypatch.context() as patch:
        patch.setattr(Future, "result", unreliable)
        again = run({"problems": problem(method="exact"), "seeds": 2}, tmp_path / "again", client)
    assert not faults and [row["status"] for row in again.rows] == ["optimal"] * 2

    # A method of the user's own travels with what it closes over.
    order = [1] * 9 + [2] * 8

    def rotate(problem, seed, log):
        log(1 + seed, 999)
        return order[seed:] + order[:seed]

    own = read_definition({"problems": problem(method="exact"), "seeds": 2}, {"rotate": rotate})
    with Client(address, set_as_default=False) as client:
        remote = run(own, tmp_path / "own", client)
    assert remote.rows == run(own, tmp_path / "own-here").rows
    assert [remote.result(row).sequence[-1] for row in remote.rows[2:]] == [2, 1]

    # The command line, with a run that fails on the worker.
    text = '[grid]\n"silos.*.trips" = [20]\n"search.method" = ["enumerate", "exact"]'
    out = tmp_path / "command"
    command = [*JAXCE, "sweep", sweep_file(tmp_path, text), "--out", out, "--scheduler", address]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 1
    assert "too many to enumerate" in ended.stderr
    assert [row["status"] for row in table(out / "results.csv")] == ["failed", "optimal"]

    # Losing the scheduler ends the sweep, and keeps what had come back.
    source = {"problems": problem(method="exact"), "seeds": 60}
    with Client(address, timeout=2, set_as_default=False) as client:  # noqa: SIM117
        with pytest.raises(ConnectionError, match="resume"):
            run(source, tmp_path / "cut", client, lambda done, _: done and scheduler.kill())
    assert 0 < len(stored(tmp_path / "cut")) == len(table(tmp_path / "cut/results.csv")) < 60


def test_unfit_workers_are_named_and_left_out_whenever_they_join(dask, tmp_path):
    address, _, add_worker = dask
    source = {"problems": problem((3, 2), method="exact"), "seeds": 30}
    with Client(address, set_as_default=False) as client:
        # With no fit worker at the start, nothing is run.
        first = add_worker("import os; os.environ['JAX_PLATFORMS'] = 'cpu'")
        client.wait_for_workers(1, timeout=300)
        (worker,) = client.nthreads()
        no_gpu = pytest.warns(UserWarning, match=f"{worker} is left out: JAX sees no GPU")
        with no_gpu, pytest.raises(InputError, match="no worker can make the runs"):
            Campaign(source, tmp_path / "gpu").run(client, "gpu", None, pytest.fail)

        def change_workers(done, total):
            if done == 1:
                first.kill()
                add_worker("import sys; sys.modules['jaxce'] = None")
                while worker in (present := client.nthreads()) or len(present) < 2:
                    time.sleep(0.1)
                add_worker()

        add_worker("import jaxce; jaxce.__version__ = '0.9'")
        client.wait_for_workers(2, timeout=300)
        with pytest.warns(UserWarning) as said:
            study = run(source, tmp_path / "mixed", client, change_workers)
    assert [row["status"] for row in study.rows] == ["optimal"] * 30
    old, bare = (str(one.message) for one in said if "left out" in str(one.message))
    assert "it has jaxce 0.9; install" in old
    assert "with the cluster extra" in bare


def test_an_unfit_worker_that_joins_first_fails_no_run(dask, tmp_path):
    address, _, add_worker = dask

    def react(message, *_):
        if "no workers yet" in str(message):
            add_worker("import sys; sys.modules['jaxce'] = None")
        elif "left out" in str(message):
            add_worker()

    source = {"problems": problem((3, 2), method="exact"), "seeds": 10}
    with Client(address, set_as_default=False) as client, warnings.catch_warnings(action="always"):
        warnings.showwarning = react
        assert [row["status"] for row in run(source, tmp_path, client).rows] == ["optimal"] * 10


def test_an_absent_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="start `dask scheduler`"), cluster.connect(address):
            pass


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1", "127.0.0.1:x", "foo://127.0.0.1:0"])
def test_a_malformed_address_makes_no_client(monkeypatch, address):
    monkeypatch.setattr("distributed.Client", lambda *_, **__: pytest.fail("it connected"))
    with pytest.raises(InputError, match="tcp://HOST:PORT"), cluster.connect(address):
        pass


def test_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="cluster extra"), cluster.connect("unused"):
        pass


def test_a_worker_of_another_version_makes_no_run():
    ((key, why),) = cluster.work({"key": problem().model_dump_json()}, "cpu", "0.0.1")
    assert key == "key"
    assert "install 0.0.1" in why
