"""Draw a neighbour of each lane's plan.

Every move exchanges two stretches of route, which begin after two *cuts*. A stretch may be empty,
or run to the end. So one form swaps trips, moves them, and exchanges the ends of two routes; with
the spare route it also adds, drops and replaces trips.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine import random
from jaxce.engine.arrays import Array, as_float, lookup, once
from jaxce.model import mask
from jaxce.model.plan import STOP, silo_and_port, trip_of
from jaxce.model.step import Network
from jaxce.search.network.annealing.links import (
    END,
    FIRST_HEAD,
    SPARE,
    SPARE_TRIP,
    Edits,
    Links,
    next_in,
    trip_in,
    word_of,
)

REST = 3  # the length of a stretch that runs to the end of its route
# Where the second cut is: at about the same time as the first, at any time, or in the spare route.
NEAR, ANYWHERE, SPARES = range(3)
# What becomes of the ports: trips take theirs along; each route keeps its own; the first stretch
# gets a new last port; or the trip before it does.
CARRIED, KEPT, NEW_LAST, NEW_BEFORE = range(4)


class Form(NamedTuple):
    """A kind of move. Each field is below 4."""

    length: Array  # of the first stretch
    other_length: Array
    where: Array
    ports: Array = CARRIED
    # If 1, any train that finishes its route fetches from the silo of the first trip that was
    # moved. A smaller train may have taken that trip, and left some behind.
    refills: Array = 0


# How often each is drawn, of 64. No one share matters much.
_SHARES = {
    Form(1, 1, NEAR): 7,
    Form(1, 1, NEAR, KEPT): 5,
    Form(1, 1, ANYWHERE): 6,
    Form(1, 1, ANYWHERE, KEPT): 3,
    Form(1, 1, ANYWHERE, NEW_BEFORE): 2,
    Form(1, 1, ANYWHERE, refills=1): 4,
    Form(2, 2, ANYWHERE): 2,
    Form(1, 0, NEAR): 2,
    Form(1, 0, ANYWHERE): 3,
    Form(1, 0, ANYWHERE, NEW_LAST): 2,
    Form(1, 0, ANYWHERE, refills=1): 2,
    Form(2, 0, ANYWHERE): 2,
    Form(0, 1, ANYWHERE, NEW_BEFORE): 1,
    Form(REST, REST, NEAR): 4,
    Form(REST, REST, NEAR, KEPT): 4,
    Form(REST, REST, ANYWHERE): 2,
    Form(REST, REST, ANYWHERE, NEW_BEFORE): 1,
    Form(0, 0, ANYWHERE, NEW_BEFORE): 3,
    Form(0, 1, SPARES): 4,
    Form(0, 1, SPARES, NEW_BEFORE): 1,
    Form(1, 1, SPARES, refills=1): 2,
    Form(1, 0, SPARES, refills=1): 2,
}
_MENU = np.repeat(
    [sum(field << 2 * at for at, field in enumerate(form)) for form in _SHARES], [*_SHARES.values()]
).astype(np.int32)

_ATTEMPTS = 10  # at a move whose joins have routes; each costs about as much as one step
_NEAR_STEPS = 2  # for each train: a round of the fleet
_REDRAWS = 3
_DRAWS = 8  # random numbers for each attempt


class Move(NamedTuple):
    edits: Edits
    refill: Array  # [lanes], a trip for any train that has finished its route, or STOP


class Spares(NamedTuple):
    """The trips that the spare route may hold."""

    trips: Array  # [silos * ports]
    count: Array  # [], of those that count

    @classmethod
    def of(cls, network: Network) -> "Spares":
        """Of a network in NumPy."""
        kinds, silos, ports = np.indices(network.inbound.shape)
        possible = mask.has_way_in(network, kinds, silos, ports).any(axis=0)
        trips = trip_of(*np.nonzero(possible & (network.stock > 0)[:, None]))
        return cls(np.resize(trips, possible.size).astype(np.int32), np.int32(len(trips)))


def draw(
    network: Network,
    spares: Spares,
    urgent: Array,
    links: Links,
    plan: Array,
    steps: Array,
    streams: Array,
) -> Move:
    """For lanes that each have a `plan` of so many `steps`. All three last are [lanes].

    The first cut favours the trains that are `urgent` [trains], which is 1 or 0.
    """

    def attempt(number: Array) -> tuple[Move, Array]:
        return _Attempt(network, spares, urgent, links, plan, steps, streams, number).outcome()

    def again(number: Array, so_far: tuple[Move, Array]) -> tuple[Move, Array]:
        drawn = attempt(number)
        return jax.tree.map(lambda old, new: jnp.where(so_far[1] > 0, old, new), so_far, drawn)

    blank = jnp.zeros_like(plan)
    nothing = Move(Edits((blank,) * _Attempt.EDITS, (blank,) * _Attempt.EDITS), blank), blank
    return lax.fori_loop(np.int32(0), np.int32(_ATTEMPTS), again, nothing)[0]


class _Stretch(NamedTuple):
    """Each field is [lanes]."""

    train: Array
    cut: Array  # the node before it
    cut_word: Array
    last: Array  # its last node, or the cut if it is empty or runs to the end
    last_word: Array
    first_trip: Array

    @property
    def is_empty(self) -> Array:
        return self.last == self.cut


class _Attempt:
    """One draw of a move for every lane."""

    EDITS = 5

    def __init__(
        self,
        network: Network,
        spares: Spares,
        urgent: Array,
        links: Links,
        plan: Array,
        steps: Array,
        streams: Array,
        number: Array,
    ) -> None:
        self.network, self.links, self.plan = network, links, plan
        never, trains, ports = network.never, len(network.kind), network.inbound.shape[2]

        def below(count: Array | int, turn: Array | int) -> Array:
            return (random.uniform(streams, _DRAWS * number + turn) * count).astype(jnp.int32)

        places, reach = as_float(trains + steps), _NEAR_STEPS * trains

        def favoured(turn: Array, place: Array) -> Array:
            """Another draw, wherever the last was not of an urgent train."""
            train = once(never, lambda: links.node_and_train(FIRST_HEAD + place, plan)[1])
            is_urgent = once(never, lambda: lookup(urgent, train))
            return jnp.where(is_urgent > 0, place, below(places, 5 + turn))

        place = lax.fori_loop(np.int32(0), np.int32(_REDRAWS), favoured, below(places, 0))

        def chances() -> tuple[Array, ...]:
            near = jnp.abs(place + below(2 * reach + 1, 1) - reach)
            near = jnp.where(near < places, near, jnp.maximum(place - below(reach, 1), 0))
            return near, below(places, 1), below(len(_MENU), 2), below(spares.count, 3)

        near, anywhere, form, spare = once(never, chances)
        packed, spare = once(never, lambda: (lookup(_MENU, form), lookup(spares.trips, spare)))
        self.form, self.port = _unpacked(packed), below(ports, 4)
        self.spare = Edits().plus(jnp.full_like(spare, SPARE_TRIP), word_of(spare, END))

        def sides() -> tuple[Array, ...]:
            other = jnp.where(self.form.where == NEAR, near, anywhere)
            lengths = jnp.stack([self.form.length, self.form.other_length])
            is_spare = jnp.stack([0 * other, self.form.where == SPARES])
            return jnp.stack([place, other]), lengths, is_spare

        # Loops over the sides, and over the joins, compile in half the time that copies would.
        both = lax.map(lambda side: self._stretch(*side), once(never, sides))
        self.one, self.other = (_Stretch(*(field[side] for field in both)) for side in range(2))

    def outcome(self) -> tuple[Move, Array]:
        """The move, and 1 where it is worth running."""
        edits = once(self.network.never, lambda: self._with_new_ports(self._exchanged()))
        has_first = next_in(self.one.cut_word) != END
        refill = jnp.where(has_first & (self.form.refills > 0), self.one.first_trip, STOP)
        is_worth_it = self._has_routes(edits) & ~self._changes_nothing(edits)
        return Move(edits, refill), is_worth_it.astype(jnp.int32)

    def _read(self, node: Array) -> Array:
        word = once(self.network.never, lambda: self.links.word(node, self.plan))
        return self.spare.applied(node, word)

    def _stretch(self, place: Array, length: Array, is_spare: Array) -> _Stretch:
        never = self.network.never
        cut, train = once(never, lambda: self.links.node_and_train(FIRST_HEAD + place, self.plan))
        cut = jnp.where(is_spare > 0, SPARE, cut)
        cut_word = self._read(cut)

        def longer(number: Array, so_far: tuple[Array, Array, Array]) -> tuple[Array, ...]:
            last, last_word, first_trip = so_far
            word = self._read(next_in(last_word))
            goes_on = (number < length) & (length != REST) & (next_in(last_word) != END)
            return (
                jnp.where(goes_on, next_in(last_word), last),
                jnp.where(goes_on, word, last_word),
                jnp.where(number == 0, trip_in(word), first_trip),
            )

        ends = lax.fori_loop(np.int32(0), np.int32(REST - 1), longer, (cut, cut_word, cut))
        return _Stretch(train, cut, cut_word, *ends)

    def _exchanged(self) -> Edits:
        """Swap what follows the cuts, and then swap back what follows the stretches.

        Each node keeps at most one pointer to it, so no route can run into a loop.
        """
        one, other = self.one, self.other
        edits = _swap_onward(self.spare, one.cut, one.cut_word, other.cut, other.cut_word)
        # An empty stretch now ends at the other one's cut. Edits of END do no harm.
        ends = (
            jnp.where(self.form.length == REST, END, jnp.where(own.is_empty, theirs.cut, own.last))
            for own, theirs in ((one, other), (other, one))
        )
        return _swap_onward(edits, next(ends), one.last_word, next(ends), other.last_word)

    def _with_new_ports(self, edits: Edits) -> Edits:
        one, other, form = self.one, self.other, self.form
        own_port, other_port = (silo_and_port(trip_in(each.last_word))[1] for each in (one, other))
        words = []
        for node, word in zip(*edits, strict=True):
            silo, port = silo_and_port(trip_in(word))
            port = jnp.where((form.ports == KEPT) & (node == one.last), other_port, port)
            port = jnp.where((form.ports == KEPT) & (node == other.last), own_port, port)
            port = jnp.where((form.ports == NEW_LAST) & (node == one.last), self.port, port)
            port = jnp.where((form.ports == NEW_BEFORE) & (node == one.cut), self.port, port)
            changed = word_of(trip_of(silo, port), next_in(word))
            words.append(jnp.where(self._is_head(node), word, changed))
        return Edits(edits.nodes, tuple(words))

    def _is_head(self, node: Array) -> Array:
        return (node >= FIRST_HEAD) & (node < FIRST_HEAD + len(self.network.kind))

    def _has_routes(self, edits: Edits) -> Array:
        """At the four joins. Within a stretch, a trial skips the trips that have none."""
        network, one, other = self.network, self.one, self.other

        def joins(node: Array, train: Array) -> Array:
            word = once(network.never, lambda: edits.applied(node, node))  # it is among them
            onward = self._read(next_in(word))

            def ways() -> tuple[Array, Array]:
                kind, (silo, port) = lookup(network.kind, train), silo_and_port(trip_in(word))
                way_in = mask.has_way_in(network, kind, silo, port)
                way_out = mask.has_way_out(network, kind, port, silo_and_port(trip_in(onward))[0])
                return way_in.astype(jnp.int32), way_out.astype(jnp.int32)

            way_in, way_out = once(network.never, ways)
            arrives, leaves = (
                (way_in > 0) | self._is_head(node),
                (way_out > 0) | (next_in(word) == END),
            )
            return (arrives & leaves).astype(jnp.int32)

        nodes = jnp.stack([one.cut, other.last, other.cut, one.last])
        trains = jnp.stack([one.train, one.train, other.train, other.train])
        joined = lax.map(lambda join: joins(*join), (nodes, trains)) > 0
        first = joined[0] & (other.is_empty | joined[1])
        second = joined[2] & (one.is_empty | joined[3])
        cuts_exist = (one.cut != END) & (other.cut != END) & (one.cut != other.cut)
        return cuts_exist & first & (second | (self.form.where == SPARES))

    def _changes_nothing(self, edits: Edits) -> Array:
        one, other, form = self.one, self.other, self.form
        is_as_it_was = edits.applied(one.cut, one.cut_word) == one.cut_word
        are_twins = (form.length == 1) & (form.other_length == 1) & (form.ports <= KEPT)
        are_twins &= one.first_trip == other.first_trip
        within_a_route = (form.length == REST) & (one.train == other.train)
        return is_as_it_was | are_twins | within_a_route


def _unpacked(packed: Array) -> Form:
    return Form(*(packed >> 2 * at & 3 for at in range(len(Form._fields))))


def _swap_onward(edits: Edits, one: Array, one_word: Array, two: Array, two_word: Array) -> Edits:
    """Two nodes, with the words that their plan has for them, swap what follows them."""
    one_word, two_word = edits.applied(one, one_word), edits.applied(two, two_word)
    edits = edits.plus(one, word_of(trip_in(one_word), next_in(two_word)))
    return edits.plus(two, word_of(trip_in(two_word), next_in(one_word)))
