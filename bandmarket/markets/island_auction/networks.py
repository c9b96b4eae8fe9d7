"""CDMA and DVB networks laid on the map, ready to be made into agents."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import cast

import numpy as np

from bandmarket.agents.island_auction.demand import Demand, Territory
from bandmarket.agents.island_auction.networks import (
    CdmaDemand,
    Customers,
    DvbDemand,
    MergedCdmaDemand,
)
from bandmarket.agents.island_auction.settings import CdmaNetwork, DvbNetwork
from bandmarket.common.arrays import Floats
from bandmarket.common.errors import InputError
from bandmarket.common.streams import stream_key
from bandmarket.markets.island_auction.settings import Auction, Party
from bandmarket.markets.island_auction.territories import Places
from bandmarket.scenario.world import World

_MOST_TERMINALS_IN_A_PLACE = 20_000_000


class LaidNetwork(ABC):
    territories: list[Territory]
    work: list[float]
    """About how many microseconds a round takes in each."""
    worth: float
    """About the most that one of its agents' users could be worth in a round."""
    held_as_bands = 0.0
    """What it holds everywhere at the frequency on sale, beside its `held_bands`."""

    def __init__(self, party: Party, auction: Auction, world: World) -> None:
        self.party, self._auction, self._world = party, auction, world

    @abstractmethod
    def demand_maker(self, agent: str, region: int, bands: int) -> Callable[[], Demand]:
        """It holds no more of the map than that region."""

    def doubts(self) -> Iterable[str]:
        return []

    def _key(self, agent: str) -> int:
        return stream_key(self._world.seed, "auction", agent, "load")

    def _worth_of(self, network: CdmaNetwork | DvbNetwork, crowds: Floats) -> float:
        if crowds.max() > _MOST_TERMINALS_IN_A_PLACE:
            raise InputError(
                f"auction: {network.name} has {crowds.max():,.0f} terminals in one place, and the "
                f"limit is {_MOST_TERMINALS_IN_A_PLACE:,}; lower their number or the weights"
            )
        self._world.levels(network.profile, f"auction.{self.party.kind}.{network.name}.profile")
        return float(crowds.sum()) * network.willingness_to_pay * network.mean_kbps


def _work(terminals: float, land: Territory) -> float:
    return 40 + 0.05 * terminals + len(land.places) / 4


class LaidCdma(LaidNetwork):
    def __init__(self, party: Party, auction: Auction, world: World, places: Places) -> None:
        super().__init__(party, auction, world)
        parts = cast(Sequence[CdmaNetwork], party.parts)
        covered = [
            world.islands.covered(n.islands, f"auction.cdma.{n.name}.islands") for n in parts
        ]
        self._islands = np.unique(np.concatenate([islands for islands, _ in covered]))
        self._weights = np.zeros((len(parts), len(self._islands)))
        for row, (islands, weights) in zip(self._weights, covered, strict=True):
            row[self._islands.searchsorted(islands)] = weights
        crowds = np.array([[part.terminals] for part in parts]) * self._weights
        self.worth = sum(map(self._worth_of, parts, crowds))
        self.territories = places.of_islands(party, self._islands, crowds.sum(axis=0))
        self.work = [_work(land.weights.sum(), land) for land in self.territories]
        self._parts = [part.model_copy(update={"islands": None, "held_bands": 0}) for part in parts]

    def demand_maker(self, agent: str, region: int, bands: int) -> Callable[[], Demand]:
        land, levels = self.territories[region], self._world.levels
        names = [agent] if len(self._parts) == 1 else [part.name for part in self._parts]
        weights = self._weights[:, self._islands.searchsorted(land.places)]
        customers = [
            Customers(part, self._key(name), own, levels(part.profile))
            for part, name, own in zip(self._parts, names, weights, strict=True)
        ]
        if len(customers) == 1:
            return partial(CdmaDemand, customers[0], bands, self._auction.band_khz, land)
        return partial(MergedCdmaDemand, customers, bands, self._auction.band_khz, land)


class LaidDvb(LaidNetwork):
    def __init__(self, party: Party, auction: Auction, world: World, places: Places) -> None:
        super().__init__(party, auction, world)
        network = cast(DvbNetwork, party.member)
        self.territories = places.of_cells(party, network)
        crowds = [network.viewers * land.by_place(land.weights) for land in self.territories]
        self.worth = self._worth_of(network, np.concatenate(crowds))
        self.work = list(map(_work, map(np.sum, crowds), self.territories))
        self._network = network.model_copy(update={"cells": None, "held_bands": 0})

    def demand_maker(self, agent: str, region: int, bands: int) -> Callable[[], Demand]:
        network, land = self._network, self.territories[region]
        own = network, self._key(agent), self._world.levels(network.profile)
        return partial(DvbDemand, *own, bands, self._auction.band_khz, land)
