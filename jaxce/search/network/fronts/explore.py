"""One iteration of the search for a network's front, on the device.

A walker is one of annealing's chains, whose energy is the cost under an aim of its own. Every plan
that is tried is returned, for the archive to choose from.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.sharding import Mesh

from jaxce.engine import random
from jaxce.engine.arrays import Array, as_float, once
from jaxce.model import step
from jaxce.model.plan import NO_PICK
from jaxce.model.step import Network
from jaxce.runtime import devices, kernels
from jaxce.search.aims import cost
from jaxce.search.network.annealing import chains
from jaxce.search.network.annealing.chains import NEIGHBOURS, Chains, Shape
from jaxce.search.network.annealing.links import Links
from jaxce.search.network.annealing.moves import Spares
from jaxce.search.network.annealing.trial import Origin, Terms
from jaxce.search.network.fronts import tally

_COST_ALONE = Terms(*np.array([1, 0, 0, 0], np.float32))


class Walkers(NamedTuple):
    """Those of one tile. The kernel takes these stacked on a first axis."""

    key: Array  # [2], uint32
    picks: Array  # [steps, walkers]
    steps: Array  # [walkers], that each one's plan takes
    costs: Array  # [criteria, walkers], on the grid
    weights: Array  # [criteria, walkers], each one's aim
    heat: Array  # [walkers], the mean rise in cost that it accepts at first; it ends cold


def explore(
    network: Network,
    spares: Spares,
    origin: Origin,
    begun: tally.Tally,
    corner: Array,
    walkers: Walkers,
    names: tuple[str, ...],
    shape: Shape,
    turns: int,
) -> tuple[Array, Array]:
    """Each try's picks [turns, steps, lanes], and its costs [turns, criteria, lanes].

    Those are infinite for what is no whole plan. Aims are measured from the `corner` [criteria].
    `begun` is the tally at the `origin`, without a batch axis.
    """
    network, never = step.for_a_loop(network), network.never
    lane, zero = jnp.arange(shape.lanes, dtype=jnp.int32), jnp.zeros(shape.lanes, np.float32)
    blank = jnp.full((shape.steps, shape.lanes), NO_PICK, jnp.int32)

    def terms(costs: Array, weights: Array) -> Terms:
        value = once(never, lambda: cost(costs, weights, corner))
        return Terms(value, *[jnp.zeros_like(value)] * 3)

    def turn(carry: tuple[Chains, Links], number: Array) -> tuple[Any, tuple[Array, Array]]:
        present, links = carry
        steps = chains.steps_for(shape, present)
        so_far = tally.Tally(*(zero + part for part in begun))
        streams = once(never, lambda: random.streams(random.fold(walkers.key, number), lane))
        links, tried = chains.neighbours(
            network, spares, origin, present, steps, streams, links, blank, so_far
        )

        def judged() -> Array:
            # A plan that has outgrown its steps counts as having missed something.
            whole = tally.is_whole(network, tried.standing, tried.state, tried.tally)
            return jnp.where(whole, tally.costs(network, names, tried.state, tried.tally), np.inf)

        costs = once(never, judged)
        tried = tried._replace(terms=terms(costs, jnp.tile(walkers.weights, NEIGHBOURS)))
        heat = walkers.heat * (1 - as_float(number) / turns)
        taken = chains.accepted(never, _COST_ALONE, present.terms, tried.terms, heat, streams)
        return (chains.moved(present, tried, taken, steps), links), (tried.picks, costs)

    start = Chains(walkers.picks, walkers.steps, terms(walkers.costs, walkers.weights))
    links = Links.blank(shape.steps, len(network.kind), len(walkers.steps))
    return lax.scan(turn, (start, links), jnp.arange(turns, dtype=jnp.int32))[1]


@kernels.cached
def kernel(mesh: Mesh, names: tuple[str, ...], shape: Shape, turns: int) -> Any:
    """`explore` for a stack of tiles, which is split over the devices of `mesh`."""

    def stack(
        network: Network,
        spares: Spares,
        origin: Origin,
        begun: tally.Tally,
        corner: Array,
        tiles: Walkers,
    ) -> Any:
        def one(tile: Walkers) -> tuple[Array, Array]:
            return explore(network, spares, origin, begun, corner, tile, names, shape, turns)

        return lax.map(one, tiles)

    return devices.spread(mesh, stack, (*[devices.SHARED] * 5, devices.SPLIT))
