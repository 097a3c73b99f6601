"""Hold each train for as long as it would only have waited at its silo.

It then arrives as its loading begins, so nothing that follows is changed. It arrives sooner only
where it would otherwise lose its turn, or be caught at its port by an outage.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from jaxce.engine.plain import first_open
from jaxce.model.replay import Row
from jaxce.model.step import Network
from jaxce.model.ticks import NetworkTicks
from jaxce.validation import exact

_WRITTEN = Fraction(1, 10**6)  # a float holds any time that is a multiple of this


def just_in_time(ticks: NetworkTicks, rows: list[Row], kept: int) -> list[Row]:
    """The `rows` of a replay with their new holds, apart from the first few, which are `kept`."""
    network, rows = ticks.network, [dict(row) for row in rows]
    opens, in_service = first_open(network.silos.calendar), first_open(network.outages)
    for row in rows:
        row["load_begins"] = min(opens(row["pile"], row["load_start"]), row["load_end"])
    at_silos, at_port = _SiloTurns(network), dict[int, Row]()

    def latest_departure(row: Row) -> int:
        journey = row["arrive_silo"] - row["depart"]
        depart = at_silos.latest_arrival(row) - journey
        # In a cycle, trains that reach the port together are served in the order that they left.
        if network.earlier_first is not None and (behind := at_port.get(row["arrive_port"])):
            depart = min(depart, behind["depart"] - (row["train"] > behind["train"]))
        if in_service(row["train"], depart) > depart:
            depart = last_time(
                row["depart"], depart, lambda x: in_service(row["train"], x) <= depart
            )
        return writable(depart, ticks.size, math.floor)

    # From the last to be served, since a train must not arrive after any that follows it.
    first = "arrive_silo" if network.earlier_first is None else "depart"
    for at in sorted(range(len(rows)), key=lambda at: (rows[at][first], rows[at]["train"]))[::-1]:
        row = rows[at]
        if at >= kept and (hold := latest_departure(row) - row["depart"]) > 0:
            row["not_before"] = row["depart"] = row["depart"] + hold
            row["arrive_silo"] += hold
        at_silos.add(row)
        at_port[row["arrive_port"]] = row
    return rows[kept:]


class _SiloTurns:
    """At each silo, the trips that are the first to arrive of those that have been added."""

    def __init__(self, network: Network) -> None:
        self.silo = list(range(len(network.stock)))
        if network.first_pile is not None:
            self.silo = network.first_pile.tolist()
        self.full = network.capacity[network.kind].tolist()
        self.has_like_bays = has_like_bays(network.silos.work).tolist()
        self.firsts = defaultdict[int, list[Row]](list)

    def add(self, row: Row) -> None:
        firsts = self.firsts[self.silo[row["pile"]]]
        if firsts and firsts[0]["arrive_silo"] > row["arrive_silo"]:
            firsts.clear()
        firsts.append(row)

    def latest_arrival(self, row: Row) -> int:
        """For a trip that is served before all those."""
        behind = self.firsts[self.silo[row["pile"]]]
        if not behind or behind[0]["arrive_silo"] > row["load_begins"]:
            return row["load_begins"]
        wins_tie = all(row["train"] <= other["train"] for other in behind)
        keeps_turn = wins_tie or self._load_side_by_side([row, *behind], behind[0]["arrive_silo"])
        return behind[0]["arrive_silo"] - (not keeps_turn)

    def _load_side_by_side(self, rows: list[Row], time: int) -> bool:
        """Whether they all begin at this `time`, so that it cannot matter which is first."""
        return self.has_like_bays[rows[0]["pile"]] and all(
            row["load_begins"] == time < row["load_end"]
            and row["tonnes"] == self.full[row["train"]]
            for row in rows
        )


def has_like_bays(work: np.ndarray) -> np.ndarray:
    """[sites], given the `work` [kinds, bays, sites]."""
    return (work == work[:, :1]).all(axis=(0, 1))


def writable(time: int, tick: Fraction, rounded: Callable[[Fraction], int]) -> int:
    """A hold that a result can state exactly: `time` itself, unless the grid is very fine."""
    if exact(float(time * tick)) == time * tick:
        return time
    stride = (_WRITTEN / tick).numerator
    return rounded(Fraction(time, stride)) * stride


def last_time(low: int, high: int, holds: Callable[[int], bool]) -> int:
    """The last time for which something `holds`, as it does at `low` and does not at `high`."""
    while high - low > 1:  # `bisect` takes no range of over 63 bits
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
