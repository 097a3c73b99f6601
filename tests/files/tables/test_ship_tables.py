"""Ships, products, stores and positions, read from a workbook or from a published stem."""

import warnings
from datetime import datetime

import openpyxl
import pytest

from jaxce import InputError, load
from jaxce.files.account import keeping_account
from jaxce.values.derived import is_cycle, train_names
from tests.workbooks import Cell, write_sheets, write_xlsx

SHEETS = {
    "Silos": "Silo,Product,Tonnes,Outbound,Inbound,Load (t/h)\n"
    "Hill,Wheat,90000,5,6,1000\nHill,Barley,60000,,,\nBend,Barley,40000,7,8,500",
    "Ports": "Port,Unload,Ship rate,Storage (kt),Product,Stock\n"
    "West,2,2000,80,Wheat,4000\nWest,,,,Barley,11000\nSouth,3,36 kt/day,,,",
    "Trains": "Train,Kind,Capacity,Cost,Min load\nNR1,Long,3200,940,500\nNR2,Long,3200,940,500",
    "Ships": "Ship,Port,ETA,Product,Tonnes,Demurrage\n"
    "Dodo,West,2027-02-05 11:00,Wheat,33000,30000\nDodo,West,2027-02-05 11:00,Barley,22000,30000\n"
    "Kiwi,South,2027-02-09,Barley,25000,40000",
}
CONFIG = """start = 2027-02-01
ships = [
    {name = "Dodo", port = "West", arrives = 107, cargo = {Wheat = 33000, Barley = 22000}, demurrage = 30000},
    {name = "Kiwi", port = "South", arrives = 192, cargo = {Barley = 25000}, demurrage = 40000},
]
silos = [
    {name = "Hill", outbound = 5, inbound = 6, rate = 1000, tonnes = {Wheat = 90000, Barley = 60000}},
    {name = "Bend", outbound = 7, inbound = 8, rate = 500, tonnes = {Barley = 40000}},
]
ports = [
    {name = "West", unload = 2, ship_rate = 2000, storage = 80000, stock = {Wheat = 4000, Barley = 11000}},
    {name = "South", unload = 3, ship_rate = 1500},
]
trains = {name = "Long", count = 2, capacity = 3200, cost = 940, min_load = 500, names = ["NR1", "NR2"]}
"""  # noqa: E501
# Made up, in the layout of a grain handler's stem, which is a pivot table.
STEM = """Shipping stem,,,,,,,,,,
Month,Port,Unique Slot Reference Number,Exporter,Name Of Ship,Date ETA of Ship,Date ETD of Ship,\
Date Nomination Received,Status,Commodity,Total
Feb 27,West,501,ACME,DODO,05/02/2027,07/02/2027,14/01/2027,Accepted,Wheat,"20,000"
,West,502,BRAN,DODO,05/02/2027,07/02/2027,15/01/2027,Accepted,Wheat,"13,000"
,,503,BRAN,TBA,08/02/2027,(blank),(blank),Accepted,Barley,"10,000"
,,504,BRAN,EMU,TBA,TBA,(blank),Accepted,Barley,"10,000"
,,505,ACME,MOA,01/02/2027,02/02/2027,04/01/2027,Cancelled,Wheat,"5,000"
,West Total,,,,,,,,,"58,000"
,Mackay,506,ACME,TERN,06/02/2027,(blank),(blank),Accepted,Chickpeas,"30,000"
,Mackay Total,,,,,,,,,"30,000"
,South,507,ACME,(blank),(blank),(blank),(blank),Accepted,(blank),"40,000"
,,508,ACME,KIWI,09/02/2027,TBA,(blank),Accepted,Barley,"25,000"
,South Total,,,,,,,,,"65,000"
Feb 27 Total,,,,,,,,,,"153,000"
Grand Total,,,,,,,,,,"153,000"
"""


@pytest.fixture
def read(tmp_path):
    def read(config="", **sheets):
        write_sheets(tmp_path / "net.xlsx", SHEETS | sheets)
        (tmp_path / "net.toml").write_text(f'start = 2027-02-01\nsilos = "net.xlsx"\n{config}')
        return load(tmp_path / "net.toml")

    return read


@pytest.fixture
def expected(tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "net.toml").write_text(CONFIG)
    return load(tmp_path / "other" / "net.toml")


def edited(sheet, old, new):
    assert old in SHEETS[sheet]
    return {sheet: SHEETS[sheet].replace(old, new, 1)}


def test_a_workbook_gives_what_the_config_does(read, expected):
    assert read() == expected
    assert expected.objective == "cost"


@pytest.mark.parametrize(
    "sheets",
    [
        edited("Silos", "Product", "Grade"),
        edited("Silos", "Hill,Barley", ",Barley"),
        edited("Silos", "60000,,,", "60000,5,6,1000"),
        edited("Silos", "Silo,", "Location,"),
        edited("Silos", "40000,7,8,500", "40000,7,8,500\nTotal,,190000"),
        edited(
            "Silos",
            "Wheat,90000,5,6,1000\nHill,Barley,60000,,,",
            ",Wheat: 90 kt; Barley = 60~000,5,6,1000",
        ),
        edited("Ports", "Wheat,4000\nWest,,,,Barley,11000", ",Wheat = 4000~ Barley = 11000"),
        edited("Ports", "Ship rate,Storage (kt)", "Ship loader (t/h),Capacity ('000 t)"),
        edited("Ports", "Ship rate", "Ship loading rate tph"),
        edited("Trains", "Cost,", "Cost per hour,"),
        edited("Trains", "3200,940", "3200,$940/h"),
        edited("Ships", "Dodo,West,2027-02-05 11:00,Barley,22000,30000", ",,,Barley,22 kt,"),
        edited("Ships", "Dodo,West,2027-02-05 11:00,Barley,22000,30000", "Dodo,,,Barley,22000,"),
        edited("Ships", "Ship,Port,ETA,Product,Tonnes", "Vessel,Load port,Arrives,Cargo,Qty (MT)"),
        edited("Ships", "Demurrage", "Daily demurrage (USD)"),
        edited("Ships", "Demurrage", "Demurrage\n,,,,t,$/day"),
        edited(
            "Ships", "South,2027-02-09,Barley,25000,40000", "SOUTH,9 Feb,Barley,25kt,A$40k pdpr"
        ),
        {"Ships": "", "Orders": SHEETS["Ships"]},
        {"Silos": "", "Shovels": SHEETS["Silos"].replace("Silo,", "Shovel,")},
        {"Ports": "", "Dumps": SHEETS["Ports"].replace("Port,", "Dump name,")},
        {
            "Trains": "",
            "Trucks": SHEETS["Trains"].replace("Train,Kind,Cap", "Truck,Kind,Truck cap"),
        },
        {"Trains": "Kind,Names,Capacity,Cost,Min load\nLong,NR1; NR2,3200,940,500"},
    ],
)
def test_other_ways_to_write_it(read, expected, sheets):
    assert read(**sheets) == expected


def test_a_problems_own_words_name_its_sheets_and_columns(read, expected):
    faces = SHEETS["Silos"].replace("Silo,", "Face,").replace("Outbound", "Time to face")
    problem = read('words = { silo = "face" }', Silos="", Faces=faces)
    assert problem.silos == expected.silos


@pytest.mark.parametrize(
    ("heading", "cell", "demurrage"),
    [
        ("Demurrage ($/h)", 1250, 30000),
        ("Demurrage ($'000/day)", 30, 30000),
        ("Demurrage US$ per day", "30,000", 30000),
        ("Demurrage ($/h)", "30,000 a day", 30000),
        ("Demurrage", Cell(30000, '"A$"#,##0'), 30000),
        ("Demurrage", Cell(1250, '"$"#,##0"/h"'), 30000),
        ("Demurrage", Cell(30000, '#,##0,"k"'), 30000),
        ("Demurrage", Cell(30000, "[$USD]\\ #,##0.00"), 30000),
    ],
)
def test_money_means_what_it_shows(read, tmp_path, heading, cell, demurrage):
    rows = [["Port", "ETA", "Tonnes", "Grade", heading], ["West", 96, 33000, "Wheat", cell]]
    write_xlsx(tmp_path / "stem.xlsx", rows)
    assert read('ships = "stem.xlsx"', Ships="").ships[0].demurrage == demurrage


def test_a_published_stem_loads_as_it_is(read, tmp_path):
    (tmp_path / "stem.csv").write_text(STEM)
    with pytest.warns(UserWarning) as caught, keeping_account() as account:
        problem = read('ships = "stem.csv"', Ships="")
    assert [
        (ship.name, ship.port, ship.arrives, ship.due, ship.cargo) for ship in problem.ships
    ] == [
        ("DODO", "West", 96, None, {"Wheat": 33000}),
        ("KIWI", "South", 192, None, {"Barley": 25000}),
    ]
    said = "\n".join([*(str(warning.message) for warning in caught), *account.warnings])
    for words in (
        "left out 'TBA' in row 5, as Name Of Ship is TBA",
        "left out 'EMU' in row 6, as Date ETA of Ship is TBA",
        "left out 'MOA' in row 7, as the status is 'Cancelled'",
        "left out 'TERN' in row 9, as the problem has no port 'Mackay'",
        "in row 11, as Name Of Ship is (blank)",
        "if the ship must sail by then, head it Due",
    ):
        assert words in said
    assert "if it means" not in said
    assert problem.objective == "lateness"
    assert any("no ship has demurrage, so the plan has the least" in x for x in account.notes)


def test_the_products_of_a_ship_that_is_left_out_go_with_it(read, expected):
    ships = SHEETS["Ships"] + "\nEmu,South,TBA,Wheat,9000,\n,,,Barley,8000,\nEmu,,,Oats,7000,"
    with pytest.warns(
        UserWarning, match="left out 'Emu' in row 5, 'Emu' in row 6, 'Emu' in row 7, as ETA is TBA"
    ):
        assert read(Ships=ships).ships == expected.ships


def test_a_vessel_may_call_twice_or_at_two_ports(read):
    again = "\nDodo,South,2027-02-06,Wheat,9000,30000\nDodo,West,2027-03-05,Wheat,8000,30000"
    ships = read(Ships=SHEETS["Ships"] + again).ships
    assert [(ship.name, ship.port, ship.arrives) for ship in ships[2:]] == [
        ("Dodo", "South", 120),
        ("Dodo", "West", 768),
    ]
    assert ships[0].cargo == {"Wheat": 33000, "Barley": 22000}


def test_a_mill_may_order_every_day(read):
    orders = (
        "Customer,Port,Grade,Tonnes,Due\nMill,West,Wheat,3000,4 Feb\nMill,West,Wheat,3000,5 Feb"
    )
    ships = read(Ships="", Orders=orders).ships
    assert [(ship.arrives, ship.due) for ship in ships] == [(72, 72), (96, 96)]


@pytest.mark.parametrize(
    ("heading", "cell", "arrives"),
    [
        ("ETA", "2027-01-30 12:00", -36),
        ("ETA", "-36", -36),
        ("ETA (d)", "-1.5", -36),
        ("ETA,ETA time", "2027-02-02,06:30", 30.5),
        ("Date ETA of Ship,Time ETA of Ship", "2027-02-02,06:30", 30.5),
    ],
)
def test_arrivals(read, heading, cell, arrives):
    ships = f"Port,Grade,Tonnes,{heading}\nWest,Wheat,33000,{cell}"
    assert read(Ships=ships).ships[0].arrives == arrives


@pytest.mark.parametrize(
    ("sheet", "old", "new", "message"),
    [
        ("Silos", "60000,,", "60000,9,", "'Silos', row 3, column D .* differs from row 2"),
        ("Silos", "Hill,Barley", "Hill,Wheat", "row 3, column B .* row 2 gives 'Wheat' too"),
        ("Silos", "Hill,Barley", "Hill,", "row 3, column B .* the product is missing"),
        ("Silos", "Bend,Barley", "Bend,", "row 4, column B .* in a column headed Product$"),
        ("Silos", "60000", "", "row 3, column C .* 'Barley' has no tonnes"),
        ("Silos", "90000", "20000", "'Ships', row 2, column E .* 'Dodo' cannot be filled"),
        ("Ports", "West,,,", "West,,,70", "'Ports', row 3, column D .* differs from row 2"),
        ("Ports", "2000,80", "2000,50", "'Ships', row 2, column E .* raise its storage"),
        ("Ports", "2000,80", "2000,8", "'Ports', row 2, column F .* the store holds 8,000 t"),
        ("Ports", "2000,80", "2 x 1000,80", "row 2, column C .* one ship at a time"),
        ("Ships", "Barley,22000", "Barly,22000", "'Ships', row 3, column D .* mean 'Barley'"),
        ("Ships", "22000,30000", "22000,35000", "row 3, column F .* differs from row 2"),
        ("Ships", "05 11:00,Barley", "06 11:00,Barley", "row 3, column C .* another time in row 2"),
        ("Ships", "South", "Suoth", "row 4, column B .* did you mean 'South'"),
        ("Ships", "South", "", "row 4, column B .* required; use 'West', 'South'"),
        ("Ships", "2027-02-09", "", "row 4, column C .* missing"),
        ("Ships", "2027-02-09", "09/10/2027", "row 4, column C .* day first or month first"),
        ("Ships", "25000", "0", "row 4, column E .* takes nothing"),
        ("Ships", "25000", "-5", "row 4, column E .* negative"),
        ("Ships", "40000", "$2/t", "row 4, column F .* not money for a length of time"),
        ("Trains", "Cost", "Cost ($/km)", "row 1, column D .* money for a time"),
        ("Ships", "Demurrage", "Demurrage ($/t)", "row 1, column F .* money for a time"),
        ("Trains", "940,500\n", "940,5000\n", "'Trains', row 2, column E .* more than the capa"),
    ],
)
def test_mistakes_name_their_cell(read, sheet, old, new, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match=message):
        read(**edited(sheet, old, new))


def test_the_row_of_the_product_that_is_short_is_named(read):
    silos = SHEETS["Silos"].replace("60000", "1000").replace("40000", "1000")
    with pytest.raises(InputError, match=r"'Ships', row 3, column E .* more of 'Barley'"):
        read(Silos=silos)


@pytest.mark.parametrize(
    ("sheet", "old", "new", "message"),
    [
        ("Silos", "Hill,Barley", "Hill,Barly", "'Silos', row 3, column B .* as two products"),
        ("Ships", "30000\nDodo", "30000\nDoddo", "row 3, column A .* as two ships"),
        ("Ships", "30000\nDodo", "30000\nDODO", "row 3, column A .* 'DODO' was read as 'Dodo'"),
        ("Silos", "Hill,Barley,60000,,,", "Hills,Barley,60000,5,6,1000", "as two silos"),
        ("Ships", ",40000", ",TBA", "Demurrage is TBA, so it was read as blank|late at no cost"),
        ("Ships", "Barley,22000", "Barley,22", "row 3, column E .* write 22 kt"),
        ("Ships", "2027-02-09", "2028-02-09", "row 4, column C .* check the year"),
        ("Ships", "2027-02-09", "2026-02-09", "row 4, column C .* before time 0"),
        ("Ships", ",40000", ",40", "row 4, column F .* 40 a day"),
        ("Ships", ",40000", ",", "row 4, column F .* late at no cost"),
        ("Ships", "40000", "40000\nKiwi,South,2027-02-09,Barley,25000,40000", "repeats row 4"),
        ("Ports", "2000,80", "48000,80", "'Ports', row 2, column C .* loads in 1.1 h"),
        ("Ports", "2000,80", "2,80", "'Ports', row 2, column C .* days"),
        ("Trains", "940,500\nNR2,Long,3200,940", "12,500\nNR2,Long,3200,12", "12 for an hour"),
        (
            "Ports",
            "Product,Stock\nWest,2,2000,80,Wheat,4000\nWest,,,,Barley,11000",
            "Stock Wheat\nWest,2,2000,80,4000",
            "the columns Product and Stock",
        ),
    ],
)
def test_doubts_name_their_cell(read, sheet, old, new, message):
    with pytest.warns(UserWarning, match=message):
        read(**edited(sheet, old, new))


@pytest.mark.parametrize("typed", ["BARLEY", "Bar ley", "Barley."])
def test_a_product_in_other_letters_is_the_same(read, expected, typed):
    with pytest.warns(
        UserWarning, match=f"'Ships', row 4, column D .*'{typed}' was read as 'Barley'"
    ):
        assert read(**edited("Ships", "Barley,25000", f"{typed},25000")) == expected


@pytest.mark.parametrize(
    "grades", [("H1", "H2"), ("APW", "ASW"), ("APW", "APWN"), ("Ore A", "Ore B")]
)
def test_grades_that_are_alike_are_not_questioned(read, grades):
    more = "".join(f"\nBend,{grade},9000,,," for grade in grades)
    assert list(read(Silos=SHEETS["Silos"] + more).silos[1].tonnes) == ["Barley", *grades]


def test_two_currencies_are_questioned(read):
    with pytest.warns(UserWarning, match="this is in USD, and other money in AUD"):
        read(**edited("Trains", "Cost", "Cost (A$/h)"), **edited("Ships", "40000", "US$40000"))


def test_a_route_that_only_one_product_has_is_questioned(read):
    silos = "Silo,Product,Tonnes,Outbound,To West,To South,Rate\n"
    silos += "Hill,Wheat,90000,5,6,7,1000\nHill,Barley,60000,5,6,,1000"
    with pytest.warns(UserWarning, match="row 3, column F .* for all the silo's products"):
        read(Silos=silos)


@pytest.mark.parametrize(
    ("row", "count", "message"),
    [
        ("S{0},West,{0},Wheat,1", 2001, "row 2002: too many ships; the limit is 2,000"),
        ("S{0},West,{0},P{0},1", 101, "row 102, column D .* too many products; the limit is 100"),
    ],
)
def test_limits(read, tmp_path, row, count, message):
    rows = "\n".join(map(row.format, range(count)))
    (tmp_path / "stem.csv").write_text(f"Ship,Port,ETA (h),Grade,Tonnes\n{rows}")
    with pytest.raises(InputError, match=message):
        read('ships = "stem.csv"', Ships="")


def test_without_ships_a_workbook_means_what_it_did(read):
    silos = "Silo,Grade,Tonnes,Outbound,Inbound,Load\nHill,Wheat,9000,5,6,2\nBend,Barley,4000,7,8,2"
    with pytest.warns(UserWarning) as caught:
        problem = read(Ships="", Silos=silos, Ports="Port,Unload,Storage\nWest,2,80000")
    assert is_cycle(problem) and problem.silos[0].tonnes == 9000
    said = " ".join(str(warning.message) for warning in caught)
    assert "ignored: B 'Grade'" in said and "read only if the problem has ships" in said


def test_products_need_no_ships(read):
    problem = read(Ships="", Ports="Port,Unload\nWest,2", Trains="Count,Capacity\n2,3200")
    assert problem.silos[0].tonnes == {"Wheat": 90000, "Barley": 60000}


def test_targets(read):
    problem = read(
        'objective = "tonnes"\nuntil = 12',
        Ships="",
        Silos="Shovel,To shovel,To dump,Rate,Target (kt)\nEX1,0.2,0.3,2000,5\nEX2,0.3,0.3,2000,",
        Ports="Dump,Dump time,Target\nCrusher,0.05,18000",
        Trains="Trucks,Payload\n6,220",
    )
    assert [site.target for site in (*problem.silos, *problem.ports)] == [5000, None, 18000]
    assert problem.trains.count == 6


@pytest.mark.parametrize(
    ("trains", "names"),
    [
        ("Train,Capacity\nBob,3200\nSue,1400\nAl,3200", ("Bob", "Al", "Sue")),
        ("Loco,Capacity\n8101,3200\n8102,3200", ("8101", "8102")),
        ("Train,Capacity\n1,3200\n2,3200", ("", "")),
        ("Train,Capacity\nLong,3200\nLong,3200", ("", "")),
        ("Train,Count,Capacity\nLong,2,3200\nShort,1,1400", ("", "", "")),
    ],
)
@pytest.mark.filterwarnings("ignore:.*numbered kind by kind")
def test_trains_keep_their_names(read, trains, names):
    assert train_names(read(Trains=trains)) == names


def test_positions(read):
    positions = "Train,Stage,Time,Silo,Port,Product,Tonnes\n"
    positions += "nr2,Waiting at port,2027-01-31 22:00,hill,West,Barley,3000\nNR1,Free,4,,South,,"
    waiting, free = read(Positions=positions, Outages="Loco,Period\nNR2,30-40").positions
    assert (waiting.train, waiting.stage, waiting.time, waiting.silo) == (2, "at port", -2, "Hill")
    assert (waiting.port, waiting.product, waiting.tonnes) == ("West", "Barley", 3000)
    assert (free.train, free.stage, free.time, free.port) == (1, "free", 4, "South")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("NR3,free,,,West", "row 2, column A .* no train 'NR3'; did you mean"),
        ("NR1,lost,,,West", "row 2, column B .* 'lost' is unknown"),
        ("NR1,inbound,,Hill,West", "row 2, column C .* when it will reach its port"),
        ("NR1,inbound,3,Hlil,West", "row 2, column D .* did you mean 'Hill'"),
    ],
)
def test_mistakes_in_positions(read, row, message):
    with pytest.raises(InputError, match=message):
        read(Positions=f"Train,Stage,Time,Silo,Port\n{row}")


@pytest.mark.parametrize(
    ("name", "fix"),
    [("Train outages", "call it Outages"), ("Closures", "the sheets that are read")],
)
def test_an_unread_sheet_of_data_is_questioned(read, name, fix):
    with pytest.warns(UserWarning, match=f"'{name}': this sheet looks like data.*({fix})"):
        read(**{name: "Site,From,To\nHill,2027-02-03,2027-02-04"})


def test_other_unread_sheets_are_only_named(read):
    with keeping_account() as account:
        read(Contacts="Name,Role\nAl,Driver", Plan="Train,Silo\n1,Hill")
    assert account.notes[-1].endswith("other sheets were not read: 'Contacts', 'Plan'")


def test_a_merged_name_and_port_hold_for_each_product(tmp_path, read, expected):
    read(**edited("Ships", "Dodo,West,2027-02-05 11:00,Barley,22000,30000", ",,,Barley,22000,"))
    book = openpyxl.load_workbook(tmp_path / "net.xlsx")
    assert book["Ships"]["C2"].value == datetime(2027, 2, 5, 11)
    for column in "ABCF":
        book["Ships"].merge_cells(f"{column}2:{column}3")
    book.save(tmp_path / "net.xlsx")
    assert load(tmp_path / "net.toml") == expected


def test_only_a_ports_own_total_lends_it_to_the_rows_above(read):
    ships = SHEETS["Ships"].replace("South", "") + "\nTotal,,,,80000"
    with pytest.raises(InputError, match=r"row 4, column B .* required"):
        read(Ships=ships)


def test_a_remark_makes_no_total_of_a_product(read, expected):
    ships = SHEETS["Ships"].replace("Demurrage", "Demurrage,Notes")
    ships = ships.replace("Dodo,West,2027-02-05 11:00,Barley,22000,30000", ",,,Barley,22000,,Total")
    assert read(Ships=ships) == expected


def test_a_ship_with_no_name_needs_its_own_arrival(read):
    with pytest.raises(InputError, match=r"row 3, column B .* missing"):
        read(Ships="Port,ETA,Grade,Tonnes\nWest,96,Wheat,20000\nWest,,Barley,20000")


def test_a_stem_for_a_port_that_has_no_name(read):
    config, ships = "[port]\nunload = 2", SHEETS["Ships"].replace("South", "West")
    assert [ship.port for ship in read(config, Ports="", Ships=ships).ships] == ["", ""]
    with pytest.raises(InputError, match=r"row 4, column B .* give the config's port its name"):
        read(config, Ports="")


@pytest.mark.parametrize(("typed", "order"), [("09/02/2027", "day"), ("2/9/2027", "month")])
def test_the_start_tells_the_day_from_the_month(read, expected, typed, order):
    with pytest.warns(UserWarning, match=f"were read {order} first, as they then lie near start"):
        assert read(**edited("Ships", "2027-02-09", typed)) == expected


@pytest.mark.parametrize(
    ("sheet", "rows"),
    [
        ("Ships", "# Tern,West,2027-02-20,Wheat,6000,\n,,,Barley,6000,\n,,,Oats,500,"),
        ("Ships", "# Kiwi,West,2027-02-20,Wheat,6000,\n,,,Barley,6000,"),
        ("Ships", "# Dodo,South,2027-02-20,Wheat,6000,\nDodo,,,Barley,6000,"),
        ("Ships", "# Tern,West,2027-02-20,Wheat,6000,\n,,,# Oats,500,\n,,,Barley,6000,"),
        ("Silos", "# Dale,Barley,8900,50,60,500\n,Wheat,9000,,,"),
        ("Silos", "Overall,Barley,8900,50,60,500\n,Wheat,9000,,,"),
        ("Ports", "# East,2,2000,80,Wheat,4000\n,,,,Barley,1000"),
        ("Ports", "Overall,2,2000,80,Wheat,4000\n,,,,Barley,1000"),
    ],
)
def test_the_products_of_a_row_that_is_skipped_go_with_it(read, expected, sheet, rows):
    with pytest.warns(UserWarning) as caught:
        assert read(**{sheet: f"{SHEETS[sheet]}\n{rows}"}) == expected
    said = "\n".join(str(warning.message) for warning in caught)
    assert "skipped too, as a further product of" in said
    assert "in row 5; to have it read" in said


@pytest.mark.parametrize(
    ("struck", "merged", "cargoes"),
    [
        ("A3:E3", None, [{"Wheat": 6000}]),
        ("A3:A3", "A3:A5", [{"Wheat": 6000}]),
        ("A4:E4", None, [{"Wheat": 6000}, {"Wheat": 7000, "Oats": 9000}]),
    ],
)
def test_a_struck_ship_takes_its_products_and_a_struck_product_no_more(
    read, tmp_path, struck, merged, cargoes
):
    stem = "Ship,Port,ETA,Grade,Tonnes\nDodo,West,96,Wheat,6000\nTern,West,120,Wheat,7000\n"
    write_sheets(path := tmp_path / "stem.xlsx", {"Ships": stem + ",,,Barley,8000\n,,,Oats,9000"})
    book = openpyxl.load_workbook(path)
    for cell in book["Ships"][struck][0]:
        cell.font = openpyxl.styles.Font(strike=True)
    if merged:
        book["Ships"].merge_cells(merged)
    book.save(path)
    with pytest.warns(UserWarning):
        problem = read('ships = "stem.xlsx"', Ships="", Silos=SHEETS["Silos"] + "\n,Oats,9000,,,")
    assert [ship.cargo for ship in problem.ships] == cargoes


@pytest.mark.parametrize(
    ("between", "message"),
    [("# ask Jo", "a product of 'Hill', past the note in row 3"), ("# Hill,Oats,500,,,", "a note")],
)
def test_a_note_or_a_skipped_product_does_not_end_a_silo(read, expected, between, message):
    with pytest.warns(UserWarning) as caught:
        assert read(**edited("Silos", "Hill,Barley", f"{between}\n,Barley")) == expected
    assert message in str(caught[-1].message)


def test_the_note_on_nameless_rows_says_whose_they_are(read):
    sheets = edited("Ships", "Dodo,West,2027-02-05 11:00,Barley", ",,,Barley")
    with keeping_account() as account:
        read(**sheets, **edited("Silos", "Hill,Barley", ",Barley"))
    for words in "the ship above: 'Dodo' in row 3", "the silo above: 'Hill' in row 3":
        assert words in "\n".join(account.notes)


@pytest.mark.parametrize(
    ("heading", "cells", "outcome"),
    [
        ("Status", "Loading completed|Vessel sailed|Finished|Loaded|Loaded 100%", "left out"),
        ("Status", "COMPLETE|Cancelled by exporter|Sailed 3 Feb|Departed 03/02/2027", "left out"),
        ("Status", "Loaded 40%|Not cancelled|Cancelling 20 Feb|Incomplete|Loaded 1/2", "kept"),
        ("Status", "Sailed from Busan|Cancelled?|Cancellation requested", "kept"),
        ("Status", "Accepted|Loading|At anchor|TBA", ""),
        ("Loading completed", "2027-02-03 14:00|3/2|Wed 3 Feb|Yes", "left out"),
        ("Loading completed", "40%|Expected 9 Feb", "kept"),
        ("Loading completed", "No|TBA", ""),
    ],
)
def test_only_a_clear_status_leaves_a_ship_out(read, heading, cells, outcome):
    names = [f"Ship {number}" for number, _ in enumerate(cells.split("|"))]
    rows = [f"Ship,Port,ETA,Grade,Tonnes,{heading}", "Dodo,West,96,Wheat,33000,"]
    for name, cell in zip(names, cells.split("|"), strict=True):
        rows.append(f"{name},West,120,Wheat,5000,{cell}")
    with warnings.catch_warnings(record=True, action="always") as caught:
        ships = read(Ships="\n".join(rows)).ships
    assert [ship.name for ship in ships[1:]] == ([] if outcome == "left out" else names)
    said = [str(warning.message) for warning in caught]
    for name in names if outcome else ():
        assert any(f": {outcome} " in text and repr(name) in text for text in said)
    assert bool(said) == bool(outcome)


@pytest.mark.parametrize(
    ("sheet", "old", "new"),
    [
        ("Ships", "30000\nDodo", '30000\n"'),
        ("Ships", "South", "\u201d"),
        ("Ships", "2027-02-09", "''"),
        ("Silos", "Bend,Barley", "Bend,Ditto"),
        ("Ports", "West,,", "\u3003,,"),
        ("Trains", "NR2,Long", 'NR2,-"-'),
    ],
)
def test_a_ditto_mark_is_refused(read, sheet, old, new):
    with pytest.raises(InputError, match=f"'{sheet}', row [34], column .* ditto mark"):
        read(**edited(sheet, old, new))


def test_a_blank_cost_beside_others_is_questioned(read):
    with pytest.warns(UserWarning, match="'Trains', row 4, column D .* travel at no cost"):
        read(Trains=SHEETS["Trains"] + "\nNR3,Short,2000,,")
    with warnings.catch_warnings(action="error"):
        assert read(Trains=SHEETS["Trains"] + "\nNR3,Short,2000,0,").trains[1].cost == 0
