"""The station auction's clearing house: from rows of bids to the mechanism, and back."""

from collections.abc import Iterator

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
from bandmarket.markets.station_auction.rules.check import without_faults
from bandmarket.markets.station_auction.rules.clearing import clear
from bandmarket.markets.station_auction.rules.model import (
    MOST_IN_A_BUNDLE,
    Auction,
    Bids,
    Grants,
    divide_band,
)
from bandmarket.markets.station_auction.settings import Stations
from bandmarket.protocols.rows import Rows, Tables, offsets, row_of_entry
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
        size = rows["channels_count"]
        uneven = (rows["stations_count"] != size) | (rows["channel_types_count"] != size)
        yield uneven, "stations, channel_types and channels must be equally long"
        yield (size < 1) | (size > MOST_IN_A_BUNDLE), f"name 1 to {MOST_IN_A_BUNDLE} channels"
        senders = rows["agent"].repeat(rows["stations_count"])
        foreign = self._sites.agent[rows["stations"]] != senders
        yield rows_with(foreign, rows, "stations"), "not the sender's station"

        kinds = rows["channel_types"][(~uneven).repeat(rows["channel_types_count"])]
        even, absent = (~uneven).repeat(size), np.zeros(size.sum(), bool)
        absent[even] = rows["channels"][even] >= self._counts[kinds]
        yield rows_with(absent, rows, "channels"), "there is no such channel"

        owned = np.bincount(self._sites.agent, minlength=rows["agent"].max() + 1)[rows["agent"]]
        reason = f"number bundles from 0, at most {_BUNDLES_PER_STATION} for each station owned"
        yield rows["bundle"] >= _BUNDLES_PER_STATION * owned, reason
        yield _repeats(rows), "repeated; the first one stands"

    def auction(self, orders: Tables) -> Auction:
        """The bids in the order of their rows. One below the reserve price becomes 0."""
        ladders, bundles = orders[STATION_BIDS.name], orders[BUNDLE_BIDS.name]
        reserve = to_micro(
            np.minimum(self._section.reserve_price_per_mhz * self.band.width_hz / 1e6, 2e9)
        )
        prices, bundle_prices = to_micro(ladders["bids"]), to_micro(bundles["price"])
        prices[prices < reserve[ladders["channel_type"]].repeat(ladders["bids_count"])] = 0
        sizes, kinds = bundles["channels_count"], bundles["channel_types"]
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
            item_channel=self.band.first[kinds] + bundles["channels"],
        )
        model = self._section.interference.build()
        return Auction(self._sites.positions_km, model, self.band, bids)

    def clear(self, round_number: int, orders: Tables, spread: Spread) -> Clearing:
        section, auction = self._section, self.auction(orders)
        seed = stream_key(self._seed, "stations", round_number)
        outcome = clear(
            auction, section.method, seed, section.work_limit, section.block_search == "joint"
        )
        grants, note = outcome.grants, ""
        if outcome.faults:
            grants = without_faults(auction, grants)
            note = (
                f"the outcome of {section.method} was not valid, and "
                f"{len(outcome.grants.bid) - len(grants.bid)} of its grants were withheld"
            )
        awards = self._awards(auction, grants, orders[BUNDLE_BIDS.name]["bundle"])
        return Clearing(
            {GRANTS.name: awards},
            Payments(awards["agent"], awards["charge_micro"]),
            {CHANNEL_PRICES.name: self._prices(awards)},
            Certificate(auction.revenue(grants) / MICRO, outcome.certificate.bound / MICRO),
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


def bundle_keys(rows: Rows) -> Ints:
    return rows["agent"].astype(np.int64) << 32 | rows["bundle"]


def _repeats(bundles: Rows) -> Bools:
    again = np.ones(len(bundles["bundle"]), bool)
    again[np.unique(bundle_keys(bundles), return_index=True)[1]] = False
    return again
