"""What the auction's kernels share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.markets.station_auction.rules.model import OwnReuse
from bandmarket.radio.lean_kernels import inlined

# A narrower integer or a literal as an argument would have its callee compiled once more.
as_int: Callable[[Any], Any] = np.int64


@inlined
def layer_of(reuse: OwnReuse, channel: int) -> int:
    return reuse.layer[channel] if len(reuse.layer) else 0


@inlined
def may_share(reuse: OwnReuse, station: int, channel: int, other: int, its_channel: int) -> bool:
    """Whether two grants leave each other alone, however near their stations are."""
    if not layer_of(reuse, channel) or channel != its_channel or station == other:
        return False
    return reuse.operator[station] == reuse.operator[other]


@inlined
def _ahead(key: float, entry: int, other_key: float, other_entry: int) -> bool:
    return (key > other_key) | ((key == other_key) & (entry < other_entry))


@inlined
def push(keys: Floats, entries: Ints, size: int, key: float, entry: int) -> None:
    """Add to a heap of `size` entries, whose top has the largest key and then the lowest entry."""
    place = size
    while place > 0:
        parent = (place - 1) >> 1
        if not _ahead(key, entry, keys[parent], entries[parent]):
            break
        keys[place], entries[place] = keys[parent], entries[parent]
        place = parent
    keys[place], entries[place] = key, entry


@inlined
def rekey_top(keys: Floats, entries: Ints, size: int, key: float) -> int:
    """Give the top entry a lower key, or remove it if that is 0. Returns the new size."""
    entry = entries[0]
    if key <= 0.0:
        size -= 1
        key, entry = keys[size], entries[size]
    place, child = 0, 1
    while child < size:
        if child + 1 < size:
            child += _ahead(keys[child + 1], entries[child + 1], keys[child], entries[child])
        if not _ahead(keys[child], entries[child], key, entry):
            break
        keys[place], entries[place] = keys[child], entries[child]
        place, child = child, 2 * child + 1
    keys[place], entries[place] = key, entry
    return size
