"""For the owner of a GPU: check that it gives the CPU's answers, and measure both.

    python3 scripts/with_env.py pip install --editable '.[cuda]'
    python3 scripts/with_env.py python scripts/gpu_check.py

The exit status is 1 if any answer differs, or if the GPU failed or did no work in any row.
`--device cpu` tries the script itself without a GPU, and so ends with 1.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import jaxce

CONFIGS = Path(__file__).resolve().parents[1] / "configs"
# What must be the same on both, as a problem and its settings.
SAME: dict[str, tuple[str, dict[str, Any]]] = {
    "ce": ("gen-8s-8t-200", {"method": "ce", "samples": 2**19, "iterations": 1}),
    "ce, with hours": ("harvest", {"method": "ce", "samples": 2**19, "iterations": 1}),
    "enumerate": ("paper-12-12", {"method": "enumerate"}),
    "ce on a network": ("grain-2p-12s-10t", {"method": "ce", "samples": 2**13, "iterations": 1}),
}
SEARCHED = ["gen-8s-8t-200", "gen-30s-20t-600", "grain-3p-30s-20t", "north-pit-shift"]


class Timed(NamedTuple):
    result: jaxce.Result
    seconds: float
    failures: list[str]  # what jaxce said of the GPU as it carried on


def timed(name: str, device: str, **settings: Any) -> Timed:
    """The second of two runs, so that nothing is compiled on the clock."""
    problem = jaxce.load(CONFIGS / f"{name}.toml")
    with warnings.catch_warnings(record=True, action="always") as said:
        jaxce.solve(problem, device=device, **settings)
        began = time.monotonic()
        result = jaxce.solve(problem, device=device, **settings)
    failures = [str(one.message) for one in said if "GPU" in str(one.message)]
    return Timed(result, time.monotonic() - began, failures)


def verdict(gpu: Timed, is_right: bool) -> str:
    """A right answer says nothing of the card if the cores stood in for it."""
    if gpu.failures:
        return f"NO: {gpu.failures[-1]}"
    if all(part.endswith("cpu") for part in gpu.result.device.split(" and ")):
        return "NO: nothing ran on a GPU"
    return "yes" if is_right else "NO"


def answer(result: jaxce.Result) -> Any:
    return result.timetable, [point.threshold for point in result.history[-1:]]


def replays(result: jaxce.Result) -> bool:
    return jaxce.evaluate(result.problem, plan=result).value == result.value


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--device", default="gpu", help="what to set beside the CPU")
    parser.add_argument("--seconds", type=float, default=20, help="for each default search")
    options = parser.parse_args()
    jaxce.tune()
    sides, verdicts = ("cpu", options.device), []
    print("| Run | Same answer | CPU (s) | GPU (s) | CPU / GPU |\n" + "|---" * 5 + "|")
    for label, (name, settings) in SAME.items():
        cpu, gpu = (timed(name, device, **settings) for device in sides)
        verdicts.append(verdict(gpu, answer(cpu.result) == answer(gpu.result)))
        times = f"{cpu.seconds:.2f} | {gpu.seconds:.2f} | {cpu.seconds / gpu.seconds:.1f}"
        print(f"| {label} | {verdicts[-1]} | {times} |", flush=True)
    print("\n| Default search | Replays exactly | CPU | With the GPU | On |\n" + "|---" * 5 + "|")
    for name in SEARCHED:
        cpu, gpu = (timed(name, device, time_limit=options.seconds) for device in sides)
        verdicts.append(verdict(gpu, replays(gpu.result)))
        values = f"{cpu.result.value:g} | {gpu.result.value:g}"
        print(f"| {name} | {verdicts[-1]} | {values} | {gpu.result.device} |", flush=True)
    sys.exit(0 if set(verdicts) == {"yes"} else 1)


if __name__ == "__main__":
    try:
        main()
    except jaxce.InputError as error:
        sys.exit(f"Error: {error}")
