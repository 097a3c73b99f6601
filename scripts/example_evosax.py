"""An outside optimiser on jaxce's simulator: evosax's Sep-CMA-ES, over dispatch rules.

python3 scripts/with_env.py python scripts/example_evosax.py configs/grain-2p-12s-10t.toml
"""

import argparse

import jax
import jax.numpy as jnp
from evosax.algorithms import Sep_CMA_ES

import jaxce


def evolve(problem: jaxce.Problem, generations: int, population: int = 256) -> jaxce.Result:
    env = jaxce.Environment(problem)
    usual = jnp.zeros(env.dimension)
    strategy = Sep_CMA_ES(population_size=population, solution=usual)
    settings = strategy.default_params
    sense = -1 if problem.objective == "tonnes" else 1
    key = jax.random.key(0)

    state = strategy.init(key, usual, settings)
    for generation in range(generations):
        ask_key, tell_key = jax.random.split(jax.random.fold_in(key, generation))
        weights, state = strategy.ask(ask_key, state, settings)
        # Outside jit, these two calls use every core. An infeasible plan costs infinity.
        costs = sense * jaxce.batch_scores(problem, env.dispatch(weights)).value
        state, _ = strategy.tell(tell_key, weights, costs, state, settings)

    return jaxce.evaluate(problem, plan=jaxce.decode(problem, env.dispatch(state.best_solution)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config")
    parser.add_argument("--generations", type=int, default=300)
    options = parser.parse_args()
    jaxce.tune()
    result = evolve(jaxce.load(options.config), options.generations)
    print(f"{result.objective} {result.value:,.2f}, which is within {result.gap:.1%} of the bound")


if __name__ == "__main__":
    main()
