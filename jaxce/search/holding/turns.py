"""Hold trains so that they reach a silo or a port in a given order."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from jaxce.engine.plain import worker
from jaxce.model.plan import Plan, PlannedTrip
from jaxce.model.replay import Replay, Row
from jaxce.model.step import Network
from jaxce.search.holding.waits import last_time, writable
from jaxce.search.incumbent import Incumbent

# A train, and how many trips it has made before. Unlike a row's place, this survives any hold.
TripKey = tuple[int, int]
ARRIVALS = "arrive_silo", "arrive_port"


class Turn(NamedTuple):
    """One trip is to be served `ahead` of another."""

    ahead: TripKey
    behind: TripKey
    arrival: str  # which of the `ARRIVALS`


def keys_of(trains: Iterable[int]) -> list[TripKey]:
    """Given the train of each trip."""
    made, keys = Counter[int](), []
    for train in trains:
        keys.append((train, made[train]))
        made[train] += 1
    return keys


def keyed(rows: Sequence[Row]) -> dict[TripKey, Row]:
    return dict(zip(keys_of(row["train"] for row in rows), rows, strict=True))


def site_of(network: Network, row: Row, arrival: str) -> int:
    if arrival == "arrive_port":
        return row["port"]
    return row["pile"] if network.first_pile is None else int(network.first_pile[row["pile"]])


def place_in_queue(network: Network, row: Row, arrival: str) -> tuple[int, int, int]:
    """A site serves the least first."""
    return row[arrival], 0 if network.earlier_first is None else row["depart"], row["train"]


def imposing(
    best: Incumbent, plan: Plan, rows: Sequence[Row], turns: Sequence[Turn]
) -> Iterator[Replay]:
    """From a `plan` that has these `rows`, hold one more train at a time until all keep the turns.

    A hold also delays the trains behind, so there may be no end to this. It stops once it comes to
    a trip that has left, or to the end of the grid.
    """
    network, tick, kept = best.ticks.network, best.ticks.size, best.begun.rows
    keys = keys_of([*(row["train"] for row in kept), *(trip.train for trip in plan)])
    trips: dict[TripKey, PlannedTrip] = dict(zip(keys[len(kept) :], plan, strict=True))
    while True:
        found = keyed(rows)
        broken = next((turn for turn in turns if not _is_kept(network, found, turn)), None)
        if broken is None or broken.behind not in trips:
            return
        ahead, behind = found[broken.ahead], found[broken.behind]
        # It first tries to arrive at the same time, which is enough if it loses the tie.
        arrive = max(ahead[broken.arrival], behind[broken.arrival] + 1)
        hold = writable(_departure_for(network, behind, broken.arrival, arrive), tick, math.ceil)
        trips[broken.behind] = trips[broken.behind]._replace(not_before=float(hold * tick))
        run = best.follow(list(trips.values()))
        if run.state.span[0] >= network.never - 1:
            return
        yield run
        rows = run.rows


def _is_kept(network: Network, rows: dict[TripKey, Row], turn: Turn) -> bool:
    ahead, behind = (place_in_queue(network, rows[key], turn.arrival) for key in turn[:2])
    return ahead <= behind


def _departure_for(network: Network, row: Row, arrival: str, time: int) -> int:
    """The first that makes a trip's `arrival` no sooner than `time`, if it meets no queue."""
    journey = row["arrive_silo"] - row["depart"]
    if arrival == "arrive_silo":
        return time - journey
    work = network.silos.work[network.kind[row["train"]], row["silo_bay"], row["pile"]]
    loaded = worker(network.silos.calendar, int(work), row["pile"])
    end = time - (row["arrive_port"] - row["load_end"])
    return last_time(row["arrive_silo"], end, lambda begin: loaded(begin) < end) + 1 - journey
