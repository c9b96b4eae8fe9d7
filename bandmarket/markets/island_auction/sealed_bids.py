"""What a user's own rule for the island auction is given."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bandmarket.common.arrays import Array, Floats, Ints, read_only
from bandmarket.common.errors import InputError
from bandmarket.common.money import MICRO, largest_amount, to_micro
from bandmarket.common.streams import generator
from bandmarket.markets.island_auction import rules
from bandmarket.markets.island_auction.rules.book import winning_bids
from bandmarket.markets.island_auction.sale import Sale


class AuctionResult(NamedTuple):
    """Who wins and who pays. A rule may return this as it is."""

    won: Ints
    """How many bands each row wins."""
    payments: Floats
    """What each row pays for them."""


class SealedBids:
    """One round of the island auction. Arrays have a row for each network and place."""

    bids: Floats
    """For a first band, a second and so on. A missing bid, or one under the reserve price, is 0."""
    networks: Array
    """The name of each row's network."""
    places: Array
    """The name of each row's island (CDMA) or cell (DVB)."""
    reserve_price: float
    """The least that a band may cost."""
    round: int
    """This round, counted from 0."""

    def __init__(self, sale: Sale, bids_micro: Ints) -> None:
        self._sale, self._map = sale, sale.terms.auction_map
        self._bids_micro, self.bids = bids_micro, read_only(bids_micro / MICRO)
        self.networks, self.places = sale.terms.lot_names
        self.reserve_price, self.round = sale.terms.reserve_micro / MICRO, sale.round
        self._all_proved = True
        # Where cells interfere, counts of bands do not say which bands, and a search is costly.
        self._bands_found: dict[bytes, Array] = {}

    @cached_property
    def islands(self) -> list[tuple[str, ...]]:
        """The islands that each row serves."""
        served = [(island,) for island in self._map.lot_island.tolist()]
        return self._named(served + [cell.islands for cell in self._map.cells])

    @cached_property
    def guard(self) -> list[tuple[str, ...]]:
        """The further islands on which each row's bands are denied to others."""
        return self._named([()] * self._map.first_cell + [cell.guard for cell in self._map.cells])

    @cached_property
    def rng(self) -> np.random.Generator:
        """This round's generator. Any other randomness makes a run unrepeatable."""
        return generator(self._sale.key, "own rule")

    def winners(self, bids: ArrayLike | None = None) -> Ints:
        """The bands that each row wins when the sum of winning bids is largest.

        `bids` are by default the round's own. Others have their shape, and rows that never rise.
        """
        return self.clear("pay-as-bid", bids).won

    def clear(self, method: str, bids: ArrayLike | None = None) -> AuctionResult:
        """The winners and payments of a built-in method, such as `vcg`."""
        rows = self._bids_micro if bids is None else self._in_micro(bids)
        outcome = self._sale.clear(rules.Bids.of_rows(rows), method)
        self._all_proved &= outcome.payments_exact
        if self._map.interfering:
            self._bands_found[outcome.won.tobytes()] = np.packbits(outcome.held, axis=1)
        return AuctionResult(outcome.won, outcome.charges / MICRO)

    def value(self, won: ArrayLike) -> Floats:
        """The sum of each row's bids for its first `won` bands."""
        return winning_bids(self._bids_micro, band_counts(won, self.bids.shape)) / MICRO

    def _named(self, groups: list[Any]) -> list[tuple[str, ...]]:
        return [tuple(self._sale.terms.islands[island] for island in group) for group in groups]

    def _in_micro(self, bids: ArrayLike) -> Ints:
        rows, largest = np.asarray(bids, float), largest_amount(self.bids.size)
        if rows.shape != self.bids.shape:
            raise InputError(f"the bids must have the shape {self.bids.shape}, not {rows.shape}")
        if not ((rows >= 0) & (rows <= largest)).all():
            raise InputError(f"the bids must be from 0 to {largest:g}")
        micro = to_micro(rows)
        if len(rising := np.flatnonzero((np.diff(micro) > 0).any(axis=1))):
            raise InputError(f"the bids of {self._sale.terms.lot(rising[0])} must not rise")
        return micro


def band_counts(won: Any, shape: tuple[int, ...]) -> Ints:
    lots, bands = shape
    counts = np.asarray(won)
    if counts.shape != (lots,) or counts.dtype.kind not in "biuf":
        raise InputError(f"the winners must be a number of bands for each of the {lots:,} rows")
    if not np.isin(counts, np.arange(bands + 1)).all():
        raise InputError(f"a row can win a whole number of bands, from 0 to {bands}")
    return counts.astype(np.int64)
