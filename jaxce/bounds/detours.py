"""The quickest ways to a silo, where a train may first make other trips to reach a better port."""

import numpy as np

from jaxce.engine.arrays import Array
from jaxce.model import mask
from jaxce.model.step import NO_ROUTE, Network, State


def or_never(network: Network, journeys: Array) -> Array:
    """The same times, with `never` where there is no route."""
    return np.where(journeys == NO_ROUTE, network.never, journeys)


def quickest_ways(network: Network, through: np.ndarray) -> np.ndarray:
    """[kinds, ports, silos], by way of trips to the silos marked `through`; `never` if none."""
    never = network.never
    out, back = or_never(network, network.outbound), or_never(network, network.inbound)
    load, unload = (each.work.min(axis=1) for each in (network.silos, network.ports))
    onward = np.minimum(load[..., None] + back + unload[:, None], never)[:, None, through]
    for _ in range(out.shape[1] - 1):
        to_port = (out[:, :, through, None] + onward).min(axis=2, initial=int(never))
        sooner = np.minimum(out, (to_port[..., None] + out[:, None]).min(axis=2))
        if (sooner == out).all():
            break
        out = sooner
    return out


def with_overtaking(left: Network, state: State) -> Network:
    """The work that is `left` after `state`, with the ways that trips for claimed stock open up.

    A small train may overtake a large one that has claimed the rest of a silo. That trip need not
    be made, but it can take the train to another port.
    """
    if left.outbound.shape[1] == 1:
        return left
    is_contested = mask.loosest_claims(left, state).unclaimed[:, 0] > left.stock
    if not is_contested.any():
        return left
    out = quickest_ways(left, is_contested)
    return left._replace(outbound=np.where(out < left.never, out, NO_ROUTE))
