"""The weights of a beam's guide, and the scales of time that they go with."""

from typing import NamedTuple

import numpy as np

from jaxce.engine.arrays import Array, as_float, namespace
from jaxce.model.cycle.step import Cycle


class Weights(NamedTuple):
    """What CE learns about a problem. The unit of time is about one unloading."""

    pull: Array  # [], the penalty for drifting from each silo's share of the trips
    gaps: Array  # [], the penalty for port time that is too short for an unloading
    softness: Array  # [], how far short of the limiting resource another one starts to count
    grain: Array  # [], arrivals this close count as the same
    penalties: Array  # [silos], the penalty for each trip that is still to make
    rush: Array  # [silos], how many times its share of the trips each gets until it is cleared


class Scales:
    """What stays the same throughout a pass, on NumPy or on JAX."""

    def __init__(self, cycle: Cycle, weights: Weights) -> None:
        xp = namespace(cycle.load)
        self.cycle, self.weights, self.trains = cycle, weights, len(cycle.available)
        away = cycle.outbound + cycle.load + cycle.inbound
        self.length = as_float(cycle.trips.sum())
        self.round_trips = as_float(away + cycle.unload)  # [silos], with no waiting
        self.shares = as_float(cycle.trips) / self.length  # [silos]
        self.mean_trip = (self.round_trips * self.shares).sum()
        # The time for each load when all bays are busy: at the port [], and at the silos [silos].
        self.slot = as_float(cycle.unload) / len(cycle.port_bays)
        self.service = as_float(cycle.load) / (1 + as_float(~cycle.last_bay).sum(axis=0))
        self.soonest = xp.where(cycle.trips > 0, away, cycle.never).min()  # to be back in
        self.unit = xp.maximum(self.slot, self.mean_trip / (4 * self.trains)) + np.float32(1e-3)

    def drift(self, later: Array) -> tuple[Array, Array]:
        """Each silo's share of the `later` trips, and the penalty for the squared drift from it."""
        made = (self.length - later) * self.weights.rush
        targets = namespace(made).maximum(self.length - made, 0) * self.shares
        return targets, self.weights.pull * self.unit / (targets + self.trains * self.shares + 1e-9)
