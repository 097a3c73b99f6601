"""Ports, trains, outages, rates and times by port, read from one workbook or from several files."""

import pytest

from jaxce import InputError, load
from jaxce.files.account import keeping_account
from jaxce.values.derived import is_cycle
from tests.workbooks import write_sheets

HEADER = "Silo,Outbound West,Outbound Dump 1,Inbound West,Inbound Dump 1,Load (t/h),Tonnes"
ROWS = "\nHill,5,,6,,1000,6400\nBend,7,3,8,4,500,3200"
SHEETS = {
    "Silos": HEADER + ROWS,
    "Ports": "Port,Unload (min),Rate (t/h),Bays\nWest,30,1500,2\nDump 1,60,,",
    "Trains": "Kind,Count,Capacity,Pace,Starting port\nLong,2,3200,1.1,west\nShort,1,1400,,Dump 1",
}


@pytest.fixture
def read(tmp_path):
    def read(config="", **sheets):
        write_sheets(tmp_path / "net.xlsx", SHEETS | sheets)
        (tmp_path / "net.toml").write_text(f'start = 2027-01-11\nsilos = "net.xlsx"\n{config}')
        return load(tmp_path / "net.toml")

    return read


def with_column(headings, first, second=""):
    return f"{HEADER},{headings}\nHill,5,,6,,1000,6400,{first}\nBend,7,3,8,4,500,3200,{second}"


def test_one_workbook_gives_all_and_says_so(read, tmp_path):
    with keeping_account() as account:
        problem = read(Outages="Train,From,To\nShort,2027-01-12 06:00,2027-01-13 06:00", Costs="x")
    (tmp_path / "net.toml").write_text(
        """start = 2027-01-11
        ports = [
            {name = "West", unload = 0.5, rate = 1500, bays = 2},
            {name = "Dump 1", unload = 1},
        ]
        outages = [{train = 3, period = [30, 54]}]
        trains = [
            {name = "Long", count = 2, capacity = 3200, pace = 1.1, port = "West"},
            {name = "Short", count = 1, capacity = 1400, port = "Dump 1"},
        ]
        [[silos]]
        name = "Hill"
        outbound.West = 5
        inbound.West = 6
        rate = 1000
        tonnes = 6400
        [[silos]]
        name = "Bend"
        outbound = {West = 7, "Dump 1" = 3}
        inbound = {West = 8, "Dump 1" = 4}
        rate = 500
        tonnes = 3200"""
    )
    assert problem == load(tmp_path / "net.toml")
    said = "\n".join(account.notes)
    for words in "as inbound (to Dump 1, in h)", "as rate (in t/h)", "1-2 Long", "read: 'Costs'":
        assert words in said


def test_a_file_for_each(read, tmp_path):
    for name, text in SHEETS.items():
        (tmp_path / f"{name}.csv").write_text(f"{name}\n{text}")
    config = "\n".join(f'{name.lower()} = "{name}.csv"' for name in SHEETS)
    (tmp_path / "files.toml").write_text(f'name = "net"\nstart = 2027-01-11\n{config}')
    assert load(tmp_path / "files.toml") == read()


@pytest.mark.parametrize(
    "header",
    [
        "Silo,From West (h),From Dump 1 (h),To West,To Dump 1,Loading rate tph,Tonnes",
        "name,outbound_west,outbound_dump1,inbound.West,inbound.Dump 1,rate,tonnes",
        "Silo,Outbound (West),Outbound (Dump 1~ h),West inbound,Silo to Dump 1,t/h,Tonnes",
        "Silo,Outbound from West,Dump 1 to silo,Inbound to West,Return Dump 1,Rate per bay,Tonnes",
        "Silo,Outbound (h),,Inbound (h),,Load,Tonnes\n,West,Dump 1,West,Dump 1,t/h,",
        ",Outbound,,Inbound,,,\nSilo,West,Dump 1,West,Dump 1,Load (tonnes per hour),Tonnes",
        "Silo,West,Dump 1,West,Dump 1,Load,Tonnes\n,Out,Out,In,In,(t/h),",
    ],
)
def test_headings(read, header):
    assert read(Silos=header + ROWS) == read()


def test_a_total_and_a_column_for_the_other_ports(read):
    silos = (
        "Silo,Outbound,Inbound,Inbound West,Load,Trips\nA,1,2,3,4,1\nB,1,2,,900 t/h,1\nTotal,,,,,2"
    )
    first, second = read(Silos=silos).silos
    assert (first.outbound, first.inbound) == (1, {"West": 3, "Dump 1": 2})
    assert (second.inbound, second.load, second.rate) == ({"Dump 1": 2}, 0, 900)


@pytest.mark.parametrize(
    ("headings", "cells", "rate"),
    [
        ("Load (t/min)", "25", 1500),
        ("Load (kt/d)", "12; 24", (500, 1000)),
        ("Rate", "2 x 750 + 400 t/h", (750, 750, 400)),
        ("Rate", "1~500", 1500),
        ("Bay 1 (t/h),Bay 2 (t/h),Bay 3 (t/h)", "1000,400,", (1000, 400)),
        ("Rate 1,Rate 2", "1000,400", (1000, 400)),
    ],
)
def test_rates(read, headings, cells, rate):
    (silo,) = read(Silos=f"Outbound,Inbound,Trips,{headings}\n1,1,1,{cells}").silos
    assert (silo.rate, silo.bays) == (rate, len(rate) if isinstance(rate, tuple) else 1)


@pytest.mark.parametrize("heading", ["Trains", "Admits", "Train types"])
def test_admitted_kinds(read, heading):
    silos = read(Silos=with_column(heading, "short~ Long", "Short only")).silos
    assert [silo.trains for silo in silos] == [("Short", "Long"), ("Short",)]


def test_a_row_for_each_train(read):
    trains = "Loco,Type,Payload (t),Base,Ready\nL1,Long,3200,West,0\nS1,Short,1400,West,2\n"
    trains += "L2,long,3200,West,4\nL3,Long,3200,Dump 1,0"
    with pytest.warns(UserWarning, match=r"1-2 Long \(West\) \(rows 2, 4\); 3 Short"):
        problem = read(
            Trains=trains, Silos=with_column("Admits", "Long"), Outages="Train,Period\nS1,30-40"
        )
    assert [(kind.name, kind.count, kind.available) for kind in problem.trains] == [
        ("Long (West)", 2, (0, 4)),
        ("Short", 1, 2),
        ("Long (Dump 1)", 1, 0),
    ]
    assert problem.silos[0].trains == ("Long (West)", "Long (Dump 1)")
    assert problem.outages[0].train == 3


def test_trains_that_are_alike_make_a_cycle(read):
    problem = read(
        Silos="Silo,Outbound West,Load (t/h),Inbound West,Trips\nHill,5,1000,6,3",
        Ports="Port,Unload\nWest,4",
        Trains="Train,Capacity,Available\n" + "\n".join(f"T{at},2200,{at}" for at in range(30)),
    )
    assert is_cycle(problem) and problem.trains.available == tuple(range(30))


def test_remarks_in_the_first_column_and_dashes_among_units(read):
    outages = "Notes,Train,Period\nNew wheels on two wagons,Long 2,30-40"
    ports = "Port,Unload,Bays,Rate\n,min,-,-\nWest,30,2,1500\nDump 1,60,,"
    problem = read(Outages=outages, Ports=ports, Silos=with_column("Admits", "All"))
    assert (problem.outages[0].train, problem.ports) == (2, read().ports)
    assert problem.silos[0].trains == ("Long", "Short")


def test_a_shift_needs_no_tonnes(read):
    silos = "Silo,Outbound,Rate,Inbound\nHill,5,1000,6"
    assert read('objective = "tonnes"\nuntil = 96', Silos=silos).silos[0].tonnes is None


@pytest.mark.parametrize(
    ("config", "sheets", "message"),
    [
        ("[trains]\ncount = 2\ncapacity = 2200", {}, "sheet 'Trains': this sheet was ignored"),
        ("", {"Outages": "Site,From,To\nHill,30,40"}, "sheet 'Outages': this sheet was ignored"),
        ("", {"Silos": HEADER + ROWS.replace("500", "5")}, "row 3, column F .* 5 t/h"),
        ("", {"Silos": with_column("Rate ($/t)", "25")}, "ignored: H 'Rate"),
        ("", {"Silos": with_column("Outbound West (km)", "250")}, "ignored: H 'Outbound"),
        ("", {"Silos": with_column("Trips", "2", "1")}, "trips beside tonnes were ignored"),
        ("", {"Trains": SHEETS["Trains"].replace("1.1", "60")}, "60 times as long"),
        ("", {"Trains": SHEETS["Trains"].replace("Pace", "Speed")}, "ignored.* D 'Speed'"),
        ("", {"Trains": SHEETS["Trains"].replace("Dump 1", "")}, "they start at 'West'"),
        ("", {"Trains": "Kind,Count,Capacity,Available\nLong,2,3200,0~4"}, "one time for all"),
        ("", {"Trains": "Kind,Count,Capacity\nLong,2,3.125"}, "thousands, write 3125"),
        ("", {"Silos": with_column("Load (h)", "3.2")}, "worked out from the rate"),
        ("", {"Silos": "Outbound West,Rate,Inbound,Trips\n1,900,1,1"}, "times from 'Dump 1'"),
    ],
)
def test_doubts_are_named(read, config, sheets, message):
    with pytest.warns(UserWarning, match=message):
        read(config, **sheets)


@pytest.mark.parametrize(
    ("sheet", "old", "new", "message"),
    [
        ("Silos", "Inbound West", "Inbound Wset", "row 1, column D .*'Wset'; write 'West'"),
        ("Silos", "Hill,5,,6", "Hill,5,,", "row 2, column D .* no train can leave 'Hill'"),
        ("Silos", "1000", "1000~400", "row 2, column F .* one rate or several"),
        ("Silos", "(t/h)", "(bu/h)", "not a unit for load"),
        ("Ports", "Dump 1,60", "Dump 1,", "sheet 'Ports', row 3, column B .* 0 for a depot"),
        ("Ports", "1500", "1500; 900; 900", "row 2, column C .* 3 rates for 2 bays"),
        ("Trains", "west", "Wset", "sheet 'Trains', row 2, column E .* did you mean 'West'"),
        ("Trains", "1400", "", "sheet 'Trains', row 3, column C .* add the tonnes"),
        ("Trains", "Long,2", "Long,", "row 2, column B .* missing"),
        ("Trains", SHEETS["Trains"], "", "give the workbook a sheet called Trains"),
        ("Outages", "", "Train,From,To\n4,30,40", "'Outages', row 2, column A .* no train '4'"),
    ],
)
def test_mistakes_name_their_cell(read, sheet, old, new, message):
    with pytest.raises(InputError, match=message):
        read(**{sheet: SHEETS.get(sheet, "").replace(old, new)})


def test_the_problems_own_checks_name_a_cell(read):
    silos = f"{HEADER},Admits\nHill,5,,6,,1000,6400,Short"
    with pytest.raises(InputError, match=r"sheet 'Silos', row 2, column B .* can reach 'Hill'"):
        read(Silos=silos)
    with pytest.raises(InputError, match="'Ports', row 3"):
        read(Ports="Port,Unload\nWest,1\nWest,1\nDump 1,1")


@pytest.mark.parametrize(
    ("sheets", "warning"),
    [
        ({"Silos": HEADER + "\nHill,5,0,6,,1000,6400"}, "for no route, clear the cell"),
        ({"Ports": "Port,Unload\nWest,1500\nDump 1,2"}, "1500 h, which is very long"),
        ({"Trains": "Kind,Available,Capacity\nLong,4,3200\nShort,2,1400"}, "under Count"),
        ({"Trains": "Kind,Count,Available,Capacity\nLong,4,3,3200"}, "under Count"),
        ({"Trains": "Kind,Count,Capacity\nA,2,3200\nB,1,1400\nFleet,3,4600"}, "call it Total"),
    ],
)
def test_a_figure_that_may_stand_for_something_else_is_questioned(read, sheets, warning):
    with pytest.warns(UserWarning, match=warning):
        read(**sheets)


def test_a_pace_with_a_sign_is_a_change(read):
    problem = read(Trains="Kind,Sets,Capacity,Pace\nLong,2,3200,+10%\nShort,3,1400,-5%")
    assert [(kind.count, kind.pace) for kind in problem.trains] == [(2, 1.1), (3, 0.95)]


@pytest.mark.parametrize("typed", ["not Short", "no short", "all except Short"])
def test_a_silo_may_name_the_kinds_that_it_bars(read, typed):
    assert read(Silos=with_column("Admits", typed)).silos[0].trains == ("Long",)


@pytest.mark.parametrize(
    ("trains", "warning"),
    [
        ("Train,Capacity,Available\nA,3200,1\nB,3200,0\nC,3200,1", "how many can run"),
        ("Train,Capacity,Available\nA,3200,n/a\nB,3200,6", "if they cannot run"),
        ("Train,Capacity\nA,3200\nB,3200\nC,1400\nFleet,7800", "sums those above"),
        ("Train,Capacity\n2 x Long,3200", "headed Count"),
        ("Train,Capacity,Out of service\nA,3200,30-40", "a sheet called Outages"),
    ],
)
def test_a_fleet_that_may_be_misread_is_questioned(read, trains, warning):
    with pytest.warns(UserWarning, match=warning):
        read(Trains=trains)


def test_a_train_as_large_as_two_others_is_no_total(read):
    assert len(read(Trains="Train,Capacity\nA,1500\nB,1500\nC,3000").trains) == 2
