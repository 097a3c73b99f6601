"""A method of the user's own runs in a sweep, is judged by the replay, and resumes."""

import sys
import threading
from types import ModuleType

import numpy as np
import pytest

import jaxce
from jaxce import InputError
from jaxce.solving.own_method import OwnMethod, solve_with
from jaxce.sweeps import own_methods
from jaxce.sweeps.definition import read_definition
from jaxce.sweeps.runner import Campaign
from tests.sample_results import network
from tests.simpy_network import check_result
from tests.sweeping import problem, run, stored, table

SMALL = problem((3, 2), method="exact")
ORDER = [1, 1, 1, 2, 2]
SOURCE = {"problems": SMALL, "seeds": 2, "search": {"evaluations": 6}}


def shuffle(problem, seed, log):
    random, tried = np.random.default_rng(seed), []
    while not tried or log(len(tried), tried[-1].span):
        tried.append(jaxce.evaluate(problem, random.permutation(ORDER)))
    return min(tried, key=lambda result: result.span).sequence


def alone(function, problem=SMALL):
    return solve_with(OwnMethod("mine", function), problem, "cpu")


def test_it_runs_beside_the_problems_method_and_leaves_that_ones_runs_as_they_are(tmp_path):
    run(SOURCE, tmp_path)
    before = stored(tmp_path)
    study = run(read_definition(SOURCE, {"shuffle": shuffle}), tmp_path)
    assert before.items() < stored(tmp_path).items()
    assert [row["search.method"] for row in study.rows] == ["exact"] * 2 + ["shuffle"] * 2
    for row in study.rows[2:]:
        random = np.random.default_rng(row["seed"])
        spans = [jaxce.evaluate(SMALL, random.permutation(ORDER)).span for _ in range(6)]
        result = study.result(row)
        assert (result.method, result.stop_reason) == ("shuffle", "evaluations")
        assert (result.span, result.evaluations) == (min(spans), 6)
        records = [(at + 1, x) for at, x in enumerate(spans) if x < min(spans[:at], default=np.inf)]
        assert [(point.evaluations, point.best) for point in result.history] == records
        own = [point for point in study.histories if point["run"] == row["run"]]
        assert [(x["evaluations"], x["best"]) for x in own] == [*records, (6, min(spans))]

    again = run(read_definition(SOURCE, {"shuffle": pytest.fail}), tmp_path)
    assert again.rows == study.rows and again.histories == study.histories
    assert table(tmp_path / "histories.csv") == [
        {name: "" if cell is None else str(cell) for name, cell in point.items()}
        for point in study.histories
    ]


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ({"search": {"method": "ce"}}, ["ce", "mine"]),
        ({"search": {"method": "mine"}}, ["mine"]),
        ({"grid": {"search.method": ["mine", "auto"]}}, ["mine", "auto"]),
        (
            {"grid": {"search": [{"method": "ce", "samples": 9}, {"seed": 0}]}},
            ["ce", "auto", "mine"],
        ),
    ],
)
def test_its_place_in_the_grid(keys, wanted):
    jobs = Campaign(read_definition({"problems": problem(), **keys}, {"mine": shuffle}), None).jobs
    named = [job.method.name if job.method else job.problem.search.method for job in jobs.values()]
    assert named == wanted


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ([shuffle], "give each function a name"),
        ({"ce": shuffle}, "is built in"),
        ({"": shuffle}, "is no name"),
        ({"mine": 3}, "not a function"),
    ],
)
def test_bad_methods_are_refused_before_any_work(tmp_path, methods, message):
    with pytest.raises(InputError, match=message):
        jaxce.sweep(SOURCE, tmp_path / "out", methods=methods)
    assert not (tmp_path / "out").exists()


def test_a_networks_plan_gets_simpys_timetable():
    known = network()
    rows = [(trip.train, trip.silo, trip.port) for trip in known.timetable]
    result = alone(lambda *_: rows, known.problem)
    check_result(result)
    assert (result.timetable, result.stop_reason) == (known.timetable, "returned")
    padded = np.pad(jaxce.encode(known.problem, known), ((0, 2), (0, 0)))
    assert alone(lambda *_: padded, known.problem).timetable == known.timetable


def test_a_value_that_its_plan_does_not_reach_is_not_believed():
    def boast(problem, seed, log):
        log(1, 1000.0)
        log(2, 1.0)
        return ORDER

    with pytest.warns(UserWarning, match="it logged 1, but its plan gives"):
        result = alone(boast)
    assert [point.best for point in result.history] == [1000, jaxce.evaluate(SMALL, ORDER).span]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda *_: None, "it returned NoneType; return a plan"),
        (lambda *_: [1, 2], "the sequence has the wrong trips"),
        (lambda *_: 1 / 0, r"ZeroDivisionError: .* line \d+ of .*test_own_methods"),
        (lambda _, seed, log: log(5, 9) and log(4, 8), "the evaluations so far, in all"),
        (lambda _, seed, log: log(5, np.ones(5)), "give one number"),
    ],
)
def test_its_faults_are_explained(function, message):
    with pytest.raises(InputError, match=message):
        alone(function)


def test_one_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to the workers"):
        own_methods.pack(OwnMethod("mine", lambda *_: lock))


def test_a_worker_that_lacks_its_module_says_so(monkeypatch):
    module = ModuleType("only_on_my_laptop")
    exec("def method(problem, seed, log): ...", module.__dict__)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, module.__name__, module)
        packed = own_methods.pack(OwnMethod("mine", module.method))
    with pytest.raises(InputError, match=r"a worker cannot load it .*only_on_my_laptop"):
        solve_with(own_methods.unpack(*packed), SMALL, "cpu")
