"""Other ways to do the same work, for the benchmarks: Numba, SimPy and CP-SAT.

They handle the paper's model alone: one bay a site, no closures, and every train starting before
the first is back. Times are jaxce's integer ticks. The Numba code uses every core.
"""

import time

import numba
import numpy as np
import simpy
from ortools.sat.python import cp_model

from jaxce.model.cycle.step import Cycle

Times = tuple[np.ndarray, np.ndarray, np.ndarray, int, np.ndarray]
_NEVER = 2**30


def times_of(cycle: Cycle) -> Times:
    return cycle.outbound, cycle.load, cycle.inbound, int(cycle.unload), cycle.available


@numba.njit(inline="always")
def _random(state: np.ndarray) -> float:
    """Uniform in [0, 1), by xorshift."""
    bits = state[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    state[0] = bits = bits ^ bits << np.uint64(17)
    return (bits >> np.uint64(11)) * 2.0**-53


@numba.njit
def simulate(
    times: Times, sequence: np.ndarray, arrivals: np.ndarray, silo_free: np.ndarray
) -> tuple[int, float]:
    """The span and the trains' mean finishing time. The last two arguments are scratch space."""
    outbound, load, inbound, unload, available = times
    trains, port = len(available), 0
    arrivals[:trains], arrivals[trains], silo_free[:] = -1, _NEVER, 0
    for trip, silo in enumerate(sequence):
        if trip < trains:
            depart = available[trip]
        else:
            depart = port = max(port, arrivals[0]) + unload
        silo_free[silo] = max(depart + outbound[silo], silo_free[silo]) + load[silo]
        arrive = np.int32(silo_free[silo] + inbound[silo])
        arrivals[0] = -1
        for place in range(trains):
            arrivals[place] = min(max(arrivals[place], arrive), arrivals[place + 1])
    total = 0
    for place in range(trains):
        port = max(port, arrivals[place]) + unload
        total += port
    return port, total / trains


@numba.njit(parallel=True)
def _population(
    times: Times, trips: np.ndarray, matrix: np.ndarray, sequences: np.ndarray, seed: int
) -> np.ndarray:
    samples, length = sequences.shape
    silos, spans = len(trips), np.empty(samples, np.int32)
    for block in numba.prange(-(-samples // 256)):
        state = np.array([(seed * 65537 + block + 1) * 0x1E3779B97F4A7C15], np.uint64)
        arrivals, silo_free = np.empty(len(times[4]) + 1, np.int32), np.empty(silos, np.int32)
        left, sums = trips.copy(), np.empty(silos, np.float32)
        for sample in range(256 * block, min(samples, 256 * block + 256)):
            left[:] = trips
            for trip in range(length):
                total, chosen = np.float32(0), 0
                for silo in range(silos):
                    total += matrix[trip, silo] * np.float32(left[silo] > 0)
                    sums[silo] = total
                target = _random(state) * total
                for silo in range(silos - 1):
                    chosen += sums[silo] <= target
                sequences[sample, trip] = chosen
                left[chosen] -= 1
            spans[sample] = simulate(times, sequences[sample], arrivals, silo_free)[0]
    return spans


@numba.njit(parallel=True)
def _count(sequences: np.ndarray, elites: np.ndarray, silos: int) -> np.ndarray:
    counts = np.zeros((16, sequences.shape[1], silos), np.int32)
    for block in numba.prange(16):
        for sample in elites[block::16]:
            for trip, silo in enumerate(sequences[sample]):
                counts[block, trip, silo] += 1
    return counts.sum(axis=0)


def numba_ce(cycle: Cycle, samples: int, iterations: int) -> int:
    """The best span of the paper's method, with jaxce's default rho and alpha."""
    trips, best = cycle.trips, _NEVER
    matrix = np.tile(trips / trips.sum(), (trips.sum(), 1))
    sequences, rank = np.empty((samples, trips.sum()), np.uint8), int(np.ceil(0.03 * samples))
    for iteration in range(iterations):
        weights = np.maximum(matrix, 1e-30).astype(np.float32)
        spans = _population(times_of(cycle), trips, weights, sequences, iteration)
        elites = np.flatnonzero(spans <= np.partition(spans, rank - 1)[rank - 1])
        matrix = 0.55 * _count(sequences, elites, len(trips)) / len(elites) + 0.45 * matrix
        best = min(best, int(spans.min()))
    return best


@numba.njit(parallel=True)
def _anneal(times: Times, chains: np.ndarray, heat: float, moves: int, seed: int) -> int:
    length, trains = chains.shape[1], len(times[4])
    bests = np.empty(len(chains), np.int64)
    for chain in numba.prange(len(chains)):
        state = np.array([(seed * 65537 + chain + 1) * 0x1E3779B97F4A7C15], np.uint64)
        arrivals, silo_free = np.empty(trains + 1, np.int32), np.empty(len(times[0]), np.int32)
        current, trial = chains[chain], chains[chain].copy()
        best, mean = simulate(times, current, arrivals, silo_free)
        energy = (best + mean) / 2
        for _ in range(moves):
            one, other = int(_random(state) * length), int(_random(state) * length)
            if _random(state) < 0.5:
                other = min(max(one + other % (2 * trains + 1) - trains, 0), length - 1)
            if current[one] == current[other]:
                continue
            trial[:] = current
            if _random(state) < 0.5:
                trial[one] = current[other]
            else:
                way = 1 if other > one else -1
                for trip in range(one, other, way):
                    trial[trip] = current[trip + way]
            trial[other] = current[one]
            span, mean = simulate(times, trial, arrivals, silo_free)
            best = min(best, span)
            if (span + mean) / 2 <= energy - heat * np.log(1 - _random(state)):
                current[:], energy = trial, (span + mean) / 2
        bests[chain] = best
    return bests.min()


def numba_annealing(cycle: Cycle, seconds: float, seed: int) -> int:
    """The best span of one annealing chain per core, with swaps and shifts."""
    rng, began, best = np.random.default_rng(seed), time.monotonic(), _NEVER
    trips = np.repeat(np.arange(len(cycle.trips), dtype=np.uint8), cycle.trips)
    chains = np.stack([rng.permutation(trips) for _ in range(numba.get_num_threads())])
    while (done := (time.monotonic() - began) / seconds) < 1:
        heat, moves = 0.15 * cycle.unload * 0.03**done, 500_000 // len(trips)
        best = min(best, _anneal(times_of(cycle), chains, heat, moves, rng.integers(2**30)))
    return int(best)


def simpy_span(cycle: Cycle, sequence: list[int]) -> int:
    """One simulation, as a SimPy user would write it."""
    outbound, load, inbound = (times.tolist() for times in cycle[:3])
    env, waiting, unload = simpy.Environment(), sequence[::-1], int(cycle.unload)
    port, *silos = (simpy.Resource(env) for _ in range(len(load) + 1))

    def train(available: int) -> simpy.events.ProcessGenerator:
        yield env.timeout(available)
        while waiting:
            at = waiting.pop()
            for travel, site, work in (
                (outbound[at], silos[at], load[at]),
                (inbound[at], port, unload),
            ):
                yield env.timeout(travel)
                with site.request() as bay:
                    yield bay
                    yield env.timeout(work)

    for available in cycle.available.tolist():
        env.process(train(available))
    env.run()
    return int(env.now)


def cp_sat(cycle: Cycle, seconds: float, seed: int) -> int | None:
    """The best span of an interval model, or None if it found no schedule.

    Trains may wait anywhere in this model, which never shortens the optimum.
    """
    outbound, load, inbound = (times.tolist() for times in cycle[:3])
    unload, horizon, model = int(cycle.unload), int(cycle.never), cp_model.CpModel()
    span = model.new_int_var(0, horizon, "")
    unloadings = []
    away = [model.new_fixed_size_interval_var(0, time, "") for time in cycle.available.tolist()]
    for silo, trips in enumerate(cycle.trips.tolist()):
        loaded = unloaded = 0
        for _ in range(trips):  # a silo's loads are alike, so fix their order
            loading, unloading, length = (model.new_int_var(0, horizon, "") for _ in range(3))
            model.add(loading >= loaded)
            model.add(loading >= outbound[silo])
            loaded = loading + load[silo]
            model.add(unloading >= loaded + inbound[silo])
            model.add(unloading >= unloaded)
            unloaded = unloading + unload
            model.add(length >= outbound[silo] + load[silo] + inbound[silo] + unload)
            unloadings.append(model.new_fixed_size_interval_var(unloading, unload, ""))
            away.append(model.new_interval_var(loading - outbound[silo], length, unloaded, ""))
        model.add(span >= unloaded)
    model.add_no_overlap(unloadings)
    model.add_cumulative(away, [1] * len(away), len(cycle.available))
    model.minimize(span)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.random_seed = seconds, seed
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return round(solver.objective_value) if found else None
