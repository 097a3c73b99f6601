"""Write the workbooks in jaxce/samples that `jaxce init --network` and `--ships` copy.

It needs the `dev` extra, which `python3 scripts/with_env.py pytest` installs.
"""

from datetime import datetime
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill

Sheets = dict[str, dict[str, list[object]]]  # by title, the cells under each heading

FOLDER = Path(__file__).resolve().parents[1] / "jaxce" / "samples"
WEEK = "Mon-Fri 06:00-18:00; Sat 07:00-12:00"
NETWORK: Sheets = {
    "Silos": {
        "Silo": ["North Plains", "River Bend", "Hill Top", "Long Gully"],
        "Outbound West (h)": [5.75, 9.5, 3.25, None],
        "Outbound South (h)": [8, 6, None, 4.5],
        "Inbound West (h)": [7.25, 12, 4, None],
        "Inbound South (h)": [10, 7.5, None, 5.5],
        "Load (h)": [0.5] * 4,
        "Load (t/h)": [1500, "1000; 400", 400, 800],
        "Tonnes": [32000, 19200, 7000, 12800],
        "Admits": [None, None, "Short", None],
        "Open": [None, None, WEEK, None],
        "Closed": [None, "Sundays", None, None],
        "Due": [None, None, None, datetime(2027, 1, 18, 18)],
        "Notes": [
            "Illustrative figures. Loading takes the time plus the tonnes at the rate",
            "Two bays, each with its rate",
            "A blank time is no route",
            None,
        ],
    },
    "Ports": {
        "Port": ["West", "South"],
        "Unload (h)": [0.5, 0.5],
        "Unload (t/h)": [1500, 1000],
        "Bays": [2, 1],
        "Open": [None, "06:00-22:00"],
        "Closed": [None, None],
        "Notes": ["A new port needs its two columns on the Silos sheet", None],
    },
    "Trains": {
        "Kind": ["Long", "Short"],
        "Count": [3, 2],
        "Capacity (t)": [3200, 1400],
        "Pace": [1.1, 1],
        "Starting port": ["South", "West"],
        "Available (h)": ["0; 4; 8", 0],
        "Notes": ["At pace 1.1, journeys take a tenth longer", "One time for all, or one each"],
    },
    "Outages": {
        "Train": ["Long 2"],
        "From": [datetime(2027, 1, 14, 6)],
        "To": [datetime(2027, 1, 15, 6)],
        "Notes": ["The second Long train does not leave in this period"],
    },
}
SHIPS: Sheets = {
    "Ships": {
        "Ship": ["Ocean Harvest", "Ocean Harvest", "Southern Star", "Cape Willow"],
        "Port": ["West", None, "South", "West"],
        "Arrives": [
            datetime(2027, 2, 5, 6),
            None,
            datetime(2027, 2, 8, 12),
            datetime(2027, 2, 13, 6),
        ],
        "Product": ["Wheat", "Barley", "Wheat", "Barley"],
        "Cargo (t)": [22000, 8000, 25000, 27500],
        "Due": [None, None, None, datetime(2027, 2, 14, 18)],
        "Demurrage ($/day)": [30000, None, 35000, 30000],
        "Notes": [
            "Illustrative figures",
            "A second product for the same ship",
            "With no Due, it should sail as soon as it could have loaded",
            None,
        ],
    },
    "Silos": {
        "Silo": [
            "North Plains",
            "North Plains",
            "River Bend",
            "River Bend",
            "Hill Top",
            "Long Gully",
        ],
        "Product": ["Wheat", "Barley", "Wheat", "Barley", "Barley", "Wheat"],
        "Tonnes": [24000, 16000, 20000, 14000, 9000, 18000],
        "Outbound West (h)": [5.75, None, 9.5, None, 3.25, None],
        "Outbound South (h)": [8, None, 6, None, None, 4.5],
        "Inbound West (h)": [7.25, None, 12, None, 4, None],
        "Inbound South (h)": [10, None, 7.5, None, None, 5.5],
        "Load (h)": [0.5, None, 0.5, None, 0.5, 0.5],
        "Load (t/h)": [1500, None, 1000, None, 400, 800],
        "Admits": [None, None, None, None, "Short", None],
        "Open": [None, None, None, None, WEEK, "06:00-18:00"],
        "Closed": [None, None, "Sundays", None, None, None],
        "Notes": [
            "Tonnes are what it holds: only what the ships need is fetched",
            "A second product, which shares the silo's loader",
            None,
            None,
            "A blank time is no route",
            None,
        ],
    },
    "Ports": {
        "Port": ["West", "West", "South"],
        "Product": ["Wheat", "Barley", "Wheat"],
        "Stock (t)": [8000, 3000, 6000],
        "Storage (t)": [45000, None, 35000],
        "Ship rate (t/h)": [2000, None, 1500],
        "Unload (h)": [0.5, None, 0.5],
        "Unload (t/h)": [1500, None, 1000],
        "Bays": [1, None, 1],
        "Open": [None, None, "06:00-22:00"],
        "Closed": [None, None, None],
        "Notes": [
            "Stock is what is in store at the start; Storage is for all products together",
            None,
            "A new port needs its two columns on the Silos sheet",
        ],
    },
    "Trains": {
        "Train": ["L1", "L2", "L3", "S1", "S2"],
        "Kind": ["Long", "Long", "Long", "Short", "Short"],
        "Capacity (t)": [3200, 3200, 3200, 1400, 1400],
        "Min load (t)": [1000, 1000, 1000, 500, 500],
        "Cost ($/h)": [940, 940, 940, 580, 580],
        "Pace": [1.1, 1.1, 1.1, 1, 1],
        "Starting port": ["West"] * 5,
        "Available from": [datetime(2027, 2, 1, hour) for hour in (0, 4, 8, 2, 6)],
        "Notes": ["Cost is for an hour of travel", "At pace 1.1, journeys take a tenth longer"],
    },
    "Outages": {
        "Train": ["L2"],
        "From": [datetime(2027, 2, 9, 6)],
        "To": [datetime(2027, 2, 10, 6)],
        "Notes": ["It does not leave in this period"],
    },
}
DATES = ("Due", "From", "To", "Arrives", "Available from")


def write(sheets: Sheets, path: Path) -> None:
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "jaxce"
    for title, columns in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "B2"
        sheet.row_dimensions[1].height = 32
        for at, (heading, values) in enumerate(columns.items(), 1):
            is_figure = "(" in heading or any(type(value) in (int, float) for value in values)
            side = "right" if is_figure else "left"
            top = sheet.cell(1, at, heading)
            top.font, top.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", "1F4E79")
            top.alignment = Alignment(side, "center", wrap_text=True, indent=1)
            for row, value in enumerate(values, 2):
                cell = sheet.cell(row, at, value)
                cell.alignment = Alignment(side, indent=1)
                if heading in DATES:
                    cell.number_format = "yyyy-mm-dd hh:mm"
                elif heading in ("Open", "Closed"):
                    cell.number_format = "@"  # or 6-18 would become a date
            longest = max(len(str(value or "")) for value in values)
            sheet.column_dimensions[top.column_letter].width = max(longest, 10) + 4
    book.save(path)


if __name__ == "__main__":
    write(NETWORK, FOLDER / "network.xlsx")
    write(SHIPS, FOLDER / "ships.xlsx")
