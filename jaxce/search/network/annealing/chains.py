"""The kernel: a population of Markov chains, each of which tries several neighbours at once.

One call is a *stage* of the cooling. It ends by copying better chains over some worse ones, and by
raising the weight of any rule that most of them break. So nothing but a record leaves the device.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine import random
from jaxce.engine.arrays import Array, Flattened, as_float, lookup, once, put
from jaxce.model import step
from jaxce.model.plan import NO_PICK
from jaxce.model.step import Network
from jaxce.runtime import devices, kernels
from jaxce.search.network.annealing import moves, steadiness, trial
from jaxce.search.network.annealing.links import Links, relink
from jaxce.search.network.annealing.moves import Spares
from jaxce.search.network.annealing.steadiness import Routes
from jaxce.search.network.annealing.trial import Origin, Terms, Trial

NEIGHBOURS = 8  # lanes for each chain
SPARE_STEPS = 6  # for a move that adds trips, or skips some
NONE = np.int32(2**31 - 1)

_CULLED = 0.5  # the chance that a chain gives way to a better one that it meets
_FIRMER, _FIRMEST = 1.3, 8  # a weight's rise in a stage, and the most that the value's may have
_ACCEPT, _CULL = 2**10, 2**10 + 1  # counters of random numbers, beyond those of the moves


class Shape(NamedTuple):
    """What a kernel is compiled for."""

    steps: int  # the most that a plan can take
    lanes: int  # of a population
    # Of a stage, on a GPU. That would wait for the host on every turn of a loop of no fixed length.
    turns: int | None = None


class Record(NamedTuple):
    """The best whole plan that has been seen. With the price of changes, its scores are floats."""

    value: Array  # [], or NONE
    span: Array  # []
    steps: Array  # []
    picks: Array  # [steps]


class Chains(NamedTuple):
    picks: Array  # [steps, chains]
    steps: Array  # [chains], that each takes
    terms: Terms  # each [chains]


class Population(NamedTuple):
    chains: Chains
    weights: Terms  # each []
    record: Record


class Stage(NamedTuple):
    """Each field is [], apart from the key [2]."""

    turns: Array
    hot: Array  # the temperature of its first turn
    cold: Array  # and of its last
    key: Array


def cool(
    network: Network,
    spares: Spares,
    shape: Shape,
    origin: Origin,
    published: Routes | None,
    gentlest: Terms,
    stage: Stage,
    population: Population,
) -> Population:
    """One stage. No weight falls below those that are `gentlest`."""
    network, never, count = step.for_a_loop(network), network.never, shape.lanes // NEIGHBOURS
    lane, turns = jnp.arange(shape.lanes, dtype=jnp.int32), shape.turns or stage.turns

    def turn(number: Array, carry: tuple[Chains, Record, Links, Array]) -> Any:
        chains, record, links, scratch = carry
        steps = steps_for(shape, chains)
        streams = once(never, lambda: random.streams(random.fold(stage.key, number), lane))
        tally = published and steadiness.tally_for(network, published, shape.lanes)
        links, tried = neighbours(
            network, spares, origin, chains, steps, streams, links, scratch, tally
        )
        if published:
            tried = steadiness.priced(network, published, tried)
        heat = stage.hot * (stage.cold / stage.hot) ** (as_float(number) / turns)
        taken = accepted(never, population.weights, chains.terms, tried.terms, heat, streams)
        return moved(chains, tried, taken, steps), _recorded(record, tried), links, tried.picks

    scratch = jnp.full((shape.steps, shape.lanes), NO_PICK, jnp.int32)
    links = Links.blank(shape.steps, len(network.kind), count)
    start = population.chains, population.record, links, scratch
    chains, record, _, _ = lax.fori_loop(np.int32(0), turns, turn, start)
    chains = _culled(chains, _energy(never, population.weights, chains.terms), stage.key)
    return Population(chains, _adapted(population.weights, gentlest, chains.terms, record), record)


def steps_for(shape: Shape, chains: Chains) -> Array | int:
    """Enough for any neighbour of these chains."""
    if shape.turns:
        return shape.steps
    return jnp.minimum(chains.steps.max() + SPARE_STEPS, shape.steps)


def neighbours(
    network: Network,
    spares: Spares,
    origin: Origin,
    chains: Chains,
    steps: Array | int,
    streams: Array,
    links: Links,
    scratch: Array,
    tally: Any = None,
) -> tuple[Links, Trial]:
    """Try a move in each lane. `links` and `scratch` [steps, lanes] are written over."""
    plan = jnp.arange(len(streams), dtype=jnp.int32) % len(chains.steps)
    links = relink(links, chains.picks, steps, step.parts_of(origin.state.job)[2])
    flat = Links(*(Flattened(table, network.never) for table in links))
    move = moves.draw(
        network, spares, origin.urgent, flat, plan, jnp.tile(chains.steps, NEIGHBOURS), streams
    )
    return links, trial.run(network, origin, flat, plan, move, steps, scratch, tally)


def _energy(never: Array, weights: Terms, terms: Terms) -> Array:
    # The products are stored, so that equal terms always round to an equal sum.
    return sum(
        once(never, lambda: [one * other for one, other in zip(weights, terms, strict=True)])
    )


def accepted(
    never: Array, weights: Terms, present: Terms, tried: Terms, heat: Array, streams: Array
) -> Array:
    """[chains]: the lane that each moves to, or -1.

    That is the neighbour which passes Metropolis's test by the most. One that changes nothing in
    the energy is taken only if there is no other.
    """
    count = len(present.value)
    own, energy = _energy(never, weights, present), _energy(never, weights, tried)

    def choose() -> Array:
        others = energy.reshape(NEIGHBOURS, count)
        luck = -heat * jnp.log(1 - random.uniform(streams, _ACCEPT)).reshape(NEIGHBOURS, count)
        margin = jnp.where(others == own, 0, own + luck - others)
        lane = margin.argmax(axis=0).astype(jnp.int32) * count + jnp.arange(count, dtype=jnp.int32)
        return jnp.where(margin.max(axis=0) >= 0, lane, -1)

    return once(never, choose)


def moved(chains: Chains, tried: Trial, taken: Array, steps: Array | int) -> Chains:
    def updated(old: Array, new: Array) -> Array:
        return jnp.where(taken >= 0, lookup(new, jnp.maximum(taken, 0)), old)

    def copy(number: Array, picks: Array) -> Array:
        return put(picks, number, updated(picks[number], tried.picks[number]))

    if isinstance(steps, int):
        picks = jnp.where(taken >= 0, tried.picks[:, jnp.maximum(taken, 0)], chains.picks)
    else:  # only the rows that are in use
        picks = lax.fori_loop(np.int32(0), steps, copy, chains.picks)
    return Chains(picks, *jax.tree.map(updated, chains[1:], (tried.steps, tried.terms)))


def _recorded(record: Record, tried: Trial) -> Record:
    missed, value, span = tried.standing
    value = jnp.where(missed == 0, value, NONE)
    lane = jnp.where(value == value.min(), span, NONE).argmin()
    best = Record(value[lane], span[lane], tried.steps[lane], tried.picks[:, lane])
    wins = (best.value < record.value) | ((best.value == record.value) & (best.span < record.span))
    return jax.tree.map(lambda new, old: jnp.where(wins, new, old), best, record)


def _culled(chains: Chains, energy: Array, key: Array) -> Chains:
    """Each chain meets another, drawn at random, and may give way to it."""
    own = jnp.arange(len(energy), dtype=jnp.int32)
    streams = random.streams(key, own)
    other = (random.uniform(streams, _CULL) * len(energy)).astype(jnp.int32)
    gives_way = (energy[other] < energy) & (random.uniform(streams, _CULL + 1) < _CULLED)
    return jax.tree.map(lambda field: field[..., jnp.where(gives_way, other, own)], chains)


def _adapted(weights: Terms, gentlest: Terms, terms: Terms, record: Record) -> Terms:
    """Gentle weights let chains cross between good plans, but they must not settle on the way."""

    def firmed(weight: Array, least: Array, is_ignored: Array) -> Array:
        return jnp.where(is_ignored, weight * _FIRMER, jnp.maximum(weight / _FIRMER, least))

    value = firmed(weights.value, gentlest.value, (terms.value > record.value).mean() > 0.75)
    missed = firmed(weights.missed, gentlest.missed, (terms.missed > 0).mean() > 0.5)
    # Where the span has no weight, a firmer value would only be a lower temperature.
    value = jnp.where(
        weights.span > 0, jnp.minimum(value, _FIRMEST * gentlest.value), gentlest.value
    )
    return weights._replace(value=value, missed=missed)


@kernels.cached
def kernel(mesh: Any, shape: Shape) -> Any:
    """`cool`, with the origin and the published routes as one argument.

    The last three arguments have a first axis of populations, split by device.
    """

    def each(network: Network, spares: Spares, start: Any, *own: Any) -> Population:
        return lax.map(lambda one: cool(network, spares, shape, *start, *one), own)

    return devices.spread(mesh, each, (*[devices.SHARED] * 3, *[devices.SPLIT] * 3))
