"""Train a dispatch policy with Optax on random networks, and try it against `auto` on unseen ones.

    python3 scripts/with_env.py python scripts/example_policy.py

The policy is a small network that scores each action from what the free train can see. It learns
by REINFORCE, with the episodes on one problem as each other's baseline.
"""

import argparse
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from generate import generate_network

import jaxce

Layers = list[jax.Array]

FEATURES, HIDDEN = 10, 16
PROBLEMS, EPISODES = 16, 16  # in one update
HOURS = 5  # that a feature counts as 1


def random_problem(seed: int) -> jaxce.Problem:
    return generate_network("grain", ports=2, silos=6, trains=6, seed=seed)


def features(seen: Any) -> jax.Array:
    """[actions, FEATURES]. They name no site, so a policy carries over to other problems."""
    left = seen.stock.sum() + 1
    # The hours of loading that a silo still needs show whether it is going to finish last.
    work = seen.stock * seen.loading
    by_silo = [time / HOURS for time in (seen.outbound, seen.loading, seen.silo_wait)]
    by_silo += [len(work) * seen.stock / left, work / (left * HOURS)]
    by_trip = [seen.inbound / HOURS, seen.port_wait / HOURS, *(x[:, None] for x in by_silo)]
    trips = jnp.stack(jnp.broadcast_arrays(*by_trip), axis=-1).reshape(-1, len(by_trip))
    actions = jnp.pad(trips, ((0, 1), (0, 0)))
    is_stop = jnp.arange(len(actions)) == len(trips)
    shared = jnp.broadcast_arrays(is_stop, seen.kind - 2, 1 / left)
    return jnp.column_stack([actions, *shared])


def log_chances(layers: Layers, inputs: jax.Array, mask: jax.Array) -> jax.Array:
    first, second, direct = layers
    logits = jax.nn.relu(inputs @ first) @ second + inputs @ direct
    return jax.nn.log_softmax(jnp.where(mask, logits, -1e9))


def episode(layers: Layers, env: jaxce.Environment, key: jax.Array) -> tuple[jax.Array, Any]:
    """The span, and each decision's features, mask and action."""

    def decide(state: Any, key: jax.Array) -> tuple[Any, Any]:
        seen = env.observe(state)
        inputs = features(seen)
        action = jax.random.categorical(key, log_chances(layers, inputs, seen.mask))
        return env.step(state, action), (inputs, seen.mask, action)

    state, decisions = jax.lax.scan(decide, env.reset(), jax.random.split(key, env.steps))
    return env.scores(state).span, decisions


@partial(jax.jit, static_argnums=3)
def play(layers: Layers, stacked: jaxce.Environment, key: jax.Array, shape: tuple[int, int]) -> Any:
    """`episode`, for a `shape` of so many problems and so many episodes on each."""
    on_one_problem = jax.vmap(episode, (None, None, 0))
    return jax.vmap(on_one_problem, (None, 0, 0))(layers, stacked, jax.random.split(key, shape))


def loss(layers: Layers, spans: jax.Array, decisions: Any) -> jax.Array:
    inputs, masks, actions = decisions
    taken = jnp.take_along_axis(log_chances(layers, inputs, masks), actions[..., None], -1)
    # Each episode is compared with the others, since an infeasible one has an infinite span.
    longer, shorter = spans[..., None] > spans[:, None], spans[..., None] < spans[:, None]
    worse = longer.mean(axis=-1) - shorter.mean(axis=-1)
    return (worse * taken.sum(axis=(-2, -1))).mean()


def first_layers() -> Layers:
    first = jax.random.normal(jax.random.key(0), (FEATURES, HIDDEN)) / FEATURES**0.5
    return [first, jnp.zeros(HIDDEN), jnp.zeros(FEATURES)]


def train(stacked: jaxce.Environment, problems: int, updates: int) -> Layers:
    """On the first so many `problems` of the stack."""
    optimiser = optax.adam(optax.cosine_decay_schedule(0.1, updates))

    @jax.jit
    def learn(layers: Layers, moments: Any, spans: jax.Array, decisions: Any) -> tuple[Any, Any]:
        changes, moments = optimiser.update(jax.grad(loss)(layers, spans, decisions), moments)
        return optax.apply_updates(layers, changes), moments

    layers, rng = first_layers(), np.random.default_rng(0)
    moments = optimiser.init(layers)
    for update in range(updates):
        batch = some_of(stacked, rng.integers(problems, size=PROBLEMS))
        played = play(layers, batch, jax.random.key(update), (PROBLEMS, EPISODES))
        layers, moments = learn(layers, moments, *played)
    return layers


def some_of(stacked: jaxce.Environment, which: Any) -> jaxce.Environment:
    """A stack is a pytree, so it is indexed leaf by leaf."""
    return jax.tree.map(lambda leaf: leaf[which], stacked)


def best_plan(layers: Layers, stacked: jaxce.Environment, at: int) -> list[tuple[int, ...]]:
    """The best of as many episodes on problem `at` as an update plays."""
    copies = some_of(stacked, np.full(PROBLEMS, at))
    spans, (_, _, actions) = play(layers, copies, jax.random.key(at), (PROBLEMS, EPISODES))
    return some_of(stacked, at).plan(actions[jnp.unravel_index(spans.argmin(), spans.shape)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=256, help="to train on")
    parser.add_argument("--unseen", type=int, default=8, help="problems to compare on")
    parser.add_argument("--updates", type=int, default=200)
    parser.add_argument("--budget", type=float, default=1, help="of auto, on each")
    options = parser.parse_args()
    jaxce.tune()
    problems = [random_problem(seed) for seed in range(options.problems + options.unseen)]
    stacked = jaxce.stack(map(jaxce.Environment, problems))
    policies = first_layers(), train(stacked, options.problems, options.updates)

    print("| Unseen problem | `auto` | Untrained | Trained |\n" + "|---" * 4 + "|")
    gaps = []
    for at in range(options.problems, len(problems)):
        auto = jaxce.solve(problems[at], budget=options.budget).span
        plans = [best_plan(layers, stacked, at) for layers in policies]
        gaps.append([jaxce.evaluate(problems[at], plan=plan).span / auto - 1 for plan in plans])
        print(f"| {at} | {auto:.1f} |", *(f"{gap:+.1%} |" for gap in gaps[-1]), flush=True)
    print("| Mean | |", *(f"{gap:+.1%} |" for gap in np.mean(gaps, axis=0)))


if __name__ == "__main__":
    main()
