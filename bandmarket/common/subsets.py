"""Parts of arrays that are as long as the map, held in no more room than the part needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np

from bandmarket.common.arrays import Array, Ints

# For many positions, writing the array out is quicker than searching for each.
_FEWEST_FOR_TABLE, _TABLE_PER_POSITION = 1024, 16


class Steps(NamedTuple):
    """A long array that changes in few places."""

    starts: Ints
    values: Ints

    @classmethod
    def of(cls, values: Ints, positions: Ints | None = None) -> Self:
        changes = np.flatnonzero(np.diff(values, prepend=values[:1] - 1))
        return cls(changes if positions is None else positions[changes], values[changes])

    def at(self, positions: Ints) -> Ints:
        if len(positions) >= _FEWEST_FOR_TABLE:
            first, end = int(positions.min()), int(positions.max()) + 1
            if first >= self.starts[0] and end - first <= _TABLE_PER_POSITION * len(positions):
                lengths = np.diff(self.starts.clip(first, end), append=end)
                return self.values.repeat(lengths).take(positions - first)
        return self.values[self.starts.searchsorted(positions, "right") - 1]


class Subset:
    """Some numbers, rising."""

    def __init__(self, numbers: Ints) -> None:
        self.numbers = numbers
        self._left_out_before = Steps.of(numbers - np.arange(len(numbers)), numbers)

    def positions(self, members: Ints) -> Ints:
        if len(self._left_out_before.values) == 1:
            return members - self._left_out_before.values[0]
        return members - self._left_out_before.at(members)


class SomeNames(Sequence[str]):
    """It is as long as the whole list, of which only some entries may be asked for."""

    def __init__(self, names: Sequence[str], kept: Ints) -> None:
        self._length, self.kept = len(names), Subset(kept)
        self.names = [names[number] for number in kept.tolist()]

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, number: Any) -> Any:
        return self.names[self.kept.positions(np.array([number]))[0]]


@dataclass(frozen=True)
class Patch:
    """Some rows of an array that has `length` of them."""

    rows: Ints
    values: Array
    length: int


def joined(parts: Sequence[Any], combine: Callable[[Sequence[Any]], Any]) -> Any:
    """Like dictionaries as one, with their patches made whole and their other values combined."""
    first = parts[0]
    if isinstance(first, dict):
        keys = dict.fromkeys(chain.from_iterable(parts))
        return {key: joined([own[key] for own in parts if key in own], combine) for key in keys}
    if not isinstance(first, Patch):
        return combine(parts)
    whole = np.zeros((first.length, *first.values.shape[1:]), first.values.dtype)
    for patch in parts:
        whole[patch.rows] = patch.values
    return whole


def bytes_in(nested: Any) -> int:
    """Of the arrays, patches and bytes in dictionaries and lists."""
    if isinstance(nested, Patch):
        return nested.rows.nbytes + nested.values.nbytes
    if isinstance(nested, dict | list):
        return sum(map(bytes_in, nested.values() if isinstance(nested, dict) else nested))
    return len(nested) if isinstance(nested, bytes) else getattr(nested, "nbytes", 0)
