"""Hold the array step equal to the run in Python's integers."""

import jax
import numpy as np

from jaxce.model import step
from jaxce.model.given import read
from jaxce.model.single import Simulation
from jaxce.model.ticks import exact_network


def check_array_step(problem, plan):
    """Assert that both make the same calls, and end in the same state."""
    network = exact_network(problem, (len(plan),) * len(problem.silos)).network
    state = step.begin(network, (1,))
    simulation = Simulation(network, state)
    for expected, trip in simulation.calls(read(problem, plan).dispatcher()):
        state, call = step.serve(network, state)
        state = step.send(network, state, call, np.int32([trip]))
        assert [field.item() for field in call] == list(expected)
    assert jax.tree.structure(state) == jax.tree.structure(simulation.state())
    assert all(map(np.array_equal, *map(jax.tree.leaves, (state, simulation.state()))))
