"""Times in 16 bits give the true spans, right up to the limit of the proof."""

import jax
import numpy as np
import pytest

import jaxce
from jaxce.engine.arrays import copies
from jaxce.model.cycle import population, tiles
from jaxce.model.cycle.ticks import to_ticks
from jaxce.runtime.devices import Layout
from tests import simpy_model
from tests.common import shipped

LAYOUT, TRAINS, TRIPS = Layout(16, True), 5, 12
spans = jax.jit(population.spans, static_argnums=1)


def fleet_problem(start, out, back, load, unload, bays=1):
    silos = [
        jaxce.Silo(outbound=out, load=load, inbound=back, trips=TRIPS, bays=bays),
        jaxce.Silo(outbound=out // 3, load=load, inbound=back, trips=TRIPS),
        jaxce.Silo(outbound=out, load=1, inbound=0, trips=TRIPS),
    ]
    trains = jaxce.Trains(count=TRAINS, available=[start] * TRAINS)
    return jaxce.Problem(port=jaxce.Port(unload=unload, bays=bays), trains=trains, silos=silos)


def sequences_and_spans(problem, rng):
    """The first sequence sends the whole fleet to one silo, which makes the longest queue."""
    blocks = np.repeat(np.arange(3, dtype=np.int32), TRIPS)
    rows = np.stack([blocks, *(rng.permutation(blocks) for _ in range(LAYOUT.tile - 1))])
    return rows.T, [simpy_model.simulate(problem, (row + 1).tolist()).span for row in rows]


@pytest.mark.parametrize("bays", [1, 2])
@pytest.mark.parametrize("excess", [0, 1, 9000])
def test_spans_match_simpy_whichever_times_use_up_the_bits(bays, excess):
    rng = np.random.default_rng(excess)
    for shares in [*np.eye(5), *rng.dirichlet(np.ones(5), 3)]:
        start, out, back, load, unload = (shares * 32_000 / [1, 1, 1, TRAINS, TRAINS]).astype(int)
        load += 1
        back += 32_766 + excess - (start + out + back + TRAINS * (load + unload))
        problem = fleet_problem(start, out, back, load, unload, bays)
        cycle, size, _ = to_ticks(problem)
        assert (size, cycle.short_never is None) == (1, excess > 0)
        sequences, true = sequences_and_spans(problem, rng)
        assert spans(cycle, LAYOUT, sequences).tolist() == true


@pytest.mark.parametrize("first", [2, TRAINS, 30])
def test_a_tile_can_take_over_part_way(first):
    problem = fleet_problem(900, 7001, 8000, 2500, 700)
    cycle = to_ticks(problem).cycle
    sequences, true = sequences_and_spans(problem, np.random.default_rng(0))

    @jax.jit
    def span(cycle, sequence):
        def send(trip, tile):
            return tiles.send(cycle, LAYOUT, tile, trip, copies(sequence[trip], LAYOUT.tile))

        root = population.state_after(cycle, sequence, first)[0]
        tile = tiles.from_state(cycle, LAYOUT, jax.tree.map(lambda x: copies(x, LAYOUT.tile), root))
        assert tile.state.arrivals.dtype == np.int16
        end = jax.lax.fori_loop(first, len(sequence), send, tile)
        return population.finish(cycle, tiles.to_state(end))[0]

    assert [int(span(cycle, sequence)) for sequence in sequences.T] == true


def test_calendars_and_late_trains_keep_the_true_times():
    plain = fleet_problem(0, 3, 3, 1, 1)
    late = plain.replace(trains=jaxce.Trains(count=2, available=[0, 20]))
    closed = plain.replace(port=jaxce.Port(unload=1, closed=[(5, 9)]))
    for problem in (plain, shipped("gen-30s-20t-600")):
        assert to_ticks(problem).cycle.short_never is not None
    for problem in (late, closed):
        assert to_ticks(problem).cycle.short_never is None


@pytest.mark.parametrize("excess", [0, 1])
def test_a_slow_silo_with_few_trips_needs_room_for_those_alone(excess):
    problem = fleet_problem(0, 3, 3, 1, 1)
    slow = jaxce.Silo(outbound=1, load=16_000, inbound=760 + excess, trips=2)
    problem = problem.replace(silos=[slow, *problem.silos])
    cycle, rng = to_ticks(problem).cycle, np.random.default_rng(0)
    assert (cycle.short_never is None) == bool(excess)
    blocks = np.repeat(np.arange(4, dtype=np.int32), cycle.trips)
    rows = np.stack(
        [np.roll(blocks, at) for at in range(8)] + [*rng.permuted([blocks] * 8, axis=1)]
    )
    true = [simpy_model.simulate(problem, (row + 1).tolist()).span for row in rows]
    assert spans(cycle, LAYOUT, rows.T).tolist() == true
