"""Compile every kernel with XLA's GPU compiler, which needs no card, and count what a trip costs.

    python3 scripts/gpu_report.py [--json]

It sets up an environment of its own on first use, and needs Linux. The kernels are those that the
real searches ask for when they are shown GPUs; nothing is run on them.
"""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import with_env

ENVIRONMENT = with_env.ROOT / ".venv-gpu"
MACHINES = [("H100", 2), ("A100", 1), ("A100", 2), ("H100", 1)]
SLOWEST = [
    "ce: network, tonnes, every feature",
    "auto: network, annealing, tonnes, every feature",
    "auto: network, beams",
    "auto: lateness",
    "auto: ships, annealing",
    "ce: ships",
]  # to compile
LEAST_LANES = 16_384  # for each operation of a trip, in a kernel that runs on a GPU by default


def set_up() -> Path:
    os.environ["PIP_COMPILE"] = "0"  # most of what is installed is never imported
    python = with_env.install("", ENVIRONMENT)
    ask = [python, "-c", "from importlib.metadata import version; print(version('jax'))"]
    version = subprocess.check_output(ask, text=True).strip()
    wanted = [
        f"jax-cuda12-pjrt=={version}",
        f"jax-cuda12-plugin=={version}",
        "nvidia-cuda-nvcc-cu12",
    ]
    subprocess.run(
        [python, "-m", "pip", "install", "--quiet", *wanted], check=True, stdout=sys.stderr
    )
    return python


def census(python: Path, card: str, devices: int, skipped: list[str]) -> list[dict]:
    environment = {**os.environ, "JAXCE_CACHE": "off", "JAX_PLATFORMS": "cpu"}
    environment |= {"JAX_SKIP_CUDA_CONSTRAINTS_CHECK": "1", "PYTHONPATH": str(with_env.ROOT)}
    # The counts are of whole kernels, so polishing the code within each would only take time.
    environment["XLA_FLAGS"] = "--xla_gpu_disable_gpuasm_optimizations=true"
    command = [python, Path(__file__).with_name("gpu_census.py"), card, str(devices), *skipped]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"Compiling for the {card} failed:\n{done.stderr[-4000:]}")
    return json.loads(done.stdout)


def faults(rows: list[dict]) -> list[str]:
    return [
        f"{row['kernel']} on {row['devices']} x {row['card']}"
        for row in rows
        if row["default_on_gpu"]
        and (row["host_waits_per_trip"] or row["lanes"] < LEAST_LANES * row["operations_per_trip"])
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--json", action="store_true", help="print a list of objects")
    parser.add_argument("--quick", action="store_true", help="only two H100s, and not the slowest")
    parser.add_argument("--all", action="store_true", help="also two A100s and one H100")
    options = parser.parse_args()
    machines = MACHINES[: 1 if options.quick else 4 if options.all else 2]
    python = set_up()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        parts = pool.map(
            lambda machine: census(python, *machine, SLOWEST * options.quick), machines
        )
        rows = sorted((row for part in parts for row in part), key=lambda row: row["kernel"])
    if options.json:
        print(json.dumps(rows, indent=1))
    else:
        print("| Kernel | On | By default | Operations a trip | Host waits a trip | Lanes | MiB |")
        print("|---" * 7 + "|")
        for row in rows:
            where = f"{row['devices']} x {row['card']} | {'yes' if row['default_on_gpu'] else 'no'}"
            counts = f"{row['operations_per_trip']:g} | {row['host_waits_per_trip']:g}"
            sizes = f"{row['lanes']:,} | {row['mebibytes']:,}"
            print(f"| {row['kernel']} | {where} | {counts} | {sizes} |")
    if unfit := faults(rows):
        sys.exit(f"These run on a GPU by default, and do not suit one: {'; '.join(unfit)}")


if __name__ == "__main__":
    main()
