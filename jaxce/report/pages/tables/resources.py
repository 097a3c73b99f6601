"""The tables of what each site and each train does."""

from collections import Counter, defaultdict

from jaxce.report.pages.tables import Cell, Row, Times, by_product, filled, name, train_cells
from jaxce.report.words import forecast, text, usage
from jaxce.report.words.running import loads
from jaxce.report.words.ships.stock import left_in_stores
from jaxce.result import Result
from jaxce.values import derived
from jaxce.values.cargo import Product


def sites(result: Result) -> list[Row]:
    uses, times, weighed = usage.site_use(result), Times(result), usage.is_weighed(result)
    limit, ports = usage.bottleneck_site(result), len(derived.ports_of(result.problem))
    any_room, any_pause = any(x.for_room for x in uses), any(x.paused for x in uses)
    rows: list[Row] = []
    for at, site in enumerate(uses):
        met = "on time" if site.due is not None and site.calls else ""
        rows.append(
            {
                "Site": name(site.name, "marked" if at == limit else ""),
                "Number": str(at - ports + 1) if at >= ports else "",
                "Bays": str(site.bays),
                "Loads": f"{site.calls:,}",
                "Tonnes": text.roughly(site.tonnes) if weighed else "",
                "Utilisation": Cell(share=site.utilisation),
                "Working": times.length(site.working),
                "Queueing": times.length(site.queueing),
                "Waiting for room": times.length(site.for_room, any_room and at < ports),
                "Paused by closures": times.length(site.paused, any_pause),
                "Longest wait": times.length(site.longest_wait),
                "Last load delivered": times.moment(site.delivered),
                "Due": times.moment(site.due),
                "Late by": Cell(times.length(site.lateness), "late") if site.lateness else met,
            }
        )
    return filled(result, rows)


def flows(result: Result) -> list[Row]:
    """What each silo sends to each port; nothing if there is one port, and no products."""
    silos, ports = result.problem.silo_names, derived.port_names(result.problem)
    if len(ports) == 1 and not any(trip.product for trip in result.timetable):
        return []
    trips, weighed = Counter((x.silo, x.port) for x in result.timetable), usage.is_weighed(result)
    tonnes: dict[tuple[int, int], dict[Product, float]] = defaultdict(lambda: defaultdict(float))
    for trip, counted in zip(result.timetable, usage.tonnes_counted(result), strict=True):
        tonnes[trip.silo, trip.port][trip.product] += counted
    rows: list[Row] = [
        {
            "Silo": name(silos[silo - 1]),
            "Port": name(ports[port - 1]),
            "Loads": f"{count:,}",
            "Tonnes": text.roughly(sum(tonnes[silo, port].values())) if weighed else "",
            "By product": by_product(tonnes[silo, port]),
        }
        for (silo, port), count in sorted(trips.items())
    ]
    return filled(result, rows)


def left_over(result: Result) -> list[Row]:
    """What stays in each port's store, and at each silo. A site that is emptied has no row."""
    problem = result.problem
    at_silos: list[dict[Product, float]] = [{} for _ in problem.silos]
    too_little = [0.0] * len(problem.silos)
    for pile in loads.remainders(result):
        at_silos[pile.silo][pile.product] = pile.left
        too_little[pile.silo] += pile.left if pile.is_too_little else 0

    def row(site: str, left: dict[Product, float], scraps: float = 0) -> Row:
        return {
            "Site": name(site),
            "Tonnes left": text.roughly(sum(left.values())),
            "Too little for min_load": text.roughly(scraps) if scraps else "",
            "By product": by_product(left),
        }

    stores = zip(derived.port_names(problem), left_in_stores(result), strict=True)
    rows = [
        row(port, {product: float(tonnes) for product, tonnes in stock.items()})
        for port, stock in stores
        if stock and result.ships
    ]
    silos = zip(problem.silo_names, at_silos, too_little, strict=True)
    rows += [row(silo, left, scraps) for silo, left, scraps in silos if any(left.values())]
    return filled(result, rows)


def trains(result: Result) -> list[Row]:
    problem, uses, weighed = result.problem, usage.train_use(result), usage.is_weighed(result)
    times, cells, mixed = Times(result), train_cells(result), len(derived.kinds_of(problem)) > 1
    any_room, any_pause = any(x.for_room for x in uses), any(x.paused for x in uses)
    rows: list[Row] = [
        {
            "Train": cells[use.train],
            "Kind": name(use.kind if mixed else ""),
            "Trips": f"{use.trips:,}",
            "Tonnes": text.roughly(use.tonnes) if weighed else "",
            "Utilisation": Cell(share=use.utilisation),
            "Travelling": times.length(use.travelling),
            "Loading, unloading": times.length(use.working),
            "Queueing": times.length(use.queueing),
            "Waiting for room": times.length(use.for_room, any_room),
            "Paused by closures": times.length(use.paused, any_pause),
            "Available": times.moment(use.available),
            "Finishes": times.moment(use.finished),
        }
        for use in uses
    ]
    return filled(result, rows)


def chances(result: Result) -> list[Row]:
    """Each due date's chance under delays, the least first."""
    problem, on_time = result.problem, result.forecast.on_time if result.forecast else {}
    dues = {own: silo.due for own, silo in zip(problem.silo_names, problem.silos, strict=True)}
    times = Times(result)
    rows: list[Row] = [
        {
            "Silo": name(silo),
            "Due": times.moment(dues.get(silo)),
            "Chance of meeting it": Cell(forecast.chance(share), "late" if share < 0.5 else ""),
        }
        for silo, share in sorted(on_time.items(), key=lambda pair: pair[1])
    ]
    return filled(result, rows)
