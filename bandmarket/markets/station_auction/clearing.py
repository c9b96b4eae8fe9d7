"""The station auction's clearing house: from rows of bids to the mechanism, and back."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bandmarket.agents.station_auction.sites import StationMap
from bandmarket.broker.house import Clearing, ClearingHouse, Objection, Payments
from bandmarket.broker.screening import rising, rows_with
from bandmarket.common.arrays import Bools, Ints, sum_by
from bandmarket.common.money import MICRO, largest_amount, to_micro
from bandmarket.common.solver import Certificate
from bandmarket.common.spread import Spread
from bandmarket.common.streams import stream_key
from bandmarket.markets.station_auction.radio_settings import to_hz
from bandmarket.markets.station_auction.rules.clearing import clear
from bandmarket.markets.station_auction.rules.model import (
    MOST_IN_A_BUNDLE,
    Auction,
    Bids,
    Grants,
    divide_band,
    own_reuse,
)
from bandmarket.markets.station_auction.rules.sale import Sale, is_small, prove, sell
from bandmarket.markets.station_auction.settings import Stations
from bandmarket.protocols.rows import Rows, Tables, offsets, row_of_entry, take
from bandmarket.protocols.station_auction import (
    BUNDLE_BIDS,
    CHANNEL_PRICES,
    GRANTS,
    NO_BUNDLE,
    STATION_BIDS,
)

_BUNDLES_PER_STATION = 100


class StationHouse(ClearingHouse):
    remembered = ()

    def __init__(self, section: Stations, sites: StationMap, seed: int) -> None:
        self._section, self._sites, self._seed = section, sites, seed
        widths = [to_hz(kind.width_khz) for kind in section.channel_types.values()]
        self.band = divide_band(to_hz(section.band_khz), widths)
        self._counts = np.diff(self.band.first)
        reusable = np.array([kind in section.own_reuse for kind in section.channel_types])
        self._reuse = own_reuse(sites.agent, self.band, reusable)
        terms = len(sites.names) * (len(self.band.low) + _BUNDLES_PER_STATION)
        self._largest_bid = largest_amount(terms)

    def objections(self, kind: str, rows: Rows) -> Iterator[Objection]:
        if kind == STATION_BIDS.name:
            yield self._sites.agent[rows["station"]] != rows["agent"], "not the sender's station"
            too_many = rows["bids_count"] > self._counts[rows["channel_type"]]
            yield too_many, "there are more bids than channels of the type"
            yield from rising(rows, "bids")
        else:
            yield from self._bundle_objections(rows)
        money = "bids" if kind == STATION_BIDS.name else "price"
        too_large = rows_with(rows[money] > self._largest_bid, rows, money)
        yield too_large, f"{money} must be at most {self._largest_bid:g}"

    def _bundle_objections(self, rows: Rows) -> Iterator[Objection]:
        size, is_open = rows["stations_count"], rows["channels_count"] == 0
        uneven = (rows["channel_types_count"] != size) | (rows["channels_count"] != size) & ~is_open
        yield uneven, "stations, channel_types and any channels must be equally long"
        yield (size < 1) | (size > MOST_IN_A_BUNDLE), f"name 1 to {MOST_IN_A_BUNDLE} channels"
        senders = rows["agent"].repeat(rows["stations_count"])
        foreign = self._sites.agent[rows["stations"]] != senders
        yield rows_with(foreign, rows, "stations"), "not the sender's station"

        named = take(rows, ~uneven & ~is_open)
        absent, unmeetable = np.zeros((2, len(size)), bool)
        too_high = named["channels"] >= self._counts[named["channel_types"]]
        absent[~uneven & ~is_open] = rows_with(too_high, named, "channels")
        yield absent, "there is no such channel"
        unmeetable[~uneven & is_open] = self._unmeetable(take(rows, ~uneven & is_open))
        yield unmeetable, "it asks for more channels than there are, or for another bundle's"

        owned = np.bincount(self._sites.agent, minlength=rows["agent"].max() + 1)[rows["agent"]]
        reason = f"number bundles from 0, at most {_BUNDLES_PER_STATION} for each station owned"
        yield rows["bundle"] >= _BUNDLES_PER_STATION * owned, reason
        yield _repeats(rows), "repeated; the first one stands"

    def _unmeetable(self, bundles: Rows) -> Bools:
        """Among open bundles. A station and type belong to the first that asks for them."""
        kinds, bundle = bundles["channel_types"], row_of_entry(bundles["stations_count"])
        ladders = bundles["stations"] * np.int64(len(self._counts)) + kinds
        _, first, ladder = np.unique(ladders, return_index=True, return_inverse=True)
        is_first = bundle[first[ladder]] == bundle
        asked = sum_by(ladder, is_first, len(first))
        return rows_with(~is_first | (asked[ladder] > self._counts[kinds]), bundles, "stations")

    def auction(self, orders: Tables) -> Auction:
        """The bids in the order of their rows. One below the reserve price becomes 0."""
        ladders, bundles = orders[STATION_BIDS.name], orders[BUNDLE_BIDS.name]
        reserve = to_micro(
            np.minimum(self._section.reserve_price_per_mhz * self.band.width_hz / 1e6, 2e9)
        )
        prices, bundle_prices = to_micro(ladders["bids"]), to_micro(bundles["price"])
        prices[prices < reserve[ladders["channel_type"]].repeat(ladders["bids_count"])] = 0
        sizes, kinds = bundles["stations_count"], bundles["channel_types"]
        channels = self.band.first[kinds]
        channels[~open_bundles(orders).repeat(sizes)] += bundles["channels"]
        floor = np.bincount(row_of_entry(sizes), reserve[kinds], len(sizes))
        bundle_prices[bundle_prices < floor] = 0
        bids = Bids(
            station=ladders["station"].astype(np.int64),
            channel_type=ladders["channel_type"].astype(np.int64),
            start=offsets(ladders["bids_count"]),
            prices=prices,
            bundle_price=bundle_prices,
            bundle_start=offsets(sizes),
            item_station=bundles["stations"].astype(np.int64),
            item_channel=channels,
        )
        model = self._section.interference.build()
        return Auction(self._sites.positions_km, model, self.band, bids, self._reuse)

    def _sell(self, auction: Auction, is_open: Bools, seed: int) -> Sale:
        section = self._section
        # The paper's methods stay greedy. Ours go on to search the choice of bundles.
        searches = bool(is_open.any()) and section.method in ("best", "exact")
        method = partial(
            clear,
            method="best" if searches else section.method,
            seed=seed,
            work_limit=section.work_limit,
            jointly=section.block_search == "joint",
        )
        sale = sell(auction, is_open, method, one_by_one=searches and section.work_limit > 0)
        if searches and (section.method == "exact" or is_small(auction)):
            return prove(auction, is_open, sale, seed, section.work_limit)
        return sale

    def clear(self, round_number: int, orders: Tables, spread: Spread) -> Clearing:
        seed = stream_key(self._seed, "stations", round_number)
        sale, note = self._sell(self.auction(orders), open_bundles(orders), seed), ""
        if sale.withheld:
            note = (
                f"the outcome of {self._section.method} was not valid, and "
                f"{sale.withheld} of its grants were withheld"
            )
        awards = self._awards(sale.auction, sale.grants, orders[BUNDLE_BIDS.name]["bundle"])
        return Clearing(
            {GRANTS.name: awards},
            Payments(awards["agent"], awards["charge_micro"]),
            {CHANNEL_PRICES.name: self._prices(awards)},
            Certificate(sale.revenue / MICRO, sale.bound / MICRO),
            note=note,
        )

    def _awards(self, auction: Auction, grants: Grants, bundle_numbers: Ints) -> Rows:
        kind = self.band.type_and_number(grants.channel)[0]
        grants = grants.select(np.lexsort((grants.channel, grants.bid, kind, grants.station)))
        kind, number = self.band.type_and_number(grants.channel)
        first = np.flatnonzero(np.diff([grants.station, kind, grants.bid], prepend=-1).any(axis=0))
        sizes = np.diff(first, append=len(number))
        bundle = np.concatenate([np.full(auction.bids.ladders, NO_BUNDLE), bundle_numbers])
        return {
            "agent": self._sites.agent[grants.station[first]],
            "station": grants.station[first].astype(np.int32),
            "channel_type": kind[first].astype(np.int32),
            "bundle": bundle[grants.bid[first]].astype(np.int32),
            "channels_count": sizes.astype(np.int32),
            "channels": number.astype(np.int32),
            "charge_micro": sum_by(row_of_entry(sizes), auction.charges(grants), len(first)),
        }

    def _prices(self, awards: Rows) -> Rows:
        kinds = len(self._counts)
        sold = sum_by(awards["channel_type"], awards["channels_count"], kinds)
        paid = sum_by(awards["channel_type"], awards["charge_micro"], kinds)
        return {
            "channel_type": np.arange(kinds, dtype=np.int32),
            "sold": sold.astype(np.int32),
            "price_micro": paid // np.maximum(sold, 1),
        }


def open_bundles(orders: Tables) -> Bools:
    """Those that name no channels."""
    return orders[BUNDLE_BIDS.name]["channels_count"] == 0


def bundle_keys(rows: Rows) -> Ints:
    return rows["agent"].astype(np.int64) << 32 | rows["bundle"]


def _repeats(bundles: Rows) -> Bools:
    again = np.ones(len(bundles["bundle"]), bool)
    again[np.unique(bundle_keys(bundles), return_index=True)[1]] = False
    return again
