"""A linear programme that is written a table at a time, and what its prices prove.

Every column has an upper limit. So any prices give a valid bound: pay for each row's limit, and
take as much as may be of each column that then costs less than nothing (Neumaier and Shcherbina,
"Safe bounds in linear and mixed-integer linear programming", 2004).
"""

from typing import Any, NamedTuple

import numpy as np

NO_ROW = -1  # in place of a row, where a column has no entry
_MARGIN = 1e-10  # far above the rounding of any entry, and of any sum here


class Answer(NamedTuple):
    bound: float  # that no choice of columns can beat, however inexact the solver was
    amounts: np.ndarray  # [columns]
    used: np.ndarray  # [rows]
    prices: np.ndarray  # [rows]


class Blocks:
    """Minimise a cost, with each row at most its limit and each column from 0 up to its own.

    Rows and columns are named by their numbers, which come in tables of any shape.
    """

    def __init__(self) -> None:
        self._limits: list[np.ndarray] = []
        self._costs: list[np.ndarray] = []
        self._most: list[np.ndarray] = []
        self._entries: list[list[np.ndarray]] = []

    def rows(self, limits: Any) -> np.ndarray:
        """Add one for each of `limits`, but `NO_ROW` for those that are infinite."""
        limits = np.asarray(limits, float)
        is_limited, numbers = np.isfinite(limits), np.full(limits.shape, NO_ROW)
        numbers[is_limited] = sum(map(len, self._limits)) + np.arange(is_limited.sum())
        self._limits.append(limits[is_limited])
        return numbers

    def columns(self, costs: Any, most: Any) -> np.ndarray:
        costs, most = np.broadcast_arrays(np.asarray(costs, float), np.asarray(most, float))
        numbers = sum(map(len, self._costs)) + np.arange(costs.size).reshape(costs.shape)
        self._costs.append(costs.ravel())
        self._most.append(most.ravel())
        return numbers

    def enter(self, rows: np.ndarray, columns: np.ndarray, values: Any) -> None:
        """The three are broadcast together. Entries in one place add up."""
        rows, columns, values = np.broadcast_arrays(rows, columns, np.asarray(values, float))
        is_entry = (rows != NO_ROW) & (values != 0)
        self._entries.append([values[is_entry], rows[is_entry], columns[is_entry]])

    def carry(self, rows: np.ndarray, most: Any) -> np.ndarray:
        """Let what is unused of each of `rows` [..., intervals] pass to the next, up to `most`."""
        carried = self.columns(np.zeros(rows[..., 1:].shape), most)
        self.enter(rows[..., :-1], carried, 1)
        self.enter(rows[..., 1:], carried, -1)
        return carried

    @property
    def limits(self) -> np.ndarray:
        """[rows]"""
        return np.concatenate(self._limits)

    def solve(self, seconds: float) -> Answer | None:
        """None if the solver finds no best choice in time."""
        from scipy import optimize, sparse

        limits, costs, most = map(np.concatenate, (self._limits, self._costs, self._most))
        values, *places = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csc_array((values, places), shape=(len(limits), len(costs)))
        if seconds <= 0:
            return None
        unit = costs[costs > 0].mean() if costs.any() else 1.0
        found = optimize.linprog(
            costs / unit,
            matrix,
            limits,
            bounds=np.stack([np.zeros_like(most), most], axis=1),
            method="highs-ds",
            # Presolving takes twice as long as solving.
            options={"time_limit": seconds, "presolve": False},
        )
        if not found.success:
            return None
        prices = np.maximum(-found.ineqlin.marginals, 0) * unit
        return Answer(
            proven(costs, most, matrix, limits, prices), found.x, matrix @ found.x, prices
        )


def proven(
    costs: np.ndarray, most: np.ndarray, matrix: Any, limits: np.ndarray, prices: np.ndarray
) -> float:
    """What any `prices` [rows] prove, rounded down. No price or cost is negative."""
    net = costs + prices @ matrix - _MARGIN * (costs + prices @ abs(matrix))
    rent = prices @ (limits + _MARGIN * abs(limits))
    return float(np.minimum(net, 0) @ most * (1 + _MARGIN) - rent)
