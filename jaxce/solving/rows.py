"""A plan as the rows that `evaluate` and `solve` take."""

from typing import Any

from jaxce.model.plan import Plan
from jaxce.problem import Problem
from jaxce.values import cargo

# Each trip's train, silo and port, from 1. Its product's name follows if the problem names
# products, and then its `not_before` if it is held.
Rows = list[tuple[Any, ...]]


def rows_of(problem: Problem, plan: Plan) -> Rows:
    piles, rows = cargo.piles(problem), Rows()
    for trip in plan:
        silo, product, _ = piles[trip.pile]
        row: tuple[Any, ...] = trip.train + 1, silo + 1, trip.port + 1
        if trip.not_before:
            row += product, trip.not_before
        elif product is not None:
            row += (product,)
        rows.append(row)
    return rows
