"""Ships, products, names and positions as they are typed in TOML and in `--set`."""

import pytest

from jaxce import InputError, load
from jaxce.cli.options import read_problem
from jaxce.files.config.overrides import override, parse_assignments
from tests.common import CONFIGS

CONFIG = """start = 2027-02-01T00:00:00
hold = true
[port]
unload = 2
ship_rate = "48 kt/day"
storage = "80 kt"
stock = { APW = "4,000 t", Barley = 11000 }
[trains]
count = 3
capacity = 3200
cost = "$940/h"
min_load = "0.5 kt"
names = "Bob, Sue, 8101"
available = { Sue = "1 Feb 04:00" }
[[silos]]
name = "Hill"
outbound = 5
inbound = 6
load = 2
tonnes = { APW = "90 kt", Barley = 60000 }
[[outages]]
train = 8101
period = [30, 40]
[[ships]]
name = "M.V. Dodo"
arrives = 2027-01-31T12:00:00
due = "3 Feb 6pm"
cargo = "APW = 33 kt; Barley = 22,000"
demurrage = "$30,000"
[[ships]]
name = "Kiwi"
arrives = "8 d"
cargo = { Barley = 25000 }
demurrage = "1,250 per hour"
"""


@pytest.fixture
def read(tmp_path):
    def read(*changes, text=CONFIG, told=None):
        def tell(detail, key):
            assert told is not None, detail
            told.append(detail)

        (config := tmp_path / "stem.toml").write_text(text)
        return override(load(config), parse_assignments(changes, tell), config, tell)

    return read


def test_dates_and_units(read):
    problem = read()
    port, trains, (dodo, kiwi) = problem.port, problem.trains, problem.ships
    assert (port.ship_rate, port.storage, port.stock) == (
        2000,
        80000,
        {"APW": 4000, "Barley": 11000},
    )
    assert (trains.cost, trains.min_load, trains.available) == (940, 500, (0, 4, 0))
    assert (trains.names, problem.outages[0].train) == (("Bob", "Sue", "8101"), 3)
    assert (dodo.arrives, dodo.due, dodo.cargo) == (-12, 66, {"APW": 33000, "Barley": 22000})
    assert (dodo.demurrage, kiwi.demurrage, kiwi.arrives) == (30000, 30000, 192)


def test_money_is_for_an_hour_or_a_day_whatever_the_time_unit(read):
    problem = read(text='time_unit = "min"\n' + CONFIG)
    assert (problem.trains.cost, problem.ships[1].demurrage) == (940, 30000)
    assert problem.port.ship_rate == pytest.approx(2000 / 60)


@pytest.mark.parametrize("config", sorted(CONFIGS.glob("ships-*.toml")), ids=lambda path: path.stem)
def test_the_examples_raise_no_doubt(config):
    assert load(config).objective == "cost"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"$30,000"', "$30,000", "put money in quotes"),
        ('"$30,000"', '"$2 a tonne"', "ships.1.demurrage: .* not money for a length of time"),
        ('"$940/h"', '"$12/km"', "trains.cost: .* for each hour of travel"),
        ('"90 kt"', '"lots"', "silos.1.tonnes.APW: 'lots' is not a number"),
        ("Barley = 25000", "Barley = 25,000", "no marks in numbers"),
        ("Barley = 25000", "Barly = 25000", "ships.2.cargo.Barly: .* did you mean 'Barley'"),
        ('arrives = "8 d"', 'eta = "8 d"', "ships.2.eta: unknown key; write arrives"),
        ('name = "Kiwi"', 'product = "APW"', "as in cargo = { APW"),
        ("T12:00:00", "T12:00", "add the seconds"),
        ("{ Sue =", "{ Sam =", "trains.available: there is no train 'Sam'"),
        ("hold = true", "hold = True", "in small letters"),
    ],
)
def test_mistakes(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(text=CONFIG.replace(old, new))


def test_too_many_ships(read):
    with pytest.raises(InputError, match="2,002 ships are too many; the limit is 2,000"):
        read(text=CONFIG + "[[ships]]\n" * 2000)


def test_doubts_name_their_key(read):
    with pytest.warns(UserWarning, match="stem.toml: ships.2.cargo.barley: 'barley' was read as"):
        assert read(text=CONFIG.replace("Barley = 25000", "barley = 25000")) == read()
    with pytest.warns(UserWarning, match="ships.2.cargo: this was read as 25 t of 'Barley'"):
        read(text=CONFIG.replace("25000", "25.000"))


@pytest.mark.parametrize(
    ("change", "old", "new"),
    [
        ("ships.2.arrives+=2d", '"8 d"', '"10 d"'),
        ("ships.kiwi.arrives=2027-01-31 18:00", '"8 d"', "-6"),
        ("ships.2.arrives=-20", '"8 d"', "-20"),
        ("ships.2.arrives=-1.5 d", '"8 d"', "-36"),
        ("ships.2.arrives-=20", '"8 d"', "172"),
        ("ships.1.due=-6.5", '"3 Feb 6pm"', "-6.5"),
        ("ships.M.V. Dodo.arrives-=12", "31T12", "31T00"),
        ("ships.M.V. Dodo.cargo.APW=30 kt", "33 kt", "30 kt"),
        ("ships.1.cargo.apw-=3000", "33 kt", "30 kt"),
        ("ships.1.cargo.APW=none", "APW = 33 kt; ", ""),
        ("ships.*.cargo.APW*=0.5", "33 kt", "16.5 kt"),
        ("ships.1.cargo={ Barley = 22000 }", "APW = 33 kt; ", ""),
        ("ships.Kiwi.cargo=20 kt", "25000", "20000"),
        ("ships.Kiwi.cargo.APW=5000", "Barley = 25000", "Barley = 25000, APW = 5000"),
        ("ships.Kiwi.demurrage+=$6,000", "1,250 per", "1,500 per"),
        ("ships.Kiwi=none", CONFIG[CONFIG.rindex("[[ships]]") :], ""),
        ("silos.Hill.tonnes.Barley+=10%", "60000", "66000"),
        ("port.stock.APW=0", '"4,000 t"', "0"),
        ("ports.*.stock.Barley-=1 kt", "11000", "10000"),
        ("port.storage*=1.5", "80 kt", "120 kt"),
        ("port.ship_rate+=500 t/h", "48 kt", "60 kt"),
        ("trains.cost=$1,000", "940", "1000"),
        ("trains.min_load=1 kt", "0.5 kt", "1 kt"),
        ("trains.Bob.available=6", "{ Sue", "{ Bob = 6, Sue"),
        ("trains.Sue.available+=2", "04:00", "06:00"),
        ("trains.names=Bob; Sue; 8101", "", ""),
        ("outages.1.train=Sue", "train = 8101", "train = 2"),
        ("hold=false", "hold = true", ""),
        ("words.train=truck", "hold", 'words = { train = "truck" }\nhold'),
        (
            'ships+={ name = "Emu", arrives = "20 Feb", cargo = { APW = "20 kt" }, demurrage = 0 }',
            'per hour"',
            'per hour"\n[[ships]]\nname = "Emu"\narrives = 456\ncargo.APW = 20000\ndemurrage = 0',
        ),
    ],
)
def test_a_change_is_as_if_it_were_typed(read, change, old, new):
    assert read(change) == read(text=CONFIG.replace(old, new, 1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("ships.Kiwa.arrives=3", "did you mean 'Kiwi'"),
        ("ships.3.arrives=3", "use 1 to 2"),
        ("silos.1.tonnes.Barly=3", "there is no product 'Barly'; did you mean 'Barley'"),
        ("ships.2.cargo.APW+=3", "no value for \\+= to change; set it with ="),
        ("ships.1.cargo=30000", "there are several products"),
        ("trains.Bob.capacity=2000", "'Bob' shares this with the others of its kind"),
        ("ships.1.due=-10%", "write -=10%"),
        ("ships.1.not_before=-2", "write -=2"),
        ("words=truck", "words.train"),
    ],
)
def test_changes_that_are_refused(read, change, message):
    with pytest.raises(InputError, match=message):
        read(change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("ships.1.cargo+=1000", "applies to each product"),
        ("silos.1.tonnes.Oats=9000", "'Oats' is a new product"),
        ("ships.2.cargo.Barley=25", "write 25 kt"),
        ("ships.1.arrives+=5d", "due to sail before it arrives"),
    ],
)
def test_changes_that_are_questioned(read, change, message):
    read(change, told=(told := []))
    assert message in " ".join(told)


def test_a_table_that_was_given_a_value_has_no_keys(read):
    with pytest.raises(InputError, match="words: this is a table"):
        read("words=2027-01-01", "words.train=truck")


def test_names_and_positions_follow_a_new_count(read):
    text = CONFIG + '[[positions]]\ntrain = "sue"\nstage = "Free"\ntime = "1 Feb 09:00"'
    ignored = r"trains\.available: this is ignored for train 'Sue'"
    with pytest.warns(UserWarning, match=ignored):
        more = read("trains.Bob.available=2", "trains.count=4", text=text)
    assert (more.trains.names, more.trains.available) == (("Bob", "Sue", "8101", ""), (2, 4, 0, 0))
    assert [(one.train, one.stage, one.time) for one in more.positions] == [(2, "free", 9)]
    with pytest.warns(UserWarning, match=ignored):
        fewer = read("trains.count=1", text=text, told=(told := []))
    assert (fewer.trains.names, fewer.positions, fewer.outages) == (("Bob",), (), ())
    assert "train 2 is gone, and its position with it" in " ".join(told)


def test_the_first_demurrage_makes_the_objective_cost(read):
    free = CONFIG.replace("demurrage", "# demurrage")
    assert read(text=free).objective == "lateness"
    assert read("ships.*.demurrage=30000", text=free) == read()
    chosen = read("ships.*.demurrage=30000", text='objective = "lateness"\n' + free, told=[])
    assert chosen.objective == "lateness"


def test_a_grid_key_for_a_product_may_not_be_undone(read):
    changes = {"port.stock.APW": 1000, "ports.1.stock": {"APW": 2000}}
    with pytest.raises(InputError, match="overwrites this"):
        override(read(), changes, grid=changes)


@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        ('"80 kt"', '"30 kt"', "port.storage=80000"),
        ('"90 kt"', '"9 kt"', "silos.Hill.tonnes.APW*=10"),
        ('name = "Kiwi"', 'name = "Kiwi"\nport = "East"', "ships.Kiwi.port="),
        ("capacity = 3200", "", "trains.capacity=3200"),
        ("hold = true", 'hold = true\nobjective = "span"', "objective=cost"),
    ],
)
def test_a_change_may_apply_the_fix_of_a_refusal(read, tmp_path, old, new, change):
    right = read()
    (config := tmp_path / "stem.toml").write_text(CONFIG.replace(old, new))
    with pytest.raises(InputError) as refusal:
        read_problem(config, None)
    assert read_problem(config, [change]) == right
    with pytest.raises(InputError) as unmended:
        read_problem(config, ["hold=false"])
    assert str(unmended.value) == str(refusal.value)


def test_a_mended_config_is_still_checked_and_questioned(tmp_path):
    text = CONFIG.replace('"80 kt"', '"30 kt"').replace("25000", "25")
    (config := tmp_path / "stem.toml").write_text(text)
    with pytest.raises(InputError, match=r"toml with --set: ships.1.cargo: .* holds 40,000 t"):
        read_problem(config, ["port.storage=40000"])
    with pytest.warns(UserWarning, match="toml with --set: ships.2.cargo: .* write 25 kt"):
        read_problem(config, ["port.storage=80000"])
    config.write_text(CONFIG.replace("load = 2", "load = -2"))
    with pytest.raises(InputError, match=r"port.unload: .* \(edit the file itself"):
        read_problem(config, ["port.unload=2"])


def test_a_table_that_a_change_names_is_judged_after_the_later_changes(read, tmp_path):
    stem = tmp_path / "stem.csv"
    stem.write_text("Ship,ETA,Grade,Tonnes,Demurrage\nEmu,96,APW,85000,30000")
    assert read(f"ships={stem}", "ships.1.cargo=50000").ships[0].cargo == {"APW": 50000}
    with pytest.raises(InputError, match=r"stem.csv, row 2, column D .* raise its storage"):
        read(f"ships={stem}", "ships.1.demurrage=20000")


def test_a_cost_of_0_that_was_typed_is_not_questioned_after_a_change(read):
    text = CONFIG.replace("[trains]", "[[trains]]") + "[[trains]]\ncount = 1\ncapacity = 2000\n"
    with pytest.warns(UserWarning, match="trains.2.cost: .* travel at no cost"):
        read(text=text)
    assert read("trains.2.count=2", text=text + "cost = 0").trains[1].cost == 0
