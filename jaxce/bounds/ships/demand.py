"""What the ships still want, and every way in which a train could bring it, as floats."""

from typing import NamedTuple

import numpy as np

from jaxce.bounds.flow import Flows
from jaxce.bounds.ships import soonest
from jaxce.bounds.unfinished import Hopes
from jaxce.model import step
from jaxce.model.past import remainder
from jaxce.model.step import Network, State


class Ways(NamedTuple):
    """Trips with a full load that some ship wants. Each field is [ways]."""

    kind: np.ndarray
    origin: np.ndarray  # the port that it leaves
    pile: np.ndarray
    port: np.ndarray


class UnderWay(NamedTuple):
    """The loads that are on their way, and that some ship wants. Each field is [loads]."""

    kind: np.ndarray
    pile: np.ndarray
    port: np.ndarray
    mass: np.ndarray  # at most
    is_aboard: np.ndarray
    arrives: np.ndarray  # at the soonest


class Demand:
    """For the plans that carry on from one run's `state` [..., 1]."""

    def __init__(self, network: Network, state: State) -> None:
        assert network.stem and state.stores
        self.network, self.stem, self.state, self.stores = (
            network,
            network.stem,
            state,
            state.stores,
        )
        # A stock that is claimed is still there for a train that overtakes.
        self.flows = Flows(remainder(network, state)._replace(stock=state.stock[:, 0]))
        hopes = Hopes(network)
        self.hoped, prospects = hopes.hoped_for(state), hopes.prospects(state)
        assert self.hoped.stores
        self.earliest = self.hoped.stores.starts[:, 0].astype(float)  # [ships]
        self.first_arrival = prospects.fresh[..., 0].astype(float)  # [kinds, piles, ports]
        need = soonest.needs(self.stem, self.stores)
        self.lines = soonest.by_line(self.stem, need)[:, 0].astype(float)  # [lines], still wanted
        self.line_bin = soonest.bin_of_lines(self.stem)
        self.is_wanted = self.stores.wanted[self.stem.bin, 0] > 0  # [piles, ports]

        loads = soonest.loads_under_way(network, state)
        stage, pile, port = step.parts_of(state.job[:, 0])
        mass, arrives = loads.mass[:, 0].astype(float), prospects.at_port[:, 0].astype(float)
        fields = network.kind, pile, port, mass, stage == step.TO_PORT, arrives
        is_useful = (mass > 0) & self.is_wanted[pile, port]
        self.under_way = UnderWay(*(field[is_useful] for field in fields))
        self.spent = int(self.stores.haulage[0] + soonest.fares_owed(network, state)[0])

        self._leaves = np.isfinite(self.flows.outbound)  # [kinds, ports, piles]
        self._delivers = np.isfinite(self.flows.inbound) & self.is_wanted  # [kinds, piles, ports]
        self._delivers &= self._leaves.sum(axis=1)[..., None] > 0
        self.count = int((self._leaves.sum(axis=1) * self._delivers.sum(axis=2)).sum())  # of ways

    def ways(self) -> Ways:
        kind, pile, port = np.nonzero(self._delivers)
        way, origin = np.nonzero(self._leaves[kind, :, pile])
        return Ways(kind[way], origin, pile[way], port[way])
