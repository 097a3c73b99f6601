"""Join the rows that give the products of one silo, port or ship."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from jaxce.errors import InputError, some_of, warn
from jaxce.files.account import note
from jaxce.files.cells.labels import folded, look_alike
from jaxce.files.cells.numerals import shown
from jaxce.files.tables.further import tell_left_out
from jaxce.files.tables.layout import JOURNEYS, Field, base_key
from jaxce.files.tables.rows import Fields, Table
from jaxce.keys import MAX_PRODUCTS
from jaxce.validation import exact

_MOST_NAMED = 10

PRODUCT = Field(
    "product",
    "text",
    "product,product name,grade,commodity,grain,grain type,cargo type,material,ore type",
)


@dataclass
class Joined:
    """The rows of one silo, port or ship."""

    row: int  # the first
    fields: Fields
    product_rows: dict[str, int] = field(default_factory=dict)


def by_name(table: Table, rows: Mapping[int, Fields]) -> list[dict[int, Fields]]:
    """The rows in groups, one for each name. A product with no name is of the row above.

    The table's other rows were skipped as totals.
    """
    groups: dict[str | int, dict[int, Fields]] = {}
    above: str | int = ""
    spellings: dict[str, str] = {}
    owners: dict[int, str] = {}
    total = None  # a row with a name of its own, since the last one that was read
    for row in table.rows:
        if (fields := rows.get(row)) is None:
            if table.gives(row, ("name",)) and table.label(row) != above:
                total = row
            continue
        if continues(table, fields) and total is not None:
            tell_left_out(table.sheet, row, total, table.label(total))
            continue
        if continues(table, fields) and groups:
            groups[above][row], owners[row] = fields, str(above)
            continue
        total = None
        if "product" in table.columns:
            respell_name(table, row, fields, spellings)
        above = fields.get("name", row)
        group = groups.setdefault(above, {})
        if group and "product" not in table.columns:
            fix = f"rename one if they are two {table.layout.noun}s, or else make them one row"
            detail = f"{above!r} is also the name in row {min(group) + 1}; {fix}"
            hint = ", or tell them apart in a column headed Product" * table.layout.has("product")
            raise InputError(detail + hint, source=table.where(row, "name"))
        group[row] = fields
    note_owners(table, owners)
    return list(groups.values())


def respell_name(table: Table, row: int, fields: Fields, spellings: dict[str, str]) -> None:
    """Give a name the letter case and the spacing that it had in an earlier row."""
    if (typed := fields.get("name")) and (
        name := spellings.setdefault(folded(typed), typed)
    ) != typed:
        warn(f"{typed!r} was read as {name!r}; spell them alike", table.where(row, "name"))
        fields["name"] = name


def warn_of_twins(table: Table, joins: list[Joined], keys: tuple[str, ...]) -> None:
    """Question two names that are nearly the same, where all their `keys` are quite the same."""
    last: dict[str, Joined] = {}
    for joined in joins if "product" in table.columns and "name" in table.columns else ():
        traits = sorted((key, x) for key, x in joined.fields.items() if base_key(key) in keys)
        twin, last[repr(traits)] = last.get(repr(traits)), joined
        if twin and look_alike(name := joined.fields["name"], other := twin.fields["name"]):
            nouns = f"{table.layout.noun}s"
            fault = f"{name!r}, and {other!r} in row {twin.row + 1}, were read as two {nouns}"
            warn(f"{fault}; if they are one, spell them alike", table.where(joined.row, "name"))


def continues(table: Table, fields: Fields) -> bool:
    """Whether a row leaves out its name, as it would under a merged cell."""
    return "name" in table.columns and "name" not in fields and "product" in fields


def note_owners(table: Table, owners: Mapping[int, str]) -> None:
    """Say whose product each row with no name was taken for."""
    if rows := [f"{shown(name)} in row {row + 1}" for row, name in owners.items()]:
        detail = f"a product with no name beside it was read as of the {table.layout.noun} above"
        note(f"{detail}: {some_of(rows, _MOST_NAMED)}", table.sheet.source)


def join(table: Table, rows: Mapping[int, Fields], key: str, may_repeat: bool = False) -> Joined:
    """One set of fields, whose `key` has the tonnes by product. Other cells must not conflict.

    If a product `may_repeat`, its tonnes are added up.
    """
    joined, first_rows = Joined(min(rows), {}), dict[str, int]()
    amounts: dict[str, float] = {}
    for row, fields in rows.items():
        for other in [other for other in fields if other not in (key, "product")]:
            first_rows.setdefault(other, row)
            if joined.fields.setdefault(other, fields[other]) != fields[other]:
                raise _conflict(table, row, other, first_rows[other])
        for product, tonnes in _amounts(table, row, fields, key).items():
            if product in amounts and not may_repeat:
                what = repr(product) if product else f"the {key} with no product"
                fault = f"row {joined.product_rows[product] + 1} gives {what} too"
                fix = "make them one row, or correct the product"
                raise InputError(f"{fault}; {fix}", source=table.where(row, "product"))
            joined.product_rows.setdefault(product, row)
            earlier = amounts.get(product)
            amounts[product] = tonnes if earlier is None else float(exact(earlier) + exact(tonnes))
    if "" in amounts and len(amounts) > 1:
        where = table.where(joined.product_rows[""], "product")
        raise InputError("the product is missing; fill it in, as in the other rows", source=where)
    if amounts:
        joined.fields[key] = amounts.get("", amounts)
    for row in rows:
        table.check_row(row, joined.fields)
    _warn_of_blanks(table, rows, first_rows)
    return joined


def check_number_of_products(table: Table, rows: Mapping[int, Fields]) -> None:
    names = set()
    for row, fields in rows.items():
        names.add(fields.get("product"))
        if len(names - {None}) > MAX_PRODUCTS:
            detail = f"too many products; the limit is {MAX_PRODUCTS}"
            raise InputError(detail, source=table.where(row, "product"))


def _amounts(table: Table, row: int, fields: Fields, key: str) -> dict[str, float]:
    """A row's tonnes by product, which is "" if it names none."""
    amount, product = fields.get(key), fields.get("product", "")
    if amount is None and product:
        fix = "fill it in, or clear the product" if key in table.columns else "add that column"
        raise InputError(f"{product!r} has no {key}; {fix}", source=table.where(row, key))
    if isinstance(amount, dict) and product:
        detail = "this names products, and so does another cell of the row; keep one of the two"
        raise InputError(detail, source=table.where(row, key))
    if amount is not None and not isinstance(amount, dict) and amount < 0:
        raise InputError(f"{amount:g} is negative; write 0 or more", source=table.where(row, key))
    return amount if isinstance(amount, dict) else {} if amount is None else {product: amount}


def _conflict(table: Table, row: int, key: str, other_row: int) -> InputError:
    noun = table.layout.noun
    fault = f"this differs from row {other_row + 1}, which is of the same {noun}"
    fix = f"make the two alike or clear one, or if they are two {noun}s, give each its own name"
    return InputError(f"{fault}; {fix}", source=table.where(row, key))


def _warn_of_blanks(table: Table, rows: Mapping[int, Fields], first_rows: dict[str, int]) -> None:
    """In rows that each give their journeys, a blank may be meant for that product alone."""
    whole = [row for row in rows if any(base_key(key) in JOURNEYS for key in rows[row])]
    for row in whole if len(whole) > 1 else ():
        for key, first in first_rows.items():
            if key not in rows[row] and base_key(key) in (*JOURNEYS, "trains", "due"):
                fault = f"this is blank, but row {first + 1} gives it for all the silo's products"
                fix = "copy it here to confirm, or give this product a silo of its own"
                warn(f"{fault}; {fix}", table.where(row, key))
