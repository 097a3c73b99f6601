"""Sweep files, the points that they stand for, and the key of a run."""

import hashlib

import numpy as np
import pytest

import jaxce
from jaxce import InputError, Problem, Search
from jaxce.files.config.overrides import override
from jaxce.sweeps.definition import read_definition
from jaxce.sweeps.grid import expand, run_key
from tests.sweeping import CONFIGS, PLAN, problem, sweep_file


def points(source):
    return [job.problem for job in expand(read_definition(source))[1].values()]


def test_problems_times_grid_times_seeds(tmp_path):
    text = """seeds = [7, 3]
        [search]
        method = "ce"
        samples = 9
        [grid]
        trains.count = [2, 4]
        "silos.*.load" = [5]
        "silos.Far.load" = ["1:30", 2]
        "search.samples" = [11]
    """
    found = points(sweep_file(tmp_path, text))
    assert [(one.trains.available, one.silos[1].load, one.search.seed) for one in found] == [
        (available, load, seed)
        for available in [(0, 4), (0, 4, 8, 8)]
        for load in (1.5, 2)
        for seed in (7, 3)
    ]
    assert {(x.silos[0].load, x.search.method, x.search.samples) for x in found} == {(5, "ce", 11)}


SILO = {"outbound": 1, "load": 2, "inbound": 3, "trips": 4}


@pytest.mark.parametrize(
    ("grid", "fix"),
    [
        ({"silos.2.load": [1, 5], "silos.*.load": [2, 9]}, "move it below"),
        ({"silos.2.load*=": [1, 2], "silos.2.load": [3]}, "move it below"),
        ({"silos.1.load": [1, 5], "silos": [[SILO]]}, "move it below"),
        ({"silos.1.outbound.1": [1, 5], "silos.*.outbound": [2]}, "move it below"),
        ({"port.unload": [1, 5], "ports": [[{"unload": 2}]]}, "move it below"),
        ({"silos.*.load": [1, 5], "silos.1.load": [2], "silos.2.load": [3]}, "keep one"),
        ({"silos.1.outbound": [1, 5], "silos.1.outbound.1": [2]}, "keep one"),
        ({"silos.1.tonnes": [100, 200], "silos.1.trips": [2]}, "keep one"),
        ({"port.unload": [1, 5], "ports.1.unload": [2]}, "keep one"),
        ({"port": [{"unload": 1, "bays": 2}], "port.unload": [2]}, "keep one"),
        ({"search.samples": [10, 20], "search": [{"samples": 30}]}, "keep one"),
    ],
)
def test_a_grid_key_that_is_overwritten_is_refused(grid, fix):
    with pytest.raises(InputError, match=f"overwrites this.*; {fix}") as refusal:
        points({"problems": problem(), "grid": grid})
    first, *later = grid
    assert refusal.value.place == ("grid", first)
    if fix == "move it below":
        found = points({"problems": problem(), "grid": {key: grid[key] for key in (*later, first)}})
        assert len(found) >= len(grid[first])


def test_a_grid_may_build_on_its_earlier_keys_and_overwrite_the_search_table():
    grid = {"silos.1.load": [1, 5], "silos.*.load*=": [2], "search": [{"samples": 30}]}
    found = points({"problems": problem(), "search": {"samples": 9}, "grid": grid})
    assert [(one.silos[0].load, one.search.samples) for one in found] == [(2, 30), (10, 30)]


def test_globs_skip_the_sweep_itself_and_repeated_names_stay_apart(tmp_path):
    for name in ("a.toml", "b [old].toml", "more/a.toml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(PLAN)
    (tmp_path / "all.toml").write_text("problems = ['b [old].toml', '*.toml', 'more\\a.toml']")
    labels = read_definition(tmp_path / "all.toml").problems
    assert list(labels) == ["b [old]", "a.toml", "more/a.toml"]


def test_a_swept_silo_table_is_found_beside_the_sweep(tmp_path):
    (tmp_path / "wet.csv").write_text("name,outbound,load,inbound,trips\nA,1,2,3,4\n")
    (found,) = points(sweep_file(tmp_path, '[grid]\nsilos = ["wet.csv"]'))
    assert found.trips == (4,)


def test_python_callers_may_give_problems_ranges_and_arrays():
    grid = {"trains.count": range(2, 4), "port.unload": np.array([1.5]), "port.bays": [np.int64(2)]}
    found = points({"problems": [problem(seed=5)], "grid": grid})
    assert [(x.trains.count, x.port.unload, x.port.bays, x.search.seed) for x in found] == [
        (2, 1.5, 2, 5),
        (3, 1.5, 2, 5),
    ]
    assert [x.search.seed for x in points({"problems": problem(), "seeds": np.int64(2)})] == [0, 1]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("seed = 3", "seed: unknown key; did you mean 'seeds'"),
        ("seeds = 0", "seeds: 0 is out of range"),
        ("seeds = 2.5", "seeds: 2.5 is not a whole number"),
        ("seeds = 1e18", "seeds: .* out of range"),
        ('seeds = "3"', "without quotes"),
        ("seeds = []", "seeds: give a list"),
        ("seeds = [1, 1.0]", "more than once"),
        ("seeds = [-1]", "seeds: -1 is out of range"),
        ("seeds = 2\n[search]\nseed = 1", "keep one of the two"),
        ("seeds = 2\n[grid]\nsearch = [{seed = 1}, {seed = 2}]", "keep one of the two"),
        ("[search]\nseeds = 2", "move it to the top"),
        ("[search]\nsampels = 2", "search.sampels: unknown key; did you mean 'samples'"),
        ('reference = "exact"', r"write \[reference\]"),
        ('[reference]\nmethod = "best"', "reference.method: 'best' is unknown"),
        ('[grid]\n"trains.count" = 3', "grid.trains.count: give a list"),
        ('[grid]\n"trains.count" = []', "give a list"),
        ('[grid]\n"trains.cuont" = [3]', "did you mean 'trains.count'"),
        ('[grid]\n"trains.count" = [3]\ntrains.count = [4]', "given twice"),
        ('[grid]\n"trains.count" = [3, 4, 0]', r"out of range.*\(at plan, trains.count = 0\)"),
        ('[grid]\n"port.unload" = [1, nan]', "not finite"),
        ('[grid]\n"silos.3.load" = [1]', "no silo '3'"),
        (
            f'seeds = 1000\n[grid]\n"port.unload" = {list(range(500))}',
            r"500,000 runs \(500 port.unload x 1,000 seeds\) are too many",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(tmp_path, text, advice):
    with pytest.raises(InputError, match=advice) as refusal:
        jaxce.sweep(sweep_file(tmp_path, text), tmp_path / "out")
    assert str(refusal.value).startswith(str(tmp_path / "study.toml"))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ({}, "name some configs"),
        ({"problems": ["nowhere/*.toml"]}, "no file matches"),
        ({"problems": [3]}, "problems.1: this is not a path"),
        ({"problems": problem(), "seeds": range(10**30)}, "too many values"),
        (CONFIGS / "paper-10-10.toml", "this is a problem"),
        (problem(), "path of a sweep file"),
    ],
)
def test_what_is_no_sweep_is_refused(source, advice):
    with pytest.raises(InputError, match=advice):
        read_definition(source)


def test_the_key_is_this_hash_in_every_release():
    text = (
        '{"name":"Small","port":{"unload":4.0},"search":{"method":"ce","seed":7},"silos":['
        '{"inbound":7.97,"load":6.4,"outbound":5.74,"trips":9},'
        '{"inbound":12.46,"load":6.4,"outbound":9.52,"trips":8}],'
        '"trains":{"available":[0.0,4.0,8.0],"count":3}}'
    )
    assert run_key(problem(method="ce", seed=7)) == hashlib.sha256(text.encode()).hexdigest()[:20]


def test_a_field_that_a_later_release_adds_changes_no_key():
    class LaterSearch(Search):
        restarts: int = 2

    class LaterProblem(Problem):
        gauge: str = "standard"
        search: LaterSearch = LaterSearch()

    for today in (problem(), problem(seed=3)):
        assert run_key(LaterProblem(**today.model_dump())) == run_key(today)
        assert run_key(LaterProblem(**today.model_dump(), gauge="narrow")) != run_key(today)


def test_the_key_follows_every_edit_but_not_its_spelling():
    edits = {
        "time_unit": "min", "start": "2027-01-11", "port.unload": 4.000001, "port.bays": 2,
        "port.closed": [[1, 2]], "trains.available": [0, 4, 9], "silos.2.trips": 9,
        "silos.1.open": [6, 18], "silos.1.due": 0, "search.seed": 1, "search.time_limit": 3,
    }  # fmt: skip
    keys = {run_key(override(problem(), {key: value})) for key, value in edits.items()}
    assert len(keys | {run_key(problem())}) == len(edits) + 1
    respelt = override(problem(), {"port.unload": "4:00", "port.bays": 1.0, "search.seed": 0})
    assert run_key(respelt) == run_key(problem())


def test_the_shipped_table_4_is_the_papers():
    found = points(CONFIGS / "sweeps/table-4.toml")
    runs = [one for one in found if one.search.method == "ce"]
    assert (len(runs), len(found) - len(runs)) == (2160, 6)
    assert {one.trips for one in runs} == {(10, 10), (8, 13), (11, 10), (7, 18), (11, 11), (12, 12)}
    assert {(x.search.samples, x.search.smoothing, x.search.elite) for x in runs} == {
        (samples, alpha, rho)
        for samples in (500, 1000, 1500)
        for alpha in (0.45, 0.55, 0.65)
        for rho in (0.005, 0.01, 0.03, 0.05)
    }
