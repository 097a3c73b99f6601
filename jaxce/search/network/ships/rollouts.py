"""The kernel: carry a run on by the rule, under each of many weights."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine.arrays import Array, Flattened, copies, put, total
from jaxce.model import scores, step
from jaxce.model.plan import NO_PICK, pick_of
from jaxce.model.scores import Standing
from jaxce.model.step import Network, State
from jaxce.runtime import devices, kernels
from jaxce.search.network.ships import rule
from jaxce.search.network.ships.books import Books, entered
from jaxce.search.network.ships.guide import Guide, Weights

BLOCK = 16  # steps between two looks at whether every lane has ended


class Partial(NamedTuple):
    state: State
    books: Books


class Rollouts(NamedTuple):
    standing: Standing  # each [lanes]
    steps: Array  # [], that the longest took
    picks: Array  # [steps, lanes]
    first: Partial  # where the first lane got to, without a batch axis


def roll_out(
    network: Network, guide: Guide, start: Partial, most: Array, room: int, weights: Weights
) -> Rollouts:
    """From `start`, which has no batch axis, for at `most` so many steps of the `room` in all."""
    network, never, lanes = step.for_a_loop(network), network.never, len(weights.factors.time)
    looked_up = "silo_delay", "port_delay", "time_price", "back", "load", "unload"
    tables = {name: getattr(guide, name) for name in looked_up}
    guide = guide._replace(**{x: Flattened(y, never) for x, y in tables.items() if y is not None})
    weights = weights._replace(dates=Flattened(weights.dates, never))

    def advance(number: Array, carry: tuple[Partial, Array]) -> tuple[Partial, Array]:
        (state, books), picks = carry
        state, call = step.serve(network, state)
        choice = rule.choose(network, guide, weights, books, call)
        books = entered(network, guide, weights, books, call, choice)
        made = jnp.where(choice.trip >= 0, pick_of(call.train, choice.trip), NO_PICK)
        return Partial(step.send(network, state, call, choice.trip), books), put(
            picks, number, made
        )

    def is_running(carry: tuple[Array, tuple[Partial, Array]]) -> Array:
        done, (run, _) = carry
        return (done < most) & (run.state.when.min() < never)

    def block(carry: tuple[Array, tuple[Partial, Array]]) -> tuple[Array, tuple[Partial, Array]]:
        done, inner = carry
        return done + BLOCK, lax.fori_loop(done, done + BLOCK, advance, inner)

    runs = jax.tree.map(lambda one: copies(one, lanes), start)
    picks = jnp.full((room, lanes), NO_PICK, jnp.int32)
    steps, (runs, picks) = lax.while_loop(is_running, block, (np.int32(0), (runs, picks)))
    standing = scores.standing(network, runs.state)
    standing = standing._replace(missed=standing.missed + total(runs.state.when < never))
    return Rollouts(standing, steps, picks, jax.tree.map(lambda field: field[..., 0], runs))


@kernels.cached
def kernel(mesh: Any, room: int) -> Any:
    """`roll_out`. The weights and the results have a first axis of tiles, split by device."""

    def each(network: Network, guide: Guide, start: Partial, most: Array, tiles: Weights) -> Any:
        return lax.map(lambda weights: roll_out(network, guide, start, most, room, weights), tiles)

    return devices.spread(mesh, each, (*[devices.SHARED] * 4, devices.SPLIT))
