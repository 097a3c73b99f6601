"""The simulator that takes one decision at a time."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine.arrays import Array
from jaxce.environment import batches, dispatch, plans, runs, scoring, stacking
from jaxce.environment.observation import Observation, observe
from jaxce.environment.runs import Run
from jaxce.environment.scoring import Scores
from jaxce.environment.tables import Tables, set_up
from jaxce.errors import InputError
from jaxce.model import mask, step
from jaxce.model.plan import NO_PICK, STOP, WAIT, pick_of, trip_of
from jaxce.model.step import Call
from jaxce.problem import Problem


class Episode(NamedTuple):
    """An `Environment`'s state. Read it through `observe` and `scores`."""

    run: Run
    call: Call  # that has freed the train which now awaits a decision
    queueing: Array  # [], in ticks


@jax.tree_util.register_pytree_node_class
class Environment:
    """A problem as a simulator of pure functions. It is a pytree, so `jit` and `vmap` take it.

    Whenever a train is free at a port, it awaits an action. With silos and ports from 0, action
    `silo * ports + port` sends it on that trip, and the last action stops it for good. A silo
    with several products counts as one silo for each, and `observe` says which is which.
    """

    def __init__(self, problem: Problem) -> None:
        self._tables, self._length = set_up(problem)

    def tree_flatten(self) -> tuple[tuple[Tables], int]:
        return (self._tables,), self._length

    @classmethod
    def tree_unflatten(cls, length: int, children: tuple[Tables]) -> Self:
        environment = cls.__new__(cls)
        environment._tables, environment._length = children[0], length
        return environment

    @property
    def actions(self) -> int:
        """How many there are."""
        ports, silos = self._tables.network.outbound.shape[-2:]
        return silos * ports + 1

    @property
    def steps(self) -> int:
        """A number of decisions that always suffices, if they follow the mask."""
        return self._length + self._tables.network.kind.shape[-1]

    @property
    def dimension(self) -> int:
        """The number of weights that `dispatch` takes."""
        return dispatch.dimension(self._tables)

    @property
    def tick(self) -> Array:
        """The time that 1 stands for in an encoded plan's holds, in the problem's unit."""
        return self._tables.tick

    def reset(self) -> Episode:
        """The state at the first decision."""
        state, axes = _reset(self._single()), jax.sharding.get_abstract_mesh().manual_axes
        # Within a `shard_map`, the caller's loop is about to make it differ between devices.
        return batches.varying(state, lax.axis_index(axes)) if axes else state

    def observe(self, state: Episode) -> Observation:
        """What the free train can see, and the `mask` of its legal actions."""
        return _observe(self._single(), _checked(state))

    def step(self, state: Episode, action: Array) -> Episode:
        """The state at the next decision. Once all is done, nothing changes.

        An action outside the mask is tried. If it cannot be done, the plan is not feasible.
        """
        chosen = _actions(action, "action", axes=0)
        return _step(self._single(), self._length, _checked(state), chosen)[0]

    def scores(self, state: Episode) -> Scores:
        """As `batch_scores` gives them. No plan is feasible until all is done."""
        return _scores(self._single(), _checked(state))

    def plan(self, actions: Array) -> Any:
        """The rows, as `decode` gives them, that `actions` [decisions] make from the start.

        A list cannot leave `jit` or `vmap`, so there this gives the encoded plan.
        """
        picks = _picks(self._single(), self._length, _actions(actions, "actions", axes=1))
        if batches.is_traced(picks):
            return runs.encoded(self._tables, picks[:, None], self._length)[0]
        return plans.trips_in(plans.to_rows(*jax.device_get((self._tables, picks))))

    def dispatch(self, weights: Array) -> Array:
        """The encoded plans [..., trips, columns] of the dispatch rules `weights` [..., dimension].

        Zeros are a sound rule, and a standard normal vector is a moderate change to it.
        """
        given = batches.numbers(weights, "weights")
        if given.shape[-1:] != (self.dimension,):
            expected = f"expected shape [..., {self.dimension}], not {given.shape}"
            raise InputError(expected, ("weights",))
        given = lax.stop_gradient(given) if batches.is_traced(given) else given
        given = given.astype(np.float32)
        return batches.apply(dispatch.dispatch_tile, self._single(), self._length, given, axes=1)

    def batch_scores(self, plans: Array) -> Scores:
        """`jaxce.batch_scores`, for when the problem is one of a stack."""
        return scoring.score_batch(self._single(), self._length, plans)

    def _single(self) -> Tables:
        if self._tables.tick.ndim:
            raise InputError("this is a stack of environments; pass it through jax.vmap")
        return self._tables


def stack(environments: Iterable[Environment]) -> Environment:
    """One environment with a leading axis, for `jax.vmap` to run over several problems.

    They must share an objective; their numbers of ports, silos, products, piles, kinds, trains and
    ships; and the shape of any hours, closures and outages. `steps`, and the rows of a plan, become
    the most of any.
    """
    given = list(environments) if isinstance(environments, Iterable) else []
    if not given or not all(isinstance(each, Environment) for each in given):
        fix = "make each with jaxce.Environment(problem)"
        raise InputError(f"expected a list of one or more; {fix}", ("environments",))
    tables = stacking.stacked([each._single() for each in given])
    return Environment.tree_unflatten(max(each._length for each in given), (tables,))


def _checked(state: Episode) -> Episode:
    if not isinstance(state, Episode):
        raise InputError("expected what reset or step gave", ("state",))
    if np.ndim(state.queueing):
        raise InputError("expected one state; use jax.vmap for several", ("state",))
    return state


def _actions(given: Array, name: str, axes: int) -> Array:
    actions = batches.numbers(given, name)
    if actions.ndim != axes or actions.dtype.kind not in "iu":
        expected = "a list of integers" if axes else "one integer"
        raise InputError(f"expected {expected}; use jax.vmap for several runs", (name,))
    return batches.narrowed(actions).astype(np.int32)


def _next_decision(tables: Tables, run: Run, queueing: Array) -> Episode:
    network = scoring.tallying(tables)

    def serve(run: Run, queueing: Array) -> Episode:
        state, call = step.serve(network, run.state)
        return Episode(run._replace(state=state), call, queueing + scoring.waited(call))

    def needs_no_decision(episode: Episode) -> Array:
        return (episode.call.stage == step.TO_SILO) | runs.must_wait(network, episode.call)

    def carry_on(episode: Episode) -> Episode:
        run, call, queueing = episode
        state = step.send(network, run.state, call, jnp.full_like(call.train, WAIT))
        return serve(run._replace(state=state), queueing)

    return lax.while_loop(needs_no_decision, carry_on, batches.varying(serve(run, queueing)))


@jax.jit
def _reset(tables: Tables) -> Episode:
    assert tables.opening
    run = runs.begin(tables._replace(network=scoring.tallying(tables)))
    return _next_decision(tables, run, tables.opening.queueing)


@partial(jax.jit, static_argnums=1)
def _step(tables: Tables, length: int, episode: Episode, action: Array) -> tuple[Episode, Array]:
    """Also gives the pick that was asked for."""
    (run, call, queueing), (_, ports, silos) = episode, tables.network.outbound.shape
    stops, is_trip = action == silos * ports, (action >= 0) & (action < silos * ports)
    silo, port = divmod(jnp.where(is_trip, action, 0), ports)
    # Only the routes are checked now. Whether there is a load shows when the train arrives.
    trip, goes = trip_of(silo, port), is_trip & (run.sent < length)
    goes &= mask.has_way_out(tables.network, call.kind, call.port, silo)
    goes &= mask.has_way_in(tables.network, call.kind, silo, port)
    state = run.state._replace(faults=run.state.faults + ~(goes | stops))
    run, _ = runs.send(tables, run._replace(state=state), call, jnp.where(goes, trip, STOP))
    after = _next_decision(tables, run, queueing)
    asked = jnp.where(is_trip, pick_of(call.train, trip), plans.UNKNOWN)
    return (
        jax.tree.map(partial(jnp.where, call.frees), after, episode),
        jnp.where(call.frees & ~stops, asked, NO_PICK),
    )


@partial(jax.jit, static_argnums=1)
def _picks(tables: Tables, length: int, actions: Array) -> Array:
    start = batches.varying(_reset(tables), actions)
    return lax.scan(partial(_step, tables, length), start, actions)[1]


@jax.jit
def _observe(tables: Tables, episode: Episode) -> Observation:
    return observe(tables, episode.run, episode.call)


@jax.jit
def _scores(tables: Tables, episode: Episode) -> Scores:
    assert tables.opening
    run, call, queueing = episode
    has_trips = run.sent + tables.opening.trips > 0
    return scoring.scores_of(tables, run.state, queueing, ~call.frees & has_trips)
