"""What a policy is shown: a strategy's observation, as arrays by name or as one bounded vector.

Each number follows from the one observation, and from no statistics of earlier rounds or episodes.
A strategy in a run can therefore show a policy exactly what the environment did.
"""

import math
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bandmarket.agents.strategies.bidding import BidObservation, SeededPlaces
from bandmarket.agents.strategies.observation import Observation, Role
from bandmarket.common.arrays import Array, Floats
from bandmarket.common.errors import InputError

_SHOWING_ONLY_ARRAYS = ("auction", "leasing", "stations")
"""Release 0.1 showed none of their single numbers, which are the same in every round."""
_LEADING_ENTRIES = 4
_ROOT_AT_ONE_HALF = 3.0
_AS_GOOD_AS_INFINITE = 1e30


def role_of(seen: Observation) -> Role:
    if not isinstance(seen, Observation) or seen._turn.role is None:
        raise InputError("this strategy takes the observation that a run gives it")
    return seen._turn.role


def seeded_places(seen: Observation) -> SeededPlaces | None:
    return seen._seeded_places if isinstance(seen, BidObservation) else None


def in_fixed_shape(seen: Observation) -> Observation:
    """A network whose sites are drawn at random gets a row for every island, empty or not."""
    if (places := seeded_places(seen)) is None:
        return seen
    whole = copy(seen)
    for name, rows in vars(seen).items():
        if isinstance(rows, np.ndarray):
            vars(whole)[name] = np.zeros((places.among, *rows.shape[1:]), rows.dtype)
            vars(whole)[name][places.islands] = rows
    return whole


@dataclass(frozen=True)
class ObservationForm:
    """The fields that an agent's policy is shown. Its first observation settles them."""

    shapes: dict[str, tuple[int, ...]]
    money: tuple[str, ...]

    @classmethod
    def of(cls, seen: Observation) -> Self:
        is_ours = type(seen).__module__.startswith("bandmarket.")
        only_arrays = is_ours and seen._turn.market in _SHOWING_ONLY_ARRAYS
        kinds = np.ndarray if only_arrays else (np.ndarray, np.number, np.bool_, int, float)
        shapes = {
            name: np.shape(value) or (1,)
            for name, value in vars(in_fixed_shape(seen)).items()
            if isinstance(value, kinds) and np.asarray(value).dtype.kind in "biuf"
        }
        return cls(shapes, tuple(name for name in shapes if name in role_of(seen).money))

    @property
    def size(self) -> int:
        """Of the flat vector."""
        return _LEADING_ENTRIES + sum(map(math.prod, self.shapes.values()))

    def shown(self, seen: Observation | None, flat: bool) -> Any:
        """An agent that has no decision to make is shown zeros."""
        seen = None if seen is None else in_fixed_shape(seen)
        if flat:
            return self._vectors(seen, 1)[0]
        if seen is None:
            return {name: rows[0] for name, rows in self._arrays(None, 1).items()}
        fields = {name: np.array(getattr(seen, name), np.float32, ndmin=1) for name in self.shapes}
        return {"hour": np.array([seen.hour], np.float32), **fields}

    def shown_in_copies(self, seen: Observation | None, flat: bool, copies: int) -> Any:
        """For an observation whose arrays hold the rows of one copy after those of another."""
        return self._vectors(seen, copies) if flat else self._arrays(seen, copies)

    def _arrays(self, seen: Observation | None, copies: int) -> dict[str, Array]:
        shapes = {"hour": (1,), **self.shapes}
        arrays = {name: np.zeros((copies, *shape), np.float32) for name, shape in shapes.items()}
        if seen is not None:
            arrays["hour"][:] = seen.hour
            for name, shape in self.shapes.items():
                arrays[name][:] = getattr(seen, name).reshape(copies, *shape)
        return arrays

    def _vectors(self, seen: Observation | None, copies: int) -> Array:
        vectors = np.zeros((copies, self.size), np.float32)
        if seen is None:
            return vectors
        money = self._joined(seen, self.money, copies)
        others = self._joined(seen, [n for n in self.shapes if n not in self.money], copies)
        # All money shares one unit, so that a value can still be compared with a price.
        amounts = abs(money)
        unit = amounts.max(axis=1, initial=0, keepdims=True, where=amounts < _AS_GOOD_AS_INFINITE)
        angle = seen.hour / 24 * math.tau
        vectors[:, :3] = math.sin(angle), math.cos(angle), min(seen.round / seen.rounds, 1)
        vectors[:, 3:_LEADING_ENTRIES] = _squashed(np.sqrt(unit))
        end_of_money = _LEADING_ENTRIES + money.shape[1]
        vectors[:, _LEADING_ENTRIES:end_of_money] = (money / np.where(unit, unit, 1)).clip(-1, 1)
        vectors[:, end_of_money:] = _squashed(others)
        return vectors

    def _joined(self, seen: Observation, names: Any, copies: int) -> Floats:
        parts = [np.empty((copies, 0))]
        for name in names:
            field, size = np.asarray(getattr(seen, name), float), math.prod(self.shapes[name])
            if field.size != copies * size:
                raise InputError(
                    f"the field `{name}` that {seen.agent} sees had the shape {self.shapes[name]} "
                    f"and now has {field.shape}; a flat vector needs fields of a fixed shape"
                )
            parts.append(field.reshape(copies, size))
        joined = np.concatenate(parts, axis=1)
        joined[np.isnan(joined)] = 0
        return joined.clip(-_AS_GOOD_AS_INFINITE, _AS_GOOD_AS_INFINITE)


def _squashed(numbers: Floats) -> Floats:
    """Into -1 to 1. Unlike a logarithm, a square root is rounded alike on every machine."""
    root = np.sqrt(abs(numbers))
    return np.copysign(root / (root + _ROOT_AT_ONE_HALF), numbers)
