"""Any real vector is a dispatch rule, of the family that suits the problem."""

import jax.numpy as jnp

from jaxce.engine.arrays import Array, once
from jaxce.environment import runs
from jaxce.environment.rule import WILDEST, Rule
from jaxce.environment.ship_rule import ShipRule
from jaxce.environment.tables import Tables
from jaxce.runtime.devices import Layout


def _family(tables: Tables) -> type[Rule | ShipRule]:
    return ShipRule if tables.network.stem else Rule


def dimension(tables: Tables) -> int:
    """The number of weights. The `tables` may be a stack."""
    return _family(tables).dimension(tables.network)


def policy(tables: Tables, weights: Array) -> runs.Policy:
    """Of `weights` [dimension, lanes]."""
    return _family(tables)(tables, jnp.clip(jnp.nan_to_num(weights), -WILDEST, WILDEST))


def dispatch_tile(tables: Tables, layout: Layout, length: int, weights: Array) -> Array:
    """The encoded plans of `weights` [tile, dimension]."""
    rule = policy(tables, once(tables.network.never, lambda: weights.T))
    return runs.encoded(tables, runs.play(tables, layout, length, rule)[1], length)
