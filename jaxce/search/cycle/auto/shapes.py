"""Sizes rounded up, so that one compilation serves many problems. This needs no JAX."""

from typing import Any

import numpy as np

from jaxce.engine.calendar import Calendar, Pauses
from jaxce.model.cycle.objectives import Model


def padded_length(model: Model) -> int:
    """The room for a sequence: a power of two, and the same for any usual length."""
    return max(2048, 1 << (int(model.cycle.trips.sum()) - 1).bit_length())


def with_spare_silos(model: Model) -> Model:
    """More silos, which need no trips, up to one of four counts in each doubling from 8 on."""
    cycle, silos = model.cycle, len(model.cycle.trips)
    spare = -silos % 2 ** max(0, silos.bit_length() - 3)

    def wider(table: Any, mode: Any = "edge") -> Any:
        if isinstance(table, Pauses):
            return Pauses(*map(wider, table))
        if table is None or not table.ndim:
            return table
        return np.pad(table, [(0, 0)] * (table.ndim - 1) + [(0, spare)], mode)

    calendar = cycle.silo_calendar and Calendar(*map(wider, cycle.silo_calendar))
    zeros = {
        x: wider(getattr(cycle, x), "constant") for x in ("outbound", "load", "inbound", "trips")
    }
    cycle = cycle._replace(last_bay=wider(cycle.last_bay), silo_calendar=calendar, **zeros)
    return model._replace(cycle=cycle)


def shape_of(model: Model) -> Any:
    """What is equal for models that share their kernels."""

    def shapes(part: Any) -> Any:
        return tuple(map(shapes, part)) if isinstance(part, tuple) else getattr(part, "shape", None)

    return shapes(with_spare_silos(model)), list(model.shifts), padded_length(model)
