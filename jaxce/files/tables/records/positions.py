"""Read a table of where the trains are at time 0."""

from collections.abc import Sequence
from dataclasses import replace

from jaxce.files.cells.labels import read_stage
from jaxce.files.cells.times import Times
from jaxce.files.tables.book import Book
from jaxce.files.tables.layout import Field, Layout
from jaxce.files.tables.lookup import Lookup, TrainLookup
from jaxce.files.tables.records.found import Found, in_row, plain_rows
from jaxce.files.tables.records.outages import TRAIN
from jaxce.files.tables.records.products import PRODUCT
from jaxce.keys import MAX_TRAINS
from jaxce.values.parts import Position

POSITIONS = Layout(
    "position",
    (
        TRAIN,
        Field("stage", "text", "stage,status,state,activity,doing"),
        Field("time", "moment", "when,eta,until,date,time:time"),
        Field("silo", "text", "silo,silo name,site"),
        Field("port", "text", "port,port name,terminal,destination"),
        PRODUCT,
        Field("tonnes", "tonnes", "tonnes,tonnes aboard,aboard,on board,tons,load"),
        Field("bay", "count", "bay,bay number,bay no"),
    ),
    required=(("train",), ("stage",)),
)


def read_positions(
    book: Book, times: Times, fleet: TrainLookup, silos: Sequence[str], ports: Sequence[str]
) -> Found:
    table = book.table(POSITIONS, replace(times, allows_past=True))
    sites = Lookup("silo", silos), Lookup("port", ports)
    positions = {}
    for row, fields in plain_rows(table, MAX_TRAINS, may_be_empty=True).items():
        fields["train"] = fleet.find(fields["train"], table.where(row, "train"))
        for known in sites:
            if typed := fields.get(known.noun):
                fields[known.noun] = known.names[
                    known.find(typed, table.where(row, known.noun)) - 1
                ]
        with in_row(table, row):
            positions[row] = Position(**{**fields, "stage": read_stage(fields["stage"])})
    return Found(table, list(positions.values()), list(positions))
