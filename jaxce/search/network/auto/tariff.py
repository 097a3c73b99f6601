"""What each choice costs, by the prices of the flow programme: the tables of the dispatch rule.

A trip's cost is the time that it wastes beside the cheapest way to move as much. Costs only rank
choices; no answer or bound rests on them.
"""

from typing import NamedTuple

import numpy as np

from jaxce.bounds.flow import Flows, Prices, cover_costs
from jaxce.bounds.programme import Solution
from jaxce.engine.arrays import Array
from jaxce.model import mask
from jaxce.search.network.auto.premiums import Premiums

BARRED = np.float32(1e20)  # the cost of what is not allowed
CELLS = 128  # of a table over the last loads of a silo's stock
_LAST_LOADS = 6


class Tariff(NamedTuple):
    """Costs are in ticks of an average train."""

    out: Array  # [kinds, ports, silos], of the best trip by way of each silo
    back: Array  # [kinds, silos, ports], of each port beyond the best
    regret: Array  # [kinds, silos, CELLS], for spoiling how the last loads fit the stock
    misfit: Array  # [silos, CELLS], of clearing so much in whole loads, beyond its `worth`
    per_cell: Array  # [silos], cells for a unit of stock
    worth: Array  # [silos], the cost of moving a unit of stock
    aim: Array  # [silos], the stock that the best flow moves
    surplus: Array  # [silos], the rest
    loads: Array  # [silos], the trips that it takes
    tail: Array  # [kinds, silos], ticks from the end of loading to that of unloading
    prices: Prices
    mass: Array  # [], the gain for a unit of mass that is delivered; 0 unless tonnes count
    unit: Array  # [], a typical wait
    premiums: Premiums | None = None  # of any targets; their prices are in `out` and `back`


def to_tariff(flows: Flows, flow: Solution | None, end: float, owed: Array = None) -> Tariff:
    """For plans that last about until `end`. Without a `flow`, only the trains' time counts.

    `owed` [targets] is what any targets lack.
    """
    network, by_tonnes = flows.network, flows.network.until is not None
    counts = np.bincount(network.kind, minlength=len(flows.load))
    prices = flow.prices if flow else flows.fleet_prices()
    scale = (prices.trains @ counts + prices.silos.sum() + prices.ports.sum()) / counts.sum()
    prices = Prices(*(table / scale for table in prices))
    stock, takes = (table.astype(float) for table in mask.stocks(network))
    capacity = network.capacity.astype(float)[:, None]

    out, back = flows.leg_costs(prices)
    costs = out.min(axis=1) + back.min(axis=2)
    possible = np.isfinite(costs)
    typical = max(np.median(costs[possible]), 1e-3)
    if network.targets:
        premium = flow.weights / scale if flow else 0 * owed
        at_silos, at_ports = (np.append(premium, 0)[rows] for rows in network.targets[1:])
        out, back = out - capacity[..., None] * at_silos, back - capacity[..., None] * at_ports
    best_back = back.min(axis=2)
    costs = out.min(axis=1) + best_back
    mass = (1 / scale if flow else typical / capacity.mean()) * by_tonnes
    costs = costs - mass * capacity
    worth = np.where(possible.any(axis=0), (costs / takes).min(axis=0), 0)
    if by_tonnes:  # only a stock that runs out has a worth, and that is a gain
        worth = np.minimum(worth, 0) * (network.takes[0] > 0) * bool(flow)
    out = out + (best_back - mass * capacity - worth * takes)[:, None]
    back = back - np.where(np.isfinite(best_back), best_back, 0)[..., None]

    if flow:
        loads, aim = flow.loads.sum(axis=0), np.minimum(stock, (flow.loads * takes).sum(axis=0))
    else:
        mean_take = (takes * possible).sum(axis=0) / np.maximum(possible.sum(axis=0), 1) + 1e-9
        even_share = counts.sum() * end / typical / len(stock) if by_tonnes else np.inf
        loads = np.minimum(stock / mean_take, even_share)
        aim = loads * mean_take
    tail = (flows.inbound + flows.unload.min(axis=1)[:, None]).min(axis=2)
    unit = end * counts.sum() / max(loads.sum(), 1) / 8 + 1e-3
    fit = _fitting(flows, costs, worth, mass)

    def narrow(*tables: Array) -> list[np.ndarray]:
        return [np.asarray(np.clip(table, -BARRED, BARRED), np.float32) for table in tables]

    tables = narrow(out, back, *fit, worth, aim, stock - aim, loads, tail)
    premiums = network.targets and Premiums.of(flows, premium, owed, unit)
    return Tariff._make([*tables, Prices(*narrow(*prices)), *narrow(mass, unit), premiums])


def _fitting(
    flows: Flows, costs: np.ndarray, worth: np.ndarray, mass: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `regret`, `misfit` and `per_cell` of a tariff."""
    whole = mask.stocks(flows.network)[1]
    takes, cells = whole.astype(float), np.arange(CELLS)
    size = np.maximum(np.gcd.reduce(whole).astype(float), _LAST_LOADS * takes.max(axis=0) / CELLS)
    steps = np.maximum(np.rint(takes / size), 1).astype(int)  # [kinds, silos]
    spare = np.maximum(steps[..., None] - cells, 0) * size[:, None]  # the room left in the train
    if flows.network.until is not None:
        return spare * (mass + worth[:, None]).clip(0), np.zeros((len(size), CELLS)), 1 / size
    priced = np.minimum(costs + worth * (steps * size - takes), BARRED)
    misfit = cover_costs(priced, steps, CELLS).T - (worth * size)[:, None] * cells
    misfit *= np.isfinite(costs).any(axis=0)[:, None]
    misfit[:, -1] = misfit[:, CELLS // 2 :].mean(axis=1)  # stands for any larger stock
    after = np.take_along_axis(misfit[None], np.maximum(cells - steps[..., None], 0), axis=2)
    regret = after + spare * worth[:, None] - misfit
    regret[..., -1] = 0
    return regret, misfit, 1 / size
