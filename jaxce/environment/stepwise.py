"""The simulator that takes one decision at a time."""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxce.engine.arrays import Array
from jaxce.environment import batches, plans, rule, runs, scoring
from jaxce.environment.runs import Run
from jaxce.environment.scoring import Scores
from jaxce.environment.tables import Dues, Tables, set_up
from jaxce.errors import InputError
from jaxce.model import mask, step
from jaxce.model.plan import NO_PICK, STOP, WAIT, pick_of, trip_of
from jaxce.model.step import NO_ROUTE, Call, Network, Sites
from jaxce.problem import Problem


class Episode(NamedTuple):
    """An `Environment`'s state. Read it through `observe` and `scores`."""

    run: Run
    call: Call  # that has freed the train which now awaits a decision
    queueing: Array  # [], in ticks


class Observation(NamedTuple):
    """Times are in the problem's unit. Trains, kinds and ports count from 1."""

    mask: Array  # [actions], those that keep the plan legal
    done: Array  # [], whether every train has stopped; only the last action is then in the mask
    train: Array  # [], the one that is free
    kind: Array  # [], that train's
    port: Array  # [], where it is
    time: Array  # [], when it can leave
    stock: Array  # [silos], the loads of a mean train that nobody is on the way to
    outbound: Array  # [silos], this train's time from here; 0 where it has no route
    loading: Array  # [silos], its time in the first bay
    inbound: Array  # [silos, ports], its time; 0 where it has no route
    silo_wait: Array  # [silos], a forecast of what it would lose to queues and hours
    port_wait: Array  # [ports], the unloading that is on its way to each


@jax.tree_util.register_pytree_node_class
class Environment:
    """A problem as a simulator of pure functions. It is a pytree, so `jit` and `vmap` take it.

    Whenever a train is free at a port, it awaits an action. With silos and ports from 0, action
    `silo * ports + port` sends it on that trip, and the last action stops it for good.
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
        return rule.dimension(*self._tables.network.outbound.shape[-3:])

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
        """The (train, silo, port) of each trip that `actions` [decisions] make, from the start.

        A list cannot leave `jit` or `vmap`, so there this gives the encoded plan.
        """
        picks = _picks(self._single(), self._length, _actions(actions, "actions", axes=1))
        if batches.is_traced(picks):
            return runs.encoded(picks[:, None], self._length)[0]
        return plans.trips_in(plans.to_rows(np.asarray(picks)))

    def dispatch(self, weights: Array) -> Array:
        """The encoded plans [..., trips, 3] of the dispatch rules `weights` [..., dimension].

        Zeros are a sound rule, and a standard normal vector is a moderate change to it.
        """
        given = batches.numbers(weights, "weights")
        if given.shape[-1:] != (self.dimension,):
            expected = f"expected shape [..., {self.dimension}], not {given.shape}"
            raise InputError(expected, ("weights",))
        given = lax.stop_gradient(given) if batches.is_traced(given) else given
        given = given.astype(np.float32)
        return batches.apply(rule.dispatch_tile, self._single(), self._length, given, axes=1)

    def batch_scores(self, plans: Array) -> Scores:
        """`jaxce.batch_scores`, for when the problem is one of a stack."""
        return scoring.score_batch(self._single(), self._length, plans)

    def _single(self) -> Tables:
        if self._tables.tick.ndim:
            raise InputError("this is a stack of environments; pass it through jax.vmap")
        return self._tables


def stack(environments: Iterable[Environment]) -> Environment:
    """One environment with a leading axis, for `jax.vmap` to run over several problems.

    They must share an objective, their numbers of ports, silos, kinds and trains, and the shape of
    any hours, closures and outages. `steps`, and the rows of a plan, become the most of any.
    """
    given = list(environments) if isinstance(environments, Iterable) else []
    if not given or not all(isinstance(each, Environment) for each in given):
        fix = "make each with jaxce.Environment(problem)"
        raise InputError(f"expected a list of one or more; {fix}", ("environments",))
    tables = _alike([each._single() for each in given])
    first = _shapes(tables[0])
    for number, shapes in enumerate(map(_shapes, tables), 1):
        if unlike := [name for name in first if shapes[name] != first[name]]:
            fault = f"number {number} differs from the first in its {unlike[0]}"
            raise InputError(f"{fault}; stack only those that agree", ("environments",))
    stacked = jax.tree.map(lambda *parts: np.stack(parts), *tables)
    return Environment.tree_unflatten(max(each._length for each in given), (stacked,))


def _shapes(tables: Tables) -> dict[str, Any]:
    network = tables.network
    kinds, ports, silos = network.outbound.shape
    calendars = network.silos.calendar, network.ports.calendar, network.outages
    return {
        "objective": network.objective,
        "number of ports": ports,
        "number of silos": silos,
        "number of kinds": kinds,
        "number of trains": len(network.kind),
        "rule for ties, as only one is a cycle": network.earlier_first is None,
        "hours, closures or outages": jax.tree.map(np.shape, calendars),
    }


def _alike(all_tables: list[Tables]) -> list[Tables]:
    """With bays that are never free, and dates that are never missed, where another has more."""
    silo_bays = max(len(tables.network.silos.vacant) for tables in all_tables)
    port_bays = max(len(tables.network.ports.vacant) for tables in all_tables)
    is_dated = any(tables.dues for tables in all_tables)
    is_tallied = any(tables.hauled is None for tables in all_tables)

    def widened(tables: Tables) -> Tables:
        network, dues = tables.network, tables.dues
        network = network._replace(
            silos=_with_bays(network.silos, silo_bays, network.never),
            ports=_with_bays(network.ports, port_bays, network.never),
        )
        if is_dated and not dues:
            none = np.zeros_like(network.stock)
            dues = Dues(none + network.never, none.astype(np.float32))
        hauled = None if is_tallied else tables.hauled
        return tables._replace(
            network=network, origin=step.begin(network), dues=dues, hauled=hauled
        )

    return [widened(jax.tree.map(np.asarray, tables)) for tables in all_tables]


def _with_bays(sites: Sites, bays: int, never: Array) -> Sites:
    more = bays - len(sites.vacant)
    return sites._replace(
        work=np.pad(sites.work, ((0, 0), (0, more), (0, 0)), "edge"),
        vacant=np.pad(sites.vacant, ((0, more), (0, 0)), constant_values=never),
    )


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
    run = runs.begin(tables)._replace(state=step.begin(scoring.tallying(tables)))
    return _next_decision(tables, run, jnp.zeros((), np.float32))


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


def _out_of_reach(network: Network, run: Run, call: Call) -> Array:
    """[silos, ports]: after each trip, the silos with stock that no train could set out for.

    A train changes port only with a load. So if all were to leave a port, the last loads that lead
    back to it could be taken elsewhere, and its own silos would never be emptied.
    """
    state, unclaimed, has_way = run.state, run.claims.unclaimed, network.outbound != NO_ROUTE
    is_other = (state.when < network.never) & (jnp.arange(len(state.when)) != call.train)
    by_others = has_way[network.kind, step.parts_of(state.job)[2]] & is_other[:, None]
    lost = (unclaimed > 0) & ~by_others.any(axis=0) & ~has_way[call.kind]  # [ports, silos]
    is_emptied = unclaimed <= network.takes[call.kind]
    return lost.sum(axis=1) - (lost & is_emptied).T


@jax.jit
def _observe(tables: Tables, episode: Episode) -> Observation:
    network, (run, call, _) = tables.network, episode
    allowed, arrive = mask.silos(network, run.claims, call)
    silos = jnp.arange(len(allowed), dtype=np.int32)
    onward = jax.vmap(partial(mask.ports, network, call.kind))(silos)
    trips = allowed[:, None] & onward & call.frees
    if network.objective.clears:
        unreached = _out_of_reach(network, run, call)
        trips &= unreached == jnp.where(trips, unreached, len(silos)).min()
    stock = runs.loads_left(tables, run)
    stops = ~trips.any() | runs.may_retire(tables, run, call, stock.sum())

    def in_unit(ticks: Array) -> Array:
        return jnp.where(ticks == NO_ROUTE, 0, ticks) * tables.tick

    return Observation(
        mask=jnp.append(trips, stops),
        done=~call.frees,
        train=call.train + 1,
        kind=call.kind + 1,
        port=call.port + 1,
        time=in_unit(jnp.where(call.frees, call.depart, run.state.span)),
        stock=stock,
        outbound=in_unit(network.outbound[call.kind, call.port]),
        loading=in_unit(network.silos.work[call.kind, 0]),
        inbound=in_unit(network.inbound[call.kind]),
        silo_wait=in_unit(runs.silo_waits(tables, run, call, arrive)),
        port_wait=in_unit(runs.port_backlogs(run, call)),
    )


@jax.jit
def _scores(tables: Tables, episode: Episode) -> Scores:
    run, call, queueing = episode
    return scoring.scores_of(tables, run.state, queueing, ~call.frees & (run.sent > 0))
