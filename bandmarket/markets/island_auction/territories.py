"""Where each network may bid, and how a large one is split into regions."""

from collections.abc import Sequence

import numpy as np

from bandmarket.agents.island_auction.demand import Territory
from bandmarket.agents.island_auction.settings import DvbNetwork, Network
from bandmarket.common.arrays import Floats, Ints
from bandmarket.common.errors import InputError
from bandmarket.common.validation import require_known
from bandmarket.markets.island_auction.cells import is_watched, lay_cells
from bandmarket.markets.island_auction.settings import Auction, Party
from bandmarket.protocols.rows import offsets
from bandmarket.scenario.geography import Islands


class Places:
    """The islands, followed by the cells."""

    def __init__(self, auction: Auction, islands: Islands) -> None:
        self._islands, self._region_places = islands, auction.region_places
        generated = auction.dvb and not auction.cells
        self.cells = lay_cells(islands, auction.cell_layout) if generated else auction.cells
        self._cell_names = [cell.name for cell in self.cells]
        if clash := set(self._cell_names) & set(islands.names):
            raise InputError(f"auction.cells: {min(clash)!r} is also the name of an island")
        self.names = islands.names + self._cell_names
        find = islands.find
        self.served = [find(c.islands, f"auction.cells.{c.name}.islands") for c in self.cells]
        self.guard = [find(c.guard, f"auction.cells.{c.name}.guard") for c in self.cells]
        self.overlapping: list[str] = []
        """The DVB networks that serve some island from several cells."""

    def of_islands(self, party: Party, own: Ints, weights: Floats) -> list[Territory]:
        held = self._held(party, own)
        return [
            self._territory(own, part, own[part], weights[part], held)
            for part in self._regions(own)
        ]

    def of_cells(self, party: Party, network: DvbNetwork) -> list[Territory]:
        try:
            require_known(network.cells or (), self._cell_names, "cell")
        except InputError as error:
            raise InputError(f"auction.dvb.{network.name}.cells: {error}") from None
        wanted = set(network.cells or self._cell_names)
        own = np.flatnonzero([name in wanted for name in self._cell_names])
        watched = is_watched([self.served[cell] for cell in own], self._islands.positions_km)
        if not all(cell.all() for cell in watched):
            self.overlapping.append(network.name)
        places = (len(self._islands) + own).astype(np.int32)
        held, territories = self._held(party, places), []
        for part in self._regions(own):
            served = [self.served[cell] for cell in own[part]]
            under = np.concatenate(served)
            starts = offsets(np.array([len(cell) for cell in served]))[:-1]
            weights = self._islands.weights[under] * np.concatenate([watched[n] for n in part])
            territories.append(self._territory(places, part, under, weights, held, starts))
        return territories

    def _regions(self, places: Ints) -> list[Ints]:
        return np.array_split(np.arange(len(places)), -(-len(places) // self._region_places))

    def _territory(
        self,
        places: Ints,
        part: Ints,
        served: Ints,
        weights: Floats,
        held: Ints | None,
        starts: Ints | None = None,
    ) -> Territory:
        names = tuple(self.names[place] for place in places[part].tolist())
        own = None if held is None else held[part]
        return Territory(places[part], names, served, weights, len(part) / len(places), starts, own)

    def _held(self, party: Party, places: Ints) -> Ints | None:
        holders = [network for network in party.parts if network.held_bands]
        if not holders:
            return None
        names = [self.names[place] for place in places.tolist()]
        return np.sum([self._held_by(party.kind, own, names) for own in holders], axis=0)

    def _held_by(self, kind: str, network: Network, names: Sequence[str]) -> list[int]:
        """Bands in a place where it has no site or transmitter are of no use to it."""
        if isinstance(held := network.held_bands, int):
            return [held] * len(names)
        known, what = (
            (self._cell_names, "cell") if kind == "dvb" else (self._islands.names, "island")
        )
        try:
            require_known(held, known, what)
        except InputError as error:
            raise InputError(f"auction.{kind}.{network.name}.held_bands: {error}") from None
        return [held.get(name, 0) for name in names]
