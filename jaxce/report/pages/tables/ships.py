"""The table of ships, with the silos that fill each."""

from collections.abc import Sequence

from jaxce.files.store.cargoes import OPENING_STOCK, Cargo, cargoes
from jaxce.report.pages.tables import Cell, Row, Times, filled, lines, name
from jaxce.report.words import forecast, text
from jaxce.report.words.ships import stays
from jaxce.result import Result
from jaxce.values.derived import port_names


def ships(result: Result) -> list[Row]:
    """In order of arrival."""
    problem, times, causes = result.problem, Times(result), stays.causes(result)
    ports, filled_from, silos = port_names(problem), cargoes(result), problem.silo_names
    rows: list[Row] = []
    for call in sorted(result.ships, key=lambda call: problem.ships[call.ship - 1].arrives):
        rows.append(
            {
                "Ship": name(call.name),
                "Port": name(ports[call.port - 1] if len(ports) > 1 else ""),
                "Arrives": times.moment(problem.ships[call.ship - 1].arrives),
                "Loading starts": times.moment(call.load_start),
                "Sails": times.moment(call.sails),
                "Due": times.moment(call.due),
                "Late by": Cell(times.length(call.late), "late") if call.late else "on time",
                "Why": name(causes.get(call.ship)),
                "Demurrage": text.money(call.demurrage) if call.demurrage else "",
                "Filled from (t)": _sources(silos, filled_from[call.ship - 1]),
            }
        )
    return filled(result, rows)


def _sources(silos: Sequence[str], cargo: Cargo) -> Cell:
    """A line for each product, as in "APW: Opening stock (4,000), Hill (29,000)"."""
    found = []
    for product, sources in cargo.items():
        lots = ", ".join(
            f"{silos[silo - 1] if silo else OPENING_STOCK} ({text.roughly(float(tonnes))})"
            for silo, tonnes in sources.items()
        )
        found.append(lots if product is None else f"{product}: {lots}")
    return lines(found, "text wide")


def chances(result: Result) -> list[Row]:
    """What delays do to each ship, the least likely to sail on time first."""
    times, rows = Times(result), list[Row]()
    outlooks = result.forecast.ships if result.forecast else ()
    is_priced = any(outlook.demurrage for outlook in outlooks) or bool(result.demurrage)
    for outlook in sorted(outlooks, key=lambda outlook: (outlook.on_time, -outlook.demurrage)):
        call, look = result.ships[outlook.ship - 1], "late" if outlook.on_time < 0.5 else ""
        rows.append(
            {
                "Ship": name(call.name),
                "Due": times.moment(call.due),
                "Chance of sailing on time": Cell(forecast.chance(outlook.on_time), look),
                "Planned demurrage": text.money(call.demurrage) if is_priced else "",
                "Mean with delays": text.money(outlook.demurrage) if is_priced else "",
            }
        )
    return filled(result, rows)
