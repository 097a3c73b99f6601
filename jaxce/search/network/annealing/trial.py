"""Run each lane's edited plan to its end.

A trip that the mask does not allow is skipped, so every move gives some plan. The picks that were
really made are written down, and they are the plan from then on.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine.arrays import (
    Array,
    add,
    as_float,
    copies,
    each_array,
    once,
    pick,
    put,
    total,
    trip_loop,
)
from jaxce.model import mask, scores, step
from jaxce.model.mask import Claims
from jaxce.model.plan import NO_PICK, STOP, WAIT, pick_of
from jaxce.model.scores import Standing
from jaxce.model.step import Network, State
from jaxce.search.network.annealing.links import END, FIRST_HEAD, Links, next_in, trip_in
from jaxce.search.network.annealing.moves import Move

_SHORTFALL = 6  # what a tonne short of a target costs, in tonnes


class Origin(NamedTuple):
    """Where every plan begins, without a batch axis."""

    state: State
    claims: Claims
    trip: Array  # [], the ticks of a typical trip, as a float
    urgent: Array  # [trains], 1 for those that end last or are late, and else 0

    @classmethod
    def at(cls, network: Network, state: State, trip: float, urgent: Array = True) -> "Origin":
        """From a `state` [..., 1] in NumPy."""
        # Looking out for overtaking would cost more than the few plans that it spoils.
        claims = mask.claims_in(network, state)._replace(latest=None)
        state, claims = (each_array(lambda part: part[..., 0], each) for each in (state, claims))
        return cls(state, claims, np.float32(trip), np.full(len(network.kind), urgent, np.int32))


class Terms(NamedTuple):
    """What a plan's energy is a weighted sum of; or else those weights. All are floats."""

    value: Array
    span: Array
    # The sum of the times at which the trains stop. Unlike the span, it gains from every train.
    finishes: Array
    missed: Array  # loads, counting how full they are too


class Trial(NamedTuple):
    """Each field ends with the axis [lanes]."""

    standing: Standing
    terms: Terms
    steps: Array  # that it took
    picks: Array  # [steps, lanes]
    state: State  # the last
    tally: Any


class _Lanes(NamedTuple):
    state: State
    claims: Claims
    upcoming: Array  # [trains, lanes], the node of each one's next trip
    finishes: Array  # [lanes]
    steps: Array  # [lanes]
    picks: Array  # [steps, lanes]
    tally: Any


def run(
    network: Network,
    origin: Origin,
    links: Links,
    plan: Array,
    move: Move,
    steps: Array | int,
    picks: Array,
    tally: Any = None,
) -> Trial:
    """Each lane's `plan` [lanes] under its `move`, for so many `steps`. `picks` is written over.

    A `tally` is replaced by its own `plus(call)` at each step, for scores that the state lacks.
    """
    never = network.never

    def read(node: Array) -> Array:
        return move.edits.applied(node, once(never, lambda: links.word(node, plan)))

    def advance(number: Array, lanes: _Lanes) -> _Lanes:
        state, call = step.serve(network, lanes.state)
        node = once(never, lambda: pick(lanes.upcoming, call.train))
        word = read(node)

        def planned() -> tuple[Array, Array]:
            trip = jnp.where(node == END, move.refill, trip_in(word))
            return trip, jnp.where(call.frees & (node != END), next_in(word), node)

        wanted, following = once(never, planned)
        allowed = mask.allows(network, lanes.claims, call, jnp.maximum(wanted, 0))

        def chosen() -> Array:
            instead = jnp.where(following == END, STOP, WAIT)
            return jnp.where(call.frees, jnp.where(allowed & (wanted >= 0), wanted, instead), STOP)

        trip, finish = once(never, chosen), as_float(call.end)
        if network.until is not None:  # a last trip that only just fails is nearly a gain
            finish -= jnp.where(call.end > network.until, origin.trip, 0)
        return _Lanes(
            step.send(network, state, call, trip),
            mask.claimed(network, lanes.claims, call, trip),
            add(lanes.upcoming, call.train, following - node),
            lanes.finishes + jnp.where(call.frees & (trip == STOP), finish, 0),
            lanes.steps + (call.stage >= 0),
            put(lanes.picks, number, jnp.where(trip >= 0, pick_of(call.train, trip), NO_PICK)),
            lanes.tally and lanes.tally.plus(call),
        )

    state, claims = jax.tree.map(lambda one: copies(one, len(plan)), (origin.state, origin.claims))
    heads = FIRST_HEAD + jnp.arange(len(network.kind), dtype=jnp.int32)[:, None] + 0 * plan
    firsts = once(never, lambda: next_in(read(heads)))
    start = _Lanes(state, claims, firsts, as_float(0 * plan), 0 * plan, picks, tally)
    with trip_loop(plan, steps / 2 if isinstance(steps, int) else 0):
        end = lax.fori_loop(np.int32(0), steps, advance, start)
    judged = once(never, lambda: _judged(network, end))
    return Trial(*judged, end.steps, end.picks, end.state, end.tally)


def _judged(network: Network, end: _Lanes) -> tuple[Standing, Terms]:
    standing = scores.standing(network, end.state)
    # A plan that has outgrown its steps is no plan.
    standing = standing._replace(missed=standing.missed + total(end.state.when < network.never))
    missed = as_float(standing.missed)
    if network.objective.clears:
        missed = 0.6 * missed + 0.5 * total(scores.loads_left(network, end.state))
    value = as_float(standing.value)
    if network.targets:
        value = _SHORTFALL * value + as_float(standing.tie)
    return standing, Terms(value, as_float(standing.tie), end.finishes, missed)
