"""What the ships still want, laid out as each port's queue, for whoever chooses the trips.

The step only needs to know which ship a load holds back. A chooser must also see the ships behind
that one. These are views of the model's `Stem`, `Stores` and `Claims`, and bind no train.
"""

from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array, as_float, column, namespace
from jaxce.model import ship_ticks
from jaxce.model.ships import Stem, Stores
from jaxce.model.ticks import NetworkTicks
from jaxce.problem import Problem
from jaxce.values import cargo, derived


class Queues(NamedTuple):
    """A *place* is a ship's place in its port's queue. Masses are in the network's units."""

    ship: Array  # [places, ports], as the `Stem` lists them; -1 beyond the end of a queue
    bin: Array  # [products, ports]
    later: Array  # [places, products, ports], what the ships behind each place want of the trains
    product: Array  # [piles], from 0
    place: Array  # [ships], in the config's order
    port: Array  # [ships], likewise
    opening: Array  # [ports], the tonnes in store at time 0
    storage: Array  # [ports], in tonnes; infinite where there is no limit


def queues_of(problem: Problem, ticks: NetworkTicks) -> Queues | None:
    if not (stem := ticks.network.stem):
        return None
    names, ports = cargo.products(problem), derived.ports_of(problem)
    product = [names.index(pile.product) if pile.product else 0 for pile in cargo.piles(problem)]
    bins = np.zeros((max(len(names), 1), len(ports)), np.int32)
    np.maximum.at(bins, product, stem.bin)
    places = np.arange(np.diff(stem.first_ship).max())
    ship = stem.first_ship[:-1] + places[:, None]

    by_ship = np.zeros((len(stem.port) + 1, len(stem.wanted)), stem.wanted.dtype)
    line_bin = np.searchsorted(stem.bin_ends, stem.line_ends)
    by_ship[stem.line_ship, line_bin] = np.diff(stem.line_ends, prepend=0)
    from_each_on = by_ship[::-1].cumsum(axis=0, dtype=by_ship.dtype)[::-1]
    behind = np.minimum(ship + 1, len(stem.port))

    listed = np.argsort([berthing.ship for berthing in ship_ticks.in_order(problem)])
    return Queues(
        ship=np.where(ship < stem.first_ship[1:], ship, -1).astype(np.int32),
        bin=bins,
        later=from_each_on[behind[:, None], bins],
        product=np.array(product, np.int32),
        place=(listed - stem.first_ship[stem.port[listed]]).astype(np.int32),
        port=stem.port[listed],
        opening=np.array([stock.total() for stock in cargo.stocks(problem)], np.float32),
        storage=np.array([port.storage or np.inf for port in ports], np.float32),
    )


def lacking(queues: Queues, wanted: Array) -> Array:
    """[places, products, ports, *batch]: what must yet come before the ship in each place can load.

    That includes what the ships ahead of it lack. `wanted` is [bins, *batch].
    """
    return namespace(wanted).maximum(wanted[queues.bin] - column(queues.later, wanted[0]), 0)


def in_store(queues: Queues, stem: Stem, stores: Stores, now: Array) -> Array:
    """[ports], in one run: the mass that trains have brought, less what ships have loaded `now`."""
    xp, ship = namespace(now), queues.ship
    has_cargo = (ship >= 0) & (lacking(queues, stores.wanted).sum(axis=1) == 0)
    elapsed, loading = as_float(now - stores.starts[ship]), as_float(stem.loading[ship])
    share = xp.where(elapsed >= loading, 1, xp.maximum(elapsed, 0) / xp.maximum(loading, 1))
    loaded = xp.where(has_cargo, share * xp.diff(stem.cargo_edges)[ship], 0)
    return stores.level - stem.level - loaded.sum(axis=0)
