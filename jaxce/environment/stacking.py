"""Bring the tables of like problems to one shape, and stack them."""

from typing import Any

import jax
import numpy as np

from jaxce.engine.arrays import Array
from jaxce.environment.tables import Dues, Tables
from jaxce.errors import InputError


def stacked(all_tables: list[Tables]) -> Tables:
    all_tables = [jax.tree.map(np.asarray, tables) for tables in all_tables]
    first = _essentials(all_tables[0])
    for number, own in enumerate(map(_essentials, all_tables), 1):
        if unlike := [name for name in first if own[name] != first[name]]:
            fault = f"number {number} differs from the first in its {unlike[0]}"
            raise InputError(f"{fault}; stack only those that agree", ("environments",))
    for make_alike in _alike_in_bays, _alike_in_tallies, _alike_in_queues:
        all_tables = make_alike(all_tables)
    return jax.tree.map(lambda *parts: np.stack(parts), *all_tables)


def _essentials(tables: Tables) -> dict[str, Any]:
    """What no padding can make alike."""
    network, piles = tables.network, tables.piles
    kinds, ports, silos = network.outbound.shape
    calendars = network.silos.calendar, network.ports.calendar, network.outages
    return {
        "number of ships": len(network.stem.port) if network.stem else 0,
        "number of targets": len(network.targets.wanted) if network.targets else 0,
        "objective": network.objective,
        "use of hold": tables.latest_hold is None,
        "use of min_load": network.min_load is None,
        "number of ports": ports,
        "number of silos": len(piles.number) if piles else silos,
        "number of products": piles.number.shape[1] if piles else 0,
        "number of piles, each of which is one product at one silo": silos,
        "number of kinds": kinds,
        "number of trains": len(network.kind),
        "rule for ties, as only one is a cycle": network.earlier_first is None,
        "hours, closures or outages": jax.tree.map(np.shape, calendars),
    }


def _padded(table: Array, rows: int, fill: Array = None, axis: int = 0) -> Array:
    """With so many `rows`. Those that it gains hold `fill`, or else repeat its last."""
    widths = [(0, rows - size if at == axis else 0) for at, size in enumerate(table.shape)]
    if fill is None:
        return np.pad(table, widths, "edge")
    return np.pad(table, widths, constant_values=fill)


def _alike_in_bays(all_tables: list[Tables]) -> list[Tables]:
    """With bays that are never free, where another has more."""

    def widened(tables: Tables, name: str, free: str) -> Tables:
        bays = max(len(getattr(each.network, name).vacant) for each in all_tables)
        sites, never = getattr(tables.network, name), tables.network.never
        sites = sites._replace(
            work=_padded(sites.work, bays, axis=1), vacant=_padded(sites.vacant, bays, never)
        )
        times = _padded(getattr(tables.origin, free), bays, never)
        return tables._replace(
            network=tables.network._replace(**{name: sites}),
            origin=tables.origin._replace(**{free: times}),
        )

    return [
        widened(widened(tables, "silos", "silo_free"), "ports", "port_free")
        for tables in all_tables
    ]


def _alike_in_tallies(all_tables: list[Tables]) -> list[Tables]:
    """With dates that are never missed, and tonnes that are counted, where another needs them."""
    is_dated = any(tables.dues for tables in all_tables)
    is_tallied = any(tables.hauled is None for tables in all_tables)

    def widened(tables: Tables) -> Tables:
        network, dues = tables.network, tables.dues
        if is_dated and not dues:
            none = np.zeros_like(network.stock)
            dues = Dues(none + network.never, none.astype(np.float32))
        return tables._replace(dues=dues, hauled=None if is_tallied else tables.hauled)

    return list(map(widened, all_tables))


def _alike_in_queues(all_tables: list[Tables]) -> list[Tables]:
    """With bins, lines and places in which nothing is wanted, where another has more."""
    if not (stems := [tables.network.stem for tables in all_tables if tables.network.stem]):
        return all_tables
    bins, lines = max(len(x.wanted) for x in stems), max(len(x.line_ends) for x in stems)
    places = max(len(tables.queues.ship) for tables in all_tables if tables.queues)

    def widened(tables: Tables) -> Tables:
        stem, queues, stores = tables.network.stem, tables.queues, tables.origin.stores
        assert stem and queues and stores
        stem = stem._replace(
            wanted=_padded(stem.wanted, bins, 0),
            bin_ends=_padded(stem.bin_ends, bins),
            line_ends=_padded(stem.line_ends, lines),
            line_ship=_padded(stem.line_ship, lines),
        )
        stores = stores._replace(wanted=_padded(stores.wanted, bins, 0))
        return tables._replace(
            network=tables.network._replace(stem=stem),
            origin=tables.origin._replace(stores=stores),
            claims=tables.claims._replace(wanted=_padded(tables.claims.wanted, bins, 0)),
            queues=queues._replace(
                ship=_padded(queues.ship, places, -1), later=_padded(queues.later, places, 0)
            ),
        )

    return list(map(widened, all_tables))
