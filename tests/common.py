"""Shipped problems, and Python in a process that nothing has tuned."""

import os
import subprocess
import sys
from pathlib import Path

import jaxce
from jaxce.search.clock import Clock
from jaxce.search.cycle.orders import Orders
from jaxce.search.run import Run

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"


def shipped(name):
    return jaxce.load(CONFIGS / f"{name}.toml")


def every_feature():
    """A small problem with bays, nights, closures, a late train and a silo that needs no trips."""
    return jaxce.Problem(
        port=jaxce.Port(unload=3.5, bays=2, open=(5, 22), closed=[(30, 41)]),
        trains=jaxce.Trains(count=4, available=[0, 1, 0, 37]),
        silos=[
            jaxce.Silo(outbound=3, load=6, inbound=4.25, trips=4, bays=2, open=(20, 9)),
            jaxce.Silo(outbound=1, load=1, inbound=1, trips=0),
            jaxce.Silo(outbound=7, load=0, inbound=9, trips=2),
            jaxce.Silo(outbound=0, load=4.5, inbound=2, trips=3, closed=[(2, 9), (50, 55)]),
        ],
    )


def fresh_environment(**extra):
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("JAX_", "XLA_"))}
    return {**kept, **extra}


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    env = fresh_environment(**environment)
    return subprocess.run(command, capture_output=True, text=True, env=env, cwd=ROOT)


def run_of(problem, seconds=float("inf")):
    """A run with no schedule and no bound."""
    return Run(problem, Orders(problem), Clock(seconds))
