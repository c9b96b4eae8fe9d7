"""Bundles that leave the choice of channels to the broker.

An open bundle claims the first rungs of some ladders: at each, so many channels side by side. If
all its claims are met, its price takes the place of those rungs. If not, the ladders stand whole.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bandmarket.common.arrays import Bools, Ints, sum_by
from bandmarket.markets.station_auction.rules.model import (
    Auction,
    Bids,
    Grants,
    divide_band,
    own_reuse,
    owners,
    ranges,
    starts,
)


class _Claims(NamedTuple):
    """Sorted by ladder. No ladder has two."""

    ladder: Ints
    bundle: Ints
    rungs: Ints


class OpenBundles:
    """The items of an open bundle give a station and, by any channel of it, a type."""

    def __init__(self, auction: Auction, is_open: Bools) -> None:
        self.auction, self.is_open = auction, is_open
        bids, bundle = auction.bids, owners(auction.bids.bundle_start)
        self._item_ladder = self._ladders_of(bids.item_station, bids.item_channel)
        has_ladders = sum_by(bundle, self._item_ladder < 0, len(is_open)) == 0
        self._items = np.flatnonzero((is_open & has_ladders)[bundle])
        ladder, first, rungs = np.unique(
            self._item_ladder[self._items], return_index=True, return_counts=True
        )
        self._claims = _Claims(ladder, bundle[self._items[first]], rungs)

        totals, begin = starts(bids.prices), bids.start[ladder]
        self._singly = totals[np.minimum(begin + rungs, bids.start[ladder + 1])] - totals[begin]
        self.premium = bids.bundle_price - sum_by(self._claims.bundle, self._singly, len(is_open))
        """What winning adds to revenue. It is -1 for a bundle that is not open or cannot win."""
        self.premium[~(is_open & has_ladders) | (bids.bundle_price == 0)] = -1

    def paying_claims(self) -> dict[int, tuple[int, int]]:
        """By ladder, the bundle and the rungs of a claim that adds to revenue."""
        rows = np.transpose(self._claims)[self.premium[self._claims.bundle] > 0].tolist()
        return {ladder: (bundle, rungs) for ladder, bundle, rungs in rows}

    def _ladders_of(self, station: Ints, channel: Ints) -> Ints:
        band, bids = self.auction.band, self.auction.bids
        ladder = np.full((self.auction.stations, len(band.width_hz)), -1, np.int32)
        ladder[bids.station, bids.channel_type] = np.arange(bids.ladders)
        return ladder[station, band.type_and_number(channel)[0]]

    def _premium_shares(self) -> Ints:
        """By item of `_items`. Those of one ladder never rise."""
        bids = self.auction.bids
        bundle = owners(bids.bundle_start)[self._items]
        share, rest = np.divmod(self.premium.clip(0)[bundle], np.diff(bids.bundle_start)[bundle])
        return share + (self._items - bids.bundle_start[bundle] < rest)

    def _without_rungs(self, chosen: Bools) -> Bids:
        """The bids, less the rungs that the chosen bundles claim."""
        bids, claims = self.auction.bids, self._claims
        gone = sum_by(claims.ladder, claims.rungs * chosen[claims.bundle], bids.ladders)
        sizes = np.maximum(np.diff(bids.start) - gone, 0)
        prices = bids.prices[ranges(bids.start[:-1] + gone, sizes)]
        return bids._replace(start=starts(sizes), prices=prices)

    def _closed(self, bids: Bids) -> Bids:
        """The bids, less the open bundles."""
        sizes, named = np.diff(bids.bundle_start), ~self.is_open
        return bids._replace(
            bundle_price=bids.bundle_price[named],
            bundle_start=starts(sizes[named]),
            item_station=bids.item_station[named.repeat(sizes)],
            item_channel=bids.item_channel[named.repeat(sizes)],
        )

    def relaxed(self) -> Auction:
        """An auction that earns at least as much: each claimed rung has a share of the premium."""
        bids, claims = self.auction.bids, self._claims
        had = np.diff(bids.start)
        start = starts(np.maximum(had, sum_by(claims.ladder, claims.rungs, bids.ladders)))
        prices = np.zeros(start[-1], np.int64)
        prices[ranges(start[:-1], had)] = bids.prices
        by_ladder = np.argsort(self._item_ladder[self._items], kind="stable")
        prices[ranges(start[claims.ladder], claims.rungs)] += self._premium_shares()[by_ladder]
        return replace(self.auction, bids=self._closed(bids._replace(start=start, prices=prices)))

    def trial(self, chosen: Bools) -> Auction:
        """An auction in which each claim of a chosen bundle is a bid for one wider channel."""
        band, claims = self.auction.band, self._claims
        bids, here = self._closed(self._without_rungs(chosen)), chosen[claims.bundle]
        ladder = claims.ladder[here]
        shares = sum_by(self._item_ladder[self._items], self._premium_shares(), bids.ladders)
        wide_hz = band.width_hz[bids.channel_type[ladder]] * claims.rungs[here]
        # Only channels of one type may be shared, so a reusable type's wide ones stay its own.
        family = np.where(self.auction.reusable, np.arange(len(band.width_hz)), -1)
        known = list(zip(family.tolist(), band.width_hz.tolist(), strict=True))
        wanted = list(
            zip(family[bids.channel_type[ladder]].tolist(), wide_hz.tolist(), strict=True)
        )
        known += sorted(set(wanted) - set(known))
        kind = np.array([known.index(each) for each in wanted], np.int64)
        bids = bids._replace(
            station=np.concatenate([bids.station, bids.station[ladder]]),
            channel_type=np.concatenate([bids.channel_type, kind]),
            start=np.concatenate([bids.start, bids.start[-1] + 1 + np.arange(len(ladder))]),
            prices=np.concatenate([bids.prices, self._singly[here] + shares[ladder]]),
        )
        families, widths = np.transpose(known)
        band = divide_band(band.used_hz, widths)
        reuse = own_reuse(self.auction.reuse.operator, band, families >= 0)
        return replace(self.auction, band=band, bids=bids, reuse=reuse)

    def settle(self, chosen: Bools, trial: Auction, won: Grants) -> Grants:
        """The grants of a trial, with each bundle given its channels if its claims are met."""
        bids, claims = self.auction.bids, self._claims
        here = chosen[claims.bundle]
        named = bids.ladders + np.flatnonzero(~self.is_open)
        bid = np.concatenate([np.arange(bids.ladders), claims.ladder[here], named])[won.bid]
        is_wide = (won.bid >= bids.ladders) & (won.bid < trial.bids.ladders)
        sizes, first = np.ones(len(bid), np.int64), won.channel.copy()
        sizes[is_wide] = claims.rungs[here][won.bid[is_wide] - bids.ladders]
        first[is_wide] = self.auction.band.first[bids.channel_type[bid[is_wide]]]
        first[is_wide] += trial.band.type_and_number(won.channel[is_wide])[1] * sizes[is_wide]
        return self.award(
            Grants(won.station.repeat(sizes), ranges(first, sizes), bid.repeat(sizes))
        )

    def award(self, grants: Grants) -> Grants:
        """Move channels from ladders to each open bundle whose claims they meet."""
        grants = self._with_bundles(grants.select(np.lexsort((grants.channel, grants.bid))))
        return self._without_unpaid(grants)

    def _with_bundles(self, grants: Grants) -> Grants:
        """The grants must be sorted by bid and then by channel."""
        bids, claims, (_, channel, bid) = self.auction.bids, self._claims, grants
        rungs = sum_by(claims.ladder, claims.rungs, bids.total)[bid]
        begins = np.flatnonzero((rungs > 0) & (np.arange(len(bid)) + rungs <= len(bid)))
        last = begins + rungs[begins] - 1
        begins = begins[
            (bid[last] == bid[begins]) & (channel[last] - channel[begins] == last - begins)
        ]
        begin = np.full(bids.ladders, -1)
        np.maximum.at(begin, bid[begins], begins)
        unmet = sum_by(claims.bundle, begin[claims.ladder] < 0, len(self.premium))
        won = ((unmet == 0) & (self.premium >= 0))[claims.bundle]
        bid = bid.copy()
        rows = ranges(begin[claims.ladder[won]], claims.rungs[won])
        bid[rows] = bids.ladders + claims.bundle[won].repeat(claims.rungs[won])
        return grants._replace(bid=bid)

    def _without_unpaid(self, grants: Grants) -> Grants:
        """A channel sold for a bundle that then lost may have no bid of its own."""
        bids = self.named(grants).bids
        paid_for = sum_by(owners(bids.start), bids.prices > 0, bids.total)
        grants = grants.select(np.argsort(grants.bid, kind="stable"))
        rung = np.arange(len(grants.bid)) - np.searchsorted(grants.bid, grants.bid)
        is_paid = (grants.bid >= bids.ladders) | (rung < paid_for[grants.bid])
        return grants.select(np.flatnonzero(is_paid))

    def winners(self, grants: Grants) -> Bools:
        bids = self.auction.bids
        return self.is_open & (np.bincount(grants.bid, minlength=bids.total)[bids.ladders :] > 0)

    def named(self, grants: Grants) -> Auction:
        """The auction by which grants are checked and charged.

        Each claim of a winning bundle asks for channels from the lowest that it was granted.
        """
        band, bids, claims = self.auction.band, self.auction.bids, self._claims
        won = self.winners(grants)
        own = grants.select(np.flatnonzero(np.pad(won, (bids.ladders, 0))[grants.bid]))
        ladder = self._ladders_of(own.station, own.channel)
        lowest = band.first[bids.channel_type + 1]
        lowest[claims.ladder] -= claims.rungs
        np.minimum.at(lowest, ladder[ladder >= 0], own.channel[ladder >= 0])
        channel = bids.item_channel.copy()
        by_ladder = np.argsort(self._item_ladder[self._items], kind="stable")
        channel[self._items[by_ladder]] = ranges(lowest[claims.ladder], claims.rungs)
        price = np.where(self.is_open & (self.premium < 0), 0, bids.bundle_price)
        rest = self._without_rungs(won)._replace(item_channel=channel, bundle_price=price)
        return replace(self.auction, bids=rest)
