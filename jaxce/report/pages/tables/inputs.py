"""The tables of what a problem says, so that a page can be checked without its config."""

from collections.abc import Mapping

from jaxce.problem import Port, Silo
from jaxce.report.pages.tables import Cell, Row, Times, filled, lines, name, train_cells
from jaxce.report.words import names, text
from jaxce.report.words.calls import site_names, sites_of
from jaxce.result import Result
from jaxce.values import derived

_MOST_CLOSURES = 5


def sites(result: Result) -> list[Row]:
    problem, times = result.problem, Times(result)
    every, ports = sites_of(problem), len(derived.ports_of(problem))
    any_hours = any(site.open for site in every)

    def row(at: int, called: str, site: Port | Silo) -> Row:
        silo = site if isinstance(site, Silo) else None
        rates = site.rate if isinstance(site.rate, tuple) else [site.rate] if site.rate else []
        closed = [times.period(period) for period in site.closed[:_MOST_CLOSURES]]
        if len(site.closed) > _MOST_CLOSURES:
            closed.append(f"and {len(site.closed) - _MOST_CLOSURES} more")
        return {
            "Number": Cell(str(at - ports + 1) if silo else "", "label"),
            "Site": name(called),
            "Outbound": _figures(silo.outbound) if silo else "",
            "Load or unload": text.plainly(site.work),
            f"Rate (t/{problem.time_unit})": lines(map(text.plainly, rates)),
            "Inbound": _figures(silo.inbound) if silo else "",
            "Admits": name(", ".join(silo.trains or ()) if silo else ""),
            "Open": lines(text.daily_hours(site).split(";") if any_hours else ()),
            "Closed": lines(closed),
        }

    return filled(result, [row(at, own, every[at]) for at, own in enumerate(site_names(problem))])


def stores(result: Result) -> list[Row]:
    """Nothing without ships."""
    problem = result.problem
    rows: list[Row] = [
        {
            "Port": name(called),
            "Storage (t)": text.exactly(port.storage) if port.storage else "",
            "Opening stock (t)": _figures(port.stock),
            f"Ship rate (t/{problem.time_unit})": _figures(port.ship_rate or {}),
        }
        for called, port in zip(derived.port_names(problem), derived.ports_of(problem), strict=True)
    ]
    return filled(result, rows) if problem.ships else []


def kinds(result: Result) -> list[Row]:
    """Nothing, if the trains are all alike and the number of them is all there is to say."""
    problem = result.problem
    ports, every = derived.port_names(problem), derived.kinds_of(problem)
    rows: list[Row] = [
        {
            "Kind": name(called),
            "Trains": str(kind.count),
            "Capacity (t)": text.exactly(kind.capacity) if kind.capacity else "",
            "Least load (t)": text.exactly(kind.min_load) if kind.min_load else "",
            "Pace": text.exactly(kind.pace),
            "Cost of an hour's travel": text.exactly(kind.cost) if kind.cost else "",
            "Starts at": name((kind.port or ports[0]) if len(ports) > 1 else ""),
        }
        for called, kind in zip(derived.kind_names(problem), every, strict=True)
    ]
    plain = len(every) == len(ports) == 1 and every[0].pace == 1 and not every[0].capacity
    return [] if plain else filled(result, rows)


def positions(result: Result) -> list[Row]:
    times, trains, say = Times(result), train_cells(result), names.wording(result.problem)
    rows: list[Row] = []
    for position in result.problem.positions:
        ends_then = position.is_under_way and not position.is_waiting
        when = f"{'until' if ends_then else 'from'} {times.moment(position.time)}"
        rows.append(
            {
                "Train": trains[int(position.train)],
                "At the start": name(f"{say(position.stage).capitalize()} {when}"),
                "Silo": name(position.silo),
                "Product": name(position.product),
                "Port": name(position.port),
            }
        )
    return filled(result, rows)


def outages(result: Result) -> list[Row]:
    times, trains = Times(result), train_cells(result)
    rows: list[Row] = [
        {"Train": trains[int(outage.train)], "Out of service": times.period(outage.period)}
        for outage in result.problem.outages
    ]
    return filled(result, rows)


def _figures(given: float | Mapping[str, float]) -> str | Cell:
    """One figure, or a line for each port or product."""
    if isinstance(given, Mapping):
        return lines(f"{called}: {text.plainly(figure)}" for called, figure in given.items())
    return text.plainly(given)
