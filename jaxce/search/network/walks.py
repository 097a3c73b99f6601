"""A plan that strands no train, for networks with one-way routes.

An integer programme counts the legs that each kind of train travels. They are then joined into a
walk for each train, as in Hierholzer's method for Euler tours. Queues and hours are left aside.
"""

from collections import Counter, defaultdict

import numpy as np

from jaxce.bounds.flow import Flows
from jaxce.bounds.programme import Programme, Row
from jaxce.errors import InputError
from jaxce.model.plan import Plan, PlannedTrip

Stop = tuple[str, int, int]  # "port" or "silo", the kind of train, and the site
Journey = tuple[Stop, Stop]

_INFEASIBLE = 2  # SciPy's status
_SLIVER = 1e-5  # of a load; above the solver's tolerance


def walks(flows: Flows, in_any_order: bool, seconds: float) -> Plan | None:
    """Routes that clear every silo; None if there are none in time.

    Only if they work `in_any_order` of arrival is it sure that no train finds its silo empty.
    """
    network = flows.network
    trains = zip(network.kind.tolist(), network.home.tolist(), strict=True)
    homes: list[Stop] = [("port", kind, home) for kind, home in trains]
    if not flows.stock.any() or not (legs := _count_legs(flows, homes, in_any_order, seconds)):
        return None
    return [
        PlannedTrip(train, silo[2], port[2])
        for train, walk in enumerate(_join(legs, homes))
        for silo, port in zip(walk[1::2], walk[2::2], strict=True)
    ]


def _count_legs(
    flows: Flows, homes: list[Stop], in_any_order: bool, seconds: float
) -> Counter[Journey]:
    """A trace flows from the trains' homes to every loading, so that no loop is out of reach."""
    programme, largest = Programme("silo"), flows.takes.max(axis=0)
    loads, stock = flows.takes / largest, flows.stock / largest
    most = float(np.ceil(stock / loads.min(axis=0)).sum())
    sliver = np.maximum(1 / largest, _SLIVER) if in_any_order else 1 / largest
    kinds, unit = range(len(loads)), flows.longest_trip + 1
    columns: dict[Journey, int] = {}

    def add_leg(leg: Journey, ticks: float, uses: dict[Row, float]) -> None:
        (begin, end), room = leg, ("room", len(columns))
        columns[leg] = programme.add({begin: 1, end: -1, room: -most, **uses}, 0.1 + ticks / unit)
        programme.add({("trace", *begin): 1, ("trace", *end): -1, room: 1})

    for home in homes:
        programme.limits[home] += 1
        programme.limits["trace", *home] = most
    for kind, port, silo in np.argwhere(flows.outbound < np.inf).tolist():
        load, end = loads[kind, silo], ("silo", kind, silo)
        uses: dict[Row, float] = {("trace", *end): 1, ("least", silo): -load}
        uses |= {("most", each, silo): load for each in (kinds if in_any_order else [0])}
        uses |= {("calls", kind, silo): 1} if in_any_order else {}
        add_leg((("port", kind, port), end), flows.outbound[kind, port, silo], uses)
    for kind, silo, port in np.argwhere(flows.inbound < np.inf).tolist():
        add_leg((("silo", kind, silo), ("port", kind, port)), flows.inbound[kind, silo, port], {})
    whole = list(columns.values())
    for (kind, silo), load in np.ndenumerate(loads):
        programme.limits["least", silo] = -stock[silo]
        programme.limits["most", kind, silo] = stock[silo] + 1 - sliver[silo]
        if in_any_order:  # any kind that calls may come last, and must find something left
            whole.append(
                programme.add({("calls", kind, silo): -most, ("most", kind, silo): 1 - load})
            )

    found = programme.outcome(
        seconds, np.bincount(whole, minlength=len(programme.costs)), mip_rel_gap=0.2
    )
    if found.status == _INFEASIBLE and not in_any_order:
        raise InputError(
            "no plan was found: the routes leave the trains at ports from which they cannot "
            "reach the rest of the work; give the silos outbound times from more ports"
        )
    if found.x is None:
        return Counter()
    return +Counter({leg: round(found.x[column]) for leg, column in columns.items()})


def _join(legs: Counter[Journey], homes: list[Stop]) -> list[list[Stop]]:
    """Each train's places: first the one-way paths, and then each loop in the shortest walk."""
    onward: dict[Stop, list[Stop]] = defaultdict(list)
    surplus: Counter[Stop] = Counter()  # of departures over arrivals
    for begin, end in legs.elements():
        onward[begin].append(end)
        surplus.update({begin: 1, end: -1})
    loops: list[list[Stop]] = []

    def go_on(path: list[Stop]) -> None:
        place = onward[path[-1]].pop()
        if place in path:
            loops.append(path[path.index(place) :])
            del path[path.index(place) :]
        path.append(place)

    paths = [[home] for home in homes]
    for path in paths:
        if surplus[path[0]] > 0:
            while surplus[path[-1]] >= 0:
                go_on(path)
            surplus.update({path[0]: -1, path[-1]: 1})
    for place in list(onward):
        path = [place]
        while onward[path[-1]]:
            go_on(path)

    reached = [set(path) for path in paths]

    def splice(loop: list[Stop]) -> bool:
        meeting = [train for train, places in enumerate(reached) if not places.isdisjoint(loop)]
        if meeting:
            train = min(meeting, key=lambda train: len(paths[train]))
            turn = next(at for at, place in enumerate(loop) if place in reached[train])
            at = paths[train].index(loop[turn])
            paths[train][at:at] = loop[turn:] + loop[:turn]
            reached[train].update(loop)
        return bool(meeting)

    while len(left := [loop for loop in loops if not splice(loop)]) < len(loops):
        loops = left
    return paths
