"""Plot the span against the time limit, for jaxce and for Numba annealing on all cores.

    python3 scripts/with_env.py python scripts/benchmark_early.py

jaxce runs as a whole process, with an empty compile cache and with a warm one. The rival gets the
whole time for searching. Run it on an idle machine.
"""

import argparse
import tempfile
from pathlib import Path

import rivals
from benchmark_quality import CONFIGS, solve

import jaxce
from jaxce.model.cycle.ticks import to_ticks
from jaxce.report.plots.style import colour, house_style, new_figure, render, tidy

NAMES = ["gen-8s-8t-200", "gen-40s-30t-2000", "north-pit"]
LIMITS = [1, 2, 4, 8]
WARMING = 16  # seconds, for a run that fills the cache
SERIES = ["jaxce, empty cache", "jaxce, warm cache", "Numba annealing"]


def gaps(name: str, seed: int) -> list[list[float]]:
    """For each of `SERIES` and each limit, the percentage above the lower bound."""
    config, cold = CONFIGS / f"{name}.toml", []
    for limit in LIMITS:
        with tempfile.TemporaryDirectory() as cache:
            cold.append(solve(config, "auto", limit, seed, cache))
    with tempfile.TemporaryDirectory() as cache:
        warm = [solve(config, "auto", limit, seed, cache) for limit in (WARMING, *LIMITS)][1:]
    ticks, bound = to_ticks(jaxce.load(config)), max(run["lower_bound"] for run in cold + warm)
    rivals.numba_annealing(ticks.cycle, 0.5, 0)  # compile
    spans = [[run["span"] for run in runs] for runs in (cold, warm)]
    spans.append([rivals.numba_annealing(ticks.cycle, each, seed) * ticks.size for each in LIMITS])
    return [[100 * (float(span) / bound - 1) for span in row] for row in spans]


def plot(found: dict[str, list[list[float]]]) -> bytes:
    with house_style():
        figure = new_figure(3.2)
        axes = figure.subplots(1, len(found), sharey=True, squeeze=False)[0]
        for ax, (name, rows) in zip(axes, found.items(), strict=True):
            for at, (label, row) in enumerate(zip(SERIES, rows, strict=True)):
                ax.semilogx(LIMITS, row, marker="os^"[at], color=colour(at), label=label)
            ax.set_title(name)
            ax.set_xticks(LIMITS, map(str, LIMITS))
            ax.minorticks_off()
            tidy(ax, "Time limit (s)", "Span above the lower bound (%)" * (ax is axes[0]))
        axes[0].set_ylim(bottom=0)
        axes[0].legend(frameon=False)
        return render(figure, "png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=CONFIGS.parent / "docs/images/early.png")
    options = parser.parse_args()
    found = {name: gaps(name, options.seed) for name in NAMES}
    for name, rows in found.items():
        for label, row in zip(SERIES, rows, strict=True):
            print(f"{name:18}{label:20}", *(f"{gap:5.2f}" for gap in row))
    options.out.write_bytes(plot(found))


if __name__ == "__main__":
    main()
