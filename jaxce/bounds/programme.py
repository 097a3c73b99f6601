"""The linear programme over flows of trips, which suggests the prices for `flow`."""

import time
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from jaxce.bounds.flow import Flows, Prices

Row = tuple[str | int, ...]
_SECONDS_PER_COLUMN = 5e-5  # to build and solve it; with less time, it is not worth beginning
_LEEWAY = 1e-6  # on a limit that is the optimum of another programme
_MANY_COLUMNS = 10_000  # beyond which an interior point is found sooner than the simplex ends


class Solution(NamedTuple):
    prices: Prices
    loads: np.ndarray  # [kinds, silos], the trips of the best flow
    weights: np.ndarray  # [targets], what a unit of mass is worth to each; empty without an `Aim`
    shortfall: float


class Aim(NamedTuple):
    """How to weigh the network's targets against its tonnes, in units of mass."""

    short: np.ndarray  # [targets], what each still wants
    gain: float = 1.0  # for each unit that is delivered
    penalty: float = 0.0  # for each unit of shortfall
    most: float | None = None  # the shortfall that is allowed


class Programme:
    """Minimise a cost over columns that are not negative, with each row at most its limit.

    A row whose name begins with one of `equal` must meet its limit.
    """

    def __init__(self, *equal: str) -> None:
        self.equal = equal
        self.rows: dict[Row, int] = defaultdict(lambda: len(self.rows))
        self.limits: dict[Row, float] = defaultdict(float)
        self.costs: list[float] = []
        self._cells: list[tuple[float, int, int]] = []

    def add(self, entries: dict[Row, float], cost: float = 0.0) -> int:
        """Add a column, and return its number."""
        self._cells += [(value, self.rows[row], len(self.costs)) for row, value in entries.items()]
        self.costs.append(cost)
        return len(self.costs) - 1

    def solve(self, seconds: float) -> tuple[np.ndarray, dict[Row, float]] | None:
        """Each column's value and each limit's price; None if there are none, or not in time."""
        found = self.outcome(seconds)
        if not found.success:
            return None
        limited = (row for row in self.rows if row[0] not in self.equal)
        prices = zip(limited, np.maximum(-found.ineqlin.marginals, 0), strict=True)
        return found.x, defaultdict(float, prices)

    def outcome(self, seconds: float, whole: np.ndarray | None = None, **options: float) -> Any:
        """SciPy's own result. `whole` [columns] marks those that must be integers."""
        from scipy import optimize, sparse

        values, *places = zip(*self._cells, strict=True)
        matrix = sparse.csr_array((values, places), shape=(len(self.rows), len(self.costs)))
        limits = np.array([self.limits[row] for row in self.rows])
        equal = np.array([row[0] in self.equal for row in self.rows])
        rows = matrix[~equal], limits[~equal], matrix[equal], limits[equal]
        options["time_limit"] = seconds
        method = "highs-ipm" if whole is None and len(self.costs) > _MANY_COLUMNS else "highs"
        return optimize.linprog(
            self.costs, *rows, method=method, integrality=whole, options=options
        )


def best_flow(
    flows: Flows, end: int, seconds: float, hire: float = 0.0, aim: Aim | None = None
) -> Solution | None:
    """The most tonnes by `end`, or else the least share of the time until then for all the work.

    Each train costs `hire` for all that time, even where there are trains to spare. The unit is the
    heaviest load for tonnes, and the whole objective otherwise. Targets count only with an `aim`.
    """
    tables = flows.outbound, flows.inbound, flows.load, flows.unload
    if sum(np.isfinite(table).sum() for table in tables) * _SECONDS_PER_COLUMN > seconds:
        return None
    deadline = time.monotonic() + seconds
    network, supply, scale = flows.network, flows.supply(end), float(max(end, 1))
    by_tonnes, heaviest = network.until is not None, float(network.capacity.max())
    # A train is standing at a port, then empty at a silo, full, and in at a port.
    programme = Programme("empty", "full", "in")
    for kind, home in zip(network.kind.tolist(), network.home.tolist(), strict=True):
        programme.limits["standing", kind, home] += 1

    def move(kind: int, ticks: float, before: Row, after: Row, uses: dict, gain: float = 0) -> int:
        entries = {("trains", kind): ticks / scale, before: 1, after: -1, **uses}
        return programme.add(entries, hire * ticks / scale - gain)

    def toward_target(side: str, site: int, mass: float) -> dict[Row, float]:
        target = int(getattr(network.targets, side)[site]) if aim else -1
        return {("target", target): -mass / heaviest} if target >= 0 else {}

    for kind, port, silo in np.argwhere(flows.outbound < np.inf).tolist():
        ticks = flows.outbound[kind, port, silo]
        move(kind, ticks, ("standing", kind, port), ("empty", kind, silo), {})
    for kind, silo, port in np.argwhere(flows.inbound < np.inf).tolist():
        move(kind, flows.inbound[kind, silo, port], ("full", kind, silo), ("in", kind, port), {})
    for kind, bay, port in np.argwhere(flows.unload < np.inf).tolist():
        ticks = flows.unload[kind, bay, port]
        uses: dict[Row, float] = {("ports", bay, port): ticks / scale}
        uses |= toward_target("of_port", port, float(network.capacity[kind]))
        move(kind, ticks, ("in", kind, port), ("standing", kind, port), uses)
    loadings, sign = [], 1 if by_tonnes else -1  # at most the stock, or at least
    for kind, bay, silo in np.argwhere((flows.load < np.inf) & (flows.stock > 0)).tolist():
        ticks, share = flows.load[kind, bay, silo], flows.takes[kind, silo] / flows.stock[silo]
        mass, first_pile = float(network.capacity[kind]) / max(share, 1), flows.first_pile[silo]
        uses = {("silos", bay, first_pile): ticks / scale, ("stock", silo): sign * min(share, 1)}
        uses |= toward_target("of_silo", silo, mass)
        programme.limits["stock", silo] = sign
        gain = by_tonnes * (aim.gain if aim else 1) * mass / heaviest
        loadings.append(
            (kind, silo, move(kind, ticks, ("empty", kind, silo), ("full", kind, silo), uses, gain))
        )
    on_hand: dict[Row, float] = {
        (name, *place): ticks / scale
        for name, table in zip(Prices._fields[:3], supply, strict=False)
        for place, ticks in np.ndenumerate(table)
    }
    if by_tonnes:
        programme.limits.update(on_hand)
    else:
        programme.add({row: -ticks for row, ticks in on_hand.items()}, 1.0)
    lacking = _add_targets(programme, aim, heaviest) if aim else []
    left = deadline - time.monotonic()
    if left <= 0 or not (solved := programme.solve(left)):
        return None

    amounts, by_row = solved
    trains, silos, ports, standing = (
        np.reshape([by_row[name, *place] for place in np.ndindex(table.shape)], table.shape)
        for name, table in zip(Prices._fields, supply, strict=True)
    )
    loads = np.zeros(flows.takes.shape)
    for kind, silo, column in loadings:
        loads[kind, silo] += amounts[column]
    unit = heaviest if by_tonnes else scale
    per_tick = unit / scale
    silos = silos[:, flows.first_pile]
    prices = Prices((trains + hire) * per_tick, silos * per_tick, ports * per_tick, standing * unit)
    weights = np.array([by_row["target", target] for target in range(len(lacking))])
    return Solution(prices, loads, weights, amounts[lacking].sum() * heaviest)


def _add_targets(programme: Programme, aim: Aim, unit: float) -> list[int]:
    """Returns the columns of what each target lacks."""
    columns, in_all = [], dict[Row, float]()
    if aim.most is not None:
        in_all["shortfall",] = 1
        programme.limits["shortfall",] = aim.most / unit * (1 + _LEEWAY) + _LEEWAY
    for target, short in enumerate(aim.short):
        programme.limits["target", target] = -short / unit
        columns.append(programme.add({("target", target): -1, **in_all}, aim.penalty))
    return columns
