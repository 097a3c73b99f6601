"""Array helpers that work alike on NumPy and JAX, with any batch axes last."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache, partial, reduce
from typing import Any, TypeAlias, TypeVar

import numpy as np

Array: TypeAlias = Any  # a NumPy or JAX array; each field states its shape
T = TypeVar("T")

# Up to this many rows are written out one by one, which vectorises best. Beyond it, loops and
# gathers keep the compile time down.
UNROLLED_ROWS = 64
SELECTED_ROWS = 32  # of a table that all candidates share, beyond which a gather is faster
_WRITTEN_MINIMA = 12
_NUMPY = np.ndarray, np.generic


def namespace(array: Array) -> Any:
    """`numpy` or `jax.numpy`, whichever `array` belongs to."""
    return np if isinstance(array, _NUMPY) else array.__array_namespace__()


def column(table: Array, like: Array) -> Array:
    """`table` with a trailing axis of length 1 for each axis of `like`."""
    return table.reshape(table.shape + (1,) * like.ndim)


def positions(count: int, like: Array) -> Array:
    """0 to `count` - 1, shaped to broadcast ahead of the axes of `like`."""
    dtype = np.int16 if like.dtype == np.int16 else np.int32
    if namespace(like) is np:
        return _positions(count, dtype, like.ndim)
    return column(namespace(like).arange(count, dtype=dtype), like)


@lru_cache(256)
def _positions(count: int, dtype: Any, axes: int) -> np.ndarray:
    found = np.arange(count, dtype=dtype).reshape(count, *[1] * axes)
    found.flags.writeable = False
    return found


def pick(rows: Array, index: Array) -> Array:
    """`rows[index]` for each candidate: [rows, *batch] and [*batch] give [*batch]."""
    xp = namespace(index)
    if index.ndim == 0:
        return rows[index]
    if xp is np and index.size == 1:  # as in an exact replay, where every call counts
        return rows[index.item()]
    if xp is np and rows.shape[1:] == index.shape == (index.size,):
        return rows[index, _positions(index.size, np.intp, 0)]
    if xp is np:
        return np.take_along_axis(rows, index[None], axis=0)[0]
    if len(rows) > UNROLLED_ROWS:
        return xp.take_along_axis(rows, index[None], axis=0, mode="clip")[0]
    # A tournament on the bits of the index: one select per row, and no gather.
    level, bit = list(rows), 1
    while len(level) > 1:
        odd = index & bit != 0
        winners = [xp.where(odd, b, a) for a, b in zip(level[::2], level[1::2], strict=False)]
        level, bit = winners + level[2 * len(winners) :], 2 * bit
    return xp.broadcast_to(level[0], xp.broadcast_shapes(rows.shape[1:], index.shape))


def lookup(table: Array, index: Array) -> Array:
    """`table[index]`: [rows] and [*batch] give [*batch]."""
    if namespace(index) is np:
        return table[index]
    if len(table) > SELECTED_ROWS:
        # The mask changes no valid index, and spares the gather most of its bounds check.
        found = namespace(index).asarray(table).at[index & (2 ** (len(table) - 1).bit_length() - 1)]
        return found.get(mode="promise_in_bounds", wrap_negative_indices=False)
    return pick(column(table, index), index)


def count_up_to(table: Array, value: Array) -> Array:
    """[*batch]: how many of the rising `table` [rows] are at most `value` [*batch]."""
    xp = namespace(value)
    if xp is np:
        return np.searchsorted(table, value, "right").astype(np.int32)
    if len(table) <= UNROLLED_ROWS:
        return total(column(table, value) <= value)
    count = xp.zeros(value.shape, np.int32)
    for bit in reversed(range(len(table).bit_length())):
        more = xp.minimum(count + 2**bit, len(table))
        count = xp.where(lookup(table, more - 1) <= value, more, count)
    return count


class Flattened:
    """A table that was flattened before a loop began, and otherwise acts as its array does.

    XLA fuses a reshape within a loop into the gather that follows, and then divides each index to
    undo it, which doubles the gather's time.
    """

    def __init__(self, table: Array, positive: Array) -> None:
        self._table, self._flat = table, once(positive, lambda: table.ravel())

    def ravel(self) -> Array:
        return self._flat

    def __getitem__(self, index: Any) -> Array:
        return self._table[index]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._table, name)

    def __len__(self) -> int:
        return len(self._table)


def cell(table: Array, *indices: Array) -> Array:
    """`table[indices]`, with an index [*batch] for each of its axes."""
    if namespace(indices[0]) is np:
        return table[indices]
    xp = namespace(indices[0])
    place = xp.zeros(xp.broadcast_shapes(*(index.shape for index in indices)), np.int32)
    for size, index in zip(table.shape, indices, strict=True):
        place = place * size + index if size > 1 else place
    return lookup(table.ravel(), place)


def row_of(table: Array, *indices: Array) -> Array:
    """Each candidate's `table[indices]`, as [columns, *batch]."""
    if namespace(indices[0]) is np:
        return table[indices].T
    if table.size > 32 * table.shape[-1]:
        return gathered(table, *indices, positions(table.shape[-1], indices[0]))
    row = indices[0] if len(indices) == 1 else indices[0] * table.shape[1] + indices[1]
    return pick(column(table.reshape(-1, table.shape[-1]), row), row[None])


def gathered(table: Array, *indices: Array) -> Array:
    """`cell`, for indices that broadcast. XLA would work out each one again by division."""
    if namespace(indices[0]) is np:
        return table[indices]
    place = 0
    for size, index in zip(table.shape, indices, strict=True):
        place = place * size + index
    return lookups(table.ravel(), place)


def lookups(table: Array, index: Array) -> Array:
    """`lookup`, where the index may have rows, which a CPU is faster to take one at a time."""
    if namespace(index) is np or index.ndim < 2:
        return lookup(table, index)
    from jax import lax

    look = partial(lookup, table)
    return by_platform(lambda: lax.map(look, index), lambda: look(index))


def lift(rows: Array, row: Array, value: Array) -> Array:
    """`rows` [rows, *batch], with each candidate's `row` raised to `value`. -1 is no row.

    Every update is a `lift` or an `add`, since a plain selection compiles to a slow masked store.
    """
    xp = namespace(rows)
    return xp.maximum(rows, xp.where(positions(len(rows), row) == row, value, -1))


def add(rows: Array, row: Array, amount: Array) -> Array:
    """Like `lift`, but the row gains `amount`."""
    return rows + namespace(rows).where(positions(len(rows), row) == row, amount, 0)


def put(rows: Array, row: Array, values: Array) -> Array:
    """`rows` with `values` at `row`, which is not negative. For JAX only."""
    from jax import lax

    return lax.dynamic_update_index_in_dim(rows, values, row, 0, allow_negative_indices=False)


def copies(values: Array, tile: int) -> Array:
    """A tile of copies of one candidate's `values`."""
    return namespace(values).broadcast_to(values[..., None], (*values.shape, tile))


def each_array(change: Callable[[Array], Array], nest: Any) -> Any:
    """Nested named tuples, with every array changed in turn. Unlike JAX's, this needs no JAX."""
    if isinstance(nest, tuple):
        return type(nest)(*(each_array(change, part) for part in nest))
    return None if nest is None else change(nest)


def as_float(ticks: Array) -> Array:
    return ticks.astype(np.float32)


def least(rows: Array) -> Array:
    """The minimum over the first axis."""
    xp = namespace(rows)
    if xp is np:
        return rows.min(axis=0)
    while len(rows) > _WRITTEN_MINIMA:  # the halves may overlap
        half = -(-len(rows) // 2)
        rows = xp.minimum(rows[:half], rows[-half:])
    return reduce(xp.minimum, rows)


def total(rows: Array) -> Array:
    """The sum over the first axis. Truths count as ones."""
    xp, rows = namespace(rows), rows.astype(np.int32) if rows.dtype == bool else rows
    if xp is np:
        return rows.sum(axis=0, dtype=rows.dtype)
    while len(rows) > UNROLLED_ROWS:  # halving vectorises, unlike a reduction
        half = len(rows) // 2
        rows = xp.concatenate([rows[:half] + rows[half : 2 * half], rows[2 * half :]])
    return reduce(xp.add, rows)


def repeat(count: Array, body: Callable[[Array, T], T], carry: T, like: Array) -> T:
    """`carry = body(turn, carry)`, `count` times, in the library that `like` belongs to."""
    if namespace(like) is np:
        return reduce(lambda carry, turn: body(np.int32(turn), carry), range(count), carry)
    from jax import lax

    return lax.fori_loop(np.int32(0), count, body, carry)


def trip_loop(like: Array, trips: float) -> AbstractContextManager[Any]:
    """Labels the loop over so many `trips` that is made within it, for scripts/gpu_report.py."""
    if namespace(like) is np:
        return nullcontext()
    import jax

    return jax.named_scope(f"trips={trips:g}")


def by_platform(cpu: Callable[[], T], gpu: Callable[[], T]) -> T:
    """Two ways to one result. A small loop is the fastest on a CPU, and many launches on a GPU."""
    import jax

    return jax.lax.platform_dependent(cpu=cpu, default=gpu)


def once(positive: Array, compute: Callable[[], T]) -> T:
    """`compute()`, stored before anything uses it. `positive` is any traced number above 0.

    XLA's CPU backend copies a cheap computation into each of its consumers, so a value that is
    broadcast over 30 silos is computed 30 times, and it drops optimisation barriers before it
    decides. It cannot see through a branch. A GPU would wait for the host at each branch, so
    there this is a plain call.
    """
    if namespace(positive) is np:
        return compute()
    import jax

    call = jax.jit(compute, inline=True)  # traced once for all three uses

    def blank() -> T:
        return jax.tree.map(lambda out: jax.lax.full_like(out, 0), call.eval_shape())

    return by_platform(lambda: jax.lax.cond(positive > 0, call, blank), call)
