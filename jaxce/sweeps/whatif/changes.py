"""The obvious changes to a problem, as texts for `--set`."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from jaxce.problem import Port, Problem, Silo
from jaxce.result import Result
from jaxce.validation import exact
from jaxce.values import cargo, derived
from jaxce.values.hours import DAYS, Routine, open_hours
from jaxce.values.parts import recurring_hours

BAY_SITES, HOURS_SITES = 3, 2  # how many of the busiest sites get each change
EXTRA_HOURS = 2  # at each end of a day
SHIP_PORTS = 2  # how many ports get more storage, and how many a faster ship loader
EXTRA_SHARE = Fraction(1, 4)  # of those


class Idea(NamedTuple):
    label: str
    set: tuple[str, ...]
    adds: bool = True  # whether it gives more capacity


class _Site(NamedTuple):
    name: str
    key: str
    site: Port | Silo


def most_ideas(problem: Problem) -> int:
    """How many `ideas` there can be, which is known before any plan is."""
    sites = _sites(problem)
    with_hours = sum(bool(recurring_hours(one.site)) for one in sites)
    of_sites = len(sites[:BAY_SITES]) + min(with_hours, HOURS_SITES)
    ports = range(len(derived.ports_of(problem)))
    return len([*_of_trains(problem, False), *_of_ships(problem, ports)]) + of_sites


def ideas(result: Result, spelt_out: bool = False) -> list[Idea]:
    """A train more and fewer of each kind; a bay more, and longer hours, at the busiest sites.

    With ships, there is more storage, and a faster ship loader, where they pay most demurrage.

    If `spelt_out`, a list that goes with a count is set too, so that the texts mean the same
    after any others.
    """
    problem, sites = result.problem, _busiest(result)
    short = [one for one in sites if one.site.bays < len(derived.fleet(problem))]
    shut = [one for one in sites if recurring_hours(one.site)]
    return [
        *_of_trains(problem, spelt_out),
        *(_a_bay(one, spelt_out) for one in short[:BAY_SITES]),
        *map(_longer_hours, shut[:HOURS_SITES]),
        *_of_ships(problem, _dearest_ports(result)),
    ]


def _dearest_ports(result: Result) -> list[int]:
    """From 0: by their ships' demurrage, then by their lateness, and then by their number."""

    def burden(port: int) -> tuple[float, ...]:
        ships = [ship for ship in result.ships if ship.port == port + 1]
        return sum(ship.demurrage for ship in ships), sum(ship.late for ship in ships), len(ships)

    return sorted(range(len(derived.ports_of(result.problem))), key=burden, reverse=True)


def _of_ships(problem: Problem, order: Sequence[int]) -> Iterator[Idea]:
    """For the first ports in this `order` that have ships, and a limit to lift."""
    ports, queues = derived.ports_of(problem), cargo.queues(problem)
    sites, more = _sites(problem)[len(problem.silos) :], f"{float(EXTRA_SHARE):.0%}"
    for at in [at for at in order if queues[at] and ports[at].storage][:SHIP_PORTS]:
        text = f"{sites[at].key}.storage={_raised(ports[at].storage)}"
        yield Idea(f"{more} more storage at {sites[at].name}", (text,))
    for at in [at for at in order if queues[at] and ports[at].ship_rate][:SHIP_PORTS]:
        # A ship without a `due` is due once it could have loaded, so a faster loader would move it.
        dues = [
            f"{_key('ships', cargo.ship_names(problem), ship.ship)}.due={_number(ship.due)}"
            for ship in queues[at]
            if problem.ships[ship.ship].due is None
        ]
        text = f"{sites[at].key}.ship_rate={_raised(ports[at].ship_rate)}"
        yield Idea(f"A {more} faster ship loader at {sites[at].name}", (text, *dues))


def _raised(limit: Any) -> str:
    return _number(exact(limit) * (1 + EXTRA_SHARE))


def _number(value: Fraction | float) -> str:
    return repr(float(value)).removesuffix(".0")


def _of_trains(problem: Problem, spelt_out: bool) -> Iterator[Idea]:
    kinds, names = derived.kinds_of(problem), derived.kind_names(problem)
    for at, kind in enumerate(kinds):
        train = f"{names[at]} {problem.words.train}" if kinds[1:] else problem.words.train
        yield Idea(f"One {train} more", _recounted(problem, at, kind.count + 1, spelt_out))
        if kind.count and derived.fleet(problem)[1:]:
            texts = _recounted(problem, at, kind.count - 1, spelt_out)
            yield Idea(f"One {train} fewer", texts, adds=False)


def smaller_fleet(problem: Problem, counts: Sequence[int], spelt_out: bool) -> Idea:
    """So many trains of each kind, which are to be as little late as they can."""
    texts: list[str] = []
    for at, (kind, count) in enumerate(zip(derived.kinds_of(problem), counts, strict=True)):
        if count != kind.count:
            texts += _recounted(problem, at, count, spelt_out)
    if problem.objective == "cost":  # the cheapest plan may be late where another would not be
        texts.append("objective=lateness")
    return Idea(f"A fleet of {' + '.join(map(str, counts))}", tuple(texts), adds=False)


def _recounted(problem: Problem, at: int, count: int, spelt_out: bool) -> tuple[str, ...]:
    kinds = derived.kinds_of(problem)
    key = _key("trains", derived.kind_names(problem), at) if kinds[1:] else "trains"
    times = _fitted(f"{key}.available", kinds[at].available, count) if spelt_out else ()
    return f"{key}.count={count}", *times, *_names(problem, key, kinds[at].names, count)


def _names(problem: Problem, key: str, names: Sequence[str], count: int) -> tuple[str, ...]:
    """The text that cuts a kind's own `names` to `count`, or adds one; none if it has none."""
    if not names:
        return ()
    taken = {
        name.casefold() for name in (*derived.train_names(problem), *derived.kind_names(problem))
    }
    spare = (f"Extra {number}" for number in range(1, len(taken) + 2))
    fitted = [*names, next(name for name in spare if name.casefold() not in taken)][:count]
    return (f"{key}.names={json.dumps(fitted, ensure_ascii=False)}",)


def _a_bay(one: _Site, spelt_out: bool) -> Idea:
    bays = one.site.bays + 1
    rates = _fitted(f"{one.key}.rate", one.site.rate, bays) if spelt_out else ()
    return Idea(f"One bay more at {one.name}", (f"{one.key}.bays={bays}", *rates))


def _fitted(key: str, values: Any, count: int) -> tuple[str, ...]:
    """The text that cuts a list to `count` or repeats its last value; none if it is no list."""
    if not isinstance(values, tuple):
        return ()
    fitted = [*values, *(values[-1:] or (0.0,))][:count]
    return (f"{key}=[{', '.join(map(_number, fitted))}]",)


def _longer_hours(one: _Site) -> Idea:
    """Earlier and later hours, or where `closed` would undo those, no closures that recur."""
    site = one.site
    if hours := open_hours(site.open, ()):
        longer = _in_words(_with_shorter_nights(hours))
        opened = site.replace(open=longer)
        if recurring_hours(opened) != recurring_hours(site):
            label = f"Open {EXTRA_HOURS} h earlier and later at {one.name}"
            return Idea(label, (f"{one.key}.open={longer or 'none'}",))
    dated = [period for period in site.closed if not isinstance(period, str)]
    return Idea(f"No regular closures at {one.name}", (f"{one.key}.closed={json.dumps(dated)}",))


def _with_shorter_nights(hours: Routine) -> Routine:
    """A break is kept: a gap that lies between two longer ones, within one day."""
    spans = hours.over(3 * hours.period).spans
    gaps = [(shuts, opens) for (_, shuts), (opens, _) in pairwise(spans)]
    extra = []
    for shuts, opens in (gap for gap in gaps if hours.period <= gap[0] < 2 * hours.period):
        longer = [(a, b) for a, b in gaps if b - a > opens - shuts]
        if not any(b <= shuts and opens <= c < b + 24 for (_, b), (c, _) in pairwise(longer)):
            more = min(EXTRA_HOURS, opens - shuts)
            extra += [(shuts, shuts + more), (opens - more, opens)]
    return Routine.of(hours.period, [*hours.spans, *extra])


def _in_words(hours: Routine) -> str | None:
    """The text of `open`; None for hours that never end."""
    if hours.length == hours.period:
        return None
    days: dict[str, list[str]] = defaultdict(list)
    for day in range(hours.period // 24):
        within = ((max(a - 24 * day, 0), min(b - 24 * day, 24)) for a, b in hours.spans)
        if spans := ", ".join(f"{_clock(a)}-{_clock(b)}" for a, b in within if a < b):
            days[spans].append(DAYS[day][:3].capitalize())
    weekly = hours.period > 24
    return "; ".join(f"{','.join(named)} " * weekly + spans for spans, named in days.items())


def _clock(hour: Any) -> str:
    minutes, seconds = divmod(math.ceil(3600 * hour), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def _sites(problem: Problem) -> list[_Site]:
    """The silos, and then the ports."""
    ports, names = derived.ports_of(problem), derived.port_names(problem)
    return [
        *(
            _Site(problem.silo_names[at], _key("silos", problem.silo_names, at), silo)
            for at, silo in enumerate(problem.silos)
        ),
        *(
            _Site(names[at], _key("ports", names, at), port)
            if ports[1:]
            else _Site(port.name or f"the {problem.words.port}", "port", port)
            for at, port in enumerate(ports)
        ),
    ]


def _busiest(result: Result) -> list[_Site]:
    """The sites in use, by the time that trains spend there for each bay."""
    sites, spent = _sites(result.problem), defaultdict[int, float](float)
    for trip in result.timetable:
        spent[trip.silo - 1] += trip.load_end - trip.arrive_silo
        spent[len(result.problem.silos) + trip.port - 1] += trip.unload_end - trip.arrive_port
    used = filter(spent.get, spent)
    return [sites[at] for at in sorted(used, key=lambda at: -spent[at] / sites[at].site.bays)]


def _key(section: str, names: Sequence[str], at: int) -> str:
    """By name, unless that could be misread in a key."""
    plain = re.fullmatch(r"[^\W\d]([\w -]{0,38}\w)?", names[at])
    is_unique = names.count(names[at]) == 1  # a vessel may call twice
    return f"{section}.{names[at] if plain and is_unique else at + 1}"
