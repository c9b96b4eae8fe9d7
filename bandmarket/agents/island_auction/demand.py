"""What bands are worth to a network in a round."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Floats, Ints
from bandmarket.protocols.rows import Tables


@dataclass(frozen=True)
class Territory:
    """The places of one region of a network, and the islands whose people they serve."""

    places: Ints
    names: tuple[str, ...]
    islands: Ints
    weights: Floats
    share: float
    starts: Ints | None = None
    """Where each place's islands begin, unless every place is one island."""
    held: Ints | None = None
    """The bands like those on sale that it already has in each place, if it has any."""
    drawn_among: int = 0
    """The islands of the map, if the seed decides which of them are its places."""

    def by_place(self, by_island: Floats) -> Floats:
        return by_island if self.starts is None else np.add.reduceat(by_island, self.starts)


class Sensed(NamedTuple):
    """A round's demand, with a row for each place."""

    terminals: Ints
    values: Floats
    """Of a first band on sale, a second and so on; never rising."""
    admitted: Ints
    """The terminals that each of those bands would serve."""
    held_value: Floats | None = None
    """Of the spectrum that the network already has, if it has any."""
    held_admitted: Ints | int = 0


class Demand(ABC):
    territory: Territory

    @abstractmethod
    def draw(self, round_number: int) -> Sensed: ...

    @abstractmethod
    def imagine(self, round_number: int, forecast: int, sample: int) -> Floats:
        """Values that the round might have, from other draws than it will have."""

    def records(self, won: Ints) -> Tables:
        """Its own tables for the round that was last drawn."""
        return {}
