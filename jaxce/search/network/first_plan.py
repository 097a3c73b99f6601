"""A plan at once: one run in which each train takes the trip with the least wait and travel."""

import numpy as np

from jaxce.bounds.flow import Flows
from jaxce.engine.calendar import work_ends
from jaxce.model import mask
from jaxce.model.plan import STOP, WAIT, trip_of
from jaxce.model.single import Dispatcher
from jaxce.model.step import Call, State


class LeastWait(Dispatcher):
    """Its `pull` is towards the silos that are behind.

    It weighs only times and stocks. What it offers is judged by the replay, like any other plan.
    """

    def __init__(self, flows: Flows, origin: State, pull: float = 1.0) -> None:
        self.flows, self.network, self.pull = flows, flows.network, pull
        self.claims, self.booked = (
            mask.claims_in(flows.network, origin),
            origin.silo_free[..., 0].copy(),
        )
        self.stock = mask.stocks(flows.network)[0].astype(float)
        self.port_booked = np.zeros(flows.inbound.shape[2])
        self.unload = flows.unload.min(axis=1)  # [kinds, ports], in the fastest bay
        self.bay_time = 1 / (1 / (flows.unload + 1e-9)).sum(axis=1)  # with all bays at work
        self._look_onward()
        self.silos = np.arange(len(self.stock))
        # From the end of loading until the train is ready at each port [kinds, silos, ports].
        self.back = flows.inbound + flows.unload.min(axis=1)[:, None]
        dues = self.network.due
        self.pace = 1.0 if dues is None else ((dues.max() + 1) / (dues + 1)).astype(float) ** 2

    def choose(self, call: Call) -> int:
        network, kind = self.network, call.kind
        if mask.must_wait(network, call):
            return WAIT
        asked = call._replace(kind=np.array([kind]), port=np.array([call.port]))
        allowed, arrive = (part[:, 0] for part in mask.silos(network, self.claims, asked))
        left = self.claims.unclaimed[:, 0].astype(float)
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
        if network.until is not None:
            allowed &= ready <= network.until
        if not allowed.any():
            return STOP
        cost = self.silo_costs(call, (loaded - arrive - work).astype(float), left, ready)
        silo = int(np.where(allowed, cost, np.inf).argmin())
        self.booked[bays[silo], silo] = loaded[silo]
        port = int(ports[silo])
        self.port_booked[port] = (
            max(self.port_booked[port], call.depart) + self.bay_time[kind, port]
        )
        self.claims = mask.claimed(network, self.claims, asked, np.array([trip_of(silo, port)]))
        if not self.claims.unclaimed[silo, 0]:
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
        onward = np.where(self.claims.unclaimed[:, 0] > 0, self.flows.outbound, np.inf).min(axis=2)
        self.onward = np.minimum(onward, float(self.network.never))  # [kinds, ports]
