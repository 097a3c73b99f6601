"""Both stores give back the sequences that were put in, and count them as NumPy does."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxce
from jaxce.model.cycle import population
from jaxce.model.cycle.ticks import to_ticks
from jaxce.runtime.devices import Layout
from jaxce.search.cycle.ce.kept import Plain, Planes


@pytest.mark.parametrize("store", [Plain, Planes])
@pytest.mark.parametrize(("silos", "tile", "rows"), [(1, 512, 16), (5, 128, 11), (130, 16, 3)])
def test_counts_and_sequences(store, silos, tile, rows):
    silo, rng = jaxce.Silo(outbound=1, load=1, inbound=1, trips=1), np.random.default_rng(silos)
    problem = jaxce.Problem(port={"unload": 1}, trains={"count": 1}, silos=[silo] * silos)
    cycle, trips = to_ticks(problem).cycle, 7
    drawn = rng.integers(silos, size=(rows, trips, tile)).astype(population.silo_type(cycle))
    counted = np.zeros((2 * rows, tile), bool)
    counted[:rows] = rng.random((rows, tile)) < (0.3 if silos > 1 else 1)

    @jax.jit
    def use(drawn, counted):
        empty = store.empty(cycle, len(counted), trips, tile)
        kept, calls = empty.fill(jnp.int32(rows), lambda row, calls: (drawn[row], calls + 1), 0)
        last = kept.sequence(jnp.int32(rows - 1), jnp.int32(3))
        return calls, last, kept.tally(cycle, Layout(tile, True), counted)

    calls, last, counts = use(drawn, counted)
    chosen = drawn.transpose(0, 2, 1)[counted[:rows]]
    assert (calls, last.tolist()) == (rows, drawn[-1, :, 3].tolist())
    assert counts.tolist() == (chosen[..., None] == np.arange(silos)).sum(axis=0).tolist()
