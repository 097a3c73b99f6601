"""The tables of a result's page, as the `table` macro of `templates/parts.html` takes them."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from jaxce.files.store.tables import origins
from jaxce.problem import Port, Silo
from jaxce.report.plots.style import colour
from jaxce.report.words import forecast, text, usage
from jaxce.report.words.calls import Calls, site_names, sites_of
from jaxce.result import Result
from jaxce.values import derived


class Cell(NamedTuple):
    """A cell that is more than a number."""

    words: str = ""
    look: str = ""  # classes of style.css
    colour: str = ""  # of a swatch
    share: float | None = None  # shown as a meter


Row = dict[str, str | Cell]  # by heading


def _filled(rows: Sequence[Row]) -> list[Row]:
    """Without the columns that are empty throughout."""
    used = {heading for row in rows for heading, cell in row.items() if cell not in ("", _name(""))}
    return [{heading: row[heading] for heading in row if heading in used} for row in rows]


def _name(name: str, look: str = "") -> Cell:
    return Cell(text.one_line(name), f"text {look}")


def _train(number: int) -> Cell:
    return Cell(str(number), "label", colour(number - 1))


def _when(result: Result, time: float | None) -> str:
    """A time in a table. A date has its year only where there could be doubt."""
    problem = result.problem
    if time is None:
        return ""
    if not problem.start:
        return text.in_column(problem, time)
    long = max(time, result.span) > 300 * float(derived.day_length(problem))
    return text.date_and_time(problem, time, full=long)


def sites(result: Result) -> list[Row]:
    problem, weighed, limit = (
        result.problem,
        usage.is_weighed(result),
        usage.bottleneck_site(result),
    )
    rows: list[Row] = []
    for at, site in enumerate(usage.site_use(result)):
        late = Cell(text.in_column(problem, site.lateness), "late")
        met = "on time" * (site.due is not None and site.calls > 0)
        rows.append(
            {
                "Site": _name(site.name, "marked" * (at == limit)),
                "Bays": str(site.bays),
                "Loads": f"{site.calls:,}",
                "Tonnes": text.roughly(site.tonnes) * weighed,
                "Utilisation": Cell(share=site.utilisation),
                "Working": text.in_column(problem, site.working),
                "Queueing": text.in_column(problem, site.queueing),
                "Longest wait": text.in_column(problem, site.longest_wait),
                "Last load delivered": _when(result, site.delivered),
                "Due": _when(result, site.due),
                "Late by": late if site.lateness else met,
            }
        )
    return _filled(rows)


def flows(result: Result) -> list[Row]:
    """What each silo sends to each port; nothing if there is one port."""
    silos, ports = result.problem.silo_names, derived.port_names(result.problem)
    loads, weighed = Counter((x.silo, x.port) for x in result.timetable), usage.is_weighed(result)
    tonnes: dict[tuple[int, int], float] = defaultdict(float)
    for trip, counted in zip(result.timetable, usage.tonnes_counted(result), strict=True):
        tonnes[trip.silo, trip.port] += counted
    rows: list[Row] = [
        {
            "Silo": _name(silos[silo - 1]),
            "Port": _name(ports[port - 1]),
            "Loads": f"{count:,}",
            "Tonnes": text.roughly(tonnes[silo, port]) * weighed,
        }
        for (silo, port), count in sorted(loads.items())
    ]
    return _filled(rows) if len(ports) > 1 else []


def trains(result: Result) -> list[Row]:
    problem, uses, weighed = result.problem, usage.train_use(result), usage.is_weighed(result)
    mixed, paused = len(derived.kinds_of(problem)) > 1, any(use.paused for use in uses)
    rows: list[Row] = [
        {
            "Train": _train(use.train),
            "Kind": _name(use.kind * mixed),
            "Trips": f"{use.trips:,}",
            "Tonnes": text.roughly(use.tonnes) * weighed,
            "Utilisation": Cell(share=use.utilisation),
            "Travelling": text.in_column(problem, use.travelling),
            "Loading, unloading": text.in_column(problem, use.working),
            "Queueing": text.in_column(problem, use.queueing),
            "Paused by closures": text.in_column(problem, use.paused) * paused,
            "Available": _when(result, ready),
            "Finishes": _when(result, use.finished),
        }
        for use, ready in zip(uses, derived.ready_times(problem), strict=True)
    ]
    return _filled(rows)


def timetable(result: Result, calls: Calls, most: int) -> list[Row]:
    """The first `most` trips. Work starts when the train has a bay and the site is open."""
    problem, rows = result.problem, list[Row]()
    silos, ports = problem.silo_names, derived.port_names(problem)
    begins = calls.begin.reshape(2, -1).T.tolist()
    for trip, origin, begin in zip(result.timetable[:most], origins(result), begins, strict=False):
        waited = usage.queueing(trip)
        rows.append(
            {
                "Trip": str(trip.trip),
                "Train": _train(trip.train),
                "From": _name(ports[origin - 1] * (len(ports) > 1)),
                "Silo": _name(text.one_line(silos[trip.silo - 1], 60)),
                "To": _name(ports[trip.port - 1] * (len(ports) > 1)),
                "Leaves port": _when(result, trip.depart),
                "Reaches silo": _when(result, trip.arrive_silo),
                "Loading starts": _when(result, begin[0]),
                "Loading ends": _when(result, trip.load_end),
                "Reaches port": _when(result, trip.arrive_port),
                "Unloading starts": _when(result, begin[1]),
                "Unloading ends": _when(result, trip.unload_end),
                "Queueing": text.in_column(problem, waited) if waited else "",
                "Tonnes": "" if trip.tonnes is None else text.roughly(trip.tonnes),
                "Counted": Cell("No: too late", "late") if trip.after_until else "",
            }
        )
    return _filled(rows)


def rosters(result: Result, trips: Sequence[Row]) -> dict[int, list[Row]]:
    """Each train's rows of the timetable, `trips`, with only what its driver needs."""
    left_out = {"Train", "Loading starts", "Unloading starts", "Queueing"}
    found = defaultdict(list)
    for trip, row in zip(result.timetable, trips, strict=False):
        found[trip.train].append({key: cell for key, cell in row.items() if key not in left_out})
    return found


def site_inputs(result: Result) -> list[Row]:
    problem = result.problem
    sites, ports = sites_of(problem), len(derived.ports_of(problem))
    any_hours = any(site.open for site in sites)

    def row(at: int, name: str, site: Port | Silo) -> Row:
        silo = site if isinstance(site, Silo) else None
        rates = site.rate if isinstance(site.rate, tuple) else [site.rate] if site.rate else []
        closed = [_period(result, period) for period in site.closed[:5]]
        closed += [f"and {len(site.closed) - 5} more"] * (len(site.closed) > 5)
        return {
            "Number": Cell(str(at - ports + 1) if silo else "", "label"),
            "Site": _name(name),
            "Outbound": _journey(silo.outbound) if silo else "",
            "Load or unload": text.exactly(site.work),
            f"Rate (t/{problem.time_unit})": _lines(list(map(text.exactly, rates))),
            "Inbound": _journey(silo.inbound) if silo else "",
            "Admits": _lines(silo.trains or () if silo else ()),
            "Open": _lines(text.daily_hours(site).split(";") * any_hours),
            "Closed": _lines(closed),
        }

    return _filled([row(at, name, sites[at]) for at, name in enumerate(site_names(problem))])


def kind_inputs(result: Result) -> list[Row]:
    """Nothing, if the trains are all alike and the number of them is all there is to say."""
    problem = result.problem
    ports, kinds = derived.port_names(problem), derived.kinds_of(problem)
    rows: list[Row] = [
        {
            "Kind": _name(name),
            "Trains": str(kind.count),
            "Capacity (t)": text.exactly(kind.capacity) if kind.capacity else "",
            "Pace": text.exactly(kind.pace),
            "Starts at": _name((kind.port or ports[0]) * (len(ports) > 1)),
        }
        for name, kind in zip(derived.kind_names(problem), kinds, strict=True)
    ]
    plain = len(kinds) == len(ports) == 1 and kinds[0].pace == 1 and not kinds[0].capacity
    return [] if plain else _filled(rows)


def outages(result: Result) -> list[Row]:
    return [
        {"Train": _train(outage.train), "Out of service": _period(result, outage.period)}
        for outage in result.problem.outages
    ]


def _period(result: Result, period: str | Sequence[float]) -> str:
    return period if isinstance(period, str) else " to ".join(_when(result, x) for x in period)


def _lines(lines: Sequence[str]) -> str | Cell:
    return Cell("\n".join(map(text.one_line, lines)), "lines") if lines else ""


def _journey(times: float | Mapping[str, float]) -> str | Cell:
    if isinstance(times, Mapping):
        return _lines([f"{port}: {text.exactly(time)}" for port, time in times.items()])
    return text.exactly(times)


def chances(result: Result) -> list[Row]:
    """Each due date's chance under delays, the least first."""
    problem, on_time = result.problem, result.forecast.on_time if result.forecast else {}
    dues = {name: silo.due for name, silo in zip(problem.silo_names, problem.silos, strict=True)}
    return [
        {
            "Silo": _name(name),
            "Due": _when(result, dues.get(name)),
            "Chance of meeting it": Cell(forecast.chance(share), "late" * (share < 0.5)),
        }
        for name, share in sorted(on_time.items(), key=lambda pair: pair[1])
    ]
