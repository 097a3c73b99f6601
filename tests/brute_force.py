"""The optimum by simulating every sequence at once, with no bound and no dominance."""

import numpy as np

from jaxce.model.cycle import step


def least_span(cycle, prefix=()):
    """The least span, in ticks, of the sequences that begin with `prefix` (silos from 0)."""
    state, left = step.begin(cycle, (1,)), cycle.trips[:, None]
    silos = np.arange(len(left))[:, None]
    for trip in range(left.sum()):
        silo, parent = np.nonzero(left * (silos == prefix[trip]) if trip < len(prefix) else left)
        state = step.State(*(field[..., parent] for field in state))
        state, _ = step.send(cycle, state, np.asarray(trip), silo)
        left = left[:, parent] - (silos == silo)
    port_free = state.port_free
    for arrive in state.arrivals:
        port_free, _ = step.unload(cycle, port_free, arrive)
    return int(port_free[-1].min())
