"""The tables of a shift's tonnes: against each target, and by the hour."""

from jaxce.report.pages.tables import Cell, Row, Times, name
from jaxce.report.words import text
from jaxce.report.words.calls import site_names
from jaxce.report.words.running.targets import tally, targets
from jaxce.result import Result
from jaxce.values.derived import ports_of

_MOST_COLUMNS = 10


def against_targets(result: Result) -> list[Row]:
    return [
        {
            "Site": name(target.name),
            "Target": text.roughly(target.wanted),
            "Tonnes": text.roughly(target.tonnes),
            "Share of target": Cell(share=target.tonnes / target.wanted if target.wanted else 1),
            "Short by": Cell(text.roughly(target.short), "late") if target.short else "met",
        }
        for target in targets(result)
    ]


def by_the_hour(result: Result) -> list[Row]:
    """A column for each site with a target, and then for each port that receives anything."""
    (_, edges, tonnes), times = tally(result), Times(result)
    ports, called = len(ports_of(result.problem)), site_names(result.problem)
    sites = [target.site for target in targets(result)]
    sites += [at for at in range(ports) if at not in sites and ports > 1 and tonnes[at].any()]
    headings = {
        at: f"{'At' if at < ports else 'From'} {text.one_line(called[at])}"
        for at in sorted(sites[:_MOST_COLUMNS])
    }
    totals = tonnes[:ports].sum(axis=0)
    return [
        {
            "Up to": Cell(times.moment(ends), "label"),
            **{heading: text.roughly(tonnes[at, period]) for at, heading in headings.items()},
            "In all": text.roughly(totals[period]),
            "So far": text.roughly(totals[: period + 1].sum()),
        }
        for period, ends in enumerate(edges[1:].tolist())
    ]
