"""Small auctions as plain lists, and seeded random ones."""

import random
from dataclasses import dataclass, replace

import numpy as np

from bandmarket.markets.island_auction.rules import (
    AuctionMap,
    Bids,
    Cell,
    Limits,
    clear,
    violations,
)
from bandmarket.markets.island_auction.rules.auction_map import NO_LIMITS


@dataclass(frozen=True)
class Market:
    bands: int
    networks: int
    islands: int
    pairs: list  # of (network, island)
    cells: list
    vectors: list  # of each lot's bids
    limits: Limits = NO_LIMITS

    @property
    def owners(self):
        return [network for network, _ in self.pairs] + [cell.network for cell in self.cells]

    def auction_map(self):
        network, island = np.array(self.pairs, np.int64).reshape(-1, 2).T
        return AuctionMap(
            self.bands, self.networks, self.islands, network, island, self.cells, self.limits
        )

    def bids(self):
        return Bids(
            np.array([len(vector) for vector in self.vectors], np.int32),
            np.array([bid for vector in self.vectors for bid in vector], np.int64),
        )

    def clear(self, method="vickrey", **options):
        auction_map, bids = self.auction_map(), self.bids()
        outcome = clear(auction_map, bids, method, **options)
        assert violations(auction_map, bids, outcome.held, outcome.charges) == []
        assert outcome.held.sum(axis=1).tolist() == outcome.won.tolist()
        return outcome

    def by_network(self, amounts):
        totals = [0] * self.networks
        for network, amount in zip(self.owners, amounts, strict=True):
            totals[network] += int(amount)
        return totals

    def worth(self, won):
        """Each lot's value for the bands that it won."""
        return [sum(vector[:count]) for vector, count in zip(self.vectors, won, strict=True)]

    def scaled(self, factor):
        return replace(self, vectors=[[bid * factor for bid in v] for v in self.vectors])


def falling(draw, bands, top):
    return sorted((draw.randint(0, top) for _ in range(draw.randint(0, bands))), reverse=True)


def _with_bids(draw, bands, networks, islands, cells):
    """Low ceilings make ties common. A network may have both CDMA and DVB lots."""
    top = draw.choice([3, 12, 10**7])
    pairs = [(n, i) for n in range(networks) for i in range(islands) if draw.random() < 0.5]
    draw.shuffle(pairs)
    vectors = [falling(draw, bands, top) for _ in pairs]
    vectors += [falling(draw, bands, top * len(cell.islands + cell.guard)) for cell in cells]
    return Market(bands, networks, islands, pairs, cells, vectors)


def easy_market(seed, most_bands=4, most_networks=5):
    draw = random.Random(seed)
    networks, islands = draw.randint(1, most_networks), draw.randint(1, 6)
    order, cells = draw.sample(range(islands), islands), []
    while order:
        size = draw.randint(1, 4)
        zone, order = order[:size], order[size:]
        for _ in range(draw.randint(0, 3)):
            served = draw.randint(1, len(zone))
            cells.append(Cell(draw.randrange(networks), tuple(zone[:served]), tuple(zone[served:])))
    return _with_bids(draw, draw.randint(1, most_bands), networks, islands, cells[:4])


def tangled_market(seed):
    draw = random.Random(seed)
    networks, islands, cells = draw.randint(2, 4), draw.randint(3, 6), []
    for _ in range(draw.randint(2, 5)):
        footprint = draw.sample(range(islands), draw.randint(1, 3))
        served = draw.randint(1, len(footprint))
        sfn = draw.choice([None, "a", "a", "b"])
        network = draw.randrange(networks)
        cells.append(Cell(network, tuple(footprint[:served]), tuple(footprint[served:]), sfn))
    return _with_bids(draw, draw.randint(1, 3), networks, islands, cells)


def ring_market(seed, size=5):
    """Cells of like strength in an odd ring, where the LP is seldom whole."""
    draw = random.Random(seed)
    bands = draw.choice([1, 2, 3])
    cells = [Cell(1 + n % 3, (n,), ((n + 1) % size,)) for n in range(size)]
    vectors = [falling(draw, bands, 300) for _ in range(size)]
    vectors += [sorted(draw.sample(range(900, 1300), bands), reverse=True) for _ in cells]
    return Market(bands, 4, size, [(0, island) for island in range(size)], cells, vectors)


def local_and_global_market(seed, locals_=4):
    """Small networks against cells over several islands, where VCG is seldom in the core."""
    draw = random.Random(seed)
    bands = draw.randint(1, 2)
    pairs = [(n, n) for n in range(locals_)] + [(0, locals_ - 1)]
    cells = [
        Cell(locals_ + n, tuple(draw.sample(range(locals_), draw.randint(2, locals_))))
        for n in range(draw.randint(1, 3))
    ]
    vectors = [sorted(draw.sample(range(300, 1000), bands), reverse=True) for _ in pairs]
    vectors += [[draw.randint(300, 600) * len(cell.islands)] * bands for cell in cells]
    return Market(bands, locals_ + len(cells), locals_, pairs, cells, vectors)
