"""Which of many states are beaten by another that is no later in any respect."""

import numpy as np

_WORD = 64
# Missing a dominated state costs time but not correctness, so one huge group cannot hold us up.
_MOST_ROUNDS = 64


def grouped_order(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The stable order by `group` [states], then by each row of `values` [..., states]."""
    values = values - values.min()
    index_bits, value_bits = len(group).bit_length(), int(values.max()).bit_length()
    if index_bits + value_bits + int(group.max()).bit_length() > 62:
        order = np.argsort(values, kind="stable")
        return np.take_along_axis(order, np.argsort(group[order], kind="stable"), axis=-1)
    # Sorting packed keys is several times faster than a stable argsort.
    keys = values.astype(np.int64) << index_bits
    keys |= group.astype(np.int64) << (index_bits + value_bits) | np.arange(len(group))
    keys.sort()
    return keys & ((1 << index_bits) - 1)


def undominated(group: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, int]:
    """The states that no other in their `group` [states] beats in all `times` [rows, states].

    Of equal states, the first is kept. Also returns how many times were visited.
    """
    # A state can only be beaten by one with a smaller total, which now comes before it.
    index = grouped_order(group, times.sum(axis=0))
    group = group[index]
    orders = grouped_order(group, times.take(index, axis=1))
    kept, visited = [], 0
    for _ in range(_MOST_ROUNDS):
        # The first 64 states of a group each own a bit. Summed in the order of one row, the
        # bits say which of the 64 are no later in that row; those left in every row dominate.
        place = np.arange(len(index))
        first = np.maximum.accumulate(np.where(np.diff(group, prepend=-1) != 0, place, 0))
        place -= first
        leads = place < _WORD
        bits = leads.astype(np.uint64) << (place % _WORD).astype(np.uint64)
        earlier_groups = (bits.cumsum() - bits)[first]
        rivals, no_later = ~bits, np.empty_like(bits)
        for order in orders:
            no_later[order] = bits[order].cumsum() - earlier_groups
            rivals &= no_later
        visited += orders.size
        alive = rivals == 0
        kept.append(index[alive & leads])
        alive &= ~leads
        index, group = index[alive], group[alive]
        if not len(index):
            break
        orders = (alive.cumsum() - 1)[orders[alive[orders]]].reshape(len(orders), -1)
    return np.concatenate([*kept, index]), visited
