"""What each port has in store, as trains unload and ships load."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from jaxce.result import Result
from jaxce.validation import exact
from jaxce.values import cargo
from jaxce.values.cargo import Product


class Levels(NamedTuple):
    """The corners of a line for each product. A time is given twice, in case the stock jumps."""

    times: np.ndarray  # [corners]
    tonnes: dict[Product, np.ndarray]  # each [corners], for the products that the port handles


def levels(result: Result, port: int) -> Levels:
    """At a port (from 1). Stock changes evenly, and a ship takes all its products at once."""
    problem = result.problem
    # Each is a beginning, an end, and the tonnes that come in between them.
    moves: dict[Product, list[tuple[float, float, float]]] = defaultdict(list)
    for trip in result.timetable:
        if trip.port == port:
            moves[trip.product].append((trip.unload_begins, trip.unload_end, trip.tonnes or 0))
    for ship in cargo.queues(problem)[port - 1]:
        call = result.ships[ship.ship]
        for product, tonnes in ship.cargo.items():
            moves[product].append((call.load_start, call.sails, -float(tonnes)))
    edges = [time for each in moves.values() for move in each for time in move[:2]]
    times, opening = np.unique([0, end_of_work(result), *edges]), cargo.stocks(problem)[port - 1]
    lines = {
        product: np.maximum(0, float(opening[product]) + _moved(times, moves[product]))
        for product in cargo.products(problem) or [None]
        if opening[product] or moves[product]
    }
    return Levels(np.repeat(times, 2), lines)


def end_of_work(result: Result) -> float:
    """When the last train has unloaded and the last ship has sailed."""
    return max([result.span, *(call.sails for call in result.ships)])


def _moved(times: np.ndarray, moves: list[tuple[float, float, float]]) -> np.ndarray:
    """[2 * times]: the net tonnes that have come, just before and just after each time."""
    begin, end, tonnes = np.reshape(moves, (-1, 3)).T
    first, last = np.searchsorted(times, begin), np.searchsorted(times, end)
    at_once = begin == end
    rate = np.where(at_once, 0, tonnes) / np.where(at_once, 1, end - begin)
    rates = (np.bincount(first, rate, len(times)) - np.bincount(last, rate, len(times))).cumsum()
    flowed = np.concatenate([[0], rates[:-1] * np.diff(times)])
    jumped = np.bincount(first, np.where(at_once, tonnes, 0), len(times))
    return np.column_stack([flowed, jumped]).ravel().cumsum()


def left_in_stores(result: Result) -> list[Counter[Product]]:
    """By port, what stays in its store once the last ship has sailed."""
    held = cargo.stocks(result.problem)
    for trip in result.timetable:
        held[trip.port - 1].update({trip.product: exact(trip.tonnes or 0)})
    for queue in cargo.queues(result.problem):
        for ship in queue:
            held[ship.port].subtract(ship.cargo)
    return [+stock for stock in held]
