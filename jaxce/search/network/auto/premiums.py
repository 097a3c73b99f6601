"""What a load toward a target is worth to the dispatch rule, as a run goes on.

The flow programme gives each target a premium, at which a trip for it is just as good as any other.
That alone would leave it to chance. So the premium rises while the target is behind its pace, or is
losing the stock that it needs to other ports. It falls while it is ahead, and goes once it is met.
"""

from typing import NamedTuple

import numpy as np

from jaxce.bounds.flow import Flows
from jaxce.engine.arrays import Array, as_float, column, namespace, total
from jaxce.model import mask

_URGENCY = 8  # typical waits: what a load gains when its target needs twice its pace
_LAST_TRIP = 10  # typical waits before the end, by which a target's last load should leave
_TIGHTEST = 0.9  # the share of its supply beyond which a target is always in danger


class Premiums(NamedTuple):
    """Costs are in ticks of an average train, as in the tariff."""

    price: Array  # [targets], of a unit of mass
    pace: Array  # [targets], the mass that each needs in a tick, to be met just in time
    feeds: Array  # [silos, targets], the mass that a unit of each stock could bring each
    share: Array  # [targets], of that supply, which each needs at the outset
    until: Array  # []
    unit: Array  # [], a typical wait
    load: Array  # [], the largest

    @classmethod
    def of(cls, flows: Flows, price: Array, owed: Array, unit: float) -> "Premiums":
        """`owed` [targets] is what each lacks at the outset."""
        network, rows = flows.network, np.arange(len(owed))
        assert network.targets
        (stock, takes), load = mask.stocks(network), network.capacity.max()
        leads_to = np.isfinite(flows.inbound).any(axis=0)  # [silos, ports]
        serves = leads_to @ (network.targets.of_port[:, None] == rows)
        serves |= network.targets.of_silo[:, None] == rows
        feeds = serves * (load / takes.max(axis=0))[:, None]
        supply, time = stock @ feeds + 1, max(network.until - network.available.min(), 1)
        share, pace = np.minimum(owed / supply, _TIGHTEST), np.clip(owed, 1, supply) / time
        tables = price, pace, feeds, share, network.until, unit, load
        return cls(*(np.asarray(table, np.float32) for table in tables))

    def changes(self, owed: Array, unclaimed: Array, now: Array) -> tuple[Array, Array]:
        """[targets, lanes]: what a unit of mass costs just now, beyond the tariff.

        The first is for choosing a silo. The second, for choosing a port, also minds the stock,
        which going to those silos more often would not spare.
        """
        xp, owed, price = namespace(now), as_float(owed), column(self.price, now)
        supply, at_first = self._supply(unclaimed), column(self.share, now)
        for_time = xp.minimum(owed, supply) / self._at_pace(now, _LAST_TRIP) - 1
        for_stock = (owed / (supply + 1) - at_first) / (1 - at_first)

        def change(haste: Array) -> Array:
            worth = xp.maximum(price + self._urgency * xp.minimum(haste, 2), 0)
            return price - xp.where(owed > 0, worth, 0)

        return change(for_time), change(xp.maximum(for_time, for_stock))

    def cost(self, short: Array, unclaimed: Array, now: Array) -> Array:
        """[lanes]: of what the targets are still `short` of, for a forecast."""
        xp = namespace(now)
        short, at_pace = xp.maximum(as_float(short), 0), self._at_pace(now, 0)
        lost = xp.maximum(short - self._supply(unclaimed), 0)
        behind = xp.maximum(short - lost - at_pace, 0)
        hurry = behind * xp.minimum(behind / at_pace / 2, 2)
        return total(column(self.price, now) * short + self._urgency * (hurry + 2 * lost))

    @property
    def _urgency(self) -> Array:
        return _URGENCY * self.unit / self.load

    def _at_pace(self, now: Array, spare: float) -> Array:
        """[targets, lanes]: what each would yet get at its pace, less `spare` typical waits."""
        left = namespace(now).maximum(self.until - as_float(now) - spare * self.unit, 0)
        return column(self.pace, now) * (left + self.unit)

    def _supply(self, unclaimed: Array) -> Array:
        return total(self.feeds[..., None] * as_float(unclaimed)[:, None])
