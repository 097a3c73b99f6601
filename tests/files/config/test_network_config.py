"""A network's keys take typed values in a config and in `--set`, and slips get their fix."""

import warnings
from fractions import Fraction

import pytest

from jaxce import Delays, InputError, Outage, Port, Problem, Silo, Trains, load
from jaxce.errors import warn
from jaxce.files.config.overrides import override, parse_assignments
from jaxce.keys import needs_format_2
from jaxce.sweeps.definition import read_definition
from jaxce.sweeps.grid import expand
from jaxce.values.derived import openings, work_times

WEEK = "Mon-Fri 06:00-12:00, 13:00-18:00; Sat 07:00-12:00"
CONFIG = """name = "Net"
start = 2027-01-11T00:00:00
[[ports]]
name = "West"
rate = ["1500 t/h", "24 kt per day"]
[[ports]]
name = "St. Ives"
unload = "0:30"
open = "mon-fri 6-12 & 13-18, sat 7-12"
[[trains]]
name = "Long"
count = 3
capacity = "3.2 kt"
pace = "110%"
available = [0, "4 h", 2027-01-11T08:00:00]
[[trains]]
name = "Short"
count = 2
capacity = 1400
port = "St. Ives"
[[silos]]
name = "Hill"
outbound = { West = "5:45", "St. Ives" = "90 min" }
inbound = { West = 8 }
rate = "10 t/min"
trains = "Short"
tonnes = 3000
closed = ["Sundays", "100-124"]
[[silos]]
name = "Bend"
outbound = 2
load = 6
inbound = 3
trips = 4
[[outages]]
train = "Short 1"
period = [2027-01-14T00:00:00, "5 d"]
[[outages]]
train = 3
period = 2027-01-12
[delays]
travel = "15%"
"""
NETWORK = Problem(
    name="Net",
    start="2027-01-11T00:00:00",
    ports=[Port(name="West", rate=[1500, 1000]), Port(name="St. Ives", unload=0.5, open=WEEK)],
    trains=[
        Trains(name="Long", count=3, capacity=3200, pace=1.1, available=[0, 4, 8]),
        Trains(name="Short", count=2, capacity=1400, port="St. Ives"),
    ],
    silos=[
        Silo(
            name="Hill",
            outbound={"West": 5.75, "St. Ives": 1.5},
            inbound={"West": 8},
            rate=600,
            trains="Short",
            tonnes=3000,
            closed=["Sun", (100, 124)],
        ),
        Silo(name="Bend", outbound=2, load=6, inbound=3, trips=4),
    ],
    outages=[Outage(train=4, period=(72, 120)), Outage(train=3, period=(24, 48))],
    delays=Delays(travel=0.15),
)
CYCLE = Problem(port=Port(unload=1), trains=Trains(count=2), silos=NETWORK.silos[1:])


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "plan.toml").write_text(text)
        return load(tmp_path / "plan.toml")

    return read


def changed(*assignments, problem=NETWORK):
    return override(problem, parse_assignments(assignments), tell=warn)


def test_typed_values(read):
    assert read(CONFIG.replace("Sundays", "Sun")) == NETWORK
    assert Problem.model_validate_json(NETWORK.model_dump_json()) == NETWORK
    assert needs_format_2(CYCLE.replace(delays={"load": 0.1})) and not needs_format_2(CYCLE)


@pytest.mark.parametrize(("unit", "hour"), [("s", 3600), ("min", 60), ("d", Fraction(1, 24))])
@pytest.mark.parametrize("rate", [1000, 1234.57, 700.001])
def test_a_rate_is_exact_in_every_unit(read, unit, hour, rate):
    problem = read(
        f'time_unit = "{unit}"\nport = {{rate = "{rate:.4f} t/h"}}\n'
        f"trains = {{count = 1, capacity = {rate}}}\n"
        "silos = [{outbound = 1, load = 1, inbound = 1, trips = 1}]"
    )
    assert work_times(problem, problem.trains, problem.port) == [hour]


def test_until_is_a_moment_that_only_tonnes_use(read):
    assert read(f'objective = "tonnes"\nuntil = 2027-01-15\n{CONFIG}').until == 96
    with pytest.warns(UserWarning, match="until: this is ignored, as the objective is span"):
        read(f'until = "4 d"\n{CONFIG}')


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[[ports]]", "[[port]]", r"port: start each port with \[\[ports\]\]"),
        ("[[ports]]", "[ports]", "given twice"),
        ("[[trains]]", "[[train]]", "did you mean 'trains'"),
        ('trains = "Short"', "trains = 3", "silos.1.trains: .* write trips = 3"),
        ('trains = "Short"', 'trains = "Shrot"', "silos.1.trains: .* did you mean 'Short'"),
        ("{ West = 8 }", "{ Wset = 8 }", "silos.1.inbound: .* did you mean 'West'"),
        ("{ West = 8 }", '{ West = "soon" }', "silos.1.inbound.West: 'soon' is not a number"),
        ("{ West = 8 }", "{ Dump 1 = 8 }", "names and units in quotes"),
        ("{ West = 8 }", "[8, 9]", "a list names no ports"),
        ("load = 6", 'load = "1500 t/h"', 'write rate = "1500 t/h"'),
        ("10 t/min", "10 km/h", "silos.1.rate: .* as in 1500 t/h"),
        ("trips = 4", 'trips = 4\nport = "West"', "name a silo's ports in its times"),
        ("trips = 4", 'trips = 4\ntrains = "fleet.csv"', "move it to the top"),
        ("period = 2027-01-12", 'period = "Sundays"', "outages.2.period: an outage cannot recur"),
        ("period = 2027-01-12", "from = 3", "period = "),
        ("train = 3", "train = 6", "outages.2.train: there is no train 6"),
        ('travel = "15%"', "travel = 15", "delays.travel: .* write 0.15"),
        ('travel = "15%"', "until = 15", "delays.until: .* move it to the top"),
        ("[delays]", "[[delays]]", r"write \[delays\] once"),
    ],
)
def test_slips(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CONFIG.replace(old, new))


@pytest.mark.parametrize(
    ("text", "message"),
    [("[ports]\nunload = 1", "double brackets"), ("[trains.Long]\ncount = 1", 'name = "Long"')],
)
def test_single_brackets(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def at(problem, path):
    value = problem.model_dump(mode="json")
    for part in path.split("/"):
        value = value[int(part) if part.isdigit() else part]
    return value


@pytest.mark.parametrize(
    ("assignments", "path", "value"),
    [
        (["trains.Long.count=5"], "trains/0/available", [0, 4, 8, 8, 8]),
        (["trains.Long.count+=1"], "outages/0/train", 5),
        (["trains.Long.count=4", "outages.1.train=1"], "outages/0/train", 1),
        (["trains.*.pace*=1.1"], "trains/0/pace", 1.21),
        (["trains.1.port=St. Ives"], "trains/0/port", "St. Ives"),
        (["ports.St. Ives.bays=2"], "ports/1/bays", 2),
        (["ports.West.rate+=1 t/min"], "ports/0/rate", [1560, 1060]),
        (["ports.West.rate=900 t/h"], "ports/0/bays", 2),
        (["silos.2.outbound.West=6:30"], "silos/1/outbound", {"West": 6.5, "St. Ives": 2}),
        (["silos.Hill.outbound.West=none"], "silos/0/outbound", {"St. Ives": 1.5}),
        (["silos.*.inbound.St. Ives+=1"], "silos/0/inbound", {"West": 8}),
        (["silos.1.inbound={'St. Ives' = 4}"], "silos/0/inbound", {"St. Ives": 4}),
        (["silos.*.outbound*=1.1"], "silos/0/outbound", {"West": 6.325, "St. Ives": 1.65}),
        (["silos.Bend.trains=long, Short"], "silos/1/trains", ["Long", "Short"]),
        (["silos.Bend.rate=500", "silos.Bend.load=0"], "silos/1/rate", 500),
        (["objective=tonnes", "until=2027-01-15", "until+=1d"], "until", 120),
        (
            ["outages={train = 1, period = '5-9 d'}"],
            "outages",
            [{"train": 1, "period": [120, 216]}],
        ),
        (["outages+={train = 1, period = [1, 2]}"], "outages/2/period", [1, 2]),
        (["outages.*.period+=1d"], "outages/0/period", [96, 144]),
        (["delays.load=20%"], "delays", {"travel": 0.15, "load": 0.2, "unload": 0}),
        (["delays.travel+=5%"], "delays/travel", 0.2),
        (["silos.*.open=Mon-Fri 6-12, 13-18; Sat 7-12"], "silos/1/open", WEEK),
        (["silos.2.closed=Sun; daily 12:00-13:00"], "silos/1/closed", ["Sun", "12:00-13:00"]),
    ],
)
def test_set(assignments, path, value):
    assert at(changed(*assignments), path) == value


@pytest.mark.parametrize(
    ("assignment", "path", "value", "said"),
    [
        ("trains.Long.count=0", "outages", [{"train": 1, "period": [72, 120]}], "train 3 is gone"),
        ("trains.2.available=5", "trains/1/available", 5, "every train of that kind"),
        ("ports.West.bays=3", "ports/0/rate", [1500, 1000, 1000], "rates are now"),
        ("silos.Hill.rate=500; 400", "silos/0/bays", 2, "a bay for each rate"),
        ("silos.Bend.rate=500", "silos/1/load", 6, "adds to load"),
        ("silos.*.load*=2", "silos/1/load", 12, "only its fixed time"),
        ("silos.Hill.inbound=4", "silos/0/inbound", 4, "a route to every port"),
        ("silos.Hill.closed+=1", "silos/0/closed", ["Sun", [101, 125]], "left as it is"),
    ],
)
def test_what_else_changes_is_said(assignment, path, value, said):
    with pytest.warns(UserWarning, match=said):
        assert at(changed(assignment), path) == value


def test_none_clears_and_the_rest_is_kept():
    assert changed("outages=none", "delays=none") == NETWORK.replace(outages=(), delays=None)


def test_either_form_reaches_an_only_port_or_kind():
    listed = CYCLE.replace(port=None, ports=[CYCLE.port], trains=[CYCLE.trains])
    one = changed("port.bays=2", "trains.count=5", problem=listed)
    other = changed("ports.*.bays=2", "trains.1.count=5", problem=CYCLE)
    assert (one.ports, one.trains) == ((other.port,), (other.trains,))
    assert (other.port.bays, other.trains.count) == (2, 5)


def test_weekly_hours_follow_start():
    problem = changed("start=2027-01-16", "port.open=Sat 7-12", problem=CYCLE)
    assert openings(problem, problem.port) == (168, ((7, 12),))
    assert Port(unload=1, closed="Sundays").closed == ("Sundays",)
    with pytest.raises(InputError, match=r"port\.open: days of the week need a start"):
        changed("port.open=Sat 7-12", problem=CYCLE)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("trains.count=4", "there are 2 kinds; say which, as in 'trains.Long.count'"),
        ("port.bays=2", r"'ports.\*.bays' for all"),
        ("trains.Lnog.count=4", "did you mean 'Long'"),
        ("Long.count=4", "did you mean 'trains.Long.count'"),
        ("silos.1.outbound.East=4", "there is no port 'East'"),
        ("trains.Short.count=0", "no train can load at 'Hill'"),
        ("ports=none", "port: this is required"),
        ("delays=0.1", "delays.travel"),
        ("delays.travel=15", "write 0.15"),
    ],
)
def test_mistakes_in_set(assignment, message):
    with pytest.raises(InputError, match=message), warnings.catch_warnings(action="ignore"):
        changed(assignment)


def test_a_grid_over_a_network(tmp_path):
    (tmp_path / "plan.toml").write_text(f"until = 96\n{CONFIG}")
    (tmp_path / "down.csv").write_text("Train,From,To\nShort 2,30,40")
    (tmp_path / "sweep.toml").write_text(
        'problems = ["plan.toml"]\n[grid]\nobjective = ["span", "tonnes"]\n'
        'trains.Long.count = [0, 4]\nsilos.2.outbound.West = ["*=2"]\n'
        'outages = ["none", "down.csv", [{train = 2, period = [1, 2]}]]'
    )
    _, jobs = expand(read_definition(tmp_path / "sweep.toml"))
    problems = [job.problem for job in jobs.values()]
    assert len(problems) == 12
    assert [[one.train for one in p.outages] for p in problems[:6]] == [[], [2], [2], [], [6], [2]]
    assert {problem.silos[1].outbound["West"] for problem in problems} == {4}
