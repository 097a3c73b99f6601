"""Read a table of outages."""

from jaxce.errors import InputError
from jaxce.files.cells.periods import check_once
from jaxce.files.cells.times import Times
from jaxce.files.tables.book import Book
from jaxce.files.tables.layout import Field, Layout
from jaxce.files.tables.lookup import TrainLookup
from jaxce.files.tables.records.found import Found, in_row, plain_rows
from jaxce.keys import MAX_OUTAGES
from jaxce.problem import Outage

TRAIN = Field(
    "train", "text", "train,train number,train no,train name,train id,loco,locomotive,truck,vehicle"
)
OUTAGES = Layout(
    "outage",
    (
        TRAIN,
        Field(
            "period",
            "periods",
            "period,outage,out of service,unavailable,out,date,dates,from:from,start:from,"
            "begins:from,to:to,until:to,end:to,ends:to,back:to",
        ),
    ),
    required=(("train",), ("period",)),
)


def read_outages(book: Book, times: Times, fleet: TrainLookup) -> Found:
    table = book.table(OUTAGES, times)
    outages, rows = [], []
    for row, fields in plain_rows(table, MAX_OUTAGES, may_be_empty=True).items():
        train = fleet.find(fields["train"], table.where(row, "train"))
        if not fields["period"]:
            raise InputError("there is no period; give one", source=table.where(row, "period"))
        with in_row(table, row):
            outages += [Outage(train=train, period=check_once(one)) for one in fields["period"]]
        rows += [row] * len(fields["period"])
    return Found(table, outages, rows)
