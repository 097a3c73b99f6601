"""Check what a user's loop passes in, as far as it is not traced."""

from numbers import Real
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxce.engine.arrays import Array
from jaxce.environment import batches
from jaxce.environment.batches import is_traced
from jaxce.errors import InputError
from jaxce.settings import Search


def numbers(value: Any, name: str) -> Array:
    """An array: NumPy's if the values are known, so that they can be checked even under `jit`."""
    array = batches.numbers(value, name)
    return array if is_traced(array) else np.asarray(array)


def scalar(value: Any, name: str) -> Array:
    if (number := numbers(value, name)).shape:
        detail = f"expected one number, not shape {number.shape}; use jax.vmap to try several"
        raise InputError(detail, (name,))
    return number.astype(np.float32)


def fixed(samples: Any) -> Any:
    if is_traced(samples):
        detail = "this sets the shapes, so it cannot be traced; close over it, or mark it static"
        raise InputError(detail, ("samples",))
    return samples


def alpha(smoothing: Any, iteration: Array) -> Array:
    """The weight of this iteration's update."""
    if callable(smoothing):
        smoothing = scalar(smoothing(iteration), "smoothing")[None]
    if not is_traced(smoothing):
        # As a list, an array's value may be 0, which is where a schedule may end.
        is_array = isinstance(smoothing, np.ndarray | jax.Array)
        listed = np.atleast_1d(smoothing).tolist() if is_array else smoothing
        smoothing = Search(smoothing=listed).smoothing
    alphas = jnp.atleast_1d(jnp.asarray(smoothing, jnp.float32))
    if alphas.ndim > 1 or not alphas.size:
        detail = f"expected one number, or one for each iteration, not shape {alphas.shape}"
        raise InputError(detail, ("smoothing",))
    return alphas.take(iteration, mode="clip")


def words(key: Array) -> Array:
    if isinstance(key, Real):
        raise InputError(f"expected a JAX key; pass jax.random.key({key})", ("key",))
    try:
        words = jax.random.key_data(key)
    except (TypeError, ValueError):
        raise InputError("expected a JAX key; pass jax.random.key(seed)", ("key",)) from None
    if words.ndim > 1:
        raise InputError("expected one key; use jax.vmap for several", ("key",))
    return words if len(words) == 2 else jax.random.bits(key, (2,), jnp.uint32)


def matrix_of(probabilities: Array, shape: tuple[int, ...], axes: tuple[str, str]) -> Array:
    """Rows that sum to 1, or to 0 for an even draw. A bad traced value becomes NaN."""
    matrix = numbers(probabilities, "probabilities")
    if matrix.shape != shape:
        raise InputError(f"expected shape {shape}, not {matrix.shape}", ("probabilities",))
    arrays: Any = jnp if is_traced(matrix) else np
    matrix = matrix.astype(float)
    sound = (matrix >= 0) & (matrix < np.inf)
    if arrays is np and not sound.all():
        row, column = np.argwhere(~sound)[0]
        found = f"{axes[0]} {row + 1} has {matrix[row, column]:g} for {axes[1]} {column + 1}"
        fix = "give finite numbers from 0, and pass logits through jax.nn.softmax first"
        raise InputError(f"{found}; {fix}", ("probabilities",))
    sums = matrix.sum(axis=1, keepdims=True)
    # A row that is right but for rounding is left alone, so that the draws are those of `solve`.
    matrix = matrix / arrays.where((sums > 0) & (abs(sums - 1) > 1e-3), sums, 1)
    return arrays.where(sound, matrix, np.nan).astype(np.float32)
