"""Plans as linked lists, and their neighbours as a few edits that are never written out.

A plan arrives as the picks of its steps. Each train has a *head* node, and each pick is a node that
points to the same train's next. A node's *word* holds its trip and that pointer. Many lanes share
one plan, and each sees it through `Edits` of its own.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine.arrays import Array, lookup, pick, positions, put
from jaxce.model.plan import train_and_trip, trip_of

# The first nodes. SPARE heads a route that no train makes, whose one trip is SPARE_TRIP. Moving a
# trip there drops it, and moving that one away adds a trip. The trains' heads follow.
END, SPARE, SPARE_TRIP, FIRST_HEAD = range(4)

_TRIP_BITS = _NODE_BITS = 16


def word_of(trip: Array, following: Array) -> Array:
    return following << _TRIP_BITS | trip


def trip_in(word: Array) -> Array:
    return word & (2**_TRIP_BITS - 1)


def next_in(word: Array) -> Array:
    return word >> _TRIP_BITS


class Links(NamedTuple):
    """Nodes are in order of time."""

    words: Array  # [nodes, plans]; a head's trip has the port that its train will set out from
    # [nodes, plans]. Most steps make no pick, so each stands for the next that does: this is its
    # node and its train, for drawing one at random.
    stands_for: Array

    @classmethod
    def blank(cls, steps: int, trains: int, plans: int) -> "Links":
        words = jnp.zeros((FIRST_HEAD + trains + steps, plans), jnp.int32)
        return cls(words.at[SPARE].set(word_of(0, SPARE_TRIP)), words)

    def word(self, node: Array, plan: Array) -> Array:
        return lookup(self.words.ravel(), node * self.words.shape[1] + plan)

    def node_and_train(self, place: Array, plan: Array) -> tuple[Array, Array]:
        both = lookup(self.stands_for.ravel(), place * self.words.shape[1] + plan)
        return both & (2**_NODE_BITS - 1), both >> _NODE_BITS


def relink(links: Links, picks: Array, steps: Array | int, ports: Array) -> Links:
    """For the first so many `steps` of `picks` [steps, plans], with the trains at `ports`."""
    trains, plans = len(ports), picks.shape[1]
    first_pick, numbers = FIRST_HEAD + trains, jnp.arange(trains, dtype=jnp.int32)[:, None]

    def link(turn: Array, carry: tuple[Links, Array, Array]) -> tuple[Links, Array, Array]:
        links, upcoming, stand_in = carry
        step = steps - 1 - turn
        made, node = picks[step], first_pick + step
        train, trip = train_and_trip(made)
        words = put(links.words, node, word_of(trip, pick(upcoming, jnp.maximum(train, 0))))
        upcoming = jnp.where(positions(trains, train) == train, node, upcoming)
        stand_in = jnp.where(made >= 0, train << _NODE_BITS | node, stand_in)
        return Links(words, put(links.stands_for, node, stand_in)), upcoming, stand_in

    # The steps after the last pick stand for nothing.
    start = links, jnp.full((trains, plans), END, jnp.int32), jnp.full(plans, END, jnp.int32)
    links, firsts, _ = lax.fori_loop(np.int32(0), steps, link, start)
    heads = jnp.broadcast_to(numbers << _NODE_BITS | FIRST_HEAD + numbers, firsts.shape)
    own = word_of(trip_of(0, ports[:, None]), firsts), heads
    return Links(
        *(lax.dynamic_update_slice(x, y, (FIRST_HEAD, 0)) for x, y in zip(links, own, strict=True))
    )


class Edits(NamedTuple):
    """Each lane's own words for a few nodes. A later one overrules an earlier."""

    nodes: tuple[Array, ...] = ()  # each [lanes]
    words: tuple[Array, ...] = ()  # each [lanes]

    def applied(self, node: Array, word: Array) -> Array:
        """What a lane sees at `node`, where its plan has `word`."""
        for edited, own in zip(self.nodes, self.words, strict=True):
            word = jnp.where(node == edited, own, word)
        return word

    def plus(self, node: Array, word: Array) -> "Edits":
        return Edits((*self.nodes, node), (*self.words, word))
