"""Improve the best plan by holding a train so that one which waited behind it goes first."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

from jaxce.model.replay import Replay, Row, plan_in
from jaxce.search.effort import replay_effort
from jaxce.search.holding.turns import (
    ARRIVALS,
    TripKey,
    Turn,
    imposing,
    keyed,
    place_in_queue,
    site_of,
)
from jaxce.search.incumbent import Incumbent
from jaxce.search.run import Run

_OVERTAKEN = 2  # the most places that one move gains in a queue
_HOLDS_FOR_A_TURN = 3


def improve(run: Run[Incumbent], work: float) -> None:
    """Until no move gains, or so much `work` is done."""
    best, clock = run.best, run.clock
    each, until = replay_effort(len(best.rows)), clock.spent + work
    tried = set[Turn]()
    neighbours = _neighbours(best, tried)
    while clock.spent + each <= until and clock.remaining() > each:
        if not (replay := next(neighbours, None)):
            return
        clock.spent += each
        run.evaluations += 1
        if best.consider(replay):
            run.record()
            neighbours = _neighbours(best, tried)
        run.report()


def _neighbours(best: Incumbent, tried: set[Turn]) -> Iterator[Replay]:
    """The turns that were `tried` on an earlier plan come last, and it is added to."""
    rows, plan = best.rows, plan_in(best.fresh_rows, best.ticks.size)
    held = [at for at, trip in enumerate(plan) if trip.not_before]
    if held:  # a plan that was given may have no need of its holds
        yield best.follow(best.plan)
    for turn in sorted(_turns(best), key=lambda turn: turn in tried):
        tried.add(turn)
        yield from islice(imposing(best, plan, rows, [turn]), _HOLDS_FOR_A_TURN)
    for at in held:
        yield best.follow([*plan[:at], plan[at]._replace(not_before=0.0), *plan[at + 1 :]])


def _turns(best: Incumbent) -> list[Turn]:
    """Those that spare a trip a wait: the most pressed trains first, and their longest waits."""
    network, rows, found = best.ticks.network, keyed(best.rows), []
    pressed_until = _pressed_until(best)
    for arrival in ARRIVALS:
        queues = defaultdict[int, list[TripKey]](list)
        for key in sorted(rows, key=lambda key: place_in_queue(network, rows[key], arrival)):
            row = rows[key]
            queue = queues[site_of(network, row, arrival)]
            if wait := _wait(row, arrival):
                is_pressed = row["depart"] <= pressed_until[row["train"]]
                for behind in queue[-_OVERTAKEN:]:
                    if behind[0] != row["train"]:
                        found.append((not is_pressed, -wait, Turn(key, behind, arrival)))
            queue.append(key)
    return [turn for _, _, turn in sorted(found)]


def _wait(row: Row, arrival: str) -> int:
    """For other trains. With ships, a load also waits for those before it to be unloaded."""
    if arrival == "arrive_silo":
        return row["load_start"] - row["arrive_silo"]
    return (
        row["unload_start"]
        - row["arrive_port"]
        + max(row.get("in_store", 0) - row["unload_end"], 0)
    )


def _pressed_until(best: Incumbent) -> dict[int, int]:
    """When each train leaves on the last of its trips that is late or ends the plan, or else -1."""
    dues, span = best.ticks.network.due, max(row["unload_end"] for row in best.rows)
    found = defaultdict[int, int](lambda: -1)
    for row in best.rows:
        if row["unload_end"] == span or (
            dues is not None and row["unload_end"] > dues[row["pile"]]
        ):
            found[row["train"]] = row["depart"]
    return found
