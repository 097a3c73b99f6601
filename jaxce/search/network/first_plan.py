"""A plan at once: one run in which each train takes the trip with the least wait and travel."""

import numpy as np

from jaxce.bounds.flow import Flows
from jaxce.engine.calendar import work_ends
from jaxce.model.step import STOP, WAIT, Call, State, trip_of
from jaxce.search.network import lanes


class LeastWait:
    """A `Dispatcher`. Without a `pull` towards the silos that are behind, it is the plain rule."""

    def __init__(self, flows: Flows, origin: State, pull: float = 1.0) -> None:
        self.flows, self.network, self.pull = flows, flows.network, pull
        lane = lanes.start(flows.network, origin)
        self.unclaimed, self.latest, self.booked = (x[..., 0].copy() for x in lane[1:4])
        self.stock, self.takes = (x.astype(float) for x in lanes.claims_of(flows.network))
        self.port_booked = np.zeros(flows.inbound.shape[2])
        self.patience, self.lightest = lanes.patience(self.network), self.takes.min(axis=0)
        self.unload = flows.unload.min(axis=1)  # [kinds, ports], in the fastest bay
        self.bay_time = 1 / (1 / (flows.unload + 1e-9)).sum(axis=1)  # with all bays at work
        self._look_onward()
        self.silos = np.arange(len(self.stock))
        # From the end of loading until the train is ready at each port [kinds, silos, ports].
        self.back = flows.inbound + flows.unload.min(axis=1)[:, None]
        dues = self.network.due
        self.pace = 1.0 if dues is None else ((dues.max() + 1) / (dues + 1)).astype(float) ** 2

    def __call__(self, call: Call) -> int:
        network, kind, takes = self.network, call.kind, self.takes[call.kind]
        if call.depart - call.arrive > self.patience:
            return WAIT
        out = self.flows.outbound[kind, call.port]
        arrive = call.depart + np.maximum(network.outbound[kind, call.port], 0)
        left = self.unclaimed.astype(float)
        safe = (left + self.lightest > takes) | (arrive > self.latest)
        bays = np.maximum(self.booked, arrive).argmin(axis=0)
        start = np.minimum(np.maximum(self.booked[bays, self.silos], arrive), network.never - 1)
        work = network.silos.work[kind, bays, self.silos]
        loaded = work_ends(network.silos.calendar, self.silos, start, work)
        ready = loaded.astype(float)[:, None] + self.back[kind]
        ready = np.maximum(ready, self.port_booked + self.unload[kind])
        again = self.port_costs(kind, ready)
        if network.until is not None:
            again[ready > network.until] = np.inf
        ports = again.argmin(axis=1)
        ready = ready[self.silos, ports]
        allowed = (out < np.inf) & (left > 0) & safe
        if network.until is not None:
            allowed &= ready <= network.until
        if not allowed.any():
            return STOP
        cost = self.silo_costs(call, (loaded - arrive - work).astype(float), left, ready)
        silo = int(np.where(allowed, cost, np.inf).argmin())
        self.unclaimed[silo] = max(0, self.unclaimed[silo] - int(takes[silo]))
        self.latest[silo] = max(self.latest[silo], arrive[silo])
        self.booked[bays[silo], silo] = loaded[silo]
        port = int(ports[silo])
        self.port_booked[port] = (
            max(self.port_booked[port], call.depart) + self.bay_time[kind, port]
        )
        if not self.unclaimed[silo]:
            self._look_onward()
        return trip_of(silo, port)

    def port_costs(self, kind: int, ready: np.ndarray) -> np.ndarray:
        """[silos, ports], given when the train would be `ready` at each port after each silo."""
        return ready + self.onward[kind]

    def silo_costs(
        self, call: Call, wait: np.ndarray, left: np.ndarray, ready: np.ndarray
    ) -> np.ndarray:
        """[silos], given each one's `wait`, its unclaimed stock, and when the trip would end."""
        if self.network.until is not None:
            return ready
        behind = self.pull * self.pace * left / np.maximum(self.stock, 1)
        return wait - self.flows.longest_trip * behind

    def _look_onward(self) -> None:
        """A port counts the journey on from it, and most of all one that leads nowhere."""
        onward = np.where(self.unclaimed > 0, self.flows.outbound, np.inf).min(axis=2)
        self.onward = np.minimum(onward, float(self.network.never))  # [kinds, ports]
