"""The half of gpu_report.py that needs JAX: `gpu_census.py CARD COUNT [SKIP...]` prints JSON.

Each case calls jaxce as a user would, while it is shown cards that can only be compiled for. The
first kernel that it compiles for them is counted, and the call is then abandoned.
"""

import gc
import json
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any
from unittest.mock import patch

import jax
import numpy as np
from hlo_loops import trip_loops
from jax.experimental import topologies

import jaxce
from jaxce.runtime import devices, kernels
from jaxce.search import effort, sideline

# From NVIDIA's data sheets: compute capability, multiprocessors, FP32 units in each, shared memory
# in each (KiB), L2 cache (MiB), clock (GHz) and memory bandwidth (GB/s).
CARDS = {"A100": (8, 108, 64, 164, 40, 1.41, 2039), "H100": (9, 132, 128, 228, 50, 1.98, 3352)}


class Counted(BaseException):
    """Ends a case, passing every handler of errors on its way."""


def cards(name: str, count: int) -> list[Any]:
    major, cores, units, shared, cache, clock, bandwidth = CARDS[name]
    description = f"""
        platform_name: "CUDA" device_description_str: "{name}"
        dnn_version_info {{ major: 9 }} runtime_version {{ major: 12 minor: 8 }}
        gpu_device_info {{
            cuda_compute_capability {{ major: {major} }} core_count: {cores} fpus_per_core: {units}
            shared_memory_per_core: {shared * 1024} shared_memory_per_block: {48 * 1024}
            shared_memory_per_block_optin: {(shared - 1) * 1024} l2_cache_size: {cache * 2**20}
            clock_rate_ghz: {clock} memory_bandwidth: {bandwidth * 10**9}
            device_memory_size: {80 * 10**9} threads_per_warp: 32 threads_per_block_limit: 1024
            threads_per_core_limit: 2048 registers_per_core_limit: 65536
            registers_per_block_limit: 65536 block_dim_limit_x: {2**31 - 1}
            block_dim_limit_y: 65535 block_dim_limit_z: 65535
        }}"""
    found = topologies.get_topology_desc(
        platform="cuda", target_config=description, topology=f"1x1x{count}"
    )
    return list(found.devices)


def cycle(silos: int, trains: int, trips: int, features: bool = False) -> jaxce.Problem:
    hours = {
        "bays": 2,
        "open": "Mon-Fri 06:00-12:00, 13:00-20:00",
        "closed": [(50, 70), (200, 220)],
    }
    site = hours if features else {}
    return jaxce.Problem(
        start="2027-01-11T00:00:00",
        port={"unload": 3.1, **site},
        trains={"count": trains, "available": [90 * at * features for at in range(trains)]},
        silos=[
            {"outbound": 5 + at, "load": 4.3, "inbound": 7.7 + at, "due": 90 * at + 50, **site}
            | {"trips": trips // silos + (at < trips % silos)}
            for at in range(silos)
        ],
    )


def network(objective: str, features: bool = False) -> jaxce.Problem:
    plain = cycle(3 if features else 7, 5, 105, features)
    return plain.replace(
        objective=objective,
        until=150,
        port=None,
        ports=[plain.port.replace(name=name) for name in ("AB" if features else "ABC")],
        trains=[{"count": 3, "capacity": load, "pace": 1 + load / 100} for load in (7, 10, 13)],
        silos=[
            silo.replace(trips=None, tonnes=150, rate=[5, 9] if features else 5)
            for silo in plain.silos
        ],
        outages=[{"train": 2, "period": (40, 90)}] * features,
    )


def stem() -> jaxce.Problem:
    plain, grades = network("span"), ("APW", "Barley", "Canola")
    return plain.replace(
        objective="cost",
        ports=[port.replace(ship_rate=20, storage=150) for port in plain.ports],
        trains=[kind.replace(cost=kind.capacity + 5) for kind in plain.trains],
        silos=[silo.replace(due=None, tonnes=dict.fromkeys(grades, 90)) for silo in plain.silos],
        ships=[
            {"port": "ABC"[at % 3], "arrives": 30 * at, "demurrage": 100}
            | {"cargo": {grades[at // 3]: 70, grades[at // 3 - 1]: 30}}
            for at in range(9)
        ],
    )


def score_many(problem: jaxce.Problem, device: str) -> None:
    plan = jaxce.encode(problem, [(1, 1, 1, 1 if problem.ships else None)])
    jaxce.batch_scores(problem, np.broadcast_to(plan, (2**20, *plan.shape)))


def score_stems(device: str) -> None:
    """As in `dispatch_many`, the cards stand in for the cores."""
    if device == "gpu":
        with patch.object(devices, "cores", partial(devices.find_devices, device)):
            score_many(stem().replace(hold=True), device)


def dispatch_many(device: str) -> None:
    """Only a user's `jit` puts this on a GPU. Here the cards stand in for the cores instead."""
    if device == "gpu":
        env = jaxce.Environment(network("span"))
        with patch.object(devices, "cores", partial(devices.find_devices, device)):
            env.dispatch(np.broadcast_to(np.float32(0), (2**20, env.dimension)))


def cases() -> Iterator[tuple[str, Callable[..., Any]]]:
    """Each kernel's name, and a call that takes a `device`."""
    plain, rich, tiny = cycle(7, 7, 211), cycle(7, 7, 211, True), cycle(3, 3, 17, True)
    late, solve = rich.replace(objective="lateness"), partial(jaxce.solve, time_limit=600)
    for name, problem in ("cycle", plain), ("cycle, every feature", rich), ("lateness", late):
        yield f"ce: {name}", partial(solve, problem, method="ce")
        yield f"auto: {name}", partial(solve, problem)
    yield "ce: huge, relaxed", partial(solve, plain, method="ce", samples=2**25, sampler="relaxed")
    yield "enumerate", partial(solve, tiny, method="enumerate")
    yield (
        "front: enumerate",
        partial(jaxce.pareto, tiny, "span,lateness,queueing", method="enumerate"),
    )
    yield "front: ce", partial(jaxce.pareto, rich, "span,lateness,queueing", time_limit=600)
    sweep = {
        "problems": [cycle(3, 5, 41)],
        "seeds": 512,
        "search": {"method": "ce", "samples": 2048},
    }
    yield "sweep: ce", partial(jaxce.sweep, sweep, tempfile.mkdtemp())
    yield "auto: network, annealing, lateness", partial(solve, network("lateness"))
    yield "auto: network, annealing, tonnes, every feature", partial(solve, network("tonnes", True))
    short = network("span")
    long = short.replace(silos=[silo.replace(tonnes=5000) for silo in short.silos])
    yield "auto: network, beams", partial(solve, long)
    yield "ce: network", partial(solve, network("span"), method="ce", samples=2**20)
    featured = partial(solve, network("tonnes", True), method="ce", samples=2**20)
    yield "ce: network, tonnes, every feature", featured
    yield "auto: ships, annealing", partial(solve, stem())
    yield "ce: ships", partial(solve, stem(), method="ce", samples=2**20)
    yield "front: network", partial(jaxce.pareto, network("span"), "span,queueing", time_limit=600)
    yield "batch_scores", partial(score_many, network("span"))
    yield "batch_scores: ships, holds", score_stems
    yield "dispatch", dispatch_many
    delayed = cycle(3, 3, 5).replace(delays={"travel": 0.15})
    yield "forecast", partial(solve, delayed, method="exact")


def compiled_by(call: Callable[..., Any], gpus: list[Any], device: str) -> Any:
    """The first program that `call` compiles for the GPUs; None if it keeps to the cores."""
    found, find = [], devices.find_devices

    def place(spec: Any, real: Callable[..., Any], mesh: Any, values: Any) -> Any:
        if mesh.devices.flat[0] not in gpus:
            return real(mesh, values)
        sharding = jax.sharding.NamedSharding(mesh, spec)
        return jax.tree.map(
            lambda x: jax.ShapeDtypeStruct(np.shape(x), x.dtype, sharding=sharding), values
        )

    def count(kernel: kernels.Kernel, *arguments: Any) -> Any:
        if kernel.devices[0] in gpus:
            found.append(kernel.jitted.lower(*arguments).compile())
        elif (
            isinstance(call, partial) and call.func is jaxce.solve and "method" not in call.keywords
        ):
            return lambda: lambda *_: None  # the cores' own part of auto, which is never called
        raise Counted

    def at_once(self: sideline.Sideline) -> None:
        if self._found:
            self._build(self._found, devices.GPU_TILE)
        raise Counted

    with (
        patch.object(devices, "find_devices", lambda kind: find(kind) if kind == "cpu" else gpus),
        patch.object(devices, "share", partial(place, devices.SHARED, devices.share)),
        patch.object(devices, "split", partial(place, devices.SPLIT, devices.split)),
        patch.object(kernels.Kernel, "trace", count),
        patch.object(sideline.Sideline, "__enter__", at_once),
        patch.object(effort, "TIGHTENING", 0),  # the closer bounds are slow, and use no GPU
        suppress(Counted),
    ):
        call(device=device)
    return found[0] if found else None


def main(card: str, count: int, skipped: list[str]) -> None:
    warnings.simplefilter("ignore")
    gc.set_threshold(100_000)  # tracing makes many objects and little garbage
    jax.devices()  # loads the plugin
    rows, gpus = [], cards(card, count)
    for name, call in cases():
        if name in skipped:
            continue
        by_default = compiled_by(call, gpus, "auto")
        program = by_default or compiled_by(call, gpus, "gpu")
        loops, memory = trip_loops(program.as_text()), program.memory_analysis()
        # The loop that gives each launch the least to do.
        worst = max(loops, key=lambda loop: (loop.host_waits, loop.operations / loop.lanes))
        held = (
            memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes
        )
        rows.append(
            {"kernel": name, "card": card, "devices": count, "default_on_gpu": bool(by_default)}
            | {"operations_per_trip": worst.operations, "host_waits_per_trip": worst.host_waits}
            | {"lanes": worst.lanes, "mebibytes": round(held / 2**20)}
        )
    print(json.dumps(rows))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), sys.argv[3:])
