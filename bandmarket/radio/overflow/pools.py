"""Every way that calls can occupy the shared pools."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


def count_states(sizes: NDArray, admits: NDArray) -> int:
    """The number of states of pools of `sizes` that admit the classes of call in `admits`."""
    classes = admits.sum(axis=1).tolist()
    return math.prod(
        math.comb(size + n, n) for size, n in zip(sizes.tolist(), classes, strict=True)
    )


@dataclass(frozen=True)
class PoolStates:
    """Arrays by pool, class of call and joint state. State 0 has every pool empty."""

    calls: NDArray[np.int32]
    with_one_more: NDArray[np.int32]
    """The state after one more such call, or -1 if it cannot enter."""


def list_states(sizes: NDArray, admits: NDArray) -> PoolStates:
    count = count_states(sizes, admits)
    calls = np.zeros((*admits.shape, count), np.int32)
    with_one_more = np.full_like(calls, -1)
    state = np.arange(count)
    stride = 1
    for pool, size in enumerate(sizes):
        classes = np.flatnonzero(admits[pool])
        fillings = _fillings(size, len(classes))
        filling = state // stride % len(fillings)
        has_room = np.flatnonzero(fillings.sum(axis=1) < size)
        for column, call_class in enumerate(classes):
            # Adding a call keeps the order of fillings, so the nth with room for it becomes the
            # nth that holds one.
            step = np.zeros(len(fillings), np.int64)
            step[has_room] = np.flatnonzero(fillings[:, column]) - has_room
            calls[pool, call_class] = fillings[filling, column]
            moved = step[filling] * stride
            with_one_more[pool, call_class] = np.where(moved > 0, state + moved, -1)
        stride *= len(fillings)
    return PoolStates(calls, with_one_more)


def _fillings(size: int, classes: int) -> NDArray:
    """Calls per class that add up to at most `size`, in lexicographic order."""
    fillings = np.zeros((1, 0), np.int64)
    for _ in range(classes):
        choices = size - fillings.sum(axis=1) + 1
        calls = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        fillings = np.column_stack([np.repeat(fillings, choices, axis=0), calls])
    return fillings


def in_words(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"about 10^{math.log10(count):.0f}"
