"""Read a table of ports."""

from collections.abc import Collection
from dataclasses import replace

from jaxce.errors import InputError, warn
from jaxce.files.cells.sizes import odd_rate, odd_unload
from jaxce.files.cells.times import Times
from jaxce.files.tables.book import Book
from jaxce.files.tables.layout import Field, Layout
from jaxce.files.tables.records import products
from jaxce.files.tables.records.found import Found, in_row, plain_rows
from jaxce.files.tables.records.silos import NEEDS_TONNES, SITE_FIELDS, TARGET
from jaxce.files.tables.rows import MAX_ROWS
from jaxce.keys import NETWORK_LIMITS
from jaxce.problem import Port

PORTS = Layout(
    "port",
    (
        Field("name", "name", "name,port name,port,ports,terminal,dump,site name,site", "location"),
        Field(
            "unload",
            "duration",
            "unload,unload time,unloading time,unloading,time to unload,discharge,discharge time,"
            "tip time,tipping,tipping time,dump time",
        ),
        Field(
            "rate",
            "rate",
            "rate,rates,unload rate,unloading rate,discharge rate,tipping rate,receival rate",
            "throughput",
        ),
        *SITE_FIELDS,
    ),
    required=(("unload", "rate"),),
    if_missing="fill it in, with 0 for a depot",
)
_FOR_SHIPS = (
    Field(
        "ship_rate",
        "rate",
        "ship rate,ship loading rate,ship load rate,ship loading,shiploader,shiploader rate,"
        "vessel rate,vessel loading rate,vessel loading",
        "ship,loading rate,load rate,outload rate,outloading rate",
    ),
    Field(
        "storage",
        "tonnes",
        "storage,storage capacity,store,store capacity,storage limit,max stock,maximum stock",
        "capacity",
    ),
    products.PRODUCT,
    Field(
        "stock",
        "tonnes",
        "stock,opening stock,starting stock,initial stock,in store,in stock,stock on hand,on hand",
        "tonnes,tons",
    ),
)
_BY_PRODUCT = r"\bstock\b", "give the stock in the columns Product and Stock, with a row for each"
_NEEDS_SHIPS = r"\b(?:ship|storage|stock)", "it is read only if the problem has ships"


def read_ports(book: Book, times: Times, has_ships: bool, has_targets: bool) -> Found:
    layout = replace(
        PORTS,
        fields=(*PORTS.fields, *(_FOR_SHIPS if has_ships else ()), *[TARGET] * has_targets),
        advice=(NEEDS_TONNES, _BY_PRODUCT if has_ships else _NEEDS_SHIPS),
    )
    table, most = book.table(layout, times), NETWORK_LIMITS["ports"]
    rows = plain_rows(table, MAX_ROWS if "product" in table.columns else most, is_checked=False)
    products.check_number_of_products(table, rows)
    if len(groups := products.by_name(table, rows)) > most:
        where = table.where(min(groups[most]))
        raise InputError(f"too many ports; the limit is {most}", source=where)
    ports, joins = [], [products.join(table, group, "stock") for group in groups]
    for joined in joins:
        with in_row(table, joined.row):
            ports.append(Port(**joined.fields))
    return Found.of(table, ports, joins)


def warn_of_odd_ports(ports: Found, capacities: Collection[float]) -> None:
    for port, row in zip(ports.values, ports.rows, strict=True):
        if detail := odd_rate(port, ports.table.times, capacities):
            warn(detail, ports.table.where(row, "rate"))
        if detail := odd_unload(port, ports.table.times):
            warn(detail, ports.table.where(row, "unload"))
